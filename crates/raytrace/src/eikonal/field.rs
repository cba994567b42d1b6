//! The times from a batch of sources to every node, and the way back down them.

use model::{Point, Surface, between, distance};
use rayon::prelude::*;

use super::lattice::Lattice;
use super::medium::Medium;
use super::site::Site;
use super::sweep::{LANES, Lanes, PADDING, REACHED_BELOW, SOURCE_RADIUS, Sweeps, UNREACHED};

/// No node is faster than this fraction of the typical slowness.
const MIN_SLOWNESS: f64 = 1e-3;

/// A descent that turns by more than this angle in one step takes the mean of both directions.
const SHARP_TURN: f64 = 0.2;
/// A crest is sought this many spacings from a ray's end, and parts the rays by at least this angle.
const CREST_REACH: f64 = 0.6;
const CREST_ANGLE: f64 = 0.03;
/// A node has settled when its time changes by less than this fraction. The field only shows the way.
const TOLERANCE: f32 = 1e-3;

/// A medium, sampled on a lattice.
pub struct Sampled<'a> {
    pub(super) lattice: &'a Lattice,
    pub(super) medium: &'a Medium,
    /// The slowness that counts as 1.
    unit: f64,
    /// The mean around each node; 0 in the air.
    slowness: Vec<f32>,
}

impl<'a> Sampled<'a> {
    /// Averages the slowness of `medium` around each node of `lattice`.
    pub fn new(lattice: &'a Lattice, medium: &'a Medium) -> Self {
        let [low, high] = [lattice.low, lattice.high].map(|corner| medium.locate(corner));
        let middle = medium.locate(between(low.at, high.at, 0.5));
        let unit = medium.slowness(&middle).abs().min(medium.mean_slowness(&low, &high).abs());
        let mut slowness = vec![0.0; lattice.len];
        let [along, across, _] = lattice.order;
        let rows = slowness.par_chunks_mut(lattice.strides[across]).enumerate().with_min_len(8);
        rows.for_each(|(row, values)| {
            let first = row * lattice.strides[across] + PADDING;
            let Some(mut index) = lattice.index(first) else { return };
            let mut block = medium.locate(lattice.position(index)).block;
            for (i, value) in values[PADDING..][..lattice.counts[along]].iter_mut().enumerate() {
                index[along] = i;
                let node = medium.site(lattice.position(index), block);
                block = node.block;
                if !is_aloft(lattice, medium, &node) {
                    let mean = mean_around(lattice, medium, &node);
                    *value = (mean / unit).clamp(MIN_SLOWNESS, 1.0 / MIN_SLOWNESS) as f32;
                }
            }
        });
        Self { lattice, medium, unit, slowness }
    }
}

/// Whether a node belongs to no cell of the lattice that touches the ground.
fn is_aloft(lattice: &Lattice, medium: &Medium, node: &Site) -> bool {
    let ([x, y, z], [hx, hy, hz]) = (node.at, lattice.spacing);
    let highest = |surface: &Surface| surface.depth_range([x - hx, y - hy], [x + hx, y + hy])[0];
    node.cover <= -hz && medium.surface.as_ref().is_some_and(|surface| z + hz <= highest(surface))
}

/// The mean slowness in the box around a node; for a node in the air, that of the ground below.
fn mean_around(lattice: &Lattice, medium: &Medium, node: &Site) -> f64 {
    let mut centre = node.at;
    centre[2] += (0.5 * lattice.spacing[2] - node.cover).max(0.0);
    let corner =
        |side: f64| lattice.confine(std::array::from_fn(|i| centre[i] + side * lattice.spacing[i]));
    let (low, high) = (corner(-0.5), corner(0.5));
    medium.mean_in_box(low, high, node.block) + medium.smooth_in_box(node, [low[2], high[2]])
}

/// The time fields of up to [`LANES`] sources. Its buffers serve one batch after another.
#[derive(Default)]
pub struct Fields {
    sources: Vec<Point>,
    tau: Vec<Lanes>,
    pending: Vec<bool>,
}

impl Fields {
    /// The memory that each node takes.
    pub(super) const BYTES_PER_NODE: usize = size_of::<Lanes>() + size_of::<bool>();

