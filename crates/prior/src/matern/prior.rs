//! The Matérn prior at given scales, as an operator.

use std::sync::Arc;

use artifact::Scales;
use rayon::prelude::*;
use solvers::{Operator, Penalty, Roughness, interleave_into, lanes};

use super::domain::Domain;
use super::spectral::Direction;
use crate::events::EventPrior;
use crate::operator::Prior;

/// `P = D T S`, where the diagonal `D` turns logarithms into the unknowns of a linear problem.
pub struct Matern {
    domain: Arc<Domain>,
    deviations: Vec<f64>,
    derivatives: Vec<f64>,
    scales: Vec<f64>,
    penalty: Penalty,
    events: EventPrior,
    /// Whether every cell is pinned, which spares their transforms.
    is_fixed: bool,
}

impl Matern {
    /// `derivatives` holds that of each cell's slowness by its parameter. One of 0 pins its cell.
    pub fn new(domain: Arc<Domain>, scales: &Scales, derivatives: &[f64]) -> Self {
        let (deviations, cells) = (domain.deviations(scales), derivatives.len());
        // A change has the derivative of its cell.
        let (changes, mut derivatives) = (domain.space.change_columns(), derivatives.to_vec());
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
        let of_events =
            domain.space.event_block().map(|block| &deviations[block.columns()][..block.width()]);
        let events = EventPrior {
            common: domain.common.clone(),
            deviations: of_events.unwrap_or_default().into(),
        };
        let is_fixed = derivatives[..cells].iter().all(|&slope| slope == 0.0);
        Self { domain, deviations, derivatives, scales: norms, penalty, events, is_fixed }
    }

    pub(super) fn apply(&self, direction: Direction, mut values: Vec<f64>) -> Vec<f64> {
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
            values[self.domain.space.slowness_columns()].fill(0.0);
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

    fn events(&self) -> Option<&EventPrior> {
        Some(&self.events)
    }
}
