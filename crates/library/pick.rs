//! Picks that a program holds in memory.

use std::fmt::Write;

use model::{Phase, Point};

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

    /// The same pick with the standard deviation of its time.
    pub fn sigma(self, sigma: f64) -> Self {
        Self { sigma: Some(sigma), ..self }
    }
}

/// The picks as a table, so that they meet the checks of any other. Every number reads back exactly.
pub(crate) fn table(picks: &[Pick]) -> String {
    let with_sigma = picks.iter().any(|pick| pick.sigma.is_some());
    let mut text = String::from(
        "event,source_x,source_y,source_z,station,receiver_x,receiver_y,receiver_z,phase,time",
    );
    text += if with_sigma { ",sigma\n" } else { "\n" };
    for Pick { event, station, phase, time, sigma } in picks {
        for (name, [x, y, z]) in [event, station] {
            _ = write!(text, "\"{}\",{x:?},{y:?},{z:?},", name.replace('"', "\"\""));
        }
        _ = write!(text, "{},{time:?}", phase.name());
        _ = match (with_sigma, sigma) {
            (true, Some(sigma)) => writeln!(text, ",{sigma:?}"),
            (true, None) => writeln!(text, ","),
            (false, _) => writeln!(text),
        };
    }
    text
}
