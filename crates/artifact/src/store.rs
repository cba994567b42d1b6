//! The cache: one file for each key, which several processes may share.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Instant, SystemTime};

use anyhow::{Context, Result};
use model::InputError;

use crate::atomic::TEMPORARY_PREFIX;
use crate::codec::damaged;
use crate::envelope::{Reader, write_file};
use crate::kinds::{KINDS, RETIRED_KINDS};
use crate::ranks::Ranks;
use crate::stored::{Status, Stored};
use crate::{Artifact, Key, ReadError, Recipe};

const EXTENSION: &str = "bin";
/// The folder of inputs that came from memory. The folder of a run that reads one gets its own copy.
const SPOOLED: &str = "spool";
/// Where a run's folder keeps those copies. The runs of early releases point into the cache's folder of
/// this name instead, so that one is never pruned.
pub const KEPT_INPUTS: &str = "inputs";
/// The folder of lithoray's own records, within a run's folder.
pub const RECORDS: &str = ".lithoray";

/// A folder of artifacts.
#[derive(Debug, Clone)]
pub struct Store {
    pub(crate) root: PathBuf,
    /// The ranks that use it in step.
    ranks: Ranks,
    /// Whether each of them has a part of every artifact, which it stores for itself.
    is_divided: bool,
    pub(crate) memory_limit: Option<u64>,
    pub(crate) notices: Arc<Mutex<Vec<String>>>,
    pub(crate) stream_fault: Arc<Mutex<Option<String>>>,
}

/// A file of the store.
#[derive(Debug, Clone)]
pub struct Entry {
    /// Where it is.
    pub path: PathBuf,
    /// The kind of artifact, by its folder.
    pub kind: String,
    /// Its size.
    pub bytes: u64,
    /// When a run last wrote or read it.
    pub used: SystemTime,
    /// Whether it is a write that has not finished, or never will.
    pub temporary: bool,
}

impl Entry {
    /// Whether a run's folder may need it, and nothing can build it again.
    pub fn is_irreplaceable(&self) -> bool {
        self.kind == KEPT_INPUTS && !self.temporary
    }
}

/// Whether a file is an input from memory, in the cache or in a run's folder.
pub fn is_from_memory(file: &Path) -> bool {
    let folder = file.parent().and_then(Path::file_name).unwrap_or_default();
    let stem = file.file_stem().unwrap_or_default();
    (folder == SPOOLED || folder == KEPT_INPUTS)
        && blake3::Hash::from_hex(stem.as_encoded_bytes()).is_ok()
}

impl Store {
    /// The store in `root`, which is made when something is first written.
    pub fn new(root: impl Into<PathBuf>) -> Self {
        Self {
            root: root.into(),
            memory_limit: None,
            ranks: Ranks::default(),
            is_divided: false,
            notices: Arc::default(),
            stream_fault: Arc::default(),
        }
    }

    /// Matrices too large for this many bytes of memory are then streamed from their files.
    pub fn with_memory_limit(self, memory_limit: Option<u64>) -> Self {
        Self { memory_limit, ..self }
    }

    /// The memory that the user allows the run, if they set a limit.
    pub fn memory_limit(&self) -> Option<u64> {
        self.memory_limit
    }

    /// The store's folder.
    pub fn root(&self) -> &Path {
        &self.root
    }

    /// The result of `recipe`: read if the store holds it sound, otherwise built and stored.
    pub fn get_or_build<T: Artifact>(
        &self,
        recipe: &Recipe,
        build: impl FnOnce() -> Result<T>,
    ) -> Result<Stored<T>> {
        if let Some(stored) = self.get(recipe.key())? {
            return Ok(stored);
        }
        let started = Instant::now();
        let stored = self.put(recipe, build()?)?;
        Ok(Stored { seconds: started.elapsed().as_secs_f64(), ..stored })
    }

