//! A smooth field sampled evenly over a frame, and its contours.

use std::collections::BTreeMap;

use crate::element::At;

/// Values at the centres of equal pixels, row by row from the top. NaN where there is none.
#[derive(Debug, Clone)]
pub struct Lattice {
    /// The pixels in a row.
    pub width: usize,
    /// One for each pixel.
    pub values: Vec<f64>,
}

impl Lattice {
    fn height(&self) -> usize {
        self.values.len() / self.width
    }

    /// This lattice without the values at the pixels that `keep` refuses.
    pub fn only(mut self, keep: impl Fn(usize) -> bool) -> Self {
        let refused = self.values.iter_mut().enumerate().filter(|(pixel, _)| !keep(*pixel));
        refused.for_each(|(_, value)| *value = f64::NAN);
        self
    }

    /// The lines along which the field has this value, in a frame of this size, by marching squares.
    /// A closed line ends where it begins.
    pub fn contours(&self, level: f64, size: At) -> Vec<Vec<At>> {
        let (width, values) = (self.width, &self.values);
        // A side is twice its first pixel, plus 1 if it runs down. Each segment has the high values
        // on the same hand, so a side starts one at most.
        let mut next = BTreeMap::new();
        for row in 0..self.height().saturating_sub(1) {
            for first in row * width..(row + 1) * width - 1 {
                let below = first + width;
                let corners = [values[first], values[first + 1], values[below + 1], values[below]];
                let high = [
                    corners[0] > level,
                    corners[1] > level,
                    corners[2] > level,
                    corners[3] > level,
                ];
                if high == [high[0]; 4] || !corners.iter().all(|value| value.is_finite()) {
                    continue;
                }
                let sides = [2 * first, 2 * first + 3, 2 * below, 2 * first + 1];
                for enters in (0..4).filter(|&side| !high[side] && high[(side + 1) % 4]) {
                    let leaves = (enters + 1..enters + 4).find(|side| !high[(side + 1) % 4]);
                    next.extend(leaves.map(|leaves| (sides[enters], sides[leaves % 4])));
                }
            }
        }
        let crossing = |side: usize| {
            let (first, axis) = (side / 2, side % 2);
            let mut at = [first % width, first / width].map(|index| index as f64 + 0.5);
            at[axis] +=
                (level - values[first]) / (values[first + [1, width][axis]] - values[first]);
            [at[0] * size[0] / width as f64, at[1] * size[1] / self.height() as f64]
        };
        let mut ends = Vec::from_iter(next.values().copied());
        ends.sort_unstable();
        let open = next.keys().filter(|side| ends.binary_search(side).is_err());
        let starts = Vec::from_iter(open.chain(next.keys()).copied());
        let follow = |start| {
            let sides = std::iter::successors(Some(start), |side| next.remove(side));
            Vec::from_iter(sides.map(crossing))
        };
        starts.into_iter().map(follow).filter(|line| line.len() > 1).collect()
    }
}

/// The distance between two points.
pub fn gap(a: At, b: At) -> f64 {
    (b[0] - a[0]).hypot(b[1] - a[1])
}

/// The length of a line.
pub fn length(line: &[At]) -> f64 {
    line.windows(2).map(|ends| gap(ends[0], ends[1])).sum()
}

/// A line without the points that move it by less than `tolerance` (Douglas and Peucker 1973).
pub fn simplified(line: &[At], tolerance: f64) -> Vec<At> {
    let Some(last) = line.len().checked_sub(1) else { return Vec::new() };
    let (mut kept, mut spans) = (vec![line[0]], vec![[0, last]]);
    while let Some([first, last]) = spans.pop() {
        let (from, to) = (line[first], line[last]);
        let [dx, dy] = [to[0] - from[0], to[1] - from[1]];
        let squared_offset = |index: usize| {
            let [x, y] = [line[index][0] - from[0], line[index][1] - from[1]];
            let along = ((x * dx + y * dy) / (dx * dx + dy * dy).max(1e-300)).clamp(0.0, 1.0);
            ((x - along * dx).powi(2) + (y - along * dy).powi(2), index)
        };
        match (first + 1..last).map(squared_offset).max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((offset, index)) if offset > tolerance * tolerance => {
                spans.extend([[index, last], [first, index]]);
            }
            _ => kept.push(to),
        }
    }
    kept
}
