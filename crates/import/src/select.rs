//! Decides which picks have a row. Only the search for duplicate events looks at a travel time or an
//! error, so that new times leave the geometry, and with it the rays and the matrix, as they were.

use std::mem::take;

use artifact::{Geometry, Measure, Note, Observations, Pair};
use model::sphere::RADIUS;
use model::{Chart, Frame, InputError, Phase, offset};

use crate::code::Code;
use crate::epochs::assign_epochs;
use crate::events::poorly_seen;
use crate::frame::{lay_on_line, middle};
use crate::join::{self, SelectedSet};
use crate::survey::{LocatedPicks, name_or_number};
use crate::{DataSets, Date, Placement, Region, Result, Settings, observe, shots, warnings};

/// Lays the surveys of all data sets on one frame, selects the picks of each, and joins them.
pub(crate) fn select(
    data: &DataSets,
    mut surveys: Vec<LocatedPicks>,
    placement: Placement,
) -> Result<(Geometry, Observations)> {
    join::require_compatible(data, &surveys, placement)?;
    let is_local = |survey: &LocatedPicks, settings: &Settings| {
        survey.measure == Measure::Times && settings.later_phases != Some(true)
    };
    for_each_set(data, &mut surveys, |survey, settings| {
        if survey.measure == Measure::SurfaceWaves {
            survey.move_positions(|[x, y, _]| [x, y, 0.0]);
        }
        survey.by_names_and_dates(settings)?;
        survey.by_globe(settings.region.unwrap_or_default())
    })?;

    let stations =
        || Vec::from_iter(surveys.iter().flat_map(|survey| take(&mut survey.positions()[1])));
    let origin = placement.origin.or_else(|| surveys[0].geographic.then(|| middle(&stations())));
    let map = Frame { units: surveys[0].units, origin, section: None };
    let mut section = placement.section;
    for (survey, settings) in surveys.iter_mut().zip(data.iter()) {
        let is_local = is_local(survey, settings);
        origin.into_iter().for_each(|origin| survey.lay_on_map(origin));
        if !is_local {
            section.get_or_insert(false);
        }
        let chart = Chart::of_map(map).filter(|_| !is_local);
        survey.by_map(settings.region.unwrap_or_default(), settings, chart);
    }

    let mut notes = Vec::new();
    let frame = Frame { section: lay_on_line(&mut surveys, section, &mut notes), ..map };
    for_each_set(data, &mut surveys, |survey, settings| survey.by_coverage(settings, frame))?;
    let (epochs, epoch_of_picks) = assign_epochs(data, &mut surveys, &mut notes)?;
    let mut sets = Vec::new();
    for (index, (survey, epoch_of_pick)) in surveys.into_iter().zip(epoch_of_picks).enumerate() {
        let set = survey.finish(&data[index], frame, &epoch_of_pick);
        let mut set = set.map_err(|fault| data.fault_of(index, fault))?;
        set.geometry.epochs.clone_from(&epochs);
        sets.push(set);
    }
    let (mut geometry, mut observations) = join::join(data, sets)?;
    crate::duplicates::merge(data, &mut geometry, &mut observations);
    observations.notes.extend(notes);
    Ok((geometry, observations))
}

pub(crate) fn for_each_set<T>(
    data: &DataSets,
    surveys: &mut [LocatedPicks],
    step: impl Fn(&mut LocatedPicks, &Settings) -> Result<T>,
) -> Result<Vec<T>> {
    let of_set =
        |(index, survey)| step(survey, &data[index]).map_err(|fault| data.fault_of(index, fault));
    surveys.iter_mut().enumerate().map(of_set).collect()
}

