//! A ray on the axes of a grid, in pieces that are straight there.

use crate::sphere::{self, Chart, Direction, GreatCircle, RADIUS};
use crate::{Point, between, distance};

/// The longest piece of an arc, in radians: half a degree.
const LONGEST: f64 = 0.0087;
/// Near a pole, pieces are halved until they span no more degrees of longitude than this.
const WIDEST: f64 = 1.0;
const MAX_HALVINGS: u32 = 12;

/// Vertices, and how much longer each piece between them truly is than it is on the axes.
#[derive(Debug, Clone, Default)]
pub struct Track {
    /// The vertices.
    pub path: Vec<Point>,
    /// One for each piece, or none if all are 1. A gap has 0.
    stretches: Vec<f64>,
    /// That of the last vertex, unless a gap follows it.
    last: Option<Direction>,
}

impl Track {
    /// Empties it, and keeps its memory.
    pub fn clear(&mut self) {
        self.path.clear();
        self.stretches.clear();
        self.last = None;
    }

    /// The ends and the stretch of each piece.
    #[inline]
    pub fn pieces(&self) -> impl Iterator<Item = ([Point; 2], f64)> + '_ {
        let stretches = self.stretches.iter().copied().chain(std::iter::repeat(1.0));
        let ends = self.path.windows(2).map(|ends| [ends[0], ends[1]]);
        ends.zip(stretches).filter(|&(_, stretch)| stretch > 0.0)
    }

    /// The true length of all pieces.
    pub fn length(&self) -> f64 {
        self.pieces().map(|([a, b], stretch)| stretch * distance(a, b)).sum()
    }

    /// Leaves a gap before the next vertex.
    pub fn lift(&mut self) {
        self.last = None;
    }

    /// Goes on to a depth in a direction, along a great circle and at an even slope.
    pub fn lead(&mut self, chart: &Chart, to: Direction, depth: f64) {
        if let (Some(from), Some(&[.., above])) = (self.last, self.path.last())
            && distance(from, to) > LONGEST
        {
            let arc = GreatCircle::new(from, to);
            let parts = (arc.angle / LONGEST).ceil();
            for fraction in (1..parts as u32).map(|part| f64::from(part) / parts) {
                let depth = above + fraction * (depth - above);
                self.step(chart, arc.at(fraction * arc.angle), depth, 0);
            }
        }
        self.step(chart, to, depth, 0);
    }

    fn step(&mut self, chart: &Chart, to: Direction, depth: f64, halvings: u32) {
        let end = chart.under(to, depth);
        let (Some(from), Some(&start)) = (self.last, self.path.last()) else {
            self.last = Some(to);
            return self.push(end, 0.0);
        };
        let turn = chart.meridian.map(|_| sphere::wrapped(end[0] - start[0]));
        let middle = start[2].midpoint(depth);
        if turn.is_some_and(|turn| turn.abs() > WIDEST) && halvings < MAX_HALVINGS {
            self.step(chart, sphere::unit(between(from, to, 0.5)), middle, halvings + 1);
            return self.step(chart, to, depth, halvings + 1);
        }
        let unwrapped = [turn.map_or(end[0], |turn| start[0] + turn), end[1], depth];
        let level = (RADIUS - middle) * 2.0 * (0.5 * distance(from, to)).asin();
        let stretch = level.hypot(depth - start[2]) / distance(start, unwrapped);
        let stretch = if stretch.is_finite() { stretch } else { 0.0 };
        if let Some(meridian) = chart.meridian.filter(|_| (unwrapped[0] - end[0]).abs() > 180.0) {
            let side = 180_f64.copysign(unwrapped[0] - start[0]);
            let fraction = (meridian + side - start[0]) / (unwrapped[0] - start[0]);
            let [_, lat, z] =
                between(start, unwrapped, if fraction.is_finite() { fraction } else { 0.0 });
            self.push([meridian + side, lat, z], stretch);
            self.push([meridian - side, lat, z], 0.0);
        }
        self.push(end, stretch);
        self.last = Some(to);
    }

    fn push(&mut self, vertex: Point, stretch: f64) {
        self.stretches.extend(self.path.last().map(|_| stretch));
        self.path.push(vertex);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Earth, Frame, Grid, LatLon};

    #[test]
    fn cells_hold_the_whole_of_an_arc_across_the_date_line_and_the_poles() {
        let even = |from: i32, to: i32| (from..=to).step_by(10).map(f64::from).collect();
        let grid = Grid::new([even(-180, 180), even(-90, 90), vec![]]).unwrap();
        let grid = grid.on(Earth::Globe).unwrap();
        let frame = Frame { origin: Some(LatLon { lat: 0.0, lon: 0.0 }), ..Frame::default() };
        let chart = Chart::of_grid(frame, &grid).unwrap();
        for ends in [
            [[5.0, 170.0], [-8.0, -160.0]],
            [[80.0, 10.0], [70.0, -170.0]],
            [[-90.0, 0.0], [3.0, 180.0]],
        ] {
            let [a, b] = ends.map(|[lat, lon]| sphere::direction(LatLon { lat, lon }));
            let (mut track, mut sum) = (Track::default(), 0.0);
            [a, b].into_iter().for_each(|end| track.lead(&chart, end, 0.0));
            for ([from, to], stretch) in track.pieces() {
                grid.walk(from, to, |_, part| sum += stretch * part);
            }
            let arc = RADIUS * (0..3).map(|i| a[i] * b[i]).sum::<f64>().acos();
            assert!((sum - arc).abs() < 1e-6 * arc, "{sum} for {arc}");
        }
    }
}
