//! The used picks, event by event, and the scales that they set.

use artifact::{Geometry, Role};
use model::statistics::{median, quantile};
use model::{InputError, Phase, Point, Surface, SurveyKind, distance, offset};
use nalgebra::Vector4;

use crate::Task;
use crate::forward::{Medium, depth_of};

/// Beyond this many, the stations with the fewest picks go without a term, to keep the dense solve quick.
const MAX_TERMS: usize = 300;

/// The scale of a station term, as a fraction of its phase's median time.
const TERM_SCALE: f64 = 0.04;
/// The scale of a time zero, as a fraction of the median time.
pub(crate) const TIME_ZERO_SCALE: f64 = 0.02;
/// The scale of the part of the slowness between wells that goes with the direction, as a fraction of it:
/// if horizontal rays are the faster, as layers make them, and if steep rays are, as a late time zero makes them seem.
const ANISOTROPY_SCALES: [f64; 2] = [0.01, 0.002];

/// A shot with fewer picks has no delay of its own.
const PICKS_FOR_DELAY: usize = 5;

/// What is added to the catalogue's x, y, z and origin time.
pub(crate) type Shift = Vector4<f64>;

pub(crate) fn shifted(place: Point, shift: &Shift) -> Point {
    std::array::from_fn(|axis| place[axis] + shift[axis])
}

/// What is mended in a catalogue before a fit, since no descent would find it.
#[derive(Clone)]
pub(crate) struct Mends {
    /// For each event, whether its depth in the catalogue is a placeholder.
    pub lacks_depth: Vec<bool>,
    /// For each event, the shift from which the fit starts, and about which its prior lies.
    pub shifts: Vec<Shift>,
}

#[derive(Clone)]
pub(crate) struct Pick {
    pub row: usize,
    pub station: usize,
    pub receiver: Point,
    /// An index of [`UsedPicks::phases`].
    pub phase: usize,
    /// The index of its delay among the terms: that of its station, or the time zero of its epoch.
    pub term: Option<usize>,
    /// Between wells, the cosine and the sine of twice its dip. The first two terms, which are a uniform
    /// elliptical anisotropy, go with these.
    pub direction: Option<[f64; 2]>,
    pub time: f64,
    pub sigma: f64,
    /// From the catalogue's hypocentre.
    pub distance: f64,
    /// The size of its error beside that of the phase's typical pick.
    pub spread: f64,
}

impl Pick {
    /// The factor by which the anisotropy among the `terms` lengthens its time.
    pub(crate) fn stretch(&self, terms: &[f64]) -> f64 {
        let square = |[cos, sin]: [f64; 2]| 1.0 + 2.0 * (terms[0] * cos + terms[1] * sin);
        self.direction.map_or(1.0, |direction| square(direction).max(0.1).sqrt())
    }

    /// Each term that enters its time, with the derivative by it. `time` is that of its ray over its stretch.
    pub(crate) fn terms(&self, time: f64) -> impl Iterator<Item = (usize, f64)> + Clone {
        let anisotropy = self.direction.into_iter().flatten().map(move |part| time * part);
        anisotropy.enumerate().chain(self.term.map(|term| (term, 1.0)))
    }
}

#[derive(Clone, Default)]
pub(crate) struct Event {
    pub place: Point,
    /// Whether its place and its origin time are unknowns.
    pub is_free: bool,
    /// Whether it is a shot whose delay is an unknown.
    pub has_delay: bool,
    /// Whether it is a shot whose origin time is as little known as an earthquake's.
    pub is_blast: bool,
    /// Whether it is free and the catalogue says nothing of its depth.
    pub lacks_depth: bool,
    pub picks: Vec<Pick>,
    /// These are only judged, after the fit.
    pub held_out: Vec<Pick>,
}

pub(crate) struct UsedPicks<'a> {
    pub kind: SurveyKind,
    /// The ground from which the depths of the profile count.
    pub surface: Option<&'a Surface>,
    /// The ground above which no event rises.
    pub ground: Option<&'a Surface>,
    pub phases: Vec<Phase>,
    /// All events of the geometry.
    pub events: Vec<Event>,
    /// The scale of the heavy-tailed prior of each term, below 0 and above.
    pub term_scales: Vec<[f64; 2]>,
    /// The z of the highest station.
    pub ceiling: f64,
    /// The median length of a ray; above 0.
    pub length: f64,
    /// The median time of each phase; above 0.
    pub times: Vec<f64>,
}

