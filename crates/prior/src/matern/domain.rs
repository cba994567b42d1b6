//! The prior of each block of unknowns, as far as the scales leave it alone.

use std::sync::Arc;

use artifact::{Scales, Structure};
use model::{BlockId, Defect, InputError, ModelSpace, Phase, Point, Surface};
use rayon::prelude::*;

use super::spectral::{Direction, Spectral};
use super::{spectrum, time};
use crate::events::{CommonShifts, TILT_PER_KM};

/// The deviation of an origin time, over the time that a wave takes for that of the place.
const ORIGIN_TIME: f64 = 1.5;
/// A station's term for S is this times that for P, plus a part of its own with the second deviation.
const S_TERM: [f64; 2] = [1.75, 0.4];
/// The deviation of the time zero of one epoch, over that of all.
const EPOCH_TIME_ZERO: f64 = 0.2;
/// The deviation of a blast's origin time over that of the time zero: 30 % of a typical travel time.
const BLAST_TIME: f64 = 30.0;
/// The deviation of the anisotropy of ground that passes for isotropic.
const ANISOTROPY: f64 = 0.005;

/// What the unknowns of an event are.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Sources {
    /// A hypocentre, from which rays of this slowness leave.
    Local(f64),
    /// The wavefront of a teleseism, with a delay of this deviation, which hides the mean of each depth.
    Distant(f64),
    /// A delay like that of a station.
    Sites,
}

/// All of the prior that its scales leave as it is.
pub struct Domain {
    pub(crate) space: ModelSpace,
    spectral: Spectral,
    pub(super) common: Arc<CommonShifts>,
    time: Option<time::Time>,
    sources: Sources,
    layering: f64,
}

impl Domain {
    /// Whether the sources are sites with a delay, as for surface waves.
    pub(crate) fn has_sites(&self) -> bool {
        matches!(self.sources, Sources::Sites)
    }

    /// `events` holds the places of all events, and `layering` is the correlation length of the 1-D part.
    pub fn new(
        space: &ModelSpace,
        surface: Option<&Surface>,
        events: &[Point],
        sources: Sources,
        layering: f64,
    ) -> Result<Self, InputError> {
        let Some(grid) = &space.grid else {
            return Err(InputError::setting("invert.prior", "\"matern\" needs a grid"));
        };
        let moved = space.free_events().iter().filter(|_| space.relocates());
        let free: Vec<Point> = moved.map(|&e| events[e as usize]).collect();
        let (spectral, common) = (Spectral::new(grid, space, surface), CommonShifts::new(&free));
        Ok(Self {
            space: space.clone(),
            spectral,
            common: Arc::new(common),
            time: grid.epochs().map(time::Time::new),
            sources,
            layering,
        })
    }

    /// The diagonal `S` of `P = T S`: all that the scales act on.
    pub fn deviations(&self, scales: &Scales) -> Vec<f64> {
        let has_means = !matches!(self.sources, Sources::Distant(_));
        let mut fields =
            spectrum::deviations(&self.spectral, scales, self.layering, has_means).into_iter();
        let delay = match self.sources {
            Sources::Local(slowness) => ORIGIN_TIME * slowness * scales.hypocentres,
            Sources::Distant(delay) => delay,
            Sources::Sites => scales.stations,
        };
        let changes = self.time.iter().zip(scales.change);
        let mut changes = changes.flat_map(|(time, change)| {
            time.deviations(&self.spectral, &change, self.space.phases.len())
        });
        let (place, tilt) = (scales.hypocentres, TILT_PER_KM * scales.hypocentres);
        let mut deviations = Vec::with_capacity(self.space.columns());
        for block in self.space.blocks() {
            let places = block.support.places();
            deviations.extend(match block.id {
                BlockId::Slowness(_) => fields.next().unwrap_or_default(),
                BlockId::SlownessChange(..) => changes.by_ref().take(places).collect(),
                BlockId::Hypocentres => [place, place, place, delay].repeat(places),
                BlockId::Wavefronts => [tilt, tilt, delay].repeat(places),
                BlockId::SourceDelays => vec![delay; places],
                BlockId::BlastTimes => vec![BLAST_TIME * scales.delays.time_zero; places],
                BlockId::StationDelays(phase) if phase != self.space.phases[0] => {
                    vec![scales.delays.stations_s.unwrap_or(scales.stations); places]
                }
                BlockId::StationDelays(_) => vec![scales.stations; places],
                BlockId::PathDelays(Phase::P) => vec![scales.delays.paths; places],
                BlockId::PathDelays(Phase::S) => vec![S_TERM[0] * scales.delays.paths; places],
                BlockId::Defect(defect) => {
                    let ordinary = match defect {
                        Defect::TimeZero => scales.delays.time_zero,
                        Defect::EpochTimeZero => EPOCH_TIME_ZERO * scales.delays.time_zero,
                        Defect::ShotDelay => scales.delays.shots,
                        Defect::EpochDelay => scales.delays.epochs,
                        Defect::Anisotropy => ANISOTROPY,
                        _ => 0.0,
                    };
                    vec![ordinary; block.columns().len()]
                }
            });
        }
        let of_s = self.space.station_columns().start + self.space.stations_with_delays()
            ..self.space.station_columns().end;
        for fault in &scales.faults {
            for &column in &fault.columns {
                // A clock delays S no more than P, so the own part of S must undo their tie.
                let factor = if of_s.contains(&column) && fault.is_likely() {
                    S_TERM[0] / S_TERM[1]
                } else {
                    1.0
                };
                deviations[column] = deviations[column].max(factor * fault.deviation);
            }
        }
        for &structure in &scales.without {
            self.modes_of(structure).for_each(|mode| deviations[mode] = 0.0);
        }
        deviations
    }

