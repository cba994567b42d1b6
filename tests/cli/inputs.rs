//! From a user's files to a model: `init`, and the ways in which one survey can be written down.

use crate::support::{Results, Sandbox, relative_difference};

type Point = [f64; 3];

/// Events under nine stations, in km and s, with faster ground to the east.
fn network() -> Vec<(Point, Point, f64)> {
    let pairs = (0..20).flat_map(|event| (0..9).map(move |station| (event, station)));
    let ray = |(event, station): (i32, i32)| {
        let source = [event % 5 * 3 - 6, event / 5 * 3 - 5, 2 + event * 5 % 7]
            .map(|km| f64::from(km) + 0.25);
        let [x, y] = [station % 3, station / 3].map(|place| f64::from(place - 1) * 7.5);
        let receiver = [x, y, -0.237 * f64::from(1 + station * 4 % 9)];
        (source, receiver, model::distance(source, receiver) / (5.0 + 0.01 * (source[0] + x)))
    };
    pairs.map(ray).collect()
}

/// A table with a row of cells for each ray.
fn table<const N: usize>(header: &str, row: impl Fn(Point, Point, f64) -> [f64; N]) -> String {
    let line = |(source, receiver, time)| {
        row(source, receiver, time).map(|cell| cell.to_string()).join(",")
    };
    [header.into()]
        .into_iter()
        .chain(network().into_iter().map(line))
        .collect::<Vec<_>>()
        .join("\n")
}

const CARTESIAN: &str = "source_x,source_y,source_z,receiver_x,receiver_y,receiver_z,time";

fn cartesian(header: &str, length: f64, time: f64, [east, north]: [f64; 2]) -> String {
    table(header, |source, receiver, seconds| {
        let [a, b] =
            [source, receiver].map(|[x, y, z]| [east + x * length, north + y * length, z * length]);
        [a[0], a[1], a[2], b[0], b[1], b[2], seconds * time]
    })
}

/// Inverts a table with these further lines of the experiment.
fn invert(picks: &str, lines: &str) -> Results {
    thread_local!(static SANDBOX: Sandbox = Sandbox::new());
    SANDBOX.with(|sandbox| {
        let out = format!("{:.16}", artifact::Key::of_value(&(picks, lines)));
        sandbox.write("picks.csv", picks);
        sandbox
            .write("e.toml", format!("invert.lambda = 30\n[data]\npicks = 'picks.csv'\n{lines}"));
        sandbox.run("invert e.toml", &out)
    })
}

#[track_caller]
fn assert_same_model(a: &Results, b: &Results, within: f64) {
    let difference = relative_difference(&a.model("ds"), &b.model("ds"));
    assert!(difference < within, "{difference}");
}

#[test]
fn a_blast_keeps_its_place_and_finds_its_origin_time() {
    let row = |(index, (source, receiver, _)): (usize, (Point, Point, f64))| {
        let (kind, late) =
            [("shot", 0.0), ("quarry blast", 0.4)].get(index / 9).copied().unwrap_or_default();
        let time = model::distance(source, receiver) / 5.0 + late;
        format!("{kind},{},{time}\n", format!("{source:?},{receiver:?}").replace(['[', ']'], ""))
    };
    let sandbox = Sandbox::new();
    let rows = String::from_iter(network().into_iter().enumerate().map(row));
    sandbox.write("picks.csv", format!("event_type,{CARTESIAN}\n{rows}"));
    let survey = "data = { picks = 'picks.csv', sigma = 0.01 }\nreference.velocity = 5\n";
    let plain = "invert = { lambda = 1e4, hypocentres = true, hypocentre_damping = 0.01 }";
    let preset = "preset = 'earthquakes'\ninvert.velocities = false";
    for (name, lines) in [("plain", plain), ("preset", preset)] {
        sandbox.write("e.toml", format!("{survey}{lines}"));
        let run = sandbox.run("invert e.toml", name);
        assert_eq!(run.table("events.csv").text("event")[0], "3", "{name}");
        // Without its own origin time, the blast alone would leave 0.09 s.
        assert!(run.number("fit.rms_after") < 0.01, "{name}");
    }
    let delays = sandbox.results("preset").table("shot_terms.csv").numbers("delay");
    assert!(delays[0].abs() < 0.02 && (delays[1] - 0.4).abs() < 0.02, "{delays:?}");
}

