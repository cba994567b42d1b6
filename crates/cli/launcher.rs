//! How this process was started: alone, or as one of many by mpirun, mpiexec or srun.

use std::sync::Arc;

use anyhow::Result;
use artifact::Communicator;
use model::InputError;

/// The variables in which launchers give the number of processes. `SLURM_NTASKS` is not one, for a batch
/// script has it too.
const SIZES: [&str; 3] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"];
/// The variables in which launchers give this process's rank.
const RANKS: [&str; 3] = ["PMI_RANK", "PMIX_RANK", "SLURM_PROCID"];
/// The variable that says that each process has work of its own.
const ALONE: &str = "LITHORAY_ALONE";

/// This process's place in its job.
#[derive(Default)]
pub(crate) struct Launch {
    /// The ranks of the job; none for a single process.
    pub(crate) team: Option<Arc<dyn Communicator>>,
    #[cfg(feature = "mpi")]
    _job: Option<crate::cli::ranks::MpiJob>,
}

impl Launch {
    /// Joins the MPI job that started this process. Refuses to run as copies that know nothing of
    /// each other.
    pub(crate) fn join() -> Result<Self> {
        if std::env::var_os(ALONE).is_some_and(|value| !value.is_empty()) {
            return Ok(Self::default());
        }
        let exceeds = |name: &str, limit: u64| {
            std::env::var(name).is_ok_and(|value| value.parse().is_ok_and(|n: u64| n > limit))
        };
        #[cfg(feature = "mpi")]
        if let Some(job) = crate::cli::ranks::MpiJob::join()? {
            // A library that cannot talk to its launcher makes each task a world of one. The first
            // of the sizes is that of the innermost launcher.
            let size = SIZES.into_iter().find(|name| std::env::var_os(name).is_some());
            let has_peers =
                size.map_or(RANKS.iter().any(|name| exceeds(name, 0)), |name| exceeds(name, 1));
            let team = job.team();
            if team.is_some() || !has_peers {
                return Ok(Self { team, _job: Some(job) });
            }
        }
        if SIZES.iter().any(|name| exceeds(name, 1)) || RANKS.iter().any(|name| exceeds(name, 0)) {
            let lack = match cfg!(feature = "mpi") {
                true => "outside any MPI job: use mpirun, or `srun --mpi=pmix`",
                false => "which was built without `--features mpi`",
            };
            let cause = format!(
                "mpirun or srun started several copies of this lithoray, {lack}. If each has an \
                 experiment of its own, set {ALONE}=1"
            );
            return Err(InputError::in_data(cause).into());
        }
        Ok(Self::default())
    }

    /// Whether this is the process that prints.
    pub(crate) fn leads(&self) -> bool {
        self.team.as_ref().is_none_or(|team| team.rank() == 0)
    }

    /// What an error of this process begins with.
    pub(crate) fn label(&self) -> String {
        self.team.as_ref().map_or(String::new(), |team| format!("rank {}: ", team.rank()))
    }
}

/// Ends all ranks of an MPI job, which would otherwise wait for this one for ever.
pub(crate) fn abort_job(_status: u8) {
    #[cfg(feature = "mpi")]
    crate::cli::ranks::abort(_status);
}
