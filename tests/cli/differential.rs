//! Differential times, on a survey whose times have a closed form, and on Calaveras.

use std::fmt::Write;

use nalgebra::{DMatrix, Vector3};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::manual::follow;
use crate::support::{Results, Sandbox, median, rms};

type Place = Vector3<f64>;

const CLUSTER: usize = 20;
const STATIONS: usize = 14;
/// The last station has cross-correlation times, and no pick.
const SETTINGS: &str = "preset = 'earthquakes'
data = { picks = 'picks.csv', stations = 'stations.csv', differential = 'dt.cc' }
reference = { velocity = 5.0, vp_vs = 1.75 }
invert.velocities = false
report = { figures = false, page = false }
";

pub(crate) struct Survey {
    pub(crate) sandbox: Sandbox,
    events: Vec<Place>,
    /// For each line of times in dt.cc.
    skipped: Vec<bool>,
}

/// Three clusters in a half-space whose velocity is 5 km/s at the top and rises by `gradient`. Within each, all
/// events are tied, with 2 ms of noise and 5 % of cycle skips.
pub(crate) fn survey(gradient: f64) -> Survey {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut normal = || random.sample::<f64, _>(StandardNormal);
    let ring = |k: usize| {
        let (sin, cos) = (2.4 * k as f64).sin_cos();
        Place::new(cos, sin, 0.0) * (2.0 + 1.1 * (k % 13) as f64)
    };
    let centres =
        [Place::new(-3.0, 1.0, 4.0), Place::new(2.0, 3.0, 6.0), Place::new(1.0, -3.0, 5.0)];
    let events = Vec::from_iter(
        (0..3 * CLUSTER).map(|e| centres[e / CLUSTER] + Place::from_fn(|_, _| 0.2 * normal())),
    );
    let origins = Vec::from_iter(events.iter().map(|_| 0.05 * normal()));
    let time = |event: usize, station: usize, phase: &str| {
        let (length, below) =
            ((events[event] - ring(station)).norm(), 5.0 + gradient * events[event].z);
        let of_p = match gradient {
            0.0 => length / 5.0,
            _ => (1.0 + (gradient * length).powi(2) / (10.0 * below)).acosh() / gradient,
        };
        origins[event] + of_p * if phase == "S" { 1.75 } else { 1.0 }
    };
    let rays = |stations: usize| (0..stations).flat_map(|station| [(station, "P"), (station, "S")]);
    let mut picks = String::from("event,station,phase,source_x,source_y,source_z,time\n");
    for (event, place) in events.iter().enumerate() {
        let [x, y, z] = (place + Place::from_fn(|_, _| 0.2 * normal())).into();
        for (station, phase) in rays(STATIONS - 1) {
            let time = time(event, station, phase) + 0.03 * normal();
            writeln!(picks, "{event},S{station},{phase},{x},{y},{z},{time}").unwrap();
        }
    }
    let (mut times, mut skipped) = (String::new(), Vec::new());
    for (a, b) in
        (0..events.len()).flat_map(|a| (a + 1..(a / CLUSTER + 1) * CLUSTER).map(move |b| (a, b)))
    {
        writeln!(times, "# {a} {b} 0.25").unwrap();
        for (station, phase) in rays(STATIONS) {
            let (is_skip, sign) = (normal().abs() > 1.96, normal().signum());
            let error = 0.002 * normal() + if is_skip { 0.08 * sign } else { 0.0 };
            let time = time(a, station, phase) - time(b, station, phase) + 0.25 + error;
            writeln!(times, "S{station} {time:.6} 1 {phase}").unwrap();
            skipped.push(is_skip);
        }
    }
    let stations: String =
        (0..STATIONS).map(|k| format!("S{k},{},{},0\n", ring(k).x, ring(k).y)).collect();
    let sandbox = Sandbox::new();
    sandbox.write("picks.csv", picks);
    sandbox.write("dt.cc", times);
    sandbox.write("stations.csv", format!("station,x,y,depth\n{stations}"));
    sandbox.write("fixed.toml", SETTINGS);
    Survey { sandbox, events, skipped }
}

fn places(run: &Results, names: [&str; 3]) -> Vec<Place> {
    let table = run.table("events.csv");
    let [x, y, z] = names.map(|name| table.numbers(name));
    (0..x.len()).map(|row| Place::new(x[row], y[row], z[row])).collect()
}

