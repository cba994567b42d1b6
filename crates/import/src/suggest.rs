//! The `[data]` section that suits some files. What they leave open is settled by reading them in
//! each possible way, and keeping the way that makes the most sense.

use std::path::PathBuf;

use artifact::{Geometry, Observations};
use formats::{Column, Columns, Content, Format, Outline};
use model::{InputError, LatLon, LengthUnit, TimeUnit, Units, distance, offset};

use crate::statistics::{correlation, median, quantile, rounded_up};
use crate::survey::Survey;
use crate::{Phases, Placement, Result, Settings, doubts};

/// One file each of picks, events, stations and layers.
const MOST_FILES: usize = 4;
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
const LEAST_CORRELATION: f64 = 0.5;
/// The usual speeds of seismic waves and of radar, in m/s.
const USUAL_SPEEDS: [std::ops::Range<f64>; 2] = [200.0..12e3, 3e7..3e8];
/// A coordinate beyond this is not in kilometres: it would go half way round the Earth.
const MOST_KILOMETRES: f64 = 2e4;

/// Settings that read some files, and what they then give.
#[derive(Debug)]
#[non_exhaustive]
pub struct Suggestion {
    /// The `[data]` section.
    pub data: Settings,
    /// The file of the layered model, if there is one.
    pub layers: Option<PathBuf>,
    /// The picks as these settings read them; none for a bare matrix.
    pub survey: Option<(Geometry, Observations)>,
    /// Whether `data.units` was judged by the speeds, since the files do not state it.
    pub units_guessed: bool,
}

/// A file, and the part that it is to play.
type Part<'a> = (&'a PathBuf, &'a Outline, Content);

/// Finds what each of `files` holds, and the columns, units and distance limit that suit them.
pub fn suggest(files: &[PathBuf]) -> Result<Suggestion> {
    if files.len() > MOST_FILES {
        let cause = "give at most one file each of picks, events, stations and layers; files of one format can be joined end to end";
        return Err(InputError::in_data(cause));
    }
    // A workbook that comes alone stands for each of its sheets.
    let sheets = if let [file] = files { formats::contents_of_sheets(file)? } else { Vec::new() };
    let (files, wanted) = match sheets.len() {
        0 | 1 => (files.to_vec(), vec![None; files.len()]),
        count => (vec![files[0].clone(); count], sheets.into_iter().map(Some).collect()),
    };
    let outlines = files.iter().zip(wanted).map(|(file, wanted)| formats::outline_of(file, wanted));
    let (files, outlines) = (&files[..], outlines.collect::<Result<Vec<_>>>()?);
    let (mut best, mut first_fault) = (None::<(Trial, Vec<Part>)>, None);
    for parts in castings(files, &outlines) {
        let outcome = match part(&parts, Content::Matrix) {
            Some(_) => match bare_matrix(&parts) {
                Ok(suggestion) => return Ok(suggestion),
                Err(fault) => Err(fault),
            },
            None => Trial::of_parts(&parts),
        };
        match outcome {
            Ok(trial) if best.as_ref().is_none_or(|(best, _)| trial.usable() > best.usable()) => {
                best = Some((trial, parts));
            }
            Ok(_) => {}
            Err(fault) => _ = first_fault.get_or_insert(fault),
        }
    }
    let (trial, parts) =
        best.ok_or_else(|| first_fault.unwrap_or_else(|| no_casting(files, &outlines)))?;
    let (trial, units_guessed) = trial.with_heights(&parts)?.with_units(&parts)?;
    let Trial { data, geometry, observations } = trial.with_distance_limit()?;
    let layers = path(&parts, Content::Layers);
    Ok(Suggestion { data, layers, survey: Some((geometry, observations)), units_guessed })
}

