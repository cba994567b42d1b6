//! Smooth fields in a plot: their colours, their fading and their labelled contours.

use crate::colour::Colours;
use crate::element::At;
use crate::lattice::{Lattice, gap, length, simplified};
use crate::pen::{Pen, Rgb};
use crate::plot::Plot;
use crate::raster::Raster;
use crate::text::Font;

/// How far a drawn line may stray from the true one.
const TOLERANCE: f64 = 0.15;
const MAX_LABELS_PER_LEVEL: usize = 3;

impl Plot {
    /// The coordinates of the columns and of the rows of a lattice of this shape.
    pub fn lattice_points(&self, [columns, rows]: [usize; 2]) -> [Vec<f64>; 2] {
        let [bottom, top] = self.y.ends;
        [(self.x.ends, columns), ([top, bottom], rows)].map(|([from, to], count)| {
            (0..count).map(|i| from + (to - from) * (i as f64 + 0.5) / count as f64).collect()
        })
    }

    /// Fills the frame with a field.
    pub fn shade(&mut self, field: &Lattice, colours: &Colours) {
        let pixels = field.values.iter().map(|&value| colours.index(value, false)).collect();
        self.inside.smooth_image(Raster::new(colours.palette, field.width, pixels));
    }

    /// Fades what is drawn so far: not at all where `fading` is 0, and fully where it is 1.
    pub fn fade(&mut self, fading: &Lattice) {
        if fading.values.iter().any(|&value| value > 0.0) {
            self.inside.smooth_image(Raster::veil(fading.width, &fading.values));
        }
    }

    /// Draws a contour without its specks: those shorter than a tenth of the longest piece.
    pub fn outline(&mut self, field: &Lattice, level: f64, pen: Pen) {
        let lines = field.contours(level, self.frame_size());
        let longest = lines.iter().map(|line| length(line)).fold(0.0, f64::max);
        let long = lines.iter().filter(|line| length(line) > 0.1 * longest);
        self.inside.lines(long.map(|line| simplified(line, TOLERANCE)), pen);
    }

    /// Draws a contour, with `label` set in a gap of its longest pieces where there is room.
    pub fn contour(&mut self, field: &Lattice, level: f64, label: &str, pen: Pen) {
        let mut lines = field.contours(level, self.frame_size());
        lines.retain(|line| length(line) > 8.0);
        lines.sort_by(|a, b| length(b).total_cmp(&length(a)));
        let (mut pieces, mut labels) = (Vec::new(), 0);
        for line in &lines {
            let wanted = labels < MAX_LABELS_PER_LEVEL;
            match wanted.then(|| self.label_along(line, label, pen.colour)).flatten() {
                Some([from, to]) => {
                    pieces.extend([&line[..=from], &line[to..]]);
                    labels += 1;
                }
                None => pieces.push(line),
            }
        }
        self.inside.lines(pieces.into_iter().map(|piece| simplified(piece, TOLERANCE)), pen);
    }

    /// Sets a label on the straightest and most level free stretch, and returns its ends.
    fn label_along(&mut self, line: &[At], label: &str, colour: Rgb) -> Option<[usize; 2]> {
        const HEIGHT: f64 = 11.0;
        let room = Font::SMALL.width(label) + 5.0;
        let mut along = vec![0.0];
        line.windows(2).for_each(|ends| along.push(along[along.len() - 1] + gap(ends[0], ends[1])));
        let whole = along[line.len() - 1];
        if whole < 2.0 * room + 25.0 {
            return None;
        }
        let stretch = |from: usize| {
            let to = along.partition_point(|&at| at < along[from] + room);
            let (a, b) = (line[from], *line.get(to)?);
            let straightness = gap(a, b) / (along[to] - along[from]);
            let angle = ((b[1] - a[1]) / (b[0] - a[0])).atan();
            let off_centre = (along[from].midpoint(along[to]) / whole - 0.5).abs();
            let cost = 8.0 * (1.0 - straightness) + 0.2 * angle.abs() + 0.5 * off_centre;
            let middle = [a[0].midpoint(b[0]), a[1].midpoint(b[1])];
            (straightness > 0.92).then_some((cost, [from, to], middle, angle))
        };
        let mut stretches = Vec::from_iter((0..line.len()).step_by(2).filter_map(stretch));
        stretches.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (_, ends, middle, angle) = stretches.into_iter().find(|&(_, _, middle, angle)| {
            let (sin, cos) = angle.abs().sin_cos();
            self.claim(middle, [room * cos + HEIGHT * sin, room * sin + HEIGHT * cos])
        })?;
        self.above.slanted_text(middle, angle.to_degrees(), label, colour);
        Some(ends)
    }

    /// Draws lines that have more detail than can be seen, such as coasts.
    pub fn detailed_lines(&mut self, lines: &[Vec<At>], pen: Pen) {
        let per_unit = self.frame_size()[0] / self.x.span();
        let visible = lines.iter().filter(|line| per_unit * length(line) > 5.0);
        self.lines(visible.map(|line| simplified(line, 0.4 / per_unit)), pen);
    }
}
