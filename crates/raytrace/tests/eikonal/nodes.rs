//! Rays between nodes, beside closed forms and the integrals of a 1-D model.

use artifact::Geometry;
use model::{Axis, Grid, Layers, Perturbation, Point, Surface, VelocityModel, between, distance};

use crate::support::{Survey, edges, scattered};

/// Even nodes from `from` to `to`, and `padding` ever wider ones on each side.
fn axis(from: f64, to: f64, step: f64, padding: [usize; 2]) -> Vec<f64> {
    let mut nodes = edges(from, step, ((to - from) / step).round() as usize);
    for (count, sign) in [(padding[1], 1.0), (padding[0], -1.0)] {
        for n in 1..=count {
            nodes.push(nodes[nodes.len() - 1] + sign * step * 1.4_f64.powi(n as i32));
        }
        nodes.reverse();
    }
    nodes
}

fn smooth(grid: &Grid, surface: Option<Surface>, velocity: impl Fn(Point) -> f64) -> VelocityModel {
    let slowness: Vec<_> =
        (0..grid.cells()).map(|node| 1.0 / velocity(grid.centre(node))).collect();
    VelocityModel::of_nodes(grid.clone(), &slowness, surface).unwrap()
}

/// A random field of unit variance, with wavelengths from 1 to 8 times `shortest`.
fn waves(seed: u64, shortest: Point) -> impl Fn(Point) -> f64 {
    let numbers = scattered(seed, 60, [-1.0; 3], [1.0; 3]);
    move |at| {
        let wave = |(n, k): (usize, &Point)| {
            let phase: f64 = (0..3).map(|i| k[i] * at[i] / shortest[i]).sum();
            (6.0 * phase / f64::from(1 << (n % 4)) + n as f64).sin()
        };
        numbers.iter().enumerate().map(wave).sum::<f64>() / 30_f64.sqrt()
    }
}

fn crust() -> Grid {
    let sideways = axis(-18.0, 18.0, 1.5, [5, 5]);
    Grid::of_nodes([sideways.clone(), sideways, axis(-1.5, 12.0, 0.75, [0, 6])]).unwrap()
}

/// Layers, with anomalies of this deviation.
fn earthquakes(deviation: f64, events: usize, stations: usize) -> Survey {
    let layers =
        Layers::new(vec![-3.0, 0.5, 2.0, 4.0, 7.0, 11.0], vec![3.85, 4.69, 5.31, 5.84, 6.3, 6.37])
            .unwrap();
    let anomaly = waves(1, [4.0, 4.0, 2.0]);
    let model = smooth(&crust(), None, |at| {
        (deviation * anomaly(at)).exp() / layers.mean_slowness(at[2], at[2])
    });
    let events = scattered(2, events, [-14.0, -14.0, 1.0], [14.0, 14.0, 10.0]);
    Survey::new(model, events, scattered(3, stations, [-20.0, -20.0, -1.0], [20.0, 20.0, 0.0]))
}

fn hills(x: f64, y: f64) -> f64 {
    3.0 * (x / 17.0).sin() + (x / 6.0 + y / 9.0).cos()
}

/// Soil of 300 m/s on rock of 4000 m/s, 10 m down.
fn weathered(depth: f64) -> f64 {
    let step = |at: f64, width: f64| 0.5 + 0.5 * ((depth - at) / width).tanh();
    300.0 + 1000.0 * step(2.5, 0.6) + 2500.0 * step(8.0, 1.2) + 10.0 * depth.max(0.0)
}

fn line(relief: f64, deviation: f64) -> Survey {
    let xs = edges(0.0, 2.0, 60);
    let depths: Vec<_> = xs.iter().map(|&x| relief * hills(x, 0.0)).collect();
    let sensors: Vec<_> = xs.iter().zip(&depths).map(|(&x, &z)| [x, 0.0, z]).collect();
    let ground = Surface::new(xs, vec![0.0], depths).unwrap();
    let grid =
        Grid::of_nodes([axis(0.0, 120.0, 1.0, [4, 4]), vec![], axis(-4.0, 14.0, 0.5, [0, 11])])
            .unwrap();
    let anomaly = waves(4, [6.0, 6.0, 3.0]);
    let model = smooth(&grid, Some(ground.clone()), |at| {
        weathered(ground.cover(at)) * (deviation * anomaly(at)).exp()
    });
    Survey::new(model, sensors.iter().copied().step_by(5).collect(), sensors)
}

