//! A team that counts what it exchanges.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use artifact::Communicator;

#[derive(Debug)]
pub(super) struct Counted {
    pub(super) team: Arc<dyn Communicator>,
    /// The bytes of all that was summed, copied, sent or received.
    pub(super) bytes: Arc<AtomicU64>,
}

impl Communicator for Counted {
    fn rank(&self) -> usize {
        self.team.rank()
    }

    fn size(&self) -> usize {
        self.team.size()
    }

    fn sum(&self, values: &mut [f64]) {
        self.bytes.fetch_add(size_of_val(values) as u64, Relaxed);
        self.team.sum(values);
    }

    fn copy_from(&self, owner: usize, values: &mut [f64]) {
        self.bytes.fetch_add(size_of_val(values) as u64, Relaxed);
        self.team.copy_from(owner, values);
    }

    fn pass(&self, from: usize, to: usize, bytes: Vec<u8>) -> Vec<u8> {
        let (sent, received) = (bytes.len(), self.team.pass(from, to, bytes));
        self.bytes.fetch_add((sent + received.len()) as u64, Relaxed);
        received
    }
}
