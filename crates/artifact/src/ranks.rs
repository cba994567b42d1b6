//! The processes that run one experiment in step. One process is a team of one rank.
//!
//! The first rank, the leader, also reads the survey and writes the results.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use anyhow::Result;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::Note;
use crate::codec::{decode, encode};
use crate::communicator::{Alone, Communicator};
use crate::key::Key;

/// A team of ranks; by default this process alone. All of them must make the same calls in the same order.
#[derive(Debug, Clone)]
pub struct Ranks {
    communicator: Arc<dyn Communicator>,
    bytes: Arc<AtomicU64>,
}

impl Default for Ranks {
    fn default() -> Self {
        Self::of(Arc::new(Alone))
    }
}

impl Ranks {
    /// The processes of a communicator.
    pub fn of(communicator: Arc<dyn Communicator>) -> Self {
        Self { communicator, bytes: Arc::default() }
    }

    /// The number of this rank, from 0.
    pub fn rank(&self) -> usize {
        self.communicator.rank()
    }

    /// The number of ranks.
    pub fn size(&self) -> usize {
        self.communicator.size()
    }

    /// Whether this is the rank that prints and writes the results.
    pub fn leads(&self) -> bool {
        self.rank() == 0
    }

    /// The bytes of all that this rank has summed, copied, sent or received so far.
    pub fn exchanged_bytes(&self) -> u64 {
        self.bytes.load(Relaxed)
    }

    /// Replaces each value with its sum over all ranks.
    pub fn sum(&self, values: &mut [f64]) {
        self.count(size_of_val(values));
        self.communicator.sum(values);
    }

    /// Replaces the values with those of rank `owner`.
    pub fn copy_from(&self, owner: usize, values: &mut [f64]) {
        self.count(size_of_val(values));
        self.communicator.copy_from(owner, values);
    }

    /// The values of rank `owner`, however many they are.
    pub fn broadcast(&self, owner: usize, mut values: Vec<f64>) -> Vec<f64> {
        let mut length = [values.len() as f64];
        self.copy_from(owner, &mut length);
        values.resize(length[0] as usize, 0.0);
        self.copy_from(owner, &mut values);
        values
    }

    /// Whether `mine` is true in every rank.
    pub fn all(&self, mine: bool) -> bool {
        let mut dissent = [f64::from(!mine)];
        self.sum(&mut dissent);
        dissent[0] == 0.0
    }

    /// What the leader makes for this rank. No other rank calls `for_rank`.
    pub fn scatter<T: Serialize + DeserializeOwned>(
        &self,
        for_rank: impl Fn(usize) -> Result<T>,
    ) -> Result<T> {
        let mut received = Vec::new();
        for rank in 1..self.size() {
            let message = if self.leads() { encode(&for_rank(rank)?)? } else { Vec::new() };
            received.extend(self.pass(0, rank, message));
        }
        if self.leads() { for_rank(0) } else { Ok(decode(&received)?) }
    }

    /// In the leader, the values of all ranks in order. The others keep their own.
    pub fn gather<T: Serialize + DeserializeOwned>(&self, mut mine: Vec<T>) -> Result<Vec<T>> {
        for rank in 1..self.size() {
            let message = if rank == self.rank() { encode(&mine)? } else { Vec::new() };
            let message = self.pass(rank, 0, message);
            if self.leads() {
                mine.extend(decode::<Vec<T>>(&message)?);
            }
        }
        Ok(mine)
    }

    /// The values of all ranks in order, in every rank.
    pub fn all_gather<T: Clone + Serialize + DeserializeOwned>(
        &self,
        mine: Vec<T>,
    ) -> Result<Vec<T>> {
        let all = self.gather(mine)?;
        self.scatter(|_| Ok(all.clone()))
    }

    /// One key for all ranks, from the key that each has for its own part.
    pub fn common_key(&self, mine: Key) -> Result<Key> {
        let all = self.all_gather(vec![mine])?;
        Ok(if let [only] = all[..] { only } else { Key::of_value(&all) })
    }

    /// The results of so many independent jobs, in order. The ranks take turns to run them, so a job
    /// must not use a store.
    pub fn run_jobs(
        &self,
        jobs: usize,
        mut job: impl FnMut(usize) -> Result<Vec<f64>>,
    ) -> Result<Vec<Vec<f64>>> {
        let owner = |index: usize| index % self.size();
        let mine = (0..jobs)
            .map(|index| if owner(index) == self.rank() { job(index) } else { Ok(Vec::new()) })
            .collect::<Result<Vec<_>>>()?;
        let gather = |(index, values)| self.broadcast(owner(index), values);
        Ok(mine.into_iter().enumerate().map(gather).collect())
    }

    /// The notes that the ranks have on their own rays. One that not all have names its rank.
    pub fn join_notes(&self, mine: &[Note]) -> Result<Vec<Note>> {
        let all = self.all_gather(vec![mine.to_vec()])?;
        let is_common = |note: &Note| all.iter().all(|list| list.contains(note));
        let mut notes = Vec::from_iter(mine.iter().filter(|note| is_common(note)).cloned());
        for (rank, list) in all.iter().enumerate() {
            for note in list.iter().filter(|note| !is_common(note)) {
                notes.push(Note { text: format!("Rank {rank}: {}", note.text), ..*note });
            }
        }
        Ok(notes)
    }

    fn pass(&self, from: usize, to: usize, bytes: Vec<u8>) -> Vec<u8> {
        let (sent, received) = (bytes.len(), self.communicator.pass(from, to, bytes));
        self.count(sent + received.len());
        received
    }

    fn count(&self, bytes: usize) {
        self.bytes.fetch_add(if self.size() > 1 { bytes as u64 } else { 0 }, Relaxed);
    }
}
