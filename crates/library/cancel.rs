//! Stopping a run from another thread.
//!
//! All long work reports its progress, so a cancelled run unwinds from its next report. That calls no
//! panic hook, and on the way drops every temporary file and lock.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use model::Progress;

/// Cancels the runs of the runners that hold it. Its clones are the same token.
///
/// A cancelled run leaves its folder as it was, and keeps its finished stages in the cache. In a
/// program that is built with `panic = "abort"`, only a run that has not begun is cancelled.
///
/// ```
/// use lithoray::{CancelToken, ErrorKind, Experiment, Runner};
///
/// let token = CancelToken::new();
/// let runner = Runner::new().cancel_token(token.clone());
/// token.cancel();
/// assert_eq!(runner.run(&Experiment::new()).unwrap_err().kind(), ErrorKind::Cancelled);
/// ```
#[derive(Debug, Clone, Default)]
pub struct CancelToken(Arc<AtomicBool>);

/// What a cancelled run unwinds with.
struct Cancelled;

impl CancelToken {
    /// A token that has not been cancelled.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops the runs at their next step.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether [`CancelToken::cancel`] has been called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    /// The result of `work`, which reports to `sink`, unless it is cancelled.
    pub(crate) fn watch<T>(
        &self,
        sink: &dyn Progress,
        work: impl FnOnce(&dyn Progress) -> T,
    ) -> Option<T> {
        if self.is_cancelled() {
            return None;
        }
        match catch_unwind(AssertUnwindSafe(|| work(&Watched { token: self, sink }))) {
            Ok(result) => Some(result),
            Err(payload) if payload.is::<Cancelled>() => None,
            Err(panic) => resume_unwind(panic),
        }
    }
}

struct Watched<'a> {
    token: &'a CancelToken,
    sink: &'a dyn Progress,
}

impl Watched<'_> {
    fn check(&self) {
        if cfg!(panic = "unwind") && self.token.is_cancelled() {
            resume_unwind(Box::new(Cancelled));
        }
    }
}

impl Progress for Watched<'_> {
    fn start(&self, task: &str, steps: u64) {
        self.sink.start(task, steps);
        self.check();
    }

    fn advance(&self, steps: u64) {
        self.sink.advance(steps);
        self.check();
    }

    fn notice(&self, text: &str) {
        self.sink.notice(text);
    }

    fn announce(&self, text: &str) {
        self.sink.announce(text);
    }
}
