//! Finds the rays that a differential time names, and adds those that no pick has.

use std::collections::HashMap;

use artifact::{Geometry, Observations, Pair};
use formats::{Difference, StationList};
use model::{LatLon, Phase, Point, offset};

use crate::code::Code;
use crate::unpicked::unpadded;
use crate::{Result, Settings};

/// Why a difference is left out.
type Reason = &'static str;

pub(super) struct Ends<'a> {
    settings: &'a Settings,
    geometry: &'a Geometry,
    observations: &'a Observations,
    list: Option<StationList>,
    phases: Vec<Phase>,
    /// None for a name that several events bear.
    events: HashMap<&'a str, Option<u32>>,
    /// The places of each station that has been named so far. One that has moved has several.
    stations: HashMap<String, std::result::Result<Vec<u32>, Reason>>,
    rows: HashMap<(u32, u32, bool), u32>,
    added_rays: Vec<Pair>,
    added_stations: Vec<(String, Point)>,
}

impl<'a> Ends<'a> {
    pub(super) fn new(
        settings: &'a Settings,
        geometry: &'a Geometry,
        observations: &'a Observations,
    ) -> Result<Self> {
        let mut options = settings.options(&settings.station_columns);
        (options.defer_faults, options.without_delays) = (true, true);
        let list = settings.stations.as_deref().map(|path| formats::read_stations(path, &options));
        let (mut events, mut rows) = (HashMap::new(), HashMap::new());
        for (event, name) in (0..).zip(&observations.event_names) {
            events.entry(unpadded(name)).and_modify(|one| *one = None).or_insert(Some(event));
        }
        // Of repeated picks, the one that is used comes first.
        for row in observations.usable_rows().chain(0..geometry.pairs.len()) {
            rows.entry(key(geometry.pairs[row])).or_insert(row as u32);
        }
        Ok(Self {
            settings,
            geometry,
            observations,
            list: list.transpose()?,
            phases: geometry.phases(),
            events,
            stations: HashMap::new(),
            rows,
            added_rays: Vec::new(),
            added_stations: Vec::new(),
        })
    }

    /// The rows of a difference's rays.
    pub(super) fn rays(&mut self, one: &Difference) -> std::result::Result<[u32; 2], Reason> {
        let phase = one.phase.filter(|phase| self.phases.contains(phase)).ok_or("other_phase")?;
        let event =
            |name| self.events.get(unpadded(name)).ok_or("unknown_event")?.ok_or("ambiguous_event");
        let events = [event(one.events[0])?, event(one.events[1])?];
        if events[0] == events[1] {
            return Err("same_event");
        } else if one.time.is_nan() {
            return Err("no_time");
        } else if !self.stations.contains_key(one.station) {
            let places = self.places(one.station);
            self.stations.insert(one.station.into(), places);
        }
        let places = self.stations[one.station].as_ref().map_err(|reason| *reason)?;
        let picked = events.map(|event| {
            let row =
                |&station| Some((station, *self.rows.get(&key(Pair { event, station, phase }))?));
            places.iter().find_map(row)
        });
        let station = picked[0].or(picked[1]).map_or(places[0], |(station, _)| station);
        let lacking = events.into_iter().zip(picked).filter(|(_, row)| row.is_none());
        lacking.clone().try_for_each(|(event, _)| self.check_distance(event, station))?;
        Ok([0, 1].map(|end| match picked[end] {
            Some((_, row)) => row,
            None => self.add(Pair { event: events[end], station, phase }),
        }))
    }

    /// The new rays, and those of the new stations that one of them reaches.
    pub(super) fn into_added(mut self) -> (Vec<Pair>, Vec<(String, Point)>) {
        let (known, mut kept, mut numbers) =
            (self.geometry.stations.len(), Vec::new(), HashMap::new());
        for pair in self.added_rays.iter_mut().filter(|pair| pair.station as usize >= known) {
            pair.station = *numbers.entry(pair.station).or_insert_with(|| {
                kept.push(self.added_stations[pair.station as usize - known].clone());
                (known + kept.len() - 1) as u32
            });
        }
        (self.added_rays, kept)
    }

