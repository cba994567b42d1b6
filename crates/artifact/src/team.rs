//! Several processes that run one experiment in step, such as the ranks of an MPI job.

use std::fmt::Debug;
use std::sync::Arc;

use anyhow::Result;

use crate::Store;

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
    deals: bool,
}

impl Store {
    /// This store as a team shares it: an artifact counts as cached only if every process finds
    /// it, and the first process alone writes. With `deals`, each process holds the whole problem,
    /// so that [`Store::deal`] can share jobs among them.
    pub fn shared_by(&self, team: Arc<dyn Team>, deals: bool) -> Self {
        Self { membership: Some(Membership { team, deals }), ..self.clone() }
    }

    /// The number of jobs that [`Store::deal`] runs at a time.
    pub fn hands(&self) -> usize {
        self.dealer().map_or(1, Team::size)
    }

    /// The results of `jobs` independent jobs, in order. A job must not use the store.
    pub fn deal(
        &self,
        jobs: usize,
        mut job: impl FnMut(usize) -> Result<Vec<f64>>,
    ) -> Result<Vec<Vec<f64>>> {
        let Some(team) = self.dealer() else { return (0..jobs).map(job).collect() };
        let owner = |index: usize| index % team.size();
        let mine = (0..jobs)
            .map(|index| if owner(index) == team.rank() { job(index) } else { Ok(Vec::new()) })
            .collect::<Result<Vec<_>>>()?;
        let share = |(index, values)| team.broadcast(owner(index), values);
        Ok(mine.into_iter().enumerate().map(share).collect())
    }

    /// Whether this process is the one that changes the store.
    pub(crate) fn writes(&self) -> bool {
        self.membership.as_ref().is_none_or(|member| member.team.rank() == 0)
    }

    fn dealer(&self) -> Option<&dyn Team> {
        self.membership.as_ref().filter(|member| member.deals).map(|member| &*member.team)
    }
}
