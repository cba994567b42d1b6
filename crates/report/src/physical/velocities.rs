//! Velocities that no ground has. The limits are in m/s, and lie well outside what is measured.

use std::f64::consts::SQRT_2;

use artifact::Quantity;
use model::statistics::median;
use model::{Grid, Phase};
use plot::significant;

use crate::Run;
use crate::fields::PhaseView;
use crate::words::{counted, place_name};

/// The speed of light, with a margin for the air waves of radar, which travel at it.
const LIGHT: f64 = 1.02 * 299_792_458.0;
/// A third of the speed of radar in water, its slowest medium. A faster reference means radar.
pub(crate) const SLOWEST_RADAR: f64 = 1e7;
/// Half of what the loosest soil and the softest mud give.
const SLOWEST_P: f64 = 50.0;
const SLOWEST_S: f64 = 10.0;
/// Depth in m and the greatest Vp, which is a tenth or more above that of the mean Earth.
const FASTEST_P: [[f64; 2]; 4] =
    [[200e3, 9500.0], [410e3, 10_500.0], [660e3, 12_000.0], [2900e3, 15_200.0]];
/// Above this Vp the ground is rock. Wet sediment, which is slower, has a far higher Vp/Vs.
const ROCK: f64 = 3000.0;
const MAX_VP_VS_OF_ROCK: f64 = 3.5;
const MAX_VP_VS: f64 = 100.0;

pub(super) fn warnings(run: &Run) -> Vec<String> {
    let (Some(grid), Some(units)) = (&run.space().grid, run.units()) else { return Vec::new() };
    let Some(slowness) = median(run.reference_slowness.iter().copied()) else { return Vec::new() };
    let (metres, si) = (units.length.metres(), units.length.metres() * units.time.per_second());
    let limits = VelocityLimits { run, grid, metres, si, radar: si / slowness > SLOWEST_RADAR };
    let mut texts: Vec<_> =
        run.waves().flat_map(|wave| limits.velocities(wave)).flatten().collect();
    if run.space().phases.len() == 2 && !limits.radar {
        texts.extend(limits.ratios().into_iter().flatten());
    }
    texts
}

struct VelocityLimits<'a> {
    run: &'a Run,
    grid: &'a Grid,
    /// The unit of length in m, and that of velocity in m/s.
    metres: f64,
    si: f64,
    radar: bool,
}

/// A quantity in each cell.
struct CellValues {
    found: Vec<f64>,
    /// The truth of a synthetic survey, which may be made up beyond any limit.
    truth: Option<Vec<f64>>,
    /// The cells that count.
    crossed: Vec<bool>,
    unit: String,
}

impl VelocityLimits<'_> {
    fn values(&self, wave: PhaseView) -> CellValues {
        CellValues {
            found: wave.velocity(&self.run.solution.model),
            truth: self.run.truth.as_ref().map(|truth| wave.velocity(truth)),
            crossed: wave.crossed(),
            unit: format!(" {}", self.run.unit(Quantity::Velocity)),
        }
    }

    fn velocities(&self, wave: PhaseView) -> [Option<String>; 3] {
        let values = self.values(wave);
        let (name, slowest, ratio) = match (self.radar, wave.phase()) {
            (true, _) => ("The velocity", SLOWEST_RADAR, 1.0),
            (false, Phase::P) => ("Vp", SLOWEST_P, 1.0),
            (false, _) => ("Vs", SLOWEST_S, SQRT_2),
        };
        let fastest = |cell| match self.radar {
            true => LIGHT,
            false => fastest_p(self.grid.centre(cell)[2] * self.metres) / ratio,
        };
        let beyond = if self.radar { "light" } else { "any rock" };
        [
            self.find(&values, &format!("{name} is faster than {beyond}"), |cell, v| {
                v * self.si / fastest(cell)
            }),
            self.find(&values, &format!("{name} is slower than any ground"), |_, v| {
                slowest / (v * self.si)
            }),
            self.find(&values, &format!("{name} is not positive"), |_, v| {
                if v > 0.0 { 0.0 } else { 2.0 + v.abs().max(0.0) }
            }),
        ]
    }

    fn ratios(&self) -> [Option<String>; 2] {
        let [p, s] = [0, 1].map(|slot| self.values(self.run.wave(slot)));
        let divide = |p: &[f64], s: &[f64]| p.iter().zip(s).map(|(p, s)| p / s).collect::<Vec<_>>();
        let counts =
            |values: &CellValues, cell: usize| values.crossed[cell] && values.found[cell] > 0.0;
        let ratios = CellValues {
            found: divide(&p.found, &s.found),
            truth: p.truth.as_ref().zip(s.truth.as_ref()).map(|(p, s)| divide(p, s)),
            crossed: (0..p.found.len()).map(|cell| counts(&p, cell) && counts(&s, cell)).collect(),
            unit: String::new(),
        };
        let highest = |cell: usize| match p.found[cell] * self.si > ROCK {
            true => MAX_VP_VS_OF_ROCK,
            false => MAX_VP_VS,
        };
        [
            self.find(&ratios, "Vp/Vs is below √2, a negative Poisson's ratio,", |_, r| {
                SQRT_2 / r
            }),
            self.find(&ratios, "Vp/Vs is higher than in any ground of that Vp", |cell, r| {
                r / highest(cell)
            }),
        ]
    }

    /// A warning of the cells whose `excess`, the factor by which a value breaks its limit, is above 1.
    fn find(
        &self,
        values: &CellValues,
        fault: &str,
        excess: impl Fn(usize, f64) -> f64,
    ) -> Option<String> {
        let is_meant = |cell| values.truth.as_ref().is_some_and(|v| excess(cell, v[cell]) > 1.0);
        let crossed = (0..values.found.len()).filter(|&cell| values.crossed[cell]);
        let of_cell = |cell: usize| excess(cell, values.found[cell]);
        let broken = crossed.filter(|&cell| of_cell(cell) > 1.0 && !is_meant(cell));
        let broken: Vec<usize> = broken.collect();
        let worst = *broken.iter().max_by(|&&a, &&b| of_cell(a).total_cmp(&of_cell(b)))?;
        Some(format!(
            "{fault} in {} that rays cross. The worst is {}{}, at {}. Check the units and the \
             reference model, or try a larger λ.",
            counted(broken.len(), "cell"),
            significant(values.found[worst], 3),
            values.unit,
            place_name(self.run, self.grid.centre(worst)),
        ))
    }
}

/// The greatest Vp at a depth: linear between the entries of [`FASTEST_P`], and level beyond them.
fn fastest_p(depth: f64) -> f64 {
    let rise = |pair: &[[f64; 2]]| {
        let ([top, upper], [bottom, lower]) = (pair[0], pair[1]);
        (lower - upper) * ((depth - top) / (bottom - top)).clamp(0.0, 1.0)
    };
    FASTEST_P[0][1] + FASTEST_P.windows(2).map(rise).sum::<f64>()
}
