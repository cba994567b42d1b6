//! Blocks on a map or in a section, with round sizes that follow the number of rays.

use artifact::{Geometry, Paths, Rays, Velocity};
use model::statistics::median;
use model::{Axis, Background, Grid, InputError, Point, Surface, distance, offset};
use rayon::prelude::*;

use super::axis::{Range, guides, measure_rays, multiples, nearest_by_ratio};
use super::axis::{require_few_steps, width, with_rim};
use crate::settings::{Wish, even_edges, tidy};

/// The bounds on the number of cells that is aimed at. Between them it follows the number of rays.
const CELLS: [f64; 2] = [100.0, 200_000.0];
/// The fraction of the rays' ends, on each side, that may lie among the wider cells of the rim.
const OUTLYING: f64 = 0.03;
/// Under a refraction line each cell is this much thicker than the one above.
const DEPTH_GROWTH: f64 = 1.12;

pub(super) fn fit(
    mut wishes: [Wish; 3],
    geometry: &Geometry,
    velocity: &Velocity,
    rays: Option<&Rays>,
) -> Result<Grid, InputError> {
    let mut reach = reach_of_rays(geometry, velocity, rays);
    let surface = velocity.models[0].surface.as_ref();
    if let Some(surface) = surface {
        let ground = surface.depth_range([reach[0][0], reach[1][0]], [reach[0][1], reach[1][1]]);
        reach[2] = [reach[2][0].min(ground[0]), reach[2][1].max(ground[1])];
    }
    // An axis along which nothing moves is left out, unless the settings speak of it.
    let size = reach.iter().map(|&range| width(range)).fold(0.0, f64::max);
    let idle = |&i: &usize| matches!(wishes[i], Wish::Nothing) && width(reach[i]) <= 1e-9 * size;
    if let Some(axis) =
        [1, 2].into_iter().find(idle).filter(|_| !wishes.iter().any(Wish::is_absent))
    {
        wishes[axis] = Wish::Edges(Vec::new());
    }
    let present = [0, 1, 2].map(|axis| !wishes[axis].is_absent());

    let line = RefractionLine::find(geometry, velocity).filter(|_| present == [true, false, true]);
    let cores = [core(geometry, 0, reach[0]), core(geometry, 1, reach[1]), reach[2]];
    let steps = cell_size(cores.map(width), present, geometry.pairs.len() / velocity.models.len());
    let mut edges = [Vec::new(), Vec::new(), Vec::new()];
    for (i, wish) in wishes.into_iter().enumerate() {
        edges[i] = match (wish, &line, &velocity.models[0].background) {
            (Wish::Edges(edges), ..) => edges,
            (Wish::Step(step), ..) => {
                require_few_steps(Axis::ALL[i], reach[i], step)?;
                multiples(reach[i], step)
            }
            (_, Some(line), _) if i == 0 => {
                multiples([reach[0][0] - line.bulge, reach[0][1] + line.bulge], line.step)
            }
            (_, Some(line), _) => line.depths(reach, surface),
            (_, _, Background::Layers(layers)) if i == 2 => {
                along_layers(reach[2], steps[2], &layers.tops()[1..])
            }
            _ => with_rim(multiples(cores[i], steps[i]), reach[i], steps[i]),
        };
    }
    Grid::new(edges)
}

fn reach_of_rays(geometry: &Geometry, velocity: &Velocity, rays: Option<&Rays>) -> [Range; 3] {
    let nothing = || [[f64::INFINITY, f64::NEG_INFINITY]; 3];
    let join = |a: [Range; 3], b: [Range; 3]| {
        [0, 1, 2].map(|i| [a[i][0].min(b[i][0]), a[i][1].max(b[i][1])])
    };
    let around = |points: &[Point]| points.iter().map(|p| p.map(|x| [x, x])).fold(nothing(), join);
    let ends = join(around(&geometry.events), around(&geometry.stations));
    if rays.is_some_and(|rays| rays.paths == Paths::Straight) {
        return ends;
    }
    let guides = guides(velocity, ends);
    let each = measure_rays(geometry, (velocity, &guides), rays, around);
    let mut reach = join(ends, each.reduce(nothing, join));
    if rays.is_none() && !guides.iter().all(|model| model.background.is_uniform()) {
        reach[2][1] += 0.15 * width(reach[2]);
    }
    reach
}

/// The part of `reach` that holds nearly all ends, if a few far ones would otherwise coarsen every cell.
fn core(geometry: &Geometry, axis: usize, reach: Range) -> Range {
    let rows = (0..geometry.pairs.len()).step_by(geometry.pairs.len().div_ceil(50_000));
    let mut ends: Vec<f64> = rows.flat_map(|row| geometry.ends(row)).map(|end| end[axis]).collect();
    ends.sort_unstable_by(f64::total_cmp);
    let outlying = (OUTLYING * ends.len() as f64) as usize;
    let core = [ends[outlying], ends[ends.len() - 1 - outlying]];
    if width(core) > 0.0 && 2.0 * width(core) < width(reach) { core } else { reach }
}

