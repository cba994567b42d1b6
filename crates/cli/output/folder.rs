//! The folder of a run: which one it is, and what it may keep.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use artifact::write_atomically;
use model::InputError;
use report::Run;

use super::Summary;
use crate::experiment::Plan;

pub(crate) const SETTINGS_FILE: &str = "experiment.toml";
const SUMMARY_FILE: &str = "summary.json";

/// The first line of the settings that a run writes. A file without it is the user's own.
const SETTINGS_MARK: &str =
    "# Every setting as lithoray resolved it. Running this file repeats the run.\n";

/// Where the resolved settings go if the user's own experiment.toml is in the folder.
const SPARE_SETTINGS_FILE: &str = "experiment.resolved.toml";

/// The final velocity model, which another experiment may start from.
pub(crate) const MODEL_FILE: &str = "model.bin";

/// The folder that holds a folder for each variant.
pub(crate) const VARIANTS: &str = "variants";

/// The folder that a command writes to.
pub(crate) struct Folder {
    pub(crate) path: PathBuf,
    /// The summary that an earlier command left here; empty if none did.
    pub(crate) older: Summary,
}

impl Folder {
    pub(crate) fn at(path: PathBuf) -> Self {
        let older = fs::read(path.join(SUMMARY_FILE))
            .ok()
            .and_then(|json| serde_json::from_slice(&json).ok());
        let older = Some(Summary(older.unwrap_or_default()))
            .filter(|older| older.at("fingerprint").is_string());
        Self { path, older: older.unwrap_or_default() }
    }

    /// `--out`, or else a folder under `out/<experiment>/` that holds no run with other settings.
    pub(crate) fn choose(
        plan: &Plan,
        out: Option<&Path>,
        fingerprint: &str,
    ) -> Result<Self, InputError> {
        let folder = match out {
            Some(path) => Self::at(path.into()),
            None => {
                let (home, label) = (Path::new("out").join(&plan.name), label(plan));
                let plain =
                    Self::at(if label.is_empty() { home.clone() } else { home.join(&label) });
                if plain.older.at("fingerprint").as_str().is_none_or(|older| older == fingerprint) {
                    plain
                } else {
                    let label = if label.is_empty() { "edited" } else { &label };
                    Self::at(home.join(format!("{label}-{fingerprint:.8}")))
                }
            }
        };
        folder.protect_inputs(plan)?;
        Ok(folder)
    }

    /// The file that holds the resolved settings, or will.
    pub(crate) fn settings_file(&self) -> PathBuf {
        let usual = self.path.join(SETTINGS_FILE);
        let is_users =
            fs::read(&usual).is_ok_and(|text| !text.starts_with(SETTINGS_MARK.as_bytes()));
        if is_users { self.path.join(SPARE_SETTINGS_FILE) } else { usual }
    }

    /// Deletes the files of the earlier run that `summary` outdates, and keeps its other keys.
    pub(crate) fn reconcile(&self, summary: &mut Summary, run: Option<&Run>) -> Result<()> {
        if self.older.0.is_empty() {
            return Ok(());
        }
        let (old, new) = (self.older.earlier(), summary.earlier());
        let same_model = new.solution.is_none() || new.solution == old.solution;
        if summary.continues(&self.older) && same_model {
            summary.inherit(&self.older);
            if new.solution.is_none() {
                summary.remember(crate::driver::Earlier { sweep: new.sweep.or(old.sweep), ..old });
            }
            return Ok(());
        }
        self.remove_outdated(run)
    }

    /// Deletes the results of the variants that `summary` does not list.
    pub(crate) fn remove_other_variants(&self, summary: &Summary) -> Result<()> {
        let home = self.path.join(VARIANTS);
        for entry in fs::read_dir(&home).into_iter().flatten().flatten() {
            let listed = summary.at("variants").get(&*entry.file_name().to_string_lossy());
            let variant = Self::at(entry.path());
            if listed.is_none() && !variant.older.0.is_empty() {
                variant.remove_outdated(None)?;
                delete(&variant.settings_file())?;
                delete(&variant.path.join(SUMMARY_FILE))?;
                // A folder that still holds files of the user's stays.
                fs::remove_dir(&variant.path).and_then(|()| fs::remove_dir(&home)).ok();
            }
        }
        Ok(())
    }

    fn remove_outdated(&self, run: Option<&Run>) -> Result<()> {
        if self.older.earlier().solution.is_some() {
            delete(&self.path.join(MODEL_FILE))?;
        }
        report::remove_outdated(&self.path, run)
    }

    pub(crate) fn write_settings(&self, toml: &str) -> Result<()> {
        write_text(&self.settings_file(), &format!("{SETTINGS_MARK}{toml}"))
    }

    pub(crate) fn write_summary(&self, summary: &Summary) -> Result<()> {
        write_text(
            &self.path.join(SUMMARY_FILE),
            &(serde_json::to_string_pretty(&summary.0)? + "\n"),
        )
    }

    /// Refuses a folder in which a result would replace an input.
    fn protect_inputs(&self, plan: &Plan) -> Result<(), InputError> {
        if self.path.is_file() {
            return Err(InputError::in_file(
                &self.path,
                "is a file, and the results need a folder",
            ));
        }
        let experiments = std::iter::once(&plan.main)
            .chain(plan.variants.iter().map(|variant| &variant.experiment));
        let inputs: Vec<PathBuf> = experiments
            .flat_map(|one| one.files())
            .filter_map(|file| file.canonicalize().ok())
            .collect();
        let mut results = report::file_names().chain([MODEL_FILE]).map(|name| self.path.join(name));
        match results
            .find(|result| result.canonicalize().is_ok_and(|result| inputs.contains(&result)))
        {
            Some(input) => Err(InputError::in_file(
                input,
                "is an input, and a result would replace it: choose another --out",
            )),
            None => Ok(()),
        }
    }
}

fn delete(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => Ok(()),
        done => done.with_context(|| format!("cannot delete {}", path.display())),
    }
}

fn write_text(path: &Path, text: &str) -> Result<()> {
    write_atomically(path, false, |file| Ok(file.write_all(text.as_bytes())?))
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
