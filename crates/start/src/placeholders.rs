//! Depths that a catalogue has fixed, such as 0, 10 or 33 km, and the search for the true ones.
//!
//! The nodes and the first profile come from the catalogue, and the fit keeps much of that profile's
//! gradient. So the depths have to be found before either is chosen.

use artifact::{Geometry, Note, Observations, Role};
use model::offset;
use model::statistics::{median, rounded};
use rayon::prelude::*;

use crate::guess::Guess;
use crate::joint::JointFit;
use crate::nodes::Nodes;
use crate::prior::ProfilePrior;
use crate::survey::{Event, Mends, Shift, UsedPicks};
use crate::{Task, given};

/// A catalogue with no more different depths than this has measured none.
const FEW_DEPTHS: usize = 4;
/// Among more, a placeholder has at least so many events, and so many times as many as the depths beside it.
const MIN_EVENTS: usize = 5;
const MIN_EXCESS: f64 = 4.0;
/// Unless it has this fraction of all events, it has so many more still, which chance gives to none of many depths.
const LARGE_SHARE: f64 = 0.05;
const BEYOND_CHANCE: f64 = 10.0;

/// Above this fraction of the events, placeholders would bend the first profile.
const MANY: f64 = 0.2;

/// The depths that are tried for a whole catalogue, as fractions of the median offset.
const TRIAL_DEPTHS: [f64; 6] = [0.1, 0.2, 0.4, 0.8, 1.6, 3.2];
/// The shapes of [`Guess`] that are tried, the one that most rock has first.
const SHAPES: [[f64; 2]; 6] =
    [[0.2, 6.0], [0.0, 6.0], [0.4, 3.5], [0.4, 10.0], [0.8, 3.5], [0.8, 10.0]];
/// The picks on which each shape is tried.
const SAMPLE: usize = 800;

/// Whether some earthquakes have a depth that the catalogue has fixed.
pub fn has_placeholder_depths(geometry: &Geometry, observations: &Observations) -> bool {
    let is_free = |event: usize| geometry.shots.get(event) != Some(&true);
    !fixed_depths(geometry, observations, is_free).is_empty()
}

/// The catalogue with each placeholder replaced by the depth that the picks call for, and a note of it.
pub(crate) fn searched(task: &Task) -> (Mends, Option<Note>) {
    let Task { geometry, observations, .. } = task;
    let fixed = fixed_depths(geometry, observations, |event| task.is_free(event));
    let is_fixed = |(event, place): (usize, &model::Point)| {
        task.is_free(event) && fixed.iter().any(|depth| depth.0 == place[2])
    };
    let lacks_depth = geometry.events.iter().enumerate().map(is_fixed).collect();
    let listed = Mends { lacks_depth, shifts: vec![Shift::zeros(); geometry.events.len()] };
    if fixed.is_empty() {
        return (listed, None);
    }
    let survey = UsedPicks::new(task, &listed);
    let free = || survey.events.iter().filter(|event| event.is_free && !event.picks.is_empty());
    let (count, all) = (fixed.iter().map(|depth| depth.1).sum::<usize>(), free().count());
    let at_depth = |depth: f64| {
        let mut mends = listed.clone();
        let events = mends.shifts.iter_mut().zip(&survey.events).filter(|own| own.1.lacks_depth);
        events.for_each(|(shift, event)| shift[2] = depth - event.place[2]);
        mends
    };
    let are_many = count as f64 > MANY * all as f64;
    let mends = if are_many {
        let offsets = free()
            .flat_map(|event| event.picks.iter().map(|pick| offset(event.place, pick.receiver)));
        let ground = median(survey.picks().map(|pick| pick.receiver[2])).unwrap_or(0.0);
        let reach = median(offsets).unwrap_or(0.0);
        let trials = TRIAL_DEPTHS.map(|fraction| at_depth(ground + fraction * reach));
        let first = located(task, most_like_the_times(task, trials), &SHAPES[..1]);
        located(task, first, &SHAPES)
    } else {
        let measured = free().filter(|event| !event.lacks_depth).map(|event| event.place[2]);
        at_depth(median(measured).unwrap_or(0.0))
    };
    let depths =
        Vec::from_iter(fixed.iter().take(FEW_DEPTHS).map(|depth| rounded(depth.0, 4).to_string()));
    let text = format!(
        "The catalogue gives {count} of its {all} events a fixed depth ({}{} {}). These are taken as placeholders, and the depths are found from the picks alone.",
        depths.join(", "),
        if fixed.len() > depths.len() { ", …" } else { "" },
        geometry.frame.units.length.symbol()
    );
    (mends, Some(Note { warning: are_many, text }))
}

