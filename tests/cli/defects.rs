//! Defects of the data in an Earth without lateral structure: each is named with its size, and none becomes geology.

use std::fmt::Write;

use model::{Point, distance};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::support::{Results, Sandbox};

const NO_PICTURES: &str = "--set report.figures=false --set report.page=false";

fn normal(seed: u64) -> impl FnMut() -> f64 {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    move || random.sample(StandardNormal)
}

/// A run, which lasts as long as its sandbox.
fn auto(picks: &str, flags: &str) -> (Results, Sandbox) {
    let sandbox = Sandbox::new();
    sandbox.write("picks.csv", picks);
    (sandbox.run(&format!("auto picks.csv {flags}"), "out"), sandbox)
}

/// The suspects are just these: kind, name, finding and true value. Each is within four of its errors, and in a warning.
fn assert_suspects(run: &Results, expected: &[(&str, &str, &str, f64)]) {
    let table = run.table("suspects.csv");
    let [kinds, names, findings] = ["kind", "name", "finding"].map(|column| table.text(column));
    let found = Vec::from_iter((0..names.len()).map(|i| (&*kinds[i], &*names[i], &*findings[i])));
    assert_eq!(found, Vec::from_iter(expected.iter().map(|own| (own.0, own.1, own.2))));
    let [values, errors] = ["value", "error"].map(|column| table.numbers(column));
    for (row, (_, name, _, truth)) in expected.iter().enumerate() {
        let (value, error) = (values[row], errors[row]);
        assert!((value - truth).abs() < 4.0 * error, "{name}: {value} ± {error} for {truth}");
        assert!(run.at("warnings").to_string().contains(name));
    }
}

/// No structure is significant, 1.96 errors cover 88 % of the resolved nodes, and none is 5 errors off.
fn assert_no_geology(run: &Results, truth: impl Fn(f64) -> f64) {
    for structure in ["velocity", "vp_vs", "change"] {
        assert_ne!(run.at("significant")[structure], true, "{structure}");
    }
    assert_eq!(run.at("significant.velocity"), false);
    let model = run.table("model.csv");
    let [z, velocity, error, resolved] =
        ["z", "velocity", "posterior_velocity_error", "resolved"].map(|name| model.numbers(name));
    let nodes = (0..z.len()).filter(|&node| resolved[node] == 1.0);
    let misses = Vec::from_iter(nodes.map(|i| (velocity[i] - truth(z[i])).abs() / error[i]));
    let covered = misses.iter().filter(|&&miss| miss < 1.96).count();
    assert!(
        misses.len() > 20 && 100 * covered >= 88 * misses.len(),
        "{covered} of {}",
        misses.len()
    );
    assert!(misses.iter().all(|&miss| miss < 5.0));
}

fn vp(depth: f64) -> f64 {
    4.5 + 0.15 * depth
}

/// `t = arcosh(1 + g² d² / 2 v₁ v₂) / g`
fn time(from: Point, to: Point) -> f64 {
    (1.0 + (0.15 * distance(from, to)).powi(2) / (2.0 * vp(from[2]) * vp(to[2]))).acosh() / 0.15
}

/// P and S of these events at these stations. `defect` gives the listed place and the delays of P and
/// S for an event and a station.
fn earthquakes(
    [events, stations]: [&[Point]; 2],
    mut defect: impl FnMut(usize, usize) -> (Point, [f64; 2]),
) -> String {
    let mut noise = normal(1);
    let mut text = String::from(
        "event,origin_time,source_x,source_y,source_z,station,receiver_x,receiver_y,receiver_z,phase,time\n",
    );
    for (i, &event) in events.iter().enumerate() {
        let [x, y, z] = event.map(|at| at + 0.15 * noise());
        for (j, &station) in stations.iter().enumerate() {
            let ([u, v, w], delays) = defect(i, j);
            for ((phase, slower), delay) in [("P", 1.0), ("S", 1.73)].into_iter().zip(delays) {
                let time = slower * (time(event, station) + 0.02 * noise()) + delay;
                let origin = format!("2021-03-04T05:{i:02}:30Z");
                writeln!(text, "{i},{origin},{x},{y},{z},S{j},{u},{v},{w},{phase},{time}").unwrap();
            }
        }
    }
    text
}

