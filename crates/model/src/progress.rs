//! The sink through which long work reports, so that no library prints.

/// Receives the progress of one task at a time.
pub trait Progress: Sync {
    /// Begins a task of `steps` steps, which ends the one before.
    fn start(&self, task: &str, steps: u64);
    /// Counts finished steps. Any thread may call it.
    fn advance(&self, steps: u64);

    /// Tells of something that bears on the run but not on its result, such as a damaged file of the
    /// cache or a wait for another run.
    fn notice(&self, _text: &str) {}

    /// Tells of the size of long work, before it begins.
    fn announce(&self, _text: &str) {}
}

/// Discards all progress.
#[derive(Debug, Clone, Copy)]
pub struct Silent;

impl Progress for Silent {
    fn start(&self, _task: &str, _steps: u64) {}
    fn advance(&self, _steps: u64) {}
}
