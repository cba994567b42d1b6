//! What a drawing consists of, and what each file format must therefore render.

use crate::pen::{Pen, Rgb};
use crate::raster::Raster;
use crate::text::{Anchor, Font};

/// A position, or a size: right and down from the top left corner.
pub type At = [f64; 2];

#[derive(Debug)]
pub(crate) enum Element {
    Shape(Shape),
    Text(Text),
    Image(Image),
}

/// A path that is filled, stroked, or both.
#[derive(Debug, Default)]
pub(crate) struct Shape {
    pub(crate) steps: Vec<Step>,
    /// The colour and the opacity.
    pub(crate) fill: Option<(Rgb, f64)>,
    /// Whether only what lies inside an odd number of rings is filled.
    pub(crate) even_odd: bool,
    pub(crate) stroke: Option<Pen>,
    /// Without round joins, corners are mitred.
    pub(crate) round_joins: bool,
    pub(crate) round_caps: bool,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Step {
    Move(At),
    Line(At),
    Close,
    /// A line of next to no length, which round caps turn into a dot.
    Dot(At),
    /// A centre and a radius.
    Circle(At, f64),
}

/// One line of text.
#[derive(Debug)]
pub(crate) struct Text {
    pub(crate) letters: String,
    pub(crate) font: Font,
    pub(crate) anchor: Anchor,
    pub(crate) at: At,
    /// The clockwise turn about `at`.
    pub(crate) degrees: f64,
    /// How far the baseline lies below `at`, before the turn.
    pub(crate) drop: f64,
    /// None for the sheet's ink.
    pub(crate) colour: Option<Rgb>,
}

/// A raster stretched over a rectangle.
#[derive(Debug)]
pub(crate) struct Image {
    pub(crate) at: At,
    pub(crate) size: At,
    /// Whether it is interpolated bilinearly. If not, its pixels stay sharp.
    pub(crate) is_smooth: bool,
    #[cfg_attr(not(feature = "png"), expect(dead_code, reason = "an SVG holds the encoded one"))]
    pub(crate) raster: Raster,
    /// The raster as a PNG in base 64, which the page and the SVG file both hold.
    pub(crate) encoded: String,
}
