//! Resolution and errors, as a user gets them.

use std::fs;
use std::process::Stdio;
use std::time::{Duration, SystemTime};

use crate::support::{Results, Sandbox, correlation, relative_difference, rms};

/// 400 cells, of which the rays leave the corners empty.
const MAP: &str = r#"
[synthetic]
noise = 0.01
survey = { layout = "random", stations = 14, sources = 70 }
bodies = [{ shape = "sphere", centre = [8, 11], radius = 4, dv_percent = -4 }]
[reference]
velocity = 5
[grid]
x = { from = 0, to = 20, step = 1 }
y = { from = 0, to = 20, step = 1 }
[raytrace]
method = "straight"
[invert]
lambda = 60
"#;

const EARTHQUAKES: &str = r#"
[synthetic]
noise = 0.01
sigma = 0.01
survey = { layout = "random", stations = 16, sources = 60, depths = [4, 9] }
[reference]
velocity = 5
[grid]
x = { from = -12, to = 12, step = 4 }
y = { from = -12, to = 12, step = 4 }
z = [0, 3, 6, 10]
[raytrace]
method = "straight"
[invert]
lambda = 300
passes = 1
"#;

const ART: &str = "--solver art --set invert.filter=low-pass --set invert.relaxation=0.1 \
                   --set invert.iterations=12 --set invert.tolerance=0";
const JOINT: &str = "--set invert.hypocentres=true --set invert.station_terms=true";

fn sandbox(experiment: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("e.toml", experiment);
    sandbox
}

/// Runs both stages into one folder, without drawing the report.
fn appraise(sandbox: &Sandbox, options: &str, out: &str) -> Results {
    sandbox.run(&format!("resolution e.toml {options}"), out);
    sandbox.run(&format!("errors e.toml {options}"), out)
}

fn methods(results: &Results) -> [&str; 2] {
    [&results.at("resolution.methods")[0], results.at("errors.method")]
        .map(|method| method.as_str().unwrap())
}

/// The values of a column of model.csv in the cells that rays cross.
fn covered(results: &Results, column: &str) -> Vec<f64> {
    let cells = results.model(column).into_iter().zip(results.model("hits"));
    cells.filter(|(_, hits)| *hits > 0.0).map(|(value, _)| value).collect()
}

fn rms_difference(a: &Results, b: &Results, column: &str) -> f64 {
    rms(covered(a, column).iter().zip(covered(b, column)).map(|(a, b)| a - b))
}

#[test]
fn a_plain_run_gives_each_cell_a_resolution_an_error_and_a_verdict() {
    let sandbox = sandbox(MAP);
    let results = sandbox.run("run e.toml --set resolution.threshold=0.1", "out");
    assert_eq!(methods(&results), ["exact", "covariance"]);
    let [hits, resolution, resolved, error, posterior] =
        ["hits", "resolution", "resolved", "std_error", "posterior_error"]
            .map(|column| results.model(column));
    assert!(hits.contains(&0.0) && resolved.contains(&1.0));
    assert!(results.at("resolution.rule").as_str().unwrap().ends_with("at least 0.1."));
    for cell in 0..400 {
        assert_eq!(resolution[cell] == 0.0, hits[cell] == 0.0);
        assert_eq!(resolved[cell] == 1.0, resolution[cell] >= 0.1);
        assert!(0.0 < error[cell] && error[cell] < posterior[cell]);
    }
    // Both sums are the degrees of freedom that the model takes from the data.
    let leverage: f64 = results.table("residuals.csv").numbers("leverage").iter().sum();
    assert!((leverage / resolution.iter().sum::<f64>() - 1.0).abs() < 1e-9);
    let netcdf = String::from_utf8_lossy(&results.bytes("model.nc")).into_owned();
    assert!(["resolution", "resolved", "std_error"].iter().all(|name| netcdf.contains(name)));

    let again = sandbox.run("errors out/experiment.toml", "again");
    assert_eq!(again.built(), [""; 0], "the resolved settings name the same work");
}

#[test]
fn a_large_grid_is_probed_and_a_solver_that_stops_early_is_resampled() {
    let sandbox = sandbox(MAP);
    let fine = "--set grid.x.step=0.2 --set grid.y.step=0.16 --set synthetic.survey.sources=10";
    sandbox.run(&format!("invert e.toml {fine}"), "large");
    let chosen: toml::Table = sandbox.read("large/experiment.toml").parse().unwrap();
    assert_eq!(chosen["resolution"]["methods"][0].as_str(), Some("stochastic"));
    assert_eq!(chosen["errors"]["method"].as_str(), Some("covariance"));
    assert!(chosen["errors"]["samples"].as_integer() >= Some(16));

    let art = appraise(&sandbox, ART, "art");
    assert_eq!(methods(&art), ["stochastic", "jackknife"]);
    assert!(covered(&art, "std_error").iter().all(|&error| error > 0.0));
    assert_eq!(art.at("warnings").as_array().unwrap().len(), 0);
}

