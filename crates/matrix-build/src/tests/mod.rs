//! Matrices beside clipped lengths and finite differences, and the grids that are fitted to rays.

use artifact::{Geometry, Key, MatrixInfo, Measure, Pair, Paths, Rays, Store, Stored, Velocity};
use model::{
    Axis, Background, Grid, Layers, ModelSpace, Phase, Point, Silent, Surface, VelocityModel,
    distance,
};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::order::column_order;

mod nodes;

/// Every source with every receiver, for each phase.
struct Survey {
    geometry: Geometry,
    velocity: Velocity,
}

impl Survey {
    fn new(models: Vec<VelocityModel>, events: &[Point], stations: &[Point]) -> Self {
        let phases = [Phase::P, Phase::S][..models.len()].to_vec();
        let mut pairs = Vec::new();
        for event in 0..events.len() as u32 {
            for station in 0..stations.len() as u32 {
                pairs.extend(phases.iter().map(|&phase| Pair { event, station, phase }));
            }
        }
        let (shots, events, stations) = (vec![false; events.len()], events.into(), stations.into());
        let geometry = Geometry { events, shots, stations, pairs, ..Geometry::default() };
        Self { velocity: Velocity { frame: geometry.frame, phases, models }, geometry }
    }

    fn uniform(events: &[Point], stations: &[Point]) -> Self {
        Self::new(vec![VelocityModel::uniform(2.0)], events, stations)
    }

    fn rays(&self, store: &Store, settings: &raytrace::Settings) -> (Stored<Rays>, Vec<f64>) {
        let geometry = Stored::by_content(self.geometry.clone());
        let velocity = Stored::by_content(self.velocity.clone());
        let rays = raytrace::run(
            None,
            store,
            raytrace::PairSubset::whole(&geometry),
            &velocity,
            None,
            settings,
            &Silent,
        )
        .unwrap();
        let times = raytrace::times(store, &geometry, &rays, &velocity).unwrap().times.clone();
        (rays, times)
    }

    /// The rows of the matrix, dense, and its description.
    fn matrix(&self, grid: &Grid, unknowns: Unknowns) -> (Vec<Vec<f64>>, MatrixInfo) {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::new(folder.path());
        let rays = self.rays(&store, &raytrace::Settings::default()).0;
        let geometry = Stored::by_content(self.geometry.clone());
        let velocity = Stored::by_content(self.velocity.clone());
        let (geometry, rays, velocity, measure) = (&geometry, &rays, &velocity, Measure::Times);
        let task = Task { geometry, rays, grid, velocity, unknowns, measure, has_cells: true };
        let matrix = task.stored(&store, &Silent).unwrap();
        let mut rows = vec![vec![0.0; matrix.info.space.columns()]; matrix.info.rows];
        matrix.a.visit_rows(&mut (0..rows.len()), &mut |row, columns, values| {
            for (&column, &value) in columns.iter().zip(values) {
                assert_eq!(rows[row][column as usize], 0.0, "a column stands twice in a row");
                rows[row][column as usize] = value;
            }
        });
        (rows, matrix.info.clone())
    }

    fn times(&self) -> Vec<f64> {
        let folder = tempfile::tempdir().unwrap();
        self.rays(&Store::new(folder.path()), &raytrace::Settings::default()).1
    }

    fn automatic(&self, settings: &str) -> Grid {
        let settings = toml::from_str(settings).unwrap();
        automatic_grid(Measure::Times, &settings, &self.geometry, &self.velocity, None).unwrap()
    }
}

fn layers(scale: f64) -> VelocityModel {
    let speeds = [3.0, 4.5, 4.0, 6.0].map(|v| v * scale).to_vec();
    Background::Layers(Layers::new(vec![0.0, 1.0, 2.5, 4.0], speeds).unwrap()).into()
}

fn uneven() -> Grid {
    let sideways = vec![0.0, 1.0, 2.0, 4.0, 5.0, 8.0];
    Grid::new([sideways.clone(), sideways, vec![0.0, 1.0, 2.5, 4.0, 8.0]]).unwrap()
}

/// Points that wind through a box without a pattern.
fn spread(count: usize, low: Point, high: Point) -> Vec<Point> {
    let share = |n: usize, i: usize| ((n + count) as f64 * [0.8192, 0.6710, 0.5497][i]).fract();
    (0..count).map(|n| [0, 1, 2].map(|i| low[i] + share(n, i) * (high[i] - low[i]))).collect()
}

