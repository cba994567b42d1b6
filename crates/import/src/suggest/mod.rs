//! The `[data]` section that suits some files. What they leave open is settled by reading them in
//! each possible way, and keeping the way that makes the most sense.

use std::path::PathBuf;

use artifact::{Geometry, Measure, Observations};
use formats::{Column, Columns, Content, Format};
use model::statistics::interpolated::{median, quantile};
use model::{LatLon, LengthUnit, Place, TimeUnit, Units, distance, offset};

use crate::cast::{Cast, FileRole, part, path};
use crate::statistics::{correlation, rounded_up};
use crate::{DataKind, EpochSplit, Phases, Result, Settings, physics};

mod distant;
mod trial;

use trial::{Trial, columns};

/// The usual orders of a table of picks that holds both ends and has no header.
const ORDERS: [&str; 7] = [
    "source_x receiver_x time",
    "source_x source_z receiver_x receiver_z time",
    "source_x source_z receiver_x receiver_z time sigma",
    "source_x source_y source_z receiver_x receiver_y receiver_z time",
    "event_lat event_lon event_depth_km station_lat station_lon station_elevation_m time",
    "source_x source_y source_z receiver_x receiver_y receiver_z time sigma",
    "source_x source_y source_z receiver_x receiver_y receiver_z time sigma -",
];
/// An order is believed only if it makes time rise with distance at least this clearly.
const MIN_CORRELATION: f64 = 0.5;
/// A coordinate beyond this is not in kilometres: it would go half way round the Earth.
const MAX_KILOMETRES: f64 = 2e4;

/// Settings that read some files, and what they then give.
#[derive(Debug, Default)]
pub struct Suggestion {
    /// The `[data]` section.
    pub data: Settings,
    /// The file of the layered model, if there is one.
    pub layers: Option<PathBuf>,
    /// The picks as these settings read them; none for a bare matrix.
    pub survey: Option<(Geometry, Observations)>,
    /// Whether `data.units` was judged by the speeds, since the files do not state it.
    pub units_guessed: bool,
    /// The periods of surface waves that the files hold.
    pub periods: Vec<f64>,
}

impl Suggestion {
    /// The picks as a preset reads them: at any distance, and of these phases.
    pub fn reread(&self, phase: Phases) -> Result<(Geometry, Observations)> {
        let trial = Trial::new(Settings { phase, max_distance: None, ..self.data.clone() }, None)?;
        Ok((trial.geometry, trial.observations))
    }
}

/// The likeliest part of each file, without reading it through, and the number of columns of the
/// picks if they have no header. None if no file can be the picks.
pub fn guess_parts(files: &[PathBuf]) -> Option<(Suggestion, Option<usize>)> {
    let cast = Cast::of(files).ok()?;
    let parts = cast.castings().into_iter().next()?;
    let width = part(&parts, Content::Picks).and_then(|picks| picks.1.bare_columns);
    let (data, layers) = (cast.settings(&parts), path(&parts, Content::Layers));
    Some((Suggestion { data, layers, ..Suggestion::default() }, width))
}

/// Finds what each of `files` holds, and the columns, units and distance limit that suit them.
pub fn suggest(files: &[PathBuf]) -> Result<Suggestion> {
    let cast = Cast::of(files)?;
    let (mut best, mut first_fault) = (None::<(Trial, Vec<FileRole>)>, None);
    for parts in cast.castings() {
        let outcome = match part(&parts, Content::Matrix) {
            Some(_) => match bare_matrix(&parts) {
                Ok(suggestion) => return Ok(suggestion),
                Err(fault) => Err(fault),
            },
            None => Trial::of_parts(cast.settings(&parts), &parts),
        };
        match outcome {
            Ok(trial) if best.as_ref().is_none_or(|(best, _)| trial.merit() > best.merit()) => {
                best = Some((trial, parts));
            }
            Ok(_) => {}
            Err(fault) => _ = first_fault.get_or_insert(fault),
        }
    }
    let (trial, parts) = best.ok_or_else(|| first_fault.unwrap_or_else(|| cast.no_casting()))?;
    let (trial, units_guessed) = match trial.with_kind()? {
        local
            if local.observations.measure() == Measure::Times && local.observations.has_picks() =>
        {
            let (trial, units_guessed) = local.with_heights(&parts)?.with_units(&parts)?;
            (trial.with_distance_limit()?, units_guessed)
        }
        distant => (distant, false),
    };
    let (Trial { data, geometry, observations, periods, .. }, layers) =
        (trial.accepted()?, path(&parts, Content::Layers));
    Ok(Suggestion { data, layers, survey: Some((geometry, observations)), units_guessed, periods })
}

