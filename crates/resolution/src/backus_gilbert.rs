//! The narrowest unbiased average at a point: section 5 of Nolet (1985).
//!
//! An average `bᵀd` of the weighted data has the coefficients `a = P⁻¹ Bᵀ b`, the width `W = Σ f a²` (24)
//! and the variance `|b|²` (26). It minimises `W + w² |b|²` (27) under `Σ a = cᵀb = 1` (28).
//! Eliminating one `b` by that condition leaves the sparse least-squares problem (31).

use std::f64::consts::PI;

use anyhow::Result;
use appraisal::Normal;
use artifact::Note;
use model::{Grid, InputError, ModelSpace, Point};
use solvers::{EntryMap, Limits, Operator, RowMatrix, Start, dot, lsqr};

use crate::cells::{self, Target};
use crate::settings::Method;
use crate::study::Study;

/// The trade-off curve has so many points, from `w₀` down by a factor of `10^CURVE_STEP` each.
const CURVE_POINTS: usize = 11;
const CURVE_STEP: f64 = 0.25;
const LIMITS: Limits = Limits { iterations: 5000, tolerance: 1e-9 };
/// The points of the curve need fewer digits than the kernel.
const CURVE_LIMITS: Limits = Limits { iterations: 2000, tolerance: 1e-5 };
/// An undamped hypocentre or station term counts as this many times less sure than its picks make it.
const UNDAMPED: f64 = 1e3;

/// What is common to all averages at one point.
struct Averaging<'a> {
    normal: &'a Normal<'a>,
    /// For each slowness column, `√f / p`: the part of `√W` in a unit of `Bᵀ b`.
    spread: Vec<f64>,
    /// For each further unknown, its standard deviation before any data.
    nuisance: Vec<f64>,
    c: Vec<f64>,
    /// The row of the largest `|c|`, whose `b` is eliminated.
    pivot: usize,
}

/// The matrix of (31), with its columns scaled to about unit length.
struct Eliminated<'a> {
    averaging: &'a Averaging<'a>,
    w: f64,
    /// The factor on each element of `Bᵀ b`.
    factors: Vec<f64>,
    scales: Vec<f64>,
}

pub(crate) fn run(study: &mut Study) -> Result<()> {
    study.solved.with_rows("resolution.methods", Method::BackusGilbert.name(), |normal| {
        kernels(study, normal)
    })
}

fn kernels(study: &mut Study, normal: &Normal) -> Result<()> {
    let solved = study.solved;
    let grid = cells::grid(solved, Method::BackusGilbert)?;
    let (level, trade_off) = (study.noise_level(), study.settings.trade_off);
    solved
        .progress
        .start("Backus-Gilbert kernels", (study.targets.len() * (CURVE_POINTS + 1)) as u64);
    // A job yields the curve, the kernel's width and deviation, whether it converged, and its `b`.
    let work = |target: &Target| {
        let averaging = Averaging::new(normal, solved.space(), grid, *target)?;
        // The average of least variance sets the scale of w, and each b is the start of the next.
        let norm = dot(&averaging.c, &averaging.c);
        let mut b: Vec<f64> = averaging.c.iter().map(|c| c / norm).collect();
        let w0 = (averaging.measure(&b)[0] * norm).sqrt();
        let w_of = |k: usize| w0 * 10f64.powf(-CURVE_STEP * k as f64);
        let mut curve = Vec::new();
        for k in 0..CURVE_POINTS {
            averaging.improve(&mut b, w_of(k), CURVE_LIMITS);
            curve.push(averaging.measure(&b));
            solved.progress.advance(1);
        }
        let w = trade_off.map_or_else(|| w_of(corner(&curve)), |trade_off| trade_off * w0);
        let converged = averaging.improve(&mut b, w, LIMITS);
        solved.progress.advance(1);
        curve.extend([averaging.measure(&b), [w / w0, f64::from(converged)]]);
        Ok([curve.as_flattened(), &b].concat())
    };
    solved.in_order(&study.targets.clone(), work, |&target, numbers| {
        let (pairs, b) = numbers.split_at(2 * (CURVE_POINTS + 2));
        let pairs = pairs.as_chunks::<2>().0;
        let ([width, deviation], [trade_off, converged]) =
            (pairs[CURVE_POINTS], pairs[CURVE_POINTS + 1]);
        let coefficients = normal.over_prior(&normal.backward(b));
        let label = format!("Backus-Gilbert kernel (trade-off {trade_off:.3})");
        let kernel = study.add_kernel("backus_gilbert_kernel", &label, target, &coefficients);
        kernel.width = Some(width);
        (kernel.average, kernel.deviation) = (Some(dot(b, normal.data)), Some(level * deviation));
        kernel.trade_off =
            pairs[..CURVE_POINTS].iter().map(|&[width, error]| [width, level * error]).collect();
        if converged == 0.0 {
            study.note(Note::warning(format!(
                "The Backus-Gilbert kernel at {:?} did not converge. Its width and error hold, but \
                 a better kernel may exist.",
                target.point
            )));
        }
        Ok(())
    })
}

