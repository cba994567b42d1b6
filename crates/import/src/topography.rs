//! The ground, from the sensors or from a table of elevations.

use std::path::Path;

use anyhow::Result;
use artifact::Geometry;
use model::{InputError, LatLon, Point, Surface};

/// Ground is never steeper than this; sensors that are, hang in a borehole.
const STEEPEST_SLOPE: f64 = 3.0;

/// A source counts as on the ground within this share of the survey's width.
const BURIAL: f64 = 0.05;

/// Whether the survey is a vertical section with all its sources and receivers along the ground.
pub(crate) fn is_refraction_line(geometry: &Geometry) -> bool {
    let mut stations = geometry.stations.clone();
    stations.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let slack = 1e-3 * width(geometry);
    let is_walkable = |pair: &[Point]| {
        (pair[1][2] - pair[0][2]).abs() <= STEEPEST_SLOPE * (pair[1][0] - pair[0][0]) + slack
    };
    let Ok(ground) = profile(stations.clone()) else { return false };
    let (first, last) = (stations[0][0], stations[stations.len() - 1][0]);
    // Beyond the last receiver the ground is unknown, and may slope.
    let is_on_ground = |&[x, _, z]: &Point| {
        (z - ground.depth_at(x, 0.0)).abs()
            <= BURIAL * width(geometry) + (first - x).max(x - last).max(0.0)
    };
    is_section(geometry)
        && first < last
        && stations.windows(2).all(is_walkable)
        && geometry.events.iter().all(is_on_ground)
}

pub(crate) fn sources_lie_on(surface: &Surface, geometry: &Geometry) -> bool {
    let burial = BURIAL * width(geometry);
    geometry.events.iter().all(|&[x, y, z]| z - surface.depth_at(x, y) <= burial)
}

/// The surface through the receivers and the shots.
pub(crate) fn from_sensors(geometry: &Geometry) -> Result<Surface, InputError> {
    let all_on_ground = is_refraction_line(geometry);
    let shots =
        geometry.events.iter().zip(&geometry.shots).filter(|(_, shot)| **shot || all_on_ground);
    let sensors: Vec<Point> =
        geometry.stations.iter().chain(shots.map(|(place, _)| place)).copied().collect();
    if is_section(geometry) { profile(sensors) } else { mesh(&sensors, &sensors) }
}

/// The surface through the points of a table: longitude, latitude and elevation in metres for a
/// geographic survey; otherwise x, y and elevation, or x and elevation along a section.
pub(crate) fn from_file(path: &Path, geometry: &Geometry) -> Result<Surface> {
    const ELEVATION: &[&str] = &["elevation", "elevation_m", "elev", "height", "altitude", "z"];
    let frame = geometry.frame;
    let points: Vec<Point> = if let Some(projection) = frame.projection() {
        let columns =
            formats::read_columns(path, &[&["lon", "longitude"], &["lat", "latitude"], ELEVATION])?;
        if columns[1].iter().any(|lat| lat.abs() > 90.0) {
            return Err(InputError::in_file(
                path,
                "has a latitude beyond 90°; the columns are longitude, latitude, elevation",
            )
            .into());
        }
        let point = |row: usize| {
            let [x, y] = projection.to_map(LatLon { lon: columns[0][row], lat: columns[1][row] });
            [x, y, -columns[2][row] / frame.units.length.metres()]
        };
        (0..columns[0].len()).map(point).collect()
    } else if is_section(geometry) && !is_turned(geometry) {
        let columns = formats::read_columns(path, &[&["x", "distance"], ELEVATION])?;
        return Ok(profile(
            columns[0].iter().zip(&columns[1]).map(|(&x, &up)| [x, 0.0, -up]).collect(),
        )?);
    } else {
        let columns = formats::read_columns(
            path,
            &[&["x", "east", "easting"], &["y", "north", "northing"], ELEVATION],
        )?;
        (0..columns[0].len())
            .map(|row| [columns[0][row], columns[1][row], -columns[2][row]])
            .collect()
    };
    if !is_section(geometry) {
        return Ok(mesh(&points, &geometry.stations)?);
    }
    let (map, ends) = (mesh(&points, &[])?, geometry.events.iter().chain(&geometry.stations));
    let [first, last] = span(ends.map(|end| end[0]));
    let sample = |x: f64| {
        let [east, north] = frame.on_map([x, 0.0, 0.0]);
        [x, 0.0, map.depth_at(east, north)]
    };
    Ok(profile(nodes(first, last, 256).into_iter().map(sample).collect())?)
}

fn is_section(geometry: &Geometry) -> bool {
    geometry.frame.section.is_some()
}

/// Whether a section's x is not the map's.
fn is_turned(geometry: &Geometry) -> bool {
    geometry.frame.section.is_some_and(|line| line.direction != [1.0, 0.0] || line.start[0] != 0.0)
}

fn width(geometry: &Geometry) -> f64 {
    let along =
        |axis: usize| span(geometry.stations.iter().chain(&geometry.events).map(|end| end[axis]));
    let ([west, east], [south, north]) = (along(0), along(1));
    (east - west).hypot(north - south)
}

fn span(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| {
        [low.min(value), high.max(value)]
    })
}

