//! The search for a Moho, where far picks may be Pn.

use crate::guess::Guess;
use crate::joint::JointFit;
use crate::nodes::Nodes;
use crate::prior::ProfilePrior;
use crate::survey::UsedPicks;

/// The picks on which each depth is tried.
const SAMPLE: usize = 2000;

/// The expected rise of `ln v` at the Moho, and the least that is believed.
const STEP: f64 = 0.2;
const MIN_STEP: f64 = 0.08;

/// The fall of the negative log-posterior that calls for a mantle.
const MIN_GAIN: f64 = 3.0;

/// The nodes and the prior's mean of the best crust over a mantle, if it fits clearly better than a crust alone.
pub(crate) fn search(
    survey: &UsedPicks,
    nodes: &Nodes,
    guess: &Guess,
) -> Option<(Nodes, Vec<f64>)> {
    let (top, reach) = (nodes.depths[0], survey.distance(0.99));
    // The crust holds most events, and Pn overtakes Pg only beyond some four times its thickness.
    let thinnest = (1.1 * (survey.event_depth(0.75) - top)).max(reach / 40.0);
    let thinnest = thinnest.max(nodes.depths[1] - top);
    let thickest = reach / 4.0;
    if thinnest >= thickest {
        return None;
    }
    let events = survey.sample(SAMPLE);
    let fit = |nodes: Nodes| {
        let mean = mean(&nodes, guess);
        let prior = ProfilePrior::new(survey, &nodes, &mean, false);
        let mut fit = JointFit::new(survey, &events, nodes, prior, &mean);
        fit.refine(5);
        fit
    };
    let crust = fit(nodes.clone());
    let trial = |thickness: f64| {
        let fit = fit(nodes.with_moho(top + thickness));
        (fit.cost(&crust.noise), thickness, fit)
    };
    let count = ((thickest / thinnest).ln() / 0.35).ceil() as i32;
    let mut factor = (thickest / thinnest).powf(1.0 / f64::from(count));
    let trials = (0..count).map(|k| trial(thinnest * factor.powf(f64::from(k) + 0.5)));
    let mut best = trials.min_by(|a, b| a.0.total_cmp(&b.0))?;
    let needed = crust.cost(&crust.noise) - MIN_GAIN;
    if best.0 > needed + 5.0 * MIN_GAIN {
        return None;
    }
    for _ in 0..2 {
        factor = factor.sqrt();
        for other in [best.1 / factor, best.1 * factor].map(trial) {
            if other.0 < best.0 {
                best = other;
            }
        }
    }
    let (cost, _, fit) = best;
    let moho = fit.nodes.moho?;
    let step = fit.profile()[moho + 1] - fit.profile()[moho];
    (cost < needed && step > MIN_STEP).then(|| (fit.nodes.clone(), mean(&fit.nodes, guess)))
}

fn mean(nodes: &Nodes, guess: &Guess) -> Vec<f64> {
    let mut profile = guess.profile(nodes);
    if let Some(moho) = nodes.moho {
        profile[moho + 1..nodes.len()].iter_mut().for_each(|ln_v| *ln_v += STEP);
    }
    profile
}
