//! What every reader of picks or stations returns, whatever the format.

use std::collections::BTreeMap;

use jiff::Timestamp;
use model::{Epochs, InputError, LatLon, LengthUnit, Note, Phase, Point, Route, Units};

use super::missing::{Spread, is_placeholder};
use super::text::narrowed;
use super::{Format, SourceKind};

/// A burial of up to this many metres changes no travel time that can be picked.
pub(super) const SHALLOW_VAULT: f64 = 5.0;
/// A list with this many more faulty rows than sound ones is no such list.
pub(super) const MAX_FAULTS: usize = 1000;

/// Whether so many picks or rows of all are lost that it calls for a warning: several, and a fifth of all.
pub fn is_large_loss(lost: usize, all: usize) -> bool {
    lost > 1 && 5 * lost >= all
}

/// The picks of one file, in its order.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Catalogue {
    /// The format of the file.
    pub format: Format,
    /// Whether positions are longitude, latitude and depth, and not x, y and depth.
    pub geographic: bool,
    /// The units of its lengths and times.
    pub units: Units,
    /// Whether its sources are shots.
    pub shots: bool,
    /// The sources.
    pub events: Vec<Event>,
    /// The receivers, as the picks name them.
    pub sensors: Vec<Sensor>,
    /// The picks of direct P and S, of surface waves, and of the later phases that have a [`Route`].
    pub picks: Vec<Pick>,
    /// The number of readings of each other phase, by its label in the file.
    pub other_phases: BTreeMap<String, usize>,
    /// What the picks measure.
    pub reading: Reading,
    /// The sets to which the picks belong; none if they are all one.
    pub sets: Vec<PickSet>,
    /// The periods for which a table has a column each.
    pub periods: Vec<f64>,
    /// Where the file's own x and y lie on the globe, if it says.
    pub anchor: Option<Anchor>,
    /// Whether nothing but the convention says that its z points down.
    pub z_assumed: bool,
    /// What the reader assumed, and its warnings.
    pub notes: Vec<Note>,
}

/// What the time of a pick is.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Reading {
    /// The travel time of a body wave.
    #[default]
    Time,
    /// An observed travel time less the time in a reference model.
    Residual,
    /// The travel time of a surface wave.
    SurfaceWave,
}

/// What some picks of a table have in common.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct PickSet {
    /// The time of their survey, and whether that counts in days since 1970.
    pub epoch: Option<(f64, bool)>,
    /// Their period.
    pub period: Option<f64>,
    /// Whether they are Love waves, and not Rayleigh waves.
    pub is_love: Option<bool>,
}

/// The place of a file's own x and y on the globe.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Anchor {
    /// Where both are 0.
    pub origin: LatLon,
    /// The degrees by which north is turned clockwise from y.
    pub rotation: f64,
}

/// A source.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Event {
    /// Its name; empty if the file gives none.
    pub name: Box<str>,
    /// Its hypocentre; none if it is not located, or its location was rejected.
    pub position: Option<Point>,
    /// Its origin time.
    pub time: Option<Timestamp>,
    /// What is known of it beforehand.
    pub kind: SourceKind,
}

/// A receiver.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Sensor {
    /// The station's code; empty if the file gives none.
    pub name: Box<str>,
    /// Its other codes, if it has any.
    pub stream: Option<Box<Stream>>,
    /// Its position; none if that must be looked up in the list of stations.
    pub position: Option<Point>,
}

/// The codes beside that of a station. Each may be empty.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Stream {
    /// The network.
    pub network: String,
    /// The location; `--` is read as empty.
    pub location: String,
    /// The channel.
    pub channel: String,
}

/// One travel time.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pick {
    /// An index of [`Catalogue::events`].
    pub event: u32,
    /// An index of [`Catalogue::sensors`].
    pub sensor: u32,
    /// Its line in the file.
    pub line: u32,
    /// The wave that arrives; none if the file does not say.
    pub phase: Option<Phase>,
    /// The letter after the phase, as in Pg and Pn, or 0.
    pub branch: u8,
    /// Its path through the Earth: the first arrival, a later phase, or an arc.
    pub route: Route,
    /// An index of [`Catalogue::sets`], if there are any.
    pub set: u8,
    /// The time since the origin; NaN if there is none.
    pub time: f64,
    /// How good it is.
    pub quality: Quality,
}

/// The travel time from one event less that from another, to one station.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Difference<'a> {
    /// The names of the events.
    pub events: [&'a str; 2],
    /// The name of the station.
    pub station: &'a str,
    /// The wave; none for any but a first arrival.
    pub phase: Option<Phase>,
    /// The difference, in the unit of the options; NaN if the file voids it.
    pub time: f64,
    /// Its weight or its error.
    pub quality: Quality,
    /// Whether it is a difference of picks, and not a cross-correlation.
    pub is_catalogue: bool,
    /// Its line in the file.
    pub line: usize,
}

