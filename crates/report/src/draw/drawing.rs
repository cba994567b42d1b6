//! A piece of SVG with a size. All text enters through [`Drawing::text`], which escapes it.

use std::fmt::{self, Write};

use super::plot::LETTER;
use super::text::{FAMILIES, escape};
use super::{Anchor, Font};

/// A position: right and down from the top left corner.
pub(super) type At = [f64; 2];

/// Shapes and text on a white sheet.
#[derive(Debug, Clone, Default)]
pub(crate) struct Drawing {
    pub(super) width: f64,
    pub(super) height: f64,
    /// The blank strip along its left side.
    pub(super) indent: f64,
    body: String,
}

/// How a line or a mark is drawn.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Pen {
    pub(crate) colour: &'static str,
    pub(crate) width: f64,
    pub(crate) opacity: f64,
    pub(crate) dashes: Option<&'static str>,
}

/// A sign for a point. The pen's width is its size.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mark {
    Dot,
    /// An open circle.
    Ring,
    /// A white triangle with an outline.
    Triangle,
    /// A filled diamond with a white outline.
    Diamond,
}

impl Pen {
    pub(crate) const INK: Self = Self::of("#1c2127");
    pub(crate) const GREY: Self = Self::of("#8b929a");
    pub(crate) const SLATE: Self = Self::of("#59626c");
    pub(crate) const BLUE: Self = Self::of("#0b62a4");
    pub(crate) const RED: Self = Self::of("#c8431c");
    pub(crate) const WHITE: Self = Self::of("#ffffff");
    /// No colour scale of velocity holds it.
    pub(crate) const PURPLE: Self = Self::of("#7a1fa2");
    pub(super) const RULE: Self = Self::of("#e7e9ec").wide(0.7);

    const fn of(colour: &'static str) -> Self {
        Self { colour, width: 1.5, opacity: 1.0, dashes: None }
    }

