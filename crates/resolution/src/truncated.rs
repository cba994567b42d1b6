//! The resolution of a truncated basis: Berryman's (9) and (10), and Nolet's `V Vᵀ`.
//!
//! Either recurrence gives an orthonormal `Z`, and `T = Zᵀ BᵀB Z`. Turning `Z` to the eigenvectors of
//! `T` changes neither `Z Zᵀ` nor `B Z T⁻¹ Zᵀ Bᵀ`. It makes `T` diagonal, ranks the vectors for `V`,
//! and shows those that rounding has brought in from the null space.

use anyhow::Result;
use appraisal::Normal;
use artifact::{Note, Quantity};
use model::InputError;
use nalgebra::DMatrix;
use solvers::{Bidiagonal, Tridiagonal, add_scaled, dot};

use crate::settings::Basis;
use crate::study::Study;

const STEPS: usize = 200;
/// An eigenvalue of `T` below this fraction of the largest is 0.
const NULL: f64 = 1e-13;

/// Unit vectors `v` with the lengths of `B v`, longest first.
type Vectors = Vec<(f64, Vec<f64>)>;

pub(crate) fn run(study: &mut Study) -> Result<()> {
    let (solved, settings) = (study.solved, study.settings);
    let normal = &solved.normal;
    let (room, wanted) =
        (solved.plan.model_vectors() / 2, STEPS.max(settings.vectors.unwrap_or(0)));
    let steps = settings.steps.unwrap_or(wanted.min(room).max(1)).min(normal.columns());
    if steps > room {
        let cause = format!("the memory holds a basis of {room} vectors (--memory sets the limit)");
        return Err(InputError::setting("resolution.steps", cause).into());
    }
    solved.progress.start("building the basis", 1);
    let (vectors, complete) = match settings.basis {
        Basis::Lanczos => by_lanczos(normal, steps, solved.problem.seed),
        Basis::Lsqr => by_lsqr(normal, steps, solved.problem.seed),
    };
    solved.progress.advance(1);

    let size = vectors.len();
    let kept = settings.vectors.unwrap_or(size.div_ceil(5)).min(size);
    let diagonal = |count: usize| {
        let vectors = &vectors[..count];
        (0..normal.columns())
            .map(move |j| vectors.iter().fold(0.0, |sum, (_, v)| sum + v[j] * v[j]))
    };
    let label = format!("Resolution of a truncated basis of {size} vectors");
    study.add_field("truncated_resolution", &label, Quantity::Ratio, diagonal(size));
    let label = format!("Resolution of a truncated basis of {kept} singular vectors");
    study.add_field("svd_resolution", &label, Quantity::Ratio, diagonal(kept));
    let mut of_data = vec![0.0; normal.data.len()];
    for (length, v) in &vectors {
        let image = normal.forward(v);
        of_data.iter_mut().zip(image).for_each(|(sum, u)| *sum += (u / length).powi(2));
    }
    study.result.pick_columns.push(("truncated_data_resolution".into(), of_data));
    for target in study.targets.clone() {
        let own: Vec<f64> =
            vectors.iter().map(|(_, v)| normal.prior[target.column] * v[target.column]).collect();
        let entry = |j: usize| vectors.iter().zip(&own).map(|((_, v), own)| v[j] * own).sum();
        let row = normal.over_prior(&(0..normal.columns()).map(entry).collect::<Vec<_>>());
        study.add_kernel("lanczos_kernel", "Kernel of the truncated basis", target, &row);
    }
    let describes = if complete {
        "They span all that the rays see, so their resolution is that of the pseudo-inverse"
    } else {
        "Their resolution is that of an undamped inversion stopped after as many steps"
    };
    study.note(Note::info(format!(
        "The truncated basis has {size} vectors. {describes}, and not that of the regularised model."
    )));
    Ok(())
}

/// The vectors, and whether they span the rows of `B`.
fn by_lsqr(normal: &Normal, steps: usize, seed: u64) -> (Vectors, bool) {
    let process = Bidiagonal::of(normal.b, normal.data, steps, seed);
    let vectors = process.svd().into_iter().map(|triplet| (triplet.value, triplet.vector));
    (vectors.collect(), process.complete)
}

fn by_lanczos(normal: &Normal, steps: usize, seed: u64) -> (Vectors, bool) {
    let process = Tridiagonal::of(normal.b, normal.data, steps, seed);
    let size = process.basis.len();
    if size == 0 {
        return (Vec::new(), process.complete);
    }
    let entry = |i: usize, j: usize| match i.abs_diff(j) {
        0 => process.diagonal[i],
        1 => process.off_diagonal[i.min(j)],
        _ => 0.0,
    };
    let eigen = DMatrix::from_fn(size, size, entry).symmetric_eigen();
    let least = NULL * eigen.eigenvalues.max();
    let turned = |k: usize| {
        let mut v = vec![0.0; normal.columns()];
        for (z, &part) in process.basis.iter().zip(&eigen.eigenvectors.column(k)) {
            add_scaled(&mut v, part, z);
        }
        // A small eigenvalue has lost twice as many digits as the length of the image has.
        let image = normal.forward(&v);
        (dot(&image, &image).sqrt(), v)
    };
    let mut vectors: Vectors =
        (0..size).filter(|&k| eigen.eigenvalues[k] > least).map(turned).collect();
    vectors.sort_by(|a, b| b.0.total_cmp(&a.0));
    (vectors, process.complete)
}
