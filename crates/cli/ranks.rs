//! The only code that calls MPI.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, TryLockError};
use std::time::{Duration, Instant};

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

/// How long an abort waits for another thread to leave MPI.
const PATIENCE: Duration = Duration::from_secs(2);

/// One thread at a time may call MPI.
static TURN: Mutex<()> = Mutex::new(());
/// Whether other ranks may be waiting for this one.
static HAS_PEERS: AtomicBool = AtomicBool::new(false);

/// Ends all ranks of the job, if this process is one of several. It allocates nothing.
///
/// If a call of MPI does not return in time, as when it is the one that was refused memory, this
/// process exits alone, which the launcher takes for the end of the job.
pub(super) fn abort(status: u8) {
    if !HAS_PEERS.load(Ordering::SeqCst) {
        return;
    }
    let started = Instant::now();
    while started.elapsed() < PATIENCE {
        match TURN.try_lock() {
            Err(TryLockError::WouldBlock) => std::thread::sleep(Duration::from_millis(1)),
            _turn => SimpleCommunicator::world().abort(status.into()),
        }
    }
    std::process::exit(status.into())
}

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
        HAS_PEERS.store(universe.world().size() > 1, Ordering::SeqCst);
        Ok(Some(Self(universe)))
    }

    pub(super) fn team(&self) -> Option<Arc<dyn Communicator>> {
        let world = self.0.world();
        let (rank, size) = (world.rank() as usize, world.size() as usize);
        (size > 1).then(|| Arc::new(MpiWorld { rank, size }) as _)
    }
}

impl Drop for MpiJob {
    /// Finalising waits for all ranks, and they would be waiting for this one.
    fn drop(&mut self) {
        if std::thread::panicking() {
            abort(crate::cli::status::OTHER_FAILURE);
        }
        HAS_PEERS.store(false, Ordering::SeqCst);
    }
}

#[derive(Debug)]
struct MpiWorld {
    rank: usize,
    size: usize,
}

impl Communicator for MpiWorld {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.size
    }

    fn sum(&self, values: &mut [f64]) {
        for part in values.chunks_mut(MAX_MESSAGE_LENGTH) {
            let mine = part.to_vec();
            let _turn = TURN.lock();
            SimpleCommunicator::world().all_reduce_into(&mine[..], part, SystemOperation::sum());
        }
    }

    fn copy_from(&self, owner: usize, values: &mut [f64]) {
        let _turn = TURN.lock();
        for part in values.chunks_mut(MAX_MESSAGE_LENGTH) {
            SimpleCommunicator::world().process_at_rank(owner as i32).broadcast_into(part);
        }
    }

    fn pass(&self, from: usize, to: usize, bytes: Vec<u8>) -> Vec<u8> {
        let (_turn, world, mut received) = (TURN.lock(), SimpleCommunicator::world(), Vec::new());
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
