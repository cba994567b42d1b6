//! A change of variables that turns a penalty into plain damping, so that one bidiagonalisation
//! serves every λ.
//!
//! On a whole lattice the cosines `Q` are the eigenvectors of `F`, with eigenvalues `e`. Then
//! `x = Q D⁻¹ y` with `D² = damping² + smoothing² e²` gives `|L(λ) x| = λ |y|`.

use std::f64::consts::PI;

use rayon::prelude::*;

use crate::lanes::{add_scaled, scale_rows};
use crate::lsqr::lsqr_shifted;
use crate::{Limits, Operator, Penalty, Solved, Weights};

/// Along longer lines the dense transform would cost more than it saves.
const LONGEST_LINE: usize = 512;
/// With a wider range in `D`, the smoothest cosines would hold up the solver.
const WIDEST_RANGE: f64 = 250.0;
/// Fewer products than this are not worth handing to another thread.
const SMALLEST_TASK: usize = 100_000;

/// The variables `y` of a penalty.
#[derive(Debug, Clone)]
pub struct StandardForm {
    damping: f64,
    axes: Vec<Cosines>,
    /// `damping D⁻¹`
    scales: Vec<f64>,
}

/// The orthonormal cosines along each line of `count` unknowns that are `stride` apart.
#[derive(Debug, Clone)]
struct Cosines {
    stride: usize,
    count: usize,
    /// A row for each cosine, and then the transpose of that.
    tables: [Vec<f64>; 2],
}

impl StandardForm {
    /// None unless all unknowns share one damping that is large enough, and the lattice that is
    /// smoothed has no holes.
    pub fn of(penalty: &Penalty) -> Option<Self> {
        let (damping, smoothing) = (penalty.shared_damping()?, penalty.smoothing());
        if smoothing == 0.0 {
            return Some(Self { damping, axes: Vec::new(), scales: Vec::new() });
        }
        let lines = penalty.roughness().lines()?;
        let highest = 4.0 * lines.iter().map(|line| line.weight).sum::<f64>();
        let too_long = lines.iter().any(|line| line.count > LONGEST_LINE);
        if too_long || smoothing * highest > WIDEST_RANGE * damping {
            return None;
        }
        let scale_of = |j: usize| {
            let parts = lines.iter().map(|line| {
                let angle = PI * (j / line.stride % line.count) as f64 / line.count as f64;
                line.weight * (2.0 - 2.0 * angle.cos())
            });
            damping / damping.hypot(smoothing * parts.sum::<f64>())
        };
        Some(Self {
            damping,
            axes: lines.iter().map(|line| Cosines::new(line.stride, line.count)).collect(),
            scales: (0..penalty.roughness().size()).map(scale_of).collect(),
        })
    }

    /// For each λ, the least `|data - B x|² + |L(λ) x|²`. The limits apply to the problem in `y`.
    pub fn solve(
        &self,
        b: &dyn Operator,
        data: &[f64],
        lambdas: &[f64],
        limits: Limits,
    ) -> Vec<Solved> {
        let dampings: Vec<f64> = lambdas.iter().map(|lambda| self.damping * lambda).collect();
        if self.axes.is_empty() {
            return lsqr_shifted(b, data, &dampings, limits);
        }
        let mut solved = lsqr_shifted(&self.operator(b), data, &dampings, limits);
        solved.iter_mut().for_each(|one| one.model = self.unknowns(1, &one.model));
        solved
    }

    /// `B` in the unknowns of the standard form.
    pub fn operator<'a>(&'a self, b: &'a dyn Operator) -> impl Operator + 'a {
        Transformed { b, form: self }
    }

    /// `Q D⁻¹ y`
    fn unknowns(&self, width: usize, y: &[f64]) -> Vec<f64> {
        let mut y = y.to_vec();
        scale_rows(&self.scales, width, &mut y);
        self.axes.iter().fold(y, |y, axis| axis.transform(width, &y, true))
    }