    /// The artifact with this key. A damaged one counts as missing, and leaves a notice.
    pub fn get<T: Artifact>(&self, key: Key) -> Result<Option<Stored<T>>> {
        let own = self.of_part(key).map_or(key, |recipe| recipe.key());
        let found = self.open(T::KIND, own, |reader| reader.body())?;
        // Processes that disagreed here would wait for each other for ever.
        let mine = Vec::from_iter(key.to_string().bytes().take(8).map(f64::from));
        anyhow::ensure!(
            self.ranks.broadcast(0, mine.clone()) == mine,
            "this rank has other files or settings than the first"
        );
        let agreed = self.ranks.all(found.is_some());
        Ok(found.filter(|_| agreed).map(|found| Stored { key, ..found }))
    }

    /// Stores the result of `recipe`.
    pub fn put<T: Artifact>(&self, recipe: &Recipe, value: T) -> Result<Stored<T>> {
        self.check_streams()?;
        let (key, part) = (recipe.key(), self.of_part(recipe.key()));
        let recipe = part.as_ref().unwrap_or(recipe);
        let path = self.path(T::KIND, recipe.key());
        if self.writes() {
            // Windows renames nothing over a file that is open, but that one then holds the same.
            let is_there = || Reader::open(&path).and_then(|reader| reader.body::<T>()).is_ok();
            write_file(&path, T::KIND, recipe, &value)
                .or_else(|error| if is_there() { Ok(()) } else { Err(self.unwritable(error)) })?;
        }
        Ok(Stored { path: Some(path), ..Stored::in_memory(key, value) })
    }

    /// Stores a value under a key of its content, so that equal values from any source are one artifact.
    pub fn put_by_content<T: Artifact>(&self, value: T) -> Result<Stored<T>> {
        let recipe = Recipe::new(T::KIND, 1).input("content", Key::of_value(&value));
        self.get_or_build(&recipe, || Ok(value))
    }

    /// Keeps an input that came from memory as a file named by its content, and returns its path.
    pub fn spool(&self, bytes: &[u8], extension: &str) -> Result<PathBuf> {
        let name = format!("{}.{extension}", blake3::hash(bytes));
        let path = self.root.join(SPOOLED).join(name);
        crate::write_atomically(&path, false, |file| Ok(std::io::Write::write_all(file, bytes)?))
            .map_err(|error| self.unwritable(error))?;
        Ok(path)
    }

    /// Adds the remedy to a failure of the file system.
    pub(crate) fn unwritable(&self, error: anyhow::Error) -> anyhow::Error {
        if !error.root_cause().is::<std::io::Error>() {
            return error;
        }
        error.context(format!(
            "the cache {} is not writable; name another folder with --cache or LITHORAY_CACHE",
            self.root.display()
        ))
    }

    /// Deletes an artifact that has served, such as the finished folds of a finished jackknife.
    pub fn discard<T: Artifact>(&self, key: Key) {
        // What cannot be deleted only takes room until the next pruning.
        if self.writes() {
            let _ = fs::remove_file(self.path(T::KIND, key));
        }
    }

    /// Fails if a block of a streamed matrix could not be read, for all results since are void.
    pub fn check_streams(&self) -> Result<()> {
        match &*self.stream_fault.lock().unwrap_or_else(PoisonError::into_inner) {
            Some(fault) => anyhow::bail!("{fault}"),
            None => Ok(()),
        }
    }