fn hillside() -> Survey {
    let xs = edges(0.0, 5.0, 12);
    let sensors: Vec<_> =
        xs.iter().flat_map(|&y| xs.iter().map(move |&x| [x, y, hills(x, y)])).collect();
    let ground = Surface::new(xs.clone(), xs, sensors.iter().map(|at| at[2]).collect()).unwrap();
    let sideways = axis(0.0, 60.0, 2.5, [3, 3]);
    let grid = Grid::of_nodes([sideways.clone(), sideways, axis(-4.0, 12.0, 1.0, [0, 7])]).unwrap();
    let anomaly = waves(4, [12.0, 12.0, 5.0]);
    let model = smooth(&grid, Some(ground.clone()), |at| {
        weathered(ground.cover(at)) * (0.1 * anomaly(at)).exp()
    });
    Survey::new(model, sensors.iter().copied().step_by(17).collect(), sensors)
}

/// A crust of 32 km over a mantle with this gradient.
fn region(deviation: f64, gradient: f64) -> Survey {
    let sideways = axis(-120.0, 120.0, 10.0, [3, 3]);
    let grid = Grid::of_nodes([sideways.clone(), sideways, axis(0.0, 40.0, 2.5, [0, 5])]).unwrap();
    let anomaly = waves(5, [40.0, 40.0, 12.0]);
    let velocity = |z: f64| if z < 32.0 { 5.8 + 0.025 * z } else { 8.0 + gradient * (z - 32.0) };
    let model = smooth(&grid, None, |at| velocity(at[2]) * (deviation * anomaly(at)).exp());
    let events = scattered(6, 60, [-130.0, -130.0, 2.0], [130.0, 130.0, 20.0]);
    Survey::new(model, events, scattered(7, 16, [-130.0, -130.0, 0.0], [130.0, 130.0, 0.0]))
}

fn crosshole() -> Survey {
    let grid =
        Grid::of_nodes([axis(0.0, 5.0, 0.25, [2, 2]), vec![], axis(0.0, 12.0, 0.25, [3, 3])])
            .unwrap();
    let anomaly = waves(8, [3.0, 3.0, 1.0]);
    let hole = |x: f64| edges(0.0, 0.5, 24).into_iter().map(|z| [x, 0.0, z]).collect();
    Survey::new(smooth(&grid, None, |at| 0.12 * (0.1 * anomaly(at)).exp()), hole(0.0), hole(5.0))
}

impl Survey {
    fn grid(&self) -> &Grid {
        &self.velocity.models[0].perturbations[0].grid
    }

    fn times(&self) -> Vec<f64> {
        let traced = self.trace(Some(self.grid()), None);
        assert_eq!(traced.warnings, [""; 0]);
        traced.times
    }

    /// The times of the rays that are traced from the other end.
    fn reciprocal_times(&self) -> Vec<f64> {
        let Geometry { events, stations, .. } = &self.geometry;
        let mut other =
            Survey::new(self.velocity.models[0].clone(), events.clone(), stations.clone());
        // The fields start from whichever ends are fewer.
        let (fewer, more) = match stations.len() < events.len() {
            true => (&mut other.geometry.stations, events.len()),
            false => (&mut other.geometry.events, stations.len()),
        };
        fewer.resize(more + 1, fewer[0]);
        other.times()
    }
}

/// The first arrival in a model that varies with depth alone, through very thin layers.
fn times_in_thin_layers(survey: &Survey, thickness: f64) -> Vec<f64> {
    let [top, .., bottom] = *survey.grid().nodes(Axis::Z) else { unreachable!() };
    let tops = edges(top, thickness, ((bottom - top) / thickness) as usize);
    let model = &survey.velocity.models[0];
    let slowness: Vec<_> =
        tops.iter().map(|z| model.slowness_at([0.0, 0.0, z + 0.5 * thickness])).collect();
    let layers = Layers::new(tops, slowness.iter().map(|s| 1.0 / s).collect()).unwrap();
    survey.each(|a, b| layers.first_arrival(a, b).1)
}

/// The median, the 99th percentile and the greatest of the relative differences.
fn differences(name: &str, times: &[f64], expected: &[f64]) -> [f64; 3] {
    let pairs = times.iter().zip(expected).filter(|(_, expected)| **expected > 0.0);
    let mut each: Vec<f64> = pairs.map(|(time, expected)| (time / expected - 1.0).abs()).collect();
    each.sort_by(f64::total_cmp);
    let [median, most, greatest] =
        [0.5, 0.99, 1.0].map(|f| each[(f * (each.len() - 1) as f64) as usize]);
    println!("{name}: median {median:.1e}, 99 % {most:.1e}, greatest {greatest:.1e}");
    [median, most, greatest]
}

