//! Where the rays begin and end, and which way they take.

use model::sphere::GreatCircle;
use model::{Chart, Epochs, Frame, Phase, Point, Route, Section, Surface};
use serde::{Deserialize, Serialize};

use crate::Artifact;

/// The ends of all rays. It holds no time, error or name, so that a change in those retraces nothing.
///
/// A source that has several routes or epochs is as many events.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Geometry {
    /// Units and placing of the axes.
    pub frame: Frame,
    /// The sources that have picks.
    pub events: Vec<Point>,
    /// For each event, whether it is a shot, whose place and time are known.
    pub shots: Vec<bool>,
    /// The shots that are blasts, whose origin time is only an estimate. Their numbers rise.
    pub blasts: Vec<u32>,
    /// The receivers that have picks.
    pub stations: Vec<Point>,
    /// One for each ray, in input order. These are the rows of every later artifact.
    pub pairs: Vec<Pair>,
    /// The seismic phase or the arc of each event's rays; empty if all are first arrivals.
    pub routes: Vec<Route>,
    /// The times at which the survey was repeated, if it was.
    pub epochs: Option<Epochs>,
    /// Each event's index among the epochs; empty without them.
    pub epoch_of_event: Vec<u32>,
    /// The ground as far as it is known, above which no event lies and no node is resolved. Rays keep
    /// below it only if their velocity model has it as its surface.
    pub ground: Option<Surface>,
}

/// One ray's ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Pair {
    /// An index of [`Geometry::events`].
    pub event: u32,
    /// An index of [`Geometry::stations`].
    pub station: u32,
    /// The wave.
    pub phase: Phase,
}

impl Geometry {
    /// The source and the receiver of a row.
    pub fn ends(&self, row: usize) -> [Point; 2] {
        let pair = self.pairs[row];
        [self.events[pair.event as usize], self.stations[pair.station as usize]]
    }

    /// Whether an event is one of the [`Self::blasts`].
    pub fn is_blast(&self, event: u32) -> bool {
        self.blasts.binary_search(&event).is_ok()
    }

    /// The route of an event's rays.
    pub fn route(&self, event: u32) -> Route {
        self.routes.get(event as usize).copied().unwrap_or_default()
    }

    /// The great circle from a row's source to its receiver: the major arc if that is its route.
    pub fn arc(&self, chart: &Chart, row: usize) -> GreatCircle {
        let arc = chart.arc(self.ends(row));
        if self.route(self.pairs[row].event) == Route::MAJOR_ARC { arc.major() } else { arc }
    }

    /// The name of a ray's phase, such as `P` or `PcP`.
    pub fn phase_name(&self, pair: &Pair) -> &'static str {
        self.route(pair.event).name(pair.phase)
    }

    /// The index of an event's epoch.
    pub fn epoch(&self, event: u32) -> usize {
        self.epoch_of_event.get(event as usize).map_or(0, |&epoch| epoch as usize)
    }

    /// Whether all lies in one vertical section.
    pub fn is_section(&self) -> bool {
        let mut ends = self.events.iter().chain(&self.stations);
        self.frame.section.is_some() && ends.all(|end| end[1] == 0.0)
    }

    /// A survey on the map, on axes that are turned clockwise by so many degrees.
    pub fn rotated(&self, degrees: f64) -> Self {
        let (sin, cos) = degrees.to_radians().sin_cos();
        let section = Some(Section { start: [0.0; 2], direction: [cos, -sin] });
        let mut rotated = Self { frame: Frame { section, ..self.frame }, ..self.clone() };
        for end in rotated.events.iter_mut().chain(&mut rotated.stations) {
            [end[0], end[1]] = rotated.frame.on_axes([end[0], end[1]]);
        }
        rotated
    }

    /// The mean depth of all ends, at which a grid without a z axis lies.
    pub fn mean_depth(&self) -> f64 {
        let depths = self.events.iter().chain(&self.stations).map(|end| end[2]);
        depths.sum::<f64>() / (self.events.len() + self.stations.len()) as f64
    }

    /// Other rays between these events and stations.
    pub fn with_pairs(&self, pairs: Vec<Pair>) -> Self {
        Self {
            frame: self.frame,
            events: self.events.clone(),
            shots: self.shots.clone(),
            blasts: self.blasts.clone(),
            stations: self.stations.clone(),
            pairs,
            routes: self.routes.clone(),
            epochs: self.epochs.clone(),
            epoch_of_event: self.epoch_of_event.clone(),
            ground: self.ground.clone(),
        }
    }

    /// The phases that occur, P before S.
    pub fn phases(&self) -> Vec<Phase> {
        let occurs = |phase: &Phase| self.pairs.iter().any(|pair| pair.phase == *phase);
        [Phase::P, Phase::S].into_iter().filter(occurs).collect()
    }
}

impl Artifact for Geometry {
    const KIND: &'static str = "geometry";

    fn facts(&self) -> Vec<(&'static str, String)> {
        vec![
            ("events", self.events.len().to_string()),
            ("stations", self.stations.len().to_string()),
            ("rays", self.pairs.len().to_string()),
            ("unit of length", self.frame.units.length.symbol().into()),
        ]
    }
}
