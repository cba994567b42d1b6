//! Tables of events and of stations. The lists of hypoDD and FDSN text are such tables.

use std::collections::HashMap;

use model::Note;

use super::clock::Clock;
use super::names::{Unit, meaning, plain, survey};
use super::place::Place;
use super::{Field, Row, TableReader};
use crate::read::catalogue::{Codes, SHALLOW_VAULT};
use crate::read::events::EventList;
use crate::read::input::Input;
use crate::read::{Catalogue, Event, Options, Result, SourceKind, Station, StationList, pyrefra};

/// The columns of a sensor's codes.
pub(super) struct CodeFields([Option<Field>; 4]);

impl CodeFields {
    pub(super) fn find(table: &TableReader, names: &[&str]) -> Result<Self> {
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

/// The coordinates of a list, on the globe if it has both kinds and the map is not asked for.
fn place(table: &TableReader, end: &str, options: &Options) -> Result<Place> {
    let find = |geographic| Place::find(table, end, geographic, options.units, &|_| true);
    let place = match find(!options.on_map)? {
        None => find(options.on_map)?,
        place => place,
    };
    place
        .ok_or_else(|| table.fault("there are no columns of latitude and longitude, or of x and y"))
}

pub(in crate::read) fn read_events(input: &mut Input, options: &Options) -> Result<EventList> {
    let mut table = TableReader::new(input, &survey, options, Some("data.event_columns"))?;
    let of_pyrefra = assume_pyrefra(&mut table, "data.event_columns");
    if table.is_bare() && !of_pyrefra {
        table.assume(&["event", "lat", "lon", "depth"], &survey);
        table.notes.push(Note::info(
            "The events have no header, and were read as name, latitude, longitude and depth.",
        ));
    }
    retitle_quakemigrate(&mut table);
    let name = table
        .column(&["source", "id", "name", "source_index", "index"])?
        .ok_or_else(|| table.fault("no column names the events"))?;
    let place = place(&table, "source", options)?;
    if place.geographic && !place.has_vertical() {
        return Err(table.fault("the events have no depth"));
    }
    let origin =
        if options.dates { Clock::of_origin(&table, &["origin_time", "time"])? } else { None };
    let kind = table.column(&["source_type", "type"])?;
    let mut list = EventList::new(Catalogue {
        shots: of_pyrefra || plain(&table.title(place.east.index)).contains("shot"),
        geographic: place.geographic,
        units: options.units,
        ..Catalogue::default()
    });
    table.is_list = true;
    table.rows(input, |row| {
        let read = || {
            let position = place.read(row.whole()?)?;
            let time = origin.map_or(Ok(None), |origin| origin.read(row))?;
            Ok(Event {
                position,
                time,
                kind: SourceKind::of_type(row.text(kind)),
                ..Event::default()
            })
        };
        list.add(row.text(Some(name)), row.line, read())
    })?;
    list.catalogue.notes = table.notes;
    Ok(list)
}

/// Gives PyRefra's .geo files their columns, and says whether the table is one. `key` names others.
fn assume_pyrefra(table: &mut TableReader, key: &str) -> bool {
    if !table.is_bare() || pyrefra::contents_of_geo(&table.path).is_empty() {
        return false;
    }
    table.assume(&pyrefra::COLUMNS, &survey);
    let heights = table.first_numbers(3);
    let text = format!(
        "The z of a .geo file was read as a height, as PyRefra now has it. Its early versions count z downwards: then set {key} = [\"id\", \"x_m\", \"y_m\", \"depth_m\"]."
    );
    table
        .notes
        .extend(heights.iter().any(|height| height.abs() > 0.0).then(|| Note::warning(text)));
    true
}

/// QuakeMigrate calls the origin time DT, and longitude and latitude X and Y.
fn retitle_quakemigrate(table: &mut TableReader) {
    let titles = Vec::from_iter(table.titles().iter().map(|title| plain(title)));
    if !["eventid", "dt", "coa"].iter().all(|title| titles.contains(&title.to_string())) {
        return;
    }
    for (old, new) in [("dt", "origin_time"), ("x", "lon"), ("y", "lat")] {
        if let Some(index) =
            titles.iter().position(|title| title == old).filter(|_| !table.has(new))
        {
            table.meanings[index] = meaning(new, &survey);
        }
    }
}

pub(in crate::read) fn read_stations(input: &mut Input, options: &Options) -> Result<StationList> {
    let mut table = TableReader::new(input, &survey, options, Some("data.station_columns"))?;
    let bare = table.is_bare() && !assume_pyrefra(&mut table, "data.station_columns");
    let of_lotos = bare && begins_with_longitude(&table);
    if of_lotos {
        table.assume(&["lon", "lat", "depth_km", "station"], &survey);
        let text = "The stations have no header, and were read as in LOTOS: longitude, latitude, depth in km and name.";
        table.notes.push(Note::info(text));
    } else if let Some(codes) = leading_codes(&table).filter(|_| bare) {
        table.assume(&[codes, &["lat", "lon", "elevation_m"]].concat(), &survey);
        let text = format!(
            "The stations have no header, and were read as in GrowClust: {}, latitude, longitude and height in metres.",
            codes.join(", ")
        );
        table.notes.push(Note::info(text));
    } else if bare {
        table.assume(&["station", "lat", "lon", "elevation_m"], &survey);
        let text = "The stations have no header, and were read as in hypoDD: name, latitude, longitude and height in metres.";
        table.notes.push(Note::info(text));
    }
    let codes = CodeFields::find(&table, &["receiver", "id", "name"])?;
    if !codes.has_station() && !of_lotos {
        return Err(table.fault("no column names the stations"));
    }
    let mut place = place(&table, "receiver", options)?;
    // In FDSN text the elevation of a channel is that of its sensor.
    let unused_depth = place.depth.take_if(|_| place.height.is_some() && table.has("channel"));
    if place.depth.is_some() && place.height.is_some() {
        table.notes.push(Note::info("Each sensor lies at its station's elevation less its depth."));
    }
    let time = Unit::of_time(options.units.time);
    let delay =
        |name| if options.without_delays { Ok(None) } else { table.measure(&[name], time, time) };
    let delays = [delay("p_delay")?, delay("s_delay")?];
    let epoch = [Clock::of_epoch(&table, "start")?, Clock::of_epoch(&table, "end")?];
    let mut list = StationList {
        geographic: place.geographic,
        units: options.units,
        z_assumed: place.z_is_assumed(&table),
        ..StationList::default()
    };
    let (mut unplaced, mut buried, mut undated, mut at_sea_level) =
        (Vec::new(), Vec::new(), Vec::new(), 0);
    let mut count = 0;
    table.is_list = true;
    table.rows(input, |row| {
        count += 1;
        let height = place.height.filter(|height| !(bare && row.text(Some(*height)).is_empty()));
        let (mut place, mut codes, number) = (place, codes.read(row), count.to_string());
        place.height = height;
        if of_lotos && codes.station.is_empty() {
            codes.station = &number;
        }
        let Some(position) = row.whole().and_then(|row| place.read(row)).transpose() else {
            unplaced.push(format!("{}, whose {}", codes.station, place.gap(row)));
            return Ok(());
        };
        at_sea_level += usize::from(place.geographic && !place.has_vertical());
        let metres =
            row.optional(unused_depth).map_or(0.0, |depth| depth * options.units.length.metres());
        buried.extend(
            (metres > SHALLOW_VAULT).then(|| format!("{metres:.0} m at {}", codes.station)),
        );
        let entry = position.and_then(|position| {
            let mut station =
                Station { row: Some(count), ..Station::new(codes, position, row.line.number) };
            for (delay, field) in station.delays.iter_mut().zip(delays) {
                *delay = Some(row.optional(field)?).filter(|delay| delay.is_finite());
            }
            match epoch.map(|clock| clock.map_or(Ok(None), |clock| clock.read(row))) {
                [Ok(start), Ok(end)] => station.epoch = [start, end],
                [Err(fault), _] | [_, Err(fault)] => {
                    undated.push((list.stations.len(), fault.cause))
                }
            }
            Ok(station)
        });
        list.add(codes, row.line.number, entry)
    })?;
    if let Some(example) = buried.first() {
        table.notes.push(Note::info(format!(
            "The Depth of {} buried channels, such as {example}, is not taken off, for FDSN defines a channel's Elevation as that of its sensor. If the list gives the ground's, lower it by the depth.",
            buried.len()
        )));
    }
    if at_sea_level > 0 {
        table.notes.push(Note::warning(format!(
            "{at_sea_level} stations have no elevation and stand at sea level."
        )));
        table.note_unused("stations");
    }
    list.notes = table.notes;
    list.note_unplaced(unplaced);
    settle_undated(&mut list, undated);
    Ok(list)
}

/// The codes that stand before the latitude, if a network's is the first of them.
fn leading_codes(table: &TableReader) -> Option<&'static [&'static str]> {
    let is_text = |index: usize| table.first_numbers(index).iter().any(|number| number.is_nan());
    let has_network = table.sample(Field { index: 0, ratio: [1.0; 2] }).all(|code| code.len() <= 2);
    let codes: &[&str] = match (is_text(1), is_text(2)) {
        (false, _) => return None,
        (true, false) => &["network", "station"],
        (true, true) => &["network", "station", "channel"],
    };
    let has_angles = [0, 1].iter().all(|after| !is_text(codes.len() + after));
    (has_network && has_angles).then_some(codes)
}

/// Whether the first column is too fractional for names, the third fit for a depth in km, and any
/// fourth no number.
fn begins_with_longitude(table: &TableReader) -> bool {
    let [first, third, fourth] = [0, 2, 3].map(|index| table.first_numbers(index));
    2 * first.iter().filter(|number| number.fract().abs() > 0.0).count() > first.len()
        && third.iter().all(|depth| depth.abs() < 12.0)
        && 2 * fourth.iter().filter(|number| number.is_nan()).count() > fourth.len()
}

/// An epoch that cannot be read matters only at a station that has stood in several places.
fn settle_undated(list: &mut StationList, undated: Vec<(usize, String)>) {
    let Some((_, cause)) = undated.first() else { return };
    list.notes.push(Note::info(format!(
        "The epochs of {} stations are not applied, for {cause}.",
        undated.len()
    )));
    let mut places = HashMap::new();
    for station in &list.stations {
        let only = places.entry(&station.name).or_insert(Some(station.position));
        *only = only.filter(|only| *only == station.position);
    }
    let entries = undated.into_iter().map(|(index, cause)| (list.stations[index].clone(), cause));
    list.faulty.extend(entries.filter(|(station, _)| places[&station.name].is_none()));
}
