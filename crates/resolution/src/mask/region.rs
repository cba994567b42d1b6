//! From cells that pass to a coherent region, by connected components.

use super::window::Window;

/// A small part stays if it has this fraction of the volume of the largest.
const COMPARABLE: f64 = 0.2;

/// Cells that are joined by their faces.
struct Component {
    cells: Vec<usize>,
    volume: f64,
    /// Whether it meets the air or a side of the grid.
    open: bool,
}

/// Takes the air and the small islands out of the region of one phase, and fills its small holes.
/// What is small has less volume than the base of the window.
pub(super) fn tidy(window: &Window, region: &mut [bool]) {
    let small = window.volume() * 2f64.powi(window.dimensions());
    let is_ground = |cell| !window.space.is_air(cell);
    region.iter_mut().enumerate().for_each(|(cell, inside)| *inside &= is_ground(cell));

    let islands = components(window, region.to_vec());
    let largest = islands.iter().map(|island| island.volume).fold(0.0, f64::max);
    // Even the largest must fill half a window, or it is no wider than the evidence for it.
    let least = small.min(COMPARABLE * largest).max(window.volume() / 2.0);
    for island in islands.iter().filter(|island| island.volume < least) {
        island.cells.iter().for_each(|&cell| region[cell] = false);
    }

    let outside = (0..region.len()).map(|cell| !region[cell] && is_ground(cell)).collect();
    for hole in components(window, outside).iter().filter(|hole| !hole.open && hole.volume < small)
    {
        hole.cells.iter().for_each(|&cell| region[cell] = true);
    }
}

fn components(window: &Window, mut unvisited: Vec<bool>) -> Vec<Component> {
    let (grid, shape) = (window.grid, window.grid.shape());
    let strides = [1, shape[0], shape[0] * shape[1]];
    let mut found = Vec::new();
    for seed in 0..unvisited.len() {
        if !std::mem::take(&mut unvisited[seed]) {
            continue;
        }
        let (mut part, mut next) = (Component { cells: vec![seed], volume: 0.0, open: false }, 0);
        while let Some(&cell) = part.cells.get(next) {
            next += 1;
            part.volume += window.volumes[cell];
            let at = grid.indices(cell);
            for axis in (0..3).filter(|&axis| window.spanned[axis]) {
                let before = (at[axis] > 0).then(|| cell - strides[axis]);
                let after = (at[axis] + 1 < shape[axis]).then(|| cell + strides[axis]);
                for neighbour in [before, after] {
                    match neighbour.filter(|&other| !window.space.is_air(other)) {
                        None => part.open = true,
                        Some(other) if std::mem::take(&mut unvisited[other]) => {
                            part.cells.push(other);
                        }
                        Some(_) => {}
                    }
                }
            }
        }
        found.push(part);
    }
    found
}
