//! Heights, topography and the floor of the grid, as a user meets them.

use crate::support::{Results, Sandbox};

/// Every pair of these sensors, given by x and elevation in metres, as an .sgt file.
fn sgt(sensors: &[[f64; 2]], time: impl Fn([f64; 2], [f64; 2]) -> f64) -> String {
    let count = sensors.len();
    let mut text = format!("{count}\n#x z\n");
    sensors.iter().for_each(|[x, up]| text += &format!("{x} {up}\n"));
    text += &format!("{}\n#s g t\n", count * (count - 1));
    for (s, g) in (0..count).flat_map(|s| (0..count).map(move |g| (s, g))).filter(|(s, g)| s != g) {
        text += &format!("{} {} {}\n", s + 1, g + 1, time(sensors[s], sensors[g]));
    }
    text
}

/// The greatest relative difference of the reference times from the picks.
fn worst_miss(run: &Results) -> f64 {
    let picks = run.table("residuals.csv");
    let times = picks.numbers("reference").into_iter().zip(picks.numbers("observed"));
    times.map(|(reference, observed)| (reference / observed - 1.0).abs()).fold(0.0, f64::max)
}

/// Cells of 2 m by 1 m are empty if they are clear of the ground, and full if their centre is in it.
fn assert_air_is_empty(run: &Results, elevation: impl Fn(f64) -> f64) {
    let [x, z, velocity, hits] = ["x", "z", "velocity", "hits"].map(|column| run.model(column));
    let height = |cell: usize| -z[cell] - elevation(x[cell]);
    let air: Vec<usize> = (0..x.len()).filter(|&cell| height(cell) > 1.6).collect();
    assert!(air.len() > 20 && air.iter().all(|&cell| velocity[cell].is_nan() && hits[cell] == 0.0));
    assert!((0..x.len()).all(|cell| height(cell) > 0.0 || velocity[cell] > 0.0));
    assert!(!run.at("warnings").to_string().contains("above the ground"));
}

#[test]
fn a_bare_line_on_a_slope_of_one_in_one_finds_its_gradient() {
    let sandbox = Sandbox::new();
    let sensors: Vec<_> = (0..16).map(|i| [2.0 * f64::from(i); 2]).collect();
    // 50 m/s for each metre of depth is √2 times that for each metre normal to the slope.
    let normal = 50.0 * 2.0_f64.sqrt();
    let time = |a: [f64; 2], b: [f64; 2]| {
        2.0 * (normal * (a[0] - b[0]).hypot(a[1] - b[1]) / (2.0 * 600.0)).asinh() / normal
    };
    sandbox.write("slope.sgt", sgt(&sensors, time));
    sandbox.write("it.toml", "data.picks = 'slope.sgt'");
    let run = sandbox.run("invert it.toml", "out");
    assert_air_is_empty(&run, |x| x.clamp(0.0, 30.0));
    assert!(worst_miss(&run) < 0.01, "{}", worst_miss(&run));
}

#[test]
fn rays_go_round_a_valley_that_only_the_file_of_elevations_knows() {
    let sandbox = Sandbox::new();
    let sensors = [-16.0, -14.0, -12.0, -10.0, 10.0, 12.0, 14.0, 16.0].map(|x: f64| [x, x.abs()]);
    sandbox.write("valley.sgt", sgt(&sensors, |a, b| (a[0] - b[0]).abs() * 2.0_f64.sqrt() / 800.0));
    sandbox.write("ground.csv", "x,elevation\n-20,20\n0,0\n20,20\n");
    sandbox.write(
        "it.toml",
        "data.picks = 'valley.sgt'\nreference = { velocity = 800, topography = 'ground.csv' }\n\
         grid = { x = { step = 2 }, z = { step = 1 } }\ninvert.lambda = 100",
    );
    let run = sandbox.run("invert it.toml", "out");
    assert_air_is_empty(&run, f64::abs);
    assert!(worst_miss(&run) < 1e-3, "{}", worst_miss(&run));

    sandbox.write("ground.csv", "x,elevation\n-20,20\n0,\n20,20\n");
    let refusal = sandbox.refused("invert it.toml");
    assert!(refusal.contains("ground.csv") && refusal.contains("point 2"), "{refusal}");
}

