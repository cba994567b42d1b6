//! The stage against dense algebra, on surveys of straight rays.

mod differences;
mod evidence;
mod hard_inputs;
mod lambda;
mod objective;
mod passes;
mod robust;
mod settings;
mod survey;

use artifact::Solution;
use model::Silent;

use crate::{Inversion, Problem, Settings};

fn settings(text: &str) -> Settings {
    toml::from_str(&text.replace("; ", "\n")).unwrap()
}

/// The solution under settings whose lines are parted by semicolons.
fn try_solve(problem: &Problem, text: &str) -> anyhow::Result<Solution> {
    Ok(Inversion::new(problem, &settings(text))?.solution(&Silent)?.0)
}

#[track_caller]
fn solve(problem: &Problem, text: &str) -> Solution {
    try_solve(problem, text).unwrap()
}

fn warnings(solution: &Solution) -> String {
    solution.notes.iter().filter(|note| note.warning).map(|note| &note.text[..]).collect()
}

fn relative_error(found: &[f64], expected: &[f64]) -> f64 {
    assert_eq!(found.len(), expected.len());
    let square: f64 = found.iter().zip(expected).map(|(a, b)| (a - b).powi(2)).sum();
    square.sqrt() / solvers::norm(expected)
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64, what: &str) {
    let error = relative_error(found, expected);
    assert!(error <= tolerance, "{what}: the relative error is {error:e}");
}