#[test]
fn a_plain_table_becomes_a_report_in_two_commands() {
    let sandbox = Sandbox::new();
    sandbox
        .write("my \"picks\".csv", cartesian(CARTESIAN, 1.0, 1.0, [0.0; 2]) + "\n0,0,5,300,0,0,50");
    sandbox.ok("init 'my \"picks\".csv'");
    let results = sandbox.run("run experiment.toml", "out");
    assert_eq!(
        ["data.picks_used", "data.dropped.too_far"].map(|key| results.number(key)),
        [180.0, 1.0]
    );
    assert!(results.number("fit.rms_after") < 0.5 * results.number("fit.rms_before"));
    assert!(
        results.model("x").iter().all(|x| x.abs() < 10.0)
            && !results.bytes("report.html").is_empty()
    );
    assert!(sandbox.refused("init 'my \"picks\".csv'").contains("exists already"));

    // Each option that is offered can be taken.
    let text = sandbox.read("experiment.toml");
    let is_option = |line: &&str| line.split(' ').nth(1) == Some("=");
    let taken: Vec<_> = text
        .lines()
        .map(|line| line.strip_prefix("# ").filter(is_option).unwrap_or(line))
        .collect();
    sandbox.write("experiment.toml", taken.join("\n"));
    sandbox.write("layers.txt", "0 5");
    assert_eq!(
        sandbox.run("matrix-build experiment.toml", "all").number("data.picks_held_out"),
        36.0
    );
}

#[test]
fn init_finds_the_units() {
    let sandbox = Sandbox::new();
    let named = "sx_m,sy_m,sz_m,rx_m,ry_m,rz_m,time_us";
    for (header, length, time, corner, units) in [
        ("", 1.0, 1.0, [0.0; 2], ["km", "s"]),
        (CARTESIAN, 1e3, 1.0, [0.0; 2], ["m", "s"]),
        (CARTESIAN, 1.0, 1.0, [5e5, 5e6], ["m", "ms"]),
        (CARTESIAN, 1.0, 50.0, [0.0; 2], ["m", "ns"]),
        (named, 1.0, 1e3, [0.0; 2], ["m", "us"]),
    ] {
        sandbox.write("picks.csv", cartesian(header, length, time, corner));
        assert_eq!(
            sandbox.ok("init --force picks.csv").contains("Check data.units"),
            header != named
        );
        let results = sandbox.run("import experiment.toml", "out");
        assert_eq!([results.at("units.length"), results.at("units.time")], units);
        assert_eq!(results.at("warnings").to_string(), "[]");
    }
}

#[test]
fn init_tells_files_without_headers_apart() {
    let sandbox = Sandbox::new();
    let mut files = [const { std::collections::BTreeSet::new() }; 3];
    for (index, (source, receiver, time)) in network().into_iter().enumerate() {
        let [event, station] = [index / 9, index % 9];
        files[0].insert(format!(
            "{event} {} {} {}\n",
            source[1] / 111.0,
            source[0] / 111.0,
            source[2]
        ));
        files[1].insert(format!(
            "{station} {} {} {}\n",
            receiver[1] / 111.0,
            receiver[0] / 111.0,
            -receiver[2]
        ));
        files[2].insert(format!("{event} {station} {time} P\n"));
    }
    ["a", "b", "c"]
        .into_iter()
        .zip(files)
        .for_each(|(name, lines)| sandbox.write(name, String::from_iter(lines)));
    sandbox.write("d", "0 4.9 1.75\n4 5.1 1.75");
    sandbox.ok("init b d a c");
    let settings: toml::Table = sandbox.read("experiment.toml").parse().unwrap();
    let parts =
        [["data", "events"], ["data", "stations"], ["data", "picks"], ["reference", "file"]];
    assert_eq!(
        parts.map(|[section, key]| settings[section][key].as_str().unwrap()),
        ["a", "b", "c", "d"]
    );
    assert_eq!(settings["data"]["station_columns"][3].as_str(), Some("elevation_km"));
    assert_eq!(
        sandbox.run("invert experiment.toml --lambda 30", "out").number("data.picks_used"),
        180.0
    );
}

#[test]
fn init_says_what_is_missing() {
    let sandbox = Sandbox::new();
    sandbox.write("a.pha", "# 2020 1 1 0 0 0.0 64 -21 5 1 0 0 0 1\nAAA 1.5 1 P");
    assert!(sandbox.refused("init a.pha").contains("holds no positions of stations"));
    sandbox.write("layers.csv", "top,vp\n0,5");
    assert!(sandbox.refused("init layers.csv").contains("needs picks"));
    assert!(sandbox.refused("init a.pha b.sta").contains("b.sta: cannot be read"));
    assert!(sandbox.read("experiment.toml").contains("# stations = "));
}

#[test]
fn a_matrix_and_its_right_hand_side_are_solved() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "A.mtx",
        "%%MatrixMarket matrix coordinate real general\n3 2 4\n1 1 1\n2 2 1\n3 1 1\n3 2 1",
    );
    sandbox.write("b.txt", "1\n2\n6");
    sandbox.ok("init b.txt A.mtx");
    let solution = sandbox.run("invert experiment.toml --lambda 0", "out").model("ds");
    assert!(relative_difference(&solution, &[2.0, 3.0]) < 1e-12);
    sandbox.write("b.txt", "1\n2");
    assert!(
        sandbox
            .refused("invert experiment.toml")
            .contains("has 2 values, but the matrix has 3 rows")
    );
}

