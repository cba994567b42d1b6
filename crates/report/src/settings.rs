//! The `[report]` section of an experiment.

use std::cmp::Ordering::Less;
use std::path::{Path, PathBuf};

use model::{Axis, InputError, LatLon};
use serde::{Deserialize, Serialize};

/// What the report shows, and which files it leaves.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// Whether to write report.html.
    pub page: bool,
    /// Whether to write each figure to figures/, as SVG, PNG and PDF.
    pub figures: bool,
    /// The pixels to an inch of the PNG files.
    pub dpi: u32,
    /// Whether to fade the cells that are not resolved.
    pub fade: bool,
    /// Whether the figures leave out the margins of the grid in which nothing is resolved.
    pub crop: bool,
    /// The part of the grid that the figures show, along the axes that it names.
    #[serde(skip_serializing_if = "Region::is_open")]
    pub region: Region,
    /// The depths of the maps of a 3-D model. Unless they are given, the coverage decides.
    pub depths: Option<Vec<f64>>,
    /// The vertical sections of a 3-D model. Unless they are given, the survey decides.
    pub sections: Option<Vec<SectionLine>>,
    /// How far from a section its stations and events may lie.
    pub section_reach: Option<f64>,
    /// The end of the colour scale of velocity perturbations, in per cent.
    pub percent_limit: Option<f64>,
    /// The ends of the colour scale of the first phase's velocity.
    pub velocity_range: Option<[f64; 2]>,
    /// The vertical exaggeration of sections. By default 1, or what suits a long refraction line.
    pub exaggeration: Option<f64>,
    /// Whether sections have an axis of elevation, and not of depth. By default the survey decides.
    pub elevation: Option<bool>,
    /// The velocity of the first phase whose contour is drawn as the refractor.
    pub refractor: Option<f64>,
    /// Files of faults, wells and labels to lay over maps and sections: GeoJSON, or tables.
    #[serde(deserialize_with = "one_or_more", skip_serializing_if = "Vec::is_empty")]
    pub overlays: Vec<PathBuf>,
    /// The folders of earlier runs, to be set beside this one.
    #[serde(deserialize_with = "one_or_more")]
    pub compare: Vec<PathBuf>,
}

/// A range on some of the axes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Region {
    /// From west to east.
    pub x: Option<[f64; 2]>,
    /// From south to north.
    pub y: Option<[f64; 2]>,
    /// From top to bottom.
    pub z: Option<[f64; 2]>,
}

/// The line on the map under which a section is cut.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SectionLine {
    /// The end that is drawn on the left.
    pub from: MapPoint,
    /// The other end.
    pub to: MapPoint,
}

/// A place on the map.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected [x, y] or { lat = .., lon = .. }")]
pub enum MapPoint {
    /// On the axes of the grid. Any length is read, so that a third number is refused, not lost.
    #[serde(deserialize_with = "two_numbers")]
    Local([f64; 2]),
    /// In degrees.
    Globe(LatLon),
}

fn two_numbers<'de, D: serde::Deserializer<'de>>(from: D) -> Result<[f64; 2], D::Error> {
    let numbers = Vec::<f64>::deserialize(from)?;
    numbers.try_into().map_err(|_| serde::de::Error::custom("expected two numbers"))
}

fn one_or_more<'de, D: serde::Deserializer<'de>>(from: D) -> Result<Vec<PathBuf>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "expected a folder or a file, or a list of them")]
    enum Folders {
        One(PathBuf),
        More(Vec<PathBuf>),
    }
    Ok(match Folders::deserialize(from)? {
        Folders::One(folder) => vec![folder],
        Folders::More(folders) => folders,
    })
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            page: true,
            figures: true,
            dpi: 300,
            fade: true,
            crop: true,
            region: Region::default(),
            depths: None,
            sections: None,
            section_reach: None,
            percent_limit: None,
            velocity_range: None,
            exaggeration: None,
            elevation: None,
            refractor: None,
            overlays: Vec::new(),
            compare: Vec::new(),
        }
    }
}

impl Settings {
    /// The most maps, and the most sections, of one figure. Sections are lettered A to X.
    const MAX_CUTS: usize = 24;

    /// Refuses what no run could honour.
    pub fn validate(&self) -> Result<(), InputError> {
        let refuse =
            |key: &str, cause: &str| Err(InputError::setting(format!("report.{key}"), cause));
        if !(50..=1200).contains(&self.dpi) {
            return refuse("dpi", &format!("must lie between 50 and 1200, not {}", self.dpi));
        }
        for axis in Axis::ALL {
            if let Some([low, high]) = self.region.along(axis)
                && low.partial_cmp(&high) != Some(Less)
            {
                let key = format!("region.{}", axis.name());
                return refuse(&key, "must be two numbers, the lower one first");
            }
        }
        let too_many = format!("may list at most {}", Self::MAX_CUTS);
        if let Some(depths) = &self.depths {
            if depths.is_empty() || depths.iter().any(|depth| !depth.is_finite()) {
                return refuse("depths", "must list one finite depth or more");
            }
            if depths.len() > Self::MAX_CUTS {
                return refuse("depths", &too_many);
            }
        }
        let sections = self.sections.as_deref().unwrap_or_default();
        if sections.len() > Self::MAX_CUTS {
            return refuse("sections", &too_many);
        }
        for line in sections {
            if !(line.from.is_a_place() && line.to.is_a_place()) {
                return refuse("sections", "needs finite numbers, and latitudes within ±90");
            }
            if line.from == line.to {
                return refuse("sections", "has a line whose two ends are the same");
            }
        }
        if let Some(reach) = self.section_reach {
            InputError::require_not_negative("report.section_reach", reach)?;
        }
        if let Some(limit) = self.percent_limit {
            InputError::require_positive("report.percent_limit", limit)?;
        }
        if let Some(velocity) = self.refractor {
            InputError::require_positive("report.refractor", velocity)?;
        }
        if let Some(factor) = self.exaggeration.filter(|factor| !(0.1..=100.0).contains(factor)) {
            return refuse("exaggeration", &format!("must lie between 0.1 and 100, not {factor}"));
        }
        match self.velocity_range {
            Some([low, high]) if !(0.0 <= low && low < high && high.is_finite()) => {
                refuse("velocity_range", "must be two velocities, the lower one first")
            }
            _ => Ok(()),
        }
    }

    /// Makes the overlays and the folders of earlier runs count from `base`.
    pub fn resolve_paths(&mut self, base: &Path) {
        for path in self.compare.iter_mut().chain(&mut self.overlays) {
            *path = base.join(&path);
        }
    }
}

impl Region {
    pub(crate) fn along(&self, axis: Axis) -> Option<[f64; 2]> {
        [self.x, self.y, self.z][axis as usize]
    }

    pub(crate) fn is_open(&self) -> bool {
        *self == Self::default()
    }
}

impl MapPoint {
    fn is_a_place(self) -> bool {
        match self {
            Self::Local([x, y]) => x.is_finite() && y.is_finite(),
            Self::Globe(LatLon { lat, lon }) => lat.abs() <= 90.0 && lon.is_finite(),
        }
    }
}
