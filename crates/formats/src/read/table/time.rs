//! The columns that give the time of a pick: a travel time, or an arrival time.

use jiff::Timestamp;

use super::clock::{Clock, holds_dates};
use super::names::{TIMES, Unit};
use super::{Field, Row, TableReader};
use crate::read::missing::{Spread, is_no_date, is_placeholder};
use crate::read::phase::S_MINUS_P;
use crate::read::text::quote;
use crate::read::{Pick, Result, date};

/// No travel time is this many units long, and every date since 1973 is in Unix time.
const UNIX_TIME: f64 = 1e8;
/// Smaller numbers are travel times, whatever the origin times are.
const MIN_CLOCK: f64 = 1e3;
/// No body wave travels for so many seconds.
const LONGEST: f64 = 3600.0;
/// The columns that hold the times of one phase, each with its label.
pub(super) const BY_PHASE: [(&str, Option<&str>); 3] =
    [("p_time", Some("P")), ("s_time", Some("S")), ("s_minus_p", Some(S_MINUS_P))];

/// Gives the origin time of a row's event.
type OriginOf<'a> = &'a dyn Fn(&Row) -> Option<Timestamp>;

pub(super) enum Time {
    Travel(Field),
    /// A travel time that is written like a time of day.
    Duration(Field),
    Arrival(Clock),
    /// The mean velocity along a path.
    Velocity(Field),
}

/// Whether a table has the time of this name, whole or in parts.
pub(super) fn has_time(table: &TableReader, name: &str) -> bool {
    table.has(name) || table.has(&name.replace("_time", "_second"))
}

/// Gives an hour, a minute and a second that name no owner to the arrivals, if nothing else times
/// those and the origins are timed elsewhere.
pub(super) fn claim_bare_parts(table: &mut TableReader, events_apart: bool) {
    let is_timed = TIMES.iter().chain(&["p_time", "s_minus_p"]).any(|name| has_time(table, name));
    if is_timed || table.has("s_time") || !(events_apart || has_time(table, "origin_time")) {
        return;
    }
    let owner = if table.has("s_second") { "p" } else { "arrival" };
    for meaning in table.meanings.iter_mut().flatten() {
        if ["hour", "minute", "hour_minute", "second", "millisecond"].contains(&&*meaning.name) {
            meaning.name = format!("{owner}_{}", meaning.name);
        }
    }
}

impl Time {
    /// The time of this name, with a travel time in `unit`. `has_origins` says whether any are given.
    pub(super) fn find(
        table: &TableReader,
        name: &str,
        unit: Unit,
        (has_origins, origin_of): (bool, OriginOf),
    ) -> Result<Option<Self>> {
        if let Some(clock) = Clock::of_split_arrival(table, name)? {
            let times = first_times(table, clock, origin_of);
            let early = times.iter().filter(|seconds| **seconds <= 0.0).count();
            if matches!(clock, Clock::Split(time, _) if time.shares_minute())
                && 5 * early > times.len()
            {
                return Err(table.fault("the seconds of the picks do not follow those of their origins in the same minute. Travel times need a name such as `travel_time`, `tp` or `ts`"));
            }
            return Ok(Some(Self::Arrival(clock)));
        }
        let Some(field) = table.column(&[name])? else { return Ok(None) };
        let is_travel_time = matches!(name, "travel_time" | "s_minus_p");
        if name != "arrival_time" && holds_durations(table, name, is_travel_time, origin_of) {
            Ok(Some(Self::Duration(field)))
        } else if holds_dates(table, field)
            || (name == "arrival_time" && has_origins)
            || (!is_travel_time && is_on_a_clock(table, name, field, origin_of))
        {
            Ok(Clock::of_arrival(table, name)?.map(Self::Arrival))
        } else {
            Ok(table.measure(&[name], unit, unit)?.map(Self::Travel))
        }
    }

