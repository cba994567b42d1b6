//! What all experiments of one job have in common.

use artifact::{Ranks, Store};
use model::Progress;

/// Where a job runs.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    /// The cache.
    pub store: &'a Store,
    /// The processes.
    pub ranks: &'a Ranks,
    /// Where long work reports.
    pub progress: &'a dyn Progress,
}

impl Context<'_> {
    /// The store for results that all processes compute together.
    pub(crate) fn shared_store(&self) -> Store {
        self.store.shared_by(self.ranks)
    }
}