fn nodes(first: f64, last: f64, count: usize) -> Vec<f64> {
    let mut nodes: Vec<f64> =
        (0..count).map(|i| first + (last - first) * i as f64 / (count - 1) as f64).collect();
    nodes.dedup();
    nodes
}

/// Straight lines from point to point. Of points at one x, the highest is the ground.
fn profile(mut points: Vec<Point>) -> Result<Surface, InputError> {
    points.sort_by(|a, b| (a[0] + 0.0).total_cmp(&(b[0] + 0.0)).then(a[2].total_cmp(&b[2])));
    points.dedup_by_key(|point| point[0]);
    Surface::new(
        points.iter().map(|point| point[0]).collect(),
        vec![0.0],
        points.iter().map(|point| point[2]).collect(),
    )
}

/// A membrane through scattered points, raised where it would leave one of `sensors` in the air.
fn mesh(points: &[Point], sensors: &[Point]) -> Result<Surface, InputError> {
    if points.is_empty() {
        return Err(InputError::setting("reference.topography", "gives no point of the ground"));
    }
    let side = ((points.len() as f64).sqrt() as usize).clamp(64, 256);
    let [x, y] = [0, 1].map(|axis| {
        let [low, high] = span(points.iter().map(|point| point[axis]));
        nodes(low, high, side)
    });
    let place = |nodes: &[f64], at: f64| {
        let last = nodes.len() - 1;
        ((at - nodes[0]) / (nodes[last] - nodes[0]).max(f64::MIN_POSITIVE) * last as f64)
            .clamp(0.0, last as f64)
    };
    let (mut sums, mut counts) = (vec![0.0; x.len() * y.len()], vec![0_u32; x.len() * y.len()]);
    for point in points {
        let node =
            place(&x, point[0]).round() as usize + x.len() * place(&y, point[1]).round() as usize;
        sums[node] += point[2];
        counts[node] += 1;
    }
    let mean = sums.iter().sum::<f64>() / points.len() as f64;
    let mut depths: Vec<f64> = sums
        .iter()
        .zip(&counts)
        .map(|(sum, &count)| if count > 0 { sum / f64::from(count) } else { mean })
        .collect();
    relax(&mut depths, &counts, x.len());
    for sensor in sensors {
        let (i, j) = (place(&x, sensor[0]), place(&y, sensor[1]));
        let around = [j.floor(), j.ceil()]
            .map(|j| [i.floor(), i.ceil()].map(|i| i as usize + x.len() * j as usize));
        around.as_flattened().iter().for_each(|&node| depths[node] = depths[node].min(sensor[2]));
    }
    Surface::new(x, y, depths)
}

/// Solves Laplace's equation for the nodes that have no point, by over-relaxation.
fn relax(depths: &mut [f64], counts: &[u32], nx: usize) {
    const OVER_RELAXATION: f64 = 1.9;
    let ny = depths.len() / nx;
    let free: Vec<usize> = (0..depths.len()).filter(|&node| counts[node] == 0).collect();
    for _ in 0..4 * nx.max(ny) {
        for &node in &free {
            let (i, j) = (node % nx, node / nx);
            let around = [
                (i.saturating_sub(1), j),
                ((i + 1).min(nx - 1), j),
                (i, j.saturating_sub(1)),
                (i, (j + 1).min(ny - 1)),
            ];
            let mean = around.iter().map(|&(i, j)| depths[i + nx * j]).sum::<f64>() / 4.0;
            depths[node] += OVER_RELAXATION * (mean - depths[node]);
        }
    }
}

#[cfg(test)]
mod tests {
    use model::{Frame, Section};

    use super::*;

    fn section(events: Vec<Point>, stations: Vec<Point>) -> Geometry {
        let frame = Frame {
            section: Some(Section { start: [0.0; 2], direction: [1.0, 0.0] }),
            ..Frame::default()
        };
        Geometry { frame, shots: vec![false; events.len()], events, stations, pairs: Vec::new() }
    }

    #[test]
    fn only_a_survey_along_the_ground_is_a_refraction_line() {
        let slope: Vec<Point> = (0..20).map(|x| [f64::from(x), 0.0, -f64::from(x)]).collect();
        let well = |x: f64| (0..20).map(|z| [x, 0.0, f64::from(z)]).collect::<Vec<_>>();
        assert!(is_refraction_line(&section(
            vec![[-3.0, 0.0, 3.0], [9.5, 0.0, -9.5]],
            slope.clone()
        )));
        assert!(!is_refraction_line(&section(vec![[9.5, 0.0, 5.0]], slope)));
        assert!(!is_refraction_line(&section(well(0.0), well(5.0))));
    }

    #[test]
    fn a_mesh_follows_a_plane_and_leaves_no_sensor_in_the_air() {
        let plane = |x: f64, y: f64| [x, y, 0.1 * x - 0.05 * y];
        let points: Vec<Point> =
            (0..441).map(|i| plane(f64::from(i % 21), f64::from(i / 21))).collect();
        let surface = mesh(&points, &[[7.3, 4.1, -2.0]]).unwrap();
        assert!((surface.depth_at(12.4, 15.7) - plane(12.4, 15.7)[2]).abs() < 0.02);
        assert!(surface.depth_at(7.3, 4.1) <= -2.0);
    }
}
