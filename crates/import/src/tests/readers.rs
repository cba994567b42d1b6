//! The samples in `tests/faults` of files that are easily misread, each with its right value.

use artifact::Differences;
use model::Phase;

use super::faults::{assert_near, experiment, folder, sample};
use super::*;
use crate::Phases;

/// The settings that `init` finds for some files of a sample, for both waves unless `phase` says.
fn found(name: &str, files: &str, phase: Phases) -> Settings {
    let files = Vec::from_iter(files.split(' ').map(|file| folder(name).join(file)));
    Settings { phase, max_distance: None, ..crate::suggest(&files).unwrap().data }
}

#[track_caller]
fn auto(name: &str, files: &str, phase: Phases) -> Read {
    import(found(name, files, phase), Placement::default()).unwrap()
}

impl Read {
    /// Asserts that so many picks are used, and that all fit a uniform Vp with a Vp/Vs of 1.73.
    #[track_caller]
    fn assert_uniform(&self, picks: usize, vp: f64, within: f64) {
        let rows = Vec::from_iter(self.observations.usable_rows());
        let expected = rows.iter().map(|&row| {
            let [source, receiver] = self.geometry.ends(row);
            let ratio = if self.geometry.pairs[row].phase == Phase::S { 1.73 } else { 1.0 };
            ratio * model::distance(source, receiver) / vp
        });
        let times = Vec::from_iter(rows.iter().map(|&row| self.observations.times[row]));
        assert_eq!(rows.len(), picks);
        assert_near(&times, &Vec::from_iter(expected), within);
    }
}

#[test]
fn no_pick_is_lost_to_an_onset_a_hash_or_minutes_of_arc() {
    for name in
        ["onset-prefix-phases-dropped", "hash-names-commented-out", "degrees-minutes-refused"]
    {
        // The times have a noise of 0.02 s.
        sample(name).assert_uniform(36, 5.5, 0.08);
    }
    assert_eq!(sample("station-end-date-9999").observations.usable_rows().count(), 3);
}

#[test]
fn the_files_of_other_programs_need_no_setting() {
    for (name, files, phase, picks) in [
        ("quakeml-phase-only-in-other-origin", "picks.xml station.dat", Phases::Both, 20),
        ("workbook-split-arrival-times", "picks.xlsx hypo.xlsx station.xlsx", Phases::Both, 120),
        ("scrtdd-tables-refused", "phase.csv event.csv station.csv", Phases::Both, 120),
        ("tomoatt-distance-read-as-time", "src_rec.dat", Phases::P, 60),
        ("tomoatt-distance-read-as-time", "with-network.dat", Phases::Both, 120),
    ] {
        // They were timed on a sphere, from which the ellipsoid's distances differ by up to 0.3 %.
        auto(name, files, phase).assert_uniform(picks, 5.8, 0.025);
    }
    let scrtdd = auto("scrtdd-tables-refused", "phase.csv event.csv station.csv", Phases::Both);
    assert_eq!(scrtdd.observations.times[0], 3.726567);
    assert_eq!(scrtdd.observations.sigmas[..2], [0.025, 0.1]);
    let free = auto("event-dat-taken-for-hypoinverse", TOMODD, Phases::Both);
    assert_eq!((free.geometry.events.len(), free.observations.usable_rows().count()), (10, 160));
}

const TOMODD: &str = "absolute.dat event.dat station.dat";

#[test]
fn fields_are_read_as_simulps_and_spreadsheets_show_them() {
    sample("xlsx-elapsed-seconds").assert_uniform(12, 6.0, 0.01);
    let (settings, placement) = experiment("simulps-decimal-stations");
    for list in ["STNS", "STNS-network"] {
        let stations = Some(folder("simulps-decimal-stations").join(list));
        import(Settings { stations, ..settings.clone() }, placement)
            .unwrap()
            .assert_uniform(24, 6.0, 0.01);
    }
}

#[test]
fn what_cannot_be_known_is_refused_with_its_cause() {
    for (name, cause) in [
        ("xlsx-uncalculated-formulas", "`event_depth_km` holds `(a formula with no saved value)`"),
        ("epoch-dates-day-first", "set data.date_order"),
    ] {
        let (settings, placement) = experiment(name);
        let message = import(settings, placement).err().unwrap().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_station_at_minus_999_m_among_mountains_has_no_height() {
    let read = sample("elevation-minus-999");
    read.assert_uniform(30, 5.5, 0.08);
    assert!(read.warnings().contains("ALP, whose `elevation_m` is `-999.0`"));
}

#[test]
fn a_large_loss_of_picks_is_a_warning_that_names_its_remedy() {
    let settings = found("zero-weights-silent", TOMODD, Phases::Both);
    let warnings = import(settings.clone(), Placement::default()).unwrap().warnings();
    assert!(
        warnings.contains("80 of 160 picks") && warnings.contains("data.weight_is_class = true")
    );
    let classes =
        import(Settings { weight_is_class: Some(true), ..settings }, Placement::default()).unwrap();
    assert_eq!((classes.observations.usable_rows().count(), &*classes.warnings()), (160, ""));

    let line = auto("s-picks-ignored", "line.csv", Phases::P);
    assert!(line.says("207 `S`, which data.phase = \"PS\" reads"));
    let reflected = read("sx,rx,time,phase\n0,5,1,P\n0,5,2,PmP\n0,10,2,P\n0,10,3,PmP", "", "");
    assert!(reflected.warnings().contains("2 `PmP`, which no setting reads"));
}

#[test]
fn the_types_of_tomodd_mark_shots_and_blasts_unless_a_setting_does() {
    let settings = found("tomodd-shots-relocated", TOMODD, Phases::Both);
    let marked = |lines: &str| {
        let Settings { shots, blasts, .. } = toml::from_str(lines).unwrap();
        let read =
            import(Settings { shots, blasts, ..settings.clone() }, Placement::default()).unwrap();
        (read.geometry.shots[..3].to_vec(), read.geometry.blasts.clone())
    };
    assert_eq!(marked(""), (vec![true, true, false], vec![1]));
    assert_eq!(marked("shots = false"), (vec![false; 3], vec![]));
    assert_eq!(marked("shots = ['1', '2']"), (vec![true, true, false], vec![]));
    assert_eq!(marked("blasts = ['3']"), (vec![true, false, true], vec![2]));
}

fn differences(name: &str, file: &str) -> anyhow::Result<Stored<Differences>> {
    let (Read { geometry, observations, .. }, cache) = (sample(name), TempDir::new()?);
    let settings = Settings { differential: vec![folder(name).join(file)], ..experiment(name).0 };
    crate::read_differences(&Store::new(cache.path()), &settings, &[], &geometry, &observations)
}

#[test]
fn cross_correlations_are_read_as_their_programs_read_them() {
    for file in ["dt.cc", "rows.cc"] {
        let read = differences("dtcc-layouts-refused", file).unwrap();
        assert_eq!((read.times.len(), read.times[0]), (40, -0.7325), "{file}");
    }
    let message = differences("dtcc-negative-coefficient", "dt.cc").err().unwrap().to_string();
    assert!(message.contains("40 for negative coefficient"), "{message}");
}
