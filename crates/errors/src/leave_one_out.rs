//! The jackknife with a fold for each unit, in closed form.
//!
//! Leaving out the rows `B_u`, whose weighted residuals are `r_u`, moves the minimiser by exactly
//! `-H⁻¹ B_uᵀ c_u`, where `c_u = (I - B_u H⁻¹ B_uᵀ)⁻¹ r_u`. For one row, `c = r / (1 - leverage)`.

use anyhow::Result;
use appraisal::{BLOCK, Inverse, SolvedInversion};
use artifact::{Errors, Note};
use model::InputError;
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use crate::Unit;
use crate::resample::corrected_model;
use crate::units::Units;

/// A leverage this near 1 is that of data which alone decide something. The model fits them
/// exactly, so `c` is 0/0, and they say nothing of the noise.
const ALONE: f64 = 1e-7;
/// The most rows of one unit, which has a dense matrix of its own.
const LARGEST_UNIT: usize = 4000;

type Row = Vec<(usize, f64)>;

pub(crate) fn errors(solved: &SolvedInversion, units: &Units) -> Result<Errors> {
    let refuse = |why: String| {
        let cause = format!("leave-one-out cannot run: {why}; \"jackknife\" can");
        Err(InputError::setting("errors.method", cause).into())
    };
    let mut members = vec![Vec::new(); units.count];
    for (row, unit) in units.of_row.iter().enumerate() {
        unit.inspect(|&unit| members[unit as usize].push(row));
    }
    let (name, largest) = (units.by.name(), members.iter().map(Vec::len).max().unwrap_or(0));
    if let Some(why) = solved.plan.no_room_for_inverse() {
        return refuse(why);
    } else if largest > LARGEST_UNIT {
        return refuse(format!("one {name} has {largest} picks, and the limit is {LARGEST_UNIT}"));
    } else if solved.correlated && units.by != Unit::Event {
        return refuse(format!(
            "the picks of an event are correlated, so no {name} can leave alone"
        ));
    }
    let normal = &solved.normal;
    let inverse = Inverse::new(normal, solved.progress)?;
    let residuals = normal.residuals(&inverse.minimiser());
    let (c, alone) = match units.by {
        Unit::Pick => of_single_rows(&inverse, &residuals),
        _ => of_groups(&inverse, &residuals, &members),
    };

    let (size, n) = (inverse.columns.len(), units.count as f64);
    solved.progress.start("leaving out", size.div_ceil(BLOCK) as u64);
    let (mut deviations, mut corrections) = (Vec::new(), Vec::new());
    for first in (0..size).step_by(BLOCK) {
        let influence = inverse.influence(first);
        let (mut sums, mut squares) = ([0.0; BLOCK], [0.0; BLOCK]);
        for rows in &members {
            let mut shift = [0.0; BLOCK];
            for &row in rows {
                shift.iter_mut().zip(influence[row]).for_each(|(shift, y)| *shift += y * c[row]);
            }
            sums.iter_mut().zip(shift).for_each(|(sum, shift)| *sum += shift);
            squares.iter_mut().zip(shift).for_each(|(sum, shift)| *sum += shift * shift);
        }
        // The shifts scatter about next to 0, so here (3.3) does not cancel.
        let centred = squares.iter().zip(sums).map(|(squares, sum)| squares - sum * sum / n);
        deviations.extend(centred.map(|sum| (sum.max(0.0) * (n - 1.0) / n).sqrt()));
        corrections.extend(sums.map(|sum| sum * (n - 1.0) / n));
        solved.progress.advance(1);
    }
    let in_model = |packed: &[f64]| normal.times_prior(&inverse.unpack(packed, 0.0));
    let mut notes = Vec::new();
    if alone > 0 && units.private_columns(solved.space()).is_empty() {
        notes.push(Note::warning(format!(
            "{alone} {name}s each decide a part of the model alone. Leaving them out cannot show \
             its error, which is too small in the result; more damping would mend that."
        )));
    }
    Ok(Errors {
        meaning: format!(
            "The standard error from leaving out each of the {} {name}s in turn (jackknife in closed form).",
            units.count
        ),
        std_error: in_model(&deviations),
        fields: vec![corrected_model(solved, &in_model(&corrections))],
        notes,
        ..Errors::default()
    })
}

