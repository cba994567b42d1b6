//! The list of data sets that one model has to fit.

use std::sync::Arc;

use artifact::{Differences, Geometry, Matrix, Observations, Recipe, Stored};

use crate::differences::{DifferenceFit, DifferentialTimes};
use crate::picks::Picks;
use crate::set::DataSet;

/// All data of an inversion. The picks come first, with one row for each ray.
#[derive(Clone)]
pub struct Data {
    /// The times, stated errors and roles of the rows of all sets.
    pub observations: Stored<Observations>,
    sets: Vec<Arc<dyn DataSet>>,
}

impl Data {
    /// The picks of a survey, or without a geometry the right-hand side of a bare matrix.
    pub fn of_picks(
        geometry: Option<Stored<Geometry>>,
        observations: Stored<Observations>,
    ) -> Self {
        let picks = Arc::new(Picks { rays: observations.times.len(), geometry });
        Self { observations, sets: vec![picks] }
    }

    /// Adds differences between the times of the rays of `geometry`, and holds out some of those
    /// from cross-correlation: `hold_out` is their fraction and the seed. The picks count from origin
    /// times that are later than those of the differences by `origin_shifts`.
    pub fn with_differences(
        mut self,
        geometry: Stored<Geometry>,
        differences: Stored<Differences>,
        origin_shifts: &[f64],
        hold_out: (f64, u64),
    ) -> Self {
        let mut all = Observations::clone(&self.observations);
        let set =
            DifferentialTimes::append(&mut all, geometry, differences, origin_shifts, hold_out);
        self.sets.push(Arc::new(set));
        Self { observations: Stored::by_content(all), ..self }
    }

    /// The sets, in the order of their rows.
    pub fn sets(&self) -> impl Iterator<Item = &dyn DataSet> {
        self.sets.iter().map(Arc::as_ref)
    }

    /// Adds all data to a recipe's inputs.
    pub fn add_to(&self, recipe: Recipe) -> Recipe {
        let recipe = recipe.input("data", self.observations.key);
        let differences = self.sets().filter_map(DataSet::differences);
        differences.fold(recipe, |recipe, pairs| recipe.input("differences", pairs.key))
    }

    /// What a model predicts for every row, given the time of each ray in it.
    pub fn predict(&self, ray_times: &[f64]) -> Vec<f64> {
        Vec::from_iter(self.sets().map(|set| set.predict(ray_times))).concat()
    }

    /// The Jacobian of every row, from that of the rays.
    pub fn jacobian(&self, of_rays: Stored<Matrix>) -> Stored<Matrix> {
        self.sets().fold(of_rays, |earlier, set| set.jacobian(earlier))
    }

    /// How the differential times are fitted, if there are any. `ray_times` are those at the start;
    /// the other lists have a value for each row.
    pub fn fit_of_differences(
        &self,
        ray_times: &[f64],
        [predicted, sigmas, robust_weights]: [&[f64]; 3],
    ) -> Option<DifferenceFit> {
        let (set, differences) = self.sets().find_map(|set| Some((set, set.differences()?)))?;
        let Observations { times, roles, .. } = &*self.observations;
        let singles = |all: &[f64]| all[set.rows()].iter().map(|&value| value as f32).collect();
        let before = times[set.rows()].iter().zip(set.predict(ray_times));
        Some(DifferenceFit {
            differences: differences.clone(),
            roles: roles[set.rows()].into(),
            before: before.map(|(observed, predicted)| (observed - predicted) as f32).collect(),
            residuals: set.rows().map(|row| times[row] - predicted[row]).collect(),
            sigmas: singles(sigmas),
            weights: singles(robust_weights),
        })
    }
}
