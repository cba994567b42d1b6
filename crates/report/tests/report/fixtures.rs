//! Runs made up for tests. No inversion stands behind them: they only have the shape of one.

use artifact::*;
use lithoray_report::Run;
use model::{Axis, Frame, Grid, LatLon, ModelSpace, Phase, Point, Surface};

pub(crate) fn edges(from: f64, to: f64, cells: u32) -> Vec<f64> {
    (0..=cells).map(|edge| from + (to - from) * f64::from(edge) / f64::from(cells)).collect()
}

/// A number in [0, 1) that looks random.
pub(crate) fn scatter(index: usize, stream: usize) -> f64 {
    ((index as f64 * 12.9898 + stream as f64 * 78.233).sin() * 43_758.545).rem_euclid(1.0)
}

/// A run whose model is slow where all coordinates are high, and fast where they are low.
pub(crate) fn run_on(
    edges: [Vec<f64>; 3],
    phases: &[Phase],
    events: usize,
    stations: usize,
) -> Run {
    let grid = Grid::new(edges).unwrap();
    let cells = grid.cells();
    let [low, high] = [grid.corners(0)[0], grid.corners(cells - 1)[1]];
    let place = |fractions: Point| [0, 1, 2].map(|i| low[i] + fractions[i] * (high[i] - low[i]));
    let bump = |cell: usize, at: f64, width: f64| {
        let axes = Axis::ALL.into_iter().filter(|&axis| grid.has(axis)).map(|axis| axis as usize);
        let away = axes
            .map(|i| (((grid.centre(cell)[i] - low[i]) / (high[i] - low[i]) - at) / width).powi(2));
        (-away.sum::<f64>()).exp()
    };
    let pair = |row: usize| Pair {
        event: (row / stations % events) as u32,
        station: (row % stations) as u32,
        phase: phases[row / (events * stations)],
    };
    let rows = events * stations * phases.len();
    let geometry = Geometry {
        frame: Frame::default(),
        events: (0..events)
            .map(|i| place([0, 1, 2].map(|axis| 0.15 + 0.7 * scatter(i, axis))))
            .collect(),
        shots: vec![false; events],
        stations: (0..stations).map(|i| place([scatter(i, 3), scatter(i, 4), 0.0])).collect(),
        pairs: (0..rows).map(pair).collect(),
        ..Geometry::default()
    };
    let columns = || 0..cells * phases.len();
    let slowness =
        |column: usize| (1 + column / cells) as f64 / (5.0 + bump(column % cells, 1.0, 2.0));
    let change =
        |cell| 0.08 * (bump(cell, 0.7, 0.25) - bump(cell, 0.3, 0.25)) + 0.002 * scatter(cell, 5);
    let hits: Vec<u32> =
        columns().map(|column| (300.0 * bump(column % cells, 0.5, 0.28)) as u32).collect();
    let times: Vec<f64> = (0..rows)
        .map(|row| model::distance(geometry.ends(row)[0], geometry.ends(row)[1]) / 5.0)
        .collect();
    let space = ModelSpace::new(grid.clone(), phases, vec![]);
    let mut run = assemble(
        space,
        columns().map(|column| slowness(column) * change(column % cells)).collect(),
        hits,
        times,
    );
    run.observations = edited(&run.observations, |observed| {
        observed.event_names = (0..events).map(|i| format!("event {i}")).collect();
        observed.station_names = (0..stations).map(|i| format!("ST{i:02}")).collect();
    });
    let geometry = stored(geometry);
    run.rays = Some((geometry.clone(), stored(Rays { paths: Paths::Straight, notes: vec![] })));
    Run { geometry: Some(geometry), reference_slowness: columns().map(slowness).collect(), ..run }
}

pub(crate) fn bare(unknowns: usize, rows: usize) -> Run {
    let space = ModelSpace::bare(unknowns);
    assemble(
        space,
        (0..unknowns).map(|i| scatter(i, 0) - 0.5).collect(),
        vec![3; unknowns],
        vec![0.0; rows],
    )
}

