//! The operator against the covariance that it stands for.

use model::{Grid, Phase};
use solvers::dot;

use std::sync::Arc;

use artifact::Scales;
use model::{BlockId, ModelSpace, Point, Support, Surface};
use solvers::Operator;

use super::spectral::Direction;
use super::*;
use crate::Prior;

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
    amplitude: 0.05,
    horizontal: 4.0,
    vertical: 2.0,
    profile: 0.0,
    vp_vs: 0.02,
    stations: 0.03,
    hypocentres: 1.5,
};

fn even(from: f64, step: f64, count: usize) -> Vec<f64> {
    (0..count).map(|i| from + step * i as f64).collect()
}

fn prior(
    nodes: [Vec<f64>; 3],
    phases: &[Phase],
    surface: Option<&Surface>,
    scales: Scales,
) -> Matern {
    let grid = Grid::of_nodes(nodes).unwrap();
    let is_air = |cell: usize| {
        let below = (cell + grid.shape()[0] * grid.shape()[1]).min(grid.cells() - 1);
        surface.is_some_and(|surface| surface.cover(grid.centre(below)) < -0.3)
    };
    let air = (0..grid.cells()).map(is_air).collect();
    let space = ModelSpace::new(grid, phases, air)
        .with(BlockId::Hypocentres, Support::Events((0..6).collect()))
        .with_each_phase(BlockId::StationDelays, Support::Stations(3))
        .with_changes();
    let events: Vec<Point> = (0..6).map(|i| [f64::from(i), f64::from(i * i), 1.0]).collect();
    let domain = Domain::new(&space, surface, &events, Sources::Local(0.2), 2.0).unwrap();
    Matern::new(Arc::new(domain), &scales, &vec![1.0; space.slowness_columns().len()])
}

/// A column of `P Pᵀ`.
fn covariances(prior: &Matern, column: usize) -> Vec<f64> {
    let mut unit = vec![0.0; prior.rows()];
    unit[column] = 1.0;
    prior.colour(&prior.apply(Direction::Adjoint, unit))
}

fn hill() -> Surface {
    let x = even(0.0, 1.0, 61);
    let depths = x.iter().map(|x| 3.0 + 2.0 * (x / 10.0).cos()).collect();
    Surface::new(x, vec![0.0], depths).unwrap()
}

#[test]
fn the_correlation_falls_exponentially_whatever_the_spacing() {
    for fineness in [1, 2] {
        let (count, step) = (24 * fineness + 1, 1.0 / fineness as f64);
        let across = even(-24.0, 2.0 * step, count);
        let prior =
            prior([across.clone(), across, even(-12.0, step, count)], &[Phase::P], None, SCALES);
        let middle = (count.pow(3) - 1) / 2;
        let found = covariances(&prior, middle);
        for stride in [1, count, count * count] {
            for lengths in [0, 1, 2] {
                let expected = 0.05_f64.powi(2) * (-(lengths as f64)).exp();
                let ratio = found[middle + 2 * fineness * lengths * stride] / expected;
                // Second differences are off by about (h / l)² / 2.
                assert!((ratio - 1.0).abs() < 0.13 * step, "{ratio} at {lengths} l, h = {step}");
            }
        }
    }
}

#[test]
fn the_adjoint_the_inverse_and_the_variances_are_those_of_the_product() {
    let nodes = [vec![0.0, 9.0, 14.0, 30.0, 33.0], vec![0.0, 2.0, 7.0], even(0.0, 1.0, 9)];
    let scales = Scales { profile: 0.1, ..SCALES };
    for surface in [None, Some(hill())] {
        let prior = prior(nodes.clone(), &[Phase::P, Phase::S], surface.as_ref(), scales.clone());
        let [x, y] = [1.0, 2.0].map(|k| -> Vec<f64> {
            (0..prior.rows()).map(|j| (k * (j * j) as f64).sin()).collect()
        });
        let model = prior.colour(&x);
        assert!((dot(&model, &y) - dot(&x, &prior.apply(Direction::Adjoint, y))).abs() < 1e-10);
        assert!(prior.whiten(&model).iter().zip(&x).all(|(a, b)| (a - b).abs() < 1e-8));
        for (j, scale) in prior.scales().iter().enumerate() {
            assert!(
                (covariances(&prior, j)[j] / (scale * scale) - 1.0).abs() < 1e-10,
                "column {j}"
            );
        }
    }
}

