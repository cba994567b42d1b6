//! The model space: the only place that maps a column of the Jacobian to its meaning.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::{Block, BlockId, Defect, End, Grid, Phase, Point, Support};

/// How far an event has moved along x, y and z, and the shift of its origin time.
pub type Shift = [f64; 4];

/// All unknowns of an inversion, as a list of blocks in the order of their columns.
///
/// The blocks of slowness come first, one for each phase. A later block on a volume is linearised
/// along their rays.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ModelSpace {
    /// The cells of every block on a volume; none for a bare matrix.
    pub grid: Option<Grid>,
    /// The number of cells, or of the columns of a bare matrix.
    pub cells: usize,
    /// The waves that have a block of slowness. A bare matrix has P alone.
    pub phases: Vec<Phase>,
    /// For each cell, whether it lies wholly above the ground; empty without topography.
    pub air: Vec<bool>,
    blocks: Vec<Block>,
    has_defects: bool,
}

impl ModelSpace {
    /// The slowness of each of these waves in each cell of a grid.
    pub fn new(grid: Grid, phases: &[Phase], air: Vec<bool>) -> Self {
        Self { air, ..Self::of_cells(grid.cells(), phases, Some(grid)) }
    }

    /// The unknowns of a matrix that comes without a grid.
    pub fn bare(columns: usize) -> Self {
        Self::of_cells(columns, &[Phase::P], None)
    }

    fn of_cells(cells: usize, phases: &[Phase], grid: Option<Grid>) -> Self {
        Self {
            grid,
            cells,
            phases: phases.into(),
            air: Vec::new(),
            blocks: Vec::new(),
            has_defects: false,
        }
        .with_each_phase(BlockId::Slowness, Support::Volume(cells))
    }

    /// Appends a block, unless its support is empty.
    pub fn with(mut self, id: BlockId, support: Support) -> Self {
        self.has_defects |= matches!(id, BlockId::Defect(_));
        if support.places() > 0 {
            self.blocks.push(Block { id, support, start: self.columns() });
        }
        self
    }

    /// Appends a block for each wave.
    pub fn with_each_phase(self, id: impl Fn(Phase) -> BlockId, support: Support) -> Self {
        let phases = self.phases.clone();
        phases.into_iter().fold(self, |space, phase| space.with(id(phase), support.clone()))
    }

    /// Appends the changes of slowness to each epoch of the grid after the first.
    pub fn with_changes(self) -> Self {
        let epochs = self.grid.as_ref().and_then(Grid::epochs).map_or(1, |own| own.times().len());
        let volume = Support::Volume(self.cells);
        (1..epochs).fold(self, |space, epoch| {
            space.with_each_phase(|phase| BlockId::SlownessChange(phase, epoch), volume.clone())
        })
    }

    /// A space with these blocks, of which those on a volume have the cells of another grid.
    pub fn on_grid(&self, grid: Grid, air: Vec<bool>) -> Self {
        let (cells, phases) = (grid.cells(), self.phases.clone());
        let empty = Self {
            grid: Some(grid),
            cells,
            phases,
            air,
            blocks: Vec::new(),
            has_defects: self.has_defects,
        };
        self.blocks.iter().fold(empty, |space, block| match &block.support {
            Support::Volume(_) => space.with(block.id, Support::Volume(cells)),
            support => space.with(block.id, support.clone()),
        })
    }

    /// The blocks, in the order of their columns. None is empty.
    #[inline]
    pub fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    /// The number of all unknowns.
    pub fn columns(&self) -> usize {
        self.blocks.last().map_or(0, |block| block.columns().end)
    }

    /// The columns of a block; none if the space lacks it.
    pub fn columns_of(&self, id: BlockId) -> Range<usize> {
        self.span(|block| block.id == id)
    }

    /// The columns of slowness, of all phases.
    pub fn slowness_columns(&self) -> Range<usize> {
        0..self.cells.saturating_mul(self.phases.len())
    }

    /// The slowness columns of each phase.
    pub fn of_each_phase(&self) -> impl Iterator<Item = Range<usize>> {
        self.blocks.iter().take(self.phases.len()).map(Block::columns)
    }

    /// The columns of the block on events.
    pub fn event_columns(&self) -> Range<usize> {
        self.span(|block| matches!(block.support, Support::Events(_)))
    }

    /// The columns of the stations' delays: all stations for the first phase, then for the second.
    pub fn station_columns(&self) -> Range<usize> {
        self.span(|block| matches!(block.id, BlockId::StationDelays(_)))
    }

    /// The columns of the changes: for each epoch after the first, as many as those of slowness.
    pub fn change_columns(&self) -> Range<usize> {
        self.span(|block| matches!(block.id, BlockId::SlownessChange(..)))
    }

    /// The columns of the chosen blocks, which stand side by side; an empty range at the end if
    /// there are none.
    fn span(&self, is_chosen: impl Fn(&Block) -> bool) -> Range<usize> {
        let chosen = self.blocks.iter().filter(|block| is_chosen(block)).map(Block::columns);
        chosen.reduce(|first, last| first.start..last.end).unwrap_or(self.columns()..self.columns())
    }

    /// The cell of a slowness column.
    #[inline]
    pub fn cell_of(&self, column: usize) -> usize {
        column % self.cells
    }

    /// The place of a slowness column's phase in the list of phases.
    #[inline]
    pub fn slot_of(&self, column: usize) -> usize {
        column / self.cells
    }

    /// The phase of a slowness column.
    pub fn phase_of(&self, column: usize) -> Phase {
        self.phases[self.slot_of(column)]
    }

