//! Priors that update themselves between solves: Tikhonov's by its rule for λ, and a Matérn prior by
//! the evidence.

use std::collections::BTreeSet;
use std::sync::Arc;

use anyhow::Result;
use artifact::{Fault, Scales, Solution};
use model::statistics::rounded;
use model::{InputError, SurveyKind};
use prior::{Domain, Hyperprior, Usual};

use super::task::InversionTask;
use crate::choices::{Lambda, Robust};
use crate::faults;
use crate::problem::{MaternState, Problem};
use crate::rules::DIGITS;
use crate::settings::Settings;
use crate::traces::Traces;

/// λ is chosen anew in each pass, until two choices in a row differ by less than this factor. At
/// first a rule takes for noise what only the bending of the rays can explain.
const SETTLED_LAMBDA: f64 = 1.5;

/// The prior of the next solve, with all that it has learnt from those before.
pub(super) trait Regulariser {
    /// Gives `problem` this prior, and returns the settings of its solve.
    fn pose(&self, problem: &mut Problem) -> Settings;

    /// The prior after `solution`, and the greatest change of the logarithm of a scale that must
    /// settle before the passes may end. `traces` are there until those have.
    fn updated(&self, solution: &Solution, traces: Option<&Traces>) -> (Arc<dyn Regulariser>, f64);

    /// The prior with the faults that `solution` shows, and whether those are others than it had.
    /// None if it knows of no faults. `posed` is the problem that `solution` solves.
    fn searched(
        &self,
        _task: InversionTask,
        _posed: (&Problem, &Settings),
        _solution: &Solution,
        _is_last: bool,
    ) -> Result<Option<(Arc<dyn Regulariser>, bool)>> {
        Ok(None)
    }

    /// The prior whose minimiser, less `unknowns` as this leaves them, is the step `δ` that
    /// minimises the objective of `solution` plus `1 / alpha - 1` times the penalty of `δ`
    /// (Levenberg and Marquardt).
    fn damped(&self, solution: &Solution, alpha: f64, unknowns: &mut [f64])
    -> Arc<dyn Regulariser>;

    /// The prior as a run from the cache has it: with these settings and `scales`, and nothing else
    /// that earlier solves have left.
    fn restored(&self, settings: &Settings, scales: Option<Scales>) -> Arc<dyn Regulariser>;

    /// The scales that it estimates, if it has any.
    fn scales(&self) -> Option<Scales> {
        None
    }

    /// The scales with which it began, if it has any.
    fn usual_scales(&self) -> Option<Scales> {
        None
    }

    /// Adds to a solution how its regularisation was chosen, if an earlier solve did that.
    fn explain(&self, _solution: &mut Solution) {}
}

/// The prior that a task asks for, before any solve.
pub(super) fn first(task: InversionTask) -> Result<Arc<dyn Regulariser>, InputError> {
    let InversionTask { settings, problem, .. } = task;
    let Some(survey) = task.survey.filter(|_| settings.is_matern()) else {
        let cells = problem.space().slowness_columns().len();
        return Ok(Arc::new(Tikhonov { settings: settings.clone(), cells, chose: None }));
    };
    let (space, surface) = (problem.space(), survey.velocity.models[0].surface.as_ref());
    let usual = Usual {
        sizes: survey.sizes,
        kind: problem.observations.measure().survey_kind().or(survey.kind),
        is_lateral: settings.finds_lateral_structure(),
    };
    let domain =
        Domain::new(space, surface, &survey.geometry.events, usual.sources(), usual.layering())?;
    let hyperprior = Hyperprior::new(&usual, &survey.prior, space, &survey.geometry.stations);
    let state = MaternState::new(Arc::new(domain), hyperprior.centre());
    Ok(Arc::new(Matern { settings: settings.clone(), hyperprior, state }))
}

/// Damping and smoothing, or a covariance that the user gives, with the weight λ.
#[derive(Clone)]
struct Tikhonov {
    settings: Settings,
    /// The number of the unknowns that λ acts on, which come first.
    cells: usize,
    /// The last solve that chose λ.
    chose: Option<Arc<Solution>>,
}

impl Regulariser for Tikhonov {
    fn pose(&self, _: &mut Problem) -> Settings {
        self.settings.clone()
    }

    fn updated(&self, solution: &Solution, _: Option<&Traces>) -> (Arc<dyn Regulariser>, f64) {
        let mut next = self.clone();
        if solution.choice.is_some() && self.settings.has_passes() {
            let change = |last: &Arc<Solution>| (solution.lambda / last.lambda).ln().abs();
            if self.chose.as_ref().is_some_and(|last| change(last) < SETTLED_LAMBDA.ln()) {
                next.settings.lambda = Some(Lambda::Fixed(solution.lambda));
            }
            next.chose = Some(Arc::new(solution.clone()));
        }
        (Arc::new(next), 0.0)
    }

