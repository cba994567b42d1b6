//! The check of physics, before any work: whether units, signs and clocks are what they were read as.
//!
//! Where the data leave one reading, it is taken, with a warning that says so. Where they leave
//! several or none, they are refused with the cause. What may well be right as read is only warned of.

mod clocks;
mod datum;
mod depths;
mod evidence;
mod hemispheres;
mod layers;
mod lines;
mod moveout;
mod rays;
mod signs;
mod speeds;
mod velocities;

use artifact::Measure;

pub(crate) use depths::LOW_RECEIVERS;
pub(crate) use layers::checked_layers;
pub(crate) use speeds::usual_units;
pub use velocities::ApparentSpeeds;
pub(crate) use velocities::{check_volume, warning_of_reference};

use crate::survey::LocatedPicks;
use crate::{Result, Settings, Shots};

/// Mends or refuses the picks of one data set. Each step relies on those before it.
pub(crate) fn check(survey: &mut LocatedPicks, settings: &Settings) -> Result<()> {
    let is_local = survey.measure == Measure::Times && settings.later_phases != Some(true);
    if survey.measure != Measure::SurfaceWaves {
        depths::keep_within_earth(survey)?;
    }
    if survey.measure == Measure::Residuals {
        return moveout::check_residuals(survey);
    }
    clocks::remove_time_zones(survey);
    clocks::refuse_negative_times(survey)?;
    if survey.measure != Measure::SurfaceWaves {
        hemispheres::refuse_mirror_image(survey)?;
    }
    if is_local {
        depths::settle_units(survey);
        signs::settle_vertical(survey, survey.shots || settings.shots == Some(Shots::All(true)));
        survey.notes.extend(datum::warning(survey));
    }
    speeds::settle_units(survey, settings)?;
    if is_local {
        if settings.station_delays {
            signs::settle_delays(survey);
        }
        survey.notes.extend(clocks::warning_of_rounding(survey));
        lines::refuse_separate(survey, &settings.picks)?;
    }
    Ok(())
}