    /// The pen of one of many curves. Its hues stay apart for colour-blind readers, and its
    /// dashes let a curve show through another that lies on it.
    pub(crate) fn series(index: usize) -> Self {
        const COLOURS: [&str; 7] =
            ["#0b62a4", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#1c2127"];
        const DASHES: [Option<&str>; 3] = [None, Some("6 3"), Some("2 2.5")];
        Self { dashes: DASHES[index % 3], ..Self::of(COLOURS[index % 7]) }
    }

    pub(crate) const fn wide(self, width: f64) -> Self {
        Self { width, ..self }
    }

    pub(crate) const fn faint(self, opacity: f64) -> Self {
        Self { opacity, ..self }
    }

    pub(crate) const fn dashed(self) -> Self {
        Self { dashes: Some("4 3"), ..self }
    }
}

impl fmt::Display for Pen {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, r#"stroke="{}" stroke-width="{:.2}""#, self.colour, self.width)?;
        if self.opacity < 1.0 {
            write!(f, r#" stroke-opacity="{:.2}""#, self.opacity)?;
        }
        self.dashes.map_or(Ok(()), |dashes| write!(f, r#" stroke-dasharray="{dashes}""#))
    }
}

impl Drawing {
    pub(crate) fn new(width: f64, height: f64) -> Self {
        Self { width, height, ..Self::default() }
    }

    /// This drawing with another centred below it.
    pub(crate) fn above(self, lower: &Self) -> Self {
        let mut both = Self::new(self.width.max(lower.width), self.height + lower.height);
        both.indent = self.indent;
        both.place(&self, [0.5 * (both.width - self.width), 0.0]);
        both.place(lower, [0.5 * (both.width - lower.width), self.height]);
        both
    }

    /// Drawings side by side in the middle of a panel, under the lines of one title.
    pub(crate) fn row(title: &[String], parts: &[Self], width: f64) -> Self {
        let mut row = Self::new(width, 1.0);
        for line in title.iter().flat_map(|line| Font::TITLE.wrap(line, width - LETTER - 4.0)) {
            row.height += 16.0;
            row.text([LETTER, row.height], &line, Font::TITLE, Anchor::Start);
        }
        let mut at = [0.5 * (width - parts.iter().map(|part| part.width).sum::<f64>()), row.height];
        for part in parts {
            row.place(part, at);
            at[0] += part.width;
            row.height = row.height.max(at[1] + part.height);
        }
        row
    }

    /// An `svg` element. It has no ids, so any number of them can share a page.
    pub(crate) fn element(&self, attributes: &str, head: &str) -> String {
        let Self { width, height, body, .. } = self;
        format!(
            r#"<svg {attributes} viewBox="0 0 {width:.1} {height:.1}" font-family="{FAMILIES}" fill="{}">{head}{body}</svg>"#,
            Pen::INK.colour
        )
    }

    /// Sets a line of text whose baseline passes through `at`.
    pub(crate) fn text(&mut self, [x, y]: At, text: &str, font: Font, anchor: Anchor) {
        self.set(format_args!(r#"x="{x:.1}" y="{y:.1}""#), text, font, anchor);
    }

    /// Sets a line of text that reads upwards.
    pub(crate) fn upright_text(&mut self, [x, y]: At, text: &str, font: Font, anchor: Anchor) {
        let place = format_args!(r#"transform="translate({x:.1} {y:.1}) rotate(-90)""#);
        self.set(place, text, font, anchor);
    }

    /// Sets small text with its middle on a point, turned clockwise.
    pub(super) fn slanted_text(&mut self, [x, y]: At, degrees: f64, text: &str, colour: &str) {
        let place = format_args!(
            r#"transform="translate({x:.1} {y:.1}) rotate({degrees:.0})" y="3.5" fill="{colour}""#
        );
        self.set(place, text, Font::SMALL, Anchor::Middle);
    }

    fn set(&mut self, place: fmt::Arguments, text: &str, Font(size): Font, anchor: Anchor) {
        let anchor = match anchor {
            Anchor::Start => "",
            Anchor::Middle => r#" text-anchor="middle""#,
            Anchor::End => r#" text-anchor="end""#,
        };
        let text = escape(text);
        self.add(format_args!(r#"<text {place} font-size="{size}"{anchor}>{text}</text>"#));
    }

    /// Draws lines. One breaks where a point is not finite.
    pub(crate) fn lines<L: IntoIterator<Item = At>>(
        &mut self,
        lines: impl IntoIterator<Item = L>,
        pen: Pen,
    ) {
        let path: String = lines.into_iter().map(path_of).collect();
        if !path.is_empty() {
            self.add(format_args!(
                r#"<path d="{path}" fill="none" stroke-linejoin="round" {pen}/>"#
            ));
        }
    }

    pub(crate) fn fill(
        &mut self,
        outline: impl IntoIterator<Item = At>,
        colour: &str,
        opacity: f64,
    ) {
        let path = path_of(outline);
        if !path.is_empty() {
            self.add(format_args!(
                r#"<path d="{path}z" fill="{colour}" fill-opacity="{opacity}"/>"#
            ));
        }
    }

    /// Fills what lies inside an odd number of these rings.
    pub(super) fn fill_rings(&mut self, rings: impl IntoIterator<Item = Vec<At>>, colour: &str) {
        let path: String = rings.into_iter().map(path_of).collect();
        if !path.is_empty() {
            self.add(format_args!(r#"<path d="{path}" fill="{colour}" fill-rule="evenodd"/>"#));
        }
    }

    /// A disc with a thin outline.
    pub(super) fn disc(&mut self, [x, y]: At, size: f64, colour: &str) {
        let (radius, pen) = (0.5 * size, Pen::INK.wide(0.07 * size));
        self.add(format_args!(
            r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius}" fill="{colour}" {pen}/>"#
        ));
    }

    pub(crate) fn marks(&mut self, points: impl IntoIterator<Item = At>, mark: Mark, pen: Pen) {
        let (size, half) = (pen.width, 0.5 * pen.width);
        let shape = match mark {
            Mark::Dot => "h.01".into(),
            Mark::Ring => {
                let arc = format!("a{half} {half} 0 0 0");
                format!("m-{half} 0{arc} {size} 0{arc} -{size} 0")
            }
            Mark::Triangle => format!("m0-{half}l{half} {:.1}h-{size}z", 0.87 * size),
            Mark::Diamond => format!("m0-{half}l{half} {half}-{half} {half}-{half}-{half}z"),
        };
        let finite = points.into_iter().filter(|at| at.iter().all(|value| value.is_finite()));
        let path: String = finite.map(|[x, y]| format!("M{x:.1} {y:.1}{shape}")).collect();
        let style = match mark {
            Mark::Dot => format!(r#"stroke-linecap="round" {pen}"#),
            Mark::Ring => format!(r#"fill="none" {}"#, pen.wide(1.2)),
            Mark::Triangle => format!(r#"fill="white" {}"#, pen.wide(0.13 * size)),
            Mark::Diamond => format!(r#"fill="{}" stroke="white" stroke-width=".5""#, pen.colour),
        };
        if !path.is_empty() {
            self.add(format_args!(r#"<path d="{path}" {style}/>"#));
        }
    }

    /// Stretches a PNG, given in base 64, over a rectangle, and keeps its pixels sharp.
    pub(super) fn image(&mut self, [x, y]: At, [width, height]: At, png: &str) {
        self.add(format_args!(
            r#"<image x="{x:.2}" y="{y:.2}" width="{width:.2}" height="{height:.2}" preserveAspectRatio="none" image-rendering="optimizeSpeed" xlink:href="data:image/png;base64,{png}"/>"#
        ));
    }

    /// Stretches a PNG from the top left corner, and lets the renderer interpolate it. "smooth" is bilinear,
    /// and takes a quarter of the default's time.
    pub(super) fn smooth_image(&mut self, [width, height]: At, png: &str) {
        self.add(format_args!(
            r#"<image width="{width:.2}" height="{height:.2}" preserveAspectRatio="none" style="image-rendering:smooth" xlink:href="data:image/png;base64,{png}"/>"#
        ));
    }

    pub(super) fn place(&mut self, part: &Self, [x, y]: At) {
        self.add(format_args!(r#"<g transform="translate({x:.1} {y:.1})">{}</g>"#, part.body));
    }

    fn add(&mut self, element: fmt::Arguments) {
        self.body.write_fmt(element).expect("a string takes every byte");
    }
}

fn path_of(points: impl IntoIterator<Item = At>) -> String {
    let (mut path, mut last) = (String::new(), None);
    for at in points {
        let at = at.iter().all(|value| value.is_finite()).then(|| at.map(|v| (10.0 * v).round()));
        if let Some([x, y]) = at.filter(|_| at != last) {
            let command = if last.is_some() { 'L' } else { 'M' };
            write!(path, "{command}{} {}", x / 10.0, y / 10.0).expect("a string takes every byte");
        }
        last = at;
    }
    path
}
