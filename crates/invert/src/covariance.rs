//! Covariances that the user gives: of the data (Lees and Crosson 1991, eq. 1.10), and of the model.

use std::path::Path;

use artifact::{Geometry, Key, Observations, Stored};
use model::{InputError, ModelSpace, Point, distance};
use sprs::{CsMat, TriMat};

use crate::Settings;
use crate::choices::refuse;

const MAX_PAIRS: usize = 100_000_000;

/// `fraction · (1 - d / length)⁴` between picks of one phase, for the distance `d` of their six
/// coordinates. In so many dimensions that function is positive definite (Askey 1973).
pub(crate) fn by_distance(
    geometry: &Geometry,
    fraction: f64,
    length: f64,
) -> Result<CsMat<f64>, InputError> {
    let chart =
        model::Chart::of_map(geometry.frame).filter(|_| geometry.frame.units.length.metres() > 1.0);
    // Far from its centre, the map is not true.
    let truly = |point: &Point| match chart {
        Some(chart) => {
            chart.direction(*point).map(|part| part * (model::sphere::RADIUS - point[2]))
        }
        None => *point,
    };
    let [events, stations] =
        [&geometry.events, &geometry.stations].map(|ends| Vec::from_iter(ends.iter().map(truly)));
    let ends = |row: usize| {
        [events[geometry.pairs[row].event as usize], stations[geometry.pairs[row].station as usize]]
    };
    let along = |row: usize| ends(row).as_flattened().iter().sum::<f64>() / 6_f64.sqrt();
    let mut rows: Vec<usize> = (0..geometry.pairs.len()).collect();
    rows.sort_by(|&a, &b| along(a).total_cmp(&along(b)));
    let mut entries = TriMat::new((rows.len(), rows.len()));
    for (place, &a) in rows.iter().enumerate() {
        entries.add_triplet(a, a, fraction);
        for &b in rows[place + 1..].iter().take_while(|&&b| along(b) - along(a) < length) {
            let apart =
                distance(ends(a)[0], ends(b)[0]).hypot(distance(ends(a)[1], ends(b)[1])) / length;
            if apart < 1.0 && geometry.pairs[a].phase == geometry.pairs[b].phase {
                [(a, b), (b, a)]
                    .into_iter()
                    .for_each(|(i, j)| entries.add_triplet(i, j, fraction * (1.0 - apart).powi(4)));
            }
        }
        if entries.nnz() > MAX_PAIRS {
            return refuse(
                "covariance.length",
                format!("joins more than {MAX_PAIRS} pairs of picks"),
            );
        }
    }
    Ok(entries.to_csr())
}

/// The standard deviation of each row, 0 where the file has none, and the correlations.
pub(crate) fn of_data(
    path: &Path,
    observations: &Observations,
) -> Result<(Vec<f64>, CsMat<f64>), InputError> {
    let (matrix, all) = (symmetric(path)?, observations.roles.len());
    let usable: Vec<usize> = observations.usable_rows().collect();
    let rows = match matrix.rows() {
        size if size == usable.len() => usable,
        size if size == all => (0..all).collect(),
        size => {
            let cause = format!(
                "has {size} rows, and needs one for each of the {} of residuals.csv",
                usable.len()
            );
            return Err(InputError::in_file(path, cause));
        }
    };
    let (mut sigmas, mut entries) = (vec![0.0; all], TriMat::new((all, all)));
    for (i, &row) in rows.iter().enumerate() {
        sigmas[row] = matrix.get(i, i).map_or(0.0, |variance| variance.sqrt());
        if !(1e-30..=1e30).contains(&sigmas[row]) {
            return Err(InputError::in_file(
                path,
                format!("needs a variance above 0 in row {}", i + 1),
            ));
        }
    }
    for (value, (i, j)) in &matrix {
        entries.add_triplet(rows[i], rows[j], value / (sigmas[rows[i]] * sigmas[rows[j]]));
    }
    (0..all).filter(|&row| sigmas[row] == 0.0).for_each(|row| entries.add_triplet(row, row, 1.0));
    Ok((sigmas, entries.to_csr()))
}

/// The observations with the errors that a file of their covariance gives, if there is one.
pub fn with_given_errors(
    observations: Stored<Observations>,
    settings: &Settings,
) -> Result<Stored<Observations>, InputError> {
    let Some(path) = settings.covariance.as_ref().and_then(|given| given.file.as_ref()) else {
        return Ok(observations);
    };
    let mut given = observations.with_known_sigmas(observations.sigmas.clone());
    let sigmas = of_data(path, &observations)?.0;
    observations.usable_rows().for_each(|row| given.sigmas[row] = sigmas[row]);
    Ok(Stored::in_memory(Key::of_value(&("covariance", observations.key, &given.sigmas)), given))
}

/// The factor of the covariance of the slowness columns.
pub(crate) fn of_model(path: &Path, space: &ModelSpace) -> Result<prior::Factor, InputError> {
    let (matrix, columns) = (symmetric(path)?, space.slowness_columns().len());
    if matrix.rows() != columns {
        let cause = format!(
            "has {} rows, and needs {columns}: one for each cell of each phase",
            matrix.rows()
        );
        return Err(InputError::in_file(path, cause));
    }
    prior::Factor::new(&matrix, |column| space.is_air(column))
        .map_err(|cause| InputError::in_file(path, cause))
}

fn symmetric(path: &Path) -> Result<CsMat<f64>, InputError> {
    let matrix = formats::read_matrix(path)?;
    if matrix.rows() != matrix.cols() {
        return Err(InputError::in_file(path, "is no covariance, for it is not square"));
    }
    let at = |i: usize, j: usize| matrix.get(i, j).copied().unwrap_or(0.0);
    let is_odd = |&(value, (i, j)): &(&f64, (usize, usize))| {
        (value - at(j, i)).abs() > 1e-6 * (at(i, i) * at(j, j)).abs().sqrt()
    };
    if let Some((_, (i, j))) = matrix.iter().find(is_odd) {
        let cause = format!(
            "is not symmetric at row {} and column {}. If it holds one triangle, its banner must say `symmetric`",
            i + 1,
            j + 1
        );
        return Err(InputError::in_file(path, cause));
    }
    Ok((&matrix + &matrix.transpose_view().to_csr()).map(|sum| 0.5 * sum))
}
