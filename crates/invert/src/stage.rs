//! One linear solve, with its history and its warnings.

use std::time::Instant;

use anyhow::Result;
use artifact::{Iterate, Note, Recipe, Role, Solution, Stop, Store, Stored};
use model::statistics::rounded;
use model::{InputError, Progress};
use solvers::{Step, dot};

use crate::distances::d1;
use crate::fit::Minimiser;
use crate::inversion::weighed;
use crate::{Inversion, Lambda, Problem, Settings, Solver, deviations, rules};

const REVISION: u32 = 1;

/// The solution, and the seconds that the solver took at the final λ; 0 if the solution was cached.
pub fn solve(
    store: &Store,
    problem: &Problem,
    settings: &Settings,
    progress: &dyn Progress,
) -> Result<(Stored<Solution>, f64)> {
    let recipe = recipe("invert", problem, settings)?;
    let mut seconds = 0.0;
    let stored = store.get_or_build(&recipe, || {
        let solution;
        (solution, seconds) =
            Inversion::new(problem, settings)?.preconditioned(progress).solution(progress)?;
        Ok(solution)
    })?;
    Ok((stored, seconds))
}

/// All that a linear solve depends on.
pub(crate) fn recipe(stage: &str, problem: &Problem, settings: &Settings) -> Result<Recipe> {
    settings.validate()?;
    // The passes and the unknowns have done their work by the time that there is a problem. Only
    // "auto" and the preconditioner ask whether more passes follow.
    let resolved = settings.resolved(problem.space());
    let mut read = Settings {
        passes: resolved
            .passes
            .filter(|&n| n > 1 || resolved.lambda == Some(Lambda::Auto))
            .map(|n| n.min(2)),
        bounds: None,
        hypocentres: false,
        station_terms: false,
        defects: None,
        ..resolved
    };
    let mut recipe = problem.add_to(Recipe::new(stage, REVISION));
    for (name, path) in read.paths() {
        recipe = recipe.input(name, deviations::key_of(&std::mem::take(path))?);
    }
    Ok(recipe.setting("invert", &read))
}

