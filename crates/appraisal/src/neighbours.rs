//! The neighbours of each event: those that a fitted differential time ties it to.

use artifact::Role;
use invert::Problem;

/// For each free event, the places of its neighbours among the free events; none for a fixed one.
pub(crate) struct Neighbours(Vec<Vec<Option<usize>>>);

impl Neighbours {
    /// Empty without differences.
    pub(crate) fn of(problem: &Problem) -> Self {
        let Some(((rays, pairs), geometry)) =
            problem.matrix.a.differences().zip(problem.geometry.as_ref())
        else {
            return Self(Vec::new());
        };
        let fitted = pairs.iter().zip(&problem.observations.roles[rays.rows()..]);
        let mut ties = Vec::new();
        for (pair, _) in fitted.filter(|row| *row.1 == Role::Used) {
            let tie = pair.map(|ray| geometry.pairs[ray as usize].event);
            ties.extend((ties.last() != Some(&tie)).then_some(tie));
        }
        let mut ties = Vec::from_iter(ties.into_iter().flat_map(|[a, b]| [[a, b], [b, a]]));
        ties.sort_unstable();
        ties.dedup();
        let free = &problem.matrix.info.layout.free_events;
        let mut lists = vec![Vec::new(); free.len()];
        for tie in ties {
            if let [Some(event), other] = tie.map(|event| free.binary_search(&event).ok()) {
                lists[event].push(other);
            }
        }
        Self(lists)
    }

    /// The length of [`Neighbours::squares`].
    pub(crate) fn len(&self) -> usize {
        3 * self.0.len()
    }

    /// For each event and axis, the square of its shift less the mean of its neighbours'; NaN if it has none.
    pub(crate) fn squares(&self, shifts: &[f64]) -> Vec<f64> {
        let of_event = |(event, others): (usize, &Vec<Option<usize>>)| {
            [0, 1, 2].map(|axis| {
                let sum: f64 = others.iter().flatten().map(|other| shifts[4 * other + axis]).sum();
                (shifts[4 * event + axis] - sum / others.len() as f64).powi(2)
            })
        };
        self.0.iter().enumerate().flat_map(of_event).collect()
    }
}
