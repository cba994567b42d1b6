//! The variance of each mode.
//!
//! A Matérn field of smoothness ν in d dimensions has the spectrum `σ² N / (1 + |l k|²)^(ν + d/2)`
//! (Whittle 1954). `N` is that of the continuum, so the spacing of the nodes does not enter.

use std::f64::consts::PI;

use artifact::Scales;

use super::spectral::Spectral;

/// The deviation of the 1-D part of Vp/Vs over that of Vp.
const RATIO_PROFILE: f64 = 0.3;

/// The variances of a field of variance 1. With `fourth`, the square of `l k` along one more axis, they
/// are right up to a factor.
pub(super) fn variances(
    spectral: &Spectral,
    [horizontal, vertical]: [f64; 2],
    fourth: Option<f64>,
) -> Vec<f64> {
    let [x, y, z] = spectral.modes();
    let axes = [(x, horizontal), (y, horizontal), (z, vertical)];
    let lengths = axes.iter().filter(|(modes, _)| modes.values.len() > 1).map(|axis| axis.1);
    let dimensions = lengths.clone().count();
    // With ν = 1/2, the correlation is exp(-r / l).
    let norm = [1.0, 2.0, 2.0 * PI, 8.0 * PI][dimensions] * lengths.product::<f64>();
    let power = dimensions as i32 + 1 + i32::from(fourth.is_some());
    let mut field = Vec::with_capacity(x.values.len() * y.values.len() * z.values.len());
    for kz in &z.values {
        let rest = 1.0 + fourth.unwrap_or(0.0) + vertical * vertical * kz;
        for j in 0..y.values.len() {
            field.extend(x.values.iter().enumerate().map(|(i, kx)| {
                let ky = spectral.along_y(i).values[j];
                norm / (rest + horizontal * horizontal * ky + horizontal * horizontal * kx)
                    .sqrt()
                    .powi(power)
            }));
        }
    }
    field
}

/// The deviation of each mode of the first phase, and of Vp/Vs. `layering` is the correlation length
/// of the 1-D part, which is all that the mean of a depth has unless the field `has_means`.
pub(super) fn deviations(
    spectral: &Spectral,
    scales: &Scales,
    layering: f64,
    has_means: bool,
) -> [Vec<f64>; 2] {
    let [x, y, z] = spectral.modes();
    let field = variances(spectral, [scales.horizontal, scales.vertical], None);
    // The 1-D part has ν = 3/2, and adds to the modes that are level on the map.
    let of_profile = |kz: f64| {
        let norm = if z.values.len() > 1 { 4.0 * layering } else { 1.0 };
        x.length * y.length * norm / (1.0 + layering * layering * kz).powi(2)
    };
    let layer = x.values.len() * y.values.len();
    [(scales.amplitude, scales.profile), (scales.vp_vs, RATIO_PROFILE * scales.profile)].map(
        |(amplitude, profile)| {
            let mut variances: Vec<f64> =
                field.iter().map(|part| amplitude.powi(2) * part).collect();
            for (level, &kz) in variances.iter_mut().step_by(layer).zip(&z.values) {
                *level = f64::from(has_means) * *level + profile * profile * of_profile(kz);
            }
            variances.into_iter().map(f64::sqrt).collect()
        },
    )
}
