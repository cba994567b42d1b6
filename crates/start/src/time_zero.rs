//! The search for a time zero so late or so early that a first profile would bend to it.

use model::statistics::{median, quantile};
use model::{InputError, SurveyKind};

use crate::joint::JointFit;
use crate::noise::student;
use crate::survey::{Mends, TIME_ZERO_SCALE, UsedPicks};
use crate::{Task, first_profile};

/// An intercept below this fraction of the median time is left to the fit itself.
const SMALL: f64 = 0.05;
/// The fewest picks that give an intercept, and the most that are looked at for it.
const INTERCEPT_PICKS: [usize; 2] = [12, 200];
/// The picks on which each time zero is tried.
const SAMPLE: usize = 1500;

/// `listed`, or else with the intercept of the times taken off every shot, if that is more probable.
pub(crate) fn searched(task: &Task, listed: Mends) -> Result<Mends, InputError> {
    let survey = UsedPicks::new(task, &listed);
    let is_large = |intercept: &f64| intercept.abs() > SMALL * survey.times[0];
    let Some(intercept) = intercept(&survey).filter(is_large) else { return Ok(listed) };
    let mut late = listed.clone();
    late.shifts.iter_mut().for_each(|shift| shift[3] += intercept);
    let other = UsedPicks::new(task, &late);
    let penalty = student((intercept / (TIME_ZERO_SCALE * survey.times[0])).powi(2), 1.0).0;
    let samples = [survey.sample(SAMPLE), other.sample(SAMPLE)];
    let fits = vec![
        (0.0, first_profile::fitted(task, &survey, &samples[0])?),
        (penalty, first_profile::fitted(task, &other, &samples[1])?),
    ];
    let is_late = JointFit::best(fits).is_some_and(|best| std::ptr::eq(best.survey, &other));
    Ok(if is_late { late } else { listed })
}

/// The time at no distance of the line through the picks of the first phase (Theil 1950; Sen 1968).
/// Along the ground, only the nearest picks lie on a line.
fn intercept(survey: &UsedPicks) -> Option<f64> {
    let picks = || survey.picks().filter(|pick| pick.phase == 0);
    let [least, most] = INTERCEPT_PICKS;
    let fraction = if survey.kind == SurveyKind::Refraction { 0.08 } else { 1.0 };
    let near = quantile(picks().map(|pick| pick.distance), fraction)?;
    let picks = Vec::from_iter(picks().filter(|pick| pick.distance <= near * 1.001));
    let picks = Vec::from_iter(picks.iter().step_by(picks.len() / most + 1));
    let pairs = picks.iter().flat_map(|a| picks.iter().map(move |b| (a, b)));
    let apart = pairs.filter(|(a, b)| b.distance - a.distance > 0.1 * near);
    let slope = median(apart.map(|(a, b)| (b.time - a.time) / (b.distance - a.distance)))?;
    median(picks.iter().map(|pick| pick.time - slope * pick.distance))
        .filter(|_| slope > 0.0 && picks.len() >= least)
}
