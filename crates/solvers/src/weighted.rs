//! `B = W A P`: a matrix with its data weights and its prior.

use std::sync::{Mutex, OnceLock, PoisonError};

use crate::lanes::scale_rows;
use crate::mixing::{Grouped, Mixing};
use crate::operator::{in_fused_order, in_two_passes};
use crate::{Correlation, EntryMap, Operator, RowMatrix, RowVisitor, Weights};

/// `W A P` with diagonal `P`. `W` is a diagonal, followed by a [`Mixing`] of rows if there is one.
pub struct Weighted<'a> {
    a: &'a dyn RowMatrix,
    prior: Option<&'a [f64]>,
    /// All of `P`, if that is no diagonal.
    root: Option<&'a dyn Operator>,
    lanes: usize,
    weights: Vec<f64>,
    /// The weights in the order of [`Operator::fused`].
    ordered: OnceLock<Vec<f64>>,
    mixing: Option<Mixing<'a>>,
    scaled: Mutex<Vec<f64>>,
}

impl<'a> Weighted<'a> {
    /// `weights` has one element for each row, which serves blocks of any width, or is a block with
    /// a vector for each one of the blocks that the operator will take. Rows can be read only in
    /// the first case.
    pub fn new(a: &'a dyn RowMatrix, weights: Vec<f64>, prior: Option<&'a [f64]>) -> Self {
        let lanes = (weights.len() / a.rows().max(1)).max(1);
        let (ordered, scaled) = Default::default();
        Self { a, prior, root: None, lanes, weights, ordered, mixing: None, scaled }
    }

    /// Makes `P` this square operator, whose rows have the norms that were given as its diagonal.
    /// Products use the operator. `B` then has no sparse rows, and those that are read are of the diagonal.
    pub fn with_root(self, root: &'a dyn Operator) -> Self {
        Self { root: Some(root), ..self }
    }

    /// Whitens errors that have this `correlation` within each group of rows.
    pub fn decorrelated(self, groups: &'a [Vec<u32>], correlation: f64) -> Self {
        let mixing = Grouped::whitening(groups, self.lanes, &self.weights, correlation);
        Self { mixing: Some(Mixing::Groups(mixing)), ..self }
    }

    /// Whitens errors of any correlation. Sums over mapped entries are then those of the rows unmixed.
    pub fn whitened(self, correlation: &'a Correlation) -> Self {
        let live = self.live_rows();
        let factors = live.iter().map(|&is| f64::from(is)).collect();
        Self { mixing: Some(Mixing::Whitening { correlation, live, factors }), ..self }
    }

    /// Replaces the first weighted row of each group with the group's weighted mean, scaled to unit
    /// variance, and the other rows with 0.
    pub fn summed(self, groups: &'a [Vec<u32>]) -> Self {
        Self {
            mixing: Some(Mixing::Groups(Grouped::summing(groups, self.lanes, &self.weights))),
            ..self
        }
    }

    /// Multiplies the finished rows by `factors`, which are laid out like the weights.
    pub fn times(mut self, factors: &[f64]) -> Self {
        match &mut self.mixing {
            Some(mixing) => mixing.scale_rows(factors),
            None => self.weights.iter_mut().zip(factors).for_each(|(w, factor)| *w *= factor),
        }
        Self { ordered: OnceLock::new(), ..self }
    }

