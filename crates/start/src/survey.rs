//! The used picks, event by event, and the scales that they set.

use artifact::Role;
use model::statistics::{median, quantile};
use model::{InputError, Phase, Point, Surface, SurveyKind, distance};

use crate::Task;
use crate::forward::{Medium, depth_of};

/// Beyond this many, the stations with the fewest picks go without a term, to keep the dense solve quick.
const MAX_TERMS: usize = 300;

pub(crate) struct Pick {
    pub row: usize,
    pub station: usize,
    pub receiver: Point,
    /// An index of [`UsedPicks::phases`].
    pub phase: usize,
    /// An index of the station terms.
    pub term: Option<usize>,
    pub time: f64,
    pub sigma: f64,
    /// From the catalogue's hypocentre.
    pub distance: f64,
    /// The size of its error beside that of the phase's typical pick.
    pub spread: f64,
}

pub(crate) struct Event {
    pub place: Point,
    pub is_free: bool,
    pub picks: Vec<Pick>,
}

pub(crate) struct UsedPicks<'a> {
    pub kind: SurveyKind,
    pub surface: Option<&'a Surface>,
    pub phases: Vec<Phase>,
    /// All events of the geometry.
    pub events: Vec<Event>,
    /// The phase of each station term.
    pub term_phases: Vec<usize>,
    /// The z of the highest station.
    pub ceiling: f64,
    /// The median length of a ray; above 0.
    pub length: f64,
    /// The median time of each phase; above 0.
    pub times: Vec<f64>,
}

impl<'a> UsedPicks<'a> {
    pub(crate) fn new(task: &Task<'a>) -> Result<Self, InputError> {
        check(task)?;
        let Task { geometry, observations, .. } = task;
        let phases = geometry.phases();
        let event = |(index, &place)| {
            let is_free = task.relocate && geometry.shots.get(index) != Some(&true);
            Event { place, is_free, picks: Vec::new() }
        };
        let mut events: Vec<Event> = geometry.events.iter().enumerate().map(event).collect();
        for row in observations.rows_with(Role::Used) {
            let (pair, [source, receiver]) = (geometry.pairs[row], geometry.ends(row));
            events[pair.event as usize].picks.push(Pick {
                row,
                station: pair.station as usize,
                receiver,
                phase: usize::from(pair.phase != phases[0]),
                term: None,
                time: observations.times[row],
                sigma: observations.sigmas[row],
                distance: distance(source, receiver),
                spread: 1.0,
            });
        }
        let mut survey = Self {
            kind: task.kind,
            surface: task.surface,
            phases,
            events,
            term_phases: Vec::new(),
            ceiling: geometry.stations.iter().map(|at| at[2]).fold(f64::INFINITY, f64::min),
            length: 1.0,
            times: Vec::new(),
        };
        survey.length = survey.distance(0.5);
        for phase in 0..survey.phases.len() {
            survey.weigh(phase);
        }
        if task.kind == SurveyKind::Earthquakes {
            survey.number_terms(geometry.stations.len());
        }
        Ok(survey)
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
        self.times.push(time.unwrap_or(1.0));
        for event in &mut self.events {
            // A hopeless catalogue place must not excuse its own residuals.
            let nearest = event.picks.iter().map(|pick| pick.distance).fold(f64::MAX, f64::min);
            let excess = if event.is_free { (nearest - 3.0 * self.length).max(0.0) } else { 0.0 };
            for pick in event.picks.iter_mut().filter(|pick| pick.phase == phase) {
                let path = (pick.distance - excess) / self.length;
                pick.spread = (0.5 * ((pick.sigma / sigma).powi(2) + path)).sqrt().clamp(0.1, 1e6);
            }
        }
    }

    fn number_terms(&mut self, stations: usize) {
        let mut counts = vec![0_usize; 2 * stations];
        self.picks().for_each(|pick| counts[2 * pick.station + pick.phase] += 1);
        let mut order: Vec<usize> = (0..counts.len()).filter(|&slot| counts[slot] >= 3).collect();
        order.sort_by_key(|&slot| std::cmp::Reverse(counts[slot]));
        order.truncate(MAX_TERMS);
        let mut terms = vec![None; counts.len()];
        for (term, &slot) in order.iter().enumerate() {
            terms[slot] = Some(term);
        }
        self.term_phases = order.iter().map(|slot| slot % 2).collect();
        for pick in self.events.iter_mut().flat_map(|event| &mut event.picks) {
            pick.term = terms[2 * pick.station + pick.phase];
        }
    }
}

/// `ln v` of a phase at each of the `nodes`.
pub(crate) fn ln_velocities(profile: &[f64], nodes: usize, phase: usize) -> Vec<f64> {
    (0..nodes).map(|k| profile[k] - if phase == 1 { profile[nodes + k] } else { 0.0 }).collect()
}

fn check(Task { geometry, observations, given, .. }: &Task) -> Result<(), InputError> {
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
