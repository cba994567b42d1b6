//! How much a differential time says that no other datum does.
//!
//! A fraction `ρ` of its variance belongs to its two rays, and is the same in every difference that either enters.
//! Among `k + 1` events that are all tied to each other, `1 + ρ (k - 1) / 2` differences then say as much as an
//! independent one. That serves for any graph, with `k` the mean of the two rays' counts.

use artifact::{DifferenceKind, Differences, Geometry, Role};
use solvers::Norm;

use super::fit::DifferenceFit;

/// A catalogue difference keeps this fraction of its weight even if its picks say all that it does.
const MIN_DIFFERENCE_WEIGHT: f64 = 0.02;

/// The factor on the weight of each difference, given the roles and the σ of all rows. For a difference of picks, `ρ = 1`.
pub(super) fn factors(differences: &Differences, roles: &[Role], sigmas: &[f64]) -> Vec<f64> {
    let (Differences { rays, kinds, .. }, picks) =
        (differences, roles.len() - differences.rays.len());
    let is_fitted =
        |&i: &usize| kinds[i] == DifferenceKind::Catalogue && roles[picks + i] == Role::Used;
    let (fitted, mut factors) = ((0..rays.len()).filter(is_fitted), vec![1.0; rays.len()]);
    let sums = RaySums::new(picks, fitted.clone().map(|i| (rays[i], 0.0)));
    for i in fitted {
        factors[i] = 1.0 / sums.redundancy(rays[i], 1.0);
        // The picks themselves are fitted too. What is new is that part of their errors cancels.
        let ends = rays[i].map(|ray| ray as usize);
        if ends.iter().all(|&ray| roles[ray] == Role::Used) {
            let ratio = sigmas[picks + i] / sigmas[ends[0]].hypot(sigmas[ends[1]]);
            factors[i] *= (1.0 - ratio * ratio).max(MIN_DIFFERENCE_WEIGHT);
        }
    }
    factors
}

/// The `ρ` of the cross-correlation times, and for each event the factor by which it widens the relative errors.
///
/// They are fitted as if independent. Weighted down, they would yield to the picks, whose errors are correlated too.
pub fn common_error_of_rays(fit: &DifferenceFit, geometry: &Geometry) -> (f64, Vec<f64>) {
    let Differences { rays, kinds, .. } = &*fit.differences;
    let is_fitted =
        |&i: &usize| kinds[i] == DifferenceKind::Correlation && fit.roles[i] == Role::Used;
    let fitted = (0..rays.len()).filter(is_fitted);
    let deviates = fitted.clone().map(|i| (rays[i], fit.residuals[i] / f64::from(fit.sigmas[i])));
    let sums = RaySums::new(
        geometry.pairs.len(),
        deviates.map(|(rays, u)| (rays, u * Norm::student_weight(u))),
    );
    let (of_rays, mut of_events) = (sums.of_rays(), vec![[0.0; 2]; geometry.events.len()]);
    for i in fitted {
        for ray in rays[i] {
            let [count, independent] = &mut of_events[geometry.pairs[ray as usize].event as usize];
            *count += 1.0;
            *independent += 1.0 / sums.redundancy(rays[i], of_rays);
        }
    }
    let factor = |[count, independent]: [f64; 2]| {
        if count > 0.0 { (count / independent).sqrt() } else { 1.0 }
    };
    (of_rays, of_events.into_iter().map(factor).collect())
}

/// For each ray: the number of its differences, the sum of their scores as seen from it, and that of their squares.
struct RaySums(Vec<[f64; 3]>);

impl RaySums {
    fn new(rays: usize, differences: impl Iterator<Item = ([u32; 2], f64)>) -> Self {
        let mut sums = vec![[0.0; 3]; rays];
        for (ends, score) in differences {
            for (ray, score) in ends.into_iter().zip([score, -score]) {
                let [count, sum, squares] = sums[ray as usize];
                sums[ray as usize] = [count + 1.0, sum + score, squares + score * score];
            }
        }
        Self(sums)
    }

    /// `ρ`: twice the correlation of two differences that have a ray in common.
    fn of_rays(&self) -> f64 {
        let total = |term: fn([f64; 3]) -> f64| self.0.iter().map(|&sums| term(sums)).sum::<f64>();
        let covariance = total(|[_, sum, squares]| sum * sum - squares);
        let variance = total(|[count, _, squares]| (count - 1.0) * squares);
        if variance > 0.0 { (2.0 * covariance / variance).clamp(0.0, 1.0) } else { 0.0 }
    }

    fn redundancy(&self, [first, second]: [u32; 2], of_rays: f64) -> f64 {
        let count = 0.5 * (self.0[first as usize][0] + self.0[second as usize][0]);
        1.0 + 0.5 * of_rays * (count - 1.0)
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    /// Every pair among each `size` rays in a row.
    fn cliques(count: u32, size: u32, kind: DifferenceKind) -> Differences {
        let of_ray = |i: u32| (i + 1..(i / size + 1) * size).map(move |j| [i, j]);
        let rays = Vec::from_iter((0..count * size).flat_map(of_ray));
        Differences { kinds: vec![kind; rays.len()], rays, ..Differences::default() }
    }

    #[test]
    fn a_pick_counts_once_however_many_differences_it_enters() {
        // Picks with an error of their own, and a common one. Between two of them the precision must be 1 / own².
        let (own, whole) = (0.6f64, 1.0);
        for size in [2, 5, 30] {
            let differences = cliques(1, size, DifferenceKind::Catalogue);
            let (picks, rows) = (size as usize, size as usize + differences.rays.len());
            let mut sigmas = vec![whole; picks];
            sigmas.resize(rows, own * 2f64.sqrt());
            let found = factors(&differences, &vec![Role::Used; rows], &sigmas);
            // The Laplacian of a complete graph is its size times the weight of an edge, on any contrast.
            let precision = whole.powi(-2) + f64::from(size) * found[0] / sigmas[picks].powi(2);
            assert!((precision * own * own - 1.0).abs() < 1e-12, "{precision} with {size}");
        }
    }

    #[test]
    fn the_error_that_cross_correlations_have_in_common_is_found() {
        let differences = cliques(2000, 9, DifferenceKind::Correlation);
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for of_rays in [0.0f64, 0.5, 1.0] {
            let errors = Vec::from_iter((0..18_000).map(|_| random.random_range(-1.0..1.0)));
            let score = |&[i, j]: &[u32; 2]| {
                let common = (0.5 * of_rays).sqrt() * (errors[i as usize] - errors[j as usize]);
                ([i, j], common + (1.0 - of_rays).sqrt() * random.random_range(-1.0..1.0))
            };
            let found = RaySums::new(errors.len(), differences.rays.iter().map(score)).of_rays();
            assert!((found - of_rays).abs() < 0.02, "{found} for {of_rays}");
        }
    }
}
