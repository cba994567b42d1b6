//! The Jacobian of nodes beside finite differences of retraced times, and the nodes that are fitted to rays.

use model::{Basis, Perturbation};

use super::*;
use crate::task::air;

const NODES: &str = "basis = 'nodes'";

fn lattice(counts: [usize; 2], step: f64, depth: impl Fn(f64, f64) -> f64) -> Vec<Point> {
    let place = |n: usize| [n % counts[0], n / counts[0]].map(|i| step * i as f64);
    (0..counts[0] * counts[1]).map(place).map(|[x, y]| [x, y, depth(x, y)]).collect()
}

fn gradient(velocity: f64, gradient: f64) -> VelocityModel {
    Background::Gradient { velocity, gradient }.into()
}

/// P and S in a model with a gradient and smooth anomalies.
fn smooth() -> (Survey, Grid) {
    let sideways = vec![-3.0, 0.0, 2.0, 4.0, 6.0, 8.0, 11.0];
    let grid =
        Grid::of_nodes([sideways.clone(), sideways, vec![0.0, 1.0, 2.0, 4.0, 6.0, 9.0]]).unwrap();
    let model = |scale: f64| {
        let mut model = gradient(4.0 * scale, 0.25 * scale);
        let anomaly =
            |[x, y, z]: Point| 0.008 / scale * (0.6 * x + scale).sin() * (0.5 * y - 0.4 * z).cos();
        let slowness = (0..grid.cells()).map(|node| anomaly(grid.centre(node))).collect();
        model.perturbations.push(Perturbation { grid: grid.clone(), slowness });
        model
    };
    let (events, stations) =
        (spread(5, [0.0, 0.0, 1.0], [8.0, 8.0, 6.0]), spread(6, [0.0; 3], [8.0, 8.0, 0.0]));
    (Survey::new(vec![model(1.0), model(0.57)], &events, &stations), grid)
}

#[test]
fn a_row_times_the_slowness_of_the_nodes_is_the_time() {
    let (survey, grid) = smooth();
    let (rows, info) = survey.matrix(&grid, Unknowns::default());
    let slowness = |column: usize| {
        survey.velocity.models[column / grid.cells()].cell_slowness(
            &grid,
            column % grid.cells(),
            0.0,
        )
    };
    for (row, time) in rows.iter().zip(survey.times()) {
        let sum: f64 = row.iter().enumerate().map(|(column, entry)| entry * slowness(column)).sum();
        assert!((sum / time - 1.0).abs() < 1e-6, "{sum} against {time}");
    }
    for column in info.space.slowness_columns() {
        let entries = || rows.iter().map(|row| row[column]).filter(|&entry| entry != 0.0);
        assert_eq!(info.hits[column] as usize, entries().count());
        assert!((info.ray_length[column] - entries().sum::<f64>()).abs() < 1e-5);
    }
    assert!(info.notes.is_empty());
}

/// Chords leave an error of 3e-5 in a time. So a change of 2 % is known to 0.3 % at worst.
#[test]
fn the_jacobian_is_that_of_retraced_times() {
    let (survey, grid) = smooth();
    let (rows, info) =
        survey.matrix(&grid, Unknowns { hypocentres: true, station_terms: false, defects: &[] });
    let compare = |step: &dyn Fn(usize) -> f64| {
        let [before, after] = [-1.0, 1.0].map(|sign| {
            let mut moved = smooth().0;
            for (slot, model) in moved.velocity.models.iter_mut().enumerate() {
                let slowness =
                    (0..grid.cells()).map(|node| sign * step(slot * grid.cells() + node));
                model
                    .perturbations
                    .push(Perturbation { grid: grid.clone(), slowness: slowness.collect() });
            }
            for (n, column) in info.space.event_columns().enumerate().filter(|(n, _)| n % 4 < 3) {
                moved.geometry.events[n / 4][n % 4] += sign * step(column);
            }
            moved.times()
        });
        let (mut error, mut norm) = (0.0, 0.0);
        for (row, entries) in rows.iter().enumerate() {
            let linear: f64 =
                entries.iter().enumerate().map(|(column, entry)| entry * step(column)).sum();
            error += (0.5 * (after[row] - before[row]) - linear).powi(2);
            norm += linear * linear;
        }
        println!("relative error of the Jacobian: {:.1e}", (error / norm).sqrt());
        assert!((error / norm).sqrt() < 3e-3);
    };
    let events = info.space.event_columns();
    compare(&|column| {
        if column < events.start { 0.001 * (column as f64 * 1.7).sin() } else { 0.0 }
    });
    for axis in 0..3 {
        compare(&|column| {
            if column >= events.start && (column - events.start) % 4 == axis { 0.03 } else { 0.0 }
        });
    }
}

