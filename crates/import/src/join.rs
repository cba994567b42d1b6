//! Joins the data sets of an experiment into one geometry and its observations.
//!
//! An event or a station is shared by two sets if it has the same name and the same place in both.
//! One that has only the name of another is kept apart, with a warning.

use std::collections::{HashMap, HashSet};

use artifact::{DataSetInfo, Dropped, Geometry, Measure, Note, Observations, Pair};
use model::{InputError, Point, distance};

use crate::survey::LocatedPicks;
use crate::{DataSets, Placement, Result};

/// Places are compared in steps of so many metres, which hides the rounding of a change of units.
const PLACE_STEP: f64 = 1e-6;
/// Origin times that differ by no more microseconds than this are the same.
const ORIGIN_TOLERANCE: u64 = 1;

/// One data set after its selection, on the frame and the epochs of all.
pub(crate) struct SelectedSet {
    pub(crate) geometry: Geometry,
    pub(crate) observations: Observations,
    /// Whether its files name the events, and the stations. If not, their names are mere numbers.
    pub(crate) has_names: [bool; 2],
}

/// Refuses a set that one model on one frame cannot explain together with an earlier one.
pub(crate) fn require_compatible(
    data: &DataSets,
    surveys: &[LocatedPicks],
    placement: Placement,
) -> Result<()> {
    let kind = |measure| match measure {
        Measure::Times => "local travel times",
        Measure::RelativeTimes => "teleseismic times",
        Measure::Residuals => "teleseismic residuals",
        Measure::SurfaceWaves => "surface waves",
    };
    let period = |index: usize| data[index].period.or(surveys[index].periods.first().copied());
    let is_love = |survey: &LocatedPicks| {
        survey.picks.iter().find_map(|pick| survey.sets.get(usize::from(pick.set))?.is_love)
    };
    let waves = Vec::from_iter(surveys.iter().skip(usize::from(data.len() == 1)).map(is_love));
    for (index, other) in (1..data.len()).flat_map(|index| (0..index).map(move |to| (index, to))) {
        let (own, earlier, name) = (&surveys[index], &surveys[other], data.name(other));
        let (key, cause) = if own.measure != earlier.measure {
            let (own, earlier) = (kind(own.measure), kind(earlier.measure));
            (
                "picks",
                format!(
                    "holds {own}, and data set {name} {earlier}. These cannot be inverted together: give each an experiment of its own"
                ),
            )
        } else if own.measure == Measure::SurfaceWaves
            && (period(index).zip(period(other)).is_some_and(|(a, b)| a != b)
                || waves[index].zip(waves[other]).is_some_and(|(a, b)| a != b))
        {
            (
                "picks",
                format!(
                    "holds surface waves of another period or type than data set {name}, and one map cannot explain both: give each an experiment of its own"
                ),
            )
        } else if own.units != earlier.units {
            let [own, earlier] = [own.units, earlier.units]
                .map(|units| format!("{} and {}", units.length.symbol(), units.time.symbol()));
            (
                "units",
                format!(
                    "are {own}, but {earlier} in data set {name}. Give all sets the same units, and name other units in the titles of a table's columns"
                ),
            )
        } else if placement.origin.is_none()
            && (own.geographic != earlier.geographic
                || !own.geographic && own.anchor != earlier.anchor)
        {
            (
                "picks",
                format!(
                    "has other coordinates than data set {name}: set grid.origin to the place from which x and y count"
                ),
            )
        } else {
            continue;
        };
        return Err(InputError::setting(data.key(index, key), cause));
    }
    Ok(())
}

