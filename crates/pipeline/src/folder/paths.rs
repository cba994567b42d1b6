//! Paths as a run's folder gives them: so that the project can be moved, and shows nothing of its machine.

use std::collections::HashMap;
use std::path::{Component, Path, PathBuf};

use anyhow::Result;
use artifact::{KEPT_INPUTS, is_from_memory};
use toml::{Table, Value};

use crate::{Plan, Source};

/// What the settings in one folder call each file and run that a plan reads.
pub(crate) struct PortablePaths(HashMap<String, String>);

impl PortablePaths {
    /// For settings in `folder`, which is that of the `run` or of one of its variants.
    ///
    /// A path that the user gave as relative, or that lies in the experiment's folder or the working
    /// folder, counts from `folder`. Any other stays, for it does not move with the project.
    pub(crate) fn new(plan: &Plan, run: &Path, folder: &Path) -> Self {
        let homes = [Some(plan.base()), std::env::current_dir().ok()];
        let homes = Vec::from_iter(homes.into_iter().flatten().map(|home| (resolved(&home), home)));
        let (run, folder) = (resolved(run), resolved(folder));
        let name = |path: &Path| {
            if is_from_memory(path) {
                return route(&folder, &run.join(KEPT_INPUTS).join(path.file_name()?));
            }
            // Links within the project are kept, for they move with it.
            let mut within = homes.iter().filter_map(|(real, home)| {
                Some(joined(real.clone(), path.strip_prefix(home).ok()?))
            });
            let place = within.next()?;
            route(&folder, &place).or_else(|| place.to_str().map(String::from))
        };
        let paths = plan.experiments().flat_map(|settings| {
            let files = settings.files().into_iter().map(|(_, path)| path);
            files.chain(settings.report.compare.iter().map(PathBuf::as_path))
        });
        let named = paths.filter_map(|path| {
            let given = path.to_str()?;
            Some((given.into(), name(path).unwrap_or(given.into())))
        });
        Self(named.collect())
    }

    /// These names for a page that others will read: a path that stays absolute is cut to its last part.
    pub(crate) fn for_readers(mut self) -> Self {
        for name in self.0.values_mut().filter(|name| Path::new(name).is_absolute()) {
            *name = Path::new(name).file_name().unwrap_or_default().to_string_lossy().into_owned();
        }
        self
    }

    /// Resolved settings with these names for their paths.
    pub(crate) fn applied_to(&self, toml: &str) -> Result<String> {
        let mut table: Table = toml.parse()?;
        table.iter_mut().for_each(|(_, value)| self.rename(value));
        Ok(table.to_string())
    }

    fn rename(&self, value: &mut Value) {
        match value {
            Value::String(text) => {
                self.0.get(text).into_iter().for_each(|name| text.clone_from(name))
            }
            Value::Array(values) => values.iter_mut().for_each(|value| self.rename(value)),
            Value::Table(table) => table.iter_mut().for_each(|(_, value)| self.rename(value)),
            _ => {}
        }
    }
}

/// The plan of an earlier run whose folder may have been moved within its project. Each input that
/// it no longer finds is that of the same name in the `present` plan.
pub(crate) fn with_inputs_found(earlier: Plan, present: &Plan) -> Result<Plan> {
    let (lost, known) = (earlier.inputs(), present.inputs());
    let found = lost.iter().filter(|file| !file.exists()).filter_map(|file| {
        let shared = |other: &&PathBuf| {
            other.iter().rev().zip(file.iter().rev()).take_while(|(a, b)| a == b).count()
        };
        let namesake = known.iter().filter(|other| shared(other) > 0).max_by_key(shared)?;
        Some((file.to_str()?.into(), namesake.to_str()?.into()))
    });
    let found = PortablePaths(found.collect());
    if found.0.is_empty() {
        return Ok(earlier);
    }
    Ok(Plan::new(Source::of_text(found.applied_to(&earlier.main.to_toml(&[])?)?))?)
}

/// The absolute path without links, as far as it exists yet.
fn resolved(path: &Path) -> PathBuf {
    let path = std::path::absolute(path).unwrap_or(path.into());
    let real =
        |start: &Path| Some(joined(start.canonicalize().ok()?, path.strip_prefix(start).ok()?));
    path.ancestors().find_map(real).unwrap_or(path.clone())
}

/// `rest` after a folder that has no link, of which each leading `..` takes away a part.
fn joined(mut folder: PathBuf, rest: &Path) -> PathBuf {
    let mut parts = rest.components().filter(|part| *part != Component::CurDir).peekable();
    while parts.next_if_eq(&Component::ParentDir).is_some() {
        folder.pop();
    }
    folder.extend(parts);
    folder
}

/// The relative path from a folder to a place, with `/` on any system; none if they share only the
/// root. It begins with `./` or `../`, by which the Python package knows it for a path.
fn route(from: &Path, to: &Path) -> Option<String> {
    let shared = from.ancestors().find(|folder| to.starts_with(folder))?;
    shared.parent()?;
    let ups = from.strip_prefix(shared).ok()?.iter().count();
    let downs = to.strip_prefix(shared).ok()?.iter().map(|part| part.to_str());
    let start = if ups == 0 { "./".into() } else { "../".repeat(ups) };
    Some(start + &downs.collect::<Option<Vec<_>>>()?.join("/"))
}
