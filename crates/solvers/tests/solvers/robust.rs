use std::f64::consts::PI;

use lithoray_solvers::*;

#[test]
fn steiners_scale_of_a_cauchy_distribution_is_its_half_width() {
    let quantile = |i: i32| 2.5 * (PI * ((f64::from(i) + 0.5) / 4000.0 - 0.5)).tan();
    let mut norm = Reweighting::new(Norm::CauchySteiner);
    norm.fit_among(RowPartition::default(), &(0..4000).map(quantile).collect::<Vec<_>>());
    assert!((norm.scale() - 2.5).abs() < 1e-3, "{}", norm.scale());
    assert!((norm.weight(-5.0) - 0.2).abs() < 1e-3);
}

#[test]
fn the_scale_does_not_follow_vanishing_residuals_to_zero() {
    for kind in [Norm::CauchySteiner, Norm::Huber, Norm::L1] {
        let mut norm = Reweighting::new(kind);
        norm.fit_among(RowPartition::default(), &[0.0; 5]);
        assert_eq!(norm.weight(0.0), 1.0);
        norm.fit_among(RowPartition::default(), &[0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 3.0]);
        assert!(norm.scale() > 0.0 && norm.weight(3.0) > 0.0 && norm.weight(3.0) < 1e-3);
        assert_eq!(norm.weight(0.0), kind.peak());
    }
}

#[test]
fn steiners_scale_does_not_close_in_on_a_minority_that_is_fitted_exactly() {
    let residuals: Vec<f64> = (0..100).map(|i| if i < 40 { 1e-4 } else { 1.0 }).collect();
    let mut norm = Reweighting::new(Norm::CauchySteiner);
    (0..3).for_each(|_| norm.fit_among(RowPartition::default(), &residuals));
    assert!(norm.weight(1.0) > 0.3, "{}", norm.scale());
}
