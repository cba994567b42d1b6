//! The faults that the inversion has freed, each with its name and its size.

use artifact::{Fault, Geometry, Pair, Quantity};
use jiff::Timestamp;
use model::statistics::rounded;
use model::{BlockId, Defect, End, Point, Support};
use plot::plain;

use super::suspect::Suspect;
use crate::Run;
use crate::seismicity::Compass;
use crate::words::{capitalised, name, short};

/// A fault is named if it is so many errors from 0.
const MIN_ERRORS: f64 = 3.5;
/// A station that seems misplaced by less than this fraction of the nodes' spacing may only stand
/// on structure that is too fine for them.
const MIN_SHIFT: f64 = 0.25;
const DIRECTIONS: [&str; 8] =
    ["north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west"];

/// A fault with its estimate.
struct Estimate<'a> {
    run: &'a Run,
    geometry: &'a Geometry,
    block: BlockId,
    /// The pick of its earliest event.
    pair: Pair,
    /// Its unknowns, and their errors; 0 for those that it lacks.
    values: Point,
    errors: Point,
    /// Whether each of them was far from 0 when it was last tested.
    is_certain: [bool; 3],
}

pub(super) fn suspects(run: &Run, geometry: &Geometry) -> Vec<Suspect> {
    let faults = run.scales.iter().flat_map(|scales| &scales.faults).filter(|own| own.is_likely());
    let mut faults = Vec::from_iter(faults);
    faults.sort_by_key(|fault| fault.columns[0]);
    let estimates = faults.iter().filter_map(|fault| Estimate::new(run, geometry, fault));
    estimates.filter(Estimate::stands_out).map(|estimate| estimate.suspect()).collect()
}

impl<'a> Estimate<'a> {
    fn new(run: &'a Run, geometry: &'a Geometry, fault: &Fault) -> Option<Self> {
        let (space, mut values, mut errors) = (run.space(), [0.0; 3], [0.0; 3]);
        let mut is_certain = [false; 3];
        let block = space.blocks().iter().find(|block| block.id == fault.block)?;
        for (&column, &tested) in fault.columns.iter().zip(&fault.errors) {
            let from_first = column - block.columns().start - fault.place * block.width();
            // The delay of S stands in the next block.
            let part = if from_first < block.width() { from_first } else { 1 };
            values[part] = run.solution.model[column];
            is_certain[part] = values[part].abs() > MIN_ERRORS * tested;
            errors[part] = run.errors.as_ref().map_or(tested, |errors| errors.std_error[column]);
        }
        let is_own = |pair: &&Pair| {
            block.support.place_at_ends(pair.event, pair.station) == Some(fault.place)
        };
        let rank = |pair: &&Pair| match &block.support {
            Support::Periods { rank_of_event, .. } => rank_of_event[pair.event as usize],
            _ => pair.event,
        };
        let pair = *geometry.pairs.iter().filter(is_own).min_by_key(rank)?;
        Some(Self { run, geometry, block: block.id, pair, values, errors, is_certain })
    }

    fn stands_out(&self) -> bool {
        let is_certain = self.is_certain.contains(&true);
        let BlockId::Defect(Defect::Position(end)) = self.block else { return is_certain };
        let spacing = self.run.grid().and_then(|grid| {
            let chart = model::Chart::of_grid(self.geometry.frame, grid);
            let place = chart.map_or(self.place(end), |chart| chart.on_axes(self.place(end)));
            Some(grid.sides(grid.locate(place)?)[0])
        });
        is_certain && model::distance(self.values, [0.0; 3]) > MIN_SHIFT * spacing.unwrap_or(0.0)
    }

