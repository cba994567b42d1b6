//! Which cells count as resolved.
//!
//! `R_jj` shrinks with the cells, but `Σ R_jj`, the degrees of freedom in a volume, does not. So all
//! evidence is averaged under a window whose size follows from the survey, and not from the grid.

mod rays;
mod region;
#[cfg(test)]
mod tests;
mod window;

use artifact::{Note, Resolution, Role};
use invert::Problem;
use model::statistics::{quantile, rounded, weighted_median};
use model::{Axis, Earth};
use solvers::EntryMap;

use self::rays::{CoveringRays, MIN_ANGLE};
use self::window::Window;

/// Degrees of freedom in the survey's box. So many per axis are enough, whatever other parts have.
const AMPLE_PER_AXIS: f64 = 5.0;
/// With fewer in that box, the data give a mean and no image.
const MIN_FREEDOM: f64 = 2.0;
const MIN_SCORE: f64 = 0.5;
/// Rays through the window: with any other evidence, with none, and as many as are always enough.
const MIN_RAYS: f64 = 5.0;
const MIN_RAYS_ALONE: f64 = 10.0;
const AMPLE_RAYS: f64 = 100.0;

/// The fraction of a grid's depth that may be resolved under an array. The levels below it take up
/// the delays from beneath the grid. An automatic grid has its padding there.
const CLEAR_OF_FLOOR: f64 = 0.6;

/// What is known of the resolution of each slowness column.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Evidence<'a> {
    /// The diagonal of `R`, and `resolution.threshold` if the user gave it.
    Diagonal(&'a [f64], Option<f64>),
    /// The name of a recovery test, and its scores.
    Scores(&'a str, &'a [f64]),
    /// Nothing but the rays.
    Coverage,
}

/// Whether each slowness column is resolved, and a sentence that says by what rule.
pub(crate) fn mask(problem: &Problem, evidence: Evidence) -> (Vec<bool>, String) {
    let space = &problem.matrix.info.space;
    let hits = fitted_hits(problem);
    match (&space.grid, &problem.geometry, evidence) {
        (None, ..) | (_, None, _) | (.., Evidence::Diagonal(_, Some(_))) => {
            by_cell(&hits, evidence)
        }
        (Some(grid), Some(geometry), _) => {
            let rays = CoveringRays::new(problem, geometry);
            let window = Window::new(space, grid, &rays.length);
            by_region(&window, &rays, &hits, evidence)
        }
    }
}

/// Sets the mask and its rule, by the best evidence that the methods have given. `scales` are those
/// of the prior.
pub(crate) fn apply(
    result: &mut Resolution,
    problem: &Problem,
    threshold: Option<f64>,
    scales: &[f64],
) {
    let field =
        |name: &str| Some(&result.fields.iter().find(|field| field.name == name)?.values[..]);
    let score = |name| Some(Evidence::Scores(name, field(&format!("{name}_score"))?));
    let evidence = field("resolution").map(|diagonal| Evidence::Diagonal(diagonal, threshold));
    let evidence = evidence.or(score("checkerboard")).or(score("spikes"));
    let (mut resolved, rule) = mask(problem, evidence.unwrap_or(Evidence::Coverage));
    // A cell that the prior holds fixed learns nothing from its neighbours.
    resolved.iter_mut().zip(scales).for_each(|(resolved, &scale)| *resolved &= scale != 0.0);
    let ground = problem.geometry.as_ref().and_then(|geometry| geometry.ground.as_ref());
    if let Some((grid, ground)) =
        problem.space().grid.as_ref().zip(ground).filter(|own| own.0.has(Axis::Z))
    {
        for (cell, resolved) in (0..grid.cells()).cycle().zip(&mut resolved) {
            *resolved &= ground.cover(grid.centre(cell)) >= -1e-6 * grid.sides(cell)[2];
        }
    }
    if !resolved.contains(&true) {
        result.notes.push(Note::warning(format!("No cell is resolved. {rule}")));
    }
    (result.resolved, result.rule) = (resolved, rule);
}

/// The number of fitted rays in each slowness column.
fn fitted_hits(problem: &Problem) -> Vec<f64> {
    let (roles, space) = (&problem.observations.roles, &problem.matrix.info.space);
    let fitted: Vec<f64> = roles.iter().map(|&role| f64::from(role == Role::Used)).collect();
    let mut hits = vec![0.0; space.columns()];
    problem.matrix.a.mapped_adjoint(EntryMap::Pattern, &fitted, &mut hits);
    hits.truncate(space.slowness_columns().end);
    hits
}

