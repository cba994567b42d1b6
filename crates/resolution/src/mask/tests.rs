use artifact::{Geometry, Observations, Pair, Role};
use model::{Grid, ModelSpace, Phase, Point, Silent, distance};
use nalgebra::{DMatrix, DVector};
use rand::Rng;

use super::window::Window;
use super::{Evidence, mask, region};
use crate::fixture::{Inverted, Survey, field, says};

type Path = Vec<Point>;

fn edges(to: f64, cells: usize) -> Vec<f64> {
    (0..=cells).map(|i| to * i as f64 / cells as f64).collect()
}

fn map(cells: usize) -> Grid {
    Grid::new([edges(20.0, cells), edges(20.0, cells), vec![]]).unwrap()
}

fn space(grid: Grid) -> ModelSpace {
    ModelSpace::new(grid, &[Phase::P], vec![])
}

fn survey(grid: Grid, paths: &[Path]) -> Survey {
    let rows = paths.len();
    let mut a = DMatrix::zeros(rows, grid.cells());
    for (row, path) in paths.iter().enumerate() {
        for ends in path.windows(2) {
            grid.weights_along(ends[0], ends[1], |cell, length| a[(row, cell)] += length);
        }
    }
    let geometry = Geometry {
        events: paths.iter().map(|path| path[0]).collect(),
        shots: vec![true; rows],
        stations: paths.iter().map(|path| path[path.len() - 1]).collect(),
        pairs: (0..rows as u32).map(|i| Pair { event: i, station: i, phase: Phase::P }).collect(),
        ..Geometry::default()
    };
    let observations = Observations {
        times: vec![0.01; rows],
        sigmas: vec![0.002; rows],
        roles: vec![Role::Used; rows],
        ..Observations::default()
    }
    .in_one_set(artifact::Measure::Times, true);
    Survey { geometry, space: space(grid), a, observations }
}

/// Rays between random points of a box.
fn scattered(count: usize, low: Point, high: Point) -> Vec<Path> {
    let mut random = appraisal::random(1, "rays", count);
    let mut point = || [0, 1, 2].map(|i| low[i] + (high[i] - low[i]) * random.random::<f64>());
    (0..count).map(|_| vec![point(), point()]).collect()
}

fn resolution(inverted: &Inverted, settings: &str) -> artifact::Stored<artifact::Resolution> {
    let settings = toml::from_str(settings).unwrap();
    crate::run(inverted.task(), &settings, &Silent).unwrap()
}

fn resolved(survey: &Survey, lambda: f64) -> Vec<bool> {
    resolution(&survey.invert(&format!("lambda = {lambda}")), "").resolved.clone()
}

/// The intersection over the union.
fn overlap(pairs: impl Iterator<Item = (bool, bool)>) -> f64 {
    let sum = |(both, any), (a, b)| (both + f64::from(a & b), any + f64::from(a | b));
    let (both, any) = pairs.fold((0.0, 0.0), sum);
    both / any
}

/// Many rays in the middle of the map, and a few stray ones all over it.
fn cluster() -> Vec<Path> {
    let strays = scattered(12, [0.0; 3], [20.0, 20.0, 0.0]);
    [scattered(300, [3.0, 4.0, 0.0], [15.0, 16.0, 0.0]), strays].concat()
}

#[test]
fn rays_that_do_not_cross_resolve_nothing_even_beside_held_out_ones_that_do() {
    let along = |i| [0.0, 20.0].map(|x| [x, 0.1 + 0.2 * f64::from(i), 0.0]).to_vec();
    let parallel: Vec<Path> = (0..100).map(along).collect();
    let mut beside = survey(map(10), &[parallel.clone(), cluster()].concat());
    beside.observations.roles[100..].fill(Role::HeldOut);
    let mut slope = scattered(300, [0.0; 3], [20.0, 20.0, 0.0]);
    slope.iter_mut().flatten().for_each(|point| point[2] = 0.2 * point[0]);
    let solid = Grid::new([edges(20.0, 6), edges(20.0, 6), edges(4.0, 3)]).unwrap();
    let few = [1, 3].map(|count| survey(map(10), &cluster()[..count]));
    for survey in [survey(map(10), &parallel), beside, survey(solid, &slope)].iter().chain(&few) {
        let inverted = survey.invert("lambda = 30");
        for settings in ["", "probes = 16", "methods = ['lanczos']"] {
            let result = resolution(&inverted, settings);
            assert!(!result.resolved.contains(&true), "{settings}");
            assert!(says(&result.notes, true, "No cell is resolved"));
        }
    }
}

