//! LOTOS' rays.dat. Its stat_ft.dat is a table without a header, and its ref_start.dat one of layers.

use model::Note;

use super::builder::Builder;
use super::catalogue::Codes;
use super::input::Input;
use super::text::{filled_lines, leading_numbers, quote};
use super::{Catalogue, Format, Options, Quality, Result};

/// Longitude, latitude, depth and a count; then that many rows of phase, station and time.
pub(super) fn is_rays(head: &str) -> bool {
    let mut lines = filled_lines(head)
        .map(leading_numbers)
        .skip_while(|line| matches!(line[..], [_, _, _, 0.0]));
    let is_whole = |number: f64| number >= 1.0 && number.fract() == 0.0;
    matches!(lines.next().as_deref(), Some(&[_, _, _, count]) if is_whole(count))
        && matches!(lines.next().as_deref(), Some(&[phase, station, _]) if is_whole(phase) && is_whole(station))
}

/// Vp/Vs, which may be 0; then rows of depth, Vp and perhaps Vs.
pub(super) fn ratio_of_model(head: &str) -> Option<f64> {
    let mut lines = filled_lines(head);
    let first = lines.next()?.to_lowercase();
    let [ratio] = leading_numbers(&first)[..] else { return None };
    // The title of a table may begin with a number too.
    if first.split_whitespace().count() > 1 && !(first.contains("ratio") || first.contains("vs")) {
        return None;
    }
    let rows = Vec::from_iter(lines.map(leading_numbers));
    let is_model = (ratio == 0.0 || ((1.2..3.0).contains(&ratio) && ratio.fract() != 0.0))
        && !rows.is_empty()
        && rows.iter().all(|row| (2..=3).contains(&row.len()));
    is_model.then_some(ratio)
}

pub(super) fn read(input: &mut Input, options: &Options) -> Result<Catalogue> {
    let (mut builder, mut left) = (Builder::new(Format::Lotos), 0_u32);
    while let Some(line) = input.line()? {
        let whole = |text: &str, what: &str| {
            text.parse::<u32>().map_err(|_| {
                line.fault(format!("the {what} is {}, which is not a whole number", quote(text)))
            })
        };
        match (&line.words()[..], left) {
            ([], _) => {}
            (&[lon, lat, depth, count, ..], 0) => {
                builder.new_event("", line.hypocentre([lat, lon, depth])?, None);
                left = whole(count, "count of picks")?;
            }
            (&[phase, station, time], 1..) => {
                let phase = match whole(phase, "phase")? {
                    1 => "P",
                    2 => "S",
                    _ => "other",
                };
                let reading = line.number_or_void(time, "travel time").map(|time| (time, Quality::BEST));
                let station = whole(station, "station's number")?.to_string();
                builder.arrival(Codes::station(&station), line.number, phase, options.if_needed(phase, reading)?);
                left -= 1;
            }
            (_, 0) => return Err(line.fault("an event should begin here, with longitude, latitude, depth and a count: is the count above right?")),
            _ => return Err(line.fault(format!("should be a phase, a station's number and a time, for the event above lacks {left} of its picks"))),
        }
    }
    if left > 0 {
        return Err(input.fault(format!("is cut short: its last event lacks {left} of its picks")));
    }
    let mut catalogue = builder.catalogue;
    catalogue.tell(
        catalogue.other_phases.values().sum(),
        Note::info,
        "readings have another code than LOTOS' 1 for P and 2 for S.",
    );
    Ok(catalogue)
}