/// Each depth that far more free events share than rounding explains, with their number, the commonest first.
fn fixed_depths(
    geometry: &Geometry,
    observations: &Observations,
    is_free: impl Fn(usize) -> bool,
) -> Vec<(f64, usize)> {
    let mut has_picks = vec![false; geometry.events.len()];
    for row in observations.rows_with(Role::Used) {
        has_picks[geometry.pairs[row].event as usize] = true;
    }
    let events = (0..has_picks.len()).filter(|&event| has_picks[event] && is_free(event));
    let mut depths = Vec::from_iter(events.map(|event| geometry.events[event][2] + 0.0));
    depths.sort_by(f64::total_cmp);
    let counts = Vec::from_iter(depths.chunk_by(|a, b| a == b).map(|same| (same[0], same.len())));
    let is_fixed = |&k: &usize| {
        let count = counts[k].1;
        if counts.len() <= FEW_DEPTHS {
            return count > 2 || (count, counts.len()) == (2, 1);
        }
        let beside = (k.saturating_sub(3)..counts.len().min(k + 4)).filter(|&other| other != k);
        let usual = median(beside.map(|other| counts[other].1 as f64)).unwrap_or(0.0);
        let is_large = count as f64 > LARGE_SHARE * depths.len() as f64;
        let chance = if is_large { 0.0 } else { BEYOND_CHANCE };
        count >= MIN_EVENTS && count as f64 > MIN_EXCESS * usual + chance
    };
    let mut fixed = Vec::from_iter((0..counts.len()).filter(is_fixed).map(|k| counts[k]));
    fixed.sort_by_key(|depth| std::cmp::Reverse(depth.1));
    fixed
}

/// The trial whose distances are most nearly in proportion to the catalogue's travel times. Whether the
/// origin times fit the placeholders or the truth, that gives velocities of the right size.
fn most_like_the_times(task: &Task, trials: [Mends; 6]) -> Mends {
    let misfit = |mends: Mends| {
        let survey = UsedPicks::new(task, &mends);
        (Guess::scaled(&survey, &Nodes::new(&survey), [SHAPES[0]])[0].0, mends)
    };
    trials.into_iter().map(misfit).min_by(|a, b| a.0.total_cmp(&b.0)).expect("there are trials").1
}

/// Fits a profile of each shape, or else the given model, and locates the events that lack a depth in the best.
fn located(task: &Task, mut mends: Mends, shapes: &[[f64; 2]]) -> Mends {
    let survey = UsedPicks::new(task, &mends);
    let (nodes, sample) = (Nodes::new(&survey), survey.sample(SAMPLE));
    let starts = match task.given {
        Some(given) => Vec::from_iter(given::profile(&survey, given, nodes).map(|own| (0.0, own))),
        None => {
            let guesses = Guess::scaled(&survey, &nodes, shapes.iter().copied()).into_iter();
            guesses.map(|(_, own)| (own.rise, (nodes.clone(), own.profile(&nodes)))).collect()
        }
    };
    let fit = |(rise, (nodes, mean)): (f64, (Nodes, Vec<f64>))| {
        let prior = ProfilePrior::new(&survey, &nodes, &mean, task.given.is_some());
        let mut fit = JointFit::new(&survey, &sample, nodes, prior, &mean);
        fit.refine(8);
        (rise, fit)
    };
    // Where the picks cannot tell shapes apart, the gentlest wins.
    let Some(best) = JointFit::best(starts.into_iter().map(fit).collect()) else { return mends };
    let locator = best.locator(&best.unknowns);
    let locate = |(shift, event): (&mut Shift, &Event)| {
        if event.lacks_depth {
            *shift += locator.locate(event);
        }
    };
    mends.shifts.par_iter_mut().zip(&survey.events).for_each(locate);
    mends
}
