//! The places at which a block has unknowns, and which of them a ray depends on.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// The places at which a [`Block`](crate::Block) has unknowns.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub enum Support {
    /// All cells of the grid, which has this many.
    Volume(usize),
    /// The events of these numbers, which rise.
    Events(Vec<u32>),
    /// All stations of the survey, which has this many.
    Stations(usize),
    /// Each pair of a group of events and a group of stations, with the stations running fastest.
    Groups {
        /// The groups of events.
        events: Grouping,
        /// The groups of stations.
        stations: Grouping,
    },
    /// Periods in the life of some stations. Each lasts until the next of its station begins.
    Periods {
        /// The place of each event in the order of time.
        rank_of_event: Vec<u32>,
        /// The station and the rank of the first event of each period, sorted.
        starts: Vec<[u32; 2]>,
    },
}

/// Events or stations in groups. One may be in none.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Grouping {
    group_of: Vec<Option<u32>>,
    groups: usize,
}

impl Grouping {
    /// A group for each key, in the order in which the keys first occur.
    pub fn by<K: Ord>(keys: impl IntoIterator<Item = Option<K>>) -> Self {
        let mut numbers = BTreeMap::new();
        let mut number = |key| {
            let next = numbers.len() as u32;
            *numbers.entry(key).or_insert(next)
        };
        let group_of = keys.into_iter().map(|key| key.map(&mut number)).collect();
        Self { group_of, groups: numbers.len() }
    }

    /// One group of so many members.
    pub fn together(members: usize) -> Self {
        Self::by(vec![Some(()); members])
    }

    /// So many groups of one member each.
    pub fn apart(members: usize) -> Self {
        Self::by((0..members).map(Some))
    }

    /// The group of a member.
    #[inline]
    pub fn of(&self, member: u32) -> Option<usize> {
        Some(self.group_of[member as usize]? as usize)
    }
}

impl Support {
    /// The number of its places.
    pub fn places(&self) -> usize {
        match self {
            Self::Volume(count) | Self::Stations(count) => *count,
            Self::Events(events) => events.len(),
            Self::Groups { events, stations } => events.groups * stations.groups,
            Self::Periods { starts, .. } => starts.len(),
        }
    }

    /// The place that a ray depends on through its ends, if there is one.
    #[inline]
    pub fn place_at_ends(&self, event: u32, station: u32) -> Option<usize> {
        match self {
            Self::Volume(_) => None,
            Self::Events(events) => events.binary_search(&event).ok(),
            Self::Stations(_) => Some(station as usize),
            Self::Groups { events, stations } => {
                Some(events.of(event)? * stations.groups + stations.of(station)?)
            }
            Self::Periods { rank_of_event, starts } => {
                let pick = [station, rank_of_event[event as usize]];
                let last = starts.partition_point(|&start| start <= pick).checked_sub(1)?;
                (starts[last][0] == station).then_some(last)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ray_finds_its_pair_of_groups() {
        let events = Grouping::by([Some("b"), None, Some("a"), Some("b")]);
        let support = Support::Groups { events, stations: Grouping::apart(3) };
        assert_eq!(support.places(), 6);
        let places = [0, 1, 2, 3].map(|event| support.place_at_ends(event, 2));
        assert_eq!(places, [Some(2), None, Some(5), Some(2)]);
    }

    #[test]
    fn a_pick_finds_the_period_of_its_station() {
        let starts = vec![[1, 0], [1, 2], [3, 0]];
        let support = Support::Periods { rank_of_event: vec![2, 0, 1], starts };
        let of_station = |station| [0, 1, 2].map(|event| support.place_at_ends(event, station));
        assert_eq!(of_station(1), [Some(1), Some(0), Some(0)]);
        assert_eq!([0, 2, 3].map(of_station), [[None; 3], [None; 3], [Some(2); 3]]);
    }
}
