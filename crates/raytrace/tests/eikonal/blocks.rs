//! Bent rays beside closed forms, exact layered times and a search of a graph.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use artifact::Geometry;
use lithoray_raytrace::eikonal::{Fields, LANES, Lattice, Medium, RayFinder, Sampled};
use model::{
    Background, Grid, Layers, Perturbation, Point, Silent, Surface, VelocityModel, between,
    distance,
};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::{Survey, Traced, edges, gradient, relative, rms, scattered, time_in_gradient};

/// A section of unit cells with these slownesses, in a medium too slow to be a way round.
fn blocks(size: usize, mut slowness: impl FnMut(usize, usize) -> f64) -> (Grid, VelocityModel) {
    let grid = Grid::new([edges(0.0, 1.0, size), vec![], edges(0.0, 1.0, size)]).unwrap();
    let slowness = (0..size * size).map(|cell| slowness(cell % size, cell / size) - 20.0).collect();
    let mut model = VelocityModel::uniform(0.05);
    model.perturbations.push(Perturbation { grid: grid.clone(), slowness });
    (grid, model)
}

/// Dijkstra's times in [`blocks`], through a graph of twelve points on each face of each cell.
fn searched_times(survey: &Survey, grid: &Grid) -> Vec<f64> {
    const POINTS: usize = 12;
    let Geometry { events, stations, .. } = &survey.geometry;
    let size = grid.shape()[0];
    let mut nodes = [&events[..], stations].concat();
    for (i, k) in (0..=size * POINTS).flat_map(|i| (0..=size * POINTS).map(move |k| (i, k))) {
        if i % POINTS == 0 || k % POINTS == 0 {
            nodes.push([i as f64 / POINTS as f64, 0.0, k as f64 / POINTS as f64]);
        }
    }
    let mut links = vec![Vec::new(); nodes.len()];
    for cell in 0..grid.cells() {
        let [low, high] = grid.corners(cell);
        let inside = |&n: &usize| (0..3).all(|i| (low[i]..=high[i]).contains(&nodes[n][i]));
        let members: Vec<_> = (0..nodes.len()).filter(inside).collect();
        let slowness = survey.velocity.models[0].slowness_at(grid.centre(cell));
        for &a in &members {
            links[a].extend(members.iter().map(|&b| (b, slowness * distance(nodes[a], nodes[b]))));
        }
    }
    let from = |source: usize| {
        let mut times = vec![f64::INFINITY; nodes.len()];
        let mut open = BinaryHeap::from([Reverse((0, source))]);
        times[source] = 0.0;
        while let Some(Reverse((bits, a))) = open.pop() {
            for &(b, time) in
                links[a].iter().take_while(|_| bits == times[a].to_bits()).collect::<Vec<_>>()
            {
                if times[a] + time < times[b] {
                    times[b] = times[a] + time;
                    open.push(Reverse((times[b].to_bits(), b)));
                }
            }
        }
        times[events.len()..][..stations.len()].to_vec()
    };
    (0..events.len()).flat_map(from).collect()
}

/// The time along a path in [`blocks`], summed cell by cell. A face has the slowness of its faster side.
fn time_in_blocks(model: &VelocityModel, path: &[Point]) -> f64 {
    let segment = |&[a, b]: &[Point; 2]| {
        let faces = |i: usize| (0..=16).map(move |face| (f64::from(face) - a[i]) / (b[i] - a[i]));
        let crossings = faces(0).chain(faces(2)).filter(|at| (0.0..1.0).contains(at));
        let mut cuts = Vec::from_iter(crossings.chain([0.0, 1.0]));
        cuts.sort_by(f64::total_cmp);
        let piece = |ends: &[f64]| {
            let [x, y, z] = between(a, b, 0.5 * (ends[0] + ends[1]));
            let sides = [[-1e-9, -1e-9], [-1e-9, 1e-9], [1e-9, -1e-9], [1e-9, 1e-9]];
            let beside = sides.map(|[dx, dz]| model.slowness_at([x + dx, y, z + dz]));
            (ends[1] - ends[0]) * beside.into_iter().fold(f64::MAX, f64::min)
        };
        distance(a, b) * cuts.windows(2).map(piece).sum::<f64>()
    };
    path.windows(2).map(|ends| segment(&[ends[0], ends[1]])).sum()
}