    /// The whitened unknowns that make up a structure; none if the model cannot have it.
    pub fn modes_of(&self, structure: Structure) -> impl Iterator<Item = usize> {
        let [x, y, _] = self.spectral.modes();
        let (layer, mut fields) = (x.values.len() * y.values.len(), self.space.of_each_phase());
        let modes = match structure {
            Structure::Velocity => fields.next().unwrap_or_default(),
            Structure::Ratio => fields.nth(1).unwrap_or_default(),
            Structure::Change => self.space.change_columns(),
        };
        // The first mode of each layer is level on the map.
        modes.filter(move |mode| structure == Structure::Change || mode % layer != 0)
    }

    /// S is P and Vp/Vs together, so the pair of them has a triangular root.
    fn couple(&self, direction: Direction, pair: &mut [f64], [shared, own]: [f64; 2]) {
        if self.space.phases.len() < 2 {
            return;
        }
        let (of_p, of_s) = pair.split_at_mut(pair.len() / 2);
        for (p, s) in of_p.iter_mut().zip(of_s) {
            (*p, *s) = match direction {
                Direction::Synthesis => (*p, shared * *p + own * *s),
                Direction::Adjoint => (*p + shared * *s, own * *s),
                Direction::Analysis => (*p, (*s - shared * *p) / own),
                Direction::Squared => (*p, shared * shared * *p + own * own * *s),
            };
        }
    }

    /// Applies `T`, its adjoint or its inverse to the station terms and the hypocentres.
    pub(super) fn transform_terms(&self, direction: Direction, values: &mut [f64]) {
        let space = &self.space;
        self.couple(direction, &mut values[space.station_columns()], S_TERM);
        let shifts = &mut values[space.columns_of(BlockId::Hypocentres)];
        match direction {
            Direction::Synthesis | Direction::Adjoint => self.common.apply(1, shifts),
            Direction::Analysis => self.common.apply(-1, shifts),
            Direction::Squared => {
                shifts.iter_mut().enumerate().for_each(|(j, v)| *v *= self.common.variance(j / 4));
            }
        }
    }

    /// Applies `T`, its adjoint or its inverse to the cells and their changes.
    pub(super) fn transform_fields(&self, direction: Direction, values: &mut [f64]) {
        let space = &self.space;
        // These act between epochs, between phases and within each field, so they commute.
        let (cells, changes) = values.split_at_mut(space.change_columns().start);
        let cells = &mut cells[space.slowness_columns()];
        self.time.iter().for_each(|time| time.apply(direction, cells, changes));
        let mut epochs = Vec::from_iter(changes.chunks_mut(cells.len()).chain([cells]));
        epochs.iter_mut().for_each(|cells| self.couple(direction, cells, [1.0; 2]));
        epochs
            .into_par_iter()
            .flat_map(|cells| cells.par_chunks_mut(self.space.cells))
            .for_each(|field| self.spectral.apply(direction, field));
    }
}