    /// Sets the times near the sources, along straight lines, and returns the sweeps that find the rest.
    pub fn prepare<'a>(&'a mut self, sampled: &'a Sampled, sources: &[Point]) -> Sweeps<'a> {
        let Sampled { lattice, medium, unit, .. } = *sampled;
        let step = lattice.step();
        self.sources = sources.to_vec();
        self.tau.clear();
        self.tau.resize(lattice.len, Lanes([UNREACHED; LANES]));
        self.pending.clear();
        self.pending.resize(lattice.len, false);
        // Spare lanes repeat the last source, so they cost no further sweep.
        let in_lane = |lane: usize| sources[lane.min(sources.len() - 1)];
        let radius = 1.001 * f64::from(SOURCE_RADIUS) * step;
        for lane in 0..LANES {
            let source = medium.locate(in_lane(lane));
            for index in lattice.near(source.at, radius + step) {
                let (node, at) = (lattice.node(index), lattice.position(index));
                self.pending[node] = true;
                if distance(source.at, at) <= radius && sampled.slowness[node] > 0.0 {
                    let mean = medium.mean_slowness(&source, &medium.buried(at, source.block));
                    self.tau[node].0[lane] = (mean / unit).max(MIN_SLOWNESS) as f32;
                }
            }
        }
        let scaled = |axis: usize, lane| ((in_lane(lane)[axis] - lattice.low[axis]) / step) as f32;
        Sweeps {
            counts: lattice.order.map(|axis| lattice.counts[axis]),
            strides: lattice.order.map(|axis| lattice.strides[axis]),
            spacing: lattice.order.map(|axis| (lattice.spacing[axis] / step) as f32),
            slowness: &sampled.slowness,
            sources: lattice
                .order
                .map(|axis| Lanes(std::array::from_fn(|lane| scaled(axis, lane)))),
            tolerance: TOLERANCE,
            tau: &mut self.tau,
            pending: &mut self.pending,
        }
    }

    /// The field of one source.
    pub fn of<'a>(&'a self, sampled: &'a Sampled, lane: usize) -> Field<'a> {
        let inverse = sampled.lattice.spacing.map(|h| if h > 0.0 { 1.0 / h } else { 0.0 });
        Field { sampled, tau: &self.tau, lane, source: self.sources[lane], inverse }
    }
}

/// The radii, in steps, within which a stalled descent looks for a lower node.
const HOPS: [f64; 3] = [1.01, 2.01, 4.01];

/// The time from one source.
pub struct Field<'a> {
    sampled: &'a Sampled<'a>,
    tau: &'a [Lanes],
    lane: usize,
    source: Point,
    /// One over the spacing; 0 along a flat axis.
    inverse: Point,
}

/// A point of a field.
#[derive(Clone, Copy)]
struct Sample {
    at: Point,
    time: f64,
    /// The unit vector along which the time falls fastest.
    downhill: Point,
}

