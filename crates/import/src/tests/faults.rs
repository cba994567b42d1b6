//! The samples in `tests/faults`, each with its right value.

use std::path::{Path, PathBuf};

use model::LatLon;

use super::*;

pub(super) fn folder(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/faults").join(name)
}

/// The `[data]` and `grid.origin` of a sample's experiment.
pub(super) fn experiment(name: &str) -> (Settings, Placement) {
    let text = std::fs::read_to_string(folder(name).join("experiment.toml")).unwrap();
    let table: toml::Table = text.parse().unwrap();
    let mut settings: Settings = table["data"].clone().try_into().unwrap();
    settings.resolve_paths(&folder(name));
    let origin = table.get("grid").and_then(|grid| grid.get("origin")?.clone().try_into().ok());
    (settings, Placement { origin, section: None })
}

#[track_caller]
pub(super) fn sample(name: &str) -> Read {
    let (settings, placement) = experiment(name);
    import(settings, placement).unwrap()
}

#[track_caller]
pub(super) fn assert_near(found: &[f64], expected: &[f64], within: f64) {
    let near = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= within);
    assert!(near && found.len() == expected.len(), "{found:?} is not {expected:?}");
}

#[test]
fn a_pick_that_its_file_marks_as_unused_is_dropped() {
    for (name, dropped) in [
        ("quakeml-seiscomp-unused-arrival", &[(18, "zero_weight")][..]),
        ("quakeml-rt", &[(17, "zero_weight")]),
        ("nonlinloc-weight-zero-used", &[(9, "zero_weight")]),
        ("nonlinloc-unusable-picks", &[(9, "rejected_in_file"), (10, "zero_weight")]),
        ("nordic-weight-in-column-9", &[(4, "zero_weight")]),
    ] {
        assert_eq!(sample(name).dropped(), dropped, "{name}");
    }
}

#[test]
fn seiscomp_xml_and_quakeml_rt_give_what_quakeml_gives() {
    let name = "quakeml-seiscomp-unused-arrival";
    let (settings, placement) = experiment(name);
    let picks = vec![folder(name).join("source.scml")];
    for read in [import(Settings { picks, ..settings }, placement).unwrap(), sample("quakeml-rt")] {
        assert_eq!((read.geometry.key, read.dropped().len()), (sample(name).geometry.key, 1));
        assert_eq!(read.observations.times, [2.03, 2.1, 5.0]);
    }
}

#[test]
fn fields_are_read_as_their_own_programs_read_them() {
    assert_eq!(sample("hypoinverse-trailing-blanks").observations.times, [2.03, 2.1, 2.03]);
    assert_eq!(sample("hypoinverse-model-depth").geometry.events[0][2], 3.5);
    let prime = sample("nordic-h-line-of-other-agency");
    assert_near(&prime.geometry.events[0], &[0.0, 0.0, 5.0], 1e-9);
    assert_eq!(prime.observations.times, [2.03, 2.1, 2.03]);
    let sea_floor = sample("velest-height-overflow");
    assert_near(&sea_floor.heights(), &[-4523.0, 600.0, 900.0, 1200.0], 1e-9);
    assert!(sea_floor.warnings().contains("as in line 2"));
    assert_eq!(sample("quakeml-comcat-event-names").observations.event_names, ["xx0001", "xx0002"]);
}

#[test]
fn the_frame_of_nonlinloc_is_laid_on_the_globe_about_any_origin() {
    let (settings, placement) = experiment("nonlinloc-rotated-frame");
    for origin in [placement.origin, Some(LatLon { lat: 45.9, lon: 8.3 })] {
        let geometry =
            import(settings.clone(), Placement { origin, ..placement }).unwrap().geometry;
        let place = geometry.frame.on_map(geometry.stations[0]);
        let LatLon { lat, lon } = geometry.frame.projection().unwrap().to_globe(place);
        assert_near(&[lat, lon], &[46.1, 8.0], 2e-4);
    }
    let own = import(settings, Placement::default()).unwrap();
    assert!(own.geometry.stations[0] == [5.55, 9.613, 0.0] && own.says("turned by 30°"));
}

