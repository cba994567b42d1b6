//! Finds each pick's sensor in a list of stations, by its codes and its date.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use artifact::Note;
use formats::{Event, Pick, Sensor, Station, StationList};
use jiff::Timestamp;
use model::{InputError, Point};

use crate::Result;
use crate::code::Code;
use crate::matching::{Entry, Match, entries, match_names};

/// Entries on the globe that lie within this many metres of each other are one place.
const SAME_PLACE: f64 = 20.0;
const METRES_PER_DEGREE: f64 = 111e3;

/// Picks, and the events and the sensors that they count.
#[derive(Clone, Copy)]
pub(crate) struct Picked<'a> {
    pub(crate) events: &'a [Event],
    pub(crate) sensors: &'a [Sensor],
    pub(crate) picks: &'a [Pick],
}

pub(crate) struct Found {
    pub(crate) sensors: Vec<Sensor>,
    pub(crate) delays: Vec<[Option<f64>; 2]>,
    /// For each pick, an index of `sensors`, or the reason why it has none.
    pub(crate) of_picks: Vec<std::result::Result<u32, &'static str>>,
    pub(crate) notes: Vec<Note>,
}

fn network(sensor: &Sensor) -> &str {
    sensor.stream.as_ref().map_or("", |stream| &stream.network)
}

/// The faulty entry that a sensor needs: that of its own channel, or any if there is no sound one.
fn needed_fault<'a>(found: &Match<'a>) -> Option<&'a Entry<'a>> {
    let is_own = |entry: &Entry| {
        entry.code.channel == found.code.channel && entry.code.location == found.code.location
    };
    let sound = || found.entries.iter().filter(|entry| entry.fault.is_none());
    let is_needed = |entry: &&Entry| {
        entry.fault.is_some()
            && (is_own(entry) || sound().all(|other| other.code.channel == entry.code.channel))
    };
    found.entries.iter().copied().find(is_needed)
}

/// The entry of the sensor at a time: that of its channel, or of the nearest kin that agree on a place.
fn choose<'a>(
    found: &Match<'a>,
    time: Option<Timestamp>,
    same: impl Fn(Point, Point) -> bool,
) -> std::result::Result<&'a Station, &'static str> {
    let in_epoch = |entry: &&Entry| {
        let [start, end] = entry.station.epoch;
        time.is_none_or(|time| {
            start.is_none_or(|start| start <= time) && end.is_none_or(|end| time < end)
        })
    };
    let current =
        || found.entries.iter().copied().filter(|entry| entry.fault.is_none()).filter(in_epoch);
    if found.entries.is_empty() {
        return Err("unknown_station");
    } else if current().next().is_none() {
        return Err("outside_station_epoch");
    }
    let (location, channel) = (found.code.location.as_str(), found.code.channel.as_str());
    let kinships: [&dyn Fn(&Code) -> bool; 6] = [
        &|other| other.location == location && other.channel == channel && !channel.is_empty(),
        &|other| {
            other.location == location
                && other.channel.get(..2).is_some_and(|band| channel.starts_with(band))
        },
        &|other| other.location == location && !(other.channel.is_empty() && location.is_empty()),
        &|other| other.channel.ends_with('Z'),
        &|other| !other.channel.is_empty(),
        &|other| other.channel.is_empty(),
    ];
    let agreed = kinships.iter().find_map(|is_kin| {
        let mut kin = current().filter(|entry| is_kin(&entry.code)).map(|entry| entry.station);
        kin.next().filter(|first| kin.all(|other| same(first.position, other.position)))
    });
    match agreed.filter(|_| !found.contested) {
        Some(station) if station.unused => Err("zero_weight"),
        agreed => agreed.ok_or("ambiguous_station"),
    }
}

/// `metres` is the length of the unit of depth.
pub(crate) fn look_up(
    picked: Picked,
    (list, path): (&StationList, &Path),
    metres: f64,
) -> Result<Found> {
    let same = |a: Point, b: Point| {
        let scales = [METRES_PER_DEGREE * a[1].to_radians().cos(), METRES_PER_DEGREE, metres];
        a == b
            || (list.geographic
                && (0..3).all(|axis| ((a[axis] - b[axis]) * scales[axis]).abs() <= SAME_PLACE))
    };
    let entries = entries(list);
    let matches = match_names(picked.sensors, &entries);
    let mut found = Found {
        sensors: vec![],
        delays: vec![],
        of_picks: Vec::with_capacity(picked.picks.len()),
        notes: vec![],
    };
    let mut places: HashMap<(&str, &str), Vec<u32>> = HashMap::new();
    let mut last = vec![None; picked.sensors.len()];
    for pick in picked.picks {
        let (index, time) = (pick.sensor as usize, picked.events[pick.event as usize].time);
        let sensor = &picked.sensors[index];
        // Without epochs the answer is the same at every time.
        let time = time.filter(|_| {
            matches[index].entries.iter().any(|entry| entry.station.epoch != [None; 2])
        });
        if last[index].is_none_or(|(then, _)| then != time) {
            if let Some(Entry { station, fault: Some(cause), .. }) = needed_fault(&matches[index]) {
                return Err(InputError::at_line(path, station.line, *cause));
            }
            let place = choose(&matches[index], time, same).map(|entry| {
                let known = places.entry((&entry.stream.network, &entry.name)).or_default();
                let is_here = |place: &u32| {
                    found.sensors[*place as usize]
                        .position
                        .is_some_and(|other| same(other, entry.position))
                };
                known.iter().copied().find(is_here).unwrap_or_else(|| {
                    let mut placed = sensor.clone();
                    placed.position = Some(entry.position);
                    known.push(found.sensors.len() as u32);
                    found.sensors.push(placed);
                    found.delays.push(entry.delays);
                    found.sensors.len() as u32 - 1
                })
            });
            last[index] = Some((time, place));
        }
        found.of_picks.extend(last[index].map(|(_, place)| place));
    }
    if found.sensors.is_empty() {
        return Err(nothing_matches(picked, list, &found));
    }
    tell_networks_apart(&mut found.sensors);
    found.notes = notes(picked, &matches, &found);
    if let Some((station, cause)) = list.faulty.first() {
        found.notes.push(Note::info(format!(
            "{} entries of the stations are unsound, but no pick needs them. In line {}, {cause}.",
            list.faulty.len(),
            station.line
        )));
    }
    Ok(found)
}

