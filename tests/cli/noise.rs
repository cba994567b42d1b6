//! Data sets with different noise, and errors that picks have in common.

use std::fmt::Write;

use nalgebra::{DMatrix, DVector};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::support::{Results, Sandbox, median, relative_difference, rms};

/// The sensors in each of two wells, which stand 10 apart in ground of velocity 2.
const SENSORS: usize = 20;
const HEADER: &str = "source_x,source_z,receiver_x,receiver_z,time\n";

/// The straight rays' times between the wells, each with the `error` of its source.
fn picks(mut error: impl FnMut(usize) -> f64) -> String {
    let mut text = String::from(HEADER);
    for (source, receiver) in (0..SENSORS * SENSORS).map(|ray| (ray / SENSORS, ray % SENSORS)) {
        let [from, to] = [source, receiver].map(|sensor| 0.25 + 0.5 * sensor as f64);
        writeln!(text, "0,{from},10,{to},{}", (to - from).hypot(10.0) / 2.0 + error(source))
            .unwrap();
    }
    text
}

/// Two files of the same rays, with these standard deviations.
fn two_files(sigmas: [f64; 2]) -> Sandbox {
    let (sandbox, mut random) = (Sandbox::new(), ChaCha8Rng::seed_from_u64(1));
    for (file, sigma) in ["good.csv", "poor.csv"].into_iter().zip(sigmas) {
        sandbox.write(file, picks(|_| sigma * random.sample::<f64, _>(StandardNormal)));
    }
    sandbox
}

const SIGMAS: [f64; 2] = [0.01, 0.05];
const SETS: &str = "[[data]]\npicks = 'good.csv'\n[[data]]\npicks = 'poor.csv'\n";

/// Each set's σ must lie within three standard errors of the truth. Student's weights leave an
/// estimate the worth of about 70 % of the picks.
fn assert_noise_is_found(run: &Results) {
    let sigmas = run.table("residuals.csv").numbers("sigma");
    for (found, truth) in sigmas.chunks(SENSORS * SENSORS).zip(SIGMAS) {
        let (found, bound) = (median(found.into()), 3.0 / (1.4 * found.len() as f64).sqrt());
        assert!((found / truth - 1.0).abs() < bound, "{found} for {truth}");
    }
}

#[test]
fn two_files_with_different_noise_give_the_dense_answer() {
    let sandbox = two_files(SIGMAS);
    let settings = "reference.velocity = 2.05
        grid = { x = { from = 0, to = 10, step = 2 }, z = { from = 0, to = 10, step = 2 } }
        invert = { lambda = 50, damping = 1, smoothing = 0, tolerance = 1e-12 }\n";
    sandbox.write("e.toml", format!("{settings}{SETS}"));
    sandbox.run("export e.toml", "system");
    let a = sandbox.matrix("system/matrix.mtx");
    for given in ["--set data.1.sigma=0.01 --set data.2.sigma=0.05", "--set data.2.sigma=0.05", ""]
    {
        let run = sandbox.run(&format!("invert e.toml {given}"), "out");
        assert_noise_is_found(&run);
        let table = run.table("residuals.csv");
        let [observed, reference, sigmas] =
            ["observed", "reference", "sigma"].map(|name| DVector::from_vec(table.numbers(name)));
        let b = DMatrix::from_diagonal(&sigmas.map(f64::recip)) * &a;
        let normal = b.tr_mul(&b) + DMatrix::identity(25, 25) * 50.0 * 50.0;
        let expected = normal
            .cholesky()
            .unwrap()
            .solve(&b.tr_mul(&(observed - reference).component_div(&sigmas)));
        // The matrix is stored in single precision.
        let difference = relative_difference(&run.model("ds"), expected.as_slice());
        assert!(difference < 1e-5, "{given}: {difference}");
    }
}

#[test]
fn a_preset_finds_the_noise_of_each_data_set() {
    let sandbox = two_files(SIGMAS);
    sandbox.write("e.toml", format!("preset = 'crosshole'\n{SETS}"));
    assert_noise_is_found(&sandbox.run("invert e.toml", "out"));
}

#[test]
fn a_preset_takes_a_covariance_and_then_keeps_the_errors_of_shots_out_of_the_model() {
    const COMMON: f64 = 0.8;
    let (sandbox, mut random) = (Sandbox::new(), ChaCha8Rng::seed_from_u64(1));
    let mut normal = || 0.05 * random.sample::<f64, _>(StandardNormal);
    let of_shots = [(); SENSORS].map(|()| normal());
    sandbox.write(
        "picks.csv",
        picks(|shot| COMMON.sqrt() * of_shots[shot] + (1.0 - COMMON).sqrt() * normal()),
    );
    sandbox
        .write("e.toml", "preset = 'crosshole'\ndata.picks = 'picks.csv'\ninvert.defects = false");
    let plain = sandbox.run("invert e.toml", "plain");
    let flags = format!("--set invert.covariance.event={COMMON} --set report.figures=false");
    let run = sandbox.run(&format!("run e.toml {flags}"), "out");
    let noise = run.number("prior.noise.P");
    assert!((noise / 0.05 - 1.0).abs() < 3.0 / (1.4 * 400.0_f64).sqrt(), "{noise}");
    let misses =
        |run: &Results| Vec::from_iter(run.model("velocity").iter().map(|speed| speed - 2.0));
    assert!(rms(misses(&run)) < rms(misses(&plain)));
    let deviates = misses(&run).into_iter().zip(run.model("posterior_velocity_error"));
    // The mean error of the shots moves all nodes alike, so this is near the size of one normal deviate.
    let deviate = rms(deviates.map(|(miss, error)| miss / error));
    println!("the true errors are {deviate:.2} of the stated ones");
    assert!(deviate < 3.0, "{deviate}");
}