/// An error of 2 ms in 5 s.
const TOLERANCE: f64 = 4e-4;
/// The field sees the mean slowness around each of its nodes, which delays a head wave: by an
/// eighth of the contrast across one spacing, here about 5 %.
const FIELD_ERROR: f64 = 0.05 / 8.0;

/// `w = exp(-k ζ)`, with `ζ = z + i x`, maps the slowness `exp(-k z)` to a uniform one. So the
/// time is the distance between the images of the ends, over `k`.
#[test]
fn times_in_an_exponential_slowness_match_the_closed_form() {
    let section =
        Grid::of_nodes([axis(-18.0, 18.0, 1.5, [2, 2]), vec![], axis(0.0, 12.0, 1.0, [0, 5])])
            .unwrap();
    for (grid, y) in [(crust(), 14.0), (section, 0.0)] {
        let k = 0.05;
        let model = smooth(&grid, None, |at| 4.0 * (k * at[2]).exp());
        let events = scattered(1, 30, [-14.0, -y, 0.0], [14.0, y, 10.0]);
        let survey = Survey::new(model, events, scattered(2, 8, [-18.0, -y, 0.0], [18.0, y, 0.0]));
        let exact = survey.each(|a, b| {
            let (u, v) = ((-k * a[2]).exp(), (-k * b[2]).exp());
            (u * u + v * v - 2.0 * u * v * (k * model::offset(a, b)).cos()).sqrt() / (4.0 * k)
        });
        assert!(differences("exponential", &survey.times(), &exact)[2] < 0.25 * TOLERANCE);
    }
}

#[test]
fn times_in_a_tilted_gradient_match_the_closed_form() {
    let rise = [0.02, -0.03, 0.1];
    let velocity = |at: Point| 4.0 + (0..3).map(|i| rise[i] * at[i]).sum::<f64>();
    let sideways = axis(-12.0, 12.0, 1.0, [0, 0]);
    let grid = Grid::of_nodes([sideways.clone(), sideways, axis(-1.0, 12.0, 0.5, [0, 0])]).unwrap();
    let ends = |seed, depth| scattered(seed, 12, [-10.0, -10.0, 0.0], [10.0, 10.0, depth]);
    let survey = Survey::new(smooth(&grid, None, velocity), ends(1, 8.0), ends(2, 0.0));
    let g = distance(rise, [0.0; 3]);
    let exact = survey.each(|a, b| {
        (1.0 + (g * distance(a, b)).powi(2) / (2.0 * velocity(a) * velocity(b))).acosh() / g
    });
    assert!(differences("tilted gradient", &survey.times(), &exact)[2] < 0.25 * TOLERANCE);
}

/// Only at the crossover of two rays may the later one be taken, by the error of the field.
#[test]
fn first_arrivals_in_1d_models_match_those_in_thin_layers() {
    for (name, mut survey, thickness) in [
        ("crust", earthquakes(0.0, 10, 12), 0.025),
        ("weathered rock", line(0.0, 0.0), 0.025),
        ("Pn under a level mantle", region(0.0, 0.0), 0.125),
        ("Pn along a ridge of velocity", region(0.0, -0.005), 0.125),
    ] {
        survey.geometry.pairs.truncate(if name == "weathered rock" { 61 } else { 160 });
        let [median, most, greatest] =
            differences(name, &survey.times(), &times_in_thin_layers(&survey, thickness));
        assert!(median < 0.25 * TOLERANCE && most < TOLERANCE && greatest < FIELD_ERROR);
    }
}

#[test]
fn times_are_reciprocal() {
    for (name, survey) in [
        ("earthquakes", earthquakes(0.05, 40, 16)),
        ("Pg and Pn", region(0.03, 0.003)),
        ("refraction line", line(1.0, 0.1)),
        ("3-D refraction", hillside()),
        ("crosshole", crosshole()),
    ] {
        let [median, most, _] = differences(name, &survey.times(), &survey.reciprocal_times());
        // The two ways may choose different rays where several arrive nearly together.
        assert!(median < 0.25 * TOLERANCE && most < FIELD_ERROR);
    }
}

