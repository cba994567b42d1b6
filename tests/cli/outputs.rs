//! The tables and exports of a run, checked against each other and against the input.

use crate::support::{Results, Sandbox, rms};

const MAP: &str = r#"
[synthetic]
noise = 0.01
survey = { layout = "sides", points = 8 }
bodies = [{ shape = "box", from = [4, 2], to = [8, 4], dv_percent = -10 }]
[reference]
velocity = 5
[grid]
x = { from = 0, to = 10, step = 2 }
y = [0, 2, 4, 8]
[raytrace]
method = "straight"
[invert]
lambda = 1
"#;

const EARTHQUAKES: &str = r#"
[synthetic]
phase = "PS"
noise = 0.002
displace = 0.3
origin_time_error = 0.1
survey = { layout = "random", stations = 15, sources = 30, depths = [4, 9] }
[reference]
velocity = 5
vp_vs = 1.75
[grid]
origin = { lat = 64, lon = -21 }
x = { from = -10, to = 10, step = 5 }
y = { from = -10, to = 10, step = 5 }
z = [0, 5, 10]
[raytrace]
method = "straight"
[invert]
lambda = 10000
passes = 1
hypocentres = true
station_terms = true
[errors]
method = "covariance"
"#;

fn sandbox(experiment: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("e.toml", experiment);
    sandbox
}

fn header(results: &Results, file: &str) -> String {
    String::from_utf8(results.bytes(file)).unwrap().lines().next().unwrap().into()
}

/// The numbers on each line of a Matrix Market file, its size first.
fn market(results: &Results, file: &str) -> Vec<Vec<f64>> {
    let text = String::from_utf8(results.bytes(file)).unwrap();
    let lines = text.lines().filter(|line| !line.starts_with('%'));
    lines.map(|line| line.split(' ').map(|word| word.parse().unwrap()).collect()).collect()
}

#[test]
fn the_model_runs_x_first_and_finds_the_body_in_its_cells() {
    let sandbox = sandbox(MAP);
    let run = sandbox.run("invert e.toml", "out");
    let columns = "cell,x,y,z,reference_velocity,velocity,ds,dv_percent,hits,ray_length,";
    assert!(header(&run, "model.csv").starts_with(columns));
    assert_eq!(run.model("x")[..6], [1.0, 3.0, 5.0, 7.0, 9.0, 1.0]);
    assert_eq!([0, 5, 10].map(|cell| run.model("y")[cell]), [1.0, 3.0, 6.0]);
    for (cell, found) in run.model("dv_percent").into_iter().enumerate() {
        let expected = if [7, 8].contains(&cell) { -10.0 } else { 0.0 };
        // The noise gives each cell a standard error of up to 0.4 %.
        assert!((found - expected).abs() < 4.0 * 0.4, "cell {cell} has {found} %");
    }
    let chi2 = run.table("history.csv").numbers("chi2");
    assert_eq!(chi2.len() as f64, run.number("invert.iterations") + 1.0);
    assert!((chi2[0] / run.number("fit.chi2_before") - 1.0).abs() < 1e-9);
}

#[test]
fn the_exported_system_has_the_rows_of_the_residuals_and_names_stay_text() {
    let sandbox = sandbox(
        "[data]\npicks = 'p.csv'\nsigma = 0.01\nmax_residual = 1\n[reference]\nvelocity = 5\n\
         [grid]\nx = [0, 2, 4]\ny = [0, 1.5, 3]\n[invert]\nlambda = 1\n",
    );
    sandbox.write(
        "p.csv",
        "event,station,source_x,source_y,source_z,receiver_x,receiver_y,receiver_z,time\n\
         0012,NA,0,0,0,4,3,0,1.02\n\
         0012,LATE,0,0,0,4,0.5,0,9\n\
         1E5,=HYPERLINK(1),0,1,0,4,1,0,0.83\n\
         \"a,b\",@x,1,0,0,1,3,0,0.59\n",
    );
    let run = sandbox.run("export e.toml", "out");
    let picks = run.table("residuals.csv");
    assert_eq!(picks.text("event"), ["0012", "1E5", "a,b"]);
    assert_eq!(picks.text("station"), ["NA", "'=HYPERLINK(1)", "'@x"]);
    assert_eq!(picks.numbers("line"), [2.0, 4.0, 5.0]);
    let dropped = run.table("dropped.csv");
    assert_eq!(
        (dropped.numbers("line"), dropped.text("station")),
        (vec![3.0], &["LATE".into()][..])
    );

    let (entries, ds) = (market(&run, "matrix.mtx"), run.model("ds"));
    assert_eq!(entries[0], [3.0, 4.0, entries.len() as f64 - 1.0]);
    let (mut times, mut lengths) = (picks.numbers("reference"), [0.0; 3]);
    for entry in &entries[1..] {
        times[entry[0] as usize - 1] += entry[2] * ds[entry[1] as usize - 1];
        lengths[entry[0] as usize - 1] += entry[2];
    }
    assert_eq!(lengths, [5.0, 4.0, 3.0]);
    assert!(rms(times.iter().zip(picks.numbers("predicted")).map(|(a, b)| a - b)) < 1e-12);
    let rhs = market(&run, "rhs.mtx")[1..].concat();
    assert!(rms(rhs.iter().zip([0.02, 0.03, -0.01]).map(|(a, b)| a - b)) < 1e-12);
}

