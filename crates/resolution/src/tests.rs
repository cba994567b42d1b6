use anyhow::Result;
use artifact::{Kernel, Resolution, Role, Stored};
use model::{Grid, InputError, Silent};
use nalgebra::{DMatrix, DVector};

use crate::Settings;
use crate::backus_gilbert::spread_factor;
use crate::fixture::{Inverted, Survey, assert_close, field, rms, says};

const SMOOTH: &str = "lambda = 300\ndamping = 0.2\ntolerance = 1e-13\niterations = 3000\n";
const JOINT: &str = "hypocentres = true\nstation_terms = true\n";
const ART: &str =
    "solver = 'art'\nlambda = 50\nfilter = 'low-pass'\niterations = 15\ntolerance = 0";
const POINT: [f64; 3] = [2.9, 2.4, 0.0];

impl Inverted {
    fn try_resolution(&self, settings: &str) -> Result<Stored<Resolution>> {
        let settings = toml::from_str(settings)?;
        crate::run(self.task(), &settings, &Silent)
    }

    /// The resolution, with kernels at [`POINT`].
    fn resolution(&self, settings: &str) -> Stored<Resolution> {
        self.try_resolution(&format!("points = [{POINT:?}]\n{settings}")).unwrap()
    }

    fn refusal(&self, settings: &str) -> String {
        self.try_resolution(settings).unwrap_err().downcast::<InputError>().unwrap().to_string()
    }
}

fn kernel<'a>(result: &'a Resolution, name: &str) -> &'a Kernel {
    result.kernels.iter().find(|kernel| kernel.name == name).expect(name)
}

/// The `b` of least `bᵀ M b - 2 gᵀ b` under `cᵀ b = 1`, by a Lagrange multiplier.
fn constrained(m: DMatrix<f64>, g: DVector<f64>, c: DVector<f64>) -> DVector<f64> {
    let m = m.cholesky().unwrap();
    let (free, along) = (m.solve(&g), m.solve(&c));
    &free + &along * ((1.0 - c.dot(&free)) / c.dot(&along))
}

#[test]
fn exact_equals_the_dense_formulas() {
    for side in [3, 7] {
        let survey = Survey::random(side, 12, 6);
        let inverted = survey.invert(SMOOTH);
        let result = inverted.resolution("");
        let gain = survey.h(300.0, 0.2).try_inverse().unwrap() * survey.b().transpose();
        let (r, grid) = (&gain * survey.b(), survey.grid());
        let cell = grid.locate(POINT).unwrap();
        assert_eq!(result.methods, ["exact"]);
        assert_close(field(&result.fields, "resolution"), &r.diagonal(), 1e-9);
        assert_close(&result.pick_columns[0].1, &(survey.b() * &gain).diagonal(), 1e-9);
        assert_close(&kernel(&result, "exact_response").values, r.column(cell), 1e-9);
        let row = kernel(&result, "exact_kernel");
        assert_close(&row.values, r.row(cell), 1e-9);
        assert_close(&[row.deviation.unwrap()], &[gain.row(cell).norm()], 1e-9);
        assert_close(&[row.average.unwrap()], &[inverted.solution.model[cell]], 1e-6);
        let width = |j: usize| {
            let target = crate::cells::Target { point: grid.centre(j), column: j };
            crate::cells::width(&survey.space, target, r.row(j).transpose().as_slice()).unwrap()
        };
        assert_close(
            field(&result.fields, "spread"),
            &(0..side * side).map(width).collect::<Vec<_>>(),
            1e-6,
        );
        assert_eq!(inverted.stored("variances"), 1, "errors should find the inverse's work done");
    }
}

