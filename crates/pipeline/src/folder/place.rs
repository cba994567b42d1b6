//! Which folder a job writes to.

use std::path::{Path, PathBuf};

use anyhow::Result;
use artifact::Key;

use super::paths::PortablePaths;
use crate::Plan;

/// Where a job leaves its files.
#[derive(Debug, Clone, Default, PartialEq)]
pub enum Destination {
    /// It leaves none but those of the cache.
    #[default]
    Nowhere,
    /// In this folder.
    Folder(PathBuf),
    /// In a folder under `HOME/<experiment>/` that holds no run with other settings.
    Under(PathBuf),
}

impl Destination {
    /// A hash of the settings that bear on a result. Paths count from the folder for the results, so
    /// it stays when a project is moved, and differs between two projects that share that folder.
    pub(crate) fn fingerprint(&self, plan: &Plan) -> Result<String> {
        let folder = match self {
            Self::Nowhere => plan.base(),
            Self::Folder(folder) => folder.clone(),
            Self::Under(home) => home.join(plan.name()).join(label(plan)),
        };
        let paths = PortablePaths::new(plan, &folder, &folder);
        Ok(format!("{:.16}", Key::of_value(&paths.applied_to(&plan.deciding_settings()?)?)))
    }
}

/// The usual folder under `home`, and the one for when that holds a run with other settings.
pub(super) fn candidates(home: &Path, plan: &Plan, fingerprint: &str) -> [PathBuf; 2] {
    let (home, label) = (home.join(plan.name()), label(plan));
    match label.as_str() {
        "" => [home.clone(), home.join(format!("edited-{fingerprint:.8}"))],
        label => [home.join(label), home.join(format!("{label}-{fingerprint:.8}"))],
    }
}

/// The command line's changes as a folder's name, such as `lambda-200`. What is exported changes no result.
fn label(plan: &Plan) -> String {
    const LONGEST: usize = 80;
    let words =
        plan.overrides().iter().filter(|change| !change.key.starts_with("export")).map(|change| {
            let key = change.key.strip_prefix("invert.").unwrap_or(&change.key);
            let parts = change
                .text
                .split(|letter: char| !letter.is_ascii_alphanumeric() && !".-".contains(letter));
            let value: Vec<&str> = parts.filter(|part| !part.is_empty()).collect();
            format!("{key}-{}", value.join("-"))
        });
    let label = words.collect::<Vec<_>>().join("_");
    let safe =
        label.chars().filter(|&letter| letter.is_ascii_alphanumeric() || "._-".contains(letter));
    safe.take(LONGEST).collect::<String>().trim_matches('.').into()
}
