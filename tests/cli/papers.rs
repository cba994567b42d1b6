//! The findings of the papers, on the shipped pipelines and on other seeds than theirs.

use crate::support::{Results, Sandbox, correlation, relative_difference, rms};

/// A shipped pipeline, whose variants can be inverted one by one.
struct Paper {
    name: &'static str,
    sandbox: Sandbox,
    variants: toml::Value,
    /// Added to every command.
    flags: String,
}

impl Paper {
    fn new(name: &'static str, flags: &str) -> Self {
        let (sandbox, file) = (Sandbox::with_pipeline(name).unwrap(), format!("{name}.toml"));
        let mut experiment: toml::Table = sandbox.read(&file).parse().unwrap();
        let variants = experiment.remove("variants").unwrap();
        sandbox.write(&file, experiment.to_string());
        Self { name, sandbox, variants, flags: flags.into() }
    }

    /// Runs a stage of the main experiment.
    fn main(&self, stage: &str, flags: &str, out: &str) -> Results {
        self.sandbox.run(&format!("{stage} {}.toml {flags} {}", self.name, self.flags), out)
    }

    /// Runs a stage of one variant, which spares the others and the report.
    fn stage(&self, stage: &str, variant: &str, flags: &str) -> Results {
        let mut variants = self.variants.as_array().unwrap().iter();
        let changes = variants.find(|one| one["name"].as_str() == Some(variant)).unwrap();
        let sections = changes.as_table().unwrap().iter().filter(|(key, _)| *key != "name");
        let own: String = sections.map(|(key, value)| format!("--set '{key}={value}' ")).collect();
        self.main(stage, &format!("{own} {flags}"), variant)
    }

    fn invert(&self, variant: &str) -> Results {
        self.stage("invert", variant, "")
    }
}

#[track_caller]
fn assert_within(value: f64, low: f64, high: f64) {
    assert!((low..=high).contains(&value), "{value} is not from {low} to {high}");
}

fn d1(run: &Results) -> f64 {
    run.number("distances.d1")
}

fn d_mod(run: &Results) -> f64 {
    run.number("distances.d_mod")
}

/// The share of χ² that is explained, in percent.
fn reduction(run: &Results) -> f64 {
    100.0 * (1.0 - run.number("fit.chi2_after") / run.number("fit.chi2_before"))
}

fn likeness(a: &Results, b: &Results) -> f64 {
    correlation(&a.model("ds"), &b.model("ds"))
}

/// Nolet's R, by iteration.
fn misfits(run: &Results) -> Vec<f64> {
    run.table("history.csv").numbers("misfit")
}

#[test]
fn lees_and_crosson_art_is_as_good_as_lsqr() {
    for seed in 1..=4 {
        let paper = Paper::new("synthetic", &format!("--set seed={seed}"));
        let [art1, lsqr1, art2, lsqr2, art3, lsqr3, art4, art5] =
            ["ART1", "LSQR1", "ART2", "LSQR2", "ART3", "LSQR3", "ART4", "ART5"]
                .map(|name| paper.invert(name));

        // Without noise both explain all, and ART is ahead from the first sweep.
        assert!(reduction(&art1) > 99.9 && reduction(&lsqr1) > 99.9);
        assert!(d1(&art1) < d1(&lsqr1) && misfits(&art1)[1] < misfits(&lsqr1)[1], "seed {seed}");

        // The same damping gives the same image, and smoothing a much better one.
        assert!(relative_difference(&art2.model("ds"), &lsqr2.model("ds")) < 1e-9);
        for smooth in [&art3, &lsqr3, &art5] {
            assert!(d1(smooth) < 0.6 * d1(&lsqr2), "seed {seed}");
            assert_within(reduction(smooth), 33.0, 43.0);
        }
        assert!(likeness(&art3, &lsqr3) > 0.97 && likeness(&art3, &art5) > 0.97, "seed {seed}");

        // With full steps the filter wins: χ² falls, and rises again.
        let history = misfits(&art4);
        assert!(history[30] > history[2] && reduction(&art4) < reduction(&art3) - 5.0);
        assert!(d1(&art4) > d1(&art3), "Table 1 has these the other way round");
    }
}

