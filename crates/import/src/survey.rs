//! The picks of the chosen phases with both their ends, in the experiment's units.

use std::path::Path;

use artifact::{Dropped, Measure, Note};
use formats::{
    Anchor, Catalogue, Columns, Event, Format, Joined, Options, Pick, Quality, Sensor, StationList,
};
use model::{InputError, Phase, Point, Units};
use rayon::prelude::*;

use crate::matching::name_by_rows;
use crate::pick_files::placed;
use crate::stations::{self, Found, Picked};
use crate::{DataKind, EpochSplit, Phases, Result, Settings, measure, phases, unpicked};

/// Beyond this size, or its inverse, squares and their sums would not stay finite.
const LARGEST: f64 = 1e30;

pub(crate) struct LocatedPicks {
    pub(crate) units: Units,
    /// Whether positions are still longitude, latitude and depth.
    pub(crate) geographic: bool,
    /// Where x and y lie on the globe, if the file says.
    pub(crate) anchor: Option<Anchor>,
    pub(crate) format: Format,
    /// Whether nothing but the convention says that the receivers' z points down.
    pub(crate) z_assumed: bool,
    pub(crate) shots: bool,
    pub(crate) events: Vec<Event>,
    /// One for each place at which a station stood.
    pub(crate) sensors: Vec<Sensor>,
    /// The delays of P and S at each of them, if they came from a list.
    pub(crate) delays: Vec<[Option<f64>; 2]>,
    /// Those that are left. Each has a phase, and a position at both ends.
    pub(crate) picks: Vec<Pick>,
    pub(crate) measure: Measure,
    pub(crate) sets: Vec<formats::PickSet>,
    /// All that the files hold, of which the picks have one.
    pub(crate) periods: Vec<f64>,
    pub(crate) picks_read: usize,
    /// A pick's line over this is the number of its file; 0 if there is one file.
    pub(crate) stride: u32,
    pub(crate) dropped: Vec<Dropped>,
    pub(crate) notes: Vec<Note>,
}

impl Settings {
    pub(crate) fn options(&self, columns: &Option<Columns>) -> Options {
        let residuals = self.kind == Some(DataKind::Teleseismic);
        Options {
            columns: columns.clone(),
            units: self.units.unwrap_or_default(),
            encoding: self.encoding,
            decimal: self.decimal,
            date_order: self.date_order,
            vertical: self.vertical,
            weight_is_class: self.weight_is_class,
            differential: self.differential.clone(),
            phase: match self.phase {
                Phases::P => Some(Phase::P),
                Phases::S => Some(Phase::S),
                Phases::Both => None,
            },
            epochs: self.epochs == Some(EpochSplit::Column(true)),
            later_phases: self.later_phases.unwrap_or(residuals),
            residuals,
            surface_waves: self.kind == Some(DataKind::SurfaceWaves),
            period: self.period,
            ..Options::default()
        }
    }
}

fn read_catalogue(
    path: &Path,
    settings: &Settings,
    list: Option<&StationList>,
    dated: bool,
) -> Result<Catalogue> {
    let read = |dates| {
        let mut options = settings.options(&settings.columns);
        (options.dates, options.station_list) = (dates, list.is_some());
        let of_events = settings.options(&settings.event_columns);
        formats::read_picks(
            path,
            &options,
            settings.events.as_deref().map(|path| (path, &of_events)),
        )
    };
    let limited = settings.start.is_some()
        || settings.end.is_some()
        || matches!(settings.epochs, Some(EpochSplit::Dates(_)));
    let has_epochs =
        list.iter().flat_map(|list| &list.stations).any(|station| station.epoch != [None; 2]);
    if limited || !(dated || has_epochs) {
        return read(limited);
    }
    // Without dates, a station that has never moved is found all the same.
    read(true).or_else(|fault| {
        let mut catalogue = read(false)?;
        catalogue.notes.push(if has_epochs {
            Note::warning(format!("The stations' epochs are not applied, for {}.", fault.cause))
        } else {
            Note::info(format!("events.csv has no origin times, for {}.", fault.cause))
        });
        Ok(catalogue)
    })
}

