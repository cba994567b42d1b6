//! The three steps against closed forms and brute force.

use std::f64::consts::PI;

use artifact::{Geometry, Observations, Store, Stored, Times, Velocity};
use model::{Frame, Grid, InputError, Phase, VelocityModel, distance};

use super::*;

const SPEED: f64 = 4.0;

fn settings(text: &str) -> Settings {
    let settings: Settings = toml::from_str(text).unwrap();
    settings.validate().unwrap();
    let written = toml::to_string(&settings).unwrap();
    assert_eq!(toml::from_str::<Settings>(&written).unwrap(), settings, "{written}");
    settings
}

/// A grid from 0 to 20 with so many cells on each axis.
fn grid(cells: [usize; 3]) -> Grid {
    let edges = |n: usize| (0..=n).filter(|_| n > 0).map(|i| 20.0 * i as f64 / n as f64).collect();
    Grid::new(cells.map(edges)).unwrap()
}

fn reference(phases: Vec<Phase>) -> Stored<Velocity> {
    let models = vec![VelocityModel::uniform(SPEED); phases.len()];
    Stored::by_content(Velocity { frame: Frame::default(), phases, models })
}

fn try_survey(text: &str, grid: &Grid) -> anyhow::Result<SyntheticSurvey> {
    let folder = tempfile::tempdir().unwrap();
    survey(&Store::new(folder.path()), &settings(text), grid, Frame::default(), 1)
}

fn geometry(text: &str, grid: &Grid) -> Stored<Geometry> {
    try_survey(text, grid).unwrap().actual
}

fn lengths(geometry: &Geometry) -> Vec<f64> {
    (0..geometry.pairs.len()).map(|row| geometry.ends(row)).map(|[a, b]| distance(a, b)).collect()
}

/// The integral of a body's strength, from a change so small that slowness is linear in it.
fn volume(body: &str, grid: &Grid, refine: usize) -> f64 {
    let text = format!("refine = {refine}\nbodies = [{{ dv_percent = 1e-4, {body} }}]");
    let truth = truth(&settings(&text), grid, &reference(vec![Phase::P])).unwrap();
    truth.perturbation.iter().sum::<f64>() * grid.volume(0) * -SPEED * 1e6
}

#[test]
fn bodies_have_their_areas_and_volumes() {
    let (map, section, block) = (grid([20, 20, 0]), grid([20, 0, 20]), grid([20; 3]));
    let ring = "shape = 'ring', centre = [10, 10, 10], radius = 6, thickness = 3";
    let cross = "shape = 'cross', centre = [10, 10, 10], length = 12, thickness = 2";
    let bell = "shape = 'gaussian', centre = [10, 10, 10], radius = [1, 2, 1.5]";
    for (body, grid, expected) in [
        ("shape = 'box', from = [9, 2], to = [3, 6]", &section, 24.0),
        ("shape = 'sphere', centre = [10, 10], radius = 5", &map, 25.0 * PI),
        ("shape = 'sphere', centre = [10, 10, 9], radius = [3, 4, 5]", &block, 80.0 * PI),
        (bell, &section, 2.0 * PI * 1.5),
        (bell, &block, (2.0 * PI).powf(1.5) * 3.0),
        (ring, &section, 36.0 * PI),
        (ring, &block, 12.0 * PI * 2.25 * PI),
        (cross, &map, 44.0),
        (cross, &block, 88.0),
        ("shape = 'slab', centre = [10, 10], thickness = 3, dip = 30", &section, 69.28),
        ("shape = 'trend', from = [0, 0], to = [10, 0]", &map, 200.0),
        ("shape = 'checkerboard', size = 8", &map, 16.0),
        ("shape = 'checkerboard', size = 20, smooth = true", &map, (40.0 / PI).powi(2)),
    ] {
        let found = volume(body, grid, if grid.dimensions() == 2 { 12 } else { 5 });
        assert!((found / expected - 1.0).abs() < 0.02, "{body}: {found}, not {expected}");
    }
}

