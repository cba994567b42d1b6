//! Tells from the start of a file whether an earlier reader may have given other picks or stations.

use std::path::Path;

use model::TimeUnit;

use super::input::Input;
use super::line::filled_lines;
use super::{Content, Format, Options, Result, hypodd, sgt, table, velest};

/// The revision of the reader of this file, for the key of what is made from it. It is 1 where the
/// result is that of the first release, and for a file that the first release refused at its start.
#[doc(hidden)]
pub fn revision(path: &Path, options: &Options, content: Content) -> u32 {
    1 + u32::from(is_revised(path, options, content).unwrap_or(false))
}

/// Whether a file of picks may hold residuals, surface waves or epochs.
#[doc(hidden)]
pub fn is_labelled(path: &Path, options: &Options) -> bool {
    let of_table = || {
        let input = super::open::open(path, options, Some(Content::Picks))?;
        Ok::<_, model::InputError>(
            Format::of(&input, options)? == Format::Table && table::is_labelled(&input, options)?,
        )
    };
    of_table().unwrap_or(false)
}

fn is_revised(path: &Path, options: &Options, content: Content) -> Result<bool> {
    let mut input = Input::open_as(path, options.encoding)?;
    let head = input.head();
    Ok(match Format::of(&input, options)? {
        Format::Velest | Format::StationXml => false,
        Format::Table => table::is_revised(&input, options, content)?,
        Format::HypoDd => head.lines().filter(|line| hypodd::is_event_line(line)).any(|line| {
            line.trim_start_matches(['#', ' ', '\t']).find(char::is_whitespace) < Some(3)
        }),
        Format::VelestStations => {
            let fields =
                filled_lines(head).next().and_then(velest::fortran_fields).unwrap_or_default();
            head.lines()
                .filter(|line| line.contains('.') && !line.contains('('))
                .any(|line| velest::overflows(line, &fields))
        }
        Format::Sgt => {
            let names_e = |line: &str| {
                line.starts_with('#')
                    && line.split([' ', '\t', '#', '/']).any(|word| word.eq_ignore_ascii_case("e"))
            };
            head.lines().any(names_e)
                || sgt::read_points(&mut input, options)?.1.text.contains(sgt::FLAT)
                || (options.units.time != TimeUnit::Second
                    && sgt::read(&mut Input::open(path)?, options)?.units.time != TimeUnit::Second)
        }
        // What was misread in the others can stand anywhere in the file.
        _ => true,
    })
}
