//! The data map `D`, from the times of rays to the data that are fitted, with their weights.

use std::collections::HashMap;
use std::hash::Hash;

use artifact::{Geometry, Pair, Role};
use model::InputError;
use prior::Prior;
use solvers::{Correlation, RowMatrix, Weighted, interleave};

use crate::choices::DataCovariance;
use crate::covariance;
use crate::{Problem, Settings};

/// What a datum is. Hold-out and resampling act on its rows through their weights.
pub(crate) struct DataMap {
    /// `1 / σ` of the rows that are fitted, and 0 of the others.
    pub(crate) weights: Vec<f64>,
    groups: Groups,
}

/// How rows are combined.
enum Groups {
    /// Each pick is a datum, with an independent error.
    None,
    /// The picks of each event or station, with the correlation of their errors.
    Correlated(Vec<Vec<u32>>, f64),
    /// The rays that are summed into one datum.
    Summed(Vec<Vec<u32>>),
    /// All picks, with any correlation.
    Whitened(Box<Correlation>),
}

impl DataMap {
    pub(crate) fn new(problem: &Problem, settings: &Settings) -> Result<Self, InputError> {
        let rows = problem.observations.roles.iter().zip(&problem.observations.sigmas);
        let weights = rows.map(|(&role, sigma)| f64::from(role == Role::Used) / sigma).collect();
        let groups = match &settings.covariance {
            Some(covariance) => Groups::of_covariance(problem, covariance)?,
            None => Groups::new(problem.geometry.as_deref(), settings),
        };
        Ok(Self { weights, groups })
    }

    /// `B = W D A P` for a block of vectors. Each lane may say how many times each row counts.
    pub(crate) fn jacobian<'a>(
        &'a self,
        a: &'a dyn RowMatrix,
        prior: &'a dyn Prior,
        counts: &[Option<&[f64]>],
    ) -> Weighted<'a> {
        let lane = |counts: &Option<&[f64]>| match counts {
            Some(counts) => self.weights.iter().zip(*counts).map(|(w, n)| w * n.sqrt()).collect(),
            None => self.weights.clone(),
        };
        let weights = interleave(&counts.iter().map(lane).collect::<Vec<_>>(), self.weights.len());
        self.mixed(prior.jacobian(a, weights))
    }

    /// `b`, with its weighted rows summed or whitened.
    fn mixed<'a>(&'a self, b: Weighted<'a>) -> Weighted<'a> {
        match &self.groups {
            Groups::None => b,
            Groups::Correlated(groups, correlation) => b.decorrelated(groups, *correlation),
            Groups::Summed(groups) => b.summed(groups),
            Groups::Whitened(correlation) => b.whitened(correlation),
        }
    }

    /// Turns a value for each datum into one for each pick: those of a sum all get that of the sum.
    pub(crate) fn to_picks(&self, values: &mut [f64]) {
        let Groups::Summed(groups) = &self.groups else { return };
        for group in groups {
            let rows = group.iter().map(|&row| row as usize);
            let mut rows = rows.filter(|&row| self.weights[row] > 0.0);
            if let Some(first) = rows.next() {
                rows.for_each(|row| values[row] = values[first]);
            }
        }
    }
}

/// Residuals without what their errors have in common, each on the scale of its own error.
pub(crate) fn decorrelated(
    problem: &Problem,
    settings: &Settings,
    mut residuals: Vec<f64>,
) -> Result<Vec<f64>, InputError> {
    let map = DataMap::new(problem, settings)?;
    map.mixed(Weighted::new(&*problem.matrix.a, map.weights.clone(), None))
        .weigh(1, &mut residuals);
    residuals.iter_mut().zip(&problem.observations.sigmas).for_each(|(own, sigma)| *own *= sigma);
    Ok(residuals)
}

impl Groups {
    fn of_covariance(problem: &Problem, given: &DataCovariance) -> Result<Self, InputError> {
        let whitened = |correlation| Self::Whitened(Box::new(correlation));
        if let Some(path) = &given.file {
            let correlations = covariance::of_data(path, &problem.observations)?.1;
            let cause = "is not positive definite, or so nearly singular that its diagonal should be raised";
            return Correlation::new(0.0, Vec::new(), Some(&correlations))
                .map(whitened)
                .ok_or_else(|| InputError::in_file(path, cause));
        }
        let (Some(geometry), [event, station, distance]) = (&problem.geometry, given.fractions())
        else {
            return Ok(Self::None);
        };
        let mut groups = vec![
            (rows_by(geometry, |pair| pair.event), event),
            (rows_by(geometry, |pair| (pair.station, pair.phase)), station),
        ];
        groups.retain(|group| group.1 > 0.0);
        if !given.is_dense() {
            return Ok(groups.pop().map_or(Self::None, |(rows, rho)| Self::Correlated(rows, rho)));
        }
        let near = given
            .length
            .map(|length| covariance::by_distance(geometry, distance, length))
            .transpose()?;
        let cause = "leaves the picks too little error of their own";
        Correlation::new(1.0 - event - station - distance, groups, near.as_ref())
            .map(whitened)
            .ok_or_else(|| InputError::setting("invert.covariance", cause))
    }

    fn new(geometry: Option<&Geometry>, settings: &Settings) -> Self {
        match (geometry, settings.correlation, settings.cluster) {
            (Some(geometry), _, Some(size)) => {
                // Cubes are counted from the events' corner, so that moving the survey changes nothing.
                let least = |axis| geometry.events.iter().map(|e| e[axis]).fold(f64::MAX, f64::min);
                let corner: [f64; 3] = std::array::from_fn(least);
                Self::Summed(rows_by(geometry, |pair| {
                    let source = geometry.events[pair.event as usize];
                    let cube = [0, 1, 2].map(|axis| ((source[axis] - corner[axis]) / size) as u64);
                    (cube, pair.station, pair.phase.name())
                }))
            }
            (Some(geometry), Some(correlation), _) if correlation > 0.0 => {
                Self::Correlated(rows_by(geometry, |pair| pair.event), correlation)
            }
            _ => Self::None,
        }
    }
}

/// The rows of each key, in the order in which the keys first occur.
fn rows_by<K: Eq + Hash>(geometry: &Geometry, key: impl Fn(&Pair) -> K) -> Vec<Vec<u32>> {
    let (mut groups, mut places) = (Vec::<Vec<u32>>::new(), HashMap::new());
    for (row, pair) in geometry.pairs.iter().enumerate() {
        let place = *places.entry(key(pair)).or_insert_with(|| {
            groups.push(Vec::new());
            groups.len() - 1
        });
        groups[place].push(row as u32);
    }
    groups
}
