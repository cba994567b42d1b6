//! The forward problem: all data in a perturbed reference model, from shifted hypocentres.

use anyhow::Result;
use artifact::{Geometry, Matrix, Role, Stored, Times, Velocity};
use model::{
    Block, BlockId, Defect, End, InputError, ModelSpace, Perturbation, SurveyKind, Transform,
};

use super::limits::{Held, ModelLimits};
use super::tangent::Tangent;
use super::task::{InversionTask, Traced, TracedSurvey};
use crate::problem::Problem;

/// A model with the data that it predicts.
pub(super) struct State {
    /// The perturbation of the reference.
    pub(super) model: Vec<f64>,
    /// A value for each row.
    pub(super) predicted: Vec<f64>,
    /// None while they are those of the reference.
    pub(super) rays: Option<Traced>,
    pub(super) held: Held,
}

/// `d = g(m)`, and its derivative.
pub(super) struct Forward<'a> {
    pub(super) task: InversionTask<'a>,
    pub(super) survey: TracedSurvey<'a>,
    space: &'a ModelSpace,
    /// Whether each model gets rays of its own.
    retraces: bool,
    pub(super) limits: ModelLimits<'a>,
}

impl<'a> Forward<'a> {
    pub(super) fn new(
        task: InversionTask<'a>,
        survey: TracedSurvey<'a>,
    ) -> Result<Self, InputError> {
        let InversionTask { settings, problem, .. } = task;
        let transform = settings.transform();
        if problem.reference_slowness.iter().any(|&s| !transform.parameter(s, 0.0).is_finite()) {
            let cause = "must lie below and above every velocity of the reference";
            return Err(InputError::setting("invert.bounds", cause));
        }
        // The transform of a Matérn prior keeps the cells within their limits.
        let limits = match settings.is_matern() {
            true => ModelLimits::new(problem, survey, None, false),
            false => ModelLimits::new(problem, survey, settings.bounds, settings.has_passes()),
        };
        let retraces = settings.has_passes() && survey.tracer.bends();
        Ok(Self { task, survey, space: problem.space(), retraces, limits })
    }

    /// The reference model.
    pub(super) fn start(&self) -> State {
        let predicted = self.task.data.predict(&self.task.problem.times.times);
        let model = vec![0.0; self.space.columns()];
        State { model, predicted, rays: None, held: Held::default() }
    }

    /// The state of a model whose predictions are known.
    pub(super) fn restored(&self, model: Vec<f64>, predicted: Vec<f64>) -> Result<State> {
        let is_reference = model.iter().all(|&value| value == 0.0);
        let rays = if is_reference { None } else { self.retrace(&model)? };
        Ok(State { model, predicted, rays, held: Held::default() })
    }

