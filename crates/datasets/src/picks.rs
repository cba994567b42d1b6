//! Data that are the times of single rays: local picks, teleseisms and surface waves.

use std::ops::Range;

use artifact::{DataSetInfo, Geometry, Matrix, Observations, Stored, SurveySizes};
use model::Phase;

use crate::set::{DataSet, NoiseGroups, StatedErrors};

/// The picks of all `[[data]]` tables: one row for each ray. Each table has a noise for P and one for S.
pub(crate) struct Picks {
    pub(crate) rays: usize,
    /// None for the rows of a bare matrix, which count as P.
    pub(crate) geometry: Option<Stored<Geometry>>,
}

impl DataSet for Picks {
    fn rows(&self) -> Range<usize> {
        0..self.rays
    }

    fn predict(&self, ray_times: &[f64]) -> Vec<f64> {
        ray_times.into()
    }

    fn jacobian(&self, rays: Stored<Matrix>) -> Stored<Matrix> {
        rays
    }

    fn noise_groups(&self, observations: &Observations, sizes: &SurveySizes) -> NoiseGroups {
        let Observations { sets, set_of_row, times, sigmas, .. } = observations;
        let is_s = |row: usize| self.geometry.iter().any(|own| own.pairs[row].phase == Phase::S);
        let span = |row: usize| match times[row] {
            // The noise of a teleseism does not grow with its time. What its stated error leaves out is alike for all.
            _ if sets[usize::from(set_of_row[row])].measure.is_relative() => {
                sizes.time * sizes.sigma / sigmas[row]
            }
            time if time.is_finite() => time,
            _ => 0.0,
        };
        let stated = |set: &DataSetInfo| match set.noise_known {
            true => [StatedErrors::Absolute; 2],
            false => [StatedErrors::Relative; 2],
        };
        let group = |row: usize| 2 * u32::from(set_of_row[row]) + u32::from(is_s(row));
        NoiseGroups {
            stated: sets.iter().flat_map(stated).collect(),
            of_row: self.rows().map(group).collect(),
            spans: self.rows().map(span).collect(),
        }
    }
}
