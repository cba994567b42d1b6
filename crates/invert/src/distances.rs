//! How far a model lies from the truth.

/// `d1`, `d2` and `d3` of Lees and Crosson (4.2), and `d_mod` and `d_dat` of Dobróka and Szegedi
/// (23, 24).
///
/// `truth` and `model` are perturbations of `reference_slowness`; further columns of `model` are
/// passed over, as are cells with no reference slowness. `d1` and `d2` are not finite for a flat model.
pub fn distances(
    truth: &[f64],
    model: &[f64],
    reference_slowness: &[f64],
    observed: &[f64],
    predicted: &[f64],
) -> [(&'static str, f64); 5] {
    let model = &model[..truth.len()];
    let errors = truth.iter().zip(model).map(|(truth, model)| (truth - model).abs());
    let size: f64 = model.iter().map(|model| model.abs()).sum();
    let slowness = truth.iter().zip(reference_slowness).map(|(truth, reference)| truth + reference);
    let residuals =
        observed.iter().zip(predicted).map(|(observed, predicted)| observed - predicted);
    [
        ("d1", d1(truth, model, &vec![1.0; truth.len()])),
        ("d2", errors.clone().sum::<f64>() / size),
        ("d3", errors.clone().fold(0.0, f64::max)),
        ("d_mod", relative_rms(errors.zip(slowness))),
        ("d_dat", relative_rms(residuals.zip(observed.iter().copied()))),
    ]
}

/// The norm of the error of the model `x · scales`, over that of its departure from its own mean.
pub(crate) fn d1(truth: &[f64], x: &[f64], scales: &[f64]) -> f64 {
    let cells = [truth, &x[..truth.len()], &scales[..truth.len()]];
    let mean = sum_of(cells, |_, model| model) / truth.len() as f64;
    let error = sum_of(cells, |truth, model| (truth - model).powi(2));
    (error / sum_of(cells, |_, model| (model - mean).powi(2))).sqrt()
}

/// Eight sums run side by side, since the history takes `d1` at every iteration.
fn sum_of(cells: [&[f64]; 3], term: impl Fn(f64, f64) -> f64) -> f64 {
    let [truth, x, scales] = cells.map(<[f64]>::as_chunks::<8>);
    let mut sums = [0.0; 8];
    for ((truth, x), scales) in truth.0.iter().zip(x.0).zip(scales.0) {
        (0..8).for_each(|i| sums[i] += term(truth[i], x[i] * scales[i]));
    }
    let rest = (0..truth.1.len()).map(|i| term(truth.1[i], x.1[i] * scales.1[i]));
    sums.into_iter().chain(rest).sum()
}

fn relative_rms(pairs: impl Iterator<Item = (f64, f64)> + Clone) -> f64 {
    let fractions = pairs.filter(|&(_, of)| of.is_normal()).map(|(error, of)| (error / of).powi(2));
    (fractions.clone().sum::<f64>() / fractions.count() as f64).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_distance_follows_its_formula() {
        let found =
            distances(&[1.0, -1.0], &[2.0, -4.0, 99.0], &[4.0, 7.0], &[2.0, 5.0], &[1.0, 5.0]);
        let expected = [10.0 / 18.0, 4.0 / 9.0, 9.0, (0.04 + 0.25) / 2.0, 0.125].map(f64::sqrt);
        for ((name, found), expected) in found.into_iter().zip(expected) {
            assert!((found - expected).abs() < 1e-15, "{name} is {found}, not {expected}");
        }
    }
}
