//! Which columns of a table of picks give what.

use std::cell::LazyCell;
use std::ops::RangeInclusive;

use jiff::Timestamp;
use model::{InputError, Note};

use super::clock::Clock;
use super::lists::CodeFields;
use super::names::{TIMES, Unit};
use super::paths::{has_dummy_times, holds_paths, names_waves};
use super::place::Place;
use super::quality::Marks;
use super::sets::SetFields;
use super::time::{BY_PHASE, Time, claim_bare_parts, has_time};
use super::{Field, Row, TableReader};
use crate::read::catalogue::Reading;
use crate::read::{Options, Result};

/// Gives the origin time of an event in a list that stands apart.
pub(super) type Origins<'a> = &'a dyn Fn(&str) -> Option<Timestamp>;

/// The columns of a table of picks.
pub(super) struct PickColumns {
    pub(super) event: Option<Field>,
    /// The type of the event, such as `quarry blast`.
    pub(super) kind: Option<Field>,
    /// QuakeMigrate's picks name no event, but each has a time that was modelled from its own.
    pub(super) modelled: Option<Clock>,
    pub(super) codes: CodeFields,
    pub(super) source: Option<Place>,
    pub(super) receiver: Option<Place>,
    pub(super) origin: Option<Clock>,
    /// One column, or one for each phase.
    pub(super) times: Vec<(Time, Option<&'static str>)>,
    pub(super) phase: Option<Field>,
    pub(super) marks: Marks,
    pub(super) reading: Reading,
    pub(super) sets: SetFields,
}

impl PickColumns {
    pub(super) fn find(
        table: &mut TableReader,
        options: &Options,
        listed: Option<Origins>,
    ) -> Result<Self> {
        let events_apart = listed.is_some();
        claim_bare_parts(table, events_apart);
        let [source, receiver] = places(table, options, events_apart)?;
        let has_times = TIMES.iter().chain(&["p_time", "s_time"]).any(|name| has_time(table, name));
        let reading = match () {
            _ if options.surface_waves || holds_paths(table, source) => Reading::SurfaceWave,
            _ if table.has("residual") && (options.residuals || !has_times) => Reading::Residual,
            _ => Reading::Time,
        };
        let has_velocities = reading == Reading::SurfaceWave
            && (!has_times || has_dummy_times(table, [source, receiver], options)?);
        let named = table.column(&["source", "source_index"])?;
        // A bare `id` is that of the end that has no other name or place.
        let event =
            if named.is_none() && source.is_none() { table.column(&["id"])? } else { named };
        let owns_id = receiver.is_none() && (named.is_some() || source.is_some());
        let codes = CodeFields::find(table, &["receiver", "id"][..1 + usize::from(owns_id)])?;
        let modelled = if events_apart && event.is_none() {
            Clock::of_arrival(table, "modelled_time")?
        } else {
            None
        };
        if source.is_some() && events_apart {
            return Err(InputError::setting(
                "data.events",
                "has no use, for the table of picks holds the hypocentres",
            ));
        } else if source.is_none() && !(events_apart && (event.is_some() || modelled.is_some())) {
            return Err(table.fault("the sources need columns such as source_x or event_lat, or a column `event` and a list in data.events"));
        } else if receiver.is_none() && !codes.has_station() {
            return Err(table.fault("the receivers need columns such as receiver_x or station_lat, or a column `station` and a list in data.stations"));
        }
        let general = TIMES.into_iter().find(|name| {
            has_time(table, name)
                && (*name != "time" || !BY_PHASE[..2].iter().any(|(name, _)| has_time(table, name)))
        });
        // Where another column gives the picks, `time` is that of the origin.
        let origin_names = &["origin_time", "time"][..if general == Some("time") { 1 } else { 2 }];
        let own_origins = || match !events_apart || table.has("origin_time") {
            true => Clock::of_origin(table, origin_names),
            false => Ok(None),
        };
        let own = LazyCell::new(|| own_origins().ok());
        let origin_of = |row: &Row| match (*own)? {
            Some(clock) => clock.read(row).ok()?,
            None => listed?(row.text(event)),
        };
        let unit = Unit::of_time(options.units.time);
        let has_origins = table.has("origin_time") || events_apart;
        let time = |name: &str| Time::find(table, name, unit, (has_origins, &origin_of));
        let (mut times, speed) = (Vec::new(), Unit::of_speed(options.units));
        if reading == Reading::Residual {
            let residual = table.measure(&["residual"], unit, unit)?;
            times.extend(residual.map(|field| (Time::Travel(field), None)));
        } else if has_velocities {
            let velocity = table.measure(&["velocity"], speed, speed)?;
            times.extend(velocity.map(|field| (Time::Velocity(field), None)));
        } else {
            for (name, phase) in general.map_or(BY_PHASE.to_vec(), |name| vec![(name, None)]) {
                times.extend(time(name)?.map(|time| (time, phase)));
            }
        }
        if matches!(times[..], [(Time::Velocity(_), _)]) && (source.is_none() || receiver.is_none())
        {
            return Err(table.fault("a velocity needs the places of both ends in its row"));
        }
        if times.is_empty() {
            return Err(table.fault("there is no column `time`"));
        }
        let arrivals = times.iter().any(|(time, _)| matches!(time, Time::Arrival(_)));
        let origin = if options.dates || arrivals { own_origins()? } else { None };
        if arrivals && matches!(origin, Some(Clock::Day(_))) {
            return Err(table.fault("the origins have a date but no time of day"));
        }
        // An error that names no unit is in that of its time.
        let time_unit = (reading == Reading::Residual)
            .then_some("residual")
            .into_iter()
            .chain(general)
            .chain(["p_time", "s_time"])
            .find_map(|name| table.unit(name));
        let usual = time_unit.filter(|named| matches!(named, Unit::Time(_))).unwrap_or(unit);
        let marks = match times[0].0 {
            Time::Velocity(_) => {
                Marks::find(table, options, table.unit("velocity").unwrap_or(speed), speed)?
            }
            _ => Marks::find(table, options, usual, unit)?,
        };
        let sets = SetFields::find(table, options, reading == Reading::SurfaceWave)?;
        let of_type = || table.column(&["type"]).ok()?.filter(|&field| names_waves(table, field));
        let phase = table.column(&["phase"])?.or_else(of_type);
        let phase = phase.filter(|_| reading != Reading::SurfaceWave);
        Ok(Self {
            event,
            kind: table.column(&["source_type"])?,
            modelled,
            codes,
            source,
            receiver,
            origin,
            times,
            phase,
            marks,
            reading,
            sets,
        })
    }

