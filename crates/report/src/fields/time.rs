//! The fields of a survey that was repeated.

use artifact::{Solution, Stored};
use jiff::Timestamp;
use model::{BlockId, Epochs};

use super::cell_field::CellField;
use super::phase_view::PhaseView;
use super::role::FieldRole;
use crate::Run;

impl Run {
    /// The epochs of a repeated survey.
    pub(crate) fn epochs(&self) -> Option<&Epochs> {
        self.grid()?.epochs()
    }

    /// Each epoch as a number or a date; none without epochs.
    pub(crate) fn epoch_names(&self) -> Vec<String> {
        let Some(epochs) = self.epochs() else { return Vec::new() };
        let name = |&time: &f64| match Timestamp::from_second((86_400.0 * time).round() as i64) {
            Ok(date) if epochs.are_dates() => date.to_string().replace("T00:00:00Z", ""),
            _ => time.to_string(),
        };
        epochs.times().iter().map(name).collect()
    }

    /// One epoch as a number or a date; empty without epochs.
    pub(crate) fn epoch_name(&self, epoch: usize) -> String {
        self.epoch_names().into_iter().nth(epoch).unwrap_or_default()
    }

    /// [`Run::cell_fields`] of each epoch in turn, and then the changes.
    pub(crate) fn fields_in_time(&self) -> Vec<CellField> {
        let of_epoch = |epoch: usize| {
            let mut fields = self.at_epoch(epoch).cell_fields();
            fields.extend(self.waves().flat_map(|wave| wave.change(epoch)));
            fields
        };
        let Some(epochs) = self.epochs() else { return self.cell_fields() };
        let mut fields = of_epoch(0);
        for epoch in 1..epochs.times().len() {
            for (all, own) in fields.iter_mut().zip(of_epoch(epoch)) {
                all.values.extend(own.values);
            }
        }
        fields
    }

    /// The run whose model is that of one epoch.
    fn at_epoch(&self, epoch: usize) -> Self {
        let mut solution = Solution::clone(&self.solution);
        for wave in self.waves() {
            let change = &self.solution.model[wave.columns_of_change(epoch)];
            for (ds, change) in solution.model[wave.columns()].iter_mut().zip(change) {
                *ds += change;
            }
        }
        Self { solution: Stored::in_memory(self.solution.key, solution), ..self.clone() }
    }
}

impl PhaseView<'_> {
    /// The columns of this phase's change to an epoch; none for the first epoch.
    fn columns_of_change(self, epoch: usize) -> std::ops::Range<usize> {
        self.run.space().columns_of(BlockId::SlownessChange(self.phase(), epoch))
    }

    /// The change of velocity from the first epoch, in per cent, and its error if that is known.
    pub(crate) fn change(self, epoch: usize) -> Vec<CellField> {
        let (Run { solution, reference_slowness, errors, .. }, columns) =
            (self.run, self.columns_of_change(epoch));
        let at = |values: &[f64], column: usize| {
            let of_change = columns.clone().nth(self.run.space().cell_of(column));
            of_change.map_or(0.0, |column| values[column])
        };
        let slowness = |column: usize| {
            reference_slowness[column] + solution.model[column] + at(&solution.model, column)
        };
        let change =
            self.each(|column| 0.0 - 100.0 * at(&solution.model, column) / slowness(column));
        let error = errors.as_ref().map(|errors| {
            self.each(|column| 100.0 * at(&errors.std_error, column) / slowness(column))
        });
        let error = error.map(|error| self.field(FieldRole::ChangeError, error));
        [self.field(FieldRole::Change, change)].into_iter().chain(error).collect()
    }
}
