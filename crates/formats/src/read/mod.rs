//! Readers. Each format is told by its content, and every fault names its file and line.

mod builder;
mod catalogue;
mod date;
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
    Catalogue, Event, Pick, Quality, Remark, Sensor, Station, StationList, Stream, plain_code,
};
pub use date::parse_date;
use input::Input;
pub use input::open_file;
pub use layers::{LayerTable, read_layers};
pub use market::{read_matrix, read_vector};
use model::InputError;
pub use options::{CodePage, Column, Columns, DateOrder, Decimal, Options, Vertical};
pub use outline::{Content, Outline, outline};
pub use table::read_columns;

type Result<T> = std::result::Result<T, InputError>;

/// A format that is read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Rows and columns of any kind, hypoDD's and FDSN's lists of stations among them.
    Table,
    /// A phase file of hypoDD.
    HypoDd,
    /// VELEST's picks.
    Velest,
    /// VELEST's stations.
    VelestStations,
    /// VELEST's layers.
    VelestModel,
    /// QuakeML.
    QuakeMl,
    /// FDSN StationXML.
    StationXml,
    /// SEISAN's Nordic format.
    Nordic,
    /// NonLinLoc's located events.
    NonLinLoc,
    /// A Hypoinverse archive.
    Hypoinverse,
    /// pyGIMLi's travel times.
    Sgt,
    /// Matrix Market.
    MatrixMarket,
}

impl Format {
    /// What such a file is called.
    pub fn name(self) -> &'static str {
        match self {
            Self::Table => "a table",
            Self::HypoDd => "a hypoDD phase file",
            Self::Velest => "a VELEST file of picks",
            Self::VelestStations => "a VELEST list of stations",
            Self::VelestModel => "a VELEST model",
            Self::QuakeMl => "QuakeML",
            Self::StationXml => "StationXML",
            Self::Nordic => "a Nordic file",
            Self::NonLinLoc => "a NonLinLoc .hyp file",
            Self::Hypoinverse => "a Hypoinverse archive",
            Self::Sgt => "a pyGIMLi .sgt file",
            Self::MatrixMarket => "a Matrix Market file",
        }
    }

    fn of(input: &Input) -> Result<Self> {
        let head = input.head();
        if input.is_markup() {
            let roots = [("quakeml", Self::QuakeMl), ("FDSNStationXML", Self::StationXml)];
            let first = roots
                .into_iter()
                .filter_map(|(root, format)| Some((head.find(root)?, format)))
                .min_by_key(|(at, _)| *at);
            return first
                .map(|(_, format)| format)
                .ok_or_else(|| input.fault("is XML or HTML, but neither QuakeML nor StationXML"));
        }
        let lines = || head.lines().filter(|line| !line.trim().is_empty()).take(50);
        let first = lines().next().unwrap_or_default();
        Ok(match () {
            () if market::is_market(head) => Self::MatrixMarket,
            () if lines().any(|line| line.starts_with("NLLOC ")) => Self::NonLinLoc,
            () if lines().any(nonlinloc::is_observation) => {
                return Err(input.fault("holds NonLinLoc's observations, which have no hypocentres: give its .hyp output"));
            }
            () if lines()
                .take_while(|line| line.trim_start().starts_with('#'))
                .any(hypodd::is_event_line) =>
            {
                Self::HypoDd
            }
            () if velest::is_event_line(first) => Self::Velest,
            () if velest::fortran_fields(first).is_some() => Self::VelestStations,
            () if nordic::is_header(first) => Self::Nordic,
            () if hypoinverse::is_summary_line(first) => Self::Hypoinverse,
            () if sgt::is_sgt(head) => Self::Sgt,
            () if velest::is_model(head) => Self::VelestModel,
            () => Self::Table,
        })
    }

    /// Refuses what only a table could honour.
    fn refuse_columns(self, options: &Options, key: &str) -> Result<()> {
        if self != Self::Table && options.columns.is_some() {
            return Err(InputError::setting(
                key,
                format!("applies to tables, but the file is {}", self.name()),
            ));
        }
        Ok(())
    }
}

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
        (Format::HypoDd, _) => hypodd::read(input),
        (Format::Velest, _) => velest::read_picks(input),
        (Format::QuakeMl, _) => quakeml::read(input),
        (Format::Nordic, _) => nordic::read(input),
        (Format::NonLinLoc, _) => nonlinloc::read(input, options),
        (Format::Hypoinverse, _) => hypoinverse::read(input),
        (Format::Sgt, _) => sgt::read(input, options),
        _ => Err(input.fault(format!("is {}, which holds no picks", format.name()))),
    }?;
    catalogue.notes.extend(input.remark.take());
    Ok(catalogue)
}

fn read_events(path: &Path, options: &Options) -> Result<Catalogue> {
    let input = &mut Input::open_as(path, options.encoding)?;
    let mut list = match Format::of(input)? {
        Format::Table => table::read_events(input, options),
        format => Err(input.fault(format!("is {}, not a table of events", format.name()))),
    }?;
    if list.events.is_empty() {
        return Err(input.fault("holds no event"));
    }
    list.notes.extend(input.remark.take());
    Ok(list)
}

/// Reads stations in any known format.
pub fn read_stations(path: &Path, options: &Options) -> Result<StationList> {
    let input = &mut Input::open_as(path, options.encoding)?;
    let format = Format::of(input)?;
    format.refuse_columns(options, "data.station_columns")?;
    let mut list = match format {
        Format::Table => table::read_stations(input, options),
        Format::VelestStations => velest::read_stations(input),
        Format::StationXml => stationxml::read(input),
        _ => Err(input.fault(format!("is {}, not a list of stations", format.name()))),
    }?;
    if list.stations.is_empty() {
        return Err(input.fault("holds no station"));
    }
    list.notes.extend(input.remark.take());
    Ok(list)
}
