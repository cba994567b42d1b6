//! The columns that give a moment.

use jiff::Timestamp;

use super::cells::is_number;
use super::names::Unit;
use super::split_time::{DayColumns, SplitTime, has_minute};
use super::{Field, Row, TableReader};
use crate::frame::Value;
use crate::read::date::{self, DAY};
use crate::read::missing::is_no_date;
use crate::read::text::quote;
use crate::read::{DateOrder, Result, parse_date};

/// Numbers below this, beside a column of minutes, are the seconds of that minute.
const MAX_SECONDS: f64 = 200.0;
/// Who owns the parts of an origin time; see [`super::split_time`].
const OF_ORIGIN: &[&str] = &["origin_", ""];

#[derive(Debug, Clone, Copy)]
pub(super) enum Clock {
    /// A date and a time of day, or a time of day beside its date.
    Text(Field, Option<DayColumns>),
    /// Hour, minute and second in columns of their own.
    Split(SplitTime, Option<DayColumns>),
    /// A date alone.
    Day(Field),
    /// Seconds since 1970, or since any moment that origins and arrivals share.
    Count(Field),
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

fn holds_seconds(table: &TableReader, field: Field) -> bool {
    !holds_dates(table, field)
        && !table.first_numbers(field.index).iter().any(|number| *number > MAX_SECONDS)
}

/// Who owns the parts of the arrival time that has this name.
fn owners_of(name: &str) -> &'static [&'static str] {
    match name {
        "p_time" => &["p_", "arrival_", ""],
        "s_time" => &["s_", "arrival_", "p_", ""],
        _ => &["arrival_", ""],
    }
}

impl Clock {
    /// The moment in the first of `names`, with the day of these `owners` if it has none.
    fn find(table: &TableReader, names: &[&str], owners: &[&str]) -> Result<Option<Self>> {
        Ok(match table.column(names)? {
            Some(field) if !holds_dates(table, field) && table.sample(field).any(is_count) => {
                let second = Unit::Time(1e9);
                table.measure(names, second, second)?.map(Self::Count)
            }
            Some(field) => Some(Self::Text(field, DayColumns::find(table, owners)?)),
            None => table.column(&["date"])?.filter(|_| owners == OF_ORIGIN).map(Self::Day),
        })
    }

    fn split(table: &TableReader, owners: &[&str], second: Option<Field>) -> Result<Option<Self>> {
        let time = second.map_or(Ok(None), |second| SplitTime::find(table, owners, second))?;
        time.map(|time| Ok(Self::Split(time, DayColumns::find(table, owners)?))).transpose()
    }

    /// The start or the end of an epoch, where 20200131 and 2020031 are dates.
    pub(super) fn of_epoch(table: &TableReader, name: &str) -> Result<Option<Self>> {
        let is_date = |cell: &str| is_no_date(cell) || parse_date(cell, None).is_ok();
        match table.column(&[name])? {
            Some(field) if table.sample(field).all(is_date) => Ok(Some(Self::Text(field, None))),
            _ => Self::find(table, &[name], &[]),
        }
    }

    /// The origin time of an event: in the first of `names`, or in several columns.
    pub(super) fn of_origin(table: &TableReader, names: &[&str]) -> Result<Option<Self>> {
        let has_own_minute = has_minute(table, "origin_");
        let second = match table.column(names)? {
            None => table.column(&["origin_second", "second"])?,
            named => named.filter(|field| {
                (has_own_minute || !table.has("second")) && holds_seconds(table, *field)
            }),
        };
        match Self::split(table, &OF_ORIGIN[usize::from(!has_own_minute)..], second)? {
            None => Self::find(table, names, OF_ORIGIN),
            split => Ok(split),
        }
    }

    /// The arrival time in the column of this name.
    pub(super) fn of_arrival(table: &TableReader, name: &str) -> Result<Option<Self>> {
        Self::find(table, &[name], owners_of(name))
    }

