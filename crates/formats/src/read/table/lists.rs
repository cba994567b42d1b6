//! Tables of events and of stations. The lists of hypoDD and FDSN text are such tables.

use std::collections::HashMap;
use std::sync::OnceLock;

use super::clock::Clock;
use super::names::{Unit, survey};
use super::place::Place;
use super::{Field, Row, Table};
use crate::read::builder::Builder;
use crate::read::catalogue::Codes;
use crate::read::input::Input;
use crate::read::line::quote;
use crate::read::{
    Catalogue, Event, Format, Options, Remark, Result, Station, StationList, plain_code,
};

/// The columns of a sensor's codes.
pub(super) struct CodeFields([Option<Field>; 4]);

impl CodeFields {
    pub(super) fn find(table: &Table, names: &[&str]) -> Result<Self> {
        let column = |name| table.column(&[name]);
        // Without a channel beside it, a column called `location` is as likely the name of a site.
        let is_code = |field: &Field| table.sample(*field).all(|cell| cell.len() <= 2);
        let location = column("location")?.filter(|field| table.has("channel") || is_code(field));
        Ok(Self([table.column(names)?, column("network")?, location, column("channel")?]))
    }

    pub(super) fn fields(&self) -> impl Iterator<Item = Field> {
        self.0.into_iter().flatten()
    }

    pub(super) fn has_station(&self) -> bool {
        self.0[0].is_some()
    }

    pub(super) fn read<'a>(&self, row: &'a Row) -> Codes<'a> {
        let [station, network, location, channel] = self.0.map(|field| row.text(field));
        Codes { station, network, location, channel }
    }
}

/// Finds the events of a list by their names, or else by the one plain code that fits.
pub(super) struct EventIndex<'a> {
    exact: HashMap<&'a str, &'a Event>,
    /// Filled when a name is first missed.
    plain: OnceLock<HashMap<String, Option<&'a Event>>>,
}

impl<'a> EventIndex<'a> {
    pub(super) fn new(events: &'a [Event]) -> Self {
        let exact = events.iter().map(|event| (&*event.name, event)).collect();
        Self { exact, plain: OnceLock::new() }
    }

    pub(super) fn find(&self, name: &str) -> Option<&'a Event> {
        let by_plain_code = || {
            let mut plain = HashMap::new();
            for (name, event) in &self.exact {
                plain
                    .entry(plain_code(name))
                    .and_modify(|only| *only = None)
                    .or_insert(Some(*event));
            }
            plain
        };
        let loosely = || *self.plain.get_or_init(by_plain_code).get(&plain_code(name))?;
        self.exact.get(name).copied().or_else(loosely)
    }
}

/// The coordinates of a list, on the globe if it has both kinds.
fn place(table: &Table, end: &str, options: &Options) -> Result<Place> {
    let find = |geographic| Place::find(table, end, geographic, options.units, &|_| true);
    let place = match find(true)? {
        None => find(false)?,
        place => place,
    };
    place
        .ok_or_else(|| table.fault("there are no columns of latitude and longitude, or of x and y"))
}

pub(in crate::read) fn read_events(input: &mut Input, options: &Options) -> Result<Catalogue> {
    let mut table = Table::new(input, &survey, options, Some("data.event_columns"))?;
    if table.is_bare() {
        table.assume(&["event", "lat", "lon", "depth"], &survey);
        table.notes.push(Remark::info(
            "The events have no header, and were read as name, latitude, longitude and depth.",
        ));
    }
    let name = table
        .column(&["source", "id", "name"])?
        .ok_or_else(|| table.fault("no column names the events"))?;
    let place = place(&table, "source", options)?;
    if place.geographic && !place.has_vertical() {
        return Err(table.fault("the events have no depth"));
    }
    let origin =
        if options.dates { Clock::of_origin(&table, &["origin_time", "time"])? } else { None };
    let (mut builder, mut seen) = (Builder::new(Format::Table), HashMap::new());
    table.rows(input, |row| {
        let name = row.text(Some(name));
        let time = origin.map_or(Ok(None), |origin| origin.read(row))?;
        let event = builder.event(name, place.read(row)?, time);
        match *seen.entry(name.to_string()).or_insert((event, row.line.number)) {
            _ if name.is_empty() => Err(row.line.fault("the event has no name")),
            (first, line) if first != event => Err(row.line.fault(format!(
                "the event {} has another place or time in line {line}",
                quote(name)
            ))),
            _ => Ok(()),
        }
    })?;
    Ok(Catalogue {
        geographic: place.geographic,
        units: options.units,
        notes: table.notes,
        ..builder.catalogue
    })
}

pub(in crate::read) fn read_stations(input: &mut Input, options: &Options) -> Result<StationList> {
    let mut table = Table::new(input, &survey, options, Some("data.station_columns"))?;
    let bare = table.is_bare();
    if bare {
        table.assume(&["station", "lat", "lon", "elevation_m"], &survey);
        let text = "The stations have no header, and were read as in hypoDD: name, latitude, longitude and height in metres.";
        table.notes.push(Remark::info(text));
    }
    let codes = CodeFields::find(&table, &["receiver", "id", "name"])?;
    if !codes.has_station() {
        return Err(table.fault("no column names the stations"));
    }
    let mut place = place(&table, "receiver", options)?;
    if place.depth.is_some() && place.height.is_some() {
        // In FDSN text the elevation of a channel is that of its sensor.
        if table.has("channel") {
            place.depth = None;
        } else {
            table
                .notes
                .push(Remark::info("Each sensor lies at its station's elevation less its depth."));
        }
    }
    let time = Unit::of_time(options.units.time);
    let delays =
        [table.measure(&["p_delay"], time, time)?, table.measure(&["s_delay"], time, time)?];
    let epoch = [Clock::find(&table, &["start"], &[])?, Clock::find(&table, &["end"], &[])?];
    let (mut stations, mut unplaced, mut at_sea_level) = (Vec::new(), 0, 0);
    table.rows(input, |row| {
        let height = place.height.filter(|height| !(bare && row.text(Some(*height)).is_empty()));
        let place = Place { height, ..place };
        let Some(position) = place.read(row)? else {
            unplaced += 1;
            return Ok(());
        };
        at_sea_level += usize::from(place.geographic && !place.has_vertical());
        let mut station = Station::new(codes.read(row), position, row.line.number);
        for index in 0..2 {
            station.delays[index] =
                Some(row.optional(delays[index])?).filter(|delay| delay.is_finite());
            station.epoch[index] = epoch[index].map_or(Ok(None), |clock| clock.read(row))?;
        }
        stations.push(station);
        Ok(())
    })?;
    if unplaced > 0 {
        table.notes.push(Remark::warning(format!(
            "{unplaced} stations of the list lack a coordinate and cannot be used."
        )));
    }
    if at_sea_level > 0 {
        table.notes.push(Remark::warning(format!(
            "{at_sea_level} stations have no elevation and stand at sea level."
        )));
        table.note_unused("stations");
    }
    Ok(StationList {
        geographic: place.geographic,
        units: options.units,
        stations,
        notes: table.notes,
    })
}
