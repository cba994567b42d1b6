//! The `[export]` section of an experiment.

use model::InputError;
use serde::de::IntoDeserializer;
use serde::{Deserialize, Deserializer, Serialize};

/// What `lithoray export` writes.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ExportSettings {
    /// All, unless they are given.
    #[serde(deserialize_with = "words")]
    formats: Option<Vec<Format>>,
    /// The columns of model.csv that the files of the model hold.
    #[serde(deserialize_with = "words")]
    pub(super) fields: Option<Vec<String>>,
    /// The part of the model that they hold.
    pub(super) region: Option<ExportRegion>,
}

/// A kind of file.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Format {
    Matrix,
    Vtk,
    Gmt,
    Netcdf,
    Geocsv,
    Quakeml,
    Hypodd,
}

/// A range on some of the axes of the grid, and in degrees.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct ExportRegion {
    pub(super) x: Option<[f64; 2]>,
    pub(super) y: Option<[f64; 2]>,
    pub(super) z: Option<[f64; 2]>,
    /// From west to east, which may cross the antimeridian.
    pub(super) lon: Option<[f64; 2]>,
    pub(super) lat: Option<[f64; 2]>,
}

/// A list, or its words between commas, which need no quotes on a command line.
fn words<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    from: D,
) -> Result<Option<Vec<T>>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "expected a name, or a list of them")]
    enum Words {
        Joined(String),
        Listed(Vec<String>),
    }
    let words = match Words::deserialize(from)? {
        Words::Joined(text) => {
            text.trim_matches(['[', ']']).split(',').map(|word| word.trim().into()).collect()
        }
        Words::Listed(words) => words,
    };
    let items = words.into_iter().map(|word| T::deserialize(word.into_deserializer()));
    items.collect::<Result<_, _>>().map(Some)
}

impl ExportSettings {
    /// Refuses what no run could honour.
    pub fn validate(&self) -> Result<(), InputError> {
        let refuse = |key: &str, cause| Err(InputError::setting(format!("export.{key}"), cause));
        if self.formats.as_ref().is_some_and(Vec::is_empty) {
            return refuse("formats", "must name one format or more");
        } else if self.fields.as_ref().is_some_and(Vec::is_empty) {
            return refuse("fields", "must name one field or more");
        }
        let ExportRegion { x, y, z, lon, lat } = self.region.unwrap_or_default();
        for (key, range) in [("x", x), ("y", y), ("z", z), ("lat", lat)] {
            if range.is_some_and(|range| !range.is_sorted_by(|low, high| low < high)) {
                return refuse(
                    &format!("region.{key}"),
                    "must be two numbers, the lower one first",
                );
            }
        }
        match lon {
            Some([west, east]) if !(west.abs() <= 360.0 && east.abs() <= 360.0) || west == east => {
                refuse("region.lon", "must be two longitudes within ±360, the western one first")
            }
            _ => Ok(()),
        }
    }

    /// Whether the exported file of this name is asked for.
    pub fn wants_file(&self, name: &str) -> bool {
        self.wants(Format::of_file(name))
    }

    pub(super) fn wants(&self, format: Format) -> bool {
        self.formats.as_ref().is_none_or(|formats| formats.contains(&format))
    }

    /// The formats that were named, and of which there is none among these files.
    pub(super) fn unmet(&self, files: &[&str]) -> Vec<String> {
        let is_met = |format: Format| files.iter().any(|name| Format::of_file(name) == format);
        let unmet = self.formats.iter().flatten().filter(|format| !is_met(**format));
        unmet.map(|format| format!("{format:?}").to_lowercase()).collect()
    }
}

impl Format {
    fn of_file(name: &str) -> Self {
        match name.rsplit('.').next() {
            Some("mtx") => Self::Matrix,
            Some("vtr" | "vtp") => Self::Vtk,
            Some("nc") => Self::Netcdf,
            Some("geocsv") => Self::Geocsv,
            Some("xml") => Self::Quakeml,
            Some("reloc") => Self::Hypodd,
            _ => Self::Gmt,
        }
    }
}
