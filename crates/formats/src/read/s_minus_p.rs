//! Turns times of S-P into times of S.

use std::collections::HashMap;

use model::{Note, Phase, Route};

use super::phase::AFTER_P;
use super::{Catalogue, Pick, Quality, Sensor};

/// An event, and the station and the network at which it was picked, on any channel.
pub(super) type Site<'a> = (u32, &'a str, &'a str);

pub(super) fn site<'a>(pick: &Pick, sensors: &'a [Sensor]) -> Site<'a> {
    let codes = sensors[pick.sensor as usize].codes();
    (pick.event, codes.station, codes.network)
}

/// The first of the picks of a direct wave at each site.
pub(super) fn direct_picks<'a>(
    picks: &[Pick],
    sensors: &'a [Sensor],
    phase: Phase,
) -> HashMap<Site<'a>, Pick> {
    let is_direct = |pick: &&Pick| {
        (pick.phase, pick.route) == (Some(phase), Route::FIRST) && pick.branch != AFTER_P
    };
    picks.iter().rev().filter(is_direct).map(|pick| (site(pick, sensors), *pick)).collect()
}

/// Adds its P to each S-P; without one it has no time. One beside a pick of S only repeats that.
pub(super) fn add_p_times(catalogue: &mut Catalogue) {
    let Catalogue { picks, sensors, .. } = catalogue;
    if picks.iter().all(|pick| pick.branch != AFTER_P) {
        return;
    }
    let [of_p, of_s] = [Phase::P, Phase::S].map(|phase| direct_picks(picks, sensors, phase));
    let is_usable = |pick: &Pick| {
        pick.time > 0.0 && !matches!(pick.quality, Quality::Rejected | Quality::Weight(0.0))
    };
    let (mut added, mut alone, mut repeated) = (0, 0, 0);
    picks.retain_mut(|pick| {
        if pick.branch != AFTER_P {
            return true;
        } else if of_s.get(&site(pick, sensors)).is_some_and(is_usable) {
            repeated += 1;
            return false;
        }
        let p = of_p.get(&site(pick, sensors)).map(|p| p.time).filter(|time| *time > 0.0);
        *(if p.is_some() { &mut added } else { &mut alone }) += 1;
        let time = p.filter(|_| pick.time > 0.0).map_or(f64::NAN, |p| p + pick.time);
        (pick.time, pick.branch) = ((time * 1e9).round() / 1e9, 0);
        true
    });
    catalogue.tell(
        added,
        Note::info,
        "times of S are S-P, and were added to the time of P at their station.",
    );
    catalogue.tell(
        alone,
        Note::info,
        "times of S-P have no time of P at their station, and cannot be used.",
    );
    catalogue.tell(
        repeated,
        Note::info,
        "times of S-P repeat the picks of P and S at their station, and do not count again.",
    );
}
