//! The picks, events or stations that a resampling treats as independent.

use artifact::{Layout, Role};
use invert::Problem;
use model::InputError;

use crate::Unit;

/// The fitted rows, grouped into units.
pub(crate) struct Units {
    pub(crate) by: Unit,
    /// The number of units that hold a fitted row.
    pub(crate) count: usize,
    /// The unit of each row, numbered by first appearance; none for a row that is not fitted.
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
        let (mut numbers, mut count) = (Vec::new(), 0);
        for row in observations.rows_with(Role::Used) {
            let label = match (by, &problem.geometry) {
                (Unit::Pick, _) => row,
                (Unit::Event, Some(geometry)) => geometry.pairs[ray(row)].event as usize,
                (Unit::Station, Some(geometry)) => geometry.pairs[ray(row)].station as usize,
                (_, None) => return Err(refuse(format!("a bare matrix has no {}s", by.name()))),
            };
            numbers.resize(numbers.len().max(label + 1), None);
            of_row[row] = Some(*numbers[label].get_or_insert_with(|| {
                count += 1;
                count - 1
            }));
        }
        if count < 2 {
            let name = by.name();
            return Err(refuse(format!(
                "resampling needs two {name}s or more, and {count} is fitted"
            )));
        }
        Ok(Self { by, count: count as usize, of_row })
    }

    /// The unknowns that only one unit bears on, so that resampling says nothing of their errors.
    pub(crate) fn private_columns(&self, layout: &Layout) -> std::ops::Range<usize> {
        match self.by {
            Unit::Pick => 0..0,
            Unit::Event => layout.event_columns(),
            Unit::Station => layout.station_columns(),
        }
    }
}
