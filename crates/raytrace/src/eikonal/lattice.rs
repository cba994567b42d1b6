//! The box in which rays are sought, and the nodes that fill it.

use model::{Axis, Background, Grid, InputError, Point, VelocityModel};

use super::sweep::PADDING;

/// The default spacing widens until the nodes are no more than this.
const DEFAULT_NODES: f64 = 1.5e6;
/// The limit on the default number of nodes in a smooth model, where bending finds the ray from further away.
const SMOOTH_NODES: f64 = 2.5e5;
/// With this many nodes, one batch of sources takes 13 GB.
const MAX_NODES: f64 = 2e8;
/// By default the box is at least this many nodes long, in 2-D and in 3-D.
const FEWEST_ALONG: [f64; 2] = [150.0, 50.0];
/// By default the spacing is this fraction of the thinner cells and layers, in 2-D and in 3-D.
const FRACTION_OF_CELL: [f64; 2] = [1.0 / 3.0, 0.7];
/// A smooth model's default spacing, as a fraction of its finer node spacings. Bending mends all but the choice between two rays.
const FRACTION_OF_ELEMENT: [f64; 2] = [1.0 / 3.0, 0.5];
/// The length of a ray's segments, in spacings, in 2-D and in 3-D. In 2-D nodes are cheap beside rays.
const SEGMENT: [f64; 2] = [3.0, 2.0];
/// By default no axis is spaced more than this much wider than another.
const MAX_ASPECT: f64 = 2.5;

/// What the lattice must hold.
pub(super) struct Extent {
    /// The corners of the box around all sources and receivers.
    pub(super) ends: [Point; 2],
    /// The depth that rays are foreseen to reach.
    pub(super) deepest: f64,
}

/// Evenly spaced nodes, from one face of a box to the other.
#[derive(Debug, Clone)]
pub struct Lattice {
    pub(super) low: Point,
    pub(super) high: Point,
    /// The corners of the box that no ray leaves. Between nodes, bending may take a ray off the lattice.
    pub(super) limits: [Point; 2],
    /// One along an axis that no ray has reason to move on.
    pub(super) counts: [usize; 3],
    pub(super) spacing: Point,
    /// The steps between the numbers of neighbours. Padding is numbered too.
    pub(super) strides: [usize; 3],
    /// The axes, those with several nodes first.
    pub(super) order: [usize; 3],
    /// The number of nodes with the padding.
    pub len: usize,
}

impl Lattice {
    /// The lattice for rays that stay inside `grid`, as far as their ends do.
    pub(super) fn fitted(
        extent: &Extent,
        models: &[VelocityModel],
        grid: Option<&Grid>,
        spacing: Option<f64>,
    ) -> Result<Self, InputError> {
        let flat = flat_axis(extent.ends, models);
        let nodes = smooth_grid(models);
        let limits = bounds(extent, &models[0], grid.or(nodes), flat);
        let [low, mut high] = if nodes.is_some() { near_ends(extent, limits) } else { limits };
        let widths = [0, 1, 2].map(|i| high[i] - low[i]);
        let spacing =
            spacing.map_or_else(|| default_spacing(widths, models, grid, flat), |h| [h; 3]);
        let mut steps = [0.0; 3];
        for axis in (0..3).filter(|&axis| Some(axis) != flat) {
            steps[axis] = (widths[axis] / spacing[axis] - 1e-6).ceil().max(1.0);
            high[axis] = high[axis].max(low[axis] + 0.1 * spacing[axis]);
        }
        let count: f64 = steps.iter().map(|steps| steps + 1.0).product();
        if count > MAX_NODES {
            let cause = format!("gives {count:.1e} nodes, and the limit is {MAX_NODES:.0e}");
            return Err(InputError::setting("raytrace.spacing", cause));
        }
        let limits = [limits[0], [0, 1, 2].map(|i| limits[1][i].max(high[i]))];
        Ok(Self { limits, ..Self::new([low, high], steps.map(|steps| steps as usize + 1)) })
    }

