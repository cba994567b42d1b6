//! What a model's file says of itself is honoured, and lithoray's own models read back as themselves.

use std::fmt::Write;
use std::fs;

use crate::support::{Results, Sandbox, checkout, relative_difference};

/// A survey about 46° N, 8° E under 2 x 2 x 2 blocks, whose centres lie at ±15 km and at depths of 1
/// and 8.5 km; and models for it.
pub(crate) fn samples() -> Sandbox {
    let sandbox = Sandbox::new();
    for file in fs::read_dir(checkout().join("tests/faults/models")).unwrap().flatten() {
        sandbox.write(file.file_name().to_str().unwrap(), fs::read(file.path()).unwrap());
    }
    sandbox
}

fn starting_from(file: &str) -> String {
    format!("invert experiment.toml --set reference=default --set reference.file={file}")
}

/// Straight rays show the reference as well as any, and take no time.
fn reference(sandbox: &Sandbox, file: &str, flags: &str) -> Results {
    sandbox.run(&format!("{} --set raytrace.method=straight {flags}", starting_from(file)), "out")
}

#[track_caller]
fn assert_reference(sandbox: &Sandbox, file: &str, expected: impl Fn(usize) -> f64, within: f64) {
    let found = reference(sandbox, file, "").model("reference_velocity");
    let is_right = |(cell, found): (usize, &f64)| (found - expected(cell)).abs() < within;
    assert!(found.iter().enumerate().all(is_right), "{file}: {found:?}");
}

#[test]
fn units_directions_and_gaps_are_those_that_the_file_states() {
    let sandbox = samples();
    let metres = sandbox.read("metres.geocsv");
    let rows = &metres[metres.find("latitude|").unwrap()..];
    let heights = rows.replace("|-4000", "|+4").replace("|1000", "|-1").replace("|8500", "|-8.5");
    let heights = heights.replace("|20000", "|-20");
    sandbox.write("up.geocsv", format!("# z_column: depth\n# z_positive: up\n{heights}"));
    sandbox.write("heights.csv", heights.replace("depth", "elevation"));
    sandbox.write("vpv.geocsv", metres.replace("|vp", "|VPV").replace("column: vp", "column: VPV"));
    sandbox
        .write("listed.geocsv", format!("# field_unit: degrees_north|degrees_east|m|km/s\n{rows}"));
    sandbox.write("long.geocsv", "# global_history: revised\n".repeat(500) + &metres);
    sandbox.write(
        "bare.csv",
        rows.replace("|4.5\n", "|4500\n").replace(".0\n", "000\n").replace(".5\n", "500\n"),
    );
    let files = "bare.csv metres.geocsv up.geocsv heights.csv vpv.geocsv listed.geocsv long.geocsv \
                 degrees.nc kilometer.nc speed.nc";
    for file in files.split(' ') {
        assert_reference(&sandbox, file, |cell| [5.0, 6.0][cell / 4], 1e-9);
    }
    for file in ["packed.nc", "float.nc"] {
        assert_reference(&sandbox, file, |_| 6.0, 1e-4);
    }

    // In the west the upper nodes take the 6 km/s beneath them, and in the east they have 5.
    let missing = sandbox.read("missing.geocsv");
    sandbox.write(
        "fill.geocsv",
        missing.replace("missing_value", "_FillValue").replace("99999.0", "-999"),
    );
    let lon = reference(&sandbox, "missing.geocsv", "").model("lon");
    let filled = |cell: usize| 6.0 * (5.0_f64 / 6.0).powf((lon[cell] - 7.4) / 1.2);
    for file in ["missing.geocsv", "fill.geocsv"] {
        assert_reference(&sandbox, file, |cell| if cell < 4 { filled(cell) } else { 6.0 }, 1e-4);
    }

    sandbox.write("unmarked.csv", missing.replace("missing_value", "comment"));
    assert!(sandbox.refused(&starting_from("unmarked.csv")).contains("missing_value"));
    sandbox.write("upside.csv", &heights);
    assert!(sandbox.refused(&starting_from("upside.csv")).contains("points the other way"));
}

