//! What an appraisal is made from.

use artifact::{Recipe, Solution, Store, Stored};
use invert::Problem;

/// A model whose resolution or errors are wanted, with all that made it.
#[derive(Clone, Copy)]
pub struct AppraisalTask<'a> {
    /// The cache, with the limit of memory.
    pub store: &'a Store,
    /// What was inverted.
    pub problem: &'a Problem,
    /// The settings under which the model solves the problem.
    pub inversion: &'a invert::Settings,
    /// The model.
    pub solution: &'a Stored<Solution>,
}

impl AppraisalTask<'_> {
    /// The beginning of the recipe of anything that appraises the solution.
    pub fn recipe(self, stage: &str, revision: u32) -> Recipe {
        let recipe = Recipe::new(stage, revision).input("solution", self.solution.key);
        // A file of the prior has entered the solution's key by its content; its path must not enter.
        let mut settings = self.inversion.resolved(&self.problem.matrix.info.space);
        settings.prior = None;
        settings.covariance = None;
        self.problem.add_to(recipe).setting("invert", &settings)
    }
}
