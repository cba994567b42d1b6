//! Measures the typical ray of a survey.

use artifact::{Geometry, MatrixInfo, Measure, Observations, SurveySizes};
use model::statistics::{median, quantile};
use model::{Grid, Surface, distance, offset};

/// So many rays stand for all in the width of an array.
const ARRAY_SAMPLE: usize = 300;

/// The sizes of a whole survey, whose rays have the times `reference` and the coverage `coverage`.
/// `slowness` is that of the reference in its first cell.
pub fn survey_sizes(
    (geometry, observations, reference): (&Geometry, &Observations, &[f64]),
    (grid, coverage): (&Grid, &MatrixInfo),
    surface: Option<&Surface>,
    slowness: f64,
) -> SurveySizes {
    let is_first_phase = |&row: &usize| geometry.pairs[row].phase == coverage.space.phases[0];
    let mut rows = Vec::from_iter(observations.typical_rows().filter(is_first_phase));
    if rows.is_empty() {
        rows.extend(observations.typical_rows());
    }
    let typical =
        |value: &dyn Fn(usize) -> f64| median(rows.iter().map(|&row| value(row))).unwrap_or(0.0);
    let (observed, time) = (&observations.times, typical(&|row| reference[row]));
    let (length, time) = match observations.measure() {
        Measure::Times => {
            (typical(&|row| distance(geometry.ends(row)[0], geometry.ends(row)[1])), time)
        }
        Measure::SurfaceWaves => (time / slowness, time),
        Measure::RelativeTimes | Measure::Residuals => {
            let residual = typical(&|row| (observed[row] - reference[row]).abs());
            (width_of_array(geometry, &rows, grid), 1.5 * residual.max(1e-3))
        }
    };
    let length = length.max(f64::MIN_POSITIVE.sqrt());
    SurveySizes {
        length,
        time: time.max(1e-30),
        sigma: median(observations.sigmas.iter().copied()).unwrap_or(0.0),
        depth: depth_range(grid, &coverage.ray_length, surface).max(0.01 * length),
        intercept: intercept(geometry, observed, &rows).unwrap_or(0.0),
        scatter: (1.4826 * typical(&|row| (observed[row] / reference[row] - 1.0).abs())).max(1e-3),
    }
}

/// Of the line through the medians of the shortest twentieth of these rows, and of those up to
/// three times as long.
fn intercept(geometry: &Geometry, times: &[f64], rows: &[usize]) -> Option<f64> {
    let length = |row: usize| distance(geometry.ends(row)[0], geometry.ends(row)[1]);
    let short = quantile(rows.iter().map(|&row| length(row)), 0.05)?;
    let middle = |[least, most]: [f64; 2]| {
        let own = || rows.iter().copied().filter(move |&row| (least..=most).contains(&length(row)));
        median(own().map(length)).zip(median(own().map(|row| times[row])))
    };
    let ((near, early), (far, late)) = (middle([0.0, short])?, middle([1.2 * short, 3.0 * short])?);
    (far > near).then(|| early - near * (late - early) / (far - near))
}

/// Twice the median distance from the station of one of these rows to another station.
fn width_of_array(geometry: &Geometry, rows: &[usize], grid: &Grid) -> f64 {
    let sample = rows.iter().step_by(rows.len().div_ceil(ARRAY_SAMPLE).max(1));
    let from =
        |&row: &usize| geometry.stations.iter().map(move |&to| offset(geometry.ends(row)[1], to));
    // A lone station has only the grid to go by.
    let across = || offset(grid.centre(0), grid.centre(grid.cells() - 1));
    median(sample.flat_map(from).filter(|&apart| apart > 0.0))
        .map_or_else(across, |apart| 2.0 * apart)
}

/// The range of depth over which an even spread of rays would have the deviation that theirs has.
fn depth_range(grid: &Grid, ray_length: &[f64], surface: Option<&Surface>) -> f64 {
    let mut moments = [0.0; 3];
    for (cell, length) in ray_length.iter().enumerate().take(grid.cells()) {
        let point = grid.centre(cell);
        let depth = surface.map_or(point[2], |ground| ground.cover(point));
        (0..3).for_each(|power| moments[power] += length * depth.powi(power as i32));
    }
    let [total, first, second] = moments;
    (12.0 * (second / total - (first / total).powi(2))).sqrt()
}
