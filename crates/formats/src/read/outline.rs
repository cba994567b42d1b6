//! What a file may hold, as far as its first lines tell.

use std::path::Path;

use model::{LengthUnit, TimeUnit, Units};

use super::input::Input;
use super::open::open;
use super::table::names::{Unit, survey};
use super::table::{self, TableReader};
use super::{Content, Format, Options, Result, contents_of_geo, read_layers};

/// What the start of a file says about it.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Outline {
    /// Its format.
    pub format: Format,
    /// What it may hold, the likeliest first.
    pub contents: Vec<Content>,
    /// The number of columns of a table that has no header.
    pub bare_columns: Option<usize>,
    /// The unit that a table's header names for x.
    pub length: Option<LengthUnit>,
    /// The unit that it names for the travel time.
    pub time: Option<TimeUnit>,
}

/// Tells a file's format and its likely content without reading all of it; for a workbook,
/// of the sheet that holds what is `wanted`.
pub fn outline_of(path: &Path, wanted: Option<Content>) -> Result<Outline> {
    let is_netcdf = super::volume::is_netcdf(path);
    if is_netcdf || super::taup::is_taup_model(path) {
        let (format, contents) =
            (if is_netcdf { Format::NetCdf } else { Format::Table }, vec![Content::Layers]);
        return Ok(Outline { format, contents, ..Outline::default() });
    }
    let input = open(path, &Options::default(), wanted)?;
    let format = Format::of(&input, &Options::default())?;
    let contents = match format {
        Format::Table => return of_table(&input),
        Format::VelestStations
        | Format::StationXml
        | Format::HypoinverseStations
        | Format::SimulpsStations => vec![Content::Stations],
        Format::VelestModel | Format::LotosModel | Format::SimulpsModel => vec![Content::Layers],
        Format::HypoDdEvents | Format::FmtomoSources | Format::GrowClustEvents => {
            vec![Content::Events]
        }
        Format::SeisComp
            if input.head().contains("<Inventory")
                && !input.head().contains("<EventParameters") =>
        {
            vec![Content::Stations]
        }
        Format::MatrixMarket => vec![Content::Matrix, Content::Vector],
        _ => vec![Content::Picks],
    };
    Ok(Outline { format, contents, ..Outline::default() })
}

fn of_table(input: &Input) -> Result<Outline> {
    use Content::{Events, Layers, Picks, Stations, Vector};
    let table = TableReader::new(input, &survey, &Options::default(), None)?;
    if let contents @ [_, ..] = contents_of_geo(&input.path)
        && table.is_bare()
    {
        let length = Some(LengthUnit::Metre);
        return Ok(Outline { contents: contents.into(), length, ..Outline::default() });
    }
    let contents = match table::contents(input, &Options::default())?.0 {
        told if !told.is_empty() => told,
        _ if table.width() == 1 => vec![Vector, Picks],
        _ if read_layers(&input.path, Units::default()).is_ok() => {
            vec![Layers, Stations, Events, Picks]
        }
        _ => vec![Picks, Stations, Events, Layers],
    };
    let unit = |names: &[&str]| names.iter().find_map(|name| table.unit(name));
    let length = unit(&["source_x", "receiver_x", "source_position", "x"]).map(|named| {
        let known = LengthUnit::ALL.into_iter().find(|unit| Unit::of_length(*unit) == named);
        known.unwrap_or(LengthUnit::Metre)
    });
    let time = unit(&["travel_time", "p_time", "s_time", "time"])
        .and_then(|named| TimeUnit::ALL.into_iter().find(|unit| Unit::of_time(*unit) == named));
    let is_bare = table.is_bare() && !table::has_period_columns(&table, input.head());
    let bare_columns = is_bare.then(|| table.width());
    Ok(Outline { format: Format::Table, contents, bare_columns, length, time })
}