    /// `P`, if it is no diagonal.
    pub fn root(&self) -> Option<&'a dyn Operator> {
        self.root
    }

    /// The diagonal of `W`, if that is all of it.
    pub fn diagonal(&self) -> Option<&[f64]> {
        self.mixing.is_none().then_some(&self.weights)
    }

    /// For each row, laid out like the weights, whether `W` leaves anything in it.
    pub fn live_rows(&self) -> Vec<bool> {
        match &self.mixing {
            Some(mixing) => mixing.live_rows(),
            None => self.weights.iter().map(|&weight| weight != 0.0).collect(),
        }
    }

    /// `y ← W y`
    pub fn weigh(&self, width: usize, y: &mut [f64]) {
        self.scale_rows(width, y);
        self.mixing.iter().for_each(|mixing| mixing.apply(width, y));
    }

    /// `y ← Wᵀ y`
    pub fn weigh_adjoint(&self, width: usize, y: &mut [f64]) {
        self.mixing.iter().for_each(|mixing| mixing.apply_adjoint(width, y));
        self.scale_rows(width, y);
    }

    /// Visits rows that mix with all others, and so are dense: row `i` is `Bᵀ eᵢ`.
    fn visit_dense_rows(&self, rows: &mut dyn Iterator<Item = usize>, visit: &mut RowVisitor) {
        const WIDTH: usize = 8;
        let (mut x, mut columns, mut values) = (vec![0.0; self.columns() * WIDTH], vec![], vec![]);
        for block in Vec::from_iter(rows).chunks(WIDTH) {
            let mut y = vec![0.0; self.rows() * WIDTH];
            block.iter().enumerate().for_each(|(k, row)| y[row * WIDTH + k] = 1.0);
            self.weigh_adjoint(WIDTH, &mut y);
            self.a.adjoint(WIDTH, &y, &mut x);
            self.prior.iter().for_each(|prior| scale_rows(prior, WIDTH, &mut x));
            for (k, &row) in block.iter().enumerate() {
                columns.clear();
                values.clear();
                for (j, &value) in
                    (0..).zip(x[k..].iter().step_by(WIDTH)).filter(|entry| *entry.1 != 0.0)
                {
                    columns.push(j);
                    values.push(value);
                }
                visit(row, &columns, &values);
            }
        }
    }

    fn scale_rows(&self, width: usize, y: &mut [f64]) {
        scale_rows(&self.weights, width / self.lanes, y);
    }

    /// Calls `work` with `P x`.
    fn with_scaled<T>(&self, width: usize, x: &[f64], work: impl FnOnce(&[f64]) -> T) -> T {
        let Some(prior) = self.prior else { return work(x) };
        // The buffer is taken out while in use, so that no lock is held across parallel work.
        let buffer = || self.scaled.lock().unwrap_or_else(PoisonError::into_inner);
        let mut scaled = std::mem::take(&mut *buffer());
        x.clone_into(&mut scaled);
        match self.root {
            Some(root) => root.product(width, x, &mut scaled),
            None => scale_rows(prior, width, &mut scaled),
        }
        let result = work(&scaled);
        *buffer() = scaled;
        result
    }

    /// Calls `pass(outer · W, P x, z)`, a pass over `A` there and back, and then sets `z ← Pᵀ z`.
    fn through<T>(
        &self,
        outer: Weights,
        width: usize,
        x: &[f64],
        z: &mut [f64],
        pass: impl FnOnce(Weights, &[f64], &mut [f64]) -> T,
    ) -> T {
        let own = self.ordered.get_or_init(|| in_fused_order(self.a, self.lanes, &self.weights));
        let mut both = Vec::new();
        let weights = match (outer, self.lanes) {
            (Weights::Unit, 1) => Weights::Shared(own),
            (Weights::Unit, _) => Weights::PerVector(own),
            _ => {
                both.extend(
                    (0..self.rows() * width).map(|i| outer.at(i / width, i % width, width)),
                );
                scale_rows(own, width / self.lanes, &mut both);
                Weights::PerVector(&both)
            }
        };
        let result = self.with_scaled(width, x, |x| pass(weights, x, z));
        self.scale_columns(width, z);
        result
    }

    fn scale_columns(&self, width: usize, x: &mut [f64]) {
        match self.root {
            Some(root) => root.adjoint(width, &Vec::from(&*x), x),
            None => self.prior.iter().for_each(|prior| scale_rows(prior, width, x)),
        }
    }
}

