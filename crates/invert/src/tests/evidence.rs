//! How near each rule comes to the best λ, which only the truth can tell.

use artifact::Store;
use model::{Grid, Point};
use rand::Rng;

use super::survey::{Survey, all_pairs, all_sides, square_grid};
use super::*;

const SURVEYS: [&str; 6] = ["local", "sparse", "crosshole", "distant", "all sides", "3-D"];

fn survey(kind: &str, seed: u64) -> Survey {
    let line = |count: u32, at: fn(f64) -> Point| -> Vec<Point> {
        (0..count).map(|i| at((f64::from(i) + 0.5) * 20.0 / f64::from(count))).collect()
    };
    let ends = match kind {
        "local" => return Survey::scattered(square_grid(20), 70, 14, seed),
        "sparse" => return Survey::scattered(square_grid(20), 30, 10, seed),
        "3-D" => {
            let edges: Vec<f64> = (0..=10).map(|i| f64::from(2 * i)).collect();
            let grid = Grid::new([edges.clone(), edges, vec![0.0, 1.0, 3.0, 6.0, 10.0]]).unwrap();
            return Survey::scattered(grid, 60, 15, seed);
        }
        "crosshole" => all_pairs(&line(24, |y| [0.0, y, 0.0]), &line(24, |y| [20.0, y, 0.0])),
        "distant" => {
            let fan = |[x, ..]: Point| {
                (-10..10).map(move |k| [[x + 1.3 * f64::from(k), 20.0, 0.0], [x, 0.0, 0.0]])
            };
            line(20, |x| [x, 0.0, 0.0]).into_iter().flat_map(fan).collect()
        }
        _ => all_sides(20.0, 14),
    };
    Survey::new(square_grid(20), &ends, seed)
}

/// Blocks, smooth bodies, a rough random field or checkers.
fn paint(survey: &mut Survey, phantom: u64) {
    let mut draw = |_| [0; 5].map(|_| survey.random.random::<f64>());
    let draws: Vec<[f64; 5]> = (0..60).map(&mut draw).collect();
    let body = |[x, y, z]: Point, d: &[f64; 5], shape: fn([f64; 3]) -> f64| {
        let offsets = [x - 3.0 - 14.0 * d[0], y - 3.0 - 14.0 * d[1], 0.5 * z - 2.0 * d[2]];
        (d[4] - 0.5).signum() * shape(offsets.map(|offset| offset.abs() / (2.0 + 1.5 * d[3])))
    };
    let wave = |[x, y, z]: Point, d: &[f64; 5]| {
        let (number, (sin, cos)) = (0.15 * 15.0_f64.powf(d[0]), (7.0 * d[1]).sin_cos());
        0.1 * (number * (x * cos + y * sin + z * d[2]) + 7.0 * d[3]).sin() / number.sqrt()
    };
    survey.paint(|at| {
        0.01 * match phantom {
            0 => draws[..3]
                .iter()
                .map(|d| body(at, d, |o| f64::from(o.iter().all(|&o| o < 1.0))))
                .sum(),
            1 => draws[..4]
                .iter()
                .map(|d| body(at, d, |o| (-0.5 * solvers::dot(&o, &o)).exp()))
                .sum(),
            2 => draws.iter().map(|d| wave(at, d)).sum(),
            _ => ((0.52 * at[0]).sin() * (0.52 * at[1]).sin()).signum(),
        }
    });
}

/// Problem `index`: each run of 216 has every survey, phantom, noise level and regulariser once.
fn problem(index: u64) -> (Survey, &'static str) {
    let mut survey = survey(SURVEYS[index as usize % 6], index);
    paint(&mut survey, index / 6 % 4);
    let (a, b) = (index / 24 % 3, index / 72 % 3);
    survey.observe_with_noise([0.05, 0.2, 0.8][((index + index / 6 + a) % 3) as usize]);
    (
        survey,
        ["damping = 0.2", "smoothing = 0", "damping = 0"]
            [((index / 2 + index / 12 + b) % 3) as usize],
    )
}

