//! The columns of a table: what each means, by its title or by the user's settings.

use std::path::PathBuf;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use model::{InputError, Note};

use super::cells::{Cells, Numbers, Separator};
use super::names::{self, Meaning, OPTIONAL, TIMES, Unit, Vocabulary, meaning, plain};
use super::shape::{Shape, comment};
use crate::read::input::Input;
use crate::read::line::Line;
use crate::read::missing::Spread;
use crate::read::text::quote;
use crate::read::{Column, Columns, DateOrder, Options, Result};

pub(in crate::read) const MAX_COLUMNS: usize = 1000;
/// This many unnamed columns at the end of a row show that it is not cut short.
const LOOSE_END: usize = 6;

/// A column, with the ratio that takes its values to the wanted unit.
#[derive(Debug, Clone, Copy)]
pub struct Field {
    pub(super) index: usize,
    pub(super) ratio: [f64; 2],
}

/// A table whose columns are known, and whose rows are yet to be read.
pub(in crate::read) struct TableReader {
    pub(super) path: PathBuf,
    pub(super) shape: Shape,
    pub(super) meanings: Vec<Option<Meaning>>,
    /// The columns that were asked for.
    used: Vec<AtomicBool>,
    /// The spread of each column in the first rows, once a placeholder has called for it.
    spreads: Vec<OnceLock<Spread>>,
    pub(super) numbers: Numbers,
    pub(super) date_order: Option<DateOrder>,
    /// The setting that maps its columns, for messages.
    setting: Option<&'static str>,
    /// Whether the user mapped any.
    mapped: bool,
    /// Whether a title or a setting calls any column a depth.
    pub(super) names_depth: bool,
    /// Whether its reader checks the width of each row itself, since a row may not be needed.
    pub(super) is_list: bool,
    /// Whether a row may leave out cells at its end, which are then empty.
    pub(in crate::read) allows_short_rows: bool,
    pub(in crate::read) notes: Vec<Note>,
}

impl TableReader {
    pub(in crate::read) fn new(
        input: &Input,
        vocabulary: Vocabulary,
        options: &Options,
        setting: Option<&'static str>,
    ) -> Result<Self> {
        let named: Vec<String> = match &options.columns {
            Some(Columns::Mapped(map)) => map
                .values()
                .filter_map(|column| match column {
                    Column::Title(title) => Some(plain(title)),
                    Column::Number(_) => None,
                })
                .collect(),
            _ => Vec::new(),
        };
        let knows =
            |title: &str| meaning(title, vocabulary).is_some() || named.contains(&plain(title));
        let shape =
            input.frame.as_ref().map_or_else(|| Shape::of(input.head(), &knows), Shape::of_frame);
        let meanings: Vec<_> = match &shape.header {
            Some((titles, _)) => titles.iter().map(|title| meaning(title, vocabulary)).collect(),
            None => vec![None; shape.sample.iter().map(Cells::filled).max().unwrap_or(0)],
        };
        if meanings.len() > MAX_COLUMNS {
            return Err(input.fault(format!("has more than the limit of {MAX_COLUMNS} columns")));
        }
        let set: Vec<&String> = match &options.columns {
            Some(Columns::InOrder(names)) => names.iter().collect(),
            Some(Columns::Mapped(map)) => map.keys().collect(),
            None => Vec::new(),
        };
        let mut names = shape.header.iter().flat_map(|(titles, _)| titles).chain(set);
        let mut table = Self {
            names_depth: names.any(|name| plain(name).contains("dep")),
            path: input.path.clone(),
            used: meanings.iter().map(|_| AtomicBool::new(false)).collect(),
            spreads: meanings.iter().map(|_| OnceLock::new()).collect(),
            meanings,
            numbers: Numbers::of(&shape.sample, shape.separator, options.decimal),
            shape,
            date_order: options.date_order,
            setting,
            mapped: options.columns.is_some(),
            is_list: false,
            allows_short_rows: false,
            notes: Vec::new(),
        };
        if let Some(columns) = &options.columns {
            table.map(columns, vocabulary)?;
        }
        table.take_row_of_units(input.head());
        Ok(table)
    }