impl Survey {
    /// How far each event is off, beside the mean of the others in its cluster.
    fn misses(&self, run: &Results) -> Vec<Place> {
        let found = places(run, ["x", "y", "z"]);
        let misses =
            Vec::from_iter(found.iter().zip(&self.events).map(|(found, truth)| found - truth));
        let relative = |cluster: &[Place]| {
            let sum: Place = cluster.iter().sum();
            Vec::from_iter(cluster.iter().map(|miss| miss - (sum - miss) / (CLUSTER - 1) as f64))
        };
        misses.chunks(CLUSTER).flat_map(relative).collect()
    }

    fn miss(&self, run: &Results) -> f64 {
        median(self.misses(run).iter().map(Place::norm).collect())
    }

    /// Asserts that the places are sharp. Returns the fraction within 1.96 relative errors, and the RMS miss in such errors.
    fn coverage_if_sharp(&self, run: &Results, of_picks: &Results) -> (f64, f64) {
        assert!(5.0 * self.miss(run) < self.miss(of_picks), "{} km", self.miss(run));
        let errors = places(run, ["x_relative_error", "y_relative_error", "z_relative_error"]);
        let misses = self.misses(run);
        let deviates = misses
            .iter()
            .zip(&errors)
            .flat_map(|(miss, error)| [0, 1, 2].map(|i| miss[i] / error[i]));
        let covered = deviates.clone().filter(|deviate| deviate.abs() < 1.96).count() as f64
            / (3 * misses.len()) as f64;
        (covered, rms(deviates))
    }
}

#[test]
fn relocation_is_sharp_its_errors_hold_and_cycle_skips_are_found() {
    let survey = survey(0.0);
    let run = survey.sandbox.run("run fixed.toml", "run");
    let of_picks = survey.sandbox.run("run fixed.toml --set data.differential=[]", "picks");
    let (covered, _) = survey.coverage_if_sharp(&run, &of_picks);
    assert!((0.88..=0.98).contains(&covered), "{covered}");
    assert!(run.model("velocity").iter().all(|velocity| (velocity - 5.0).abs() < 1e-9));

    let table = run.table("differential.csv");
    let flagged = Vec::from_iter(table.numbers("cycle_skip").iter().map(|&flag| flag == 1.0));
    assert!(flagged == survey.skipped);
    assert!(
        table.numbers("weight").iter().zip(&flagged).all(|(&weight, &is)| !is || weight < 0.01)
    );
    assert!((run.number("differential.cc.noise") / 0.002 - 1.0).abs() < 0.1);
    assert!((run.number("prior.noise.P") / 0.03 - 1.0).abs() < 0.1);
    // Each ray is stored once, and those of the station without picks are no picks.
    assert_eq!(run.number("matrix.rows") as usize, survey.events.len() * 2 * STATIONS);
    assert_eq!(
        run.table("residuals.csv").text("event").len(),
        survey.events.len() * 2 * (STATIONS - 1)
    );
    assert!(!run.folder.join("dropped.csv").exists());

    let alone = survey.sandbox.run("run fixed.toml --threads 1 --cache other", "alone");
    assert!(alone.bytes("events.csv") == run.bytes("events.csv"));
    assert!(
        survey
            .sandbox
            .run("run fixed.toml", "again")
            .built()
            .iter()
            .all(|stage| *stage == "report")
    );
}

#[test]
fn auto_finds_the_velocities_and_the_places_together() {
    let survey = survey(0.15);
    let flags = "--set report.figures=false --set report.page=false --set resolution.methods=[]";
    let run = survey.sandbox.run(&format!("auto dt.cc picks.csv stations.csv {flags}"), "run");
    let of_picks = survey.sandbox.run("invert experiment.toml --set data.differential=[]", "picks");
    // The errors allow for 3-D structure, of which this rock has none. So they may be wide, but not twofold.
    let (covered, size) = survey.coverage_if_sharp(&run, &of_picks);
    println!("{covered} are covered, and the misses are {size} errors");
    assert!(covered >= 0.88 && size > 0.5);
}