/// The rows of all sets, one set after another.
pub(crate) fn join(
    data: &DataSets,
    mut sets: Vec<SelectedSet>,
) -> Result<(Geometry, Observations)> {
    if let [SelectedSet { geometry, observations, .. }] = &mut sets[..] {
        observations.sets[0].name = data.name(0);
        return Ok((std::mem::take(geometry), std::mem::take(observations)));
    }
    let Geometry { frame, ref epochs, .. } = sets[0].geometry;
    let mut geometry = Geometry { frame, epochs: epochs.clone(), ..Geometry::default() };
    let mut all = Observations::default();
    let has_routes = sets.iter().any(|set| !set.geometry.routes.is_empty());
    let step = PLACE_STEP / frame.units.length.metres();
    let (mut events, mut stations) = (KnownEnds::new(step), KnownEnds::new(step));
    let mut measured = HashSet::new();
    for (SelectedSet { geometry: own, observations, has_names }, set) in sets.into_iter().zip(0..) {
        let (index, name) = (usize::from(set), data.name(set.into()));
        // Relative times count from a mean that is each set's own, so each needs its own delay.
        let shares_events = !observations.measure().is_relative();
        let mut of_event = Vec::new();
        for (event, (&place, own_name)) in
            (0..).zip(own.events.iter().zip(&observations.event_names))
        {
            let (route, epoch, is_shot) =
                (own.route(event), own.epoch(event), own.shots[event as usize]);
            let origin = observations.origin_times.get(event as usize).copied().flatten();
            // A travel time counts from its own file's origin time.
            let agrees = |&known: &u32| {
                let origins = origin.zip(all.origin_times[known as usize]);
                geometry.epoch(known) != epoch
                    || origins.is_none_or(|(a, b)| a.abs_diff(b) <= ORIGIN_TOLERANCE)
            };
            let end = End { name: own_name, is_named: has_names[0], place };
            let alike = Vec::from_iter(events.alike(end).iter().copied().filter(agrees));
            let is_same = |&&known: &&u32| {
                shares_events && (geometry.route(known), geometry.epoch(known)) == (route, epoch)
            };
            if let Some(&known) = alike.iter().find(is_same) {
                if geometry.shots[known as usize] != is_shot {
                    let cause = format!(
                        "makes `{}` a shot in one data set and not in another",
                        own_name.escape_debug()
                    );
                    return Err(InputError::setting(data.key(index, "shots"), cause));
                }
                let known_origin = &mut all.origin_times[known as usize];
                *known_origin = known_origin.or(origin);
                of_event.push(known);
                continue;
            }
            let namesake = alike.first().map(|&known| all.event_names[known as usize].clone());
            let number = geometry.events.len() as u32;
            all.event_names.push(events.add(end, number, namesake, &name));
            all.origin_times.push(origin);
            geometry.events.push(place);
            geometry.shots.push(is_shot);
            geometry.blasts.extend(own.is_blast(event).then_some(number));
            geometry.routes.extend(has_routes.then_some(route));
            geometry.epoch_of_event.extend(own.epoch_of_event.get(event as usize));
            of_event.push(number);
        }
        let station = |(&place, own_name): (&Point, &String)| {
            let end = End { name: own_name, is_named: has_names[1], place };
            stations.alike(end).first().copied().unwrap_or_else(|| {
                let number = geometry.stations.len() as u32;
                all.station_names.push(stations.add(end, number, None, &name));
                geometry.stations.push(place);
                number
            })
        };
        let of_station =
            Vec::from_iter(own.stations.iter().zip(&observations.station_names).map(station));

        let pairs = Vec::from_iter(own.pairs.iter().map(|pair| Pair {
            event: of_event[pair.event as usize],
            station: of_station[pair.station as usize],
            phase: pair.phase,
        }));
        let picks = || {
            observations.usable_rows().map(|row| {
                let Pair { event, station, phase } = pairs[row];
                (event, station, phase, observations.times[row].to_bits())
            })
        };
        let repeated = picks().filter(|pick| measured.contains(pick)).count();
        measured.extend(picks().filter(|_| index + 1 < data.len()));
        let warnings = [
            events.end_set("events", "hypocentre or origin time", frame.units.length.symbol()),
            stations.end_set("stations", "place", frame.units.length.symbol()),
            (repeated > 0 && data[index].merge_duplicates != Some(true)).then(|| format!("{repeated} picks have the event, station, phase and time of a pick in an earlier data set, and so count twice.")),
        ];
        let notes =
            observations.notes.into_iter().chain(warnings.into_iter().flatten().map(Note::warning));
        all.notes.extend(notes.map(|note| data.note_of(index, note)));
        geometry.pairs.extend(pairs);
        all.sets.extend(
            observations.sets.into_iter().map(|own| DataSetInfo { name: name.clone(), ..own }),
        );
        all.set_of_row.resize(geometry.pairs.len(), set);
        all.times.extend(observations.times);
        all.sigmas.extend(observations.sigmas);
        all.roles.extend(observations.roles);
        all.lines.extend(observations.lines);
        all.picks_read += observations.picks_read;
        all.dropped.extend(observations.dropped.into_iter().map(|pick| Dropped { set, ..pick }));
    }
    Ok((geometry, all))
}

