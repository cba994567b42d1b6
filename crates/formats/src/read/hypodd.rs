//! hypoDD's phase files. Its station lists are tables without a header.

use super::builder::Builder;
use super::catalogue::Codes;
use super::input::Input;
use super::line::Line;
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

pub(super) fn read_pick(line: Line, options: &Options, builder: &mut Builder) -> Result<()> {
    let [station, time, weight, phase, ..] = line.words()[..] else {
        return Err(line.fault("a pick needs a station, a travel time, a weight and a phase"));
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
