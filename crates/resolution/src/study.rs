//! The result that the methods fill, with all that they read.

use anyhow::Result;
use appraisal::SolvedInversion;
use artifact::{Kernel, Note, Quantity, Resolution};

use crate::cells::{self, Target};
use crate::settings::Settings;

/// A result in the making, with all that the methods read.
pub(crate) struct Study<'a> {
    pub(crate) solved: &'a SolvedInversion<'a>,
    pub(crate) settings: &'a Settings,
    /// Where kernels and responses are wanted.
    pub(crate) targets: Vec<Target>,
    /// The trace of R, once a method has found it.
    pub(crate) freedom: f64,
    pub(crate) result: Resolution,
}

impl<'a> Study<'a> {
    pub(crate) fn new(solved: &'a SolvedInversion<'a>, settings: &'a Settings) -> Result<Self> {
        let targets = cells::targets(solved, &settings.points)?;
        Ok(Self { solved, settings, targets, freedom: 0.0, result: Resolution::default() })
    }

    /// Adds a note, unless an earlier method has.
    pub(crate) fn note(&mut self, note: Note) {
        if !self.result.notes.contains(&note) {
            self.result.notes.push(note);
        }
    }

    pub(crate) fn add_field(
        &mut self,
        name: &str,
        label: &str,
        quantity: Quantity,
        values: impl IntoIterator<Item = f64>,
    ) {
        self.result.fields.push(self.solved.field(name, label, quantity, values));
    }

    /// Adds the coefficients that the unknowns have in a kernel or a response, and lends it for more.
    pub(crate) fn add_kernel(
        &mut self,
        name: &str,
        label: &str,
        target: Target,
        coefficients: &[f64],
    ) -> &mut Kernel {
        let space = self.solved.space();
        let values = coefficients[space.slowness_columns()].to_vec();
        let label = match space.phases[..] {
            [_] => label.into(),
            _ => format!("{label}, {}", space.phase_of(target.column).name()),
        };
        let kernels = &mut self.result.kernels;
        let (width, index) = (cells::width(space, target, &values), kernels.len());
        kernels.push(Kernel {
            name: name.into(),
            label,
            point: target.point,
            values,
            width,
            average: None,
            deviation: None,
            trade_off: Vec::new(),
        });
        &mut kernels[index]
    }

    /// The factor by which σ must be multiplied to be the standard deviation of the noise.
    pub(crate) fn noise_level(&mut self) -> f64 {
        let mut notes = Vec::new();
        let level = self.solved.noise_level(self.freedom, &mut notes);
        // The stage errors gives the same warnings, and with more right.
        notes.into_iter().filter(|note| !note.warning).for_each(|note| self.note(note));
        level
    }
}
