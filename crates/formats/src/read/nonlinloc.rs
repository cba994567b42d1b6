//! NonLinLoc's located events (.hyp).

use jiff::Timestamp;
use model::{LatLon, Note, Point};

use super::builder::Builder;
use super::catalogue::Codes;
use super::date::{digit_pairs, seconds_between};
use super::input::Input;
use super::line::Line;
use super::text::finite;
use super::{Anchor, Catalogue, Format, Options, Quality, Result};

/// NonLinLoc takes an error from this size on as a weight of 0.
const VOID_ERROR: f64 = 9998.0;

/// The block of one event, as far as it has been read.
#[derive(Default)]
struct Block {
    located: bool,
    name: String,
    origin: Option<Timestamp>,
    projected: Option<Point>,
    geographic: Option<[f64; 3]>,
    transform: String,
    /// Its index, once its picks have begun.
    event: Option<u32>,
}

/// Whether a line is a pick of an .obs file, which holds no hypocentres.
pub(super) fn is_observation(text: &str) -> bool {
    matches!(text.split_whitespace().nth(9), Some("GAU" | "QUAL" | "BOX"))
}

pub(super) fn read(input: &mut Input, options: &Options) -> Result<Catalogue> {
    let mut builder = Builder::new(Format::NonLinLoc);
    let (mut open, mut in_picks, mut frame) = (None::<Block>, false, None);
    while let Some(line) = input.line()? {
        let words = line.words();
        let Some(&keyword) = words.first().filter(|word| !word.starts_with('#')) else { continue };
        if keyword == "NLLOC" {
            (open, in_picks) = (
                Some(Block { located: line.text.contains("\"LOCATED\""), ..Block::default() }),
                false,
            );
        }
        let Some(block) = &mut open else { continue };
        let after = |key: &str| {
            let value = words.iter().position(|word| *word == key).and_then(|at| words.get(at + 1));
            line.number(value.unwrap_or(&""), &format!("value of {key}"))
        };
        match keyword {
            "END_PHASE" => in_picks = false,
            "END_NLLOC" => open = None,
            _ if in_picks => read_pick(line, block, options, &mut builder)?,
            "PUBLIC_ID" => {
                block.name = words.get(1).filter(|name| **name != "None").unwrap_or(&"").to_string()
            }
            "TRANSFORM" => block.transform = words[1..].join(" "),
            "HYPOCENTER" if block.located => {
                block.projected = Some([after("x")?, after("y")?, after("z")?])
            }
            "GEOGRAPHIC" if block.located => {
                block.origin = Some(line.moment_of_words(words.get(2..).unwrap_or_default())?);
                block.geographic = Some([after("Lat")?, after("Long")?, after("Depth")?]);
            }
            "PHASE" => {
                // Without a list of stations, only the file's own frame holds both ends of a ray.
                let geographic = block.transform.starts_with("GLOBAL")
                    || (options.station_list && !block.transform.starts_with("NONE"));
                let this_frame = if geographic { "" } else { block.transform.as_str() };
                if block.located {
                    builder.catalogue.geographic = geographic;
                    if frame.get_or_insert_with(|| this_frame.to_string()) != this_frame {
                        return Err(line.fault(
                            "this event has another TRANSFORM than the first: give data.stations",
                        ));
                    }
                }
                let position = match block.geographic {
                    Some([lat, lon, depth]) if geographic => Some(line.on_globe(lat, lon, depth)?),
                    _ => block.projected.filter(|_| !geographic),
                };
                block.event = Some(builder.new_event(&block.name, position, block.origin));
                in_picks = true;
            }
            _ => {}
        }
    }
    if open.is_some() {
        return Err(input.fault("is cut short: its last event has no END_NLLOC"));
    }
    let mut catalogue = builder.catalogue;
    if !catalogue.geographic && !options.station_list {
        catalogue.anchor = frame.as_deref().and_then(anchor);
        let turned = match catalogue.anchor {
            Some(Anchor { rotation, .. }) if rotation != 0.0 => {
                format!(", in which north is turned by {rotation}° unless grid.origin is set")
            }
            _ => String::new(),
        };
        catalogue.notes.push(Note::info(format!(
            "Events and stations stand in NonLinLoc's own x and y{turned}. With data.stations they would stand on the globe."
        )));
    }
    Ok(catalogue)
}

fn anchor(transform: &str) -> Option<Anchor> {
    let after = |key| finite(transform.split(' ').skip_while(|word| *word != key).nth(1)?);
    let origin = LatLon { lat: after("LatOrig")?, lon: after("LongOrig")? };
    // With a false easting, x does not count from the origin.
    let is_plain = origin.lat.abs() <= 90.0
        && ["FalseEasting", "UseFalseEasting"]
            .iter()
            .all(|key| after(key).is_none_or(|value| value == 0.0));
    is_plain.then_some(Anchor { origin, rotation: after("RotCW").unwrap_or(0.0) })
}

fn read_pick(line: Line, block: &Block, options: &Options, builder: &mut Builder) -> Result<()> {
    // Newer files add a column before the `>`, and another at the end.
    let (observed, computed) = line.text.split_once(" > ").unwrap_or((line.text, ""));
    let [observed, computed] =
        [observed, computed].map(|half| half.split_whitespace().collect::<Vec<_>>());
    if observed.len() < 14 {
        return Err(line.fault("a pick needs 14 fields"));
    }
    let [station, instrument, channel, phase] = [0, 1, 2, 4].map(|field| observed[field]);
    let [date, clock, seconds, error_kind, error] = [6, 7, 8, 9, 10].map(|field| observed[field]);
    let reading = || {
        let (date, clock) = (line.number(date, "date")?, line.number(clock, "hour and minute")?);
        let ([year, month, day], [_, hour, minute]) = (digit_pairs(date), digit_pairs(clock));
        let arrival =
            line.moment([year, month, day, hour, minute, line.number(seconds, "second")?])?;
        let time = block.origin.map_or(f64::NAN, |origin| seconds_between(origin, arrival));
        let weight =
            observed.get(14).map_or(Ok(1.0), |weight| line.number(weight, "prior weight"))?;
        let final_weight = computed.get(2).and_then(|weight| finite(weight));
        let quality = match line.number(error, "error")? {
            // The mark of a clock that has no absolute time.
            _ if instrument.starts_with('*') => Quality::Rejected,
            error if error >= VOID_ERROR || weight < 1e-5 || final_weight == Some(0.0) => {
                Quality::Weight(0.0)
            }
            class if error_kind == "QUAL" => Quality::of_class(class.max(0.0)),
            sigma if sigma > 0.0 => Quality::Sigma(sigma / weight),
            _ => Quality::Weight(weight),
        };
        Ok((time, quality))
    };
    let (time, quality) = options.if_needed(phase, reading())?;
    let mut position = None;
    if let (false, [_, _, _, x, y, z, ..]) = (options.station_list, &computed[..]) {
        let point = [
            line.number(x, "station's x")?,
            line.number(y, "station's y")?,
            line.number(z, "station's z")?,
        ];
        // A station that NonLinLoc did not know stands at -1e20.
        position = point.iter().all(|coordinate| coordinate.abs() < 1e9).then_some(point);
    }
    let codes =
        Codes { channel: if channel.len() == 3 { channel } else { "" }, ..Codes::station(station) };
    let ends = [block.event.unwrap_or_default(), builder.sensor(codes, position)];
    builder.pick(ends, line.number, Some(phase), time, quality);
    Ok(())
}
