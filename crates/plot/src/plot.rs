//! A frame with two axes, and what is drawn in it.

use crate::colour::Colours;
use crate::drawing::{Drawing, NARROW, PANEL_LETTER_WIDTH};
use crate::element::At;
use crate::gather::gathered;
use crate::legend::Legend;
use crate::number::{plain, round_up};
use crate::palette::Palette;
use crate::pen::{Mark, Pen, Rgb};
use crate::raster::Raster;
use crate::scale::{Scale, ScaleKind, Tick};
use crate::text::{Anchor, Font};

/// A panel under construction. It takes points in the units of its axes, and clips them itself,
/// because renderers are slow to.
pub struct Plot {
    /// The horizontal axis.
    pub x: Scale,
    /// The vertical axis.
    pub y: Scale,
    title: String,
    /// The width of the whole panel.
    width: f64,
    /// What is inside the frame, and the frame's size.
    pub(crate) inside: Drawing,
    /// The lettering on top of that, and the middle and the size of each box that it must avoid.
    pub(crate) above: Drawing,
    pub(crate) taken: Vec<[At; 2]>,
    /// Ticks of a second kind along the top and the right side.
    outer_ticks: [Vec<Tick>; 2],
    legend: Legend,
    has_axes: bool,
}

const TICK: f64 = 4.0;
const RIGHT_MARGIN: f64 = 26.0;
const MAX_NAME_WIDTH: f64 = 84.0;

impl Plot {
    /// A chart with faint rules, in a panel of this width.
    pub fn chart(title: impl Into<String>, x: Scale, y: Scale, width: f64) -> Self {
        let height = if width > NARROW { 230.0 } else { 190.0 };
        let size = [width - left_margin(&y, height) - RIGHT_MARGIN, height];
        let mut plot = Self::new(title.into(), x, y, width, size);
        let levels = plot.y.ticks_up(height).into_iter().map(|(value, _)| plot.down(value));
        let rules: Vec<_> = levels.map(|y| [[0.0, y], [size[0], y]]).collect();
        plot.inside.lines(rules, Pen::RULE);
        plot
    }

    /// A plot whose axes have one scale. Only a sliver is stretched, and its title says so.
    pub fn true_scale(title: impl Into<String>, x: Scale, y: Scale, width: f64) -> Self {
        Self::exaggerated(title.into(), x, y, width, 1.0)
    }

    /// A plot at true scale but for its height, which is stretched by a factor that its title states.
    pub fn exaggerated(mut title: String, x: Scale, y: Scale, width: f64, factor: f64) -> Self {
        const MIN_SIDE: f64 = 24.0;
        let tallest = (1.25 * width).min(480.0);
        let widest = width - left_margin(&y, tallest).max(left_margin(&y, 150.0)) - RIGHT_MARGIN;
        let per_unit = (widest / x.span()).min(tallest / (factor * y.span()));
        let mut size = [per_unit * x.span(), per_unit * factor * y.span()];
        if factor != 1.0 {
            title = match title.as_str() {
                "" => format!("Vertical exaggeration {}×", plain(factor)),
                _ => format!("{title} (vertical exaggeration {}×)", plain(factor)),
            };
        }
        for (side, name) in size.iter_mut().zip(["width", "height"]) {
            if *side < MIN_SIDE {
                let stretch = round_up(2.0 * MIN_SIDE / *side);
                *side *= stretch;
                title = format!("{title} ({name} stretched {} times)", plain(stretch));
            }
        }
        Self::new(title, x, y, width, size)
    }

    /// Untitled plots that share a vertical axis and one true scale. Side by side they fit this size.
    pub fn abreast<const N: usize>(xs: [Scale; N], y: &Scale, [width, tallest]: At) -> [Self; N] {
        let margins = left_margin(y, tallest).max(left_margin(y, 150.0)) + RIGHT_MARGIN;
        let room = (width - N as f64 * margins) / xs.iter().map(Scale::span).sum::<f64>();
        let per_unit = room.min(tallest / y.span());
        xs.map(|x| {
            let size = [per_unit * x.span(), per_unit * y.span()];
            Self::new(String::new(), x, y.clone(), size[0] + margins, size)
        })
    }

