//! The coarse grids against dense algebra.

use lithoray_solvers::*;
use nalgebra::{DMatrix, DVector};
use rand::{Rng, SeedableRng};

/// The bilinear hats with this spacing along an axis, as columns.
fn hats_along(nodes: usize, spacing: usize) -> DMatrix<f64> {
    let hat = |i: usize, k: usize| (1.0 - (i as f64 / spacing as f64 - k as f64).abs()).max(0.0);
    DMatrix::from_fn(nodes, (nodes - 1).div_ceil(spacing) + 1, hat)
}

#[test]
fn the_grids_add_the_inverses_of_their_lines() {
    // The last has lines that are cut unevenly.
    for (shape @ [nx, ny, nz], phases, depth) in
        [([10, 5, 3], 2, 3), ([6, 11, 2], 1, 2), ([4, 3, 33], 2, 17)]
    {
        let (mut random, cells) =
            (rand_chacha::ChaCha8Rng::seed_from_u64(1), nx * ny * nz * phases);
        let mut sparse = |_, _| if random.random_bool(0.05) { random.random() } else { 0.0 };
        let a = DMatrix::from_fn(60, cells + 2, &mut sparse);
        let [weights, scales, x] = [60, cells + 2, 2 * cells + 4]
            .map(|n| DVector::<f64>::from_fn(n, |_, _| random.random()));
        let roughness = Roughness::new(cells + 2)
            .with_links(1, 1.0, |j| f32::from(j < cells && (j + 1) % nx > 0));
        let roughness = roughness
            .with_links(nx, 1.0, |j| f32::from(j < cells && j / nx % ny + 1 < ny))
            .with_links(nx * ny, 0.5, |j| f32::from(j < cells && j / (nx * ny) % nz + 1 < nz));
        let mut rough = DMatrix::zeros(cells, cells);
        for j in 0..cells {
            for (n, weight) in roughness.neighbours(j) {
                rough[(j, n)] -= weight;
                rough[(j, j)] += weight;
            }
        }
        let b = DMatrix::from_fn(60, cells, |i, j| weights[i] * a[(i, j)] * scales[j]);
        let h =
            2.0 * b.tr_mul(&b) + 2.25 * &rough * &rough + 0.04 * DMatrix::identity(cells, cells);

        let (lanes, layers) =
            (DMatrix::from_row_slice(cells, 2, &x.as_slice()[..2 * cells]), nz * phases);
        let mut expected = DMatrix::zeros(cells, 2);
        for (spacing, weight) in [(3, 0.5), (9, 0.25)] {
            let plane = hats_along(ny, spacing).kronecker(&hats_along(nx, spacing));
            for (top, hat) in (0..layers)
                .step_by(depth)
                .flat_map(|top| plane.column_iter().map(move |hat| (top, hat)))
            {
                let z = DMatrix::<f64>::identity(layers, layers)
                    .columns(top, depth.min(layers - top))
                    .kronecker(&hat);
                expected +=
                    weight * &z * (z.tr_mul(&h) * &z).lu().solve(&z.tr_mul(&lanes)).unwrap();
            }
        }

        let mut entries = sprs::TriMat::new(a.shape());
        for (at, &value) in a.iter().enumerate().filter(|entry| *entry.1 != 0.0) {
            entries.add_triplet(at % 60, at / 60, value);
        }
        let a = SparseMatrix::from_sprs(&entries.to_csr());
        let blocks = LineBlocks::new(&a, [weights.as_slice(), scales.as_slice()], shape, phases);
        let coarse = blocks.factored([0.2, 1.5, 0.5]).unwrap();
        let (mut y, mut found) = (vec![1.0; 2 * coarse.unknowns()], vec![0.0; x.len()]);
        coarse.adjoint(2, x.as_slice(), &mut y);
        coarse.add_product(2, &y, &mut found);
        assert_eq!(found[2 * cells..], [0.0; 4]);
        let error = DMatrix::from_row_slice(cells, 2, &found[..2 * cells]) - &expected;
        // The roots are kept in single precision.
        assert!(error.norm() < 1e-6 * expected.norm(), "{shape:?}");
    }
}