    fn suspect(&self) -> Suspect {
        let (run, Pair { event, station, .. }) = (self.run, self.pair);
        let observed = &run.observations;
        let epoch = run.epoch_name(self.geometry.epoch(event));
        let in_epoch = if epoch.is_empty() { String::new() } else { format!(" in epoch {epoch}") };
        let named = |kind: &'static str, names: &[String], index: u32| {
            let own = names.get(index as usize).cloned().unwrap_or_default();
            (kind, own, format!("{} {}", capitalised(kind), name(names, index as usize)))
        };
        let of_survey = |name: String| ("survey", name.clone(), format!("The {name}"));
        let is_site = observed.measure() == artifact::Measure::SurfaceWaves;
        let (kind, name, subject) = match self.block {
            BlockId::Defect(Defect::TimeZero | Defect::EpochTimeZero) => {
                of_survey("time zero".into())
            }
            BlockId::Defect(Defect::Anisotropy) => of_survey("ground".into()),
            BlockId::Defect(Defect::StringDepth(end) | Defect::EpochStringDepth(end)) => {
                of_survey(self.string(end))
            }
            BlockId::Defect(
                Defect::ShotDelay
                | Defect::StationDelay(End::Source)
                | Defect::Position(End::Source),
            ) => {
                let same = |&at: &Point| is_site && at == self.place(End::Source);
                match self.geometry.stations.iter().position(same) {
                    Some(station) => named("station", &observed.station_names, station as u32),
                    None => named(
                        if is_site { "station" } else { "shot" },
                        &observed.event_names,
                        event,
                    ),
                }
            }
            _ => named("station", &observed.station_names, station),
        };
        let (epoch, when) = match self.block {
            BlockId::Defect(Defect::ClockStep) => self.period(),
            BlockId::Defect(
                Defect::EpochTimeZero | Defect::EpochDelay | Defect::EpochStringDepth(_),
            ) => (epoch, in_epoch),
            _ if kind == "shot" => (epoch, in_epoch),
            _ => Default::default(),
        };
        let (finding, ([value, error], predicate)) = match self.block {
            BlockId::Defect(Defect::Position(end)) => ("position", self.position(end)),
            BlockId::Defect(Defect::StringDepth(_) | Defect::EpochStringDepth(_)) => {
                ("position", self.depth())
            }
            BlockId::Defect(Defect::Anisotropy) => ("anisotropy", self.anisotropy()),
            BlockId::Defect(Defect::ClockStep | Defect::EpochDelay) => ("step", self.delay()),
            _ => ("delay", self.delay()),
        };
        let rival = match self.block {
            BlockId::Defect(Defect::TimeZero | Defect::Anisotropy)
                if run.space().defect(Defect::Anisotropy).is_some() =>
            {
                " Between wells a time zero and anisotropy look much alike, so check the recorder's time zero."
            }
            _ if is_site && finding == "delay" => " Suspect its clock, or a reversed polarity.",
            _ => "",
        };
        let text = format!("{subject} {predicate}{when}, and the model allows for that.{rival}");
        Suspect { kind, name, epoch, finding, value, error, text }
    }

    /// That of the first wave, unless only the second stands out.
    fn delay(&self) -> ([f64; 2], String) {
        let part = usize::from(!self.is_certain[0]);
        let (value, error) = (self.values[part], self.errors[part]);
        let size = with_error(value, error, self.run.time_unit());
        let wave = if part > 0 { " for S" } else { "" };
        ([value, error], format!("is {size} {}{wave}", if value > 0.0 { "late" } else { "early" }))
    }

    fn depth(&self) -> ([f64; 2], String) {
        let (value, error) = (self.values[0], self.errors[0]);
        let size = with_error(value, error, &self.run.unit(Quantity::Length));
        (
            [value, error],
            format!("hangs {size} {} than listed", if value > 0.0 { "deeper" } else { "higher" }),
        )
    }

    fn anisotropy(&self) -> ([f64; 2], String) {
        let (value, error) = (100.0 * self.values[0], 100.0 * self.errors[0]);
        let [fast, slow] =
            if value > 0.0 { ["horizontal", "vertical"] } else { ["vertical", "horizontal"] };
        let size = with_error(value, error, "%");
        (
            [value, error],
            format!("is anisotropic: {size} faster along the {fast} than along the {slow}"),
        )
    }

    fn position(&self, end: End) -> ([f64; 2], String) {
        let (unit, [x, y, z], errors) = (self.run.unit(Quantity::Length), self.values, self.errors);
        let along = |parts: &[usize]| {
            let length = parts.iter().map(|&i| self.values[i].powi(2)).sum::<f64>().sqrt();
            let variance: f64 =
                parts.iter().map(|&i| (self.values[i] / length * errors[i]).powi(2)).sum();
            [length, variance.sqrt()]
        };
        let direction = if self.geometry.is_section() || y == 0.0 {
            format!("toward {} x", if x > 0.0 { "greater" } else { "smaller" })
        } else {
            let [east, north, _] =
                Compass::at(&self.geometry.frame, self.place(end)).turn(self.values);
            let eighths = (east.atan2(north).to_degrees() / 45.0).round().rem_euclid(8.0);
            format!("to the {}", DIRECTIONS[eighths as usize])
        };
        let parts = [
            (along(&[0, 1]), direction),
            (along(&[2]), (if z > 0.0 { "lower" } else { "higher" }).into()),
        ];
        let parts = parts.iter().filter(|([length, error], _)| *length > 2.0 * error);
        let parts = parts.map(|&([length, error], ref way)| {
            format!("{} {way}", with_error(length, error, &unit))
        });
        (along(&[0, 1, 2]), format!("fits a place {}", Vec::from_iter(parts).join(" and ")))
    }

    fn place(&self, end: End) -> Point {
        match end {
            End::Source => self.geometry.events[self.pair.event as usize],
            End::Receiver => self.geometry.stations[self.pair.station as usize],
        }
    }

    fn string(&self, end: End) -> String {
        let ([x, y, _], sensors) =
            (self.place(end), if end == End::Source { "shots" } else { "receivers" });
        let y =
            if self.geometry.is_section() { String::new() } else { format!(", y = {}", short(y)) };
        format!("string of {sensors} at x = {}{y}", short(x))
    }

    /// The date or the event at which a period of a station begins, and the period in words.
    fn period(&self) -> (String, String) {
        let observed = &self.run.observations;
        let moment = |event: usize| {
            let date = observed.origin_times.get(event).copied().flatten();
            match date.and_then(|date| Timestamp::from_microsecond(date).ok()) {
                Some(date) => [0, 1].map(|_| format!("{date:.0}")),
                None => [
                    observed.event_names[event].clone(),
                    format!("event {}", name(&observed.event_names, event)),
                ],
            }
        };
        let [first, from] = moment(self.pair.event as usize);
        let support = self.run.space().defect(Defect::ClockStep).map(|block| &block.support);
        let Some(support @ Support::Periods { rank_of_event, .. }) = support else {
            return (first, from);
        };
        let place = |pair: &Pair| support.place_at_ends(pair.event, pair.station);
        let own = self.geometry.pairs.iter().filter(|pair| place(pair) == place(&self.pair));
        let last = own.max_by_key(|pair| rank_of_event[pair.event as usize]).unwrap_or(&self.pair);
        (first, format!(" from {from} to {}", moment(last.event as usize)[1]))
    }
}

/// The size of a value, with its error and its unit.
fn with_error(value: f64, error: f64, unit: &str) -> String {
    format!("{} ± {} {unit}", plain(rounded(value.abs(), 3)), plain(rounded(error, 2)))
}
