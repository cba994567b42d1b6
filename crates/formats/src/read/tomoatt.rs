//! TomoATT's src_rec files.

use model::Note;

use super::builder::Builder;
use super::catalogue::{Codes, depth_of_height};
use super::input::Input;
use super::line::Line;
use super::text::{before_comment, filled_lines, finite};
use super::{Catalogue, Format, Options, Quality, Result};

fn words(text: &str) -> Vec<&str> {
    before_comment(text).split_whitespace().collect()
}

/// Differences for a common source or a common receiver have a phase such as `P,cs`.
fn is_differential(words: &[&str]) -> bool {
    words.iter().any(|word| word.ends_with(",cs") || word.ends_with(",cr"))
}

/// An index, six parts of the date, latitude, longitude, depth, magnitude, a count, an id, and
/// perhaps a weight.
fn is_source(words: &[&str]) -> bool {
    (13..=14).contains(&words.len())
        && [0, 1, 2, 3, 4, 5, 11].iter().all(|index| words[*index].parse::<u32>().is_ok())
}

pub(super) fn is_src_rec(head: &str) -> bool {
    let mut lines = filled_lines(head).map(words).filter(|words| !words.is_empty());
    let is_receiver = |words: Vec<&str>| {
        is_differential(&words) || ((8..=10).contains(&words.len()) && finite(words[6]).is_none())
    };
    lines.next().is_some_and(|words| is_source(&words))
        && lines.find(|words| !is_source(words)).is_some_and(is_receiver)
}

pub(super) fn read(input: &mut Input, options: &Options) -> Result<Catalogue> {
    let mut builder = Builder::new(Format::TomoAtt);
    let (mut source, mut differential) = (None, 0);
    while let Some(line) = input.line()? {
        match (&words(line.text)[..], source) {
            ([], _) => {}
            (words, _) if is_differential(words) => differential += 1,
            (words, _) if is_source(words) => {
                // Synthetic sources have dates that are none.
                let time = line.moment_of_words(&words[1..]);
                let time = if options.dates { Some(time?) } else { time.ok() };
                let event = builder.new_event(
                    words[12],
                    line.hypocentre([words[7], words[8], words[9]])?,
                    time,
                );
                source = Some((event, weight(line, words.get(13))?));
            }
            (
                &[_, _, station, lat, lon, height, phase, ref rest @ ..],
                Some((event, of_source)),
            ) if (1..=3).contains(&rest.len()) => {
                // Older files have the distance before the time and the weight.
                let rest = &rest[rest.len().saturating_sub(2)..];
                let position = line
                    .hypocentre([lat, lon, height])?
                    .map(|[lon, lat, metres]| [lon, lat, depth_of_height(metres)]);
                let reading = || {
                    // The weights multiply squared residuals.
                    let quality =
                        Quality::of_weight((of_source * weight(line, rest.get(1))?).sqrt());
                    Ok((line.number_or_void(rest[0], "travel time")?, quality))
                };
                let (time, quality) = options.if_needed(phase, reading())?;
                let sensor = builder.sensor(Codes::station(station), position);
                builder.pick([event, sensor], line.number, Some(phase), time, quality);
            }
            _ => {
                return Err(line.fault(
                    "is neither a source, of 13 or 14 values, nor a receiver below one, of 8 to 10",
                ));
            }
        }
    }
    let mut catalogue = builder.catalogue;
    catalogue.scale_weights();
    catalogue.tell(
        differential,
        Note::warning,
        "differential times of the src_rec file are not read.",
    );
    Ok(catalogue)
}

fn weight(line: Line, word: Option<&&str>) -> Result<f64> {
    match word.map_or(Ok(1.0), |word| line.number(word, "weight"))? {
        weight @ 0.0..1e30 => Ok(weight),
        weight => Err(line.fault(format!("the weight is {weight:e}, but must be from 0 to 1e30"))),
    }
}
