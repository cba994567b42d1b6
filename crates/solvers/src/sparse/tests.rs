//! The kernels against a plain twin.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::Weights;

/// The same matrix as a list of entries, with the trait's own two-pass `fused`.
struct Plain {
    shape: [usize; 2],
    entries: Vec<(usize, usize, f64)>,
}

impl Operator for Plain {
    fn rows(&self) -> usize {
        self.shape[0]
    }

    fn columns(&self) -> usize {
        self.shape[1]
    }

    fn product(&self, width: usize, x: &[f64], y: &mut [f64]) {
        y.fill(0.0);
        for &(i, j, a) in &self.entries {
            (0..width).for_each(|k| y[i * width + k] += a * x[j * width + k]);
        }
    }

    fn adjoint(&self, width: usize, y: &[f64], x: &mut [f64]) {
        x.fill(0.0);
        for &(i, j, a) in &self.entries {
            (0..width).for_each(|k| x[j * width + k] += a * y[i * width + k]);
        }
    }
}

struct Copies(Vec<RowBlock>);

impl BlockSource for Copies {
    fn block(&self, index: usize) -> RowBlock {
        self.0[index].clone()
    }
}

fn random_blocks(
    rng: &mut ChaCha8Rng,
    shape: [usize; 2],
    longest: usize,
    packing: u8,
) -> (Vec<RowBlock>, Plain) {
    let (mut blocks, mut plain) = (Vec::new(), Plain { shape, entries: Vec::new() });
    for first in (0..shape[0]).step_by(RowBlock::ROWS) {
        let (mut starts, mut j, mut a) = (vec![0], Vec::<u32>::new(), Vec::<f32>::new());
        for row in first..shape[0].min(first + RowBlock::ROWS) {
            for _ in 0..rng.random_range(0..=longest) {
                let (column, value) =
                    (rng.random_range(0..shape[1]), rng.random_range(-1.0..1.0_f32));
                j.push(column as u32);
                a.push(value);
                plain.entries.push((row, column, value.into()));
            }
            starts.push(j.len() as u32);
        }
        let entries = match packing {
            0 => Entries::Narrow(j.iter().map(|&j| j as u16).collect(), a),
            1 => Entries::Wide(j, a),
            _ => Entries::Exact(j, a.into_iter().map(f64::from).collect()),
        };
        blocks.push(RowBlock::new(starts, entries).unwrap());
    }
    (blocks, plain)
}

/// The results of all products on seeded vectors, end to end.
fn products(a: &dyn Operator, width: usize, seed: u64) -> Vec<f64> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mut vector =
        |length: usize| (0..length).map(|_| rng.random_range(-1.0..1.0)).collect::<Vec<f64>>();
    let (x, y, keep) = (vector(a.columns() * width), vector(a.rows() * width), vector(width));
    let (mut u, mut z, mut all) = (y.clone(), x.clone(), Vec::new());
    a.product(width, &x, &mut u);
    a.adjoint(width, &y, &mut z);
    for weights in [Weights::Unit, Weights::Shared(&y[..a.rows()]), Weights::PerVector(&y)] {
        all.extend(u.iter().chain(&z));
        a.fused(weights, &x, &keep, &mut u, &mut z);
    }
    [all, u, z].concat()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 96, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn every_kernel_equals_the_plain_loops(
        rows in prop_oneof![0..6_usize, 1020..3000_usize],
        columns in 1..50_usize,
        longest in 0..40_usize,
        width in prop_oneof![Just(1), 1..12_usize],
        packing in 0..3_u8,
        seed: u64,
    ) {
        let (blocks, plain) = random_blocks(&mut ChaCha8Rng::seed_from_u64(seed), [rows, columns], longest, packing);
        let tuned = SparseMatrix::from_blocks(columns, blocks).unwrap();
        for (tuned, plain) in products(&tuned, width, seed).into_iter().zip(products(&plain, width, seed)) {
            prop_assert!((tuned - plain).abs() < 1e-10, "{tuned} against {plain}");
        }
    }
}

#[test]
fn neither_threads_nor_streaming_change_a_bit() {
    let (blocks, _) = random_blocks(&mut ChaCha8Rng::seed_from_u64(2), [20_000, 300], 30, 0);
    let sizes: Vec<usize> = blocks.iter().map(RowBlock::nonzeros).collect();
    let streamed = SparseMatrix::streamed(20_000, 300, &sizes, Box::new(Copies(blocks.clone())));
    let resident = SparseMatrix::from_blocks(300, blocks).unwrap();
    let on = |threads, a: &SparseMatrix| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| [products(a, 1, 3), products(a, 8, 3)])
    };
    assert!(on(1, &resident) == on(3, &resident) && on(1, &resident) == on(2, &streamed));
}

#[test]
fn blocks_that_would_let_a_kernel_stray_are_refused() {
    let entries = || Entries::Wide(vec![0, 7], vec![1.0, 1.0]);
    for starts in [vec![], vec![1, 2], vec![0, 3], vec![0, 2, 1, 2]] {
        assert_eq!(RowBlock::new(starts, entries()), None);
    }
    assert!(
        SparseMatrix::from_blocks(7, vec![RowBlock::new(vec![0, 2], entries()).unwrap()]).is_none()
    );
}
