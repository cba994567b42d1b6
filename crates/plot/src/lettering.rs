//! What stands on top of a plot, and must not collide: names, a scale bar and an inset.

use std::f64::consts::TAU;

use crate::element::At;
use crate::lattice::{gap, length, simplified};
use crate::number::plain;
use crate::pen::{Mark, Pen};
use crate::plot::Plot;
use crate::scale::round_values;
use crate::text::{Anchor, Font};

impl Plot {
    /// Takes a box, by its middle and its size, if it is free and inside the frame.
    pub(crate) fn claim(&mut self, middle: At, size: At) -> bool {
        let frame = self.frame_size();
        let is_inside = |i: usize| 0.5 * size[i] <= middle[i].min(frame[i] - middle[i]);
        let meets = |[at, extent]: &[At; 2]| {
            (0..2).all(|i| (at[i] - middle[i]).abs() < 0.5 * (extent[i] + size[i]))
        };
        let is_free = is_inside(0) && is_inside(1) && !self.taken.iter().any(meets);
        self.taken.extend(is_free.then_some([middle, size]));
        is_free
    }

    /// Keeps later labels off the marks at these points.
    pub fn reserve(&mut self, points: &[At], size: f64) {
        let boxes = Vec::from_iter(points.iter().map(|&point| [self.at(point), [size; 2]]));
        self.taken.extend(boxes);
    }

    /// Writes a few letters beside the first of these points that has room, wholly inside the frame.
    pub fn annotate(&mut self, points: impl IntoIterator<Item = At>, text: &str) {
        let ([width, height], room) = (self.frame_size(), Font::LABEL.width(text));
        let beside = |[x, y]: At| {
            [(x + 4.0).min(width - 3.0 - room).max(3.0), (y - 5.0).min(height - 4.0).max(13.0)]
        };
        let places = Vec::from_iter(points.into_iter().map(|point| beside(self.at(point))));
        let is_free = |&&[x, y]: &&At| self.claim([x + 0.5 * room, y - 4.5], [room + 2.0, 15.0]);
        if let Some(&at) = places.iter().find(is_free).or(places.first()) {
            self.above.text(at, text, Font::LABEL, Anchor::Start);
        }
    }

    /// Writes a name on a pale ground beside the first of these points that has room for it.
    pub fn name(&mut self, points: &[At], text: &str) {
        let text = Font::SMALL.fit(text, 0.6 * self.frame_size()[0]);
        let size = [Font::SMALL.width(&text) + 4.0, 12.0];
        let inside = points.iter().filter(|&&point| self.holds(point) && !text.is_empty());
        let sides = [[1.0, 0.0], [-1.0, 0.0], [0.0, -1.0], [0.0, 1.0], [1.0, 1.0], [-1.0, 1.0]];
        let beside =
            |at: At| sides.map(|side| [0, 1].map(|i| at[i] + side[i] * (0.5 * size[i] + 4.5)));
        let places = Vec::from_iter(inside.flat_map(|&point| beside(self.at(point))));
        if let Some(middle) = places.into_iter().find(|&middle| self.claim(middle, size)) {
            self.above.fill(&corners(middle, size), Pen::WHITE.colour, 0.75);
            self.above.slanted_text(middle, 0.0, &text, Pen::INK.colour);
        }
    }

    /// A bar of a round length in a lower corner.
    pub fn scale_bar(&mut self, unit: &str) {
        let ([width, height], span) = (self.frame_size(), self.x.span());
        let Some(&round) = round_values([0.0, span], 0.1 * span).get(1) else { return };
        let (text, bar) = (format!("{} {unit}", plain(round)), width * round / span);
        let size = [bar.max(Font::SMALL.width(&text)) + 8.0, 21.0];
        let places = [0.5 * size[0] + 4.0, width - 0.5 * size[0] - 4.0].map(|x| [x, height - 14.5]);
        if let Some([x, y]) = places.into_iter().find(|&middle| self.claim(middle, size)) {
            self.above.fill(&corners([x, y], size), Pen::WHITE.colour, 0.75);
            self.above.lines([[-0.5, 0.5].map(|end| [x + end * bar, y + 6.0])], Pen::INK.wide(2.2));
            self.above.slanted_text([x, y - 3.0], 0.0, &text, Pen::INK.colour);
        }
    }

    /// A round map in the corner where it hides fewest of `marks`.
    /// `land` and `site` are rings in the unit disc, with north up.
    pub fn inset(&mut self, land: &[Vec<At>], site: &[At], marks: &[At]) {
        let [width, height] = self.frame_size();
        let radius = (0.13 * width.max(height)).min(46.0);
        let ([left, right], [top, bottom]) =
            ([radius + 4.0, width - radius - 4.0], [radius + 4.0, height - radius - 4.0]);
        let mut places = [[right, top], [left, top], [right, bottom], [left, bottom]];
        places.sort_by_cached_key(|&middle| {
            marks.iter().filter(|&&mark| gap(self.at(mark), middle) < 1.3 * radius).count()
        });
        let Some(middle) = places.into_iter().find(|&at| self.claim(at, [2.0 * radius; 2])) else {
            return;
        };
        let placed = |&[x, y]: &At| [middle[0] + radius * x, middle[1] - radius * y];
        let ring = |ring: &[At]| simplified(&Vec::from_iter(ring.iter().map(placed)), 0.15);
        let rim = (0..=72).map(|step| (TAU * f64::from(step) / 72.0).sin_cos().into());
        let (rim, site) = (ring(&Vec::from_iter(rim)), ring(site));
        self.above.fill(&rim, [0xe3, 0xee, 0xf6], 1.0);
        self.above.fill_rings(land.iter().map(|land| ring(land)), [0xa9, 0xa7, 0x9d]);
        self.above.lines([rim], Pen::INK.wide(0.7));
        if length(&site) > 14.0 {
            self.above.lines([site], Pen::RED.wide(1.2));
        } else {
            self.above.marks(&[middle], Mark::Dot, Pen::RED.wide(4.5));
        }
    }

    /// Blanks the frame outside a ring.
    pub fn blank_outside(&mut self, ring: &[At]) {
        let (size, ring) = (self.frame_size(), self.clamped(ring));
        let frame = corners(size.map(|side| 0.5 * side), size).into();
        self.inside.fill_rings([frame, simplified(&ring, 0.1)], Pen::WHITE.colour);
    }
}

fn corners(middle: At, size: At) -> [At; 4] {
    [[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]]
        .map(|corner| [0, 1].map(|i| middle[i] + corner[i] * size[i]))
}
