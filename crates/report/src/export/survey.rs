//! Rays, events and stations, for VTK and GMT.

use anyhow::Result;
use artifact::{Geometry, Rays, Role};
use formats::write::{Array, gmt_points, gmt_segments, vtk_lines, vtk_points};
use model::{Chart, Frame, Point, Projection};

use super::folder::ExportFolder;
use crate::Run;
use crate::events::final_events;
use crate::rows::UsableRows;

pub(super) fn write(run: &Run, rows: &UsableRows, files: &mut ExportFolder) -> Result<()> {
    let Some(geometry) = &run.geometry else { return Ok(()) };
    let chart = run.grid().and_then(|grid| Chart::of_grid(geometry.frame, grid));
    let columns = Columns { frame: geometry.frame, projection: geometry.frame.projection(), chart };
    if let Some((traced_in, rays)) = &run.rays {
        write_rays(run, rows, (traced_in, rays), &columns, files)?;
    }
    for (kind, points, names) in [
        ("events", &final_events(run, geometry), &run.observations.event_names),
        ("stations", &geometry.stations, &run.observations.station_names),
    ] {
        let arrays = [
            Array::Numbers("depth", Box::new(|index| points[index][2])),
            Array::Text("name", Box::new(|index| &names[index])),
        ];
        files.write(&format!("{kind}.vtp"), &|file| {
            Ok(vtk_points(file, &columns.on_axes(points), &arrays)?)
        })?;
        let mut numbers = Vec::new();
        columns.push(points, &mut numbers);
        let comment = format!("The {kind}; {}", columns.units());
        files.write(&format!("{kind}.gmt.txt"), &|file| {
            Ok(gmt_points(file, &comment, columns.names(), &numbers, names)?)
        })?;
    }
    Ok(())
}

fn write_rays(
    run: &Run,
    rows: &UsableRows,
    (geometry, rays): (&Geometry, &Rays),
    columns: &Columns,
    files: &mut ExportFolder,
) -> Result<()> {
    let (observations, solution) = (&*run.observations, &*run.solution);
    let path = |line: usize, path: &mut Vec<Point>| rays.path(geometry, rows.at(line), path);
    let residual = |line| run.residual(rows.at(line));
    let pair = |line| geometry.pairs[rows.at(line)];
    let event = |line| observations.event_names[pair(line).event as usize].as_str();
    let station = |line| observations.station_names[pair(line).station as usize].as_str();
    let phase = |line| pair(line).phase.name();
    let is_held_out = |line| observations.roles[rows.at(line)] == Role::HeldOut;

    let arrays = [
        Array::Numbers("residual", Box::new(residual)),
        Array::Numbers("weight", Box::new(|line| solution.weights[rows.at(line)])),
        Array::Numbers("held_out", Box::new(|line| is_held_out(line).into())),
        Array::Text("event", Box::new(event)),
        Array::Text("station", Box::new(station)),
        Array::Text("phase", Box::new(|line| phase(line))),
    ];
    let on_axes = |line: usize, vertices: &mut Vec<Point>| {
        path(line, vertices);
        if columns.chart.is_some() {
            *vertices = columns.on_axes(vertices);
        }
    };
    files.write("rays.vtp", &|file| Ok(vtk_lines(file, rows.count(), &on_axes, &arrays)?))?;

    let time = geometry.frame.units.time.symbol();
    let comment =
        format!("Rays as in residuals.csv, -Z the residual in {time}; {}", columns.units());
    files.write("rays.gmt.txt", &|file| {
        Ok(gmt_segments(file, &comment, columns.names(), rows.count(), |line, segment| {
            let mut vertices = Vec::new();
            path(line, &mut vertices);
            columns.push(&vertices, &mut segment.numbers);
            segment.value = residual(line);
            segment.label.extend([event(line), "/", station(line), "/", phase(line)]);
        })?)
    })
}

/// The columns of a point in GMT's tables: those of a map come first.
struct Columns {
    frame: Frame,
    projection: Option<Projection>,
    chart: Option<Chart>,
}

impl Columns {
    /// Points as VTK needs them, to lie in the grid.
    fn on_axes(&self, points: &[Point]) -> Vec<Point> {
        points.iter().map(|&point| self.chart.map_or(point, |chart| chart.on_axes(point))).collect()
    }

    fn names(&self) -> &'static [&'static str] {
        if self.projection.is_some() { &["lon", "lat", "z", "x", "y"] } else { &["x", "y", "z"] }
    }

    fn units(&self) -> String {
        format!("x, y and the depth z in {}", self.frame.units.length.symbol())
    }

    fn push(&self, points: &[Point], numbers: &mut Vec<f64>) {
        for &point @ [x, y, z] in points {
            match self.projection.map(|projection| projection.to_globe(self.frame.on_map(point))) {
                Some(place) => numbers.extend([place.lon, place.lat, z, x, y]),
                None => numbers.extend(point),
            }
        }
    }
}