/// Every way to give each file a part of its own, the likeliest first.
fn castings<'a>(files: &'a [PathBuf], outlines: &'a [Outline]) -> Vec<Vec<Part<'a>>> {
    let mut castings = vec![Vec::new()];
    for (file, outline) in files.iter().zip(outlines) {
        let longer = castings.iter().flat_map(|parts: &Vec<Part>| {
            let free = outline.contents.iter().filter(|content| part(parts, **content).is_none());
            free.map(|content| [&parts[..], &[(file, outline, *content)]].concat())
        });
        castings = longer.collect();
    }
    castings.retain(|parts| {
        match [Content::Picks, Content::Matrix, Content::Vector].map(|content| part(parts, content))
        {
            [None, Some(_), Some(_)] => parts.len() == 2,
            [picks, matrix, vector] => picks.is_some() && matrix.or(vector).is_none(),
        }
    });
    let doubt = |(_, outline, content): &Part| {
        outline.contents.iter().take_while(|likelier| *likelier != content).count()
    };
    castings.sort_by_key(|parts| parts.iter().map(doubt).sum::<usize>());
    castings
}

fn part<'a>(parts: &[Part<'a>], content: Content) -> Option<Part<'a>> {
    parts.iter().copied().find(|part| part.2 == content)
}

fn path(parts: &[Part], content: Content) -> Option<PathBuf> {
    part(parts, content).map(|(path, ..)| path.clone())
}

fn no_casting(files: &[PathBuf], outlines: &[Outline]) -> InputError {
    let seen = files.iter().zip(outlines).map(|(file, outline)| {
        let content = match (outline.format, outline.contents[0]) {
            (Format::Table, Content::Picks) => " of picks",
            (Format::Table, Content::Layers) => " of layers",
            _ => "",
        };
        format!("{} is {}{content}", file.display(), outline.format.name())
    });
    InputError::in_data(format!(
        "an experiment needs one file of picks, and at most one each of events, stations and layers; or else a matrix and its right-hand side. But {}",
        seen.collect::<Vec<_>>().join(", and ")
    ))
}

fn bare_matrix(parts: &[Part]) -> Result<Suggestion> {
    let [matrix, rhs] = [Content::Matrix, Content::Vector].map(|content| path(parts, content));
    if let Some((matrix, rhs)) = matrix.as_ref().zip(rhs.as_ref()) {
        let values = formats::read_vector(rhs)?.len();
        crate::bare_matrix::require_value_for_each_row(
            rhs,
            values,
            formats::read_matrix(matrix)?.rows(),
        )?;
    }
    let data = Settings { matrix, rhs, ..Settings::default() };
    Ok(Suggestion { data, layers: None, survey: None, units_guessed: false })
}

fn columns(names: &str) -> Option<Columns> {
    Some(Columns::InOrder(names.split(' ').map(String::from).collect()))
}

/// Settings, and what they read.
struct Trial {
    data: Settings,
    geometry: Geometry,
    observations: Observations,
}

impl Trial {
    fn new(data: Settings, origin: Option<LatLon>) -> Result<Self> {
        let (geometry, observations, _) =
            Survey::read(&data, false)?.select(&data, Placement { origin, section: None })?;
        Ok(Self { data, geometry, observations })
    }

    /// Reads P, or else S.
    fn of_either_phase(data: Settings) -> Result<Self> {
        let of_s = Settings { phase: Phases::S, ..data.clone() };
        Self::new(data.clone(), None).or_else(|fault| match Survey::read(&data, false) {
            Ok(_) => Err(fault),
            Err(_) => Self::new(of_s, None).or(Err(fault)),
        })
    }

