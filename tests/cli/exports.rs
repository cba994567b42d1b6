//! What `export` writes, and a project that is moved.

use std::fmt::Write;
use std::fs;

use crate::model_files::samples;
use crate::support::{Sandbox, Table};

const NODES: &str = "export experiment.toml --set grid.basis=nodes --set raytrace.method=straight \
                     --set invert.passes=1 --set grid.z=[-3,2,7,12]";

fn geocsv(sandbox: &Sandbox) -> Table {
    let text = sandbox.read("out/model.geocsv");
    let rows = Vec::from_iter(text.lines().filter(|line| !line.starts_with('#')));
    sandbox.write("rows.csv", rows.join("\n").replace('|', ","));
    Table::read(&sandbox.path("rows.csv"))
}

#[test]
fn dates_survive_without_a_preset() {
    let sandbox = samples();
    let flags =
        "--set data.picks=dated.pha --set data.stations=dated.dat --set invert.hypocentres=true";
    sandbox.run(&format!("export experiment.toml {flags}"), "out");
    assert!(sandbox.read("out/relocated.reloc").contains(" 2020  3  1 10  0  4.999 "));
    assert!(sandbox.read("out/relocated.xml").contains("<value>2020-03-01T10:00:04.999"));
}

#[test]
fn nodes_are_exported_as_the_rays_see_them_and_read_back() {
    let sandbox = samples();
    let run = sandbox.run(NODES, "out");
    let (nodes, table) = (run.model("velocity"), geocsv(&sandbox));
    let [lon, lat, depth, found] =
        ["longitude", "latitude", "depth", "velocity"].map(|name| table.numbers(name));
    let map = model::Projection::new(model::LatLon { lat: 46.0, lon: 8.0 }, Default::default());
    let places = run.table("model.csv").points(["x", "y"]);
    let inside = Vec::from_iter((0..found.len()).filter(|&row| !found[row].is_nan()));
    assert!(inside.len() > 2 * nodes.len());
    for row in inside {
        let [x, y] = map.to_map(model::LatLon { lat: lat[row], lon: lon[row] });
        let hat = |away: f64, step: f64| (1.0 - away.abs() / step).max(0.0);
        let part = |(at, velocity): (&[f64; 3], &f64)| {
            hat(at[0] - x, 30.0)
                * hat(at[1] - y, 30.0)
                * hat(at[2] - depth[row], 5.0)
                * velocity.ln()
        };
        let expected = places.iter().zip(&nodes).map(part).sum::<f64>().exp();
        assert!((found[row] / expected - 1.0).abs() < 1e-12, "{} for {expected}", found[row]);
    }
    assert!(sandbox.read("out/model.vtr").contains("<PointData"));

    let again = ["model.geocsv", "model_lonlat.nc"].map(|file| {
        let changes = format!("--set reference=default --set reference.file=out/{file}");
        sandbox.run(&format!("{NODES} {changes}"), "again").model("reference_velocity")
    });
    assert_eq!(again[0], again[1]);
    // The mesh cuts the corner at the middle node by less than its contrast to the others.
    let [least, most] = model::statistics::range(nodes[9..18].iter().copied());
    assert!((again[0][13] - nodes[13]).abs() < 0.3 * (most - least));
}

#[test]
fn formats_fields_and_region_are_chosen() {
    let sandbox = samples();
    let chosen = "--set export.formats=geocsv,gmt --set export.fields=dv_percent,hits \
                  --set export.region={lon=[7.9,8.2],z=[0,8]}";
    sandbox.run(&format!("{NODES} {chosen}"), "out");
    let (names, table) = (sandbox.names("out"), geocsv(&sandbox));
    assert!(names.contains("rays.gmt.txt"), "{names}");
    assert!(!["mtx", "vt", "lonlat"].iter().any(|part| names.contains(part)), "{names}");
    assert_eq!(table.0.len(), 5);
    assert!(table.numbers("hits").iter().all(|hits| hits.is_nan() || hits.fract() == 0.0));
    assert_eq!(model::statistics::range(table.numbers("depth")), [2.0, 7.0]);
    assert!(table.numbers("longitude").iter().all(|lon| (7.9..8.2).contains(lon)));
    for (change, words) in [
        ("formats=netcfd", "did you mean `netcdf`"),
        ("formats=quakeml", "relocated events"),
        ("fields=speed", "only velocity, "),
        ("region.lat=[10,20]", "holds no node"),
    ] {
        let said = sandbox.refused(&format!("{NODES} --set export.{change}"));
        assert!(said.contains(words), "{said}");
    }
}

