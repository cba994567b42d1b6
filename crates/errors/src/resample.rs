//! The jackknife (Lees and Crosson 1991, 3.1-3.3) and the bootstrap, for any solver.
//!
//! A resampled data set is a multiplicity for each row of the one matrix. λ stays as it is.

use std::ops::Range;

use anyhow::Result;
use appraisal::{AppraisalPlan, AppraisalTask, SolvedInversion, batches, random};
use artifact::{Checkpoint, Errors, Field, Note, Quantity, Recipe};
use model::InputError;
use rand::Rng;
use rand::seq::SliceRandom;

use crate::Settings;
use crate::units::Units;

/// The running mean of models, and the sum of their squared departures from it (Welford's update).
/// As printed, (3.3) subtracts two sums that are nearly equal.
struct Scatter {
    count: f64,
    mean: Vec<f64>,
    squares: Vec<f64>,
}

/// What all resampled inversions give.
struct Resampled {
    scatter: Scatter,
    /// The inversion of all data, by the same route, so that its tolerance does not pass for bias.
    whole: Vec<f64>,
}

pub(crate) fn jackknife(
    solved: &SolvedInversion,
    units: &Units,
    folds: usize,
    recipe: &Recipe,
) -> Result<Errors> {
    let name = units.by.name();
    if folds > units.count {
        let cause = format!("is {folds}, but only {} {name}s are fitted", units.count);
        return Err(InputError::setting("errors.folds", cause).into());
    }
    let fold_of = deal_folds(units.count, folds, solved.problem.seed)[units.own.clone()].to_vec();
    let counts = |fold| fold_of.iter().map(|&own| u32::from(own as usize != fold)).collect();
    solved.progress.start("jackknife folds", folds as u64 + 1);
    let Resampled { scatter, whole } = resample(solved, units, folds, counts, recipe)?;
    // The pseudo-inversions k s - (k - 1) s_j have k - 1 times the scatter of the s_j.
    let k = folds as f64;
    let correction: Vec<f64> =
        whole.iter().zip(&scatter.mean).map(|(whole, mean)| (k - 1.0) * (whole - mean)).collect();
    Ok(Errors {
        meaning: format!(
            "The standard error from {folds} inversions that each leave out one fold of the {name}s \
             (jackknife)."
        ),
        std_error: scatter.squares.iter().map(|sum| (sum * (k - 1.0) / k).sqrt()).collect(),
        fields: vec![corrected_model(solved, &correction)],
        notes: few(folds, "folds"),
        ..Errors::default()
    })
}

pub(crate) fn bootstrap(
    solved: &SolvedInversion,
    units: &Units,
    samples: usize,
    recipe: &Recipe,
) -> Result<Errors> {
    let counts = |sample| {
        let mut random = random(solved.problem.seed, "bootstrap", sample);
        let mut counts = vec![0; units.own.len()];
        let drawn = (0..units.count).map(|_| random.random_range(0..units.count));
        for unit in drawn.filter(|unit| units.own.contains(unit)) {
            counts[unit - units.own.start] += 1;
        }
        counts
    };
    solved.progress.start("bootstrap samples", samples as u64 + 1);
    let Resampled { scatter, whole } = resample(solved, units, samples, counts, recipe)?;
    let correction: Vec<f64> = whole.iter().zip(&scatter.mean).map(|(a, b)| a - b).collect();
    Ok(Errors {
        meaning: format!(
            "The standard deviation of {samples} inversions of {}s drawn with replacement (bootstrap).",
            units.by.name()
        ),
        std_error: scatter.squares.iter().map(|sum| (sum / (scatter.count - 1.0)).sqrt()).collect(),
        fields: vec![corrected_model(solved, &correction)],
        notes: few(samples, "samples"),
        ..Errors::default()
    })
}

/// The fold of each unit: random, and as equal in size as can be.
pub(crate) fn deal_folds(units: usize, folds: usize, seed: u64) -> Vec<u32> {
    let mut fold_of = Vec::from_iter((0..units).map(|unit| (unit % folds) as u32));
    fold_of.shuffle(&mut random(seed, "jackknife", 0));
    fold_of
}