#[test]
fn the_advice_on_an_sgt_file_in_milliseconds_works() {
    let (settings, placement) = experiment("sgt-milliseconds-advice");
    let in_seconds = import(Settings { units: None, ..settings }, placement).unwrap();
    assert!(in_seconds.warnings().contains("times are in milliseconds"));
    assert_eq!(in_seconds.geometry.frame.units.time, model::TimeUnit::Millisecond);
    let followed = sample("sgt-milliseconds-advice");
    assert_eq!((followed.observations.times[0], &*followed.warnings()), (9.93, ""));
}

#[test]
fn water_has_no_layer_of_s() {
    let path = folder("water-layer-refused").join("m.csv");
    let model = formats::read_layers(&path, Default::default()).unwrap();
    assert_eq!(
        (model.p.velocities(), model.s.unwrap().velocities()),
        (&[1.5, 5.0][..], &[2.9][..])
    );
}

/// What `init` makes of some files of a sample.
fn suggested(name: &str, files: &[&str]) -> Read {
    let files = Vec::from_iter(files.iter().map(|file| folder(name).join(file)));
    import(crate::suggest(&files).unwrap().data, Placement::default()).unwrap()
}

const TIMES: [f64; 4] = [3.577, 3.389, 2.224, 2.670];

#[test]
fn the_tables_of_associators_give_travel_times() {
    for (name, stations) in
        [("unix-times-read-as-nanoseconds", "s.csv"), ("gamma-tables-refused", "s.xml")]
    {
        let read = suggested(name, &["p.csv", "e.csv", stations]);
        assert_near(&read.observations.times, &TIMES, 5e-4);
        assert_eq!((read.geometry.frame.units, &*read.warnings()), (Default::default(), ""));
    }
    assert_near(&sample("gamma-tables-refused").observations.times, &TIMES, 5e-4);
    assert_eq!(sample("minus-one-pick-refused").dropped(), [(4, "no_time")]);
    assert_eq!(suggested("sgt-milliseconds-advice", &["p.sgt"]).observations.times[0], 9.93);
}

#[test]
fn a_guess_of_a_height_is_checked_and_stated() {
    assert_near(&sample("station-height-doubled").heights(), &[300.0, 600.0, 900.0, 1200.0], 1e-9);
    assert!(sample("fdsn-text-buried-no-warning").says("1000 m at STA"));
    let gap = suggested("blank-elevation-no-warning", &["picks.csv"]).warnings();
    assert!(
        gap.contains("`station_elevation_m` is empty, so the station BJA")
            && gap.contains("4 picks"),
        "{gap}"
    );
}

#[test]
fn heights_that_are_read_as_depths_draw_a_warning_until_they_are_named() {
    let name = "table-heights-read-as-depths";
    assert!(sample(name).warnings().contains("1460 m or more below sea level"));
    let text = std::fs::read_to_string(folder(name).join("p.csv")).unwrap();
    for (word, z) in [("elevation", -1470.0), ("depth", 1470.0)] {
        let named = text
            .replace("sz", &format!("source_{word}"))
            .replace("rz", &format!("receiver_{word}"));
        let read = read(&named, "", "units = { length = 'm', time = 'ms' }");
        assert_eq!((read.geometry.events[0][2], &*read.warnings()), (z, ""));
    }
}

#[test]
fn dates_that_a_spreadsheet_cut_short_are_named() {
    let fault = crate::suggest(&[folder("excel-mmss-message").join("picks.csv")]).unwrap_err();
    let words =
        ":2: the column `origin_time` holds `05:07.2`, minutes and seconds alone: a spreadsheet";
    assert!(fault.to_string().contains(words), "{fault}");
}
