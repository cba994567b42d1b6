//! The scales that a survey has as a rule. All are multiples of its own sizes, so they hold in any units.

use artifact::{ChangeScales, Measure, Scales};
use model::statistics::quantile;

use model::{distance, offset};
use prior::{Sources, Trust};
use serde::{Deserialize, Serialize};

use super::rays::Traced;
use super::{Linear, Picks};
use crate::settings::{Preset, Settings};

/// The typical sizes of a survey's rays, from which all usual scales follow.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Sizes {
    pub(super) length: f64,
    pub(super) time: f64,
    /// The error that most picks state.
    pub(super) sigma: f64,
    /// The range of depth that most rays span.
    depth: f64,
    /// The scatter of the mean velocities of the rays, as a fraction.
    spread: f64,
    /// The kind of survey.
    kind: Option<Preset>,
    has_epochs: bool,
    holds_velocities: bool,
}

impl Sizes {
    /// For teleseisms, the length is the width of the array and the time the size of the residuals.
    pub(super) fn of(
        Linear { settings, problem: first, picks, .. }: &Linear,
        Traced { geometry: own, grid, velocity, world, .. }: &Traced,
    ) -> Self {
        let (Settings { preset, invert, .. }, Picks { observations, times, .. }) =
            (settings, picks);
        let geometry = picks.geometry.as_ref().unwrap_or(own);
        let (info, phase) = (&first.matrix.info, first.matrix.info.layout.phases[0]);
        let rows = observations.usable_rows();
        let rows = rows.filter(|&row| geometry.pairs[row].phase == phase);
        let mut rows: Vec<usize> = rows.collect();
        if rows.is_empty() {
            rows.extend(observations.usable_rows());
        }
        let median = |value: &dyn Fn(usize) -> f64| {
            quantile(rows.iter().map(|&row| value(row)), 0.5).unwrap_or(0.0)
        };
        let (reference, observed) = (&times.times, &observations.times);
        let time = median(&|row| reference[row]);
        let spread = 1.4826 * median(&|row| (observed[row] / reference[row] - 1.0).abs());
        let (kind, length, time) = match world.measure {
            Measure::Times => (
                *preset,
                median(&|row| distance(geometry.ends(row)[0], geometry.ends(row)[1])),
                time,
            ),
            Measure::SurfaceWaves => {
                (Some(Preset::SurfaceWaves), time / first.reference_slowness[0], time)
            }
            _ => {
                // Some hundred rays stand for all, each with its station's distance to every other.
                let sample = rows.iter().step_by(rows.len().div_ceil(300).max(1));
                let from = |&row: &usize| {
                    geometry.stations.iter().map(move |&to| offset(geometry.ends(row)[1], to))
                };
                let apart = quantile(sample.flat_map(from).filter(|&apart| apart > 0.0), 0.5)
                    .unwrap_or(0.0);
                // A lone station has only the grid to go by.
                let across = offset(grid.centre(0), grid.centre(grid.cells() - 1));
                (
                    Some(Preset::Teleseismic),
                    if apart > 0.0 { 2.0 * apart } else { across },
                    1.5 * median(&|row| (observed[row] - reference[row]).abs()).max(1e-3),
                )
            }
        };
        // An even spread over a range has 1/√12 of it as its deviation.
        let cover = |cell: usize| {
            let point = grid.centre(cell);
            velocity.models[0].surface.as_ref().map_or(point[2], |ground| ground.cover(point))
        };
        let moment = |power: i32| -> f64 {
            (0..grid.cells()).map(|cell| info.ray_length[cell] * cover(cell).powi(power)).sum()
        };
        let variance = moment(2) / moment(0) - (moment(1) / moment(0)).powi(2);
        let length = length.max(f64::MIN_POSITIVE.sqrt());
        let depth = (12.0 * variance).sqrt().max(0.01 * length);
        Self {
            length,
            time: time.max(1e-30),
            sigma: quantile(observations.sigmas.clone(), 0.5).unwrap_or(0.0),
            depth,
            spread: spread.max(1e-3),
            kind,
            has_epochs: geometry.epochs.is_some(),
            holds_velocities: invert.holds_velocities(),
        }
    }

