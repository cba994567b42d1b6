//! The non-linear loop: Gauss-Newton steps, each along rays traced in the last model.

use anyhow::Result;
use artifact::{Geometry, Layout, Note, Role, Stored, Times, Velocity};
use invert::{Inversion, Lambda, Problem};
use model::Perturbation;
use report::Pass;

use super::constrain::{Held, Limits};
use super::rays::Traced;
use super::{Driver, Outcome};

/// The shares of a linear step that are tried, in turn, until one lowers the objective.
const STEPS: [f64; 4] = [1.0, 0.5, 0.25, 0.1];

/// A pass that lowers the objective by less than this share of it is the last.
const LEAST_GAIN: f64 = 0.005;

/// A model with its own rays.
struct State {
    model: Vec<f64>,
    traced: Traced,
    predicted: Vec<f64>,
    held: Held,
}

impl Driver<'_> {
    pub(super) fn invert_in_passes(
        &mut self,
        first: &Problem,
        reference: &Traced,
    ) -> Result<Outcome> {
        let limits = Limits::new(first, reference, self.settings.invert.bounds, true);
        let model = vec![0.0; first.matrix.info.layout.columns()];
        let mut state = State {
            model,
            traced: reference.clone(),
            predicted: first.times.times.clone(),
            held: Held::default(),
        };
        let mut problem = first.clone();
        let mut solution = self.solve(&problem)?;
        let (asked, choice) = (
            self.settings.invert.lambda.replace(Lambda::Fixed(solution.lambda)),
            solution.choice.clone(),
        );
        let inversion = Inversion::restore(first, &self.settings.invert, &solution)?;
        let judge = |state: &State, step: f64| Pass {
            rms: rms(first, &state.predicted),
            objective: inversion.objective(&state.model, &state.predicted),
            step,
        };
        let mut passes = vec![judge(&state, 0.0)];
        let ending = loop {
            let before = passes[passes.len() - 1].objective;
            let mut taken = None;
            for step in STEPS {
                let model = state
                    .model
                    .iter()
                    .zip(&solution.model)
                    .map(|(old, new)| old + step * (new - old));
                let trial = self.retrace(first, reference, &limits, model.collect())?;
                let pass = judge(&trial, step);
                if pass.objective < before {
                    taken = Some((trial, pass));
                    break;
                }
            }
            let Some((better, pass)) = taken else { break Ending::NoDescent };
            state = better;
            passes.push(pass);
            problem = self.linearise(first, &state)?;
            if before - pass.objective < LEAST_GAIN * before {
                break Ending::Settled;
            } else if passes.len() > self.passes() {
                break Ending::Limit;
            }
            solution = self.solve(&problem)?;
        };
        let _ = choice;
        self.note_rays(&state.traced)?;
        self.note_all(&problem.matrix.info.notes);
        self.note_all(&state.held.notes());
        self.note_all(&[ending.note(&passes)]);
        let solution = self.amend(&problem, &solution, state.model, state.predicted)?;
        self.settings.invert.lambda = asked;
        let rays = Some((state.traced.geometry, state.traced.rays));
        Ok(Outcome { problem, solution, rays, passes, grounded_events: state.held.events })
    }

    /// Brings a model within its limits, and finds the first arrivals in it.
    fn retrace(
        &mut self,
        first: &Problem,
        reference: &Traced,
        limits: &Limits,
        mut model: Vec<f64>,
    ) -> Result<State> {
        let layout = &first.matrix.info.layout;
        let held = limits.apply(&mut model);
        let velocity = Stored::by_content(perturbed(&reference.velocity, layout, &model));
        let geometry = relocated(&reference.geometry, layout, &model);
        let traced =
            self.trace(&geometry, &velocity, &reference.grid, &self.settings.raytrace.bent())?;
        let mut predicted = delayed(&traced, layout, &model);
        held.refit_origins(first, &mut model, &mut predicted);
        Ok(State { model, traced, predicted, held })
    }

    fn linearise(&mut self, first: &Problem, state: &State) -> Result<Problem> {
        Ok(Problem {
            geometry: Some(state.traced.geometry.clone()),
            matrix: self.build_matrix(&state.traced)?,
            times: Stored::by_content(Times { times: state.predicted.clone() }),
            start: Some(Stored::by_content(state.model.clone())),
            ..first.clone()
        })
    }
}

enum Ending {
    Settled,
    NoDescent,
    Limit,
}

impl Ending {
    fn note(self, passes: &[Pass]) -> Note {
        let done = passes.len() - 1;
        match (self, passes) {
            (Self::Limit, [.., before, last]) => {
                let gain = 100.0 * (1.0 - last.objective / before.objective);
                let text = format!(
                    "All {done} passes ran, and the last lowered the objective by {gain:.1} %."
                );
                if gain > 5.0 {
                    Note::warning(text + " Raise invert.passes.")
                } else {
                    Note::info(text)
                }
            }
            (_, [start]) if start.objective > 0.0 => Note::warning(
                "No step lowered the objective along retraced rays, so the model is the reference. \
                 Try a finer raytrace.spacing or another λ.",
            ),
            _ => Note::info(format!("The objective stopped falling after pass {done}.")),
        }
    }
}

/// The reference with a model's slowness added.
pub(super) fn perturbed(reference: &Velocity, layout: &Layout, model: &[f64]) -> Velocity {
    let mut velocity = reference.clone();
    for (phase, slowness) in velocity.models.iter_mut().zip(model.chunks(layout.cells)) {
        phase.perturbations.extend(
            layout.grid.clone().map(|grid| Perturbation { grid, slowness: slowness.to_vec() }),
        );
    }
    velocity
}

fn relocated(given: &Stored<Geometry>, layout: &Layout, model: &[f64]) -> Stored<Geometry> {
    if layout.free_events.is_empty() {
        return given.clone();
    }
    let mut geometry = Geometry::clone(given);
    for (shift, &event) in model[layout.event_columns()].chunks(4).zip(&layout.free_events) {
        geometry.events[event as usize]
            .iter_mut()
            .zip(shift)
            .for_each(|(place, shift)| *place += shift);
    }
    Stored::by_content(geometry)
}

/// The rays' times, plus the model's shifts of origin time and its station terms.
fn delayed(traced: &Traced, layout: &Layout, model: &[f64]) -> Vec<f64> {
    let mut origins = vec![0.0; traced.geometry.events.len()];
    for (shift, &event) in model[layout.event_columns()].chunks(4).zip(&layout.free_events) {
        origins[event as usize] = shift[3];
    }
    let terms = &model[layout.station_columns()];
    let delay = |pair: &artifact::Pair| {
        let phase = layout.phases.iter().position(|&phase| phase == pair.phase).unwrap_or(0);
        origins[pair.event as usize]
            + terms.get(phase * layout.term_stations + pair.station as usize).unwrap_or(&0.0)
    };
    traced
        .geometry
        .pairs
        .iter()
        .zip(&traced.times.times)
        .map(|(pair, time)| time + delay(pair))
        .collect()
}

fn rms(problem: &Problem, predicted: &[f64]) -> f64 {
    let used = problem.observations.rows_with(Role::Used);
    let squares: f64 =
        used.clone().map(|row| (problem.observations.times[row] - predicted[row]).powi(2)).sum();
    (squares / used.count().max(1) as f64).sqrt()
}