#[test]
fn rays_keep_below_the_ground_though_the_nodes_above_are_fast() {
    let valley = Surface::new(vec![-4.0, 0.0, 4.0], vec![0.0], vec![-3.0, 0.0, -3.0]).unwrap();
    for across in [vec![], vec![-3.0, 3.0]] {
        let grid =
            Grid::of_nodes([axis(-5.0, 5.0, 1.0, [0, 0]), across, axis(-4.0, 3.0, 0.5, [0, 0])])
                .unwrap();
        let model = smooth(&grid, Some(valley.clone()), |_| 2.0);
        let survey =
            Survey::new(model, vec![[-4.0, 0.0, -3.0]], vec![[4.0, 0.0, -3.0], [0.0, 0.0, 0.0]]);
        assert!(differences("valley", &survey.times(), &[5.0, 2.5])[2] < 0.25 * TOLERANCE);
    }
    let survey = line(1.0, 0.1);
    let ground = survey.velocity.models[0].surface.as_ref().unwrap();
    for path in survey.trace(Some(survey.grid()), None).paths {
        assert!(path.windows(2).all(|ends| ground.cover(between(ends[0], ends[1], 0.5)) > -1e-6));
    }
}

/// Second differences show every jump. One of 0.1 ms is far below the noise of any pick.
#[test]
fn the_time_follows_a_moving_source_smoothly() {
    let mut survey = earthquakes(0.02, 200, 4);
    survey.geometry.events =
        (0..200).map(|n| between([1.0, 2.0, 8.0], [1.6, 2.4, 8.7], f64::from(n) / 200.0)).collect();
    let times = survey.times();
    let jump = |row: usize| (times[row] - 2.0 * times[row + 4] + times[row + 8]).abs();
    let greatest = (0..times.len() - 8).map(jump).fold(0.0, f64::max);
    println!("the greatest second difference is {greatest:.1e} s");
    assert!(greatest < 1e-4);
}

#[test]
fn blocks_on_top_of_nodes_refract() {
    let grid = Grid::of_nodes([vec![-1.0, 13.0, 31.0], vec![], vec![0.0, 1.3, 6.0]]).unwrap();
    let mut model = smooth(&grid, None, |_| 3.0);
    let rock = Grid::new([vec![-5.0, 35.0], vec![], vec![2.0, 9.0]]).unwrap();
    model.perturbations.push(Perturbation { grid: rock, slowness: vec![1.0 / 5.0 - 1.0 / 3.0] });
    let survey = Survey::new(model, vec![[0.0; 3]], vec![[30.0, 0.0, 0.0]]);
    assert!(differences("head wave", &survey.times(), &[6.0 + 3.2 / 3.0])[2] < 0.25 * TOLERANCE);
}

#[test]
fn only_nodes_that_end_above_the_rays_are_too_shallow() {
    let warnings = |floor: f64| {
        let grid = Grid::of_nodes([vec![0.0, 60.0], vec![], edges(0.0, floor / 20.0, 20)]).unwrap();
        let model = smooth(&grid, None, |at| 4.0 + 0.1 * at[2]);
        Survey::new(model, vec![[0.0; 3]], vec![[60.0, 0.0, 0.0]]).trace(Some(&grid), None).warnings
    };
    assert!(warnings(8.0)[0].starts_with("The grid is too shallow"));
    assert!(warnings(10.5).is_empty());
}

#[test]
fn wild_nodes_and_odd_ends_still_give_a_ray() {
    let noise = waves(9, [0.5; 3]);
    for axes in [[true; 3], [true, false, true], [true, true, false]] {
        let grid =
            Grid::of_nodes(axes.map(|has| if has { edges(0.0, 1.0, 5) } else { vec![] })).unwrap();
        for deviation in [1.0, 40.0] {
            let ends =
                vec![[0.0; 3], [5.0; 3], [2.0, 2.0, 0.0], [-3.0, 1.0, 9.0], [2.0, 2.0, 1e-12]];
            let survey = Survey::new(
                smooth(&grid, None, |at| (deviation * noise(at)).exp()),
                ends.clone(),
                ends,
            );
            assert!(
                survey
                    .trace(None, Some(0.5))
                    .times
                    .iter()
                    .all(|time| time.is_finite() && *time >= 0.0)
            );
        }
    }
}

#[test]
fn the_number_of_threads_changes_no_bit() {
    let survey = crosshole();
    let with = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| survey.trace(Some(survey.grid()), None).paths)
    };
    assert!(with(1) == with(3));
}
