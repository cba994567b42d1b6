//! Tables of surface waves: how they are known, and which of their columns is the measurement.

use model::statistics::{interpolated::median, rounded};
use model::{InputError, Note, Route};

use super::names::{TIMES, Unit, meaning, plain, survey};
use super::place::Place;
use super::sets::arc_length;
use super::shape::comment;
use super::time::has_time;
use super::{Field, Row, TableReader};
use crate::read::phase::first_arrival;
use crate::read::{Options, Result};

/// The columns before those of the periods, where no header names them.
const ENDS: [&str; 4] = ["lat1", "lon1", "lat2", "lon2"];
/// A time and a velocity of one path may differ by this fraction, as the Earth is no sphere.
const AGREEMENT: f64 = 0.02;

/// Whether a column holds the label of any first arrival, such as P or Sg.
pub(super) fn names_waves(table: &TableReader, field: Field) -> bool {
    table.sample(field).any(|cell| first_arrival(cell).is_some())
}

/// Whether the rows are paths of surface waves: their sources have no depth, or they have a period and
/// a velocity; and they are not called P or S.
pub(super) fn holds_paths(table: &TableReader, source: Option<Place>) -> bool {
    let (has_period, has_velocity) = (table.has("period"), table.has("velocity"));
    let is_body = ["p_time", "s_time", "residual"].iter().any(|name| has_time(table, name))
        && !has_velocity
        || table.fields("phase").any(|field| names_waves(table, field));
    let is_measured = has_velocity && !TIMES.iter().any(|name| has_time(table, name));
    let fits = |source: Place| {
        // Two stations of a correlation may both have an elevation.
        let at_surface = source.depth.is_none() && (source.height.is_none() || has_period);
        source.geographic && (at_surface || is_measured) || has_period && has_velocity
    };
    !is_body && source.is_some_and(fits)
}

/// Whether a column of times only holds a place beside that of velocities. If both are measurements, they
/// must agree.
pub(super) fn has_dummy_times(
    table: &mut TableReader,
    ends: [Option<Place>; 2],
    options: &Options,
) -> Result<bool> {
    let first = |names: &[&str]| names.iter().find_map(|name| table.fields(name).next());
    let (Some(time), Some(velocity)) = (first(&TIMES), first(&["velocity"])) else {
        return Ok(false);
    };
    let is_constant = |field: Field| {
        let mut cells = table.sample(field);
        cells.next().is_none_or(|first| cells.all(|cell| cell == first))
    };
    let (second, speed) = (Unit::of_time(model::TimeUnit::Second), Unit::of_speed(options.units));
    let scale = |names: &[&str], usual, wanted| {
        let unit = names.iter().find_map(|name| table.unit(name)).unwrap_or(usual);
        unit.ratio_to(wanted).map_or(f64::NAN, |[times, over]| times / over)
    };
    let to_km = scale(&TIMES, Unit::of_time(options.units.time), second)
        * scale(&["velocity"], speed, Unit::of_speed(model::Units::default()));
    let ratio = |row: Row| {
        let [from, to] = ends.map(|end| end.filter(|end| end.geographic)?.read(&row).ok()?);
        let travelled = to_km * row.number(time).ok()? * row.number(velocity).ok()?;
        let arcs = [Route::MINOR_ARC, Route::MAJOR_ARC];
        let lengths = from.zip(to).map(|ends| arcs.map(|arc| arc_length(ends.into(), arc)))?;
        // A unit that is wrong by a thousand is the concern of the check of physics.
        let miss = |length: f64| ((travelled / length).log(1e3) + 0.5).rem_euclid(1.0) - 0.5;
        Some(1e3_f64.powf(miss(lengths[0]).abs().min(miss(lengths[1]).abs())))
            .filter(|r| r.is_finite())
    };
    let ratio = median(table.first_rows().filter_map(ratio));
    let titles = [time, velocity].map(|field| table.title(field.index));
    if ratio <= 1.0 + AGREEMENT || is_constant(velocity) && !is_constant(time) {
        Ok(false)
    } else if is_constant(time) {
        let [time, velocity] = titles;
        let text = format!(
            "The column `{time}` holds one value throughout, so `{velocity}` is the measurement."
        );
        table.notes.push(Note::info(text));
        Ok(true)
    } else if ratio.is_nan() {
        Ok(false)
    } else {
        Err(table.fault(format!(
            "the times in `{}` and the velocities in `{}` disagree by {} %: keep the one that was measured",
            titles[0],
            titles[1],
            rounded(100.0 * (ratio - 1.0), 2)
        )))
    }
}