#[test]
fn the_region_is_much_the_same_on_half_the_cells_and_from_any_evidence() {
    let [coarse, fine] = [16, 32].map(|cells| survey(map(cells), &cluster()));
    // The Laplacian is not scaled by the spacing, so the same smoothness takes twice the λ.
    let inverted = fine.invert("lambda = 600\ndamping = 0.05");
    let exact = resolution(&inverted, "").resolved.clone();
    let on_coarse = resolution(&coarse.invert("lambda = 300\ndamping = 0.2"), "");
    let parent = |cell| coarse.grid().locate(fine.grid().centre(cell)).unwrap();
    // Half a coarse cell all round is a fifth of a region that is ten of them wide.
    let same = overlap((0..1024).map(|cell| (exact[cell], on_coarse.resolved[parent(cell)])));
    assert!(same > 0.8, "{same}");
    for (settings, least) in [("probes = 16", 0.9), ("methods = ['lanczos']\nsteps = 2", 0.7)] {
        let other = resolution(&inverted, settings);
        let same = overlap(exact.iter().copied().zip(other.resolved.iter().copied()));
        assert!(same > least, "{settings}: {same}");
    }
}

#[test]
fn a_known_pattern_comes_back_inside_the_region_and_not_outside() {
    let flat = survey(map(20), &cluster());
    // A volcano: one column of events under a ring of stations.
    let stations = scattered(30, [1.0, 1.0, 0.0], [19.0, 19.0, 0.0]);
    let events = scattered(40, [8.0, 8.0, 2.0], [12.0, 12.0, 9.0]);
    let rays = events.iter().flat_map(|from| stations.iter().map(|to| vec![from[0], to[0]]));
    let grid = Grid::new([edges(20.0, 10), edges(20.0, 10), edges(10.0, 7)]).unwrap();
    for mut survey in [flat, survey(grid, &rays.collect::<Vec<_>>())] {
        let grid = survey.grid().clone();
        let wave = |[x, y, z]: Point| 0.01 * (0.5 * x).sin() * (0.4 * y).cos() * (0.4 * z).cos();
        let truth = DVector::from_fn(grid.cells(), |cell, _| wave(grid.centre(cell)));
        survey.observations.times = (&survey.a * &truth).data.into();
        let inverted = survey.invert("lambda = 100");
        let result = resolution(&inverted, "");
        let [inside, outside] = [true, false].map(|side| {
            let cells = (0..grid.cells()).filter(|&j| result.resolved[j] == side);
            let miss = cells.clone().map(|j| (inverted.solution.model[j] - truth[j]).powi(2));
            (miss.sum::<f64>() / cells.map(|j| truth[j].powi(2)).sum::<f64>()).sqrt()
        });
        assert!(inside < 0.5 && inside < 0.5 * outside, "{inside} {outside}");
    }
}

#[test]
fn two_surveys_apart_both_stay() {
    let rays = [1.0, 13.0].map(|x| scattered(200, [x, x, 0.0], [x + 6.0, x + 6.0, 0.0])).concat();
    let survey = survey(map(20), &rays);
    let found = resolved(&survey, 100.0);
    let at = |x| found[survey.grid().locate([x, x, 0.0]).unwrap()];
    assert_eq!([4.5, 10.5, 16.5].map(at), [true, false, true]);
}