#[test]
fn without_room_for_the_inverse_the_run_says_so_and_samples() {
    let sandbox = sandbox(MAP);
    let asked = "--set resolution.methods=[\"exact\"] --set errors.method=covariance \
                 --set resolution.leverage=true --set errors.posterior=true";
    let exact = appraise(&sandbox, asked, "exact");
    let printed = sandbox.ok(&format!("resolution e.toml {asked} --memory 2M --out sampled"));
    assert!(printed.contains("exact resolution gives way to stochastic: the inverse for 400"));
    let sampled = sandbox.run(&format!("errors e.toml {asked} --memory 2M"), "sampled");
    assert_eq!(methods(&sampled), ["stochastic", "covariance"]);
    assert!(rms_difference(&sampled, &exact, "resolution") < 0.03);
    // 128 draws leave a deviation uncertain by 6 %, and a variance by 12.5 %.
    for column in ["std_error", "posterior_error"] {
        let difference = relative_difference(&sampled.model(column), &exact.model(column));
        assert!((0.01..0.09).contains(&difference), "{column}: {difference}");
    }
    let [found, true_ones] =
        [sampled, exact].map(|results| results.table("residuals.csv").numbers("leverage"));
    assert!(relative_difference(&found, &true_ones) < 0.16);
    let refusal = sandbox.refused("errors e.toml --set errors.method=leave-one-out --memory 2M");
    assert!(refusal.contains("errors.method") && refusal.contains("--memory"), "{refusal}");
}

#[test]
fn a_killed_jackknife_takes_up_its_finished_folds() {
    let line = "errors e.toml --set errors.folds=400 --set invert.tolerance=1e-5";
    let (undisturbed, sandbox) = (sandbox(MAP), sandbox(MAP));
    let folds = || -> Vec<_> {
        let files = fs::read_dir(sandbox.path("cache/folds")).into_iter().flatten();
        let paths = files.map(|file| file.unwrap().path());
        paths.filter(|path| path.extension().is_some_and(|end| end == "bin")).collect()
    };
    let mut child =
        sandbox.command(line).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    while folds().len() < 2 {
        assert!(child.try_wait().unwrap().is_none(), "the run ended before it could be killed");
        std::thread::sleep(Duration::from_millis(1));
    }
    child.kill().unwrap();
    child.wait().unwrap();

    // The cache marks a file as used when it reads it. A second name outlives the file's deletion.
    let witness = sandbox.path("witness");
    fs::hard_link(&folds()[0], &witness).unwrap();
    fs::File::options()
        .write(true)
        .open(&witness)
        .unwrap()
        .set_modified(SystemTime::UNIX_EPOCH)
        .unwrap();
    let resumed = sandbox.run(line, "out");
    assert_eq!(resumed.built(), ["errors"]);
    assert!(fs::metadata(&witness).unwrap().modified().unwrap() > SystemTime::UNIX_EPOCH);
    assert!(folds().is_empty());
    assert!(resumed.bytes("model.csv") == undisturbed.run(line, "out").bytes("model.csv"));
}

#[test]
fn a_checkerboard_comes_back_as_art_and_its_filter_would_return_it() {
    let board = "{ shape = \"checkerboard\", size = 4, dv_percent = 0.001 }";
    let sandbox = sandbox(MAP);
    let test = "resolution e.toml --set resolution.methods=[\"checkerboard\",\"spike\"] \
                --set resolution.amplitude=0.001";
    let filtered = sandbox.run(&format!("{test} {ART}"), "filtered");
    let real = format!(
        "invert e.toml {ART} --set 'synthetic.bodies=[{board}]' --set synthetic.noise=0 \
         --set synthetic.sigma=0.01"
    );
    let (real, output) = (sandbox.run(&real, "real"), filtered.model("checkerboard_output"));
    assert!(
        relative_difference(&filtered.model("checkerboard_input"), &real.model("true_ds")) < 1e-4
    );
    assert!(relative_difference(&output, &real.model("ds")) < 1e-4);

    let bare = format!("{test} {ART} --set invert.filter=none --set invert.smoothing=0");
    let bare = sandbox.run(&bare, "bare");
    assert!(relative_difference(&output, &bare.model("checkerboard_output")) > 0.1);
    let mean_score = |results| rms(covered(results, "spikes_score"));
    assert!(mean_score(&filtered) < mean_score(&bare), "the filter smears spikes");
    assert!(correlation(&filtered.model("checkerboard_score"), &filtered.model("hits")) > 0.3);
}