#[test]
fn a_projected_model_lies_where_its_own_coordinates_say() {
    let sandbox = samples();
    // Vp is the longitude less 2, and its logarithm is interpolated over steps of 4 %.
    let lon = reference(&sandbox, "projected.nc", "").model("lon");
    assert_reference(&sandbox, "projected.nc", |cell| lon[cell] - 2.0, 2e-3);

    // By PROJ, 46° N, 8° E lies at these x and y of UTM zone 32. There Vp is 6, and it rises to the east.
    let mut text = String::from(
        "# x_units: m\n# y_units: m\n# crs_grid_mapping_name: transverse_mercator\n\
         # crs_latitude_of_projection_origin: 0\n# crs_longitude_of_central_meridian: 9\n\
         # crs_scale_factor_at_central_meridian: 0.9996\n# crs_false_easting: 500000\nx,y,z,vp\n",
    );
    for node in 0..18 {
        let [i, j] = [node % 3 - 1, node / 3 % 3 - 1].map(f64::from);
        let (x, y) = (422_567.82 + 3e4 * i, 5_094_533.59 + 3e4 * j);
        writeln!(text, "{x},{y},{},{}", node / 9, 6.0 * (0.1 * i + 0.05 * j).exp()).unwrap();
    }
    sandbox.write("utm.geocsv", &text);
    let centred = "--set grid.x=[-30,-10,10,30] --set grid.y=[-30,-10,10,30]";
    let found = reference(&sandbox, "utm.geocsv", centred).model("reference_velocity");
    // That is a metre.
    assert!((found[4] - 6.0).abs() < 2e-5 && found[5] > 6.3, "{found:?}");
    sandbox.write("other.geocsv", text.replace("transverse_mercator", "sinusoidal"));
    assert!(sandbox.refused(&starting_from("other.geocsv")).contains("`sinusoidal`"));
}

#[test]
fn the_nodes_of_simulps_and_tomodd_lie_as_their_programs_have_them() {
    let sandbox = samples();
    let simulps = sandbox.read("blank-lists.mod");
    sandbox.write("closed.mod", simulps.replace("\n\n\n", "\n  2  2  2\n\n"));
    for file in ["blank-lists.mod", "closed.mod", "degrees.mod"] {
        assert_reference(&sandbox, file, |cell| [5.0, 7.0][cell % 2], 1e-9);
    }
    // These km would hold the survey as degrees too.
    sandbox.write("tomodd.mod", simulps.replace("\n\n\n", "\n"));
    assert_reference(&sandbox, "tomodd.mod", |cell| [7.0, 5.0][cell % 2], 1e-9);
    let west = sandbox.read("degrees.mod").replace("3.0 7.9 8.1 13.0", "-357 -352.1 -351.9 -347");
    sandbox.write("west.mod", west);
    assert_reference(&sandbox, "west.mod", |cell| [5.0, 7.0][cell % 2], 1e-9);
    sandbox.write("either.mod", simulps.replace("\n\n\n", "\n\n"));
    assert!(sandbox.refused(&starting_from("either.mod")).contains("blank line"));
}

#[test]
fn taups_models_are_read_unless_they_are_of_another_planet() {
    let sandbox = samples();
    let on_sphere = "--set grid.earth=sphere";
    let said = sandbox.refused(&format!("{} {on_sphere}", starting_from("moon.tvel")));
    assert!(said.contains("1737") && said.contains("6371"), "{said}");
    let flat = reference(&sandbox, "moon.tvel", "--set grid.earth=flat");
    assert!((flat.model("reference_velocity")[4] - (7.0 + 8.5 / 1400.0)).abs() < 4e-3);

    let levels = "0 5 3 2.6 1456 600\n5 5 3 2.6\nmantle\n5 8 4.5 3.3 # Moho\n2891 8 4.5 5\n\
                  outer-core\n2891 8 0 10\n6371 9 0 13\n";
    sandbox.write("earth.nd", levels);
    let found = sandbox.run(&format!("{} {on_sphere}", starting_from("earth.nd")), "out");
    let found = found.model("reference_velocity");
    assert!((found[0] - 5.0).abs() < 1e-9 && (found[4] - 8.0).abs() < 1e-9, "{found:?}");
}

#[test]
fn layers_in_geocsv_have_the_units_of_its_header() {
    let sandbox = samples();
    let text = "# z_column: depth\n# z_units: m\n# vpv_units: m.s-1\n# vpv_missing_value: 99999\n\
                depth|vpv\n-9000|99999\n-4000|5000\n5000|6000\n";
    sandbox.write("layers.geocsv", text);
    assert_reference(&sandbox, "layers.geocsv", |cell| [5.0, 6.0][cell / 4], 1e-9);
}

/// Inverts with `flags`, and then with `later` too from copies of the model's files.
#[track_caller]
fn assert_reads_back(sandbox: &Sandbox, flags: &str, later: &str) {
    let first = sandbox.run(&format!("invert experiment.toml {flags}"), "first");
    for file in ["model.nc", "model.csv"] {
        sandbox.write("copy", first.bytes(file));
        let again = sandbox.run(&format!("{} {flags} {later}", starting_from("copy")), "again");
        let difference =
            relative_difference(&again.model("reference_velocity"), &first.model("velocity"));
        assert!(difference < 1e-9, "{file} with {flags}: {difference}");
    }
}

const STRAIGHT: &str = "--set raytrace.method=straight --set invert.passes=1";

