//! The rows of one rank: how they are cut from the whole, keyed, and put together again.

use std::ops::Range;

use anyhow::Result;
use model::InputError;
use solvers::Division;

use crate::key::Key;
use crate::kinds::{Geometry, Observations, Solution, Times};
use crate::ranks::Ranks;
use crate::stored::Stored;

/// This rank's run of rows that a team divides equally. A rank that is alone has them all, and copies nothing.
///
/// What holds a value for each row has one key in all ranks, which stands for the whole, so that
/// their recipes agree.
#[derive(Debug, Clone)]
pub struct RowShare {
    /// The team.
    pub ranks: Ranks,
    /// The number of the rows of all ranks.
    pub rows: usize,
}

impl Division for RowShare {
    fn place(&self) -> (usize, usize) {
        (self.ranks.rank(), self.ranks.size())
    }

    fn rows(&self) -> (Range<usize>, usize) {
        (self.own(), self.rows)
    }

    fn sum(&self, values: &mut [f64]) {
        self.ranks.sum(values);
    }
}

impl RowShare {
    /// Divides so many rows among `ranks`.
    pub fn new(ranks: &Ranks, rows: usize) -> Result<Self, InputError> {
        if rows.max(1) < ranks.size() {
            let cause = format!("{rows} rays are too few for {} ranks", ranks.size());
            return Err(InputError::in_data(cause));
        }
        Ok(Self { ranks: ranks.clone(), rows })
    }

    /// Whether this rank has all rows.
    pub fn is_whole(&self) -> bool {
        self.ranks.size() == 1
    }

    /// The rows of any rank.
    pub fn rows_of(&self, rank: usize) -> Range<usize> {
        self.rows * rank / self.ranks.size()..self.rows * (rank + 1) / self.ranks.size()
    }

    /// The rows of this rank.
    pub fn own(&self) -> Range<usize> {
        self.rows_of(self.ranks.rank())
    }

    /// A value that has the key of the whole, under a key for this rank's rows.
    pub fn apart<T>(&self, mut mine: Stored<T>) -> Stored<T> {
        if !self.is_whole() {
            mine.key = Key::of_value(&(mine.key, self.place()));
        }
        mine
    }

    /// A rank's pairs with all events and stations, under the key of the whole.
    pub fn pairs_of(&self, rank: usize, whole: &Stored<Geometry>) -> Stored<Geometry> {
        self.convert(whole, |whole| Ok(whole.with_pairs(whole.pairs[self.rows_of(rank)].into())))
            .expect("cutting cannot fail")
    }

    /// This rank's rows of the leader's observations. The names stay with the leader.
    pub fn scatter(&self, whole: &Stored<Observations>) -> Result<Stored<Observations>> {
        let mut own = self.convert(whole, |whole| {
            self.ranks.scatter(|rank| Ok(whole.of_rows(self.rows_of(rank))))
        })?;
        own.key = self.ranks.scatter(|_| Ok(whole.key))?;
        Ok(own)
    }

    /// The pairs of all ranks, in every rank.
    pub fn all_pairs(&self, mine: &Stored<Geometry>) -> Result<Stored<Geometry>> {
        self.convert(mine, |own| Ok(own.with_pairs(self.ranks.all_gather(own.pairs.clone())?)))
    }

    /// The observations of all ranks, in every rank.
    pub fn all_observations(&self, mine: &Stored<Observations>) -> Result<Stored<Observations>> {
        self.convert(mine, |own| {
            let parts = self.ranks.all_gather(vec![own.clone()])?;
            Ok(parts.into_iter().reduce(Observations::followed_by).unwrap_or_default())
        })
    }

    /// The times of all rows: in every rank, or in the leader alone.
    pub fn all_times(&self, mine: &Stored<Times>, in_all: bool) -> Result<Stored<Times>> {
        self.convert(mine, |own| Ok(Times { times: self.gather(&own.times, in_all)? }))
    }

    /// A solution with all rows: in every rank, or in the leader alone.
    pub fn whole_solution(
        &self,
        mine: &Stored<Solution>,
        in_all: bool,
    ) -> Result<Stored<Solution>> {
        self.convert(mine, |own| {
            let predicted = self.gather(&own.predicted, in_all)?;
            Ok(Solution { predicted, weights: self.gather(&own.weights, in_all)?, ..own.clone() })
        })
    }

    fn gather(&self, mine: &[f64], in_all: bool) -> Result<Vec<f64>> {
        if in_all { self.ranks.all_gather(mine.into()) } else { self.ranks.gather(mine.into()) }
    }

    /// Turns the whole into a part, or a part into the whole, and keeps its key.
    fn convert<T>(&self, from: &Stored<T>, to: impl FnOnce(&T) -> Result<T>) -> Result<Stored<T>> {
        if self.is_whole() { Ok(from.clone()) } else { Ok(Stored::in_memory(from.key, to(from)?)) }
    }
}