fn by_region(
    window: &Window,
    rays: &CoveringRays,
    hits: &[f64],
    evidence: Evidence,
) -> (Vec<bool>, String) {
    let (counts, crossing) = (rays.counts(window), rays.crossing(window));
    let at_least = |values: &[f64], least: &dyn Fn(f64) -> f64| -> Vec<bool> {
        let phases = values.chunks(window.cells()).zip(rays.length.chunks(window.cells()));
        let of_phase = |(values, lengths): (&[f64], &[f64])| {
            let pairs = values.iter().copied().zip(lengths.iter().copied());
            let least = least(weighted_median(pairs).unwrap_or(0.0));
            values.iter().map(|&value| value >= least).collect::<Vec<_>>()
        };
        phases.flat_map(of_phase).collect()
    };
    let (passes, condition) = match evidence {
        Evidence::Diagonal(diagonal, _) => {
            let ample = AMPLE_PER_AXIS.powi(window.dimensions());
            let mut freedom = window.density(&diagonal[..hits.len()]);
            freedom.iter_mut().for_each(|density| *density *= window.survey_volume());
            (
                at_least(&freedom, &|usual| (usual / 2.0).min(ample).max(MIN_FREEDOM)),
                format!(
                    "the resolution per volume is at least half its median along the rays (a bound \
                     that is kept between {MIN_FREEDOM} and {ample} degrees of freedom in the \
                     survey's box)"
                ),
            )
        }
        Evidence::Scores(name, scores) => (
            window.mean(&scores[..hits.len()]).iter().map(|&mean| mean >= MIN_SCORE).collect(),
            format!("the mean recovery score for the {name} is at least {MIN_SCORE}"),
        ),
        // Resolution goes about as the root of the coverage, so a quarter stands for the half above.
        Evidence::Coverage => (
            at_least(&counts, &|usual| (usual / 4.0).clamp(MIN_RAYS_ALONE, AMPLE_RAYS)),
            format!(
                "their number is at least a quarter of its median along the rays (a bound that is \
                 kept between {MIN_RAYS_ALONE} and {AMPLE_RAYS})"
            ),
        ),
    };
    let among_rays = window.close(&hits.iter().map(|&hits| hits > 0.0).collect::<Vec<_>>());
    let holds = |j: usize| passes[j] && among_rays[j] && crossing[j] && counts[j] >= MIN_RAYS;
    let mut resolved: Vec<bool> = (0..hits.len()).map(holds).collect();
    resolved.chunks_mut(window.cells()).for_each(|phase| region::tidy(window, phase));
    let unit = rays.geometry.frame.units.length.symbol();
    let mut rule = format!(
        "A cell among the rays counts as resolved if, in a window of {} {unit} about it, at least \
         {MIN_RAYS} fitted rays cross, their directions spread by {MIN_ANGLE}° or more, and \
         {condition}; small islands are then dropped, and small holes filled.",
        window.size()
    );
    let grid = window.grid;
    if grid.has(Axis::Z) && grid.earth() != Earth::Flat && rays.are_teleseismic() {
        let edges = grid.edges(Axis::Z);
        let deepest = edges[0] + CLEAR_OF_FLOOR * (edges[edges.len() - 1] - edges[0]);
        for (column, resolved) in resolved.iter_mut().enumerate() {
            *resolved &= grid.centre(column % grid.cells())[2] <= deepest * (1.0 + 1e-9);
        }
        rule += &format!(
            " No cell below {deepest:.0} {unit} counts, since those take up delays from beneath the grid."
        );
    }
    (resolved, rule)
}

/// Each unknown for itself: for a bare matrix, which has no neighbours, and for a user's threshold.
fn by_cell(hits: &[f64], evidence: Evidence) -> (Vec<bool>, String) {
    let (values, least, condition) = match evidence {
        Evidence::Diagonal(diagonal, given) => {
            let least = given.unwrap_or_else(|| default_threshold(diagonal, hits));
            (diagonal, least, format!("its resolution is at least {least}"))
        }
        Evidence::Scores(name, scores) => {
            let condition = format!("its recovery score for the {name} is at least {MIN_SCORE}");
            (scores, MIN_SCORE, condition)
        }
        Evidence::Coverage => {
            (hits, MIN_RAYS_ALONE, format!("it has at least {MIN_RAYS_ALONE} fitted hits"))
        }
    };
    let resolved = hits.iter().zip(values).map(|(&hits, &value)| hits > 0.0 && value >= least);
    let rule = format!("A cell counts as resolved if a fitted ray crosses it and {condition}.");
    (resolved.collect(), rule)
}

/// 0.1, or for unknowns that are much finer than their kernels a fifth of what the best reach, to one
/// digit. A few degrees of freedom, spread thinly, earn no such allowance.
fn default_threshold(diagonal: &[f64], hits: &[f64]) -> f64 {
    let covered = || diagonal.iter().zip(hits).filter(|(_, hits)| **hits > 0.0).map(|(&r, _)| r);
    if covered().sum::<f64>() < MIN_RAYS {
        return 0.5;
    }
    let least = (quantile(covered(), 0.95).unwrap_or(1.0) / 5.0).clamp(1e-3, 0.1);
    rounded(least, 1)
}