#[test]
fn both_widths_of_a_uniform_disc_or_ball_are_its_diameter() {
    let edges: Vec<f64> = (-24..=24).map(f64::from).collect();
    for z in [vec![], edges.clone()] {
        let grid = Grid::new([edges.clone(), edges.clone(), z]).unwrap();
        let inside = |&cell: &usize| model::distance(grid.centre(cell), [0.0; 3]) < 20.0;
        let cells: Vec<usize> = (0..grid.cells()).filter(inside).collect();
        let share = 1.0 / cells.len() as f64;
        let nolet =
            cells.iter().map(|&cell| spread_factor(&grid, cell, [0.0; 3]) * share * share).sum();
        let mut moment = crate::cells::Moment::default();
        cells
            .iter()
            .for_each(|&cell| moment.add([0.0; 3], &crate::cells::CellBox::of(&grid, cell), share));
        assert_close(&[nolet, moment.width(&grid)], &[40.0; 2], 0.01);
    }
}

#[test]
fn with_hypocentres_and_a_prior_the_exact_response_is_what_the_solver_makes_of_a_spike() {
    let survey = Survey::random(5, 14, 9);
    let settings = format!("{SMOOTH}prior = 'coverage'\ncell_volumes = true\n");
    let fixed = survey.invert(&settings).resolution("");
    let joint = survey.joint().invert(&format!("{settings}{JOINT}"));
    let result = joint.resolution("methods = ['spike', 'exact', 'stochastic']\nprobes = 100");
    assert_close(
        &kernel(&result, "spike_response").values,
        &kernel(&result, "exact_response").values,
        1e-6,
    );
    let diagonal = field(&result.fields, "resolution");
    assert!(rms(field(&result.fields, "stochastic_resolution"), diagonal) < 0.02);
    let trace = |diagonal: &[f64]| diagonal.iter().sum::<f64>();
    assert!(
        trace(diagonal) < 0.9 * trace(field(&fixed.fields, "resolution")),
        "free events cost resolution"
    );
}

#[test]
fn stochastic_is_near_exact_and_knows_its_own_error() {
    let inverted = Survey::random(20, 60, 15).invert("lambda = 150");
    let exact = inverted.resolution("");
    let diagonal = field(&exact.fields, "resolution");
    for (probes, bound) in [(16, 0.07), (128, 0.02)] {
        let result = inverted.resolution(&format!("probes = {probes}"));
        let error = rms(field(&result.fields, "resolution"), diagonal);
        let estimate = rms(field(&result.fields, "resolution_error"), &[0.0; 400]);
        assert!(error < bound && (0.6..1.6).contains(&(estimate / error)), "{error} {estimate}");
        let row = &kernel(&result, "least_squares_kernel").values;
        assert_close(row, &kernel(&exact, "exact_kernel").values, 1e-4);
    }
}

#[test]
fn probing_finds_the_trace_however_weak_the_damping() {
    let survey = Survey::random(12, 20, 10);
    for lambda in [3, 30, 3000] {
        let inverted =
            survey.invert(&format!("lambda = {lambda}\nsmoothing = 0\niterations = 9000"));
        // With a colour for each cell, only the iterations can be at fault.
        let result = inverted.resolution("methods = ['exact', 'stochastic']\nprobes = 288");
        let [exact, probed] =
            ["resolution", "stochastic_resolution"].map(|name| field(&result.fields, name));
        assert!(rms(exact, probed) < 0.01, "{lambda}: {}", rms(exact, probed));
    }
}

#[test]
fn exact_without_room_says_so_and_probes() {
    let inverted = Survey::random(12, 30, 10).invert(SMOOTH).with_memory(200_000);
    let result = inverted.resolution("methods = ['exact']");
    assert_eq!(result.methods, ["stochastic"]);
    assert!(says(&result.notes, true, "the inverse for 144 unknowns needs"));
    assert!(inverted.refusal("methods = ['sola']").contains("--memory"));
}

/// Each cell's own anomaly is added to the data, and the inversion is run again.
#[test]
fn by_default_other_solvers_are_probed_as_they_are() {
    let survey = Survey::random(7, 25, 10);
    for (settings, bound) in [
        (ART, 0.01),
        ("solver = 'sirt'\niterations = 10\ntolerance = 0", 0.01),
        ("lambda = 1\niterations = 5", 0.02),
        ("lambda = 300\nrobust = 'cauchy-steiner'", 0.04),
    ] {
        let inverted = survey.invert(settings);
        let own_share = |j: usize| {
            let mut nudged = survey.clone();
            nudged
                .observations
                .times
                .iter_mut()
                .zip(&survey.a.column(j))
                .for_each(|(t, a)| *t += 1e-5 * a);
            (nudged.invert(settings).solution.model[j] - inverted.solution.model[j]) / 1e-5
        };
        let (result, expected) =
            (inverted.resolution(""), (0..49).map(own_share).collect::<Vec<_>>());
        let error = rms(field(&result.fields, "resolution"), &expected);
        assert!(result.methods == ["stochastic"] && error < bound, "{settings}: {error}");
        assert!(says(
            &inverted.resolution("methods = ['exact']").notes,
            true,
            "converged least-squares"
        ));
    }
}

