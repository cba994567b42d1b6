//! A palette spread over an axis, and its colour bar.

use crate::drawing::{Drawing, HALF};
use crate::gather::extent;
use crate::palette::{BLANK, LEVELS, Palette};
use crate::pen::{Pen, Rgb};
use crate::raster::Raster;
use crate::scale::Scale;
use crate::text::{Anchor, Font};

/// A palette spread over an axis.
#[derive(Debug, Clone)]
pub struct Colours {
    /// The colours, from the start of the axis to its end.
    pub palette: Palette,
    /// The axis, whose label is that of the colour bar.
    pub scale: Scale,
    /// Whether some values lie below and above the ends.
    pub exceeded: [bool; 2],
}

impl Colours {
    /// Colours with no value beyond their ends.
    pub fn new(palette: Palette, scale: Scale) -> Self {
        Self { palette, scale, exceeded: [false; 2] }
    }

    /// Notes whether values lie beyond the ends, so that the bar can say so.
    pub fn showing(mut self, values: impl IntoIterator<Item = f64>) -> Self {
        let shown = values.into_iter().filter(|&value| !self.is_blank(value));
        if let Some([low, high]) = extent(shown) {
            let half_a_level = 0.5 / f64::from(LEVELS);
            self.exceeded[0] |= self.scale.fraction(low) < -half_a_level;
            self.exceeded[1] |= self.scale.fraction(high) > 1.0 + half_a_level;
        }
        self
    }

    fn is_blank(&self, value: f64) -> bool {
        !value.is_finite() || (value <= 0.0 && self.scale.is_logarithmic())
    }

    /// The place of a value's colour in the palette's table.
    pub fn index(&self, value: f64, faded: bool) -> u8 {
        if self.is_blank(value) {
            return BLANK;
        }
        let level =
            (self.scale.fraction(value).clamp(0.0, 1.0) * f64::from(LEVELS - 1)).round() as u8;
        level + LEVELS * u8::from(faded)
    }

    pub(crate) fn of(&self, value: f64) -> Rgb {
        self.palette.table()[usize::from(self.index(value, false))]
    }

    /// A horizontal colour bar. An end is pointed if values lie beyond it.
    pub fn bar(&self, room: f64) -> Drawing {
        let width = room.min(HALF);
        let (length, top, bottom) = (width - 76.0, 6.0, 16.0);
        let (left, right) = (0.5 * (width - length), 0.5 * (width + length));
        let label = Font::LABEL.wrap(&self.scale.label, width - 8.0);
        let mut bar = Drawing::new(width, bottom + 26.0 + 15.0 * label.len() as f64);
        let levels = Raster::new(self.palette, LEVELS.into(), (0..LEVELS).collect());
        bar.image([left, top], [length, bottom - top], levels);

        let mut outline = Vec::new();
        for (side, x, reach, level) in [(0, left, -9.0, 0), (1, right, 9.0, LEVELS - 1)] {
            let tip = if self.exceeded[side] { x + reach } else { x };
            let mut end = [[x, top], [tip, 0.5 * (top + bottom)], [x, bottom]];
            bar.fill(&end, self.palette.table()[usize::from(level)], 1.0);
            if side == 1 {
                end.reverse();
            }
            outline.extend(end);
        }
        outline.push([left, top]);
        let mut lines = vec![outline];
        for (value, text) in self.scale.ticks_across(length) {
            let x = left + length * self.scale.fraction(value);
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
