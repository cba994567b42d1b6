//! The entries of one block of rows.

use std::ops::Range;

use artifact::{Geometry, Measure, Rays, Stored, Velocity};
use model::{Axis, Basis, BlockId, Chart, Grid, ModelSpace, NodeTable, Point, Track};
use solvers::{Permutation, RowBlock, RowList};

use crate::coverage::{Coverage, Dyad, dyad};
use crate::kernels::RayEnds;

/// Less than this fraction of a ray is what rounding leaves in a cell whose corner the ray touches.
const SLIVER: f64 = 1e-8;

/// What the rows are made from.
pub(crate) struct Builder {
    pub(crate) geometry: Stored<Geometry>,
    pub(crate) rays: Stored<Rays>,
    pub(crate) grid: Grid,
    pub(crate) velocity: Stored<Velocity>,
    /// The velocity of each phase at the nodes, if the entries depend on it.
    pub(crate) nodes: Vec<NodeTable>,
    pub(crate) has_cells: bool,
    pub(crate) measure: Measure,
    pub(crate) space: ModelSpace,
    pub(crate) columns: Permutation,
}

/// Where the length of rays went.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tally {
    pub(crate) length: f64,
    pub(crate) outside: f64,
    pub(crate) in_air: f64,
    /// The rays of which some lies outside the grid.
    pub(crate) leaving: usize,
    /// The rays of which all does.
    pub(crate) missing: usize,
}

/// A block as it is built. Its buffers serve one block after another.
#[derive(Default)]
pub(crate) struct Rows {
    list: RowList<f32>,
    /// The entries that each segment of a ray began, and its direction.
    runs: Vec<(Range<u32>, Dyad)>,
    tally: Tally,
}

/// The buffers of one row.
#[derive(Default)]
struct Row {
    track: Track,
    /// The lengths that are added to the row's entries, summed before they are rounded.
    lengths: Vec<f64>,
    /// Room for the cells of one segment, and its length in each.
    crossed: Vec<(u32, f64)>,
}

impl Builder {
    /// Replaces the contents of `block` with these rows.
    pub(crate) fn fill(&self, rows: &[u32], block: &mut Rows) -> RowBlock {
        block.list.clear();
        block.runs.clear();
        block.tally = Tally::default();
        // A segment crosses each plane once at most, and finds there one more block or four more nodes.
        let crossed = vec![(0, 0.0); 4 * self.grid.shape().iter().sum::<usize>()];
        let mut scratch = Row { crossed, ..Row::default() };
        let chart = Chart::of_grid(self.geometry.frame, &self.grid);
        let floor = self.grid.edges(Axis::Z).last().filter(|_| self.measure.is_relative());
        let floor = floor.copied().unwrap_or(f64::INFINITY);
        for row in rows.iter().map(|&row| row as usize) {
            let start = block.list.columns.len();
            self.rays.track(&self.geometry, row, chart.as_ref(), floor, &mut scratch.track);
            if self.has_cells {
                self.add_cells(row, &mut scratch, block);
                self.add_change(row, start, block);
            }
            self.add_ends(row, &scratch.track, chart.as_ref(), block);
            block.list.end_row(row);
        }
        block.list.compact(&self.columns)
    }

    /// After the first epoch, a ray's entries from `start` on stand in the columns of the change too.
    fn add_change(&self, row: usize, start: usize, Rows { list, .. }: &mut Rows) {
        let pair = self.geometry.pairs[row];
        let (epoch, end) = (self.geometry.epoch(pair.event), list.columns.len());
        if epoch == 0 {
            return;
        }
        let [from, to] =
            [BlockId::Slowness(pair.phase), BlockId::SlownessChange(pair.phase, epoch)]
                .map(|block| self.space.columns_of(block).start as u32);
        list.columns.extend_from_within(start..);
        list.values.extend_from_within(start..);
        list.columns[end..].iter_mut().for_each(|column| *column += to - from);
    }