    /// Adding `(1/α - 1) λ² |L δ|²` to the objective gives that of the same problem with `λ / √α`,
    /// which starts from `α` times the unknowns that λ acts on.
    fn damped(
        &self,
        solution: &Solution,
        alpha: f64,
        unknowns: &mut [f64],
    ) -> Arc<dyn Regulariser> {
        unknowns[..self.cells].iter_mut().for_each(|x| *x *= alpha);
        let stiffer = Lambda::Fixed((solution.lambda / alpha.sqrt()).min(1e30));
        self.restored(&self.settings.with_lambda(stiffer), None)
    }

    fn restored(&self, settings: &Settings, _: Option<Scales>) -> Arc<dyn Regulariser> {
        Arc::new(Self { settings: settings.clone(), cells: self.cells, chose: None })
    }

    fn explain(&self, solution: &mut Solution) {
        let Some(chose) = self.chose.as_ref().filter(|_| solution.choice.is_none()) else { return };
        let Some(choice) = &chose.choice else { return };
        // A rule's note comes first. There is one if λ lies at an end of the range or was restrained.
        let ends = [choice.curve.first(), choice.curve.last()];
        let at_end =
            ends.into_iter().flatten().any(|end| rounded(end.lambda, DIGITS) == chose.lambda);
        let note = chose.notes.first().filter(|note| at_end || note.text == choice.reason);
        solution.notes.extend(note.cloned());
        solution.choice = Some(choice.clone());
    }
}

/// Matérn fields and Gaussian priors on all other blocks, whose scales the data choose.
#[derive(Clone)]
struct Matern {
    settings: Settings,
    hyperprior: Hyperprior,
    state: MaternState,
}

impl Matern {
    fn with_scales(&self, scales: Scales) -> Arc<dyn Regulariser> {
        Arc::new(Self { state: MaternState { scales, ..self.state.clone() }, ..self.clone() })
    }
}

impl Regulariser for Matern {
    /// The robust weights are found between the solves, together with the noise.
    fn pose(&self, problem: &mut Problem) -> Settings {
        problem.matern = Some(self.state.clone());
        Settings { robust: Some(Robust::None), ..self.settings.clone() }
    }

    fn updated(&self, _: &Solution, traces: Option<&Traces>) -> (Arc<dyn Regulariser>, f64) {
        let MaternState { domain, scales, .. } = &self.state;
        let step = |traces: &Traces| self.hyperprior.step(domain, scales, traces.probed());
        let (scales, change) = traces.map_or_else(|| (scales.clone(), 0.0), step);
        (self.with_scales(scales), change)
    }

    fn searched(
        &self,
        task: InversionTask,
        (problem, settings): (&Problem, &Settings),
        solution: &Solution,
        is_last: bool,
    ) -> Result<Option<(Arc<dyn Regulariser>, bool)>> {
        let Some(survey) = task.survey.filter(|_| problem.space().has_defects()) else {
            return Ok(None);
        };
        let (scales, is_on_ground) =
            (&self.state.scales, survey.kind == Some(SurveyKind::Refraction));
        // The rays and the weights have changed since the last sketch, and these solves are worth a new one.
        let state = MaternState::new(self.state.domain.clone(), scales.clone());
        let problem = &Problem { matern: Some(state.clone()), ..problem.clone() };
        let faults = faults::search(
            (problem, settings),
            (scales, solution),
            (&survey.sizes, is_on_ground),
            is_last,
            task.progress,
        )?;
        let likely = |faults: &[Fault]| {
            BTreeSet::from_iter(
                faults.iter().filter(|own| own.is_likely()).map(|own| own.columns[0]),
            )
        };
        let are_others = likely(&faults) != likely(&scales.faults);
        let state = MaternState { scales: Scales { faults, ..scales.clone() }, ..state };
        Ok(Some((Arc::new(Self { state, ..self.clone() }), are_others)))
    }

    /// Adding `(1/α - 1) |δ|²` to the objective gives that of a prior whose deviations are `√α` times as
    /// large, from a start that is `α` times the unknowns.
    fn damped(&self, _: &Solution, alpha: f64, unknowns: &mut [f64]) -> Arc<dyn Regulariser> {
        unknowns.iter_mut().for_each(|x| *x *= alpha);
        self.with_scales(self.state.scales.clone().with_deviations_times(alpha.sqrt()))
    }

    fn restored(&self, settings: &Settings, scales: Option<Scales>) -> Arc<dyn Regulariser> {
        let state = MaternState::new(
            self.state.domain.clone(),
            scales.unwrap_or_else(|| self.state.scales.clone()),
        );
        Arc::new(Self { settings: settings.clone(), hyperprior: self.hyperprior.clone(), state })
    }

    fn scales(&self) -> Option<Scales> {
        Some(self.state.scales.clone())
    }

    fn usual_scales(&self) -> Option<Scales> {
        Some(self.hyperprior.centre())
    }
}