#[test]
fn the_1d_part_is_a_function_of_the_depth_below_the_ground() {
    let (nodes, ground) = ([even(0.0, 1.0, 61), vec![], even(0.0, 0.25, 161)], hill());
    let scales = Scales { amplitude: 1e-6, profile: 0.1, ..SCALES };
    let prior = prior(nodes, &[Phase::P], Some(&ground), scales);
    let node =
        |x: usize, cover: f64| x + 61 * (4.0 * (ground.depth_at(x as f64, 0.0) + cover)) as usize;
    // The ground lies 4 km higher at x = 31, which is two correlation lengths.
    let (valley, summit) = (node(0, 1.0), node(31, 1.0));
    let correlation = |other: usize| {
        covariances(&prior, valley)[other] / (prior.scales()[valley] * prior.scales()[other])
    };
    assert!(correlation(summit) > 0.98 && correlation(node(31, 5.0)) < 0.6);
}

fn on_grid(grid: Grid, scales: Scales) -> Matern {
    let (cells, phases) = (grid.cells(), vec![Phase::P]);
    let space = ModelSpace::new(grid, &phases, vec![]).with_changes();
    Matern::new(
        Arc::new(Domain::new(&space, None, &[], Sources::Sites, 1.0).unwrap()),
        &scales,
        &vec![1.0; cells],
    )
}

#[test]
fn on_the_globe_the_correlation_follows_true_distance_across_the_date_line_and_the_pole() {
    let grid = Grid::of_nodes([even(-180.0, 4.0, 91), even(-90.0, 4.0, 46), vec![]])
        .unwrap()
        .on(model::Earth::Globe)
        .unwrap();
    let prior = on_grid(grid.clone(), Scales { horizontal: 1500.0, ..SCALES });
    for from in [[0, 22, 0], [89, 38, 0], [20, 44, 0]].map(|indices| grid.cell(indices)) {
        for (cell, found) in covariances(&prior, from).into_iter().enumerate() {
            let [a, b] = [from, cell].map(|cell| grid.embedded(grid.centre(cell)));
            let apart = model::sphere::angle(a, b) * model::sphere::RADIUS / 1500.0;
            // The nodes lack the finest modes, which hold about h / 3 l of the variance.
            assert!(
                (found / 0.05_f64.powi(2) - (-apart).exp()).abs() < 0.1,
                "{found} at {apart} l"
            );
        }
    }
    let x = Vec::from_iter((0..grid.cells()).map(|mode| (mode as f64).sin()));
    assert!(prior.whiten(&prior.colour(&x)).iter().zip(x).all(|(back, x)| (back - x).abs() < 1e-6));
}

#[test]
fn the_change_from_epoch_to_epoch_has_the_amplitude_that_is_given() {
    let epochs = model::Epochs::new(vec![0.0, 1.0, 4.0, 6.0], false);
    let grid = Grid::of_nodes([even(0.0, 1.0, 5), vec![], even(0.0, 1.0, 4)]).unwrap().at(epochs);
    let change = Some(artifact::ChangeScales {
        amplitude: 0.01,
        horizontal: 4.0,
        vertical: 2.0,
        steadiness: 1.0,
        speed: None,
    });
    let prior = on_grid(grid.clone(), Scales { change, ..SCALES });
    let of_space = on_grid(grid.at(None), SCALES);
    // Summed over the modes, each of which has the mean square 1 over the nodes' masses.
    let mass = |node: usize| [0.5, 1.0, 1.0, 1.0, 0.5][node % 5] * [0.5, 1.0, 1.0, 0.5][node / 5];
    let step = |node: usize, epoch: usize| {
        let [before, after] = [epoch - 1, epoch].map(|epoch| 20 * epoch + node);
        let own = covariances(&prior, after);
        own[after]
            + f64::from(epoch > 1) * (covariances(&prior, before)[before] - 2.0 * own[before])
    };
    let steps: f64 = (0..60).map(|n| mass(n % 20) * step(n % 20, 1 + n / 20) / 3.0).sum();
    let field: f64 = (0..20).map(|node| mass(node) * covariances(&of_space, node)[node]).sum();
    assert!((steps / 1e-4 / (field / 0.05_f64.powi(2)) - 1.0).abs() < 1e-9);
    assert!(
        step(7, 1) < step(7, 3) && step(7, 3) < step(7, 2),
        "a longer interval has a larger change"
    );
    let found = covariances(&prior, 47);
    assert!((prior.scales()[47].powi(2) / found[47] - 1.0).abs() < 1e-9);
}
