//! Hands a file of picks, events or stations to the reader of its format.

use std::path::Path;

use model::InputError;

use super::date_order::with_date_order;
use super::events::{EventList, EventSource};
use super::open::open;
use super::{
    Catalogue, Content, Format, Options, Result, SourceKind, StationList, fmtomo, growclust,
    hypodd, hypoinverse, lotos, nonlinloc, nordic, quakeml, s_minus_p, seisimager, sgt, simulps,
    station_cards, stationxml, table, tomoatt, tomodd, velest,
};

/// Reads picks in any known format. A table may take its hypocentres from a table of `events`.
pub fn read_picks(
    path: &Path,
    options: &Options,
    events: Option<(&Path, &Options)>,
) -> Result<Catalogue> {
    let input = &mut open(path, options, Some(Content::Picks))?;
    let format = Format::of(input, options)?;
    format.refuse_columns(options, "data.columns")?;
    let is_of_tomodd = matches!(format, Format::TomoDd | Format::TomoDdSMinusP);
    let has_weights = is_of_tomodd || matches!(format, Format::Table | Format::HypoDd);
    if options.weight_is_class.is_some() && !has_weights {
        let cause = format!("has no use, for the picks are {}", format.name());
        return Err(InputError::setting("data.weight_is_class", cause));
    } else if events.is_some() && !is_of_tomodd && !matches!(format, Format::Table | Format::Fmtomo)
    {
        return Err(InputError::setting(
            "data.events",
            format!("has no use, for the picks are {}", format.name()),
        ));
    }
    let listed = events.map(|(path, of_events)| {
        move |dates| read_events(path, &Options { dates, ..of_events.clone() })
    });
    let sources = events.map(|(path, _)| path);
    let events = listed.as_ref().map(|read| read as EventSource);
    let mut catalogue = match format {
        Format::Table => table::read_picks(input, &with_date_order(input, options, Content::Picks), events),
        Format::TomoDd | Format::TomoDdSMinusP => tomodd::read_picks(input, format, options, events),
        Format::Fmtomo => fmtomo::read(input, options, sources),
        Format::FmtomoSources => Err(input.fault("is FMTOMO's list of sources: give it as data.events, and the folder of the files that it names as data.picks")),
        Format::HypoDd => hypodd::read(input, options),
        Format::Velest => velest::read_picks(input),
        Format::QuakeMl | Format::SeisComp => quakeml::read(input, format, options),
        Format::Nordic => nordic::read(input, options),
        Format::NonLinLoc => nonlinloc::read(input, options),
        Format::Hypoinverse => hypoinverse::read(input, options),
        Format::Lotos => lotos::read(input, options),
        Format::TomoAtt => tomoatt::read(input, options),
        Format::Simulps => simulps::read(input),
        Format::Sgt => sgt::read(input, options),
        Format::SeisImager => seisimager::read(input),
        _ => Err(input.fault(format!("is {}, which holds no picks", format.name()))),
    }?;
    if is_of_tomodd || format == Format::HypoDd {
        hypodd::settle_classes(&mut catalogue, options);
    } else if matches!(format, Format::Velest | Format::Simulps) {
        let kind = SourceKind::of_file(path);
        catalogue.events.iter_mut().for_each(|event| event.kind = kind);
    }
    // tomoDD has the times of P in another file.
    if format != Format::TomoDdSMinusP {
        s_minus_p::add_p_times(&mut catalogue);
    }
    catalogue.notes.extend(input.remark.take());
    Ok(catalogue)
}

/// Reads a list of events by itself, as a catalogue without picks.
pub fn read_event_list(path: &Path, options: &Options) -> Result<Catalogue> {
    read_events(path, options)?.into_catalogue()
}

fn read_events(path: &Path, options: &Options) -> Result<EventList> {
    let input = &mut open(path, options, Some(Content::Events))?;
    let mut list = match Format::of(input, options)? {
        Format::Table => {
            table::read_events(input, &with_date_order(input, options, Content::Events))
        }
        Format::HypoDdEvents => tomodd::read_events(input, options),
        Format::GrowClustEvents => growclust::read_events(input, options),
        format => Err(input.fault(format!("is {}, not a table of events", format.name()))),
    }?;
    list.conclude(input)?;
    list.catalogue.notes.extend(input.remark.take());
    Ok(list)
}

/// Reads stations in any known format.
pub fn read_stations(path: &Path, options: &Options) -> Result<StationList> {
    let input = &mut open(path, options, Some(Content::Stations))?;
    let format = Format::of(input, options)?;
    format.refuse_columns(options, "data.station_columns")?;
    let mut list = match format {
        Format::Table => table::read_stations(input, &with_date_order(input, options, Content::Stations)),
        Format::VelestStations => velest::read_stations(input, options),
        Format::StationXml => stationxml::read(input),
        Format::HypoinverseStations | Format::SimulpsStations => station_cards::read(input, options),
        Format::SeisComp => Err(input.fault("is SeisComP XML, whose inventory is not read: convert it with `fdsnxml2inv --to-staxml`")),
        _ => Err(input.fault(format!("is {}, not a list of stations", format.name()))),
    }?;
    if format != Format::Table {
        list.drop_unknown_heights();
    }
    if let Some((entry, cause)) = list.faulty.first()
        && (list.stations.is_empty() || !options.defer_faults)
    {
        return Err(InputError::at_line(path, entry.line, cause));
    } else if list.stations.is_empty() {
        let warnings = list.notes.iter().filter(|note| note.warning);
        let causes = String::from_iter(
            warnings.map(|note| format!(". {}", note.text.trim_end_matches('.'))),
        );
        return Err(input.fault(format!("holds no station{causes}")));
    }
    list.notes.extend(input.remark.take());
    Ok(list)
}
