//! FMTOMO's picks, as its program obsdata reads them: files of receivers, and a list of sources that
//! names those files.

use std::collections::HashSet;
use std::path::Path;

use model::{Note, Point};

use super::builder::Builder;
use super::catalogue::Codes;
use super::input::Input;
use super::line::Line;
use super::phase::Label;
use super::text::{filled_lines, finite, leading_numbers, quote};
use super::{Catalogue, Format, Options, Quality, Reading, Result, SourceKind};

/// A source without errors of its place is a shot if it is no deeper than so many km.
const SHOT_DEPTH: f64 = 0.1;

/// The lines after the count with which each of these files begins.
fn after_count(head: &str) -> Option<Vec<&str>> {
    let mut lines = filled_lines(head);
    lines.next()?.trim().parse::<u32>().ok().map(|_| lines.collect())
}

/// Two numbers of a path, and the name of a file of picks.
fn is_reference(text: &str) -> bool {
    matches!(Vec::from_iter(text.split_whitespace())[..], [own, path, file]
        if [own, path].iter().all(|id| id.parse::<u32>().is_ok()) && finite(file).is_none())
}

/// Whether a file has a source and a phase of its own above its receivers.
fn is_teleseismic(head: &str) -> bool {
    matches!(after_count(head).as_deref(), Some([source, phase, receiver, ..])
        if leading_numbers(source).len() == 3
            && phase.trim_start().starts_with(['P', 'p', 'S', 's'])
            && leading_numbers(receiver).len() == 5)
}

pub(super) fn is_picks(head: &str) -> bool {
    let is_receiver = |text: &&str| {
        matches!(leading_numbers(text)[..], [lat, lon, _, time, error]
            if lat.abs() <= 90.0 && lon.abs() <= 360.0 && (0.0..time.max(0.5)).contains(&error))
    };
    let is_local = |rows: Vec<&str>| !rows.is_empty() && rows.iter().all(is_receiver);
    is_teleseismic(head) || after_count(head).is_some_and(is_local)
}

pub(super) fn is_sources(head: &str) -> bool {
    match after_count(head).as_deref() {
        Some([first, ..]) if is_reference(first) => true,
        Some([source, count, first, ..]) => {
            matches!(leading_numbers(source).len(), 3 | 6)
                && count.trim().parse::<u32>().is_ok()
                && is_reference(first)
        }
        _ => false,
    }
}

/// What `read` makes of the words of the next line that has any.
fn next<T>(
    input: &mut Input,
    what: &str,
    read: impl FnOnce(Line, &[&str]) -> Result<T>,
) -> Result<T> {
    while let Some(line) = input.line()? {
        if !line.is_blank() {
            return read(line, &line.words());
        }
    }
    Err(input.fault(format!("is cut short: it lacks {what}")))
}

fn count(input: &mut Input, what: &str) -> Result<u32> {
    next(input, what, |line, words| {
        let cause = || format!("{what} belongs here, not {}", quote(line.text.trim()));
        words[0].parse().map_err(|_| line.fault(cause()))
    })
}

fn place(line: Line, words: &[&str]) -> Result<Option<Point>> {
    line.hypocentre([0, 1, 2].map(|index| *words.get(index).unwrap_or(&"")))
}

fn require_end(input: &mut Input, what: &str) -> Result<()> {
    while let Some(line) = input.line()? {
        if !line.is_blank() {
            return Err(line.fault(format!("there are more {what} than their count says")));
        }
    }
    Ok(())
}

/// What a list of sources says of one file of picks.
#[derive(Default)]
struct Listing {
    is_teleseismic: bool,
    /// The number of the source that names the file, its place and kind, and the number of the path.
    source: Option<(u32, Option<Point>, SourceKind, u32)>,
    /// The numbers of all paths in the list.
    paths: HashSet<u32>,
}

