//! Covariances of the data and of the model against the dense formulas, and the matrix that is not stored.

use std::fmt::Write;

use nalgebra::{DMatrix, DVector};

use crate::support::{Sandbox, relative_difference};

const SURVEY: &str = "
synthetic = { noise = 0.01, survey = { layout = 'sides', sides = ['west', 'east'], points = 9 }, bodies = [
    { shape = 'sphere', centre = [2, 4], radius = 2, dv_percent = -10 }] }
data.hold_out = 0.1
reference.velocity = 4
grid = { x = { from = 0, to = 5, step = 1 }, z = { from = 0, to = 9, step = 1.5 } }
invert.tolerance = 1e-12
";
const ROWS: usize = 81;
const CELLS: usize = 30;
const SIGMA: f64 = 0.01;

fn market(matrix: &DMatrix<f64>) -> String {
    let entries = (0..matrix.nrows())
        .flat_map(|i| (0..=i).map(move |j| (i, j)))
        .filter(|&at| matrix[at] != 0.0);
    let mut text = format!(
        "%%MatrixMarket matrix coordinate real symmetric\n{0} {0} {1}\n",
        matrix.nrows(),
        entries.clone().count()
    );
    entries.for_each(|(i, j)| writeln!(text, "{} {} {:e}", i + 1, j + 1, matrix[(i, j)]).unwrap());
    text
}

/// The correlations with these fractions by event, by station, and by distance up to 4.
fn correlations([event, station, near]: [f64; 3]) -> DMatrix<f64> {
    DMatrix::from_fn(ROWS, ROWS, |i, j| {
        let apart = [(i / 9).abs_diff(j / 9), (i % 9).abs_diff(j % 9)].map(|steps| steps as f64);
        let common = event * f64::from(apart[0] == 0.0) + station * f64::from(apart[1] == 0.0);
        if i == j {
            1.0
        } else {
            common + near * (1.0 - apart[0].hypot(apart[1]) / 4.0).max(0.0).powi(4)
        }
    })
}

#[test]
fn models_and_errors_are_those_of_the_dense_formulas() {
    let sandbox = Sandbox::new();
    sandbox.write("e.toml", SURVEY);
    sandbox.run("export e.toml --lambda 1", "system");
    let a = sandbox.matrix("system/matrix.mtx");
    let banded = DMatrix::from_fn(ROWS, ROWS, |i, j| {
        let size = |row: usize| SIGMA * (1.0 + (row % 4) as f64);
        size(i) * size(j) * [1.0, -0.4, 0.1].get(i.abs_diff(j)).unwrap_or(&0.0)
    });
    let smooth = DMatrix::from_fn(CELLS, CELLS, |i, j| {
        1e-4 * (-((i % 5).abs_diff(j % 5).pow(2) as f64 + (i / 5).abs_diff(j / 5).pow(2) as f64)
            / 4.0)
            .exp()
    });
    sandbox.write("data.mtx", market(&banded));
    sandbox.write("model.mtx", market(&smooth));
    let scaled = |fractions| SIGMA * SIGMA * correlations(fractions);
    for (of_data, covariance) in [
        ("{}", scaled([0.0; 3])),
        ("{event=0.5}", scaled([0.5, 0.0, 0.0])),
        ("{station=0.6}", scaled([0.0, 0.6, 0.0])),
        ("{event=0.3,station=0.2,distance=0.4,length=4}", scaled([0.3, 0.2, 0.4])),
        ("{file=\"data.mtx\"}", banded),
    ] {
        let damped =
            ("--lambda 50 --set invert.smoothing=0", DMatrix::identity(CELLS, CELLS) / 2500.0);
        for (of_model, prior) in
            [damped, ("--set invert.prior.covariance=model.mtx", smooth.clone())]
        {
            let run = sandbox.run(
                &format!("errors e.toml --set 'invert.covariance={of_data}' {of_model}"),
                "out",
            );
            let picks = run.table("residuals.csv");
            let used = Vec::from_iter((0..ROWS).filter(|&row| picks.text("role")[row] == "used"));
            let t = DVector::from_vec(picks.numbers("observed"))
                - DVector::from_vec(picks.numbers("reference"));
            let (a, noise) =
                (a.select_rows(&used), covariance.select_rows(&used).select_columns(&used));
            let gain = &prior
                * a.transpose()
                * (&a * &prior * a.transpose() + &noise).try_inverse().unwrap();
            let deviations = |matrix: DMatrix<f64>| matrix.diagonal().map(f64::sqrt);
            for (name, expected) in [
                ("ds", &gain * t.select_rows(&used)),
                ("std_error", deviations(&gain * noise * gain.transpose())),
                ("posterior_error", deviations(&prior - &gain * a * &prior)),
            ] {
                let off = relative_difference(&run.model(name), expected.as_slice());
                assert!(off < 1e-6, "{name} is off by {off} with {of_data} {of_model}");
            }
        }
    }
}

#[test]
fn a_file_that_is_no_covariance_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("e.toml", SURVEY);
    for (key, size) in [("covariance.file", ROWS), ("prior.covariance", CELLS)] {
        let indefinite = DMatrix::from_fn(size, size, |i, j| {
            [1.0, 0.9].get(i.abs_diff(j)).copied().unwrap_or(0.0)
        });
        for (text, cause) in [
            (market(&indefinite), "not positive definite"),
            (market(&indefinite).replace("symmetric", "general"), "not symmetric"),
            (market(&DMatrix::identity(7, 7)), "has 7 rows"),
        ] {
            sandbox.write("c.mtx", text);
            let said = sandbox.refused(&format!("invert e.toml --set invert.{key}=c.mtx"));
            assert!(said.contains("c.mtx") && said.contains(cause), "{said}");
        }
    }
}

#[test]
fn products_that_walk_the_rays_give_the_model_of_the_stored_matrix() {
    for flags in [
        "",
        "--set reference=default --set reference.layers=[[0,3],[4,4.5]] --set invert.solver=art",
    ] {
        let [stored, walked] = [true, false].map(|store| {
            let sandbox = Sandbox::new();
            sandbox.write("e.toml", SURVEY);
            let run = sandbox.run(
                &format!("errors e.toml --lambda 50 --set raytrace.store_matrix={store} {flags}"),
                "out",
            );
            assert_eq!(sandbox.path("cache/matrix").exists(), store);
            run.bytes("model.csv")
        });
        assert!(stored == walked);
    }
}
