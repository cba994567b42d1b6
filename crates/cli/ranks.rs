//! The only code that calls MPI.

use std::sync::{Arc, Mutex};

use anyhow::{Context, Result, ensure};
use artifact::Communicator;
use mpi::Threading;
use mpi::collective::SystemOperation;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator as _, CommunicatorCollectives, Destination, Root, Source};

/// Launchers set one of these. Without one, MPI is not started: that alone takes a good part of a second.
const LAUNCHER_VARIABLES: [&str; 3] = ["OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK"];

/// MPI counts in 32 bits, and a sum needs a copy of what it sends.
const MAX_MESSAGE_LENGTH: usize = 1 << 22;

/// This process's part in an MPI job, which ends when it is dropped.
pub(super) struct MpiJob(Universe);

impl MpiJob {
    pub(super) fn join() -> Result<Option<Self>> {
        if LAUNCHER_VARIABLES.iter().all(|name| std::env::var_os(name).is_none()) {
            return Ok(None);
        }
        let (universe, granted) =
            mpi::initialize_with_threading(Threading::Serialized).context("cannot start MPI")?;
        ensure!(granted >= Threading::Serialized, "this MPI library does not allow threads");
        Ok(Some(Self(universe)))
    }

    pub(super) fn team(&self) -> Option<Arc<dyn Communicator>> {
        let world = self.0.world();
        let (rank, size) = (world.rank() as usize, world.size() as usize);
        (size > 1).then(|| Arc::new(MpiWorld { rank, size, turn: Mutex::default() }) as _)
    }

    pub(super) fn abort(&self, status: u8) {
        self.0.world().abort(status.into())
    }
}

impl Drop for MpiJob {
    /// Finalising waits for all ranks, and they would be waiting for this one.
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.abort(crate::cli::status::OTHER_FAILURE);
        }
    }
}

#[derive(Debug)]
struct MpiWorld {
    rank: usize,
    size: usize,
    /// One thread at a time may call MPI.
    turn: Mutex<()>,
}

impl Communicator for MpiWorld {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.size
    }

    fn sum(&self, values: &mut [f64]) {
        let _turn = self.turn.lock();
        for part in values.chunks_mut(MAX_MESSAGE_LENGTH) {
            let mine = part.to_vec();
            SimpleCommunicator::world().all_reduce_into(&mine[..], part, SystemOperation::sum());
        }
    }

    fn copy_from(&self, owner: usize, values: &mut [f64]) {
        let _turn = self.turn.lock();
        for part in values.chunks_mut(MAX_MESSAGE_LENGTH) {
            SimpleCommunicator::world().process_at_rank(owner as i32).broadcast_into(part);
        }
    }

    fn pass(&self, from: usize, to: usize, bytes: Vec<u8>) -> Vec<u8> {
        let (_turn, world, mut received) =
            (self.turn.lock(), SimpleCommunicator::world(), Vec::new());
        if self.rank == from {
            // An empty message ends them.
            for part in bytes.chunks(MAX_MESSAGE_LENGTH).chain([&[][..]]) {
                world.process_at_rank(to as i32).send(part);
            }
        } else if self.rank == to {
            let parts =
                std::iter::repeat_with(|| world.process_at_rank(from as i32).receive_vec::<u8>().0);
            parts.take_while(|part| !part.is_empty()).for_each(|part| received.extend(part));
        }
        received
    }
}