#[test]
fn a_slab_dips_toward_its_azimuth_and_s_has_its_own_change() {
    let text = "phase = 'PS'\n[[bodies]]\nshape = 'slab'\ncentre = [10, 10, 10]\nthickness = 2\n\
                dip = 45\nazimuth = 0\ndv_percent = 25\ndvs_percent = -20";
    let grid = grid([20; 3]);
    let truth = truth(&settings(text), &grid, &reference(vec![Phase::P, Phase::S])).unwrap();
    let speed = |phase, point| 1.0 / truth.velocity.of(phase).slowness_at(point);
    let (north, south) = ([3.5, 16.5, 16.5], [3.5, 3.5, 16.5]);
    assert!((speed(Phase::P, north) - 5.0).abs() < 1e-12 && speed(Phase::P, south) == SPEED);
    assert!((speed(Phase::S, north) - 3.2).abs() < 1e-12);
    assert!((truth.perturbation[8000 + grid.locate(north).unwrap()] - 0.0625).abs() < 1e-12);
}

#[test]
fn the_shortest_pairs_are_those_of_a_full_sort() {
    let (grid, survey) = (grid([4; 3]), "[survey]\nlayout = 'random'\nsources = 300\n");
    let mut all = lengths(&geometry(survey, &grid));
    all.sort_by(f64::total_cmp);
    let short = geometry(&format!("{survey}rays = 400"), &grid);
    let mut found = lengths(&short);
    found.sort_by(f64::total_cmp);
    assert_eq!((all.len(), &found[..]), (6000, &all[..400]));
    assert!(short.events.len() < 300, "sources without picks are left out");

    let even = geometry(&format!("{survey}rays = 1000\nmin_picks = 3"), &grid);
    let picks = |event| even.pairs.iter().filter(|pair| pair.event == event).count();
    assert_eq!((even.pairs.len(), (0..300).map(picks).min()), (1000, Some(3)));
}

#[test]
fn earthquakes_keep_to_their_depths_and_clusters() {
    let text = "[survey]\nlayout = 'random'\ndepths = [2, 9]\n\
                source_clusters = [{ centre = [5, 5, 2], radius = 0.1, share = 0.25 }]";
    let geometry = geometry(text, &grid([4; 3]));
    assert!(geometry.stations.iter().all(|station| station[2] == 0.0));
    assert!(geometry.events.iter().all(|event| (2.0..=9.0).contains(&event[2])));
    let near = geometry.events.iter().filter(|&&event| distance(event, [5.0, 5.0, 2.0]) < 0.5);
    assert_eq!(near.count(), 50);
}

#[test]
fn sides_and_lines_give_the_counted_rays() {
    for (survey, cells, rays) in [
        ("'sides'\npoints = 100", [4, 4, 0], 60_000),
        ("'sides'\npoints = 6\nopposite_only = true", [4, 0, 4], 72),
        ("'sides'\npoints = 3\nsides = ['top', 'east']", [4; 3], 81),
        ("'line'\nstations = 5\nsources = 3", [4, 0, 4], 14),
    ] {
        let geometry = geometry(&format!("[survey]\nlayout = {survey}"), &grid(cells));
        assert_eq!(geometry.pairs.len(), rays, "{survey}");
        assert!(lengths(&geometry).iter().all(|&length| length > 0.1));
    }
}

#[test]
fn plane_waves_keep_their_angle_and_are_cut_at_the_sides() {
    let text = "[survey]\nlayout = 'plane-waves'\nangles = [-35, 5]\nwaves = 5";
    let geometry = geometry(text, &grid([10, 0, 4]));
    assert_eq!((geometry.pairs.len(), geometry.stations[0]), (50, [1.0, 0.0, 0.0]));
    for row in 0..50 {
        let [source, receiver] = geometry.ends(row);
        let angle = (source[0] - receiver[0]).atan2(source[2]).to_degrees();
        assert!((angle - (-35.0 + 10.0 * (row / 10) as f64)).abs() < 1e-9);
        let to_side = [source[0], 20.0 - source[0], 20.0 - source[2]];
        assert!(to_side.iter().any(|gap| gap.abs() < 1e-12), "{source:?}");
    }
}

#[test]
fn events_are_displaced_by_the_distance_asked() {
    let grid = grid([4; 3]);
    let SyntheticSurvey { given, actual } =
        try_survey("displace = 1.5\nphase = 'PS'", &grid).unwrap();
    assert_eq!((&given.pairs, given.pairs.len()), (&actual.pairs, 8000));
    for (&given, &actual) in given.events.iter().zip(&actual.events) {
        assert!((distance(given, actual) - 1.5).abs() < 1e-12 && grid.locate(given).is_some());
    }
}

#[test]
fn noise_phantom_and_cell_size_leave_the_geometry_alone() {
    let other = "noise = 1\nnoise_seed = 7\nrefine = 2\n\
                 bodies = [{ shape = 'checkerboard', size = 5, dv_percent = 3 }]";
    assert_eq!(geometry("", &grid([4; 3])).key, geometry(other, &grid([9; 3])).key);
}

