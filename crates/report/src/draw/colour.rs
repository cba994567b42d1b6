//! Colour scales. Each is laid out in Oklab with even steps of lightness, so that equal steps of
//! value look equal.

use std::sync::LazyLock;

use super::{Anchor, Drawing, Font, Pen, Raster, Scale};

/// The colours of a palette. Each has a faded twin, and with the blank they fit in a byte.
pub(super) const LEVELS: u8 = 127;
pub(super) const BLANK: u8 = 2 * LEVELS;

/// A run of colours.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Palette {
    /// Red through white to blue, for changes of velocity.
    RedToBlue,
    /// Its reverse, for changes of slowness, so that slow is red in both.
    BlueToRed,
    /// Red through yellow and green to blue, for velocity.
    SlowToFast,
    /// Its reverse, for Vp/Vs.
    FastToSlow,
    /// Pale to dark blue-green, for what is good to have more of.
    Amount,
    /// Pale to dark purple, for errors.
    Doubt,
}

/// A palette spread over an axis.
#[derive(Debug, Clone)]
pub(crate) struct Colours {
    pub(crate) palette: Palette,
    pub(crate) scale: Scale,
    /// Whether some values lie below and above the ends.
    pub(crate) exceeded: [bool; 2],
}

impl Palette {
    pub(crate) const ALL: [Self; 6] = [
        Self::RedToBlue,
        Self::BlueToRed,
        Self::SlowToFast,
        Self::FastToSlow,
        Self::Amount,
        Self::Doubt,
    ];

    /// The sRGB of each level, then of each level faded, then of the blank.
    pub(crate) fn table(self) -> &'static [[u8; 3]] {
        static TABLES: LazyLock<[Vec<[u8; 3]>; 6]> =
            LazyLock::new(|| Palette::ALL.map(Palette::mix));
        &TABLES[self as usize]
    }

    pub(super) fn css(self, index: u8) -> String {
        let [r, g, b] = self.table()[usize::from(index)];
        format!("#{r:02x}{g:02x}{b:02x}")
    }

    fn mix(self) -> Vec<[u8; 3]> {
        const GREY: f64 = 221.0;
        const LEFT_BY_FADING: f64 = 0.13;
        let level = |level| srgb(self.oklab(f64::from(level) / f64::from(LEVELS - 1)));
        let fade =
            |channel: u8| (GREY + LEFT_BY_FADING * (f64::from(channel) - GREY)).round() as u8;
        let faded = (0..LEVELS).map(level).map(|colour| colour.map(fade));
        (0..LEVELS).map(level).chain(faded).chain([[255; 3]]).collect()
    }

    /// The colour at a share of the way, between evenly spaced stops of lightness, chroma and hue.
    fn oklab(self, share: f64) -> [f64; 3] {
        #[rustfmt::skip]
        let stops: &[[f64; 3]] = match self {
            Self::BlueToRed => return Self::RedToBlue.oklab(1.0 - share),
            Self::FastToSlow => return Self::SlowToFast.oklab(1.0 - share),
            Self::RedToBlue => &[
                [0.40, 0.145, 22.0], [0.595, 0.170, 33.0], [0.79, 0.105, 50.0], [0.985, 0.0, 0.0],
                [0.79, 0.085, 235.0], [0.595, 0.130, 248.0], [0.40, 0.125, 260.0],
            ],
            Self::SlowToFast => &[
                [0.42, 0.150, 27.0], [0.59, 0.150, 48.0], [0.76, 0.130, 82.0], [0.93, 0.075, 125.0],
                [0.76, 0.095, 200.0], [0.59, 0.120, 240.0], [0.42, 0.140, 265.0],
            ],
            Self::Amount => &[
                [0.98, 0.025, 105.0], [0.81, 0.110, 150.0], [0.64, 0.100, 195.0],
                [0.47, 0.100, 243.0], [0.30, 0.100, 275.0],
            ],
            Self::Doubt => &[
                [0.98, 0.025, 95.0], [0.81, 0.115, 62.0], [0.64, 0.160, 15.0],
                [0.47, 0.155, 335.0], [0.30, 0.115, 300.0],
            ],
        };
        let along = share * (stops.len() - 1) as f64;
        let index = (along as usize).min(stops.len() - 2);
        let [from, to] = [stops[index], stops[index + 1]].map(|[lightness, chroma, hue]| {
            let (sin, cos) = hue.to_radians().sin_cos();
            [lightness, chroma * cos, chroma * sin]
        });
        [0, 1, 2].map(|i| from[i] + (along - index as f64) * (to[i] - from[i]))
    }
}