#[test]
fn every_method_gives_the_same_bytes_with_one_thread_and_with_two() {
    let all = "--set resolution.methods=[\"exact\",\"stochastic\",\"spike\",\"checkerboard\",\
               \"lanczos\",\"backus-gilbert\",\"sola\"] --set resolution.noise=true \
               --set resolution.probes=16 --set resolution.steps=40";
    let (one, two) = (sandbox(MAP), sandbox(MAP));
    for (stage, options) in [
        ("resolution", all),
        ("resolution", &format!("{ART} --set resolution.probes=16")),
        ("errors", "--set errors.samples=12"),
        ("errors", "--set errors.method=leave-one-out --set errors.by=event"),
        ("errors", "--set errors.method=bootstrap --set errors.samples=10"),
        ("errors", ART),
    ] {
        let [one, two] = [(&one, 1), (&two, 2)].map(|(sandbox, threads)| {
            sandbox.run(&format!("{stage} e.toml {options} --threads {threads}"), "out")
        });
        for file in ["model.csv", "residuals.csv"] {
            assert!(one.bytes(file) == two.bytes(file), "{file} of {stage} {options}");
        }
    }
}

#[test]
fn free_hypocentres_and_station_terms_cost_resolution_and_have_errors_of_their_own() {
    let sandbox = sandbox(EARTHQUAKES);
    let (fixed, free) = (appraise(&sandbox, "", "fixed"), appraise(&sandbox, JOINT, "free"));
    let trace = |results: &Results| results.model("resolution").iter().sum::<f64>();
    assert!(trace(&free) < 0.8 * trace(&fixed));

    // The truth is the reference model, so every shift is the work of the noise.
    let mut scores: [Vec<f64>; 6] = Default::default();
    for seed in 1..=8 {
        let line = format!("errors e.toml {JOINT} --set synthetic.noise_seed={seed}");
        let results = sandbox.run(&line, "drawn");
        let (events, terms) = (results.table("events.csv"), results.table("station_terms.csv"));
        let moved = |axis: &str| -> Vec<f64> {
            let places = events.numbers(axis).into_iter();
            places.zip(events.numbers(&format!("start_{axis}"))).map(|(a, b)| a - b).collect()
        };
        let pairs = [
            (moved("x"), events.numbers("x_error")),
            (moved("y"), events.numbers("y_error")),
            (moved("z"), events.numbers("z_error")),
            (events.numbers("time_shift"), events.numbers("time_shift_error")),
            (terms.numbers("delay"), terms.numbers("delay_error")),
            (results.model("ds"), results.model("std_error")),
        ];
        for (scores, (shifts, errors)) in scores.iter_mut().zip(pairs) {
            scores.extend(shifts.iter().zip(errors).map(|(shift, error)| shift / error));
        }
    }
    let scores = scores.map(rms);
    assert!(scores.iter().all(|score| (0.75..1.25).contains(score)), "{scores:?}");

    let by_event = sandbox.run(&format!("errors e.toml {JOINT} --set errors.by=event"), "by-event");
    assert!(by_event.table("events.csv").numbers("z_error").iter().all(|error| error.is_nan()));
    assert!(by_event.at("warnings").to_string().contains("each event's own unknowns"));
}

/// Runs a shipped pipeline with only these of its variants.
fn pipeline(name: &str, variants: &[&str]) -> (Sandbox, Results) {
    let sandbox = Sandbox::with_pipeline(name).unwrap();
    let text = sandbox.read(&format!("{name}.toml"));
    let is_wanted = |part: &str| variants.iter().any(|name| part.contains(&format!("\"{name}\"")));
    let parts = text.split("\n[[variants]]").enumerate();
    let kept: Vec<&str> =
        parts.filter(|(k, part)| *k == 0 || is_wanted(part)).map(|(_, part)| part).collect();
    sandbox.write("e.toml", kept.join("\n[[variants]]"));
    let results = sandbox.run("run e.toml", "out");
    (sandbox, results)
}

#[test]
fn the_nolet_pipeline_draws_the_centre_kernel_and_its_trade_off_curve() {
    let (sandbox, results) = pipeline("nolet", &[]);
    let shares = results.table("kernel_values.csv").numbers("backus_gilbert_kernel_1");
    assert!((shares.iter().sum::<f64>() - 1.0).abs() < 1e-9);
    let curve = results.table("trade_off.csv");
    assert!(curve.numbers("width").is_sorted_by(|a, b| a > b));
    assert!(curve.numbers("deviation").is_sorted());
    let figure = sandbox.read("out/figures/kernels-1.svg");
    assert!(figure.contains("Backus-Gilbert kernel") && figure.contains("Width of the kernel"));
}

#[test]
fn the_synthetic_pipeline_draws_the_jackknife_errors_of_art3_and_lsqr3() {
    let (sandbox, _) = pipeline("synthetic", &["ART3", "LSQR3"]);
    let figure = sandbox.read("out/figures/variants-errors.svg");
    let [art, lsqr] = ["ART3", "LSQR3"].map(|name| {
        let results = sandbox.results(&format!("out/variants/{name}"));
        assert!(figure.contains(name) && results.at("errors.method") == "jackknife");
        covered(&results, "std_error")
    });
    assert!(correlation(&art, &lsqr) > 0.5, "the two images are alike, and so are their errors");
}
