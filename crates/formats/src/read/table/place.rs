//! The columns that give a position.

use model::{Point, Units};

use super::degrees::AngleParts;
use super::names::Unit;
use super::{Field, Row, TableReader};
use crate::read::Result;
use crate::read::angle::Coordinate::{Latitude, Longitude};
use crate::read::missing::is_placeholder;
use crate::read::text::quote;

/// The columns of one end of a ray. An absent coordinate is 0.
#[derive(Debug, Clone, Copy)]
pub(super) struct Place {
    pub(super) geographic: bool,
    pub(super) east: Field,
    pub(super) north: Option<Field>,
    pub(super) depth: Option<Field>,
    pub(super) height: Option<Field>,
    /// The further columns of the longitude and of the latitude.
    parts: [AngleParts; 2],
}

impl Place {
    /// The columns of `end` on the globe or on the map, if the table has them. `owns` says which
    /// coordinates that name no end belong to this one.
    pub(super) fn find(
        table: &TableReader,
        end: &str,
        geographic: bool,
        units: Units,
        owns: &dyn Fn(&str) -> bool,
    ) -> Result<Option<Self>> {
        let length = Unit::of_length(units.length);
        let column = |part: &str, usual: Unit, wanted: Unit| {
            let own = format!("{end}_{part}");
            let along = if part == "x" { &format!("{end}_position") } else { &own };
            table.measure(&[&own, if owns(part) { part } else { &own }, along], usual, wanted)
        };
        let (parts, unit) =
            if geographic { (["lon", "lat"], Unit::Degree) } else { (["x", "y"], length) };
        let Some(east) = column(parts[0], unit, unit)? else { return Ok(None) };
        let north = column(parts[1], unit, unit)?;
        if geographic && north.is_none() {
            return Err(table.fault(format!("the {end}s have a longitude but no latitude")));
        }
        // On the globe, heights are in metres by custom, and so is the burial of a sensor.
        let height = column("elevation", if geographic { Unit::METRE } else { length }, length)?;
        let buried = geographic && end == "receiver" && height.is_some();
        let depth = column("z", if buried { Unit::METRE } else { length }, length)?;
        // The depth of an event is complete in itself.
        let height = height.filter(|_| end == "receiver" || depth.is_none());
        let parts = north.filter(|_| geographic).map_or_else(Default::default, |north| {
            [AngleParts::find(table, east, Longitude), AngleParts::find(table, north, Latitude)]
        });
        let place = Self { geographic, east, north, depth, height, parts };
        let Some((depth, height)) = depth.zip(height) else { return Ok(Some(place)) };
        place.with_both(table, depth, height).map(Some)
    }

    /// A z beside an elevation is a burial, unless it only repeats the elevation, in m or km.
    fn with_both(self, table: &TableReader, depth: Field, height: Field) -> Result<Self> {
        let pairs = filled_pairs(table, depth, height);
        let repeats = |sign| repeats(&pairs, sign);
        if repeats(-1.0) && !self.geographic {
            // On the map the unit of an elevation is the less certain.
            Ok(Self { height: None, ..self })
        } else if repeats(-1.0) || repeats(1.0) {
            Ok(Self { depth: None, ..self })
        } else if 2 * pairs.iter().filter(|pair| pair.0 < 0.0).count() > pairs.len()
            && !table.has("channel")
        {
            let [depth, height] = [depth, height].map(|field| quote(&table.title(field.index)));
            Err(table.fault(format!(
                "{depth} is mostly negative, so it is no burial below {height}: keep the one that places the sensors"
            )))
        } else {
            Ok(self)
        }
    }

    /// Whether nothing but the convention says that z points down.
    pub(super) fn z_is_assumed(&self, table: &TableReader) -> bool {
        !self.geographic && self.depth.is_some() && self.height.is_none() && !table.names_depth
    }

    /// What a row without a position lacks, as in "`lat` is empty".
    pub(super) fn gap(&self, row: &Row) -> String {
        let needed = [Some(self.east), self.north, self.height.or(self.depth)];
        let values = self.coordinates(row).unwrap_or_default();
        let lacking = needed.into_iter().zip(values).find(|(_, value)| value.is_nan());
        let field = lacking.and_then(|(field, _)| field).unwrap_or(self.east);
        match (quote(&row.table.title(field.index)), row.text(Some(field))) {
            (title, "") => format!("{title} is empty"),
            (title, text) => format!("{title} is {}, which stands for no value", quote(text)),
        }
    }

    pub(super) fn fields(&self) -> impl Iterator<Item = Field> {
        let parts = self.parts.into_iter().flat_map(AngleParts::fields);
        [Some(self.east), self.north, self.depth, self.height].into_iter().flatten().chain(parts)
    }

    pub(super) fn has_vertical(&self) -> bool {
        self.depth.or(self.height).is_some()
    }

    /// The position in a row; none if a coordinate is missing.
    #[inline]
    pub(super) fn read(&self, row: &Row) -> Result<Option<Point>> {
        let point @ [east, north, depth] = self.coordinates(row)?;
        let point = if self.geographic { row.line.on_globe(north, east, depth)? } else { point };
        Ok(point.iter().all(|coordinate| coordinate.is_finite()).then_some(point))
    }

    /// East, north and depth; NaN where one is missing.
    #[inline]
    fn coordinates(&self, row: &Row) -> Result<Point> {
        let vertical = |field: Option<Field>, is_height| match field {
            None => Ok(0.0),
            Some(field) if self.geographic => row.vertical(field, is_height),
            Some(field) => row.value(field),
        };
        let (depth, height) = (vertical(self.depth, false)?, vertical(self.height, true)?);
        let depth = if depth.is_nan() && self.height.is_some() { 0.0 } else { depth } - height;
        match self.north {
            Some(north) if self.geographic => {
                let lat = self.parts[1].read(row, north, Latitude)?;
                Ok([self.parts[0].read(row, self.east, Longitude)?, lat, depth])
            }
            north => {
                Ok([row.value(self.east)?, north.map_or(Ok(0.0), |north| row.value(north))?, depth])
            }
        }
    }
}

/// The numbers of a z and an elevation in the first rows, where either says anything.
fn filled_pairs(table: &TableReader, depth: Field, height: Field) -> Vec<(f64, f64)> {
    let pairs = table.first_numbers(depth.index).into_iter().zip(table.first_numbers(height.index));
    let is_value = |number: f64| number.is_finite() && !is_placeholder(number);
    pairs.filter(|(z, up)| is_value(*z) && is_value(*up) && (*z, *up) != (0.0, 0.0)).collect()
}

/// Whether z is the elevation times `sign`, in its unit or in km rounded to two decimals.
fn repeats(pairs: &[(f64, f64)], sign: f64) -> bool {
    let is_near = |(factor, slack): (f64, f64)| {
        pairs.iter().all(|(z, up)| (sign * factor * z - up).abs() <= slack + 0.01 * up.abs())
    };
    pairs.iter().any(|pair| pair.0 != 0.0) && [(1.0, 0.0), (1e3, 5.1)].into_iter().any(is_near)
}
