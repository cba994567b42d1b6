//! Reciprocal times: those of a shot at one sensor to another, and of a shot there back to the first.

use std::collections::HashMap;

use artifact::Geometry;
use model::statistics::median;
use model::{Defect, distance};

use crate::Run;

/// A shot is at a station if it is nearer than this fraction of the median ray.
const TOLERANCE: f64 = 0.005;

impl Run {
    /// Each row that has a reciprocal one, with its observed time less the other's.
    pub(crate) fn reciprocal_differences(&self) -> Vec<(usize, f64)> {
        let Some(geometry) =
            self.geometry.as_ref().filter(|_| self.space().defect(Defect::ShotDelay).is_some())
        else {
            return Vec::new();
        };
        let (observed, station_of) = (&self.observations, stations_at_shots(geometry));
        let key = |row: usize, [from, to]: [usize; 2]| {
            let pair = geometry.pairs[row];
            let ends = [station_of[pair.event as usize]?, pair.station];
            (ends[0] != ends[1])
                .then(|| (ends[from], ends[to], pair.phase as u8, geometry.epoch(pair.event)))
        };
        let times: HashMap<_, _> = observed
            .usable_rows()
            .filter_map(|row| Some((key(row, [0, 1])?, observed.times[row])))
            .collect();
        let difference =
            |row: usize| Some((row, observed.times[row] - times.get(&key(row, [1, 0])?)?));
        observed.usable_rows().filter_map(difference).collect()
    }
}

/// The station at each shot's place, if there is one.
fn stations_at_shots(geometry: &Geometry) -> Vec<Option<u32>> {
    let lengths =
        (0..geometry.pairs.len()).map(|row| geometry.ends(row)).map(|[a, b]| distance(a, b));
    let reach = TOLERANCE * median(lengths).unwrap_or(0.0);
    let mut stations = Vec::from_iter(geometry.stations.iter().copied().zip(0..));
    stations.sort_by(|a, b| a.0[0].total_cmp(&b.0[0]));
    let at = |&shot: &model::Point| {
        let first = stations.partition_point(|(at, _)| at[0] < shot[0] - reach);
        let mut near = stations[first..].iter().take_while(|(at, _)| at[0] <= shot[0] + reach);
        near.find(|(at, _)| distance(*at, shot) <= reach).map(|station| station.1)
    };
    geometry.events.iter().map(at).collect()
}