/// From Oklab, by the matrices of its definition (Ottosson 2020).
fn srgb([lightness, a, b]: [f64; 3]) -> [u8; 3] {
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

impl Colours {
    pub(crate) fn new(palette: Palette, scale: Scale) -> Self {
        Self { palette, scale, exceeded: [false; 2] }
    }

    /// Notes whether values lie beyond the ends, so that the bar can say so.
    pub(crate) fn showing(mut self, values: impl IntoIterator<Item = f64>) -> Self {
        let shown = values.into_iter().filter(|&value| !self.is_blank(value));
        if let Some([low, high]) = super::extent(shown) {
            let half_a_level = 0.5 / f64::from(LEVELS);
            self.exceeded[0] |= self.scale.share(low) < -half_a_level;
            self.exceeded[1] |= self.scale.share(high) > 1.0 + half_a_level;
        }
        self
    }

    fn is_blank(&self, value: f64) -> bool {
        !value.is_finite() || (value <= 0.0 && self.scale.is_logarithmic())
    }

    /// The place of a value's colour in the palette's table.
    pub(crate) fn index(&self, value: f64, faded: bool) -> u8 {
        if self.is_blank(value) {
            return BLANK;
        }
        let level = (self.scale.share(value).clamp(0.0, 1.0) * f64::from(LEVELS - 1)).round() as u8;
        level + LEVELS * u8::from(faded)
    }

    /// A horizontal colour bar. An end is pointed if values lie beyond it.
    pub(crate) fn bar(&self, room: f64) -> Drawing {
        let width = room.min(super::HALF);
        let (length, top, bottom) = (width - 76.0, 6.0, 16.0);
        let (left, right) = (0.5 * (width - length), 0.5 * (width + length));
        let label = Font::LABEL.wrap(&self.scale.label, width - 8.0);
        let mut bar = Drawing::new(width, bottom + 26.0 + 15.0 * label.len() as f64);
        let levels =
            Raster { palette: self.palette, width: LEVELS.into(), pixels: (0..LEVELS).collect() };
        bar.image([left, top], [length, bottom - top], &levels.encoded());

        let mut outline = Vec::new();
        for (side, x, reach, level) in [(0, left, -9.0, 0), (1, right, 9.0, LEVELS - 1)] {
            let tip = if self.exceeded[side] { x + reach } else { x };
            let mut end = [[x, top], [tip, 0.5 * (top + bottom)], [x, bottom]];
            bar.fill(end, &self.palette.css(level), 1.0);
            if side == 1 {
                end.reverse();
            }
            outline.extend(end);
        }
        outline.push([left, top]);
        let mut lines = vec![outline];
        for (value, text) in self.scale.ticks_across(length) {
            let x = left + length * self.scale.share(value);
            lines.push(vec![[x, bottom], [x, bottom + 3.5]]);
            bar.text([x, bottom + 15.5], &text, Font::TICK, Anchor::Middle);
        }
        bar.lines(lines, Pen::INK.wide(0.7));
        for (row, line) in label.iter().enumerate() {
            let at = [0.5 * width, bottom + 31.0 + 15.0 * row as f64];
            bar.text(at, line, Font::LABEL, Anchor::Middle);
        }
        bar
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// CIE L*, which owes nothing to Oklab.
    fn lightness(colour: [u8; 3]) -> f64 {
        let [r, g, b] =
            colour.map(|channel| ((f64::from(channel) / 255.0 + 0.055) / 1.055).powf(2.4));
        116.0 * (0.2126 * r + 0.7152 * g + 0.0722 * b).cbrt() - 16.0
    }

    #[test]
    fn lightness_changes_evenly_along_each_arm_of_each_palette() {
        for palette in Palette::ALL {
            let samples = palette.table()[..LEVELS.into()].iter().step_by(9);
            let levels: Vec<f64> = samples.map(|&colour| lightness(colour)).collect();
            let steps: Vec<f64> = levels.windows(2).map(|pair| pair[1] - pair[0]).collect();
            for arm in steps.chunks(7) {
                let mean = arm.iter().sum::<f64>() / 7.0;
                assert!(
                    arm.iter().all(|step| (step / mean - 1.0).abs() < 0.25),
                    "{palette:?} {arm:?}"
                );
            }
        }
    }

    #[test]
    fn slow_is_red_and_no_change_is_white() {
        let colour = |palette: Palette, value| {
            let colours = Colours::new(palette, Scale::between("", [-5.0, 5.0]));
            palette.table()[usize::from(colours.index(value, false))]
        };
        for (palette, slow) in
            [(Palette::RedToBlue, -9.0), (Palette::BlueToRed, 9.0), (Palette::SlowToFast, -9.0)]
        {
            let [red, green, blue] = colour(palette, slow);
            assert!(red / 3 > green.max(blue));
        }
        assert_eq!(colour(Palette::RedToBlue, 0.0), [250; 3]);
    }
}