#[test]
fn recovery_tests_go_through_the_filter_of_art() {
    let mut survey = Survey::random(8, 30, 12);
    let inverted = survey.invert(ART);
    let result = inverted.resolution("methods = ['checkerboard', 'spike']\nspike_spacing = 4");
    assert_eq!(result.recoveries[1].input.iter().filter(|&&ds| ds != 0.0).count(), 4);
    assert_close(&result.recoveries[0].input[2..6], &[-0.01, -0.01, 0.01, 0.01], 1e-12);
    for recovery in &result.recoveries {
        survey.observations.times = (&survey.a * DVector::from(recovery.input.clone())).data.into();
        assert_close(&recovery.output, &survey.invert(ART).solution.model, 1e-9);
    }
    let noisy = inverted.resolution("methods = ['checkerboard']\nnoise = true");
    // ART is linear, so noise moves any model about as far as it moves the real one.
    let clean = survey.with_noise(0, 0.0).invert(ART).solution;
    let moved = rms(&noisy.recoveries[0].output, &result.recoveries[0].output);
    assert!((0.5..2.0).contains(&(moved / rms(&clean.model, &inverted.solution.model))));
    assert!(result.rule.contains("checkerboard") && result.resolved[27]);
}

#[test]
fn a_perfect_recovery_scores_1_and_none_scores_0() {
    let settings = "methods = ['checkerboard']\nchecker_size = 2";
    for (lambda, score) in [(1e-3, 1.0), (1e9, 0.0)] {
        let result = Survey::symmetric()
            .invert(&format!("lambda = {lambda}\ntolerance = 1e-12"))
            .resolution(settings);
        assert!(rms(field(&result.fields, "checkerboard_score"), &[score; 36]) < 1e-5);
        assert_eq!(result.resolved, [score == 1.0; 36]);
    }
}

#[test]
fn berrymans_matrices_are_those_of_the_pseudo_inverse() {
    let mut one_way = Survey::symmetric();
    one_way.observations.roles[36..].fill(Role::HeldOut);
    for survey in [Survey::symmetric(), one_way, Survey::random(6, 6, 5)] {
        let (b, inverted) = (survey.b(), survey.invert(SMOOTH));
        let inverse = b.clone().pseudo_inverse(1e-6).unwrap();
        assert!((&b * &inverse * &b - &b).amax() < 1e-7, "the twin itself is sound");
        let (model, cell) = (&inverse * &b, survey.grid().locate(POINT).unwrap());
        for basis in ["lanczos", "lsqr"] {
            let result = inverted.resolution(&format!("methods = ['lanczos']\nbasis = '{basis}'"));
            assert_close(field(&result.fields, "truncated_resolution"), &model.diagonal(), 1e-6);
            assert_close(&kernel(&result, "lanczos_kernel").values, model.row(cell), 1e-6);
            assert_close(&result.pick_columns[0].1, &(&b * &inverse).diagonal(), 1e-6);
            assert!(says(&result.notes, false, "pseudo-inverse"));
        }
        let undamped =
            survey.invert("lambda = 0\ntolerance = 1e-12").resolution("methods = ['exact']");
        assert_close(field(&undamped.fields, "resolution"), &model.diagonal(), 1e-3);
    }
}

