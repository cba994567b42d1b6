//! The round Earth: teleseisms, regional picks and surface waves, against TauP and known truths.

use std::fmt::Write;

use model::sphere::{self, GreatCircle, RADIUS};
use model::{LatLon, Point};
use nalgebra::{Rotation3, Vector3};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::support::{Results, Sandbox, Table, correlation, mirror, relative_difference, rms};

const QUICK: &str = "--set resolution.methods=[] --set errors.method=none";
const OF_EVENTS: &str =
    "event,station,phase,event_lat,event_lon,event_depth,station_lat,station_lon,station_elevation";

/// The phase, depth, distance and time that ObsPy's TauP gives in ak135.
const TAUP: [(&str, f64, f64, f64); 15] = [
    ("P", 0.0, 1.5, 28.150),
    ("P", 33.0, 14.0, 195.975),
    ("P", 10.0, 19.0, 261.742),
    ("P", 100.0, 23.5, 300.741),
    ("P", 700.0, 60.0, 542.857),
    ("S", 0.0, 21.0, 519.653),
    ("S", 300.0, 85.0, 1325.012),
    ("pP", 120.0, 40.0, 469.897),
    ("PP", 33.0, 100.0, 1067.030),
    ("PcP", 600.0, 20.0, 461.151),
    ("ScP", 50.0, 45.0, 819.011),
    ("Pdiff", 15.0, 115.0, 891.191),
    ("PKiKP", 200.0, 70.0, 1020.661),
    ("PKIKP", 700.0, 172.0, 1131.003),
    ("SKS", 100.0, 110.0, 1488.445),
];

#[test]
fn times_are_those_of_taup_and_a_phase_that_does_not_arrive_is_listed() {
    let (sandbox, mut picks) = (Sandbox::new(), format!("{OF_EVENTS},time\n"));
    for (n, (phase, depth, distance, time)) in
        TAUP.into_iter().chain([("PcP", 0.0, 130.0, 900.0)]).enumerate()
    {
        writeln!(picks, "E{n},S{n},{phase},0,170,{depth},0,{},0,{time}", distance - 190.0).unwrap();
    }
    sandbox.write("picks.csv", picks);
    let head = "data = { picks = 'picks.csv', phase = 'PS' }\ninvert.lambda = 10\n";
    sandbox.write("e.toml", format!("{head}reference.model = 'ak135'"));
    let run = sandbox.run("invert e.toml", "out");
    let table = run.table("residuals.csv");
    assert_eq!(table.text("phase"), TAUP.map(|case| case.0));
    for (case, found) in TAUP.iter().zip(table.numbers("reference")) {
        assert!((found - case.3).abs() < 0.02, "{found} for {case:?}");
    }
    assert_eq!(run.number("data.dropped.no_such_ray"), 1.0);
}

#[test]
fn in_a_uniform_sphere_a_row_sums_to_its_chord_and_bent_rays_find_it_too() {
    let (sandbox, mut picks, mut chords) =
        (Sandbox::new(), format!("{OF_EVENTS},time\n"), Vec::new());
    for n in 0..12 {
        let [source, station] =
            [[63.0, 178.0, 5.0 * f64::from(n)], [60.0 + 0.6 * f64::from(n), -168.0, -1.5]];
        let [a, b] = [source, station]
            .map(|[lat, lon, z]| sphere::direction(LatLon { lat, lon }).map(|u| u * (RADIUS - z)));
        chords.push(model::distance(a, b));
        writeln!(
            picks,
            "E{n},S{n},P,63,178,{},{},-168,1500,{}",
            source[2],
            station[0],
            chords[n as usize] / 8.0
        )
        .unwrap();
    }
    sandbox.write("picks.csv", picks);
    sandbox.write("even.tvel", "P\nS\n0 8 4.5 3\n6371 8 4.5 3\n");
    sandbox.write(
        "e.toml",
        "data.picks = 'picks.csv'\nreference.file = 'even.tvel'\ninvert.lambda = 10",
    );
    // A flat Earth would be up to 0.6 s late.
    for (method, tolerance) in [("radial", 1e-6), ("eikonal", 2e-4)] {
        let run = sandbox.run(&format!("invert e.toml --set raytrace.method={method}"), method);
        let lengths = Vec::from_iter(
            run.table("residuals.csv").numbers("reference").iter().map(|time| 8.0 * time),
        );
        assert!(relative_difference(&lengths, &chords) < tolerance, "{lengths:?} by {method}");
        let total = run.model("ray_length").iter().sum::<f64>() / chords.iter().sum::<f64>();
        assert!((total - 1.0).abs() < tolerance, "{total} by {method}");
    }
}