#[test]
fn a_copy_of_a_runs_model_is_that_model() {
    let sandbox = samples();
    for flags in [
        "--set grid.rotation=90",
        "--set grid.rotation=30 --set grid.basis=nodes",
        "--set grid.z=[-3,12]",
        "--set data.units.length=m --set grid.x=[-3e4,0,3e4] --set grid.y=[-3e4,0,3e4] \
         --set grid.z=[-3e3,5e3,12e3] --set reference.velocity=6e3",
    ] {
        let later = format!("--set reference.velocity=default {STRAIGHT}");
        assert_reads_back(&sandbox, &format!("{flags} {STRAIGHT}"), &later);
    }
    let in_degrees = "--set grid.x=default --set grid.y=default --set grid.lon=[7.6,8,8.4] \
                      --set grid.lat=[45.7,46,46.3] --set raytrace.spacing=default";
    assert_reads_back(&sandbox, in_degrees, "--set raytrace.spacing=4");
}

#[test]
fn a_copied_model_of_s_alone_is_not_taken_for_vp() {
    let sandbox = samples();
    sandbox.write("s.pha", sandbox.read("picks.pha").replace(" P\n", " S\n"));
    let first =
        sandbox.run("invert experiment.toml --set data.picks=s.pha --set data.phase=S", "first");
    sandbox.write("copy.nc", first.bytes("model.nc"));
    assert!(sandbox.refused(&starting_from("copy.nc")).contains("reference.vp_vs"));
    sandbox.write(
        "experiment.toml",
        sandbox.read("experiment.toml").replace("velocity = 6.0", "vp_vs = 2\nfile = 'copy.nc'"),
    );
    let of_p = sandbox.run(&format!("invert experiment.toml {STRAIGHT}"), "out");
    let doubled = Vec::from_iter(first.model("velocity").iter().map(|vs| 2.0 * vs));
    assert!(relative_difference(&of_p.model("reference_velocity"), &doubled) < 1e-9);
}

#[test]
fn copied_blocks_give_the_times_of_their_run_and_lie_right_under_other_axes() {
    let sandbox = samples();
    let first = sandbox.run("invert experiment.toml --set grid.rotation=90", "first");
    sandbox.write("copy.nc", first.bytes("model.nc"));
    let times = |run: &Results, column| run.table("residuals.csv").numbers(column);
    let again = reference(&sandbox, "copy.nc", "--set grid.rotation=90");
    assert!(relative_difference(&times(&again, "reference"), &times(&first, "predicted")) < 1e-9);
    // The first grid's x points south and its y east. Resampling rounds the kinks at its centres.
    let turned = first.model("velocity");
    let expected = |cell: usize| turned[[1, 3, 0, 2][cell % 4] + cell / 4 * 4];
    let [least, most] = model::statistics::range(turned.iter().copied());
    assert_reference(&sandbox, "copy.nc", expected, 0.02 * (most - least));
}

#[test]
fn a_copied_model_of_an_oblique_line_or_of_a_rotated_map_needs_no_globe() {
    let sandbox = Sandbox::new();
    let mut picks =
        String::from("source_x,source_y,source_z,receiver_x,receiver_y,receiver_z,time\n");
    for (a, b) in (0..5).flat_map(|a| (0..5).map(move |b| (f64::from(a), f64::from(b)))) {
        writeln!(picks, "500,700,{a},503,704,{b},{}", (a - b).hypot(5.0) / (2.0 + 0.03 * a))
            .unwrap();
    }
    sandbox.write("picks.csv", picks);
    let experiment =
        "data.picks = 'picks.csv'\nreference.velocity = 2\ninvert.lambda = 1\ngrid.z = [0, 2, 4]";
    sandbox.write("experiment.toml", experiment);
    assert_reads_back(&sandbox, &format!("--set grid.x=[0,2,5.1] {STRAIGHT}"), "");
    let rotated = "--set grid.rotation=90 --set grid.x=[-705,-702,-699] --set grid.y=[499,502,504]";
    assert_reads_back(&sandbox, &format!("{rotated} {STRAIGHT}"), "");
}

#[test]
fn a_copied_map_of_surface_waves_across_the_date_line_is_that_map() {
    let sandbox = Sandbox::new();
    let mut picks = String::from("lat1,lon1,lat2,lon2,velocity\n");
    for (a, b) in (0..4).flat_map(|a| (0..4).map(move |b| (a, b))) {
        writeln!(picks, "{},175,{},-175,{}", 10 + 2 * a, 10 + 2 * b, 3.0 + 0.02 * f64::from(a + b))
            .unwrap();
    }
    sandbox.write("picks.csv", picks);
    let grid = "grid.lon = [170, 180, 190]\ngrid.lat = [8, 13, 18]";
    sandbox
        .write("experiment.toml", format!("data.picks = 'picks.csv'\ninvert.lambda = 1\n{grid}"));
    assert_reads_back(&sandbox, "", "");
    // The same nodes, with longitudes that jump, under a grid that counts them the other way.
    sandbox.write("jump.csv", sandbox.read("first/model.csv").replace(",185.0,", ",-175.0,"));
    let line = format!("{} --set grid.lon=[-190,-180,-170]", starting_from("jump.csv"));
    let found = sandbox.run(&line, "again").model("reference_velocity");
    assert!(relative_difference(&found, &sandbox.results("first").model("velocity")) < 1e-9);
}
