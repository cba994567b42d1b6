//! The names of the files, the profile, and the mesh of the exports.

use artifact::Recovery;
use lithoray_report::export::{DegreeBounds, even_edges, even_levels, region};
use lithoray_report::figure_name::{FigureName, is_figure_name};
use lithoray_report::{FileKind, kind_of, recognise, write_profile};
use model::{Frame, Grid, LatLon, Phase};

#[test]
fn only_what_a_report_may_write_is_a_figure_name() {
    for stem in "stations s-spikes sweep kernels-12 kernels-1-variant-40 s-recovery-3".split(' ') {
        assert!(is_figure_name(stem), "{stem}");
    }
    let others = "my-map s-rays s-s-model stations.png stations-2 kernels kernels-0 kernels-01 \
                  kernels-13 kernels-1-variant-0 kernels-1-final";
    for stem in others.split(' ').chain([""]) {
        assert!(!is_figure_name(stem), "{stem}");
    }
}

#[test]
fn a_test_of_an_unknown_pattern_is_named_by_its_number() {
    let test = Recovery { name: "my map".into(), input: vec![], output: vec![] };
    assert_eq!(FigureName::of_test(&test, 3, 1).to_string(), "s-recovery-3");
}

#[test]
fn a_profile_has_the_columns_of_its_phases_and_is_known_as_a_table() {
    let folder = tempfile::tempdir().unwrap();
    let (velocities, errors) = ([vec![5.5], vec![3.25]], [vec![0.5]]);
    for (phases, text) in [
        (&[Phase::P, Phase::S][..], "z,vp,vs,vp_error,vs_error\n1.5,5.5,3.25,0.5,\n"),
        (&[Phase::S], "z,vs,vs_error\n1.5,5.5,0.5\n"),
    ] {
        write_profile(&[1.5], phases, &velocities, &errors, folder.path()).unwrap();
        assert_eq!(std::fs::read_to_string(folder.path().join("profile.csv")).unwrap(), text);
        assert_eq!(recognise(folder.path()), ["profile.csv"]);
    }
    assert_eq!(kind_of("profile.csv"), Some(FileKind::Table));
}

fn region_about(lat: f64, lon: f64) -> DegreeBounds {
    let grid = Grid::new([vec![-50.0, 50.0], vec![-50.0, 50.0], vec![]]).unwrap();
    region(&grid, &Frame { origin: Some(LatLon { lat, lon }), ..Frame::default() }).unwrap()
}

#[test]
fn the_mesh_is_round_and_covers_the_range() {
    assert_eq!(
        even_edges([-21.47, -21.21], 0.052),
        (vec![-21.5, -21.45, -21.4, -21.35, -21.3, -21.25, -21.2], 0.05)
    );
}

#[test]
fn uneven_layers_become_even_levels() {
    assert_eq!(even_levels(&[-0.3, 2.7, 5.7]), [-0.3, 2.7, 5.7]);
    assert_eq!(even_levels(&[0.0, 1.1, 1.6, 2.4]), [0.0, 0.5, 1.0, 1.5, 2.0, 2.5]);
    assert_eq!(even_levels(&[-0.1, 1.1, 1.6, 2.1]), [0.0, 0.5, 1.0, 1.5, 2.0]);
}

#[test]
fn longitudes_run_on_over_the_antimeridian_and_round_a_pole() {
    let [_, [west, east]] = region_about(0.0, 179.9);
    assert!((west - 179.451).abs() < 1e-3 && (east - 180.349).abs() < 1e-3);
    let [[south, _], longitudes] = region_about(-89.9, 0.0);
    assert_eq!((south, longitudes), (-90.0, [-180.0, 180.0]));
}