    fn new(title: String, x: Scale, y: Scale, width: f64, size: At) -> Self {
        let inside = Drawing::new(size[0], size[1]);
        Self {
            x,
            y,
            title,
            width,
            inside,
            above: Drawing::default(),
            taken: Vec::new(),
            outer_ticks: Default::default(),
            legend: Legend::default(),
            has_axes: true,
        }
    }

    /// This plot without a frame, ticks or labels.
    pub fn without_axes(mut self) -> Self {
        (self.x.label, self.y.label) = Default::default();
        Self { has_axes: false, ..self }
    }

    /// Writes a few letters with their middle on a point.
    pub fn label(&mut self, point: At, text: &str) {
        let [x, y] = self.at(point);
        self.inside.text([x, y + 4.0], text, Font::TICK, Anchor::Middle);
    }

    /// The width and the height inside the frame.
    pub fn frame_size(&self) -> At {
        [self.inside.width, self.inside.height]
    }

    /// Adds ticks of a second kind along the top and the right side.
    pub fn set_outer_ticks(&mut self, top_and_right: [Vec<Tick>; 2]) {
        self.outer_ticks = top_and_right;
    }

    /// Adds an entry to the legend: a mark, or else a line.
    pub fn explain(&mut self, label: &str, pen: Pen, mark: Option<Mark>) {
        self.legend.add(label, pen, mark);
    }

    /// Draws a line, which breaks where a point is not finite.
    pub fn line(&mut self, points: impl IntoIterator<Item = At>, pen: Pen) {
        self.clipped_lines(vec![gathered(points)], pen);
    }

    /// Draws many lines with one pen.
    pub fn lines<L: IntoIterator<Item = At>>(
        &mut self,
        lines: impl IntoIterator<Item = L>,
        pen: Pen,
    ) {
        let mut all = Vec::new();
        for line in lines {
            all.push(gathered(line));
        }
        self.clipped_lines(all, pen);
    }

    /// Not generic, so that it is compiled once and not for every caller's iterator.
    fn clipped_lines(&mut self, lines: Vec<Vec<At>>, pen: Pen) {
        let clipped = |line: Vec<At>| {
            let points: Vec<At> = line.into_iter().map(|point| self.at(point)).collect();
            let mut kept: Vec<At> = Vec::new();
            for [from, to] in points.windows(2).filter_map(|ends| self.clip(ends[0], ends[1])) {
                if kept.last() != Some(&from) {
                    kept.extend([[f64::NAN; 2], from]);
                }
                kept.push(to);
            }
            kept
        };
        let lines: Vec<_> = lines.into_iter().map(clipped).collect();
        self.inside.lines(lines, pen);
    }

    /// A line across the frame at one value of y.
    pub fn level(&mut self, y: f64, pen: Pen) {
        self.line(self.x.ends.map(|x| [x, y]), pen);
    }

    /// Fills a polygon, as far as it lies in the frame.
    pub fn fill(&mut self, outline: impl IntoIterator<Item = At>, colour: Rgb, opacity: f64) {
        self.inside.fill(&self.clamped(&gathered(outline)), colour, opacity);
    }

    /// Where points lie in the frame, or the nearest place on its edge.
    pub(crate) fn clamped(&self, points: &[At]) -> Vec<At> {
        let [width, height] = self.frame_size();
        let inside = |[x, y]: At| [x.clamp(0.0, width), y.clamp(0.0, height)];
        points.iter().map(|&point| inside(self.at(point))).collect()
    }

    /// Marks the points that lie in the frame or on it.
    pub fn marks(&mut self, points: impl IntoIterator<Item = At>, mark: Mark, pen: Pen) {
        self.marks_in_frame(gathered(points), mark, pen);
    }

