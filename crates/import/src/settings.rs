//! `[data]`: which files to read, how to read them, and which picks to keep.

use std::fmt;
use std::path::{Path, PathBuf};

use formats::{CodePage, Columns, DateOrder, Decimal, Vertical};
use model::{InputError, LatLon, Phase, Units};
use serde::de::{self, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::pick_files::expanded;

/// One data set: the `[data]` section of an experiment, or one of its `[[data]]`. Lengths and times are in its `units`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// What results call this data set, if there are several; by default its number.
    pub name: Option<String>,
    /// The files of picks, in any known format.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[serde(serialize_with = "as_one_or_many", deserialize_with = "pick_files")]
    pub picks: Vec<PathBuf>,
    /// The hypocentres, where a table of picks holds none.
    pub events: Option<PathBuf>,
    /// The stations, where the picks hold no coordinates.
    pub stations: Option<PathBuf>,
    /// A Matrix Market matrix, in place of picks.
    pub matrix: Option<PathBuf>,
    /// Its right-hand side.
    pub rhs: Option<PathBuf>,
    /// The experiment's units: km and s unless given, but m and s for an .sgt file.
    pub units: Option<Units>,
    /// The columns of a table of picks.
    pub columns: Option<Columns>,
    /// The columns of a table of events.
    pub event_columns: Option<Columns>,
    /// The columns of a table of stations.
    pub station_columns: Option<Columns>,
    /// The code page of text that is not UTF-8.
    pub encoding: Option<CodePage>,
    /// The decimal mark of the tables.
    pub decimal: Option<Decimal>,
    /// The order of day and month in the tables.
    pub date_order: Option<DateOrder>,
    /// The vertical of an .sgt file.
    pub vertical: Option<Vertical>,
    /// Whether the weights of the picks are classes, of which 0 is the best.
    pub weight_is_class: Option<bool>,
    /// The waves to invert.
    pub phase: Phases,
    /// The error of the best picks, where the file gives none.
    pub sigma: Option<f64>,
    /// The error of the best S picks, if it differs from `sigma`.
    pub sigma_s: Option<f64>,
    /// In place of `sigma` and `sigma_s`, the error of the best picks as a fraction of their reference time.
    pub sigma_share: Option<f64>,
    /// Whether to subtract the delays in the station file.
    pub station_delays: bool,
    /// The events whose place and time are known.
    pub shots: Option<Shots>,
    /// The events whose place is known, and whose origin time is not.
    pub blasts: Option<Shots>,
    /// What to do with several picks of one event, station and phase.
    pub repeats: Option<Repeats>,
    /// The least distance on the map between source and receiver.
    pub min_distance: Option<f64>,
    /// The greatest distance on the map between source and receiver.
    pub max_distance: Option<f64>,
    /// The greatest size of a residual from the reference model.
    pub max_residual: Option<f64>,
    /// The fewest usable picks that an event may have.
    pub min_picks: Option<usize>,
    /// The widest azimuthal gap that an event may have, in degrees.
    pub max_gap: Option<f64>,
    /// Where the events must lie.
    pub region: Option<Region>,
    /// The earliest origin time.
    pub start: Option<Date>,
    /// The origin time from which events are left out again.
    pub end: Option<Date>,
    /// Stations whose picks are left out.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub exclude_stations: Vec<String>,
    /// Shots, or any other sources, whose picks are left out.
    #[serde(skip_serializing_if = "Vec::is_empty", deserialize_with = "names_or_numbers")]
    pub exclude_shots: Vec<String>,
    /// Whether an event that is listed several times counts once.
    pub merge_duplicates: Option<bool>,
    /// The fraction of the picks that is predicted but not fitted.
    pub hold_out: f64,
    /// What the picks are, where their columns do not say.
    pub kind: Option<DataKind>,
    /// Whether phases such as PcP are read.
    pub later_phases: Option<bool>,
    /// Whether residuals have been corrected for the elevations of their stations.
    pub elevation_corrected: Option<bool>,
    /// The period of surface waves, in a table that has several.
    pub period: Option<f64>,
    /// How the picks fall into epochs.
    pub epochs: Option<EpochSplit>,
    /// Files of differential times.
    #[serde(skip_serializing_if = "Vec::is_empty", deserialize_with = "one_or_many")]
    pub differential: Vec<PathBuf>,
    /// Whether their cross-correlation times are the second event's less the first's; by default the picks tell, or the hypocentres.
    pub reversed: Option<bool>,
    /// Forms catalogue differences from the picks, between each event and so many of its nearest.
    pub neighbours: Option<usize>,
    /// The greatest distance between two events whose picks are differenced.
    pub max_separation: Option<f64>,
}

/// Data that are no local travel times.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum DataKind {
    /// Times or residuals of distant earthquakes, which count only relative to each other.
    Teleseismic,
    /// Times or velocities along the surface.
    SurfaceWaves,
}

/// How picks fall into epochs.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "true, false, or a list of the dates at which a new epoch begins")]
pub enum EpochSplit {
    /// By their column `epoch`, if they have one, or not at all.
    Column(bool),
    /// By the origin times of their events.
    Dates(Vec<Date>),
}