fn convert_depth_or_all(position: &mut Point, geographic: bool, from: Units, to: Units) {
    if from.length != to.length {
        let lengths = &mut position[if geographic { 2 } else { 0 }..];
        for length in lengths {
            *length = *length * from.length.metres() / to.length.metres();
        }
    }
}

impl LocatedPicks {
    pub(crate) fn read(settings: &Settings, dated: bool) -> Result<Self> {
        let path = settings
            .picks
            .first()
            .or(settings.differential.first())
            .ok_or(InputError::setting("data.picks", "name a file of picks"))?;
        let mut of_stations = settings.options(&settings.station_columns);
        (of_stations.defer_faults, of_stations.without_delays) = (true, !settings.station_delays);
        let read_list = |options: &Options| {
            settings.stations.as_ref().map(|path| formats::read_stations(path, options)).transpose()
        };
        let mut list = read_list(&of_stations)?;
        let files = Vec::from_iter(settings.picks.iter().map(|path| path.as_path()));
        let Joined { mut catalogue, stride } = match files.is_empty() {
            true => Joined { catalogue: unpicked::listed_events(settings)?, stride: 0 },
            false => {
                Joined::read(&files, |path| read_catalogue(path, settings, list.as_ref(), dated))?
            }
        };
        unpicked::add_placeholders(&mut catalogue, settings)?;
        if !catalogue.geographic && list.as_ref().is_some_and(|list| list.geographic) {
            of_stations.on_map = true;
            list = read_list(&of_stations)?;
        }
        refuse_idle_settings(settings, &catalogue)?;

        let mut survey = Self::of_phases(catalogue, settings, path)?;
        survey.stride = stride;
        if let Some(list) = &mut list {
            survey.notes.extend(list.notes.clone());
            if survey.format == Format::Lotos {
                name_by_rows(&mut survey.sensors, list);
            }
            survey.z_assumed = list.z_assumed;
            survey.convert(list, settings)?;
        }
        let located = survey.locate(list.as_ref().zip(settings.stations.as_deref()), path);
        located
            .and_then(|()| survey.refuse_extremes(path))
            .map_err(|fault| placed(fault, &files, stride))?;
        Ok(survey)
    }

    /// The periods in the first file of picks.
    pub(crate) fn periods_in(settings: &Settings) -> Vec<f64> {
        let Some(path) = settings.picks.first() else { return Vec::new() };
        let catalogue = read_catalogue(path, settings, None, false);
        catalogue.map_or(Vec::new(), |catalogue| measure::periods(&catalogue))
    }

    fn of_phases(mut catalogue: Catalogue, settings: &Settings, path: &Path) -> Result<Self> {
        let (periods, measure) =
            (measure::periods(&catalogue), measure::measure(&mut catalogue, settings)?);
        let mut notes = std::mem::take(&mut catalogue.notes);
        notes.extend(phases::keep_chosen(&mut catalogue, settings.phase, measure, path)?);
        let picks_read = catalogue.picks.iter().filter(|pick| !pick.is_placeholder()).count();

        let (from, geographic) = (catalogue.units, catalogue.geographic);
        let units = settings.units.unwrap_or(from);
        let events = catalogue.events.iter_mut().map(|event| &mut event.position);
        let positions =
            events.chain(catalogue.sensors.iter_mut().map(|sensor| &mut sensor.position));
        positions
            .flatten()
            .for_each(|position| convert_depth_or_all(position, geographic, from, units));
        let scale = units.time.per_second() / from.time.per_second();
        for pick in catalogue.picks.iter_mut().take_while(|_| scale != 1.0) {
            pick.time *= scale;
            if let Quality::Sigma(sigma) = &mut pick.quality {
                *sigma *= scale;
            }
        }
        let Catalogue { anchor, format, z_assumed, shots, events, sensors, picks, sets, .. } =
            catalogue;
        Ok(Self {
            units,
            geographic,
            anchor,
            format,
            z_assumed,
            shots,
            events,
            sensors,
            delays: vec![],
            picks,
            measure,
            sets,
            periods,
            picks_read,
            stride: 0,
            dropped: vec![],
            notes,
        })
    }

