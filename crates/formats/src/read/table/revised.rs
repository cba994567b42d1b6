//! The tables that revision 1 of the reader read otherwise.

use model::TimeUnit;

use super::Table;
use super::layout::{LEAST_CLOCK, UNIX_TIME};
use super::names::survey;
use super::place::{filled_pairs, repeats};
use super::row::is_placeholder;
use crate::read::input::Input;
use crate::read::{Content, Options, Result};

pub(in crate::read) fn is_revised(
    input: &Input,
    options: &Options,
    content: Content,
) -> Result<bool> {
    let table = Table::new(input, &survey, options, None)?;
    let has_any = |names: &[&str]| names.iter().any(|name| table.has(name));
    let ends = table
        .column(&["receiver_z", "z"])?
        .zip(table.column(&["receiver_elevation", "elevation"])?);
    let pairs = ends.map_or(Vec::new(), |(depth, height)| filled_pairs(&table, depth, height));
    let is_negative = 2 * pairs.iter().filter(|pair| pair.0 < 0.0).count() > pairs.len();
    let is_doubled = repeats(&pairs, 1.0) || repeats(&pairs, -1.0);
    let has_lat = has_any(&["lat", "source_lat", "receiver_lat"]);
    if has_lat && input.head().split([',', ';', '|', ' ', '\t', '\n']).any(is_placeholder) {
        return Ok(true);
    } else if content == Content::Events {
        return Ok(false);
    } else if content == Content::Stations {
        return Ok(!table.has("channel") && (is_doubled || is_negative));
    }
    let least = if options.units.time == TimeUnit::Second { LEAST_CLOCK } else { UNIX_TIME };
    let columns = ["time", "arrival_time", "p_time", "s_time"].map(|name| table.indices(name));
    let may_be_moments = columns.iter().flatten().any(|&index| {
        let numbers = table.first_numbers(index);
        2 * numbers.iter().filter(|number| **number > least).count() > numbers.len()
    });
    // With these columns, the size of the numbers decides nothing.
    let is_settled = table.has("travel_time")
        || (table.has("arrival_time")
            && (table.has("origin_time") || !has_any(&["source_x", "source_lat", "x", "lat"])));
    Ok(is_doubled
        || (is_negative && table.has("receiver_z"))
        || (may_be_moments && !is_settled)
        || has_any(&["used", "rejected", "status", "time_weight"])
        || (table.has("source_index") && !table.has("source"))
        || (table.has("type") && !table.has("phase"))
        || (table.has("weight") && table.has("class")))
}

/// Whether the picks may be more than first arrivals at one time.
pub(in crate::read) fn is_labelled(input: &Input, options: &Options) -> Result<bool> {
    let mut table = Table::new(input, &survey, options, None)?;
    super::sets::choose_period(&mut table, input.head(), None)?;
    let has_epochs = options.epochs && table.has("epoch");
    let layout = |table: &mut Table, listed| super::layout::Layout::find(table, options, listed);
    let layout = layout(&mut table, None).or_else(|_| layout(&mut table, Some(&|_| None)));
    Ok(has_epochs || layout.is_ok_and(|layout| layout.reading != crate::read::Reading::Time))
}