    fn add(&mut self, pair: Pair) -> u32 {
        let row = (self.geometry.pairs.len() + self.added_rays.len()) as u32;
        self.added_rays.push(pair);
        self.rows.insert(key(pair), row);
        row
    }

    fn check_distance(&self, event: u32, station: u32) -> std::result::Result<(), Reason> {
        let (source, known) = (self.geometry.events[event as usize], &self.geometry.stations);
        let added = || self.added_stations[station as usize - known.len()].1;
        let receiver = known.get(station as usize).copied().unwrap_or_else(added);
        match offset(source, receiver) {
            _ if source == receiver => Err("zero_distance"),
            far if self.settings.max_distance.is_some_and(|most| far > most) => Err("too_far"),
            near if self.settings.min_distance.is_some_and(|least| near < least) => Err("too_near"),
            _ => Ok(()),
        }
    }

    /// The stations of this name: among those with picks, or else from the list.
    fn places(&mut self, name: &str) -> std::result::Result<Vec<u32>, Reason> {
        let code = Code::new(name, None);
        let covers = |excluded: &String| Code::new(excluded, None).covers(&code);
        if self.settings.exclude_stations.iter().any(covers) {
            return Err("excluded_station");
        }
        let names = self.observations.station_names.iter();
        let known = bearing(name, names.map(|name| (name.as_str(), Code::new(name, None))))?;
        if !known.is_empty() {
            return Ok(known.into_iter().map(|station| station as u32).collect());
        }
        let list = self.list.as_ref().ok_or("unknown_station")?;
        let entries =
            list.stations.iter().map(|entry| (entry.name.as_str(), Code::of_station(entry)));
        let entry = &list.stations[*bearing(name, entries)?.first().ok_or("unknown_station")?];
        if entry.unused {
            return Err("zero_weight");
        }
        let frame = &self.geometry.frame;
        let scale = list.units.length.metres() / frame.units.length.metres();
        let [east, north, depth] = entry.position;
        let on_map = match list.geographic {
            true => frame
                .projection()
                .ok_or("unknown_station")?
                .to_map(LatLon { lat: north, lon: east }),
            false => [scale * east, scale * north],
        };
        let [x, y] = frame.on_axes(on_map);
        let y = if self.geometry.is_section() { 0.0 } else { y };
        self.added_stations.push((name.into(), [x, y, scale * depth]));
        Ok(vec![(self.geometry.stations.len() + self.added_stations.len() - 1) as u32])
    }
}

fn key(Pair { event, station, phase }: Pair) -> (u32, u32, bool) {
    (event, station, phase == Phase::S)
}

/// Which of some stations bear a name: as it is spelled, or else by their codes.
fn bearing<'a>(
    name: &str,
    stations: impl Iterator<Item = (&'a str, Code)>,
) -> std::result::Result<Vec<usize>, Reason> {
    let (wanted, stations) = (Code::new(name, None), Vec::from_iter(stations));
    let is_glued =
        |whole: &Code, parts: &Code| whole.unglued() == Some((&parts.network, &parts.station));
    let is_alike = |code: &Code| {
        code.station == wanted.station && code.agrees(&wanted)
            || is_glued(&wanted, code)
            || is_glued(code, &wanted)
    };
    let exact = Vec::from_iter((0..stations.len()).filter(|&at| stations[at].0 == name));
    if !exact.is_empty() {
        return Ok(exact);
    }
    let alike = Vec::from_iter((0..stations.len()).filter(|&at| is_alike(&stations[at].1)));
    let agree = alike.iter().all(|&at| stations[at].1.agrees(&stations[alike[0]].1));
    if agree { Ok(alike) } else { Err("ambiguous_station") }
}
