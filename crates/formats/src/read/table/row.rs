//! A row of a table, and the values in its columns.

use std::ops::RangeInclusive;

use model::InputError;

use super::cells::Cells;
use super::names::{Unit, plain};
use super::{Field, TableReader};
use crate::frame::{Group, Value};
use crate::read::Result;
use crate::read::line::Line;
use crate::read::text::quote;

/// A row of a table that is being read.
pub struct Row<'a> {
    pub(super) table: &'a TableReader,
    pub(super) cells: Record<'a>,
    pub(in crate::read) line: Line<'a>,
}

/// The cells of a row.
#[derive(Clone, Copy)]
pub(super) enum Record<'a> {
    Line(&'a Cells),
    /// A row of a group of a data frame.
    Typed(&'a Group, usize),
}

impl<'a> Record<'a> {
    #[inline]
    fn get(self, index: usize) -> &'a str {
        match self {
            Self::Line(cells) => cells.get(index),
            Self::Typed(group, row) => group.text(row, index),
        }
    }

    #[inline]
    pub(super) fn value(self, field: Field) -> Value {
        match self {
            Self::Line(_) => Value::Text,
            Self::Typed(group, row) => group.value(row, field.index),
        }
    }

    /// Bytes that are equal in two rows of a block only if these cells are; none if the row is too short.
    #[inline]
    pub(super) fn key(self, cells: &RangeInclusive<usize>, room: &'a mut Vec<u8>) -> &'a [u8] {
        match self {
            Self::Line(line) => line.span(cells).as_bytes(),
            Self::Typed(group, row) => {
                group.key(row, cells, room);
                room
            }
        }
    }
}

fn is_placeholder(cell: &str) -> bool {
    let rest = ["-12345", "-99999", "-9999"].iter().find_map(|number| cell.strip_prefix(number));
    rest.is_some_and(|rest| rest.is_empty() || matches!(rest.trim_end_matches('0'), "." | ","))
}

impl TableReader {
    /// The first rows, whose faults would name no line.
    pub(super) fn first_rows(&self) -> impl Iterator<Item = Row<'_>> {
        let line = Line { text: "", number: 0, path: &self.path };
        self.shape.sample.iter().map(move |cells| Row {
            table: self,
            cells: Record::Line(cells),
            line,
        })
    }
}

impl Row<'_> {
    /// The row, if it has a cell under each title that matters.
    pub(super) fn whole(&self) -> Result<&Self> {
        match self.cells {
            Record::Line(cells) => self.table.check_width(cells, self.line).map(|()| self),
            Record::Typed(..) => Ok(self),
        }
    }

    /// Whether a cell holds what SAC and others write for an unknown value.
    #[inline]
    pub(super) fn is_placeholder(&self, field: Field) -> bool {
        // All are negative, and no other number need be printed to tell.
        !matches!(self.cells.value(field), Value::Number(number) if number > -9999.0)
            && is_placeholder(self.cells.get(field.index))
    }

    /// The text of a cell; empty if there is no such column.
    #[inline]
    pub fn text(&self, field: Option<Field>) -> &str {
        field.map_or("", |field| self.cells.get(field.index))
    }

    /// The number in a cell; NaN if it is empty.
    #[inline(always)]
    pub(in crate::read) fn number(&self, field: Field) -> Result<f64> {
        let number = match self.cells.value(field) {
            Value::Number(number) if !number.is_infinite() => number,
            _ => self.table.numbers.parse(self.cells.get(field.index)).or_else(|cause| {
                self.before_unit(field).ok_or_else(|| self.holds(field, &cause))
            })?,
        };
        Ok(if field.ratio == [1.0; 2] { number } else { number * field.ratio[0] / field.ratio[1] })
    }

    /// The number of a cell that repeats the unit of its title, as in `3.5 km`.
    #[cold]
    fn before_unit(&self, field: Field) -> Option<f64> {
        let cell = self.cells.get(field.index);
        let (number, unit) = cell.split_at(cell.trim_end_matches(char::is_alphabetic).len());
        let named = self.table.meanings[field.index].as_ref()?.unit?;
        let number = self.table.numbers.parse(number.trim_end()).ok()?;
        (Unit::named(&plain(unit)) == Some(named) && number.is_finite()).then_some(number)
    }

    /// The number in a cell; NaN if it is empty or there is no such column.
    pub fn optional(&self, field: Option<Field>) -> Result<f64> {
        field.map_or(Ok(f64::NAN), |field| self.number(field))
    }

    /// The number in a cell that must hold one.
    pub fn required(&self, field: Field) -> Result<f64> {
        let number = self.number(field)?;
        if number.is_finite() { Ok(number) } else { Err(self.holds(field, "no number")) }
    }

    /// An error at the line of this row.
    pub fn fault(&self, cause: impl Into<String>) -> InputError {
        self.line.fault(cause)
    }

    /// The error that a cell holds `what`.
    #[cold]
    pub(super) fn holds(&self, field: Field, what: &str) -> InputError {
        self.line
            .fault(format!("the column {} holds {what}", quote(&self.table.title(field.index))))
    }
}
