//! The neighbours of each event: the nearest in the cluster that fitted differential times tie it to.

use artifact::Role;
use invert::Problem;
use model::distance;
use rayon::prelude::*;

/// The most neighbours. A smaller cluster counts whole, so its events' errors are about its centroid, as in hypoDD.
const MAX_NEIGHBOURS: usize = 50;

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
        // Each event points to an earlier one of its cluster, and the first to itself.
        let mut leaders = Vec::from_iter(0..geometry.events.len());
        let first_of = |leaders: &mut [usize], mut event: usize| {
            while leaders[event] != event {
                leaders[event] = leaders[leaders[event]];
                event = leaders[event];
            }
            event
        };
        let fitted = pairs.iter().zip(&problem.observations.roles[rays.rows()..]);
        for (pair, _) in fitted.filter(|row| *row.1 == Role::Used) {
            let [a, b] =
                pair.map(|ray| first_of(&mut leaders, geometry.pairs[ray as usize].event as usize));
            leaders[a.max(b)] = a.min(b);
        }
        let firsts = Vec::from_iter((0..leaders.len()).map(|event| first_of(&mut leaders, event)));
        let mut clusters = vec![Vec::new(); firsts.len()];
        (0..).zip(&firsts).for_each(|(event, &first): (u32, _)| clusters[first].push(event));
        let free = problem.matrix.info.space.free_events();
        let place = |event: u32| geometry.events[event as usize];
        let nearest = |&event: &u32| {
            let others = clusters[firsts[event as usize]].iter().filter(|&&other| other != event);
            let mut others =
                Vec::from_iter(others.map(|&other| (distance(place(event), place(other)), other)));
            if others.len() > MAX_NEIGHBOURS {
                others.select_nth_unstable_by(MAX_NEIGHBOURS, |a, b| a.0.total_cmp(&b.0));
            }
            others
                .iter()
                .take(MAX_NEIGHBOURS)
                .map(|other| free.binary_search(&other.1).ok())
                .collect()
        };
        Self(free.par_iter().map(nearest).collect())
    }

    /// For each free event of a problem, the square of its distance from the middle of its neighbours.
    pub(crate) fn squared_distances(&self, problem: &Problem) -> Vec<f64> {
        let events = problem.geometry.iter().flat_map(|geometry| {
            problem.space().free_events().iter().map(|&event| geometry.events[event as usize])
        });
        let places = Vec::from_iter(events.flat_map(|[x, y, z]| [x, y, z, 0.0]));
        self.squares(&places).chunks(3).map(|of_axes| of_axes.iter().sum()).collect()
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
