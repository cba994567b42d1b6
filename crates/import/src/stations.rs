//! Finds each pick's sensor in a list of stations, by its codes and its date.

use std::collections::{BTreeSet, HashMap};

use artifact::Note;
use formats::{Event, Pick, Sensor, Station, StationList, Stream, plain_code};
use jiff::Timestamp;
use model::{InputError, Point};

use crate::Result;

/// Entries on the globe that lie within this many metres of each other are one place.
const SAME_PLACE: f64 = 20.0;
const METRES_PER_DEGREE: f64 = 111e3;
const SEPARATORS: [char; 4] = ['.', '_', '-', ' '];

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

/// The entries of the list that bear a sensor's name.
#[derive(Default)]
struct Match<'a> {
    entries: Vec<&'a Station>,
    /// Whether the names differ by a network code or by their spelling.
    loose: bool,
    /// Whether a station of another network has as good a claim.
    contested: bool,
}

fn network(sensor: &Sensor) -> &str {
    sensor.stream.as_ref().map_or("", |stream| &stream.network)
}

/// The name without a network code of two characters before it.
fn unglued(name: &str) -> Option<(&str, &str)> {
    let (network, rest) = name.split_at_checked(2)?;
    let station = rest.strip_prefix(SEPARATORS).unwrap_or(rest);
    (network.contains(char::is_alphabetic) && station.len() >= 2).then_some((network, station))
}

fn match_names<'a>(sensors: &[Sensor], list: &'a StationList) -> Vec<Match<'a>> {
    // Each entry stands under its name, and under that name with its network, in capitals.
    let mut exact: HashMap<&str, Vec<&Station>> = HashMap::new();
    let mut spelled: HashMap<(String, String), Vec<&Station>> = HashMap::new();
    let mut stripped: HashMap<String, Vec<&Station>> = HashMap::new();
    for station in &list.stations {
        exact.entry(&station.name).or_default().push(station);
        let (name, network) = (plain_code(&station.name), station.stream.network.to_uppercase());
        if let Some((network, name)) = unglued(&name).filter(|_| network.is_empty()) {
            spelled.entry((network.into(), name.into())).or_default().push(station);
            stripped.entry(name.into()).or_default().push(station);
        }
        spelled.entry((network, name)).or_default().push(station);
    }
    let spelled = |network: &str, name: &str| {
        spelled.get(&(network.to_uppercase(), plain_code(name))).cloned()
    };
    let mut matches: Vec<Match> = sensors
        .iter()
        .map(|sensor| {
            let agrees = |entry: &&Station| {
                [network(sensor), ""].contains(&entry.stream.network.as_str())
                    || network(sensor).is_empty()
            };
            let entries: Vec<&Station> =
                exact.get(&*sensor.name).into_iter().flatten().copied().filter(agrees).collect();
            if !entries.is_empty() {
                return Match { entries, ..Match::default() };
            }
            let glued = || unglued(&sensor.name).and_then(|(network, name)| spelled(network, name));
            let entries = spelled(network(sensor), &sensor.name)
                .or_else(glued)
                .or_else(|| spelled("", &sensor.name));
            Match { entries: entries.unwrap_or_default(), loose: true, contested: false }
        })
        .collect();

    // If only one side has network codes, nothing confirms that the first two letters are one. They
    // are taken off only if that is the habit of the file, or if a separator marks them.
    let guesses: Vec<(usize, Vec<&Station>)> = sensors
        .iter()
        .enumerate()
        .filter(|(index, _)| matches[*index].entries.is_empty())
        .filter_map(|(index, sensor)| {
            let of_pick = unglued(&sensor.name).and_then(|(_, name)| spelled("", name));
            let of_list = || {
                stripped
                    .get(&sensor.name.to_uppercase())
                    .filter(|_| network(sensor).is_empty())
                    .cloned()
            };
            Some((index, of_pick.or_else(of_list)?))
        })
        .collect();
    let habit = guesses.len() > matches.iter().filter(|found| !found.entries.is_empty()).count();
    let mut claims: HashMap<&str, BTreeSet<&str>> = HashMap::new();
    for (index, entries) in &guesses {
        claims.entry(&entries[0].name).or_default().insert(&sensors[*index].name);
    }
    for (index, entries) in guesses {
        let marked = |name: &str| name.get(2..).is_some_and(|rest| rest.starts_with(SEPARATORS));
        if habit || marked(&sensors[index].name) || marked(&entries[0].name) {
            let contested = claims[entries[0].name.as_str()].len() > 1;
            matches[index] = Match { entries, loose: true, contested };
        }
    }
    matches
}

/// The entry of the sensor at a time: that of its channel, or of the nearest kin that agree on a place.
fn choose<'a>(
    found: &Match<'a>,
    sensor: &Sensor,
    time: Option<Timestamp>,
    same: impl Fn(Point, Point) -> bool,
) -> std::result::Result<&'a Station, &'static str> {
    let in_epoch = |entry: &&Station| {
        let [start, end] = entry.epoch;
        time.is_none_or(|time| {
            start.is_none_or(|start| start <= time) && end.is_none_or(|end| time < end)
        })
    };
    let current = || found.entries.iter().copied().filter(in_epoch);
    if found.entries.is_empty() {
        return Err("unknown_station");
    } else if current().next().is_none() {
        return Err("outside_station_epoch");
    }
    let (location, channel) =
        sensor.stream.as_ref().map_or(("", ""), |stream| (&stream.location, &stream.channel));
    let kinships: [&dyn Fn(&Stream) -> bool; 6] = [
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
        let mut kin = current().filter(|entry| is_kin(&entry.stream));
        kin.next().filter(|first| kin.all(|other| same(first.position, other.position)))
    });
    agreed.filter(|_| !found.contested).ok_or("ambiguous_station")
}

/// `metres` is the length of the unit of depth.
pub(crate) fn look_up(picked: Picked, list: &StationList, metres: f64) -> Result<Found> {
    let same = |a: Point, b: Point| {
        let scales = [METRES_PER_DEGREE * a[1].to_radians().cos(), METRES_PER_DEGREE, metres];
        a == b
            || (list.geographic
                && (0..3).all(|axis| ((a[axis] - b[axis]) * scales[axis]).abs() <= SAME_PLACE))
    };
    let matches = match_names(picked.sensors, list);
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
        let time =
            time.filter(|_| matches[index].entries.iter().any(|entry| entry.epoch != [None; 2]));
        if last[index].is_none_or(|(then, _)| then != time) {
            let place = choose(&matches[index], sensor, time, same).map(|entry| {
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
            let entry = found.entries.first()?;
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
