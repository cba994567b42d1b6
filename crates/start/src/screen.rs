//! Sets aside the picks, the events and the stations that no 3-D model could fit.

use artifact::{Note, Role};
use model::statistics::rounded;
use rayon::prelude::*;

use crate::Task;
use crate::locate::{ENOUGH_PICKS, Locator};
use crate::stations::{self, Residual, Unfitted, WILD_SCALES};
use crate::survey::Shift;

/// Above this fraction of the used picks, the note is a warning.
const MANY: f64 = 0.05;

/// The reason to set a row aside if its residual is far beyond what 3-D structure could explain.
const WILD_RESIDUAL: &str = "wild_residual";
/// The reason if no hypocentre fits most picks of its event.
const UNLOCATABLE_EVENT: &str = "unlocatable_event";
/// The reason if no delay fits most picks of its shot.
const UNFITTED_SHOT: &str = "unfitted_shot";
/// The reason if no delay and no place nearby fit most picks of its station and phase.
const UNFITTED_STATION: &str = "unfitted_station";

/// What is set aside.
pub(crate) struct Screening {
    /// For each row, why it is set aside, if it is.
    reasons: Vec<Option<&'static str>>,
    /// The rows that go with their station.
    pub of_stations: Vec<usize>,
    /// For each event, whether all its picks go.
    pub is_lost: Vec<bool>,
    remarks: Vec<Note>,
}

/// Judges the used and the held-out picks alike. Only the used ones decide on a whole station or event.
pub(crate) fn screen(task: &Task, locator: &Locator, shifts: &[Shift]) -> Screening {
    let (survey, Task { geometry, observations, .. }) = (locator.survey, task);
    let of_event = |(event, shift)| Residual::of_event(locator, event, shift);
    let mut residuals: Vec<Residual> =
        shifts.par_iter().enumerate().flat_map_iter(of_event).collect();
    let mut screening = Screening {
        reasons: vec![None; geometry.pairs.len()],
        of_stations: Vec::new(),
        is_lost: vec![false; shifts.len()],
        remarks: Vec::new(),
    };

    let date = |event: usize| observations.origin_times.get(event).copied().flatten();
    residuals.par_sort_by_key(|own| {
        (own.pick.station, geometry.epoch(own.event as u32), date(own.event))
    });
    let by_station = residuals.par_chunk_by_mut(|a, b| a.pick.station == b.pick.station);
    let unfitted: Vec<_> =
        by_station.filter_map(|own| Some((stations::judge(locator, own)?, &*own))).collect();
    for (fault, own) in unfitted {
        let goes = |own: &&Residual| match &fault {
            Unfitted::Elsewhere(_) => true,
            Unfitted::Phases(phases) => phases.contains(&own.pick.phase),
        };
        screening.of_stations.extend(own.iter().filter(goes).map(|own| own.pick.row));
        screening.remarks.push(remark(task, own[0].pick.station, &fault));
    }
    screening.of_stations.iter().for_each(|&row| screening.reasons[row] = Some(UNFITTED_STATION));

    residuals.retain(|own| screening.reasons[own.pick.row].is_none());
    residuals.par_sort_by_key(|own| own.event);
    for own in residuals.chunk_by(|a, b| a.event == b.event) {
        let (index, used) = (own[0].event, || own.iter().filter(|own| own.is_used));
        let event = &survey.events[index];
        // Any four picks can be fitted, so those left must be more than that to vouch for a place.
        let (count, left) = (used().count(), used().filter(|own| !own.is_wild()).count());
        let scattered = used().filter(|own| own.is_beyond(2.0 * WILD_SCALES)).count();
        let is_unproven = count >= ENOUGH_PICKS && (left <= 4 || 2 * scattered >= count);
        let reason = match event.is_free {
            true => (2 * left < count || is_unproven).then_some(UNLOCATABLE_EVENT),
            false => {
                (event.has_delay && stations::is_unfitted(own.iter())).then_some(UNFITTED_SHOT)
            }
        };
        screening.is_lost[index] = reason.is_some();
        for own in own {
            screening.reasons[own.pick.row] = reason.or(own.is_wild().then_some(WILD_RESIDUAL));
        }
    }

    let (dropped, used) = (screening.count(task, |_| true), survey.picks().count());
    if used == 0 {
        screening.reasons.fill(None);
    } else if 2 * dropped > used {
        screening.reasons.fill(None);
        screening.is_lost.fill(false);
        screening.of_stations.clear();
        screening.remarks = vec![Note::warning(format!(
            "No 1-D model fits {dropped} of the {used} picks, which is too many to set aside. Check the units, the coordinates and the origin times."
        ))];
    }
    screening
}

impl Screening {
    /// The stations that this screening has left out, and all that a `later` one without them has.
    pub(crate) fn followed_by(self, mut later: Self) -> Self {
        self.of_stations.iter().for_each(|&row| later.reasons[row] = Some(UNFITTED_STATION));
        later.remarks.splice(..0, self.remarks);
        later
    }

    /// The used and held-out rows to set aside, in rising order.
    pub(crate) fn rejected(&self) -> Vec<(u32, String)> {
        (0..)
            .zip(&self.reasons)
            .filter_map(|(row, reason)| Some((row, (*reason)?.into())))
            .collect()
    }

    pub(crate) fn notes(&self, task: &Task) -> Vec<Note> {
        let (all, used) =
            (self.count(task, |_| true), task.observations.rows_with(Role::Used).count());
        let lost = self.is_lost.iter().filter(|&&is_lost| is_lost).count();
        let parts = [
            (WILD_RESIDUAL, "for a residual that no 3-D structure explains".into()),
            (UNLOCATABLE_EVENT, format!("with the events that no hypocentre fits ({lost})")),
            (UNFITTED_SHOT, "with the shots that no delay fits".into()),
            (UNFITTED_STATION, "with their stations".into()),
        ];
        let parts = parts.map(|(reason, words)| (self.count(task, |own| own == reason), words));
        let parts =
            parts.iter().filter(|part| part.0 > 0).map(|(count, words)| format!("{count} {words}"));
        let text =
            format!("Set aside {all} of {used} picks: {}.", Vec::from_iter(parts).join("; "));
        let summary = (all > 0).then_some(Note { warning: all as f64 > MANY * used as f64, text });
        self.remarks.iter().cloned().chain(summary).collect()
    }

    /// The number of used picks that are set aside for some reasons.
    fn count(&self, task: &Task, is_counted: impl Fn(&str) -> bool) -> usize {
        let used = task.observations.rows_with(Role::Used);
        used.filter(|&row| self.reasons[row].is_some_and(&is_counted)).count()
    }
}

fn remark(Task { geometry, observations, .. }: &Task, station: usize, fault: &Unfitted) -> Note {
    let name = observations.station_names.get(station).map_or("", |name| name).escape_debug();
    Note::info(match fault {
        Unfitted::Elsewhere(way) => format!(
            "The picks of station {name} fit a place {} {} from where it is listed, and are left out. Check its coordinates.",
            rounded(model::distance(*way, [0.0; 3]), 2),
            geometry.frame.units.length.symbol()
        ),
        Unfitted::Phases(slots) => format!(
            "The {} picks of station {name} fit no place and no delay, and are left out. Check its coordinates and the names of its phases.",
            Vec::from_iter(slots.iter().map(|&slot| geometry.phases()[slot].name())).join(" and ")
        ),
    })
}
