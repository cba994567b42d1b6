//! `lithoray auto` in rock with structure at all scales: its errors must cover the truth.

use std::f64::consts::TAU;
use std::fmt::Write;

use model::{Point, distance};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::support::{Results, Sandbox, Table, median, mirror, rms, skipped};

/// The mean Vp is `AT_GROUND + GRADIENT z`.
const AT_GROUND: f64 = 4.5;
const GRADIENT: f64 = 0.15;
/// The standard deviation of ln Vp about that mean, and its correlation length in km.
const AMPLITUDE: f64 = 0.03;
const LENGTH: f64 = 4.0;

/// Vp with a random part of correlation `exp(-r / LENGTH)`, whose spectrum is Cauchy's distribution.
fn random_rock(random: &mut ChaCha8Rng) -> impl Fn(Point) -> f64 + use<> {
    let waves = [(); 128].map(|()| {
        let [x, y, z, divisor] = [(); 4].map(|()| random.sample::<f64, _>(StandardNormal));
        ([x, y, z].map(|k| k / (divisor * LENGTH)), random.random_range(0.0..TAU))
    });
    move |[x, y, z]| {
        let terms = waves.iter().map(|([a, b, c], phase)| (a * x + b * y + c * z + phase).cos());
        let anomaly = AMPLITUDE * (2.0 / waves.len() as f64).sqrt() * terms.sum::<f64>();
        (AT_GROUND + GRADIENT * z) * anomaly.exp()
    }
}

/// The time along the circular ray of the mean gradient. By Fermat's principle, it is right to
/// first order in the anomalies.
fn time(vp: impl Fn(Point) -> f64, from: Point, to: Point) -> f64 {
    const STEPS: u32 = 60;
    let offset = (to[0] - from[0]).hypot(to[1] - from[1]);
    // The circle's centre lies at the height where the mean velocity would vanish.
    let [first, last] = [from, to].map(|end| end[2] + AT_GROUND / GRADIENT);
    let centre = (offset * offset + last * last - first * first) / (2.0 * offset);
    let (radius, start) = (centre.hypot(first), (-centre).atan2(first));
    let turn = ((offset - centre).atan2(last) - start) / f64::from(STEPS);
    let steps = (0..STEPS).map(|step| {
        let (sin, cos) = (start + (f64::from(step) + 0.5) * turn).sin_cos();
        let [x, y, _] = model::between(from, to, (centre + radius * sin) / offset);
        radius * turn / vp([x, y, radius * cos - AT_GROUND / GRADIENT])
    });
    steps.sum()
}

/// A column of model.csv at some points, linear between its nodes.
fn at_points(run: &Results, values: &[f64], points: &[Point]) -> Vec<f64> {
    let axes = ["x", "y", "z"].map(|axis| {
        let mut nodes = run.model(axis);
        nodes.sort_by(f64::total_cmp);
        nodes.dedup();
        nodes
    });
    let grid = model::Grid::of_nodes(axes).unwrap();
    let sample = |&point: &Point| {
        let mut sum = 0.0;
        grid.weights_at(point, |node, weight| sum += weight * values[node]);
        sum
    };
    points.iter().map(sample).collect()
}

/// The differences from a truth, each with its stated standard error.
struct Misses(Vec<(f64, f64)>);

impl Misses {
    /// Of ln Vp at some points.
    fn of_velocity(run: &Results, points: &[Point], truth: &[f64]) -> Self {
        let [speeds, errors] = ["velocity", "posterior_error"].map(|name| run.model(name));
        let logs = Vec::from_iter(speeds.iter().map(|speed| speed.ln()));
        let errors = Vec::from_iter(errors.iter().zip(&speeds).map(|(error, speed)| error * speed));
        let [logs, errors] = [logs, errors].map(|values| at_points(run, &values, points));
        Self((0..truth.len()).map(|i| (logs[i] - truth[i].ln(), errors[i])).collect())
    }

    /// Of each coordinate of the hypocentres.
    fn of_events(run: &Results, truth: &[Point]) -> Self {
        let events = run.table("events.csv");
        let found = events.points(["x", "y"]);
        let errors = ["x_error", "y_error", "z_error"].map(|name| events.numbers(name));
        let miss = |i: usize| [0, 1, 2].map(|k| (found[i][k] - truth[i][k], errors[k][i]));
        Self((0..truth.len()).flat_map(miss).collect())
    }

    fn rms(&self) -> f64 {
        rms(self.0.iter().map(|(miss, _)| *miss))
    }