fn assemble(space: ModelSpace, model: Vec<f64>, hits: Vec<u32>, reference: Vec<f64>) -> Run {
    let rows = reference.len();
    let noise = |row, stream| scatter(row, stream) + scatter(row, stream + 1) - 1.0;
    let predicted: Vec<f64> = (0..rows).map(|row| reference[row] + 0.2 * noise(row, 6)).collect();
    let observations = Observations {
        times: (0..rows).map(|row| predicted[row] + 0.05 * noise(row, 8)).collect(),
        sigmas: vec![0.02; rows],
        roles: (0..rows)
            .map(|row| if row % 10 == 9 { Role::HeldOut } else { Role::Used })
            .collect(),
        picks_read: rows,
        ..Observations::default()
    }
    .in_one_set(artifact::Measure::Times, false);
    let iterate = |i| {
        let misfit = 0.25 + 0.75 * 0.7f64.powi(i);
        Iterate { chi2: 1e4 * misfit * misfit, misfit, distance: None }
    };
    let solution = Solution {
        model,
        predicted,
        weights: vec![1.0; rows],
        solver: "lsqr".into(),
        lambda: 10.0,
        choice: None,
        iterations: 30,
        stop: Stop::Converged,
        penalty: 0.0,
        history: (0..=30).map(iterate).collect(),
        singular_values: vec![],
        notes: vec![],
    };
    let ray_length = hits.iter().map(|&hits| 1.7 * f64::from(hits)).collect();
    let info =
        MatrixInfo { rows, space, hits, ray_length, direction_spread: vec![], notes: vec![] };
    let times = stored(Times { times: reference });
    Run {
        title: "A made-up run".into(),
        settings: "seed = 1\n".into(),
        inputs: vec![("picks.csv".into(), Key::of_value("picks"))],
        ..Run::new(stored(observations), times, matrix(info), stored(solution))
    }
}

pub(crate) fn stored<T>(value: T) -> Stored<T> {
    Stored::in_memory(Key::of_value(std::any::type_name::<T>()), value)
}

pub(crate) fn edited<T: Clone>(value: &Stored<T>, edit: impl FnOnce(&mut T)) -> Stored<T> {
    let mut value = T::clone(value);
    edit(&mut value);
    stored(value)
}

/// The page never reads the entries.
fn matrix(info: MatrixInfo) -> Stored<Matrix> {
    let a = solvers::SparseMatrix::from_blocks(
        solvers::Permutation::identity(info.space.columns()),
        vec![],
    )
    .unwrap();
    Stored::in_memory(Key::of_value(&info), Matrix { info, a: Box::new(a) })
}

fn with_layout(run: Run, edit: impl FnOnce(&mut ModelSpace)) -> Run {
    let mut info = run.matrix.info.clone();
    edit(&mut info.space);
    let pad = |model: &mut Vec<f64>| {
        model.extend((model.len()..info.space.columns()).map(|i| scatter(i, 0) - 0.5))
    };
    Run {
        solution: edited(&run.solution, |solution| pad(&mut solution.model)),
        matrix: matrix(info),
        ..run
    }
}

/// Adds resolution and errors, with a kernel and a checkerboard where there is a grid.
pub(crate) fn appraised(run: Run) -> Run {
    let values: Vec<f64> =
        run.matrix.info.hits.iter().map(|&hits| f64::from(hits) / f64::from(hits + 40)).collect();
    let field = |name: &str, label: &str, quantity| Field {
        name: name.into(),
        label: label.into(),
        quantity,
        values: values.clone(),
    };
    let mut resolution = Resolution {
        fields: vec![
            field("resolution", "Resolution", Quantity::Ratio),
            field("spread", "Spread", Quantity::Length),
        ],
        resolved: values.iter().map(|&value| value > 0.2).collect(),
        rule: "A cell is resolved if its resolution exceeds 0.2.".into(),
        ..Resolution::default()
    };
    if let Some(grid) = &run.space().grid {
        let columns = || (0..values.len()).map(|column| column % grid.cells());
        let square = |cell| (grid.indices(cell).iter().map(|i| i / 3).sum::<usize>() % 2) as f64;
        let input: Vec<f64> = columns().map(|cell| 0.02 * square(cell) - 0.01).collect();
        let output = input.iter().zip(&values).map(|(ds, fraction)| ds * fraction).collect();
        resolution.recoveries.push(Recovery { name: "checkerboard".into(), input, output });
        let point = grid.centre(grid.cell(grid.shape().map(|count| count / 2)));
        resolution.kernels.push(Kernel {
            name: "backus_gilbert_kernel".into(),
            label: "Backus-Gilbert kernel".into(),
            point,
            values: columns()
                .map(|cell| 0.1 * (-model::distance(point, grid.centre(cell)) / 3.0).exp())
                .collect(),
            width: Some(4.0),
            average: Some(1e-3),
            deviation: Some(2e-5),
            trade_off: vec![[2.0, 3e-4], [4.0, 2e-5], [9.0, 4e-6]],
        });
    }
    let mut std_error: Vec<f64> = values.iter().map(|value| 0.01 * value * (1.1 - value)).collect();
    std_error.resize(run.space().columns(), 0.1);
    let errors = Errors {
        method: "jackknife".into(),
        meaning: "From 30 folds.".into(),
        std_error,
        ..Errors::default()
    };
    Run { resolution: Some(stored(resolution)), errors: Some(stored(errors)), ..run }
}

