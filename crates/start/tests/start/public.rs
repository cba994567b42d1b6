//! Real surveys, from the folder that `LITHORAY_DATA_MIRROR` names.

use std::io::Write;
use std::path::Path;

use super::*;

/// The start of the survey that these lines of `[data]` read, with `@` for the mirror. Without a mirror, says past
/// the test harness's capture that the calling test is skipped.
#[expect(clippy::explicit_write, reason = "the harness would capture eprintln")]
fn start_of(lines: &str, kind: SurveyKind) -> Option<Start> {
    let Some(mirror) = std::env::var_os("LITHORAY_DATA_MIRROR") else {
        let test = std::thread::current().name().unwrap_or_default().to_owned();
        writeln!(std::io::stderr(), "skipped {test}: LITHORAY_DATA_MIRROR is not set").unwrap();
        return None;
    };
    let mirror = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(mirror);
    let settings = toml::from_str(&lines.replace('@', mirror.to_str().unwrap())).unwrap();
    let folder = tempfile::TempDir::new().unwrap();
    let store = artifact::Store::new(folder.path());
    let imported = import::run(&store, &settings, &[], Default::default(), false, &Silent).unwrap();
    let (geometry, observations) = (&*imported.geometry.unwrap(), &*imported.observations);
    let reference = (kind == SurveyKind::Refraction).then(|| {
        import::reference(
            &Default::default(),
            geometry,
            Some(observations),
            true,
            model::Earth::Flat,
        )
        .unwrap()
    });
    let surface = reference.as_ref().and_then(|made| made.velocity.models[0].surface.as_ref());
    let relocate = kind == SurveyKind::Earthquakes;
    if relocate {
        // No station stands within a kilometre of the height of Redoubt's summit, which has events.
        let ground = lithoray_start::ground(geometry, observations).unwrap();
        let in_air = geometry.events.iter().filter(|&&event| ground.cover(event) < -0.5).count();
        assert!(in_air <= geometry.events.len() / 100, "{in_air}");
        assert!(ground.nodes()[2].len() > 1 && ground.nodes()[2].iter().all(|&z| z > -3.5));
    }
    let start = run(&Task { geometry, observations, given: None, surface, relocate, kind });
    assert!(start.rejected.len() < geometry.pairs.len() / 50);
    Some(start)
}

#[track_caller]
fn assert_within(velocities: &[f64], least: f64, greatest: f64) {
    assert!(velocities.iter().all(|v| (least..greatest).contains(v)), "{velocities:?}");
}

/// The figures are the middles of VELEST's layers, which were fitted to the same picks.
#[test]
fn hengills_picks_alone_give_velests_model() {
    let lines = "picks = '@/hengill/velest/CS_invertratio1_PS.cnv'
        stations = '@/hengill/velest/CS_invertratio1_PS.sta'
        phase = 'PS'";
    let Some(start) = start_of(lines, SurveyKind::Earthquakes) else { return };
    for (z, vp) in [(1.35, 4.26), (2.55, 5.77), (3.55, 6.39), (4.8, 6.79), (5.9, 7.0), (7.0, 7.0)] {
        // Above most events, velocity trades with station terms: there it may be off by one layer's step.
        assert_near(velocity_at(&start, 0, z), vp, if z < 2.0 { 0.14 } else { 0.03 });
    }
    assert_never_falls(&start);
}

#[test]
fn redoubt_is_a_crust_of_rock() {
    let lines = "picks = '@/redoubt/redoubt_20080101_20100101_hypoddpha.txt'
        stations = '@/redoubt/avo_station_list.csv'
        phase = 'PS'";
    let Some(Start { velocities, .. }) = start_of(lines, SurveyKind::Earthquakes) else { return };
    assert_within(&velocities[0], 2.5, 7.5);
    let ratios: Vec<f64> = velocities[0].iter().zip(&velocities[1]).map(|(p, s)| p / s).collect();
    assert_within(&ratios, 1.6, 2.0);
}

#[test]
fn refraction_lines_run_from_soil_to_rock() {
    for file in ["koenigsee/koenigsee.sgt", "refrapy/GESP19LP1.sgt"] {
        let Some(start) = start_of(&format!("picks = '@/{file}'"), SurveyKind::Refraction) else {
            return;
        };
        assert_within(&start.velocities[0], 150.0, 6000.0);
        assert_never_falls(&start);
    }
}

#[test]
fn arrenaes_has_the_radar_velocity_of_dry_sand() {
    let lines = "picks = '@/arrenaes/AM13_data.eas'
        columns = ['source_x', 'source_z', 'receiver_x', 'receiver_z', 'time', 'sigma']
        units = { length = 'm', time = 'ns' }
        shots = true";
    let Some(start) = start_of(lines, SurveyKind::Crosshole) else { return };
    assert_within(&start.velocities[0], 0.12, 0.17);
}
