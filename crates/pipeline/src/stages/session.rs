//! What the stages of one experiment read from, and report to.

use std::cell::{RefCell, RefMut};

use artifact::{Note, Stored};

use crate::context::Context;
use crate::inputs::Inputs;
use crate::log::{Log, Stage};

/// The cache, the ranks, the input files and the log of one experiment.
pub(crate) struct Session<'a> {
    pub(super) context: Context<'a>,
    pub(super) inputs: &'a Inputs,
    log: RefCell<Log>,
}

impl<'a> Session<'a> {
    pub(crate) fn new(context: Context<'a>, inputs: &'a Inputs) -> Self {
        Self { context, inputs, log: RefCell::default() }
    }

    pub(crate) fn log(&self) -> RefMut<'_, Log> {
        self.log.borrow_mut()
    }

    /// Logs the result of a stage, with its notes.
    pub(super) fn record<T>(&self, stage: Stage, stored: &Stored<T>, notes: &[Note]) {
        self.log().record(stage, stored);
        self.note(notes);
    }

    pub(super) fn note(&self, notes: &[Note]) {
        self.log().note(notes);
    }
}
