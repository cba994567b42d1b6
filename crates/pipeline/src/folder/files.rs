//! The names in a run's folder, and how its files are known where there is no manifest.

use std::fs;
use std::path::{Path, PathBuf};

use super::manifest::{Entry, Identity, Manifest, Product};
use crate::summary::{Hex, Summary};

pub(crate) const SUMMARY_FILE: &str = "summary.json";
/// The final velocity model, which another experiment may start from.
pub(crate) const MODEL_FILE: &str = "model.bin";
/// The folder that holds a folder for each variant.
pub(crate) const VARIANTS: &str = "variants";

/// Where the resolved settings go: the second name serves if the first is a file of the user's.
pub(crate) const SETTINGS_FILES: [&str; 2] = ["experiment.toml", "experiment.resolved.toml"];
/// The first line of the resolved settings.
pub(crate) const SETTINGS_MARK: &str =
    "# Every setting as lithoray resolved it. Running this file repeats the run.\n";

/// The product that a file of the stage report belongs to.
pub(crate) fn product_of(name: &str) -> Product {
    match report::kind_of(name) {
        Some(report::FileKind::Table) => Product::Tables,
        Some(report::FileKind::Sweep) => Product::Sweep,
        Some(report::FileKind::System) => Product::System,
        Some(report::FileKind::Export) => Product::Export,
        Some(report::FileKind::Page) | None => Product::Page,
    }
}

/// The summary in a folder, if it is one of lithoray's.
pub(crate) fn read_summary(folder: &Path) -> Option<Summary> {
    let summary: Summary =
        serde_json::from_slice(&fs::read(folder.join(SUMMARY_FILE)).ok()?).ok()?;
    (!summary.fingerprint.is_empty()).then_some(summary)
}

/// The file with the resolved settings of the run in a folder.
pub(crate) fn settings_file(folder: &Path) -> Option<PathBuf> {
    let is_marked = |path: &PathBuf| {
        fs::read(path).is_ok_and(|text| text.starts_with(SETTINGS_MARK.as_bytes()))
    };
    // Where both bear the mark, the first has been run in place, and so has become the user's.
    SETTINGS_FILES.iter().rev().map(|name| folder.join(name)).find(is_marked)
}

/// The manifest of a folder that has none, because release 5d690ca made it or it was copied in part.
/// Its files are known by how they begin, if its summary or its settings show it to be a run's.
pub(super) fn adopt(folder: &Path) -> Manifest {
    let mut names = recognised(folder);
    for variant in fs::read_dir(folder.join(VARIANTS)).into_iter().flatten().flatten() {
        let home = format!("{VARIANTS}/{}", variant.file_name().to_string_lossy());
        let files = recognised(&variant.path()).into_iter();
        names.extend(files.map(|(name, _)| (format!("{home}/{name}"), Product::Variants)));
    }
    let Summary { fingerprint, version, inputs, keys, .. } =
        read_summary(folder).unwrap_or_default();
    let inputs = inputs.into_iter().filter_map(|input| Hex::try_from(input.blake3).ok()).collect();
    let entry = |(name, product): (String, Product)| Entry::of(folder, &name, product).ok();
    Manifest {
        shows: Identity { fingerprint, version, inputs, keys, system: report::system_in(folder) },
        files: names.into_iter().filter_map(entry).collect(),
    }
}

fn recognised(folder: &Path) -> Vec<(String, Product)> {
    let (summary, settings) = (read_summary(folder), settings_file(folder));
    if summary.is_none() && settings.is_none() {
        return Vec::new();
    }
    let of_report = report::recognise(folder).into_iter();
    let mut names: Vec<_> = of_report.map(|name| (name.clone(), product_of(&name))).collect();
    if artifact::read_model(&folder.join(MODEL_FILE)).is_ok()
        && summary.as_ref().is_none_or(|summary| summary.keys.solution.is_some())
    {
        names.push((MODEL_FILE.into(), Product::Tables));
    }
    names.extend(summary.map(|_| (SUMMARY_FILE.into(), Product::Summary)));
    let unedited = SETTINGS_FILES.iter().filter(|name| is_unedited(&folder.join(name)));
    names.extend(unedited.map(|&name| (name.into(), Product::Settings)));
    names
}

/// lithoray writes its settings in one way, so a comment or another spelling is the user's work.
fn is_unedited(settings: &Path) -> bool {
    let text = fs::read_to_string(settings).unwrap_or_default();
    text.strip_prefix(SETTINGS_MARK).is_some_and(|toml| {
        toml.parse::<toml::Table>().is_ok_and(|table| table.to_string() == toml)
    })
}
