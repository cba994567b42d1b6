//! What a catalogue measures, and which of its phases and periods are kept.

use artifact::Measure;
use formats::{Catalogue, Pick, Reading};
use model::{InputError, Route};

use crate::{DataKind, Result, Settings, phases};

/// What a catalogue measures. It keeps the later phases that are wanted, and of surface waves one period.
pub(crate) fn measure(catalogue: &mut Catalogue, settings: &Settings) -> Result<Measure> {
    let refuse = |key: &str, cause: &str| Err(InputError::setting(format!("data.{key}"), cause));
    let measure = match (catalogue.reading, settings.kind) {
        (Reading::SurfaceWave, Some(DataKind::Teleseismic)) => {
            return refuse("picks", "teleseisms need the depths of their events");
        }
        (Reading::Residual, _) => Measure::Residuals,
        (Reading::SurfaceWave, _) | (_, Some(DataKind::SurfaceWaves)) => Measure::SurfaceWaves,
        (_, Some(DataKind::Teleseismic)) => Measure::RelativeTimes,
        _ => Measure::Times,
    };
    if measure != Measure::SurfaceWaves && settings.later_phases.unwrap_or(measure.is_relative()) {
        catalogue.picks.sort_by_key(|pick| pick.line);
    } else {
        let later = catalogue.picks.extract_if(.., |pick| pick.route.is_later_phase());
        phases::count_labels(later, &mut catalogue.other_phases);
    }
    if settings.elevation_corrected.is_some() && measure != Measure::Residuals {
        return refuse("elevation_corrected", "applies to a column `residual`");
    } else if measure.is_relative() && !catalogue.geographic {
        return refuse("picks", "teleseisms need latitudes and longitudes");
    } else if measure == Measure::SurfaceWaves {
        keep_one_period(catalogue, settings)?;
        catalogue
            .picks
            .iter_mut()
            .filter(|pick| pick.route == Route::FIRST)
            .for_each(|pick| pick.route = Route::MINOR_ARC);
        if !catalogue.geographic
            && catalogue.picks.iter().any(|pick| pick.route == Route::MAJOR_ARC)
        {
            return refuse("picks", "major arcs need latitudes and longitudes");
        }
    } else if settings.period.is_some() {
        return refuse("period", "applies to surface waves");
    }
    Ok(measure)
}

/// All periods that a catalogue holds.
pub(crate) fn periods(catalogue: &Catalogue) -> Vec<f64> {
    let mut periods: Vec<f64> = catalogue.sets.iter().filter_map(|set| set.period).collect();
    periods.extend(&catalogue.periods);
    periods.sort_by(f64::total_cmp);
    periods.dedup();
    periods
}

/// The picks of other periods are no more dropped than those of other phases.
fn keep_one_period(catalogue: &mut Catalogue, settings: &Settings) -> Result<()> {
    let (periods, sets) = (periods(catalogue), &catalogue.sets);
    if settings.period.map_or(periods.len() > 1, |wanted| !periods.contains(&wanted)) {
        let cause = format!("must be one of the periods of the picks, which are {periods:?}");
        return Err(InputError::setting("data.period", cause));
    }
    let set = |pick: &Pick| sets.get(usize::from(pick.set)).copied().unwrap_or_default();
    catalogue.picks.retain(|pick| {
        set(pick).period.zip(settings.period).is_none_or(|(own, wanted)| own == wanted)
    });
    let holds = |wave: bool| catalogue.picks.iter().any(|pick| set(pick).is_love == Some(wave));
    if holds(true) && holds(false) {
        return Err(InputError::setting(
            "data.picks",
            "holds both Love and Rayleigh waves: give each a file",
        ));
    }
    Ok(())
}
