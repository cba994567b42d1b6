//! The modes of the Laplacian along one axis of uneven nodes, with level ends.

use nalgebra::DMatrix;

/// The solutions of `K v = μ M v`, for the stiffness `K` and the lumped mass `M` of linear elements.
pub(super) struct Modes {
    /// `V`, with a column for each mode, the smoothest first. `Vᵀ M V = I`.
    pub(super) vectors: DMatrix<f64>,
    /// `V⁻¹`
    pub(super) inverse: DMatrix<f64>,
    /// `μ`, the squared wavenumber of each.
    pub(super) values: Vec<f64>,
    /// The length that the nodes span; 1 for an axis with one node.
    pub(super) length: f64,
    /// The number of modes that are no single node's own.
    pub(super) count: usize,
}

impl Modes {
    pub(super) fn new(nodes: &[f64]) -> Self {
        Self::within(nodes, 0, [f64::NEG_INFINITY, f64::INFINITY])
    }

    /// The modes of nodes with these masses, joined by links of some stiffness, and each held by a spring.
    pub(super) fn of_graph(mass: &[f64], links: &[(usize, usize, f64)], springs: &[f64]) -> Self {
        let (count, roots) = (mass.len(), Vec::from_iter(mass.iter().map(|mass| mass.sqrt())));
        let mut stiffness = DMatrix::from_fn(count, count, |i, j| {
            if i == j { springs.get(i).map_or(0.0, |k| k / mass[i]) } else { 0.0 }
        });
        for &(i, j, link) in links {
            for (a, b, sign) in [(i, i, 1.0), (j, j, 1.0), (i, j, -1.0), (j, i, -1.0)] {
                stiffness[(a, b)] += sign * link / (roots[a] * roots[b]);
            }
        }
        let (values, vectors) = eigenpairs(stiffness);
        Self {
            vectors: DMatrix::from_fn(count, count, |i, k| vectors[(i, k)] / roots[i]),
            inverse: DMatrix::from_fn(count, count, |k, i| vectors[(i, k)] * roots[i]),
            values,
            length: mass.iter().sum(),
            count,
        }
    }

    /// The modes of the part of a column between `top` and `bottom`, whose first node is `first`. A node
    /// beyond it repeats the nearest inside, and has a mode of its own so that `V` stays invertible.
    pub(super) fn within(nodes: &[f64], first: usize, [top, bottom]: [f64; 2]) -> Self {
        /// An element at an end counts as this full at least. A lighter node would swing on its own.
        const MIN_FILL: f64 = 0.4;
        let size = nodes.len();
        let last = nodes.partition_point(|&node| node < bottom).clamp(first, size - 1);
        let (live, count) = (&nodes[first..=last], last + 1 - first);
        let (mut stiffness, mut mass) = (DMatrix::<f64>::zeros(count, count), vec![0.0; count]);
        for (i, ends) in live.windows(2).enumerate() {
            let step = ends[1] - ends[0];
            let filled = (ends[1].min(bottom) - ends[0].max(top)).max(MIN_FILL * step);
            (i..i + 2).for_each(|node| mass[node] += 0.5 * filled);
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
        let (mut values, modes) = eigenpairs(scaled);
        // Columns under different ground must agree in sign, so each mode starts upwards.
        let orthonormal = |i: usize, k: usize| {
            let mode = modes.column(k);
            let leading = mode.iter().find(|value: &&f64| value.abs() > 1e-9);
            mode[i] * leading.map_or(1.0, |value| value.signum())
        };
        // The modes of their own go to the nodes above, and then to those below.
        let own_mode = |node: usize| if node < first { count + node } else { node };
        let (nearest, own) = (|node: usize| node.clamp(first, last) - first, roots[count - 1]);
        let vectors = DMatrix::from_fn(size, size, |node, k| match k < count {
            true => orthonormal(nearest(node), k) / roots[nearest(node)],
            false => f64::from(!(first..=last).contains(&node) && own_mode(node) == k) / own,
        });
        let mut inverse = DMatrix::zeros(size, size);
        for node in 0..size {
            if (first..=last).contains(&node) {
                let i = node - first;
                (0..count).for_each(|k| inverse[(k, node)] = orthonormal(i, k) * roots[i]);
            } else {
                inverse[(own_mode(node), node)] = own;
                inverse[(own_mode(node), first + nearest(node))] = -own;
            }
        }
        values[0] = 0.0;
        values.resize(size, values[count - 1]);
        Self { vectors, inverse, values, length: mass.iter().sum(), count }
    }
}

/// The eigenvalues of a positive semidefinite matrix in rising order, and a column for the vector of each.
fn eigenpairs(matrix: DMatrix<f64>) -> (Vec<f64>, DMatrix<f64>) {
    let mut order = Vec::from_iter(0..matrix.nrows());
    let eigen = matrix.symmetric_eigen();
    order.sort_by(|&a, &b| eigen.eigenvalues[a].total_cmp(&eigen.eigenvalues[b]));
    let values = order.iter().map(|&k| eigen.eigenvalues[k].max(0.0)).collect();
    (values, eigen.eigenvectors.select_columns(&order))
}
