//! The part of a model that is exported: a box of its cells, and some of its fields.

use std::ops::Range;

use model::{Axis, Basis, Grid, InputError};

use super::settings::ExportRegion;
use crate::Run;
use crate::fields::{CellField, FieldRole};
use crate::places::Places;

/// The least box of cells that holds a region.
pub(super) struct Window<'a> {
    whole: &'a Grid,
    /// Its own cells.
    pub(super) grid: Grid,
    /// The indices in the whole grid along each axis.
    ranges: [Range<usize>; 3],
}

impl<'a> Window<'a> {
    /// The blocks whose centres lie in the region, or its nodes with the next ones around them.
    pub(super) fn new(
        run: &Run,
        whole: &'a Grid,
        region: ExportRegion,
    ) -> Result<Self, InputError> {
        let refuse = |cause| InputError::setting("export.region", cause);
        let places = match region.lon.or(region.lat) {
            Some(_) => Some(
                Places::of_cells(run).ok_or(refuse("has lon or lat, and the grid no origin"))?,
            ),
            None => None,
        };
        let within = |range: Option<[f64; 2]>, at: f64| {
            range.is_none_or(|[low, high]| (low..=high).contains(&at))
        };
        let shape @ [nx, ny, _] = whole.shape();
        let is_inside = |&cell: &usize| {
            let ([x, y, z], place) =
                (whole.centre(cell), places.as_ref().map(|all| all.0[cell % (nx * ny)]));
            let in_degrees = place.is_none_or(|place| {
                let is_between =
                    |lon: [f64; 2]| (place.lon - lon[0]).rem_euclid(360.0) <= width(lon);
                within(region.lat, place.lat) && region.lon.is_none_or(is_between)
            });
            in_degrees && within(region.x, x) && within(region.y, y) && within(region.z, z)
        };
        let mut ranges = shape.map(|count| Range { start: count, end: 0 });
        let margin = usize::from(whole.basis() == Basis::Nodes);
        for indices in (0..whole.cells()).filter(is_inside).map(|cell| whole.indices(cell)) {
            for ((range, index), count) in ranges.iter_mut().zip(indices).zip(shape) {
                range.start = range.start.min(index.saturating_sub(margin));
                range.end = range.end.max(count.min(index + 1 + margin));
            }
        }
        if ranges[0].is_empty() {
            return Err(refuse("holds no node and no centre of a block"));
        }
        let lists = Axis::ALL.map(|axis| {
            let Range { start, end } = ranges[axis as usize];
            let list = match whole.basis() {
                Basis::Nodes => whole.nodes(axis).get(start..end),
                Basis::Blocks => whole.edges(axis).get(start..=end),
            };
            list.unwrap_or_default().to_vec()
        });
        let grid = if margin > 0 { Grid::of_nodes(lists) } else { Grid::new(lists) };
        Ok(Self { whole, grid: grid?.on(whole.earth())?, ranges })
    }

    /// The number in the whole grid of one of its cells.
    pub(super) fn in_whole(&self, cell: usize) -> usize {
        let indices = self.grid.indices(cell);
        self.whole.cell([0, 1, 2].map(|axis| self.ranges[axis].start + indices[axis]))
    }
}

/// The degrees from the first longitude eastward to the second.
pub(super) fn width([west, east]: [f64; 2]) -> f64 {
    if east > west { (east - west).min(360.0) } else { (east - west).rem_euclid(360.0) }
}

/// The fields of these names, in their order; all for the name `all`.
pub(super) fn named<'a>(
    fields: &[&'a CellField],
    names: &[String],
) -> Result<Vec<&'a CellField>, InputError> {
    if names == ["all"] {
        return Ok(fields.into());
    }
    let find = |name: &String| {
        fields.iter().copied().find(|field| field.name == *name).ok_or_else(|| {
            let known = Vec::from_iter(fields.iter().map(|field| field.name.as_str())).join(", ");
            InputError::setting("export.fields", format!("this run has no `{name}`, only {known}"))
        })
    };
    let distinct = names.iter().enumerate().filter(|(index, name)| !names[..*index].contains(name));
    distinct.map(|(_, name)| find(name)).collect()
}

/// Whether an archived model needs this field: the velocities, and how far they can be trusted.
pub(super) fn is_essential(field: &CellField) -> bool {
    use FieldRole::*;
    let of_model = [Velocity, ReferenceVelocity, Dv, VpVs];
    let of_trust = [VelocityError, PosteriorVelocityError, VpVsError, Resolved];
    of_model.contains(&field.role) || of_trust.contains(&field.role)
}
