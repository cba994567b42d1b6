//! Which fields each block of unknowns has.

use std::collections::HashSet;

use model::{Block, BlockId};

use super::cell_field::CellField;
use crate::Run;

impl Run {
    /// The fields of each block in turn, and then those that need both phases. The tables, the
    /// exports and the maps all come from this list.
    pub(crate) fn cell_fields(&self) -> Vec<CellField> {
        let of_blocks = self.space().blocks().iter().flat_map(|block| self.fields_of(block));
        let mut names = HashSet::new();
        let fields = of_blocks.chain(self.joint_fields());
        fields.filter(|field| names.insert(field.name.clone())).collect()
    }

    fn fields_of(&self, block: &Block) -> Vec<CellField> {
        let wave = self.waves().find(|wave| Some(wave.phase()) == block.id.phase());
        match block.id {
            BlockId::Slowness(_) => wave.map_or_else(Vec::new, |wave| wave.slowness_fields()),
            // A change is not a column of its own, but further rows: see `Run::fields_in_time`.
            BlockId::SlownessChange(..) => Vec::new(),
            // Blocks on events and stations are in events.csv and station_terms.csv.
            BlockId::Hypocentres
            | BlockId::Wavefronts
            | BlockId::SourceDelays
            | BlockId::BlastTimes
            | BlockId::StationDelays(_)
            | BlockId::PathDelays(_)
            | BlockId::Defect(_) => Vec::new(),
        }
    }
}