fn full_name(network: &str, name: &str) -> String {
    if network.is_empty() { name.into() } else { format!("{network}.{name}") }
}

fn nothing_matches(picked: Picked, list: &StationList, found: &Found) -> InputError {
    let names: BTreeSet<&str> =
        picked.picks.iter().map(|pick| &*picked.sensors[pick.sensor as usize].name).collect();
    let listed: BTreeSet<&str> = list.stations.iter().map(|station| &*station.name).collect();
    let (sensor, entry) = (&picked.sensors[picked.picks[0].sensor as usize], &list.stations[0]);
    let hint = match () {
        () if found.of_picks.contains(&Err("outside_station_epoch")) => {
            "; where names match, the epochs do not hold the picks' dates"
        }
        () if found.of_picks.contains(&Err("ambiguous_station")) => {
            "; where names match, they stand for several places"
        }
        () => "",
    };
    let cause = format!(
        "no pick matches a station: {} picks name {} stations, such as `{}`, and the list has {}, such as `{}`{hint}",
        picked.picks.len(),
        names.len(),
        full_name(network(sensor), &sensor.name).escape_debug(),
        listed.len(),
        full_name(&entry.stream.network, &entry.name).escape_debug(),
    );
    InputError::setting("data.stations", cause)
}

fn notes(picked: Picked, matches: &[Match], found: &Found) -> Vec<Note> {
    let mut notes = Vec::new();
    if picked.sensors.iter().any(|sensor| sensor.position.is_some()) {
        notes.push(Note::info(
            "The stations stand where their list puts them, not where the picks do.",
        ));
    }
    let loose =
        picked.sensors.iter().zip(matches).filter(|(_, found)| found.loose && !found.contested);
    let loose: BTreeSet<(String, String)> = loose
        .filter_map(|(sensor, found)| {
            let entry = found.entries.first()?.station;
            Some((
                full_name(network(sensor), &sensor.name),
                full_name(&entry.stream.network, &entry.name),
            ))
        })
        .collect();
    if let Some((picked, listed)) = loose.first() {
        notes.push(Note::info(format!(
            "{} stations were matched across a network code glued to the name, or across its spelling: {picked} is {listed} in the list.",
            loose.len()
        )));
    }
    for (reason, trouble) in [
        ("unknown_station", "are not in the list"),
        ("outside_station_epoch", "have no epoch in the list at that date"),
        ("ambiguous_station", "could be any of several"),
        ("zero_weight", "have no weight in the list"),
    ] {
        let lost =
            picked.picks.iter().zip(&found.of_picks).filter(|(_, place)| **place == Err(reason));
        let names: BTreeSet<&str> =
            lost.clone().map(|(pick, _)| &*picked.sensors[pick.sensor as usize].name).collect();
        if !names.is_empty() {
            let shown = names.iter().take(8).copied().collect::<Vec<_>>().join(", ");
            let (picks, count, more) =
                (lost.count(), names.len(), if names.len() > 8 { " and others" } else { "" });
            notes.push(Note::warning(format!(
                "{picks} picks are dropped because their {count} stations {trouble}: {shown}{more}."
            )));
        }
    }
    notes
}

/// Makes one sensor of the channels that share a station and a place.
pub(crate) fn merge_channels(sensors: &mut [Sensor], picks: &mut [Pick]) {
    if sensors.iter().all(|sensor| sensor.stream.is_none()) {
        return;
    }
    let mut firsts = HashMap::new();
    for pick in picks {
        let sensor = &sensors[pick.sensor as usize];
        let key =
            (network(sensor), &sensor.name, sensor.position.map(|point| point.map(f64::to_bits)));
        pick.sensor = *firsts.entry(key).or_insert(pick.sensor);
    }
    tell_networks_apart(sensors);
}

/// Puts the network before each name that several networks use.
fn tell_networks_apart(sensors: &mut [Sensor]) {
    let mut networks: HashMap<Box<str>, BTreeSet<String>> = HashMap::new();
    for sensor in sensors.iter() {
        networks.entry(sensor.name.clone()).or_default().insert(network(sensor).into());
    }
    for sensor in sensors.iter_mut().filter(|sensor| networks[&sensor.name].len() > 1) {
        sensor.name = full_name(network(sensor), &sensor.name).into();
    }
}