fn network() -> [Vec<Point>; 2] {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    let events = [-8.0..8.0, -8.0..8.0, 2.0..9.0];
    let events =
        Vec::from_iter((0..30).map(|_| events.clone().map(|range| random.random_range(range))));
    let mut near = |index: usize| 7.0 * (index as f64 - 1.5) + random.random_range(-2.0..2.0);
    [events, Vec::from_iter((0..16).map(|j| [near(j % 4), near(j / 4), 0.0]))]
}

fn assert_events_are_covered(run: &Results, truth: &[Point]) {
    let table = run.table("events.csv");
    let (found, names) = (table.points(["x", "y"]), table.numbers("event"));
    let errors = ["x_error", "y_error", "z_error"].map(|name| table.numbers(name));
    let is_covered = |&(row, axis): &(usize, usize)| {
        (found[row][axis] - truth[names[row] as usize][axis]).abs() < 1.96 * errors[axis][row]
    };
    let all = (0..found.len()).flat_map(|row| [0, 1, 2].map(|axis| (row, axis)));
    assert!(100 * all.filter(is_covered).count() >= 88 * 3 * truth.len());
}

#[test]
fn a_late_clock_a_step_and_a_misplaced_station_are_told_apart() {
    let [events, stations] = network();
    let picks = earthquakes([&events, &stations], |event, station| {
        let [x, y, z] = stations[station];
        let delay = match station {
            9 => 0.5,
            10 if event >= 18 => -0.3,
            _ => 0.0,
        };
        ([x + if station == 5 { 1.85 } else { 0.0 }, y, z], [delay; 2])
    });
    let (run, _sandbox) = auto(&picks, "--set report.figures=false");
    let expected = [
        ("station", "S9", "delay", 0.5),
        ("station", "S10", "step", -0.3),
        ("station", "S5", "position", 1.85),
    ];
    assert_suspects(&run, &expected);
    assert_eq!(run.table("suspects.csv").text("epoch")[1], "2021-03-04T05:18:30Z");
    assert_no_geology(&run, vp);
    assert_events_are_covered(&run, &events);
    let page = String::from_utf8(run.bytes("report.html")).unwrap();
    let verdict = page.split("id=\"verdict\"").nth(1).unwrap();
    assert!(verdict.split("</p>").next().unwrap().contains("do not call for lateral variation"));
    assert!(verdict.contains("km to the west"));
}

#[test]
fn site_delays_stay_in_the_terms_and_the_3d_model_gains_nothing() {
    let ([events, stations], mut draw) = (network(), normal(3));
    let sites = Vec::from_iter(stations.iter().map(|_| 0.25 * draw()));
    let picks =
        earthquakes([&events, &stations], |_, j| (stations[j], [sites[j], 1.73 * sites[j]]));
    let (run, _sandbox) = auto(&picks, &format!("{NO_PICTURES} --set data.hold_out=0.2"));
    assert_suspects(&run, &[]);
    assert_no_geology(&run, vp);
    // Sixteen stations tell their own scatter to about a fifth.
    assert!((0.125..0.5).contains(&run.number("prior.stations")));
    let gain = run.number("fit.median_held_out_1d") / run.number("fit.median_held_out");
    assert!((0.9..1.1).contains(&gain), "{gain}");
}