/// A geographic survey of both phases in uneven layers, through every stage.
pub(crate) fn volcano() -> Run {
    let layers = vec![-1.0, 0.0, 0.55, 1.1, 2.2, 4.2, 6.47, 9.47, 14.0];
    let run = run_on(
        [edges(-30.0, 30.0, 20), edges(-24.0, 24.0, 16), layers],
        &[Phase::P, Phase::S],
        30,
        12,
    );
    let mut run = appraised(with_layout(run, |space| {
        *space = space
            .clone()
            .with(model::BlockId::Hypocentres, model::Support::Events((0..30).collect()))
            .with_each_phase(model::BlockId::StationDelays, model::Support::Stations(12));
    }));
    let origin = Some(LatLon { lat: 64.02, lon: -21.35 });
    run.geometry =
        run.geometry.map(|geometry| edited(&geometry, |geometry| geometry.frame.origin = origin));
    let point = |step| {
        let lambda = 10f64.powf(f64::from(step) / 4.0);
        LambdaPoint {
            lambda,
            chi2: 600.0 + lambda,
            roughness: 1.0 / lambda,
            score: 1.0 + (lambda.log10() - 1.0).powi(2),
        }
    };
    let (curve, score_label): (Vec<_>, _) =
        ((-4..12).map(point).collect(), "Error of prediction".to_owned());
    let stops =
        (0..16).map(|i| if i < 2 { Stop::IterationLimit } else { Stop::Converged }).collect();
    let sweep = Sweep {
        curve: curve.clone(),
        score_label: score_label.clone(),
        models: vec![],
        iterations: vec![],
        stops,
        notes: vec![],
    };
    run.solution = edited(&run.solution, |solution| {
        let reason = "It predicts unseen picks best.".into();
        solution.choice = Some(LambdaChoice { rule: "gcv".into(), reason, score_label, curve });
        solution.singular_values = (1..80).map(|rank| 1e3 / f64::from(rank * rank)).collect();
    });
    Run {
        credit: "Made up for a test.".into(),
        notes: vec![
            Note::warning("Some rays leave the grid."),
            Note::info("The grid was fitted to the rays."),
        ],
        passes: [0.08, 0.03, 0.021]
            .map(|rms| PassRecord { rms, objective: 1e6 * rms * rms, step: 1.0 })
            .into(),
        grounded_events: vec![3],
        sweep: Some(stored(sweep)),
        ..run
    }
}

/// A refraction line on a slope that falls from depth -3 to 3.
pub(crate) fn hillside() -> Run {
    let run = run_on([edges(0.0, 60.0, 60), vec![], edges(-4.0, 14.0, 18)], &[Phase::P], 6, 24);
    let surface = Surface::new(vec![0.0, 60.0], vec![0.0], vec![-3.0, 3.0]).unwrap();
    let mut run = with_layout(run, |space| {
        let grid = space.grid.as_ref().unwrap();
        let is_air = |[low, high]: [Point; 2]| high[2] <= surface.depth_at(low[0], 0.0);
        space.air = (0..grid.cells()).map(|cell| is_air(grid.corners(cell))).collect();
    });
    let geometry = edited(run.geometry.as_ref().unwrap(), |geometry| {
        geometry.shots.fill(true);
        for at in geometry.events.iter_mut().chain(&mut geometry.stations) {
            at[2] = surface.depth_at(at[0], 0.0);
        }
    });
    run.rays = run.rays.map(|(_, rays)| (geometry.clone(), rays));
    Run { geometry: Some(geometry), surface: Some(surface), ..run }
}

/// A variant of a synthetic run, which recovers this fraction of its truth.
pub(crate) fn variant(run: &Run, title: &str, fraction: f64) -> Run {
    let truth = run.truth.clone().unwrap_or_else(|| run.solution.model.clone());
    let solution = edited(&run.solution, |solution| {
        solution.model = truth.iter().map(|ds| fraction * ds).collect();
        for iterate in &mut solution.history {
            iterate.distance = Some(1.0 - fraction * (1.0 - iterate.misfit));
        }
    });
    let distances = Some(["d1", "d2", "d3", "D_mod", "D_dat"].map(|name| (name, 1.0 - fraction)));
    Run { title: title.into(), solution, truth: Some(truth), distances, ..run.clone() }
}