#[test]
fn a_project_can_be_moved_and_its_results_name_no_place_on_the_machine() {
    let sandbox = samples();
    let elsewhere = samples();
    let stations = format!("{:?}", elsewhere.path("station.dat"));
    let more = "[report]\nfigures = false\n[[variants]]\nname = 'rough'\ninvert.lambda = 10\n";
    sandbox.write("project/data/picks.pha", sandbox.read("picks.pha"));
    sandbox.write("project/station.dat", sandbox.read("station.dat"));
    let experiment = sandbox.read("experiment.toml").replace("picks.pha", "data/picks.pha") + more;
    sandbox.write("project/e.toml", &experiment);
    let inside = |folder: &str, line: &str| {
        let output = sandbox.command(line).current_dir(sandbox.path(folder)).output().unwrap();
        assert!(output.status.success(), "{}", crate::support::printed(&output));
    };
    inside("project", "report e.toml");
    let temporary = sandbox.path("").file_name().unwrap().to_str().unwrap().to_owned();
    let files = ["experiment.toml", "summary.json"]
        .map(|file| ["", "variants/rough/"].map(|home| home.to_owned() + file));
    for file in files.concat().iter().chain([&"report.html".into()]) {
        assert!(!sandbox.read(&format!("project/out/e/{file}")).contains(&temporary), "{file}");
    }

    fs::create_dir(sandbox.path("far")).unwrap();
    fs::rename(sandbox.path("project"), sandbox.path("far/moved")).unwrap();
    inside("far/moved", "invert e.toml");
    let names = sandbox.names("far/moved/out/e");
    assert!(names.contains("report.html") && !names.contains("edited"), "{names}");
    for home in ["", "variants/rough/"] {
        let again = sandbox.run(&format!("invert far/moved/out/e/{home}experiment.toml"), "again");
        assert_eq!(
            again.model("ds"),
            sandbox.results(&format!("far/moved/out/e/{home}")).model("ds")
        );
    }

    // A run that was put aside is compared by the project's inputs, and a file outside stays where it is.
    fs::rename(sandbox.path("far/moved/out/e"), sandbox.path("far/moved/kept")).unwrap();
    let outside = experiment.replace("\"station.dat\"", &stations);
    sandbox.write("far/moved/e.toml", outside);
    inside("far/moved", "report e.toml --set report.compare=kept --set variants=default --out new");
    assert!(sandbox.read("far/moved/new/experiment.toml").contains(&stations));
    let page = sandbox.read("far/moved/new/report.html");
    assert!(!page.contains(elsewhere.path("").file_name().unwrap().to_str().unwrap()));
    assert!(!page.contains("have changed"));
}

#[test]
fn two_projects_that_share_a_folder_for_results_keep_them_apart() {
    let sandbox = samples();
    for project in ["a", "b"] {
        for file in ["experiment.toml", "picks.pha", "station.dat"] {
            sandbox.write(&format!("{project}/{file}"), sandbox.read(file));
        }
        sandbox.ok(&format!("import {project}/experiment.toml"));
    }
    assert!(sandbox.names("out/experiment").contains("edited-"));
}

#[test]
fn the_origin_lies_among_the_stations_that_are_used_and_the_title_at_the_events() {
    let sandbox = Sandbox::new();
    let mut picks = String::from(
        "event,event_lat,event_lon,event_depth,station,station_lat,station_lon,station_elevation,time\n",
    );
    for (event, station) in (0..6).flat_map(|event| (0..28).map(move |station| (event, station))) {
        let (sin, cos) = f64::from(station).sin_cos();
        let lat = if station < 8 { 1.0 } else { 2.6 } + 0.15 * sin;
        let (own, depth) = (0.97 + 0.01 * f64::from(event), 4.0 + f64::from(event));
        let time = (111.0 * (lat - own).hypot(0.15 * cos)).hypot(depth) / 6.0;
        writeln!(
            picks,
            "E{event},{own},20,{depth},S{station},{lat},{},0,{time}",
            20.0 + 0.15 * cos
        )
        .unwrap();
    }
    sandbox.write("picks.csv", picks);
    sandbox.ok("init --preset earthquakes picks.csv");
    let run = sandbox.run("import experiment.toml --set data.max_distance=40", "out");
    assert!(run.at("title").as_str().unwrap().ends_with("near 1.0°N, 20.0°E"));
    let settings = sandbox.read("out/experiment.toml");
    let lat = settings.split("[grid.origin]\nlat = ").nth(1).and_then(|rest| rest.lines().next());
    assert!((lat.unwrap().parse::<f64>().unwrap() - 1.0).abs() < 0.15, "{settings}");
}
