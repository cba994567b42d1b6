//! A linear problem under a Matérn prior, beside the dense formulas of a Gaussian process.

use std::f64::consts::TAU;
use std::sync::Arc;

use artifact::{Posterior, Role, Scales};
use invert::Belief;
use model::Silent;
use nalgebra::{DMatrix, DVector};
use prior::{Domain, Hyperprior, Matern, Prior};

use super::JOINT;
use crate::fixture::{Inverted, SLOWNESS, Survey, assert_close};

const SCALES: Scales = Scales {
    change: None,
    amplitude: 0.02,
    horizontal: 3.0,
    vertical: 1.0,
    profile: 0.01,
    vp_vs: 0.01,
    stations: 0.004,
    hypocentres: 0.05,
};

struct Case {
    survey: Survey,
    domain: Arc<Domain>,
}

impl Case {
    fn new() -> Self {
        let survey = Survey::random(7, 12, 10).joint();
        let domain = Domain::new(
            &survey.layout,
            None,
            &survey.geometry.events,
            prior::Sources::Local(SLOWNESS),
            1.0,
        );
        Self { survey, domain: Arc::new(domain.unwrap()) }
    }

    fn invert(&self, scales: Scales) -> Inverted {
        let settings =
            format!("{JOINT}prior = 'matern'\nlambda = 1\ntolerance = 1e-13\niterations = 3000");
        let mut settings: invert::Settings = toml::from_str(&settings).unwrap();
        settings.belief =
            Some(Belief { domain: self.domain.clone(), scales, sketch: Default::default() });
        self.survey.invert_with(settings)
    }

    /// `P`, whose covariance the crate `prior` tests.
    fn root(&self, scales: Scales) -> DMatrix<f64> {
        let Survey { layout, a, .. } = &self.survey;
        let prior = Matern::new(self.domain.clone(), &scales, &vec![SLOWNESS; layout.cells]);
        let units = DMatrix::<f64>::identity(a.ncols(), a.ncols());
        let columns = units.as_slice().chunks(a.ncols()).flat_map(|unit| prior.colour(unit));
        DMatrix::from_vec(a.ncols(), a.ncols(), columns.collect())
    }

    /// `C Aᵀ K⁻¹ t`, the diagonal of `C - C Aᵀ K⁻¹ A C` and `ln N(t; 0, K)`, for `K = A C Aᵀ + Σ`.
    fn dense(&self, scales: Scales) -> (DVector<f64>, DVector<f64>, f64) {
        let (observations, root) = (&self.survey.observations, self.root(scales));
        let rows: Vec<usize> = observations.rows_with(Role::Used).collect();
        let [t, sigmas] = [&observations.times, &observations.sigmas]
            .map(|values| DVector::from_column_slice(values).select_rows(&rows));
        let (a, c) = (self.survey.a.select_rows(&rows), &root * root.transpose());
        let noise = DMatrix::from_diagonal(&sigmas.map(|sigma| sigma * sigma));
        let k = (&a * &c * a.transpose() + noise).cholesky().unwrap();
        let evidence = t.dot(&k.solve(&t)) + k.ln_determinant() + rows.len() as f64 * TAU.ln();
        let gain = k.solve(&(&a * &c)).transpose();
        (&gain * t, (&c - gain * a * &c).diagonal(), -0.5 * evidence)
    }
}

fn posterior(inverted: &Inverted, samples: Option<usize>) -> Posterior {
    let Inverted { store, problem, settings, solution, .. } = inverted;
    let of = |subject: &appraisal::SolvedInversion| subject.posterior(samples);
    Posterior::clone(&appraisal::appraise(store, problem, settings, solution, &Silent, of).unwrap())
}

#[test]
fn the_model_the_posterior_and_the_marginal_likelihood_equal_the_dense_formulas() {
    let case = Case::new();
    let (inverted, (model, variances, evidence)) = (case.invert(SCALES), case.dense(SCALES));
    let found = posterior(&inverted, None);
    // The matrix is stored in f32.
    assert_close(&inverted.solution.model, &model, 1e-5);
    assert!(found.variances.iter().zip(&variances).all(|(a, b)| (a / b - 1.0).abs() < 1e-5));
    assert!((found.log_evidence.unwrap() - evidence).abs() < 1e-4);

    // A variance from n draws is off by √(2 / n) at most, as a rule.
    let drawn = posterior(&inverted, Some(800)).variances;
    let ratios: Vec<f64> = drawn.iter().zip(&variances).map(|(a, b)| a / b).collect();
    assert!(crate::fixture::rms(&ratios, &vec![1.0; ratios.len()]) < 1.3 * 0.05);
}

#[test]
fn the_scales_settle_where_the_dense_marginal_likelihood_times_their_prior_is_greatest() {
    let case = Case::new();
    let given = "stations = 0.004\nlengths = { horizontal = 3, vertical = 1 }";
    let usual = Scales { amplitude: 0.1, ..SCALES };
    let hyperprior = Hyperprior::new(
        &usual,
        prior::Trust { field: 1.0, stations: 1.0, hypocentres: 0.0 },
        &toml::from_str(given).unwrap(),
        10,
    );
    let mut scales = hyperprior.centre();
    for _ in 0..60 {
        let b = case.survey.b() * case.root(scales);
        let gram = b.tr_mul(&b);
        let h = (&gram + DMatrix::identity(b.ncols(), b.ncols())).cholesky().unwrap();
        let (x, resolution) = (h.solve(&b.tr_mul(&case.survey.d())), h.solve(&gram).diagonal());
        scales = hyperprior.step(&case.domain, &scales, x.as_slice(), resolution.as_slice()).0;
    }
    let [below, at, above] = [0.99, 1.0, 1.01].map(|factor| {
        let amplitude = factor * scales.amplitude;
        case.dense(Scales { amplitude, ..scales }).2 - 0.5 * ((amplitude / 0.1).ln() / 0.7).powi(2)
    });
    assert!(at > below && at > above && scales.amplitude < 0.03, "{scales:?}");
}
