//! Lengths and speeds as the attribute `units` spells them, which is in the manner of UDUNITS.

use crate::read::table::names::Unit;

/// The unit of `km`, `Kilometer`, `1000 m`, `km.s-1`, `m s**-1` or `kilometers per second`.
pub(super) fn parse(text: &str) -> Option<Unit> {
    let text = text.trim().to_lowercase().replace('¹', "1");
    let factor =
        text.split_once(' ').and_then(|(first, rest)| Some((first.parse::<f64>().ok()?, rest)));
    let (factor, text) = factor.unwrap_or((1.0, &text));
    let divides = text.contains('/') || text.contains("per") || text.ends_with('1');
    if text.trim_end_matches('1').contains(|letter: char| letter.is_numeric()) {
        return None;
    }
    let words = text.split(|letter: char| !letter.is_alphabetic());
    let units = Vec::from_iter(words.filter(|word| !["", "per"].contains(word)).map(named));
    let unit = match units[..] {
        [Some(Unit::Length(length)), Some(Unit::Time(time))] if divides => {
            Unit::Speed(length * 1e5 / time)
        }
        // Words such as "below sea level" may follow a length.
        [Some(unit @ Unit::Length(_)), ..] if !divides => unit,
        [Some(unit @ Unit::Speed(_))] => unit,
        // As in `ms-1`.
        [Some(Unit::Time(1e6))] if divides => Unit::Speed(1.0),
        _ => return None,
    };
    match unit {
        _ if !(factor.is_normal() && factor > 0.0) => None,
        Unit::Length(size) => Some(Unit::Length(factor * size)),
        Unit::Speed(size) => Some(Unit::Speed(factor * size)),
        _ => None,
    }
}

/// A symbol, or a name in the singular or the plural.
fn named(word: &str) -> Option<Unit> {
    let symbol = match word.trim_end_matches('s') {
        "centimeter" | "centimetre" => "cm",
        "millimeter" | "millimetre" => "mm",
        "foot" => "ft",
        _ => word,
    };
    Unit::named(symbol).or_else(|| Unit::named(&format!("{word}s")))
}