#[test]
fn relocated_events_come_with_errors_of_the_right_size() {
    let sandbox = sandbox(EARTHQUAKES);
    let run = sandbox.run("errors e.toml", "out");
    let events = run.table("events.csv");
    assert!(header(&run, "events.csv").starts_with("event,x,y,z,time_shift,lat,lon,x_error,"));
    assert!(rms(events.numbers("mislocation")) < 0.05);
    assert!((rms(events.numbers("moved")) - 0.3).abs() < 0.03);
    assert!((rms(events.numbers("time_shift")) - 0.1).abs() < 0.04);
    assert!(events.numbers("z_error").iter().all(|error| (0.001..0.1).contains(error)));
    assert_eq!(events.numbers("picks"), [30.0; 30]);
    assert_eq!(events.numbers("held_at_ground"), [0.0; 30]);

    let terms = run.table("station_terms.csv");
    assert_eq!([14, 15].map(|row| &terms.text("phase")[row]), ["P", "S"]);
    assert_eq!(terms.numbers("picks"), [30.0; 30]);
    // A delay that all stations share cannot be told from a shift of all origin times.
    let delays = terms.numbers("delay");
    assert!(rms(delays.iter().map(|delay| delay - delays[0])) < 0.002);
}

#[test]
fn the_exported_catalogue_holds_the_events_of_the_table_with_their_errors() {
    let sandbox = sandbox(EARTHQUAKES);
    let events = sandbox.run("export e.toml", "out").table("events.csv");
    let agrees = |found: Vec<f64>, column: &str, factor: f64, rounding: f64| {
        let expected = events.numbers(column);
        assert_eq!(found.len(), expected.len(), "{column}");
        assert!(
            found.iter().zip(expected).all(|(a, b)| (a - factor * b).abs() <= rounding),
            "{column}"
        );
    };
    let reloc = |folder: &str, column: usize| {
        let text = sandbox.read(&format!("{folder}/relocated.reloc"));
        Vec::from_iter(
            text.lines()
                .map(|line| line.split_whitespace().nth(column).unwrap().parse::<f64>().unwrap()),
        )
    };
    for (column, name, factor, rounding) in [
        (1, "lat", 1.0, 1e-6),
        (2, "lon", 1.0, 1e-6),
        (3, "z", 1.0, 1e-3),
        (7, "x_error", 1e3, 0.1),
        (8, "y_error", 1e3, 0.1),
        (9, "z_error", 1e3, 0.1),
        (19, "picks", 0.5, 0.0),
        (22, "rms", 1.0, 1e-3),
    ] {
        agrees(reloc("out", column), name, factor, rounding);
    }
    let xml = sandbox.read("out/relocated.xml");
    let quantity = |name: &str, part: &str| {
        let after = |text: &'_ str| text.split(part).nth(1)?.split('<').next()?.parse::<f64>().ok();
        Vec::from_iter(xml.split(name).skip(1).filter_map(after))
    };
    agrees(quantity("<depth>", "<value>"), "z", 1e3, 1e-6);
    agrees(quantity("<time>", "<uncertainty>"), "time_shift_error", 1.0, 1e-12);
    // The lengths of a degree at 64° N are 111.5 and 48.9 km.
    agrees(quantity("<latitude>", "<uncertainty>"), "y_error", 1.0 / 111.5, 1e-6);
    agrees(quantity("<longitude>", "<uncertainty>"), "x_error", 1.0 / 48.9, 1e-6);

    sandbox.write("local.toml", EARTHQUAKES.replace("origin = { lat = 64, lon = -21 }", ""));
    sandbox.run("export local.toml", "local");
    agrees(reloc("local", 4), "x", 1e3, 0.1);
    assert!(reloc("local", 1)[0].is_nan() && !sandbox.path("local/relocated.xml").exists());
    sandbox.run("invert e.toml --lambda 10", "out");
    assert!(!sandbox.names("out").contains("relocated"));
}