#[test]
fn lees_and_crosson_hoerls_rule_damps_too_little() {
    for seed in 1..=3 {
        let paper = Paper::new("synthetic", &format!("--set seed={seed} --set invert.smoothing=0"));
        let [hoerl, validated] = ["hoerl", "cross-validation"]
            .map(|rule| paper.main("invert", &format!("--lambda {rule}"), rule));
        assert!(hoerl.number("invert.lambda") < 0.3 * validated.number("invert.lambda"));
        assert!(d_mod(&hoerl) > 1.5 * d_mod(&validated));
    }
}

#[test]
fn lees_and_crosson_jackknife_errors_are_of_one_size() {
    let paper = Paper::new("synthetic", "");
    let [art, lsqr] =
        ["ART3", "LSQR3"].map(|name| rms(paper.stage("errors", name, "").model("std_error")));
    assert_within(art / lsqr, 0.5, 2.0);
}

#[test]
fn lees_and_crosson_both_solvers_find_the_slow_body_under_the_crater() {
    let paper = Paper::new("st-helens-synthetic", "");
    let [art, lsqr] = ["ART", "LSQR"].map(|name| paper.invert(name));
    let sizes = ["data.stations", "data.events", "matrix.rows", "matrix.columns"];
    assert_eq!(sizes.map(|key| art.number(key)), [21.0, 2023.0, 17659.0, 16000.0]);
    for run in [&art, &lsqr] {
        let cells = run.table("model.csv");
        let [x, y, z, dv] = ["x", "y", "z", "dv_percent"].map(|name| cells.numbers(name));
        let slowest = (0..dv.len()).min_by(|&a, &b| dv[a].total_cmp(&dv[b])).unwrap();
        assert!((x[slowest] - 1.0).hypot(y[slowest] + 3.0) < 4.0);
        assert_within(z[slowest], 4.0, 12.0);
    }
    assert!((reduction(&art) - reduction(&lsqr)).abs() < 5.0 && likeness(&art, &lsqr) > 0.85);
}

#[test]
fn nolet_a_narrow_fan_resolves_only_the_columns() {
    let paper = Paper::new("nolet", "");
    let [wide, narrow] = ["wide-svd", "narrow-svd"]
        .map(|name| paper.invert(name).table("spectrum.csv").numbers("eigenvalue"));
    // The ranks are those that NumPy finds.
    assert_eq!([wide.len(), narrow.len()], [199, 120]);
    assert!(narrow[19] > 3.0 * narrow[20] && wide[19] < 1.5 * wide[20]);

    // Both fans can be fitted, but only the wide one gives the model back.
    let [wide, narrow] = ["wide-lsqr-400", "narrow-lsqr-400"].map(|name| paper.invert(name));
    assert!(misfits(&wide)[400] < 1e-3 && misfits(&narrow).last().unwrap() < &1e-3);
    assert!(d1(&wide) < 0.3 * d1(&narrow));
}

#[test]
fn nolet_lsqr_is_an_order_faster_than_dines_lytle() {
    let paper = Paper::new("nolet", "");
    let [lsqr, dines_lytle, svd] =
        ["wide-lsqr-400", "wide-dines-lytle-400", "wide-svd"].map(|v| misfits(&paper.invert(v)));
    assert!(2.0 * lsqr[20] < dines_lytle[20] && dines_lytle[20] < svd[40]);
    // The lead grows as the misfit falls.
    for (level, factor) in [(0.05, 5), (0.02, 10)] {
        let [fast, slow] = [&lsqr, &dines_lytle].map(|r| r.iter().position(|&r| r < level));
        assert!(slow.unwrap() > factor * fast.unwrap(), "{slow:?} beside {fast:?}");
    }
}

#[test]
fn nolet_great_noise_needs_damping() {
    for seed in 1..=4 {
        let paper = Paper::new("nolet", &format!("--set seed={seed}"));
        for name in ["noise-5-svd", "noise-5-lsqr", "noise-5-dines-lytle"] {
            let run = paper.invert(name);
            assert!(correlation(&run.model("ds"), &run.model("true_ds")) > 0.6, "{name}");
        }
        // Undamped LSQR grows erratic, and the paper's damping is too weak to prevent that here.
        let erratic = paper.stage("invert", "noise-50-lsqr", "--set invert.iterations=50");
        let [weak, damped] = ["noise-50-damped", "noise-50-auto"].map(|name| paper.invert(name));
        assert!(d_mod(&erratic) > d_mod(&weak) && d_mod(&weak) > 2.0 * d_mod(&damped));
    }
}

