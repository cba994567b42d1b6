//! Depths and heights in metres that were read as kilometres, or the reverse.

use artifact::Note;
use model::statistics::interpolated::{median, quantile};
use model::statistics::rounded;
use model::{InputError, LengthUnit};

use super::evidence::{MUCH_BETTER, Preference, preference, scatter_with};
use super::rays::{gathers, scale_depths};
use crate::Result;
use crate::statistics::sample;
use crate::survey::LocatedPicks;

/// In km: below the deepest earthquake, and below all but those of slabs.
const DEEPEST_SOURCE: f64 = 800.0;
const DEEP_SOURCE: f64 = 50.0;
/// In km: beyond the highest summit and the deepest trench.
const FARTHEST_RECEIVER: f64 = 11.0;
/// What a note begins with if the stations' elevations may be in kilometres.
pub(crate) const LOW_RECEIVERS: &str =
    "All stations stand within 9 m of sea level, to the centimetre.";
const DEEP_SOURCES: &str = "The sources would lie far too deep, so their depths are in metres, and are taken so. In a table, end the column's name in `_m`.";
const SHALLOW_SOURCES: &str = "The times fit much better with the sources a thousand times deeper, so their depths are in kilometres, and are taken so. In a table, end the column's name in `_km`.";
const HIGH_RECEIVERS: &str = "The stations would lie far too high or deep, so their elevations are in metres, and are taken so. In a table, end the column's name in `_m`.";

/// On the globe, takes depths and heights that the Earth has no room for as metres.
pub(super) fn keep_within_earth(survey: &mut LocatedPicks) -> Result<()> {
    if !survey.geographic {
        return Ok(());
    }
    let km = survey.units.length.metres() / 1e3;
    let size = |end: usize, fraction| {
        km * quantile(sample(&survey.picks).map(|pick| survey.ends(pick)[end][2].abs()), fraction)
    };
    let [shallow, usual, deep] = [0.1, 0.5, 0.9].map(|fraction| size(0, fraction));
    let are_high = size(1, 0.5) > FARTHEST_RECEIVER;
    if deep > DEEPEST_SOURCE {
        let files_differ = survey.stride > 0 && shallow < DEEP_SOURCE;
        if usual < DEEP_SOURCE || files_differ || deep > 1e3 * DEEPEST_SOURCE {
            return Err(InputError::in_data(format!(
                "many sources lie {} km or more from sea level, where no earthquake does. It seems that only some depths are in metres, or that this number stands for a missing one",
                rounded(deep, 3)
            )));
        }
        scale_depths(survey, [1e-3, 1.0]);
        survey.notes.push(Note::warning(DEEP_SOURCES));
    }
    if are_high {
        scale_depths(survey, [1.0, 1e-3]);
        survey.notes.push(Note::warning(HIGH_RECEIVERS));
    }
    Ok(())
}

/// Takes the units of depth in which the times of a local survey fit much better.
pub(super) fn settle_units(survey: &mut LocatedPicks) {
    let (rays, km) = (gathers(survey), survey.units.length.metres() / 1e3);
    let sizes = |end: usize| rays.iter().map(move |ray| ray.ends[end][2].abs());
    let (depth, height) = (km * median(sizes(0)), km * quantile(sizes(1), 0.9));
    let in_km = survey.units.length == LengthUnit::Kilometre;
    let is_shallow = depth < 0.1 && depth < 0.01 * km * median(rays.iter().map(|ray| ray.offset));
    let of_sources = match () {
        () if in_km && depth > DEEP_SOURCE => Some((1e-3, DEEP_SOURCES)),
        () if is_shallow && !survey.shots => Some((1e3, SHALLOW_SOURCES)),
        () => None,
    };
    let of_receivers = (in_km && height > FARTHEST_RECEIVER).then_some((1e-3, HIGH_RECEIVERS));
    let factors =
        |changes: &[Option<(f64, &str)>; 2]| changes.map(|one| one.map_or(1.0, |to| to.0));
    // The signs are settled afterwards, so each reading is judged with the better ones.
    let scatter = |changes: &[Option<(f64, &str)>; 2]| {
        let [source, receiver] = factors(changes);
        scatter_with(&rays, [source, receiver]).min(scatter_with(&rays, [source, -receiver]))
    };
    let readings = [[of_sources, None], [None, of_receivers], [of_sources, of_receivers]];
    let judged = readings.iter().filter(|changes| **changes != [None; 2]);
    let best = judged.map(|changes| (scatter(changes), changes)).min_by(|a, b| a.0.total_cmp(&b.0));
    if let Some((_, changes)) = best.filter(|best| best.0 < MUCH_BETTER * scatter(&[None; 2])) {
        scale_depths(survey, factors(changes));
        survey.notes.extend(changes.iter().flatten().map(|(_, text)| Note::warning(*text)));
    }

    let has_centimetres = |z: f64| ((z * km * 1e4).fract() - 0.5).abs() < 0.49;
    if survey.geographic && height < 0.009 && sizes(1).any(has_centimetres) {
        let advice = "In a table, call the column `elevation_km`.";
        let text = if preference(&gathers(survey), [1.0, 1e3]) == Preference::Other {
            scale_depths(survey, [1.0, 1e3]);
            "The times show that their elevations are in kilometres, and they are taken so."
        } else {
            "It may be that their elevations are in kilometres, but they are read as metres."
        };
        survey.notes.push(Note::warning(format!("{LOW_RECEIVERS} {text} {advice}")));
    }
}