/// What `[grid]` says about the placing of the axes. `None` leaves it to the data.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
pub struct Placement {
    /// The centre of the projection.
    pub origin: Option<LatLon>,
    /// Whether the survey is projected on a vertical section.
    pub section: Option<bool>,
}

/// The waves to invert.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Phases {
    /// P alone.
    #[default]
    #[serde(alias = "p")]
    P,
    /// S alone.
    #[serde(alias = "s")]
    S,
    /// Both, with shared hypocentres.
    #[serde(rename = "PS", alias = "P+S", alias = "ps", alias = "both")]
    Both,
}

/// The events that are shots, or those that are blasts.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "true, false or a list of event names")]
pub enum Shots {
    /// All, or none.
    All(bool),
    /// Those with these names.
    Named(Vec<String>),
}

/// The rule for several picks of one event, station and phase.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Repeats {
    /// Keep the one with the smallest error, and among equals the earliest.
    Best,
    /// Keep the first in the file.
    First,
    /// Keep all, as repeated measurements.
    Keep,
}

/// Limits on the events' places, each as `[from, to]`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Region {
    /// Degrees north.
    pub lat: Option<[f64; 2]>,
    /// Degrees east, from the western edge; `[179, -179]` spans the antimeridian.
    pub lon: Option<[f64; 2]>,
    /// East on the map.
    pub x: Option<[f64; 2]>,
    /// North on the map.
    pub y: Option<[f64; 2]>,
    /// Depth.
    #[serde(alias = "depth")]
    pub z: Option<[f64; 2]>,
}

/// A date with or without a time of day, in UTC unless it says otherwise.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Date(pub(crate) String);

impl<'de> Deserialize<'de> for Date {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Spelling;
        impl<'de> Visitor<'de> for Spelling {
            type Value = Date;

            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("a date such as 2020-01-31")
            }

            fn visit_str<E>(self, text: &str) -> Result<Date, E> {
                Ok(Date(text.into()))
            }

            // A date without quotes reaches serde as a map of one entry.
            fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Date, A::Error> {
                let entry: Option<(String, String)> = map.next_entry()?;
                entry.map(|(_, text)| Date(text)).ok_or_else(|| de::Error::custom("not a date"))
            }
        }
        deserializer.deserialize_any(Spelling)
    }
}

impl Phases {
    pub(crate) fn holds(self, phase: Phase) -> bool {
        self == Self::Both || (self == Self::P) == (phase == Phase::P)
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::P => "P",
            Self::S => "S",
            Self::Both => "P or S",
        }
    }
}

impl Settings {
    /// Refuses values out of range, and settings that the others leave no use for.
    pub fn validate(&self) -> Result<(), InputError> {
        let refuse =
            |key: &str, cause: &str| Err(InputError::setting(format!("data.{key}"), cause));
        match (self.picks.first(), &self.matrix, &self.rhs) {
            (Some(_), None, None) => {}
            (None, Some(_), Some(_)) => {
                if let Some(key) = self.first_key_of_picks() {
                    return refuse(key, "applies to picks, not to a bare matrix");
                }
            }
            (Some(_), Some(_), _) => return refuse("matrix", "give picks or a matrix, not both"),
            (None, Some(_), None) => return refuse("matrix", "needs `rhs`, the right-hand side"),
            (_, None, Some(_)) => return refuse("rhs", "needs `matrix`"),
            (None, None, None) if self.differential.is_empty() => {
                return refuse("picks", "name a file of picks");
            }
            (None, None, None) if self.events.is_none() || self.stations.is_none() => {
                return refuse("differential", "needs `picks`, or else `events` and `stations`");
            }
            (None, None, None) => {
                let of_picks = [
                    ("columns", self.columns.is_some()),
                    ("neighbours", self.neighbours.is_some()),
                    ("max_residual", self.max_residual.is_some()),
                    ("sigma_share", self.sigma_share.is_some()),
                ];
                if let Some((key, _)) = of_picks.into_iter().find(|(_, is_given)| *is_given) {
                    return refuse(key, "needs `picks`");
                }
            }
        }
        if self.name.as_ref().is_some_and(|name| name.trim().is_empty()) {
            return refuse("name", "cannot be empty");
        }
        if self.max_separation.is_some() && self.neighbours.is_none() {
            return refuse("max_separation", "needs `neighbours`");
        }
        if self.reversed.is_some() && self.differential.is_empty() {
            return refuse("reversed", "needs `differential`");
        }
        if self.event_columns.is_some() && self.events.is_none() {
            return refuse("event_columns", "needs `events`");
        }
        if self.stations.is_none() && (self.station_columns.is_some() || self.station_delays) {
            let key = if self.station_delays { "station_delays" } else { "station_columns" };
            return refuse(key, "needs `stations`");
        }
        for (key, value) in [
            ("data.sigma", self.sigma),
            ("data.sigma_s", self.sigma_s),
            ("data.sigma_share", self.sigma_share),
            ("data.max_distance", self.max_distance),
            ("data.max_residual", self.max_residual),
            ("data.max_gap", self.max_gap),
            ("data.period", self.period),
            ("data.max_separation", self.max_separation),
            ("data.neighbours", self.neighbours.map(|count| count as f64)),
        ] {
            value.map_or(Ok(()), |value| InputError::require_positive(key, value))?;
        }
        InputError::require_not_negative("data.min_distance", self.min_distance.unwrap_or(0.0))?;
        if self.min_distance.zip(self.max_distance).is_some_and(|(least, most)| least >= most) {
            return refuse("min_distance", "must be less than `max_distance`");
        }
        if self.sigma_share.is_some() && self.sigma.or(self.sigma_s).is_some() {
            return refuse("sigma_share", "give the error as a time or as a share, not both");
        }
        if self.max_gap.is_some_and(|gap| gap > 360.0) {
            return refuse("max_gap", "is in degrees, and cannot exceed 360");
        }
        if !(0.0..1.0).contains(&self.hold_out) {
            return refuse("hold_out", "is a fraction of the picks: at least 0 and less than 1");
        }
        self.dates()?;
        self.cuts()?;
        let Region { lat, lon, x, y, z } = self.region.unwrap_or_default();
        for (axis, limits) in [("lat", lat), ("lon", lon), ("x", x), ("y", y), ("z", z)] {
            let unsound = |[from, to]: [f64; 2]| {
                from.is_nan() || to.is_nan() || from == to || (from > to && axis != "lon")
            };
            if limits.is_some_and(unsound) {
                return refuse(&format!("region.{axis}"), "must be [from, to], with from below to");
            }
        }
        Ok(())
    }