/// The periods that a comment such as `# Periods: 5 10 20` lists.
fn listed_periods(table: &TableReader, head: &str) -> Vec<f64> {
    let listed = head.lines().take(table.shape.skip).filter_map(comment).find_map(|text| {
        let (title, numbers) = text.split_once(':')?;
        let numbers = numbers.split([' ', '\t', ',']).filter(|word| !word.is_empty());
        let periods: Vec<f64> = numbers.map(|word| word.parse().ok()).collect::<Option<_>>()?;
        plain(title).starts_with("period").then_some(periods)
    });
    listed.unwrap_or_default()
}

/// Whether a table without a header has four coordinates, and a column for each period that it lists.
pub(in crate::read) fn has_period_columns(table: &TableReader, head: &str) -> bool {
    let periods = listed_periods(table, head).len();
    table.is_bare() && periods > 0 && table.width() == ENDS.len() + periods
}

/// Names the columns of such a table: by a comment that begins to name them, or else by their values.
pub(super) fn name_period_columns(table: &mut TableReader, head: &str) {
    let is_known = |title: &&str| meaning(title, &survey).is_some();
    let mut comments = head.lines().take(table.shape.skip).filter_map(comment);
    let begun = comments.find_map(|text| {
        let words = text.split([' ', '\t', ',', ';']).filter(|word| !word.is_empty());
        let titles = Vec::from_iter(words.take_while(is_known).take(ENDS.len() + 1));
        (titles.len() >= ENDS.len()).then_some(titles)
    });
    let [first, second, third, fourth, values] = [0, 1, 2, 3, 4].map(|at| table.first_numbers(at));
    let is_swapped = first.iter().chain(&third).any(|degrees| degrees.abs() > 90.0);
    let mut titles = begun
        .clone()
        .unwrap_or_else(|| (0..ENDS.len()).map(|at| ENDS[at ^ usize::from(is_swapped)]).collect());
    if titles.len() == ENDS.len() {
        // A time grows with the length of its path, and a velocity hardly does.
        let length = |row: usize| (first[row] - third[row]).hypot(second[row] - fourth[row]);
        let spread = |value: &dyn Fn(usize) -> f64| {
            let logs =
                || (0..values.len()).map(|row| value(row).ln()).filter(|log| log.is_finite());
            let middle = median(logs());
            median(logs().map(|log| (log - middle).abs()))
        };
        let are_velocities = spread(&|row| values[row]) < spread(&|row| values[row] / length(row));
        titles.push(if are_velocities { "velocity" } else { "time" });
    }
    let text = format!(
        "The picks have no header, and were read as {}, and a {} for each period. Set data.columns if that is wrong.",
        titles[..ENDS.len()].join(", "),
        titles[ENDS.len()]
    );
    table.notes.push(Note { warning: begun.is_none(), text });
    titles.resize(table.width(), titles[ENDS.len()]);
    table.assume(&titles, &survey);
}

/// The periods of a table that has a column of times or velocities for each, and lists them in a
/// comment. Only the column of `wanted`, or else the first, stays one.
pub(super) fn choose_period(
    table: &mut TableReader,
    head: &str,
    wanted: Option<f64>,
) -> Result<Vec<f64>> {
    let periods = listed_periods(table, head);
    let mut columns = TIMES.into_iter().chain(["velocity"]).map(|name| table.indices(name));
    let Some(columns) = columns.find(|columns| columns.len() > 1 && columns.len() == periods.len())
    else {
        return Ok(Vec::new());
    };
    let place =
        wanted.map_or(Some(0), |wanted| periods.iter().position(|&period| period == wanted));
    let unknown =
        || InputError::setting("data.period", format!("is not among the table's: {periods:?}"));
    let chosen = columns[place.ok_or_else(unknown)?];
    for other in columns.into_iter().filter(|&index| index != chosen) {
        table.meanings[other]
            .iter_mut()
            .for_each(|meaning| meaning.name = "of another period".into());
    }
    Ok(periods)
}