    /// `y ← D⁻¹ Qᵀ x`
    fn adjoint(&self, width: usize, x: Vec<f64>, y: &mut [f64]) {
        y.copy_from_slice(&self.axes.iter().fold(x, |x, axis| axis.transform(width, &x, false)));
        scale_rows(&self.scales, width, y);
    }
}

impl Cosines {
    fn new(stride: usize, count: usize) -> Self {
        let entry = |k: usize, j: usize| {
            let height = (if k == 0 { 1.0 } else { 2.0 } / count as f64).sqrt();
            height * (PI * k as f64 * (j as f64 + 0.5) / count as f64).cos()
        };
        let places = (0..count * count).map(|place| (place / count, place % count));
        let (table, transpose) = places.map(|(k, j)| (entry(k, j), entry(j, k))).unzip();
        Self { stride, count, tables: [table, transpose] }
    }

    /// The amplitudes of the cosines in `x`, or with `inverse` the sum of cosines with these amplitudes.
    fn transform(&self, width: usize, x: &[f64], inverse: bool) -> Vec<f64> {
        let (count, stride) = (self.count, self.stride * width);
        let [table, transpose] = [inverse, !inverse].map(|which| &self.tables[usize::from(which)]);
        // Either way, each run of the result is a sum of rows that lie side by side in memory.
        let run = if stride == 1 { count } else { stride };
        let mut y = vec![0.0; x.len()];
        let runs = y.par_chunks_mut(run).with_min_len(SMALLEST_TASK.div_ceil(run * count));
        runs.enumerate().for_each(|(index, y)| match stride {
            1 => add_rows(y, &x[index * count..][..count], transpose),
            _ => {
                let slab = &x[index / count * count * stride..];
                add_rows(y, &table[index % count * count..][..count], slab);
            }
        });
        y
    }
}

/// `y ← y + Σ factor · row`, over rows as long as `y`, four in each pass.
fn add_rows(y: &mut [f64], factors: &[f64], rows: &[f64]) {
    let (len, (groups, rest)) = (y.len(), factors.as_chunks::<4>());
    for (f, rows) in groups.iter().zip(rows.chunks(4 * len)) {
        let (a, b) = (&rows[..len], &rows[len..][..len]);
        let (c, d) = (&rows[2 * len..][..len], &rows[3 * len..][..len]);
        for i in 0..len {
            y[i] += (f[0] * a[i] + f[1] * b[i]) + (f[2] * c[i] + f[3] * d[i]);
        }
    }
    let last_rows = rows[4 * groups.len() * len..].chunks(len);
    rest.iter().zip(last_rows).for_each(|(&factor, row)| add_scaled(y, factor, row));
}

/// `B Q D⁻¹`, times the damping.
struct Transformed<'a> {
    b: &'a dyn Operator,
    form: &'a StandardForm,
}

impl Operator for Transformed<'_> {
    fn rows(&self) -> usize {
        self.b.rows()
    }

    fn columns(&self) -> usize {
        self.b.columns()
    }

    fn product(&self, width: usize, x: &[f64], y: &mut [f64]) {
        self.b.product(width, &self.form.unknowns(width, x), y);
    }

    fn adjoint(&self, width: usize, y: &[f64], x: &mut [f64]) {
        let mut sums = vec![0.0; x.len()];
        self.b.adjoint(width, y, &mut sums);
        self.form.adjoint(width, sums, x);
    }

    fn fused_order(&self) -> &[u32] {
        self.b.fused_order()
    }

    fn division(&self) -> Option<&dyn crate::Division> {
        self.b.division()
    }

    fn fused(&self, weights: Weights, x: &[f64], keep: &[f64], u: &mut [f64], z: &mut [f64]) {
        let mut sums = vec![0.0; z.len()];
        self.b.fused(weights, &self.form.unknowns(keep.len(), x), keep, u, &mut sums);
        self.form.adjoint(keep.len(), sums, z);
    }
}
