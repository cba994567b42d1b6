//! The model space: the only place that maps a column of the Jacobian to its meaning.

use std::ops::Range;

use crate::{Phase, Point};

/// The unknowns of one event: its shift along x, y and z, and that of its origin time.
pub type Shift = [f64; 4];

const OF_EVENT: usize = size_of::<Shift>() / size_of::<f64>();

/// Unknowns of one kind, which stand side by side.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Group {
    /// One for each cell.
    Slowness(Phase),
    /// A [`Shift`] for each free event.
    Hypocentres,
    /// A delay for each station.
    StationTerms(Phase),
    /// For each cell, the change of slowness from the first epoch to the one of this number.
    Change(Phase, usize),
}

/// The groups of unknowns, in the order of their columns.
#[derive(Debug, Clone, Copy)]
pub struct ModelSpace<'a> {
    phases: &'a [Phase],
    cells: usize,
    free_events: &'a [u32],
    term_stations: usize,
    epochs: usize,
}

impl<'a> ModelSpace<'a> {
    /// `free_events` must rise. Either all stations have terms, or none.
    pub fn new(
        phases: &'a [Phase],
        cells: usize,
        free_events: &'a [u32],
        term_stations: usize,
    ) -> Self {
        Self { phases, cells, free_events, term_stations, epochs: 1 }
    }

    /// The same for a survey with so many epochs. The slowness is that of the first.
    pub fn with_epochs(self, epochs: usize) -> Self {
        Self { epochs, ..self }
    }

    /// Each group with its columns, empty groups included.
    pub fn groups(self) -> impl Iterator<Item = (Group, Range<usize>)> + 'a {
        let of_phases = |group: fn(Phase) -> Group, size: usize| {
            self.phases.iter().map(move |&phase| (group(phase), size))
        };
        let sizes = of_phases(Group::Slowness, self.cells)
            .chain([(Group::Hypocentres, OF_EVENT * self.free_events.len())])
            .chain(of_phases(Group::StationTerms, self.term_stations))
            .chain((1..self.epochs).flat_map(move |epoch| {
                self.phases.iter().map(move |&phase| (Group::Change(phase, epoch), self.cells))
            }));
        sizes.scan(0_usize, |end, (group, size)| {
            let start = std::mem::replace(end, end.saturating_add(size));
            Some((group, start..*end))
        })
    }

    /// The columns of a group; none if the space lacks it.
    pub fn columns(self, group: Group) -> Range<usize> {
        self.groups().find(|(known, _)| *known == group).map_or(0..0, |(_, columns)| columns)
    }

    /// The number of all unknowns.
    pub fn dimension(self) -> usize {
        self.groups().last().map_or(0, |(_, columns)| columns.end)
    }

    /// The columns of slowness, of all phases.
    pub fn slowness(self) -> Range<usize> {
        0..self.cells.saturating_mul(self.phases.len())
    }

    /// The columns of the station terms, of all phases.
    pub fn station_terms(self) -> Range<usize> {
        self.columns(Group::Hypocentres).end..self.changes().start
    }

    /// The columns of the changes: for each epoch after the first, as many as those of slowness.
    pub fn changes(self) -> Range<usize> {
        let end = self.dimension();
        end - self.slowness().end * (self.epochs - 1)..end
    }

    /// The cell of a slowness column.
    #[inline]
    pub fn cell_of(self, column: usize) -> usize {
        column % self.cells
    }

    /// The place of a slowness column's phase in the list of phases.
    #[inline]
    pub fn slot_of(self, column: usize) -> usize {
        column / self.cells
    }

    /// The phase of a slowness column.
    pub fn phase_of(self, column: usize) -> Phase {
        self.phases[self.slot_of(column)]
    }

    /// The slowness columns of each phase.
    pub fn of_each_phase(self) -> impl Iterator<Item = Range<usize>> + 'a {
        self.groups().take(self.phases.len()).map(|(_, columns)| columns)
    }

    /// The columns of an event's [`Shift`], if it is free.
    pub fn hypocentre(self, event: u32) -> Option<Range<usize>> {
        let first = self.slowness().end + OF_EVENT * self.free_events.binary_search(&event).ok()?;
        Some(first..first + OF_EVENT)
    }

    /// The column of a station's term, if stations have terms.
    pub fn station_term(self, phase: Phase, station: u32) -> Option<usize> {
        self.columns(Group::StationTerms(phase)).nth(station as usize)
    }

    /// Each free event, with its part of a value for each column.
    pub fn shifts(self, values: &[f64]) -> impl Iterator<Item = (u32, Shift)> + Clone {
        let shifts = values[self.columns(Group::Hypocentres)].as_chunks().0;
        self.free_events.iter().copied().zip(shifts.iter().copied())
    }

    /// The same, to be changed.
    pub fn shifts_mut(self, values: &mut [f64]) -> impl Iterator<Item = (u32, &mut Shift)> {
        let shifts = values[self.columns(Group::Hypocentres)].as_chunks_mut().0;
        self.free_events.iter().copied().zip(shifts)
    }

    /// Where a model puts the events.
    pub fn relocated(self, events: &[Point], model: &[f64]) -> Vec<Point> {
        let mut events = events.to_vec();
        for (event, shift) in self.shifts(model) {
            events[event as usize].iter_mut().zip(shift).for_each(|(at, shift)| *at += shift);
        }
        events
    }

    /// What a model adds to the time of a ray: its event's origin time and its station's term.
    pub fn delay(self, model: &[f64], event: u32, station: u32, phase: Phase) -> f64 {
        self.hypocentre(event).map_or(0.0, |shift| model[shift.end - 1])
            + self.station_term(phase, station).map_or(0.0, |term| model[term])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_columns_stand_in_the_released_order() {
        let space = ModelSpace::new(&[Phase::P, Phase::S], 5, &[1, 3], 2);
        let ends: Vec<usize> = space.groups().map(|(_, columns)| columns.end).collect();
        assert_eq!(ends, [5, 10, 18, 20, 22]);
        assert_eq!((space.cell_of(7), space.phase_of(7)), (2, Phase::S));
        assert_eq!([2, 3].map(|event| space.hypocentre(event)), [None, Some(14..18)]);
        let model: Vec<f64> = (0..22).map(f64::from).collect();
        assert_eq!(space.delay(&model, 3, 1, Phase::S), 17.0 + 21.0);
        assert_eq!(space.relocated(&[[0.5; 3]; 4], &model)[..2], [[0.5; 3], [10.5, 11.5, 12.5]]);
    }
}