/// The times of one source's field at all nodes.
fn node_times(lattice: &Lattice, sampled: &Sampled, fields: &Fields, lane: usize) -> Vec<f64> {
    let field = fields.of(sampled, lane);
    (0..lattice.len).filter_map(|node| lattice.index(node)).map(|i| field.time_at_node(i)).collect()
}

#[test]
fn the_field_in_a_gradient_is_as_accurate_as_its_tolerance() {
    let (lattice, medium) =
        (Lattice::new([[0.0; 3], [50.0; 3]], [101; 3]), Medium::new(&gradient()));
    let (sampled, mut fields) = (Sampled::new(&lattice, &medium), Fields::default());
    let sources = [[25.0, 25.0, 0.0], [25.0, 25.0, 10.0], [20.13, 27.71, 6.29]];
    let nodes = || (0..lattice.len).filter_map(|node| lattice.index(node));
    // First as the tracer runs it, and then to convergence, which leaves the error of the stencil.
    for converged in [false, true] {
        let mut sweeps = fields.prepare(&sampled, &sources);
        if converged {
            sweeps.tolerance = 1e-5;
        }
        let tolerance = f64::from(sweeps.tolerance);
        sweeps.run();
        for (lane, &source) in sources.iter().enumerate() {
            let solved = node_times(&lattice, &sampled, &fields, lane);
            let exact =
                Vec::from_iter(nodes().map(|i| time_in_gradient(source, lattice.position(i))));
            let (error, size) = (rms(&solved, &exact), rms(&exact, &vec![0.0; exact.len()]));
            println!("field from {source:?} at {tolerance:.0e}: {:.3} ms RMS", 1e3 * error);
            assert!(error < if converged { 0.25e-3 } else { tolerance * size });
        }
    }
}

#[test]
fn vector_instructions_give_the_bits_of_plain_ones() {
    let (lattice, medium) =
        (Lattice::new([[0.0; 3], [9.0; 3]], [13, 10, 11]), Medium::new(&gradient()));
    let sampled = Sampled::new(&lattice, &medium);
    let sources = scattered(1, LANES, [0.0; 3], [9.0; 3]);
    let (mut chosen, mut plain) = (Fields::default(), Fields::default());
    chosen.prepare(&sampled, &sources).run();
    plain.prepare(&sampled, &sources).run_plain();
    for lane in 0..LANES {
        let [a, b] = [&chosen, &plain].map(|fields| node_times(&lattice, &sampled, fields, lane));
        assert!(a == b);
    }
}

#[test]
fn rays_in_a_gradient_are_within_a_quarter_of_a_millisecond() {
    let ends = |seed, count| scattered(seed, count, [0.0; 3], [50.0, 50.0, 40.0]);
    let survey = Survey::new(gradient(), ends(1, 8), ends(2, 100));
    let grid = Grid::new([0; 3].map(|_| vec![0.0, 50.0])).unwrap();
    let traced = survey.trace(Some(&grid), Some(0.5));
    let error = rms(&traced.times, &survey.each(time_in_gradient));
    println!("rays in a gradient: {:.3} ms RMS", 1e3 * error);
    assert!(error < 0.25e-3 && traced.warnings.is_empty());
}

#[test]
fn rays_in_layers_are_within_five_milliseconds() {
    let tops = vec![-1.0, 0.0, 0.55, 1.1, 1.6, 2.2, 2.9, 4.2, 5.33, 7.6, 9.47];
    let speeds = vec![2.69, 3.17, 3.72, 4.26, 4.85, 5.77, 6.39, 6.79, 7.0, 7.01, 7.4];
    let layers = Layers::new(tops.clone(), speeds.clone()).unwrap();
    // As cells of a grid the layers are hidden from the layered tracer, which could otherwise help.
    let grid =
        Grid::new([vec![-20.0, 20.0], vec![-20.0, 20.0], [&tops[..], &[11.0]].concat()]).unwrap();
    let mut cells = VelocityModel::uniform(1.0);
    let slowness = speeds.iter().map(|v| 1.0 / v - 1.0).collect();
    cells.perturbations.push(Perturbation { grid: grid.clone(), slowness });
    for (model, allowed) in [(cells, 5e-3), (Background::Layers(layers.clone()).into(), 1e-4)] {
        let events = scattered(1, 60, [-12.0, -12.0, 1.0], [12.0, 12.0, 7.0]);
        let stations = scattered(2, 16, [-20.0, -20.0, -0.6], [20.0, 20.0, 0.0]);
        let survey = Survey::new(model, events, stations);
        let traced = survey.trace(Some(&grid), Some(0.5));
        let error = rms(&traced.times, &survey.each(|a, b| layers.first_arrival(a, b).1));
        println!("rays in layers: {:.3} ms RMS", 1e3 * error);
        assert!(error < allowed && traced.warnings.is_empty());
    }
}

