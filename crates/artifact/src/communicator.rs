//! What lithoray needs of MPI.

use std::fmt::Debug;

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
    /// In process `to`, the bytes of process `from`, which is another. All others get none.
    fn pass(&self, from: usize, to: usize, bytes: Vec<u8>) -> Vec<u8>;
}

/// A process that runs by itself.
#[derive(Debug)]
pub(crate) struct Alone;

impl Communicator for Alone {
    fn rank(&self) -> usize {
        0
    }

    fn size(&self) -> usize {
        1
    }

    fn sum(&self, _: &mut [f64]) {}

    fn copy_from(&self, _: usize, _: &mut [f64]) {}

    fn pass(&self, _: usize, _: usize, _: Vec<u8>) -> Vec<u8> {
        Vec::new()
    }
}
