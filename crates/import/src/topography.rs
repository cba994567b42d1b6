//! The ground, from the sensors or from a table of elevations.

use std::path::Path;

use anyhow::Result;
use artifact::{Geometry, Note};
use model::statistics::{interpolated::quantile, range, rounded};
use model::{InputError, LatLon, Point, Surface, offset};

use crate::statistics::sample;

/// Ground is never steeper than this; sensors that are, hang in a borehole.
pub(crate) const STEEPEST_SLOPE: f64 = 3.0;

/// A source counts as on the ground within this fraction of the survey's width.
const BURIAL: f64 = 0.05;

/// Shots that lie less than this fraction of the receivers' spacing below them are not buried.
const MIN_BURIAL: f64 = 0.03;

/// The nodes along each axis of a surface that is interpolated.
const MAX_NODES: usize = 256;

/// Whether the survey is a vertical section with all its sources and receivers along the ground.
pub(crate) fn is_refraction_line(geometry: &Geometry) -> bool {
    if !geometry.is_section() {
        return false;
    }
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
    first < last && stations.windows(2).all(is_walkable) && geometry.events.iter().all(is_on_ground)
}

/// Whether the survey covers a map, and each source is level with its nearest receiver.
pub(crate) fn is_surface_map(geometry: &Geometry) -> bool {
    let (burial, [top, bottom]) = (BURIAL * width(geometry), extent(geometry, 2));
    let is_level = |&source: &Point| {
        step_to_nearest(source, &geometry.stations).is_some_and(|step| step <= burial)
    };
    !geometry.is_section()
        && bottom - top < 0.5 * width(geometry)
        && sample(&geometry.events).all(is_level)
}

/// How far a source lies above or below the receiver that is nearest on the map.
pub(crate) fn step_to_nearest(source: Point, receivers: &[Point]) -> Option<f64> {
    let nearest =
        receivers.iter().min_by(|a, b| offset(source, **a).total_cmp(&offset(source, **b)));
    nearest.map(|receiver| (source[2] - receiver[2]).abs())
}

pub(crate) fn sources_lie_on(surface: &Surface, geometry: &Geometry) -> bool {
    let burial = BURIAL * width(geometry);
    geometry.events.iter().all(|&event| surface.cover(event) <= burial)
}

/// The surface through the receivers, and through the shots unless they are buried.
pub(crate) fn from_sensors(
    geometry: &Geometry,
    notes: &mut Vec<Note>,
) -> Result<Surface, InputError> {
    let through = |points: &[Point]| match geometry.is_section() {
        true => profile(points.to_vec()),
        false => raised(&membrane(points)?, points),
    };
    let (mut sensors, receivers) = (sensors(geometry), &geometry.stations);
    let spread = [0, 1].map(|axis| range(receivers.iter().map(|receiver| receiver[axis])));
    let is_within = |shot: &Point| (0..2).all(|i| (spread[i][0]..=spread[i][1]).contains(&shot[i]));
    let ground = through(receivers)?;
    let shots = || sensors[receivers.len()..].iter().copied().filter(is_within);
    let covers = || shots().map(|shot| ground.cover(shot));
    let side = (receivers.len() as f64).powf(if geometry.is_section() { 1.0 } else { 0.5 });
    let spacing = (spread[0][1] - spread[0][0]).hypot(spread[1][1] - spread[1][0]) / side;
    // Between receivers, a shot on rough ground lies above their surface as often as below.
    if shots().next().is_some() && quantile(covers(), 0.2) > MIN_BURIAL * spacing {
        let burial = quantile(covers(), 0.5);
        notes.push(Note::info(format!(
            "The shots lie {} {} below the receivers, and are taken as buried.",
            rounded(burial, 3),
            geometry.frame.units.length.symbol()
        )));
        let beyond = sensors.split_off(receivers.len()).into_iter().filter(|shot| !is_within(shot));
        sensors.extend(beyond.map(|[x, y, z]| [x, y, z - burial]));
    }
    through(&sensors)
}