#[test]
fn every_ray_arrives_through_contrasts_of_ten_to_one() {
    // A ray that is late has missed a head wave that the lattice blurs, so a finer one does better.
    for (contrast, spacing, [mean_allowed, worst_allowed]) in [
        (1.5, None, [0.002, 0.03]),
        (1.5, Some(0.05), [0.001, 0.015]),
        (10.0, None, [0.01, 0.08]),
        (10.0, Some(0.05), [0.005, 0.06]),
    ] {
        let mut random = ChaCha8Rng::seed_from_u64(3);
        let (grid, model) = blocks(16, |_, _| f64::powf(contrast, random.random()));
        let ends = |seed, count| scattered(seed, count, [0.0; 3], [16.0, 0.0, 16.0]);
        let survey = Survey::new(model, ends(1, 8), ends(2, 40));
        let traced = survey.trace(Some(&grid), spacing);
        // By Fermat's principle, the true time along a path between the two ends cannot be early.
        for (row, (path, time)) in traced.paths.iter().zip(&traced.times).enumerate() {
            assert_eq!([path[0], path[path.len() - 1]], survey.geometry.ends(row));
            let summed = time_in_blocks(&survey.velocity.models[0], path);
            assert!(time / summed > 1.0 - 1e-7, "{time} for a path of {summed}");
        }
        // The graph's corners make it late too, so it bounds only how late a ray is.
        let searched = searched_times(&survey, &grid).into_iter().zip(&traced.times);
        let late = Vec::from_iter(searched.map(|(graph, ray)| (ray / graph - 1.0).max(0.0)));
        let mean = late.iter().sum::<f64>() / late.len() as f64;
        let worst = late.into_iter().fold(0.0, f64::max);
        println!(
            "{contrast}, {spacing:?}: mean {:.2} %, worst {:.1} %",
            100.0 * mean,
            100.0 * worst
        );
        assert!(mean < mean_allowed && worst < worst_allowed && traced.warnings.is_empty());
    }
}

#[test]
fn rough_solid_models_give_one_time_from_either_end() {
    for (contrast, spacing, [mean_allowed, worst_allowed]) in
        [(1.5, None, [0.004, 0.05]), (10.0, None, [0.02, 0.4]), (10.0, Some(0.08), [0.007, 0.1])]
    {
        let mut random = ChaCha8Rng::seed_from_u64(4);
        let grid = Grid::new([0; 3].map(|_| edges(0.0, 1.0, 8))).unwrap();
        let mut model = VelocityModel::uniform(1.0);
        let slowness =
            (0..grid.cells()).map(|_| f64::powf(contrast, -random.random::<f64>()) - 1.0);
        model.perturbations.push(Perturbation { grid: grid.clone(), slowness: slowness.collect() });
        let ends = |seed| scattered(seed, 16, [0.0; 3], [8.0; 3]);
        let there = Survey::new(model.clone(), ends(1), ends(2)).trace(Some(&grid), spacing);
        let back = Survey::new(model, ends(2), ends(1)).trace(Some(&grid), spacing);
        let swapped: Vec<_> = (0..256).map(|row| back.times[row % 16 * 16 + row / 16]).collect();
        let (mean, worst) = relative(&there.times, &swapped);
        println!(
            "{contrast}, {spacing:?}: mean {:.2} %, worst {:.1} %",
            100.0 * mean,
            100.0 * worst
        );
        assert!(mean < mean_allowed && worst < worst_allowed && there.warnings.is_empty());
    }
}

