//! The solvers and the sweep, through the binary.

use crate::support::{Sandbox, mirror, relative_difference};

#[test]
fn five_solvers_give_one_model() {
    let sandbox = Sandbox::with_pipeline("synthetic").unwrap();
    let [lsqr, others @ ..] = ["lsqr", "art", "cgls", "lanczos", "svd"].map(|solver| {
        let flags = format!("--solver {solver} --set invert.smoothing=0");
        let run = sandbox.run(&format!("invert synthetic.toml {flags}"), solver);
        assert_eq!(run.at("invert.stop"), "converged", "{solver}");
        run.model("ds")
    });
    for other in others {
        assert!(relative_difference(&other, &lsqr) < 1e-6);
    }
}

#[test]
fn four_solvers_reach_the_norms_of_the_harwell_boeing_problems() {
    let Some(folder) = mirror().map(|mirror| mirror.join("least-squares")) else { return };
    let sandbox = Sandbox::new();
    for (name, model, residual) in
        [("well1033", 10278.82228, 0.7521578692), ("illc1033", 10302.3152, 0.7521578687)]
    {
        let stem = folder.join(name).display().to_string();
        let data = format!("[data]\nmatrix = '{stem}.mtx.gz'\nrhs = '{stem}_rhs1.mtx.gz'\n");
        sandbox.write("bare.toml", data + "[invert]\nlambda = 0\ntolerance = 1e-12\n");
        for solver in ["lsqr", "cgls", "lanczos", "svd"] {
            let run = sandbox.run(&format!("invert bare.toml --solver {solver}"), solver);
            let norm = run.model("ds").iter().map(|x| x * x).sum::<f64>().sqrt();
            let misfit = run.number("fit.chi2_after").sqrt();
            assert!((norm / model - 1.0).abs() < 1e-8, "{name}, {solver}: {norm}");
            assert!((misfit / residual - 1.0).abs() < 1e-9, "{name}, {solver}: {misfit}");
            assert_eq!(run.at("invert.stop"), "converged", "{name}, {solver}");
        }
    }
}

#[test]
fn a_sweep_keeps_the_model_of_each_lambda() {
    let sandbox = Sandbox::with_pipeline("synthetic").unwrap();
    for smoothing in [0, 1] {
        let experiment = format!(
            "synthetic.toml --set invert.smoothing={smoothing} --set invert.tolerance=1e-10"
        );
        let swept = sandbox.run(&format!("sweep {experiment}"), "swept");
        let (table, models) = (swept.table("sweep.csv"), swept.table("sweep_models.csv"));
        assert!(table.numbers("chi2").is_sorted());
        assert!(table.numbers("roughness").iter().rev().is_sorted());
        let errors = table.numbers("validation_error");
        assert!(errors[1..15].iter().any(|&error| error < errors[0].min(errors[15])));
        for row in [1, 13] {
            let lambda = &table.text("lambda")[row];
            let alone = sandbox.run(&format!("invert {experiment} --lambda {lambda}"), "alone");
            let kept = models.numbers(&table.text("model")[row]);
            assert!(relative_difference(&kept, &alone.model("ds")) < 1e-6);
        }
        assert!(sandbox.read("swept/figures/sweep.svg").contains("<svg"));
    }
}

#[test]
fn a_prior_from_a_file_weights_and_holds_cells() {
    let sandbox = Sandbox::with_pipeline("nolet").unwrap();
    let with_prior = "invert nolet.toml --set invert.prior.file=prior.csv";
    // Twice the deviation in every cell is half the damping.
    sandbox.write("prior.csv", format!("deviation\n{}", "2\n".repeat(200)));
    let halved = sandbox.run("invert nolet.toml --lambda 50", "halved").model("ds");
    let doubled = sandbox.run(&format!("{with_prior} --lambda 100"), "out").model("ds");
    assert!(relative_difference(&doubled, &halved) < 1e-6);

    sandbox.write("prior.csv", format!("deviation\n{}", "0\n1\n".repeat(100)));
    let model = sandbox.run(with_prior, "out").model("ds");
    assert!(model.chunks(2).all(|pair| pair[0] == 0.0 && pair[1] != 0.0));

    sandbox.write("prior.csv", "deviation\n1\nlarge\n");
    assert!(sandbox.refused(with_prior).contains("prior.csv:3: the column `deviation` holds"));
}

#[test]
fn residuals_of_zero_give_the_reference_model() {
    let sandbox = Sandbox::with_pipeline("nolet").unwrap();
    let flags = "--set synthetic.bodies=[] --set synthetic.noise=0 --lambda auto";
    for solver in ["lsqr", "art", "sirt", "cgls", "lanczos", "svd"] {
        let run = sandbox.run(&format!("invert nolet.toml {flags} --solver {solver}"), solver);
        assert_eq!((run.model("ds"), run.model("velocity")), (vec![0.0; 200], vec![8.0; 200]));
    }
}

#[test]
fn a_solve_that_is_cut_short_or_runs_wild_says_so() {
    let sandbox = Sandbox::with_pipeline("nolet").unwrap();
    let said = sandbox.ok("invert nolet.toml --lambda 0 --set invert.iterations=5 --out cut");
    assert!(said.contains("warning: lsqr has not converged in 5 iterations"), "{said}");
    assert_eq!(sandbox.results("cut").at("invert.stop"), "iteration-limit");

    let one_bad_pick = "--set synthetic.outliers=0.0025 --set synthetic.outlier_noise=2000";
    let said = sandbox.ok(&format!("invert nolet.toml --lambda 0 {one_bad_pick}"));
    assert!(said.contains("negative or infinite velocity") && said.contains("outlier"), "{said}");
}

#[test]
#[ignore = "inverts Hengill under each norm"]
fn every_norm_predicts_the_held_out_picks_of_hengill() {
    let Some(sandbox) = Sandbox::with_pipeline("hengill") else { return };
    // So small a λ lets the model fit many picks exactly, which must not cost the others their weight.
    let flags = "--lambda 5 --set data.hold_out=0.2 --set invert.tolerance=1e-5";
    let [plain, robust @ ..] = ["none", "cauchy-steiner", "huber", "l1"].map(|norm| {
        let line = format!("invert hengill.toml {flags} --set invert.robust={norm}");
        sandbox.run(&line, norm).number("fit.rms_held_out")
    });
    assert!(robust.iter().all(|&rms| rms < 1.15 * plain), "{robust:?} beside {plain}");
}

#[test]
fn auto_gives_hengill_a_converged_model_of_moderate_contrast() {
    let Some(sandbox) = Sandbox::with_pipeline("hengill") else { return };
    let run = sandbox.run("invert hengill.toml --lambda auto", "out");
    // One block lies just beyond any rock, and the run must say so.
    let fastest = run.model("velocity").into_iter().fold(0.0, f64::max);
    let warnings = run.at("warnings").as_array().unwrap();
    assert_eq!(warnings.len(), usize::from(fastest > 9.5), "{warnings:?}");
    assert!(warnings.iter().all(|text| text.to_string().contains("faster than any rock")));
    assert!(run.model("dv_percent").iter().all(|dv| (-34.0..51.0).contains(dv)));
    assert!(run.number("fit.rms_after") < 0.03 && run.at("notes").to_string().contains("λ = "));
}
