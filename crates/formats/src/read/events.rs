//! A list of events that stands apart from its picks.

use std::collections::HashMap;
use std::sync::OnceLock;

use model::{InputError, Note};

use super::catalogue::MAX_FAULTS;
use super::input::Input;
use super::line::Line;
use super::text::quote;
use super::{Catalogue, Event, Result, plain_code};

/// Reads the list of events, with their origin times if those are needed.
pub(super) type EventSource<'a> = &'a dyn Fn(bool) -> Result<EventList>;

/// Events by name. The fault of one waits until a pick names it.
pub(super) struct EventList {
    /// Holds what is true of all of them, and none of them.
    pub(super) catalogue: Catalogue,
    events: HashMap<Box<str>, (usize, Result<Event>)>,
    faults: usize,
    /// The one name of each plain code, filled when a name is first missed.
    plain: OnceLock<HashMap<String, Option<Box<str>>>>,
}

impl EventList {
    pub(super) fn new(catalogue: Catalogue) -> Self {
        Self { catalogue, events: HashMap::new(), faults: 0, plain: OnceLock::new() }
    }

    /// Adds an event under this name, or its fault.
    pub(super) fn add(&mut self, name: &str, line: Line, event: Result<Event>) -> Result<()> {
        let mut new = event.map(|event| Event { name: name.into(), ..event });
        match (self.events.get(name), &new) {
            _ if name.is_empty() => new = Err(line.fault("the event has no name")),
            (Some((_, Ok(old))), Ok(new)) if old == new => return Ok(()),
            (Some((first, Ok(_))), Ok(_)) => {
                new = Err(line.fault(format!(
                    "the event {} has another place or time in line {first}",
                    quote(name)
                )));
            }
            _ => {}
        }
        self.faults += usize::from(new.is_err());
        if 2 * self.faults > MAX_FAULTS + self.events.len() {
            new.clone()?;
        }
        if !matches!(self.events.get(name), Some((_, Err(_)))) {
            self.events.insert(name.into(), (line.number, new));
        }
        Ok(())
    }

    /// Refuses a list without a sound event, and remarks on the others.
    pub(super) fn conclude(&mut self, input: &Input) -> Result<()> {
        let faulty =
            self.events.values().filter_map(|(line, event)| Some((*line, event.as_ref().err()?)));
        let first: Option<(usize, &InputError)> = faulty.min_by_key(|(line, _)| *line);
        match first {
            _ if self.sound().next().is_none() => {
                Err(first.map_or(input.fault("holds no event"), |(_, fault)| fault.clone()))
            }
            Some((line, fault)) => {
                let text = format!(
                    "{} rows of the events are unsound, but no pick needs them. In line {line}, {}.",
                    self.faults, fault.cause
                );
                self.catalogue.notes.push(Note::info(text));
                Ok(())
            }
            None => Ok(()),
        }
    }

    /// All events in the order of their lines, or the first fault.
    pub(super) fn into_catalogue(self) -> Result<Catalogue> {
        let mut events = Vec::from_iter(self.events.into_values());
        events.sort_by_key(|(line, _)| *line);
        let events = events.into_iter().map(|(_, event)| event).collect::<Result<_>>()?;
        Ok(Catalogue { events, ..self.catalogue })
    }

    /// The events that were read without an error, in no order.
    pub(super) fn sound(&self) -> impl Iterator<Item = &Event> {
        self.events.values().filter_map(|(_, event)| event.as_ref().ok())
    }

    /// Finds an event by its name, or else by the one plain code that fits.
    pub(super) fn find(&self, name: &str) -> Result<Option<&Event>> {
        let by_plain_code = || {
            let mut plain = HashMap::new();
            for name in self.events.keys() {
                plain
                    .entry(plain_code(name))
                    .and_modify(|only| *only = None)
                    .or_insert(Some(name.clone()));
            }
            plain
        };
        let loosely = || {
            self.events.get(self.plain.get_or_init(by_plain_code).get(&plain_code(name))?.as_ref()?)
        };
        let found = self.events.get(name).or_else(loosely).filter(|_| !name.is_empty());
        found.map(|(_, event)| event.as_ref().map_err(Clone::clone)).transpose()
    }
}