#[test]
fn a_lone_cluster_is_solved_with_its_profile() {
    let (mut draw, mut noise) = (normal(4), normal(5));
    let events = Vec::from_iter((0..24).map(|_| [0.3 * draw(), 0.02 * draw(), 6.0 + 0.3 * draw()]));
    let ring = |j: u32| {
        let ((sin, cos), radius) = ((0.6 * f64::from(j)).sin_cos(), f64::from(4 + j * 7 % 21));
        [radius * cos, radius * sin, 0.0]
    };
    let stations = Vec::from_iter((0..11).map(ring));
    let mut differences = String::from("event_1,event_2,station,phase,dt\n");
    for (i, k) in (0..events.len()).flat_map(|i| (i.saturating_sub(4)..i).map(move |k| (i, k))) {
        for (j, &station) in stations.iter().enumerate() {
            for (phase, slower) in [("P", 1.0), ("S", 1.73)] {
                let dt = slower * (time(events[i], station) - time(events[k], station));
                writeln!(differences, "{i},{k},S{j},{phase},{}", dt + 0.002 * noise()).unwrap();
            }
        }
    }
    let sandbox = Sandbox::new();
    sandbox.write("picks.csv", earthquakes([&events, &stations], |_, j| (stations[j], [0.0; 2])));
    sandbox.write("dt.csv", differences);
    let run = sandbox.run(&format!("auto picks.csv dt.csv {NO_PICTURES}"), "out");
    assert!(sandbox.read("experiment.toml").contains("velocities = \"profile\""));
    assert_events_are_covered(&run, &events);
    // 2 ms at 5.4 km/s is 11 m, and each event has some hundred differences.
    let table = run.table("events.csv");
    let depths = table.numbers("event").into_iter().zip(table.numbers("z"));
    let misses = Vec::from_iter(depths.map(|(event, z)| z - events[event as usize][2]));
    let mean = misses.iter().sum::<f64>() / 24.0;
    let scatter = (misses.iter().map(|miss| (miss - mean).powi(2)).sum::<f64>() / 24.0).sqrt();
    assert!(scatter < 0.011, "{scatter} km");
}

/// A line with these places of shots and geophones. All shots are 3 ms late, and A4 is 4 ms later still.
fn late_line(shots: impl Iterator<Item = i32>, geophones: i32) -> (Results, Sandbox) {
    let (mut text, mut noise) = (String::from("shot,shot_x_m,receiver_x_m,time_ms\n"), normal(6));
    for (shot, from) in shots.enumerate() {
        for to in (0..geophones).map(|geophone| 2 * geophone).filter(|&to| to != from) {
            // In v = 0.5 + 0.08 z, `t = 2 asinh(g x / 2 v) / g`.
            let time = 25.0 * (0.08 * f64::from(from - to).abs()).asinh() + 0.25 * noise();
            writeln!(text, "A{shot},{from},{to},{}", time + if shot == 4 { 7.0 } else { 3.0 })
                .unwrap();
        }
    }
    auto(&text, NO_PICTURES)
}

#[test]
fn a_time_zero_and_a_late_trigger_are_no_slow_soil() {
    let (run, _sandbox) = late_line((-1..96).step_by(8), 48);
    assert_suspects(&run, &[("survey", "time zero", "delay", 3.0), ("shot", "A4", "delay", 4.0)]);
    assert_no_geology(&run, |z| 0.5 + 0.08 * z);
    assert_eq!(run.number("fit.time_zero"), run.table("suspects.csv").numbers("value")[0]);
}

/// The shortest offsets are twice those above, in a line half as long.
#[test]
fn a_time_zero_that_soil_could_explain_is_in_the_errors_and_reciprocal_times_show_a_trigger() {
    let (run, _sandbox) = late_line((0..=48).step_by(6), 25);
    assert_no_geology(&run, |z| 0.5 + 0.08 * z);
    let shots = run.table("shot_terms.csv");
    assert!((shots.numbers("delay")[4] - 4.0).abs() < 4.0 * shots.numbers("delay_error")[4]);
    // A4 has eight reciprocal shots, and is in 16 of the 72 differences.
    assert!((shots.numbers("reciprocal_difference")[4] - 4.0).abs() < 0.5);
    assert!((run.number("fit.reciprocal_rms") - 4.0 * (16.0_f64 / 72.0).sqrt()).abs() < 0.2);
}