#[test]
fn seven_columns_run_with_no_further_setting() {
    let sandbox = Sandbox::new();
    sandbox.write("picks.txt", cartesian("", 1.0, 1.0, [0.0; 2]).replace(',', " "));
    sandbox.write("e.toml", "data.picks = 'picks.txt'");
    let said = sandbox.ok("run e.toml --out out");
    assert!(
        said.contains("180 of 180 picks used")
            && said.contains("A noise level of 0.02 s is assumed"),
        "{said}"
    );
}

#[test]
fn a_table_from_windows_gives_the_same_bytes() {
    let clean = cartesian(CARTESIAN, 1.0, 1.0, [0.0; 2]);
    let saved =
        format!("\u{feff}{}\r\n", clean.replace(',', "\t").replace('.', ",").replace('\n', "\r\n"));
    assert_eq!(invert(&saved, "").bytes("model.csv"), invert(&clean, "").bytes("model.csv"));
}

#[test]
fn a_survey_in_map_coordinates_gives_the_same_model() {
    let [near, far] = [[0.0; 2], [5e5, 5e6]]
        .map(|corner| invert(&cartesian(CARTESIAN, 1e3, 1.0, corner), "units.length = 'm'"));
    assert_same_model(&far, &near, 1e-6);
}

/// The network about this point, with `spell` applied to each longitude.
fn on_globe(lat: f64, lon: f64, spell: fn(f64, f64) -> f64) -> Results {
    let projection =
        model::Projection::new(model::LatLon { lat, lon }, model::LengthUnit::Kilometre);
    let picks = table("evla,evlo,evdp,stla,stlo,stel,time", |source, receiver, time| {
        let [a, b] = [source, receiver].map(|[x, y, _]| projection.to_globe([x, y]));
        [
            a.lat,
            spell(a.lon, source[1]),
            source[2],
            b.lat,
            spell(b.lon, receiver[1]),
            -1e3 * receiver[2],
            time,
        ]
    });
    let axis = "{ from = -10, to = 10, step = 4 }";
    invert(
        &picks,
        &format!(
            "[grid]\norigin = {{ lat = {lat}, lon = {lon} }}\nx = {axis}\ny = {axis}\nz = [-3, 1, 5, 9]"
        ),
    )
}

#[test]
fn a_network_gives_the_same_model_anywhere_on_the_globe() {
    let at_zero = on_globe(40.0, 0.0, |lon, _| lon);
    // East of the antimeridian, the north says 180.1 and the south -179.9.
    let mixed = |lon, north| if lon > 180.0 && north < 0.0 { lon - 360.0 } else { lon };
    assert_same_model(&on_globe(40.0, 180.0, mixed), &at_zero, 1e-6);
    for (lat, lon) in [(40.0, 70.0), (40.0, -70.0), (-40.0, 70.0), (-40.0, -70.0)] {
        assert_same_model(&on_globe(lat, lon, |lon, _| lon), &at_zero, 1e-6);
    }
}

#[test]
fn a_line_at_45_degrees_is_projected_on_itself() {
    let line = |[east, north]: [f64; 2], swerve: f64| {
        table(CARTESIAN, |[a, _, depth], [b, _, height], time| {
            let [a, b] = [a + 7.5, b + 7.5];
            [
                500.0 + a * east,
                80.0 + a * north + swerve,
                depth,
                500.0 + b * east,
                80.0 + b * north,
                height,
                time,
            ]
        })
    };
    let diagonal = [0.5_f64.sqrt(); 2];
    let grid = |from: f64| {
        format!(
            "[grid]\nx = {{ from = {from}, to = {}, step = 4 }}\nz = [-3, 1, 5, 9]",
            from + 20.0
        )
    };
    assert_same_model(
        &invert(&line(diagonal, 0.0), &grid(-1.0)),
        &invert(&line([1.0, 0.0], 0.0), &grid(499.0)),
        1e-6,
    );
    let swerving = invert(&line(diagonal, 0.1), "");
    let notes = swerving.at("notes").to_string();
    assert!(
        notes.contains("azimuth 45.0°") && notes.contains("offset from that line by 0.03"),
        "{notes}"
    );
    assert!(swerving.model("y").iter().all(|y| *y == 0.0));
}

#[test]
fn codes_stay_text_and_dropped_picks_are_listed() {
    let picks = "event,sx,sz,station,rx,rz,time\n007,0,4,NA,3,0,1\n007,0,4,NAN,-3,0,1.1\n007,0,4,0012,0,0,0.8\n007,0,4,1E5,7.5,0,1.7\n007,0,4,0013,0,4,0.1";
    let results = invert(picks, "");
    assert_eq!(results.table("residuals.csv").text("station"), ["NA", "NAN", "0012", "1E5"]);
    let dropped = results.table("dropped.csv");
    let row = ["line", "event", "station", "reason"].map(|column| dropped.text(column).concat());
    assert_eq!(row, ["6", "007", "0013", "zero_distance"]);
    assert_eq!(results.number("data.dropped.zero_distance"), 1.0);
}
