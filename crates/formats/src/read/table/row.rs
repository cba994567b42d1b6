//! A row of a table, and the values in its columns.

use std::ops::RangeInclusive;

use model::InputError;

use super::cells::Cells;
use super::names::{Unit, plain};
use super::{Field, TableReader};
use crate::frame::{Group, Value};
use crate::read::Result;
use crate::read::angle::Coordinate;
use crate::read::line::Line;
use crate::read::missing::{is_large_placeholder, is_placeholder};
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

    /// The text of a cell; empty if there is no such column.
    #[inline]
    pub fn text(&self, field: Option<Field>) -> &str {
        field.map_or("", |field| self.cells.get(field.index))
    }

    /// The number in a cell, or NaN if it is empty or `is_missing` says so of the number as it stands.
    #[inline(always)]
    fn unless(&self, field: Field, is_missing: impl Fn(f64) -> bool) -> Result<f64> {
        let number = match self.cells.value(field) {
            Value::Number(number) if !number.is_infinite() => number,
            _ => self.table.numbers.parse(self.cells.get(field.index)).or_else(|cause| {
                self.before_unit(field).ok_or_else(|| self.holds(field, &cause))
            })?,
        };
        Ok(match field.ratio {
            _ if is_missing(number) => f64::NAN,
            [1.0, 1.0] => number,
            [times, over] => number * times / over,
        })
    }

    /// The number in a cell; NaN if it is empty.
    #[inline(always)]
    pub(in crate::read) fn number(&self, field: Field) -> Result<f64> {
        self.unless(field, |_| false)
    }

    /// The number in a cell; NaN if it is empty, or a placeholder such as -999 far from its column's values.
    #[inline(always)]
    pub(super) fn value(&self, field: Field) -> Result<f64> {
        self.unless(field, |number| {
            is_placeholder(number) && self.table.spread(field).excludes(number)
        })
    }

    /// A velocity or a difference of times, whose placeholder may also be positive.
    #[inline(always)]
    pub(super) fn measured(&self, field: Field) -> Result<f64> {
        self.unless(field, |number| {
            is_placeholder(-number.abs()) && self.table.spread(field).excludes(number)
        })
    }

    /// A depth on the globe, or a height if `is_height`.
    #[inline]
    pub(super) fn vertical(&self, field: Field, is_height: bool) -> Result<f64> {
        self.unless(field, |number| {
            (is_placeholder(number) || is_height && is_large_placeholder(number))
                && self.table.spread(field).is_no_height(number)
        })
    }

    /// The degrees in a cell, which may have minutes, seconds and a hemisphere; NaN if there are none.
    #[inline]
    pub fn angle(&self, field: Field, coordinate: Coordinate) -> Result<f64> {
        self.unless(field, |number| is_placeholder(-number.abs())).or_else(|fault| {
            let text = self.text(Some(field));
            let degrees = coordinate.parse(text).ok_or(fault)?;
            // A hemisphere in the cell overrules one in the title.
            Ok(if text.contains(['N', 'S', 'E', 'W']) { degrees } else { degrees * field.ratio[0] })
        })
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

    /// The number in a cell; NaN if it is empty or a placeholder, or there is no such column.
    pub fn optional(&self, field: Option<Field>) -> Result<f64> {
        field.map_or(Ok(f64::NAN), |field| self.value(field))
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
