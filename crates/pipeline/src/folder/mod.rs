//! A run's folder. It has one owner at a time, and never shows parts of two models.
//!
//! All results are first written to a staging folder. Only then do the outdated files go, and only
//! after them do the new ones come. No file is replaced or deleted unless the manifest lists it with
//! its present content.

mod files;
mod kept_inputs;
mod lock;
mod manifest;
mod paths;
mod place;

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use model::{InputError, Progress};
use rayon::prelude::*;

use crate::Plan;
use crate::summary::{Keys, Summary};
use artifact::RECORDS;
use lock::Lock;
use manifest::{Entry, Manifest};

pub(crate) use files::*;
pub(crate) use kept_inputs::keep_inputs;
pub(crate) use manifest::{Identity, Product};
pub(crate) use paths::{PortablePaths, with_inputs_found};
pub use place::Destination;

/// A folder that this job owns.
pub(crate) struct Folder {
    pub(crate) path: PathBuf,
    /// Of the files that are intact.
    manifest: Manifest,
    /// The summary of the earlier job, if that finished.
    older: Option<Summary>,
    /// The files that the job reads, by their true paths.
    inputs: Vec<PathBuf>,
    /// The products that are written anew, and their files.
    renewed: Vec<Product>,
    staged: Vec<Entry>,
    lock: Lock,
}

impl Folder {
    /// Takes the folder of a destination, after any other run in it has ended.
    pub(crate) fn take(
        destination: &Destination,
        plan: &Plan,
        fingerprint: &str,
        progress: &dyn Progress,
    ) -> Result<Option<Self>> {
        let is_free = |held: &str| held.is_empty() || held == fingerprint;
        let path = match destination {
            Destination::Nowhere => return Ok(None),
            Destination::Folder(path) => path.clone(),
            Destination::Under(home) => {
                let [usual, spare] = place::candidates(home, plan, fingerprint);
                // Looking first spares the wait for a run whose folder this one would not take.
                if read_summary(&usual).is_none_or(|older| is_free(&older.fingerprint)) {
                    let folder = Self::open(usual, progress)?;
                    if is_free(&folder.manifest.shows.fingerprint) {
                        return Ok(Some(folder));
                    }
                }
                spare
            }
        };
        Self::open(path, progress).map(Some)
    }

    fn open(path: PathBuf, progress: &dyn Progress) -> Result<Self> {
        if let Some(file) = path.ancestors().find(|place| place.is_file()) {
            return Err(
                InputError::in_file(file, "is a file, and the results need a folder").into()
            );
        }
        let lock = Lock::take(&path.join(RECORDS).join("lock"), &path, progress)
            .with_context(|| format!("cannot write in {}", path.display()))?;
        let mut manifest = Manifest::read(&path)?.unwrap_or_else(|| adopt(&path));
        manifest.files = manifest.intact(&path);
        let finished = manifest.files.iter().any(|entry| entry.product == Product::Summary);
        let older = read_summary(&path).filter(|_| finished);
        let (inputs, renewed, staged) = Default::default();
        let folder = Self { path, manifest, older, inputs, renewed, staged, lock };
        // A job that was killed has left its staging folder.
        _ = fs::remove_dir_all(folder.staging());
        Ok(folder)
    }

    /// The stored results that the folder shows.
    pub(crate) fn shown(&self) -> Keys {
        self.manifest.shows.keys
    }