/// The observations of true times of 10 against reference times of 9.7, and their errors.
fn observed(text: &str) -> (Stored<Observations>, Vec<f64>) {
    let folder = tempfile::tempdir().unwrap();
    let given = geometry("[survey]\nlayout = 'random'\nsources = 1000", &grid([4; 3]));
    let [exact, reference] =
        [10.0, 9.7].map(|t| Stored::by_content(Times { times: vec![t; 20_000] }));
    let store = Store::new(folder.path());
    let observations = observe(&store, &settings(text), &given, &exact, &reference, 1).unwrap();
    let errors = observations.times.iter().map(|time| time - 10.0).collect();
    (observations, errors)
}

fn rms(values: &[f64]) -> f64 {
    (values.iter().map(|value| value * value).sum::<f64>() / values.len() as f64).sqrt()
}

#[test]
fn each_scale_gives_its_level_of_noise() {
    for (scale, level, sigma) in [
        ("absolute", 0.8, 0.8),
        ("time", 8.0, 7.76),
        ("signal", 0.24, 0.24),
        ("residual", 0.4, 0.4),
    ] {
        let (observations, errors) = observed(&format!("noise = 0.8\nnoise_scale = '{scale}'"));
        assert!((rms(&errors) / level - 1.0).abs() < 0.02, "{scale}: {}", rms(&errors));
        assert!((observations.sigmas[0] - sigma).abs() < 1e-9, "{scale}");
    }
    let (clean, errors) = observed("");
    assert!(rms(&errors) == 0.0 && !clean.noise_known());
}

#[test]
fn outliers_are_added_to_the_same_gaussian_noise() {
    let (_, plain) = observed("noise = 0.1");
    let (_, spoilt) = observed("noise = 0.1\noutliers = 0.2\noutlier_noise = 3");
    let added: Vec<f64> =
        plain.iter().zip(&spoilt).map(|(a, b)| b - a).filter(|&added| added != 0.0).collect();
    assert_eq!(added.len(), 4000);
    assert!((rms(&added) - 3.0).abs() < 0.1);
    assert_ne!(observed("noise = 0.1\nnoise_seed = 2").1, plain);
}

#[test]
fn an_error_of_origin_time_is_common_to_an_event() {
    let (_, errors) = observed("origin_time_error = 0.5");
    assert!(errors.chunks(20).all(|event| event.iter().all(|&error| error == event[0])));
    assert!((rms(&errors) - 0.5).abs() < 0.04);
}

#[test]
fn what_cannot_be_honoured_is_named() {
    let refusal = |text: &str| -> anyhow::Result<()> {
        let (settings, grid) = (toml::from_str::<Settings>(text)?, grid([4, 4, 0]));
        settings.validate()?;
        try_survey(text, &grid)?;
        truth(&settings, &grid, &reference(vec![Phase::P])).map(drop)
    };
    let body = |keys: &str| format!("bodies = [{{ shape = 'sphere', dv_percent = -60, {keys} }}]");
    let twice = "{ shape = 'checkerboard', size = 5, dv_percent = 60 }";
    for (text, words) in [
        (body("centre = [5, 5], radius = 3, radios = 1"), "unknown field `radios`"),
        (body("centre = [5], radius = 3"), "body 1: `centre` must be [x, y]"),
        (body("centre = [5000, 5000], radius = 3"), "centre of no cell"),
        (body("centre = [5, 5], radius = nan"), "`radius` must be above 0"),
        (format!("bodies = [{twice}, {twice}]"), "add up to -120 %"),
        ("refine = 100000".into(), "synthetic.refine"),
        ("outliers = 0.1".into(), "needs `outlier_noise`"),
        ("displace = 50".into(), "out of the grid"),
        ("survey = { layout = 'random', rays = 4001 }".into(), "4000 pairs"),
        ("survey = { layout = 'random', points = 1 }".into(), "unknown field `points`"),
        ("survey = { layout = 'sides', points = 100000 }".into(), "the limit"),
        ("survey = { layout = 'sides', sides = ['top', 'east'] }".into(), "grid lacks"),
        ("survey = { layout = 'plane-waves' }".into(), "z axis"),
    ] {
        let error = refusal(&text).unwrap_err();
        assert!(error.to_string().contains(words), "{text}: {error}");
        assert!(error.is::<InputError>() || error.is::<toml::de::Error>());
    }
}
