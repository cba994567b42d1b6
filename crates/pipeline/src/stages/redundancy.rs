//! How much a differential time says that no other datum does.
//!
//! A fraction `ρ` of its error belongs to its two rays, and is the same in every difference that either
//! enters. Among `k + 1` events that are all tied to each other, generalised least squares then gives each
//! difference the weight `1 / (1 + ρ (k - 1) / 2)`, which serves for any graph with `k` the mean of the two rays' counts.

use artifact::{DifferenceKind, Differences, Role};

/// A catalogue difference keeps this fraction of its weight even if its picks say all that it does.
const LEAST_NEWS: f64 = 0.02;

/// The factor on the weight of each difference. `roles`, `sigmas` and `scores` are those of all rows, and a
/// score is a residual over its σ, times its robust weight.
pub(super) fn factors(
    differences: &Differences,
    roles: &[Role],
    sigmas: &[f64],
    scores: &[f64],
) -> Vec<f64> {
    let (Differences { rays, kinds, .. }, picks) =
        (differences, roles.len() - differences.rays.len());
    let mut factors = vec![1.0; rays.len()];
    for kind in DifferenceKind::ALL {
        let fitted =
            || (0..rays.len()).filter(|&i| kinds[i] == kind && roles[picks + i] == Role::Used);
        // For each ray: its differences, and the sums of their scores and of their squares.
        let mut sums = vec![[0.0; 3]; picks];
        for i in fitted() {
            for (ray, score) in rays[i].into_iter().zip([scores[picks + i], -scores[picks + i]]) {
                let [count, sum, squares] = sums[ray as usize];
                sums[ray as usize] = [count + 1.0, sum + score, squares + score * score];
            }
        }
        let of_rays = match kind {
            DifferenceKind::Catalogue => 1.0,
            DifferenceKind::Correlation => (2.0 * correlation(&sums)).clamp(0.0, 1.0),
        };
        if std::env::var("TRACE").is_ok() {
            eprintln!("rho {kind:?} {}", 2.0 * correlation(&sums));
        }
        let of_rays = std::env::var("RHO")
            .ok()
            .filter(|_| kind == DifferenceKind::Correlation)
            .map_or(of_rays, |v| v.parse().unwrap());
        for i in fitted() {
            let ends = rays[i].map(|ray| ray as usize);
            let count = 0.5 * (sums[ends[0]][0] + sums[ends[1]][0]);
            factors[i] = 1.0 / (1.0 + 0.5 * of_rays * (count - 1.0));
            // The picks themselves are fitted too. What is new is that part of their errors cancels.
            if kind == DifferenceKind::Catalogue && ends.iter().all(|&ray| roles[ray] == Role::Used)
            {
                let ratio = sigmas[picks + i] / sigmas[ends[0]].hypot(sigmas[ends[1]]);
                factors[i] *= (1.0 - ratio * ratio).max(LEAST_NEWS);
            }
        }
    }
    factors
}

/// That of two differences that have a ray in common, which is `ρ / 2`.
fn correlation(sums: &[[f64; 3]]) -> f64 {
    let total = |term: fn([f64; 3]) -> f64| sums.iter().map(|&sums| term(sums)).sum::<f64>();
    let covariance = total(|[_, sum, squares]| sum * sum - squares);
    let variance = total(|[count, _, squares]| (count - 1.0) * squares);
    if variance > 0.0 { covariance / variance } else { 0.0 }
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
            let found = factors(&differences, &vec![Role::Used; rows], &sigmas, &vec![0.0; rows]);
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
            let mut scores = Vec::from_iter((0..18_000).map(|_| random.random_range(-1.0..1.0)));
            for &[i, j] in &differences.rays {
                let common = (0.5 * of_rays).sqrt() * (scores[i as usize] - scores[j as usize]);
                scores.push(common + (1.0 - of_rays).sqrt() * random.random_range(-1.0..1.0));
            }
            let found = factors(&differences, &vec![Role::Used; scores.len()], &scores, &scores)[0];
            assert!((found * (1.0 + 3.5 * of_rays) - 1.0).abs() < 0.05, "{found} for {of_rays}");
        }
    }
}