    fn add_cells(&self, row: usize, scratch: &mut Row, block: &mut Rows) {
        let (Row { track, lengths, crossed }, grid) = (scratch, &self.grid);
        let slot = self.velocity.slot(self.geometry.pairs[row].phase);
        let first_column = (self.space.cells * slot) as u32;
        let present = Axis::ALL.map(|axis| self.grid.has(axis));
        let length = track.length();
        let (start, air) = (block.list.columns.len(), &self.space.air[..]);
        let (mut inside, mut in_air, mut seen) = (0.0, 0.0, Seen::default());
        let has_nodes = grid.basis() == Basis::Nodes;
        lengths.clear();
        for (segment @ [a, b], stretch) in track.pieces() {
            let (before, sliver) = (block.list.columns.len(), SLIVER * length / stretch);
            let (mut count, in_grid) = match self.nodes.get(slot) {
                Some(nodes) => nodes_of_segment(grid, segment, sliver, crossed, |visit| {
                    nodes.sensitivities(a, b, visit)
                }),
                None if has_nodes => nodes_of_segment(grid, segment, sliver, crossed, |visit| {
                    grid.weights_within(a, b, visit)
                }),
                None => cells_of_segment(grid, segment, sliver, crossed),
            };
            if stretch != 1.0 {
                crossed[..count].iter_mut().for_each(|entry| entry.1 *= stretch);
            }
            let in_grid = stretch * in_grid;
            inside += in_grid;
            if before > start || !air.is_empty() {
                let earlier = &block.list.columns[start..before];
                for index in 0..std::mem::take(&mut count) {
                    let (cell, part) = crossed[index];
                    if air.get(cell as usize) == Some(&true) {
                        in_air += part;
                    } else if let Some(entry) = seen.find(first_column + cell, earlier) {
                        lengths[entry] += part;
                    } else {
                        crossed[count] = (cell, part);
                        count += 1;
                    }
                }
            }
            block.list.columns.extend(crossed[..count].iter().map(|entry| first_column + entry.0));
            lengths.extend(crossed[..count].iter().map(|entry| entry.1));
            if block.list.columns.len() > before {
                let run = before as u32..block.list.columns.len() as u32;
                let metric = grid.metric(a);
                let [a, b] = segment.map(|end| [0, 1, 2].map(|i| metric[i] * end[i]));
                block.runs.push((run, dyad(a, b, present)));
            }
        }
        block.list.values.extend(lengths.iter().map(|&part| part as f32));
        // Most of a teleseism lies outside, and its event's term stands for that part.
        let is_distant = self.measure.is_relative() && !lengths.is_empty();
        let outside = if is_distant { 0.0 } else { length - inside };
        block.tally.length += length;
        block.tally.in_air += in_air;
        if outside > 1e-6 * length {
            block.tally.outside += outside;
            block.tally.leaving += 1;
            block.tally.missing += usize::from(lengths.is_empty());
        }
    }

    /// Adds the entries of the blocks on events and stations.
    fn add_ends(
        &self,
        row: usize,
        track: &Track,
        chart: Option<&Chart>,
        Rows { list, .. }: &mut Rows,
    ) {
        let (pair, paths) = (self.geometry.pairs[row], &self.rays.paths);
        let (model, station) = (self.velocity.of(pair.phase), self.geometry.ends(row)[1]);
        let ray = RayEnds { track, paths, model, chart, station };
        for block in self.space.blocks() {
            let Some(columns) = block.columns_at_ends(pair.event, pair.station, pair.phase) else {
                continue;
            };
            for (column, value) in
                columns.zip(ray.derivatives(block.id)).filter(|entry| entry.1 != 0.0)
            {
                list.columns.push(column as u32);
                list.values.push(value as f32);
            }
        }
    }
}

/// Writes into `room` the cells that hold more than a `sliver` of a segment. Returns their number,
/// and the length in the grid.
///
/// Kept apart from what allocates, so that the walk's state stays in registers.
#[inline(never)]
fn cells_of_segment(
    grid: &Grid,
    [a, b]: [Point; 2],
    sliver: f64,
    room: &mut [(u32, f64)],
) -> (usize, f64) {
    let (mut count, mut length) = (0, 0.0);
    grid.walk(a, b, |cell, part| {
        room[count] = (cell as u32, part);
        count += usize::from(part > sliver);
        length += part;
    });
    (count, length)
}

/// Writes into `room` the nodes of a segment, each with the derivative of the segment's time by its slowness.
#[inline(never)]
fn nodes_of_segment(
    grid: &Grid,
    [a, b]: [Point; 2],
    sliver: f64,
    room: &mut [(u32, f64)],
    parts: impl FnOnce(&mut dyn FnMut(usize, f64)),
) -> (usize, f64) {
    // A line passes at most four elements of a node, one after another, and each has eight nodes.
    const RECENT: usize = 32;
    let (mut count, mut length) = (0_usize, 0.0);
    parts(&mut |node, part| {
        let recent = &mut room[count.saturating_sub(RECENT)..count];
        if let Some(entry) = recent.iter_mut().rfind(|entry| entry.0 == node as u32) {
            entry.1 += part;
        } else if part > sliver {
            room[count] = (node as u32, part);
            count += 1;
        }
    });
    grid.walk(a, b, |_, part| length += part);
    (count, length)
}

impl Rows {
    /// Adds these rows to the sums of the whole matrix.
    pub(crate) fn add_to(&self, coverage: &mut [Coverage], total: &mut Tally) {
        for (run, direction) in &self.runs {
            let run = run.start as usize..run.end as usize;
            for (&column, &length) in
                self.list.columns[run.clone()].iter().zip(&self.list.values[run])
            {
                coverage[column as usize].add(length, direction);
            }
        }
        total.length += self.tally.length;
        total.outside += self.tally.outside;
        total.in_air += self.tally.in_air;
        total.leaving += self.tally.leaving;
        total.missing += self.tally.missing;
    }
}

/// Finds a cell that an earlier segment of the same ray has crossed. Few are, so a bit for each
/// hashed column spares nearly every search.
#[derive(Default)]
struct Seen {
    bits: [u64; 32],
    /// The number of columns whose bits are set.
    marked: usize,
}

impl Seen {
    fn find(&mut self, column: u32, earlier: &[u32]) -> Option<usize> {
        let place = |column: u32| {
            let hash = column.wrapping_mul(0x9E37_79B9) >> 21;
            (hash as usize / 64, 1 << (hash % 64))
        };
        for &column in &earlier[self.marked..] {
            let (word, bit) = place(column);
            self.bits[word] |= bit;
        }
        self.marked = earlier.len();
        let (word, bit) = place(column);
        if self.bits[word] & bit == 0 { None } else { earlier.iter().rposition(|&j| j == column) }
    }
}
