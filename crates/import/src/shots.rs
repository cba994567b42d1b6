//! Which events are shots and which are blasts: by the files, unless the settings say.

use std::collections::HashSet;

use artifact::{Geometry, Note, Observations};
use formats::SourceKind;
use model::InputError;

use crate::{Result, Settings, Shots};

/// Marks the events of a geometry, which the files give these `kinds`.
pub(crate) fn mark(
    geometry: &mut Geometry,
    observations: &mut Observations,
    kinds: &[SourceKind],
    settings: &Settings,
) -> Result<()> {
    let shots = chosen(observations, "data.shots", settings.shots.as_ref())?;
    let blasts = chosen(observations, "data.blasts", settings.blasts.as_ref())?;
    let takes_no_marks = settings.shots == Some(Shots::All(false));
    let kind = |event: usize| {
        let [is_shot, is_blast] = [&shots, &blasts].map(|set| set.as_ref().map(|set| set[event]));
        let by_file = if geometry.shots[event] { SourceKind::Shot } else { kinds[event] };
        match (is_blast, is_shot, by_file) {
            (Some(true), ..) => SourceKind::Blast,
            (_, Some(true), _) | (_, None, SourceKind::Shot) => SourceKind::Shot,
            (None, _, SourceKind::Blast) if !takes_no_marks => SourceKind::Blast,
            _ => SourceKind::Earthquake,
        }
    };
    let found = Vec::from_iter((0..geometry.events.len()).map(kind));
    geometry.shots = found.iter().map(|kind| *kind != SourceKind::Earthquake).collect();
    geometry.blasts = (0..)
        .zip(&found)
        .filter(|(_, kind)| **kind == SourceKind::Blast)
        .map(|(event, _)| event)
        .collect();
    for (kind, text) in [
        (SourceKind::Shot, "shots, which keep their place and origin time (data.shots)"),
        (SourceKind::Blast, "blasts, which keep their place (data.blasts)"),
    ] {
        let count =
            kinds.iter().zip(&found).filter(|(own, taken)| [**own, **taken] == [kind; 2]).count();
        observations.notes.extend(
            (count > 0).then(|| Note::info(format!("The files mark {count} events as {text}."))),
        );
    }
    Ok(())
}

/// For each event, whether a setting chooses it; none without the setting.
fn chosen(
    observations: &Observations,
    key: &str,
    setting: Option<&Shots>,
) -> Result<Option<Vec<bool>>> {
    let events = &observations.event_names;
    let names = match setting {
        None => return Ok(None),
        Some(Shots::All(all)) => return Ok(Some(vec![*all; events.len()])),
        Some(Shots::Named(names)) => names,
    };
    let dropped = observations.dropped.iter().map(|dropped| &dropped.event);
    let known: HashSet<&String> = events.iter().chain(dropped).collect();
    if let Some(name) = names.iter().find(|name| !known.contains(name)) {
        return Err(InputError::setting(
            key,
            format!("no event is called `{}`", name.escape_debug()),
        ));
    }
    let names: HashSet<&String> = names.iter().collect();
    Ok(Some(events.iter().map(|name| names.contains(name)).collect()))
}