/// How good a pick is.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Quality {
    /// Its standard deviation.
    Sigma(f64),
    /// The error of the best picks over its own; 0 if it is not to be used.
    Weight(f64),
    /// The file marks it as rejected.
    Rejected,
}

/// The stations of one file.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct StationList {
    /// Whether positions are longitude, latitude and depth.
    pub geographic: bool,
    /// The units of its lengths and delays.
    pub units: Units,
    /// An entry for each epoch of each station or channel.
    pub stations: Vec<Station>,
    /// The codes and the line of each entry that could not be read, and the cause.
    pub faulty: Vec<(Station, String)>,
    /// Whether nothing but the convention says that its z points down.
    pub z_assumed: bool,
    /// What the reader assumed, and its warnings.
    pub notes: Vec<Note>,
}

/// Where a sensor stood for some time.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Station {
    /// The station's code.
    pub name: String,
    /// Its other codes.
    pub stream: Stream,
    /// The position of the sensor, with its depth below sea level.
    pub position: Point,
    /// The start and the end of the epoch.
    pub epoch: [Option<Timestamp>; 2],
    /// The delays of P and S.
    pub delays: [Option<f64>; 2],
    /// Its line in the file.
    pub line: usize,
    /// Its row in a table, from 1.
    pub row: Option<usize>,
    /// Whether the list gives its picks no weight.
    pub unused: bool,
}

impl Catalogue {
    /// Adds a remark on `count` cases, if there are any. The text follows the count.
    pub(super) fn tell(&mut self, count: usize, remark: fn(String) -> Note, text: &str) {
        self.notes.extend((count > 0).then(|| remark(format!("{count} {text}"))));
    }

    /// The index of a set, which is added if it is new; none if there are too many.
    pub(super) fn set(&mut self, set: PickSet) -> Option<u8> {
        let place = self.sets.iter().position(|known| *known == set).unwrap_or(self.sets.len());
        if place == self.sets.len() && place < Epochs::MAX {
            self.sets.push(set);
        }
        (place < Epochs::MAX).then_some(place as u8)
    }

    /// Takes over the picks of another catalogue, each as `adapt` makes it. False if the sets are too many.
    pub(super) fn take_picks(&mut self, other: &mut Self, adapt: impl Fn(Pick) -> Pick) -> bool {
        let Some(sets) = other.sets.iter().map(|&set| self.set(set)).collect::<Option<Vec<u8>>>()
        else {
            return false;
        };
        let adapt = |pick: Pick| Pick {
            set: sets.get(usize::from(pick.set)).copied().unwrap_or(0),
            ..adapt(pick)
        };
        self.picks.extend(other.picks.drain(..).map(adapt));
        for (label, count) in std::mem::take(&mut other.other_phases) {
            *self.other_phases.entry(label).or_default() += count;
        }
        true
    }

    /// Scales weights that have no scale of their own, so that none is above 1.
    pub(super) fn scale_weights(&mut self) {
        let weights = self.picks.iter_mut().filter_map(|pick| match &mut pick.quality {
            Quality::Weight(weight) => Some(weight),
            _ => None,
        });
        let mut weights: Vec<&mut f64> = weights.collect();
        let largest = weights.iter().fold(1.0, |largest, weight| weight.max(largest));
        weights.iter_mut().for_each(|weight| **weight /= largest);
    }
}

pub(super) const TOO_MANY_SETS: &str = "more than 200 epochs or periods. To cut a catalogue by dates, list those in data.epochs; to fit all picks as one survey, set data.epochs = false";

/// A locator also weighs by distance and residual, which says little about the pick itself.
pub(super) const WEIGHTED_OUT: &str = "picks of class 0 to 3 ended with no weight in their location, as happens to far stations and large residuals. They are used; see data.max_distance and data.max_residual.";

impl Pick {
    /// Stands for a ray that only differential times name. It has no time and no line.
    pub fn placeholder(event: u32, sensor: u32, phase: Phase) -> Self {
        let (phase, route, quality) = (Some(phase), Route::FIRST, Quality::Rejected);
        Self { event, sensor, line: 0, phase, branch: 0, route, set: 0, time: f64::NAN, quality }
    }

    /// Whether it is a [`Self::placeholder`].
    pub fn is_placeholder(&self) -> bool {
        self.line == 0 && self.quality == Quality::Rejected
    }
}

impl Quality {
    pub(super) const BEST: Self = Self::Weight(1.0);

    /// The error doubles with each class, and classes from 4 on are not used.
    pub(super) fn of_class(class: f64) -> Self {
        Self::Weight(if class < 4.0 { 0.5f64.powf(class) } else { 0.0 })
    }

    /// Whether some weights can only be classes: whole numbers of one digit, from 0 to above 1.
    pub(super) fn are_classes(mut weights: impl Iterator<Item = f64> + Clone) -> bool {
        weights.clone().all(|weight| weight.fract() == 0.0 && (0.0..=9.0).contains(&weight))
            && weights.clone().any(|weight| weight == 0.0)
            && weights.any(|weight| weight > 1.0)
    }

