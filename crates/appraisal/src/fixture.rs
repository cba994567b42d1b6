//! Small surveys and their dense twins, which the tests of resolution and of errors both include.
#![allow(dead_code, reason = "each crate uses a part")]

use artifact::*;
use invert::Problem;
use model::{Axis, BlockId, Grid, ModelSpace, Phase, Point, Silent, Support};
use nalgebra::{DMatrix, DVector};
use rand::Rng;
use rand_distr::StandardNormal;
use solvers::SparseMatrix;

pub(crate) const SLOWNESS: f64 = 0.2;

/// Straight rays in a map.
#[derive(Clone)]
pub(crate) struct Survey {
    pub(crate) geometry: Geometry,
    pub(crate) space: ModelSpace,
    pub(crate) a: DMatrix<f64>,
    pub(crate) observations: Observations,
}

/// A survey that has been inverted.
pub(crate) struct Inverted {
    pub(crate) store: Store,
    pub(crate) problem: Problem,
    pub(crate) settings: invert::Settings,
    pub(crate) solution: Stored<Solution>,
    _folder: tempfile::TempDir,
}

impl Survey {
    /// Every event to every station, all at random in `side` by `side` cells of unequal size. The
    /// picks have unequal σ and noise to match, and every eleventh is held out.
    pub(crate) fn random(side: usize, events: usize, stations: usize) -> Self {
        let edges = |growth: f64| {
            (0..=side).map(|i| i as f64 * (1.0 + growth * i as f64 / side as f64)).collect()
        };
        let grid = Grid::new([edges(0.3), edges(0.1), vec![]]).unwrap();
        let mut random = appraisal::random(1, "survey", 0);
        let mut place =
            |_| [1.3, 1.1, 0.0].map(|reach| reach * side as f64 * random.random::<f64>());
        let ends = [events, stations].map(|count| (0..count).map(&mut place).collect());
        let mut survey = Self::between(grid, ends, |_, _| true);
        let observations = &mut survey.observations;
        observations
            .sigmas
            .iter_mut()
            .enumerate()
            .for_each(|(i, sigma)| *sigma = 0.002 * (1 + i % 3) as f64);
        observations.roles.iter_mut().skip(5).step_by(11).for_each(|role| *role = Role::HeldOut);
        survey.with_noise(0, 1.0)
    }

    /// Events in 13 by 12 by 4 cells, and stations on top.
    pub(crate) fn volume() -> Self {
        let edges = |cells: u32| Vec::from_iter((0..=cells).map(f64::from));
        let (grid, mut random) =
            (Grid::new([13, 12, 4].map(edges)).unwrap(), appraisal::random(1, "survey", 0));
        let mut place =
            |depth: f64| [13.0, 12.0, depth].map(|reach| reach * random.random::<f64>());
        let ends =
            [(40, 4.0), (12, 0.1)].map(|(count, depth)| (0..count).map(|_| place(depth)).collect());
        Self::between(grid, ends, |_, _| true).with_noise(0, 1.0)
    }

    /// Six by six cells, crossed by all rays between opposite sides: many eigenvalues are repeated.
    pub(crate) fn symmetric() -> Self {
        let edges: Vec<f64> = (0..=6).map(f64::from).collect();
        let side = |at: f64| {
            let along = (0..6).map(|i| f64::from(i) + 0.5);
            along.clone().map(|y| [at, y, 0.0]).chain(along.map(|x| [x, at, 0.0])).collect()
        };
        let grid = Grid::new([edges.clone(), edges, vec![]]).unwrap();
        Self::between(grid, [side(0.0), side(6.0)], |event, station| event / 6 == station / 6)
            .with_noise(0, 1.0)
    }

