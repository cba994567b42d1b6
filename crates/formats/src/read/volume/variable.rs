//! A coordinate or a field of a model, and what its name and its attributes say of it by the CF conventions.

use super::udunits;
use crate::read::table::names::{Unit, layers, meaning, plain, survey};
use crate::read::text::{finite, quote};

/// What may be the vertical axis, the most fitting first.
pub(super) const VERTICALS: [&str; 3] = ["z", "elevation", "radius"];
/// What may stand for the velocity of P, the most fitting first.
pub(super) const OF_P: [&str; 2] = ["vp", "vpv"];
/// What may give the velocity of S, the most fitting first.
pub(super) const OF_S: [&str; 3] = ["vs", "vsv", "vp_vs"];
/// What may say where a column of nodes stands, beside its x and y.
pub(super) const PLACES: [&str; 4] = ["lon", "lat", "east", "north"];

/// Names with their values as text. Several numbers stand between blanks or commas.
#[derive(Debug, Clone, Default)]
pub(super) struct Attributes(pub(super) Vec<(String, String)>);

impl Attributes {
    pub(super) fn with(mut self, name: &str, value: impl ToString) -> Self {
        self.0.push((name.into(), value.to_string()));
        self
    }

    /// The first value of this name that is not blank.
    pub(super) fn text(&self, name: &str) -> Option<&str> {
        let named = self.0.iter().filter(|(key, _)| key.eq_ignore_ascii_case(name));
        named.map(|(_, value)| value.trim_matches([' ', '\0'])).find(|value| !value.is_empty())
    }

    /// The value in lower case, without blanks or signs; empty if there is none.
    pub(super) fn word(&self, name: &str) -> String {
        plain(self.text(name).unwrap_or_default())
    }

    pub(super) fn number(&self, name: &str) -> Option<f64> {
        self.numbers(name).first().copied()
    }

    fn numbers(&self, name: &str) -> Vec<f64> {
        let words = self.text(name).unwrap_or_default().split([' ', ',', '[', ']']);
        // ncdump ends a number of single precision in `f`.
        words.filter_map(|word| finite(word.trim_end_matches('f'))).collect()
    }
}

/// The standard name of a coordinate or a field of a model, by its own name alone.
pub(super) fn vocabulary(word: &str) -> Option<String> {
    let name = match word {
        "east" | "easting" => "east".into(),
        "north" | "northing" => "north".into(),
        "radius" => word.into(),
        _ => {
            let known = ["x", "y", "z", "elevation", "lat", "lon", "epoch"];
            survey(word).filter(|name| known.contains(&name.as_str())).or_else(|| layers(word))?
        }
    };
    Some(if name == "top" { "z".into() } else { name })
}

/// A coordinate or a field.
#[derive(Debug, Clone, Default)]
pub(in crate::read) struct Variable {
    pub(super) name: String,
    /// Its standard name, such as `lon` or `vp`; empty if it has none.
    pub(super) meaning: String,
    /// The unit with which its name ends.
    pub(super) unit_in_name: Option<Unit>,
    pub(super) attributes: Attributes,
    /// Unpacked, in its own unit, and NaN where there is none.
    pub(super) values: Vec<f64>,
}

impl Variable {
    /// A variable without its values. Its attributes count before its name.
    pub(super) fn new(name: &str, attributes: Attributes) -> Self {
        let named = meaning(name, &vocabulary);
        let unit_in_name = named.as_ref().and_then(|named| named.unit);
        let named = named.map_or(String::new(), |named| named.name);
        let (units, standard) = (attributes.word("units"), attributes.word("standard_name"));
        let way = ["degrees", "degree", "deg"].iter().find_map(|word| units.strip_prefix(word));
        let is_angle = way.is_some() || unit_in_name == Some(Unit::Degree);
        let named = match (named.as_str(), attributes.word("axis").as_str()) {
            ("", axis @ ("x" | "y" | "z")) => axis.into(),
            ("", _) if attributes.text("positive").is_some() => "z".into(),
            _ => named,
        };
        let meaning = match (standard.as_str(), way, named.as_str()) {
            ("projectionxcoordinate" | "gridlongitude", _, name) if name != "east" => "x",
            ("projectionycoordinate" | "gridlatitude", _, name) if name != "north" => "y",
            ("longitude", ..) | (_, Some("east" | "e" | "west" | "w"), _) => "lon",
            ("latitude", ..) | (_, Some("north" | "n" | "south" | "s"), _) => "lat",
            ("depth", ..) => "z",
            ("height" | "altitude" | "heightabovemeansealevel", ..) => "elevation",
            (.., "x") if is_angle => "lon",
            (.., "y") if is_angle => "lat",
            (.., name) => name,
        };
        let (name, meaning) = (name.into(), meaning.into());
        Self { name, meaning, unit_in_name, attributes, values: Vec::new() }
    }