#[test]
fn a_node_is_air_only_if_no_point_of_the_ground_depends_on_it() {
    let grid = Grid::of_nodes([vec![0.0, 1.0, 2.0, 3.0], vec![], vec![-3.0, -2.0, -1.0, 0.0, 1.0]])
        .unwrap();
    let ground = Surface::new(vec![0.0, 1.5, 3.0], vec![0.0], vec![-1.5, 0.0, 0.0]).unwrap();
    let mut expected = vec![true; grid.cells()];
    for x in (-10..=40).map(|i| f64::from(i) / 10.0) {
        for cover in (0..30).map(|k| f64::from(k) / 10.0) {
            grid.weights_at([x, 0.0, ground.depth_at(x, 0.0) + cover], |node, _| {
                expected[node] = false
            });
        }
    }
    assert_eq!(air(&grid, &ground), expected);
}

#[test]
fn nodes_are_stored_apart_from_blocks_with_the_same_numbers() {
    let axes = || [vec![0.0, 1.0, 3.0], vec![], vec![0.0, 2.0]];
    let survey = Survey::uniform(&[[0.0; 3]], &[[3.0, 0.0, 2.0]]);
    let grids = [Grid::new(axes()).unwrap(), Grid::of_nodes(axes()).unwrap()];
    let [blocks, nodes] =
        grids.clone().map(|grid| survey.matrix(&grid, Unknowns::default()).1.space);
    assert_ne!(Key::of_value(&blocks), Key::of_value(&nodes));
    let written = toml::Value::try_from(&nodes).unwrap();
    assert_eq!(written.try_into::<ModelSpace>().unwrap().grid.as_ref(), Some(&grids[1]));
}

fn network(scale: f64, far: &[Point]) -> Survey {
    let tops = [-3.0, 0.5, 2.0, 4.0, 7.0, 11.0].map(|top| top * scale).to_vec();
    let model =
        Background::Layers(Layers::new(tops, vec![3.85, 4.69, 5.31, 5.84, 6.3, 6.37]).unwrap());
    let events = spread(140, [-12.0, -12.0, 1.0], [12.0, 12.0, 10.0]);
    let stations = [&spread(36, [-18.0, -18.0, -1.1], [18.0, 18.0, 0.0]), far].concat();
    let [events, stations] = [events, stations]
        .map(|ends| -> Vec<Point> { ends.iter().map(|end| end.map(|x| x * scale)).collect() });
    Survey::new(vec![model.into()], &events, &stations)
}

/// The finest spacing along each axis.
fn steps(grid: &Grid) -> Point {
    Axis::ALL.map(|axis| {
        grid.nodes(axis).windows(2).map(|pair| pair[1] - pair[0]).fold(f64::MAX, f64::min)
    })
}

/// The grid of a survey, which must hold all its rays.
fn fitted(survey: &Survey) -> Grid {
    let grid = survey.automatic(NODES);
    assert!(grid.basis() == Basis::Nodes && grid.cells() <= 40_000);
    assert_eq!(survey.matrix(&grid, Unknowns::default()).1.notes, []);
    grid
}