    /// What the user should hear of damaged entries since the last call.
    pub fn take_notices(&self) -> Vec<String> {
        std::mem::take(&mut self.notices.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// The store's own files, the most recently used first. Other files in its folder are passed over.
    pub fn entries(&self) -> Result<Vec<Entry>> {
        let mut entries = Vec::new();
        for &kind in
            KINDS.iter().map(|kind| &kind.name).chain(&RETIRED_KINDS).chain(&[SPOOLED, KEPT_INPUTS])
        {
            let folder = self.root.join(kind);
            let files = match fs::read_dir(&folder) {
                Err(error) if error.kind() == ErrorKind::NotFound => continue,
                files => files.with_context(|| format!("cannot list {}", folder.display()))?,
            };
            for file in files {
                let file = file?;
                let name = file.file_name().to_string_lossy().into_owned();
                let temporary = name.starts_with(TEMPORARY_PREFIX);
                let keyed = name.split_once('.').is_some_and(|(stem, end)| {
                    (end == EXTENSION || [SPOOLED, KEPT_INPUTS].contains(&kind))
                        && blake3::Hash::from_hex(stem).is_ok()
                });
                // Another process may have renamed or pruned it since the listing.
                if let (true, Ok(about)) = (temporary || keyed, file.metadata()) {
                    let (kind, used) = (kind.to_string(), about.modified()?);
                    entries.push(Entry {
                        path: file.path(),
                        kind,
                        bytes: about.len(),
                        used,
                        temporary,
                    });
                }
            }
        }
        entries.sort_by(|a, b| b.used.cmp(&a.used).then_with(|| a.path.cmp(&b.path)));
        Ok(entries)
    }

    pub(crate) fn path(&self, kind: &str, key: Key) -> PathBuf {
        self.root.join(kind).join(format!("{key}.{EXTENSION}"))
    }

    pub(crate) fn open<T>(
        &self,
        kind: &str,
        key: Key,
        read: impl FnOnce(Reader) -> Result<T, ReadError>,
    ) -> Result<Option<Stored<T>>> {
        let (path, started) = (self.path(kind, key), Instant::now());
        let value = Reader::open(&path).and_then(|reader| {
            // Pruning goes by the time of last use; a read-only cache is still a cache.
            // Windows sets it only through a handle that may write.
            let touch = |file: &fs::File| file.set_modified(SystemTime::now());
            let _ = touch(&reader.file)
                .or_else(|_| touch(&fs::File::options().write(true).open(&path)?));
            if reader.header.key == key {
                read(reader)
            } else {
                Err(damaged("it holds another key"))
            }
        });
        match value {
            Ok(value) => {
                let (seconds, value) = (started.elapsed().as_secs_f64(), Arc::new(value));
                Ok(Some(Stored { key, path: Some(path), status: Status::Cached, seconds, value }))
            }
            // On NFS, a file that another host has just replaced or pruned is stale.
            Err(ReadError::Io(error))
                if matches!(
                    error.kind(),
                    ErrorKind::NotFound | ErrorKind::StaleNetworkFileHandle
                ) =>
            {
                Ok(None)
            }
            Err(ReadError::Damaged(cause)) => {
                let notice = format!("{} was damaged ({cause}) and is rebuilt", path.display());
                self.notices.lock().unwrap_or_else(PoisonError::into_inner).push(notice);
                Ok(None)
            }
            Err(newer @ ReadError::Newer { .. }) => {
                Err(InputError::in_file(path, newer.to_string()).into())
            }
            Err(error) => Err(error).with_context(|| format!("cannot read {}", path.display())),
        }
    }
}

impl Store {
    /// This store as several ranks use it: an artifact counts as cached only if all find it, and
    /// the leader alone writes.
    pub fn shared_by(&self, ranks: &Ranks) -> Self {
        Self { ranks: ranks.clone(), is_divided: false, ..self.clone() }
    }

    /// This store for artifacts of which each rank has some rows, and stores those under the key of the whole.
    pub fn divided_among(&self, ranks: &Ranks) -> Self {
        Self { is_divided: true, ..self.shared_by(ranks) }
    }

    /// The ranks that use it in step.
    pub fn ranks(&self) -> &Ranks {
        &self.ranks
    }

    /// Keys a value that has an element for each row by its content in all ranks.
    pub fn keyed_by_rows<T: serde::Serialize>(&self, value: T) -> Result<Stored<T>> {
        let own = Key::of_value(&value);
        let key = if self.is_divided { self.ranks.common_key(own)? } else { own };
        Ok(Stored::in_memory(key, value))
    }

    /// The recipe of this rank's part of an artifact, if the store is divided.
    fn of_part(&self, whole: Key) -> Option<Recipe> {
        let place = (self.ranks.rank(), self.ranks.size());
        self.is_divided
            .then(|| Recipe::new("part", 1).setting("rank", &place).input("whole", whole))
    }

    /// Whether this rank is one that changes the store.
    pub(crate) fn writes(&self) -> bool {
        self.is_divided || self.ranks.leads()
    }
}