    /// What turns a stored number into a value: NaN for a fill value, and else the number unpacked.
    pub(in crate::read) fn decoder(&self) -> impl Fn(f64) -> f64 + use<> {
        let attributes = &self.attributes;
        let fills = ["_FillValue", "FillValue", "fill_value", "missing_value"];
        let fills = fills.map(|name| attributes.numbers(name)).concat();
        let [least, most] = match attributes.numbers("valid_range")[..] {
            [least, most] => [Some(least), Some(most)],
            _ => ["valid_min", "valid_max"].map(|name| attributes.number(name)),
        };
        let scale = attributes.number("scale_factor").unwrap_or(1.0);
        let offset = attributes.number("add_offset").unwrap_or(0.0);
        move |stored| {
            // A value and its marker have often passed through different precisions.
            let is_missing = fills.iter().any(|&fill| fill as f32 == stored as f32)
                || least.is_some_and(|least| (stored as f32) < least as f32)
                || most.is_some_and(|most| stored as f32 > most as f32);
            if is_missing { f64::NAN } else { stored * scale + offset }
        }
    }

    /// Whether its name or its attributes give any unit.
    pub(super) fn has_unit(&self) -> bool {
        self.unit_in_name.is_some() || self.attributes.text("units").is_some()
    }

    /// Its unit, which must be of the same kind as `usual`, and is that if it names none.
    pub(in crate::read) fn unit(&self, usual: Unit) -> Result<Unit, String> {
        let name = quote(&self.name);
        let fits = |unit: &Unit| unit.ratio_to(usual).is_some();
        let Some(text) = self.attributes.text("units") else {
            let unit = Some(self.unit_in_name.unwrap_or(usual)).filter(fits);
            return unit.ok_or(format!("has a column {name} that names a unit of the wrong kind"));
        };
        let advice = if matches!(usual, Unit::Speed(_)) { "km/s or m/s" } else { "km or m" };
        let unit = udunits::parse(text).filter(fits).ok_or_else(|| {
            format!("its {name} has the units {}; give it in {advice}", quote(text))
        })?;
        match self.unit_in_name {
            Some(other) if other.ratio_to(unit) != Some([1.0; 2]) => {
                Err(format!("its {name} has the units {}, against its own name", quote(text)))
            }
            _ => Ok(unit),
        }
    }

    /// What takes one of its values to `wanted`, from `usual` if it names no unit.
    pub(super) fn conversion(
        &self,
        [usual, wanted]: [Unit; 2],
    ) -> Result<impl Fn(f64) -> f64 + use<>, String> {
        let [times, over] = self.unit(usual)?.ratio_to(wanted).unwrap_or([1.0; 2]);
        Ok(move |value| value * times / over)
    }

    /// Its values in `wanted`, from `usual` if it names no unit.
    pub(super) fn converted(&self, units: [Unit; 2]) -> Result<Vec<f64>, String> {
        Ok(self.values.iter().copied().map(self.conversion(units)?).collect())
    }

    /// The degrees east or north in one unit of a longitude or a latitude.
    pub(super) fn degrees_in_unit(&self) -> Result<f64, String> {
        match self.attributes.word("units").as_str() {
            "rad" | "radian" | "radians" => Ok(1_f64.to_degrees()),
            "degreeswest" | "degreewest" | "degreesw" | "degreew" => Ok(-1.0),
            "degreessouth" | "degreesouth" => Ok(-1.0),
            word if word.is_empty() || word.contains("deg") => Ok(1.0),
            word if Unit::named(word) == Some(Unit::Degree) => Ok(1.0),
            word => {
                Err(format!("its {} has the units {}, not degrees", quote(&self.name), quote(word)))
            }
        }
    }

    /// Whether a vertical coordinate rises upward.
    pub(in crate::read) fn points_up(&self) -> Result<bool, String> {
        let units = self.attributes.word("units");
        match self.attributes.word("positive").as_str() {
            "" => Ok(self.meaning != "z" || units.contains("above") || units.ends_with("asl")),
            way if way.starts_with("up") => Ok(true),
            way if way.starts_with("down") => Ok(false),
            way => {
                Err(format!("its {} is positive {}, not up or down", quote(&self.name), quote(way)))
            }
        }
    }
}
