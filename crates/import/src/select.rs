//! Decides which picks have a row. Nothing here looks at a travel time or an error, so that new
//! times leave the geometry, and with it the rays and the matrix, as they were.

use std::collections::HashSet;
use std::mem::take;

use artifact::{Geometry, Note, Observations, Origins, Pair};
use model::{Frame, InputError, Phase, offset};

use crate::code::Code;
use crate::events::poorly_seen;
use crate::survey::{Survey, name_or_number};
use crate::{Date, Placement, Region, Result, Settings, Shots, datum, doubts, observe};

impl Survey {
    pub(crate) fn select(
        mut self,
        settings: &Settings,
        placement: Placement,
    ) -> Result<(Geometry, Observations, Origins)> {
        let was_geographic = self.geographic;
        let hemispheres = doubts::of_hemispheres(&self);
        self.by_names_and_dates(settings)?;
        let region = settings.region.unwrap_or_default();
        self.by_globe(region)?;
        let origin = self.lay_on_map(placement.origin);
        let doubt = hemispheres.or_else(|| doubts::of_units_and_signs(&self, was_geographic));
        self.notes.extend(doubt);
        self.notes.extend(datum::doubt(&self));
        self.by_map(region, settings);
        let frame =
            Frame { units: self.units, origin, section: self.lay_on_line(placement.section) };
        self.drop_where(|survey, pick| {
            let [source, receiver] = survey.ends(pick);
            (source == receiver).then_some("zero_distance")
        });
        if settings.min_picks.is_some() || settings.max_gap.is_some() {
            let (geometry, [events, _]) = self.geometry(frame);
            let mut reasons = vec![None; self.events.len()];
            for (event, reason) in
                events.into_iter().zip(poorly_seen(&geometry, settings, |_| true)?)
            {
                reasons[event as usize] = reason;
            }
            self.drop_where(|_, pick| reasons[pick.event as usize]);
        }
        self.finish(settings, frame)
    }

    fn by_names_and_dates(&mut self, settings: &Settings) -> Result<()> {
        if !settings.exclude_stations.is_empty() {
            let codes = Vec::from_iter(self.sensors.iter().map(Code::of_sensor));
            let mut excluded = vec![false; codes.len()];
            for name in &settings.exclude_stations {
                let wanted = Code::new(name, None);
                let mut is_known = false;
                let is_exact = self.sensors.iter().any(|sensor| *sensor.name == **name);
                for (index, sensor) in self.sensors.iter().enumerate() {
                    if *sensor.name == **name || (!is_exact && wanted.covers(&codes[index])) {
                        (excluded[index], is_known) = (true, true);
                    }
                }
                let text =
                    format!("No pick is of the station {name}, which data.exclude_stations names.");
                self.notes.extend((!is_known).then(|| Note::warning(text)));
            }
            self.drop_where(|_, pick| excluded[pick.sensor as usize].then_some("excluded_station"));
        }
        let [start, end] = settings.dates()?;
        if start.or(end).is_some() {
            if self.events.iter().all(|event| event.time.is_none()) {
                let key = if start.is_some() { "data.start" } else { "data.end" };
                return Err(InputError::setting(
                    key,
                    "cannot be applied, for the events have no origin times",
                ));
            }
            let within =
                |time| start.is_none_or(|start| start <= time) && end.is_none_or(|end| time < end);
            self.drop_where(|survey, pick| {
                (!survey.events[pick.event as usize].time.is_some_and(within))
                    .then_some("outside_dates")
            });
        }
        Ok(())
    }

    fn by_globe(&mut self, Region { lat, lon, .. }: Region) -> Result<()> {
        if lat.or(lon).is_none() {
            return Ok(());
        } else if !self.geographic {
            return Err(InputError::setting(
                "data.region",
                "has lat or lon, but the data have x and y",
            ));
        }
        let east_of = |west: f64, lon: f64| (lon - west).rem_euclid(360.0);
        self.drop_where(|survey, pick| {
            let [source, _] = survey.ends(pick);
            let inside = lat.is_none_or(|[south, north]| (south..=north).contains(&source[1]))
                && lon.is_none_or(|[west, east]| {
                    east - west >= 360.0 || east_of(west, source[0]) <= east_of(west, east)
                });
            (!inside).then_some("outside_region")
        });
        Ok(())
    }

    fn by_map(&mut self, Region { x, y, z, .. }: Region, settings: &Settings) {
        let (least, most) = (settings.min_distance, settings.max_distance);
        if x.or(y).or(z).is_none() && least.or(most).is_none() {
            return;
        }
        self.drop_where(|survey, pick| {
            let [source, receiver] = survey.ends(pick);
            let outside = |(limits, at): (Option<[f64; 2]>, f64)| {
                limits.is_some_and(|[from, to]| !(from..=to).contains(&at))
            };
            match offset(source, receiver) {
                _ if [x, y, z].into_iter().zip(source).any(outside) => Some("outside_region"),
                distance if least.is_some_and(|least| distance < least) => Some("too_near"),
                distance if most.is_some_and(|most| distance > most) => Some("too_far"),
                _ => None,
            }
        });
    }

