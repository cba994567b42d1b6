//! Tables of picks, with or without the coordinates of both ends.

use std::cell::LazyCell;
use std::collections::HashSet;

use model::{Note, Route};

use super::layout::{Origins, PickColumns};
use super::names::{plain, survey};
use super::place::Place;
use super::time::Time;
use super::{Row, TableReader, paths, sets};
use crate::read::builder::Builder;
use crate::read::catalogue::{Reading, TOO_MANY_SETS};
use crate::read::events::EventSource;
use crate::read::input::Input;
use crate::read::{Catalogue, Event, Options, Quality, Result, SourceKind, pyrefra};

/// The most sensors that a block remembers, which is more than a network has. Where no two rays share a receiver, remembering more would only cost time.
const REMEMBERED_SENSORS: usize = 2048;

/// What has been read of one block.
#[derive(Default)]
struct BlockOfPicks {
    builder: Builder,
    /// The key and the index of the last row's event, for the picks of one mostly stand together.
    last_event: (Vec<u8>, u32),
    /// The index of sensors by their key, so that the numbers of each are read once.
    sensors: hashbrown::HashMap<Box<[u8]>, u32, foldhash::fast::RandomState>,
    /// On the first receiver that lacks a coordinate.
    gap: Option<Note>,
    /// Where a key is put together.
    room: Vec<u8>,
}