/// Whole numbers put rays on faces, edges and corners, and ends on the boundary.
fn any_points() -> impl Strategy<Value = Vec<Point>> {
    let coordinate = || prop_oneof![2 => (0..=8).prop_map(f64::from), 1 => 0.0..8.0];
    prop::collection::vec([coordinate(), coordinate(), coordinate()], 12)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn straight_rows_sum_to_the_distance(events in any_points(), stations in any_points()) {
        let survey = Survey::uniform(&events, &stations);
        let (rows, info) = survey.matrix(&uneven(), Unknowns::default());
        for (row, entries) in rows.iter().enumerate() {
            let [a, b] = survey.geometry.ends(row);
            prop_assert!((entries.iter().sum::<f64>() - distance(a, b)).abs() <= 1e-6 * distance(a, b));
        }
        for cell in 0..info.space.cells {
            let column = || rows.iter().map(|entries| entries[cell]);
            prop_assert_eq!(info.hits[cell] as usize, column().filter(|&length| length > 0.0).count());
            prop_assert!((info.ray_length[cell] - column().sum::<f64>()).abs() < 1e-9);
        }
        prop_assert_eq!(info.notes, []);
    }

    #[test]
    fn layered_rows_give_the_time(events in any_points(), stations in any_points()) {
        let (survey, grid) = (Survey::new(vec![layers(1.0)], &events, &stations), uneven());
        let slowness = |cell| survey.velocity.models[0].cell_slowness(&grid, cell, 0.0);
        for (entries, time) in survey.matrix(&grid, Unknowns::default()).0.iter().zip(survey.times()) {
            let summed: f64 = entries.iter().enumerate().map(|(j, length)| length * slowness(j)).sum();
            prop_assert!((summed - time).abs() <= 1e-6 * time, "{summed} against {time}");
        }
    }
}

#[test]
fn each_entry_is_the_ray_clipped_to_its_cell() {
    let ends = |count| spread(count, [-2.0; 3], [10.0; 3]);
    let (survey, grid) = (Survey::uniform(&ends(70), &ends(71)), uneven());
    let (rows, info) = survey.matrix(&grid, Unknowns::default());
    for (row, entries) in rows.iter().enumerate() {
        let [a, b] = survey.geometry.ends(row);
        for (cell, entry) in entries.iter().enumerate() {
            let shares =
                |i: usize| grid.corners(cell).map(|corner| (corner[i] - a[i]) / (b[i] - a[i]));
            let enters = (0..3).map(shares).map(|[s, t]| s.min(t)).fold(0.0, f64::max);
            let leaves = (0..3).map(shares).map(|[s, t]| s.max(t)).fold(1.0, f64::min);
            assert!((entry - (leaves - enters).max(0.0) * distance(a, b)).abs() < 1e-6);
        }
    }
    assert!(info.notes[0].warning && info.notes[0].text.contains("rays run outside the grid"));
}

#[test]
fn the_note_gives_the_share_outside() {
    let survey = Survey::uniform(&[[-2.0, 1.5, 0.5]], &[[6.0, 1.5, 0.5]]);
    let note = &survey.matrix(&uneven(), Unknowns::default()).1.notes[0];
    assert!(note.text.starts_with("1 of 1 rays run outside the grid: 25.0 %"), "{}", note.text);
}

#[test]
fn map_coordinates_change_neither_grid_nor_hits() {
    let matrix = |east: f64, north: f64| {
        let well = |x: f64, y: f64| (0..12).map(move |k| [east + x, north + y, 0.3 * f64::from(k)]);
        let stations: Vec<_> = well(4.2, 4.2).chain(well(4.2, 0.0)).collect();
        let survey = Survey::uniform(&well(0.0, 0.0).collect::<Vec<_>>(), &stations);
        survey.matrix(&survey.automatic(""), Unknowns::default())
    };
    let ((near, near_info), (far, far_info)) = (matrix(0.0, 0.0), matrix(5e5, 5e6));
    assert_eq!(near_info.hits, far_info.hits);
    assert!(near.concat().iter().zip(far.concat()).all(|(a, b)| (a - b).abs() < 1e-6));
}

#[test]
fn directions_spread_from_parallel_to_crossing() {
    let cell = Grid::new([vec![0.0, 2.0], vec![0.0, 2.0], vec![]]).unwrap();
    let spread = |stations: &[Point]| {
        Survey::uniform(&[[0.0; 3]], stations).matrix(&cell, Unknowns::default()).1.direction_spread
            [0]
    };
    assert!(spread(&[[1.0, 1.0, 0.0], [2.0, 2.0, 0.0]]) < 1e-6);
    assert!(spread(&[[2.0, 0.0, 0.0], [0.0, 2.0, 0.0]]) > 1.0 - 1e-6);
}

