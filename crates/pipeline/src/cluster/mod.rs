//! A run on one process or on the ranks of an MPI job, behind one face.
//!
//! Every rank runs the whole program in step, and traces and holds its own [`Part`] of the picks. The
//! first, the leader, also reads the survey and writes the results.

mod counted;
mod divided;
mod joined;
mod part;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use anyhow::Result;
use artifact::{Communicator, Note, Store};
use model::InputError;
use serde::Serialize;
use serde::de::DeserializeOwned;

use counted::Counted;
pub(crate) use joined::copied;
pub(crate) use part::Part;

/// The processes of this run.
#[derive(Debug, Clone, Default)]
pub struct Cluster {
    /// None when there is only this one.
    team: Option<Arc<dyn Communicator>>,
    bytes: Arc<AtomicU64>,
}

impl Cluster {
    /// The processes of a team.
    pub fn of(team: Arc<dyn Communicator>) -> Self {
        let bytes = Arc::<AtomicU64>::default();
        Self { team: Some(Arc::new(Counted { team, bytes: bytes.clone() })), bytes }
    }

    /// The bytes of all that this rank has summed, copied, sent or received so far.
    pub(crate) fn exchanged(&self) -> u64 {
        self.bytes.load(Relaxed)
    }

    pub(crate) fn size(&self) -> usize {
        self.team.as_ref().map_or(1, |team| team.size())
    }

    /// Whether this is the process that prints and writes the results.
    pub(crate) fn leads(&self) -> bool {
        self.team.as_ref().is_none_or(|team| team.rank() == 0)
    }

    /// The store for results that all ranks compute together. With `scatters`, they divide its jobs.
    pub(crate) fn shared(&self, store: &Store, scatters: bool) -> Store {
        self.team.as_ref().map_or(store.clone(), |team| store.shared_by(team.clone(), scatters))
    }

    /// This rank's part of so many rows; none if it is alone.
    pub(crate) fn part_of(&self, rows: usize) -> Result<Option<Part>, InputError> {
        if rows < self.size() && self.team.is_some() {
            let cause = format!("{rows} rays are too few for {} ranks", self.size());
            return Err(InputError::in_data(cause));
        }
        Ok(self.team.clone().map(|team| Part { cluster: self.clone(), team, rows }))
    }

    /// What the leader makes for this rank. No other rank calls `for_rank`.
    pub fn of_leader<T: Serialize + DeserializeOwned>(
        &self,
        for_rank: impl Fn(usize) -> Result<T>,
    ) -> Result<T> {
        match &self.team {
            Some(team) if team.rank() > 0 => {
                let message = |rank| team.pass(0, rank, Vec::new());
                artifact::from_message(&(1..team.size()).flat_map(message).collect::<Vec<_>>())
            }
            team => {
                for (team, rank) in team.iter().cycle().zip(1..self.size()) {
                    team.pass(0, rank, artifact::to_message(&for_rank(rank)?)?);
                }
                for_rank(0)
            }
        }
    }

    /// In the leader, the values of all ranks in order. The others keep their own.
    pub(crate) fn collected<T: Clone + Serialize + DeserializeOwned>(
        &self,
        mine: &[T],
    ) -> Result<Vec<T>> {
        let mut all = mine.to_vec();
        for (team, rank) in self.team.iter().cycle().zip(1..self.size()) {
            let message =
                if rank == team.rank() { artifact::to_message(&mine)? } else { Vec::new() };
            let message = team.pass(rank, 0, message);
            if self.leads() {
                all.extend(artifact::from_message::<Vec<T>>(&message)?);
            }
        }
        Ok(all)
    }

    /// The values of all ranks in order, in every rank.
    pub(crate) fn joined<T: Clone + Serialize + DeserializeOwned>(
        &self,
        mine: &[T],
    ) -> Result<Vec<T>> {
        let all = self.collected(mine)?;
        self.of_leader(|_| Ok(all.clone()))
    }

    /// The notes that the ranks have on their own rays.
    pub(crate) fn join_notes(&self, mine: &[Note]) -> Result<Vec<Note>> {
        let all = self.joined(&[mine.to_vec()])?;
        let is_common = |note: &Note| all.iter().all(|list| list.contains(note));
        let mut notes = Vec::from_iter(mine.iter().filter(|note| is_common(note)).cloned());
        for (rank, list) in all.iter().enumerate() {
            for note in list.iter().filter(|note| !is_common(note)) {
                notes.push(Note { text: format!("Rank {rank}: {}", note.text), ..*note });
            }
        }
        Ok(notes)
    }
}