    fn between(
        grid: Grid,
        [events, stations]: [Vec<Point>; 2],
        heard: fn(u32, u32) -> bool,
    ) -> Self {
        let all =
            (0..events.len() as u32).flat_map(|e| (0..stations.len() as u32).map(move |s| (e, s)));
        let pairs = all.filter(|&(e, s)| heard(e, s)).map(|(event, station)| Pair {
            event,
            station,
            phase: Phase::P,
        });
        let (pairs, shots) = (pairs.collect(), vec![false; events.len()]);
        let geometry = Geometry { events, shots, stations, pairs, ..Geometry::default() };
        let (rows, cells) = (geometry.pairs.len(), grid.cells());
        let mut a = DMatrix::zeros(rows, cells);
        for row in 0..rows {
            let [from, to] = geometry.ends(row);
            let mut cuts = vec![0.0, 1.0];
            for (k, axis) in Axis::ALL.into_iter().enumerate() {
                let fractions =
                    grid.edges(axis).iter().map(|edge| (edge - from[k]) / (to[k] - from[k]));
                cuts.extend(fractions.filter(|fraction| (0.0..1.0).contains(fraction)));
            }
            cuts.sort_by(f64::total_cmp);
            for cut in cuts.windows(2) {
                let cell = grid.locate(model::between(from, to, cut[0].midpoint(cut[1]))).unwrap();
                a[(row, cell)] += (cut[1] - cut[0]) * model::distance(from, to);
            }
        }
        let observations = Observations {
            sigmas: vec![0.002; rows],
            roles: vec![Role::Used; rows],
            ..Observations::default()
        }
        .in_one_set(artifact::Measure::Times, true);
        let space = ModelSpace::new(grid, &[Phase::P], vec![]);
        Self { geometry, space, a, observations }
    }

    /// These rays, with the hypocentres and the station terms among the unknowns.
    pub(crate) fn joint(mut self) -> Self {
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
        self.a.resize_horizontally_mut(self.space.columns(), 0.0);
        for (row, pair) in self.geometry.pairs.iter().enumerate() {
            let [from, to] = self.geometry.ends(row);
            let first = self.space.event_columns().start + 4 * pair.event as usize;
            (0..2).for_each(|k| {
                self.a[(row, first + k)] = SLOWNESS * (from[k] - to[k]) / model::distance(from, to)
            });
            self.a[(row, first + 3)] = 1.0;
            self.a[(row, self.space.station_columns().start + pair.station as usize)] = 1.0;
        }
        self
    }

    /// The times of a smooth anomaly of 2 %, with this draw of noise of `level` times σ.
    pub(crate) fn with_noise(mut self, draw: usize, level: f64) -> Self {
        let (grid, mut random) = (self.grid(), appraisal::random(1, "noise", draw));
        let wave = |x: f64| (x * 5.0 / grid.shape()[0] as f64).sin();
        let truth = DVector::from_fn(self.a.ncols(), |j, _| match j < grid.cells() {
            true => 0.02 * SLOWNESS * wave(grid.centre(j)[0]) * wave(grid.centre(j)[1]),
            false => 0.0,
        });
        let noisy =
            |(t, sigma): (&f64, &f64)| t + level * sigma * random.sample::<f64, _>(StandardNormal);
        self.observations.times =
            (&self.a * truth).iter().zip(&self.observations.sigmas).map(noisy).collect();
        self
    }

    pub(crate) fn grid(&self) -> &Grid {
        self.space.grid.as_ref().unwrap()
    }

    /// `W A`
    pub(crate) fn b(&self) -> DMatrix<f64> {
        DMatrix::from_fn(self.a.nrows(), self.a.ncols(), |i, j| self.weight(i) * self.a[(i, j)])
    }

    /// `W t`
    pub(crate) fn d(&self) -> DVector<f64> {
        DVector::from_fn(self.a.nrows(), |i, _| self.weight(i) * self.observations.times[i])
    }

    fn weight(&self, row: usize) -> f64 {
        f64::from(self.observations.roles[row] == Role::Used) / self.observations.sigmas[row]
    }

    /// `BᵀB + λ² (damping² I + FᵀF)`, as the manual defines it.
    pub(crate) fn h(&self, lambda: f64, damping: f64) -> DMatrix<f64> {
        let (grid, cells) = (self.grid(), self.space.cells);
        let adjacent = |i: usize, j: usize| {
            f64::from(
                (0..3).map(|k| grid.indices(i)[k].abs_diff(grid.indices(j)[k])).sum::<usize>() == 1,
            )
        };
        let links = DMatrix::from_fn(cells, cells, adjacent);
        let f = DMatrix::from_diagonal(&links.column_sum()) - links;
        let penalty = DMatrix::identity(cells, cells) * damping.powi(2) + f.tr_mul(&f);
        self.b().tr_mul(&self.b()) + penalty * lambda.powi(2)
    }

