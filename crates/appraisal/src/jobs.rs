//! Independent jobs, and the random numbers of each.

use std::sync::atomic::Ordering::Relaxed;

use anyhow::Result;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::Subject;

impl Subject<'_> {
    /// Runs `work` on each of `jobs`, scattered over the processes, and hands the results to `take`
    /// in order.
    ///
    /// Only as many results are held as there are processes. `work` must not use the store; `take` may.
    pub fn in_order<J>(
        &self,
        jobs: &[J],
        work: impl Fn(&J) -> Result<Vec<f64>>,
        mut take: impl FnMut(&J, Vec<f64>) -> Result<()>,
    ) -> Result<()> {
        // The count of a job's unconverged solves travels with its result, so that all ranks have it.
        let counted = |job| {
            let before = self.unconverged.swap(0, Relaxed);
            let mut result = work(job)?;
            result.push(self.unconverged.swap(before, Relaxed) as f64);
            Ok(result)
        };
        for wave in jobs.chunks(self.store.rank_count()) {
            let results = self.store.scatter(wave.len(), |index| counted(&wave[index]))?;
            for (job, mut result) in wave.iter().zip(results) {
                self.count_unconverged(result.pop().unwrap_or_default() as usize);
                take(job, result)?;
            }
        }
        Ok(())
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
