//! Which cells count as resolved.

use artifact::Note;

use crate::Study;
use crate::cells::quantile;

const USUAL_THRESHOLD: f64 = 0.1;
const LEAST_SCORE: f64 = 0.5;
const LEAST_HITS: u32 = 10;

/// Sets the mask and its rule, from the best evidence that the methods have given.
pub(crate) fn apply(study: &mut Study) {
    let (subject, layout) = (study.subject, study.subject.layout());
    let score = |name: &'static str| Some((name, study.field(&format!("{name}_score"))?));
    let (condition, passes): (String, Vec<bool>) = if let Some(diagonal) = study.field("resolution")
    {
        let covered = layout.slowness_columns().filter(|&j| subject.is_covered(j));
        let usual = || default_threshold(covered.map(|j| diagonal[j]));
        let least = study.settings.threshold.unwrap_or_else(usual);
        (
            format!("its resolution is at least {least}"),
            diagonal.iter().map(|&r| r >= least).collect(),
        )
    } else if let Some((name, scores)) = score("checkerboard").or(score("spikes")) {
        let passes = scores.iter().map(|&score| score >= LEAST_SCORE).collect();
        (format!("its recovery score for the {name} is at least {LEAST_SCORE}"), passes)
    } else {
        let passes = subject.problem.matrix.info.hits.iter().map(|&hits| hits >= LEAST_HITS);
        (format!("it has at least {LEAST_HITS} hits"), passes.collect())
    };
    study.result.rule =
        format!("A cell counts as resolved if a fitted ray crosses it and {condition}.");
    study.result.resolved =
        layout.slowness_columns().map(|j| subject.is_covered(j) && passes[j]).collect();
    if !study.result.resolved.contains(&true) {
        study.note(Note::warning(format!("No cell is resolved. {}", study.result.rule)));
    }
}

/// The diagonal shrinks with the cells, though the kernels stay as they are. So a grid that is much
/// finer than its kernels gets a fifth of what its best cells reach, to one digit.
fn default_threshold(diagonal: impl Iterator<Item = f64>) -> f64 {
    let least = (quantile(diagonal, 0.95).unwrap_or(1.0) / 5.0).clamp(1e-3, USUAL_THRESHOLD);
    format!("{least:.0e}").parse().unwrap_or(least)
}
