//! What an inversion reads.

use std::sync::Arc;

use artifact::{Geometry, Matrix, Observations, Ranks, Recipe, Role, Scales, Stored, Times};
use model::ModelSpace;
use prior::Domain;
use solvers::RowPartition;

use crate::sketch::Sketch;

/// The artifacts of one linear problem.
///
/// Its unknowns `m` are in the units of the columns of `A`, and 0 is the mean of their prior. They
/// predict `times + A (m - start)`, so its data are `t = observed - times + A start`. `start`, `truth`
/// and the solver's answer are all such unknowns; in the reference model they are its perturbation.
#[derive(Clone)]
pub struct Problem {
    /// The ends of the rays; none for a bare matrix.
    pub geometry: Option<Stored<Geometry>>,
    /// The times, their errors and their roles.
    pub observations: Stored<Observations>,
    /// `A`.
    pub matrix: Stored<Matrix>,
    /// The times that `start` predicts.
    pub times: Stored<Times>,
    /// The unknowns about which the problem is linearised; none in the reference model.
    pub start: Option<Stored<Vec<f64>>>,
    /// The slowness to which a relative prior refers, for each slowness column; empty for a bare matrix.
    pub reference_slowness: Stored<Vec<f64>>,
    /// The true unknowns of the slowness columns. They enter the history and nothing else.
    pub truth: Option<Stored<Vec<f64>>>,
    /// The experiment's seed.
    pub seed: u64,
    /// The Matérn prior, once a pass has decided its scales.
    pub matern: Option<MaternState>,
    /// The ranks that each hold a whole copy of the problem, and so can divide independent jobs on it.
    pub replicas: Ranks,
}

/// A Matérn prior with its scales decided.
#[derive(Clone)]
pub struct MaternState {
    /// The modes of the grid, and the patterns of the events. They follow from the problem.
    pub(crate) domain: Arc<Domain>,
    /// The hyperparameters.
    pub scales: Scales,
    /// What earlier solves have left to speed the next. It enters no key.
    pub(crate) sketch: Sketch,
}

impl MaternState {
    /// The prior before any solve.
    pub fn new(domain: Arc<Domain>, scales: Scales) -> Self {
        Self { domain, scales, sketch: Sketch::default() }
    }
}

impl Problem {
    /// The problem of a bare matrix. `times` are the predictions of a model of zeros.
    pub fn new(
        observations: Stored<Observations>,
        matrix: Stored<Matrix>,
        times: Stored<Times>,
        seed: u64,
    ) -> Self {
        let reference_slowness = Stored::by_content(Vec::new());
        let (geometry, start, truth, matern, replicas) = Default::default();
        Self {
            geometry,
            observations,
            matrix,
            times,
            start,
            reference_slowness,
            truth,
            seed,
            matern,
            replicas,
        }
    }

    /// This problem under a Matérn prior of other scales.
    pub(crate) fn with_scales(&self, scales: Scales) -> Self {
        Self {
            matern: self.matern.clone().map(|state| MaternState { scales, ..state }),
            ..self.clone()
        }
    }

    /// What the columns mean.
    pub fn space(&self) -> &ModelSpace {
        &self.matrix.info.space
    }

    /// The parts in which its rows are held. All that has a value for each row has those of this process alone.
    pub fn partition(&self) -> RowPartition<'_> {
        RowPartition::of(&*self.matrix.a)
    }

    /// The number of rows that have this role, in all processes.
    pub fn count(&self, role: Role) -> usize {
        self.partition().count(self.observations.rows_with(role).count())
    }

    /// The unknowns of a run's final model. Passes end with a problem that is linearised about it.
    pub fn final_unknowns<'a>(&'a self, model: &'a [f64]) -> &'a [f64] {
        self.start.as_deref().map_or(model, Vec::as_slice)
    }

    /// Adds all of the problem to a recipe's inputs.
    pub fn add_to(&self, recipe: Recipe) -> Recipe {
        let inputs = [
            ("geometry", self.geometry.as_ref().map(|geometry| geometry.key)),
            ("observations", Some(self.observations.key)),
            ("matrix", Some(self.matrix.key)),
            ("times", Some(self.times.key)),
            ("start", self.start.as_ref().map(|start| start.key)),
            ("reference", Some(self.reference_slowness.key)),
            ("truth", self.truth.as_ref().map(|truth| truth.key)),
        ];
        let present = inputs.into_iter().filter_map(|(name, key)| Some((name, key?)));
        let scales = self.matern.as_ref().map(|matern| &matern.scales);
        let recipe = recipe.setting("seed", &self.seed).setting("scales", &scales);
        present.fold(recipe, |recipe, (name, key)| recipe.input(name, key))
    }
}