    fn map(&mut self, columns: &Columns, vocabulary: Vocabulary) -> Result<()> {
        let (setting, width) = (self.setting.unwrap_or_default(), self.width());
        let refuse = |cause: String| InputError::setting(setting, cause);
        let mut wanted = Vec::new();
        match columns {
            Columns::InOrder(names) => {
                self.meanings.fill(None);
                wanted.extend(names.iter().zip(1..).filter(|(name, _)| !plain(name).is_empty()));
            }
            Columns::Mapped(map) => {
                for (name, column) in map {
                    let number = match column {
                        Column::Number(number) => *number,
                        Column::Title(title) => {
                            let found =
                                self.titles().iter().position(|other| plain(other) == plain(title));
                            1 + found.ok_or_else(|| {
                                refuse(format!(
                                    "the file has no column {}; {}",
                                    quote(title),
                                    self.summary()
                                ))
                            })?
                        }
                    };
                    wanted.push((name, number));
                }
            }
        }
        let mut mapped: Vec<Option<Meaning>> = vec![None; width];
        for (name, number) in wanted {
            let unknown = || {
                refuse(format!(
                    "{} is not a column's name, such as source_x, station, event_depth_km or time_ms; `-` passes over a column",
                    quote(name)
                ))
            };
            let mut new = meaning(name, vocabulary).ok_or_else(unknown)?;
            if !(1..=width).contains(&number) {
                return Err(refuse(format!(
                    "{} is column {number}, but the file's columns count from 1 to {width}",
                    quote(name)
                )));
            }
            if mapped[number - 1].is_some()
                || mapped.iter().flatten().any(|other| other.name == new.name)
            {
                return Err(refuse(format!("{} repeats a name or a column", quote(name))));
            }
            new.unit =
                new.unit.or(self.titles().get(number - 1).and_then(|title| names::unit_of(title)));
            mapped[number - 1] = Some(new);
        }
        let taken = |name: &str| {
            mapped.iter().flatten().any(|new| {
                new.name == name || [name, &new.name].iter().all(|name| TIMES.contains(name))
            })
        };
        for (old, new) in self.meanings.iter_mut().zip(&mapped) {
            *old = new.clone().or(old.take().filter(|old| !taken(&old.name)));
        }
        Ok(())
    }

    /// Some tables give the units in a row of their own, under the header.
    fn take_row_of_units(&mut self, head: &str) {
        let Some((_, line)) = self.shape.header else { return };
        let text = head.lines().nth(line).unwrap_or_default();
        let cells = Cells::of(comment(text).unwrap_or(text), self.shape.separator);
        let units: Vec<_> = cells.iter().map(|cell| Unit::named(&plain(cell))).collect();
        let is_blank = |cell: &str| plain(cell).is_empty();
        let has_only_units = cells.filled() > 0
            && cells.iter().zip(&units).all(|(cell, unit)| unit.is_some() || is_blank(cell));
        if cells.numbers() == 0
            && units.len() == self.width()
            && (units.iter().flatten().count() >= 2 || has_only_units)
        {
            for (meaning, unit) in self.meanings.iter_mut().zip(units) {
                meaning.iter_mut().for_each(|meaning| meaning.unit = meaning.unit.or(unit));
            }
            self.shape.skip = line + 1;
            self.shape.sample.retain(|row| row.iter().ne(cells.iter()));
        }
    }

    pub(in crate::read) fn width(&self) -> usize {
        self.meanings.len()
    }

    pub(super) fn titles(&self) -> &[String] {
        self.shape.header.as_ref().map_or(&[], |(titles, _)| titles)
    }

    /// Whether nothing says what the columns are.
    pub(in crate::read) fn is_bare(&self) -> bool {
        !self.mapped && self.shape.header.is_none()
    }

    /// Gives a table without a header these titles, as far as it has columns.
    pub(in crate::read) fn assume(&mut self, titles: &[&str], vocabulary: Vocabulary) {
        self.meanings
            .iter_mut()
            .zip(titles)
            .for_each(|(slot, title)| *slot = meaning(title, vocabulary));
    }

