//! The forward problem: first arrivals in a perturbed reference model, from shifted hypocentres.

use anyhow::Result;
use artifact::{Geometry, Matrix, Pair, Role, Stored, Times};
use invert::{Prior, Problem};
use model::InputError;
use nonlinear::{Forward, State, Tangent, Transform};

use super::Driver;
use super::differential::DataSpace;
use super::limits::{Held, Limits};
use super::rays::{Traced, perturbed};
use crate::settings::Settings;

/// The rays of a model, and what had to be held at a limit in it.
pub(super) type Rays = (Traced, Held);

pub(super) struct Tomography<'a> {
    pub(super) driver: &'a Driver<'a>,
    pub(super) settings: &'a Settings,
    /// The problem in the reference model, and its rays.
    pub(super) first: &'a Problem,
    pub(super) reference: &'a Traced,
    pub(super) data_space: Option<&'a DataSpace>,
    transform: Transform,
    limits: Limits<'a>,
}

impl<'a> Tomography<'a> {
    pub(super) fn new(
        driver: &'a Driver<'a>,
        settings: &'a Settings,
        first: &'a Problem,
        reference: &'a Traced,
        data_space: Option<&'a DataSpace>,
    ) -> Result<Self, InputError> {
        let (transform, bounds) = (transform(&settings.invert), settings.invert.bounds);
        if first.reference_slowness.iter().any(|&s| !transform.parameter(s, 0.0).is_finite()) {
            let cause = "must lie below and above every velocity of the reference";
            return Err(InputError::setting("invert.bounds", cause));
        }
        // The transform of a Matérn prior keeps the cells within their limits.
        let limits = match settings.invert.is_matern() {
            true => Limits::new(first, reference, None, false),
            false => Limits::new(first, reference, bounds, true),
        };
        Ok(Self { driver, settings, first, reference, data_space, transform, limits })
    }

    /// The reference model.
    pub(super) fn start(&self) -> Result<State<Rays>> {
        Ok(State {
            model: vec![0.0; self.first.matrix.info.layout.columns()],
            predicted: self.of_all_rows(self.first.times.times.clone()),
            rays: (self.driver.reloaded(self.settings, self.reference)?, Held::default()),
        })
    }

    fn of_all_rows(&self, of_rays: Vec<f64>) -> Vec<f64> {
        self.data_space.map(|space| space.times(&of_rays)).unwrap_or(of_rays)
    }

    pub(super) fn trace(&self, model: &[f64]) -> Result<Traced> {
        let (Traced { geometry, velocity, grid, world, .. }, layout) =
            (self.reference, &self.first.matrix.info.layout);
        if world.has_fixed_rays() {
            return Ok(self.reference.clone());
        }
        let velocity = match self.settings.invert.holds_velocities() {
            true => velocity.clone(),
            false => Stored::by_content(perturbed(velocity, layout, model)),
        };
        let geometry = if layout.free_events.is_empty() {
            geometry.clone()
        } else {
            let events = layout.space().relocated(&geometry.events, model);
            self.driver.by_rows(Geometry { events, ..Geometry::clone(geometry) })?
        };
        // A preset and a repeated survey name their method for all passes. Otherwise it is that of the first.
        let (tracing, keeps) = (
            &self.settings.raytrace,
            self.settings.preset.is_some()
                || geometry.epochs.is_some()
                || self.settings.invert.holds_velocities(),
        );
        self.driver.trace(
            world,
            &geometry,
            &velocity,
            grid,
            &if keeps { tracing.clone() } else { tracing.bent() },
        )
    }

    fn matrix(&self, traced: &Traced) -> Result<Stored<Matrix>> {
        match traced.world.has_fixed_rays() {
            true => Ok(self.first.matrix.clone()),
            false => self.driver.build_jacobian(self.settings, traced),
        }
    }
}

/// The transform that a prior regularises.
pub(super) fn transform(settings: &invert::Settings) -> Transform {
    match (&settings.prior, settings.bounds) {
        (Some(Prior::Matern), Some([slowest, fastest])) => {
            Transform::Bounded([1.0 / fastest, 1.0 / slowest])
        }
        (Some(Prior::Matern | Prior::Relative), _) => Transform::LogSlowness,
        _ => Transform::Slowness,
    }
}

impl Forward for Tomography<'_> {
    type Rays = Rays;
    type Jacobian = Problem;

    fn tangent(&self, model: &[f64]) -> Tangent<'_> {
        let changes = self.first.matrix.info.layout.space().changes();
        Tangent::new(self.transform, &self.first.reference_slowness, model)
            .with_changes(changes.start)
    }

    fn predict(&self, mut model: Vec<f64>) -> Result<State<Self::Rays>> {
        let held = self.limits.apply(&mut model);
        let (traced, space) = (self.trace(&model)?, self.first.matrix.info.layout.space());
        // What the rays were not traced in adds its integral along them.
        let (mut predicted, is_fixed) =
            (vec![0.0; traced.times.times.len()], traced.world.has_fixed_rays());
        let linear = if is_fixed { 0 } else { space.changes().start };
        if linear < model.len() {
            let part = [&vec![0.0; linear], &model[linear..]].concat();
            self.matrix(&traced)?.a.product(1, &part, &mut predicted);
        }
        // With fixed rays, the product holds the terms too.
        let delay = |pair: &Pair| match is_fixed {
            true => 0.0,
            false => space.delay(&model, pair.event, pair.station, pair.phase),
        };
        let rays = traced.geometry.pairs.iter().zip(&traced.times.times);
        predicted.iter_mut().zip(rays).for_each(|(sum, (pair, time))| *sum += time + delay(pair));
        held.refit_origins(self.first, &mut model, &mut predicted);
        Ok(State { model, predicted: self.of_all_rows(predicted), rays: (traced, held) })
    }

    fn jacobian(&self, state: &State<Self::Rays>) -> Result<Problem> {
        let (traced, tangent) = (&state.rays.0, self.tangent(&state.model));
        let unknowns = |model: &[f64]| Stored::by_content(tangent.unknowns(model));
        let of_rays = Problem {
            geometry: Some(traced.geometry.clone()),
            matrix: self.matrix(traced)?,
            times: self.driver.by_rows(Times { times: state.predicted.clone() })?,
            start: Some(unknowns(&state.model)),
            truth: self.first.truth.as_ref().map(|truth| unknowns(truth)),
            // A relative prior divides by these, and so regularises the parameters themselves.
            reference_slowness: match self.transform {
                Transform::Slowness => self.first.reference_slowness.clone(),
                _ => Stored::by_content(tangent.derivatives().to_vec()),
            },
            ..self.first.clone()
        };
        Ok(match self.data_space {
            Some(space) => space.problem(of_rays),
            None => of_rays,
        })
    }

    fn rms(&self, predicted: &[f64]) -> f64 {
        let observations = &self.first.observations;
        let used = observations.rows_with(Role::Used);
        let squares = used.clone().map(|row| (observations.times[row] - predicted[row]).powi(2));
        let [sum, count] = self.first.parts().sums([squares.sum(), used.count() as f64]);
        (sum / count.max(1.0)).sqrt()
    }
}