impl<'a> UsedPicks<'a> {
    /// The picks of a task that has passed [`check`], after `mends`.
    pub(crate) fn new(task: &Task<'a>, mends: &Mends) -> Self {
        let Task { geometry, observations, .. } = task;
        let phases = geometry.phases();
        let event = |(index, &place)| Event {
            place: shifted(place, &mends.shifts[index]),
            is_free: task.is_free(index),
            is_blast: geometry.is_blast(index as u32),
            lacks_depth: mends.lacks_depth[index],
            ..Event::default()
        };
        let mut events: Vec<Event> = geometry.events.iter().enumerate().map(event).collect();
        for row in observations.usable_rows() {
            let (pair, [_, receiver]) = (geometry.pairs[row], geometry.ends(row));
            let event = &mut events[pair.event as usize];
            let pick = Pick {
                row,
                station: pair.station as usize,
                receiver,
                phase: usize::from(pair.phase != phases[0]),
                term: None,
                direction: None,
                time: observations.times[row] - mends.shifts[pair.event as usize][3],
                sigma: observations.sigmas[row],
                distance: distance(event.place, receiver),
                spread: 1.0,
            };
            let is_used = observations.roles[row] == Role::Used;
            if is_used { &mut event.picks } else { &mut event.held_out }.push(pick);
        }
        let receivers = events.iter().flat_map(|event| &event.picks).map(|pick| pick.receiver[2]);
        let mut survey = Self {
            kind: task.kind,
            surface: task.surface,
            ground: geometry.ground.as_ref(),
            phases,
            ceiling: receivers.reduce(f64::min).unwrap_or(0.0),
            events,
            term_scales: Vec::new(),
            length: 1.0,
            times: Vec::new(),
        };
        survey.length = survey.distance(0.5);
        for phase in 0..survey.phases.len() {
            survey.weigh(phase);
        }
        if task.kind == SurveyKind::Crosshole {
            survey.add_anisotropy();
        }
        match task.kind {
            SurveyKind::Earthquakes => survey.add_station_terms(geometry.stations.len()),
            _ => survey.add_time_zeros(geometry),
        }
        for (event, &is_shot) in survey.events.iter_mut().zip(&geometry.shots) {
            let is_shot = is_shot || task.kind != SurveyKind::Earthquakes;
            let is_timed = event.is_blast || event.picks.len() >= PICKS_FOR_DELAY;
            event.has_delay = is_shot && !event.is_free && is_timed;
        }
        survey
    }

    pub(crate) fn picks(&self) -> impl Iterator<Item = &Pick> {
        self.events.iter().flat_map(|event| &event.picks)
    }

    /// A quantile of the lengths of the rays that have one.
    pub(crate) fn distance(&self, fraction: f64) -> f64 {
        quantile(self.picks().map(|pick| pick.distance).filter(|&d| d > 0.0), fraction)
            .unwrap_or(1.0)
    }

    /// A quantile of the depths of the events that have picks.
    pub(crate) fn event_depth(&self, fraction: f64) -> f64 {
        let events = self.events.iter().filter(|event| !event.picks.is_empty());
        quantile(events.map(|event| depth_of(event.place, self.surface)), fraction).unwrap_or(0.0)
    }

    /// A quantile of the depths of the picks' receivers.
    pub(crate) fn receiver_depth(&self, fraction: f64) -> f64 {
        quantile(self.picks().map(|pick| depth_of(pick.receiver, self.surface)), fraction)
            .unwrap_or(0.0)
    }

    /// Events spread evenly through the catalogue, with about `budget` picks in all. Free events with few picks say
    /// little about the profile, and are taken only for want of others.
    pub(crate) fn sample(&self, budget: usize) -> Vec<&Event> {
        let with = |least: usize| -> Vec<&Event> {
            let enough =
                |event: &&Event| event.picks.len() >= if event.is_free { least } else { 1 };
            self.events.iter().filter(enough).collect()
        };
        let count = |events: &[&Event]| events.iter().map(|event| event.picks.len()).sum::<usize>();
        let wanted = budget.min(self.picks().count() * 9 / 10);
        let events = [12, 8, 6].into_iter().map(with).find(|events| count(events) > wanted);
        let events = events.unwrap_or_else(|| with(1));
        let (total, mut due) = (count(&events), 0);
        let take = |_: &&Event| {
            let is_taken = due < budget;
            due = (due + budget) % total.max(budget);
            is_taken
        };
        events.into_iter().filter(take).collect()
    }

