//! The model on an even mesh of longitude and latitude, as GMT's maps and EarthScope's archive want.
//!
//! Each point of the mesh has the value that the rays see there: that of its block, or that between the nodes.

use artifact::Quantity;
use formats::write::{Dataset, Dimension, Variable};
use model::{Axis, Basis, Earth, Frame, Grid, LatLon, Point};
use rayon::prelude::*;

use super::metadata::{self, Coverage, DegreeBounds};
use super::settings::ExportRegion;
use super::window::width;
use crate::Run;
use crate::edges::range;
use crate::fields::{CellField, FieldRole};

/// The mesh has at least so many points to a block of mean width, along each axis.
const POINTS_PER_BLOCK: f64 = 2.0;
/// A grid of more cells than this gets one point to a block.
const MAX_CELLS_REFINED: usize = 100_000;
/// Uneven layers are sampled at a step that is at least this fraction of their mean thickness.
const MIN_DEPTH_STEP: f64 = 0.25;
/// The points on each side of the grid at which its extent is sought.
const BORDER_POINTS: usize = 32;

/// Whether x and y span a map.
fn is_map(grid: &Grid) -> bool {
    grid.has(Axis::X) && grid.has(Axis::Y)
}

/// The part of the globe that holds the grid.
pub fn region(grid: &Grid, frame: &Frame) -> Option<DegreeBounds> {
    let projection = frame.projection()?;
    let (low, high) = (grid.corners(0)[0], grid.corners(grid.cells() - 1)[1]);
    if grid.earth() == Earth::Globe {
        return Some([1, 0].map(|axis| [low[axis], high[axis]]));
    }
    let mut region = [[f64::INFINITY, f64::NEG_INFINITY]; 2];
    let mut include = |place: LatLon| {
        for ([min, max], degrees) in region.iter_mut().zip([place.lat, place.lon]) {
            (*min, *max) = (min.min(degrees), max.max(degrees));
        }
    };
    for step in 0..=BORDER_POINTS {
        let [x, y, _] = model::between(low, high, step as f64 / BORDER_POINTS as f64);
        for [x, y] in [[x, low[1]], [x, high[1]], [low[0], y], [high[0], y]] {
            include(projection.to_globe(frame.on_map([x, y, 0.0])));
        }
    }
    let lon = frame.origin?.lon;
    for lat in [-90.0, 90.0] {
        let [x, y] = frame.on_axes(projection.to_map(LatLon { lat, lon }));
        if is_map(grid) && grid.locate([x, y, low[2]]).is_some() {
            [-180.0, 180.0].into_iter().for_each(|turn| include(LatLon { lat, lon: lon + turn }));
        }
    }
    Some(region)
}

/// The part of the model that `window` holds and `wanted` limits, on longitude, latitude and depth
/// in km; none unless the grid is a map on the globe.
pub(super) fn dataset(
    run: &Run,
    window: &Grid,
    wanted: ExportRegion,
    fields: &[&CellField],
) -> Option<Dataset<'static>> {
    let (grid, frame) = (run.grid()?, &run.geometry.as_ref()?.frame);
    let projection = frame.projection().filter(|_| is_map(grid))?;
    let ([lat_range, lon_range], [nx, ny, _]) = (region(window, frame)?, window.shape());
    let points = if grid.cells() > MAX_CELLS_REFINED { 1.0 } else { POINTS_PER_BLOCK };
    let wanted_lon = wanted.lon.map(|lon @ [west, _]| {
        let turns = (lon_range[0].midpoint(lon_range[1]) - west - 0.5 * width(lon)) / 360.0;
        [0.0, width(lon)].map(|east| west + east + 360.0 * turns.round())
    });
    let mesh = |[from, to]: [f64; 2], wanted: Option<[f64; 2]>, blocks: usize| {
        even_edges(wanted.unwrap_or([from, to]), (to - from) / (points * blocks as f64))
    };
    let wanted_lat =
        wanted.lat.map(|[south, north]| [south.max(lat_range[0]), north.min(lat_range[1])]);
    let wanted_lon = wanted_lon.map(|[west, east]| match grid.is_periodic() {
        true => [west, east],
        false => [west.max(lon_range[0]), east.min(lon_range[1])],
    });
    let has_width = |[from, to]: &[f64; 2]| from < to;
    let (lat_edges, lat_step) = mesh(lat_range, wanted_lat.filter(has_width), ny);
    let (lon_edges, lon_step) = mesh(lon_range, wanted_lon.filter(has_width), nx);

    let [north, east] = metadata::of_degrees();
    let lat = Dimension { name: "latitude", edges: lat_edges, attributes: north.text("axis", "Y") };
    let lon = Dimension { name: "longitude", edges: lon_edges, attributes: east.text("axis", "X") };
    let (lats, lons) = (lat.centres(), lon.centres());
    let on_axes = |point: usize| {
        let place = LatLon { lat: lats[point / lons.len()], lon: lons[point % lons.len()] };
        match grid.earth() {
            Earth::Globe => {
                let west = grid.edges(Axis::X)[0];
                [west + (place.lon - west).rem_euclid(360.0), place.lat]
            }
            _ => frame.on_axes(projection.to_map(place)),
        }
    };
    let columns: Vec<_> = (0..lats.len() * lons.len()).into_par_iter().map(on_axes).collect();

    let to_km = metadata::kilometres(frame.units);
    let depth = grid.has(Axis::Z).then(|| Dimension {
        name: "depth",
        edges: level_edges(window, wanted.z).iter().map(|depth| depth * to_km).collect(),
        attributes: metadata::of_depth("km"),
    });
    let depths = depth.as_ref().map_or(vec![0.0], Dimension::centres);
    // Rounding must not put the outermost level beyond the outermost nodes.
    let [top, bottom] = range(grid.edges(Axis::Z));
    let levels = Vec::from_iter(depths.iter().map(|depth| (depth / to_km).clamp(top, bottom)));
    let dimensions: Vec<_> = depth.into_iter().chain([lat, lon]).collect();
    let variables = fields.iter().map(|field| {
        let at = |point: usize| {
            let [x, y] = columns[point % columns.len()];
            value_at(grid, field, [x, y, levels[point / columns.len()]])
        };
        let values: Vec<f64> = (0..levels.len() * columns.len()).into_par_iter().map(at).collect();
        Variable {
            name: field.name.clone(),
            dimensions: dimensions.iter().map(|dimension| dimension.name).collect(),
            attributes: metadata::of_field(field, frame.units),
            values: values.into(),
        }
    });
    // EarthScope's inspector asks for this very version, and for the ranges of the coordinates.
    let coverage = Coverage {
        conventions: "CF-1.0",
        region: Some([range(&lats), range(&lons)]),
        depths: grid.has(Axis::Z).then(|| range(&depths)),
    };
    let attributes = metadata::of_model(run, grid, frame, coverage)
        .number("geospatial_lat_resolution", lat_step)
        .number("geospatial_lon_resolution", lon_step)
        .text("grid_ref", "latitude_longitude")
        .text(
            "comment",
            match grid.basis() {
                Basis::Blocks => {
                    "Each point has the value of the block of the inversion that holds it."
                }
                Basis::Nodes => "Each point is interpolated between the nodes of the inversion.",
            },
        );
    Some(Dataset { attributes, variables: variables.collect(), dimensions })
}

