//! The diagonal of R by probing.
//!
//! For a probe `v` of random signs, `v_j (R v)_j` is `R_jj` plus the leaks from the probe's other
//! cells, whose mean is 0. Leaks are largest between neighbours, so each probe holds only the cells
//! of one colour, which lie far apart. The colours are probed repeatedly, with new signs, and the
//! scatter of the repeats gives the error.

use std::ops::Range;

use anyhow::Result;
use appraisal::{Draw, SolvedInversion, batches, random};
use artifact::{Note, Quantity};
use model::ModelSpace;
use rand::Rng;
use solvers::{interleave, lane, scale_rows};

use crate::study::Study;
use crate::{exact, pooling};

const MAX_COLOURS: usize = 256;
/// The solutions need be no better than the probing.
const PROBE_TOLERANCE: f64 = 3e-3;
/// The size of a probe's times, beside the residuals, when it is added to the real data.
const NUDGE: f64 = 0.2;

/// The probes: number `k` holds the covered cells of colour `k % colours`.
struct Probes<'a> {
    solved: &'a SolvedInversion<'a>,
    colours: usize,
    colour_of: Vec<usize>,
}

pub(crate) fn run(study: &mut Study) -> Result<()> {
    let solved = study.solved;
    let (space, count) = (solved.space(), study.settings.probes_for(&solved.plan));
    let colours = (1..=MAX_COLOURS.min(count / 2)).rfind(|c| count % c == 0).unwrap_or(1);
    let probes = Probes { solved, colours, colour_of: colouring(space, colours) };
    let (cells, repeats) = (probes.colour_of.len(), (count / colours) as f64);
    let (width, unprobed) = match solved.plan.least_squares || solved.normal.root().is_some() {
        true => (solved.plan.normal_width(), None),
        false => {
            (solved.plan.inversion_width(), solved.invert_data(&[solved.data().to_vec()]).pop())
        }
    };
    let work = |batch: &Range<usize>| {
        let (responses, converged) = match &unprobed {
            None => probes.through_formulas(batch),
            Some(model) => (probes.through_solver(batch, model), true),
        };
        let mut sums = vec![0.0; 2 * cells + 1];
        for (probe, response) in batch.clone().zip(responses) {
            for (j, sign) in probes.signs(probe) {
                let sample = sign * response[j];
                sums[j] += sample;
                sums[cells + j] += sample * sample;
            }
        }
        sums[2 * cells] = f64::from(!converged);
        Ok(sums)
    };
    solved.progress.start("probing the resolution", count as u64);
    let mut means = vec![0.0; 2 * cells + 1];
    solved.in_order(&batches(count, width), work, |batch, sums| {
        solved.progress.advance(batch.len() as u64);
        means.iter_mut().zip(sums).for_each(|(mean, sum)| *mean += sum / repeats);
        Ok(())
    })?;

    let variance = |j: usize| (means[cells + j] - means[j] * means[j]).max(0.0) / (repeats - 1.0);
    let mut variances: Vec<f64> = (0..cells).map(variance).collect();
    pooling::pool(solved, &mut means[..cells], &mut variances);
    let covered = (0..cells).filter(|&j| solved.is_covered(j)).count().max(1);
    let route = if unprobed.is_some() { ", through the solver that made the model" } else { "" };
    study.note(Note::info(format!(
        "The resolution is estimated with {count} probes{route}. Its own error is {:.3} RMS over \
         the covered cells.",
        (variances.iter().sum::<f64>() / covered as f64).sqrt()
    )));
    if means[2 * cells] > 0.0 {
        study.note(Note::warning("The probes did not converge, so the resolution is too low."));
    }
    let diagonal = means[..cells].iter().map(|mean| mean.clamp(0.0, 1.0));
    if study.result.fields.iter().any(|field| field.name == "resolution") {
        let label = "Resolution by probing";
        study.add_field("stochastic_resolution", label, Quantity::Ratio, diagonal);
    } else {
        study.freedom = means[..cells].iter().sum();
        study.add_field("resolution", "Resolution", Quantity::Ratio, diagonal);
        if !study.settings.points.is_empty() {
            exact::add_iterated_kernels(study, "least_squares");
            let instead = "resolution.methods = [\"spike\"]";
            if let Some(note) = solved.warning_of_formulas("A kernel at a point", instead) {
                study.note(note);
            }
        }
        if study.settings.leverage {
            add_leverages(study, count)?;
        }
    }
    let errors = variances.into_iter().map(f64::sqrt);
    study.add_field("resolution_error", "Error of the probing", Quantity::Ratio, errors);
    Ok(())
}

fn add_leverages(study: &mut Study, samples: usize) -> Result<()> {
    let drawn = study.solved.draw(Draw::Predictions, samples)?;
    let leverages = drawn.variances.iter().map(|leverage| leverage.min(1.0)).collect();
    study.result.pick_columns.push(("leverage".into(), leverages));
    study.note(Note::info(format!(
        "The leverages are sampled with {samples} draws. Each is uncertain by about {:.0} %.",
        100.0 * (2.0 / samples as f64).sqrt()
    )));
    if !drawn.converged {
        study.note(Note::warning("The draws did not converge, so the leverages are too low."));
    }
    Ok(())
}

