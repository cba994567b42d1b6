//! A grid of longitude and latitude that holds the rays, with cells that are about square in km.

use artifact::{Geometry, Measure, Paths, Rays};
use model::sphere::{self, DEGREE, RADIUS};
use model::statistics::{median, range};
use model::{Axis, Chart, Grid, InputError, Point, Track};

use super::axis::{Range, multiples, nearest_by_ratio, require_few_steps, width, with_rim};
use crate::GridSettings;
use crate::settings::{Wish, even_edges, tidy};

/// So many rays stand for all.
const SAMPLE: usize = 20_000;
/// The bounds on the number of cells of a map. Between them there are two for each path, or
/// three for each end of a large survey.
const MAP_CELLS: Range = [400.0, 8000.0];
/// A volume has no more cells than this, apart from its padding.
const MAX_CELLS: f64 = 20_000.0;
/// Rays from far away cross down to about the width of the array, and the fine cells reach this part of it.
const DEPTH_PER_APERTURE: f64 = 0.8;
const DEEPEST: f64 = 700.0;
/// Each level under an array is this much thicker than the one above.
const DEPTH_GROWTH: f64 = 1.06;
/// The lowest levels take up the delays from beneath the grid. So coarse padding goes on below the
/// fine cells, which then fill this fraction of its depth. The mask of `resolution` ends there too.
const FINE_DEPTH: f64 = 0.6;
/// The levels of that padding, as fractions of its thickness.
const PADDING: [f64; 3] = [0.23, 0.55, 1.0];
/// Rays that leave no wider gap in longitude get a grid that goes round the Earth.
const MIN_GAP: f64 = 90.0;

pub(super) fn fit(
    measure: Measure,
    settings: &GridSettings,
    geometry: &Geometry,
    rays: Option<&Rays>,
) -> Result<Grid, InputError> {
    let chart = Chart::of_map(geometry.frame).map(|chart| chart.in_degrees(0.0));
    let chart = chart.ok_or_else(|| {
        InputError::setting("grid.earth", "\"sphere\" needs latitudes and longitudes")
    })?;
    let (mut wishes, rows) = (settings.wishes()?, geometry.pairs.len() as f64);
    if measure == Measure::SurfaceWaves {
        wishes[2] = Wish::Edges(Vec::new());
    }
    let (aperture, spacing) = array(&chart, &geometry.stations);
    let floor = match &wishes[2] {
        _ if !measure.is_relative() => f64::INFINITY,
        Wish::Edges(edges) if !edges.is_empty() => edges[edges.len() - 1],
        _ => (DEPTH_PER_APERTURE * aperture).clamp(1.0, DEEPEST),
    };
    let straight = Rays { paths: Paths::Straight, notes: Vec::new() };
    let points = points_of(rays.unwrap_or(&straight), geometry, &chart, floor);
    let [lon, lat, z] = [longitudes(&points), extent(&points, 1), extent(&points, 2)];

    // Cells are square at the latitude of most rays.
    let narrowing =
        points.iter().map(|point| point[1].to_radians().cos()).sum::<f64>() / points.len() as f64;
    let is_global = width(lon) >= 360.0 && width(lat) > 90.0;
    let narrowing = if is_global { 1.0 } else { narrowing.max(1e-3) };
    let sides = [width(lon) * narrowing * DEGREE, width(lat) * DEGREE, width(z)];
    let sides = sides.map(|side| side.max(0.05 * sides[0].max(sides[1])).max(1e-3));
    let area = sides[0] * sides[1];
    let step = match wishes[2].is_absent() {
        true => {
            let ends = (geometry.events.len() + geometry.stations.len()) as f64;
            (area / (2.0 * rows).min(3.0 * ends.max(1000.0)).clamp(MAP_CELLS[0], MAP_CELLS[1]))
                .sqrt()
        }
        false if measure.is_relative() => (0.5 * spacing).max((area * sides[2] / MAX_CELLS).cbrt()),
        false => (3.0 * area * sides[2] / rows.clamp(MAP_CELLS[0], MAX_CELLS)).cbrt(),
    };

    let depths = match &wishes[2] {
        _ if !measure.is_relative() => Vec::new(),
        Wish::Edges(edges) => edges.clone(),
        &Wish::Step(step) => {
            require_few_steps(Axis::Z, [0.0, floor / FINE_DEPTH], step)?;
            multiples([0.0, floor / FINE_DEPTH], step)
        }
        Wish::Nothing => padded(levels(round_step((0.8 * step).min(floor / 8.0)), floor)),
    };
    let mut outer = [lon, lat];
    if let Some(&bottom) = depths.last() {
        let points = points_of(rays.unwrap_or(&straight), geometry, &chart, bottom);
        (outer, wishes[2]) = ([longitudes(&points), extent(&points, 1)], Wish::Edges(depths));
    }
    // Coarse padding holds the deep rays, except where it might close a ring or pass a pole.
    let has_rim = width(outer[0]) < 180.0 && outer[1].iter().all(|lat| lat.abs() < 75.0);
    let turns = 360.0 * ((lon[0] - outer[0][0]) / 360.0).round();
    let rims = [outer[0].map(|lon| lon + turns), outer[1]];

    let fitted = [step / DEGREE / narrowing, step / DEGREE, step / 3.0];
    let reach = if has_rim { [lon, lat, z] } else { [outer[0], outer[1], z] };
    let mut axes = [Vec::new(), Vec::new(), Vec::new()];
    for (i, wish) in wishes.into_iter().enumerate() {
        let own = match wish {
            Wish::Edges(edges) => {
                axes[i] = edges;
                continue;
            }
            Wish::Step(step) => step,
            Wish::Nothing => round_step(fitted[i]),
        };
        require_few_steps(Axis::ALL[i], reach[i], own)?;
        let [low, high] = reach[i];
        axes[i] = match i {
            0 if high - low + 4.0 * own >= 360.0 => {
                even_edges(-180.0, 180.0, (360.0 / own).round().max(3.0) as usize)
            }
            2 => multiples([low, (high + 0.15 * width(z)).min(RADIUS - 2.0 * own)], own),
            _ => multiples([low - 0.5 * own, high + 0.5 * own], own),
        };
        if i == 1 {
            // A ring about a pole is closed into a cap, and no latitude passes the pole.
            let is_ring = matches!(axes[0][..], [west, .., east] if east - west >= 360.0);
            let is_near = |lat: f64| is_ring && 90.0 - lat.abs() < width(reach[1]);
            let [south, north] = [(low, -90.0), (high, 90.0)].map(|(end, pole): (f64, f64)| {
                if is_near(end) && end * pole > 0.0 { pole } else { end + 0.5 * own.copysign(pole) }
            });
            axes[1] = multiples([south, north], own);
        }
        if i < 2 && has_rim {
            axes[i] = with_rim(std::mem::take(&mut axes[i]), rims[i], own);
        }
        if i == 1 {
            axes[1].iter_mut().for_each(|lat| *lat = lat.clamp(-90.0, 90.0));
            axes[1].dedup();
        }
    }
    settings.grid_of(axes)
}

