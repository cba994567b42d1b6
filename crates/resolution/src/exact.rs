//! `R = H⁻¹ BᵀB` in full, from the dense inverse.

use anyhow::Result;
use appraisal::{BLOCK, Columns, Inverse};
use artifact::{Note, Quantity};
use solvers::dot;

use crate::cells::{CellBox, Moment, Target};
use crate::study::Study;

const KERNEL_TOLERANCE: f64 = 1e-6;

pub(crate) fn run(study: &mut Study) -> Result<()> {
    let solved = study.solved;
    let (normal, space) = (&solved.normal, solved.space());
    let inverse = Inverse::new(normal, solved.progress)?;

    // The cells come first among the packed columns.
    let cells =
        &inverse.columns[..inverse.columns.partition_point(|&j| j < space.slowness_columns().end)];
    let blocks: Vec<(usize, f64, CellBox)> = (space.grid.iter())
        .flat_map(|grid| {
            let of_column = |&j: &usize| {
                (space.slot_of(j), normal.prior[j], CellBox::of(grid, space.cell_of(j)))
            };
            cells.iter().map(of_column)
        })
        .collect();
    let without_rays = cells.partition_point(|&j| !solved.is_covered(j));
    let moments_of = |columns: &Columns| {
        let own = blocks.get(columns.first..).unwrap_or_default();
        let mut moments = [Moment::default(); BLOCK];
        for (r, (phase, prior, block)) in columns.r.iter().zip(&blocks).skip(without_rays) {
            for ((moment, r), (own_phase, _, own)) in moments.iter_mut().zip(r).zip(own) {
                if phase == own_phase && *r != 0.0 {
                    moment.add(own.centre, block, r / prior);
                }
            }
        }
        moments
    };
    let (variances, moments) = inverse.scan(moments_of, solved.progress);
    study.freedom = variances.freedom;
    study.add_field("resolution", "Resolution", Quantity::Ratio, inverse.resolution());
    if let Some(grid) = &space.grid {
        let moments = inverse.unpack(&moments, Moment::default());
        let spread = moments.iter().map(|moment| moment.width(grid));
        study.add_field("spread", "Width of the kernel", Quantity::Length, spread);
    }
    study.result.pick_columns.push(("leverage".into(), inverse.leverages()));
    for target in study.targets.clone() {
        add_kernels(study, "exact", target, |g| inverse.solve(g));
    }
    if variances.singular {
        study.note(Note::info(
            "The rays and the regularisation leave part of the model free. The resolution is that \
             of the model of least norm.",
        ));
    }
    if let Some(note) = solved.warning_of_formulas("exact", "resolution.methods = [\"stochastic\"]")
    {
        study.note(note);
    }
    solved.store.put(&solved.variances_recipe, variances)?;
    Ok(())
}

/// The exact resolution under a prior that is an operator, from its posterior.
pub(crate) fn of_posterior(study: &mut Study) -> Result<()> {
    let posterior = study.solved.posterior(None)?;
    study.freedom = posterior.leverages.iter().sum();
    study.add_field("resolution", "Resolution", Quantity::Ratio, posterior.resolution.clone());
    study.result.pick_columns.push(("leverage".into(), posterior.leverages.clone()));
    if !study.settings.points.is_empty() {
        add_iterated_kernels(study, "exact");
    }
    Ok(())
}

/// Adds the row and the column of R at each target, from iterative solutions of the normal equations.
pub(crate) fn add_iterated_kernels(study: &mut Study, method: &str) {
    let normal = &study.solved.normal;
    let solve = |g: &[f64]| normal.solve(1, &|_| g.to_vec(), KERNEL_TOLERANCE).x.concat();
    for target in study.targets.clone() {
        add_kernels(study, method, target, solve);
    }
}

/// Adds a row and a column of R, given a way to apply `H⁻¹`.
///
/// For the model `P x`, the resolution matrix is `P H⁻¹ BᵀB P⁻¹`.
fn add_kernels(
    study: &mut Study,
    method: &str,
    target: Target,
    solve: impl Fn(&[f64]) -> Vec<f64>,
) {
    let normal = &study.solved.normal;
    let mut unit = vec![0.0; normal.columns()];
    unit[target.column] = 1.0;
    let mut image = normal.times_prior(&unit);
    normal.root().inspect(|root| root.adjoint(1, &unit, &mut image));
    let h = solve(&image);
    let row = normal.gram(&h);
    let in_model = match normal.root() {
        Some(_) => study.solved.back_projection(&normal.forward(&h)),
        None => normal.over_prior(&row),
    };
    let deviation = study.noise_level() * dot(&h, &row).max(0.0).sqrt();
    let average = study.solved.problem.partition().dot(&normal.forward(&h), normal.data);
    let name = format!("{method}_kernel");
    let kernel = study.add_kernel(&name, "Averaging kernel", target, &in_model);
    (kernel.average, kernel.deviation) = (Some(average), Some(deviation));
    let response = normal.times_prior(&solve(&normal.gram(&normal.over_prior(&unit))));
    study.add_kernel(&format!("{method}_response"), "Response to one cell", target, &response);
}
