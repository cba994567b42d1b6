//! Small problems with known answers, and their dense twins.

use artifact::*;
use model::{Axis, BlockId, Grid, ModelSpace, Phase, Point, Support, between, distance};
use nalgebra::{DMatrix, DVector};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use solvers::SparseMatrix;

use crate::Problem;

pub(super) const SLOWNESS: f64 = 0.25;

/// The parts of a problem, open to change. Times are residuals.
#[derive(Clone)]
pub(super) struct Survey {
    pub(super) space: ModelSpace,
    pub(super) geometry: Geometry,
    pub(super) rows: Vec<Vec<(usize, f64)>>,
    pub(super) observations: Observations,
    pub(super) truth: Vec<f64>,
    pub(super) random: ChaCha8Rng,
}

pub(super) fn square_grid(cells: usize) -> Grid {
    let edges: Vec<f64> = (0..=cells).map(|i| i as f64).collect();
    Grid::new([edges.clone(), edges, Vec::new()]).unwrap()
}

impl Survey {
    /// P rays between these ends, with σ = 1 and no perturbation. Equal sources are one event.
    pub(super) fn new(grid: Grid, ends: &[[Point; 2]], seed: u64) -> Self {
        let mut geometry = Geometry::default();
        let place = |points: &mut Vec<Point>, point: Point| {
            points.iter().position(|&known| known == point).unwrap_or_else(|| {
                points.push(point);
                points.len() - 1
            }) as u32
        };
        for &[source, receiver] in ends {
            let event = place(&mut geometry.events, source);
            let station = place(&mut geometry.stations, receiver);
            geometry.pairs.push(Pair { event, station, phase: Phase::P });
        }
        let observations = Observations {
            times: vec![0.0; ends.len()],
            sigmas: vec![1.0; ends.len()],
            roles: vec![Role::Used; ends.len()],
            ..Observations::default()
        }
        .in_one_set(artifact::Measure::Times, true);
        let (rows, cells) = (ends.iter().map(|&ends| lengths(&grid, ends)).collect(), grid.cells());
        let space = ModelSpace::new(grid, &[Phase::P], Vec::new());
        let random = ChaCha8Rng::seed_from_u64(seed);
        Self { space, geometry, rows, observations, truth: vec![0.0; cells], random }
    }