#[test]
fn the_columns_of_hypocentres_are_the_derivatives_of_the_time() {
    let gradient = |velocity| Background::Gradient { velocity, gradient: 0.3 }.into();
    for (models, step, allowed) in [
        (vec![VelocityModel::uniform(5.0), VelocityModel::uniform(3.0)], 1e-5, 1e-6),
        (vec![layers(1.0), layers(0.6)], 1e-5, 1e-6),
        (vec![gradient(4.0), gradient(2.5)], 0.2, 2e-3),
    ] {
        let events = spread(4, [1.0, 1.0, 0.3], [7.0, 7.0, 6.0]);
        let stations = spread(6, [-20.0, -20.0, -0.5], [20.0, 20.0, 0.0]);
        let mut survey = Survey::new(models.clone(), &events, &stations);
        survey.geometry.shots[1] = true;
        let unknowns = Unknowns { hypocentres: true, station_terms: true, defects: &[] };
        let (rows, MatrixInfo { space, .. }) = survey.matrix(&uneven(), unknowns);
        assert_eq!(space.free_events(), [0, 2, 3]);
        let mut expected = vec![vec![0.0; space.columns()]; rows.len()];
        for axis in 0..3 {
            let [before, after] = [-step, step].map(|shift| {
                let mut moved = events.clone();
                moved.iter_mut().for_each(|event| event[axis] += shift);
                Survey::new(models.clone(), &moved, &stations).times()
            });
            for (row, pair) in survey.geometry.pairs.iter().enumerate() {
                if let Ok(free) = space.free_events().binary_search(&pair.event) {
                    let columns = &mut expected[row][space.event_columns().start + 4 * free..];
                    (columns[axis], columns[3]) = ((after[row] - before[row]) / (2.0 * step), 1.0);
                }
                expected[row]
                    [space.station_columns().start + 6 * (row % 2) + pair.station as usize] = 1.0;
            }
        }
        let mut misses = Vec::new();
        for (row, (entries, expected)) in rows.iter().zip(expected).enumerate() {
            let other_phase = &entries[(1 - row % 2) * space.cells..][..space.cells];
            assert!(other_phase.iter().all(|&length| length == 0.0));
            let others = space.slowness_columns().end..space.columns();
            misses.extend(others.map(|j| (entries[j] - expected[j]).abs()));
        }
        let worst = misses.into_iter().fold(0.0, f64::max);
        println!("worst derivative: {worst:.1e} s/km");
        assert!(worst < allowed);
    }
}

#[test]
fn the_automatic_grid_holds_every_ray() {
    let events = spread(60, [-5.0, -5.0, -0.7], [5.0, 5.0, 3.0]);
    let mut stations = spread(40, [-10.0, -10.0, -1.5], [10.0, 10.0, 0.0]);
    stations.push([150.0, -90.0, 0.0]);
    let gradient = Background::Gradient { velocity: 4.0, gradient: 0.05 }.into();
    for model in [VelocityModel::uniform(5.0), layers(1.0), gradient] {
        let survey = Survey::new(vec![model], &events, &stations);
        let grid = survey.automatic("");
        assert_eq!(survey.matrix(&grid, Unknowns::default()).1.notes, []);
        let [low, high] = grid.corners(grid.locate([0.0; 3]).unwrap());
        assert!(high[0] - low[0] <= 2.5, "one far station must not coarsen the middle");
    }
}

#[test]
fn the_automatic_grid_keeps_given_axes_and_follows_layers() {
    let ends = |count| spread(count, [0.0; 3], [30.0, 30.0, 3.0]);
    let survey = Survey::new(vec![layers(1.0)], &ends(20), &ends(21));
    let grid = survey.automatic("y = { step = 3 }");
    assert!(grid.edges(Axis::Y).iter().all(|edge| edge % 3.0 == 0.0));
    assert!([1.0, 2.5, 4.0].iter().all(|top| grid.edges(Axis::Z).contains(top)));
    assert_eq!(survey.automatic("z = [0, 9]").edges(Axis::Z), [0.0, 9.0]);
}

#[test]
fn flat_surveys_get_flat_grids() {
    for (high, lacking) in [([9.0, 0.0, 9.0], Axis::Y), ([9.0, 9.0, 0.0], Axis::Z)] {
        let survey = Survey::uniform(&spread(9, [0.0; 3], high), &spread(8, [0.0; 3], high));
        let straight = Rays { paths: Paths::Straight, notes: Vec::new() };
        let settings = GridSettings::default();
        let grid = automatic_grid(
            Measure::Times,
            &settings,
            &survey.geometry,
            &survey.velocity,
            Some(&straight),
        );
        assert!(!grid.unwrap().has(lacking));
    }
}

