//! Numbers as people read them.

use std::ops::Range;

/// The exponents of the numbers that are written without a power of ten.
const IN_FULL: Range<i32> = -4..8;

/// A number to so many significant digits, with a true minus sign.
pub fn significant(value: f64, digits: usize) -> String {
    written(value, digits, false, IN_FULL)
}

/// A round number, such as a depth or a tick, without the zeros that end its decimals.
pub fn plain(value: f64) -> String {
    written(value, 10, true, IN_FULL)
}

/// Round numbers for one axis: all with a power of ten, if any needs one.
pub fn alike(values: &[f64]) -> Vec<String> {
    let texts: Vec<_> = values.iter().map(|&value| plain(value)).collect();
    if !texts.iter().any(|text| text.contains('×')) {
        return texts;
    }
    values.iter().map(|&value| written(value, 10, true, 0..0)).collect()
}

/// A count, with commas between its thousands.
pub fn grouped(count: usize) -> String {
    match count {
        0..1000 => count.to_string(),
        _ => format!("{},{:03}", grouped(count / 1000), count % 1000),
    }
}

fn written(value: f64, digits: usize, trim: bool, in_full: Range<i32>) -> String {
    if value == 0.0 {
        return "0".into();
    }
    let scientific = format!("{value:.*e}", digits - 1);
    let Some((mantissa, exponent)) = scientific.split_once('e') else { return "none".into() };
    let exponent: i32 = exponent.parse().unwrap_or_default();
    let trimmed = |text: &str| match trim && text.contains('.') {
        true => text.trim_end_matches('0').trim_end_matches('.').to_owned(),
        false => text.to_owned(),
    };
    let text = if in_full.contains(&exponent) {
        trimmed(&format!("{value:.*}", (digits as i32 - 1 - exponent).max(0) as usize))
    } else {
        format!("{}×{}", trimmed(mantissa), power_of_ten(exponent))
    };
    text.replace('-', "−")
}

pub(crate) fn power_of_ten(exponent: i32) -> String {
    const RAISED: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raised = |sign: char| sign.to_digit(10).map_or('⁻', |digit| RAISED[digit as usize]);
    "10".chars().chain(exponent.to_string().chars().map(raised)).collect()
}

/// The least round number that is not below a positive `value`.
pub fn round_up(value: f64) -> f64 {
    let decade = 10f64.powf(value.log10().floor());
    let rounds = [1.0, 1.2, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 6.0, 8.0, 10.0].map(|m| m * decade);
    rounds.into_iter().find(|&round| round >= value * (1.0 - 1e-9)).unwrap_or(value)
}
