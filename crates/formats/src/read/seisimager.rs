//! SeisImager's first breaks (.vs): shots and geophones along a line, in metres and milliseconds.

use model::{LengthUnit, Note};

use super::builder::Builder;
use super::catalogue::Codes;
use super::input::Input;
use super::text::{filled_lines, leading_numbers};
use super::{Catalogue, Format, Quality, Result};

/// A version, then the count of shots and the spacing, then the first shot.
pub(super) fn is_vs(head: &str) -> bool {
    let lines = Vec::from_iter(filled_lines(head).take(3).map(leading_numbers));
    matches!(&lines[..], [version, sizes, shot] if matches!(version[..], [1996.0, _, _]) && sizes.len() == 3 && shot.len() == 3)
}

pub(super) fn read(input: &mut Input) -> Result<Catalogue> {
    let mut builder = Builder::new(Format::SeisImager);
    let (mut above, mut shots, mut left, mut unread) = (2, 0.0, 0.0, 0);
    while let Some(line) = input.line()? {
        let values = line.words().into_iter().map(|word| line.number(word, "value"));
        match values.collect::<Result<Vec<_>>>()?[..] {
            [] => {}
            [_, count, _] if above > 0 => (above, shots) = (above - 1, count),
            [x, milliseconds, flag] if left > 0.0 => {
                let quality = if flag == 0.0 { Quality::Rejected } else { Quality::BEST };
                let sensor = builder.sensor(Codes::station(&x.to_string()), Some([x, 0.0, 0.0]));
                let shot = builder.catalogue.events.len() as u32 - 1;
                builder.pick([shot, sensor], line.number, None, milliseconds / 1e3, quality);
                left -= 1.0;
            }
            [x, count, other] if shots > 0.0 && count >= 0.0 && count.fract() == 0.0 => {
                builder.new_event("", Some([x, 0.0, 0.0]), None);
                (shots, left) = (shots - 1.0, count);
                unread += usize::from(other != 0.0);
            }
            _ if left > 0.0 || shots > 0.0 => {
                return Err(line.fault("should be a shot's position, count and 0, or a geophone's position, time and flag: are the counts above right?"));
            }
            [_, _, _] => {
                return Err(line.fault("there are more shots or picks than their counts say"));
            }
            ref values => unread += usize::from(values.iter().any(|value| *value != 0.0)),
        }
    }
    if left > 0.0 || shots > 0.0 {
        return Err(
            input.fault(format!("is cut short: it lacks {left} picks and {shots} more shots"))
        );
    }
    let mut catalogue = builder.catalogue;
    (catalogue.geographic, catalogue.shots, catalogue.units.length) =
        (false, true, LengthUnit::Metre);
    catalogue.notes.push(Note::info("The .vs file was read in metres and milliseconds, with all shots and geophones at height 0."));
    catalogue.tell(
        unread,
        Note::warning,
        "lines of the .vs file hold further values, perhaps heights or depths, which are not read.",
    );
    Ok(catalogue)
}
