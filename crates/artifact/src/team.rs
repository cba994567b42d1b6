//! Several processes that run one experiment in step, such as the ranks of an MPI job.

use std::fmt::Debug;
use std::sync::Arc;

/// The processes of one run. All of them must make the same calls in the same order.
pub trait Team: Debug + Send + Sync {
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

    /// Whether `mine` is true in every process.
    fn all(&self, mine: bool) -> bool {
        let mut dissent = [f64::from(!mine)];
        self.sum(&mut dissent);
        dissent[0] == 0.0
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Membership {
    pub(crate) team: Arc<dyn Team>,
    pub(crate) scatters: bool,
}
