//! The profile from which a fit starts: the given model, or a guess from the picks.

use model::{InputError, SurveyKind};

use crate::guess::Guess;
use crate::joint::JointFit;
use crate::nodes::Nodes;
use crate::prior::ProfilePrior;
use crate::survey::{Event, UsedPicks};
use crate::{Task, given, mantle};

/// The fit of some events from the first profile.
pub(crate) fn fitted<'a>(
    task: &Task,
    survey: &'a UsedPicks,
    events: &'a [&'a Event],
) -> Result<JointFit<'a>, InputError> {
    let (nodes, mean, first) = first_profile(task, survey)?;
    let prior = ProfilePrior::new(survey, &nodes, &mean, task.given.is_some());
    let mut fit = JointFit::new(survey, events, nodes, prior, &first);
    fit.refine(if task.kind == SurveyKind::Earthquakes { 12 } else { 30 });
    Ok(fit)
}

/// The nodes, the mean of the prior, and the profile from which the fit starts.
fn first_profile(
    task: &Task,
    survey: &UsedPicks,
) -> Result<(Nodes, Vec<f64>, Vec<f64>), InputError> {
    let nodes = Nodes::new(survey);
    let (nodes, first) = match task.given {
        Some(given) => given::profile(survey, given, nodes)?,
        None => {
            let guess = Guess::new(survey, &nodes);
            let is_deep = task.kind == SurveyKind::Earthquakes;
            let layered = is_deep.then(|| mantle::search(survey, &nodes, &guess)).flatten();
            layered.unwrap_or_else(|| (nodes.clone(), guess.profile(&nodes)))
        }
    };
    let mut mean = first.clone();
    if task.kind == SurveyKind::Refraction && task.given.is_none() {
        // Rays need a gradient to start diving, but the prior must not carry one on below them.
        mean[..nodes.len()].fill(first[nodes.len() / 2]);
    }
    Ok((nodes, mean, first))
}