impl Probes<'_> {
    /// The columns of a probe, and their signs.
    fn signs(&self, probe: usize) -> impl Iterator<Item = (usize, f64)> {
        let mut random = random(self.solved.problem.seed, "probes", probe);
        let own = move |&j: &usize| {
            self.colour_of[j] == probe % self.colours && self.solved.is_covered(j)
        };
        (0..self.colour_of.len())
            .filter(own)
            .map(move |j| (j, if random.random() { 1.0 } else { -1.0 }))
    }

    fn vector(&self, probe: usize) -> Vec<f64> {
        let mut v = vec![0.0; self.solved.normal.columns()];
        self.signs(probe).for_each(|(j, sign)| v[j] = sign);
        v
    }

    /// `H⁻¹ BᵀB v` for each probe, and whether all converged.
    fn through_formulas(&self, batch: &Range<usize>) -> (Vec<Vec<f64>>, bool) {
        let normal = &self.solved.normal;
        if normal.root().is_none() {
            let probes = interleave(
                &Vec::from_iter(batch.clone().map(|probe| self.vector(probe))),
                normal.columns(),
            );
            let sides = normal.gram(&probes);
            drop(probes);
            let right_side = |k: usize| lane(&sides, batch.len(), k);
            let found = normal.solve(batch.len(), &right_side, PROBE_TOLERANCE);
            return (found.x, found.converged);
        }
        // Only a diagonal `P` leaves the diagonal of R as it is, so these probes are models.
        let times = |k: usize| {
            let mut model = self.vector(batch.start + k);
            scale_rows(normal.prior, 1, &mut model);
            self.solved.times_of(&model)
        };
        let (models, converged) = self.solved.responses(batch.len(), &times);
        let response =
            |model: Vec<f64>| model.iter().zip(normal.prior).map(|(m, s)| m / s).collect();
        (models.into_iter().map(response).collect(), converged)
    }

    /// How the solver's `model` moves when the times of a probe are added to the data.
    ///
    /// Robust weights and the polynomial of a Krylov solver that stops early depend on the data, so
    /// a probe alone would meet another inversion than the one that made the model.
    fn through_solver(&self, batch: &Range<usize>, model: &[f64]) -> Vec<Vec<f64>> {
        let (solved, normal) = (self.solved, &self.solved.normal);
        let (residuals, parts) =
            (normal.residuals(&normal.over_prior(model)), solved.problem.partition());
        // Data that are fitted exactly, or are all 0, still need a scale.
        let scale =
            parts.dot(&residuals, &residuals).max(1e-4 * parts.dot(normal.data, normal.data));
        let scale = if scale > 0.0 { NUDGE * scale.sqrt() } else { 1.0 };
        let nudged = |probe: usize| {
            let v = self.vector(probe);
            let weighted = normal.forward(&v);
            let size = Some(scale / parts.dot(&weighted, &weighted).sqrt())
                .filter(|size| size.is_finite());
            let (size, times) = (size.unwrap_or(1.0), solved.times_of(&normal.times_prior(&v)));
            (size, solved.data().iter().zip(times).map(|(t, probe)| t + size * probe).collect())
        };
        let (sizes, data): (Vec<f64>, Vec<Vec<f64>>) = batch.clone().map(nudged).unzip();
        let response = |(moved, size): (Vec<f64>, f64)| {
            let change: Vec<f64> = moved.iter().zip(model).map(|(a, b)| (a - b) / size).collect();
            normal.over_prior(&change)
        };
        solved.invert_data(&data).into_iter().zip(sizes).map(response).collect()
    }
}

/// A colour for each slowness column: `(i + a j + b k) mod colours`, with the `a` and `b` that keep
/// cells of one colour farthest apart.
pub(crate) fn colouring(space: &ModelSpace, colours: usize) -> Vec<usize> {
    let Some(grid) = &space.grid else {
        return space.slowness_columns().map(|j| j % colours).collect();
    };
    let reach = grid.shape().map(|count| (count as isize - 1).min(colours.isqrt() as isize + 2));
    let mut offsets = Vec::new();
    for k in 0..=reach[2] {
        for j in -reach[1]..=reach[1] {
            offsets
                .extend((-reach[0]..=reach[0]).map(|i| [i, j, k]).filter(|step| *step != [0; 3]));
        }
    }
    let length = |step: &[isize; 3]| step.iter().map(|x| x * x).sum::<isize>();
    offsets.sort_by_key(length);
    let nearest_twin = |&(a, b): &(usize, usize)| {
        let is_twin =
            |[i, j, k]: &&[isize; 3]| (i + a as isize * j + b as isize * k) % colours as isize == 0;
        offsets.iter().find(is_twin).map_or(isize::MAX, length)
    };
    let candidates = (0..colours).flat_map(|a| (0..colours).map(move |b| (a, b)));
    let (a, b) = candidates.max_by_key(nearest_twin).unwrap_or_default();
    let colour = |column: usize| {
        let [i, j, k] = grid.indices(space.cell_of(column));
        (i + a * j + b * k + space.slot_of(column) * (colours / 2)) % colours
    };
    space.slowness_columns().map(colour).collect()
}