impl Inversion<'_> {
    pub(crate) fn solution(&self, progress: &dyn Progress) -> Result<(Solution, f64), InputError> {
        let plan = &self.plan;
        self.check(plan.lambda)?;
        let (lambda, chosen) = match plan.lambda {
            Lambda::Fixed(lambda) => (lambda, None),
            rule => rules::choose(self, rule, progress).map(|found| (found.lambda, Some(found)))?,
        };

        let (started, mut history, mut round) = (Instant::now(), Vec::new(), 0);
        let fit = self.fit(&[self.job(lambda)], &mut |step| {
            let begins = step.outcomes[0].iterations == 0;
            if begins {
                let again = if round > 0 { format!(", reweighted {round}") } else { String::new() };
                progress.start(&format!("solving{again}"), plan.limits.iterations as u64);
                round += 1;
            }
            // Every round of a robust fit shows its start, and the history keeps the first.
            if history.is_empty() || !begins {
                history.push(self.iterate(lambda, step, history.first()));
                progress.advance(u64::from(!begins));
            }
        });
        let seconds = started.elapsed().as_secs_f64();
        let fit = fit.into_iter().next().expect("one job has one fit");

        let model = self.prior.colour(&fit.x);
        self.require_finite(&model)?;
        let predicted = self.predict(&model);
        let r = self.problem.observations.residuals(&predicted);

        let mut notes: Vec<Note> = chosen.iter().filter_map(|chosen| chosen.note.clone()).collect();
        notes.extend(self.convergence_note(&fit));
        notes.extend(self.solver_note(lambda));
        notes.extend(self.noise_note(&r, chosen.as_ref().and_then(|chosen| chosen.freedom)));
        notes.extend(self.velocity_note(&model, lambda));
        let solution = Solution {
            weights: self.pick_weights(&fit, &r),
            solver: plan.solver.name().into(),
            choice: chosen.map(|chosen| chosen.choice),
            iterations: fit.iterations,
            stop: fit.stop,
            penalty: self.penalty().value(lambda, &fit.x),
            singular_values: fit.singular_values,
            model,
            predicted,
            lambda,
            history,
            notes,
        };
        Ok((solution, seconds))
    }

    pub(crate) fn require_finite(&self, model: &[f64]) -> Result<(), InputError> {
        if dot(model, model).is_finite() {
            return Ok(());
        }
        Err(InputError::in_data(
            "the solver's numbers overflowed: check the units of the times, their errors and λ",
        ))
    }

    fn iterate(&self, lambda: f64, step: &Step, first: Option<&Iterate>) -> Iterate {
        // The solver knows the whole objective, which spares a product with the matrix.
        let objective = step.outcomes[0].residual.powi(2);
        let chi2 = (objective - self.penalty().value(lambda, step.model)).max(0.0);
        let before = first.map_or(chi2, |first| first.chi2);
        let truth = self.problem.truth.as_ref().filter(|_| self.prior.root().is_none());
        let distance = truth.map(|truth| d1(truth, step.model, self.prior.scales()));
        Iterate {
            chi2,
            misfit: if before > 0.0 { (chi2 / before).sqrt() } else { 0.0 },
            distance: distance.filter(|distance| distance.is_finite()),
        }
    }

    /// The robust weight of each pick, from 0 to 1. One that was not fitted gets that of its residual.
    fn pick_weights(&self, fit: &Minimiser, r: &[f64]) -> Vec<f64> {
        let Some(robust) = &fit.robust else { return vec![1.0; r.len()] };
        let (observations, peak) = (&self.problem.observations, robust.reweighting.norm().peak());
        let mut weights = robust.weights.clone();
        self.data_map.to_picks(&mut weights);
        for row in observations.rows_with(Role::HeldOut) {
            weights[row] = robust.reweighting.weight(r[row] / observations.sigmas[row]);
        }
        weights.into_iter().map(|weight| weight / peak).collect()
    }

    fn convergence_note(&self, fit: &Minimiser) -> Option<Note> {
        let (solver, limits) = (self.plan.solver.name(), self.plan.limits);
        if fit.stop == Stop::IterationLimit {
            let text = format!("{solver} has not converged in {} iterations", limits.iterations);
            // With no tolerance, the user has asked for just this many.
            return Some(if limits.tolerance > 0.0 {
                Note::warning(format!("{text}: raise `invert.iterations`, or λ."))
            } else {
                Note::info(format!("{text}, so their number is part of the regularisation."))
            });
        }
        let unsettled = fit.robust.as_ref().is_some_and(|robust| !robust.settled);
        (unsettled && !self.plan.acts_on_rows()).then(|| {
            let rounds = self.plan.rounds;
            Note::warning(format!(
                "The robust weights have not settled in {rounds} rounds: raise `invert.rounds`."
            ))
        })
    }

    /// What a solver does that its name does not say.
    fn solver_note(&self, lambda: f64) -> Option<Note> {
        let penalised = self.penalty().diagonal(lambda).iter().any(|&damping| damping > 0.0)
            || lambda * self.penalty().smoothing() > 0.0;
        let solver = self.plan.solver;
        if self.plan.acts_on_rows() && !penalised {
            return Some(Note::info(format!(
                "With λ = 0, {} scales every row to unit length, so the errors of the picks do not \
                 weight its model.",
                solver.name()
            )));
        }
        (solver == Solver::Svd && penalised && self.penalty().uniform().is_none()).then(|| {
            Note::info("The singular values are those of the matrix stacked on its regulariser.")
        })
    }

    fn noise_note(&self, r: &[f64], freedom: Option<f64>) -> Option<Note> {
        let observations = &self.problem.observations;
        if observations.noise_known() {
            return None;
        }
        let (b, used, parts) =
            (self.matrix(), observations.rows_with(Role::Used), self.problem.partition());
        let live = b.live_rows().into_iter().zip(weighed(&b, r)).filter(|row| row.0);
        let (sizes, count) =
            (live.clone().map(|row| row.1.abs()), parts.count(live.count()) as f64);
        let deviation = match self.plan.norm {
            Some(_) => 1.4826 * parts.median(sizes),
            None => (parts.sum(sizes.map(|r| r * r).sum()) / count).sqrt(),
        };
        let assumed = parts.median(used.map(|row| observations.sigmas[row]));
        let found =
            assumed * deviation * freedom.map_or(1.0, |freedom| (count / freedom.max(1.0)).sqrt());
        Some(Note::info(format!(
            "The noise level is not given: λ and χ² assume σ = {} for a typical pick, and the \
             residuals give an estimate of {}.",
            rounded(assumed, 3),
            rounded(found, 3)
        )))
    }

    /// Warns of cells whose slowness is not above 0, and names the likely cause.
    fn velocity_note(&self, model: &[f64], lambda: f64) -> Option<Note> {
        let cells = self.problem.reference_slowness.iter().zip(model).zip(self.prior.scales());
        let count = cells.filter(|&((s, ds), &prior)| prior > 0.0 && s + ds <= 0.0).count();
        // A later pass is one step of many, and whoever takes it keeps the slowness positive.
        if count == 0 || self.problem.start.is_some() {
            return None;
        }
        let observations = &self.problem.observations;
        let (used, size) = (observations.rows_with(Role::Used), |row: usize| {
            self.data[row].abs() * self.data_map.weights[row]
        });
        let (parts, own) =
            (self.problem.partition(), used.clone().max_by(|&a, &b| size(a).total_cmp(&size(b))));
        let own = own.map_or([-1.0; 5], |row| {
            let line = observations.lines.get(row).map_or(-1.0, |&line| line.into());
            let set = observations.set_of_row[row].into();
            [size(row), line, set, (parts.first_row() + row) as f64, self.data[row]]
        });
        let [worst, line, set, row, residual] =
            parts.of_each(own).into_iter().max_by(|a, b| a[0].total_cmp(&b[0]))?;
        let cause = if worst > 10.0 * parts.median(used.map(size)) {
            let pick = match line < 0.0 {
                false if observations.sets.len() > 1 => {
                    let set = &observations.sets[set as usize].name;
                    format!("the pick on line {line} of data set {set}")
                }
                false => format!("the pick on line {line}"),
                true => format!("pick {}", row + 1.0),
            };
            let residual = rounded(residual, 3);
            format!(
                "an outlier, such as {pick}, with its residual of {residual}: remove it, set `invert.robust`,"
            )
        } else {
            "too little regularisation, or a poor reference model: mend that,".into()
        };
        Some(Note::warning(format!(
            "The linear solution has a slowness of 0 or less, and so a negative or infinite velocity, \
             in {count} cells. The likely cause is {cause} raise λ above {lambda}, or set `invert.bounds`."
        )))
    }
}
