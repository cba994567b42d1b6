//! Which rows a rank holds. The leader scatters the picks, and gathers what the results show of them.
//!
//! Where the solver or the data tie rows together, every rank holds all picks, and only the rays are divided.

use anyhow::{Context as _, Result};
use artifact::{Geometry, Observations, Ranks, RowShare, Solution, Store, Stored, Velocity};
use invert::Problem;
use model::Grid;
use serde::{Deserialize, Serialize};

use super::earth::World;
use super::survey::Survey;
use super::tracing::Tracing;
use crate::context::Context;
use crate::settings::Settings;

/// Each rank takes a copy of a matrix of up to so many bytes, and then solves jobs of its own. The second
/// limit holds where it has all picks anyway.
const COPIED_BYTES: [u64; 2] = [1 << 27, 1 << 30];

/// What a rank needs to trace its pairs.
#[derive(Serialize, Deserialize)]
struct RankShare {
    /// [`ResolvedSections`] as TOML, for the settings leave out what is not set.
    resolved: String,
    rows: usize,
    geometry: Stored<Geometry>,
    velocity: Stored<Velocity>,
    truth: Option<Stored<Vec<f64>>>,
    world: World,
    grid: Grid,
}

/// The sections whose defaults follow from the survey, as far as the later stages read them.
#[derive(Serialize, Deserialize)]
struct ResolvedSections {
    raytrace: raytrace::Settings,
    invert: invert::Settings,
}

/// The ranks that divide the picks: all of them, or each for itself if rows are tied together.
pub(super) fn holders(context: Context, Settings { data, invert, .. }: &Settings) -> Ranks {
    let is_tied = invert.ties_rows() || data.has_differences() || data.is_matrix();
    if is_tied { Ranks::default() } else { context.ranks.clone() }
}

/// The survey with this rank's pairs and no observations, and how those are traced. The leader of
/// the `holders` has the `whole`.
pub(super) fn scatter(
    context: Context,
    holders: &Ranks,
    given: &Settings,
    whole: Option<(&Survey, &Grid)>,
) -> Result<(Survey, Tracing)> {
    let RankShare { resolved, rows, geometry, velocity, truth, world, grid } =
        holders.scatter(|rank| {
            let (Survey { settings, geometry, velocity, truth, world, .. }, grid) =
                whole.context("the leader has no survey")?;
            let (rows, Settings { raytrace, invert, .. }) =
                (geometry.pairs.len(), settings.clone());
            Ok(RankShare {
                resolved: toml::to_string(&ResolvedSections { raytrace, invert })?,
                rows,
                geometry: RowShare::new(holders, rows)?.pairs_of(rank, geometry),
                velocity: velocity.clone(),
                truth: truth.clone(),
                world: world.clone(),
                grid: grid.clone(),
            })
        })?;
    let ResolvedSections { raytrace, invert } = toml::from_str(&resolved)?;
    let settings = whole.map_or(given, |(survey, _)| &survey.settings);
    let settings =
        Settings { raytrace, invert, grid: settings.grid.with_grid(&grid), ..settings.clone() };
    let tracing = Tracing::new(world.clone(), grid, [context.ranks, holders], rows)?;
    let observations = Stored::by_content(Observations::default());
    let own =
        Survey { settings, geometry, observations, world, velocity, truth, true_events: None };
    Ok((own, tracing))
}

/// The store for results that have a value for each of the rows that `picks` divide.
pub(super) fn store_of_rows(context: Context, picks: &RowShare) -> Store {
    if picks.is_whole() {
        context.shared_store()
    } else {
        context.store.divided_among(&picks.ranks)
    }
}

/// A problem for independent jobs, with all rows in each rank if they are few or `needed`.
pub(super) fn for_jobs(
    Context { store, ranks, .. }: Context,
    picks: &RowShare,
    problem: &Problem,
    needed: bool,
) -> Result<Problem> {
    let (a, most) = (&problem.matrix.a, COPIED_BYTES[usize::from(needed || picks.is_whole())]);
    let most = store.memory_limit().map_or(most, |limit| most.min(limit / 4));
    // A copy would spell out the row of every difference.
    let is_copied =
        ranks.size() > 1 && 8 * a.nonzeros() as u64 <= most && a.differences().is_none();
    if !(is_copied || needed) {
        return Ok(problem.clone());
    }
    let joined = Problem {
        geometry: problem.geometry.as_ref().map(|own| picks.all_pairs(own)).transpose()?,
        observations: picks.all_observations(&problem.observations)?,
        matrix: matrix_build::joined(picks, problem.matrix.clone())?,
        times: picks.all_times(&problem.times, true)?,
        ..problem.clone()
    };
    if !is_copied {
        return Ok(joined);
    }
    Ok(Problem { matrix: matrix_build::copied(&joined.matrix), replicas: ranks.clone(), ..joined })
}

/// A solution with the rows that this rank has of a problem [`for_jobs`].
pub(super) fn in_rows_of(
    problem: &Problem,
    picks: &RowShare,
    solution: &Stored<Solution>,
) -> Result<Stored<Solution>> {
    match problem.matrix.a.division() {
        Some(_) => Ok(solution.clone()),
        None => picks.whole_solution(solution, true),
    }
}