/// The point of a curve that lies farthest on the good side of the chord between its ends.
fn corner(curve: &[[f64; 2]]) -> usize {
    let (first, last) = (curve[0].map(f64::ln), curve[curve.len() - 1].map(f64::ln));
    let gain = |k: usize| {
        let [width, deviation] = curve[k].map(f64::ln);
        (first[0] - width) * (last[1] - first[1]) - (deviation - first[1]) * (first[0] - last[0])
    };
    (0..curve.len()).max_by(|&a, &b| gain(a).total_cmp(&gain(b))).unwrap_or(0)
}

/// `f` of (25) for a unit coefficient: `c_D ∫ |r - r₀|^(D+1) dr / V²`, by Gauss' rule.
///
/// Nolet takes the cell's centre, which would let the target's own cell cost nothing.
pub(crate) fn spread_factor(grid: &Grid, cell: usize, point: Point) -> f64 {
    const RULE: [(f64, f64); 3] = [
        (0.112_701_665_379_258_3, 5.0 / 18.0),
        (0.5, 8.0 / 18.0),
        (0.887_298_334_620_741_7, 5.0 / 18.0),
    ];
    let [low, high] = grid.corners(cell);
    let (gauge, power) = if grid.dimensions() == 2 { (5.0 * PI, 3) } else { (56.0 * PI / 9.0, 4) };
    let nodes =
        |axis: usize| RULE.map(|(at, weight)| (low[axis] + at * (high[axis] - low[axis]), weight));
    let point = grid.embedded(point);
    let mut mean = 0.0;
    for (x, wx) in nodes(0) {
        for (y, wy) in nodes(1) {
            for (z, wz) in nodes(2) {
                mean += wx * wy * wz * model::distance(grid.embedded([x, y, z]), point).powi(power);
            }
        }
    }
    gauge * mean / grid.volume(cell)
}

impl<'a> Averaging<'a> {
    fn new(
        normal: &'a Normal<'a>,
        space: &ModelSpace,
        grid: &Grid,
        target: Target,
    ) -> Result<Self, InputError> {
        let slowness = space.slowness_columns();
        let root = |j: usize| spread_factor(grid, space.cell_of(j), target.point).sqrt();
        let spread = normal.over_prior(&slowness.clone().map(root).collect::<Vec<_>>());
        let nuisance = (slowness.end..space.columns()).map(|j| {
            let precision = normal.stiffness[j].max(normal.coverage[j] / (UNDAMPED * UNDAMPED));
            if precision > 0.0 { precision.sqrt().recip() } else { 0.0 }
        });
        let in_phase = |j: usize| f64::from(space.slot_of(j) == space.slot_of(target.column));
        let uniform: Vec<f64> = (0..space.columns()).map(in_phase).collect();
        let c = normal.forward(&normal.over_prior(&uniform));
        let pivot = (0..c.len()).max_by(|&a, &b| c[a].abs().total_cmp(&c[b].abs()));
        let pivot = pivot.filter(|&row| c[row] != 0.0).ok_or_else(|| {
            InputError::setting(
                "resolution.methods",
                "backus-gilbert needs a fitted ray of each phase in the grid",
            )
        })?;
        Ok(Self { normal, spread, nuisance: nuisance.collect(), c, pivot })
    }

