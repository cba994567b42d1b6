//! The columns that give a moment.

use jiff::Timestamp;

use super::cells::{Cells, is_number};
use super::names::Unit;
use super::{Field, Row, TableReader};
use crate::frame::Value;
use crate::read::date::{self, DAY, PARTS};
use crate::read::text::quote;
use crate::read::{DateOrder, Result, parse_date};

#[derive(Debug, Clone, Copy)]
pub(super) enum Clock {
    /// A date and a time of day, in one column or in two.
    Text { day: Option<Field>, clock: Option<Field>, order: Option<DateOrder> },
    /// Seconds since 1970, or since any moment that origins and arrivals share.
    Count(Field),
    /// From the year to the second.
    Parts([Field; 6]),
}

/// What programs write where they have no date.
const NO_DATE: [&str; 13] =
    ["", "-", "nat", "nan", "na", "n/a", "none", "null", "-1", "-1.0", "-999", "-9999", "-12345"];

fn is_no_date(cell: &str) -> bool {
    NO_DATE.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

fn is_count(cell: &str) -> bool {
    is_number(cell) && !is_no_date(cell)
}

/// Whether a column holds dates and not plain numbers. 20200131120000.5 is a date.
pub(super) fn holds_dates(table: &TableReader, field: Field) -> bool {
    let is_date = |cell: &str| match cell.bytes().take_while(u8::is_ascii_digit).count() {
        14 => parse_date(cell, None).is_ok(),
        _ => {
            !is_number(cell)
                && (cell.contains(':') || parse_date(cell, Some(DateOrder::DayFirst)).is_ok())
        }
    };
    let dates = table.sample(field).filter(|cell| is_date(cell)).count();
    dates > 0
        && dates >= table.sample(field).filter(|cell| is_count(cell) && !is_date(cell)).count()
}

impl Clock {
    /// The moment in the first of `names`, with its day in the first of `days` if it has none.
    pub(super) fn find(table: &TableReader, names: &[&str], days: &[&str]) -> Result<Option<Self>> {
        let (clock, day) = (table.column(names)?, table.column(days)?);
        if clock
            .is_some_and(|clock| !holds_dates(table, clock) && table.sample(clock).any(is_number))
        {
            let second = Unit::Time(1e9);
            return Ok(table.measure(names, second, second)?.map(Self::Count));
        }
        // All dates of a table are spelled in one order, whichever column shows it.
        let mut cells =
            table.shape.sample.iter().flat_map(Cells::iter).filter(|_| clock.or(day).is_some());
        let order = table.date_order.or_else(|| cells.find_map(date::order_shown_by));
        Ok(clock.or(day).map(|_| Self::Text { day, clock, order }))
    }

    /// The origin time of an event, which may also be spread over six columns.
    pub(super) fn of_origin(table: &TableReader, names: &[&str]) -> Result<Option<Self>> {
        let parts = PARTS.iter().filter_map(|part| table.column(&[part]).transpose());
        match parts.collect::<Result<Vec<_>>>()?.try_into() {
            Ok(parts) if !names.iter().any(|name| table.has(name)) => Ok(Some(Self::Parts(parts))),
            _ => Self::find(table, names, &["date"]),
        }
    }

    pub(super) fn fields(&self) -> Vec<Field> {
        match *self {
            Self::Text { day, clock, .. } => day.into_iter().chain(clock).collect(),
            Self::Count(field) => vec![field],
            Self::Parts(fields) => fields.into(),
        }
    }

    /// The moment of a data frame's column of moments.
    fn typed(&self, row: &Row) -> Option<Timestamp> {
        let Self::Text { clock: Some(field), .. } = *self else { return None };
        let Value::Moment(moment) = row.cells.value(field) else { return None };
        moment
    }

    /// The moment in a row; none if the cell is empty. A time of day with no date falls on the first day of 1970.
    pub(super) fn read(&self, row: &Row) -> Result<Option<Timestamp>> {
        if let Some(moment) = self.typed(row) {
            return Ok(Some(moment));
        }
        match *self {
            Self::Text { day: day_field, clock, order } => {
                let (day, text) = (row.text(day_field), row.text(clock));
                let Some(field) = clock.or(day_field) else { return Ok(None) };
                let moment = match row.text(Some(field)) {
                    text if is_no_date(text) => return Ok(None),
                    _ if !date::is_clock_only(text) => parse_date(row.text(Some(field)), order),
                    _ if text.matches(':').count() == 1 && text.contains(['.', ',']) => {
                        let cause = "minutes and seconds alone: a spreadsheet cut off the date and the hour. Save the workbook itself, or format the column as yyyy-mm-dd hh:mm:ss.000";
                        return Err(row.holds(field, &format!("{}, {cause}", quote(text))));
                    }
                    _ => parse_date(
                        &format!("{} {text}", if day.is_empty() { "1970-01-01" } else { day }),
                        order,
                    ),
                };
                moment.map(Some).map_err(|cause| {
                    row.holds(field, &format!("no moment that can be read: {cause}"))
                })
            }
            Self::Count(field) => {
                let seconds = row.number(field)?;
                if seconds.is_nan() {
                    return Ok(None);
                }
                let nanos = (seconds.trunc() as i64 as i128) * 1_000_000_000
                    + (seconds.fract() * 1e9).round() as i128;
                let moment =
                    Timestamp::from_nanosecond(nanos).ok().filter(|_| seconds.abs() < 2e11);
                moment
                    .map(Some)
                    .ok_or_else(|| row.holds(field, "a number that is no time in seconds"))
            }
            Self::Parts(fields) => {
                row.line.moment_of(|index, _| row.required(fields[index])).map(Some)
            }
        }
    }

    /// The seconds from `origin` to this moment, or NaN if either is missing.
    pub(super) fn since(&self, origin: Option<Timestamp>, row: &Row) -> Result<f64> {
        let (Some(origin), Some(arrival)) = (origin, self.read(row)?) else { return Ok(f64::NAN) };
        let seconds = date::seconds_between(origin, arrival);
        match *self {
            Self::Text { clock, .. } if self.typed(row).is_none() && date::is_clock_only(row.text(clock)) => Ok(date::within_a_day(seconds)),
            // As serial numbers, the days of a spreadsheet would pass for seconds.
            Self::Count(field) if (2e4..DAY).contains(&(origin.as_second() as f64)) && (1e-9..1e-3).contains(&seconds) => {
                Err(row.holds(field, "what looks like a spreadsheet's count of days: save dates as text, with decimals of a second"))
            }
            _ => Ok(seconds),
        }
    }
}
