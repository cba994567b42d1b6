//! Several files of picks, and folders of them.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use formats::{Content, Format, Outline};
use model::{InputError, Place};

/// Folders are followed this deep, which also ends a loop of links.
const DEEPEST: usize = 8;

/// Each file once, in order. A folder stands for the files in it and below it, in the order of their
/// names and without hidden ones. Experiment files and the folders of runs are passed over, unless they
/// are all there is. An empty folder stays, so that reading it tells why.
pub(crate) fn expanded(paths: impl IntoIterator<Item = PathBuf>) -> Vec<PathBuf> {
    /// Returns whether anything was found, be it passed over.
    fn gather(path: PathBuf, depth: usize, files: &mut Vec<PathBuf>) -> bool {
        if path.extension().is_some_and(|end| end == "toml")
            || path.join(artifact::RECORDS).is_dir()
        {
            return true;
        }
        let entries = path.read_dir().and_then(Iterator::collect::<Result<Vec<_>, _>>);
        let Some(mut entries) = entries.ok().filter(|_| depth < DEEPEST) else {
            files.push(path);
            return true;
        };
        entries.retain(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
        entries.sort_by_key(|entry| entry.file_name());
        let found = entries.into_iter().map(|entry| gather(entry.path(), depth + 1, files));
        found.filter(|&is_found| is_found).count() > 0
    }
    let (paths, mut files, mut seen) = (Vec::from_iter(paths), Vec::new(), HashSet::new());
    for path in &paths {
        if !gather(path.clone(), 0, &mut files) {
            files.push(path.clone());
        }
    }
    if files.is_empty() {
        files = paths;
    }
    files.retain(|file| seen.insert(file.clone()));
    files
}

/// Takes all files of picks but the first out of `files`, and returns them.
pub(crate) fn take_further(files: &mut Vec<(PathBuf, Outline)>) -> Vec<PathBuf> {
    // A table without a header may be anything, unless there are too many like it.
    let is_picks = |outline: &Outline| {
        let (likeliest, is_table) = (outline.contents[0], outline.format == Format::Table);
        if likeliest == Content::Picks && (!is_table || outline.contents.len() == 1) {
            return true;
        }
        let enough = if outline.bare_columns.is_some_and(|width| width >= 7) { 2 } else { 4 };
        let alike = files.iter().filter(|(_, other)| other == outline);
        outline.contents.contains(&Content::Picks)
            && likeliest != Content::Events
            && alike.take(enough).count() == enough
    };
    let places: Vec<usize> = (0..files.len()).filter(|&place| is_picks(&files[place].1)).collect();
    let [first, further @ ..] = &places[..] else { return Vec::new() };
    if !further.is_empty() {
        files[*first].1.contents = vec![Content::Picks];
    }
    let mut taken: Vec<PathBuf> =
        further.iter().rev().map(|&place| files.remove(place).0).collect();
    taken.reverse();
    taken
}

/// Points a fault at a line of [`formats::Joined`] picks at its own file.
pub(crate) fn placed(mut fault: InputError, files: &[&Path], stride: u32) -> InputError {
    if let Place::Line(path, line) = &mut fault.place
        && files.first() == Some(&path.as_path())
        && let Some(file) =
            line.checked_div(stride as usize).and_then(|n| files.get(n.checked_sub(1)?))
    {
        (*path, *line) = (file.into(), *line % stride as usize);
    }
    fault
}
