//! Order statistics.

/// The value below which this fraction of them lies; 0 of none.
pub(crate) fn quantile(mut values: Vec<f64>, fraction: f64) -> f64 {
    let rank = ((fraction * values.len() as f64) as usize).min(values.len().saturating_sub(1));
    if values.is_empty() { 0.0 } else { *values.select_nth_unstable_by(rank, f64::total_cmp).1 }
}