impl Field<'_> {
    /// Whether slowness nowhere jumps.
    pub(super) fn is_smooth(&self) -> bool {
        self.sampled.medium.is_smooth
    }

    /// The time at a node; infinite where no front came.
    pub fn time_at_node(&self, index: [usize; 3]) -> f64 {
        let lattice = self.sampled.lattice;
        let tau = self.tau[lattice.node(index)].0[self.lane];
        let reach = distance(self.source, lattice.position(index));
        if tau < REACHED_BELOW { f64::from(tau) * reach * self.sampled.unit } else { f64::INFINITY }
    }

    /// Appends the points from `start` down to the source, both included. Returns false if the
    /// field gave out on the way, so that the rest is a straight line.
    pub(super) fn descend(&self, start: Point, path: &mut Vec<Point>) -> bool {
        let lattice = self.sampled.lattice;
        let (step, stride) = (lattice.step(), 0.5 * lattice.segment());
        let most_steps = 50 * lattice.counts.iter().sum::<usize>();
        let mut here = self.sample(start);
        let mut arrived = false;
        path.push(start);
        for _ in 0..most_steps {
            arrived = distance(here.at, self.source) <= f64::from(SOURCE_RADIUS) * step;
            if arrived {
                break;
            }
            let next = self.slide(&here, stride).or_else(|| self.slide(&here, 0.3 * step));
            let Some(next) = next.or_else(|| self.hop(&here)) else {
                // The source need not be a node, and may be the only lower point within reach.
                arrived = distance(here.at, self.source) <= HOPS[2] * step;
                break;
            };
            path.push(next.at);
            here = next;
        }
        path.push(self.source);
        arrived
    }

    /// A point beside `start` whose ray takes another way to the source, if there is one.
    ///
    /// Where two fronts meet, the field has a crest, and its own error may have put `start` on the
    /// later side. Across a crest the ways down part; elsewhere they close in on the source.
    pub(super) fn beyond_a_crest(&self, start: Point) -> Option<Point> {
        let (lattice, here) = (self.sampled.lattice, self.sample(start));
        let down = here.downhill;
        let steepest = (0..3).max_by(|&i, &j| down[i].abs().total_cmp(&down[j].abs()))?;
        let across = (0..3).filter(|&axis| axis != steepest && lattice.counts[axis] > 1);
        let probes =
            across.flat_map(|axis| [-1.0, 1.0].map(|side| (axis, side))).map(|(axis, side)| {
                let normal: Point =
                    std::array::from_fn(|i| side * (f64::from(i == axis) - down[axis] * down[i]));
                let at =
                    std::array::from_fn(|i| start[i] + CREST_REACH * lattice.step() * normal[i]);
                let probe = self.sample(lattice.confine(at));
                let parting: f64 = (0..3).map(|i| (probe.downhill[i] - down[i]) * normal[i]).sum();
                (parting, probe.at)
            });
        let (parting, at) = probes.max_by(|a, b| a.0.total_cmp(&b.0))?;
        (parting > CREST_ANGLE).then_some(at)
    }

    /// A step of Heun's method, if it gains a fair part of the time that it should. Averaging two
    /// directions also leads along the floor of a valley in the field, where a head wave runs.
    #[inline]
    fn slide(&self, here: &Sample, step: f64) -> Option<Sample> {
        let towards = |direction: Point| {
            let point = std::array::from_fn(|i| here.at[i] + step * direction[i]);
            self.sample(self.sampled.lattice.confine(point))
        };
        let mut next = towards(here.downhill);
        if distance(next.downhill, here.downhill) > SHARP_TURN {
            next = towards(between(here.downhill, next.downhill, 0.5));
        }
        let gain = here.time - next.time;
        (gain > 0.02 * step * here.time / distance(here.at, self.source)).then_some(next)
    }

    /// The nearby node towards which the time falls fastest.
    #[cold]
    fn hop(&self, here: &Sample) -> Option<Sample> {
        let lattice = self.sampled.lattice;
        HOPS.into_iter().find_map(|reach| {
            let falls = lattice.near(here.at, reach * lattice.step()).filter_map(|index| {
                let (at, time) = (lattice.position(index), self.time_at_node(index));
                let fall = (here.time.min(f64::MAX.sqrt()) - time) / distance(here.at, at);
                (time < here.time * (1.0 - 1e-9)).then_some((fall, at, time))
            });
            let (_, at, time) = falls.max_by(|a, b| a.0.total_cmp(&b.0))?;
            Some(Sample { time, ..self.sample(at) })
        })
    }

    /// Interpolates `τ` linearly along each axis; `∇T = τ ∇r + r ∇τ`.
    #[inline(always)]
    fn sample(&self, at: Point) -> Sample {
        let lattice = self.sampled.lattice;
        let (mut index, mut fraction) = ([0; 3], [0.0; 3]);
        for axis in 0..3 {
            let steps = (at[axis] - lattice.low[axis]) * self.inverse[axis];
            index[axis] = (steps as u32 as usize).min(lattice.counts[axis].saturating_sub(2));
            fraction[axis] = steps - index[axis] as u32 as f64;
        }
        let (first, [sx, sy, sz]) = (lattice.node(index), lattice.strides);
        let corner = |offset: usize| self.tau[first + offset].0[self.lane];
        let near = [corner(0), corner(sx), corner(sz), corner(sx + sz)];
        let far = match sy {
            0 => near,
            _ => [corner(sy), corner(sy + sx), corner(sy + sz), corner(sy + sx + sz)],
        };
        if near.iter().chain(&far).sum::<f32>() >= REACHED_BELOW {
            return Sample { at, time: f64::INFINITY, downhill: [0.0; 3] };
        }
        let (near, far) =
            (bilinear(near, fraction[0], fraction[2]), bilinear(far, fraction[0], fraction[2]));
        let [tau, by_x, by_z] = between(near, far, fraction[1]);
        let differences = [by_x, far[0] - near[0], by_z];
        let reach = distance(self.source, at);
        let rise: Point = std::array::from_fn(|i| {
            tau * (at[i] - self.source[i]) + reach * reach * differences[i] * self.inverse[i]
        });
        let scale = -1.0 / distance(rise, [0.0; 3]).max(f64::MIN_POSITIVE);
        let downhill = [rise[0] * scale, rise[1] * scale, rise[2] * scale];
        Sample { at, time: tau * reach * self.sampled.unit, downhill }
    }
}

/// The value at `(u, v)` in a square with these corners, and its derivatives by both.
#[inline(always)]
fn bilinear([a, b, c, d]: [f32; 4], u: f64, v: f64) -> [f64; 3] {
    let (by_u, by_v, twist) = (f64::from(b - a), f64::from(c - a), f64::from((d - c) - (b - a)));
    [f64::from(a) + u * by_u + v * (by_v + u * twist), by_u + v * twist, by_v + u * twist]
}
