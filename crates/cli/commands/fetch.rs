//! `lithoray fetch`: public data sets, checked against their SHA-256.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result, ensure};
use model::{InputError, Progress};
use serde::Deserialize;
use sha2::{Digest, Sha256};

#[cfg(feature = "fetch")]
use super::download::download;
use crate::cli::args::Fetch;
use crate::cli::meter::Meter;
use crate::cli::shipped::PIPELINES;
use crate::cli::terminal::say;

const SHIPPED: &str = include_str!("../../../data/sources.toml");
const LARGEST_DOWNLOAD: u64 = 2 << 30;

type Sources = BTreeMap<String, PublicSet>;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct PublicSet {
    title: String,
    credit: String,
    licence: String,
    files: Vec<PublicFile>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct PublicFile {
    /// The file's path within its set's folder.
    path: PathBuf,
    url: String,
    sha256: String,
}

pub(super) fn run(fetch: &Fetch, quiet: bool) -> Result<()> {
    let sources = read_sources(fetch.sources.as_deref())?;
    if fetch.names.is_empty() {
        sources.iter().for_each(|(name, set)| say(&format!("{name:<15}{}", set.title)));
    }
    let meter = Meter::new(quiet);
    for (name, set) in wanted(&sources, &fetch.names)? {
        meter.start(&format!("fetching {name}"), set.files.len() as u64);
        for file in &set.files {
            let path = Path::new(name).join(&file.path);
            let mirror = fetch.mirror.as_ref().map(|mirror| mirror.join(&path));
            file.bring(mirror.as_deref(), &fetch.into.join(path), fetch)?;
            meter.advance(1);
        }
        meter.clear();
        if !quiet {
            say(&format!("{} is in {}, checked.", set.title, fetch.into.join(name).display()));
            say(&format!("  Credit: {}\n  Licence: {}", set.credit, set.licence));
        }
    }
    Ok(())
}

/// Refuses an experiment that lacks a file of a public set, with the command that gets it.
pub(super) fn require_files(experiment: &Path, files: &[PathBuf]) -> Result<(), InputError> {
    for missing in files.iter().filter(|file| !file.exists()) {
        for (name, set) in read_sources(None)? {
            let mut paths = set.files.iter().map(|file| Path::new(&name).join(&file.path));
            let Some(path) = paths.find(|path| missing.ends_with(path)) else { continue };
            let folder =
                tidy(missing.ancestors().nth(path.components().count()).unwrap_or(missing));
            let into = if folder == Path::new("data") {
                String::new()
            } else {
                format!(" --into {folder:?}")
            };
            let cause = format!(
                "needs {}, which is missing. Get it with `lithoray fetch {name}{into}` (in a checkout, `just fetch {name}`)",
                folder.join(path).display()
            );
            return Err(InputError::in_file(experiment, cause));
        }
    }
    Ok(())
}

/// A path without `..`, and relative to the working folder if it lies in that.
fn tidy(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for part in path.components() {
        if part != Component::ParentDir || !plain.pop() {
            plain.push(part);
        }
    }
    let here = std::env::current_dir().unwrap_or_default();
    plain.strip_prefix(here).map_or(plain.clone(), PathBuf::from)
}

fn read_sources(file: Option<&Path>) -> Result<Sources, InputError> {
    let path = file.unwrap_or(Path::new("data/sources.toml"));
    let text = file.map_or(Ok(SHIPPED.into()), fs::read_to_string);
    let text = text.map_err(|error| InputError::in_file(path, error.to_string()))?;
    let sources: Sources = toml::from_str(&text).map_err(|error| {
        let before = text.get(..error.span().map_or(0, |span| span.start)).unwrap_or_default();
        InputError::at_line(path, 1 + before.matches('\n').count(), error.message())
    })?;
    let mut paths = sources
        .iter()
        .flat_map(|(name, set)| set.files.iter().map(move |file| Path::new(name).join(&file.path)));
    match paths.find(|path| !path.components().all(|part| matches!(part, Component::Normal(_)))) {
        Some(outside) => {
            Err(InputError::in_file(path, format!("{} leaves its set's folder", outside.display())))
        }
        None => Ok(sources),
    }
}

/// The sets of these names, and those that the pipelines of these names read.
fn wanted<'a>(
    sources: &'a Sources,
    names: &[String],
) -> Result<BTreeMap<&'a String, &'a PublicSet>, InputError> {
    let mut sets = BTreeMap::new();
    for name in names {
        let pipeline = PIPELINES.iter().find(|(pipeline, _)| pipeline == name);
        if pipeline.is_none() && !sources.contains_key(name) {
            let known: Vec<&str> = sources.keys().map(String::as_str).collect();
            return Err(InputError::in_data(format!(
                "no data set is named {name}; the sets are {}",
                known.join(", ")
            )));
        }
        let reads = |set: &str| {
            pipeline.is_some_and(|(_, text)| text.contains(&format!("\"../data/{set}/")))
        };
        sets.extend(sources.iter().filter(|(set, _)| *set == name || reads(set)));
    }
    if sets.is_empty() && !names.is_empty() {
        say("Nothing to fetch: synthetic pipelines make their own data.");
    }
    Ok(sets)
}

impl PublicFile {
    fn bring(&self, mirror: Option<&Path>, to: &Path, fetch: &Fetch) -> Result<()> {
        let is_sound = |bytes: &[u8]| sha256(bytes).eq_ignore_ascii_case(&self.sha256);
        match fs::read(to) {
            Ok(bytes) if is_sound(&bytes) => return Ok(()),
            // It may hold the user's own edits.
            Ok(_) => {
                let named = |count: u32| {
                    let mut name = to.as_os_str().to_owned();
                    name.push(if count == 1 {
                        ".changed".into()
                    } else {
                        format!(".changed-{count}")
                    });
                    PathBuf::from(name)
                };
                let kept = (1..).map(named).find(|name| name.symlink_metadata().is_err());
                let kept = kept.expect("some name is free");
                fs::rename(to, &kept).with_context(|| format!("cannot move {}", to.display()))?;
                say(&format!(
                    "{} differs from its source, and is kept as {}",
                    to.display(),
                    kept.display()
                ));
            }
            Err(_) => {}
        }
        let from = mirror.map_or(self.url.clone(), |path| path.display().to_string());
        let get = || -> Result<Vec<u8>> {
            let Some(path) = mirror else {
                return download(&self.url, LARGEST_DOWNLOAD, fetch, &is_sound);
            };
            let mut bytes = Vec::new();
            File::open(path)?.take(LARGEST_DOWNLOAD).read_to_end(&mut bytes)?;
            Ok(bytes)
        };
        let bytes = get().with_context(|| format!("cannot get {from}"))?;
        ensure!(
            is_sound(&bytes),
            "{from} has the SHA-256 {}, not {}, so it is not kept",
            sha256(&bytes),
            self.sha256
        );
        artifact::write_atomically(to, true, |file| Ok(file.write_all(&bytes)?))
    }
}

fn sha256(bytes: &[u8]) -> String {
    format!("{:x}", Sha256::digest(bytes))
}

#[cfg(not(feature = "fetch"))]
fn download(_: &str, _: u64, _: &Fetch, _: &dyn Fn(&[u8]) -> bool) -> Result<Vec<u8>> {
    anyhow::bail!(
        "this lithoray was built without the feature `fetch`: download it, or use --mirror"
    )
}