    /// Whether a slowness column is that of a cell above the ground.
    pub fn is_air(&self, column: usize) -> bool {
        !self.air.is_empty() && self.air[self.cell_of(column)]
    }

    /// The block on events: their hypocentres, their wavefronts or their delays.
    pub fn event_block(&self) -> Option<&Block> {
        self.blocks.iter().find(|block| matches!(block.support, Support::Events(_)))
    }

    /// The events that have unknowns, in rising order.
    pub fn free_events(&self) -> &[u32] {
        match self.event_block() {
            Some(Block { support: Support::Events(events), .. }) => events,
            _ => &[],
        }
    }

    /// Whether any event may move.
    pub fn relocates(&self) -> bool {
        !self.columns_of(BlockId::Hypocentres).is_empty()
    }

    /// The number of stations that have a delay for each phase: all or none.
    pub fn stations_with_delays(&self) -> usize {
        self.station_columns().len() / self.phases.len()
    }

    /// The column of a station's delay, if stations have delays.
    pub fn station_delay(&self, phase: Phase, station: u32) -> Option<usize> {
        self.columns_of(BlockId::StationDelays(phase)).nth(station as usize)
    }

    /// Each free event, with the part of `values` that belongs to its place and its origin time.
    /// An event that stays in place has 0 for the first three.
    pub fn shifts(&self, values: &[f64]) -> impl Iterator<Item = (u32, Shift)> + Clone {
        let shift = |own: &[f64]| own.try_into().unwrap_or([0.0, 0.0, 0.0, own[own.len() - 1]]);
        let of_events =
            values[self.event_columns()].chunks(self.event_block().map_or(1, Block::width));
        self.free_events().iter().copied().zip(of_events.map(shift))
    }

    /// Each event that may move, with its part of `values`.
    pub fn shifts_mut<'a>(
        &'a self,
        values: &'a mut [f64],
    ) -> impl Iterator<Item = (u32, &'a mut Shift)> {
        let shifts = values[self.columns_of(BlockId::Hypocentres)].as_chunks_mut().0;
        self.free_events().iter().copied().zip(shifts)
    }

    /// Where a model puts the events.
    pub fn relocated(&self, events: &[Point], model: &[f64]) -> Vec<Point> {
        let mut events = events.to_vec();
        for (event, shift) in self.shifts(model) {
            events[event as usize].iter_mut().zip(shift).for_each(|(at, shift)| *at += shift);
        }
        events
    }

    /// The block of one kind of defect, if there is one.
    pub fn defect(&self, defect: Defect) -> Option<&Block> {
        self.blocks.iter().find(|block| block.id == BlockId::Defect(defect))
    }

    /// Whether defects are sought. A survey may have none but those of its station terms.
    pub fn has_defects(&self) -> bool {
        self.has_defects
    }

    /// Each shot or station that a model finds misplaced, with its shift. There are `count` in all.
    pub fn misplaced(&self, model: &[f64], end: End, count: usize) -> Vec<(usize, Point)> {
        let Some(block) = self.defect(Defect::Position(end)) else { return Vec::new() };
        let shifts: &[Point] = model[block.columns()].as_chunks().0;
        let shift = |index: usize| {
            let [event, station] = if end == End::Source { [index, 0] } else { [0, index] };
            Some((index, shifts[block.support.place_at_ends(event as u32, station as u32)?]))
        };
        (0..count).filter_map(shift).filter(|moved| moved.1 != [0.0; 3]).collect()
    }

    /// The sum of the delays that a model has at the two ends of a ray.
    pub fn delay(&self, model: &[f64], event: u32, station: u32, phase: Phase) -> f64 {
        let blocks = self.blocks.iter().filter(|block| block.id.has_delay());
        let at_ends = blocks.filter_map(|block| block.columns_at_ends(event, station, phase));
        at_ends.map(|columns| model[columns.end - 1]).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn space(of_events: BlockId) -> (ModelSpace, Vec<f64>) {
        let space = ModelSpace::of_cells(5, &[Phase::P, Phase::S], None)
            .with(of_events, Support::Events(vec![1, 3]))
            .with_each_phase(BlockId::StationDelays, Support::Stations(2));
        let model = (0..space.columns()).map(|column| column as f64).collect();
        (space, model)
    }

    #[test]
    fn the_columns_stand_in_the_order_of_the_manual() {
        let (space, model) = space(BlockId::Hypocentres);
        let ends = Vec::from_iter(space.blocks().iter().map(|block| block.columns().end));
        assert_eq!(ends, [5, 10, 18, 20, 22]);
        assert_eq!((space.cell_of(7), space.phase_of(7)), (2, Phase::S));
        assert_eq!(space.delay(&model, 3, 1, Phase::S), 17.0 + 21.0);
        assert_eq!(space.delay(&model, 2, 1, Phase::P), 19.0);
        assert_eq!(space.relocated(&[[0.5; 3]; 4], &model)[..2], [[0.5; 3], [10.5, 11.5, 12.5]]);
    }

    #[test]
    fn the_tilt_of_a_wavefront_moves_no_event() {
        let (space, model) = space(BlockId::Wavefronts);
        assert_eq!((space.event_columns(), space.relocates()), (10..16, false));
        assert_eq!(space.shifts(&model).last(), Some((3, [0.0, 0.0, 0.0, 15.0])));
        assert_eq!(space.delay(&model, 3, 0, Phase::P), 15.0 + 16.0);
    }
}