    /// Takes the time from each pick that has a placeholder such as 9999, far beyond all others.
    /// The first rows cannot tell, for the times of a table may rise.
    pub(super) fn void_placeholders(&self, picks: &mut [Pick]) {
        let Self::Travel(Field { ratio: [times, over], .. }) = *self else { return };
        let as_written = |pick: &Pick| pick.time * over / times;
        let is_suspect = |pick: &Pick| is_placeholder(-as_written(pick));
        if picks.iter().any(is_suspect) {
            let spread = Spread::of(picks.iter().map(as_written));
            let void = picks
                .iter_mut()
                .filter(|pick| is_suspect(pick) && spread.excludes(as_written(pick)));
            void.for_each(|pick| pick.time = f64::NAN);
        }
    }

    /// The travel time or the velocity in a row, in a unit of time that a second has so many of.
    #[inline]
    pub(super) fn read(
        &self,
        row: &Row,
        origin: Option<Timestamp>,
        per_second: f64,
    ) -> Result<f64> {
        match *self {
            Self::Travel(field) => row.value(field),
            Self::Velocity(field) => row.measured(field),
            Self::Arrival(clock) => Ok(clock.since(origin, row)? * per_second),
            Self::Duration(field) => match row.text(Some(field)) {
                text if is_no_date(text) => Ok(f64::NAN),
                text => date::duration(text).map(|seconds| seconds * per_second).ok_or_else(|| {
                    row.holds(
                        field,
                        &format!("{}, which is no time such as 00:00:03.25", quote(text)),
                    )
                }),
            },
        }
    }
}

/// The travel times that a clock gives in the first rows, where it gives any.
fn first_times(table: &TableReader, clock: Clock, origin_of: OriginOf) -> Vec<f64> {
    let times = table.first_rows().filter_map(|row| clock.since(origin_of(&row), &row).ok());
    times.filter(|seconds| !seconds.is_nan()).collect()
}

/// Whether a column has short times such as 00:00:03.25, which as arrivals would not follow their origins.
fn holds_durations(
    table: &TableReader,
    name: &str,
    is_travel_time: bool,
    origin_of: OriginOf,
) -> bool {
    let Ok(Some(clock @ Clock::Text(field, _))) = Clock::of_arrival(table, name) else {
        return false;
    };
    let cells = || table.sample(field).filter(|cell| !is_no_date(cell));
    // A spreadsheet cuts arrival times down to minutes and seconds.
    let is_short = |cell: &str| {
        date::duration(cell).is_some_and(|seconds| seconds < LONGEST)
            && (is_travel_time || cell.matches(':').count() == 2)
    };
    if cells().next().is_none() || !cells().all(is_short) {
        return false;
    }
    let times = first_times(table, clock, origin_of);
    is_travel_time
        || 2 * times.iter().filter(|seconds| (0.0..LONGEST).contains(*seconds)).count()
            <= times.len()
}

/// Whether a column's numbers are moments: Unix times, or large ones just after their origin times.
fn is_on_a_clock(table: &TableReader, name: &str, field: Field, origin_of: OriginOf) -> bool {
    let numbers = table.first_numbers(field.index);
    let above = |least: f64| numbers.iter().filter(|number| **number > least).count();
    let most = |count: usize| 2 * count > above(0.0);
    let follow_origins = || {
        let Ok(Some(clock)) = Clock::of_arrival(table, name) else { return false };
        let follows = |(row, number): &(Row, &f64)| {
            let seconds = clock.since(origin_of(row), row).unwrap_or(f64::NAN);
            seconds > 0.0 && seconds < 0.1 * **number
        };
        most(table.first_rows().zip(&numbers).filter(follows).count())
    };
    match table.unit(name) {
        Some(Unit::Time(nanoseconds)) if nanoseconds < 1e9 => {
            most(above(1e9 / nanoseconds * UNIX_TIME))
        }
        _ => most(above(UNIX_TIME)) || (most(above(MIN_CLOCK)) && follow_origins()),
    }
}