    /// The geometry, with ends in the order of their first picks, and the survey's index of each end.
    fn geometry(&self, frame: Frame) -> (Geometry, [Vec<u32>; 2]) {
        let mut places = [vec![u32::MAX; self.events.len()], vec![u32::MAX; self.sensors.len()]];
        let mut kept = [Vec::new(), Vec::new()];
        let mut place = |end: usize, index: u32| {
            let place = &mut places[end][index as usize];
            if *place == u32::MAX {
                *place = kept[end].len() as u32;
                kept[end].push(index);
            }
            *place
        };
        let pairs = self.picks.iter().map(|pick| Pair {
            event: place(0, pick.event),
            station: place(1, pick.sensor),
            phase: pick.phase.unwrap_or(Phase::P),
        });
        let pairs = pairs.collect();
        // Adding 0 turns -0 into 0, so that equal geometries have equal keys.
        let tidy = |position: Option<model::Point>| {
            position.unwrap_or_default().map(|length| length + 0.0)
        };
        let events: Vec<_> =
            kept[0].iter().map(|&event| tidy(self.events[event as usize].position)).collect();
        let stations =
            kept[1].iter().map(|&sensor| tidy(self.sensors[sensor as usize].position)).collect();
        (Geometry { frame, shots: vec![self.shots; events.len()], events, stations, pairs }, kept)
    }

    fn finish(
        mut self,
        settings: &Settings,
        frame: Frame,
    ) -> Result<(Geometry, Observations, Origins)> {
        let (mut geometry, [events, sensors]) = self.geometry(frame);
        let named = !self.shots
            && self.events.iter().any(|event| !event.name.is_empty())
            && self.sensors.iter().any(|sensor| !sensor.name.is_empty());
        let twice = doubts::of_names(&self, [&events, &sensors]);
        self.notes.extend(twice);
        let flipped = settings.station_delays.then(|| doubts::of_delays(&self));
        self.notes.extend(flipped.flatten());
        let time =
            |&event: &u32| self.events[event as usize].time.map(|time| time.as_microsecond());
        let is_dated = self.events.iter().any(|event| event.time.is_some());
        let origins = Origins { times: events.iter().take_while(|_| is_dated).map(time).collect() };
        // Only names are needed from here on, and a table may have as many ends as rows.
        let of_events = names(take(&mut self.events).into_iter().map(|event| event.name));
        let of_sensors = names(take(&mut self.sensors).into_iter().map(|sensor| sensor.name));
        let mut observations = Observations {
            event_names: of_events(events),
            station_names: of_sensors(sensors),
            ..observe::times_and_errors(&mut self, settings)
        };
        observe::reject(&mut observations, &geometry, &self.picks, settings, named)?;
        mark_shots(&mut geometry, &observations, settings)?;
        Ok((geometry, observations, origins))
    }
}

/// Keeps the names that there are, and gives those of some indices when it is called.
fn names(all: impl Iterator<Item = Box<str>>) -> impl FnOnce(Vec<u32>) -> Vec<String> {
    let mut all: Vec<Box<str>> = all.collect();
    all.truncate(all.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1));
    all.shrink_to_fit();
    move |kept| {
        let name =
            |index: u32| name_or_number(all.get(index as usize).map_or("", |name| name), index);
        kept.into_iter().map(name).collect()
    }
}

fn mark_shots(
    geometry: &mut Geometry,
    observations: &Observations,
    settings: &Settings,
) -> Result<()> {
    match &settings.shots {
        None => {}
        Some(Shots::All(all)) => geometry.shots.fill(*all),
        Some(Shots::Named(names)) => {
            let dropped = observations.dropped.iter().map(|dropped| &dropped.event);
            let known: HashSet<&String> = observations.event_names.iter().chain(dropped).collect();
            if let Some(name) = names.iter().find(|name| !known.contains(name)) {
                return Err(InputError::setting(
                    "data.shots",
                    format!("no event is called `{}`", name.escape_debug()),
                ));
            }
            let names: HashSet<&String> = names.iter().collect();
            geometry.shots =
                observations.event_names.iter().map(|name| names.contains(name)).collect();
        }
    }
    Ok(())
}

impl Settings {
    /// `start` and `end`, as moments.
    pub(crate) fn dates(&self) -> Result<[Option<jiff::Timestamp>; 2]> {
        let moment = |key: &str, date: &Option<Date>| {
            let moment = date.as_ref().map(|date| formats::parse_date(&date.0, self.date_order));
            moment.transpose().map_err(|cause| InputError::setting(key, cause))
        };
        match [moment("data.start", &self.start)?, moment("data.end", &self.end)?] {
            [Some(start), Some(end)] if start >= end => {
                Err(InputError::setting("data.start", "must come before `end`"))
            }
            dates => Ok(dates),
        }
    }
}