    fn marks_in_frame(&mut self, mut points: Vec<At>, mark: Mark, pen: Pen) {
        points.retain(|&point| self.holds(point));
        points.iter_mut().for_each(|point| *point = self.at(*point));
        self.inside.marks(&points, mark, pen);
    }

    /// A triangle in the colour of a value.
    pub fn swatch(&mut self, point: At, colours: &Colours, value: f64) {
        let [x, y] = self.at(point);
        let outline = [[x, y - 7.0], [x + 6.5, y + 4.5], [x - 6.5, y + 4.5], [x, y - 7.0]];
        self.inside.fill(&outline, colours.of(value), 1.0);
        self.inside.lines([outline], Pen::INK.wide(0.7));
    }

    /// A disc in the colour of a value, if it lies in the frame.
    pub fn disc(&mut self, point: At, size: f64, colours: &Colours, value: f64) {
        if self.holds(point) {
            self.inside.disc(self.at(point), size, colours.of(value));
        }
    }

    /// Whether a point lies in the frame or on it.
    pub fn holds(&self, [x, y]: At) -> bool {
        [self.x.fraction(x), self.y.fraction(y)]
            .iter()
            .all(|fraction| (-1e-6..=1.0 + 1e-6).contains(fraction))
    }

    /// Fills the frame with cells. Their edges rise, and span both axes.
    pub fn cells(
        &mut self,
        palette: Palette,
        [x_edges, y_edges]: [&[f64]; 2],
        colour: &dyn Fn(usize, usize) -> u8,
    ) {
        let across: Vec<f64> = x_edges.iter().map(|&x| self.across(x)).collect();
        let mut down: Vec<f64> = y_edges.iter().map(|&y| self.down(y)).collect();
        let (rows, upwards) = (down.len() - 1, down[0] > down[1]);
        if upwards {
            down.reverse();
        }
        let colour = |column, row| colour(column, if upwards { rows - 1 - row } else { row });
        let raster = Raster::of_cells(palette, [&across, &down], colour);
        self.inside.image([0.0; 2], self.frame_size(), raster);
    }

    /// The panel: title, frame, axes and legend.
    pub fn finish(self) -> Drawing {
        let [width, height] = self.frame_size();
        let margin = left_margin(&self.y, height);
        let left = margin + 0.5 * (self.width - margin - width - RIGHT_MARGIN).max(0.0);
        let mut panel = Drawing::new(self.width, 0.0);
        panel.indent = left - margin;

        let mut top = 4.0;
        for line in Font::TITLE
            .wrap(&self.title, self.width - 4.0 - PANEL_LETTER_WIDTH - panel.indent)
            .iter()
            .take(3)
        {
            top += 16.0;
            let x = left.min(self.width - 4.0 - Font::TITLE.width(line));
            panel.text([x, top - 3.0], line, Font::TITLE, Anchor::Start);
        }
        top += if self.outer_ticks[0].is_empty() { 7.0 } else { 21.0 };
        // The label of a low frame is longer than the frame.
        let label = Font::LABEL.fit(&self.y.label, height + 70.0);
        top += (0.5 * (Font::LABEL.width(&label) - height) - 7.0).max(0.0);
        let at = [left - margin + 13.0, top + 0.5 * height];
        panel.upright_text(at, &label, Font::LABEL, Anchor::Middle);

        let (axes, depth) =
            if self.has_axes { self.axes([left, self.width - left]) } else { Default::default() };
        panel.place(&axes, [left, top]);
        panel.place(&self.inside, [left, top]);
        panel.place(&self.above, [left, top]);
        let mut frame = Drawing::default();
        let corners = [[0.0, 0.0], [width, 0.0], [width, height], [0.0, height], [0.0, 0.0]];
        frame.lines(self.has_axes.then_some(corners), Pen::INK.wide(0.8));
        panel.place(&frame, [left, top]);

        panel.height = top + height + depth;
        for line in Font::LABEL.wrap(&self.x.label, self.width - 8.0) {
            panel.height += 15.0;
            let half = 0.5 * Font::LABEL.width(&line);
            let x = (left + 0.5 * width).min(self.width - 4.0 - half);
            panel.text([x, panel.height], &line, Font::LABEL, Anchor::Middle);
        }
        let legend = self.legend.drawn(self.width - margin);
        panel.place(&legend, [margin, panel.height]);
        panel.height += legend.height + 9.0;
        panel
    }

