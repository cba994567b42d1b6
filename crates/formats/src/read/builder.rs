//! Gathers a catalogue, in which each event and each sensor stands once.

use std::hash::{BuildHasher, Hasher};

use hashbrown::HashTable;
use jiff::Timestamp;
use model::{Point, Route};

use super::catalogue::Codes;
use super::phase::Label;
use super::{Catalogue, Event, Format, Pick, Quality, Sensor, SourceKind};

/// A catalogue that is being read.
#[derive(Default)]
pub(super) struct Builder {
    pub(super) catalogue: Catalogue,
    /// The set of the picks that are added next.
    pub(super) set: u8,
    events: Index,
    sensors: Index,
}

impl Builder {
    /// An empty catalogue on the globe, in km and s.
    pub(super) fn new(format: Format) -> Self {
        let catalogue = Catalogue { format, geographic: true, ..Catalogue::default() };
        Self { catalogue, ..Self::default() }
    }

    /// Adds an event, which takes its number in the file if it has no name.
    pub(super) fn new_event(
        &mut self,
        name: &str,
        position: Option<Point>,
        time: Option<Timestamp>,
    ) -> u32 {
        let events = &mut self.catalogue.events;
        let name =
            if name.is_empty() { (events.len() + 1).to_string().into() } else { name.into() };
        events.push(Event { name, position, time, ..Event::default() });
        events.len() as u32 - 1
    }

    /// Says what kind of source the last event is.
    pub(super) fn mark_last(&mut self, kind: SourceKind) {
        self.catalogue.events.last_mut().into_iter().for_each(|event| event.kind = kind);
    }

    /// The event of this name, place and time, which is added if it is new.
    pub(super) fn event(
        &mut self,
        name: &str,
        position: Option<Point>,
        time: Option<Timestamp>,
    ) -> u32 {
        let is_it = |event: &Event| {
            event.position == position && event.time == time && same(&event.name, name)
        };
        let events = &mut self.catalogue.events;
        let hash = self.events.hash(&[name], position, time);
        self.events.place(events, hash, is_it, || Event {
            name: name.into(),
            position,
            time,
            ..Event::default()
        })
    }

    /// The sensor of these codes and this place, which is added if it is new.
    pub(super) fn sensor(&mut self, codes: Codes, position: Option<Point>) -> u32 {
        let names = codes.tidy().all();
        let is_it = |sensor: &Sensor| {
            sensor.position == position
                && sensor.codes().all().iter().zip(names).all(|(a, b)| same(a, b))
        };
        let new = || {
            let stream =
                names[1..].iter().any(|name| !name.is_empty()).then(|| Box::new(codes.stream()));
            Sensor { name: codes.station.into(), stream, position }
        };
        let hash = self.sensors.hash(&names, position, None);
        self.sensors.place(&mut self.catalogue.sensors, hash, is_it, new)
    }

    /// Adds what was read of the next part of the file. False if the sets of picks become too many.
    pub(super) fn append(&mut self, mut part: Catalogue) -> bool {
        let events: Vec<u32> = part
            .events
            .iter()
            .map(|event| self.event(&event.name, event.position, event.time))
            .collect();
        for (own, index) in part.events.iter().zip(&events) {
            self.catalogue.events[*index as usize].kind = own.kind;
        }
        let sensors: Vec<u32> = part
            .sensors
            .iter()
            .map(|sensor| self.sensor(sensor.codes(), sensor.position))
            .collect();
        self.catalogue.take_picks(&mut part, |pick| Pick {
            event: events[pick.event as usize],
            sensor: sensors[pick.sensor as usize],
            ..pick
        })
    }

    /// Adds a pick, or only counts it if `label` names no phase that can be traced. `None` leaves the phase open.
    pub(super) fn pick(
        &mut self,
        [event, sensor]: [u32; 2],
        line: usize,
        label: Option<&str>,
        time: f64,
        quality: Quality,
    ) {
        let (line, route, set) = (line.try_into().unwrap_or(u32::MAX), Route::FIRST, self.set);
        let pick = Pick { event, sensor, line, phase: None, branch: 0, route, set, time, quality };
        let Some(label) = label else { return self.catalogue.picks.push(pick) };
        if let Some(Label { phase, branch, route, class }) = Label::parse(label) {
            // A class in the label yields to an error or a weight, unless it rules the pick out.
            let by_class = class.map(Quality::of_class);
            let counts = |own: &Quality| quality == Quality::BEST || *own == Quality::Weight(0.0);
            let quality = by_class.filter(counts).unwrap_or(quality);
            self.catalogue.picks.push(Pick { phase: Some(phase), branch, route, quality, ..pick });
        } else {
            *self.catalogue.other_phases.entry(label.into()).or_default() += 1;
        }
    }

    /// Adds a pick of the last event, at a station that must be looked up.
    pub(super) fn arrival(
        &mut self,
        codes: Codes,
        line: usize,
        label: &str,
        (time, quality): (f64, Quality),
    ) {
        let ends = [self.catalogue.events.len() as u32 - 1, self.sensor(codes, None)];
        self.pick(ends, line, Some(label), time, quality);
    }
}

/// `a == b` calls `memcmp` even for empty strings, whose dangling pointers make it very slow.
fn same(a: &str, b: &str) -> bool {
    a.len() == b.len() && a.bytes().eq(b.bytes())
}

/// Finds equal items of a list without holding a second copy of each.
#[derive(Default)]
struct Index {
    /// The hash of each item, so that the table can grow without looking at any, and its place.
    table: HashTable<[u32; 2]>,
    hasher: foldhash::quality::RandomState,
}

impl Index {
    fn hash(&self, names: &[&str], position: Option<Point>, time: Option<Timestamp>) -> u32 {
        let mut hasher = self.hasher.build_hasher();
        names.iter().filter(|name| !name.is_empty()).for_each(|name| hasher.write(name.as_bytes()));
        // Adding 0 turns -0 into 0.
        position.iter().flatten().for_each(|length| hasher.write_u64((length + 0.0).to_bits()));
        time.iter().for_each(|time| hasher.write_i128(time.as_nanosecond()));
        hasher.finish() as u32
    }

    /// The place of the item that `is_it` accepts, or else of `new()`, which is added.
    fn place<T>(
        &mut self,
        list: &mut Vec<T>,
        hash: u32,
        is_it: impl Fn(&T) -> bool,
        new: impl FnOnce() -> T,
    ) -> u32 {
        let widened = |hash: u32| u64::from(hash) << 32 | u64::from(hash);
        let matches = |&[other, place]: &[u32; 2]| other == hash && is_it(&list[place as usize]);
        let entry = self.table.entry(widened(hash), matches, |entry| widened(entry[0]));
        let added = || {
            list.push(new());
            [hash, list.len() as u32 - 1]
        };
        entry.or_insert_with(added).get()[1]
    }
}
