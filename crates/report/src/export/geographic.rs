//! The model on an even mesh of longitude and latitude, as GMT's maps and EarthScope's archive want.
//!
//! Each point of the mesh takes the value of the block that holds it, so no value is invented.

use formats::write::{Dataset, Dimension, Variable};
use model::{Axis, Earth, Frame, Grid, LatLon};
use rayon::prelude::*;

use super::metadata::{self, Coverage, DegreeBounds, shown_first};
use crate::Run;
use crate::edges::range;
use crate::fields::CellField;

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

/// The model on longitude, latitude and depth in km; none unless the grid is a map on the globe.
pub(super) fn dataset(run: &Run, fields: &[CellField]) -> Option<Dataset<'static>> {
    let (grid, frame) = (run.grid()?, &run.geometry.as_ref()?.frame);
    let projection = frame.projection().filter(|_| is_map(grid))?;
    let ([lat_range, lon_range], [nx, ny, _]) = (region(grid, frame)?, grid.shape());
    let points = if grid.cells() > MAX_CELLS_REFINED { 1.0 } else { POINTS_PER_BLOCK };
    let [(lat_edges, lat_step), (lon_edges, lon_step)] = [(lat_range, ny), (lon_range, nx)]
        .map(|([from, to], blocks)| even_edges([from, to], (to - from) / (points * blocks as f64)));

    let [north, east] = metadata::of_degrees();
    let lat = Dimension { name: "latitude", edges: lat_edges, attributes: north.text("axis", "Y") };
    let lon = Dimension { name: "longitude", edges: lon_edges, attributes: east.text("axis", "X") };
    let (lats, lons, top) = (lat.centres(), lon.centres(), grid.centre(0)[2]);
    let block = |point: usize| {
        let place = LatLon { lat: lats[point / lons.len()], lon: lons[point % lons.len()] };
        let [x, y] = match grid.earth() {
            Earth::Globe => [place.lon, place.lat],
            _ => frame.on_axes(projection.to_map(place)),
        };
        grid.locate([x, y, top])
    };
    let blocks: Vec<_> = (0..lats.len() * lons.len()).into_par_iter().map(block).collect();

    let to_km = metadata::kilometres(frame.units);
    let depth = grid.has(Axis::Z).then(|| Dimension {
        name: "depth",
        edges: even_levels(grid.edges(Axis::Z)).iter().map(|depth| depth * to_km).collect(),
        attributes: metadata::of_depth("km"),
    });
    let depths = depth.as_ref().map_or(vec![0.0], Dimension::centres);
    let layers = depths.iter().map(|depth| grid.index_along(Axis::Z, depth / to_km));
    let layers: Vec<_> = layers.collect();
    let dimensions: Vec<_> = depth.into_iter().chain([lat, lon]).collect();
    let variables = shown_first(fields).map(|field| {
        let mut values = Vec::with_capacity(layers.len() * blocks.len());
        for layer in &layers {
            let cells = blocks.iter().map(|block| Some((*layer)? * nx * ny + (*block)?));
            values.extend(cells.map(|cell| cell.map_or(f64::NAN, |cell| field.values[cell])));
        }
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
        .text("comment", "Each point has the value of the block of the inversion that holds it.");
    Some(Dataset { attributes, variables: variables.collect(), dimensions })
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
