//! What several tables have in common.

use std::sync::Arc;

use artifact::Geometry;
use formats::write::CsvTable;
use model::Point;

use crate::Run;
use crate::places::Places;

/// A table of so many rows, unless there are none.
pub(super) fn unless_empty<'a>(rows: usize) -> Option<CsvTable<'a>> {
    (rows > 0).then(|| CsvTable::new(rows))
}

/// Adds `lat` and `lon`, if the places are known. They repeat if the table has more rows.
pub(super) fn add_degrees(table: &mut CsvTable, places: Option<&Places>) {
    let Some(Places(places)) = places else { return };
    let (lat, lon) = (places.clone(), places.clone());
    table.number("lat", move |row| lat[row % lat.len()].lat);
    table.number("lon", move |row| lon[row % lon.len()].lon);
}

/// Adds `east` and `north` where the axes are rotated. The points repeat if the table has more rows.
pub(super) fn add_map(table: &mut CsvTable, run: &Run, points: impl Iterator<Item = Point>) {
    let rotated = |geometry: &&Geometry| geometry.frame.section.is_some() && !geometry.is_section();
    let Some(geometry) = run.geometry.as_deref().filter(rotated) else { return };
    add_east_and_north(table, points.map(|point| geometry.frame.on_map(point)).collect());
}

/// Adds `east` and `north`. The places repeat if the table has more rows.
pub(super) fn add_east_and_north(table: &mut CsvTable, places: Arc<[[f64; 2]]>) {
    for (axis, name) in ["east", "north"].into_iter().enumerate() {
        let places = places.clone();
        table.number(name, move |row| places[row % places.len()][axis]);
    }
}