    /// Refuses the folder if a result may take the place of an input, or an input is a result here.
    /// The experiment's own file may lie here: it becomes the user's.
    pub(crate) fn protect<'a>(
        &mut self,
        inputs: impl Iterator<Item = &'a Path>,
        experiment: Option<&'a Path>,
    ) -> Result<(), InputError> {
        self.inputs.extend(inputs.chain(experiment).filter_map(|file| file.canonicalize().ok()));
        let files = std::mem::take(&mut self.manifest.files).into_iter();
        self.manifest.files = files
            .filter(|entry| entry.product != Product::Settings || !self.is_input(&entry.path))
            .collect();
        let owned = self.manifest.files.iter().map(|entry| entry.path.as_str());
        let mut results = report::file_names().chain([MODEL_FILE]).map(|name| -> &str { name });
        match results.by_ref().chain(owned).find(|name| self.is_input(name)) {
            Some(input) => Err(self.refusal(input)),
            None => self.settings_name().map(drop),
        }
    }

    /// Refuses the folder if it is, or holds as a variant, a run that the job reads.
    pub(crate) fn protect_run(&self, run: &Path) -> Result<(), InputError> {
        let [here, there] =
            [&self.path, run].map(|path| path.canonicalize().unwrap_or(path.into()));
        if there == here || there.starts_with(here.join(VARIANTS)) {
            let cause = format!(
                "{} is a run that this one would replace: choose another --out",
                run.display()
            );
            return Err(InputError::setting("report.compare", cause));
        }
        Ok(())
    }

    /// Refuses the folder if a file of one of these names would replace one that is not lithoray's.
    pub(crate) fn require_room(
        &self,
        names: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<(), InputError> {
        for name in names {
            let mut folders = Path::new(name.as_ref()).ancestors().skip(1);
            if let Some(file) = folders.find(|folder| self.path.join(folder).is_file()) {
                return Err(self.refusal(&file.to_string_lossy()));
            } else if !self.has_room(name.as_ref()) {
                return Err(self.refusal(name.as_ref()));
            }
        }
        Ok(())
    }

    /// The name under which the resolved settings go.
    pub(crate) fn settings_name(&self) -> Result<&'static str, InputError> {
        let name = SETTINGS_FILES.into_iter().find(|name| self.has_room(name));
        name.ok_or_else(|| self.refusal(SETTINGS_FILES[1]))
    }

    /// The earlier summary, if a job that arrives at `identity` goes on with its run.
    pub(crate) fn continued(&self, identity: &Identity) -> Option<&Summary> {
        self.older.as_ref().filter(|_| identity.continues(&self.manifest.shows))
    }

    /// Has `write` make the files of some products in an empty folder. `product_of` tells them apart.
    pub(crate) fn stage_many(
        &mut self,
        products: &[Product],
        product_of: impl Fn(&str) -> Product + Sync,
        write: impl FnOnce(&Path) -> Result<()>,
    ) -> Result<()> {
        let (staging, mut names) = (self.staging(), Vec::new());
        let failure = || format!("cannot write in {}", self.path.display());
        fs::create_dir_all(&staging).with_context(failure)?;
        write(&staging)?;
        list(&staging, "", &mut names).with_context(failure)?;
        names.retain(|name| self.staged.iter().all(|entry| entry.path != *name));
        let entries = names.par_iter().map(|name| Entry::of(&staging, name, product_of(name)));
        let entries = entries.collect::<io::Result<Vec<_>>>().with_context(failure)?;
        self.staged.extend(entries);
        self.renewed.extend(products);
        Ok(())
    }

    /// Has `write` make the files of one product.
    pub(crate) fn stage(
        &mut self,
        product: Product,
        write: impl FnOnce(&Path) -> Result<()>,
    ) -> Result<()> {
        self.stage_many(&[product], |_| product, write)
    }

    /// Makes the folder show what is staged, and whatever of the earlier job is still right.
    pub(crate) fn publish(mut self, mut shows: Identity) -> Result<PathBuf> {
        // The user may have worked in the folder meanwhile.
        self.manifest.files = self.manifest.intact(&self.path);
        self.require_room(self.staged.iter().map(|entry| &entry.path))?;
        let older = &self.manifest.shows;
        if shows.system.is_none() && shows.continues(older) {
            shows.system.clone_from(&older.system);
        }
        let is_right = |entry: &Entry| self.older.is_some() && shows.keeps(entry.product, older);
        let is_staged = |entry: &Entry| self.staged.iter().any(|new| new.path == entry.path);
        // What is right and comes anew stays until then, so that a reader never misses it.
        let (kept, mut outdated): (Vec<Entry>, Vec<Entry>) =
            self.manifest.files.iter().cloned().partition(|entry| {
                is_right(entry) && (is_staged(entry) || !self.renewed.contains(&entry.product))
            });
        outdated.sort_by_key(|entry| std::cmp::Reverse(entry.product));
        self.staged.sort_by_key(|entry| entry.product);

        if !outdated.is_empty() && !Manifest::exists(&self.path) {
            self.manifest.write(&self.path)?;
        }
        outdated.iter().try_for_each(|entry| self.delete(&entry.path))?;
        let mut manifest = Manifest { shows, files: [&kept[..], &self.staged].concat() };
        manifest.write(&self.path)?;
        self.staged.iter().try_for_each(|entry| self.bring(&entry.path))?;
        let is_replaced = |old: &Entry| self.staged.iter().any(|new| new.path == old.path);
        if kept.iter().any(is_replaced) {
            manifest.files = kept.into_iter().filter(|old| !is_replaced(old)).collect();
            manifest.files.extend_from_slice(&self.staged);
            manifest.write(&self.path)?;
        }
        Ok(self.path.clone())
    }

    fn staging(&self) -> PathBuf {
        self.path.join(RECORDS).join("staging")
    }

    fn has_room(&self, name: &str) -> bool {
        self.manifest.files.iter().any(|entry| entry.path == name)
            || self.path.join(name).symlink_metadata().is_err()
    }

    fn is_input(&self, name: &str) -> bool {
        self.path.join(name).canonicalize().is_ok_and(|file| self.inputs.contains(&file))
    }

    fn refusal(&self, name: &str) -> InputError {
        let cause = match self.is_input(name) {
            true => "is an input, and a result would replace it: choose another --out",
            false => {
                "is not as lithoray wrote it, or not lithoray's, and a result would replace it: move \
                 it, or choose another --out"
            }
        };
        InputError::in_file(self.path.join(name), cause)
    }

    /// Deletes a file, and the folders that this leaves empty.
    fn delete(&self, name: &str) -> Result<()> {
        let path = self.path.join(name);
        fs::remove_file(&path).with_context(|| format!("cannot delete {}", path.display()))?;
        let folders = path.ancestors().skip(1).take(name.matches('/').count());
        folders.for_each(|folder| _ = fs::remove_dir(folder));
        Ok(())
    }

    fn bring(&self, name: &str) -> Result<()> {
        let (from, to) = (self.staging().join(name), self.path.join(name));
        let moved = fs::create_dir_all(to.parent().unwrap_or(&self.path))
            .and_then(|()| fs::rename(&from, &to));
        match moved {
            // figures/ may be a link to another disk.
            Err(error) if error.kind() == ErrorKind::CrossesDevices => {
                artifact::write_atomically(&to, false, |file| {
                    Ok(io::copy(&mut File::open(&from)?, file).map(drop)?)
                })
            }
            moved => moved.with_context(|| format!("cannot write {}", to.display())),
        }
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        _ = fs::remove_dir_all(self.staging());
        if !Manifest::exists(&self.path) {
            self.lock.leave_no_trace();
        }
    }
}

/// Adds the names of all files under `folder`, each after `prefix`.
fn list(folder: &Path, prefix: &str, names: &mut Vec<String>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = format!("{prefix}{}", entry.file_name().to_string_lossy());
        if entry.file_type()?.is_dir() {
            list(&entry.path(), &format!("{name}/"), names)?;
        } else {
            names.push(name);
        }
    }
    names.sort_unstable();
    Ok(())
}