/// The width of an array, and the side of the square that each station has to itself.
fn array(chart: &Chart, stations: &[Point]) -> (f64, f64) {
    let places: Vec<_> = stations
        .iter()
        .step_by(stations.len().div_ceil(1000))
        .map(|&at| chart.direction(at))
        .collect();
    // Of each station's farthest and fourth nearest neighbour, the medians. Four lie within 1.13 sides.
    let [mut farthest, mut near] = [Vec::new(), Vec::new()];
    for &place in &places {
        let mut away: Vec<f64> =
            places.iter().map(|&other| RADIUS * sphere::angle(place, other)).collect();
        away.sort_unstable_by(f64::total_cmp);
        farthest.push(away[away.len() - 1 - away.len() / 50]);
        near.push(away[4.min(away.len() - 1)]);
    }
    let [farthest, near] = [farthest, near].map(|each| median(each).unwrap_or(0.0));
    (1.3 * farthest, near / 1.13)
}

/// The vertices of a sample of the rays, each from its station back until it passes below `floor`.
fn points_of(rays: &Rays, geometry: &Geometry, chart: &Chart, floor: f64) -> Vec<Point> {
    let mut points: Vec<Point> =
        geometry.stations.iter().map(|&station| chart.on_axes(station)).collect();
    let mut track = Track::default();
    for row in (0..geometry.pairs.len()).step_by(geometry.pairs.len().div_ceil(SAMPLE)) {
        rays.track(geometry, row, Some(chart), floor, &mut track);
        // A ray that never gets so deep is followed no farther than a steep one.
        let (mut length, pieces) = (0.0, Vec::from_iter(track.pieces()));
        for &([from, to], stretch) in pieces.iter().rev() {
            length += stretch * model::distance(from, to);
            if from[2] > floor || length > 1.6 * floor {
                break;
            }
            points.push(from);
        }
    }
    points
}

fn extent(points: &[Point], axis: usize) -> Range {
    range(points.iter().map(|at| at[axis]))
}

/// The narrowest range of longitude that holds the points, which may pass 180°.
fn longitudes(points: &[Point]) -> Range {
    let mut degrees = [[f64::INFINITY, f64::NEG_INFINITY]; 361];
    for &[lon, ..] in points {
        let [low, high] = &mut degrees[(lon + 180.0) as usize];
        (*low, *high) = (low.min(lon), high.max(lon));
    }
    let held: Vec<Range> = degrees.into_iter().filter(|[low, high]| low <= high).collect();
    let across = held.windows(2).map(|pair| [pair[1][0], pair[0][1] + 360.0]);
    let ranges = across.chain([[held[0][0], held[held.len() - 1][1]]]);
    let narrowest = ranges.min_by(|a, b| width(*a).total_cmp(&width(*b)));
    narrowest.filter(|&range| width(range) < 360.0 - MIN_GAP).unwrap_or([-180.0, 180.0])
}

/// The nearest round step that divides 180.
fn round_step(step: f64) -> f64 {
    let decade = 10_f64.powi(step.log10().floor() as i32);
    let digits = [1.0, 1.2, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 6.0, 7.5, 10.0];
    nearest_by_ratio(&digits.map(|digits| tidy(digits * decade, decade)), step)
}

/// Depths from sea level to `floor`, ever farther apart.
fn levels(step: f64, floor: f64) -> Vec<f64> {
    let (mut depths, mut steps) = (vec![0.0], 1.0_f64);
    while let Some(&last) = depths.last().filter(|&&last| last + 0.5 * step < floor) {
        depths.push(tidy(last + 0.2 * (5.0 * steps).round() * step, step));
        steps *= DEPTH_GROWTH;
    }
    depths
}

fn padded(mut depths: Vec<f64>) -> Vec<f64> {
    let floor = depths[depths.len() - 1];
    let (thickness, unit) = (floor / FINE_DEPTH - floor, 10_f64.powf(floor.log10().floor() - 2.0));
    depths
        .extend(PADDING.map(|part| tidy(unit * ((floor + part * thickness) / unit).ceil(), unit)));
    depths
}
