//! Values in the cells of a grid, with their metadata: what netCDF and GeoCSV both hold.

use std::borrow::Cow;

/// Named arrays over shared dimensions.
pub struct Dataset<'a> {
    /// What describes the whole.
    pub attributes: Attributes,
    /// The slowest first.
    pub dimensions: Vec<Dimension>,
    /// The arrays.
    pub variables: Vec<Variable<'a>>,
}

/// An axis, whose coordinates are the centres of its cells.
pub struct Dimension {
    /// Its name, and that of its coordinates.
    pub name: &'static str,
    /// The edges of its cells, rising.
    pub edges: Vec<f64>,
    /// The attributes of its coordinates.
    pub attributes: Attributes,
}

/// An array. NaN marks a gap.
pub struct Variable<'a> {
    /// Its name.
    pub name: String,
    /// The names of its dimensions, the slowest first; none for a single value.
    pub dimensions: Vec<&'static str>,
    /// What describes it.
    pub attributes: Attributes,
    /// Its values.
    pub values: Cow<'a, [f64]>,
}

/// Names with values, in order.
#[derive(Debug, Clone, Default)]
pub struct Attributes(pub(super) Vec<(String, Value)>);

#[derive(Debug, Clone)]
pub(super) enum Value {
    Text(String),
    Integer(u32),
    Number(f64),
    Range([f64; 2]),
}

impl Attributes {
    /// Adds a text, unless it is empty.
    pub fn text(mut self, name: &str, text: impl Into<String>) -> Self {
        let text = Some(text.into()).filter(|text| !text.is_empty());
        self.0.extend(text.map(|text| (name.into(), Value::Text(text))));
        self
    }

    /// Adds a number.
    pub fn number(mut self, name: &str, number: f64) -> Self {
        self.0.push((name.into(), Value::Number(number)));
        self
    }
}

impl Dimension {
    /// The centres of its cells.
    pub fn centres(&self) -> Vec<f64> {
        self.edges.windows(2).map(|ends| 0.5 * (ends[0] + ends[1])).collect()
    }
}