fn bare_matrix(parts: &[FileRole]) -> Result<Suggestion> {
    let [matrix, rhs] = [Content::Matrix, Content::Vector].map(|content| path(parts, content));
    if let Some((matrix, rhs)) = matrix.as_ref().zip(rhs.as_ref()) {
        let (values, rows) =
            (formats::read_vector(rhs)?.len(), formats::read_matrix(matrix)?.rows());
        crate::bare_matrix::require_value_for_each_row(rhs, values, rows)?;
    }
    let data = Settings { matrix, rhs, ..Settings::default() };
    Ok(Suggestion { data, ..Suggestion::default() })
}

impl Trial {
    /// Reads P, or else S, or else the P of distant earthquakes.
    fn of_either_phase(data: Settings) -> Result<Self> {
        // A fault of one line or of another file must not be dodged by taking the other phase.
        let of_all_picks =
            data.picks.first().or(data.differential.first()).cloned().map(Place::File);
        let fault = match Self::new(data.clone(), None) {
            Err(fault) if Some(&fault.place) == of_all_picks.as_ref() => fault,
            outcome => return outcome,
        };
        let of_s = Self::new(Settings { phase: Phases::S, ..data.clone() }, None);
        let distant = Settings { kind: Some(DataKind::Teleseismic), phase: Phases::P, ..data };
        of_s.ok().or_else(|| Self::new(distant, None).ok().filter(Self::is_distant)).ok_or(fault)
    }

