//! What is known of a source beforehand: nothing of an earthquake, the place of a blast, all of a shot.

use std::path::Path;

/// The types of QuakeML, and the codes of networks, for an explosion.
const BLASTS: [&str; 14] = [
    "blast",
    "explosion",
    "quarry",
    "quarry blast",
    "chemical explosion",
    "controlled explosion",
    "experimental explosion",
    "industrial explosion",
    "mining explosion",
    "nuclear explosion",
    "road cut",
    "blasting levee",
    "qb",
    "ex",
];

/// The kind of a source.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize)]
pub enum SourceKind {
    /// Its place and its origin time are estimates.
    #[default]
    Earthquake,
    /// Its place is known, and its origin time is not.
    Blast,
    /// Its place and its origin time are known.
    Shot,
}

impl SourceKind {
    /// By the type of an event, such as `quarry blast`.
    pub(super) fn of_type(text: &str) -> Self {
        match text.to_lowercase().replace('_', " ").as_str() {
            "shot" | "sh" | "airgun" | "air gun" => Self::Shot,
            name if BLASTS.contains(&name) => Self::Blast,
            _ => Self::Earthquake,
        }
    }

    /// SIMULPS and VELEST keep shots and blasts in files of their own, which only their names tell
    /// from those of earthquakes.
    pub fn of_file(path: &Path) -> Self {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let name = name.trim_end_matches(".gz");
        let has = |words: &[&str]| name.split('.').any(|part| words.contains(&part));
        match name {
            _ if name == "fort.7" || has(&["for007", "shot", "shots", "sht"]) => Self::Shot,
            _ if name == "fort.8" || has(&["for008", "blast", "blasts", "blst"]) => Self::Blast,
            _ => Self::Earthquake,
        }
    }
}