#[test]
fn a_refraction_line_is_resolved_near_the_ground_though_its_chords_are_parallel() {
    let dive = |from: f64, to: f64| {
        let at = |t: f64| [from + t * (to - from), 0.0, 0.6 * (to - from).abs() * t * (1.0 - t)];
        (0..=20).map(|step| at(f64::from(step) / 20.0)).collect::<Path>()
    };
    let from = |shot| (0..24).map(move |i| dive(6.0 * f64::from(shot), 2.0 * f64::from(i) + 1.0));
    let grid = Grid::new([edges(48.0, 24), vec![], edges(12.0, 12)]).unwrap();
    let survey = survey(grid, &(0..=8).flat_map(from).collect::<Vec<_>>());
    let found = resolved(&survey, 100.0);
    let at = |x, z| found[survey.grid().locate([x, 0.0, z]).unwrap()];
    assert!([9.0, 25.0, 39.0].into_iter().all(|x| at(x, 0.5) && at(x, 1.5) && !at(x, 9.5)));
}

#[test]
fn each_phase_has_its_own_region() {
    let mut both = survey(map(10), &cluster());
    both.space = ModelSpace::new(map(10), &[Phase::P, Phase::S], vec![]);
    both.a.resize_horizontally_mut(200, 0.0);
    let mut problem = survey(map(10), &cluster()).invert("lambda = 100").problem;
    let alone = mask(&problem, Evidence::Coverage).0;
    let mut entries = sprs::TriMat::new(both.a.shape());
    for (row, cell) in (0..both.a.nrows()).flat_map(|row| (0..100).map(move |cell| (row, cell))) {
        if both.a[(row, cell)] > 0.0 {
            // The first ray alone is S.
            entries.add_triplet(row, cell + 100 * usize::from(row == 0), both.a[(row, cell)]);
        }
    }
    let info = artifact::MatrixInfo { space: both.space, ..problem.matrix.info.clone() };
    let a = Box::new(solvers::SparseMatrix::from_sprs(&entries.to_csr()));
    problem.matrix = artifact::Stored::in_memory(problem.matrix.key, artifact::Matrix { info, a });
    let found = mask(&problem, Evidence::Coverage).0;
    assert!(overlap(found.iter().copied().zip(alone)) > 0.9 && !found[100..].contains(&true));
}

#[test]
fn a_given_threshold_is_applied_to_each_cell_and_one_row_resolves_no_bare_matrix() {
    let result = resolution(&survey(map(10), &cluster()).invert("lambda = 300"), "threshold = 0.3");
    let passes: Vec<_> = field(&result.fields, "resolution").iter().map(|&r| r >= 0.3).collect();
    assert!(result.resolved == passes && result.rule.ends_with("its resolution is at least 0.3."));
    let mut bare = survey(map(10), &[vec![[0.0; 3], [20.0, 17.0, 0.0]]]);
    bare.space.grid = None;
    assert!(!resolved(&bare, 1.0).contains(&true));
}

#[test]
fn the_window_keeps_a_uniform_density_on_uneven_cells() {
    let uneven = vec![-30.0, -8.0, -2.0, -1.0, 0.0, 0.5, 1.0, 4.0, 20.0];
    let space = space(Grid::new([uneven.clone(), edges(3.0, 4), uneven]).unwrap());
    let grid = space.grid.as_ref().unwrap();
    let amounts: Vec<f64> = (0..grid.cells()).map(|cell| 3.0 * grid.volume(cell)).collect();
    let window = Window::new(&space, grid, &amounts);
    assert!(window.density(&amounts).iter().all(|density| (density - 3.0).abs() < 1e-9));
    assert_eq!(window.size(), "12 × 0.72 × 12");
}

#[test]
fn specks_go_and_pinholes_close_on_a_million_cells() {
    let space = space(map(1000));
    let grid = space.grid.as_ref().unwrap();
    let window = Window::new(&space, grid, &vec![1.0; grid.cells()]);
    let away = |cell| distance(grid.centre(cell), [10.0, 10.0, 0.0]);
    let is_flipped = |cell: usize| cell.is_multiple_of(7919) && (away(cell) - 6.0).abs() > 0.1;
    let mut found: Vec<_> = (0..grid.cells()).map(|c| (away(c) < 6.0) != is_flipped(c)).collect();
    region::tidy(&window, &mut found);
    assert!((0..grid.cells()).all(|cell| found[cell] == (away(cell) < 6.0)));
}
