//! A date or a time of day that is spread over several columns.
//!
//! Each column belongs to an owner, with which its name begins: `origin_`, `arrival_`, `p_`, `s_` or
//! none. A moment takes each part from the first of its owners that has it.

use jiff::Timestamp;

use super::{Field, Row, TableReader};
use crate::read::date::{self, DAY};
use crate::read::missing::is_no_date;
use crate::read::{Result, parse_date};

const HOUR: f64 = 3600.0;
const MINUTE: f64 = 60.0;

fn part(table: &TableReader, owners: &[&str], name: &str) -> Result<Option<Field>> {
    let names = Vec::from_iter(owners.iter().map(|owner| format!("{owner}{name}")));
    table.column(&Vec::from_iter(names.iter().map(String::as_str)))
}

/// Whether a table has a column of minutes for this owner.
pub(super) fn has_minute(table: &TableReader, owner: &str) -> bool {
    ["minute", "hour_minute"].iter().any(|name| table.has(&format!("{owner}{name}")))
}

/// The columns of a date.
#[derive(Debug, Clone, Copy)]
pub(super) enum DayColumns {
    Text(Field),
    /// The year, the month, and the day of the month or else of the year.
    Parts(Field, Option<Field>, Field),
}

impl DayColumns {
    pub(super) fn find(table: &TableReader, owners: &[&str]) -> Result<Option<Self>> {
        let [year, month, day, of_year, text] =
            ["year", "month", "day", "day_of_year", "date"].map(|name| part(table, owners, name));
        Ok(match (year?, month?, day?, of_year?) {
            (Some(year), month @ Some(_), Some(day), _) => Some(Self::Parts(year, month, day)),
            (Some(year), _, _, Some(day)) => Some(Self::Parts(year, None, day)),
            _ => text?.map(Self::Text),
        })
    }

    pub(super) fn fields(self) -> Vec<Field> {
        match self {
            Self::Text(field) => vec![field],
            Self::Parts(year, month, day) => [year, day].into_iter().chain(month).collect(),
        }
    }

    /// The moment in a row, which is midnight unless a text has a time too.
    pub(super) fn read(self, row: &Row) -> Result<Option<Timestamp>> {
        let (Self::Text(first) | Self::Parts(first, ..)) = self;
        let moment = match self {
            _ if is_no_date(row.text(Some(first))) => return Ok(None),
            Self::Text(_) => parse_date(row.text(Some(first)), row.table.date_order),
            Self::Parts(year, month, day) => {
                let (year, day) = (date::full_year(row.required(year)?), row.required(day)?);
                let by_name = date::month_named(row.text(month));
                match month.map(|month| by_name.map_or_else(|| row.required(month), Ok)) {
                    Some(month) => date::from_parts([year, month?, day, 0.0, 0.0, 0.0]),
                    None => date::from_day_of_year(year, day),
                }
            }
        };
        moment
            .map(Some)
            .map_err(|cause| row.holds(first, &format!("no date that can be read: {cause}")))
    }
}

/// The columns of a time of day.
#[derive(Debug, Clone, Copy)]
pub(super) struct SplitTime {
    hour: Option<Field>,
    minute: Field,
    /// Whether the minute has the hour before it, as in 2359.
    is_packed: bool,
    second: Field,
    millisecond: Option<Field>,
    /// The seconds after which the columns of its first owner begin again.
    period: f64,
}

impl SplitTime {
    /// The time that has this `second`; none if no owner has a minute.
    pub(super) fn find(
        table: &TableReader,
        owners: &[&str],
        second: Field,
    ) -> Result<Option<Self>> {
        let Some(of_minute) = owners.iter().find(|owner| has_minute(table, owner)) else {
            return Ok(None);
        };
        let (plain, packed) =
            (part(table, &[of_minute], "minute")?, part(table, &[of_minute], "hour_minute")?);
        let has_own_hour = plain.is_none() || table.has(&format!("{}hour", owners[0]));
        let period = match has_own_hour {
            _ if *of_minute != owners[0] => MINUTE,
            true => DAY,
            false => HOUR,
        };
        let hour = part(table, owners, "hour")?.filter(|_| plain.is_some());
        let millisecond = part(table, &owners[..1], "millisecond")?;
        let is_packed = plain.is_none();
        Ok(plain.or(packed).map(|minute| Self {
            hour,
            minute,
            is_packed,
            second,
            millisecond,
            period,
        }))
    }

    pub(super) fn fields(self) -> Vec<Field> {
        [self.minute, self.second].into_iter().chain(self.hour).chain(self.millisecond).collect()
    }

    /// Whether only its seconds are its own.
    pub(super) fn shares_minute(self) -> bool {
        self.period == MINUTE
    }

    /// The moment on the first day of 1970; none if the seconds are missing.
    pub(super) fn read(self, row: &Row) -> Result<Option<Timestamp>> {
        if is_no_date(row.text(Some(self.second))) {
            return Ok(None);
        }
        let or_zero = |field: Option<Field>| field.map_or(Ok(0.0), |field| row.required(field));
        let second = row.required(self.second)? + or_zero(self.millisecond)? / 1e3;
        let [_, hour, minute] = match row.required(self.minute)? {
            packed if self.is_packed => date::digit_pairs(packed),
            minute => [0.0, or_zero(self.hour)?, minute],
        };
        row.line.moment([1970.0, 1.0, 1.0, hour, minute, second]).map(Some)
    }

    /// The travel time of an arrival that is so many `seconds` after its origin. The parts that it
    /// shares may be those of the minute, the hour or the day before. Zeros alone are no pick.
    pub(super) fn travel_time(self, seconds: f64, row: &Row) -> f64 {
        let is_zero = |field: Field| row.number(field).is_ok_and(|number| number == 0.0);
        match self.shares_minute() {
            true if is_zero(self.second) => f64::NAN,
            // Seconds run past 60 too.
            true if seconds > -0.5 * MINUTE => seconds,
            true => ((seconds + MINUTE) * 1e9).round() / 1e9,
            false if self.fields().into_iter().all(is_zero) => f64::NAN,
            false => date::within(self.period, seconds),
        }
    }
}
