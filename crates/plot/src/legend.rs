//! The names of lines and marks. They stand below the axes, where they can hide nothing.

use crate::drawing::Drawing;
use crate::pen::{Mark, Pen};
use crate::text::{Anchor, Font};

/// The room for a line or a mark before its name.
const SIGN: f64 = 24.0;

/// The names of lines and marks, each beside a sample.
#[derive(Debug, Default)]
pub struct Legend(Vec<(String, Pen, Option<Mark>)>);

impl Legend {
    /// Adds an entry: a mark, or else a line.
    pub fn add(&mut self, label: &str, pen: Pen, mark: Option<Mark>) {
        self.0.push((label.into(), pen, mark));
    }

    /// The entries, in as many rows as this width needs.
    pub(crate) fn drawn(&self, width: f64) -> Drawing {
        let (mut rows, mut x) = (Drawing::new(width, 0.0), f64::INFINITY);
        for (label, pen, mark) in &self.0 {
            let label = Font::TICK.fit(label, width - SIGN - 4.0);
            let length = SIGN + Font::TICK.width(&label);
            if x + length > width - 4.0 {
                (x, rows.height) = (0.0, rows.height + 17.0);
            }
            let y = rows.height - 4.0;
            match mark {
                Some(mark) => rows.marks(&[[x + 13.0, y]], *mark, *pen),
                None => rows.lines([[[x, y], [x + SIGN - 5.0, y]]], *pen),
            }
            rows.text([x + SIGN, rows.height], &label, Font::TICK, Anchor::Start);
            x += length + 12.0;
        }
        rows
    }
}