#[test]
fn a_refraction_line_gets_thin_cells_and_no_ray_in_the_air() {
    let sensors: Vec<_> =
        (0..24).map(f64::from).map(|i| [2.0 * i, 0.0, -(i - 9.0).abs()]).collect();
    let [x, depths] = [0, 2].map(|axis| sensors.iter().map(|sensor| sensor[axis]).collect());
    let background = Background::Gradient { velocity: 500.0, gradient: 150.0 };
    let model =
        VelocityModel { surface: Surface::new(x, vec![0.0], depths).ok(), ..background.into() };
    let survey = Survey::new(vec![model], &[sensors[0], sensors[12], sensors[23]], &sensors[1..12]);
    let grid = survey.automatic("");
    let [low, high] = grid.corners(0);
    assert_eq!([high[0] - low[0], high[2] - low[2]], [2.0, 1.0]);
    let info = survey.matrix(&grid, Unknowns::default()).1;
    assert_eq!(info.notes, []);
    let is_air = |point| info.space.is_air(grid.locate(point).unwrap());
    assert!(is_air([18.5, 0.0, -1.5]) && !is_air([18.5, 0.0, -0.5]));
}

fn cube() -> Grid {
    Grid::new([(); 3].map(|_| vec![0.0, 1.0, 2.0, 3.0, 4.0])).unwrap()
}

#[test]
fn the_cells_of_each_phase_are_kept_cube_by_cube_and_other_unknowns_after_them() {
    let survey = Survey::new(vec![layers(1.0), layers(0.6)], &[[1.0; 3]], &[[2.0, 2.0, 0.0]]);
    let unknowns = Unknowns { hypocentres: true, station_terms: true, defects: &[] };
    let rays = &Stored::by_content(Rays { paths: artifact::Paths::Straight, notes: Vec::new() });
    let (geometry, velocity, measure) = (
        &Stored::by_content(survey.geometry),
        &Stored::by_content(survey.velocity),
        Measure::Times,
    );
    let order = column_order(
        &Task { geometry, rays, grid: &cube(), velocity, unknowns, measure, has_cells: true }
            .space(),
    );
    let (slowness, others) = order.items().split_at(2 * 64);
    for phase in [0, 64] {
        let first_cubes = [0, 1, 4, 5, 16, 17, 20, 21, 2, 3, 6, 7, 18, 19, 22, 23];
        assert_eq!(slowness[phase..][..16], first_cubes.map(|cell| cell + phase as u32));
    }
    assert_eq!(others, [128, 129, 130, 131, 132, 133]);
}

#[test]
fn rays_are_kept_by_phase_and_then_beside_those_with_near_ends() {
    // The last event lies outside the grid, and counts as in the nearest cell.
    let events = [[3.5, 3.5, 3.5], [0.5, 0.5, 0.5], [2.5, 3.5, 3.5], [1.5, -9.0, 0.5]];
    let survey = Survey::new(vec![layers(1.0), layers(0.6)], &events, &[[2.0, 2.0, 0.0]]);
    assert_eq!(order::row_order(&survey.geometry, &cube()), [2, 6, 4, 0, 3, 7, 5, 1]);
}

#[test]
fn without_cells_a_matrix_keeps_its_other_columns_and_has_a_key_of_its_own() {
    let events = spread(5, [0.0; 3], [4.0; 3]);
    let survey = Survey::new(vec![layers(1.0), layers(0.6)], &events, &[[2.0, 2.0, 0.0]]);
    let folder = tempfile::tempdir().unwrap();
    let store = Store::new(folder.path());
    let rays = &survey.rays(&store, &raytrace::Settings::default()).0;
    let (geometry, velocity) =
        (&Stored::by_content(survey.geometry), &Stored::by_content(survey.velocity));
    let (unknowns, measure) =
        (Unknowns { hypocentres: true, station_terms: true, defects: &[] }, Measure::Times);
    let [whole, without] = [true, false].map(|has_cells| {
        let task = Task { geometry, rays, grid: &cube(), velocity, unknowns, measure, has_cells };
        let mut entries = Vec::new();
        task.stored(&store, &Silent).unwrap().a.visit_rows(&mut (0..10), &mut |row, j, a| {
            entries.extend(j.iter().zip(a).map(|(&j, &a)| (row, j, a)));
        });
        entries
    });
    assert_eq!(without.len(), 10 * 5);
    assert_eq!(without, Vec::from_iter(whole.into_iter().filter(|entry| entry.1 >= 2 * 64)));
}
