//! A linear problem under a Matérn prior, beside the dense formulas of a Gaussian process.

use std::f64::consts::TAU;
use std::sync::Arc;

use artifact::{Posterior, Role, Scales};
use invert::MaternState;
use model::Silent;
use nalgebra::{DMatrix, DVector};
use prior::{Domain, Hyperprior, Matern, Prior};

use super::JOINT;
use crate::fixture::{Inverted, SLOWNESS, Survey, assert_close};

const SCALES: Scales = Scales {
    change: None,
    delays: artifact::DelayScales {
        stations_s: None,
        time_zero: 0.0,
        shots: 0.0,
        epochs: 0.0,
        paths: 0.0,
    },
    faults: Vec::new(),
    without: Vec::new(),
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
    /// The correlation of the errors of one event's picks.
    correlation: f64,
}

impl Case {
    fn new() -> Self {
        let survey = Survey::random(7, 12, 10).joint();
        let domain = Domain::new(
            &survey.space,
            None,
            &survey.geometry.events,
            prior::Sources::Local(SLOWNESS),
            1.0,
        );
        Self { survey, domain: Arc::new(domain.unwrap()), correlation: 0.0 }
    }

    fn invert(&self, scales: Scales) -> Inverted {
        let settings =
            format!("{JOINT}prior = 'matern'\nlambda = 1\ntolerance = 1e-13\niterations = 3000");
        let settings = match self.correlation {
            0.0 => settings,
            rho => format!("{settings}\ncovariance.event = {rho}"),
        };
        let matern = MaternState::new(self.domain.clone(), scales);
        self.survey.invert_with(toml::from_str(&settings).unwrap(), Some(matern))
    }

    /// `P`, whose covariance the crate `prior` tests.
    fn root(&self, scales: Scales) -> DMatrix<f64> {
        let Survey { space, a, .. } = &self.survey;
        let prior = Matern::new(self.domain.clone(), &scales, &vec![SLOWNESS; space.cells]);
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
        let event = |i: usize| self.survey.geometry.pairs[rows[i]].event;
        let noise = DMatrix::from_fn(rows.len(), rows.len(), |i, j| {
            let common = self.correlation * f64::from(event(i) == event(j));
            sigmas[i] * sigmas[j] * if i == j { 1.0 } else { common }
        });
        let k = (&a * &c * a.transpose() + noise).cholesky().unwrap();
        let evidence = t.dot(&k.solve(&t)) + k.ln_determinant() + rows.len() as f64 * TAU.ln();
        let gain = k.solve(&(&a * &c)).transpose();
        (&gain * t, (&c - gain * a * &c).diagonal(), -0.5 * evidence)
    }
}

fn posterior(inverted: &Inverted, samples: Option<usize>) -> Posterior {
    let of = |solved: &appraisal::SolvedInversion| solved.posterior(samples);
    Posterior::clone(&inverted.task().restore(&Silent, of).unwrap())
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
fn correlated_errors_give_the_dense_model_and_posterior() {
    let case = Case { correlation: 0.6, ..Case::new() };
    let (inverted, (model, variances, _)) = (case.invert(SCALES), case.dense(SCALES));
    assert_close(&inverted.solution.model, &model, 1e-5);
    let ratios = |samples| {
        let found = posterior(&inverted, samples).variances;
        Vec::from_iter(found.iter().zip(&variances).map(|(a, b)| a / b))
    };
    assert!(ratios(None).iter().all(|ratio| (ratio - 1.0).abs() < 1e-5));
    assert!(crate::fixture::rms(&ratios(Some(800)), &vec![1.0; variances.len()]) < 1.3 * 0.05);
}

#[test]
fn the_scales_settle_where_the_dense_marginal_likelihood_times_their_prior_is_greatest() {
    let case = Case::new();
    let given = "stations = 0.004\nprofile = 1\nhypocentres = 0.05\nlengths = { horizontal = 3, vertical = 1 }";
    let sizes = artifact::SurveySizes { length: 1.0, time: 1.0, depth: 1.0, ..Default::default() };
    let usual = prior::Usual { sizes, kind: None, is_lateral: true };
    let hyperprior =
        Hyperprior::new(&usual, &toml::from_str(given).unwrap(), &case.survey.space, &[]);
    let mut scales = hyperprior.centre();
    for _ in 0..60 {
        let b = case.survey.b() * case.root(scales.clone());
        let gram = b.tr_mul(&b);
        let h = (&gram + DMatrix::identity(b.ncols(), b.ncols())).cholesky().unwrap();
        let (x, resolution) = (h.solve(&b.tr_mul(&case.survey.d())), h.solve(&gram).diagonal());
        // One probe of ones, whose image is the exact diagonal.
        let (signs, images) = (&[vec![1.0; x.len()]], &[resolution.as_slice().into()]);
        let probed = prior::Probed { x: x.as_slice(), signs, images };
        scales = hyperprior.step(&case.domain, &scales, probed).0;
    }
    let [below, at, above] = [0.99, 1.0, 1.01].map(|factor| {
        let amplitude = factor * scales.amplitude;
        case.dense(Scales { amplitude, ..scales.clone() }).2
            - 0.5 * ((amplitude / 0.05).ln() / 0.7).powi(2)
    });
    assert!(at > below && at > above && scales.amplitude < 0.03, "{scales:?}");
}