/// The anomaly of slowness at a place of a survey whose middle is at 0 N, 0 E.
fn anomaly([_, y, z]: Point) -> f64 {
    0.04 * (y * RADIUS / 170.0).sin() * (z * RADIUS / 140.0 + 0.5).cos()
}

/// Paths between 40 stations, turned about the centre of the Earth.
fn paths(turn: Rotation3<f64>) -> String {
    let mut random = ChaCha8Rng::seed_from_u64(4);
    let mut station = || {
        sphere::direction(LatLon {
            lat: random.random_range(-4.0..4.0),
            lon: random.random_range(-4.0..4.0),
        })
    };
    let stations: Vec<Point> = (0..40).map(|_| station()).collect();
    let mut text = String::from("source_lat,source_lon,receiver_lat,receiver_lon,velocity\n");
    for (a, b) in (0..40).flat_map(|a| (0..a).map(move |b| (a, b))) {
        let arc = GreatCircle::new(stations[a], stations[b]);
        let mean = (0..200)
            .map(|k| anomaly(arc.at((f64::from(k) + 0.5) / 200.0 * arc.angle)))
            .sum::<f64>()
            / 200.0;
        let noise = 0.1 * random.sample::<f64, _>(StandardNormal) / (RADIUS * arc.angle / 3.5);
        let [from, to] =
            [a, b].map(|end| sphere::place((turn * Vector3::from(stations[end])).into()));
        writeln!(
            text,
            "{},{},{},{},{}",
            from.lat,
            from.lon,
            to.lat,
            to.lon,
            3.5 / (1.0 + mean + noise)
        )
        .unwrap();
    }
    text
}

#[test]
fn a_survey_turned_to_the_date_line_or_a_pole_gives_the_same_map() {
    let turns = [[0.0, 0.0], [-30.0, 180.0], [-89.0, 40.0], [90.0, 0.0]];
    let predictions = turns.map(|angles| {
        let ([pitch, yaw], sandbox) = (angles.map(f64::to_radians), Sandbox::new());
        let turn = Rotation3::from_euler_angles(0.0, pitch, yaw);
        sandbox.write("paths.csv", paths(turn));
        sandbox.ok("init --preset auto paths.csv");
        let run = sandbox.run("invert experiment.toml", "out");
        let [lat, lon, speed] = ["lat", "lon", "velocity"].map(|name| run.model(name));
        let back = |row: usize| {
            Point::from(
                turn.inverse()
                    * Vector3::from(sphere::direction(LatLon { lat: lat[row], lon: lon[row] })),
            )
        };
        let inside =
            Vec::from_iter((0..lat.len()).filter(|&row| back(row)[0] > 2.5_f64.to_radians().cos()));
        let miss = rms(inside.iter().map(|&row| 3.5 / speed[row] - 1.0 - anomaly(back(row))));
        // The anomaly's own RMS is 2 %.
        assert!(miss < 0.002, "{miss} at {angles:?}");
        run.table("residuals.csv").numbers("predicted")
    });
    for other in &predictions[1..] {
        assert!(
            rms(other.iter().zip(&predictions[0]).map(|(a, b)| a - b)) < 0.03,
            "a third of the noise"
        );
    }
}

