//! Released names that have successors.

use anyhow::Result;

use crate::Store;

impl Store {
    /// The number of jobs that run at a time.
    #[deprecated = "use `rank_count`"]
    pub fn hands(&self) -> usize {
        self.rank_count()
    }

    /// The results of `jobs` independent jobs, in order.
    #[deprecated = "use `scatter`"]
    pub fn deal(
        &self,
        jobs: usize,
        job: impl FnMut(usize) -> Result<Vec<f64>>,
    ) -> Result<Vec<Vec<f64>>> {
        self.scatter(jobs, job)
    }
}
