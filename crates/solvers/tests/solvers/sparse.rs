//! The kernels against a plain twin.

use lithoray_solvers::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// A matrix as a list of entries, with the trait's own two-pass `fused`.
struct Plain {
    shape: [usize; 2],
    entries: Vec<(usize, usize, f64)>,
    order: Vec<u32>,
}

impl Operator for Plain {
    fn rows(&self) -> usize {
        self.shape[0]
    }

    fn columns(&self) -> usize {
        self.shape[1]
    }

    fn fused_order(&self) -> &[u32] {
        &self.order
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

    fn room(&self) -> usize {
        0
    }
}

fn shuffled(rng: &mut ChaCha8Rng, len: usize) -> Permutation {
    let mut items: Vec<u32> = (0..len as u32).collect();
    items.shuffle(rng);
    Permutation::new(items).unwrap()
}

/// A matrix with its rows and columns in random orders. `packing` picks one of the three [`Entries`].
fn random_matrix(
    seed: u64,
    [rows, columns]: [usize; 2],
    longest: usize,
    packing: u8,
) -> (SparseMatrix, Plain) {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let columns = if packing == 1 { columns + (1 << 16) } else { columns };
    let (order, mut blocks, mut entries) = (shuffled(rng, columns), Vec::new(), Vec::new());
    for numbers in shuffled(rng, rows).items().chunks(RowBlock::ROWS) {
        let mut list = RowList::<f32>::default();
        for &row in numbers {
            for _ in 0..rng.random_range(0..=longest) {
                let (column, value) = (rng.random_range(0..columns), rng.random_range(-1.0..1.0));
                list.columns.push(column as u32);
                list.values.push(value);
                entries.push((row as usize, column, value.into()));
            }
            list.end_row(row as usize);
        }
        blocks.push(if packing == 2 { list.exact(&order) } else { list.compact(&order) });
    }
    let a = SparseMatrix::from_blocks(order, blocks).unwrap();
    let plain = Plain { shape: [rows, columns], entries, order: a.fused_order().to_vec() };
    (a, plain)
}

/// One matrix twice: in memory, and streamed.
fn resident_and_streamed(rows: usize) -> (SparseMatrix, SparseMatrix, Plain) {
    let (a, plain) = random_matrix(2, [rows, 300], 30, 0);
    let blocks: Vec<RowBlock> = (0..a.blocks()).map(|index| a.block(index).into_owned()).collect();
    let sizes: Vec<usize> = blocks.iter().map(RowBlock::nonzeros).collect();
    let rows = Permutation::new(plain.order.clone()).unwrap();
    let columns = shuffled(&mut ChaCha8Rng::seed_from_u64(2), 300);
    (a, SparseMatrix::streamed(rows, columns, sizes, Box::new(Copies(blocks))), plain)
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
        let (tuned, plain) = random_matrix(seed, [rows, columns], longest, packing);
        for (tuned, plain) in products(&tuned, width, seed).into_iter().zip(products(&plain, width, seed)) {
            prop_assert!((tuned - plain).abs() < 1e-10, "{tuned} against {plain}");
        }
    }
}

#[test]
fn a_rough_product_has_six_digits_and_the_same_bits_however_it_is_run() {
    let (resident, streamed, plain) = resident_and_streamed(20_000);
    let mut rng = ChaCha8Rng::seed_from_u64(4);
    let random: Vec<f64> = (0..8 * plain.rows()).map(|_| rng.random_range(-1.0..1.0)).collect();
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    for width in [4, 8] {
        let (x, w) = (&random[..width * plain.columns()], &random[..width * plain.rows()]);
        for weights in [Weights::Unit, Weights::Shared(&w[..plain.rows()]), Weights::PerVector(w)] {
            let [mut exact, mut rough, mut again] = [(); 3].map(|_| x.to_vec());
            plain.fused(weights, x, &vec![0.0; width], &mut w.to_vec(), &mut exact);
            assert!(resident.rough_gram(weights, width, x, &mut rough));
            assert!(one_thread.install(|| streamed.rough_gram(weights, width, x, &mut again)));
            let error: Vec<f64> = rough.iter().zip(&exact).map(|(a, b)| a - b).collect();
            assert!(rough == again && norm(&error) < 1e-6 * norm(&exact));
        }
    }
}

#[test]
fn neither_threads_nor_streaming_change_a_bit() {
    let (resident, streamed, _) = resident_and_streamed(20_000);
    let on = |threads, a: &SparseMatrix| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| [products(a, 1, 3), products(a, 8, 3)])
    };
    assert!(on(1, &resident) == on(3, &resident) && on(1, &resident) == on(2, &streamed));
}

#[test]
fn rows_come_back_as_they_were_given_in_whatever_order_they_are_asked_for() {
    let (resident, streamed, plain) = resident_and_streamed(3001);
    let mut expected = plain.entries;
    expected.sort_by_key(|&(row, ..)| std::cmp::Reverse(row));
    for a in [resident, streamed] {
        let mut found = Vec::new();
        a.visit_rows(&mut (0..a.rows()).rev(), &mut |row, columns, values| {
            found.extend(columns.iter().zip(values).map(|(&j, &a)| (row, j as usize, a)));
        });
        assert!(found == expected && a.nonzeros() == expected.len());
    }
}

#[test]
fn blocks_that_would_let_a_kernel_stray_are_refused() {
    let block = |rows: &[u32], lengths: &[u32]| {
        RowBlock::new(rows.into(), lengths.into(), Entries::Wide(vec![7; 8], vec![1.0; 8]))
    };
    assert_eq!([block(&[], &[]), block(&[0], &[2]), block(&[0, 1], &[1])], [None, None, None]);
    let fits = |rows: &[u32], columns| {
        let blocks = vec![block(rows, &[1, 0]).unwrap()];
        SparseMatrix::from_blocks(Permutation::identity(columns), blocks).is_some()
    };
    assert!(fits(&[1, 0], 8) && !fits(&[1, 0], 7) && !fits(&[1, 1], 8) && !fits(&[0, 2], 8));
}

#[test]
fn a_million_cells_make_32_tasks() {
    let [rows, columns] = [1660 * RowBlock::ROWS, 1_000_000].map(Permutation::identity);
    let sizes = vec![66 * RowBlock::ROWS; 1660];
    let a = SparseMatrix::streamed(rows, columns, sizes, Box::new(Copies(Vec::new())));
    for width in [1, 8] {
        assert!(a.tasks(width) >= 32);
    }
}

#[test]
fn runs_of_blocks_that_meet_few_tiles_sum_to_the_adjoint_whatever_their_buffers_held() {
    // With fewer columns, every tile would count as met.
    let (rows, columns) = (32 * RowBlock::ROWS, 66_007);
    let mut entries = sprs::TriMat::new((rows, columns));
    (0..rows * 256)
        .for_each(|n| entries.add_triplet(n / 256, 300 + n / 512 + n % 256 * 3, (n % 7) as f64));
    let entries = entries.to_csr();
    let (a, mut x) = (SparseMatrix::from_sprs(&entries), vec![f64::NAN; columns]);
    assert!(a.tasks(1) >= 8);
    for turn in 1..4 {
        let (y, mut expected) =
            (Vec::from_iter((0..rows).map(|i| (i * turn % 5) as f64)), vec![0.0; columns]);
        entries.iter().for_each(|(value, (i, j))| expected[j] += value * y[i]);
        a.product(1, &vec![f64::NAN; columns], &mut y.clone());
        a.adjoint(1, &y, &mut x);
        assert_eq!(x, expected);
    }
}