/// The surface through the points of a table: longitude, latitude and elevation in metres for a
/// geographic survey; otherwise x, y and elevation, or x and elevation along a section.
pub(crate) fn from_file(
    path: &Path,
    geometry: &Geometry,
    notes: &mut Vec<Note>,
) -> Result<Surface> {
    let frame = geometry.frame;
    let surface = if let Some(projection) = frame.projection() {
        let mut points = read_points(path, &[&["lon", "longitude"], &["lat", "latitude"]])?;
        if points.iter().any(|point| point[1].abs() > 90.0) {
            let cause = "has a latitude beyond 90°; the columns are longitude, latitude, elevation";
            return Err(InputError::in_file(path, cause).into());
        }
        let middle = projection.to_globe([0.0; 2]).lon;
        for [lon, _, depth] in &mut points {
            *lon = middle + model::sphere::wrapped(*lon - middle);
            *depth /= frame.units.length.metres();
        }
        let globe = through(&points)?;
        sampled(geometry, |place| {
            let LatLon { lat, lon } = projection.to_globe(place);
            globe.depth_at(lon, lat)
        })?
    } else if geometry.is_section() && !is_turned(geometry) {
        profile(read_points(path, &[&["x", "distance"]])?)?
    } else {
        let names: [&[&str]; 2] = [&["x", "east", "easting"], &["y", "north", "northing"]];
        let map = through(&read_points(path, &names)?)?;
        if frame.section.is_some() { sampled(geometry, |[x, y]| map.depth_at(x, y))? } else { map }
    };
    let sensors = sensors(geometry);
    let heights = sensors.iter().map(|&sensor| -surface.cover(sensor));
    let (highest, unit) = (heights.fold(0.0, f64::max), frame.units.length.symbol());
    if highest > 1e-9 * width(geometry) {
        let text = format!(
            "Sensors lie up to {} {unit} above the ground of reference.topography, which is raised to them.",
            rounded(highest, 3)
        );
        notes.push(Note { warning: highest > 0.01 * width(geometry), text });
    }
    Ok(raised(&surface, &sensors)?)
}

/// The receivers, and the sources that are known to lie on the ground.
fn sensors(geometry: &Geometry) -> Vec<Point> {
    let all_on_ground = is_refraction_line(geometry);
    let shots =
        geometry.events.iter().zip(&geometry.shots).filter(|(_, shot)| **shot || all_on_ground);
    geometry.stations.iter().chain(shots.map(|(place, _)| place)).copied().collect()
}

/// The rows of a table that has one or two columns of place, and then an elevation, which becomes a depth.
fn read_points(path: &Path, place: &[&[&str]]) -> Result<Vec<Point>> {
    const ELEVATION: &[&str] = &["elevation", "elevation_m", "elev", "height", "altitude", "z"];
    let (wanted, mut points) = ([place, &[ELEVATION]].concat(), Vec::new());
    formats::read_rows(path, &wanted, wanted.len(), |_, numbers| {
        let number = |column: usize| numbers[column].unwrap_or(f64::NAN);
        let y = if place.len() > 1 { number(1) } else { 0.0 };
        points.push([number(0) + 0.0, y + 0.0, 0.0 - number(place.len())]);
        Ok(())
    })?;
    let cause = match points.iter().position(|point| !point.iter().all(|x| x.is_finite())) {
        Some(row) => format!("point {} lacks a number; leave out points that have none", row + 1),
        None if points.is_empty() => "holds no point of the ground".into(),
        None => return Ok(points),
    };
    Err(InputError::in_file(path, cause).into())
}

/// The ground along the survey's line or under its map, from its depth at each place of the map.
fn sampled(geometry: &Geometry, depth: impl Fn([f64; 2]) -> f64) -> Result<Surface, InputError> {
    let margin = 0.1 * width(geometry);
    let [x, mut y] = [0, 1].map(|axis| {
        let [low, high] = extent(geometry, axis);
        nodes(low - margin, high + margin, MAX_NODES)
    });
    if geometry.is_section() {
        y = vec![0.0];
    }
    let places = y.iter().flat_map(|&y| x.iter().map(move |&x| [x, y, 0.0]));
    let depths = places.map(|place| depth(geometry.frame.on_map(place))).collect();
    Surface::new(x, y, depths)
}

/// Whether a section's x is not the map's.
fn is_turned(geometry: &Geometry) -> bool {
    geometry.frame.section.is_some_and(|line| line.direction != [1.0, 0.0] || line.start[0] != 0.0)
}