    /// The arrival time of this name, if it is spread over several columns.
    pub(super) fn of_split_arrival(table: &TableReader, name: &str) -> Result<Option<Self>> {
        let owners = owners_of(name);
        let has_own_minute = name.starts_with(owners[0]) && has_minute(table, owners[0]);
        let is_second = |field: &Field| {
            (has_own_minute || name == "arrival_time" && !table.has("second"))
                && holds_seconds(table, *field)
        };
        let second = match table.column(&[name])? {
            None => table.column(&[&name.replace("_time", "_second")])?,
            named => named.filter(is_second),
        };
        Self::split(table, owners, second)
    }

    pub(super) fn fields(&self) -> Vec<Field> {
        let (own, day) = match *self {
            Self::Text(field, day) => (vec![field], day),
            Self::Split(time, day) => (time.fields(), day),
            Self::Day(field) | Self::Count(field) => (vec![field], None),
        };
        own.into_iter().chain(day.into_iter().flat_map(DayColumns::fields)).collect()
    }

    /// The moment of a data frame's column of moments.
    fn typed(&self, row: &Row) -> Option<Timestamp> {
        let Self::Text(field, _) = *self else { return None };
        let Value::Moment(moment) = row.cells.value(field) else { return None };
        moment
    }

    /// The moment in a row; none if the cell is empty. A time of day with no date falls on the first day of 1970.
    pub(super) fn read(&self, row: &Row) -> Result<Option<Timestamp>> {
        if let Some(moment) = self.typed(row) {
            return Ok(Some(moment));
        }
        let on_its_day = |time: Timestamp, day: Option<DayColumns>| {
            let day = day.map_or(Ok(None), |day| day.read(row))?;
            Ok(day.map_or(time, |day| date::on_day_of(day, time)))
        };
        match *self {
            Self::Text(field, day) => {
                let text = row.text(Some(field));
                let parsed = |text: &str| {
                    parse_date(text, row.table.date_order).map_err(|cause| {
                        row.holds(field, &format!("no moment that can be read: {cause}"))
                    })
                };
                if is_no_date(text) {
                    Ok(None)
                } else if !date::is_clock_only(text) {
                    parsed(text).map(Some)
                } else if text.matches(':').count() == 1 && text.contains(['.', ',']) {
                    let cause = "minutes and seconds alone: a spreadsheet cut off the date and the hour. Save the workbook itself, or format the column as yyyy-mm-dd hh:mm:ss.000";
                    Err(row.holds(field, &format!("{}, {cause}", quote(text))))
                } else {
                    on_its_day(parsed(&format!("1970-01-01 {text}"))?, day).map(Some)
                }
            }
            Self::Split(time, day) => time.read(row)?.map(|time| on_its_day(time, day)).transpose(),
            Self::Day(field) => DayColumns::Text(field).read(row),
            Self::Count(field) => {
                let seconds = row.value(field)?;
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
        }
    }

    /// The seconds from `origin` to this moment, or NaN if either is missing.
    pub(super) fn since(&self, origin: Option<Timestamp>, row: &Row) -> Result<f64> {
        let (Some(origin), Some(arrival)) = (origin, self.read(row)?) else { return Ok(f64::NAN) };
        let seconds = date::seconds_between(origin, arrival);
        match *self {
            Self::Text(field, _) if self.typed(row).is_none() && date::is_clock_only(row.text(Some(field))) => Ok(date::seconds_to_time_of_day(origin, arrival)),
            Self::Split(time, _) => Ok(time.travel_time(date::seconds_to_time_of_day(origin, arrival), row)),
            // As serial numbers, the days of a spreadsheet would pass for seconds.
            Self::Count(field) if (2e4..DAY).contains(&(origin.as_second() as f64)) && (1e-9..1e-3).contains(&seconds) => {
                Err(row.holds(field, "what looks like a spreadsheet's count of days: save dates as text, with decimals of a second"))
            }
            _ => Ok(seconds),
        }
    }
}