    /// The RMS in units of the errors, which is 1 if they are right.
    fn standardised(&self) -> f64 {
        rms(self.0.iter().map(|(miss, error)| miss / error))
    }

    /// The fraction that lie within 1.96 errors.
    fn covered(&self) -> f64 {
        let inside = self.0.iter().filter(|(miss, error)| miss.abs() < 1.96 * error);
        inside.count() as f64 / self.0.len() as f64
    }
}

/// No default was chosen on this survey. The rock is of the kind that the prior assumes, so the
/// errors must be right.
#[test]
fn the_posterior_errors_are_as_large_as_the_true_ones() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let vp = random_rock(&mut random);
    let mut places = |count: usize, reach: f64, [top, bottom]: [f64; 2]| -> Vec<Point> {
        let ranges = [-reach..=reach, -reach..=reach, top..=bottom];
        (0..count).map(|_| ranges.clone().map(|range| random.random_range(range))).collect()
    };
    let (events, stations) = (places(60, 9.0, [2.0, 10.0]), places(24, 12.0, [0.0; 2]));
    let points = places(1000, 7.0, [1.0, 7.0]);
    let mut normal = |size: f64| size * random.sample::<f64, _>(StandardNormal);
    let mut text = String::from(
        "event,source_x,source_y,source_z,station,receiver_x,receiver_y,receiver_z,phase,time\n",
    );
    for (i, &event) in events.iter().enumerate() {
        let [x, y, z] = event.map(|at| at + normal(0.5));
        for (j, &station @ [u, v, w]) in stations.iter().enumerate() {
            let exact = time(&vp, event, station);
            for (phase, slower) in [("P", 1.0), ("S", 1.75)] {
                let time = slower * (exact + normal(0.02));
                writeln!(text, "E{i},{x},{y},{z},S{j},{u},{v},{w},{phase},{time}").unwrap();
            }
        }
    }
    let sandbox = Sandbox::new();
    sandbox.write("picks.csv", text);
    sandbox.ok("init --preset auto picks.csv");
    let run = sandbox.run("errors experiment.toml --set resolution.methods=[]", "out");

    let truth = Vec::from_iter(points.iter().map(|&point| vp(point)));
    let (rock, hypocentres) =
        (Misses::of_velocity(&run, &points, &truth), Misses::of_events(&run, &events));
    // The errors of hypocentres are widened by 1.2 on purpose.
    let sizes = [rock.standardised(), 1.2 * hypocentres.standardised()];
    println!("Vp is off by {:.4}; true over stated errors: {sizes:.2?}", rock.rms());
    assert!(rock.rms() < AMPLITUDE);
    // Some fifty independent patches or events give an RMS to 10 %.
    assert!(sizes.iter().all(|size| (size - 1.0).abs() < 3.0 * 0.1), "{sizes:?}");
}

/// The defaults were chosen on this survey, which another program has timed and located. So this
/// guards against a loss, and `just bench blind` judges them on an unused seed.
#[test]
#[ignore = "inverts a survey that lies beside the public data"]
fn the_rough_blind_survey_keeps_its_scores() {
    let Some(folder) = mirror().map(|data| data.join("../blind/rough")) else { return };
    if !folder.is_dir() {
        return skipped("no blind surveys lie beside the public data");
    }
    let sandbox = Sandbox::new();
    let [picks, layers] = ["picks.csv", "layers.csv"].map(|name| folder.join(name));
    sandbox.ok(&format!("init --preset auto '{}' '{}'", picks.display(), layers.display()));
    let run = sandbox.run("errors experiment.toml --set resolution.methods=[]", "out");

    let truth = Table::read(&folder.join("truth.csv"));
    let (points, [vp, vs]) =
        (truth.points(["x", "y"]), ["vp", "vs"].map(|name| truth.numbers(name)));
    let (rock, ratios) =
        (Misses::of_velocity(&run, &points, &vp), at_points(&run, &run.model("vp_vs"), &points));
    assert!(rock.rms() <= 0.03);
    assert!(rms((0..vp.len()).map(|i| ratios[i] - vp[i] / vs[i])) <= 0.015);

    let (events, truth) = (run.table("events.csv"), Table::read(&folder.join("true_events.csv")));
    assert_eq!(events.text("event"), truth.text("event"));
    let [found, truth] = [events, truth].map(|table| table.points(["x", "y"]));
    assert!(median(found.iter().zip(&truth).map(|(a, b)| distance(*a, *b)).collect()) <= 0.115);
    for fraction in [rock.covered(), Misses::of_events(&run, &truth).covered()] {
        assert!((0.88..=0.98).contains(&fraction), "{fraction} are covered");
    }
}