    pub(in crate::read) fn has(&self, name: &str) -> bool {
        self.meanings.iter().flatten().any(|meaning| meaning.name == name)
    }

    pub(in crate::read) fn unit(&self, name: &str) -> Option<Unit> {
        self.meanings.iter().flatten().find(|meaning| meaning.name == name)?.unit
    }

    pub(super) fn indices(&self, name: &str) -> Vec<usize> {
        let is_it = |index: &usize| {
            self.meanings[*index].as_ref().is_some_and(|meaning| meaning.name == name)
        };
        (0..self.width()).filter(is_it).collect()
    }

    /// All columns of this name, with their values as they stand.
    pub(super) fn fields(&self, name: &str) -> impl Iterator<Item = Field> + use<> {
        self.indices(name).into_iter().map(|index| Field { index, ratio: [1.0; 2] })
    }

    /// The column of the first of these names that the table has.
    pub(in crate::read) fn column(&self, names: &[&str]) -> Result<Option<Field>> {
        let Some(name) = names.iter().find(|name| self.has(name)) else { return Ok(None) };
        let found = self.indices(name);
        // Beside `station_id`, a column called just `station` is the one.
        let is_standard = |index: &&usize| {
            [*name, "event", "station"]
                .iter()
                .any(|name| plain(name) == plain(&self.title(**index)))
        };
        let is_code = |index: &&usize| plain(&self.title(**index)).ends_with("code");
        let is_depth = |index: &&usize| plain(&self.title(**index)).contains("dep");
        let on_globe = ["lat", "source_lat", "receiver_lat"].iter().any(|name| self.has(name));
        let agree = |other: &usize| {
            let unit = |index: usize| self.meanings[index].as_ref().map(|meaning| meaning.unit);
            let rows = &self.shape.sample;
            unit(*other) == unit(found[0])
                && rows.iter().all(|row| row.get(*other) == row.get(found[0]))
        };
        let only = |is_it: &dyn Fn(&&usize) -> bool| {
            let mut chosen = found.iter().filter(is_it);
            chosen.next().filter(|_| chosen.next().is_none()).copied()
        };
        let standard =
            only(&is_standard).or_else(|| only(&is_code).filter(|_| self.has("network")));
        let index = match (&found[..], standard, only(&is_depth)) {
            (&[index], ..) => index,
            (_, Some(index), _) if matches!(*name, "source" | "receiver") => index,
            // Associators write the z of their own map beside latitude, longitude and depth.
            (.., Some(index)) if on_globe && *name == "z" => index,
            _ if found.iter().all(agree) => found[0],
            _ => {
                let (a, b) = (quote(&self.title(found[0])), quote(&self.title(found[1])));
                return Err(self.fault(format!("the columns {a} and {b} mean the same")));
            }
        };
        Ok(Some(self.column_at(index)))
    }

    /// A column by its place, which then counts as used.
    pub(super) fn column_at(&self, index: usize) -> Field {
        self.used[index].store(true, Ordering::Relaxed);
        Field { index, ratio: [1.0; 2] }
    }

    /// A column of numbers, converted from the unit that it names, or else from `usual`, to `wanted`.
    pub(in crate::read) fn measure(
        &self,
        names: &[&str],
        usual: Unit,
        wanted: Unit,
    ) -> Result<Option<Field>> {
        let Some(Field { index, .. }) = self.column(names)? else { return Ok(None) };
        let unit = self.meanings[index].as_ref().and_then(|meaning| meaning.unit).unwrap_or(usual);
        let wrong = || {
            self.fault(format!(
                "the column {} names a unit of the wrong kind",
                quote(&self.title(index))
            ))
        };
        Ok(Some(Field { index, ratio: unit.ratio_to(wanted).ok_or_else(wrong)? }))
    }

