//! Shapes, text and images on a sheet of some size.

use std::sync::Arc;

use crate::element::{At, Element, Image, Shape, Step, Text};
use crate::pen::{Mark, Pen, Rgb};
use crate::raster::Raster;
use crate::text::{Anchor, Font, printable};

/// The width of a figure that spans a journal's page.
pub const FULL: f64 = 960.0;
/// The width of a panel of which two fit across the page.
pub const HALF: f64 = FULL / 2.0;
/// The width of a panel of which three fit across the page. It also fills a phone.
pub const NARROW: f64 = FULL / 3.0;
pub(crate) const MILLIMETRES_PER_UNIT: f64 = 180.0 / FULL;
/// The room before a title for the panel's letter.
pub(crate) const PANEL_LETTER_WIDTH: f64 = 28.0;

/// Shapes, text and images on a white sheet.
#[derive(Debug, Clone, Default)]
pub struct Drawing {
    pub(crate) width: f64,
    pub(crate) height: f64,
    /// The blank strip along its left side.
    pub(crate) indent: f64,
    /// From back to front, each with the origin of its coordinates.
    pub(crate) elements: Vec<(At, Arc<Element>)>,
}

impl Drawing {
    pub(crate) fn new(width: f64, height: f64) -> Self {
        Self { width, height, ..Self::default() }
    }

    /// This drawing with another centred below it.
    pub fn above(self, lower: &Self) -> Self {
        let mut both = Self::new(self.width.max(lower.width), self.height + lower.height);
        both.indent = self.indent;
        both.place(&self, [0.5 * (both.width - self.width), 0.0]);
        both.place(lower, [0.5 * (both.width - lower.width), self.height]);
        both
    }

    /// Drawings side by side in the middle of a panel, under the lines of one title.
    pub fn row(title: &[String], parts: &[Self], width: f64) -> Self {
        let mut row = Self::new(width, 1.0);
        for line in
            title.iter().flat_map(|line| Font::TITLE.wrap(line, width - PANEL_LETTER_WIDTH - 4.0))
        {
            row.height += 16.0;
            row.text([PANEL_LETTER_WIDTH, row.height], &line, Font::TITLE, Anchor::Start);
        }
        let mut at = [0.5 * (width - parts.iter().map(|part| part.width).sum::<f64>()), row.height];
        for part in parts {
            row.place(part, at);
            at[0] += part.width;
            row.height = row.height.max(at[1] + part.height);
        }
        row
    }

    /// Sets a line of text whose baseline passes through `at`.
    pub(crate) fn text(&mut self, at: At, text: &str, font: Font, anchor: Anchor) {
        self.set(level_text(at, text, font, anchor));
    }

    /// Sets a line of text that reads upwards.
    pub(crate) fn upright_text(&mut self, at: At, text: &str, font: Font, anchor: Anchor) {
        self.set(Text { degrees: -90.0, ..level_text(at, text, font, anchor) });
    }

    /// Sets small text with its middle on a point, turned clockwise.
    pub(crate) fn slanted_text(&mut self, at: At, degrees: f64, text: &str, colour: Rgb) {
        let text = level_text(at, text, Font::SMALL, Anchor::Middle);
        self.set(Text { degrees: degrees.round(), drop: 3.5, colour: Some(colour), ..text });
    }

    fn set(&mut self, text: Text) {
        if !text.letters.is_empty() {
            self.add(Element::Text(text));
        }
    }

    /// Draws lines. One breaks where a point is not finite.
    pub(crate) fn lines(&mut self, lines: impl IntoIterator<Item = impl AsRef<[At]>>, pen: Pen) {
        let steps = lines.into_iter().flat_map(|line| steps_along(line.as_ref())).collect();
        self.shape(Shape { steps, stroke: Some(pen), round_joins: true, ..Shape::default() });
    }

    pub(crate) fn fill(&mut self, outline: &[At], colour: Rgb, opacity: f64) {
        let (steps, fill) = (steps_along(outline), Some((colour, opacity)));
        self.shape(Shape { steps, fill, ..Shape::default() });
    }

