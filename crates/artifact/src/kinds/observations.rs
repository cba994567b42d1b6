//! What was observed, kept apart from the geometry so that new times retrace no ray.

use std::ops::Range;

use model::SurveyKind;
use serde::{Deserialize, Serialize};

use crate::{Artifact, Geometry, Key, Note};

/// What was observed along the rays of a geometry, or the right-hand side of a bare matrix.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Observations {
    /// The key of the geometry; none with a bare matrix.
    pub geometry: Option<Key>,
    /// A name for each event of the geometry.
    pub event_names: Vec<String>,
    /// Each event's origin time in microseconds since 1970 (UTC), if its file says; empty unless dates were read.
    pub origin_times: Vec<Option<i64>>,
    /// A name for each station of the geometry.
    pub station_names: Vec<String>,
    /// The travel time of each row.
    pub times: Vec<f64>,
    /// The standard deviation of each time: finite and above 0, also in a rejected row.
    pub sigmas: Vec<f64>,
    /// The data sets, in the order of the experiment.
    pub sets: Vec<DataSetInfo>,
    /// Each row's index in `sets`.
    pub set_of_row: Vec<u16>,
    /// What each row is for.
    pub roles: Vec<Role>,
    /// The line that gave each row, in the picks file of its set; empty for synthetic data.
    pub lines: Vec<u32>,
    /// The number of picks of the chosen phases that were read.
    pub picks_read: usize,
    /// Every pick that is not usable: those that have no row, and the rejected rows.
    pub dropped: Vec<Dropped>,
    /// The rejected rows that were set aside for their residuals. [`Observations::screened_shares`] counts them.
    pub screened_rows: Vec<u32>,
    /// The names `[copy, original]` of each event that repeats another. The copy is not in the geometry: its
    /// picks are the original's, or dropped as `duplicate_event`. These are the rows `event, duplicate` of suspects.csv.
    pub duplicate_events: Vec<[String; 2]>,
    /// Choices made, and warnings.
    pub notes: Vec<Note>,
}

/// One of the data sets that are inverted together.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct DataSetInfo {
    /// What results call it.
    pub name: String,
    /// What its times measure.
    pub measure: Measure,
    /// Whether the user gave the level of its noise. If not, its sigmas are right up to one factor.
    pub noise_known: bool,
}

/// What the times of a data set measure.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Measure {
    /// The travel times of body waves.
    #[default]
    Times,
    /// Travel times of which only the differences within an event count.
    RelativeTimes,
    /// Relative times less those of the reference model.
    Residuals,
    /// The travel times of surface waves.
    SurfaceWaves,
}

impl Measure {
    /// Whether each event has an unknown delay, as a distant earthquake has.
    pub fn is_relative(self) -> bool {
        matches!(self, Self::RelativeTimes | Self::Residuals)
    }

    /// The kind of survey that has such times, unless several kinds do.
    pub fn survey_kind(self) -> Option<SurveyKind> {
        match self {
            Self::Times => None,
            Self::RelativeTimes | Self::Residuals => Some(SurveyKind::Teleseismic),
            Self::SurfaceWaves => Some(SurveyKind::SurfaceWaves),
        }
    }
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
    /// The index of its data set.
    pub set: u16,
    /// Its line in the picks file of that set.
    pub line: u32,
    /// The name of its event.
    pub event: String,
    /// The name of its station.
    pub station: String,
}

/// How many picks of one station, shot or event were set aside for their residuals.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct ScreenedShare {
    /// The picks that were set aside.
    pub dropped: usize,
    /// Those, and the picks that are used or held out.
    pub picks: usize,
}

impl Observations {
    /// What the screening by residuals has set aside of each event or shot, and of each station.
    pub fn screened_shares(&self, geometry: &Geometry) -> [Vec<ScreenedShare>; 2] {
        let mut shares = [geometry.events.len(), geometry.stations.len()]
            .map(|count| vec![ScreenedShare::default(); count]);
        let screened = self.screened_rows.iter().map(|&row| row as usize);
        for row in self.usable_rows().chain(screened) {
            let pair = geometry.pairs[row];
            for (shares, end) in shares.iter_mut().zip([pair.event, pair.station]) {
                shares[end as usize].dropped += usize::from(self.roles[row] == Role::Rejected);
                shares[end as usize].picks += 1;
            }
        }
        shares
    }

    /// Makes all rows one data set.
    pub fn in_one_set(self, measure: Measure, noise_known: bool) -> Self {
        let sets = vec![DataSetInfo { name: "1".into(), measure, noise_known }];
        Self { sets, set_of_row: vec![0; self.roles.len()], ..self }
    }

    /// These observations with other sigmas, which every data set takes at face value.
    pub fn with_known_sigmas(&self, sigmas: Vec<f64>) -> Self {
        let mut known = Self { sigmas, ..self.clone() };
        known.sets.iter_mut().for_each(|set| set.noise_known = true);
        known
    }

    /// What a solver needs of some rows: no name, and no pick that has no row.
    pub fn of_rows(&self, rows: Range<usize>) -> Self {
        Self {
            times: self.times[rows.clone()].into(),
            sigmas: self.sigmas[rows.clone()].into(),
            roles: self.roles[rows.clone()].into(),
            lines: self.lines.get(rows.clone()).unwrap_or_default().into(),
            sets: self.sets.clone(),
            set_of_row: self.set_of_row[rows].into(),
            ..Self::default()
        }
    }

    /// These rows, and then those of `later`, which has the same data sets.
    pub fn followed_by(mut self, later: Self) -> Self {
        self.times.extend(later.times);
        self.sigmas.extend(later.sigmas);
        self.roles.extend(later.roles);
        self.lines.extend(later.lines);
        self.set_of_row.extend(later.set_of_row);
        self
    }

    /// Observed less predicted times; 0 in a rejected row, whose time need not be a number.
    pub fn residuals(&self, predicted: &[f64]) -> Vec<f64> {
        let mut residuals = vec![0.0; predicted.len()];
        self.usable_rows().for_each(|row| residuals[row] = self.times[row] - predicted[row]);
        residuals
    }

    /// Whether the level of the noise is known in every data set.
    pub fn noise_known(&self) -> bool {
        self.sets.iter().all(|set| set.noise_known)
    }

    /// What the times measure. Only data sets that agree in this are inverted together.
    pub fn measure(&self) -> Measure {
        self.sets.first().map_or(Measure::Times, |set| set.measure)
    }

    /// The rows that have this role.
    pub fn rows_with(&self, role: Role) -> impl Iterator<Item = usize> + Clone + '_ {
        (0..self.roles.len()).filter(move |&row| self.roles[row] == role)
    }

    /// Whether any row is usable. If none is, the rays are those of differential times alone.
    pub fn has_picks(&self) -> bool {
        self.usable_rows().next().is_some()
    }

    /// The rows whose rays stand for the survey: the usable ones, or without picks all.
    pub fn typical_rows(&self) -> impl Iterator<Item = usize> + Clone + '_ {
        let has_picks = self.has_picks();
        (0..self.roles.len()).filter(move |&row| !has_picks || self.roles[row] != Role::Rejected)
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