    /// Every pair of events and stations that are scattered over the grid.
    pub(super) fn scattered(grid: Grid, events: usize, stations: usize, seed: u64) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed + 1000);
        let ([low, _], [_, high]) = (grid.corners(0), grid.corners(grid.cells() - 1));
        let mut point = |_| [0, 1, 2].map(|i| low[i] + random.random::<f64>() * (high[i] - low[i]));
        let points: Vec<Point> = (0..events + stations).map(&mut point).collect();
        Self::new(grid, &all_pairs(&points[..events], &points[events..]), seed)
    }

    /// A smooth anomaly on a small grid, with unequal errors and a few rows that are not fitted.
    pub(super) fn small(grid: Grid) -> Self {
        let mut survey = Self::scattered(grid, 14, 8, 1);
        survey.paint(|[x, y, z]| 0.01 * (0.9 * x + 0.3 * z).sin() * (0.6 * y).cos());
        for (row, sigma) in survey.observations.sigmas.iter_mut().enumerate() {
            *sigma = [0.002, 0.004, 0.003][row % 3];
        }
        survey.observe();
        survey.observations.roles[5] = Role::HeldOut;
        (survey.observations.roles[9], survey.observations.times[9]) = (Role::Rejected, f64::NAN);
        survey
    }

    pub(super) fn grid(&self) -> &Grid {
        self.space.grid.as_ref().unwrap()
    }

    pub(super) fn paint(&mut self, perturbation: impl Fn(Point) -> f64) {
        self.truth =
            (0..self.space.cells).map(|cell| perturbation(self.grid().centre(cell))).collect();
    }

    pub(super) fn normal(&mut self) -> f64 {
        self.random.sample(StandardNormal)
    }

    pub(super) fn exact_times(&self) -> Vec<f64> {
        let term = |&(j, a): &(usize, f64)| self.truth.get(j).map_or(0.0, |ds| a * ds);
        self.rows.iter().map(|row| row.iter().map(term).sum()).collect()
    }

    /// Sets the times to those of the truth, with noise of the size of σ.
    pub(super) fn observe(&mut self) {
        for (row, time) in self.exact_times().into_iter().enumerate() {
            self.observations.times[row] = time + self.observations.sigmas[row] * self.normal();
        }
    }

    /// Observes with a σ of this share of the RMS residual.
    pub(super) fn observe_with_noise(&mut self, share: f64) {
        let times = self.exact_times();
        self.observations.sigmas.fill(share * solvers::norm(&times) / (times.len() as f64).sqrt());
        self.observe();
    }

    /// Adds the columns of the hypocentres and the station terms.
    pub(super) fn free_events_and_stations(&mut self) {
        self.space = self
            .space
            .clone()
            .with(
                BlockId::Hypocentres,
                Support::Events((0..self.geometry.events.len() as u32).collect()),
            )
            .with_each_phase(
                BlockId::StationDelays,
                Support::Stations(self.geometry.stations.len()),
            );
        let (events, terms) =
            (self.space.event_columns().start, self.space.station_columns().start);
        for (index, row) in self.rows.iter_mut().enumerate() {
            let (pair, [source, receiver]) =
                (self.geometry.pairs[index], self.geometry.ends(index));
            let slope =
                |i: usize| SLOWNESS * (source[i] - receiver[i]) / distance(source, receiver);
            row.extend((events + 4 * pair.event as usize..).zip([
                slope(0),
                slope(1),
                slope(2),
                1.0,
            ]));
            row.push((terms + pair.station as usize, 1.0));
        }
    }

    pub(super) fn problem(&self) -> Problem {
        let (space, columns) = (self.space.clone(), self.space.slowness_columns().len());
        let mut entries = sprs::TriMat::new((self.rows.len(), space.columns()));
        let (mut hits, mut ray_length) = (vec![0; columns], vec![0.0; columns]);
        for (index, row) in self.rows.iter().enumerate() {
            for &(j, a) in row {
                entries.add_triplet(index, j, a);
                if j < columns {
                    (hits[j], ray_length[j]) = (hits[j] + 1, ray_length[j] + a);
                }
            }
        }
        let (rows, spatial) = (self.rows.len(), space.grid.is_some());
        let info =
            MatrixInfo { rows, space, hits, ray_length, direction_spread: vec![], notes: vec![] };
        let matrix = Matrix { info, a: Box::new(SparseMatrix::from_sprs(&entries.to_csr())) };
        Problem {
            geometry: spatial.then(|| Stored::by_content(self.geometry.clone())),
            observations: Stored::by_content(self.observations.clone()),
            matrix: Stored::in_memory(Key::of_value(&self.rows), matrix),
            times: Stored::by_content(Times { times: vec![0.0; rows] }),
            start: None,
            reference_slowness: Stored::by_content(vec![
                SLOWNESS;
                if spatial { columns } else { 0 }
            ]),
            truth: None,
            seed: 1,
            matern: None,
            replicas: Ranks::default(),
        }
    }

    /// `W A` and `W t`, with 0 in the rows that are not fitted.
    pub(super) fn dense(&self) -> (DMatrix<f64>, DVector<f64>) {
        let mut b = DMatrix::zeros(self.rows.len(), self.space.columns());
        let mut t = DVector::zeros(self.rows.len());
        for row in self.observations.rows_with(Role::Used) {
            let sigma = self.observations.sigmas[row];
            self.rows[row].iter().for_each(|&(j, a)| b[(row, j)] += a / sigma);
            t[row] = self.observations.times[row] / sigma;
        }
        (b, t)
    }

    /// `damping² I + FᵀF` on the slowness columns, written out from the grid's indices.
    pub(super) fn dense_penalty(
        &self,
        damping: f64,
        smoothing: f64,
        vertical: f64,
    ) -> DMatrix<f64> {
        let (space, columns) = (&self.space, self.space.slowness_columns());
        let mut f = DMatrix::<f64>::zeros(space.columns(), space.columns());
        for (i, j) in columns.clone().flat_map(|i| columns.clone().map(move |j| (i, j))) {
            let [a, b] = [i, j].map(|column| self.grid().indices(column % space.cells));
            let apart = [0, 1, 2].map(|axis| a[axis].abs_diff(b[axis]));
            let ground = !space.is_air(i) && !space.is_air(j);
            if ground && i / space.cells == j / space.cells && apart.iter().sum::<usize>() == 1 {
                let weight = smoothing * if apart[2] == 1 { vertical } else { 1.0 };
                f[(i, i)] += weight;
                f[(i, j)] -= weight;
            }
        }
        let mut penalty = f.transpose() * f;
        columns.for_each(|j| penalty[(j, j)] += damping * damping);
        penalty
    }
}

/// The least `|t - B m|² + mᵀ penalty m`.
pub(super) fn minimiser((b, t): &(DMatrix<f64>, DVector<f64>), penalty: &DMatrix<f64>) -> Vec<f64> {
    (b.transpose() * b + penalty).cholesky().unwrap().solve(&(b.transpose() * t)).data.into()
}

pub(super) fn all_pairs(sources: &[Point], receivers: &[Point]) -> Vec<[Point; 2]> {
    sources.iter().flat_map(|&a| receivers.iter().map(move |&b| [a, b])).collect()
}

/// The rays between `count` points on each side of a square and those on each other side.
pub(super) fn all_sides(size: f64, count: usize) -> Vec<[Point; 2]> {
    let along = (0..count).map(|i| (i as f64 + 0.5) * size / count as f64);
    let side = |k: usize| {
        along
            .clone()
            .map(|a| [[0.0, a, 0.0], [size, a, 0.0], [a, 0.0, 0.0], [a, size, 0.0]][k])
            .collect()
    };
    let sides: [Vec<Point>; 4] = std::array::from_fn(side);
    (0..4)
        .flat_map(|i| (0..i).map(move |j| (i, j)))
        .flat_map(|(i, j)| all_pairs(&sides[j], &sides[i]))
        .collect()
}

fn lengths(grid: &Grid, [a, b]: [Point; 2]) -> Vec<(usize, f64)> {
    let crossings = |axis: Axis| {
        let (from, to) = (a[axis as usize], b[axis as usize]);
        grid.edges(axis).iter().map(move |edge| (edge - from) / (to - from))
    };
    let mut shares: Vec<f64> =
        Axis::ALL.into_iter().flat_map(crossings).chain([0.0, 1.0]).collect();
    shares.retain(|share| (0.0..=1.0).contains(share));
    shares.sort_by(f64::total_cmp);
    let piece = |pair: &[f64]| {
        let cell = grid.locate(between(a, b, 0.5 * (pair[0] + pair[1])))?;
        (pair[1] - pair[0] > 1e-12).then(|| (cell, (pair[1] - pair[0]) * distance(a, b)))
    };
    shares.windows(2).filter_map(piece).collect()
}