    /// Inverts the survey with the `[invert]` table in `settings`.
    pub(crate) fn invert(&self, settings: &str) -> Inverted {
        self.invert_with(toml::from_str(settings).unwrap(), None)
    }

    pub(crate) fn invert_with(
        &self,
        settings: invert::Settings,
        matern: Option<invert::MaternState>,
    ) -> Inverted {
        let mut entries = sprs::TriMat::new(self.a.shape());
        for (j, column) in self.a.column_iter().enumerate() {
            column
                .iter()
                .enumerate()
                .filter(|(_, a)| **a != 0.0)
                .for_each(|(i, &a)| entries.add_triplet(i, j, a));
        }
        let cells = || self.a.column_iter().take(self.space.cells);
        let info = MatrixInfo {
            rows: self.a.nrows(),
            space: self.space.clone(),
            hits: cells()
                .map(|column| column.iter().filter(|&&a| a != 0.0).count() as u32)
                .collect(),
            ray_length: cells().map(|column| column.sum()).collect(),
            direction_spread: vec![0.5; self.space.cells],
            notes: vec![],
        };
        let a = Box::new(SparseMatrix::from_sprs(&entries.to_csr()));
        let problem = Problem {
            geometry: self.space.grid.as_ref().map(|_| Stored::by_content(self.geometry.clone())),
            observations: Stored::by_content(self.observations.clone()),
            matrix: Stored::in_memory(Key::of_value(self.a.as_slice()), Matrix { info, a }),
            times: Stored::by_content(Times { times: vec![0.0; self.a.nrows()] }),
            start: None,
            reference_slowness: Stored::by_content(
                self.space.grid.iter().flat_map(|grid| vec![SLOWNESS; grid.cells()]).collect(),
            ),
            truth: None,
            seed: 1,
            matern,
            replicas: Ranks::default(),
        };
        let folder = tempfile::tempdir().unwrap();
        let store = Store::new(folder.path());
        let solution = invert::solve(&store, &problem, &settings, &Silent).unwrap().0;
        Inverted { store, problem, settings, solution, _folder: folder }
    }
}

impl Inverted {
    pub(crate) fn task(&self) -> appraisal::AppraisalTask<'_> {
        let Self { store, problem, settings: inversion, solution, .. } = self;
        appraisal::AppraisalTask { store, problem, inversion, solution }
    }

    pub(crate) fn with_memory(self, bytes: u64) -> Self {
        Self { store: self.store.with_memory_limit(Some(bytes)), ..self }
    }

    /// The number of artifacts of a kind in the store.
    pub(crate) fn stored(&self, kind: &str) -> usize {
        self.store.entries().unwrap().iter().filter(|entry| entry.kind == kind).count()
    }
}

/// The values of the field with this name.
pub(crate) fn field<'a>(fields: &'a [Field], name: &str) -> &'a [f64] {
    &fields.iter().find(|field| field.name == name).expect(name).values
}

/// Whether one of the notes is a warning, or not, with these words.
pub(crate) fn says(notes: &[Note], warning: bool, words: &str) -> bool {
    notes.iter().any(|note| note.warning == warning && note.text.contains(words))
}

/// Fails unless all values agree, to this fraction of the largest expected one.
#[track_caller]
pub(crate) fn assert_close<'a>(
    found: &[f64],
    expected: impl IntoIterator<Item = &'a f64>,
    tolerance: f64,
) {
    let expected: Vec<f64> = expected.into_iter().copied().collect();
    let scale = expected.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
    assert_eq!(found.len(), expected.len());
    for (j, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!((found - expected).abs() <= tolerance * scale, "at {j}, {found} is not {expected}");
    }
}

/// The RMS of the differences.
pub(crate) fn rms(a: &[f64], b: &[f64]) -> f64 {
    (a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>() / a.len() as f64).sqrt()
}