    /// A medium for each phase, from `ln v` of the first and, if there are two, `ln(Vp/Vs)` after it.
    pub(crate) fn media(&self, depths: &[f64], profile: &[f64], cuts: usize) -> Vec<Medium<'a>> {
        let medium = |phase| {
            let ln_v = ln_velocities(profile, depths.len(), phase);
            let medium = Medium::new(depths, &ln_v, cuts, self.surface);
            if self.kind == SurveyKind::Crosshole { medium.with_upward_turns() } else { medium }
        };
        (0..self.phases.len()).map(medium).collect()
    }

    /// Half of a typical pick's variance is its own. The other half stands for the 3-D structure, and grows along
    /// the ray as a random walk does.
    fn weigh(&mut self, phase: usize) {
        let own = || self.picks().filter(|pick| pick.phase == phase);
        let sigma = median(own().map(|pick| pick.sigma)).unwrap_or(1.0);
        let time = median(own().map(|pick| pick.time).filter(|&time| time > 0.0))
            .or_else(|| median(self.picks().map(|pick| pick.time).filter(|&time| time > 0.0)));
        let time = time.unwrap_or(1.0);
        self.times.push(time);
        for event in &mut self.events {
            // A hopeless catalogue place must not excuse its own residuals.
            let nearest = event.picks.iter().map(|pick| pick.distance).fold(f64::MAX, f64::min);
            let excess = if event.is_free { (nearest - 3.0 * self.length).max(0.0) } else { 0.0 };
            let picks = event.picks.iter_mut().chain(&mut event.held_out);
            for pick in picks.filter(|pick| pick.phase == phase) {
                // Nor must a station that is listed far further off than its times allow.
                let longest = 5.0 * (pick.time / time).max(1.0);
                let path = ((pick.distance - excess) / self.length).clamp(0.0, longest);
                pick.spread = (0.5 * ((pick.sigma / sigma).powi(2) + path)).sqrt().clamp(0.1, 1e6);
            }
        }
    }

    fn add_station_terms(&mut self, stations: usize) {
        let mut counts = vec![0_usize; 2 * stations];
        self.picks().for_each(|pick| counts[2 * pick.station + pick.phase] += 1);
        let mut order: Vec<usize> = (0..counts.len()).filter(|&slot| counts[slot] >= 3).collect();
        order.sort_by_key(|&slot| std::cmp::Reverse(counts[slot]));
        order.truncate(MAX_TERMS);
        let mut terms = vec![None; counts.len()];
        for (term, &slot) in order.iter().enumerate() {
            terms[slot] = Some(term);
        }
        self.term_scales =
            order.iter().map(|slot| [TERM_SCALE * self.times[slot % 2]; 2]).collect();
        for pick in self.events.iter_mut().flat_map(Event::all_picks_mut) {
            pick.term = terms[2 * pick.station + pick.phase];
        }
    }

    /// Gives each epoch a time zero. Of too many epochs, the last ones share one.
    fn add_time_zeros(&mut self, geometry: &Geometry) {
        let first = self.term_scales.len();
        for (index, event) in (0..).zip(&mut self.events) {
            let term = first + geometry.epoch(index).min(MAX_TERMS);
            event.all_picks_mut().for_each(|pick| pick.term = Some(term));
            let count = self.term_scales.len().max(term + 1);
            self.term_scales.resize(count, [TIME_ZERO_SCALE * self.times[0]; 2]);
        }
    }

    /// Between wells the longest rays are the steepest, so a time zero would stand in for anisotropy.
    fn add_anisotropy(&mut self) {
        self.term_scales.extend([ANISOTROPY_SCALES, [ANISOTROPY_SCALES[0]; 2]]);
        for event in &mut self.events {
            let place = event.place;
            for pick in event.all_picks_mut() {
                let across = offset(place, pick.receiver).copysign(pick.receiver[0] - place[0]);
                let (sin, cos) = (2.0 * (pick.receiver[2] - place[2]).atan2(across)).sin_cos();
                pick.direction = Some([cos, sin]);
            }
        }
    }
}

impl Event {
    /// The used picks, and then the held-out ones.
    pub(crate) fn all_picks(&self) -> impl Iterator<Item = &Pick> {
        self.picks.iter().chain(&self.held_out)
    }

    fn all_picks_mut(&mut self) -> impl Iterator<Item = &mut Pick> {
        self.picks.iter_mut().chain(&mut self.held_out)
    }
}

/// `ln v` of a phase at each of the `nodes`.
pub(crate) fn ln_velocities(profile: &[f64], nodes: usize, phase: usize) -> Vec<f64> {
    (0..nodes).map(|k| profile[k] - if phase == 1 { profile[nodes + k] } else { 0.0 }).collect()
}

/// Refuses a task that nothing can be fitted to.
pub(crate) fn check(Task { geometry, observations, given, .. }: &Task) -> Result<(), InputError> {
    let refuse = |cause: &str| Err(InputError::in_data(cause));
    let rows = geometry.pairs.len();
    let has_ends = |pair: &artifact::Pair| {
        (pair.event as usize) < geometry.events.len()
            && (pair.station as usize) < geometry.stations.len()
    };
    if [observations.times.len(), observations.sigmas.len(), observations.roles.len()] != [rows; 3]
        || !geometry.pairs.iter().all(has_ends)
    {
        return refuse("the picks do not match their events and stations");
    }
    // Squares and their sums must stay finite too.
    let is_sound = |value: &f64| value.abs() < 1e30;
    if !geometry.events.iter().chain(&geometry.stations).flatten().all(is_sound) {
        return refuse("an event or a station has a coordinate that is too large or not a number");
    }
    let used = || observations.rows_with(Role::Used);
    let (times, sigmas) = (&observations.times, &observations.sigmas);
    if !used().all(|row| is_sound(&times[row]) && is_sound(&sigmas[row]) && sigmas[row] > 0.0) {
        return refuse("a pick's time or error is out of range");
    }
    let has_speed = |row: usize| {
        let [source, receiver] = geometry.ends(row);
        times[row] > 0.0 && distance(source, receiver) > 0.0
    };
    if rows == 0 || (given.is_none() && !used().any(has_speed)) {
        return refuse(
            "no used pick has both a time and a distance above 0, so no velocity can be fitted",
        );
    }
    Ok(())
}
