//! Sums and medians over several processes.

use lithoray_solvers::*;

use std::ops::Range;
use std::sync::{Barrier, Mutex};

use rand::{Rng, SeedableRng};

const ROWS: [Range<usize>; 3] = [0..40, 40..41, 41..100];

/// One of three threads.
struct Member<'a>(usize, &'a Mutex<[Vec<f64>; 3]>, &'a Barrier);

impl Division for Member<'_> {
    fn place(&self) -> (usize, usize) {
        (self.0, 3)
    }

    fn rows(&self) -> (Range<usize>, usize) {
        (ROWS[self.0].clone(), 100)
    }

    fn sum(&self, values: &mut [f64]) {
        self.1.lock().unwrap()[self.0] = values.into();
        self.2.wait();
        let all = self.1.lock().unwrap().clone();
        (0..values.len()).for_each(|i| values[i] = all.iter().map(|own| own[i]).sum());
        self.2.wait();
    }
}

#[test]
fn three_parts_find_what_the_whole_has() {
    // Five rows of a penalty follow, and a third of the values are equal.
    let stream = || {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        move || random.random_range(-3.0..3.0_f64).min(1.0)
    };
    let whole = Vec::from_iter(std::iter::repeat_with(stream()).take(105));
    let found = |parts: RowPartition, own: Range<usize>| {
        let (mine, mut turns) = (parts.drawn(own.len() + 5, 1, stream()), [0.0]);
        parts.in_turn(&mut turns, |state| state[0] = 100.0 * state[0] + own.len() as f64);
        let rows = || mine[..own.len()].iter().copied();
        let medians = [
            parts.median(rows()),
            parts.median(rows().map(f64::abs)),
            parts.median(rows().filter(|&value| value < -2.5)),
            parts.median(rows().filter(|&value| value > 2.0)),
        ];
        (medians, parts.dot(&mine, &mine), parts.among_all(own.len()), turns[0], mine)
    };
    let (shared, barrier) = (Mutex::default(), Barrier::new(3));
    let all = std::thread::scope(|scope| {
        let (shared, barrier) = (&shared, &barrier);
        let member = |k: usize| {
            found(RowPartition::from(&Member(k, shared, barrier) as &dyn Division), ROWS[k].clone())
        };
        [0, 1, 2].map(|k| scope.spawn(move || member(k))).map(|thread| thread.join().unwrap())
    });
    let expected = found(RowPartition::default(), 0..100).0;
    for ((medians, square, place, turns, mine), own) in all.into_iter().zip(ROWS) {
        assert_eq!(mine, [&whole[own.clone()], &whole[100..]].concat());
        assert_eq!((medians, place, turns), (expected, (own, 100), 400_159.0));
        assert!((square / dot(&whole, &whole) - 1.0).abs() < 1e-14);
    }
    assert_eq!(Some(expected[0]), model::statistics::median(whole[..100].to_vec()));
}