impl LocatedPicks {
    /// Drops rays of no length, and the events that have too few picks or too wide a gap.
    fn by_coverage(&mut self, settings: &Settings, frame: Frame) -> Result<()> {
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
        Ok(())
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
        if !settings.exclude_shots.is_empty() {
            let names = self
                .events
                .iter()
                .zip(0..)
                .map(|(event, index)| name_or_number(&event.name, index));
            let names = Vec::from_iter(names);
            for name in settings.exclude_shots.iter().filter(|name| !names.contains(name)) {
                let text =
                    format!("No pick is of the shot {name}, which data.exclude_shots names.");
                self.notes.push(Note::warning(text));
            }
            let excluded =
                Vec::from_iter(names.iter().map(|name| settings.exclude_shots.contains(name)));
            self.drop_where(|_, pick| excluded[pick.event as usize].then_some("excluded_shot"));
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

    fn by_map(
        &mut self,
        Region { x, y, z, .. }: Region,
        settings: &Settings,
        chart: Option<Chart>,
    ) {
        let (least, most) = (settings.min_distance, settings.max_distance);
        if x.or(y).or(z).is_none() && least.or(most).is_none() {
            return;
        }
        self.drop_where(|survey, pick| {
            let [source, receiver] = survey.ends(pick);
            let outside = |(limits, at): (Option<[f64; 2]>, f64)| {
                limits.is_some_and(|[from, to]| !(from..=to).contains(&at))
            };
            let round = |chart: Chart| {
                RADIUS * chart.arc([source, receiver]).angle * 1e3 / survey.units.length.metres()
            };
            match chart.map_or(offset(source, receiver), round) {
                _ if [x, y, z].into_iter().zip(source).any(outside) => Some("outside_region"),
                distance if least.is_some_and(|least| distance < least) => Some("too_near"),
                distance if most.is_some_and(|most| distance > most) => Some("too_far"),
                _ => None,
            }
        });
    }

    /// The events and the sensors that have picks, in the order of their first.
    pub(crate) fn ends_in_use(&self) -> [Vec<u32>; 2] {
        let (mut seen, mut kept) = (
            [vec![false; self.events.len()], vec![false; self.sensors.len()]],
            [Vec::new(), Vec::new()],
        );
        for pick in &self.picks {
            for (end, index) in [pick.event, pick.sensor].into_iter().enumerate() {
                if !std::mem::replace(&mut seen[end][index as usize], true) {
                    kept[end].push(index);
                }
            }
        }
        kept
    }

    /// The geometry, with ends in the order of their first picks, and the survey's index of each end.
    fn geometry(&self, frame: Frame) -> (Geometry, [Vec<u32>; 2]) {
        let kept = self.ends_in_use();
        let mut places = [vec![0; self.events.len()], vec![0; self.sensors.len()]];
        for (places, kept) in places.iter_mut().zip(&kept) {
            kept.iter().zip(0..).for_each(|(&index, place)| places[index as usize] = place);
        }
        let pairs = self.picks.iter().map(|pick| Pair {
            event: places[0][pick.event as usize],
            station: places[1][pick.sensor as usize],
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
        let shots = vec![self.shots; events.len()];
        (Geometry { frame, shots, events, stations, pairs, ..Geometry::default() }, kept)
    }

    fn finish(
        mut self,
        settings: &Settings,
        frame: Frame,
        epoch_of_pick: &[u32],
    ) -> Result<SelectedSet> {
        let twice = warnings::of_names(&self, self.ends_in_use().each_ref().map(|ends| &ends[..]));
        let has_names = [
            self.events.iter().any(|event| !event.name.is_empty()),
            self.sensors.iter().any(|sensor| !sensor.name.is_empty()),
        ];
        // Surface waves are measured again and again along one path.
        let named = !self.shots && self.measure != Measure::SurfaceWaves && has_names == [true; 2];
        // The events are then in the order of their first picks, as in the geometry.
        let (routes, epoch_of_event) = self.split_events(epoch_of_pick);
        let (geometry, [events, sensors]) = self.geometry(frame);
        let mut geometry = Geometry { routes, epoch_of_event, ..geometry };
        self.notes.extend(twice);
        let time =
            |&event: &u32| self.events[event as usize].time.map(|time| time.as_microsecond());
        let is_dated = self.events.iter().any(|event| event.time.is_some());
        let origin_times = events.iter().take_while(|_| is_dated).map(time).collect();
        let kinds = Vec::from_iter(events.iter().map(|&event| self.events[event as usize].kind));
        // Only names are needed from here on, and a table may have as many ends as rows.
        let of_events = names(take(&mut self.events).into_iter().map(|event| event.name));
        let of_sensors = names(take(&mut self.sensors).into_iter().map(|sensor| sensor.name));
        let mut observations = Observations {
            event_names: of_events(events),
            origin_times,
            station_names: of_sensors(sensors),
            ..observe::times_and_errors(&mut self, settings)
        };
        observe::reject(&mut observations, &geometry, &self, settings, named)?;
        shots::mark(&mut geometry, &mut observations, &kinds, settings)?;
        Ok(SelectedSet { geometry, observations, has_names })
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
