//! Dates as catalogues and spreadsheets spell them.

use jiff::civil::Date;
use jiff::{SignedDuration, Timestamp};

use super::DateOrder;
use super::text::quote;

pub(super) const PARTS: [&str; 6] = ["year", "month", "day", "hour", "minute", "second"];
pub(super) const DAY: f64 = 86_400.0;
const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
const FILLERS: [&str; 14] =
    ["t", "at", "of", "st", "nd", "rd", "th", "mon", "tue", "wed", "thu", "fri", "sat", "sun"];

/// A year of two digits lies between 1960 and 2059.
pub(super) fn full_year(year: f64) -> f64 {
    match year {
        0.0..60.0 => year + 2000.0,
        60.0..100.0 => year + 1900.0,
        _ => year,
    }
}

/// The parts of a number such as yyyymmdd.
pub(super) fn digit_pairs(number: f64) -> [f64; 3] {
    [(number / 1e4).floor(), (number / 100.0).floor() % 100.0, number % 100.0]
}

/// The time of day is added, not checked, for hour 24 and second 60 or 100 occur.
pub(super) fn from_parts(
    [year, month, day, hour, minute, second]: [f64; 6],
) -> Result<Timestamp, String> {
    let whole = |parts: &[f64]| parts.iter().all(|part| part.fract() == 0.0);
    let date =
        Date::new(year as i16, month as i8, day as i8).ok().filter(|_| whole(&[year, month, day]));
    let date =
        date.ok_or_else(|| format!("year {year}, month {month}, day {day} is not a date"))?;
    let no_time = || format!("{hour}:{minute}:{second} is not a time of day");
    let in_range = (0.0..=48.0).contains(&hour) && (0.0..=60.0).contains(&minute);
    if !(whole(&[hour, minute]) && in_range && second.abs() < 1e4) {
        return Err(no_time());
    }
    let nanos =
        (hour * 3600.0 + minute * 60.0) as i64 * 1_000_000_000 + (second * 1e9).round() as i64;
    let midnight = jiff::tz::Offset::UTC.to_timestamp(date.at(0, 0, 0, 0));
    midnight
        .and_then(|midnight| midnight.checked_add(SignedDuration::from_nanos(nanos)))
        // Lists of stations end an open epoch on the last day of 9999, a day after the last timestamp.
        .or_else(|_| if year > 0.0 { Ok(Timestamp::MAX) } else { Err(no_time()) })
}

/// The start of a day that counts from 1 on 1 January.
pub(super) fn from_day_of_year(year: f64, day: f64) -> Result<Timestamp, String> {
    let [year, month, day] =
        day_of_year(year, day).ok_or_else(|| format!("year {year} has no day {day}"))?;
    from_parts([year, month, day, 0.0, 0.0, 0.0])
}

/// Year, month and day.
fn day_of_year(year: f64, day: f64) -> Option<[f64; 3]> {
    let date = Date::new(year as i16, 1, 1).ok()?.with().day_of_year(day as i16).build().ok()?;
    (day.fract() == 0.0).then(|| [year, date.month().into(), date.day().into()])
}

/// The number of a month, from its English name or the start of that.
pub(super) fn month_named(word: &str) -> Option<f64> {
    let start = word.get(..3)?;
    MONTHS.iter().position(|name| name.eq_ignore_ascii_case(start)).map(|index| index as f64 + 1.0)
}

/// A `time` on the first day of 1970, moved to the day of another moment.
pub(super) fn on_day_of(day: Timestamp, time: Timestamp) -> Timestamp {
    let midnight = day.as_second() - day.as_second().rem_euclid(DAY as i64);
    time.checked_add(SignedDuration::from_secs(midnight)).unwrap_or(Timestamp::MAX)
}

/// The seconds of a span such as `00:00:03.25`, `0:03.25` or, from pandas, `0 days 00:00:03.25`.
pub(super) fn duration(text: &str) -> Option<f64> {
    let clock = text.strip_prefix("0 days ").unwrap_or(text).replace(',', ".");
    let is_clock = (1..=2).contains(&clock.matches(':').count())
        && clock.bytes().all(|byte| byte.is_ascii_digit() || b":.".contains(&byte));
    let mut parts = clock.split(':').map(|part| part.parse::<f64>().ok().filter(|_| is_clock));
    parts.try_fold(0.0, |coarser, part| Some(60.0 * coarser + part?))
}

/// Seconds from `origin` to `arrival`, as the nearest number to their decimal difference.
pub(super) fn seconds_between(origin: Timestamp, arrival: Timestamp) -> f64 {
    arrival.duration_since(origin).as_nanos() as f64 / 1e9
}

/// Seconds from `origin` to the nearest moment that has the time of day of `arrival`.
pub(super) fn seconds_to_time_of_day(origin: Timestamp, arrival: Timestamp) -> f64 {
    within(DAY, (arrival.duration_since(origin).as_nanos() % (DAY * 1e9) as i128) as f64 / 1e9)
}

/// The travel time of a pick whose clock begins again after a `period`, as it does at midnight.
pub(super) fn within(period: f64, seconds: f64) -> f64 {
    ((seconds - period * (seconds / period).round()) * 1e9).round() / 1e9
}

