//! Tables of picks, with or without the coordinates of both ends.

use std::ops::RangeInclusive;

use model::InputError;

use super::clock::{Clock, holds_dates};
use super::lists::{CodeFields, EventIndex};
use super::names::{Unit, plain, survey};
use super::place::Place;
use super::{Field, Row, Table};
use crate::read::builder::Builder;
use crate::read::input::Input;
use crate::read::{Catalogue, Format, Options, Quality, Remark, Result};

/// The columns that can give the time of a pick, by their precedence.
pub(super) const TIMES: [&str; 3] = ["travel_time", "arrival_time", "time"];

/// More than a network has. Where no two rays share a receiver, remembering more would only cost time.
const REMEMBERED_SENSORS: usize = 2048;

enum Time {
    Travel(Field),
    Arrival(Clock),
}

/// The columns of a table of picks.
struct Layout {
    event: Option<Field>,
    codes: CodeFields,
    source: Option<Place>,
    receiver: Option<Place>,
    origin: Option<Clock>,
    /// One column, or one for each phase.
    times: Vec<(Time, Option<&'static str>)>,
    phase: Option<Field>,
    sigma: Option<Field>,
    weight: Option<Field>,
    class: Option<Field>,
}

/// What has been read of one block.
struct Part {
    builder: Builder,
    /// The text and the index of the last row's event, for the picks of one mostly stand together.
    last_event: (String, u32),
    /// The index of sensors by their text, so that the numbers of each are read once.
    sensors: hashbrown::HashMap<Box<str>, u32, foldhash::fast::RandomState>,
}

/// Reads the list of events, with their origin times if those are needed.
pub(in crate::read) type EventSource<'a> = &'a dyn Fn(bool) -> Result<Catalogue>;

pub(in crate::read) fn read_picks(
    input: &mut Input,
    options: &Options,
    events: Option<EventSource>,
) -> Result<Catalogue> {
    let mut table = Table::new(input, &survey, options, Some("data.columns"))?;
    if table.is_bare() {
        assume_order(&mut table, events.is_some())?;
    }
    let layout = Layout::find(&mut table, options, events.is_some())?;
    let arrivals = layout.times.iter().any(|(time, _)| matches!(time, Time::Arrival(_)));
    let listed = events
        .map(|read| read(options.dates || (arrivals && layout.origin.is_none())))
        .transpose()?;
    let known_events = listed.as_ref().map_or(&[][..], |list| &list.events);
    let by_name = EventIndex::new(known_events);
    if arrivals && layout.origin.is_none() && known_events.iter().all(|event| event.time.is_none())
    {
        return Err(
            table.fault("the picks are arrival times, but no column gives the origin times")
        );
    }

    let per_second = options.units.time.per_second();
    let read_event = |builder: &mut Builder, row: &Row| {
        let name = row.text(layout.event);
        let known = if known_events.is_empty() { None } else { by_name.find(name) };
        let position = layout
            .source
            .map_or(Ok(known.and_then(|event| event.position)), |place| place.read(row))?;
        let origin = layout
            .origin
            .map_or(Ok(known.and_then(|event| event.time)), |clock| clock.read(row))?;
        Ok(builder.event(name, position, origin))
    };
    let (event_columns, sensor_columns) = (layout.event_columns(), layout.sensor_columns());
    let read_row = |Part { builder, last_event, sensors }: &mut Part, row: &Row| {
        let text = row.cells.span(&event_columns);
        if text.is_empty() || last_event.0 != text {
            text.clone_into(&mut last_event.0);
            last_event.1 = read_event(builder, row)?;
        }
        let event = last_event.1;
        let origin = builder.catalogue.events[event as usize].time;
        let text = row.cells.span(&sensor_columns);
        let sensor = if let Some(&sensor) = sensors.get(text) {
            sensor
        } else {
            let position = layout.receiver.map_or(Ok(None), |place| place.read(row))?;
            let sensor = builder.sensor(layout.codes.read(row), position);
            if !text.is_empty() && sensors.len() < REMEMBERED_SENSORS {
                sensors.insert(text.into(), sensor);
            }
            sensor
        };
        let quality = layout.quality(row)?;
        for (time, phase) in &layout.times {
            let time = match time {
                Time::Travel(field) => row.number(*field)?,
                Time::Arrival(clock) => clock.since(origin, row)? * per_second,
            };
            // With a column for each phase, an empty cell is no pick at all.
            if !(time.is_nan() && layout.times.len() > 1) {
                let label =
                    phase.or(Some(row.text(layout.phase)).filter(|label| !label.is_empty()));
                builder.pick([event, sensor], row.line.number, label, time, quality);
            }
        }
        Ok(())
    };
    let new = || Part {
        builder: Builder::new(Format::Table),
        last_event: Default::default(),
        sensors: Default::default(),
    };
    let mut whole = None::<Builder>;
    table.rows_in_parts(input, new, read_row, |Part { builder, .. }| match &mut whole {
        Some(whole) => whole.append(builder.catalogue),
        None => whole = Some(builder),
    })?;
    let builder = whole.unwrap_or_else(|| new().builder);

    table.note_unused("picks");
    let geographic = layout
        .source
        .map_or(listed.as_ref().is_some_and(|list| list.geographic), |place| place.geographic);
    if layout.receiver.is_some_and(|place| place.geographic != geographic) {
        return Err(
            table.fault("one end of the rays is given on the globe and the other in x and y")
        );
    }
    let shots =
        layout.source.is_some_and(|place| plain(&table.title(place.east.index)).contains("shot"));
    let mut notes = table.notes;
    notes.extend(listed.iter().flat_map(|list| list.notes.clone()));
    Ok(Catalogue { geographic, units: options.units, shots, notes, ..builder.catalogue })
}

/// The two orders that are usual enough to need no header.
fn assume_order(table: &mut Table, events_apart: bool) -> Result<()> {
    let numeric = |count| table.shape.sample.first().is_some_and(|row| row.numbers() == count);
    let order: &[&str] = match table.width() {
        3 if events_apart => &["event", "station", "time"],
        4 if events_apart => &["event", "station", "time", "phase"],
        7 if !events_apart && numeric(7) => {
            &["source_x", "source_y", "source_z", "receiver_x", "receiver_y", "receiver_z", "time"]
        }
        _ => {
            return Err(table
                .fault("is in no known format of picks, and as a table its columns are unknown"));
        }
    };
    table.assume(order, &survey);
    let text = format!(
        "The picks have no header, and were read as {}. Set data.columns if that is wrong.",
        order.join(", ")
    );
    table.notes.push(Remark::warning(text));
    Ok(())
}

impl Layout {
    fn find(table: &mut Table, options: &Options, events_apart: bool) -> Result<Self> {
        let [source, receiver] = places(table, options, events_apart)?;
        let event = table.column(&["source", "id"][..if source.is_some() { 1 } else { 2 }])?;
        let codes = CodeFields::find(table, &["receiver"])?;
        if source.is_some() && events_apart {
            return Err(InputError::setting(
                "data.events",
                "has no use, for the table of picks holds the hypocentres",
            ));
        } else if source.is_none() && !(events_apart && event.is_some()) {
            return Err(table.fault("the sources need columns such as source_x or event_lat, or a column `event` and a list in data.events"));
        } else if receiver.is_none() && !codes.has_station() {
            return Err(table.fault("the receivers need columns such as receiver_x or station_lat, or a column `station` and a list in data.stations"));
        }
        let unit = Unit::of_time(options.units.time);
        let time = |name: &str| -> Result<Option<Time>> {
            let Some(field) = table.column(&[name])? else { return Ok(None) };
            let origins = table.has("origin_time") || events_apart;
            if holds_dates(table, field) || (name == "arrival_time" && origins) {
                return Ok(
                    Clock::find(table, &[name], &["arrival_date", "date"])?.map(Time::Arrival)
                );
            }
            Ok(table.measure(&[name], unit, unit)?.map(Time::Travel))
        };
        let by_phase = [("p_time", Some("P")), ("s_time", Some("S"))];
        let general = TIMES.into_iter().find(|name| {
            table.has(name)
                && (*name != "time" || !by_phase.iter().any(|(name, _)| table.has(name)))
        });
        let mut times = Vec::new();
        for (name, phase) in general.map_or(by_phase.to_vec(), |name| vec![(name, None)]) {
            times.extend(time(name)?.map(|time| (time, phase)));
        }
        if times.is_empty() {
            return Err(table.fault("there is no column `time`"));
        }
        let dated = options.dates || times.iter().any(|(time, _)| matches!(time, Time::Arrival(_)));
        // Where another column gives the picks, `time` is that of the origin.
        let origin_names = &["origin_time", "time"][..if general == Some("time") { 1 } else { 2 }];
        let origin = if dated && (!events_apart || table.has("origin_time")) {
            Clock::of_origin(table, origin_names)?
        } else {
            None
        };
        if matches!(origin, Some(Clock::Text { clock: None, .. }))
            && times.iter().any(|(time, _)| matches!(time, Time::Arrival(_)))
        {
            return Err(table.fault("the origins have a date but no time of day"));
        }
        let sigma = table.measure(&["sigma"], unit, unit)?;
        // An error that names no unit is in that of its time.
        let time_unit =
            general.into_iter().chain(["p_time", "s_time"]).find_map(|name| table.unit(name));
        let sigma = match time_unit {
            Some(usual @ Unit::Time(_)) => table.measure(&["sigma"], usual, unit)?,
            _ => sigma,
        };
        let [phase, weight, class] = ["phase", "weight", "class"].map(|name| table.column(&[name]));
        Ok(Self {
            event,
            codes,
            source,
            receiver,
            origin,
            times,
            phase: phase?,
            sigma,
            weight: weight?,
            class: class?,
        })
    }

