//! Tables of how the fit goes with the iteration, the pass and λ.

use artifact::{Iterate, LambdaPoint, PassRecord, Solution, Sweep};
use formats::write::CsvTable;

use super::columns::unless_empty;

pub(super) fn history(history: &[Iterate]) -> Option<CsvTable<'_>> {
    let mut table = unless_empty(history.len())?;
    table.integer("iteration", |row| row);
    table.number("chi2", |row| history[row].chi2);
    table.number("chi2_reduction_percent", |row| {
        100.0 * (1.0 - history[row].chi2 / history[0].chi2)
    });
    table.number("misfit", |row| history[row].misfit);
    if history.iter().any(|state| state.distance.is_some()) {
        table.number("d1", |row| history[row].distance.unwrap_or(f64::NAN));
    }
    Some(table)
}

pub(super) fn passes(passes: &[PassRecord]) -> Option<CsvTable<'_>> {
    let mut table = unless_empty(passes.len())?;
    table.integer("pass", |row| row);
    table.number("rms", |row| passes[row].rms);
    table.number("objective", |row| passes[row].objective);
    table.number("step", |row| passes[row].step);
    Some(table)
}

/// The values of λ that a rule tried.
pub(super) fn lambda(solution: &Solution) -> Option<CsvTable<'_>> {
    let choice = solution.choice.as_ref().filter(|choice| !choice.curve.is_empty())?;
    let mut table = curve(&choice.curve, "score");
    table.text("rule", |_| &choice.rule);
    Some(table)
}

pub(super) fn spectrum(singular_values: &[f64]) -> Option<CsvTable<'_>> {
    let mut table = unless_empty(singular_values.len())?;
    table.integer("index", |row| row + 1);
    table.number("singular_value", |row| singular_values[row]);
    table.number("eigenvalue", |row| singular_values[row].powi(2));
    Some(table)
}

/// `models` are the names of the columns of sweep_models.csv.
pub(super) fn sweep<'a>(sweep: &'a Sweep, models: &'a [String]) -> CsvTable<'a> {
    let mut table = curve(&sweep.curve, "validation_error");
    table.integer("iterations", |row| sweep.iterations[row]);
    table.text("stop", |row| sweep.stops[row].name());
    table.text("model", |row| &models[row]);
    table
}

fn curve<'a>(points: &'a [LambdaPoint], score: &str) -> CsvTable<'a> {
    let mut table = CsvTable::new(points.len());
    table.number("lambda", |row| points[row].lambda);
    table.number("chi2", |row| points[row].chi2);
    table.number("roughness", |row| points[row].roughness);
    table.number(score, |row| points[row].score);
    table
}
