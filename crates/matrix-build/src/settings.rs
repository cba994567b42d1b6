//! The `[grid]` section of an experiment.

use std::fmt;

use model::statistics::rounded;
use model::{Axis, Basis, Earth, Grid, InputError, LatLon};
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{Error, MapAccess, SeqAccess, Unexpected, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

/// The most cells along one axis.
pub(crate) const MAX_STEPS: f64 = 1e6;

/// The cells. x with y alone is a map, and x with z alone a section; any other axis that is left
/// out is fitted to the rays.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct GridSettings {
    /// The centre of the projection of geographic data.
    pub origin: Option<LatLon>,
    /// The degrees by which the axes are turned clockwise, so that y has this azimuth.
    pub rotation: Option<f64>,
    /// Blocks, unless it says otherwise. With nodes, the axes list the nodes in place of the edges.
    pub basis: Option<Basis>,
    /// Flat, unless it or the data say otherwise.
    pub earth: Option<Shape>,
    lon: Option<Division>,
    lat: Option<Division>,
    x: Option<Division>,
    y: Option<Division>,
    z: Option<Division>,
}

/// The shape of the Earth.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Shape {
    /// A plane.
    Flat,
    /// A sphere.
    Sphere,
}

/// How one axis is divided.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(untagged)]
enum Division {
    Even(Steps),
    Edges(Vec<f64>),
    /// The word "auto".
    Fitted(&'static str),
}

/// Cells of one size. Without `from` and `to` they reach as far as the rays.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Steps {
    from: Option<f64>,
    to: Option<f64>,
    step: f64,
}

/// What the settings say of one axis.
pub(crate) enum Wish {
    Edges(Vec<f64>),
    Step(f64),
    Nothing,
}

impl Wish {
    /// Whether it is the axis that a 2-D grid lacks.
    pub(crate) fn is_absent(&self) -> bool {
        matches!(self, Self::Edges(edges) if edges.is_empty())
    }
}

impl GridSettings {
    /// Whether neither x nor y is given.
    pub fn leaves_map_open(&self) -> bool {
        self.x.is_none() && self.y.is_none()
    }

    /// Refuses an origin off the globe, and axes that give no cells.
    pub fn validate(&self) -> Result<(), InputError> {
        if let Some(LatLon { lat, lon }) = self.origin
            && !(lat.abs() <= 90.0 && lon.abs() <= 360.0)
        {
            let cause = format!("needs lat within ±90 and lon within ±360, not {lat} and {lon}");
            return Err(InputError::setting("grid.origin", cause));
        }
        if self.lon.is_some() || self.lat.is_some() {
            let flat = [
                ("earth", self.earth == Some(Shape::Flat)),
                ("x", self.x.is_some()),
                ("y", self.y.is_some()),
                ("rotation", self.turn().is_some()),
            ];
            if let Some((key, _)) = flat.into_iter().find(|(_, given)| *given) {
                return Err(InputError::setting(
                    format!("grid.{key}"),
                    "does not go with lon and lat, which are the axes of a sphere",
                ));
            }
        }
        if let Some(degrees) = self.turn() {
            if !(-360.0..=360.0).contains(&degrees) {
                let cause = format!("must lie within ±360 degrees, not {degrees}");
                return Err(InputError::setting("grid.rotation", cause));
            } else if self.section() == Some(true) {
                let cause =
                    "has no meaning for a section, which runs along the survey: give grid.y";
                return Err(InputError::setting("grid.rotation", cause));
            }
        }
        let edges = self.wishes()?.map(|wish| match wish {
            Wish::Edges(edges) => edges,
            Wish::Step(_) | Wish::Nothing => vec![0.0, 1.0],
        });
        self.grid_of(edges).map(drop)
    }

    /// The rotation, unless there is none.
    pub fn turn(&self) -> Option<f64> {
        self.rotation.filter(|&degrees| degrees != 0.0)
    }

    /// The grid, if the settings give all of it.
    pub fn explicit(&self) -> Result<Option<Grid>, InputError> {
        self.validate()?;
        match self.wishes()? {
            [Wish::Edges(x), Wish::Edges(y), Wish::Edges(z)] => self.grid_of([x, y, z]).map(Some),
            _ => Ok(None),
        }
    }

    /// These settings with the axes of `grid`.
    pub fn with_grid(&self, grid: &Grid) -> Self {
        let nodes = grid.basis() == Basis::Nodes;
        let [x, y, z] = Axis::ALL
            .map(|axis| Division::of(if nodes { grid.nodes(axis) } else { grid.edges(axis) }));
        let basis = (nodes || self.basis.is_some()).then_some(grid.basis());
        match grid.earth() {
            Earth::Globe => Self { basis, lon: x, lat: y, z, x: None, y: None, ..*self },
            _ => Self { basis, x, y, z, lon: None, lat: None, ..*self },
        }
    }

