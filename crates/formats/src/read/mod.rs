//! Readers. Each format is told by its content, and every fault names its file and line.

mod builder;
mod catalogue;
mod date;
mod events;
mod format;
mod hypodd;
mod hypoinverse;
mod input;
mod layers;
mod line;
mod market;
mod nonlinloc;
mod nordic;
mod options;
mod outline;
mod quakeml;
mod sgt;
mod stationxml;
mod table;
#[cfg(test)]
mod tests;
mod velest;
mod xml;

use std::path::Path;

pub use catalogue::{
    Anchor, Catalogue, Event, Pick, Quality, Remark, Sensor, Station, StationList, Stream,
    plain_code,
};
pub use date::parse_date;
use events::EventList;
pub use format::Format;
use input::Input;
pub use input::open_file;
pub use layers::{LayerTable, read_layers};
pub use market::{read_matrix, read_vector};
use model::InputError;
pub use options::{CodePage, Column, Columns, DateOrder, Decimal, Options, Vertical};
pub use outline::{Content, Outline, outline};
pub use table::read_columns;

type Result<T> = std::result::Result<T, InputError>;

/// Reads picks in any known format. A table may take its hypocentres from a table of `events`.
pub fn read_picks(
    path: &Path,
    options: &Options,
    events: Option<(&Path, &Options)>,
) -> Result<Catalogue> {
    let input = &mut Input::open_as(path, options.encoding)?;
    let format = Format::of(input)?;
    format.refuse_columns(options, "data.columns")?;
    if events.is_some() && format != Format::Table {
        return Err(InputError::setting(
            "data.events",
            format!("has no use, for the picks are {}", format.name()),
        ));
    }
    let mut catalogue = match (format, events) {
        (Format::Table, None) => table::read_picks(input, options, None),
        (Format::Table, Some((path, of_events))) => table::read_picks(
            input,
            options,
            Some(&|dates| read_events(path, &Options { dates, ..of_events.clone() })),
        ),
        (Format::HypoDd, _) => hypodd::read(input, options),
        (Format::Velest, _) => velest::read_picks(input),
        (Format::QuakeMl | Format::SeisComp, _) => quakeml::read(input, format, options),
        (Format::Nordic, _) => nordic::read(input, options),
        (Format::NonLinLoc, _) => nonlinloc::read(input, options),
        (Format::Hypoinverse, _) => hypoinverse::read(input, options),
        (Format::Sgt, _) => sgt::read(input, options),
        _ => Err(input.fault(format!("is {}, which holds no picks", format.name()))),
    }?;
    catalogue.notes.extend(input.remark.take());
    Ok(catalogue)
}

fn read_events(path: &Path, options: &Options) -> Result<EventList> {
    let input = &mut Input::open_as(path, options.encoding)?;
    let mut list = match Format::of(input)? {
        Format::Table => table::read_events(input, options),
        format => Err(input.fault(format!("is {}, not a table of events", format.name()))),
    }?;
    list.conclude(input)?;
    list.catalogue.notes.extend(input.remark.take());
    Ok(list)
}

/// Reads stations in any known format.
pub fn read_stations(path: &Path, options: &Options) -> Result<StationList> {
    let input = &mut Input::open_as(path, options.encoding)?;
    let format = Format::of(input)?;
    format.refuse_columns(options, "data.station_columns")?;
    let mut list = match format {
        Format::Table => table::read_stations(input, options),
        Format::VelestStations => velest::read_stations(input, options),
        Format::StationXml => stationxml::read(input),
        _ => Err(input.fault(format!("is {}, not a list of stations", format.name()))),
    }?;
    if let Some((entry, cause)) = list.faulty.first()
        && (list.stations.is_empty() || !options.defer_faults)
    {
        return Err(InputError::at_line(path, entry.line, cause));
    } else if list.stations.is_empty() {
        return Err(input.fault("holds no station"));
    }
    list.notes.extend(input.remark.take());
    Ok(list)
}