    /// The width and the standard deviation of an average.
    fn measure(&self, b: &[f64]) -> [f64; 2] {
        let image = self.normal.backward(b);
        let (cells, others) = image.split_at(self.spread.len());
        let sum = |image: &[f64], factors: &[f64]| -> f64 {
            image.iter().zip(factors).map(|(a, factor)| (a * factor).powi(2)).sum()
        };
        [sum(cells, &self.spread), (dot(b, b) + sum(others, &self.nuisance)).sqrt()]
    }

    /// Moves an unbiased `b` to the best one for `w`, and says whether it got there.
    fn improve(&self, b: &mut [f64], w: f64, limits: Limits) -> bool {
        let factors: Vec<f64> =
            self.spread.iter().copied().chain(self.nuisance.iter().map(|s| w * s)).collect();
        let squares: Vec<f64> = factors.iter().map(|factor| factor * factor).collect();
        let mut scales = vec![0.0; b.len()];
        self.normal.b.mapped_product(EntryMap::Square, &squares, &mut scales);
        scales.iter_mut().for_each(|scale| *scale = (*scale + w * w).sqrt().recip());
        let matrix = Eliminated { averaging: self, w, factors, scales };
        let mut data = vec![0.0; matrix.rows()];
        matrix.stacked(b, &mut data);
        let solved = lsqr(&matrix, Start::cold(&data), limits, &mut |_| {});
        b.iter_mut().zip(matrix.step(&solved.model)).for_each(|(b, step)| *b -= step);
        solved.outcomes[0].converged()
    }
}

impl Eliminated<'_> {
    /// The change of `b` that `p` stands for: the pivot makes up for the others, so that `cᵀb` stays.
    fn step(&self, p: &[f64]) -> Vec<f64> {
        let Averaging { c, pivot, .. } = self.averaging;
        let mut step: Vec<f64> = p.iter().zip(&self.scales).map(|(p, scale)| p * scale).collect();
        step[*pivot] -= dot(c, &step) / c[*pivot];
        step
    }

    /// The vector whose squared length is the objective at `b`.
    fn stacked(&self, b: &[f64], y: &mut [f64]) {
        let (image, damped) = y.split_at_mut(self.factors.len());
        self.averaging.normal.b.adjoint(1, b, image);
        image.iter_mut().zip(&self.factors).for_each(|(y, factor)| *y *= factor);
        damped.iter_mut().zip(b).for_each(|(y, b)| *y = self.w * b);
    }
}

impl Operator for Eliminated<'_> {
    fn rows(&self) -> usize {
        self.factors.len() + self.scales.len()
    }

    fn columns(&self) -> usize {
        self.scales.len()
    }

    fn product(&self, width: usize, p: &[f64], y: &mut [f64]) {
        assert_eq!(width, 1, "averages are solved one at a time");
        self.stacked(&self.step(p), y);
    }

    fn adjoint(&self, width: usize, y: &[f64], p: &mut [f64]) {
        let Averaging { normal, c, pivot, .. } = self.averaging;
        let (image, damped) = y.split_at(self.factors.len());
        let image: Vec<f64> =
            image.iter().zip(&self.factors).map(|(y, factor)| y * factor).collect();
        normal.b.product(width, &image, p);
        p.iter_mut().zip(damped).for_each(|(p, y)| *p += self.w * y);
        let at_pivot = p[*pivot] / c[*pivot];
        p.iter_mut()
            .zip(c)
            .zip(&self.scales)
            .for_each(|((p, c), scale)| *p = scale * (*p - c * at_pivot));
    }
}