    fn convert(&self, list: &mut StationList, settings: &Settings) -> Result<()> {
        let has_hypocentres = self.events.iter().any(|event| event.position.is_some());
        if list.geographic != self.geographic && has_hypocentres {
            let kind = |geographic| if geographic { "latitude and longitude" } else { "x and y" };
            let cause = format!(
                "the stations have {}, but the events {}",
                kind(list.geographic),
                kind(self.geographic)
            );
            return Err(InputError::setting("data.stations", cause));
        }
        if settings.station_delays
            && list.stations.iter().all(|station| station.delays == [None; 2])
        {
            if let (Some((entry, cause)), Some(path)) = (list.faulty.first(), &settings.stations) {
                return Err(InputError::at_line(path, entry.line, cause));
            }
            return Err(InputError::setting(
                "data.station_delays",
                "the list of stations holds no delays",
            ));
        }
        let scale = self.units.time.per_second() / list.units.time.per_second();
        for station in &mut list.stations {
            convert_depth_or_all(&mut station.position, list.geographic, list.units, self.units);
            station.delays.iter_mut().flatten().for_each(|delay| *delay *= scale);
        }
        Ok(())
    }

    /// Drops the picks that lack a position at either end.
    fn locate(&mut self, list: Option<(&StationList, &Path)>, path: &Path) -> Result<()> {
        if self.events.iter().any(|event| event.position.is_none()) {
            self.drop_where(|survey, pick| {
                survey.events[pick.event as usize].position.is_none().then_some("no_hypocentre")
            });
        }
        if let Some(first) = self.dropped.first() {
            let (count, event) = (self.dropped.len(), first.event.escape_debug());
            if self.picks.is_empty() {
                let cause = format!(
                    "none of its {count} picks has a located event; the first belongs to `{event}`"
                );
                return Err(InputError::in_file(path, cause));
            }
            self.notes.push(Note::warning(format!(
                "{count} picks are dropped because their events, such as {event}, have no hypocentre."
            )));
        }
        let Some(list) = list else {
            if self.sensors.iter().all(|sensor| sensor.position.is_none()) {
                return Err(InputError::in_file(
                    path,
                    "holds no positions of stations: name a list in data.stations",
                ));
            } else if self.sensors.iter().any(|sensor| sensor.position.is_none()) {
                let before = self.dropped.len();
                self.drop_where(|survey, pick| {
                    let sensor = &survey.sensors[pick.sensor as usize];
                    sensor.position.is_none().then_some("unknown_station")
                });
                if let lost @ [first, ..] = &self.dropped[before..] {
                    self.notes.push(Note::warning(format!(
                        "{} picks are dropped because their stations, such as {}, have no position.",
                        lost.len(),
                        first.station.escape_debug()
                    )));
                }
            }
            stations::merge_channels(&mut self.sensors, &mut self.picks);
            return Ok(());
        };
        let picked = Picked { events: &self.events, sensors: &self.sensors, picks: &self.picks };
        let Found { sensors, delays, of_picks, notes } =
            stations::look_up(picked, list, self.units.length.metres())?;
        let mut reasons = of_picks.iter();
        self.drop_where(|_, _| reasons.next()?.err());
        for (pick, sensor) in self.picks.iter_mut().zip(of_picks.into_iter().flatten()) {
            pick.sensor = sensor;
        }
        (self.sensors, self.delays) = (sensors, delays);
        self.notes.extend(notes);
        Ok(())
    }

