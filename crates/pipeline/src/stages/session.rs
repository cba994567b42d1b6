//! What the stages of one experiment read from, and report to.

use std::cell::{RefCell, RefMut};

use artifact::{Note, Stored};

use crate::context::Context;
use crate::inputs::Inputs;
use crate::log::{Goal, Log, Stage};

/// The cache, the ranks, the input files and the log of one experiment.
pub(crate) struct Session<'a> {
    pub(super) context: Context<'a>,
    pub(super) inputs: &'a Inputs,
    /// How far the experiment is taken, which decides the memory that it needs.
    pub(super) goal: Goal,
    log: RefCell<Log>,
}

impl<'a> Session<'a> {
    pub(crate) fn new(context: Context<'a>, inputs: &'a Inputs, goal: Goal) -> Self {
        Self { context, inputs, goal, log: RefCell::default() }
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
