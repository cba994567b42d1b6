//! The groups of picks whose errors are not independent.

use std::collections::HashMap;
use std::hash::Hash;

use artifact::{Geometry, Pair};
use solvers::Weighted;

use crate::Settings;

/// What is done with groups of rows.
pub(crate) enum Groups {
    /// Nothing: every error is independent.
    None,
    /// The picks of each event, with the correlation of their errors.
    Correlated(Vec<Vec<u32>>, f64),
    /// The rays that are summed into one row.
    Summed(Vec<Vec<u32>>),
}

impl Groups {
    pub(crate) fn new(geometry: Option<&Geometry>, settings: &Settings) -> Self {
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

    /// Gives every pick of a sum the value of the row that holds the sum.
    pub(crate) fn share(&self, weights: &[f64], values: &mut [f64]) {
        let Self::Summed(groups) = self else { return };
        for group in groups {
            let mut rows = group.iter().map(|&row| row as usize).filter(|&row| weights[row] > 0.0);
            if let Some(first) = rows.next() {
                rows.for_each(|row| values[row] = values[first]);
            }
        }
    }

    pub(crate) fn apply<'a>(&'a self, b: Weighted<'a>) -> Weighted<'a> {
        match self {
            Self::None => b,
            Self::Correlated(groups, correlation) => b.decorrelated(groups, *correlation),
            Self::Summed(groups) => b.summed(groups),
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
