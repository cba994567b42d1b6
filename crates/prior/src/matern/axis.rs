//! The modes of the Laplacian along one axis of uneven nodes, with level ends.

use faer::Mat;
use nalgebra::DMatrix;

/// The solutions of `K v = μ M v`, for the stiffness `K` and the lumped mass `M` of linear elements.
pub(super) struct Modes {
    /// `V`, with a column for each mode, the smoothest first. `Vᵀ M V = I`.
    pub(super) vectors: Mat<f64>,
    /// `V⁻¹ = Vᵀ M`
    pub(super) inverse: Mat<f64>,
    /// `μ`, the squared wavenumber of each.
    pub(super) values: Vec<f64>,
    /// The length that the nodes span; 1 for an axis with one node.
    pub(super) length: f64,
}

impl Modes {
    pub(super) fn new(nodes: &[f64]) -> Self {
        Self::below(nodes, 0, f64::NEG_INFINITY)
    }

    /// The modes of the part of a column that lies under `ground`, which has the nodes from `first` on.
    /// Each node before those gets a mode of its own, after the others, so that `V` stays invertible.
    pub(super) fn below(nodes: &[f64], first: usize, ground: f64) -> Self {
        /// An element in the air keeps this fraction of its mass, and so follows the one below.
        const LEAST_FILL: f64 = 0.01;
        let (size, live) = (nodes.len().max(1), &nodes[first.min(nodes.len())..]);
        let count = live.len().max(1);
        let (mut stiffness, mut mass) = (DMatrix::<f64>::zeros(count, count), vec![0.0; count]);
        for (i, ends) in live.windows(2).enumerate() {
            let step = ends[1] - ends[0];
            let fill = ((ends[1] - ground) / step).clamp(LEAST_FILL, 1.0);
            // The integrals of the two hat functions over the filled part.
            mass[i] += 0.5 * fill * fill.max(0.2) * step;
            mass[i + 1] += (fill - 0.5 * fill * fill.max(0.2)) * step;
            for (a, b, sign) in
                [(i, i, 1.0), (i + 1, i + 1, 1.0), (i, i + 1, -1.0), (i + 1, i, -1.0)]
            {
                stiffness[(a, b)] += sign / step;
            }
        }
        if count == 1 {
            mass[0] = 1.0;
        }
        let roots: Vec<f64> = mass.iter().map(|mass: &f64| mass.sqrt()).collect();
        let scaled =
            DMatrix::from_fn(count, count, |i, j| stiffness[(i, j)] / (roots[i] * roots[j]));
        let eigen = scaled.symmetric_eigen();
        let mut order: Vec<usize> = (0..count).collect();
        order.sort_by(|&a, &b| eigen.eigenvalues[a].total_cmp(&eigen.eigenvalues[b]));
        // Columns under different ground must agree in sign, so each mode starts upwards.
        let orthonormal = |i: usize, k: usize| {
            let mode = eigen.eigenvectors.column(order[k]);
            let leading = mode.iter().find(|value: &&f64| value.abs() > 1e-9);
            mode[i] * leading.map_or(1.0, |value| value.signum())
        };
        let air = size - count;
        let entry = |node: usize, k: usize, power: i32| match (node.checked_sub(air), k < count) {
            (Some(i), true) => orthonormal(i, k) * roots[i].powi(power),
            (None, false) if k - count == node => roots[count - 1].powi(power),
            _ => 0.0,
        };
        let mut values: Vec<f64> = order.iter().map(|&k| eigen.eigenvalues[k].max(0.0)).collect();
        values[0] = 0.0;
        values.resize(size, values[count - 1]);
        Self {
            vectors: Mat::from_fn(size, size, |node, k| entry(node, k, -1)),
            inverse: Mat::from_fn(size, size, |k, node| entry(node, k, 1)),
            values,
            length: mass.iter().sum(),
        }
    }
}
