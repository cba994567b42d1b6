//! Tables with a row for each cell.

use std::sync::Arc;

use artifact::{Geometry, Layout, Quantity};
use formats::write::Table;
use model::Earth;
use model::{Axis, Frame, LatLon, Point};
use rayon::prelude::*;

use crate::Run;
use crate::fields::CellField;

/// Points on the globe.
#[derive(Clone)]
pub(crate) struct Places(pub(crate) Arc<[LatLon]>);

impl Places {
    /// The places of `count` points, where the frame is tied to the globe.
    pub(crate) fn new(
        frame: &Frame,
        count: usize,
        point: impl Fn(usize) -> Point + Sync,
    ) -> Option<Self> {
        let projection = frame.projection()?;
        let place = |index| projection.to_globe(frame.on_map(point(index)));
        Some(Self((0..count).into_par_iter().with_min_len(256).map(place).collect()))
    }

    /// The centres of the cells of one layer, which all layers share.
    pub(crate) fn of_cells(run: &Run) -> Option<Self> {
        let (grid, frame) = (run.layout().grid.as_ref()?, &run.geometry.as_ref()?.frame);
        let [nx, ny, _] = grid.shape();
        let in_degrees = |[lon, lat, _]: Point| LatLon { lat, lon };
        match grid.earth() {
            Earth::Globe => {
                Some(Self((0..nx * ny).map(|cell| in_degrees(grid.centre(cell))).collect()))
            }
            _ => Self::new(frame, nx * ny, |cell| grid.centre(cell)),
        }
    }

    /// Adds `lat` and `lon`. The places repeat if the table has more rows.
    pub(super) fn add_to(&self, table: &mut Table) {
        let (lat, lon) = (self.0.clone(), self.0.clone());
        table.number("lat", move |row| lat[row % lat.len()].lat);
        table.number("lon", move |row| lon[row % lon.len()].lon);
    }
}

/// Adds `east` and `north` where the axes are rotated. The points repeat if the table has more rows.
pub(super) fn add_map(table: &mut Table, run: &Run, points: impl Iterator<Item = Point>) {
    let rotated = |geometry: &&Geometry| geometry.frame.section.is_some() && !geometry.is_section();
    let Some(geometry) = run.geometry.as_deref().filter(rotated) else { return };
    let places: Arc<[[f64; 2]]> = points.map(|point| geometry.frame.on_map(point)).collect();
    for (axis, name) in ["east", "north"].into_iter().enumerate() {
        let places = places.clone();
        table.number(name, move |row| places[row % places.len()][axis]);
    }
}

pub(super) fn model<'a>(
    run: &'a Run,
    fields: &'a [CellField],
    places: Option<&Places>,
    epochs: &'a [String],
) -> Table<'a> {
    let layout = run.layout();
    let mut table = numbered(layout, layout.cells * epochs.len().max(1));
    if let Some(grid) = &layout.grid {
        let [nx, ny, _] = grid.shape();
        add_map(&mut table, run, (0..nx * ny).map(|cell| grid.centre(cell)));
    }
    places.inspect(|places| places.add_to(&mut table));
    if !epochs.is_empty() {
        table.text("epoch", |row| &epochs[row / layout.cells]);
    }
    for CellField { name, quantity, values, .. } in fields {
        if *quantity == Quantity::Count && !values.iter().any(|value| value.is_nan()) {
            table.integer(name, |cell| values[cell] as usize);
        } else {
            table.number(name, |cell| values[cell]);
        }
    }
    table
}

/// A row for each cell of each phase, and a column for each named list of their values.
pub(super) fn by_column<'a>(
    layout: &'a Layout,
    lists: impl Iterator<Item = (String, &'a [f64])>,
) -> Table<'a> {
    let mut table = numbered(layout, layout.slowness_columns().len());
    if layout.phases.len() > 1 {
        table.text("phase", |column| layout.phases[column / layout.cells].name());
    }
    for (name, values) in lists {
        table.number(&name, |column| if layout.is_air(column) { f64::NAN } else { values[column] });
    }
    table
}

/// The columns `cell`, and with a grid `x, y, z`.
fn numbered(layout: &Layout, rows: usize) -> Table<'_> {
    let mut table = Table::new(rows);
    table.integer("cell", |row| row % layout.cells);
    let Some(grid) = &layout.grid else { return table };
    let mut stride = 1;
    for (axis, count) in Axis::ALL.into_iter().zip(grid.shape()) {
        let centres: Vec<_> = (0..count).map(|i| grid.centre(i * stride)[axis as usize]).collect();
        table.number(axis.name(), move |row| centres[row / stride % count]);
        stride *= count;
    }
    table
}
