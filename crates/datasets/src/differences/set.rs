//! Differential times as a data set over the rays of the picks.

use std::ops::Range;

use artifact::{DifferenceKind, Differences, Geometry, Matrix, Observations, Role};
use artifact::{Stored, SurveySizes};
use model::{Phase, distance};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::jacobian::differenced;
use super::{redundancy, weight_limit};
use crate::set::{DataSet, NoiseGroups, StatedErrors};

/// Keeps the choice of held-out differences apart from all else that is drawn from the same seed.
const STREAM: u64 = u64::from_be_bytes(*b"hold-dif");

/// A row for each difference. Each kind of difference has a noise for P and one for S.
pub(crate) struct DifferentialTimes {
    differences: Stored<Differences>,
    geometry: Stored<Geometry>,
    rows: Range<usize>,
}

impl DifferentialTimes {
    /// Appends the times, errors and roles of the differences to the `observations` of the picks.
    pub(crate) fn append(
        observations: &mut Observations,
        geometry: Stored<Geometry>,
        differences: Stored<Differences>,
        origin_shifts: &[f64],
        (hold_out, seed): (f64, u64),
    ) -> Self {
        let Differences { rays, times, sigmas, kinds, .. } = &*differences;
        let rows = observations.times.len()..observations.times.len() + rays.len();
        observations.times.extend(times.iter().zip(rays).map(|(time, rays)| {
            let [first, second] =
                rays.map(|ray| origin_shifts[geometry.pairs[ray as usize].event as usize]);
            time - (first - second)
        }));
        observations.sigmas.extend(sigmas.iter().map(|&sigma| f64::from(sigma)));
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        random.set_stream(STREAM);
        for (kind, rays) in kinds.iter().zip(rays) {
            let is_held_out = match kind {
                DifferenceKind::Correlation => random.random_bool(hold_out),
                // A difference of picks would give a held-out pick away.
                DifferenceKind::Catalogue => {
                    rays.iter().any(|&ray| observations.roles[ray as usize] == Role::HeldOut)
                }
            };
            observations.set_of_row.push(observations.set_of_row[rays[0] as usize]);
            observations.roles.push(if is_held_out { Role::HeldOut } else { Role::Used });
        }
        Self { differences, geometry, rows }
    }
}

impl DataSet for DifferentialTimes {
    fn rows(&self) -> Range<usize> {
        self.rows.clone()
    }

    fn predict(&self, ray_times: &[f64]) -> Vec<f64> {
        let pairs = self.differences.rays.iter();
        pairs.map(|&[i, j]| ray_times[i as usize] - ray_times[j as usize]).collect()
    }

    fn jacobian(&self, earlier: Stored<Matrix>) -> Stored<Matrix> {
        differenced(&earlier, &self.differences)
    }

    fn differences(&self) -> Option<&Stored<Differences>> {
        Some(&self.differences)
    }

    /// The noise of a difference grows with the time between its events.
    fn noise_groups(&self, _: &Observations, sizes: &SurveySizes) -> NoiseGroups {
        let (Differences { rays, kinds, .. }, geometry) = (&*self.differences, &self.geometry);
        let group = |(rays, &kind): (&[u32; 2], &DifferenceKind)| {
            2 * kind as u32 + u32::from(geometry.pairs[rays[0] as usize].phase == Phase::S)
        };
        let span = |rays: &[u32; 2]| {
            let [first, second] = rays.map(|ray| geometry.ends(ray as usize)[0]);
            distance(first, second) * sizes.time / sizes.length
        };
        NoiseGroups {
            stated: vec![StatedErrors::Ranks; 2 * DifferenceKind::ALL.len()],
            of_row: rays.iter().zip(kinds).map(group).collect(),
            spans: rays.iter().map(span).collect(),
        }
    }

    /// A difference of picks is weighted down, and its residual is as much smaller as theirs.
    fn leverage(&self, row: usize, leverages: &[f32]) -> f32 {
        let at = row - self.rows.start;
        let [first, second] = self.differences.rays[at].map(|ray| leverages[ray as usize]);
        match self.differences.kinds[at] {
            DifferenceKind::Catalogue => first.midpoint(second),
            DifferenceKind::Correlation => leverages[row],
        }
    }

    fn redundancy_factors(&self, observations: &Observations, sigmas: &[f64]) -> Vec<f64> {
        redundancy::factors(&self.differences, &observations.roles, sigmas)
    }

    fn modelling_variances(&self, sizes: &SurveySizes) -> Option<Vec<f32>> {
        Some(weight_limit::added_variances(&self.geometry, &self.differences.rays, sizes))
    }
}