#[test]
fn a_network_gets_even_nodes_that_far_stations_do_not_coarsen() {
    let near = fitted(&network(1.0, &[]));
    let [x, y, z] = steps(&near);
    assert!(
        (1.2..1.8).contains(&x) && (x - y).abs() < 1e-9 && (0.6..0.9).contains(&z),
        "{x} {y} {z}"
    );
    let far = fitted(&network(1.0, &[[150.0, 20.0, 0.0], [-30.0, -200.0, -0.5]]));
    assert!((steps(&far)[0] / x - 1.0).abs() < 0.1, "{:?}", steps(&far));
}

#[test]
fn a_scaled_survey_gets_a_scaled_grid() {
    let grid = network(1.0, &[]).automatic(NODES);
    for scale in [0.2, 5.0, 1000.0] {
        let scaled = network(scale, &[]).automatic(NODES);
        assert_eq!(scaled.shape(), grid.shape());
        for axis in Axis::ALL {
            let mut pairs = scaled.nodes(axis).iter().zip(grid.nodes(axis));
            assert!(pairs.all(|(a, b)| (a / scale - b).abs() <= 0.01 * b.abs() + 1e-9));
        }
    }
}

#[test]
fn given_steps_and_nodes_are_kept() {
    let grid = network(1.0, &[])
        .automatic("basis = 'nodes'\nx = { step = 2 }\ny = [-30, 0, 30]\nz = { step = 1 }");
    assert_eq!(steps(&grid), [2.0, 30.0, 1.0]);
    assert_eq!(network(1.0, &[]).automatic("basis = 'nodes'\nz = { step = 0.5 }").dimensions(), 3);
}

#[test]
fn a_refraction_line_gets_thin_levels_through_all_its_topography() {
    let sensors = lattice([48, 1], 2.0, |x, _| -600.0 + 4.0 * (x / 15.0).sin());
    let [xs, depths] = [0, 2].map(|i| sensors.iter().map(|at| at[i]).collect());
    let mut model = gradient(400.0, 150.0);
    model.surface = Some(Surface::new(xs, vec![0.0], depths).unwrap());
    let shots: Vec<_> = sensors.iter().copied().step_by(5).collect();
    let grid = fitted(&Survey::new(vec![model], &shots, &sensors));
    assert_eq!((grid.dimensions(), steps(&grid)[0]), (2, 1.0));
    let levels = grid.nodes(Axis::Z);
    assert!(levels[0] == -604.0 && levels[16] == -596.0);
}

#[test]
fn flat_shots_on_a_map_get_depth_unless_the_velocity_is_uniform() {
    let sensors = lattice([10, 10], 5.0, |_, _| 0.0);
    let shots: Vec<_> = sensors.iter().copied().step_by(11).collect();
    let grid = fitted(&Survey::new(vec![gradient(400.0, 100.0)], &shots, &sensors));
    assert!(grid.dimensions() == 3 && steps(&grid)[2] < 1.5);
    assert!(!fitted(&Survey::uniform(&shots, &sensors)).has(Axis::Z));
}

#[test]
fn a_crosshole_section_gets_square_elements_and_room_on_all_sides() {
    let hole =
        |x: f64| -> Vec<Point> { (0..25).map(|k| [x, 0.0, 1.0 + 0.5 * f64::from(k)]).collect() };
    let grid = fitted(&Survey::uniform(&hole(0.0), &hole(5.0)));
    let [x, _, z] = steps(&grid);
    assert!((0.2..0.5).contains(&x) && (x - z).abs() < 1e-9 && !grid.has(Axis::Y));
    assert!(grid.nodes(Axis::X)[0] < 0.0 && grid.nodes(Axis::Z)[0] < 1.0);
}

#[test]
fn degenerate_surveys_get_a_grid_or_an_error() {
    let settings = toml::from_str(NODES).unwrap();
    for station in [[5.0; 3], [5.0, 5.0, 0.0], [0.0, 5.0, 5.0], [5.0, 0.0, 5.0], [1e300, 0.0, 0.0]]
    {
        let Survey { geometry, velocity } = Survey::uniform(&[[5.0; 3]], &[station]);
        let grid = automatic_grid(Measure::Times, &settings, &geometry, &velocity, None);
        assert!(grid.is_err() || grid.is_ok_and(|grid| grid.cells() <= 40_000));
    }
}
