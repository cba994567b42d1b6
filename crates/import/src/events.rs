//! The rows of each event, and the selection of events by them.

use artifact::Geometry;
use model::InputError;

use crate::{Result, Settings};

/// Calls `visit` with the rows of each event, in the order of the events and of the file.
pub(crate) fn for_each_event(geometry: &Geometry, mut visit: impl FnMut(&[u32])) {
    let mut ends = vec![0; geometry.events.len() + 1];
    geometry.pairs.iter().for_each(|pair| ends[pair.event as usize + 1] += 1);
    (1..ends.len()).for_each(|event| ends[event] += ends[event - 1]);
    let mut rows = vec![0; geometry.pairs.len()];
    for (pair, row) in geometry.pairs.iter().zip(0..) {
        rows[ends[pair.event as usize]] = row;
        ends[pair.event as usize] += 1;
    }
    let mut start = 0;
    for &end in &ends[..geometry.events.len()] {
        visit(&rows[start..end]);
        start = end;
    }
}

/// For each event, the limit on picks or on the azimuthal gap that its usable rows break, if any.
pub(crate) fn poorly_seen(
    geometry: &Geometry,
    settings: &Settings,
    usable: impl Fn(usize) -> bool,
) -> Result<Vec<Option<&'static str>>> {
    if settings.max_gap.is_some() && geometry.frame.section.is_some() {
        return Err(InputError::setting("data.max_gap", "has no meaning on a line"));
    }
    let mut reasons = Vec::with_capacity(geometry.events.len());
    for_each_event(geometry, |rows| {
        let rows = rows.iter().map(|&row| row as usize).filter(|&row| usable(row));
        reasons.push(if settings.min_picks.is_some_and(|least| rows.clone().count() < least) {
            Some("too_few_picks")
        } else {
            settings
                .max_gap
                .filter(|&widest| azimuthal_gap(geometry, rows) > widest)
                .map(|_| "gap_too_wide")
        });
    });
    Ok(reasons)
}

/// The widest angle, in degrees, in which the source of these rows sees no receiver.
fn azimuthal_gap(geometry: &Geometry, rows: impl Iterator<Item = usize>) -> f64 {
    let steps =
        rows.map(|row| geometry.ends(row)).map(|[from, to]| [to[0] - from[0], to[1] - from[1]]);
    let mut azimuths: Vec<f64> = steps
        .filter(|step| *step != [0.0; 2])
        .map(|[east, north]| east.atan2(north).to_degrees())
        .collect();
    azimuths.sort_by(f64::total_cmp);
    let around =
        azimuths.first().zip(azimuths.last()).map_or(360.0, |(first, last)| first + 360.0 - last);
    azimuths.windows(2).map(|pair| pair[1] - pair[0]).fold(around, f64::max)
}
