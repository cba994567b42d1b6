//! hypoDD's phase files. Its station lists are tables without a header.

use model::Note;

use super::builder::Builder;
use super::catalogue::Codes;
use super::input::Input;
use super::line::Line;
use super::phase::S_MINUS_P;
use super::text::finite;
use super::{Catalogue, Format, Options, Quality, Result};

pub(super) fn is_event_line(text: &str) -> bool {
    let Some(rest) = text.trim_start().strip_prefix('#') else { return false };
    let words: Vec<&str> = rest.split_whitespace().take(9).collect();
    words.len() == 9
        && words[..5].iter().all(|word| word.parse::<u16>().is_ok())
        && finite(words[5]).is_some()
}

pub(super) fn read(input: &mut Input, options: &Options) -> Result<Catalogue> {
    let mut builder = Builder::new(Format::HypoDd);
    while let Some(line) = input.line()? {
        if let Some(rest) = line.text.trim_start().strip_prefix('#') {
            let words: Vec<&str> = rest.split_whitespace().collect();
            // Among the events, any `#` line may be a damaged one, whose picks would go to the event before.
            let is_remark = !words.iter().any(|word| finite(word).is_some());
            if !is_event_line(line.text) && (is_remark || builder.catalogue.events.is_empty()) {
                continue;
            }
            let time = line.moment_of_words(&words)?;
            let position =
                line.hypocentre([6, 7, 8].map(|index| *words.get(index).unwrap_or(&"")))?;
            builder.new_event(words.get(13).unwrap_or(&""), position, Some(time));
        } else if !line.is_blank() {
            read_pick(line, options, &mut builder)?;
        }
    }
    Ok(builder.catalogue)
}

/// Weights lie between 0 and 1, but many files have HYPO71's classes in their place. Unless the
/// options say, whole numbers from 0 to above 1 are those.
pub(super) fn settle_classes(catalogue: &mut Catalogue, options: &Options) {
    let weights = || catalogue.picks.iter().map(|pick| pick.quality.weight().unwrap_or(f64::NAN));
    let is_evident = options.weight_is_class.is_none() && Quality::are_classes(weights());
    if is_evident || options.weight_is_class == Some(true) {
        for pick in &mut catalogue.picks {
            pick.quality = pick.quality.weight().map_or(pick.quality, Quality::of_class);
        }
    }
    let text = "The weights of the picks are whole numbers from 0 to above 1, and were read as classes, of which 0 is the best. If they are weights, set data.weight_is_class = false.";
    catalogue.notes.extend(is_evident.then(|| Note::warning(text)));
}

pub(super) fn read_pick(line: Line, options: &Options, builder: &mut Builder) -> Result<()> {
    let (station, time, weight, phase) = match line.words()[..] {
        [station, time, weight] if builder.catalogue.format == Format::TomoDdSMinusP => {
            (station, time, weight, S_MINUS_P)
        }
        [station, time, weight, phase, ..] => (station, time, weight, phase),
        _ => return Err(line.fault("a pick needs a station, a travel time, a weight and a phase")),
    };
    if builder.catalogue.events.is_empty() {
        return Err(line.fault("a pick comes before the first event"));
    } else if finite(phase).is_some() {
        return Err(line.fault("has a number where the phase belongs, as differential times have"));
    }
    let reading = || {
        let quality = Quality::of_weight(line.number(weight, "weight")?);
        Ok((line.number_or_void(time, "travel time")?, quality))
    };
    builder.arrival(
        Codes::station(station),
        line.number,
        phase,
        options.if_needed(phase, reading())?,
    );
    Ok(())
}