#[test]
fn rays_go_round_a_valley_on_the_map() {
    let sandbox = Sandbox::new();
    let mut picks = "source_x,source_y,source_z,receiver_x,receiver_y,receiver_z,time\n".to_owned();
    for (x, y) in [(2.0, 0.0), (4.0, 3.0), (3.0, -4.0), (5.0, 5.0)] {
        // Unfolded, the two slopes are one plane.
        let time = f64::hypot((x + 3.0) * 2.0_f64.sqrt(), y - 1.0) / 4.0;
        picks += &format!("-3,1,-3,{x},{y},{},{time}\n", -x);
    }
    sandbox.write("picks.csv", picks);
    let nodes = (-6..=6).flat_map(|x: i32| (-6..=6).map(move |y| format!("{x} {y} {}\n", x.abs())));
    sandbox.write("ground.txt", nodes.collect::<String>());
    sandbox.write(
        "it.toml",
        "data.picks = 'picks.csv'\nreference = { velocity = 4, topography = 'ground.txt' }\ninvert.lambda = 100",
    );
    let run = sandbox.run("invert it.toml", "out");
    assert!(worst_miss(&run) < 2e-3, "{}", worst_miss(&run));
    assert!(run.model("velocity").iter().any(|velocity| velocity.is_nan()));
}

#[test]
fn heights_are_kept_above_and_below_the_layers() {
    let sandbox = Sandbox::new();
    sandbox.write("layers.txt", "0 3\n2 5\n");
    let mut picks =
        "event_lat,event_lon,event_depth_km,station_lat,station_lon,station_elevation_m,time\n"
            .to_owned();
    let vertical = [
        (4.0, 1500, 3.5 / 3.0 + 2.0 / 5.0),
        (-0.6, 1500, 0.3),
        (-0.6, -4523, 2.6 / 3.0 + 2.523 / 5.0),
    ];
    for (row, (depth, elevation, time)) in vertical.into_iter().enumerate() {
        let (lat, lon) = ([10.0, 10.05, 10.0][row], [20.0, 20.0, 20.05][row]);
        picks += &format!("{lat},{lon},{depth},{lat},{lon},{elevation},{time}\n");
    }
    sandbox.write("picks.csv", picks);
    sandbox.write(
        "it.toml",
        "data.picks = 'picks.csv'\nreference.file = 'layers.txt'\ninvert.lambda = 1",
    );
    for method in ["layered", "eikonal"] {
        let run = sandbox.run(&format!("invert it.toml --set raytrace.method={method}"), method);
        assert!(worst_miss(&run) < 1e-6, "{method}: {}", worst_miss(&run));
        let length: f64 = run.model("ray_length").iter().sum();
        assert!((length - (5.5 + 0.9 + 5.123)).abs() < 1e-4, "the automatic grid holds {length}");
    }
}

#[test]
fn the_run_says_that_a_grid_is_too_shallow() {
    let sandbox = Sandbox::new();
    let sensors: Vec<_> = (0..6).map(|i| [20.0 * f64::from(i), 0.0]).collect();
    sandbox.write("line.sgt", sgt(&sensors, |a, b| ((a[0] - b[0]).abs() / 20.0).asinh() / 25.0));
    sandbox.write("it.toml", "data.picks = 'line.sgt'\ninvert = { lambda = 100, passes = 1 }");
    let deep = sandbox.run("invert it.toml", "deep");
    assert!(worst_miss(&deep) < 1e-3 && !deep.at("warnings").to_string().contains("shallow"));
    let shallow = "--set grid.x={from=0,to=100,step=5} --set grid.z={from=0,to=10,step=2}";
    let said = sandbox.ok(&format!("invert it.toml {shallow} --out shallow"));
    assert!(
        said.contains("The grid is too shallow") && !said.contains("outside the grid"),
        "{said}"
    );
}