#[test]
fn a_truncated_basis_resolves_as_many_parameters_as_it_has_vectors() {
    let survey = Survey::random(6, 20, 8);
    let inverted = survey.invert(SMOOTH);
    let short = inverted.resolution("methods = ['lanczos']\nsteps = 9");
    assert_close(&[field(&short.fields, "truncated_resolution").iter().sum()], &[9.0], 1e-9);
    let eigen = survey.b().tr_mul(&survey.b()).symmetric_eigen();
    let is_leading = |k: &usize| {
        eigen.eigenvalues.iter().filter(|&&other| other > eigen.eigenvalues[*k]).count() < 5
    };
    let leading: DVector<f64> =
        (0..36).filter(is_leading).map(|k| eigen.eigenvectors.column(k).map(|v| v * v)).sum();
    let full = inverted.resolution("methods = ['lanczos']\nvectors = 5");
    assert_close(field(&full.fields, "svd_resolution"), &leading, 1e-6);
}

#[test]
fn backus_gilbert_kernels_integrate_to_1_and_equal_the_lagrange_solution() {
    let survey = Survey::random(6, 14, 7);
    let (b, grid, inverted) = (survey.b(), survey.grid(), survey.invert(SMOOTH));
    let f =
        DMatrix::from_diagonal(&DVector::from_fn(36, |cell, _| spread_factor(grid, cell, POINT)));
    let (spread, c, rows) = (&b * f * b.transpose(), b.column_sum(), b.nrows());
    let w0_squared = c.dot(&(&spread * &c)) / c.norm_squared();
    for trade_off in [0.01, 0.3] {
        let m = &spread + DMatrix::identity(rows, rows) * (w0_squared * trade_off * trade_off);
        let best = constrained(m, DVector::zeros(rows), c.clone());
        let result =
            inverted.resolution(&format!("methods = ['backus-gilbert']\ntrade_off = {trade_off}"));
        let kernel = kernel(&result, "backus_gilbert_kernel");
        assert_close(&[kernel.values.iter().sum()], &[1.0], 1e-12);
        assert_close(&kernel.values, &b.tr_mul(&best), 1e-6);
        assert_close(&[kernel.width.unwrap()], &[best.dot(&(&spread * &best))], 1e-6);
        assert_close(&[kernel.deviation.unwrap()], &[best.norm()], 1e-6);
        assert_close(&[kernel.average.unwrap()], &[best.dot(&survey.d())], 1e-5);
        assert!(kernel.trade_off.is_sorted_by(|a, b| a[0] > b[0] && a[1] < b[1]));
    }
}

#[test]
fn sola_equals_the_lagrange_solution_whatever_the_prior() {
    let survey = Survey::random(6, 14, 7);
    let (b, grid) = (survey.b(), survey.grid());
    let covered = |cell: &usize| b.column(*cell).norm() > 0.0;
    let density = DMatrix::from_diagonal(&DVector::from_fn(36, |cell, _| 1.0 / grid.volume(cell)));
    let gains =
        (0..36).filter(covered).map(|cell| b.column(cell).norm_squared() / grid.volume(cell));
    let eta_squared = 0.09 * model::statistics::median(gains).unwrap();
    let m = &b * &density * b.transpose() + DMatrix::identity(b.nrows(), b.nrows()) * eta_squared;
    let best = |point| {
        let inside = |cell| covered(&cell) && model::distance(grid.centre(cell), point) <= 1.8;
        let target = DVector::from_fn(36, |cell, _| f64::from(inside(cell)) * grid.volume(cell));
        constrained(m.clone(), &b * &density * &target / target.sum(), b.column_sum())
    };
    for prior in ["", "prior = 'coverage'"] {
        let result = survey
            .invert(&format!("{SMOOTH}{prior}"))
            .resolution("methods = ['sola']\nsola_radius = 1.8");
        assert_close(&kernel(&result, "sola_kernel").values, &b.tr_mul(&best(POINT)), 1e-8);
        let (averages, errors) =
            (field(&result.fields, "sola_ds"), field(&result.fields, "sola_error"));
        for cell in (0..36).filter(covered) {
            let best = best(grid.centre(cell));
            assert_close(
                &[averages[cell], errors[cell]],
                &[best.dot(&survey.d()), best.norm()],
                1e-8,
            );
        }
        assert!((0..36).all(|cell| averages[cell].is_nan() != covered(&cell)));
    }
}

