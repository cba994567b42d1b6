//! Warnings of names that are used twice.

use std::collections::HashSet;

use artifact::Note;

use crate::survey::LocatedPicks;

/// Names that stand for several events or several places.
pub(crate) fn of_names(survey: &LocatedPicks, [events, sensors]: [&[u32]; 2]) -> Vec<Note> {
    fn repeated<'a>(names: impl Iterator<Item = &'a str>) -> Option<(usize, &'a str)> {
        let mut seen = HashSet::new();
        let mut again = names.filter(|name| !name.is_empty() && !seen.insert(*name));
        again.next().map(|first| (1 + again.count(), first))
    }
    let events = repeated(events.iter().map(|&event| &*survey.events[event as usize].name));
    let events = events.map(|(count, name)| {
        Note::warning(format!(
            "{count} events bear the name of another, such as {name}. They are kept apart."
        ))
    });
    let sensors = repeated(sensors.iter().map(|&sensor| &*survey.sensors[sensor as usize].name));
    let sensors = sensors.map(|(count, name)| Note::info(format!("{count} times a station, such as {name}, stands at a further place. Each place counts as a station.")));
    events.into_iter().chain(sensors).collect()
}