#[test]
fn a_receiver_in_a_slow_slab_is_reached() {
    let (grid, model) = blocks(16, |i, _| if (9..11).contains(&i) { 10.0 } else { 1.0 });
    let receivers = scattered(2, 30, [9.0, 0.0, 0.0], [11.0, 0.0, 16.0]);
    let survey = Survey::new(model, vec![[1.37, 0.0, 3.11], [15.2, 0.0, 16.0]], receivers);
    let traced = survey.trace(Some(&grid), None);
    // The slab is a layer on its side.
    let slab = Layers::new(vec![0.0, 9.0, 11.0], vec![1.0, 0.1, 1.0]).unwrap();
    let exact = survey.each(|a, b| slab.first_arrival([a[2], 0.0, a[0]], [b[2], 0.0, b[0]]).1);
    let (_, worst) = relative(&traced.times, &exact);
    assert!(worst < 1e-3 && traced.warnings.is_empty(), "{worst}");
}

#[test]
fn a_mirrored_model_gives_mirrored_times() {
    let wavy =
        |i: usize, k: usize| 1.0 + 0.2 * (0.7 * (i as f64 - 7.5)).cos() * (0.9 * k as f64).sin();
    let (grid, model) = blocks(16, wavy);
    let ends = |seed| scattered(seed, 12, [0.0; 3], [16.0, 0.0, 16.0]);
    let mirrored = |seed| ends(seed).iter().map(|&[x, y, z]| [16.0 - x, y, z]).collect();
    let left = Survey::new(model.clone(), ends(1), ends(2)).trace(Some(&grid), None);
    let right = Survey::new(model, mirrored(1), mirrored(2)).trace(Some(&grid), None);
    let (_, worst) = relative(&left.times, &right.times);
    println!("mirrored: worst {:.3} %", 100.0 * worst);
    assert!(worst < 1e-3);
}

#[test]
fn a_ray_stays_above_the_floor_of_a_shallow_grid_and_the_run_says_so() {
    let survey = Survey::new(gradient(), vec![[0.0; 3]], vec![[10.0, 0.0, 0.0], [100.0, 0.0, 0.0]]);
    let grid = Grid::new([edges(0.0, 2.0, 50), vec![], edges(0.0, 1.0, 5)]).unwrap();
    let traced = survey.trace(Some(&grid), None);
    assert!(traced.paths.concat().iter().all(|&vertex| grid.locate(vertex).is_some()));
    assert!(traced.warnings[0].starts_with("The grid is too shallow: 1 of 2 rays"));
    // Two arcs that graze the floor, and a run along it.
    let graze = (45.0_f64.powi(2) - 40.0_f64.powi(2)).sqrt();
    let exact = 2.0 * time_in_gradient([0.0; 3], [graze, 0.0, 5.0]) + (100.0 - 2.0 * graze) / 4.5;
    assert!((traced.times[1] / exact - 1.0).abs() < 1e-4);
}

/// Sensors on a ground whose depth is `-slope · |x|`, moved along x by `shift`.
fn valley(slope: f64, background: Background, shift: f64, xs: &[f64]) -> Survey {
    let nodes = [-40.0, 0.0, 40.0].map(|x| x + shift).to_vec();
    let surface = Surface::new(nodes, vec![0.0], vec![-40.0 * slope, 0.0, -40.0 * slope]).ok();
    let sensors: Vec<_> = xs.iter().map(|x| [x + shift, 0.0, -slope * x.abs()]).collect();
    let model = VelocityModel { surface, ..background.into() };
    let mut survey = Survey::new(model, sensors.clone(), sensors);
    survey.geometry.pairs.retain(|pair| pair.event != pair.station);
    survey
}

fn assert_underground(survey: &Survey, traced: &Traced) {
    let surface = survey.velocity.models[0].surface.as_ref().unwrap();
    for ends in traced.paths.iter().flat_map(|path| path.windows(2)) {
        let covers = (0..=8).map(|i| surface.cover(between(ends[0], ends[1], f64::from(i) / 8.0)));
        assert!(covers.fold(0.0, f64::min) > -1e-7, "{ends:?}");
    }
    assert_eq!(traced.warnings, [""; 0]);
}

