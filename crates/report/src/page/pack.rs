//! The values of a million cells in a few megabytes of text. assets/cells.js unpacks them.
//!
//! Values are rounded in decimal, so the digits that the viewer shows are those of model.csv.

use std::io::Write;

use base64::Engine;
use flate2::Compression;
use flate2::write::ZlibEncoder;
use model::statistics::quantiles;
use serde::Serialize;

use crate::sampling::sample;

/// Values as decimal floating-point numbers.
///
/// With `u = 10^(digits - 1)`, the value `m · 10^(exponent + k)` has the code `m + 9 u k`, where
/// `m < 10 u`, and `m ≥ u` unless `k = 0`. Codes rise with their values, so those of neighbouring
/// cells differ little, and it is the differences that are stored: the sign in the lowest bit,
/// and all lowest bytes first.
#[derive(Serialize)]
pub(super) struct Packed {
    digits: i32,
    exponent: i32,
    data: String,
}

/// The code of a cell that has no value.
const NONE: i32 = i32::MIN;

impl Packed {
    /// Keeps up to 6 significant `digits`. Values under a hundredth of the field's larger ones
    /// keep the decimals of that hundredth.
    pub(super) fn rounded(values: &[f64], digits: i32) -> Self {
        let sample = sample(values.len(), 20_000).map(|cell| values[cell].abs());
        let [large] = quantiles(sample.filter(|&size| size > 0.0), [0.9]).unwrap_or([1e-6]);
        let exponent = (large.log10().floor() as i32 - 2 - (digits - 1)).clamp(-300, 300);
        Self::new(values, digits, exponent)
    }

    /// Keeps every count below a thousand million.
    pub(super) fn whole(values: &[f64]) -> Self {
        Self::new(values, 9, 0)
    }

    fn new(values: &[f64], digits: i32, exponent: i32) -> Self {
        let (unit, per_step) = (10f64.powi(digits - 1), 10f64.powi(-exponent));
        let code = |value: f64| {
            let (mut mantissa, mut code) = (value.abs() * per_step, 0.0);
            if !mantissa.is_finite() {
                return NONE;
            }
            while mantissa >= 10.0 * unit {
                (mantissa, code) = (mantissa / 10.0, code + 9.0 * unit);
            }
            (code + mantissa + 0.5) as i32 * if value < 0.0 { -1 } else { 1 }
        };
        let (mut planes, mut last) = (vec![0; 4 * values.len()], 0i32);
        for (cell, code) in values.iter().map(|&value| code(value)).enumerate() {
            let step = code.wrapping_sub(last);
            for (plane, byte) in ((step << 1) ^ (step >> 31)).to_le_bytes().into_iter().enumerate()
            {
                planes[plane * values.len() + cell] = byte;
            }
            last = code;
        }
        Self { digits, exponent, data: deflated(&planes) }
    }

    pub(super) fn bytes(&self) -> usize {
        self.data.len()
    }
}

/// Bytes in zlib's format, which browsers can inflate, as base 64.
pub(super) fn deflated(bytes: &[u8]) -> String {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::new(2));
    let bytes = encoder.write_all(bytes).and_then(|()| encoder.finish());
    base64::engine::general_purpose::STANDARD.encode(bytes.expect("a vector takes every byte"))
}