pub(in crate::read) fn read_picks(
    input: &mut Input,
    options: &Options,
    events: Option<EventSource>,
) -> Result<Catalogue> {
    let mut table = TableReader::new(input, &survey, options, Some("data.columns"))?;
    if paths::has_period_columns(&table, input.head()) {
        paths::name_period_columns(&mut table, input.head());
    } else if table.is_bare() {
        assume_order(&mut table, events.is_some())?;
    }
    let periods = paths::choose_period(&mut table, input.head(), options.period)?;
    let dated = LazyCell::new(|| events?(true).ok());
    let origins = |name: &str| dated.as_ref()?.find(name).ok()??.time;
    let layout = PickColumns::find(&mut table, options, events.map(|_| &origins as Origins))?;
    let needs_origins = layout.origin.is_none()
        && layout.times.iter().any(|(time, _)| matches!(time, Time::Arrival(_)));
    let listed = events.map(|read| read(options.dates || needs_origins)).transpose()?;
    let known = || listed.iter().flat_map(|list| list.sound());
    if needs_origins && known().all(|event| event.time.is_none()) {
        let cause = "the picks are arrival times, but no column gives the origin times";
        return Err(match listed {
            None => table.fault(cause),
            Some(_) => model::InputError::setting(
                "data.events",
                format!(
                    "{cause}. Call it `origin_time` in their header, or name it in data.event_columns"
                ),
            ),
        });
    }
    let mut by_time: Vec<&Event> =
        known().filter(|event| layout.modelled.is_some() && event.time.is_some()).collect();
    by_time.sort_by_key(|event| (event.time, &event.name));

    let per_second = options.units.time.per_second();
    let read_event = |builder: &mut Builder, row: &Row| {
        let mut name = row.text(layout.event);
        if let Some(moment) = layout.modelled.map_or(Ok(None), |clock| clock.read(row))? {
            let earlier = &by_time[..by_time.partition_point(|event| event.time <= Some(moment))];
            name = earlier.last().map_or("", |event| &event.name);
        }
        let known = listed.as_ref().map_or(Ok(None), |list| list.find(name))?;
        let position = layout
            .source
            .map_or(Ok(known.and_then(|event| event.position)), |place| place.read(row))?;
        let origin = layout
            .origin
            .map_or(Ok(known.and_then(|event| event.time)), |clock| clock.read(row))?;
        let event = builder.event(name, position, origin);
        let typed = layout.kind.map(|field| SourceKind::of_type(row.text(Some(field))));
        if let Some(kind) = typed.or(known.map(|event| event.kind)) {
            builder.catalogue.events[event as usize].kind = kind;
        }
        Ok(event)
    };
    let (event_columns, sensor_columns) = (layout.event_columns(), layout.sensor_columns());
    let read_row = |BlockOfPicks { builder, last_event, sensors, gap, room }: &mut BlockOfPicks,
                    row: &Row| {
        let key = row.cells.key(&event_columns, room);
        if key.is_empty() || last_event.0 != key {
            key.clone_into(&mut last_event.0);
            last_event.1 = read_event(builder, row)?;
        }
        let event = last_event.1;
        let origin = builder.catalogue.events[event as usize].time;
        let key = row.cells.key(&sensor_columns, room);
        let sensor = if let Some(&sensor) = sensors.get(key) {
            sensor
        } else {
            let position = layout.receiver.map_or(Ok(None), |place| place.read(row))?;
            if let (Some(place), None, None, false) =
                (layout.receiver, position, &gap, options.station_list)
            {
                let (name, line) = (layout.codes.read(row).station, row.line.number);
                *gap = Some(Note::warning(format!(
                    "In line {line} of the picks, {}, so the station {name} has no position.",
                    place.gap(row)
                )));
            }
            let sensor = builder.sensor(layout.codes.read(row), position);
            if !key.is_empty() && sensors.len() < REMEMBERED_SENSORS {
                sensors.insert(key.into(), sensor);
            }
            sensor
        };
        if let Some(set) = layout.sets.set(row)? {
            builder.set = builder
                .catalogue
                .set(set)
                .ok_or_else(|| row.fault(format!("there are {TOO_MANY_SETS}")))?;
        }
        let arc =
            (layout.reading == Reading::SurfaceWave).then(|| layout.sets.route(row)).transpose()?;
        for (time, phase) in &layout.times {
            let label = phase.or(Some(row.text(layout.phase)).filter(|label| !label.is_empty()));
            let is_velocity = matches!(time, Time::Velocity(_));
            let reading = time.read(row, origin, per_second).and_then(|time| {
                match layout.marks.quality(row, time) {
                    // A missing pick has a placeholder for its error too.
                    Err(_)
                        if time.is_nan() || time <= 0.0 && layout.reading != Reading::Residual =>
                    {
                        Ok((time, Quality::BEST))
                    }
                    quality => Ok((time, quality?)),
                }
            });
            let (time, quality) = match label {
                Some(label) => options.if_needed(label, reading),
                None => reading,
            }?;
            // With a column for each phase, an empty cell is no pick at all.
            if !(time.is_nan() && layout.times.len() > 1) {
                builder.pick([event, sensor], row.line.number, label, time, quality);
            }
            if let Some(route) = arc {
                along_arc(&mut builder.catalogue, route, is_velocity, layout.source, options);
            }
        }
        Ok(())
    };
    let (mut whole, mut first_gap, mut has_room) = (None::<Builder>, None, true);
    let merge = |BlockOfPicks { builder, gap, .. }| {
        first_gap = first_gap.take().or(gap);
        match &mut whole {
            Some(whole) => has_room &= whole.append(builder.catalogue),
            None => whole = Some(builder),
        }
    };
    table.rows_in_parts(input, BlockOfPicks::default, read_row, merge)?;
    if !has_room {
        return Err(input.fault(format!("has {TOO_MANY_SETS}")));
    }
    let mut catalogue = whole.unwrap_or_default().catalogue;
    layout.times.iter().for_each(|(time, _)| time.void_placeholders(&mut catalogue.picks));
    if table.has("epoch") && !options.epochs {
        table.notes.push(Note::info("The picks have epochs, and are fitted as one survey. With data.epochs = true the change between those is found."));
    }
    if layout.modelled.is_some() {
        check_association(&catalogue, &mut table)?;
    }

    table.note_unused("picks");
    let listed_on_globe = listed.as_ref().is_some_and(|list| list.catalogue.geographic);
    let geographic = layout.source.map_or(listed_on_globe, |place| place.geographic);
    if layout.receiver.is_some_and(|place| place.geographic != geographic) {
        return Err(
            table.fault("one end of the rays is given on the globe and the other in x and y")
        );
    }
    let shots =
        layout.source.is_some_and(|place| plain(&table.title(place.east.index)).contains("shot"))
            || listed.as_ref().is_some_and(|list| list.catalogue.shots);
    let z_assumed = layout.receiver.is_some_and(|place| place.z_is_assumed(&table));
    let mut notes = table.notes;
    notes.extend(first_gap);
    notes.extend(listed.iter().flat_map(|list| list.catalogue.notes.clone()));
    Ok(Catalogue {
        geographic,
        units: options.units,
        shots,
        z_assumed,
        notes,
        reading: layout.reading,
        periods,
        ..catalogue
    })
}

