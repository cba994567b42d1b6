//! The parts that some files may play: picks, events, stations and the starting model.

use std::path::PathBuf;

use formats::{Content, Format, Outline};
use model::InputError;

use crate::{Result, Settings, pick_files};

/// One file each of picks, events, stations and layers.
const MAX_FILES: usize = 4;

/// A file, and the part that it is to play.
pub(crate) type FileRole<'a> = (&'a PathBuf, &'a Outline, Content);

/// The files that are to be given a part each, and the further files of picks.
pub(crate) struct Cast {
    files: Vec<(PathBuf, Outline)>,
    other_picks: Vec<PathBuf>,
    differential: Vec<PathBuf>,
}

impl Cast {
    pub(crate) fn of(given: &[PathBuf]) -> Result<Self> {
        let (differential, files): (Vec<_>, Vec<_>) = pick_files::expanded(given.to_vec())
            .into_iter()
            .partition(|file| formats::holds_differences(file));
        if let ([file, ..], []) = (&differential[..], &files[..]) {
            return Err(InputError::in_file(
                file,
                "holds differential times, which need the picks of their events beside them, or lists of the events and the stations",
            ));
        }
        // A workbook that comes alone stands for each of its sheets.
        let sheets =
            if let [file] = &files[..] { formats::contents_of_sheets(file)? } else { Vec::new() };
        let wanted: Vec<_> = match sheets.len() {
            0 | 1 => files.into_iter().map(|file| (file, None)).collect(),
            _ => sheets.into_iter().map(|content| (files[0].clone(), Some(content))).collect(),
        };
        let outlined = |(file, wanted): (PathBuf, _)| {
            formats::outline_of(&file, wanted).map(|outline| (file, outline))
        };
        let mut files = wanted.into_iter().map(outlined).collect::<Result<Vec<_>>>()?;
        let other_picks = pick_files::take_further(&mut files);
        if files.len() > MAX_FILES {
            let cause = "beside the picks, give at most one file each of events, stations and layers; files of one format can be joined end to end";
            return Err(InputError::in_data(cause));
        }
        Ok(Self { files, other_picks, differential })
    }

    pub(crate) fn settings(&self, parts: &[FileRole]) -> Settings {
        let [picks, events, stations] = [Content::Picks, Content::Events, Content::Stations]
            .map(|content| path(parts, content));
        let picks = picks.into_iter().chain(self.other_picks.clone()).collect();
        let differential = self.differential.clone();
        Settings { picks, events, stations, differential, ..Settings::default() }
    }

    /// Every way to give each file a part of its own, the likeliest first.
    pub(crate) fn castings(&self) -> Vec<Vec<FileRole<'_>>> {
        let mut castings = vec![Vec::new()];
        for (file, outline) in &self.files {
            let longer = castings.iter().flat_map(|parts: &Vec<FileRole>| {
                let free =
                    outline.contents.iter().filter(|content| part(parts, **content).is_none());
                free.map(|content| [&parts[..], &[(file, outline, *content)]].concat())
            });
            castings = longer.collect();
        }
        castings.retain(|parts| {
            match [Content::Picks, Content::Matrix, Content::Vector]
                .map(|content| part(parts, content))
            {
                [None, Some(_), Some(_)] => parts.len() == 2,
                [None, None, None] => self.relocates_alone(parts),
                [picks, matrix, vector] => picks.is_some() && matrix.or(vector).is_none(),
            }
        });
        let rank = |(_, outline, content): &FileRole| {
            outline.contents.iter().take_while(|likelier| *likelier != content).count()
        };
        // A table without a header is likeliest to be picks, unless differential times can stand for those.
        castings.sort_by_key(|parts| {
            2 * parts.iter().map(rank).sum::<usize>()
                + 3 * usize::from(!self.relocates_alone(parts))
        });
        castings
    }

    /// Whether these parts are events and stations for differential times, with no picks.
    fn relocates_alone(&self, parts: &[FileRole]) -> bool {
        let has = |content| part(parts, content).is_some();
        !self.differential.is_empty()
            && self.other_picks.is_empty()
            && [Content::Picks, Content::Events, Content::Stations].map(has) == [false, true, true]
    }

    /// The error for files that have no casting.
    pub(crate) fn no_casting(&self) -> InputError {
        let seen = self.files.iter().map(|(file, outline)| {
            let content = match (outline.format, outline.contents[0]) {
                (Format::Table, Content::Picks) => " of picks",
                (Format::Table, Content::Layers) => " of layers",
                _ => "",
            };
            format!("{} is {}{content}", file.display(), outline.format.name())
        });
        InputError::in_data(format!(
            "an experiment needs picks, and at most one each of events, stations and layers; or differential times with events and stations; or a matrix and its right-hand side. But {}",
            seen.collect::<Vec<_>>().join(", and ")
        ))
    }
}

pub(crate) fn part<'a>(parts: &[FileRole<'a>], content: Content) -> Option<FileRole<'a>> {
    parts.iter().copied().find(|part| part.2 == content)
}

pub(crate) fn path(parts: &[FileRole], content: Content) -> Option<PathBuf> {
    part(parts, content).map(|(path, ..)| path.clone())
}