    /// The Earth and the axes that it asks for. A sphere has those of the map only if they are given.
    pub fn earth(&self) -> Earth {
        let on_map = self.x.is_some() || self.y.is_some() || self.turn().is_some();
        match self.earth {
            _ if self.lon.is_some() || self.lat.is_some() => Earth::Globe,
            Some(Shape::Sphere) if on_map => Earth::Curved,
            Some(Shape::Sphere) => Earth::Globe,
            _ => Earth::Flat,
        }
    }

    /// These settings with the axes of the map, unless they name others.
    pub fn on_map(mut self) -> Self {
        if self.lon.is_none() && self.lat.is_none() && self.earth() == Earth::Globe {
            self.y = Some(Division::Fitted("auto"));
        }
        self
    }

    /// These settings with a z axis that is fitted to the rays, unless they give one.
    pub fn with_depth(mut self) -> Self {
        if self.y.is_some() || self.lat.is_some() {
            self.z.get_or_insert(Division::Fitted("auto"));
        }
        self
    }

    /// Whether they speak of a z axis.
    pub fn has_depth(&self) -> bool {
        self.z.is_some()
    }

    /// The key of an axis.
    pub(crate) fn key_of(&self, axis: Axis) -> String {
        let names =
            if self.earth() == Earth::Globe { ["lon", "lat", "z"] } else { ["x", "y", "z"] };
        format!("grid.{}", names[axis as usize])
    }

    /// The grid with these edges or nodes.
    pub(crate) fn grid_of(&self, axes: [Vec<f64>; 3]) -> Result<Grid, InputError> {
        let renamed = |fault: InputError| {
            let is_of =
                |axis: &Axis| fault.place == model::Place::Setting(format!("grid.{}", axis.name()));
            match Axis::ALL.into_iter().find(is_of) {
                Some(axis) => InputError::setting(self.key_of(axis), fault.cause),
                None => fault,
            }
        };
        let grid = match self.basis {
            Some(Basis::Nodes) => Grid::of_nodes(axes),
            _ => Grid::new(axes),
        };
        grid.map_err(renamed)?.on(self.earth())
    }

    /// Whether the axes ask for an x-z section; `None` if they leave that to the data.
    pub fn section(&self) -> Option<bool> {
        match (&self.x, &self.y, &self.z) {
            _ if self.earth() == Earth::Globe => Some(false),
            (_, Some(_), _) => Some(false),
            (Some(_), None, Some(_)) => Some(true),
            _ => self.turn().map(|_| false),
        }
    }

    /// The wishes for x, y and z. The axis that a 2-D grid lacks has no edges.
    pub(crate) fn wishes(&self) -> Result<[Wish; 3], InputError> {
        let given = match self.earth() {
            Earth::Globe => [&self.lon, &self.lat, &self.z],
            _ => [&self.x, &self.y, &self.z],
        };
        let is_section = self.earth() != Earth::Globe && given[1].is_none() && self.z.is_some();
        let flat = given[0].is_some() && (is_section || given[1].is_some() && self.z.is_none());
        let [x, y, z] = Axis::ALL.map(|axis| match given[axis as usize] {
            Some(division) => division.wish(&self.key_of(axis)),
            None if flat => Ok(Wish::Edges(Vec::new())),
            None => Ok(Wish::Nothing),
        });
        Ok([x?, y?, z?])
    }
}

impl Division {
    /// The shortest way to write these very edges.
    fn of(edges: &[f64]) -> Option<Self> {
        let (from, to, cells) = (*edges.first()?, *edges.last()?, edges.len() - 1);
        let step = rounded((to - from) / cells as f64, 10);
        let even = Self::Even(Steps { from: Some(from), to: Some(to), step });
        let same = matches!(even.wish("grid"), Ok(Wish::Edges(again)) if again == edges);
        Some(if same { even } else { Self::Edges(edges.to_vec()) })
    }

    fn wish(&self, key: &str) -> Result<Wish, InputError> {
        let refuse = |cause: String| Err(InputError::setting(key, cause));
        let Steps { from, to, step } = match self {
            Self::Edges(edges) if edges.is_empty() => {
                return refuse("needs at least two edges".into());
            }
            Self::Edges(edges) => return Ok(Wish::Edges(edges.clone())),
            Self::Fitted(_) => return Ok(Wish::Nothing),
            Self::Even(steps) => *steps,
        };
        InputError::require_positive(&format!("{key}.step"), step)?;
        let (from, to) = match (from, to) {
            (Some(from), Some(to)) => (from, to),
            (None, None) => return Ok(Wish::Step(step)),
            _ => return refuse("needs both `from` and `to`, or neither".into()),
        };
        let cells = (to - from) / step;
        if !(from.is_finite() && to.is_finite() && from < to) {
            refuse(format!("needs a finite `from` below `to`, not {from} and {to}"))
        } else if cells > MAX_STEPS {
            refuse(format!("would have {cells:.0} cells, and an axis may have {MAX_STEPS}"))
        } else if cells < 0.5 || (cells - cells.round()).abs() > 1e-6 * cells {
            let fitting = tidy(from + cells.ceil() * step, step);
            refuse(format!(
                "{from} to {to} is not a whole number of steps of {step}; `to = {fitting}` would be"
            ))
        } else {
            Ok(Wish::Edges(even_edges(from, to, cells.round() as usize)))
        }
    }
}