#[test]
fn periods_share_their_matrix_and_both_arcs_of_a_pair_are_held_out_together() {
    let (sandbox, mut random) = (Sandbox::new(), ChaCha8Rng::seed_from_u64(1));
    let (mut text, mut arcs) =
        (String::from("# Periods: 50 100\nlat1 lon1 lat2 lon2 orbit velocity velocity\n"), 0.0);
    for _ in 0..60 {
        let [a, b, c, d] =
            [90.0, 180.0, 90.0, 180.0].map(|most: f64| random.random_range(-most..most));
        writeln!(text, "{a} {b} {c} {d} 1 4.4 4.6\n{c} {d} {a} {b} 2 4.4 nan").unwrap();
        arcs += std::f64::consts::TAU * RADIUS;
    }
    sandbox.write("paths.txt", text);
    sandbox.ok("init paths.txt");
    let flags = "--lambda 5 --set data.hold_out=0.2 --set report.figures=false";
    let run = sandbox.run(&format!("run experiment.toml {flags} {QUICK}"), "out");
    assert!((run.model("ray_length").iter().sum::<f64>() / arcs - 1.0).abs() < 1e-6);
    let table = run.table("residuals.csv");
    assert!(table.text("role").chunks(2).all(|pair| pair[0] == pair[1]));
    assert_eq!(table.text("phase")[..2], ["minor-arc", "major-arc"]);
    let other = sandbox.results("out/variants/period 100");
    assert!(!other.built().contains(&"matrix-build"));
    for (run, speed) in [(run, 4.4), (other, 4.6)] {
        assert!(run.model("velocity").iter().all(|found| (found - speed).abs() < 1e-6));
    }
}

#[test]
fn a_station_with_a_wrong_clock_leaves_the_map_alone_and_is_named() {
    let (sandbox, text) = (Sandbox::new(), paths(Rotation3::identity()));
    let rows = text.lines().skip(1).map(|line| line.split(',').map(|n| n.parse().unwrap()));
    let rows: Vec<Vec<f64>> = rows.map(Vec::from_iter).collect();
    let corner = rows.iter().map(|row| row[2] + row[3]).fold(f64::MIN, f64::max);
    let maps = [0.0, 10.0].map(|late| {
        let mut text = String::from("source_lat,source_lon,receiver_lat,receiver_lon,time\n");
        for row in &rows {
            let [from, to] =
                [0, 2].map(|at| sphere::direction(LatLon { lat: row[at], lon: row[at + 1] }));
            let is_late = [0, 2].iter().any(|&at| row[at] + row[at + 1] == corner);
            let time = RADIUS * sphere::angle(from, to) / row[4] + late * f64::from(is_late);
            writeln!(text, "{},{},{},{},{time}", row[0], row[1], row[2], row[3]).unwrap();
        }
        sandbox.write("paths.csv", text);
        sandbox.write("e.toml", "preset = 'surface-waves'\ndata.picks = 'paths.csv'");
        let said = sandbox.ok("invert e.toml --out out");
        assert_eq!(said.contains("reversed polarity"), late > 0.0, "{said}");
        assert!(
            !said.lines().any(|line| line.contains("prior of") && line.contains(" x ")),
            "{said}"
        );
        sandbox.results("out").model("velocity")
    });
    // The anomalies reach 0.14 km/s, and 10 s on the last 200 km of a path would be 0.5.
    let worst = maps[0].iter().zip(&maps[1]).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
    assert!(worst < 0.07, "{worst}");
}

#[test]
#[ignore = "inverts the rays of a whole array"]
fn delays_from_beneath_an_array_stay_out_of_its_resolved_levels() {
    let Some(data) = mirror() else { return };
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("init --preset auto {}", data.join("tasmania/residuals.csv").display()));
    let run = sandbox.run("resolution experiment.toml", "out");
    let [z, dv, resolved] = ["z", "dv_percent", "resolved"].map(|name| run.model(name));
    let rows = || (0..z.len()).filter(|&row| resolved[row] == 1.0);
    let deepest = rows().map(|row| z[row]).fold(0.0, f64::max);
    assert!(deepest > 150.0 && z[z.len() - 1] > 1.6 * deepest, "{deepest}");
    // The prior is the same at all depths, and resolution falls, so anomalies should not grow downwards.
    let size = |from: f64, to: f64| {
        rms(rows().filter(|&row| (from..=to).contains(&(z[row] / deepest))).map(|row| dv[row]))
    };
    assert!(size(0.85, 1.0) < 1.5 * size(0.4, 0.7), "{} {}", size(0.85, 1.0), size(0.4, 0.7));
}

