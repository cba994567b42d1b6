//! Events that have differential times and no picks. Each ray that those name gets a placeholder among
//! the picks, so that its ends are found, selected and laid on the map like any others.

use std::collections::{BTreeSet, HashMap};

use artifact::Note;
use formats::{Catalogue, Options, Pick, Sensor};
use model::{InputError, Phase};

use crate::{Result, Settings};

/// hypoDD reads its ids as numbers, so zeros in front of one mean nothing, and nor does pandas' `.0`.
pub(crate) fn unpadded(name: &str) -> &str {
    let id = name.strip_suffix(".0").unwrap_or(name);
    if id.bytes().all(|byte| byte.is_ascii_digit()) { id.trim_start_matches('0') } else { name }
}

/// The events of `data.events`, with their origin times if those can be read.
pub(crate) fn listed_events(settings: &Settings) -> Result<Catalogue> {
    let Some(path) = &settings.events else { return Ok(Catalogue::default()) };
    let read = |dates| {
        formats::read_event_list(
            path,
            &Options { dates, ..settings.options(&settings.event_columns) },
        )
    };
    read(true).or_else(|_| read(false))
}

/// Adds a placeholder for each ray from an event without picks that a differential time names.
pub(crate) fn add_placeholders(catalogue: &mut Catalogue, settings: &Settings) -> Result<()> {
    if settings.differential.is_empty() {
        return Ok(());
    }
    if !settings.picks.is_empty() {
        // A faulty row of the list matters only to picks that name it.
        let known = BTreeSet::from_iter(catalogue.events.iter().map(|event| event.name.clone()));
        let listed = listed_events(settings).unwrap_or_default().events.into_iter();
        catalogue.events.extend(listed.filter(|event| !known.contains(&event.name)));
    }
    let Catalogue { events, sensors, picks, notes, .. } = catalogue;
    let mut unpicked = HashMap::new();
    for (index, event) in (0..).zip(&*events).filter(|(_, event)| event.position.is_some()) {
        unpicked.insert(unpadded(&event.name), index);
    }
    picks.iter().for_each(|pick| _ = unpicked.remove(unpadded(&events[pick.event as usize].name)));
    if unpicked.is_empty() {
        return Ok(());
    }
    let [reads_p, reads_s] = [Phase::P, Phase::S].map(|phase| {
        let is_picked = picks.iter().any(|pick| pick.phase.unwrap_or(Phase::P) == phase);
        settings.phase.holds(phase) && (is_picked || picks.is_empty())
    });
    let mut stations: HashMap<Box<str>, u32> =
        sensors.iter().map(|sensor| sensor.name.clone()).zip(0..).collect();
    let (mut rays, mut named) = (BTreeSet::new(), None);
    for path in &settings.differential {
        formats::read_differences(path, &settings.options(&None), &mut |one| {
            named.get_or_insert_with(|| one.events[0].escape_debug().to_string());
            let phase =
                one.phase.filter(|&phase| if phase == Phase::P { reads_p } else { reads_s });
            let own = one.events.iter().filter_map(|name| unpicked.get(unpadded(name)));
            for (&event, phase) in own.filter_map(|event| Some(event).zip(phase)) {
                if !stations.contains_key(one.station) {
                    stations.insert(one.station.into(), sensors.len() as u32);
                    sensors.push(Sensor { name: one.station.into(), ..Sensor::default() });
                }
                rays.insert((event, stations[one.station], phase));
            }
        })?;
    }
    let tied = BTreeSet::from_iter(rays.iter().map(|ray| ray.0)).len();
    if picks.is_empty() && tied == 0 {
        let cause = format!(
            "none of its {} times is of a listed event: it names such as `{}`, and the list such as `{}`",
            settings.phase.name(),
            named.unwrap_or_default(),
            events[0].name.escape_debug()
        );
        return Err(InputError::in_file(&settings.differential[0], cause));
    }
    let text = format!(
        "{tied} events have no picks, and are relocated by their differential times alone."
    );
    notes.extend((tied > 0).then(|| Note::info(text)));
    let idle = unpicked.len() - tied;
    let text =
        format!("{idle} events have neither picks nor differential times, and are left out.");
    notes.extend((idle > 0).then(|| Note::info(text)));
    picks.extend(
        rays.into_iter().map(|(event, sensor, phase)| Pick::placeholder(event, sensor, phase)),
    );
    Ok(())
}
