//! What both Lanczos processes do to keep an orthonormal basis of the row space of `A`.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::lanes::{add_scaled, dot, norm};
use crate::parallel::for_each_chunk;
use crate::{Operator, RowPartition};

/// A new direction that has shrunk to this fraction of its scale holds nothing but rounding errors.
pub(crate) const BREAKDOWN: f64 = 1e-11;
const PIECE: usize = 2048;

/// Removes from `v` its parts along an orthonormal basis, and returns its norm.
pub(crate) fn orthogonalise(basis: &[Vec<f64>], v: &mut [f64]) -> f64 {
    let mut length = norm(v);
    let vectors_per_job = (16 * PIECE).div_ceil(v.len().max(1));
    // Gram-Schmidt must be repeated only where it has cancelled much of the vector.
    for _ in 0..3 {
        let mut parts = vec![0.0; basis.len()];
        for_each_chunk(&mut parts, [1, vectors_per_job], &|i, part| part[0] = dot(&basis[i], v));
        for_each_chunk(v, [PIECE, 1], &|piece, v| {
            let pairs = basis.iter().zip(&parts);
            pairs.for_each(|(z, part)| add_scaled(v, -part, &z[piece * PIECE..]));
        });
        let before = std::mem::replace(&mut length, norm(v));
        if length > 0.7 * before {
            break;
        }
    }
    length
}

/// `v / length`
pub(crate) fn unit(v: &[f64], length: f64) -> Vec<f64> {
    v.iter().map(|v| v / length).collect()
}

/// A unit vector of the row space that is orthogonal to the basis, unless the basis spans it.
///
/// One starting vector reaches one direction for each distinct singular value, and only those in
/// which the data have a part.
pub(crate) fn restart(a: &dyn Operator, basis: &[Vec<f64>], seed: u64) -> Option<Vec<f64>> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    random.set_stream(basis.len() as u64);
    let probe = RowPartition::of(a).drawn(a.rows(), 1, || random.random_range(-1.0..1.0));
    let mut v = vec![0.0; a.columns()];
    a.adjoint(1, &probe, &mut v);
    let before = norm(&v);
    let length = orthogonalise(basis, &mut v);
    (basis.len() < a.columns() && length > BREAKDOWN * before).then(|| unit(&v, length))
}

/// The first vector: along `Aᵀ b`, unless that is 0.
pub(crate) fn first(a: &dyn Operator, data: &[f64]) -> (f64, Option<Vec<f64>>) {
    let mut v = vec![0.0; a.columns()];
    a.adjoint(1, data, &mut v);
    let length = norm(&v);
    (length, (length > 0.0).then(|| unit(&v, length)))
}
