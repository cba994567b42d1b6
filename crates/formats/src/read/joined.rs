//! The picks of several files as one catalogue.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use model::{InputError, Note};

use super::catalogue::{Pick, TOO_MANY_SETS};
use super::s_minus_p::add_p_times;
use super::{Catalogue, Event, Format, Result, Sensor};

/// Remarks beyond so many are only counted.
const MAX_REMARKS: usize = 20;

/// A catalogue whose lines also count its files: with a `stride` of 1000, 3017 is line 17 of the third.
#[derive(Debug)]
pub struct Joined {
    /// All the picks.
    pub catalogue: Catalogue,
    /// A power of ten; 0 for one file.
    pub stride: u32,
}

/// The events or the sensors of all files so far, each once.
#[derive(Default)]
struct Ends<T> {
    all: Vec<T>,
    by_content: HashMap<String, u32>,
    /// The names of those that the earlier files place.
    taken: HashSet<Box<str>>,
}

impl<T: std::fmt::Debug> Ends<T> {
    /// The new index of each end of a file. `placed` gives the name of one that has a position.
    /// Files often number their own ends, so a name that is taken gets the file's number before it.
    fn add(
        &mut self,
        file: usize,
        ends: Vec<T>,
        placed: fn(&mut T) -> Option<&mut Box<str>>,
    ) -> Vec<u32> {
        let (mut names, first) = (Vec::new(), self.all.len() as u32);
        let index = |mut end: T| {
            let (content, next) = (format!("{end:?}"), self.all.len() as u32);
            let known = *self.by_content.entry(content).or_insert(next);
            if known < first {
                return known;
            }
            match placed(&mut end).filter(|name| !name.is_empty()) {
                Some(name) if self.taken.contains(name) => *name = format!("{file}:{name}").into(),
                name => names.extend(name.cloned()),
            }
            self.all.push(end);
            next
        };
        let indices = ends.into_iter().map(index).collect();
        self.taken.extend(names);
        indices
    }
}

impl Joined {
    /// Reads each of `files`, of which there is one at least.
    pub fn read(files: &[&Path], read: impl Fn(&Path) -> Result<Catalogue>) -> Result<Self> {
        let mut parts = files.iter().map(|file| read(file)).collect::<Result<Vec<_>>>()?;
        if parts.iter().all(|part| part.format == Format::TomoDdSMinusP) {
            let cause = "holds tomoDD's times of S-P, which need those of P: name its absolute times in data.picks too";
            return Err(InputError::in_file(files[0], cause));
        } else if parts.len() == 1 {
            return Ok(Self { catalogue: parts.remove(0), stride: 0 });
        }
        let last = parts.iter().flat_map(|part| &part.picks).map(|pick| pick.line).max();
        let stride = 10_u64.pow(last.unwrap_or(0).max(100).ilog10() + 1);
        if stride * (files.len() as u64 + 1) > u64::from(u32::MAX) {
            let cause = "names too many files of that length: join those of one format end to end";
            return Err(InputError::setting("data.picks", cause));
        }
        let (stride, mut whole) = (stride as u32, parts[0].clone());
        (whole.picks, whole.notes, whole.other_phases, whole.sets) = Default::default();
        let (mut events, mut sensors) = (Ends::<Event>::default(), Ends::<Sensor>::default());
        let kind = |part: &Catalogue| {
            (
                part.geographic,
                part.units,
                part.anchor,
                part.format == Format::Lotos,
                part.reading,
                part.sets.is_empty(),
            )
        };
        for ((number, mut part), file) in (1..).zip(parts).zip(files) {
            if kind(&part) != kind(&whole) {
                let cause = format!(
                    "has other coordinates, units or kinds of data than {}, so their picks cannot be joined",
                    files[0].display()
                );
                return Err(InputError::in_file(file, cause));
            }
            let of_event = events.add(number, std::mem::take(&mut part.events), |event| {
                event.position.map(|_| &mut event.name)
            });
            let of_sensor = sensors.add(number, std::mem::take(&mut part.sensors), |sensor| {
                sensor.position.map(|_| &mut sensor.name)
            });
            let adapt = |pick: Pick| Pick {
                event: of_event[pick.event as usize],
                sensor: of_sensor[pick.sensor as usize],
                line: pick.line + stride * number as u32,
                ..pick
            };
            if !whole.take_picks(&mut part, adapt) {
                return Err(InputError::in_file(
                    file,
                    format!("brings the picks to {TOO_MANY_SETS}"),
                ));
            }
            (whole.shots, whole.z_assumed) =
                (whole.shots && part.shots, whole.z_assumed || part.z_assumed);
            whole.notes.extend(part.notes);
        }
        (whole.events, whole.sensors) = (events.all, sensors.all);
        whole.notes = condensed(whole.notes);
        add_p_times(&mut whole);
        whole.notes.push(Note::info(format!(
            "The picks come from {} files, which the lines in residuals.csv and dropped.csv count too: {} is line 17 of the second.",
            files.len(),
            2 * stride + 17
        )));
        Ok(Self { catalogue: whole, stride })
    }
}

/// Each remark once, with the number of files that gave it; warnings first.
fn condensed(mut remarks: Vec<Note>) -> Vec<Note> {
    remarks.sort_by(|a, b| (b.warning, &a.text).cmp(&(a.warning, &b.text)));
    let once = |same: &[Note]| match same.len() {
        1 => Note { text: format!("In one file: {}", same[0].text), ..same[0] },
        count => Note { text: format!("In each of {count} files: {}", same[0].text), ..same[0] },
    };
    let mut remarks: Vec<Note> = remarks.chunk_by(|a, b| a == b).map(once).collect();
    if let Some(next) = remarks.get(MAX_REMARKS) {
        let text = format!("The files gave {} more such remarks.", remarks.len() - MAX_REMARKS);
        remarks[MAX_REMARKS] = Note { text, ..*next };
        remarks.truncate(MAX_REMARKS + 1);
    }
    remarks
}