/// Round sizes that give about one cell for each ray in 3-D, and one for every two in 2-D.
fn cell_size(widths: [f64; 3], present: [bool; 3], rays: usize) -> [f64; 3] {
    let widest = widths.into_iter().fold(f64::MIN_POSITIVE.sqrt(), f64::max);
    let solid = present == [true; 3];
    let target = (rays as f64 * if solid { 1.0 } else { 0.5 }).clamp(CELLS[0], CELLS[1]);
    // A flat volume is the crust seen from above, which changes faster with depth than sideways.
    let shape = [1.0, 1.0, if solid && 2.0 * widths[2] < widest { 0.5 } else { 1.0 }];
    let cells = |step: f64| -> f64 {
        let axes = (0..3).filter(|&i| present[i]);
        axes.map(|i| (widths[i] / (step * shape[i])).max(1.0)).product()
    };
    let mut step = widest;
    while cells(step) < target && step > 1e-3 * widest {
        step *= 0.97;
    }
    shape.map(|factor| factor * round_size(step))
}

/// The nearest of 1, 2, 2.5 and 5 times a power of ten.
fn round_size(size: f64) -> f64 {
    let decade = 10_f64.powi(size.log10().floor() as i32);
    nearest_by_ratio(&[1.0, 2.0, 2.5, 5.0, 10.0].map(|digit| digit * decade), size)
}

/// Edges on the interfaces, and evenly between them where a layer is thicker than `step`.
fn along_layers(reach: Range, step: f64, interfaces: &[f64]) -> Vec<f64> {
    let even = multiples(reach, step);
    let (mut top, mut bottom) = (even[0], even[even.len() - 1]);
    for &depth in interfaces {
        // An outer cell ends on an interface rather than hold a sliver of the next layer.
        if top < depth && depth <= reach[0] {
            top = depth;
        } else if reach[1] < depth && depth < bottom {
            bottom = depth;
        }
    }
    let inner = interfaces.iter().copied().filter(|&depth| top < depth && depth < bottom);
    let mut edges = vec![top];
    for next in inner.chain([bottom]) {
        let last = edges[edges.len() - 1];
        edges
            .extend(&even_edges(last, next, ((next - last) / step).round().max(1.0) as usize)[1..]);
    }
    edges
}

/// A section with all its sources and receivers on the ground, over a velocity that rises with depth.
struct RefractionLine {
    /// The width of a cell: about the spacing of the sensors.
    step: f64,
    longest_offset: f64,
    /// How far rays that dive under a slope may pass the ends of the line.
    bulge: f64,
}

impl RefractionLine {
    fn find(geometry: &Geometry, velocity: &Velocity) -> Option<Self> {
        let model = &velocity.models[0];
        let ends_of_rays = || (0..geometry.pairs.len()).map(|row| geometry.ends(row));
        let longest_offset = ends_of_rays().map(|[a, b]| offset(a, b)).fold(0.0, f64::max);
        let level = geometry.stations[0][2];
        let cover = |end: Point| model.surface.as_ref().map_or(end[2] - level, |s| s.cover(end));
        let mut ends = geometry.events.iter().chain(&geometry.stations);
        let is_uniform = model.background.is_uniform() && model.parts().0.is_none();
        if is_uniform || ends.any(|&end| cover(end) > 0.05 * longest_offset) {
            return None;
        }
        let denser = [&geometry.events, &geometry.stations].into_iter().max_by_key(|e| e.len())?;
        let mut places: Vec<f64> = denser.iter().map(|end| end[0]).collect();
        places.sort_unstable_by(f64::total_cmp);
        let gaps = places.windows(2).map(|pair| pair[1] - pair[0]);
        let gap = median(gaps.filter(|&gap| gap > 1e-4 * longest_offset))?;
        let step = round_size(gap.min(longest_offset / 10.0));
        // The deepest rays are nearly half circles on the chord between their ends.
        let chords = ends_of_rays().filter(|&[a, b]| offset(a, b) > 0.2 * longest_offset);
        let cosine = chords.map(|[a, b]| offset(a, b) / distance(a, b)).fold(1.0, f64::min);
        Some(Self { step, longest_offset, bulge: 0.5 * longest_offset * (1.0 / cosine - 1.0) })
    }

    /// Thin cells as far down as there is ground, and ever thicker ones below.
    fn depths(&self, reach: [Range; 3], surface: Option<&Surface>) -> Vec<f64> {
        let [top, deepest] = reach[2];
        let lowest_ground =
            surface.map_or(top, |s| s.depth_range([reach[0][0], 0.0], [reach[0][1], 0.0])[1]);
        let bottom = deepest.max(lowest_ground + self.longest_offset / 3.0);
        let thin = 0.5 * self.step;
        let mut edges = multiples([top, lowest_ground + thin], thin);
        let mut thickness = thin;
        while let Some(&last) = edges.last().filter(|&&last| last < bottom) {
            thickness *= DEPTH_GROWTH;
            edges.push(tidy(last + (10.0 * thickness / thin).round() * 0.1 * thin, thin));
        }
        edges
    }
}