/// A plate of +4 % and 40 km that dips east at 60° from 145.9° E, between 30 and 160 km of depth.
fn slab(lon: f64, depth: f64) -> f64 {
    let across = (lon - 145.9) * 83.8 * 0.866 - depth * 0.5;
    0.04 * f64::from(across.abs() < 20.0 && (30.0..160.0).contains(&depth))
}

/// Tasmania's direct P, as absolute times with an error of each origin. The delays are summed along
/// straight rays, whose slowness is a line through that of the tables.
fn times_through_slab() -> Option<String> {
    let (real, mut random) =
        (Table::read(&mirror()?.join("tasmania/residuals.csv")), ChaCha8Rng::seed_from_u64(2));
    let names = ["event_lat", "event_lon", "event_depth_km", "station_lat", "station_lon"];
    let ([a, b, depth, c, d], mut text) =
        (names.map(|name| real.numbers(name)), format!("{OF_EVENTS},residual\n"));
    for row in (0..a.len()).filter(|&row| real.text("phase")[row] == "P") {
        let [source, station] = [[a[row], b[row]], [c[row], d[row]]]
            .map(|[lat, lon]| sphere::direction(LatLon { lat, lon }));
        let arc = GreatCircle::new(station, source);
        let sin = (11.1 - 0.072 * arc.angle.to_degrees()) / sphere::DEGREE * 8.0;
        let at = |z: f64| slab(sphere::place(arc.at(z * sin.asin().tan() / RADIUS)).lon, z);
        let delay =
            -(0..200).map(|z| at(f64::from(z) + 0.5)).sum::<f64>() / (8.0 * sin.asin().cos());
        let time = delay + 0.1 * b[row] + 0.03 * random.sample::<f64, _>(StandardNormal);
        let [event, station] = ["event", "station"].map(|name| &real.text(name)[row]);
        writeln!(
            text,
            "{event},{station},P,{},{},{},{},{},0,{time}",
            a[row], b[row], depth[row], c[row], d[row]
        )
        .unwrap();
    }
    Some(text)
}

fn under_array(run: &Results) -> Vec<[f64; 3]> {
    let [lat, lon, z, dv] = ["lat", "lon", "z", "dv_percent"].map(|name| run.model(name));
    let inside = |&row: &usize| {
        (lat[row] + 41.25).abs() < 0.3
            && (145.3..147.8).contains(&lon[row])
            && (30.0..160.0).contains(&z[row])
    };
    (0..z.len()).filter(inside).map(|row| [lon[row], z[row], dv[row]]).collect()
}

#[test]
#[ignore = "inverts the Tasmanian array's rays, with Backus-Gilbert kernels"]
fn a_slab_under_tasmania_comes_back_in_its_place_with_its_kernel() {
    let (Some(times), sandbox) = (times_through_slab(), Sandbox::new()) else { return };
    sandbox.write("picks.csv", times);
    sandbox.ok("init --preset auto picks.csv");
    let grid = "--set grid.lon.step=0.2 --set grid.lat.step=0.2 --set grid.z.step=20";
    let kernel = "--set 'resolution.methods=[\"backus-gilbert\"]' --set resolution.points=[[146.4,-41.2,60]]";
    let run = sandbox.run(&format!("resolution experiment.toml {grid} {kernel}"), "out");
    let nodes = under_array(&run);
    let found = Vec::from_iter(nodes.iter().map(|node| node[2]));
    let like = |shift: f64, dip: f64| {
        let moved = |node: &[f64; 3]| slab(node[0] - shift - dip * (node[1] - 95.0), node[1]);
        correlation(&found, &Vec::from_iter(nodes.iter().map(moved)))
    };
    // In its place: no plate that lies a node aside, or stands upright, or dips less is as alike.
    for (shift, dip) in [(-0.2, 0.0), (0.2, 0.0), (0.0, -0.007), (0.0, 0.007)] {
        assert!(like(0.0, 0.0) > like(shift, dip), "{shift} {dip}: {}", like(shift, dip));
    }
    for depth in [40.0, 80.0, 120.0] {
        let fastest = nodes
            .iter()
            .filter(|node| node[1] == depth)
            .max_by(|a, b| a[2].total_cmp(&b[2]))
            .unwrap();
        assert!(slab(fastest[0], depth) > 0.0 && fastest[2] > 2.0, "{fastest:?}");
    }
    // In km, a kernel is wider than a cell.
    let curve = run.table("trade_off.csv");
    let (widths, errors) = (curve.numbers("width"), curve.numbers("deviation"));
    assert!(widths.is_sorted_by(|a, b| a >= b) && errors.is_sorted(), "{widths:?} {errors:?}");
    assert!(widths[widths.len() - 1] > 17.0, "{widths:?}");
    assert!(
        (run.table("kernel_values.csv").numbers("backus_gilbert_kernel_1").iter().sum::<f64>()
            - 1.0)
            .abs()
            < 1e-6
    );
}