    fn event_columns(&self) -> RangeInclusive<usize> {
        let place = self.source.iter().flat_map(Place::fields);
        first_to_last(place.chain(self.event).chain(self.origin.iter().flat_map(Clock::fields)))
    }

    fn sensor_columns(&self) -> RangeInclusive<usize> {
        first_to_last(self.receiver.iter().flat_map(Place::fields).chain(self.codes.fields()))
    }

    #[inline]
    fn quality(&self, row: &Row) -> Result<Quality> {
        let (weight, class) = (row.optional(self.weight)?, row.optional(self.class)?);
        let by_rank = match self.class {
            Some(field) if class < 0.0 => return Err(row.holds(field, "a class below 0")),
            _ if !weight.is_nan() => Quality::of_weight(weight),
            _ if !class.is_nan() => Quality::of_class(class),
            _ => Quality::BEST,
        };
        match (self.sigma, row.optional(self.sigma)?) {
            (_, sigma) if sigma.is_nan() || by_rank == Quality::Weight(0.0) => Ok(by_rank),
            (Some(field), sigma) if sigma <= 0.0 => {
                Err(row.holds(field, &format!("{sigma}, but an error must be above 0, or empty")))
            }
            (_, sigma) => Ok(Quality::Sigma(sigma)),
        }
    }
}

fn first_to_last(fields: impl Iterator<Item = Field>) -> RangeInclusive<usize> {
    let (first, last) = fields.fold((usize::MAX, 0), |(first, last), Field { index, .. }| {
        (first.min(index), last.max(index))
    });
    first..=last
}

/// The coordinates of sources and receivers. Those that name no end belong to the end that has none
/// of its own, but a bare depth is the source's and a bare elevation the receiver's.
fn places(table: &mut Table, options: &Options, events_apart: bool) -> Result<[Option<Place>; 2]> {
    let find = |geographic: bool| -> Result<[Option<Place>; 2]> {
        let east = if geographic { "lon" } else { "x" };
        let source_owns = !events_apart && !table.has(&format!("source_{east}"));
        let receiver_owns = !source_owns && !table.has(&format!("receiver_{east}"));
        let owns = |part: &str, by_source: bool| match part {
            "z" if !receiver_owns => by_source,
            "elevation" => !by_source,
            _ => {
                if by_source {
                    source_owns
                } else {
                    receiver_owns
                }
            }
        };
        Ok([
            Place::find(table, "source", geographic, options.units, &|part| owns(part, true))?,
            Place::find(table, "receiver", geographic, options.units, &|part| owns(part, false))?,
        ])
    };
    let count = |places: &[Option<Place>; 2]| places.iter().flatten().count();
    let mut places = find(true)?;
    if count(&places) < 2 {
        let on_map = find(false)?;
        places = if count(&on_map) > count(&places) { on_map } else { places };
    }
    match places {
        [Some(source), _] if source.geographic && !source.has_vertical() => {
            return Err(table.fault("the events have no depth"));
        }
        [_, Some(receiver)] if receiver.geographic && !receiver.has_vertical() => {
            table
                .notes
                .push(Remark::warning("The stations have no elevation and stand at sea level."));
        }
        [Some(source), Some(receiver)] if !source.geographic => {
            let axes = |place: Place| [place.north.is_some(), place.has_vertical()];
            if axes(source) != axes(receiver) {
                return Err(table.fault(
                    "sources and receivers need the same coordinates: x, y and z, or two of them",
                ));
            }
        }
        _ => {}
    }
    Ok(places)
}
