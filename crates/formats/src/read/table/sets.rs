//! The columns that sort the picks of a table into sets: epochs, and the periods and arcs of surface waves.

use model::sphere::{self, GreatCircle, RADIUS};
use model::{LatLon, Point, Route};

use super::{Field, Row, TableReader};
use crate::read::catalogue::PickSet;
use crate::read::{Options, Result, parse_date};

pub(super) struct SetFields {
    epoch: Option<Field>,
    period: Option<Field>,
    orbit: Option<Field>,
    major_arc: Option<Field>,
    /// The phase of a surface wave, such as Rayleigh or L2.
    wave: Option<Field>,
}

impl SetFields {
    pub(super) fn find(table: &TableReader, options: &Options, are_paths: bool) -> Result<Self> {
        let column = |name, wanted: bool| if wanted { table.column(&[name]) } else { Ok(None) };
        Ok(Self {
            epoch: column("epoch", options.epochs)?,
            period: column("period", are_paths)?,
            orbit: column("orbit", are_paths)?,
            major_arc: column("major_arc", are_paths)?,
            wave: column("phase", are_paths)?,
        })
    }

    /// The set of a row, if the table has any.
    pub(super) fn set(&self, row: &Row) -> Result<Option<PickSet>> {
        if self.epoch.or(self.period).or(self.wave).is_none() {
            return Ok(None);
        }
        let epoch = |field: Field| match row.number(field) {
            Ok(number) if number.abs() < 1e30 => Ok((number, false)),
            _ => parse_date(row.text(Some(field)), row.table.date_order)
                .map(|date| (date.as_second() as f64 / 86_400.0, true))
                .map_err(|cause| {
                    row.holds(field, &format!("neither a number nor a date: {cause}"))
                }),
        };
        let is_love = match row.text(self.wave).bytes().next() {
            Some(b'L' | b'l' | b'G' | b'g') => Some(true),
            Some(b'R' | b'r') => Some(false),
            _ => None,
        };
        let (epoch, period) = (self.epoch.map(epoch), self.period.map(|field| row.required(field)));
        Ok(Some(PickSet { epoch: epoch.transpose()?, period: period.transpose()?, is_love }))
    }

    /// The arc of a surface wave.
    pub(super) fn route(&self, row: &Row) -> Result<Route> {
        let Some(field) = self.orbit.or(self.major_arc).or(self.wave) else {
            return Ok(Route::MINOR_ARC);
        };
        let text = row.text(Some(field)).to_lowercase();
        let is_major = match (self.orbit, self.major_arc) {
            (None, Some(_)) => super::quality::answer(&text),
            _ => match text.trim_start_matches(['r', 'l', 'g']) {
                "1" | "1.0" | "minor" | "minor-arc" => Some(false),
                "2" | "2.0" | "major" | "major-arc" => Some(true),
                rest => (self.orbit.is_none() && rest.parse::<u8>().is_err()).then_some(false),
            },
        };
        let unknown = || row.holds(field, "neither the minor arc, 1, nor the major arc, 2");
        Ok(if is_major.ok_or_else(unknown)? { Route::MAJOR_ARC } else { Route::MINOR_ARC })
    }
}

/// The length in km of a path between two longitudes and latitudes.
pub(super) fn arc_length(ends: [Point; 2], route: Route) -> f64 {
    let [from, to] = ends.map(|[lon, lat, _]| sphere::direction(LatLon { lat, lon }));
    let arc = GreatCircle::new(from, to);
    RADIUS * if route == Route::MAJOR_ARC { arc.major() } else { arc }.angle
}
