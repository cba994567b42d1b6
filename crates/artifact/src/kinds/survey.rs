//! What import makes: where the rays begin and end, and, apart from that, what was observed.

use model::{Frame, Phase, Point, Section};
use serde::{Deserialize, Serialize};

use crate::{Artifact, Key, Note};

/// The ends of all rays. It holds no time, error or name, so that a change in those retraces nothing.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Geometry {
    /// Units and placing of the axes.
    #[serde(with = "crate::twins")]
    pub frame: Frame,
    /// The sources that have picks.
    pub events: Vec<Point>,
    /// For each event, whether it is a shot, whose place and time are known.
    pub shots: Vec<bool>,
    /// The receivers that have picks.
    pub stations: Vec<Point>,
    /// One for each ray, in input order. These are the rows of every later artifact.
    pub pairs: Vec<Pair>,
}

/// One ray's ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Pair {
    /// An index of [`Geometry::events`].
    pub event: u32,
    /// An index of [`Geometry::stations`].
    pub station: u32,
    /// The wave.
    #[serde(with = "crate::twins")]
    pub phase: Phase,
}

impl Geometry {
    /// The source and the receiver of a row.
    pub fn ends(&self, row: usize) -> [Point; 2] {
        let pair = self.pairs[row];
        [self.events[pair.event as usize], self.stations[pair.station as usize]]
    }

    /// Whether all lies in one vertical section.
    #[doc(hidden)]
    pub fn is_section(&self) -> bool {
        let mut ends = self.events.iter().chain(&self.stations);
        self.frame.section.is_some() && ends.all(|end| end[1] == 0.0)
    }

    /// A survey on the map, on axes that are turned clockwise by so many degrees.
    #[doc(hidden)]
    pub fn rotated(&self, degrees: f64) -> Self {
        let (sin, cos) = degrees.to_radians().sin_cos();
        let section = Some(Section { start: [0.0; 2], direction: [cos, -sin] });
        let mut rotated = Self { frame: Frame { section, ..self.frame }, ..self.clone() };
        for end in rotated.events.iter_mut().chain(&mut rotated.stations) {
            [end[0], end[1]] = rotated.frame.on_axes([end[0], end[1]]);
        }
        rotated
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

/// What was observed along the rays of a geometry, or the right-hand side of a bare matrix.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Observations {
    /// The key of the geometry; none with a bare matrix.
    pub geometry: Option<Key>,
    /// A name for each event of the geometry.
    pub event_names: Vec<String>,
    /// A name for each station of the geometry.
    pub station_names: Vec<String>,
    /// The travel time of each row.
    pub times: Vec<f64>,
    /// The standard deviation of each time: finite and above 0, also in a rejected row.
    pub sigmas: Vec<f64>,
    /// Whether the user gave the level of the noise. If not, `sigmas` are right up to one factor.
    pub noise_known: bool,
    /// What each row is for.
    pub roles: Vec<Role>,
    /// The line of the picks file that gave each row; empty for synthetic data.
    pub lines: Vec<u32>,
    /// The number of picks of the chosen phases that were read.
    pub picks_read: usize,
    /// Every pick that is not usable: those that have no row, and the rejected rows.
    pub dropped: Vec<Dropped>,
    /// Choices and doubts.
    pub notes: Vec<Note>,
}

/// What a row is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Role {
    /// It is fitted.
    Used,
    /// It is predicted, to test the model.
    HeldOut,
    /// Its time or weight rules it out. It keeps its row in the matrix, and appears in no result.
    Rejected,
}

/// A pick that was left out.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Dropped {
    /// Why, in snake case: a key of `data.dropped` in summary.json.
    pub reason: String,
    /// Its line in the picks file.
    pub line: u32,
    /// The name of its event.
    pub event: String,
    /// The name of its station.
    pub station: String,
}

impl Observations {
    /// The rows that have this role.
    pub fn rows_with(&self, role: Role) -> impl Iterator<Item = usize> + Clone + '_ {
        (0..self.roles.len()).filter(move |&row| self.roles[row] == role)
    }

    /// The rows that are used or held out, which are those of residuals.csv.
    pub fn usable_rows(&self) -> impl Iterator<Item = usize> + Clone + '_ {
        (0..self.roles.len()).filter(|&row| self.roles[row] != Role::Rejected)
    }
}

impl Artifact for Observations {
    const KIND: &'static str = "observations";

    fn facts(&self) -> Vec<(&'static str, String)> {
        vec![
            ("picks read", self.picks_read.to_string()),
            ("usable", self.usable_rows().count().to_string()),
            ("dropped", self.dropped.len().to_string()),
        ]
    }
}

/// When the events of a geometry happened.
#[doc(hidden)]
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Origins {
    /// For each event, the microseconds since 1970 in UTC, if its file says.
    pub times: Vec<Option<i64>>,
}

impl Artifact for Origins {
    const KIND: &'static str = "origins";

    fn facts(&self) -> Vec<(&'static str, String)> {
        vec![("dated events", self.times.iter().flatten().count().to_string())]
    }
}