/// Reads a date, with or without a time of day and an offset from UTC. The error is its cause.
pub fn parse_date(text: &str, order: Option<DateOrder>) -> Result<Timestamp, String> {
    let unknown = || format!("{} is not a date such as 2020-01-31T12:00:00.25", quote(text));
    let (day, clock) = split(text.trim());
    let [hour, minute, second, offset] = time_of_day(&clock).ok_or_else(unknown)?;
    let [year, month, day] = match calendar(day).ok_or_else(unknown)? {
        Calendar::Certain(parts) => parts,
        Calendar::Either([a, b, year]) => match order.or(evident_order(a, b)) {
            Some(DateOrder::DayFirst) => [year, b, a],
            Some(DateOrder::MonthFirst) => [year, a, b],
            None if a == b => [year, a, b],
            None => {
                return Err(format!(
                    "in {} either the day or the month may come first: set data.date_order to \"day-first\" or \"month-first\"",
                    quote(text)
                ));
            }
        },
    };
    let local = from_parts([year, month, day, hour, minute, second])?;
    local.saturating_sub(SignedDuration::from_mins(offset as i64)).map_err(|_| unknown())
}

/// For a date whose day or month may come first, the order that it shows, if any.
pub(super) fn order_shown_by(text: &str) -> Option<Option<DateOrder>> {
    match calendar(text)? {
        Calendar::Either([a, b, _]) => Some(evident_order(a, b).filter(|_| a.min(b) <= 12.0)),
        Calendar::Certain(_) => None,
    }
}

/// Whether the text is a time of day with no date before it.
pub(super) fn is_clock_only(text: &str) -> bool {
    text.contains(':') && split(text).0.is_empty()
}

fn evident_order(a: f64, b: f64) -> Option<DateOrder> {
    (a > 12.0).then_some(DateOrder::DayFirst).or((b > 12.0).then_some(DateOrder::MonthFirst))
}

/// The date and the time of day, the latter with colons also where it was written without.
fn split(text: &str) -> (&str, std::borrow::Cow<'_, str>) {
    let digits = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
    if digits(text) >= 8 {
        let clock = text[8..].trim_start_matches(['T', ' ', '_', '-']);
        if digits(clock) == 6 {
            return (
                &text[..8],
                format!("{}:{}:{}", &clock[..2], &clock[2..4], &clock[4..]).into(),
            );
        }
    }
    let Some(colon) = text.find(':') else { return (text, "".into()) };
    let day = text[..colon].trim_end_matches(|letter: char| letter.is_ascii_digit());
    (day, text[day.len()..].into())
}

/// Hour, minute, second, and the minutes ahead of UTC.
fn time_of_day(clock: &str) -> Option<[f64; 4]> {
    let end = clock.find(|letter: char| !matches!(letter, '0'..='9' | ':' | '.' | ','));
    let (digits, zone) = clock.split_at(end.unwrap_or(clock.len()));
    let mut parts = [0.0; 4];
    for (index, part) in digits.splitn(3, ':').enumerate().filter(|(_, part)| !part.is_empty()) {
        parts[index] = part.parse().or_else(|_| part.replace(',', ".").parse()).ok()?;
    }
    let zone = zone.to_ascii_lowercase().replace([' ', '.'], "");
    let mut zone = zone.as_str();
    for (half, hours) in [("am", 0.0), ("pm", 12.0)] {
        if let Some(rest) = zone.strip_prefix(half) {
            (zone, parts[0]) = (rest, parts[0] % 12.0 + hours);
        }
    }
    let zone = ["z", "utc", "gmt"].iter().find_map(|name| zone.strip_prefix(name)).unwrap_or(zone);
    if !zone.is_empty() {
        let sign = [('+', 1.0), ('-', -1.0)].iter().find(|sign| zone.starts_with(sign.0))?.1;
        let digits = zone[1..].replace(':', "");
        let number = f64::from(digits.parse::<u16>().ok().filter(|number| *number <= 1400)?);
        let minutes = (number / 100.0).floor() * 60.0 + number % 100.0;
        parts[3] = sign * if digits.len() <= 2 { number * 60.0 } else { minutes };
    }
    Some(parts)
}

enum Calendar {
    /// Year, month, day.
    Certain([f64; 3]),
    /// Day and month in some order, then the year.
    Either([f64; 3]),
}

fn calendar(text: &str) -> Option<Calendar> {
    let mut month = None;
    for word in text.split(|letter: char| !letter.is_alphabetic()).filter(|word| !word.is_empty()) {
        let start = word.get(..3).unwrap_or(word);
        match month_named(word) {
            None => _ = FILLERS.iter().find(|filler| filler.eq_ignore_ascii_case(start))?,
            named => month = named,
        }
    }
    let runs = text.split(|letter: char| !letter.is_ascii_digit()).filter(|run| !run.is_empty());
    let runs: Vec<(usize, f64)> = runs.map(|run| (run.len(), run.parse().unwrap_or(0.0))).collect();
    Some(match (month, &runs[..]) {
        (Some(month), &[(4, year), (_, day)] | &[(1 | 2, day), (2 | 4, year)]) => {
            Calendar::Certain([full_year(year), month, day])
        }
        (None, &[(4, year), (_, month), (_, day)]) => Calendar::Certain([year, month, day]),
        (None, &[(8, all)]) => Calendar::Certain(digit_pairs(all)),
        (None, &[(4, year), (3, day)]) => Calendar::Certain(day_of_year(year, day)?),
        (None, &[(7, all)]) if text.len() == 7 && all >= 1e6 => {
            Calendar::Certain(day_of_year((all / 1e3).floor(), all % 1e3)?)
        }
        (None, &[(1 | 2, day), (1 | 2, month), (4, year)]) if text.contains('.') => {
            Calendar::Certain([year, month, day])
        }
        (None, &[(1 | 2, a), (1 | 2, b), (digits, year)])
            if digits == 4 || (digits == 2 && text.contains('/')) =>
        {
            Calendar::Either([a, b, full_year(year)])
        }
        _ => return None,
    })
}