    fn refuse_extremes(&self, path: &Path) -> Result<()> {
        let is_extreme = |pick: &&Pick| {
            let (Quality::Sigma(scale) | Quality::Weight(scale)) = pick.quality else {
                return pick.time.abs() > LARGEST;
            };
            let lengths = self.ends(pick).into_iter().flatten();
            lengths.chain([pick.time, scale]).any(|value| value.abs() > LARGEST)
                || (scale != 0.0 && scale < 1.0 / LARGEST)
        };
        match self.picks.par_iter().find_first(is_extreme) {
            Some(pick) => Err(InputError::at_line(
                path,
                pick.line as usize,
                "a coordinate, time or error of this pick is beyond all reason",
            )),
            None => Ok(()),
        }
    }

    /// The source and the receiver of a pick that is left.
    pub(crate) fn ends(&self, pick: &Pick) -> [Point; 2] {
        [self.events[pick.event as usize].position, self.sensors[pick.sensor as usize].position]
            .map(Option::unwrap_or_default)
    }

    /// The delay of a pick's phase at its station.
    pub(crate) fn delay(&self, pick: &Pick) -> f64 {
        let of_phase =
            |delays: &[Option<f64>; 2]| delays[usize::from(pick.phase == Some(Phase::S))];
        self.delays.get(pick.sensor as usize).and_then(of_phase).unwrap_or(0.0)
    }

    /// The positions of the events and of the sensors that have picks.
    pub(crate) fn positions(&self) -> [Vec<Point>; 2] {
        let [events, sensors] = self.ends_in_use();
        let events = events.iter().map(|&event| self.events[event as usize].position);
        let sensors = sensors.iter().map(|&sensor| self.sensors[sensor as usize].position);
        [
            events.map(Option::unwrap_or_default).collect(),
            sensors.map(Option::unwrap_or_default).collect(),
        ]
    }

    pub(crate) fn move_positions(&mut self, change: impl Fn(Point) -> Point) {
        let events = self.events.iter_mut().map(|event| &mut event.position);
        let positions = events.chain(self.sensors.iter_mut().map(|sensor| &mut sensor.position));
        positions.flatten().for_each(|position| *position = change(*position));
    }

    /// Drops and lists each pick for which `reason`, called on all in order, gives one.
    pub(crate) fn drop_where(
        &mut self,
        mut reason: impl FnMut(&Self, &Pick) -> Option<&'static str>,
    ) {
        let mut picks = std::mem::take(&mut self.picks);
        picks.retain(|pick| {
            let Some(reason) = reason(self, pick) else { return true };
            if pick.is_placeholder() {
                return false;
            }
            let event = name_or_number(&self.events[pick.event as usize].name, pick.event);
            let station = name_or_number(&self.sensors[pick.sensor as usize].name, pick.sensor);
            self.dropped.push(Dropped {
                reason: reason.into(),
                set: 0,
                line: pick.line,
                event,
                station,
            });
            false
        });
        self.picks = picks;
    }
}

/// An end that has no name goes by its place in the order of the file.
pub(crate) fn name_or_number(name: &str, index: u32) -> String {
    if name.is_empty() { (index + 1).to_string() } else { name.into() }
}

fn refuse_idle_settings(settings: &Settings, catalogue: &Catalogue) -> Result<()> {
    let refuse = |key: &str, cause: &str| Err(InputError::setting(key, cause));
    if settings.vertical.is_some() && catalogue.format != Format::Sgt {
        return refuse("data.vertical", "applies to .sgt files only");
    }
    let is_unnamed = |sensor: &Sensor| sensor.position.is_some() && sensor.name.is_empty();
    if settings.stations.is_some() && catalogue.sensors.iter().any(is_unnamed) {
        return refuse("data.stations", "has no use, for the picks do not name their stations");
    }
    if settings.sigma_s.is_some() && settings.phase == Phases::P {
        return refuse("data.sigma_s", "has no use, for data.phase is P");
    }
    Ok(())
}