/// An event or a station, as one data set gives it.
#[derive(Clone, Copy)]
struct End<'a> {
    name: &'a str,
    is_named: bool,
    place: Point,
}

/// An end's name, or none if it has only a number, and its place in steps of [`PLACE_STEP`].
type Identity = (Option<String>, [u64; 3]);

/// The events, or the stations, of the sets that have been joined so far.
#[derive(Default)]
struct KnownEnds {
    /// [`PLACE_STEP`] in the survey's unit.
    step: f64,
    numbers: HashMap<Identity, Vec<u32>>,
    /// The place of the first end of each name, unless that name is a mere number.
    places: HashMap<String, Option<Point>>,
    /// The new ends of the present set. No two ends of one set are joined.
    added: Vec<(Identity, u32, String, Point)>,
    /// Of each of those that has the name of another end: both names, and the distance between them.
    clashes: Vec<(String, String, f64)>,
}

impl KnownEnds {
    fn new(step: f64) -> Self {
        Self { step, ..Self::default() }
    }

    fn identity(&self, end: End) -> Identity {
        let place = end.place.map(|length| ((length / self.step).round() + 0.0).to_bits());
        (end.is_named.then(|| end.name.into()), place)
    }

    /// The ends of earlier sets that have this name and place.
    fn alike(&self, end: End) -> &[u32] {
        self.numbers.get(&self.identity(end)).map_or(&[], |numbers| numbers)
    }

    /// Records a new end, and returns its name in the results: that of its `namesake`, which is the
    /// same source on another route or in another epoch, or else one that no earlier set has.
    fn add(&mut self, end: End, number: u32, namesake: Option<String>, set: &str) -> String {
        let name = namesake.unwrap_or_else(|| {
            let Some(taken) = self.places.get(end.name) else { return end.name.into() };
            let name = format!("{set}:{}", end.name);
            let apart = taken.filter(|_| end.is_named).map(|other| distance(other, end.place));
            self.clashes.extend(apart.map(|apart| (end.name.into(), name.clone(), apart)));
            name
        });
        self.added.push((self.identity(end), number, name.clone(), end.place));
        name
    }

    /// Makes the ends of the present set known to the next. Returns a warning if any names clashed.
    fn end_set(&mut self, ends: &str, difference: &str, unit: &str) -> Option<String> {
        for (identity, number, name, place) in self.added.drain(..) {
            self.places.entry(name).or_insert(identity.0.as_ref().map(|_| place));
            self.numbers.entry(identity).or_default().push(number);
        }
        let clashes = std::mem::take(&mut self.clashes);
        let (old, new, apart) = clashes.first()?;
        Some(format!(
            "{} {ends} have the name of one in an earlier data set, but another {difference}, and are kept apart: {} lies {apart:.4} {unit} from its namesake, and is called {}. To join them, read both from one list of {ends}.",
            clashes.len(),
            old.escape_debug(),
            new.escape_debug()
        ))
    }
}
