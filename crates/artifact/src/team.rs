//! Several processes that run one experiment in step, such as the ranks of an MPI job.

use std::fmt::Debug;
use std::sync::Arc;

use anyhow::Result;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// The processes of one run. All of them must make the same calls in the same order.
pub trait Communicator: Debug + Send + Sync {
    /// This process's number, from 0.
    fn rank(&self) -> usize;
    /// The number of processes.
    fn size(&self) -> usize;
    /// Replaces each value with its sum over all processes.
    fn sum(&self, values: &mut [f64]);
    /// Replaces the values with those of process `owner`.
    fn copy_from(&self, owner: usize, values: &mut [f64]);

    /// The values of process `owner`, however many they are.
    fn broadcast(&self, owner: usize, mut values: Vec<f64>) -> Vec<f64> {
        let mut length = [values.len() as f64];
        self.copy_from(owner, &mut length);
        values.resize(length[0] as usize, 0.0);
        self.copy_from(owner, &mut values);
        values
    }

    /// In process `to`, the bytes of process `from`. All others get none.
    fn pass(&self, from: usize, to: usize, bytes: Vec<u8>) -> Vec<u8> {
        let values = self.broadcast(from, bytes.into_iter().map(f64::from).collect());
        values.into_iter().filter(|_| self.rank() == to).map(|byte| byte as u8).collect()
    }

    /// Whether `mine` is true in every process.
    fn all(&self, mine: bool) -> bool {
        let mut dissent = [f64::from(!mine)];
        self.sum(&mut dissent);
        dissent[0] == 0.0
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Membership {
    pub(crate) team: Arc<dyn Communicator>,
    pub(crate) scatters: bool,
    /// Whether each process has a part of every artifact, which it stores for itself.
    pub(crate) is_divided: bool,
}

/// A value as [`Communicator::pass`] takes it.
pub fn to_message<T: Serialize>(value: &T) -> Result<Vec<u8>> {
    crate::codec::encode(value)
}

/// The value of such bytes.
pub fn from_message<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    Ok(crate::codec::decode(bytes)?)
}
