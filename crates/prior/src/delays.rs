//! The scales of the delays that sound stations, shots and paths have, from a solved problem.
//!
//! Each is the most probable one, given the sum of the squares of its whitened unknowns and the
//! number of them that the data determine (MacKay 1992). Faults have left those sums.

use artifact::Scales;
use model::{BlockId, Defect, ModelSpace, Point, offset};

/// The deviation of the logarithm of each scale about its usual value.
const WIDTH: f64 = 1.0;
/// A scale that fewer determined unknowns bear on is uncertain anyway, and need not settle as well.
const DECISIVE_FREEDOM: f64 = 100.0;
/// A station's delay is compared with the mean of so many others.
const NEIGHBOURS: usize = 3;

/// A solved problem in whitened unknowns, with random signs `v` and their images `y = R v` plus noise.
#[derive(Clone, Copy)]
pub struct Probed<'a> {
    /// The minimiser.
    pub x: &'a [f64],
    /// Each `v`.
    pub signs: &'a [Vec<f64>],
    /// Each `y`.
    pub images: &'a [Vec<f64>],
}

impl Probed<'_> {
    /// An unbiased estimate of each element of the diagonal of the resolution matrix `R`.
    pub fn resolution(&self) -> Vec<f64> {
        let draws = || self.signs.iter().zip(self.images);
        let mean =
            |j: usize| draws().map(|(v, y)| v[j] * y[j]).sum::<f64>() / self.signs.len() as f64;
        (0..self.x.len()).map(mean).collect()
    }
}

/// Estimates the scales of a survey's delays.
#[derive(Debug, Clone)]
pub(crate) struct DelayEstimator {
    usual: Scales,
    /// The nearest stations to each; none if the scale of their delays is fixed.
    neighbours: Option<Vec<Vec<usize>>>,
}

impl DelayEstimator {
    /// `stations` holds their places, unless the scale of their delays is fixed.
    pub(crate) fn new(usual: Scales, stations: Option<&[Point]>) -> Self {
        let nearest = |stations: &[Point], station: usize| {
            let mut others = Vec::from_iter((0..stations.len()).filter(|&other| other != station));
            let apart = |&other: &usize| offset(stations[station], stations[other]);
            if others.len() > NEIGHBOURS {
                others.select_nth_unstable_by(NEIGHBOURS, |a, b| apart(a).total_cmp(&apart(b)));
            }
            others.into_iter().take(NEIGHBOURS).collect()
        };
        let neighbours = stations.map(|all| (0..all.len()).map(|own| nearest(all, own)).collect());
        Self { usual, neighbours }
    }

    /// Makes the scales of delays more probable. Returns the greatest change of a logarithm, each
    /// weighed by how well the data know it.
    pub(crate) fn update(&self, space: &ModelSpace, scales: &mut Scales, probed: Probed) -> f64 {
        let mut is_sound = vec![true; probed.x.len()];
        scales.faults.iter().flat_map(|fault| &fault.columns).for_each(|&j| is_sound[j] = false);
        let columns = |is_chosen: fn(BlockId) -> bool| {
            let blocks = space.blocks().iter().filter(|block| is_chosen(block.id));
            Vec::from_iter(blocks.flat_map(|block| block.columns()).filter(|&j| is_sound[j]))
        };
        let alone = |columns: Vec<usize>| columns.into_iter().map(|j| (j, Vec::new())).collect();
        // Shallow structure delays neighbouring stations alike, and the evidence would give all of
        // it to their terms. So only what neighbours do not have in common counts.
        let of_stations = |slot: usize| {
            let Some((neighbours, &phase)) = self.neighbours.as_ref().zip(space.phases.get(slot))
            else {
                return Vec::new();
            };
            let columns = space.columns_of(BlockId::StationDelays(phase));
            let contrast = |(column, near): (usize, &Vec<usize>)| {
                let others = near.iter().map(|station| columns.start + station);
                is_sound[column]
                    .then(|| (column, others.filter(|&other| is_sound[other]).collect()))
            };
            columns.clone().zip(neighbours).filter_map(contrast).collect()
        };
        let mut change: f64 = 0.0;
        let mut update = |scale: &mut f64, usual: f64, contrasts: Vec<Contrast>| {
            if contrasts.is_empty() {
                return;
            }
            let [squares, freedom] = sums(&contrasts, probed);
            let step = most_probable_step(squares, freedom, (*scale / usual).ln());
            *scale *= step.exp();
            change = change.max(step.abs() * (freedom / DECISIVE_FREEDOM).sqrt().min(1.0));
        };
        let (Scales { stations, delays, .. }, usual) = (scales, &self.usual);
        let mut of_s = delays.stations_s.unwrap_or(*stations);
        update(stations, usual.stations, of_stations(0));
        update(&mut of_s, *stations, of_stations(1));
        delays.stations_s = self.neighbours.as_ref().map(|_| of_s);
        update(
            &mut delays.shots,
            usual.delays.shots,
            alone(columns(|id| id == BlockId::Defect(Defect::ShotDelay))),
        );
        update(
            &mut delays.epochs,
            usual.delays.epochs,
            alone(columns(|id| id == BlockId::Defect(Defect::EpochDelay))),
        );
        update(
            &mut delays.paths,
            usual.delays.paths,
            alone(columns(|id| matches!(id, BlockId::PathDelays(_)))),
        );
        change
    }
}

/// An unknown, less the mean of some others.
type Contrast = (usize, Vec<usize>);

/// The sum of the squares of some contrasts, and what it would be if their scale were right.
fn sums(contrasts: &[Contrast], Probed { x, signs, images }: Probed) -> [f64; 2] {
    let of = |(own, others): &Contrast, values: &[f64]| {
        let share = 1.0 / others.len().max(1) as f64;
        let norm = if others.is_empty() { 1.0 } else { (1.0 + share).sqrt() };
        (values[*own] - share * others.iter().map(|&j| values[j]).sum::<f64>()) / norm
    };
    let product = |a: &[f64], b: &[f64]| contrasts.iter().map(|c| of(c, a) * of(c, b)).sum::<f64>();
    let trace: f64 = signs.iter().zip(images).map(|(v, y)| product(v, y)).sum();
    [product(x, x), (trace / signs.len() as f64).max(0.0)]
}

/// The `δ` that maximises `-freedom δ - squares exp(-2δ) / 2 - (δ + excess)² / 2 WIDTH²`, by bisection.
fn most_probable_step(squares: f64, freedom: f64, excess: f64) -> f64 {
    let slope =
        |step: f64| squares * (-2.0 * step).exp() - freedom - (step + excess) / WIDTH.powi(2);
    let [mut low, mut high] = [-2.0, 2.0];
    for _ in 0..30 {
        let middle = f64::midpoint(low, high);
        *(if slope(middle) > 0.0 { &mut low } else { &mut high }) = middle;
    }
    low
}