#[test]
fn rays_go_round_a_valley_and_along_its_slopes() {
    for slope in [1.0, 4.0] {
        let uniform = Background::Gradient { velocity: 2.0, gradient: 0.0 };
        let survey = valley(slope, uniform, 0.0, &[-30.0, -11.3, -0.4, 0.3, 7.7, 19.0, 40.0]);
        let traced = survey.trace(None, None);
        assert_underground(&survey, &traced);
        let exact = survey.each(|a, b| (a[0] - b[0]).abs() * slope.hypot(1.0) / 2.0);
        let (_, worst) = relative(&traced.times, &exact);
        assert!(worst < 1e-3, "{worst}");
    }
}

#[test]
fn rays_dive_under_a_slope_of_one_in_one() {
    let rising = Background::Gradient { velocity: 2.0, gradient: 0.1 };
    let survey = valley(1.0, rising, 0.0, &[16.0, 19.5, 24.0, 31.0, 35.0]);
    let traced = survey.trace(None, None);
    assert_underground(&survey, &traced);
    // Normal to the slope the gradient is √2 times that in depth.
    let normal = 0.1 * 2.0_f64.sqrt();
    let exact = survey.each(|a, b| 2.0 * (normal * distance(a, b) / 4.0).asinh() / normal);
    let (_, worst) = relative(&traced.times, &exact);
    assert!(worst < 1e-3, "{worst}");
}

#[test]
fn map_coordinates_change_no_time() {
    let times = |shift| {
        let rising = Background::Gradient { velocity: 2.0, gradient: 0.1 };
        valley(0.5, rising, shift, &[-30.0, -11.25, 0.5, 19.0, 40.0]).trace(None, None).times
    };
    let (_, worst) = relative(&times(0.0), &times(5e6));
    assert!(worst < 1e-7, "{worst}");
}

#[test]
fn a_sensor_in_the_air_keeps_its_height() {
    let uniform = Background::Gradient { velocity: 2.0, gradient: 0.0 };
    let mut survey = valley(1.0, uniform, 0.0, &[-10.0, 10.0]);
    survey.geometry.stations[1][2] -= 6.0;
    let traced = survey.trace(None, None);
    assert!((traced.times[0] - (6.0 + 20.0 * 2.0_f64.sqrt()) / 2.0).abs() < 1e-4);
}

#[test]
fn a_ray_that_finds_no_field_still_arrives_and_is_counted() {
    let ends = [[1.0, 2.0, 3.0], [9.0, 8.0, 0.0]];
    let survey = Survey::new(gradient(), vec![ends[0]], vec![ends[1]]);
    let (model, lattice) =
        (&survey.velocity.models[0], &Lattice::new([[0.0; 3], [10.0; 3]], [21; 3]));
    let (medium, mut fields) = (Medium::new(model), Fields::default());
    let sampled = Sampled::new(lattice, &medium);
    // The sweeps never run.
    fields.prepare(&sampled, &ends[..1]);
    let ray = RayFinder::new(model, &sampled).ray(&fields.of(&sampled, 0), ends, false);
    let time = model.time_along(&[&ends[..1], &ray.vertices, &ends[1..]].concat());
    assert!((time - time_in_gradient(ends[0], ends[1])).abs() < 0.25e-3);
    let notes =
        survey.with_tracer(None, None, |tracer| tracer.notes(&survey.geometry, lattice, &[ray]));
    assert!(notes[1].text.starts_with("1 of 1 rays lost their way"));
}

#[test]
fn the_number_of_threads_changes_no_bit() {
    let ends = |seed| scattered(seed, 40, [0.0; 3], [16.0, 0.0, 16.0]);
    let (grid, model) = blocks(16, |i, k| 1.0 + ((i * 7 + k * 3) % 5) as f64);
    let survey = Survey::new(model, ends(1), ends(2));
    let with = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| survey.trace(Some(&grid), None).paths)
    };
    assert!(with(1) == with(3));
}

#[test]
fn a_spacing_that_needs_too_many_nodes_is_refused() {
    let survey = Survey::new(gradient(), vec![[0.0; 3]], vec![[9.0; 3]]);
    let traced = survey
        .with_tracer(None, Some(1e-3), |tracer| tracer.first_arrivals(&survey.geometry, &Silent));
    assert!(traced.unwrap_err().to_string().starts_with("raytrace.spacing: gives"));
}