    /// The mean of the errors before and after a time, or the one of them that is given.
    pub(super) fn error_of_sides(sides: [Option<f64>; 2]) -> Option<f64> {
        let [lower, upper] = sides.map(|side| side.filter(|error| *error > 0.0));
        lower.zip(upper).map(|(lower, upper)| lower.midpoint(upper)).or(lower).or(upper)
    }

    pub(super) fn weight(self) -> Option<f64> {
        if let Self::Weight(weight) = self { Some(weight) } else { None }
    }

    /// The sign of a weight is a flag of hypoDD's, and weights under 1e-5 are not used.
    pub(super) fn of_weight(weight: f64) -> Self {
        let weight = if is_placeholder(weight) { 1.0 } else { weight.abs() };
        Self::Weight(if weight < 1e-5 { 0.0 } else { weight })
    }

    /// The weight of a cross-correlation is its coefficient, and a negative one shows no match.
    pub(super) fn of_difference(weight: f64, is_catalogue: bool) -> Self {
        match weight {
            _ if weight.is_nan() => Self::Weight(0.0),
            ..0.0 if !is_catalogue => Self::Rejected,
            _ => Self::of_weight(weight),
        }
    }
}

/// The codes of a sensor, as they stand in a line.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Codes<'a> {
    pub(super) station: &'a str,
    pub(super) network: &'a str,
    pub(super) location: &'a str,
    pub(super) channel: &'a str,
}

impl<'a> Codes<'a> {
    pub(super) fn station(station: &'a str) -> Self {
        Self { station, ..Self::default() }
    }

    pub(super) fn all(self) -> [&'a str; 4] {
        [self.station, self.network, self.location, self.channel]
    }

    pub(super) fn tidy(self) -> Self {
        Self { location: if self.location == "--" { "" } else { self.location }, ..self }
    }

    pub(super) fn stream(self) -> Stream {
        Stream {
            network: self.network.into(),
            location: self.tidy().location.into(),
            channel: self.channel.into(),
        }
    }
}

impl Sensor {
    pub(super) fn codes(&self) -> Codes<'_> {
        let mut codes = Codes::station(&self.name);
        if let Some(stream) = &self.stream {
            (codes.network, codes.location, codes.channel) =
                (&stream.network, &stream.location, &stream.channel);
        }
        codes
    }
}

impl Station {
    pub(super) fn new(codes: Codes, position: Point, line: usize) -> Self {
        Self {
            name: codes.station.into(),
            stream: codes.stream(),
            position,
            line,
            ..Self::default()
        }
    }
}

impl StationList {
    /// An empty list on the globe, with depths in km and delays in s.
    pub(super) fn on_globe() -> Self {
        Self { geographic: true, ..Self::default() }
    }

    /// Leaves out the entries of a list in km whose height is a placeholder.
    pub(super) fn drop_unknown_heights(&mut self) {
        let height = |station: &Station| -station.position[2] * LengthUnit::Kilometre.metres();
        let spread = Spread::of(self.stations.iter().map(height));
        let unknown = Vec::from_iter(
            self.stations.extract_if(.., |station| spread.is_no_height(height(station))),
        );
        self.note_unplaced(Vec::from_iter(unknown.iter().map(|station| {
            format!("{}, whose height of {:.0} m is a placeholder", station.name, height(station))
        })));
    }

    /// Warns of entries that are left out, each given by its name and what it lacks.
    pub(super) fn note_unplaced(&mut self, unplaced: Vec<String>) {
        self.notes.extend(unplaced.first().map(|example| {
            Note::warning(format!(
                "{} stations of the list lack a coordinate and cannot be used, such as {example}.",
                unplaced.len()
            ))
        }));
    }

    /// Adds an entry. A fault waits until a pick needs the entry, unless faults are the rule.
    pub(super) fn add(
        &mut self,
        codes: Codes,
        line: usize,
        entry: Result<Station, InputError>,
    ) -> Result<(), InputError> {
        match entry {
            Ok(station) => self.stations.push(station),
            Err(fault) if self.faulty.len() > MAX_FAULTS + self.stations.len() => {
                return Err(fault);
            }
            Err(fault) => self.faulty.push((Station::new(codes, [0.0; 3], line), fault.cause)),
        }
        Ok(())
    }
}

/// The code by which a name is looked up if it is not found as it stands: in capitals, and a whole
/// number without the decimals that NumPy and pandas give it. `0012` and `1E5` stay as they are.
pub fn plain_code(name: &str) -> String {
    let name = narrowed(name);
    match name.replace(',', ".").parse::<f64>() {
        Ok(number) if name.contains(['.', ',']) && number.fract() == 0.0 && number.abs() < 1e15 => {
            number.to_string()
        }
        _ => name.to_uppercase(),
    }
}

/// The depth in km of a height in m. Subtracting from 0 keeps a depth of -0 out of keys and tables.
pub(super) fn depth_of_height(metres: f64) -> f64 {
    0.0 - metres / LengthUnit::Kilometre.metres()
}