    /// The filled cells of a column in the first rows.
    pub(super) fn sample(&self, field: Field) -> impl Iterator<Item = &str> {
        self.shape
            .sample
            .iter()
            .map(move |cells| cells.get(field.index))
            .filter(|cell| !cell.is_empty())
    }

    /// The numbers of a column in the first rows, as they stand; NaN where a cell holds none.
    pub(in crate::read) fn first_numbers(&self, index: usize) -> Vec<f64> {
        let number = |cells: &Cells| self.numbers.parse(cells.get(index)).unwrap_or(f64::NAN);
        self.shape.sample.iter().map(number).collect()
    }

    #[cold]
    pub(super) fn spread(&self, field: Field) -> Spread {
        *self.spreads[field.index].get_or_init(|| Spread::of(self.first_numbers(field.index)))
    }

    pub(super) fn title(&self, index: usize) -> String {
        match (self.titles().get(index), &self.meanings[index]) {
            (Some(title), _) => title.clone(),
            (None, Some(meaning)) => format!("{} ({})", index + 1, meaning.name),
            (None, None) => (index + 1).to_string(),
        }
    }

    fn summary(&self) -> String {
        match self.titles() {
            [] => format!("it has {} columns and no header", self.width()),
            titles => format!(
                "its header has {}",
                titles.iter().take(30).map(|title| quote(title)).collect::<Vec<_>>().join(", ")
            ),
        }
    }

    /// A row of another width has its cells under the wrong titles. Only empty cells at the end may
    /// be missing, and between blanks not even those, for there any cell could be the missing one.
    pub(super) fn check_width(&self, cells: &Cells, line: Line) -> Result<()> {
        let (count, width) = (cells.len(), self.width());
        if count == width || (count < width && self.allows_short_rows) {
            return Ok(());
        }
        // Without a header, columns of text after the last that has a name may come and go.
        let named = self.meanings.iter().rposition(Option::is_some).map_or(0, |last| last + 1);
        let has_loose_end =
            self.mapped && self.shape.header.is_none() && named + LOOSE_END <= count.min(width);
        if has_loose_end {
            return Ok(());
        }
        let strict = self.shape.separator == Separator::Blanks && !self.is_bare();
        let lacks_used = self
            .used
            .get(count..)
            .is_some_and(|rest| rest.iter().any(|used| used.load(Ordering::Relaxed)));
        if cells.filled() > width {
            let hint = match self.shape.separator {
                Separator::Byte(b',') => {
                    "; a number with a decimal comma needs quotes, or another separator"
                }
                _ => "",
            };
            return Err(line.fault(format!(
                "has {} cells, but the table has {width} columns{hint}",
                cells.filled()
            )));
        } else if count < width && (strict || (lacks_used && !self.is_bare())) {
            return Err(line.fault(format!("has {count} cells, but the table has {width} columns")));
        }
        Ok(())
    }

    /// A fault of the columns, with the way to mend it.
    pub(in crate::read) fn fault(&self, cause: impl Into<String>) -> InputError {
        let line = self.shape.header.as_ref().map_or(self.shape.skip + 1, |(_, line)| *line);
        let advice = self
            .setting
            .map(|key| format!(". Name the columns in a header, or in {key}"))
            .unwrap_or_default();
        InputError::at_line(
            &self.path,
            line,
            format!("{}; {}{advice}", cause.into(), self.summary()),
        )
    }

    /// Says which titled columns were not read, lest a misspelt one be lost in silence.
    pub(super) fn note_unused(&mut self, what: &str) {
        let unused = self.titles().iter().zip(&self.meanings).zip(&self.used).filter(
            |((title, meaning), used)| {
                let is_optional = |meaning: &Meaning| OPTIONAL.contains(&&*meaning.name);
                meaning.as_ref().is_none_or(is_optional)
                    && !used.load(Ordering::Relaxed)
                    && !title.is_empty()
            },
        );
        let unused: Vec<String> = unused.take(30).map(|((title, _), _)| quote(title)).collect();
        if !unused.is_empty() {
            self.notes.push(Note::info(format!(
                "These columns of the {what} are not used: {}.",
                unused.join(", ")
            )));
        }
    }
}