/// Deletes the kept models of a resampling whose errors are safely stored.
pub(crate) fn discard_folds(task: AppraisalTask, settings: &Settings, recipe: &Recipe) {
    for batch in batches(settings.resamples() + 1, AppraisalPlan::new(task).resampling_width()) {
        task.store.discard::<Checkpoint>(batch_recipe(recipe, &batch).key());
    }
}

pub(crate) fn batch_recipe(recipe: &Recipe, batch: &Range<usize>) -> Recipe {
    recipe.clone().setting("batch", batch)
}

/// Inverts `cases` data sets, each with its `counts` of this process's units, and then the whole.
///
/// Each batch is stored as a checkpoint, so that a run which is killed resumes after it.
fn resample(
    solved: &SolvedInversion,
    units: &Units,
    cases: usize,
    counts: impl Fn(usize) -> Vec<u32> + Sync,
    recipe: &Recipe,
) -> Result<Resampled> {
    let (store, columns) = (solved.store, solved.space().columns());
    let of_rows = |case: usize| {
        let counts = if case < cases { counts(case) } else { vec![1; units.own.len()] };
        let count_of = |unit: u32| f64::from(counts[unit as usize]);
        units.of_row.iter().map(|unit| unit.map_or(0.0, count_of)).collect()
    };
    let work = |batch: &Range<usize>| {
        let counts: Vec<Vec<f64>> = batch.clone().map(of_rows).collect();
        Ok(solved.invert_resampled(&counts).concat())
    };
    let scatter = Scatter { count: 0.0, mean: vec![0.0; columns], squares: vec![0.0; columns] };
    let mut result = Resampled { scatter, whole: Vec::new() };
    let mut add = |batch: &Range<usize>, folds: &Checkpoint| {
        for (case, model) in batch.clone().zip(&folds.models) {
            if case < cases { result.scatter.add(model) } else { result.whole.clone_from(model) }
        }
        solved.progress.advance(batch.len() as u64);
    };
    let batches = batches(cases + 1, solved.plan.resampling_width());
    let mut left = &batches[..];
    while let [batch, later @ ..] = left
        && let Some(kept) = store.get::<Checkpoint>(batch_recipe(recipe, batch).key())?
    {
        add(batch, &kept);
        solved.count_unconverged(kept.unconverged);
        left = later;
    }
    let mut counted = solved.count_unconverged(0);
    solved.in_order(left, work, |batch, models| {
        let unconverged = solved.count_unconverged(0) - counted;
        counted += unconverged;
        let models = models.chunks(columns).map(Vec::from).collect();
        let folds = Checkpoint { models, unconverged };
        add(batch, &folds);
        // The errors themselves are stored right after the last batch.
        if batch.end <= cases {
            store.put(&batch_recipe(recipe, batch), folds)?;
        }
        Ok(())
    })?;
    Ok(result)
}

fn few(count: usize, what: &str) -> Vec<Note> {
    let percent = 100.0 / (2.0 * (count - 1) as f64).sqrt();
    let note =
        format!("With {count} {what}, each error is itself uncertain by about {percent:.0} %.");
    (count < 20).then(|| Note::info(note)).into_iter().collect()
}

impl Scatter {
    fn add(&mut self, model: &[f64]) {
        self.count += 1.0;
        for ((mean, squares), value) in self.mean.iter_mut().zip(&mut self.squares).zip(model) {
            let departure = value - *mean;
            *mean += departure / self.count;
            *squares += departure * (value - *mean);
        }
    }
}

/// The model plus an estimate of the correction for its bias.
pub(crate) fn corrected_model(solved: &SolvedInversion, correction: &[f64]) -> Field {
    let values = solved.solution.model.iter().zip(correction).map(|(m, change)| m + change);
    solved.field("ds_corrected", "Bias-corrected slowness change", Quantity::Slowness, values)
}
