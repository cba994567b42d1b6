//! Palettes. Each is laid out in Oklab with even steps of lightness, so that equal steps of
//! value look equal.

use std::sync::LazyLock;

use crate::pen::Rgb;

/// The number of colours in a palette. Each has a faded twin, and with the blank they fit in a byte.
pub const LEVELS: u8 = 127;
pub(crate) const BLANK: u8 = 2 * LEVELS;

/// A run of colours.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Palette {
    /// Red through white to blue, for values about zero.
    RedToBlue,
    /// Blue through white to red, for values about zero.
    BlueToRed,
    /// Red through yellow and green to blue.
    Spectral,
    /// Blue through green and yellow to red.
    ReversedSpectral,
    /// Pale to dark blue-green.
    BlueGreen,
    /// Pale to dark purple.
    Purple,
}

impl Palette {
    /// Every palette, in the order of their discriminants.
    pub const ALL: [Self; 6] = [
        Self::RedToBlue,
        Self::BlueToRed,
        Self::Spectral,
        Self::ReversedSpectral,
        Self::BlueGreen,
        Self::Purple,
    ];

    /// The sRGB of each level, then of each level faded, then of the blank.
    pub fn table(self) -> &'static [Rgb] {
        static TABLES: LazyLock<[Vec<Rgb>; 6]> = LazyLock::new(|| Palette::ALL.map(Palette::mix));
        &TABLES[self as usize]
    }

    fn mix(self) -> Vec<Rgb> {
        const GREY: f64 = 221.0;
        const LEFT_BY_FADING: f64 = 0.13;
        let level = |level| srgb(self.oklab(f64::from(level) / f64::from(LEVELS - 1)));
        let fade =
            |channel: u8| (GREY + LEFT_BY_FADING * (f64::from(channel) - GREY)).round() as u8;
        let faded = (0..LEVELS).map(level).map(|colour| colour.map(fade));
        (0..LEVELS).map(level).chain(faded).chain([[255; 3]]).collect()
    }

    /// The colour at a fraction of the way, between evenly spaced stops of lightness, chroma and hue.
    fn oklab(self, fraction: f64) -> [f64; 3] {
        #[rustfmt::skip]
        let stops: &[[f64; 3]] = match self {
            Self::BlueToRed => return Self::RedToBlue.oklab(1.0 - fraction),
            Self::ReversedSpectral => return Self::Spectral.oklab(1.0 - fraction),
            Self::RedToBlue => &[
                [0.40, 0.145, 22.0], [0.595, 0.170, 33.0], [0.79, 0.105, 50.0], [0.985, 0.0, 0.0],
                [0.79, 0.085, 235.0], [0.595, 0.130, 248.0], [0.40, 0.125, 260.0],
            ],
            Self::Spectral => &[
                [0.42, 0.150, 27.0], [0.59, 0.150, 48.0], [0.76, 0.130, 82.0], [0.93, 0.075, 125.0],
                [0.76, 0.095, 200.0], [0.59, 0.120, 240.0], [0.42, 0.140, 265.0],
            ],
            Self::BlueGreen => &[
                [0.98, 0.025, 105.0], [0.81, 0.110, 150.0], [0.64, 0.100, 195.0],
                [0.47, 0.100, 243.0], [0.30, 0.100, 275.0],
            ],
            Self::Purple => &[
                [0.98, 0.025, 95.0], [0.81, 0.115, 62.0], [0.64, 0.160, 15.0],
                [0.47, 0.155, 335.0], [0.30, 0.115, 300.0],
            ],
        };
        let along = fraction * (stops.len() - 1) as f64;
        let index = (along as usize).min(stops.len() - 2);
        let [from, to] = [stops[index], stops[index + 1]].map(|[lightness, chroma, hue]| {
            let (sin, cos) = hue.to_radians().sin_cos();
            [lightness, chroma * cos, chroma * sin]
        });
        [0, 1, 2].map(|i| from[i] + (along - index as f64) * (to[i] - from[i]))
    }
}

/// From Oklab, by the matrices of its definition (Ottosson 2020).
fn srgb([lightness, a, b]: [f64; 3]) -> Rgb {
    let cones = [[0.39633778, 0.21580376], [-0.10556135, -0.06385417], [-0.08948418, -1.29148555]]
        .map(|[p, q]| (lightness + p * a + q * b).powi(3));
    let mixes = [
        [4.07674166, -3.30771159, 0.23096993],
        [-1.268438, 2.6097574, -0.3413194],
        [-0.00419609, -0.70341861, 1.7076147],
    ];
    mixes.map(|mix| {
        let light = (0..3).map(|i| mix[i] * cones[i]).sum::<f64>().clamp(0.0, 1.0);
        let coded =
            if light < 0.0031308 { 12.92 * light } else { 1.055 * light.powf(1.0 / 2.4) - 0.055 };
        (255.0 * coded).round() as u8
    })
}