    /// A lattice with so many nodes along each axis of a box.
    pub fn new([low, high]: [Point; 2], counts: [usize; 3]) -> Self {
        let spacing = [0, 1, 2].map(|i| (high[i] - low[i]) / (counts[i] - 1).max(1) as f64);
        let mut order = [0, 1, 2];
        order.sort_by_key(|&axis| counts[axis] == 1);
        let (mut strides, mut len) = ([0; 3], 1);
        for axis in order.into_iter().filter(|&axis| counts[axis] > 1) {
            strides[axis] = len;
            len *= counts[axis] + 2 * PADDING;
        }
        Self { low, high, limits: [low, high], counts, spacing, strides, order, len }
    }

    /// The widest spacing.
    pub(super) fn step(&self) -> f64 {
        self.spacing.into_iter().fold(0.0, f64::max)
    }

    /// Whether all three axes have several nodes.
    pub(super) fn is_solid(&self) -> bool {
        self.counts[self.order[2]] > 1
    }

    /// The length of a ray's segments where it has no kink.
    pub(super) fn segment(&self) -> f64 {
        SEGMENT[usize::from(self.is_solid())] * self.step()
    }

    #[inline]
    pub(super) fn node(&self, index: [usize; 3]) -> usize {
        (0..3).map(|axis| (index[axis] + PADDING) * self.strides[axis]).sum()
    }

    /// The indices of a node, unless it is padding.
    pub fn index(&self, node: usize) -> Option<[usize; 3]> {
        let [i, j, k] = [0, 1, 2].map(|axis| match (self.strides[axis], self.counts[axis]) {
            (0, _) => Some(0),
            (stride, count) => (node / stride % (count + 2 * PADDING))
                .checked_sub(PADDING)
                .filter(|&index| index < count),
        });
        Some([i?, j?, k?])
    }

    /// The place of the node with these indices.
    pub fn position(&self, index: [usize; 3]) -> Point {
        std::array::from_fn(|axis| self.low[axis] + index[axis] as f64 * self.spacing[axis])
    }

    /// The nodes that are no further than `reach` from a point along any axis.
    pub(super) fn near(&self, point: Point, reach: f64) -> impl Iterator<Item = [usize; 3]> {
        let [is, js, ks] = [0, 1, 2].map(|axis| {
            let steps = |x: f64| (x - self.low[axis]) / self.spacing[axis].max(f64::MIN_POSITIVE);
            let last = (steps(point[axis] + reach) as usize).min(self.counts[axis] - 1);
            steps(point[axis] - reach).ceil() as usize..=last
        });
        let rows = ks.flat_map(move |k| js.clone().map(move |j| (j, k)));
        rows.flat_map(move |(j, k)| is.clone().map(move |i| [i, j, k]))
    }

    /// The nearest point of the lattice's box.
    #[inline]
    pub(super) fn confine(&self, point: Point) -> Point {
        nearest(point, self.low, self.high)
    }

    /// The nearest point within the limits.
    #[inline]
    pub(super) fn limit(&self, point: Point) -> Point {
        nearest(point, self.limits[0], self.limits[1])
    }
}

/// The nearest point of a box. A coordinate that is not a number becomes the lowest.
#[inline]
fn nearest(point: Point, low: Point, high: Point) -> Point {
    std::array::from_fn(|i| {
        let raised = if point[i] > low[i] { point[i] } else { low[i] };
        if raised < high[i] { raised } else { high[i] }
    })
}

/// The grid of the first model, if every model is nothing but nodes.
fn smooth_grid(models: &[VelocityModel]) -> Option<&Grid> {
    let mut grids = models.iter().map(|model| match model.parts() {
        (Some(nodes), []) => Some(nodes.grid()),
        _ => None,
    });
    grids.next()?.filter(|_| grids.all(|grid| grid.is_some()))
}

/// The part of a box in which rays are likely, which leaves out the padding of a grid of nodes.
fn near_ends(extent: &Extent, [low, high]: [Point; 2]) -> [Point; 2] {
    let [first, mut last] = extent.ends;
    let margin = 0.05 * model::distance(first, last);
    last[2] = extent.deepest;
    let near = [first.map(|x| x - margin), last.map(|x| x + margin)];
    near.map(|corner| nearest(corner, low, high))
}

