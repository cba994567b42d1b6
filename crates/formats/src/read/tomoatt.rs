//! TomoATT's src_rec files.

use model::sphere::{self, GreatCircle, RADIUS};
use model::{LatLon, Note};

use super::builder::Builder;
use super::catalogue::{Codes, depth_of_height};
use super::input::Input;
use super::line::Line;
use super::missing::{Spread, is_void};
use super::text::{before_comment, filled_lines, finite};
use super::{Catalogue, Format, Options, Quality, Result, Sensor};

/// The layout of the receivers is judged by so many lines.
const SEARCHED_LINES: usize = 400;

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

/// The words of a receiver's line, after its two indices.
struct Receiver<'a> {
    codes: Codes<'a>,
    /// Latitude, longitude and height.
    place: [&'a str; 3],
    phase: &'a str,
    /// The time, perhaps with the distance before it and a weight after it.
    numbers: &'a [&'a str],
}

impl<'a> Receiver<'a> {
    /// Some writers have the network before the station.
    fn of(words: &'a [&'a str]) -> Option<Self> {
        let at = (6..words.len().min(8))
            .rfind(|at| words[*at].starts_with(char::is_alphabetic) && !is_void(words[*at]))?;
        let network = if at == 7 { words[2] } else { "" };
        let codes = Codes { network, ..Codes::station(words[at - 4]) };
        let (place, numbers) = ([3, 2, 1].map(|back| words[at - back]), &words[at + 1..]);
        (1..=3).contains(&numbers.len()).then_some(Self { codes, place, phase: words[at], numbers })
    }
}

pub(super) fn is_src_rec(head: &str) -> bool {
    let mut lines = filled_lines(head).map(words).filter(|words| !words.is_empty());
    let is_receiver = |words: Vec<&str>| is_differential(&words) || Receiver::of(&words).is_some();
    lines.next().is_some_and(|words| is_source(&words))
        && lines.find(|words| !is_source(words)).is_some_and(is_receiver)
}

/// Whether two numbers after the phase are the distance and the time, and not the time and a weight.
/// In most lines the first is then the distance between the two ends, in km or in degrees.
fn has_distances(head: &str) -> bool {
    let direction = |lat: &str, lon: &str| {
        Some(sphere::direction(LatLon { lat: finite(lat)?, lon: finite(lon)? }))
    };
    let (mut source, mut votes) = (None, 0);
    for words in head.lines().take(SEARCHED_LINES).map(words) {
        if is_source(&words) {
            source = direction(words[7], words[8]).zip(finite(words[9]));
        } else if let Some(Receiver { place: [lat, lon, _], numbers: &[text, _], .. }) =
            Receiver::of(&words)
            && let (Some((from, depth)), Some(to), Some(first)) =
                (source, direction(lat, lon), finite(text))
        {
            let angle = GreatCircle::new(from, to).angle;
            let decimals = text.split_once('.').map_or(0, |(_, digits)| digits.len());
            let is_it = |distance: f64| {
                (first - distance).abs()
                    <= 0.02 * distance + 0.1f64.powi(decimals.clamp(1, 3) as i32)
            };
            let distances = [RADIUS * angle, (RADIUS * angle).hypot(depth), angle.to_degrees()];
            votes += if distances.into_iter().any(is_it) { 1 } else { -1 };
        }
    }
    votes > 0
}

pub(super) fn read(input: &mut Input, options: &Options) -> Result<Catalogue> {
    let (mut builder, has_distances) = (Builder::new(Format::TomoAtt), has_distances(input.head()));
    let (mut source, mut differential) = (None, 0);
    while let Some(line) = input.line()? {
        let words = words(line.text);
        match (&words[..], Receiver::of(&words).zip(source)) {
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
                _,
                Some((
                    Receiver { codes, place: [lat, lon, height], phase, numbers },
                    (event, of_source),
                )),
            ) => {
                let rest = &numbers[usize::from(numbers.len() + usize::from(has_distances) > 2)..];
                let metres =
                    if is_void(height) { None } else { Some(line.number(height, "elevation")?) };
                let position = line.hypocentre([lat, lon, "0"])?.zip(metres);
                let position =
                    position.map(|([lon, lat, _], metres)| [lon, lat, depth_of_height(metres)]);
                let reading = || {
                    // The weights multiply squared residuals.
                    let quality =
                        Quality::of_weight((of_source * weight(line, rest.get(1))?).sqrt());
                    Ok((line.number_or_void(rest[0], "travel time")?, quality))
                };
                let (time, quality) = options.if_needed(phase, reading())?;
                let sensor = builder.sensor(codes, position);
                builder.pick([event, sensor], line.number, Some(phase), time, quality);
            }
            _ => {
                return Err(line.fault(
                    "is neither a source, of 13 or 14 values, nor a receiver below one, of 8 to 11",
                ));
            }
        }
    }
    let mut catalogue = builder.catalogue;
    let height = |sensor: &Sensor| sensor.position.map_or(0.0, |at| -1e3 * at[2]);
    let spread = Spread::of(catalogue.sensors.iter().map(height));
    for sensor in catalogue.sensors.iter_mut().filter(|sensor| spread.is_no_height(height(sensor)))
    {
        sensor.position = None;
    }
    let text = "The number before each time of the src_rec file is the distance, and is not used.";
    catalogue.notes.extend(has_distances.then(|| Note::info(text)));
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