    fn of_parts(mut data: Settings, parts: &[FileRole]) -> Result<Self> {
        if let Some(layers) = path(parts, Content::Layers) {
            formats::read_model(&layers, Units::default(), true)?;
        }
        data.epochs = Some(EpochSplit::Column(true));
        let width = part(parts, Content::Picks).and_then(|(_, outline, _)| outline.bare_columns);
        if let Some(trial) = width.and_then(|width| distant::of_bare(&data, width)) {
            return Ok(trial);
        }
        if let Some(width @ (3 | 4)) = width.filter(|_| data.events.is_some()) {
            data.columns = columns(&["event", "station", "time", "phase"][..width].join(" "));
        }
        let orders = ORDERS.into_iter().filter(|order| Some(order.split(' ').count()) == width);
        let guesses = orders.filter_map(|order| {
            let trial =
                Self::new(Settings { columns: columns(order), ..data.clone() }, None).ok()?;
            Some((correlation(&trial.distances_and_times().collect::<Vec<_>>()), trial))
        });
        let credible = guesses.filter(|(correlation, _)| *correlation > MIN_CORRELATION);
        match credible.max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((_, trial)) => Ok(trial),
            None => Self::of_either_phase(data.clone()).or_else(|fault| {
                let lacks_period = fault.place == Place::Setting("data.period".into());
                lacks_period.then(|| distant::of_fullest_period(&data)).flatten().ok_or(fault)
            }),
        }
    }

    fn distances_and_times(&self) -> impl Iterator<Item = [f64; 2]> {
        self.observations.usable_rows().map(|row| {
            let [source, receiver] = self.geometry.ends(row);
            [distance(source, receiver), self.observations.times[row]]
        })
    }

    /// A list of stations may have its heights in kilometres without saying so.
    fn with_heights(self, parts: &[FileRole]) -> Result<Self> {
        let is_low = self
            .observations
            .notes
            .iter()
            .any(|note| note.text.starts_with(physics::LOW_RECEIVERS));
        let Some((_, outline, _)) = part(parts, Content::Stations).filter(|_| is_low) else {
            return Ok(self);
        };
        let station_columns = match outline.bare_columns {
            Some(_) => columns("station lat lon elevation_km"),
            None => Some(Columns::Mapped(
                [("elevation_km".into(), Column::Title("elevation".into()))].into(),
            )),
        };
        Ok(Self::new(Settings { station_columns, ..self.data.clone() }, None).unwrap_or(self))
    }

    /// Takes the units that a table names, and for the rest the first that give a usual speed.
    /// Says whether any was guessed.
    fn with_units(mut self, parts: &[FileRole]) -> Result<(Self, bool)> {
        use LengthUnit::Kilometre;
        let as_read = self.geometry.frame.units;
        self.data.units = Some(as_read);
        let speed = median(self.distances_and_times().map(|[distance, time]| distance / time));
        let on_globe = self.geometry.frame.origin.is_some();
        let picks = match part(parts, Content::Picks) {
            // On the globe, times that can belong to the distances are in the right unit.
            Some((_, picks, _))
                if picks.format == Format::Table && (!on_globe || self.objection.is_some()) =>
            {
                picks
            }
            _ => {
                let guessed = self.has_new_units;
                return Ok((self, guessed));
            }
        };
        let length =
            if on_globe { Some(Kilometre) } else { parts.iter().find_map(|part| part.1.length) };
        // The speed in the file's own numbers.
        let speed = speed * length.map_or(1.0, |named| as_read.length.metres() / named.metres())
            / picks.time.map_or(1.0, TimeUnit::per_second);
        let mut ends =
            self.geometry.stations.iter().flat_map(|end| self.geometry.frame.on_map(*end));
        let is_far = length.is_none() && ends.any(|coordinate| coordinate.abs() > MAX_KILOMETRES);
        let is_allowed = |units: &Units| {
            length.unwrap_or(units.length) == units.length
                && picks.time.unwrap_or(units.time) == units.time
                && !(is_far && units.length == Kilometre)
        };
        let named = Units {
            length: length.unwrap_or(if is_far { LengthUnit::Metre } else { Kilometre }),
            time: picks.time.unwrap_or_default(),
        };
        let units = physics::usual_units(speed).find(is_allowed).unwrap_or(named);
        let guessed = length.is_none() || (picks.time.is_none() && units.time != TimeUnit::Second);
        if units != as_read {
            self = Self::new(Settings { units: Some(units), ..self.data }, None)?;
        }
        Ok((self, guessed))
    }

    /// Leaves out a tail of far picks, whose long rays would stretch the grid over empty ground,
    /// and centres the map on the rest.
    fn with_distance_limit(self) -> Result<Self> {
        let Self { data, geometry, observations, .. } = self;
        let rays = || observations.usable_rows().map(|row| geometry.ends(row));
        let offsets = || rays().map(|[source, receiver]| offset(source, receiver));
        let [lower, upper, farthest] =
            [0.25, 0.75, 1.0].map(|fraction| quantile(offsets(), fraction));
        // Tukey's outer fence. The offsets of shots and of a line are as someone chose them.
        let fence = (upper + 3.0 * (upper - lower)).max(2.0 * upper);
        let is_planned = geometry.frame.section.is_some() || geometry.shots.contains(&true);
        // A projected line has lost a little of its offsets.
        let limit =
            if is_planned || fence == 0.0 { 1.05 * farthest } else { fence.min(1.01 * farthest) };
        let max_distance = (limit > 0.0).then(|| rounded_up(limit));
        let origin = geometry.frame.projection().map(|projection| {
            let places = || rays().flatten().map(|end| geometry.frame.on_map(end));
            let middle =
                projection.to_globe([0, 1].map(|axis| median(places().map(|at| at[axis]))));
            let short = |degrees: f64| (degrees * 1e3).round() / 1e3 + 0.0;
            LatLon { lat: short(middle.lat), lon: short(model::sphere::wrapped(middle.lon)) }
        });
        Self::new(Settings { max_distance, ..data }, origin)
    }
}