    /// The ticks and their labels, and how far they reach below the frame. `room` is that from
    /// the frame's left side to each side of the panel.
    fn axes(&self, room: [f64; 2]) -> (Drawing, f64) {
        let [width, height] = self.frame_size();
        let (mut axes, mut ticks, mut depth) = (Drawing::default(), Vec::new(), 17.0);
        let fits =
            |x: f64, text: &str| 0.5 * Font::TICK.width(text) < (x + room[0]).min(room[1] - x);
        for (value, text) in self.x.ticks_across(width) {
            let x = self.across(value);
            ticks.push([[x, height], [x, height + TICK]]);
            if matches!(self.x.kind, ScaleKind::Names(_)) {
                let name = Font::TICK.fit(&text, MAX_NAME_WIDTH);
                depth = (Font::TICK.width(&name) + 8.0).max(depth);
                axes.upright_text([x + 4.0, height + 7.0], &name, Font::TICK, Anchor::End);
            } else if fits(x, &text) {
                axes.text([x, height + 16.5], &text, Font::TICK, Anchor::Middle);
            }
        }
        for (value, text) in self.y.ticks_up(height) {
            let y = self.down(value);
            ticks.push([[0.0, y], [-TICK, y]]);
            axes.text([-6.5, y + 4.0], &text, Font::TICK, Anchor::End);
        }
        for (value, text) in &self.outer_ticks[0] {
            let x = self.across(*value);
            ticks.push([[x, 0.0], [x, -TICK]]);
            // Left of the frame, it would run into the highest label of the vertical axis.
            if fits(x, text) && 0.5 * Font::TICK.width(text) < x + 6.0 {
                axes.text([x, -7.0], text, Font::TICK, Anchor::Middle);
            }
        }
        for (value, text) in &self.outer_ticks[1] {
            let y = self.down(*value);
            ticks.push([[width, y], [width + TICK, y]]);
            if 0.5 * Font::TICK.width(text) < y.min(height - y) + 4.0 {
                axes.upright_text([width + 15.5, y], text, Font::TICK, Anchor::Middle);
            }
        }
        axes.lines(ticks, Pen::INK.wide(0.8));
        (axes, depth)
    }

    fn across(&self, x: f64) -> f64 {
        self.inside.width * self.x.fraction(x)
    }

    fn down(&self, y: f64) -> f64 {
        self.inside.height * (1.0 - self.y.fraction(y))
    }

    pub(crate) fn at(&self, [x, y]: At) -> At {
        [self.across(x), self.down(y)]
    }

    /// The part of a segment inside the frame (Liang and Barsky).
    fn clip(&self, from: At, to: At) -> Option<[At; 2]> {
        let (mut enters, mut leaves) = (0f64, 1f64);
        for (axis, size) in self.frame_size().into_iter().enumerate() {
            let run = to[axis] - from[axis];
            if !run.is_finite() {
                return None;
            }
            let [a, b] = [-0.01, size + 0.01].map(|side| (side - from[axis]) / run);
            (enters, leaves) = (enters.max(a.min(b)), leaves.min(a.max(b)));
        }
        let at = |fraction: f64| [0, 1].map(|i| (1.0 - fraction) * from[i] + fraction * to[i]);
        (enters <= leaves).then(|| [at(enters), at(leaves)])
    }
}

/// The room that a vertical axis of this length needs for its ticks and its label.
fn left_margin(y: &Scale, length: f64) -> f64 {
    let ticks = y.ticks_up(length);
    ticks.iter().map(|(_, text)| Font::TICK.width(text)).fold(21.0, f64::max) + 27.0
}