/// `c` for each row, and the number of units that stand alone.
fn of_single_rows(inverse: &Inverse, residuals: &[f64]) -> (Vec<f64>, usize) {
    let free: Vec<f64> = inverse.leverages().iter().map(|leverage| 1.0 - leverage).collect();
    let c = residuals.iter().zip(&free).map(|(r, &free)| if free > ALONE { r / free } else { 0.0 });
    (c.collect(), free.iter().filter(|&&free| free <= ALONE).count())
}

/// `c` for each row where units have many rows, and the number of units that stand alone.
fn of_groups(inverse: &Inverse, residuals: &[f64], members: &[Vec<usize>]) -> (Vec<f64>, usize) {
    let (mut c, mut alone) = (vec![0.0; residuals.len()], 0);
    // A few units at a time, since the matrix need not fit in memory.
    for members in members.chunks(64) {
        let mut wanted = members.concat();
        wanted.sort_unstable();
        let mut rows: Vec<Row> = Vec::new();
        inverse.packed_rows(&mut wanted.iter().copied(), &mut |places, values| {
            rows.push(
                places.iter().map(|&place| place as usize).zip(values.iter().copied()).collect(),
            );
        });
        let of_unit = |unit: &Vec<usize>| {
            let own = unit.iter().map(|row| &rows[wanted.partition_point(|other| other < row)]);
            let r = DVector::from_iterator(unit.len(), unit.iter().map(|&row| residuals[row]));
            solve_unit(inverse, &own.collect::<Vec<_>>(), &r)
        };
        let solved: Vec<_> = members.par_iter().map(of_unit).collect();
        for (unit, (values, is_alone)) in members.iter().zip(solved) {
            unit.iter().zip(&values).for_each(|(&row, value)| c[row] = *value);
            alone += usize::from(is_alone);
        }
    }
    (c, alone)
}

/// `(I - B_u H⁻¹ B_uᵀ)⁺ r`, and whether that matrix is singular.
fn solve_unit(inverse: &Inverse, rows: &[&Row], r: &DVector<f64>) -> (DVector<f64>, bool) {
    let mut met: Vec<usize> = rows.iter().flat_map(|row| row.iter().map(|entry| entry.0)).collect();
    met.sort_unstable();
    met.dedup();
    // The rows of B_u H⁻¹ at the columns that the unit meets.
    let mut solved = DMatrix::zeros(rows.len(), met.len());
    let mut column = vec![0.0; inverse.columns.len()];
    for (local, &j) in met.iter().enumerate() {
        met.iter().for_each(|&i| column[i] = inverse.matrix.get(i, j));
        for (k, row) in rows.iter().enumerate() {
            solved[(k, local)] = row.iter().map(|&(i, b)| b * column[i]).sum::<f64>();
        }
    }
    let mut free = DMatrix::identity(rows.len(), rows.len());
    for (k, row) in rows.iter().enumerate() {
        for &(j, b) in *row {
            free.column_mut(k).axpy(-b, &solved.column(met.partition_point(|&i| i < j)), 1.0);
        }
    }
    let is_sound = |l: &DMatrix<f64>| l.diagonal().iter().all(|pivot| pivot * pivot > 1e3 * ALONE);
    if let Some(factor) = free.clone().cholesky().filter(|factor| is_sound(factor.l_dirty())) {
        return (factor.solve(r), false);
    }
    let eigen = free.symmetric_eigen();
    let parts = eigen.eigenvectors.tr_mul(r);
    let parts =
        parts.zip_map(&eigen.eigenvalues, |r, free| if free > ALONE { r / free } else { 0.0 });
    (&eigen.eigenvectors * parts, eigen.eigenvalues.min() <= ALONE)
}
