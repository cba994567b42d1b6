//! Sums, counts and medians over rows that several processes may divide among them.

use std::ops::Range;

use crate::lanes::{Tile, combine, dot, squares};
use crate::operator::{Division, Operator};

/// The parts in which the rows of an operator are held: one, unless it has a [`Division`].
///
/// A vector may go on after this process's rows, with those of a penalty, which all processes have alike.
#[derive(Clone, Copy, Default)]
pub struct RowPartition<'a>(Option<&'a dyn Division>);

impl<'a> From<&'a dyn Division> for RowPartition<'a> {
    fn from(division: &'a dyn Division) -> Self {
        Self(Some(division))
    }
}

impl<'a> RowPartition<'a> {
    /// The partition of an operator's rows.
    pub fn of(a: &'a (impl Operator + ?Sized)) -> Self {
        Self(a.division())
    }

    /// Adds the other processes' values to each of these.
    pub fn add_up(self, values: &mut [f64]) {
        self.0.inspect(|division| division.sum(values));
    }

    /// The sums of these values of each process.
    pub fn sums<const N: usize>(self, mut mine: [f64; N]) -> [f64; N] {
        self.add_up(&mut mine);
        mine
    }

    /// The sum of one value of each process.
    pub fn sum(self, mine: f64) -> f64 {
        self.sums([mine])[0]
    }

    /// The sum of a count of each process.
    pub fn count(self, mine: usize) -> usize {
        self.sum(mine as f64) as usize
    }

    /// The values of each process, in order.
    pub fn of_each<const N: usize>(self, mine: [f64; N]) -> Vec<[f64; N]> {
        let (place, places) = self.place();
        let mut all = vec![[0.0; N]; places];
        all[place] = mine;
        self.add_up(all.as_flattened_mut());
        all
    }

    /// Where so many items of this process stand among those of all, and how many those are.
    pub fn among_all(self, mine: usize) -> (Range<usize>, usize) {
        let counts = self.of_each([mine as f64]).concat();
        let [before, all] =
            [self.place().0, counts.len()].map(|end| counts[..end].iter().sum::<f64>() as usize);
        (before..before + mine, all)
    }

    /// Lets each process in turn change `state`, which all hold alike before and after.
    pub fn in_turn(self, state: &mut [f64], mut change: impl FnMut(&mut [f64])) {
        let (place, places) = self.place();
        for turn in 0..places {
            if turn == place {
                change(state)
            } else {
                state.fill(0.0)
            }
            self.add_up(state);
        }
    }

    /// The length that a vector with so many `rows` in this process has in the whole.
    pub fn whole_length(self, rows: usize) -> usize {
        self.0.map_or(rows, |division| rows + division.rows().1 - division.rows().0.len())
    }

    /// The row of the whole that is this process's first.
    pub fn first_row(self) -> usize {
        self.0.map_or(0, |division| division.rows().0.start)
    }

    /// This process's `rows` of a block whose elements `next` gives in turn. So random numbers do not
    /// depend on the division.
    pub fn drawn(self, rows: usize, width: usize, next: impl FnMut() -> f64) -> Vec<f64> {
        let (own, all) = self.0.map_or((0..rows, rows), Division::rows);
        let block = std::iter::repeat_with(next).take(width * self.whole_length(rows)).enumerate();
        let mut kept = Vec::with_capacity(rows * width);
        for (at, value) in block {
            if (own.start * width..own.end * width).contains(&at) || at >= all * width {
                kept.push(value);
            }
        }
        kept
    }

    /// The inner product of two data vectors.
    pub fn dot(self, x: &[f64], y: &[f64]) -> f64 {
        let Some(division) = self.0 else { return dot(x, y) };
        let own = division.rows().0.len();
        self.sum(dot(&x[..own], &y[..own])) + dot(&x[own..], &y[own..])
    }

    /// The norm of a data vector.
    pub fn norm(self, x: &[f64]) -> f64 {
        self.dot(x, x).sqrt()
    }

    /// The squared norm of each lane of a block of data vectors.
    pub(crate) fn squares(self, width: usize, block: &[f64]) -> Tile {
        let Some(division) = self.0 else { return squares(width, block) };
        let (own, rest) = block.split_at(division.rows().0.len() * width);
        let [own, rest] = [own, rest].map(|rows| squares(width, rows));
        let mut sums = Vec::from_iter((0..width).map(|k| own.sum(k)));
        division.sum(&mut sums);
        let mut total = Tile::zero(width);
        total.add(width, |k| sums[k] + rest.sum(k));
        total
    }

    /// `y ← y + b x` for blocks of data vectors. Returns the squared norms of the new `y`.
    pub(crate) fn combine(self, y: &mut [f64], b: &Tile, x: &[f64]) -> Tile {
        let own = combine(&Tile::new(b.width, |_| 1.0), y, b, x);
        if self.0.is_some() { self.squares(b.width, y) } else { own }
    }

    /// The median of the values of all processes, or 0 of nothing. Of an even count it is the upper of the
    /// middle two, as in `model::statistics`.
    pub fn median(self, values: impl Iterator<Item = f64>) -> f64 {
        let mut values = Vec::from_iter(values);
        let (mut middle, mut found) = match self.count(values.len()) {
            0 => return 0.0,
            count => (count / 2, 0),
        };
        if self.0.is_none() {
            return *values.select_nth_unstable_by(middle, f64::total_cmp).1;
        }
        // Each byte of it, from the highest, follows from a histogram of the values that share those above.
        for shift in (0..u64::BITS).step_by(8).rev() {
            let byte = |value: &f64| usize::from((in_order(*value) >> shift) as u8);
            let mut counts = [0.0; 256];
            values.iter().for_each(|value| counts[byte(value)] += 1.0);
            self.add_up(&mut counts);
            let mut bin = 0;
            while middle >= counts[bin] as usize {
                middle -= counts[bin] as usize;
                bin += 1;
            }
            values.retain(|value| byte(value) == bin);
            found |= (bin as u64) << shift;
        }
        f64::from_bits(if found & SIGN == 0 { !found } else { found ^ SIGN })
    }

    fn place(self) -> (usize, usize) {
        self.0.map_or((0, 1), Division::place)
    }
}

const SIGN: u64 = 1 << 63;

/// An integer that rises with the value, as in [`f64::total_cmp`].
fn in_order(value: f64) -> u64 {
    if value.is_sign_negative() { !value.to_bits() } else { value.to_bits() | SIGN }
}