/// For each rule, the model's error over the least error of any λ, sorted.
fn ratios(problems: impl Iterator<Item = (Survey, String)>, rules: &[&str]) -> Vec<Vec<f64>> {
    let (folder, mut ratios) = (tempfile::tempdir().unwrap(), vec![Vec::new(); rules.len()]);
    for (survey, text) in problems {
        let (problem, text) = (survey.problem(), format!("{text}; tolerance = 1e-6"));
        let error = |model: &Vec<f64>| relative_error(&model[..survey.truth.len()], &survey.truth);
        let chosen = |rule| solve(&problem, &format!("{text}; lambda = '{rule}'"));
        let solutions: Vec<Solution> = rules.iter().map(chosen).collect();
        let errors: Vec<f64> = solutions.iter().map(|solution| error(&solution.model)).collect();
        // The best λ is sought in steps of a quarter octave, and among the rules' own choices.
        let [from, to] = [1.0 / 16.0, 64.0].map(|factor| factor * solutions[0].lambda);
        let range = format!("from = {from}\nto = {to}\ncount = 41\nvalidation = 'none'");
        let (store, range) = (Store::new(folder.path()), toml::from_str(&range).unwrap());
        let sweep = crate::sweep(&store, &problem, &settings(&text), &range, &Silent);
        let best =
            sweep.unwrap().models.iter().map(error).chain(errors.clone()).fold(f64::MAX, f64::min);
        ratios.iter_mut().zip(errors).for_each(|(ratios, error)| ratios.push(error / best));
    }
    for (rule, ratios) in rules.iter().zip(&mut ratios) {
        ratios.sort_by(f64::total_cmp);
        let [median, most, worst] =
            [0.5, 0.95, 1.0].map(|q| ratios[(q * (ratios.len() - 1) as f64).ceil() as usize]);
        let above = ratios.iter().filter(|&&ratio| ratio > 1.3).count();
        println!(
            "{rule:16} median {median:.3}, 95 % {most:.3}, worst {worst:.3}, {above} of {} above 1.3",
            ratios.len()
        );
    }
    ratios
}

fn problems(count: u64) -> impl Iterator<Item = (Survey, String)> {
    (0..count).map(problem).map(|(survey, text)| (survey, text.into()))
}

#[test]
fn auto_comes_near_the_best_lambda() {
    let ratios = ratios(problems(24), &["auto"]).remove(0);
    assert!(ratios[12] <= 1.1 && ratios[23] <= 1.3, "{ratios:?}");
}

#[test]
#[ignore = "takes minutes; prints the tables of docs/validation.md"]
fn rules_side_by_side() {
    let rules = ["auto", "gcv", "cross-validation", "discrepancy", "l-curve", "hoerl"];
    assert!(ratios(problems(216), &rules)[0][108] <= 1.1);
}

#[test]
#[ignore = "takes minutes; prints the tables of docs/validation.md"]
fn auto_with_outliers_and_with_free_hypocentres() {
    for norm in ["cauchy-steiner", "huber", "l1"] {
        let spoilt = problems(24).map(|(mut survey, text)| {
            for row in (0..survey.rows.len()).step_by(11) {
                survey.observations.times[row] +=
                    20.0 * survey.observations.sigmas[row] * survey.normal();
            }
            (survey, format!("{text}; robust = '{norm}'"))
        });
        print!("{norm:16}");
        assert!(ratios(spoilt, &["auto"])[0][12] <= 1.1);
    }
    let displaced = problems(72).filter(|(survey, _)| survey.geometry.stations.len() < 16);
    let displaced = displaced.map(|(mut survey, text)| {
        survey.free_events_and_stations();
        let (cells, sigma) = (survey.truth.len(), survey.observations.sigmas[0]);
        let shifts: Vec<f64> =
            (cells..survey.space.columns()).map(|_| 5.0 * sigma * survey.normal()).collect();
        survey.truth.extend(shifts);
        survey.observe();
        survey.truth.truncate(cells);
        (survey, text)
    });
    print!("{:16}", "hypocentres");
    assert!(ratios(displaced, &["auto"])[0][18] <= 1.1);
}
