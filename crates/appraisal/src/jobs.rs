//! Independent jobs, and the random numbers of each.

use std::sync::atomic::Ordering::Relaxed;

use anyhow::Result;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use crate::SolvedInversion;

impl SolvedInversion<'_> {
    /// Runs `work` on each of `jobs`, scattered over the processes or else the threads, and hands the
    /// results to `take` in order.
    ///
    /// Only as many results are held as there are jobs under way. `work` must not use the store; `take` may.
    pub fn in_order<J: Sync>(
        &self,
        jobs: &[J],
        work: impl Fn(&J) -> Result<Vec<f64>> + Sync,
        mut take: impl FnMut(&J, Vec<f64>) -> Result<()>,
    ) -> Result<()> {
        let ranks = self.problem.replicas.size();
        for wave in jobs.chunks(if ranks > 1 { ranks } else { self.plan.blocks_at_once() }) {
            let results = match ranks {
                1 => wave.par_iter().with_max_len(1).map(&work).collect(),
                _ => self.on_ranks(wave.len(), |index| work(&wave[index])),
            };
            wave.iter().zip(results?).try_for_each(|(job, result)| take(job, result))?;
        }
        Ok(())
    }

    /// The count of a job's unconverged solves travels with its result, so that all ranks have it.
    fn on_ranks(
        &self,
        jobs: usize,
        work: impl Fn(usize) -> Result<Vec<f64>>,
    ) -> Result<Vec<Vec<f64>>> {
        let mut results = self.problem.replicas.run_jobs(jobs, |index| {
            let before = self.unconverged.swap(0, Relaxed);
            let mut result = work(index)?;
            result.push(self.unconverged.swap(before, Relaxed) as f64);
            Ok(result)
        })?;
        for result in &mut results {
            self.count_unconverged(result.pop().unwrap_or_default() as usize);
        }
        Ok(results)
    }
}

/// `0..count` in runs of `width`.
pub fn batches(count: usize, width: usize) -> Vec<std::ops::Range<usize>> {
    (0..count).step_by(width).map(|first| first..count.min(first + width)).collect()
}

/// Random numbers that depend on the experiment's seed, their purpose and their index, and on nothing else.
pub fn random(seed: u64, purpose: &str, index: usize) -> ChaCha8Rng {
    let mut key = [0; 32];
    let bytes = seed.to_le_bytes().into_iter().chain(purpose.bytes());
    key.iter_mut().zip(bytes).for_each(|(slot, byte)| *slot = byte);
    let mut random = ChaCha8Rng::from_seed(key);
    random.set_stream(index as u64);
    random
}