/// Two wells 20 m apart, in so many epochs. `time` gives that in ms of an epoch, a shot's depth and a receiver's.
fn wells(seed: u64, epochs: u32, mut time: impl FnMut(u32, f64, f64) -> f64) -> (Results, Sandbox) {
    let mut text =
        String::from("epoch,source_x_m,source_depth_m,receiver_x_m,receiver_depth_m,time_ms\n");
    let (mut noise, depths) = (normal(seed), || (2..16).map(|k| 2.0 * f64::from(k)));
    for epoch in 1..=epochs {
        for (shot, receiver) in depths().flat_map(|shot| depths().map(move |to| (shot, to))) {
            let time = time(epoch, shot, receiver) + 0.05 * noise();
            writeln!(text, "{epoch},0,{shot},20,{receiver},{time}").unwrap();
        }
    }
    auto(&text, NO_PICTURES)
}

fn uniform(shot: f64, receiver: f64) -> f64 {
    (shot - receiver).hypot(20.0) / 2.0
}

#[test]
fn sound_surveys_have_no_suspect_and_no_structure() {
    for seed in 1..=4 {
        let (run, _sandbox) = wells(seed, 2, |_, shot, receiver| uniform(shot, receiver));
        assert_suspects(&run, &[]);
        assert_no_geology(&run, |_| 2.0);
    }
}

#[test]
fn a_time_zero_and_anisotropy_between_wells_are_no_fast_pipe() {
    let (run, _sandbox) = wells(5, 1, |_, shot, receiver| uniform(shot, receiver) + 1.0);
    assert_suspects(&run, &[("survey", "time zero", "delay", 1.0)]);
    assert_no_geology(&run, |_| 2.0);
    let (run, _sandbox) =
        wells(6, 1, |_, shot, receiver| ((shot - receiver) / 1.9).hypot(20.0 / 2.1));
    assert_suspects(&run, &[("survey", "ground", "anisotropy", 10.0)]);
    assert_no_geology(&run, |_| 2.0);
    assert_eq!(run.at("significant.anisotropy"), true);
}

#[test]
fn a_repeat_with_other_triggers_and_a_deeper_string_is_no_change() {
    let mut draw = normal(7);
    let triggers = Vec::from_iter((0..64).map(|_| 0.1 * draw()));
    let (run, _sandbox) = wells(8, 2, |epoch, shot, receiver| {
        let repeat = f64::from(epoch - 1);
        uniform(shot, receiver + 0.3 * repeat)
            + 0.5 * repeat
            + triggers[shot as usize + epoch as usize]
    });
    let string = "string of receivers at x = 20";
    assert_suspects(
        &run,
        &[("survey", "time zero", "delay", 0.5), ("survey", string, "position", 0.3)],
    );
    assert_no_geology(&run, |_| 2.0);
}

#[test]
fn a_true_body_and_its_true_growth_are_significant() {
    // A disc of 4 m off the middle, whose slowness is 5 % greater in each epoch.
    let (run, _sandbox) = wells(9, 2, |epoch, shot, receiver| {
        let away = (7.0 * (receiver - shot) - 20.0 * (16.0 - shot)) / (receiver - shot).hypot(20.0);
        let chord = 2.0 * (16.0 - away * away).max(0.0).sqrt();
        uniform(shot, receiver) + 0.05 * f64::from(epoch) * chord / 2.0
    });
    assert_suspects(&run, &[]);
    assert_eq!([run.at("significant.velocity"), run.at("significant.change")], [true; 2]);
}

#[test]
fn a_late_clock_under_distant_earthquakes_is_no_slow_mantle() {
    let mut text = String::from(
        "event,station,phase,event_lat,event_lon,event_depth_km,station_lat,station_lon,station_elevation_m,residual\n",
    );
    let mut noise = normal(10);
    for (event, station) in (0..16).flat_map(|event| (0..16).map(move |station| (event, station))) {
        let (north, east) = (2.4 * f64::from(event)).sin_cos();
        let [lat, lon] = [station / 4, station % 4].map(|index| 0.4 * f64::from(index));
        let residual = 0.05 * noise() + f64::from(station == 5);
        writeln!(
            text,
            "{event},S{station},P,{},{},33,{lat},{lon},0,{residual}",
            50.0 * north,
            50.0 * east
        )
        .unwrap();
    }
    let (run, _sandbox) = auto(&text, NO_PICTURES);
    assert_suspects(&run, &[("station", "S5", "delay", 1.0)]);
    assert_eq!(run.at("significant.velocity"), false);
}
