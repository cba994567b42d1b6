//! Differential times, and the solver that eliminates the hypocentres, against dense algebra.

use std::sync::Arc;

use artifact::{Differences, Role, Scales, Stored, Times};
use model::{Grid, distance};
use nalgebra::{DMatrix, DVector};
use prior::{Domain, Sources};

use super::survey::{SLOWNESS, Survey};
use super::*;
use crate::{Case, MaternState};
use datasets::differenced;

/// Each event is tied to the next three. Returns the problem, its settings, and `W D A` and `W t` in full.
fn tied(events: usize, text: &str) -> (Problem, Settings, DMatrix<f64>, DVector<f64>) {
    const STATIONS: usize = 6;
    let edges = vec![0.0, 2.0, 4.0, 6.0];
    let mut survey =
        Survey::scattered(Grid::new([(); 3].map(|()| edges.clone())).unwrap(), events, STATIONS, 2);
    survey.free_events_and_stations();
    survey.observations.sigmas.fill(0.05);
    survey.observe();
    survey.observations.roles[4] = Role::Rejected;
    let (rays, picks) = (survey.problem(), survey.rows.len());
    let of_ray = |ray: usize| (1..4).map(move |ahead| [ray, ray + ahead * STATIONS]);
    let pairs = Vec::from_iter((0..picks).flat_map(of_ray).filter(|pair| pair[1] < picks));
    for (row, &[first, second]) in pairs.iter().enumerate() {
        let less = survey.rows[second].iter().map(|&(j, a)| (j, -a));
        survey.rows.push(survey.rows[first].iter().copied().chain(less).collect());
        let time = 0.01 * survey.normal();
        survey.observations.times.push(time);
        survey.observations.sigmas.push([0.001, 0.003][row % 2]);
        survey.observations.roles.push(if row % 7 == 0 { Role::HeldOut } else { Role::Used });
    }
    let pairs = pairs.iter().map(|pair| pair.map(|ray| ray as u32)).collect();
    let differences = Stored::by_content(Differences { rays: pairs, ..Differences::default() });
    let problem = Problem {
        matrix: differenced(&rays.matrix, &differences),
        observations: Stored::by_content(survey.observations.clone()),
        times: Stored::by_content(Times { times: vec![0.0; survey.rows.len()] }),
        ..rays
    };
    let width = distance([0.0; 3], [6.0; 3]);
    let domain =
        Domain::new(&survey.space, None, &survey.geometry.events, Sources::Local(SLOWNESS), width);
    let scales = Scales {
        amplitude: 0.05,
        horizontal: 3.0,
        vertical: 2.0,
        profile: 0.05,
        vp_vs: 0.02,
        stations: 0.03,
        hypocentres: 0.5,
        ..Scales::default()
    };
    let settings =
        settings(&format!("prior = 'matern'; hypocentres = true; tolerance = 1e-12; {text}"));
    let problem =
        Problem { matern: Some(MaternState::new(Arc::new(domain.unwrap()), scales)), ..problem };
    let (b, t) = survey.dense();
    (problem, settings, b, t)
}

#[test]
fn the_operator_has_the_rows_of_its_differences() {
    let (problem, _, b, _) = tied(7, "");
    let (a, observations) = (&problem.matrix.a, &problem.observations);
    let x = Vec::from_iter((0..a.columns()).map(|j| (j as f64).sin()));
    let weigh = |y: &mut [f64]| {
        (0..y.len()).for_each(|row| {
            y[row] *= f64::from(observations.roles[row] == Role::Used) / observations.sigmas[row]
        })
    };
    let (mut y, mut visited, mut z) = (vec![0.0; a.rows()], vec![0.0; a.rows()], x.clone());
    a.product(1, &x, &mut y);
    a.visit_rows(&mut (0..a.rows()), &mut |row, columns, values| {
        visited[row] = columns.iter().zip(values).map(|(&j, a)| a * x[j as usize]).sum();
    });
    assert_close(&visited, &y, 1e-12, "rows");
    weigh(&mut y);
    let expected = &b * DVector::from_vec(x);
    assert_close(&y, expected.as_slice(), 1e-6, "product");
    weigh(&mut y);
    a.adjoint(1, &y, &mut z);
    assert_close(&z, (b.transpose() * expected).as_slice(), 1e-6, "adjoint");
}

#[test]
fn elimination_finds_the_dense_minimiser() {
    // The last cluster is too large for one factor, and is cut.
    for (events, text, lambda) in
        [(12, "", 1.0), (12, "lambda = 3", 3.0), (12, "velocities = false", 1.0), (90, "", 1.0)]
    {
        let (problem, settings, b, t) = tied(events, text);
        let inversion = Inversion::new(&problem, &settings).unwrap().preconditioned(&Silent);
        let chosen = inversion.system().preconditioner(&inversion.matrix(), &[lambda], true);
        assert!(matches!(chosen, crate::Preconditioner::Elimination(_)));
        assert_eq!(inversion.kept.sketch.get().is_some(), !settings.holds_velocities());
        let (size, cells) = (b.ncols(), problem.space().cells);
        let times_prior =
            |x: &DVector<f64>| DVector::from_vec(inversion.prior.colour(x.as_slice()));
        let solution = inversion.solution(&Silent).unwrap().0;
        // The objective is a convex quadratic, so its gradient vanishes at the minimiser and nowhere else.
        let x = DVector::from_vec(inversion.prior.whiten(&solution.model));
        let residuals = &t - &b * times_prior(&x);
        let mut pull = vec![0.0; size];
        inversion.prior.root().unwrap().adjoint(1, b.tr_mul(&residuals).as_slice(), &mut pull);
        let held =
            Vec::from_iter((0..size).map(|j| x[j] * if j < cells { lambda * lambda } else { 1.0 }));
        assert_close(&pull, &held, 1e-3, text);
        let chi2 = solution.history.last().unwrap().chi2;
        assert!((chi2 / residuals.norm_squared() - 1.0).abs() < 1e-6, "{chi2}");
        assert_eq!(
            solution.model[..cells].iter().all(|&ds| ds == 0.0),
            settings.holds_velocities()
        );

        // In a block, and from a start of its own, it finds the same.
        let doubled = Vec::from_iter(inversion.data().iter().map(|time| 2.0 * time));
        let cases = [Case::default(), Case { data: Some(&doubled), counts: None }, Case::default()];
        let found = Inversion::restore(&problem, &settings, &solution).unwrap().solve_many(&cases);
        let halved = Vec::from_iter(found[1].model.iter().map(|value| value / 2.0));
        assert_close(&halved, &solution.model, 1e-6, "a block");
        let start = Vec::from_iter(solution.model.iter().map(|value| 0.5 * value));
        let times = Stored::by_content(Times { times: inversion.predict(&start) });
        let later = Problem { start: Some(Stored::by_content(start)), times, ..problem.clone() };
        let again = Inversion::new(&later, &settings).unwrap().solution(&Silent).unwrap().0;
        assert_close(&again.model, &solution.model, 1e-6, "a warm start");
    }
}
