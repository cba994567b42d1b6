//! Several files of picks, and folders of them.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use formats::{Content, Format, Outline};
use model::{InputError, Place};

/// Folders are followed this deep, which also ends a loop of links.
const DEEPEST: usize = 8;

/// Each file once, in order. A folder stands for the files in it and below it, in the order of their
/// names and without hidden ones; one that gives none stays, so that reading it tells why.
pub(crate) fn expanded(paths: impl IntoIterator<Item = PathBuf>) -> Vec<PathBuf> {
    fn gather(path: PathBuf, depth: usize, files: &mut Vec<PathBuf>) {
        let entries = path.read_dir().and_then(Iterator::collect::<Result<Vec<_>, _>>);
        let Some(mut entries) = entries.ok().filter(|_| depth < DEEPEST) else {
            return files.push(path);
        };
        entries.retain(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
        entries.sort_by_key(|entry| entry.file_name());
        entries.into_iter().for_each(|entry| gather(entry.path(), depth + 1, files));
    }
    let (mut files, mut seen) = (Vec::new(), HashSet::new());
    for path in paths {
        let before = files.len();
        gather(path.clone(), 0, &mut files);
        files.extend((files.len() == before).then_some(path));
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
        && path == files[0]
        && let Some(file) =
            line.checked_div(stride as usize).and_then(|n| files.get(n.checked_sub(1)?))
    {
        (*path, *line) = (file.into(), *line % stride as usize);
    }
    fault
}
