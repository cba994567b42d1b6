//! Tells a file's format by its start.

use model::InputError;

use super::input::Input;
use super::text::filled_lines;
use super::{
    Format, Options, Result, fmtomo, foreign, growclust, hypodd, hypoinverse, lotos, market,
    nordic, seisimager, sgt, simulps, station_cards, tomoatt, tomodd, velest, volume,
};

impl Format {
    /// Formats that are little more than tables are told only if `options` names no columns.
    pub(super) fn of(input: &Input, options: &Options) -> Result<Self> {
        let head = input.head();
        if input.is_sheet {
            return Ok(Self::Table);
        } else if input.is_markup() {
            let roots = [
                ("quakeml", Self::QuakeMl),
                ("FDSNStationXML", Self::StationXml),
                ("<seiscomp", Self::SeisComp),
            ];
            let first = roots
                .into_iter()
                .filter_map(|(root, format)| Some((head.find(root)?, format)))
                .min_by_key(|(at, _)| *at);
            return first.map(|(_, format)| format).ok_or_else(|| {
                input.fault("is XML or HTML, but not QuakeML, StationXML or SeisComP XML")
            });
        }
        let lines = || filled_lines(head);
        let first = lines().next().unwrap_or_default();
        Ok(match () {
            () if market::is_market(head) => Self::MatrixMarket,
            () if lines().any(|line| line.starts_with("NLLOC ")) => Self::NonLinLoc,
            () if lines()
                .take_while(|line| line.trim_start().starts_with('#'))
                .any(hypodd::is_event_line) =>
            {
                Self::HypoDd
            }
            () if options.columns.is_none()
                && !tomoatt::is_src_rec(head)
                && growclust::is_event_list(head) =>
            {
                Self::GrowClustEvents
            }
            () if velest::is_event_line(first) => Self::Velest,
            () if velest::fortran_fields(first).is_some() => Self::VelestStations,
            () if lines().find(|line| !nordic::is_comment(line)).is_some_and(nordic::is_header) => {
                Self::Nordic
            }
            // Between single blanks, its numbers fall into the columns of other formats.
            () if tomodd::is_event_line(first) => match options.columns {
                None => Self::HypoDdEvents,
                Some(_) => Self::Table,
            },
            () if simulps::is_event_line(first) => Self::Simulps,
            () if hypoinverse::is_summary_line(first) => Self::Hypoinverse,
            () if fmtomo::is_sources(head) => Self::FmtomoSources,
            () if options.columns.is_none() && fmtomo::is_picks(head) => Self::Fmtomo,
            () if sgt::is_sgt(head) => Self::Sgt,
            () if velest::is_model(head) => Self::VelestModel,
            () if options.columns.is_some() => Self::Table,
            () if seisimager::is_vs(head) => Self::SeisImager,
            () if tomodd::shape(head) == Some((1, true)) => Self::TomoDd,
            () if tomodd::shape(head) == Some((1, false)) => Self::TomoDdSMinusP,
            () if tomoatt::is_src_rec(head) => Self::TomoAtt,
            () if volume::is_node_model(head) => Self::SimulpsModel,
            () if lotos::ratio_of_model(head).is_some() => Self::LotosModel,
            () => match (station_cards::Layout::of(head), foreign::of_text(head)) {
                (_, Some(cause)) => return Err(input.fault(cause)),
                (Some(layout), None) => layout.format,
                (None, None) if station_cards::has_simulps_header(head) => {
                    return Err(input.fault("begins like SIMULPS' list of stations, with an origin and a count, but its lines fit none of that program's columns"));
                }
                (None, None) if lotos::is_rays(head) => Self::Lotos,
                (None, None) => Self::Table,
            },
        })
    }

    /// Refuses what only a table could honour.
    pub(super) fn refuse_columns(self, options: &Options, key: &str) -> Result<()> {
        if self != Self::Table && options.columns.is_some() {
            return Err(InputError::setting(
                key,
                format!("applies to tables, but the file is {}", self.name()),
            ));
        }
        Ok(())
    }
}
