//! The formats, and the parts that their files can play.

/// A format that is read.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Format {
    /// Rows and columns of any kind, hypoDD's and FDSN's lists of stations among them.
    #[default]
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
    /// tomoDD's absolute times of S-P.
    TomoDdSMinusP,
    /// One of FMTOMO's files of picks.
    Fmtomo,
    /// FMTOMO's list of sources.
    FmtomoSources,
    /// The event file of hypoDD and tomoDD.
    HypoDdEvents,
    /// GrowClust's list of events.
    GrowClustEvents,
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
    /// The 3-D model of SIMULPS or tomoDD.
    SimulpsModel,
    /// A model in netCDF.
    NetCdf,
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
            Self::TomoDdSMinusP => "a tomoDD file of S-P times",
            Self::Fmtomo => "an FMTOMO file of picks",
            Self::FmtomoSources => "an FMTOMO list of sources",
            Self::HypoDdEvents => "a hypoDD event file",
            Self::GrowClustEvents => "a GrowClust list of events",
            Self::Lotos => "a LOTOS file of rays",
            Self::LotosModel => "a LOTOS 1-D model",
            Self::TomoAtt => "a TomoATT src_rec file",
            Self::Simulps => "a SIMULPS file of picks",
            Self::SimulpsStations => "a SIMULPS list of stations",
            Self::HypoinverseStations => "a Hypoinverse list of stations",
            Self::SeisImager => "a SeisImager .vs file",
            Self::SimulpsModel => "a 3-D model of SIMULPS or tomoDD",
            Self::NetCdf => "a netCDF model",
        }
    }
}

/// The part that a file can play in an experiment.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Content {
    /// Travel times.
    Picks,
    /// Hypocentres.
    Events,
    /// Stations.
    Stations,
    /// A starting model, in layers or in 3-D.
    Layers,
    /// A matrix.
    Matrix,
    /// A right-hand side.
    Vector,
}