#[test]
fn a_residual_is_corrected_for_the_height_or_the_depth_of_its_station() {
    let (sandbox, mut picks) = (Sandbox::new(), format!("{OF_EVENTS},residual\n"));
    // At 60°, P has 6.86 s per degree, and ak135's top 5.8 km/s.
    let per_km = (5.8_f64.powi(-2) - (6.86 / sphere::DEGREE).powi(2)).sqrt();
    for (n, height) in [2.0, 0.0, -3.0].into_iter().enumerate() {
        writeln!(picks, "E,S{n},P,0,60,10,0.{n},0,{},{}", 1e3 * height, 0.7 + per_km * height)
            .unwrap();
    }
    sandbox.write("picks.csv", picks);
    sandbox.write("e.toml", "data.picks = 'picks.csv'\ninvert.lambda = 10");
    assert!(sandbox.run("invert e.toml", "out").number("fit.rms_before") < 1e-3);
    let twice = sandbox.run("invert e.toml --set data.elevation_corrected=true", "out");
    assert!((twice.number("fit.rms_before") - per_km * 2.0548).abs() < 1e-3);
    for (change, cause) in [
        ("grid.earth=flat", "must be \"sphere\""),
        ("raytrace.method=eikonal", "must be \"radial\""),
        ("preset=earthquakes", "need \"teleseismic\""),
        ("grid.lat=[0,91]", "within ±90"),
    ] {
        assert!(
            sandbox.refused(&format!("invert e.toml --set {change}")).contains(cause),
            "{change}"
        );
    }
}

#[test]
fn the_order_of_the_rows_does_not_change_the_width_of_an_array() {
    let row = |event: usize, station: usize| {
        let [lat, lon] = [[10, 60], [-40, 30], [50, -20], [5, -70]][event];
        let place = [station / 3, station % 3].map(|steps| 0.4 * steps as f64);
        let delay = 0.1 * (station % 3) as f64 + 0.02 * ((7 * event + 3 * station) % 5) as f64;
        format!("E{event},S{station},P,{lat},{lon},33,{},{},0,{delay}\n", place[0], place[1])
    };
    let by_event = String::from_iter((0..24).map(|n| row(n / 6, n % 6)));
    let by_station = String::from_iter((0..24).map(|n| row(n % 4, n / 4)));
    let [one, other] = [by_event, by_station].map(|rows| {
        let sandbox = Sandbox::new();
        sandbox.write("picks.csv", format!("{OF_EVENTS},residual\n{rows}"));
        let grid =
            "grid = { lon = [-0.5, 0, 0.4, 0.8, 1.3], lat = [-0.5, 0, 0.4, 1], z = [0, 50, 100] }";
        sandbox
            .write("t.toml", format!("preset = 'teleseismic'\ndata.picks = 'picks.csv'\n{grid}"));
        sandbox.run("invert t.toml", "out").model("dv_percent")
    });
    assert!(correlation(&one, &other) > 0.99, "{one:?} {other:?}");
}