    fn of_parts(parts: &[Part]) -> Result<Self> {
        if let Some(layers) = path(parts, Content::Layers) {
            formats::read_layers(&layers, Units::default())?;
        }
        let [picks, events, stations] = [Content::Picks, Content::Events, Content::Stations]
            .map(|content| path(parts, content));
        let mut data = Settings { picks, events, stations, ..Settings::default() };
        let width = part(parts, Content::Picks).and_then(|(_, outline, _)| outline.bare_columns);
        if let Some(width @ (3 | 4)) = width.filter(|_| data.events.is_some()) {
            data.columns = columns(&["event", "station", "time", "phase"][..width].join(" "));
        }
        let orders = ORDERS.into_iter().filter(|order| Some(order.split(' ').count()) == width);
        let guesses = orders.filter_map(|order| {
            let trial =
                Self::new(Settings { columns: columns(order), ..data.clone() }, None).ok()?;
            Some((correlation(&trial.distances_and_times().collect::<Vec<_>>()), trial))
        });
        let credible = guesses.filter(|(correlation, _)| *correlation > LEAST_CORRELATION);
        match credible.max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((_, trial)) => Ok(trial),
            None => Self::of_either_phase(data),
        }
    }

    fn usable(&self) -> usize {
        self.observations.usable_rows().count()
    }

    fn distances_and_times(&self) -> impl Iterator<Item = [f64; 2]> {
        self.observations.usable_rows().map(|row| {
            let [source, receiver] = self.geometry.ends(row);
            [distance(source, receiver), self.observations.times[row]]
        })
    }

    /// A list of stations may have its heights in kilometres without saying so.
    fn with_heights(self, parts: &[Part]) -> Result<Self> {
        let is_low = self.observations.notes.iter().any(|note| note.text == doubts::LOW_RECEIVERS);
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
    fn with_units(mut self, parts: &[Part]) -> Result<(Self, bool)> {
        use LengthUnit::{Kilometre, Metre};
        use TimeUnit::{Microsecond, Millisecond, Nanosecond, Second};
        let as_read = self.geometry.frame.units;
        self.data.units = Some(as_read);
        let speed = median(self.distances_and_times().map(|[distance, time]| distance / time));
        let picks = match part(parts, Content::Picks) {
            Some((_, picks, _)) if picks.format == Format::Table => picks,
            Some((_, picks, _))
                if picks.format == Format::Sgt && USUAL_SPEEDS[0].contains(&(1e3 * speed)) =>
            {
                let units = Some(Units { time: Millisecond, ..as_read });
                return Ok((Self::new(Settings { units, ..self.data }, None)?, true));
            }
            _ => return Ok((self, false)),
        };
        let on_globe = self.geometry.frame.origin.is_some();
        let length =
            if on_globe { Some(Kilometre) } else { parts.iter().find_map(|part| part.1.length) };
        // The speed in the file's own numbers.
        let speed = speed * length.map_or(1.0, |named| as_read.length.metres() / named.metres())
            / picks.time.map_or(1.0, TimeUnit::per_second);
        let mut ends =
            self.geometry.stations.iter().flat_map(|end| self.geometry.frame.on_map(*end));
        let is_far = length.is_none() && ends.any(|coordinate| coordinate.abs() > MOST_KILOMETRES);
        let choices = [Second, Millisecond, Nanosecond, Microsecond]
            .into_iter()
            .flat_map(|time| [Kilometre, Metre].map(|length| Units { length, time }))
            .filter(|units| length.unwrap_or(units.length) == units.length)
            .filter(|units| picks.time.unwrap_or(units.time) == units.time)
            .filter(|units| !(is_far && units.length == Kilometre));
        let is_usual = |units: &Units| {
            let speed = speed * units.length.metres() * units.time.per_second();
            // No one times a seismic wave in nanoseconds, or over kilometres in microseconds.
            let [seismic, radar] = USUAL_SPEEDS.map(|range| range.contains(&speed));
            radar
                || (seismic
                    && units.time != Nanosecond
                    && (units.time, units.length) != (Microsecond, Kilometre))
        };
        let units = choices.clone().find(is_usual).or(choices.clone().next()).unwrap_or(as_read);
        let guessed = length.is_none() || (picks.time.is_none() && units.time != Second);
        if units != as_read {
            self = Self::new(Settings { units: Some(units), ..self.data }, None)?;
        }
        Ok((self, guessed))
    }

    /// Leaves out a tail of far picks, whose long rays would stretch the grid over empty ground,
    /// and centres the map on the rest.
    fn with_distance_limit(self) -> Result<Self> {
        let Self { data, geometry, observations } = self;
        let rays = || observations.usable_rows().map(|row| geometry.ends(row));
        let offsets = || rays().map(|[source, receiver]| offset(source, receiver));
        let [lower, upper, farthest] = [0.25, 0.75, 1.0].map(|share| quantile(offsets(), share));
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
            LatLon { lat: short(middle.lat), lon: short(crate::frame::wrapped(middle.lon)) }
        });
        Self::new(Settings { max_distance, ..data }, origin)
    }
}