#[test]
fn unbiased_averages_pay_for_free_hypocentres_and_hardly_feel_their_origin_times() {
    let (survey, methods) =
        (Survey::random(5, 20, 10), "methods = ['sola', 'backus-gilbert']\ntrade_off = 0.1");
    let fixed = survey.invert(SMOOTH).resolution(methods);
    let mut joint = survey.joint();
    let free = joint.invert(&format!("{SMOOTH}{JOINT}")).resolution(methods);
    joint.observations.times[..10].iter_mut().for_each(|time| *time += 0.1);
    let late = joint.invert(&format!("{SMOOTH}{JOINT}")).resolution(methods);
    for k in 0..2 {
        let [fixed, free, late] = [&fixed, &free, &late].map(|result| &result.kernels[k]);
        assert_close(&[free.values.iter().sum()], &[1.0], 1e-9);
        assert!(free.deviation > fixed.deviation);
        assert!(
            (late.average.unwrap() - free.average.unwrap()).abs() < 0.1 * free.deviation.unwrap()
        );
    }
}

#[test]
fn air_is_empty_and_zero_data_give_no_nan_below_it() {
    let mut survey = Survey::random(6, 20, 8);
    survey.space.air = (0..36).map(|cell| cell < 6).collect();
    survey.a.columns_mut(0, 6).fill(0.0);
    survey.observations.times.fill(0.0);
    let all =
        "methods = ['exact', 'stochastic', 'spike', 'checkerboard', 'lanczos', 'backus-gilbert']";
    for settings in [SMOOTH, ART] {
        let inverted = survey.invert(settings);
        let result = inverted.resolution(all);
        for field in &result.fields {
            // Without smoothing, a cell that no ray meets has no kernel, and so no spread.
            let is_alone = |cell| settings == ART && survey.a.column(cell).norm() == 0.0;
            let is_empty = |cell| cell < 6 || field.name == "spread" && is_alone(cell);
            assert!(
                (0..36).all(|cell| field.values[cell].is_nan() == is_empty(cell)),
                "{}",
                field.name
            );
        }
        assert!(
            result.kernels.iter().flat_map(|kernel| &kernel.values).all(|share| share.is_finite())
        );
        assert!(inverted.refusal("points = [[0.5, 0.5]]").ends_with("lies above the ground"));
    }
}

#[test]
fn what_cannot_be_honoured_is_refused_by_its_key() {
    let mut survey = Survey::symmetric();
    let inverted = survey.invert(SMOOTH);
    for (settings, message) in [
        (
            "points = [[7, 1]]",
            "points: [7.0, 1.0] lies outside the grid, which has x from 0 to 6, y from 0 to 6",
        ),
        (
            "points = [[1]]",
            "points: each must be three finite numbers, [x, y, z], or two on a 2-D grid",
        ),
        ("probes = 7", "probes: must be an even number from 2 to 1048576"),
        ("methods = ['sola', 'sola']", "methods: names a method twice"),
        ("trade_off = nan", "trade_off: must be a number above 0, not NaN"),
        (
            "methods = ['checkerboard']\nchecker_size = 0.2",
            "checker_size: is smaller than the cells",
        ),
    ] {
        assert_eq!(inverted.refusal(settings), format!("resolution.{message}"));
    }
    assert!(says(&inverted.resolution("steps = 3").notes, true, "resolution.steps has no effect"));
    survey.space.grid = None;
    let bare = survey.invert("lambda = 1");
    assert!(
        bare.refusal("methods = ['spike']")
            .ends_with("spike needs a grid, and a bare matrix has none")
    );
    let result = bare.try_resolution("methods = ['exact', 'stochastic', 'lanczos']").unwrap();
    assert_eq!(result.resolved, [true; 36]);
}

#[test]
fn resolved_settings_come_back_from_toml() {
    let resolved = Settings::default().resolved(Survey::symmetric().invert(ART).task());
    assert_eq!(resolved.probes, Some(128));
    assert_eq!(toml::from_str::<Settings>(&toml::to_string(&resolved).unwrap()).unwrap(), resolved);
}
