//! A prior in physical lengths: Matérn fields of the logarithms of slowness and of Vp/Vs, each with a
//! freer 1-D part, and Gaussian priors on hypocentres and station terms.
//!
//! `P` whitens: the prior of `x` is the standard normal. Its cells' part holds the amplitudes of the
//! Laplacian's modes, in which the field's covariance is diagonal.

mod axis;
mod catalogue;
mod globe;
mod spectral;
mod spectrum;
#[cfg(test)]
mod tests;
mod time;

use std::sync::Arc;

use artifact::{Layout, Scales};
use model::{Group, InputError, Point, Surface};
use rayon::prelude::*;
use solvers::{Operator, Penalty, Roughness, RowMatrix, Weighted, interleave_into, lanes};

use crate::Prior;
use catalogue::CommonShifts;
pub use catalogue::Hypocentres;
use spectral::{Direction, Spectral};

/// The deviation of an origin time, over the time that a wave takes for that of the place.
const ORIGIN_TIME: f64 = 1.5;
/// A station's term for S is this times that for P, plus a part of its own with the second deviation.
const S_TERM: [f64; 2] = [1.75, 0.4];

/// What the unknowns of an event are.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Sources {
    /// A hypocentre, from which rays of this slowness leave.
    Local(f64),
    /// The tilt of a teleseism, and a delay of this deviation, which hides the mean of each depth.
    Distant(f64),
    /// A delay like that of a station.
    Sites,
}

