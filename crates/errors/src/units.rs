//! The picks, events or stations that a resampling treats as independent.

use std::ops::Range;

use artifact::Role;
use invert::Problem;
use model::{InputError, ModelSpace};
use serde::{Deserialize, Serialize};

/// What a resampling leaves out or draws as a whole.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Unit {
    /// One pick.
    #[default]
    Pick,
    /// All picks of an event.
    Event,
    /// All picks of a station.
    Station,
}

impl Unit {
    /// Its name in the settings.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Pick => "pick",
            Self::Event => "event",
            Self::Station => "station",
        }
    }
}

/// The fitted rows, grouped into units.
pub(crate) struct Units {
    pub(crate) by: Unit,
    /// The number of units that hold a fitted row.
    pub(crate) count: usize,
    /// Those, numbered by first appearance, that the rows of this process may belong to.
    pub(crate) own: Range<usize>,
    /// The unit of each row among `own`; none for a row that is not fitted.
    pub(crate) of_row: Vec<Option<u32>>,
}

impl Units {
    pub(crate) fn new(problem: &Problem, by: Unit) -> Result<Self, InputError> {
        let refuse = |cause: String| InputError::setting("errors.by", cause);
        let observations = &problem.observations;
        // A differential time goes with its first ray.
        let pairs = problem.matrix.a.differences().map_or(&[][..], |(_, pairs)| pairs);
        let picks = observations.roles.len() - pairs.len();
        let ray = |row: usize| row.checked_sub(picks).map_or(row, |at| pairs[at][0] as usize);
        let mut of_row = vec![None; observations.roles.len()];
        let (fitted, parts) = (observations.rows_with(Role::Used), problem.partition());
        let (own, count) = match (by, &problem.geometry) {
            (Unit::Pick, _) => {
                fitted.clone().zip(0..).for_each(|(row, unit)| of_row[row] = Some(unit));
                parts.among_all(fitted.count())
            }
            (_, None) => return Err(refuse(format!("a bare matrix has no {}s", by.name()))),
            (_, Some(geometry)) => {
                let label = |row: usize| match geometry.pairs[ray(row)] {
                    pair if by == Unit::Event => pair.event as usize,
                    pair => pair.station as usize,
                };
                // The number of each label from 1, and then how many there are.
                let end = geometry.events.len().max(geometry.stations.len());
                let mut numbers = vec![0.0; end + 1];
                parts.in_turn(&mut numbers, |numbers| {
                    for row in fitted.clone() {
                        if numbers[label(row)] == 0.0 {
                            numbers[end] += 1.0;
                            numbers[label(row)] = numbers[end];
                        }
                        of_row[row] = Some(numbers[label(row)] as u32 - 1);
                    }
                });
                (0..numbers[end] as usize, numbers[end] as usize)
            }
        };
        if count < 2 {
            let name = by.name();
            return Err(refuse(format!(
                "resampling needs two {name}s or more, and {count} is fitted"
            )));
        }
        Ok(Self { by, count, own, of_row })
    }

    /// The unknowns that only one unit bears on, so that resampling says nothing of their errors.
    pub(crate) fn private_columns(&self, space: &ModelSpace) -> Range<usize> {
        match self.by {
            Unit::Pick => 0..0,
            Unit::Event => space.event_columns(),
            Unit::Station => space.station_columns(),
        }
    }
}