    /// How far the evidence may move the scales. Refracted rays gather where the model is fast, which
    /// the linearised evidence does not know: it takes sharp layers for a gentle field.
    pub(super) fn trust(&self) -> Trust {
        // Local events have been located by the same picks, which would wrongly vouch for them.
        let local = Trust { field: 1.0, stations: 1.0, hypocentres: 0.0 };
        match self.kind {
            _ if self.holds_velocities => Trust { field: 0.0, stations: 0.0, ..local },
            Some(Preset::Refraction) => Trust { field: 0.05, ..local },
            Some(Preset::Teleseismic) => Trust { stations: 10.0, hypocentres: 0.7, ..local },
            Some(Preset::SurfaceWaves) => Trust { field: 2.0, stations: 20.0, ..local },
            _ => local,
        }
    }

    /// The distance within which the rays of two events have nearly the same path.
    pub(super) fn patch(&self) -> f64 {
        0.1 * self.length
    }

    /// What the unknowns of an event are.
    pub(super) fn sources(&self) -> Sources {
        match self.kind {
            Some(Preset::Teleseismic) => Sources::Distant(3.0 * self.time),
            Some(Preset::SurfaceWaves) => Sources::Sites,
            _ => Sources::Local(self.time / self.length),
        }
    }

    /// How much rougher than usual the field may be found. Rays that run side by side have errors in
    /// common, which look like fine structure.
    pub(super) fn roughest(&self) -> f64 {
        match self.kind {
            Some(Preset::Earthquakes | Preset::Teleseismic | Preset::SurfaceWaves) => 2.0,
            _ => f64::INFINITY,
        }
    }

    /// The correlation length of the 1-D part. Rays from earthquakes rise through the shallow rock and
    /// see only its sum, so there a shorter one would let layers trade with each other.
    pub(super) fn layering(&self) -> f64 {
        self.usual().vertical * if self.kind == Some(Preset::Refraction) { 0.45 } else { 2.0 }
    }

    /// The scales that such a survey has as a rule.
    pub(super) fn usual(&self) -> Scales {
        let Self { length, time, depth, .. } = *self;
        let earthquakes = Scales {
            amplitude: 0.05,
            horizontal: 0.4 * length,
            vertical: (0.25 * depth).min(0.4 * length),
            profile: 0.07,
            vp_vs: 0.025,
            // Beside velocities that are held, they must stand for all that those lack.
            stations: if self.holds_velocities { 0.05 } else { 0.006 } * time,
            hypocentres: 0.12 * length,
            change: None,
        };
        let scales = match self.kind {
            Some(Preset::Refraction) => Scales {
                amplitude: 0.35,
                horizontal: 0.8 * length,
                vertical: 0.17 * depth,
                profile: 0.25,
                vp_vs: 0.1,
                ..earthquakes
            },
            Some(Preset::Crosshole) => {
                Scales { horizontal: 0.5 * length, vertical: 0.2 * length, ..earthquakes }
            }
            Some(Preset::Teleseismic) => Scales {
                amplitude: 0.015,
                horizontal: 0.2 * length,
                vertical: 0.2 * length,
                profile: 1e-4,
                vp_vs: 0.01,
                stations: 0.3 * time,
                hypocentres: 30.0,
                change: None,
            },
            Some(Preset::SurfaceWaves) => Scales {
                amplitude: self.spread,
                horizontal: 0.4 * length,
                profile: self.spread,
                stations: 0.15 * self.spread * time,
                ..earthquakes
            },
            _ => earthquakes,
        };
        let Scales { amplitude, horizontal, vertical, .. } = scales;
        let change = ChangeScales {
            amplitude: 0.2 * amplitude,
            horizontal,
            vertical,
            steadiness: 1.0,
            speed: None,
        };
        Scales { change: self.has_epochs.then_some(change), ..scales }
    }
}