    /// Makes the paths relative to the experiment's folder. A folder of picks stands for its files.
    pub fn resolve_paths(&mut self, base: &Path) {
        let Self { events, stations, matrix, rhs, differential, .. } = self;
        for path in [events, stations, matrix, rhs].into_iter().flatten().chain(differential) {
            *path = base.join(&*path);
        }
        self.picks = expanded(self.picks.iter().map(|path| base.join(path)));
    }

    /// Whether differential times are read or formed.
    pub fn has_differences(&self) -> bool {
        !self.differential.is_empty() || self.neighbours.is_some()
    }

    /// The files that it names.
    pub fn files(&self) -> Vec<&Path> {
        self.named_files().map(|(_, path)| path).collect()
    }

    /// The files that it names, each with its name among the inputs of a run.
    pub fn named_files(&self) -> impl Iterator<Item = (String, &Path)> {
        let others = [&self.events, &self.stations, &self.matrix, &self.rhs].map(Option::as_ref);
        let single = [self.picks.first()].into_iter().chain(others);
        let single = ["picks", "events", "stations", "matrix", "rhs"].into_iter().zip(single);
        let picks =
            self.picks.iter().zip(1..).skip(1).map(|(path, n)| (format!("picks {n}"), path));
        let differential =
            self.differential.iter().zip(1..).map(|(path, n)| (format!("differential {n}"), path));
        let single = single.filter_map(|(name, path)| Some((name.into(), path?)));
        single.chain(picks).chain(differential).map(|(name, path)| (name, path.as_path()))
    }

    fn first_key_of_picks(&self) -> Option<&'static str> {
        macro_rules! first_changed {
            ($($key:ident)*) => {{
                let default = Self::default();
                [$((stringify!($key), self.$key != default.$key)),*].into_iter().find(|key| key.1)
            }};
        }
        let changed = first_changed!(
            events stations columns event_columns station_columns encoding decimal date_order vertical weight_is_class phase
            sigma sigma_s sigma_share station_delays shots blasts repeats min_distance max_distance max_residual
            min_picks max_gap region start end exclude_stations exclude_shots merge_duplicates
            kind later_phases elevation_corrected period epochs
            differential neighbours);
        changed.map(|(key, _)| key)
    }
}

fn one_or_many<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<PathBuf>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "a file or a list of files")]
    enum Files {
        One(PathBuf),
        Many(Vec<PathBuf>),
    }
    Ok(match Files::deserialize(deserializer)? {
        Files::One(file) => vec![file],
        Files::Many(files) => files,
    })
}

fn names_or_numbers<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<String>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "a name or a number")]
    enum Name {
        Text(String),
        Number(i64),
    }
    let text = |name| match name {
        Name::Text(text) => text,
        Name::Number(number) => number.to_string(),
    };
    Ok(Vec::deserialize(deserializer)?.into_iter().map(text).collect())
}

fn pick_files<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<PathBuf>, D::Error> {
    let files = one_or_many(deserializer).ok().filter(|files| !files.is_empty());
    files.ok_or_else(|| de::Error::custom("must be a file, a folder, or a list of them"))
}

/// Writes a list of one as its element.
pub(crate) fn as_one_or_many<T: Serialize, S: Serializer>(
    items: &[T],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    match items {
        [only] => only.serialize(serializer),
        all => all.serialize(serializer),
    }
}
