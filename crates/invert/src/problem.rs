//! What an inversion reads.

use artifact::{Geometry, Matrix, Observations, Recipe, Stored, Times};

/// The artifacts of one linear problem.
///
/// The unknown is the whole perturbation `m` of the reference model. Its predicted times are
/// `times + A (m - start)`, so the data of the linear problem are `t = observed - times + A start`.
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
    /// The perturbation in which the rays were traced; none in the reference model.
    pub start: Option<Stored<Vec<f64>>>,
    /// The reference slowness of each slowness column; empty for a bare matrix.
    pub reference_slowness: Stored<Vec<f64>>,
    /// The true perturbation of each slowness column. It enters the history and nothing else.
    pub truth: Option<Stored<Vec<f64>>>,
    /// The experiment's seed.
    pub seed: u64,
}

impl Problem {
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
        present
            .fold(recipe.setting("seed", &self.seed), |recipe, (name, key)| recipe.input(name, key))
    }
}
