//! Which rows a rank holds. The leader deals the picks out, and collects what the results show of them.
//!
//! Where the solver or the data tie rows together, every rank holds all picks, and only the rays are divided.

use anyhow::{Context as _, Result};
use artifact::{Geometry, Key, Matrix, Observations, Solution};
use artifact::{Store, Stored, Times, Velocity};
use invert::Problem;
use model::Grid;
use serde::{Deserialize, Serialize};

use super::earth::World;
use super::survey::Survey;
use super::{Driver, Inverted};
use crate::cluster::{Part, copied};
use crate::settings::Settings;

/// Each rank takes a copy of a matrix of up to so many bytes, and then solves jobs of its own. The second
/// limit holds where it has all picks anyway.
const COPIED_BYTES: [u64; 2] = [1 << 27, 1 << 30];

/// What a rank needs to trace its pairs.
#[derive(Serialize, Deserialize)]
struct Dealt {
    /// [`Chosen`] as TOML, for the settings leave out what is not set.
    chosen: String,
    rows: usize,
    geometry: (Key, Geometry),
    velocity: (Key, Velocity),
    truth: Option<(Key, Vec<f64>)>,
    world: World,
    grid: Grid,
}

/// The sections whose defaults follow from the survey, as far as the later stages read them.
#[derive(Serialize, Deserialize)]
struct Chosen {
    raytrace: raytrace::Settings,
    invert: invert::Settings,
}

/// An inversion as its independent jobs see it.
pub(super) struct Jobs {
    pub(super) store: Store,
    pub(super) problem: Problem,
}

impl Driver<'_> {
    /// Whether each rank will hold its own picks alone.
    pub(super) fn divides(&self, Settings { data, invert, .. }: &Settings) -> bool {
        let is_tied = invert.ties_rows() || data.has_differences() || data.is_matrix();
        self.context.cluster.size() > 1 && !is_tied
    }

    /// The survey with this rank's pairs and no observations, and the grid. The leader has the `whole`.
    pub(super) fn deal(
        &self,
        given: &Settings,
        whole: Option<(&Survey, &Grid)>,
    ) -> Result<(Survey, Grid)> {
        let cluster = self.context.cluster;
        let dealt = cluster.of_leader(|rank| {
            let (Survey { settings, geometry, velocity, truth, world, .. }, grid) =
                whole.context("the leader has no survey")?;
            let (rows, Settings { raytrace, invert, .. }) =
                (geometry.pairs.len(), settings.clone());
            let part = cluster.part_of(rows)?.context("one rank has nothing to deal")?;
            Ok(Dealt {
                chosen: toml::to_string(&Chosen { raytrace, invert })?,
                rows,
                geometry: (geometry.key, part.cut(geometry, rank)),
                velocity: (velocity.key, Velocity::clone(velocity)),
                truth: truth.as_ref().map(|truth| (truth.key, truth.to_vec())),
                world: world.clone(),
                grid: grid.clone(),
            })
        })?;
        self.part.replace(cluster.part_of(dealt.rows)?);
        let Chosen { raytrace, invert } = toml::from_str(&dealt.chosen)?;
        let settings = whole.map_or(given, |(survey, _)| &survey.settings).clone();
        let own = Survey {
            settings: Settings { raytrace, invert, ..settings },
            geometry: Stored::in_memory(dealt.geometry.0, dealt.geometry.1),
            observations: Stored::by_content(Observations::default()),
            world: dealt.world,
            velocity: Stored::in_memory(dealt.velocity.0, dealt.velocity.1),
            truth: dealt.truth.map(|(key, truth)| Stored::in_memory(key, truth)),
            true_events: None,
        };
        Ok((own, dealt.grid))
    }

    /// This rank's part, once the picks have been dealt.
    pub(super) fn part(&self) -> Option<Part> {
        self.part.borrow().clone()
    }

    /// Keys what has a value for each row by its content in all ranks.
    pub(super) fn by_rows<T: Serialize>(&self, value: T) -> Result<Stored<T>> {
        let mine = Stored::by_content(value);
        self.part().map_or(Ok(mine.clone()), |part| part.together(mine))
    }

    /// The store for solutions, which have a value for each row.
    pub(super) fn store_of_solutions(&self) -> Store {
        self.part()
            .map_or_else(|| self.context.shared_store(), |part| part.store(self.context.store))
    }

    /// In the leader, the values of all rows.
    pub(super) fn collected(&self, mine: Vec<f64>) -> Result<Vec<f64>> {
        if self.part().is_some() { self.context.cluster.collected(&mine) } else { Ok(mine) }
    }

    /// The same for times.
    pub(super) fn collected_times(&self, mine: &Stored<Times>) -> Result<Stored<Times>> {
        let Some(_) = self.part() else { return Ok(mine.clone()) };
        Ok(Stored::by_content(Times { times: self.collected(mine.times.clone())? }))
    }

    /// The problem for independent jobs, with all rows in each rank if they are few or `needed`.
    pub(super) fn for_jobs(&self, problem: &Problem, needed: bool) -> Result<Jobs> {
        let (cluster, store, part) = (self.context.cluster, self.context.store, self.part());
        let (Matrix { a, .. }, most) =
            (&*problem.matrix, COPIED_BYTES[usize::from(needed || part.is_none())]);
        let most = store.memory_limit().map_or(most, |limit| most.min(limit / 4));
        // A copy would spell out the row of every difference.
        let scatters =
            cluster.size() > 1 && 8 * a.nonzeros() as u64 <= most && a.differences().is_none();
        let mut problem = match part.filter(|_| scatters || needed) {
            Some(part) => part.joined_problem(problem)?,
            None => problem.clone(),
        };
        if scatters {
            problem.matrix = copied(&problem.matrix);
        }
        Ok(Jobs { store: cluster.shared(store, scatters), problem })
    }

    /// The same for the appraisal of a model, with its solution in those rows.
    pub(super) fn for_appraisal(
        &self,
        Inverted { problem, solution, .. }: &Inverted,
        needed: bool,
    ) -> Result<(Jobs, Stored<Solution>)> {
        let jobs = self.for_jobs(problem, needed)?;
        let joined = self.part().filter(|_| jobs.problem.matrix.a.division().is_none());
        Ok((jobs, joined.map_or(Ok(solution.clone()), |part| part.whole_solution(solution, true))?))
    }
}
