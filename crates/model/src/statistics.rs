//! Medians, quantiles, ranges and rounding.
//!
//! A quantile is one of the values: that of the nearest rank, so the median of an even count is the
//! upper of the middle two. Of no values there is none. Only what is derived from the picks as
//! they are imported, and the misfits that a run reports, are [`interpolated`].

/// The value of rank `fraction * (count - 1)`, rounded.
pub fn quantile(values: impl IntoIterator<Item = f64>, fraction: f64) -> Option<f64> {
    select(&mut Vec::from_iter(values), fraction)
}

/// The middle value, or the upper of the middle two.
pub fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    quantile(values, 0.5)
}

/// Several quantiles of the values that are finite.
pub fn quantiles<const N: usize>(
    values: impl IntoIterator<Item = f64>,
    fractions: [f64; N],
) -> Option<[f64; N]> {
    let mut values = Vec::from_iter(values.into_iter().filter(|value| value.is_finite()));
    let mut found = fractions;
    for fraction in &mut found {
        *fraction = select(&mut values, *fraction)?;
    }
    Some(found)
}

/// The least value up to which `(value, weight)` pairs hold half of all the weight.
pub fn weighted_median(pairs: impl IntoIterator<Item = (f64, f64)>) -> Option<f64> {
    let mut pairs = Vec::from_iter(pairs.into_iter().filter(|&(_, weight)| weight > 0.0));
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut left = 0.5 * pairs.iter().map(|pair| pair.1).sum::<f64>();
    pairs.into_iter().find_map(|(value, weight)| {
        left -= weight;
        (left <= 0.0).then_some(value)
    })
}

/// The least and the greatest value; of no values, infinity and its negative.
pub fn range(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    let empty = [f64::INFINITY, f64::NEG_INFINITY];
    values.into_iter().fold(empty, |[low, high], x| [low.min(x), high.max(x)])
}

/// The number nearest to `value` that has so many significant decimal digits, one or more.
pub fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// Quantiles as NumPy and R define them: linear between the two nearest ranks, and NaN of no values.
pub mod interpolated {
    /// The value at rank `fraction * (count - 1)`.
    pub fn quantile(values: impl IntoIterator<Item = f64>, fraction: f64) -> f64 {
        super::interpolate(&mut Vec::from_iter(values), fraction).unwrap_or(f64::NAN)
    }

    /// The middle value, or the mean of the middle two.
    pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
        quantile(values, 0.5)
    }
}

fn select(values: &mut [f64], fraction: f64) -> Option<f64> {
    let rank = rank(values, fraction)?.round() as usize;
    Some(*values.select_nth_unstable_by(rank, f64::total_cmp).1)
}

fn interpolate(values: &mut [f64], fraction: f64) -> Option<f64> {
    let rank = rank(values, fraction)?;
    let (_, &mut below, above) = values.select_nth_unstable_by(rank as usize, f64::total_cmp);
    let next = above.iter().copied().reduce(f64::min).filter(|_| rank.fract() > 0.0);
    Some(next.map_or(below, |next| below + rank.fract() * (next - below)))
}

fn rank(values: &[f64], fraction: f64) -> Option<f64> {
    Some(fraction.clamp(0.0, 1.0) * values.len().checked_sub(1)? as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_even_count_has_the_upper_median_unless_it_is_interpolated() {
        let values = [4.0, 1.0, 3.0, 2.0];
        assert_eq!((median(values), interpolated::median(values)), (Some(3.0), 2.5));
        assert_eq!(
            (quantile(values, 0.25), interpolated::quantile(values, 0.25)),
            (Some(2.0), 1.75)
        );
        assert_eq!(quantiles([2.0, f64::NAN, 1.0, f64::INFINITY], [0.0, 1.0]), Some([1.0, 2.0]));
        assert_eq!(weighted_median([(3.0, 1.0), (1.0, 3.0), (2.0, 1.0)]), Some(1.0));
    }

    #[test]
    fn no_values_have_no_median() {
        assert_eq!([median([]), weighted_median([(1.0, 0.0)])], [None; 2]);
        assert!(interpolated::median([]).is_nan());
        assert_eq!(quantiles([f64::NAN], [0.5]), None);
    }
}