    pub(super) fn tangent(&self, model: &[f64]) -> Tangent<'a> {
        let InversionTask { settings, problem, .. } = self.task;
        Tangent::new(self.space, settings.transform(), &problem.reference_slowness, model)
    }

    /// `g(model)`, once the model has been moved to within its limits.
    pub(super) fn predict(&self, mut model: Vec<f64>) -> Result<State> {
        let (held, first) = (self.limits.apply(&mut model), self.task.problem);
        let rays = self.retrace(&model)?;
        // What the rays were not traced in adds its integral along them.
        let is_untraced = |block: &&Block| rays.is_none() || !is_traced(block.id);
        let mut part = vec![0.0; model.len()];
        for columns in self.space.blocks().iter().filter(is_untraced).map(Block::columns) {
            part[columns.clone()].copy_from_slice(&model[columns]);
        }
        let mut times = vec![0.0; first.times.times.len()];
        if part.iter().any(|&value| value != 0.0) {
            self.matrix(rays.as_ref())?.a.product(1, &part, &mut times);
        }
        let along = rays.as_ref().map_or(&first.times, |rays| &rays.times);
        for ((sum, time), pair) in
            times.iter_mut().zip(&along.times).zip(&self.survey.geometry.pairs)
        {
            let delay = |_| self.space.delay(&model, pair.event, pair.station, pair.phase);
            *sum += time + rays.as_ref().map_or(0.0, delay);
        }
        held.refit_origins(first, &mut model, &mut times);
        Ok(State { model, predicted: self.task.data.predict(&times), rays, held })
    }

    /// The problem, linearised about a state.
    pub(super) fn jacobian(&self, state: &State) -> Result<Problem> {
        let InversionTask { store, settings, problem: first, data, .. } = self.task;
        let tangent = self.tangent(&state.model);
        let unknowns = |model: &[f64]| Stored::by_content(tangent.unknowns(model));
        let truth = first.truth.as_ref().map(|truth| {
            let mut model = truth.to_vec();
            model.resize(state.model.len(), 0.0);
            Stored::by_content(tangent.unknowns(&model)[..truth.len()].to_vec())
        });
        let geometry = state.rays.as_ref().map_or(self.survey.geometry, |rays| &rays.geometry);
        Ok(Problem {
            geometry: Some(geometry.clone()),
            observations: data.observations.clone(),
            matrix: data.jacobian(self.matrix(state.rays.as_ref())?),
            times: store.keyed_by_rows(Times { times: state.predicted.clone() })?,
            start: Some(unknowns(&state.model)),
            truth,
            // A relative prior divides by these, and so regularises the parameters themselves.
            reference_slowness: match settings.transform() {
                Transform::Slowness => first.reference_slowness.clone(),
                _ => Stored::by_content(tangent.derivatives().to_vec()),
            },
            ..first.clone()
        })
    }

    /// The RMS residual of the fitted picks.
    pub(super) fn rms(&self, predicted: &[f64]) -> f64 {
        let observations = &self.task.problem.observations;
        let used = observations.rows_with(Role::Used);
        let squares = used.clone().map(|row| (observations.times[row] - predicted[row]).powi(2));
        let [sum, count] = self.task.problem.partition().sums([squares.sum(), used.count() as f64]);
        (sum / count.max(1.0)).sqrt()
    }

    /// The rays of a model, unless those of the reference serve for it.
    fn retrace(&self, model: &[f64]) -> Result<Option<Traced>> {
        let TracedSurvey { tracer, geometry, velocity, .. } = self.survey;
        if !self.retraces {
            return Ok(None);
        }
        let velocity = match self.task.settings.holds_velocities() {
            true => velocity.clone(),
            false => Stored::by_content(perturbed(velocity, self.space, model)),
        };
        let geometry = match self.moved(model) {
            Some(moved) => self.task.store.keyed_by_rows(moved)?,
            None => geometry.clone(),
        };
        tracer.retrace(geometry, velocity).map(Some)
    }

    /// The survey with its events and stations where a model puts them, unless none can move.
    fn moved(&self, model: &[f64]) -> Option<Geometry> {
        let TracedSurvey { geometry, velocity, kind, .. } = self.survey;
        let misplaced = [(End::Source, &geometry.events), (End::Receiver, &geometry.stations)]
            .map(|(end, all)| self.space.misplaced(model, end, all.len()));
        if !self.space.relocates() && misplaced.iter().all(Vec::is_empty) {
            return None;
        }
        let events = self.space.relocated(&geometry.events, model);
        let mut moved = Geometry { events, ..Geometry::clone(geometry) };
        let ground = velocity.models[0].surface.as_ref();
        for (points, shifts) in [&mut moved.events, &mut moved.stations].into_iter().zip(misplaced)
        {
            for (index, shift) in shifts {
                let (listed, at) = (points[index], &mut points[index]);
                at.iter_mut().zip(shift).for_each(|(at, shift)| *at += shift);
                if let Some(ground) = ground {
                    let cover = if kind == Some(SurveyKind::Refraction) {
                        ground.cover(listed)
                    } else {
                        ground.cover(*at).max(0.0)
                    };
                    at[2] = ground.depth_at(at[0], at[1]) + cover;
                }
            }
        }
        Some(moved)
    }

    /// The Jacobian of these rays, or else of those of the reference.
    fn matrix(&self, rays: Option<&Traced>) -> Result<Stored<Matrix>> {
        let tracer = self.survey.tracer;
        match rays {
            Some(rays) => tracer.jacobian(rays),
            None if self.retraces => tracer.jacobian(&tracer.first_rays()?),
            None => Ok(self.task.problem.matrix.clone()),
        }
    }
}

/// Whether retraced rays, with the delays at their ends, hold all that a block does to their times.
fn is_traced(block: BlockId) -> bool {
    block.has_delay()
        || matches!(block, BlockId::Slowness(_) | BlockId::Defect(Defect::Position(_)))
}

/// The reference with a model's slowness added.
pub fn perturbed(reference: &Velocity, space: &ModelSpace, model: &[f64]) -> Velocity {
    let mut velocity = reference.clone();
    for (phase, columns) in velocity.models.iter_mut().zip(space.of_each_phase()) {
        let slowness = model[columns].to_vec();
        phase
            .perturbations
            .extend(space.grid.clone().map(|grid| Perturbation { grid: grid.at(None), slowness }));
    }
    velocity
}
