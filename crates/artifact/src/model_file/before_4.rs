//! Formats 1 to 3 of model.bin, frozen. They differ from format 4 in their grids alone.
//!
//! A grid is three axes, and what else it has is written at the start of the x axis.

use super::format_4::{StoredBasis, StoredEarth, StoredEpochs, StoredGrid};

/// From format 3 on: this mark, the Earth, whether epochs are dates, their count and their times.
const EARTH_AND_EPOCHS: f64 = f64::NEG_INFINITY;
/// From format 2 on, and after the above: the axes list nodes, and not the edges of blocks.
const NODES: f64 = f64::INFINITY;

pub(super) fn grid([x, y, z]: [Vec<f64>; 3]) -> Option<StoredGrid> {
    let (mut x, mut earth, mut epochs) = (&x[..], StoredEarth::Flat, None);
    if let [EARTH_AND_EPOCHS, code, are_dates, count, ref rest @ ..] = *x {
        let (times, rest) = rest.split_at_checked(count as usize)?;
        earth = *[StoredEarth::Flat, StoredEarth::Curved, StoredEarth::Globe].get(code as usize)?;
        epochs = (!times.is_empty())
            .then(|| StoredEpochs { times: times.into(), are_dates: are_dates != 0.0 });
        x = rest;
    }
    let (basis, x) = match x {
        [NODES, nodes @ ..] => (StoredBasis::Nodes, nodes),
        edges => (StoredBasis::Blocks, edges),
    };
    Some(StoredGrid { basis, earth, axes: [x.into(), y, z], epochs })
}
