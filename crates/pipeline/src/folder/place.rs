//! Which folder a job writes to.

use std::path::{Path, PathBuf};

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

/// The usual folder under `home`, and the one for when that holds a run with other settings.
pub(super) fn candidates(home: &Path, plan: &Plan, fingerprint: &str) -> [PathBuf; 2] {
    let (home, label) = (home.join(plan.name()), label(plan));
    match label.as_str() {
        "" => [home.clone(), home.join(format!("edited-{fingerprint:.8}"))],
        label => [home.join(label), home.join(format!("{label}-{fingerprint:.8}"))],
    }
}

/// The command line's changes as a folder's name, such as `lambda-200`.
fn label(plan: &Plan) -> String {
    const LONGEST: usize = 80;
    let words = plan.overrides().iter().map(|change| {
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
