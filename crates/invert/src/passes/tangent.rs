//! The transforms of all blocks, linearised about one model.

use model::{ModelSpace, Transform};

/// Turns a perturbation of the reference into the unknowns of the linear problem about one model,
/// and back.
///
/// Those unknowns are the parameters times their derivatives in that model, so that the Jacobian
/// by slowness serves for them unchanged.
pub(super) struct Tangent<'a> {
    space: &'a ModelSpace,
    transform: Transform,
    reference: &'a [f64],
    derivatives: Vec<f64>,
}

impl<'a> Tangent<'a> {
    /// The tangent at `model`, a perturbation of the slowness `reference`.
    pub(super) fn new(
        space: &'a ModelSpace,
        transform: Transform,
        reference: &'a [f64],
        model: &[f64],
    ) -> Self {
        let derivatives = reference.iter().zip(model).map(|(&s, &ds)| transform.derivative(s, ds));
        Self { space, transform, reference, derivatives: derivatives.collect() }
    }

    /// `ds / dp` of each slowness column.
    pub(super) fn derivatives(&self) -> &[f64] {
        &self.derivatives
    }

    /// The unknowns that stand for a perturbation.
    pub(super) fn unknowns(&self, model: &[f64]) -> Vec<f64> {
        let mut unknowns = model.to_vec();
        for j in self.space.slowness_columns() {
            let parameter = self.transform.parameter(self.reference[j], model[j]);
            unknowns[j] = self.derivatives[j] * parameter;
        }
        self.changes().for_each(|(j, cell)| unknowns[j] /= self.stretch(cell, model));
        unknowns
    }

    /// The perturbation that unknowns stand for.
    pub(super) fn model(&self, unknowns: &[f64]) -> Vec<f64> {
        let mut model = unknowns.to_vec();
        for j in self.space.slowness_columns() {
            let parameter = unknowns[j] / self.derivatives[j];
            model[j] = self.transform.perturbation(self.reference[j], parameter);
        }
        self.changes().for_each(|(j, cell)| model[j] *= self.stretch(cell, &model));
        model
    }

    /// Each column of a change between epochs, with the slowness column that it changes.
    fn changes(&self) -> impl Iterator<Item = (usize, usize)> {
        self.space.change_columns().zip(self.space.slowness_columns().cycle())
    }

    /// A model holds a change between epochs as that of the parameter, times the derivative in that
    /// model. This is the derivative of a slowness column in `model`, over that of the tangent.
    fn stretch(&self, column: usize, model: &[f64]) -> f64 {
        self.transform.derivative(self.reference[column], model[column]) / self.derivatives[column]
    }
}
