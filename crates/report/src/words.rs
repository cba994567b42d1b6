//! Pieces of labels, captions and warnings.

use artifact::Quantity;
use model::Point;
use plot::{grouped, plain};

use crate::Run;

/// The label of an axis.
pub(crate) fn with_unit(label: &str, unit: &str) -> String {
    if unit.is_empty() { label.into() } else { format!("{label} ({unit})") }
}

/// The text with a capital for its first word. A symbol, such as that in "x = 3", stays as it is.
pub(crate) fn capitalised(text: &str) -> String {
    let word = text.split(' ').next().unwrap_or_default();
    let is_word = word.len() > 1 && word.bytes().all(|letter| letter.is_ascii_lowercase());
    if is_word { text[..1].to_ascii_uppercase() + &text[1..] } else { text.into() }
}

/// A count with its noun, in the singular or the plural.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count), if count == 1 { "" } else { "s" })
}

/// A point, in the axes that the run's grid has.
pub(crate) fn place_name(run: &Run, point: Point) -> String {
    let has = |axis| run.grid().is_some_and(|grid| grid.has(axis));
    let axes = model::Axis::ALL.into_iter().filter(|&axis| has(axis));
    let parts: Vec<_> =
        axes.map(|axis| format!("{} {}", axis.name(), short(point[axis as usize]))).collect();
    format!("{} {}", parts.join(", "), run.unit(Quantity::Length))
}

/// A number, without more than three decimals.
pub(crate) fn short(number: f64) -> String {
    plain((1e3 * number).round() / 1e3)
}

/// The name of an event or a station, in quotes.
pub(crate) fn name(names: &[String], index: usize) -> String {
    names.get(index).map_or_else(|| format!("number {}", index + 1), |name| format!("“{name}”"))
}