    /// Fills what lies inside an odd number of these rings.
    pub(crate) fn fill_rings(&mut self, rings: impl IntoIterator<Item = Vec<At>>, colour: Rgb) {
        let steps = rings.into_iter().flat_map(|ring| steps_along(&ring)).collect();
        self.shape(Shape { steps, fill: Some((colour, 1.0)), even_odd: true, ..Shape::default() });
    }

    /// A disc with a thin outline.
    pub(crate) fn disc(&mut self, at: At, size: f64, colour: Rgb) {
        let steps = vec![Step::Circle(rounded(at), 0.5 * size)];
        let (fill, stroke) = (Some((colour, 1.0)), Some(Pen::INK.wide(0.07 * size)));
        self.shape(Shape { steps, fill, stroke, ..Shape::default() });
    }

    pub(crate) fn marks(&mut self, points: &[At], mark: Mark, pen: Pen) {
        let (size, half, mut steps) = (pen.width, 0.5 * pen.width, Vec::new());
        for at @ [x, y] in points.iter().filter(|at| is_finite(at)).map(|&at| rounded(at)) {
            let base = y - half + 0.87 * size;
            let corners: &[At] = match mark {
                Mark::Triangle => &[[x + half, base], [x - half, base]],
                _ => &[[x + half, y], [x, y + half], [x - half, y]],
            };
            match mark {
                Mark::Dot => steps.push(Step::Dot(at)),
                Mark::Ring => steps.push(Step::Circle(at, half)),
                Mark::Triangle | Mark::Diamond => {
                    steps.push(Step::Move([x, y - half]));
                    steps.extend(corners.iter().copied().map(Step::Line).chain([Step::Close]));
                }
            }
        }
        let (fill, stroke) = match mark {
            Mark::Dot => (None, pen),
            Mark::Ring => (None, pen.wide(1.2)),
            Mark::Triangle => (Some((Pen::WHITE.colour, 1.0)), pen.wide(0.13 * size)),
            Mark::Diamond => (Some((pen.colour, 1.0)), Pen::WHITE.wide(0.5)),
        };
        let round_caps = mark == Mark::Dot;
        self.shape(Shape { steps, fill, stroke: Some(stroke), round_caps, ..Shape::default() });
    }

    fn shape(&mut self, shape: Shape) {
        if !shape.steps.is_empty() {
            self.add(Element::Shape(shape));
        }
    }

    /// Stretches a raster over a rectangle, and keeps its pixels sharp.
    pub(crate) fn image(&mut self, at: At, size: At, raster: Raster) {
        let encoded = raster.encoded();
        self.add(Element::Image(Image { at, size, is_smooth: false, raster, encoded }));
    }

    /// Stretches a raster over the whole drawing, and interpolates between its pixels.
    pub(crate) fn smooth_image(&mut self, raster: Raster) {
        let (at, size, encoded) = ([0.0; 2], [self.width, self.height], raster.encoded());
        self.add(Element::Image(Image { at, size, is_smooth: true, raster, encoded }));
    }

    /// Adds another drawing, with its top left corner at a point.
    pub(crate) fn place(&mut self, part: &Self, at: At) {
        let [right, down] = rounded(at);
        for ([x, y], element) in &part.elements {
            self.elements.push((rounded([x + right, y + down]), element.clone()));
        }
    }

    fn add(&mut self, element: Element) {
        self.elements.push(([0.0; 2], Arc::new(element)));
    }
}

fn level_text(at: At, text: &str, font: Font, anchor: Anchor) -> Text {
    let (letters, at) = (printable(text), rounded(at));
    Text { letters, font, anchor, at, degrees: 0.0, drop: 0.0, colour: None }
}

fn steps_along(points: &[At]) -> Vec<Step> {
    let (mut steps, mut last) = (Vec::new(), None);
    for point in points {
        let at = is_finite(point).then(|| rounded(*point));
        if let Some(at) = at.filter(|_| at != last) {
            steps.push(if last.is_some() { Step::Line(at) } else { Step::Move(at) });
        }
        last = at;
    }
    steps
}

fn is_finite([x, y]: &At) -> bool {
    x.is_finite() && y.is_finite()
}

/// A tenth of a unit cannot be seen, and more digits would only lengthen the files.
fn rounded(at: At) -> At {
    at.map(|coordinate| (10.0 * coordinate).round() / 10.0)
}