/// The edges of `cells` equal cells.
pub(crate) fn even_edges(from: f64, to: f64, cells: usize) -> Vec<f64> {
    let step = (to - from) / cells as f64;
    let inner = (1..cells).map(|i| tidy(from + i as f64 * step, step));
    [from].into_iter().chain(inner).chain([to]).collect()
}

/// The short decimal that `edge` misses only by rounding, so that a sensor at 0.3 lies on the edge 3 × 0.1.
pub(crate) fn tidy(edge: f64, step: f64) -> f64 {
    let scale = 10_f64.powi((4.0 - step.log10().floor()).clamp(0.0, 22.0) as i32);
    let short = (edge * scale).round() / scale + 0.0;
    if (short - edge).abs() <= 1e-10 * step + 1e-15 * edge.abs() { short } else { edge }
}

/// An untagged enum would hide which key of a table is at fault.
impl<'de> Deserialize<'de> for Division {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Either;

        impl<'de> Visitor<'de> for Either {
            type Value = Division;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a list of edges, or { from = .., to = .., step = .. }")
            }

            fn visit_str<E: Error>(self, text: &str) -> Result<Division, E> {
                let unknown = || E::invalid_type(Unexpected::Str(text), &self);
                (text == "auto").then_some(Division::Fitted("auto")).ok_or_else(unknown)
            }

            fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<Division, A::Error> {
                Vec::deserialize(SeqAccessDeserializer::new(list)).map(Division::Edges)
            }

            fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<Division, A::Error> {
                Steps::deserialize(MapAccessDeserializer::new(table)).map(Division::Even)
            }
        }

        deserializer.deserialize_any(Either)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> GridSettings {
        toml::from_str(text).unwrap()
    }

    #[test]
    fn a_grid_survives_being_written_and_read() {
        let settings = parse("x = { from = -0.3, to = 0.7, step = 0.1 }\nz = [-1, 0, 0.55]");
        let grid = settings.explicit().unwrap().unwrap();
        assert_eq!((grid.shape(), settings.section()), ([10, 1, 2], Some(true)));
        assert_eq!((grid.edges(Axis::X)[3], grid.edges(Axis::X)[6]), (0.0, 0.3));
        let written = toml::to_string(&GridSettings::default().with_grid(&grid)).unwrap();
        assert_eq!(parse(&written), settings);
    }

    #[test]
    fn nodes_survive_being_written_and_read() {
        let settings =
            parse("basis = 'nodes'\nx = { from = 0, to = 1, step = 0.1 }\nz = [-1, 0, 3]");
        let grid = settings.explicit().unwrap().unwrap();
        assert_eq!((grid.shape(), grid.nodes(Axis::Z)), ([11, 1, 3], &[-1.0, 0.0, 3.0][..]));
        let written = toml::to_string(&GridSettings::default().with_grid(&grid)).unwrap();
        assert_eq!(parse(&written), settings);
    }

    #[test]
    fn axes_that_are_left_open_give_no_explicit_grid() {
        for text in ["", "z = [0, 1]", "x = { step = 2 }\ny = [0, 1]"] {
            assert_eq!(parse(text).explicit().unwrap(), None);
        }
    }

    #[test]
    fn a_bad_axis_is_named_with_its_cause() {
        for (text, message) in [
            ("x = { from = 0, to = 10, step = 3 }", "`to = 12` would be"),
            ("y = { from = 0, to = 10, step = 0 }", "grid.y.step: must be a number above 0"),
            ("y = { from = 0, to = 10, step = 1e-9 }", "an axis may have"),
            ("z = { from = 5, to = 1, step = 1 }", "grid.z: needs a finite `from` below `to`"),
            ("z = { from = 5, step = 1 }", "both `from` and `to`"),
            ("z = [0, 2, 1]", "grid.z: edges must rise"),
            ("rotation = nan", "grid.rotation: must lie within"),
            ("rotation = 5\nx = [0, 1]\nz = [0, 1]", "no meaning for a section"),
            ("z = []", "grid.z: needs at least two edges"),
            ("origin = { lat = 91, lon = 0 }", "grid.origin"),
        ] {
            let error = parse(text).validate().unwrap_err().to_string();
            assert!(error.contains(message), "{error}");
        }
    }
}
