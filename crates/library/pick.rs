//! Picks that a program holds in memory.

use std::collections::HashMap;

use model::{Phase, Point};

use crate::Table;

/// One travel time. Places are east, north and depth, in the units of `data.units`.
#[derive(Debug, Clone, PartialEq)]
pub struct Pick {
    event: (String, Point),
    station: (String, Point),
    phase: Phase,
    time: f64,
    sigma: Option<f64>,
}

impl Pick {
    /// The time from an event or a shot to a station, each with its name and its place.
    pub fn new(
        event: (impl Into<String>, Point),
        station: (impl Into<String>, Point),
        phase: Phase,
        time: f64,
    ) -> Self {
        let (event, station) = ((event.0.into(), event.1), (station.0.into(), station.1));
        Self { event, station, phase, time, sigma: None }
    }

    /// Gives the standard deviation of the pick's time.
    pub fn sigma(self, sigma: f64) -> Self {
        Self { sigma: Some(sigma), ..self }
    }
}

/// The picks as a table, so that they meet the checks of any other.
pub(crate) fn table(picks: &[Pick]) -> Table {
    type End = fn(&Pick) -> &(String, Point);
    let ends: [(&str, &str, End); 2] =
        [("event", "source", |pick| &pick.event), ("station", "receiver", |pick| &pick.station)];
    let mut table = Table::new();
    for (title, side, end) in ends {
        table = with_names(table, title, picks.iter().map(|pick| end(pick).0.as_str()));
        for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
            let values: Vec<f64> = picks.iter().map(|pick| end(pick).1[axis]).collect();
            table = table.numbers(&format!("{side}_{name}"), &values);
        }
    }
    table = with_names(table, "phase", picks.iter().map(|pick| pick.phase.name()))
        .numbers("time", &Vec::from_iter(picks.iter().map(|pick| pick.time)));
    if picks.iter().all(|pick| pick.sigma.is_none()) {
        return table;
    }
    table.numbers("sigma", &Vec::from_iter(picks.iter().map(|pick| pick.sigma.unwrap_or(f64::NAN))))
}

fn with_names<'a>(table: Table, title: &str, names: impl Iterator<Item = &'a str>) -> Table {
    let (mut texts, mut known) = (Vec::new(), HashMap::new());
    let index = |name: &'a str| {
        *known.entry(name).or_insert_with(|| {
            texts.push(name.into());
            texts.len() as u32 - 1
        })
    };
    let indices: Vec<u32> = names.map(index).collect();
    table.texts(title, &texts, &indices)
}