#[test]
fn a_table_that_no_longer_holds_is_deleted_but_a_users_file_is_not() {
    let sandbox = sandbox(MAP);
    sandbox.write("out/events.csv", "event,lat,lon\n");
    let svd = sandbox.run("invert e.toml --solver svd --set invert.smoothing=0", "out");
    assert_eq!(svd.table("spectrum.csv").numbers("eigenvalue").len(), 15);
    sandbox.run("invert e.toml", "out");
    assert!(!sandbox.path("out/spectrum.csv").exists());
    assert_eq!(sandbox.read("out/events.csv"), "event,lat,lon\n");
}

#[test]
fn a_later_run_leaves_nothing_of_an_earlier_model() {
    let further = "[resolution]\nmethods = ['exact', 'backus-gilbert']\npoints = [[2.0, 2.0, 2.0]]\n\
                   [sweep]\nvalues = [1e3, 1e4]\n[report]\ndpi = 50\n\
                   [[variants]]\nname = 'rough'\ninvert.lambda = 100\n";
    let sandbox = sandbox(&format!("{EARTHQUAKES}{further}"));
    let files = || sandbox.names("out");
    for command in ["sweep", "run", "export"] {
        sandbox.run(&format!("{command} e.toml"), "out");
    }
    let all = files();
    for name in ["figures", "kernels.csv", "model.geocsv", "report.html", "sweep.csv", "variants"] {
        assert!(all.contains(name), "{all}");
    }
    sandbox.run("import e.toml --set seed=2", "out");
    assert_eq!(files(), "experiment.toml summary.json");
}

#[test]
fn the_sweep_and_the_system_outlive_a_new_lambda_but_not_new_data() {
    let sandbox = sandbox(&format!("{MAP}[sweep]\nvalues = [1, 10]\n"));
    let exist = || {
        ["sweep.csv", "figures/sweep.png", "matrix.mtx", "rhs.mtx", "model.vtr"]
            .map(|name| sandbox.path("out").join(name).exists())
    };
    sandbox.run("sweep e.toml", "out");
    sandbox.run("export e.toml", "out");
    sandbox.run("invert e.toml --lambda 10", "out");
    assert_eq!(exist(), [true, true, true, true, false]);
    sandbox.run("invert e.toml --set synthetic.noise_seed=2", "out");
    assert_eq!(exist(), [false; 5]);
}

#[test]
fn each_model_of_a_sweep_is_that_of_its_lambda() {
    let sandbox = sandbox(MAP);
    let sweep = sandbox.run("sweep e.toml --set sweep.values=[10,300]", "sweep");
    let table = sweep.table("sweep.csv");
    assert_eq!(table.numbers("lambda"), [10.0, 300.0]);
    let kept = sweep.table("sweep_models.csv").numbers(&table.text("model")[1]);
    let alone = sandbox.run("invert e.toml --lambda 300", "alone").model("ds");
    assert!(crate::support::relative_difference(&kept, &alone) < 1e-4);
}

#[test]
fn every_file_has_the_same_bytes_with_one_thread_and_with_two() {
    let sandbox = sandbox(EARTHQUAKES);
    let [one, two] = ["1", "2"].map(|n| sandbox.run(&format!("export e.toml --threads {n}"), n));
    let files = "model.csv residuals.csv events.csv model.nc model_lonlat.nc model.geocsv \
                 model.vtr rays.vtp rays.gmt.txt matrix.mtx";
    for file in files.split(' ') {
        assert!(one.bytes(file) == two.bytes(file), "{file}");
    }
}

#[test]
fn the_geocsv_has_what_earthscopes_inspector_demands() {
    let sandbox = sandbox(EARTHQUAKES);
    sandbox.run("export e.toml --set grid.z=[-1,1.5,5,13]", "out");
    let text = sandbox.read("out/model.geocsv");
    let global = |name: &str| {
        let key = format!("# global_{name}: ");
        text.lines().find_map(|line| line.strip_prefix(&key)).expect(name)
    };
    assert_eq!([global("Conventions"), global("grid_dim")], ["CF-1.0", "3D"]);
    let mut rows = text.lines().filter(|line| !line.starts_with('#')).map(|line| line.split('|'));
    let column = rows.next().unwrap().position(|title| title == "depth").unwrap();
    let depths: Vec<f64> = rows.map(|mut row| row.nth(column).unwrap().parse().unwrap()).collect();
    let ends = [depths[0], depths[depths.len() - 1]];
    let stated = ["min", "max"].map(|end| global(&format!("geospatial_vertical_{end}")));
    assert_eq!(stated.map(|text| text.parse::<f64>().unwrap()), ends);
    assert!(ends[0] >= -1.0 && ends[1] <= 13.0);
}
