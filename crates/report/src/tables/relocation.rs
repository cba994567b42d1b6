//! The tables of the unknowns that are not cells: hypocentres and station terms.

use std::sync::Arc;

use artifact::{Geometry, Pair, Role};
use formats::write::CsvTable;
use jiff::Timestamp;
use model::{Axis, Dimension, Point, distance};

use super::columns::{add_degrees, add_map, unless_empty};
use crate::Run;
use crate::events::{bearings, final_events, origin_times};
use crate::places::Places;

/// The new origin time of each free event as text, in UTC; empty where it is unknown.
pub(super) fn dates(run: &Run) -> Vec<String> {
    let text = |time: Option<Timestamp>| time.map_or(String::new(), |time| format!("{time:.6}"));
    origin_times(run).into_iter().map(text).collect()
}

/// A row for each free event.
pub(super) fn events<'a>(run: &'a Run, dates: &'a [String]) -> Option<CsvTable<'a>> {
    let (space, geometry) = (run.space(), run.geometry.as_ref()?);
    let rows = space.free_events().len();
    let mut table = unless_empty(rows)?;
    let event = |row: usize| space.free_events()[row] as usize;
    let found = final_events(run, geometry);
    let found: Vec<Point> = (0..rows).map(|row| found[event(row)]).collect();

    table.text("event", move |row| &run.observations.event_names[event(row)]);
    add_points(&mut table, "", &found);
    let delays = Vec::from_iter(space.shifts(&run.solution.model).map(|(_, [.., delay])| delay));
    table.number("time_shift", move |row| delays[row]);
    if dates.iter().any(|date| !date.is_empty()) {
        table.text("origin_time", |row| &dates[row]);
    }
    add_map(&mut table, run, found.iter().copied());
    add_degrees(&mut table, Places::new(&geometry.frame, rows, &|row| found[row]).as_ref());
    if let Some((errors, block)) = run.errors.as_ref().zip(space.event_block()) {
        let (errors, width) = (&errors.std_error[block.columns()], block.width());
        for (part, (name, dimension)) in block.id.components().iter().enumerate() {
            // The tilt of a wavefront only takes up what lies outside the grid, and has no column.
            if *dimension != Dimension::Slowness {
                table.number(&format!("{name}_error"), move |row| errors[row * width + part]);
            }
        }
    }
    if !run.relative_errors.is_empty() {
        for axis in Axis::ALL {
            let name = format!("{}_relative_error", axis.name());
            table.number(&name, move |row| run.relative_errors[row][axis as usize]);
        }
    }
    let fits = GroupMisfits::new(run, geometry, geometry.events.len(), |pair| pair.event as usize);
    if !space.relocates() {
        if run.observations.measure().is_relative() {
            let (azimuths, distances): (Vec<_>, Vec<_>) =
                bearings(geometry).into_iter().map(<(f64, f64)>::from).unzip();
            table.number("back_azimuth", move |row| azimuths[event(row)]);
            table.number("distance_degrees", move |row| distances[event(row)]);
        }
        fits.add_to(&mut table, event);
        return Some(table);
    }
    let mut is_held = vec![false; geometry.events.len()];
    run.grounded_events.iter().for_each(|&event| is_held[event as usize] = true);
    table.integer("held_at_ground", move |row| is_held[event(row)].into());
    fits.add_to(&mut table, event);

    let truth = run.true_events.as_ref().map(|events| (events, "true_", "mislocation"));
    for (events, prefix, gap) in [(&geometry.events, "start_", "moved")].into_iter().chain(truth) {
        let points: Vec<Point> = (0..rows).map(|row| events[event(row)]).collect();
        let gaps: Vec<f64> = points.iter().zip(&found).map(|(&a, &b)| distance(a, b)).collect();
        add_points(&mut table, prefix, &points);
        table.number(gap, move |row| gaps[row]);
    }
    Some(table)
}

/// A row for each station of each phase.
pub(super) fn station_terms(run: &Run) -> Option<CsvTable<'_>> {
    let (space, geometry) = (run.space(), run.geometry.as_ref()?);
    let (columns, stations) = (space.station_columns(), space.stations_with_delays());
    let (rows, delays) = (columns.len(), &run.solution.model[columns.clone()]);
    let mut table = unless_empty(rows)?;
    table.text("station", move |row| &run.observations.station_names[row % stations]);
    table.text("phase", move |row| space.phases[row / stations].name());
    table.number("delay", move |row| delays[row]);
    if let Some(errors) = &run.errors {
        let errors = &errors.std_error[columns.clone()];
        table.number("delay_error", move |row| errors[row]);
    }
    let term = |pair: &Pair| {
        space.station_delay(pair.phase, pair.station).map_or(0, |column| column - columns.start)
    };
    GroupMisfits::new(run, geometry, rows, term).add_to(&mut table, |row| row);
    add_points(&mut table, "", &geometry.stations);
    add_map(&mut table, run, geometry.stations.iter().copied());
    let places = Places::new(&geometry.frame, stations, &|station| geometry.stations[station]);
    add_degrees(&mut table, places.as_ref());
    Some(table)
}

/// Adds `x, y, z` after a prefix. The points repeat if the table has more rows.
pub(super) fn add_points(table: &mut CsvTable, prefix: &str, points: &[Point]) {
    for axis in Axis::ALL {
        let values: Vec<f64> = points.iter().map(|point| point[axis as usize]).collect();
        table.number(&format!("{prefix}{}", axis.name()), move |row| values[row % values.len()]);
    }
}

/// For each group of fitted picks, their number and the sum of their squared residuals.
pub(super) struct GroupMisfits(Arc<[(usize, f64)]>);

impl GroupMisfits {
    pub(super) fn new(
        run: &Run,
        geometry: &Geometry,
        groups: usize,
        group: impl Fn(&Pair) -> usize,
    ) -> Self {
        let mut sums = vec![(0, 0.0); groups];
        for row in run.observations.rows_with(Role::Used) {
            let (picks, squares) = &mut sums[group(&geometry.pairs[row])];
            *picks += 1;
            *squares += run.residual(row).powi(2);
        }
        Self(sums.into())
    }

    pub(super) fn add_to<'a>(
        self,
        table: &mut CsvTable<'a>,
        group: impl Fn(usize) -> usize + Copy + Send + Sync + 'a,
    ) {
        let (counts, sums) = (self.0.clone(), self.0);
        table.integer("picks", move |row| counts[group(row)].0);
        table.number("rms", move |row| {
            let (picks, squares) = sums[group(row)];
            (squares / picks as f64).sqrt()
        });
    }
}
