//! Whether the dates of a table have the day or the month first.

use std::path::Path;

use super::date::order_shown_by;
use super::input::Input;
use super::open::open;
use super::{Content, DateOrder, Options};

/// Dates of this kind are sought in so many lines.
const SEARCHED_LINES: usize = 400;

/// For each date in a text that has its year last, the order that it shows, if any.
fn orders(text: &str) -> impl Iterator<Item = Option<DateOrder>> {
    let words = text.split(|letter| !matches!(letter, '0'..='9' | '/' | '-'));
    words.filter(|word| word.matches(['/', '-']).count() == 2).filter_map(order_shown_by)
}

/// The options for a table, with the order that any of its dates shows. All have the same.
pub(super) fn with_date_order(input: &Input, options: &Options, content: Content) -> Options {
    let has_such =
        || input.head().lines().take(SEARCHED_LINES).any(|line| orders(line).next().is_some());
    let shown = || has_such().then(|| first_shown(&input.path, options, content))?;
    Options { date_order: options.date_order.or_else(shown), ..options.clone() }
}

/// A fault of the file ends the search, and is told when the file is read.
fn first_shown(path: &Path, options: &Options, content: Content) -> Option<DateOrder> {
    let mut input = open(path, options, Some(content)).ok()?;
    loop {
        let text = if input.frame.is_some() {
            let group = input.take_group().ok()??;
            Vec::from_iter((0..group.rows).flat_map(|row| group.texts(row))).join(" ")
        } else {
            input.take_block().ok()??.1
        };
        if let Some(order) = orders(&text).flatten().next() {
            return Some(order);
        }
    }
}
