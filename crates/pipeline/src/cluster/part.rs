//! The rows of one rank: how they are cut from the whole, named, and put together again.

use std::ops::Range;
use std::sync::Arc;

use anyhow::Result;
use artifact::{Communicator, Geometry, Key, Observations, Solution, Store, Stored, Times};
use invert::Problem;
use solvers::Division;

use super::Cluster;

/// An equal run of the rows. What holds a value for each of them has one key in all ranks, which stands for
/// the whole, so that their recipes agree.
#[derive(Clone)]
pub(crate) struct Part {
    pub(super) cluster: Cluster,
    pub(super) team: Arc<dyn Communicator>,
    /// Those of all ranks.
    pub(super) rows: usize,
}

impl Division for Part {
    fn place(&self) -> (usize, usize) {
        (self.team.rank(), self.team.size())
    }

    fn rows(&self) -> (Range<usize>, usize) {
        (self.own(), self.rows)
    }

    fn sum(&self, values: &mut [f64]) {
        self.team.sum(values);
    }
}

impl Part {
    pub(super) fn rows_of(&self, rank: usize) -> Range<usize> {
        self.rows * rank / self.team.size()..self.rows * (rank + 1) / self.team.size()
    }

    pub(super) fn own(&self) -> Range<usize> {
        self.rows_of(self.team.rank())
    }

    /// The store for results of which each rank has its own rows.
    pub(crate) fn store(&self, store: &Store) -> Store {
        store.divided_among(self.team.clone())
    }

    /// A value that each rank has keyed by its own rows, under the key of all.
    pub(crate) fn together<T>(&self, mut mine: Stored<T>) -> Result<Stored<T>> {
        mine.key = Key::of_value(&self.cluster.joined(&[mine.key])?);
        Ok(mine)
    }

    /// A value with the key of all, under one for this rank's rows.
    pub(crate) fn apart<T>(&self, mut mine: Stored<T>) -> Stored<T> {
        mine.key = Key::of_value(&(mine.key, self.place()));
        mine
    }

    /// A rank's pairs, with all events and stations.
    pub(crate) fn cut(&self, whole: &Geometry, rank: usize) -> Geometry {
        let Geometry { frame, events, shots, stations, pairs, routes, epochs, epoch_of_event } =
            whole;
        Geometry {
            frame: *frame,
            events: events.clone(),
            shots: shots.clone(),
            stations: stations.clone(),
            pairs: pairs[self.rows_of(rank)].into(),
            routes: routes.clone(),
            epochs: epochs.clone(),
            epoch_of_event: epoch_of_event.clone(),
        }
    }

    /// This rank's rows of the leader's observations. The names stay with the leader.
    pub(crate) fn deal(&self, whole: &Stored<Observations>) -> Result<Stored<Observations>> {
        let (key, own) = self.cluster.of_leader(|rank| {
            let rows = || self.rows_of(rank);
            let own = Observations {
                times: whole.times[rows()].into(),
                sigmas: whole.sigmas[rows()].into(),
                roles: whole.roles[rows()].into(),
                lines: whole.lines.get(rows()).unwrap_or_default().into(),
                sets: whole.sets.clone(),
                set_of_row: whole.set_of_row[rows()].into(),
                ..Observations::default()
            };
            Ok((whole.key, own))
        })?;
        Ok(Stored::in_memory(key, own))
    }

    /// The times of all rows, in every rank.
    pub(crate) fn joined_times(&self, mine: &Stored<Times>) -> Result<Stored<Times>> {
        Ok(Stored::in_memory(mine.key, Times { times: self.cluster.joined(&mine.times)? }))
    }

    /// A divided problem, with all rows in every rank. The entries of the matrix stay where they are.
    pub(crate) fn joined_problem(&self, mine: &Problem) -> Result<Problem> {
        let (cluster, own) = (&self.cluster, &mine.observations);
        let geometry = |own: &Stored<Geometry>| -> Result<_> {
            let pairs = cluster.joined(&own.pairs)?;
            Ok(Stored::in_memory(own.key, Geometry { pairs, ..Geometry::clone(own) }))
        };
        let observations = Observations {
            times: cluster.joined(&own.times)?,
            sigmas: cluster.joined(&own.sigmas)?,
            roles: cluster.joined(&own.roles)?,
            lines: cluster.joined(&own.lines)?,
            set_of_row: cluster.joined(&own.set_of_row)?,
            ..Observations::clone(own)
        };
        Ok(Problem {
            geometry: mine.geometry.as_ref().map(geometry).transpose()?,
            observations: Stored::in_memory(own.key, observations),
            matrix: self.joined_matrix(mine.matrix.clone())?,
            times: self.joined_times(&mine.times)?,
            ..mine.clone()
        })
    }

    /// A solution with all rows: in every rank, or in the leader alone.
    pub(crate) fn whole_solution(
        &self,
        mine: &Stored<Solution>,
        in_all: bool,
    ) -> Result<Stored<Solution>> {
        let whole = if in_all { Cluster::joined } else { Cluster::collected };
        let predicted = whole(&self.cluster, &mine.predicted)?;
        let weights = whole(&self.cluster, &mine.weights)?;
        Ok(Stored::in_memory(mine.key, Solution { predicted, weights, ..Solution::clone(mine) }))
    }
}
