//! Finds the entries of a list that bear each sensor's name.

use std::collections::{BTreeSet, HashMap};

use formats::{Sensor, Station, StationList};

use crate::code::Code;

/// A row of the list.
pub(crate) struct Entry<'a> {
    pub(crate) station: &'a Station,
    pub(crate) code: Code,
    /// Why the rest of the row could not be read.
    pub(crate) fault: Option<&'a str>,
}

/// The entries that may be a sensor's.
#[derive(Default)]
pub(crate) struct Match<'a> {
    pub(crate) code: Code,
    pub(crate) entries: Vec<&'a Entry<'a>>,
    /// Whether the names differ by a network code or by their spelling.
    pub(crate) loose: bool,
    /// Whether a station of another network has as good a claim.
    pub(crate) contested: bool,
}

pub(crate) fn entries(list: &StationList) -> Vec<Entry<'_>> {
    let sound = list.stations.iter().map(|station| (station, None));
    let faulty = list.faulty.iter().map(|(station, cause)| (station, Some(cause.as_str())));
    sound
        .chain(faulty)
        .map(|(station, fault)| Entry { station, code: Code::of_station(station), fault })
        .collect()
}

pub(crate) fn match_names<'a>(sensors: &[Sensor], entries: &'a [Entry<'a>]) -> Vec<Match<'a>> {
    let [mut by_name, mut by_code, mut by_tail] =
        [(); 3].map(|()| HashMap::<&str, Vec<&Entry>>::new());
    for entry in entries {
        by_name.entry(&entry.station.name).or_default().push(entry);
        by_code.entry(&entry.code.station).or_default().push(entry);
        if let Some((_, tail)) = entry.code.unglued() {
            by_tail.entry(tail).or_default().push(entry);
        }
    }
    let find = |index: &HashMap<&str, Vec<&'a Entry>>, name: &str, fits: &dyn Fn(&Code) -> bool| {
        let found =
            Vec::from_iter(index.get(name)?.iter().copied().filter(|entry| fits(&entry.code)));
        (!found.is_empty()).then_some(found)
    };
    let mut matches = Vec::from_iter(sensors.iter().map(|sensor| {
        let code = Code::of_sensor(sensor);
        let exact = find(&by_name, &sensor.name, &|other| code.agrees(other));
        let loose = exact.is_none();
        let entries = exact
            .or_else(|| find(&by_code, &code.station, &|other| other.network == code.network))
            .or_else(|| {
                find(&by_tail, &code.station, &|other| {
                    !code.network.is_empty() && other.station.starts_with(&code.network)
                })
            })
            .or_else(|| {
                code.unglued().and_then(|(network, tail)| {
                    find(&by_code, tail, &|other| other.network == network)
                })
            })
            .or_else(|| find(&by_code, &code.station, &|other| code.agrees(other)));
        Match { code, entries: entries.unwrap_or_default(), loose, contested: false }
    }));

    // If neither side marks a network, nothing confirms that the first two letters are one. They
    // are taken off only if that is the habit of the file.
    let unmatched = matches
        .iter()
        .enumerate()
        .filter(|(_, found)| found.entries.is_empty() && found.code.network.is_empty());
    let guesses = Vec::from_iter(unmatched.filter_map(|(index, Match { code, .. })| {
        let of_pick = code
            .unglued()
            .and_then(|(_, tail)| find(&by_code, tail, &|other| other.network.is_empty()));
        Some((index, of_pick.or_else(|| find(&by_tail, &code.station, &|_| true))?))
    }));
    if guesses.len() > matches.iter().filter(|found| !found.entries.is_empty()).count() {
        guesses.into_iter().for_each(|(index, entries)| matches[index].entries = entries);
    }

    // An entry without a network cannot serve the stations of two.
    let claim = |found: &Match<'a>| {
        let entry =
            found.entries.first().filter(|entry| found.loose && entry.code.network.is_empty())?;
        let glued = found.code.station.strip_suffix(&entry.code.station).unwrap_or_default();
        let network = found.code.network.clone() + glued;
        (!network.is_empty()).then_some((entry.code.station.as_str(), network))
    };
    let mut claims: HashMap<&str, BTreeSet<String>> = HashMap::new();
    for (station, network) in matches.iter().filter_map(claim) {
        claims.entry(station).or_default().insert(network);
    }
    for found in &mut matches {
        found.contested = claim(found).is_some_and(|(station, _)| claims[station].len() > 1);
    }
    matches
}

/// Gives sensors that are numbered by the rows of the list the names of those rows, or, if names
/// repeat, gives the rows their numbers.
pub(crate) fn name_by_rows(sensors: &mut [Sensor], list: &mut StationList) {
    let names: BTreeSet<&str> = list.stations.iter().map(|station| &*station.name).collect();
    if names.len() < list.stations.len()
        || names.iter().any(|name| name.is_empty() || name.parse::<usize>().is_ok())
    {
        for station in &mut list.stations {
            station.name = station.row.map_or_else(|| station.name.clone(), |row| row.to_string());
        }
        return;
    }
    let by_row: HashMap<usize, &str> =
        list.stations.iter().filter_map(|station| Some((station.row?, &*station.name))).collect();
    for sensor in sensors {
        if let Some(name) = sensor.name.parse().ok().and_then(|row| by_row.get(&row)) {
            sensor.name = (*name).into();
        }
    }
}
