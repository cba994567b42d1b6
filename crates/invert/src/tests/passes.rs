//! The loop, on problems whose answers are known without tracing a ray.

use anyhow::Result;
use artifact::{DataSetInfo, Geometry, Matrix, Paths, Rays, Recipe, Role, Store, Stored};
use artifact::{SurveySizes, Times, Velocity};
use datasets::Data;
use model::{Grid, Phase, VelocityModel};

use super::survey::{SLOWNESS, Survey, minimiser, square_grid};
use super::*;
use crate::{InversionTask, Posterior, Retracer, Traced, TracedSurvey, invert};

/// Three times `(p², p q, q³)` of two cells, whose slownesses are `p` and `q` times the reference.
struct Powers(Survey);

impl Powers {
    fn observing(truth: [f64; 2]) -> Self {
        let grid = Grid::new([vec![0.0, 1.0, 2.0], vec![0.0, 1.0], vec![]]).unwrap();
        let ends = [0.1, 0.5, 0.9].map(|y| [[0.0, y, 0.0], [2.0, y, 0.0]]);
        let mut survey = Survey::new(grid, &ends, 1);
        survey.observations.times = Self::times(truth).times;
        Self(survey)
    }

    fn times([p, q]: [f64; 2]) -> Times {
        Times { times: vec![p * p, p * q, q.powi(3)] }
    }

    fn factors(velocity: &Velocity) -> [f64; 2] {
        [0.5, 1.5].map(|x| velocity.models[0].slowness_at([x, 0.5, 0.0]) / SLOWNESS)
    }

    fn invert(&self, text: &str) -> Posterior {
        let first = self.first_rays().unwrap();
        let matrix = self.jacobian(&first).unwrap();
        run(&Problem { matrix, times: first.times, ..self.0.problem() }, self, text)
    }
}

impl Retracer for Powers {
    fn first_rays(&self) -> Result<Traced> {
        self.retrace(Stored::by_content(self.0.geometry.clone()), reference())
    }

    fn retrace(&self, geometry: Stored<Geometry>, velocity: Stored<Velocity>) -> Result<Traced> {
        let times = Stored::by_content(Self::times(Self::factors(&velocity)));
        let rays = Stored::by_content(Rays { paths: Paths::Straight, notes: Vec::new() });
        Ok(Traced { geometry, velocity, rays, times })
    }

    fn jacobian(&self, rays: &Traced) -> Result<Stored<Matrix>> {
        let [p, q] = Self::factors(&rays.velocity);
        let rows = [[2.0 * p, 0.0], [q, p], [0.0, 3.0 * q * q]];
        let rows =
            rows.map(|row| row.map(|slope| slope / SLOWNESS).into_iter().enumerate().collect());
        Ok(Survey { rows: rows.into(), ..self.0.clone() }.problem().matrix)
    }

    fn bends(&self) -> bool {
        true
    }

    fn is_exact(&self) -> bool {
        true
    }

    fn add_to(&self, recipe: Recipe) -> Recipe {
        recipe
    }
}

fn reference() -> Stored<Velocity> {
    let models = vec![VelocityModel::uniform(1.0 / SLOWNESS)];
    Stored::by_content(Velocity { frame: Default::default(), phases: vec![Phase::P], models })
}

fn run(problem: &Problem, tracer: &dyn Retracer, text: &str) -> Posterior {
    let (folder, geometry) = (tempfile::tempdir().unwrap(), problem.geometry.as_ref().unwrap());
    let sizes = SurveySizes {
        length: 5.0,
        time: 1.0,
        sigma: 0.01,
        depth: 1.0,
        scatter: 0.01,
        intercept: 0.0,
    };
    let (velocity, prior) = (&reference(), Default::default());
    let task = InversionTask {
        store: &Store::new(folder.path()),
        progress: &Silent,
        settings: &settings(text).resolved(problem.space()),
        problem,
        data: &Data::of_picks(Some(geometry.clone()), problem.observations.clone()),
        survey: Some(TracedSurvey { tracer, geometry, velocity, sizes, kind: None, prior }),
    };
    invert(task).unwrap()
}

#[test]
fn exact_data_give_their_model_with_either_transform_and_every_pass_descends() {
    for prior in ["none", "relative"] {
        let text = format!("prior = '{prior}'; lambda = 1e-6; passes = 30; tolerance = 1e-14");
        let Posterior { solution, passes, .. } = Powers::observing([1.8, 1.6]).invert(&text);
        assert_close(&solution.model, &[0.8 * SLOWNESS, 0.6 * SLOWNESS], 1e-6, prior);
        assert!(passes.history.windows(2).all(|two| two[1].objective < two[0].objective));
        assert!(passes.notes[0].text.contains("stopped falling"), "{:?}", passes.notes);
    }
}

#[test]
fn a_step_that_overshoots_is_shortened_and_the_limit_is_reported() {
    let passes =
        Powers::observing([1.0, 2.0]).invert("lambda = 0.4; smoothing = 0; passes = 2").passes;
    assert!(passes.history[1].step < 1.0, "{:?}", passes.history);
    assert!(passes.notes[0].text.starts_with("All 2 passes ran"), "{:?}", passes.notes);
}

#[test]
fn each_data_set_gets_its_own_noise_and_the_model_is_the_dense_one_for_that_noise() {
    const TRUE_SIGMAS: [f64; 2] = [0.002, 0.02];
    let mut survey = Survey::scattered(square_grid(10), 60, 20, 1);
    survey.paint(|[x, y, _]| 0.01 * (0.9 * x).sin() * (0.6 * y).cos());
    let set_of_row = Vec::from_iter((0..survey.rows.len()).map(|row| row as u16 % 2));
    survey.observations.sigmas =
        set_of_row.iter().map(|&set| TRUE_SIGMAS[usize::from(set)]).collect();
    survey.observe();
    // The reference takes a second along every ray, and both sets state an error of 0.01.
    survey.observations.sigmas.fill(0.01);
    survey.observations.set_of_row = set_of_row;
    survey.observations.sets = vec![DataSetInfo::default(); 2];
    let mut observed = survey.clone();
    observed.observations.times.iter_mut().for_each(|time| *time += 1.0);
    let times = Stored::by_content(Times { times: vec![1.0; survey.rows.len()] });
    let problem = Problem { times, ..observed.problem() };

    let found = run(
        &problem,
        &Powers(observed),
        "lambda = 100; damping = 1; smoothing = 0; tolerance = 1e-12",
    );
    survey.observations.sigmas = found.sigmas.unwrap();
    let rows = survey.observations.rows_with(Role::Used).count() / 2;
    for (sigma, truth) in survey.observations.sigmas.iter().zip(TRUE_SIGMAS) {
        // Three standard errors of a deviation, from what 100 cells leave of so many rows.
        let bound = 3.0 / (2.0 * 0.7 * (rows - 100) as f64).sqrt();
        assert!((sigma / truth - 1.0).abs() < bound, "{sigma} for {truth}");
    }
    let expected = minimiser(&survey.dense(), &survey.dense_penalty(100.0, 0.0, 0.0));
    assert_close(&found.solution.model, &expected, 1e-8, "two data sets");
}
