//! The change between epochs.
//!
//! Each epoch departs from the mean model, and the departures sum to 0. So no epoch is favoured: picks
//! that are alike in all give no change, however strongly the mean model is held by its own prior.

use std::f64::consts::FRAC_PI_2;

use artifact::ChangeScales;
use model::Epochs;
use nalgebra::DMatrix;

use super::axis::Modes;
use super::spectral::{Direction, Spectral};
use super::spectrum;

/// The deviation of the change of Vp/Vs, over that of Vp.
const OF_RATIO: f64 = 0.5;

/// The modes of the Laplacian in time.
pub(super) struct Time {
    /// From the mean model and the amplitudes of the modes to the first epoch and the changes since.
    synthesis: DMatrix<f64>,
    /// Of each mode but the level one, its squared frequency and its mean squared step.
    modes: Vec<[f64; 2]>,
}

impl Time {
    pub(super) fn new(epochs: &Epochs) -> Self {
        let (times, count) = (epochs.times(), epochs.times().len());
        let interval = (times[count - 1] - times[0]) / (count - 1) as f64;
        let links: Vec<_> =
            (1..count).map(|e| (e - 1, e, interval / (times[e] - times[e - 1]))).collect();
        let Modes { vectors, values, .. } = Modes::of_graph(&vec![1.0; count], &links, &[]);
        let synthesis = DMatrix::from_fn(count, count, |e, k| match (e, k) {
            (_, 0) => f64::from(e == 0),
            (0, _) => vectors[(0, k)],
            _ => vectors[(e, k)] - vectors[(0, k)],
        });
        let step = |k: usize| {
            (1..count).map(|e| (vectors[(e, k)] - vectors[(e - 1, k)]).powi(2)).sum::<f64>()
        };
        let modes =
            (1..count).map(|k| [values[k] / (interval * interval), step(k) / (count - 1) as f64]);
        Self { synthesis, modes: modes.collect() }
    }

    /// The deviations of the columns of the changes, for so many phases.
    pub(super) fn deviations(
        &self,
        spectral: &Spectral,
        scales: &ChangeScales,
        phases: usize,
    ) -> Vec<f64> {
        let lengths = [scales.horizontal, scales.vertical];
        let field = spectrum::variances(spectral, lengths, None);
        // Nolet (1985), section 2: the fourth coordinate is v₀ t. The slowest mode is half a wave over all epochs.
        let duration =
            scales.speed.map_or(scales.steadiness * FRAC_PI_2 / self.modes[0][0].sqrt(), |speed| {
                scales.horizontal / speed
            });
        let of_mode = |&[frequency, _]: &[f64; 2]| {
            spectrum::variances(spectral, lengths, Some(frequency * duration * duration))
        };
        let variances: Vec<Vec<f64>> = self.modes.iter().map(of_mode).collect();
        let steps: f64 = variances
            .iter()
            .zip(&self.modes)
            .map(|(v, mode)| mode[1] * v.iter().sum::<f64>())
            .sum();
        let size = scales.amplitude * (field.iter().sum::<f64>() / steps).sqrt();
        let of_phases = variances
            .iter()
            .flat_map(|v| [1.0, OF_RATIO].into_iter().take(phases).map(move |part| (v, part)));
        of_phases.flat_map(|(v, part)| v.iter().map(move |v| part * size * v.sqrt())).collect()
    }

    /// Mixes the cells of all phases with their changes.
    pub(super) fn apply(&self, direction: Direction, cells: &mut [f64], changes: &mut [f64]) {
        let mixing = match direction {
            Direction::Synthesis => self.synthesis.transpose(),
            Direction::Adjoint => self.synthesis.clone(),
            Direction::Analysis => {
                self.synthesis.transpose().try_inverse().expect("the modes are independent")
            }
            Direction::Squared => self.synthesis.transpose().map(|entry| entry * entry),
        };
        let mixed =
            DMatrix::from_vec(cells.len(), mixing.nrows(), [&*cells, &*changes].concat()) * mixing;
        let (first, rest) = mixed.as_slice().split_at(cells.len());
        cells.copy_from_slice(first);
        changes.copy_from_slice(rest);
    }
}
