//! What an inversion reads.

use artifact::{Geometry, Matrix, Observations, Recipe, Role, Stored, Times};
use solvers::RowPartition;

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
}

impl Problem {
    /// The parts in which its rows are held. All that has a value for each row has those of this process alone.
    #[doc(hidden)]
    pub fn parts(&self) -> RowPartition<'_> {
        RowPartition::of(&*self.matrix.a)
    }

    /// The number of rows that have this role, in all processes.
    #[doc(hidden)]
    pub fn count(&self, role: Role) -> usize {
        self.parts().count(self.observations.rows_with(role).count())
    }

    /// The unknowns of a run's final model. Passes end with a problem that is linearised about it.
    #[doc(hidden)]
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
        present
            .fold(recipe.setting("seed", &self.seed), |recipe, (name, key)| recipe.input(name, key))
    }
}