fn width(geometry: &Geometry) -> f64 {
    let ([west, east], [south, north]) = (extent(geometry, 0), extent(geometry, 1));
    (east - west).hypot(north - south)
}

/// The least and the greatest coordinate of the survey's ends.
pub(crate) fn extent(geometry: &Geometry, axis: usize) -> [f64; 2] {
    range(geometry.stations.iter().chain(&geometry.events).map(|end| end[axis]))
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

/// The points themselves if they fill a rectangular grid, and otherwise a membrane through them.
fn through(points: &[Point]) -> Result<Surface, InputError> {
    let mut sorted = points.to_vec();
    sorted.sort_by(|a, b| a[1].total_cmp(&b[1]).then(a[0].total_cmp(&b[0])));
    sorted.dedup_by_key(|point| [point[0], point[1]]);
    let rows = || sorted.chunk_by(|a, b| a[1] == b[1]);
    let x: Vec<f64> = rows().take(1).flatten().map(|point| point[0]).collect();
    if !rows().all(|row| row.iter().map(|point| &point[0]).eq(&x)) {
        return membrane(points);
    }
    let y = rows().map(|row| row[0][1]).collect();
    Surface::new(x, y, sorted.iter().map(|point| point[2]).collect())
}

/// Lifts the nodes around each sensor that is in the air, until it is on the ground.
fn raised(surface: &Surface, sensors: &[Point]) -> Result<Surface, InputError> {
    let [x, y, given] = surface.nodes();
    let around = |nodes: &[f64], at: f64| {
        let before = nodes.partition_point(|&node| node <= at).saturating_sub(1);
        before..=nodes.partition_point(|&node| node < at).min(nodes.len() - 1)
    };
    let mut depths = given.to_vec();
    for &sensor in sensors {
        let cover = surface.cover(sensor);
        for j in around(y, sensor[1]) {
            for node in around(x, sensor[0]).map(|i| i + x.len() * j) {
                depths[node] = depths[node].min(given[node] + cover);
            }
        }
    }
    Surface::new(x.to_vec(), y.to_vec(), depths)
}

/// A membrane that is stretched through scattered points.
fn membrane(points: &[Point]) -> Result<Surface, InputError> {
    let side = ((points.len() as f64).sqrt() as usize).clamp(64, MAX_NODES);
    let [x, y] = [0, 1].map(|axis| {
        let [low, high] = range(points.iter().map(|point| point[axis]));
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
        Geometry {
            frame,
            shots: vec![false; events.len()],
            events,
            stations,
            ..Geometry::default()
        }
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
    fn buried_shots_leave_the_ground_to_the_receivers() {
        let receivers: Vec<Point> = (0..20).map(|i| [2.0 * f64::from(i), 0.0, 0.0]).collect();
        let shots = [-5.0, 7.0, 19.0, 31.0].map(|x| [x, 0.0, 1.5]).to_vec();
        let mut notes = Vec::new();
        let ground = from_sensors(&section(shots, receivers), &mut notes).unwrap();
        assert!(ground.nodes()[2].iter().all(|&depth| depth == 0.0) && notes.len() == 1);
    }

    #[test]
    fn a_grid_of_points_is_kept_and_a_broken_one_is_interpolated() {
        let plane = |x: f64, y: f64| [x, y, 0.1 * x - 0.05 * y];
        let points: Vec<Point> =
            (0..441).map(|i| plane(f64::from(i / 21), f64::from(20 - i % 21))).collect();
        for (points, allowed) in [(&points[..], 1e-14), (&points[1..], 0.02)] {
            assert!(through(points).unwrap().cover(plane(12.4, 15.7)).abs() < allowed);
        }
    }

    #[test]
    fn the_ground_rises_to_a_sensor_in_the_air_and_nowhere_else() {
        let slope = profile((0..5).map(f64::from).map(|x| [x, 0.0, -x]).collect()).unwrap();
        let sensors = [[0.5, 0.0, -1.0], [2.5, 0.0, -2.5], [3.5, 0.0, 9.0]];
        assert_eq!(raised(&slope, &sensors).unwrap().nodes()[2], [-0.5, -1.5, -2.0, -3.0, -4.0]);
    }
}
