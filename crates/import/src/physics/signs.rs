//! Heights that were read as depths, depths that count upwards, and station delays of the other sign.

use artifact::Note;
use model::statistics::{interpolated::median, range};

use super::evidence::{MUCH_BETTER, Preference, preference, scatter, scatter_with};
use super::rays::{Ray, gathers, scale_depths};
use crate::survey::LocatedPicks;
use crate::topography::STEEPEST_SLOPE;

/// Basins delay the low stations of a network, which a flipped sign would also explain. So a column that
/// says what it is yields only to a reading that leaves less than this fraction of the scatter.
const OVERWHELMING: f64 = 0.25;
/// Sources lie clearly above or below the receivers if by this fraction of the median ray.
const CLEARANCE: f64 = 0.1;
/// So many receivers show whether they hang in boreholes.
const RECEIVERS: usize = 200;
const NAME_IT: &str = "z is positive downwards; call the column `receiver_elevation` if it is a height, and `receiver_depth` if not.";

/// The times tell only whether the two ends' signs agree. That sources lie in the ground tells the rest.
pub(super) fn settle_vertical(survey: &mut LocatedPicks, are_shots: bool) {
    let rays = gathers(survey);
    let depth = median(rays.iter().map(|ray| ray.ends[0][2]));
    let [highest, lowest] = range(rays.iter().map(|ray| ray.ends[1][2]));
    let clearance = CLEARANCE * median(rays.iter().map(Ray::length));
    let on_ground = survey.geographic || receivers_lie_on_ground(&rays);
    let gain = scatter_with(&rays, [1.0, -1.0]) / scatter_with(&rays, [1.0; 2]);
    let preferred = preference(&rays, [1.0, -1.0]);
    let is_flipped = preferred == Preference::Other;

    let may_be_heights = survey.z_assumed && !are_shots && highest >= 0.0 && lowest > 0.0;
    let is_aloft = !are_shots && depth < highest.min(0.0) && (survey.geographic || highest <= 0.0);
    let is_in_air = !are_shots && on_ground && -depth > highest.abs().max(lowest.abs()) + clearance;
    let (factors, text) = if is_in_air && may_be_heights && !is_flipped {
        let text = "The sources would lie in the air and all receivers below sea level, so z is a height, and is taken so. Call the columns `source_elevation` and `receiver_elevation`.";
        ([-1.0; 2], text.into())
    } else if is_in_air && (is_flipped || is_aloft && preferred != Preference::AsRead && gain < 1.1)
        || is_flipped && gain < OVERWHELMING && depth < 0.0 && !on_ground
    {
        let text = "The sources would lie above the receivers and above sea level, so the sign of their depth is flipped, and is taken the other way. z is positive downwards.";
        ([-1.0, 1.0], text.into())
    } else if is_flipped && may_be_heights && depth > lowest {
        let text = "Every receiver would lie below sea level, and the times fit better with its z as a height, so it is taken as one.";
        ([1.0, -1.0], format!("{text} {NAME_IT}"))
    } else if is_flipped && gain < OVERWHELMING {
        let text = "The times fit far better with the sign of the receivers' z flipped, so elevations were read as depths or the reverse, and it is taken the other way.";
        ([1.0, -1.0], format!("{text} {NAME_IT}"))
    } else if is_aloft {
        let text = "Most sources lie above the receivers and above sea level. It may be that the sign of their depth is flipped: z is positive downwards.";
        ([1.0; 2], text.into())
    } else if gain < MUCH_BETTER {
        let text = "The times fit much better with the sign of the receivers' z flipped. It may be that elevations were read as depths.";
        ([1.0; 2], format!("{text} {NAME_IT}"))
    } else if may_be_heights && depth > lowest + clearance {
        let verdict = match preferred {
            Preference::AsRead => "The times fit better with it as a depth",
            _ => "The times cannot tell, and it is taken as a depth",
        };
        let text = "Every receiver lies below sea level, so its z may be a height.";
        ([1.0; 2], format!("{text} {verdict}. {NAME_IT}"))
    } else {
        return;
    };
    scale_depths(survey, factors);
    survey.notes.push(Note::warning(text));
}

/// Whether no receiver of a survey in x and y lies more steeply below another than ground can slope.
fn receivers_lie_on_ground(rays: &[Ray]) -> bool {
    let step = rays.len().div_ceil(RECEIVERS).max(1);
    let places = Vec::from_iter(rays.iter().step_by(step).map(|ray| ray.ends[1]));
    let slack = 0.01 * median(rays.iter().map(Ray::length));
    places.iter().all(|a| {
        places.iter().all(|b| (a[2] - b[2]).abs() <= STEEPEST_SLOPE * model::offset(*a, *b) + slack)
    })
}

/// Adds the stations' delays, if the times fit much better so than with them subtracted.
pub(super) fn settle_delays(survey: &mut LocatedPicks) {
    let rays = gathers(survey);
    let [added, subtracted] = [1.0, -1.0].map(|sign| {
        scatter(
            rays.iter().map(|ray| [ray.length(), ray.pick.time + sign * survey.delay(&ray.pick)]),
        )
    });
    if added < MUCH_BETTER * subtracted {
        survey.delays.iter_mut().flatten().flatten().for_each(|delay| *delay = -*delay);
        survey.notes.push(Note::warning(
            "The times fit much better with the station delays added than subtracted, so their sign is flipped, and they are added.",
        ));
    }
}
