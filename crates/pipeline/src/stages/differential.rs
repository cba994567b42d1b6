//! The data map with differential times: a row for each ray's pick, and then one for each difference.
//!
//! Rays, start and report see the picks' rows alone. The solves and the appraisal see all.

use std::ops::Range;
use std::sync::Arc;

use anyhow::Result;
use artifact::{DifferenceKind, Differences, Geometry, Measure, Observations, Role};
use artifact::{Solution, Stored};
use invert::Problem;
use model::{InputError, distance};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::Driver;
use super::survey::Survey;
use crate::Stage;

/// Keeps the choice of held-out differences apart from all else that is drawn from the same seed.
const STREAM: u64 = u64::from_be_bytes(*b"hold-dif");

/// The differences of a survey, with the observations of all rows.
#[derive(Clone)]
pub(super) struct DataSpace {
    pub(super) differences: Stored<Differences>,
    /// Counted from the origin times at the start of the passes.
    pub(super) observations: Stored<Observations>,
}

impl Driver<'_> {
    /// Reads the differential times, and adds their rays to the survey.
    pub(super) fn with_differences(
        &self,
        survey: Survey,
    ) -> Result<(Survey, Option<Stored<Differences>>)> {
        let Survey { settings, geometry, observations, world, .. } = &survey;
        let data = settings.data.of_differences();
        if !data.has_differences() {
            return Ok((survey, None));
        }
        let key =
            if data.differential.is_empty() { "data.neighbours" } else { "data.differential" };
        if world.measure != Measure::Times || world.has_fixed_rays() {
            return Err(InputError::setting(key, "needs local or regional travel times").into());
        } else if !settings.invert.is_matern() {
            let cause = "needs invert.prior = \"matern\", under which the noise of each kind of data is estimated";
            return Err(InputError::setting(key, cause).into());
        } else if data.differential.is_empty() {
            return Ok((survey, Some(Stored::by_content(Differences::default()))));
        }
        let inputs = self.inputs.named(data.named_files());
        self.context.progress.start("reading differential times", 1);
        let read =
            import::read_differences(self.context.store, data, &inputs, geometry, observations)?;
        self.context.progress.advance(1);
        self.log().charge(Stage::Import, &read);
        self.note(&read.notes);
        let (geometry, observations) = import::with_added_rays(geometry, observations, &read);
        Ok((Survey { geometry, observations, ..survey }, Some(read)))
    }

    /// `first` has the screened picks. `origins` is what the start has added to each event's origin time.
    pub(super) fn data_space(
        &self,
        data: &import::Settings,
        mut differences: Stored<Differences>,
        first: &Problem,
        origins: impl Fn(u32) -> f64,
    ) -> DataSpace {
        let geometry = first.geometry.as_deref().expect("differences belong to a survey");
        let between = |rays: &[u32; 2]| {
            let [first, second] = rays.map(|ray| origins(geometry.pairs[ray as usize].event));
            first - second
        };
        if data.neighbours.is_some() {
            let (mut all, read) = (Differences::clone(&differences), differences.rays.len());
            import::formed_differences(data, geometry, &first.observations, &mut all);
            all.times
                .iter_mut()
                .zip(&all.rays)
                .skip(read)
                .for_each(|(time, rays)| *time += between(rays));
            self.note(&all.notes[differences.notes.len()..]);
            differences = Stored::by_content(all);
        }
        let mut all = Observations::clone(&first.observations);
        let Differences { rays, times, sigmas, kinds, .. } = &*differences;
        all.times.extend(times.iter().zip(rays).map(|(time, rays)| time - between(rays)));
        all.sigmas.extend(sigmas.iter().map(|&sigma| f64::from(sigma)));
        all.set_of_row
            .extend(rays.iter().map(|rays| first.observations.set_of_row[rays[0] as usize]));
        let mut random = ChaCha8Rng::seed_from_u64(first.seed);
        random.set_stream(STREAM);
        // A difference of picks would give a held-out pick away.
        let is_held_out = |ray: &u32| first.observations.roles[*ray as usize] == Role::HeldOut;
        all.roles.extend(kinds.iter().zip(rays).map(|(kind, rays)| {
            let is_held_out = match kind {
                DifferenceKind::Correlation => random.random_bool(data.hold_out),
                DifferenceKind::Catalogue => rays.iter().any(is_held_out),
            };
            if is_held_out { Role::HeldOut } else { Role::Used }
        }));
        DataSpace { differences, observations: Stored::by_content(all) }
    }
}

impl DataSpace {
    /// The rows of the differences.
    pub(super) fn rows(&self) -> Range<usize> {
        let all = self.observations.times.len();
        all - self.differences.rays.len()..all
    }

    /// The rows of the two picks, if this row is a catalogue difference.
    pub(super) fn picks_of(&self, row: usize) -> Option<[usize; 2]> {
        let (Differences { rays, kinds, .. }, at) =
            (&*self.differences, row.checked_sub(self.rows().start)?);
        (kinds[at] == DifferenceKind::Catalogue).then(|| rays[at].map(|ray| ray as usize))
    }

    /// The time of each row, from those of the rays.
    pub(super) fn times(&self, of_rays: &[f64]) -> Vec<f64> {
        invert::with_differences(of_rays, &self.differences.rays)
    }

    /// A problem whose times are those of all rows, with the matrix and the observations to match.
    pub(super) fn problem(&self, of_rays: Problem) -> Problem {
        let matrix = invert::differenced(&of_rays.matrix, &self.differences);
        Problem { observations: self.observations.clone(), matrix, ..of_rays }
    }

    /// The distance between the events of each difference.
    pub(super) fn separations(&self, geometry: &Geometry) -> impl Iterator<Item = f64> {
        self.differences.rays.iter().map(|rays| {
            let [first, second] = rays.map(|ray| geometry.ends(ray as usize)[0]);
            distance(first, second)
        })
    }

    /// How the differences are fitted, given the σ and the robust weight of every row.
    pub(super) fn fit(
        &self,
        first: &Problem,
        solution: &Solution,
        sigmas: &[f64],
        weights: &[f64],
    ) -> Arc<report::Differential> {
        let Observations { times, roles, .. } = &*self.observations;
        let singles =
            |values: &[f64]| values[self.rows()].iter().map(|&value| value as f32).collect();
        let before = self.times(&first.times.times);
        Arc::new(report::Differential {
            differences: self.differences.clone(),
            roles: roles[self.rows()].into(),
            before: self.rows().map(|row| (times[row] - before[row]) as f32).collect(),
            residuals: self.rows().map(|row| times[row] - solution.predicted[row]).collect(),
            sigmas: singles(sigmas),
            weights: singles(weights),
        })
    }
}

/// A solution of all rows, with those of the picks alone.
pub(super) fn of_picks(solution: &Stored<Solution>, picks: usize) -> Stored<Solution> {
    if solution.predicted.len() == picks {
        return solution.clone();
    }
    let (predicted, weights) =
        (solution.predicted[..picks].into(), solution.weights[..picks].into());
    Stored::in_memory(solution.key, Solution { predicted, weights, ..Solution::clone(solution) })
}