impl Operator for Weighted<'_> {
    fn rows(&self) -> usize {
        self.a.rows()
    }

    fn columns(&self) -> usize {
        self.a.columns()
    }

    fn product(&self, width: usize, x: &[f64], y: &mut [f64]) {
        self.with_scaled(width, x, |x| self.a.product(width, x, y));
        self.weigh(width, y);
    }

    fn adjoint(&self, width: usize, y: &[f64], x: &mut [f64]) {
        let mut y = y.to_vec();
        self.weigh_adjoint(width, &mut y);
        self.a.adjoint(width, &y, x);
        self.scale_columns(width, x);
    }

    fn fused_order(&self) -> &[u32] {
        if self.mixing.is_some() { &[] } else { self.a.fused_order() }
    }

    fn division(&self) -> Option<&dyn crate::Division> {
        self.a.division()
    }

    fn fused(&self, weights: Weights, x: &[f64], keep: &[f64], u: &mut [f64], z: &mut [f64]) {
        if self.mixing.is_some() {
            return in_two_passes(self, weights, x, keep, u, z);
        }
        self.through(weights, keep.len(), x, z, |weights, x, z| {
            self.a.fused(weights, x, keep, u, z)
        });
    }

    fn rough_gram(&self, weights: Weights, width: usize, x: &[f64], z: &mut [f64]) -> bool {
        self.mixing.is_none()
            && self.through(weights, width, x, z, |weights, x, z| {
                self.a.rough_gram(weights, width, x, z)
            })
    }
}

impl RowMatrix for Weighted<'_> {
    /// The entries of `A`: mixed rows are formed only while they are visited.
    fn nonzeros(&self) -> usize {
        self.a.nonzeros()
    }

    fn visit_rows(&self, rows: &mut dyn Iterator<Item = usize>, visit: &mut RowVisitor) {
        assert_eq!(self.lanes, 1, "rows can be read only if all vectors share their weights");
        let visit_unmixed = |rows: &mut dyn Iterator<Item = usize>, visit: &mut RowVisitor| {
            let mut scaled = Vec::new();
            self.a.visit_rows(rows, &mut |row, columns, values| {
                scaled.clear();
                scaled.extend(values.iter().map(|value| self.weights[row] * value));
                if let Some(prior) = self.prior {
                    scaled.iter_mut().zip(columns).for_each(|(b, &j)| *b *= prior[j as usize]);
                }
                visit(row, columns, &scaled);
            });
        };
        match &self.mixing {
            Some(Mixing::Groups(groups)) => groups.visit_rows(&visit_unmixed, rows, visit),
            Some(_) => self.visit_dense_rows(rows, visit),
            None => visit_unmixed(rows, visit),
        }
    }

    fn mapped_product(&self, f: EntryMap, x: &[f64], y: &mut [f64]) {
        if let Some(Mixing::Groups(_)) = self.mixing {
            return self.visit_rows(&mut (0..self.rows()), &mut |row, columns, values| {
                y[row] = columns.iter().zip(values).map(|(&j, &b)| f.of(b) * x[j as usize]).sum();
            });
        }
        let mut x = x.to_vec();
        self.prior.iter().for_each(|prior| scale_mapped(f, prior, &mut x));
        self.a.mapped_product(f, &x, y);
        scale_mapped(f, &self.weights, y);
    }

    fn mapped_adjoint(&self, f: EntryMap, y: &[f64], x: &mut [f64]) {
        if let Some(Mixing::Groups(_)) = self.mixing {
            x.fill(0.0);
            return self.visit_rows(&mut (0..self.rows()), &mut |row, columns, values| {
                columns.iter().zip(values).for_each(|(&j, &b)| x[j as usize] += f.of(b) * y[row]);
            });
        }
        let mut y = y.to_vec();
        scale_mapped(f, &self.weights, &mut y);
        self.a.mapped_adjoint(f, &y, x);
        self.prior.iter().for_each(|prior| scale_mapped(f, prior, x));
    }

    fn is_resident(&self) -> bool {
        self.a.is_resident()
    }
}

/// Every [`EntryMap`] of a product is the product of the maps.
fn scale_mapped(f: EntryMap, factors: &[f64], x: &mut [f64]) {
    x.iter_mut().zip(factors).for_each(|(x, &factor)| *x *= f.of(factor));
}