/// Makes the last pick that of a surface wave. A velocity and its error become those of a time.
fn along_arc(
    catalogue: &mut Catalogue,
    route: Route,
    is_velocity: bool,
    source: Option<Place>,
    options: &Options,
) {
    let Some(pick) = catalogue.picks.last_mut() else { return };
    pick.route = route;
    if is_velocity && pick.time > 0.0 {
        let ends = catalogue.events[pick.event as usize]
            .position
            .zip(catalogue.sensors[pick.sensor as usize].position);
        let length = ends.map_or(f64::NAN, |(from, to)| {
            match source.is_some_and(|place| place.geographic) {
                true => sets::arc_length([from, to], route) * 1e3 / options.units.length.metres(),
                false => model::offset(from, to),
            }
        });
        let speed = pick.time;
        pick.time = length / speed;
        if let Quality::Sigma(sigma) = &mut pick.quality
            && length > 0.0
        {
            *sigma *= length / (speed * speed);
        }
    }
}

/// QuakeMigrate gives an event each phase at each station once, so a second shows a wrong guess.
fn check_association(catalogue: &Catalogue, table: &mut TableReader) -> Result<()> {
    let mut seen = HashSet::new();
    let mut picks = catalogue
        .picks
        .iter()
        .filter(|pick| !catalogue.events[pick.event as usize].name.is_empty());
    if let Some(pick) =
        picks.find(|pick| !seen.insert((pick.event, pick.sensor, pick.phase, pick.route)))
    {
        let cause = "the event of this pick cannot be told by its time, for events overlap or one is not listed: add a column `event`";
        return Err(model::InputError::at_line(&table.path, pick.line as usize, cause));
    }
    table.notes.push(Note::info(
        "The picks name no events. Each is given to the last event before its ModelledTime.",
    ));
    Ok(())
}

/// Whether the last two of five columns enclose the third, as in PyRefra's picks.
fn has_bounds(table: &TableReader) -> bool {
    let [time, earliest, latest] = [2, 3, 4].map(|index| table.first_numbers(index));
    let is_enclosed = |row: &usize| (earliest[*row]..=latest[*row]).contains(&time[*row]);
    10 * (0..time.len()).filter(is_enclosed).count() > 9 * time.len()
}

/// The orders that are usual enough to need no header.
fn assume_order(table: &mut TableReader, events_apart: bool) -> Result<()> {
    let numeric = |count| table.shape.sample.first().is_some_and(|row| row.numbers() == count);
    let order: &[&str] = match table.width() {
        3 if events_apart => &["event", "station", "time"],
        4 if events_apart => &["event", "station", "time", "phase"],
        5 if events_apart && has_bounds(table) => {
            table.assume(&pyrefra::PICK_COLUMNS, &survey);
            let text = "The picks have no header, and were read as in PyRefra: shot, receiver, and the time in seconds with its earliest and latest value.";
            table.notes.push(Note::info(text));
            return Ok(());
        }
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
    table.notes.push(Note::warning(text));
    Ok(())
}