/// All of the prior that its scales leave as it is.
pub struct Domain {
    layout: Layout,
    spectral: Spectral,
    common: Arc<CommonShifts>,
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
        layout: &Layout,
        surface: Option<&Surface>,
        events: &[Point],
        sources: Sources,
        layering: f64,
    ) -> Result<Self, InputError> {
        let Some(grid) = &layout.grid else {
            return Err(InputError::setting("invert.prior", "\"matern\" needs a grid"));
        };
        let moved = layout.free_events.iter().filter(|_| matches!(sources, Sources::Local(_)));
        let free: Vec<Point> = moved.map(|&e| events[e as usize]).collect();
        let (spectral, common) = (Spectral::new(grid, layout, surface), CommonShifts::new(&free));
        Ok(Self {
            layout: layout.clone(),
            spectral,
            common: Arc::new(common),
            time: grid.epochs().map(time::Time::new),
            sources,
            layering,
        })
    }

    /// The diagonal `S` of `P = T S`: all that the scales act on.
    pub fn deviations(&self, scales: &Scales) -> Vec<f64> {
        let mut fields = spectrum::deviations(
            &self.spectral,
            scales,
            self.layering,
            !matches!(self.sources, Sources::Distant(_)),
        )
        .into_iter();
        let origin = match self.sources {
            Sources::Local(slowness) => ORIGIN_TIME * slowness * scales.hypocentres,
            Sources::Distant(delay) => delay,
            Sources::Sites => scales.stations,
        };
        let of_event = [scales.hypocentres, scales.hypocentres, scales.hypocentres, origin];
        let of_group = |(group, columns): (Group, std::ops::Range<usize>)| match group {
            Group::Slowness(_) => fields.next().unwrap_or_default(),
            Group::Hypocentres => of_event.into_iter().cycle().take(columns.len()).collect(),
            Group::StationTerms(_) => vec![scales.stations; columns.len()],
            Group::Change(..) => Vec::new(),
        };
        let of_changes = self.time.iter().zip(scales.change).flat_map(|(time, change)| {
            time.deviations(&self.spectral, &change, self.layout.phases.len())
        });
        self.layout.space().groups().flat_map(of_group).chain(of_changes).collect()
    }

    /// S is P and Vp/Vs together, so the pair of them has a triangular root.
    fn couple(&self, direction: Direction, pair: &mut [f64], [shared, own]: [f64; 2]) {
        if self.layout.phases.len() < 2 {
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
    fn transform_terms(&self, direction: Direction, values: &mut [f64]) {
        let space = self.layout.space();
        self.couple(direction, &mut values[space.station_terms()], S_TERM);
        let shifts = &mut values[space.columns(Group::Hypocentres)];
        match direction {
            Direction::Synthesis | Direction::Adjoint => self.common.apply(1, shifts),
            Direction::Analysis => self.common.apply(-1, shifts),
            Direction::Squared => {
                shifts.iter_mut().enumerate().for_each(|(j, v)| *v *= self.common.variance(j / 4));
            }
        }
    }

    /// The same for the cells and their changes.
    fn transform_fields(&self, direction: Direction, values: &mut [f64]) {
        let space = self.layout.space();
        // These act between epochs, between phases and within each field, so they commute.
        let (cells, changes) = values.split_at_mut(space.changes().start);
        let cells = &mut cells[space.slowness()];
        self.time.iter().for_each(|time| time.apply(direction, cells, changes));
        let mut epochs = Vec::from_iter(changes.chunks_mut(cells.len()).chain([cells]));
        epochs.iter_mut().for_each(|cells| self.couple(direction, cells, [1.0; 2]));
        epochs
            .into_par_iter()
            .flat_map(|cells| cells.par_chunks_mut(self.layout.cells))
            .for_each(|field| self.spectral.apply(direction, field));
    }
}

/// `P = D T S`, where the diagonal `D` turns logarithms into the unknowns of a linear problem.
pub struct Matern {
    domain: Arc<Domain>,
    deviations: Vec<f64>,
    derivatives: Vec<f64>,
    scales: Vec<f64>,
    penalty: Penalty,
    hypocentres: Hypocentres,
    /// Whether every cell is pinned, which spares their transforms.
    is_fixed: bool,
}

impl Matern {
    /// `derivatives` holds that of each cell's slowness by its parameter. One of 0 pins its cell.
    pub fn new(domain: Arc<Domain>, scales: &Scales, derivatives: &[f64]) -> Self {
        let (deviations, cells) = (domain.deviations(scales), derivatives.len());
        // A change has the derivative of its cell.
        let (changes, mut derivatives) = (domain.layout.space().changes(), derivatives.to_vec());
        derivatives.resize(changes.start, 1.0);
        (0..changes.len() / cells.max(1)).for_each(|_| derivatives.extend_from_within(..cells));
        let mut norms: Vec<f64> =
            deviations.iter().map(|deviation| deviation * deviation).collect();
        domain.transform_terms(Direction::Squared, &mut norms);
        domain.transform_fields(Direction::Squared, &mut norms);
        norms.iter_mut().for_each(|variance| *variance = variance.sqrt());
        norms.iter_mut().zip(&derivatives).for_each(|(norm, slope)| *norm *= slope);
        let (others, roughness) = (vec![1.0; norms.len() - cells], Roughness::new(norms.len()));
        let penalty = Penalty::new(vec![1.0; cells], others, 0.0, roughness);
        let of_event = deviations[domain.layout.event_columns()].first_chunk().copied();
        let hypocentres =
            Hypocentres { common: domain.common.clone(), deviations: of_event.unwrap_or([1.0; 4]) };
        let is_fixed = derivatives[..cells].iter().all(|&slope| slope == 0.0);
        Self { domain, deviations, derivatives, scales: norms, penalty, hypocentres, is_fixed }
    }

    fn apply(&self, direction: Direction, mut values: Vec<f64>) -> Vec<f64> {
        let scale = |values: &mut [f64], factors: &[f64]| match direction {
            Direction::Analysis => values
                .iter_mut()
                .zip(factors)
                .for_each(|(v, &f)| *v = if f == 0.0 { 0.0 } else { *v / f }),
            _ => values.iter_mut().zip(factors).for_each(|(v, f)| *v *= f),
        };
        let [first, last] = match direction {
            Direction::Synthesis => [&self.deviations, &self.derivatives],
            _ => [&self.derivatives, &self.deviations],
        };
        scale(&mut values, first);
        self.domain.transform_terms(direction, &mut values);
        if self.is_fixed {
            values[self.domain.layout.slowness_columns()].fill(0.0);
        } else {
            self.domain.transform_fields(direction, &mut values);
        }
        scale(&mut values, last);
        values
    }

    fn apply_to_block(&self, direction: Direction, width: usize, from: &[f64], to: &mut [f64]) {
        if width == 1 {
            return to.copy_from_slice(&self.apply(direction, from.to_vec()));
        }
        let vectors = lanes(from, width).into_par_iter().map(|lane| self.apply(direction, lane));
        interleave_into(&vectors.collect::<Vec<_>>(), to);
    }
}

impl Operator for Matern {
    fn rows(&self) -> usize {
        self.scales.len()
    }

    fn columns(&self) -> usize {
        self.scales.len()
    }

    fn product(&self, width: usize, x: &[f64], y: &mut [f64]) {
        self.apply_to_block(Direction::Synthesis, width, x, y);
    }

    fn adjoint(&self, width: usize, y: &[f64], x: &mut [f64]) {
        self.apply_to_block(Direction::Adjoint, width, y, x);
    }
}

impl Prior for Matern {
    fn jacobian<'a>(&'a self, a: &'a dyn RowMatrix, weights: Vec<f64>) -> Weighted<'a> {
        Weighted::new(a, weights, Some(&self.scales)).with_root(self)
    }

    fn colour(&self, x: &[f64]) -> Vec<f64> {
        self.apply(Direction::Synthesis, x.to_vec())
    }

    fn whiten(&self, model: &[f64]) -> Vec<f64> {
        self.apply(Direction::Analysis, model.to_vec())
    }

    fn scales(&self) -> &[f64] {
        &self.scales
    }

    fn deviations(&self) -> &[f64] {
        &self.deviations
    }

    fn penalty(&self) -> &Penalty {
        &self.penalty
    }

    fn root(&self) -> Option<&dyn Operator> {
        Some(self)
    }

    fn hypocentres(&self) -> Option<&Hypocentres> {
        Some(&self.hypocentres)
    }
}