#[test]
fn nolet_the_kernel_at_the_centre_stays_wide() {
    let paper = Paper::new("nolet", "");
    let curve = paper.main("resolution", "", "out").table("trade_off.csv");
    // A deviation of slowness times 8² is one of velocity.
    let points = curve.numbers("width").into_iter().zip(curve.numbers("deviation"));
    let within = |limit: f64| {
        let precise = points.clone().filter(|(_, deviation)| 64.0 * deviation <= limit);
        precise.map(|(width, _)| width).fold(f64::MAX, f64::min)
    };
    // NumPy gives 238 km at 0.0024 km/s, and 321 km at 0.0012 km/s.
    assert_within(within(0.0024), 230.0, 255.0);
    assert_within(within(0.0013), 280.0, 340.0);
}

/// Asserts the order of the paper's eight runs, and returns their model distances.
fn compare_solvers(paper: &Paper) -> [[f64; 4]; 2] {
    let [first, second] = ["I", "II"].map(|set| {
        ["CGRAD", "W-CGRAD", "SIRT", "W-SIRT"].map(|s| d_mod(&paper.invert(&format!("{s}-{set}"))))
    });
    let ([cg, w_cg, sirt, w_sirt], [bad_cg, bad_w_cg, bad_sirt, bad_w_sirt]) = (first, second);
    let found = format!("{first:?} {second:?}");
    // SIRT is ahead of CGRAD, outliers ruin both, and the weights undo nearly all of the harm.
    assert!(sirt < cg && bad_sirt < 0.5 * bad_cg, "{found}");
    assert!(bad_cg > 4.0 * cg && bad_sirt > 2.5 * sirt, "{found}");
    assert!(bad_w_cg < 1.4 * w_cg && bad_w_sirt < 1.2 * w_sirt, "{found}");
    assert!(bad_w_cg < 0.2 * bad_cg && bad_w_sirt < 0.5 * bad_sirt, "{found}");
    [first, second]
}

#[test]
fn dobroka_and_szegedi_weights_undo_the_harm_of_outliers() {
    for seed in 2..=4 {
        let coarse = "--set grid.x.step=2.5 --set grid.y.step=2.5 --set synthetic.survey.points=40";
        compare_solvers(&Paper::new("dobroka", &format!("--set seed={seed} {coarse}")));
    }
}

#[test]
#[ignore = "inverts 60,000 rays twenty times"]
fn dobroka_and_szegedi_at_full_size() {
    // From an independent calculation with NumPy, on blocks of the same area.
    let expected = [[0.038, 0.029, 0.023, 0.032], [0.45, 0.033, 0.118, 0.033]];
    for seed in 2..=3 {
        let paper = Paper::new("dobroka", &format!("--set seed={seed}"));
        for damping in [0.0, 0.2] {
            let run = paper.main("invert", &format!("--set invert.damping={damping}"), "out");
            println!("seed {seed}, damping {damping}: {:.4}", d_mod(&run));
            assert!(d_mod(&run) <= 0.0242);
        }
        let found = compare_solvers(&paper);
        println!("{found:.4?}");
        for (found, expected) in found.as_flattened().iter().zip(expected.as_flattened()) {
            assert_within(found / expected, 0.85, 1.15);
        }
    }
}

#[test]
#[ignore = "chooses λ for a robust fit of 60,000 rays"]
fn dobroka_and_szegedi_auto_matches_their_best_model() {
    let paper = Paper::new("dobroka", "");
    let run = paper.main("invert", "", "out");
    assert!(d_mod(&run) <= 0.0242 && run.at("invert.lambda_rule") == "auto", "{}", d_mod(&run));
    assert_eq!(run.at("warnings").as_array().unwrap().len(), 0);
    // A fifth of the picks have twenty times the noise, and four in five of those stand out.
    let weights = run.table("residuals.csv").numbers("weight");
    assert_within(weights.iter().filter(|&&w| w < 0.05).count() as f64 / 60_000.0, 0.13, 0.2);
}