#[test]
fn what_names_no_known_event_or_station_is_counted_and_listed() {
    let Survey { sandbox, skipped, .. } = survey(0.0);
    let more = "# 1 =99 0\nS1 0.1 1 P\nS2 0.1 1 P\n# 1 2 0\n<b> 0.1 1 P\nS1 0.1 0 P\n# 1 2 -999\nS1 0.1 1 S\n";
    sandbox.write("more.cc", more);
    let run = sandbox.run("invert fixed.toml --set 'data.differential=[\"dt.cc\", \"more.cc\"]' --set data.hold_out=0.2", "run");
    let dropped = serde_json::json!({ "no_time": 1, "unknown_event": 2, "unknown_station": 1, "zero_weight": 1 });
    assert_eq!(run.at("differential.dropped"), &dropped);
    assert!(run.at("warnings").to_string().contains("2 for unknown event"));
    let table = run.table("differential_dropped.csv");
    assert_eq!(table.numbers("line"), [2.0, 3.0, 5.0, 6.0, 8.0]);
    assert_eq!(table.text("station")[2], "<b>");
    let [used, held_out] =
        ["used", "held_out"].map(|key| run.number(&format!("differential.cc.{key}")));
    assert_eq!((used + held_out) as usize, skipped.len());
    assert!((held_out / (used + held_out) - 0.2).abs() < 0.01);

    sandbox.write("more.cc", "# 98 99 0\nS1 0.1 1 P\n");
    assert!(
        sandbox
            .refused("run fixed.toml --set data.differential=more.cc")
            .contains("1 for unknown event")
    );
    sandbox.write("more.cc", "# 1 2 0\nS1 0.1 1 P\nS2 0.1 P\n");
    assert!(
        sandbox.refused("run fixed.toml --set data.differential=more.cc").contains("more.cc:3")
    );
    assert!(sandbox.refused("auto dt.cc").contains("need the picks"));
}

#[test]
fn its_own_table_and_the_other_order_of_events_give_the_same_places() {
    let survey = survey(0.0);
    let run = survey.sandbox.run("invert fixed.toml", "run");
    let table = run.table("differential.csv");
    let (names, times) = (
        ["event_1", "event_2", "station", "phase"].map(|name| table.text(name)),
        table.numbers("observed"),
    );
    let row = |row: usize| {
        let [a, b, station, phase] = names.map(|column| &column[row]);
        format!("# {a} {b} 0.0\n{station} {} 1 {phase}\n", -times[row])
    };
    survey.sandbox.write("xcordata.txt", (0..times.len()).map(row).collect::<String>());
    survey.sandbox.write("table.csv", run.bytes("differential.csv"));
    let reversed =
        survey.sandbox.run("invert fixed.toml --set data.differential=xcordata.txt", "reversed");
    assert!(reversed.at("warnings").to_string().contains("event 2 less event 1"));
    for other in [
        reversed,
        survey.sandbox.run("invert fixed.toml --set data.differential=table.csv", "table"),
    ] {
        let gaps =
            survey.misses(&other).into_iter().zip(survey.misses(&run)).map(|(a, b)| (a - b).norm());
        assert!(median(gaps.collect()) < 0.2 * survey.miss(&run));
    }
}

#[test]
fn differences_of_picks_with_independent_errors_add_nothing() {
    let Survey { sandbox, .. } = survey(0.0);
    let of_picks = "run fixed.toml --set data.differential=[] --set errors.samples=64";
    let (alone, formed) = (
        sandbox.run(of_picks, "alone"),
        sandbox.run(&format!("{of_picks} --set data.neighbours=19"), "formed"),
    );
    // Every pair of a cluster, at every pick.
    assert_eq!(
        formed.number("differential.ct.used") as usize,
        3 * (CLUSTER * (CLUSTER - 1) / 2) * 2 * (STATIONS - 1)
    );
    // Counted ten times over, as each pick would be, relative errors would shrink threefold.
    let relative = median(formed.table("events.csv").numbers("x_relative_error"));
    let scatter =
        Survey { sandbox, ..survey(0.0) }.misses(&alone).iter().map(|miss| miss.x.abs()).collect();
    let ratio = relative / (1.4826 * median(scatter));
    assert!((0.7..1.4).contains(&ratio), "{ratio}");
}

#[test]
fn calaveras_is_as_sharp_as_with_hypodd() {
    let sandbox = Sandbox::new();
    let Some(()) = follow(&sandbox, "docs/differential.md") else { return };
    let run = sandbox.results("out/experiment");
    assert!(run.model("dv_percent").iter().all(|&change| change.abs() < 1e-6), "the model is 1-D");
    assert!(run.number("differential.cc.median_after") <= 3.0e-3);
    let in_metres = |place: Place| place.component_mul(&Place::new(110_980.0, 88_680.0, 1000.0));
    let ours = Vec::from_iter(places(&run, ["lat", "lon", "z"]).into_iter().map(in_metres));
    let mean = ours.iter().sum::<Place>() / ours.len() as f64;
    let about_mean = DMatrix::from_fn(ours.len(), 3, |row, axis| ours[row][axis] - mean[axis]);
    let thickness = about_mean.singular_values().min() / (ours.len() as f64).sqrt();
    assert!(thickness <= 25.0, "{thickness} m");
}