fn look_up(input: &mut Input, file: &str) -> Result<Listing> {
    if !is_sources(input.head()) {
        return Err(
            input.fault("is no list of FMTOMO's sources, which its picks need as their events")
        );
    }
    let is_teleseismic = filled_lines(input.head()).nth(1).is_some_and(is_reference);
    let mut listing = Listing { is_teleseismic, ..Listing::default() };
    for number in 1..=count(input, "the count of sources")? {
        let (mut position, mut kind, mut files) = (None, SourceKind::Earthquake, 1);
        if !is_teleseismic {
            let has_errors;
            (position, has_errors) =
                next(input, "a source", |line, words| Ok((place(line, words)?, words.len() >= 6)))?;
            if !has_errors && position.is_some_and(|at| at[2] <= SHOT_DEPTH) {
                kind = SourceKind::Shot;
            }
            files = count(input, "the count of a source's files")?;
        }
        for _ in 0..files {
            next(input, "the name of a file", |line, words| {
                let path = words.get(1).and_then(|path| path.parse().ok());
                let (Some(path), Some(name)) = (path, words.get(2)) else {
                    return Err(line.fault("should be two numbers of a path, and a file of picks"));
                };
                listing.paths.insert(path);
                let is_it = name.rsplit('/').next() == Some(file);
                if is_it && listing.source.replace((number, position, kind, path)).is_some() {
                    return Err(line.fault(format!("names {} a second time", quote(file))));
                }
                Ok(())
            })?;
        }
    }
    require_end(input, "sources").map(|()| listing)
}

/// The phase with which a name such as `pick05.8pg` or `pick12.S` ends. `pm` is PmP.
fn phase_in_name(file: &str) -> Option<&str> {
    let mut parts =
        file.split(['.', '_']).skip(1).map(|part| part.trim_start_matches(char::is_numeric));
    parts.find_map(|part| match part {
        _ if ["pm", "pmp"].iter().any(|name| part.eq_ignore_ascii_case(name)) => Some("PmP"),
        _ if part.ends_with(char::is_numeric) || !part.starts_with(['P', 'p', 'S', 's']) => None,
        _ => Label::parse(part).map(|_| part),
    })
}

/// Reads one file of picks. That of a local source needs the list of `sources`.
pub(super) fn read(
    input: &mut Input,
    options: &Options,
    sources: Option<&Path>,
) -> Result<Catalogue> {
    let name = input.path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let file = name.trim_end_matches(".gz");
    let listing = sources.map(|path| look_up(&mut Input::open(path)?, file)).transpose()?;
    let (mut builder, is_teleseismic) =
        (Builder::new(Format::Fmtomo), is_teleseismic(input.head()));
    if listing.as_ref().map_or(is_teleseismic, |listing| listing.is_teleseismic) {
        builder.catalogue.reading = Reading::Residual;
    }
    let receivers = count(input, "the count of receivers")?;
    let (event, label) = match listing {
        Some(Listing { source: None, .. }) => {
            let text = "FMTOMO's list of sources does not name it, so its picks are not read.";
            builder.catalogue.notes.push(Note::warning(text));
            return Ok(builder.catalogue);
        }
        Some(Listing { is_teleseismic: false, source: Some((number, at, kind, path)), paths }) => {
            let event = builder.new_event(&number.to_string(), at, None);
            builder.mark_last(kind);
            // What each path is stands in obsdata.in, but a single one is the first arrival.
            let by_number = || (paths.len() > 1).then(|| format!("path {path}"));
            (event, phase_in_name(file).map(String::from).or_else(by_number))
        }
        None if !is_teleseismic => {
            return Err(input.fault("holds FMTOMO's picks of a local source: give the list of sources that names this file as data.events"));
        }
        _ => {
            let event = builder.event("", next(input, "its source", place)?, None);
            (event, Some(next(input, "its phase", |_, words| Ok(words[0].into()))?))
        }
    };
    for _ in 0..receivers {
        next(input, "some of the receivers that its first line counts", |line, words| {
            let &[_, _, _, time, error, ..] = words else {
                return Err(line.fault(
                    "a receiver needs a latitude, a longitude, a depth, a time and its error",
                ));
            };
            let reading = || {
                let quality = match line.number_or_void(error, "error")? {
                    sigma if sigma > 0.0 => Quality::Sigma(sigma),
                    _ => Quality::BEST,
                };
                Ok((line.number_or_void(time, "time")?, quality))
            };
            let (time, quality) = match &label {
                Some(label) => options.if_needed(label, reading()),
                None => reading(),
            }?;
            let sensor = builder.sensor(Codes::default(), place(line, words)?);
            builder.pick([event, sensor], line.number, label.as_deref(), time, quality);
            Ok(())
        })?;
    }
    require_end(input, "receivers").map(|()| builder.catalogue)
}