    pub(super) fn event_columns(&self) -> RangeInclusive<usize> {
        let place = self.source.iter().flat_map(Place::fields);
        let clocks = self.origin.iter().chain(&self.modelled).flat_map(Clock::fields);
        first_to_last(place.chain(self.event).chain(self.kind).chain(clocks))
    }

    pub(super) fn sensor_columns(&self) -> RangeInclusive<usize> {
        first_to_last(self.receiver.iter().flat_map(Place::fields).chain(self.codes.fields()))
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
fn places(
    table: &mut TableReader,
    options: &Options,
    events_apart: bool,
) -> Result<[Option<Place>; 2]> {
    let find = |geographic: bool| -> Result<[Option<Place>; 2]> {
        let east = if geographic { "lon" } else { "x" };
        let source_owns = !events_apart && !table.has(&format!("source_{east}"));
        let receiver_owns = !source_owns && !table.has(&format!("receiver_{east}"));
        let owns = |part: &str, by_source: bool| match part {
            "z" if !receiver_owns => by_source,
            "elevation" => !by_source,
            _ if by_source => source_owns,
            _ => receiver_owns,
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
        [source @ Some(_), _] if options.surface_waves || holds_paths(table, source) => {}
        [Some(source), _] if source.geographic && !source.has_vertical() => {
            return Err(table.fault("the events have no depth"));
        }
        [_, Some(receiver)] if receiver.geographic && !receiver.has_vertical() => {
            table
                .notes
                .push(Note::warning("The stations have no elevation and stand at sea level."));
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
