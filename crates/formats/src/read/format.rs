//! The formats, and how each is told by the start of a file.

use model::InputError;

use super::input::Input;
use super::line::filled_lines;
use super::{
    Options, Result, foreign, hypodd, hypoinverse, lotos, market, nordic, seisimager, sgt, simulps,
    station_cards, tomoatt, tomodd, velest,
};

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
    /// SeisComP's XML.
    SeisComp,
    /// tomoDD's absolute times.
    TomoDd,
    /// The event file of hypoDD and tomoDD.
    HypoDdEvents,
    /// LOTOS' rays.dat.
    Lotos,
    /// LOTOS' ref_start.dat.
    LotosModel,
    /// TomoATT's src_rec.
    TomoAtt,
    /// SIMULPS' travel times.
    Simulps,
    /// SIMULPS' stations.
    SimulpsStations,
    /// The stations of Hypoinverse or HYPO71.
    HypoinverseStations,
    /// SeisImager's first breaks.
    SeisImager,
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
            Self::SeisComp => "SeisComP XML",
            Self::TomoDd => "a tomoDD file of absolute times",
            Self::HypoDdEvents => "a hypoDD event file",
            Self::Lotos => "a LOTOS file of rays",
            Self::LotosModel => "a LOTOS 1-D model",
            Self::TomoAtt => "a TomoATT src_rec file",
            Self::Simulps => "a SIMULPS file of picks",
            Self::SimulpsStations => "a SIMULPS list of stations",
            Self::HypoinverseStations => "a Hypoinverse list of stations",
            Self::SeisImager => "a SeisImager .vs file",
        }
    }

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
            () if velest::is_event_line(first) => Self::Velest,
            () if velest::fortran_fields(first).is_some() => Self::VelestStations,
            () if lines().find(|line| !nordic::is_comment(line)).is_some_and(nordic::is_header) => {
                Self::Nordic
            }
            () if simulps::is_event_line(first) => Self::Simulps,
            () if hypoinverse::is_summary_line(first) => Self::Hypoinverse,
            () if sgt::is_sgt(head) => Self::Sgt,
            () if velest::is_model(head) => Self::VelestModel,
            () if options.columns.is_some() => Self::Table,
            () if seisimager::is_vs(head) => Self::SeisImager,
            () if tomodd::header_width(head) == Some(1) => Self::TomoDd,
            () if tomodd::is_event_line(first) => Self::HypoDdEvents,
            () if tomoatt::is_src_rec(head) => Self::TomoAtt,
            () if lotos::ratio_of_model(head).is_some() => Self::LotosModel,
            () => match (station_cards::Layout::of(head), foreign::of_text(head)) {
                (_, Some(cause)) => return Err(input.fault(cause)),
                (Some(layout), None) => layout.format,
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
