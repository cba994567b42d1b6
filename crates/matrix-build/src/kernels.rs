//! The derivatives of a ray's time by the unknowns at its ends.

use artifact::Paths;
use model::{BlockId, Chart, Defect, End, Point, Track, VelocityModel, distance};

/// A ray, with all that its derivatives at its ends depend on.
pub(crate) struct RayEnds<'a> {
    pub(crate) track: &'a Track,
    /// The kind of its path.
    pub(crate) paths: &'a Paths,
    /// The model in which it was traced.
    pub(crate) model: &'a VelocityModel,
    /// None on a flat Earth.
    pub(crate) chart: Option<&'a Chart>,
    pub(crate) station: Point,
}

impl RayEnds<'_> {
    /// The derivative of its time by each component of a block, at its own event or station.
    pub(crate) fn derivatives(&self, block: BlockId) -> [f64; 4] {
        match block {
            BlockId::Hypocentres => {
                let [x, y, z] = match self.chart {
                    Some(_) => self.by_position(End::Source),
                    None => source_derivative(self.model, &self.track.path, self.paths),
                };
                [x, y, z, 1.0]
            }
            BlockId::Defect(Defect::Position(end)) => {
                let [x, y, z] = self.by_position(end);
                [x, y, z, 0.0]
            }
            BlockId::Defect(Defect::StringDepth(end) | Defect::EpochStringDepth(end)) => {
                [self.by_position(end)[2], 0.0, 0.0, 0.0]
            }
            BlockId::Defect(Defect::Anisotropy) => [self.by_anisotropy(), 0.0, 0.0, 0.0],
            BlockId::Wavefronts => [self.station[0], self.station[1], 1.0, 0.0],
            BlockId::SourceDelays
            | BlockId::BlastTimes
            | BlockId::StationDelays(_)
            | BlockId::PathDelays(_)
            | BlockId::Defect(_) => [1.0, 0.0, 0.0, 0.0],
            // A block on a volume has an integral along the ray.
            BlockId::Slowness(_) | BlockId::SlownessChange(..) => [0.0; 4],
        }
    }

    /// The derivative of its time by the x, y and z of one end on the survey's map: the slowness
    /// vector there, pointing out of the ray.
    fn by_position(&self, end: End) -> Point {
        let least = 1e-7 * self.track.length();
        let mut pieces =
            self.track.pieces().filter(|([a, b], stretch)| stretch * distance(*a, *b) > least);
        let piece = match end {
            End::Source => pieces.next(),
            End::Receiver => pieces.last().map(|([a, b], stretch)| ([b, a], stretch)),
        };
        let Some(([a, b], stretch)) = piece else { return [0.0; 3] };
        let slowness = self.model.segment_time(a, b) / distance(a, b);
        let [outer, inner] = [a, b].map(|at| self.chart.map_or(at, |chart| chart.in_survey(at)));
        let level = self.chart.map_or(1.0, |_| model::sphere::shrinkage(a[2]).powi(2));
        let length = stretch * distance(a, b);
        [0, 1, 2].map(|i| slowness * [level, level, 1.0][i] * (outer[i] - inner[i]) / length)
    }

    /// The derivative of its time by `a`, if the slowness at a dip θ is `s (1 + a (sin²θ - 1/2))`.
    fn by_anisotropy(&self) -> f64 {
        let pieces = self.track.pieces().filter(|([a, b], _)| a != b);
        let part = |([a, b], stretch): ([Point; 2], f64)| {
            let sine = (b[2] - a[2]) / distance(a, b);
            stretch * self.model.segment_time(a, b) * (sine * sine - 0.5)
        };
        pieces.map(part).sum()
    }
}

/// The derivative of a ray's time by the position of its source.
///
/// By Fermat's principle the rest of the path may stay where it is, so only the first segment counts.
fn source_derivative(model: &VelocityModel, path: &[Point], method: &Paths) -> Point {
    let source = path[0];
    let span = distance(source, path[path.len() - 1]);
    let Some(&next) = path.iter().find(|&&vertex| distance(source, vertex) > 1e-7 * span) else {
        return [0.0; 3];
    };
    let length = distance(source, next);
    let slowness = model.segment_time(source, next) / length;
    let along = [0, 1, 2].map(|i| slowness * (source[i] - next[i]) / length);
    // The velocity may change along the segment, which a difference of its integral takes in.
    // But a segment that grazes a face has no derivative, and there the difference is wild.
    let trusted = match method {
        Paths::Straight => 2.0 * slowness,
        Paths::Bent { .. } => 0.25 * slowness,
        _ => return along,
    };
    let differenced = [0, 1, 2].map(|i| {
        let (mut before, mut after) = (source, source);
        before[i] -= 1e-4 * length;
        after[i] += 1e-4 * length;
        (model.segment_time(after, next) - model.segment_time(before, next))
            / (after[i] - before[i])
    });
    if distance(differenced, along) <= trusted { differenced } else { along }
}