/// A field at a point; NaN outside the grid and in the air. Between nodes the logarithm of a velocity
/// is trilinear, as for the rays, and so is any other field itself, but for counts.
fn value_at(grid: &Grid, field: &CellField, point: Point) -> f64 {
    let nearest = grid.locate(point).map_or(f64::NAN, |cell| field.values[cell]);
    if grid.basis() == Basis::Blocks || field.quantity == Quantity::Count || !nearest.is_finite() {
        return nearest;
    }
    use FieldRole::{ReferenceVelocity, TrueVelocity, Velocity, VpVs};
    let is_logarithmic = matches!(field.role, Velocity | ReferenceVelocity | TrueVelocity | VpVs);
    let (mut sum, mut weights) = (0.0, 0.0);
    grid.weights_at(point, |node, weight| {
        let value = field.values[node];
        let change = if is_logarithmic { (value / nearest).ln() } else { value - nearest };
        if change.is_finite() {
            (sum, weights) = (sum + weight * change, weights + weight);
        }
    });
    if is_logarithmic { nearest * (sum / weights).exp() } else { nearest + sum / weights }
}

/// The edges of even levels through a grid. Those through nodes are centred on them, where they can
/// be, and stay within `wanted` if two do.
fn level_edges(grid: &Grid, wanted: Option<[f64; 2]>) -> Vec<f64> {
    if grid.basis() == Basis::Blocks {
        return even_levels(grid.edges(Axis::Z));
    }
    let (mut levels, [top, bottom]) =
        (even_levels(grid.nodes(Axis::Z)), range(grid.nodes(Axis::Z)));
    let half = 0.5 * (levels[1] - levels[0]);
    for [low, high] in [[top, bottom]].into_iter().chain(wanted) {
        let is_within = |level: &f64| (low - 1e-9 * half..=high + 1e-9 * half).contains(level);
        if levels.iter().filter(|level| is_within(level)).count() > 1 {
            levels.retain(is_within);
        }
    }
    [levels[0] - half].into_iter().chain(levels.iter().map(|level| level + half)).collect()
}

/// The edges of the layers if they are even, or else even ones no farther apart than the thinnest.
/// GMT finds a depth as if all levels were even, and so reads the wrong one of uneven layers.
pub fn even_levels(edges: &[f64]) -> Vec<f64> {
    let [top, bottom] = range(edges);
    let mean = (bottom - top) / (edges.len() - 1) as f64;
    let thinnest = edges.windows(2).map(|ends| ends[1] - ends[0]).fold(mean, f64::min);
    if thinnest > (1.0 - 1e-9) * mean {
        return edges.into();
    }
    let (mut edges, step) =
        even_edges([top, bottom], (1.0 + 1e-9) * thinnest.max(MIN_DEPTH_STEP * mean));
    // A level whose middle lies outside the grid would be empty.
    edges.retain(|&edge| edge + 0.5 * step >= top && edge - 0.5 * step <= bottom);
    edges
}

/// The edges that cover a range in steps of a round size not above `most`, and that size.
pub fn even_edges([from, to]: [f64; 2], most: f64) -> (Vec<f64>, f64) {
    let scale = 10f64.powf(-most.log10().floor());
    // Whole numbers over a power of ten come out as the decimals that they are meant to be.
    let digits = [5.0, 2.5, 2.0].into_iter().find(|&digits| digits <= most * scale).unwrap_or(1.0);
    let [first, last] = [(from * scale / digits).floor(), (to * scale / digits).ceil()];
    let edges = (first as i64..=last as i64).map(|index| index as f64 * digits / scale);
    (edges.collect(), digits / scale)
}
