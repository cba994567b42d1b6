//! The geometry of a synthetic survey, as it is and as the inversion is told.

use anyhow::Result;
use artifact::{Geometry, Pair, Recipe, Store, Stored};
use model::{Frame, Grid, InputError, Phase, Point};
use rand::Rng;
use rand_distr::StandardNormal;

use crate::layout::PlacedEnds;
use crate::space::Space;
use crate::{Settings, Stream};

/// The directions tried for a displacement that stays inside the grid.
const MAX_DRAWS: usize = 10_000;

/// The ends of the rays. Both have the same pairs, and are one artifact unless events are displaced.
pub struct SyntheticSurvey {
    /// What the inversion is told.
    pub given: Stored<Geometry>,
    /// Where the data are timed.
    pub actual: Stored<Geometry>,
}

/// Places sources and receivers in the grid's box. Neither phantom nor noise enters the keys.
pub fn survey(
    store: &Store,
    settings: &Settings,
    grid: &Grid,
    frame: Frame,
    seed: u64,
) -> Result<SyntheticSurvey> {
    let (space, layout) = (Space::of(grid), settings.survey.resolved(grid));
    let section = frame.section.map(|line| [line.start, line.direction]);
    let recipe = Recipe::new("survey", 1)
        .setting("survey", &layout)
        .setting("phase", &settings.phase)
        .setting("box", &space)
        .setting("frame", &(frame.units, frame.origin, section))
        .setting("seed", &layout.has_earthquakes().then_some(seed));
    let actual = store.get_or_build(&recipe, || {
        let plan = layout.plan(&space, seed)?;
        Ok(geometry(plan, &settings.phases(), frame, !layout.has_earthquakes()))
    })?;
    if settings.displace == 0.0 {
        return Ok(SyntheticSurvey { given: actual.clone(), actual });
    }
    let recipe = Recipe::new("displace", 1)
        .setting("displace", &settings.displace)
        .input("geometry", actual.key);
    let given = store.get_or_build(&recipe, || {
        let events = displaced(&actual.events, settings.displace, &space, seed)?;
        Ok(Geometry { events, ..Geometry::clone(&actual) })
    })?;
    Ok(SyntheticSurvey { given, actual })
}

fn geometry(plan: PlacedEnds, phases: &[Phase], frame: Frame, are_shots: bool) -> Geometry {
    let PlacedEnds { sources, receivers, mut pairs } = plan;
    let events = keep_used(sources, &mut pairs, 0);
    let stations = keep_used(receivers, &mut pairs, 1);
    let mut rows = Vec::with_capacity(pairs.len() * phases.len());
    for [event, station] in pairs {
        rows.extend(phases.iter().map(|&phase| Pair { event, station, phase }));
    }
    Geometry {
        frame,
        shots: vec![are_shots; events.len()],
        events,
        stations,
        pairs: rows,
        ..Geometry::default()
    }
}

/// The points that are this `end` of some pair. The pairs are renumbered to match.
fn keep_used(points: Vec<Point>, pairs: &mut [[u32; 2]], end: usize) -> Vec<Point> {
    let mut is_used = vec![false; points.len()];
    pairs.iter().for_each(|pair| is_used[pair[end] as usize] = true);
    let (mut kept, mut numbers) = (Vec::new(), Vec::with_capacity(points.len()));
    for (point, is_used) in points.into_iter().zip(is_used) {
        numbers.push(kept.len() as u32);
        kept.extend(is_used.then_some(point));
    }
    pairs.iter_mut().for_each(|pair| pair[end] = numbers[pair[end] as usize]);
    kept
}

/// Each event moved by `distance` in a random direction that keeps it in the grid.
fn displaced(
    events: &[Point],
    distance: f64,
    space: &Space,
    seed: u64,
) -> Result<Vec<Point>, InputError> {
    let (mut random, axes) = (Stream::Displacements.of(seed), space.axes());
    let mut moved = |event: Point| {
        let mut step = [0.0; 3];
        axes.iter().for_each(|&axis| step[axis] = random.sample(StandardNormal));
        let scale = distance / model::distance(step, [0.0; 3]);
        [0, 1, 2].map(|axis| event[axis] + scale * step[axis])
    };
    let inside = |&event: &Point| (0..MAX_DRAWS).map(|_| moved(event)).find(|&at| space.holds(at));
    let events: Option<_> = events.iter().map(inside).collect();
    events.ok_or_else(|| InputError::setting("synthetic.displace", "moves events out of the grid"))
}
