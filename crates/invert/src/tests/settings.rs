use super::survey::{Survey, square_grid};
use super::*;

#[test]
fn what_cannot_be_honoured_is_refused_by_its_key() {
    let mut survey = Survey::small(square_grid(3));
    survey.free_events_and_stations();
    let problem = survey.problem();
    for (key, text) in [
        ("lambda", "lambda = -1"),
        ("lambda", "lambda = nan"),
        ("lambda", "lambda = 1e200"),
        ("iterations", "iterations = 0"),
        ("tolerance", "tolerance = 1"),
        ("bounds", "bounds = [5, 2]"),
        ("relaxation", "relaxation = 0.5"),
        ("relaxation", "solver = 'art'; relaxation = 2"),
        ("filter", "solver = 'cgls'; filter = 'low-pass'"),
        ("order", "solver = 'sirt'; order = 'shuffled'"),
        ("rank", "solver = 'lanczos'; rank = 3"),
        ("rounds", "rounds = 3"),
        ("rounds", "solver = 'sirt'; robust = 'l1'; rounds = 3"),
        ("blend", "solver = 'art'; blend = 0.5"),
        ("tied_blend", "solver = 'art'; filter = 'low-pass'; tied_blend = 30"),
        ("trim", "solver = 'art'; filter = 'low-pass'; trim = 0.1"),
        ("cluster", "cluster = 1; correlation = 0.5"),
        ("damping", "damping = 0; smoothing = 0"),
        ("damping", "solver = 'art'; damping = 0; hypocentre_damping = 0; station_damping = 0"),
        ("solver", "solver = 'art'; lambda = 0"),
    ] {
        let error = try_solve(&problem, text).expect_err(text).to_string();
        assert!(error.starts_with(&format!("invert.{key}: ")), "{text}: {error}");
    }
}

#[test]
fn a_bare_matrix_is_damped_and_cannot_be_smoothed() {
    let mut survey = Survey::small(square_grid(4));
    let expected = solve(&survey.problem(), "smoothing = 0").model;
    survey.space.grid = None;
    assert_eq!(solve(&survey.problem(), "").model, expected);
    let error = try_solve(&survey.problem(), "smoothing = 1").unwrap_err().to_string();
    assert!(error.starts_with("invert.smoothing: needs a grid"));
}

#[test]
fn resolved_settings_are_valid_and_survive_toml() {
    let space = Survey::small(square_grid(3)).space;
    for text in [
        "",
        "lambda = 'l-curve'; robust = 'cauchy-steiner'; prior.file = 'a.csv'",
        "solver = 'art'; lambda = 65; filter = 'alpha-trimmed'; robust = 'huber'",
        "solver = 'sirt'; filter = 'low-pass'; relaxation_decay = 30; tied_blend = 30",
        "solver = 'svd'; rank = 4",
    ] {
        let resolved = settings(text).resolved(&space);
        resolved.validate().unwrap();
        assert_eq!(settings(&toml::to_string(&resolved).unwrap()), resolved);
        assert_eq!(resolved.resolved(&space), resolved);
    }
    let error = toml::from_str::<Settings>("lambda = 'best'").unwrap_err().to_string();
    assert!(error.contains("a number, or one of auto, gcv, cross-validation"), "{error}");
}

#[test]
fn a_table_of_deviations_is_read_by_cell_and_its_faults_are_placed() {
    let (folder, mut survey) = (tempfile::tempdir().unwrap(), Survey::small(square_grid(2)));
    let read = |space: &model::ModelSpace, text: &str| {
        let path = folder.path().join("prior.csv");
        std::fs::write(&path, text).unwrap();
        crate::deviations::read(&path, space).map_err(|error| error.to_string())
    };
    for text in [
        "deviation\n1\n0\n3\n4\n",
        "sep=;\ncell;deviation\n0;1,0\n1;0\n2;3,0\n3;4\n;\n",
        "A prior,\n,\ncell,deviation\n-,-\n0,1\n1,0\n   \n2,3\n3,4\n",
        "deviation_s,deviation\n9,1\n9,0\n9,3\n9,4\n",
        "cell,deviation\n0.0,1\n1.0,0\n2.0,3\n3.0,4\n",
        "\u{feff}Cell\tx\tDeviation\r\n3\t\t4\r\n0\t\t1\r\n\r\n2\t\t3\r\n1\t\t0",
    ] {
        assert_eq!(read(&survey.space, text).unwrap(), [1.0, 0.0, 3.0, 4.0]);
    }
    for (text, fault) in [
        ("cell,size\n0,1\n", ":1: there is no column `deviation`"),
        ("deviation\r\n1\r\n\r\n-2\r\n", ":4: `deviation` must be 0 or from"),
        ("deviation\nNaN\n", ":2: `deviation` must be 0 or from"),
        ("cell,deviation\n0,1\n1,1\n2,1,5\n", ":4: "),
        ("deviation\n1\n1\n1\n1\n1\n", ":6: is of no cell"),
        ("cell;deviation\n1;1\n1;2\n", ":3: gives cell 1 a second time"),
        ("deviation\n1\n1\n1\n", ": has no row for cell 3"),
        ("deviation\n0\n0\n0\n0\n", ": holds every cell at 0"),
    ] {
        let error = read(&survey.space, text).unwrap_err();
        assert!(error.contains(&format!("prior.csv{fault}")), "{text:?}: {error}");
    }
    let (phases, air) = ([model::Phase::P, model::Phase::S], vec![true, false, false, false]);
    survey.space = model::ModelSpace::new(survey.grid().clone(), &phases, air);
    let both = read(&survey.space, "deviation_s,deviation\n,\n5,1\n6,2\n7,3\n").unwrap();
    assert_eq!(both, [0.0, 1.0, 2.0, 3.0, 0.0, 5.0, 6.0, 7.0]);
}

#[test]
fn sirt_has_no_penalty_unless_one_is_asked_for() {
    let problem = Survey::small(square_grid(4)).problem();
    let lambda = |text: &str| solve(&problem, &format!("solver = 'sirt'; {text}")).lambda;
    assert_eq!([lambda(""), lambda("smoothing = 0")], [0.0; 2]);
    assert_eq!(lambda("smoothing = 1"), solve(&problem, "").lambda);
}
