//! The dates at which a station's clock may have stepped, by binary segmentation of its residuals.
//!
//! These are candidates only. Migrating seismicity in a 3-D Earth gives such steps too, and the
//! inversion tells the two apart.

use artifact::{Geometry, Observations, Role};
use model::Support;
use model::statistics::median;

/// A step of fewer standard errors is not worth a test.
const MIN_SCORE: f64 = 3.5;
/// A period has at least so many picks.
const MIN_PICKS: usize = 6;
/// The periods of a station are split so many times over.
const LEVELS: usize = 2;

/// The periods between the steps of each station that seems to have any. Events without a date are
/// taken in the order of their file.
pub(crate) fn clock_periods(
    geometry: &Geometry,
    observations: &Observations,
    reference: &[f64],
) -> Support {
    let mut order = Vec::from_iter(0..geometry.events.len());
    order.sort_by_key(|&event| observations.origin_times.get(event).copied().flatten());
    let mut rank_of_event = vec![0; order.len()];
    (0..).zip(order).for_each(|(rank, event)| rank_of_event[event] = rank);

    let residual = |row: usize| observations.times[row] - reference[row];
    let mut of_event = vec![Vec::new(); geometry.events.len()];
    let mut of_station = vec![[Vec::new(), Vec::new()]; geometry.stations.len()];
    for row in observations.rows_with(Role::Used) {
        let pair = geometry.pairs[row];
        of_event[pair.event as usize].push(residual(row));
        of_station[pair.station as usize][pair.phase as usize].push(row);
    }
    let origins = Vec::from_iter(of_event.into_iter().map(|own| median(own).unwrap_or(0.0)));
    let mut starts = Vec::new();
    for (station, phases) in (0..).zip(of_station) {
        let mut series = Vec::new();
        for rows in phases {
            let event = |row: usize| geometry.pairs[row].event as usize;
            let relative = |&row: &usize| residual(row) - origins[event(row)];
            let level = median(rows.iter().map(relative)).unwrap_or(0.0);
            series
                .extend(rows.iter().map(|row| (rank_of_event[event(*row)], relative(row) - level)));
        }
        series.sort_by_key(|pick| pick.0);
        let steps = steps(&series, LEVELS);
        let first = (!steps.is_empty()).then_some(0);
        starts.extend(first.into_iter().chain(steps).map(|rank| [station, rank]));
    }
    Support::Periods { rank_of_event, starts }
}

/// The ranks at which a series of ranks and residuals steps, in rising order.
fn steps(series: &[(u32, f64)], levels: usize) -> Vec<u32> {
    let Some(split) = best_split(series).filter(|_| levels > 0) else { return Vec::new() };
    let (before, after) = series.split_at(split);
    [steps(before, levels - 1), vec![after[0].0], steps(after, levels - 1)].concat()
}

/// Where the means before and after differ most, if that is beyond chance.
fn best_split(series: &[(u32, f64)]) -> Option<usize> {
    // A running median of three passes a step of any size, and no lone outlier.
    let middle = |three: &[(u32, f64)]| median(three.iter().map(|pick| pick.1));
    let smooth = Vec::from_iter(series.windows(3).filter_map(middle));
    let scatter = 1.05 * median(series.windows(2).map(|two| (two[1].1 - two[0].1).abs()))?;
    let (count, total) = (smooth.len() as f64, smooth.iter().sum::<f64>());
    let (mut sum, mut best) = (0.0, (MIN_SCORE * scatter, None));
    for (split, value) in (2..).zip(&smooth) {
        sum += value;
        let before = (split - 1) as f64;
        let size = (sum - total * before / count).abs() / (before * (1.0 - before / count)).sqrt();
        let has_room = split >= MIN_PICKS && series.len() - split >= MIN_PICKS;
        if has_room && series[split].0 > series[split - 1].0 && size > best.0 {
            best = (size, Some(split));
        }
    }
    best.1
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;
    use rand_distr::StandardNormal;

    use super::*;

    #[test]
    fn a_clock_that_is_late_for_a_while_has_two_steps_and_outliers_make_none() {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let mut series = |late: f64| {
            Vec::from_iter((0..90).map(|rank: u32| {
                let wild = if rank % 31 == 4 { 50.0 } else { 0.0 };
                let noise: f64 = random.sample(StandardNormal);
                (rank, noise + wild + late * f64::from((40..60).contains(&rank)))
            }))
        };
        assert_eq!(steps(&series(10.0), LEVELS), [40, 60]);
        assert_eq!(steps(&series(0.0), LEVELS), [0_u32; 0]);
    }
}