/// An axis along which neither the ends nor the model change.
fn flat_axis([low, high]: [Point; 2], models: &[VelocityModel]) -> Option<usize> {
    let varies = |model: &VelocityModel, axis: usize| {
        let ground = model.surface.as_ref().is_some_and(|s| axis == 2 || s.nodes()[axis].len() > 1);
        let cells = model.perturbations.iter().any(|part| part.grid.has(Axis::ALL[axis]));
        ground || cells || (axis == 2 && !model.background.is_uniform())
    };
    let is_flat = |&i: &usize| low[i] == high[i] && !models.iter().any(|model| varies(model, i));
    [1, 2, 0].into_iter().find(is_flat)
}

fn bounds(
    extent: &Extent,
    model: &VelocityModel,
    grid: Option<&Grid>,
    flat: Option<usize>,
) -> [Point; 2] {
    let [mut low, mut high] = extent.ends;
    let size = model::distance(low, high);
    for axis in (0..3).filter(|&axis| Some(axis) != flat) {
        let margin = 0.05 * size;
        let (first, last) = (low[axis], if axis == 2 { extent.deepest } else { high[axis] });
        [low[axis], high[axis]] = match *grid.map_or(&[][..], |grid| grid.edges(Axis::ALL[axis])) {
            // Of a grid that is far wider than the survey, no first arrival visits the rim.
            [start, .., end] => {
                let detour = if axis == 2 { 0.5 } else { 0.2 } * size;
                let below = if axis == 2 && high[2] > end { margin } else { 0.0 };
                [start.clamp(first - detour, first), end.min(last + detour).max(high[axis] + below)]
            }
            _ => [first - margin, last + margin],
        };
    }
    if let Some(surface) = &model.surface {
        let [top, bottom] = surface.depth_range([low[0], low[1]], [high[0], high[1]]);
        low[2] = low[2].max(top).min(extent.ends[0][2]);
        high[2] = high[2].max(bottom + 0.01 * size);
    }
    [low, high]
}

/// What resolves the cells and layers along each axis, within the bounds on nodes and on aspect.
fn default_spacing(
    widths: Point,
    models: &[VelocityModel],
    grid: Option<&Grid>,
    flat: Option<usize>,
) -> Point {
    let longest = widths.into_iter().fold(f64::MIN_POSITIVE.sqrt(), f64::max);
    let mut spacing = [longest / FEWEST_ALONG[usize::from(flat.is_none())]; 3];
    let (fractions, most) = match smooth_grid(models) {
        Some(_) => (FRACTION_OF_ELEMENT, SMOOTH_NODES),
        None => (FRACTION_OF_CELL, DEFAULT_NODES),
    };
    let mut resolve = |axis: usize, edges: &[f64]| {
        let mut sizes: Vec<f64> = edges.windows(2).map(|pair| pair[1] - pair[0]).collect();
        sizes.sort_unstable_by(f64::total_cmp);
        if let Some(size) = sizes.get(sizes.len() / 4) {
            spacing[axis] = spacing[axis].min(fractions[usize::from(flat.is_none())] * size);
        }
    };
    for model in models {
        // Nodes hide all that is beneath them.
        let (nodes, blocks) = model.parts();
        let grids =
            nodes.iter().map(|nodes| nodes.grid()).chain(blocks.iter().map(|part| &part.grid));
        for grid in grids.chain(grid) {
            Axis::ALL.into_iter().for_each(|axis| resolve(axis as usize, grid.edges(axis)));
        }
        if let (None, Background::Layers(layers)) = (nodes, &model.background) {
            resolve(2, layers.tops());
        }
    }
    let axes = || (0..3).filter(|&axis| Some(axis) != flat);
    let finest = axes().map(|axis| spacing[axis]).fold(f64::MAX, f64::min);
    spacing = spacing.map(|h| h.min(MAX_ASPECT * finest));
    while axes().map(|axis| widths[axis] / spacing[axis] + 1.0).product::<f64>() > most {
        spacing = spacing.map(|h| 1.05 * h);
    }
    spacing
}
