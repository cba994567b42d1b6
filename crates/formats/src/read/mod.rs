//! Readers. Each format is told by its content, and every fault names its file and line.

mod angle;
mod builder;
mod catalogue;
mod columns;
mod date;
mod date_order;
mod decode;
mod detect;
mod differences;
mod dispatch;
mod events;
mod file;
mod fmtomo;
mod foreign;
mod format;
mod growclust;
mod hypodd;
mod hypoinverse;
mod input;
mod joined;
mod layers;
mod line;
mod lotos;
mod market;
mod missing;
mod model_file;
mod nonlinloc;
mod nordic;
mod open;
mod options;
mod outline;
mod phase;
mod pyrefra;
mod quakeml;
mod s_minus_p;
mod seisimager;
mod sgt;
mod simulps;
mod source;
mod stack;
mod station_cards;
mod stationxml;
mod table;
mod taup;
mod text;
mod tomoatt;
mod tomodd;
mod velest;
mod volume;
mod workbook;
mod xml;

pub use angle::Coordinate;
pub use catalogue::{
    Anchor, Catalogue, Difference, Event, Pick, PickSet, Quality, Reading, Sensor, Station,
    StationList, Stream, is_large_loss, plain_code,
};
pub use columns::{ColumnReader, read_rows};
pub use date::parse_date;
pub use decode::read_json;
pub use differences::{holds_differences, read_differences};
pub use dispatch::{read_event_list, read_picks, read_stations};
pub use file::open_file;
pub use format::{Content, Format};
pub use joined::Joined;
pub use layers::{LayerTable, read_layers};
pub use market::{read_matrix, read_vector};
pub use model_file::{ModelFile, read_model};
pub use open::contents_of_sheets;
pub use options::{CodePage, Column, Columns, DateOrder, Decimal, Options, Vertical};
pub use outline::{Outline, outline_of};
pub use pyrefra::contents_of_geo;
pub use quakeml::short_name as event_name;
pub use source::SourceKind;
pub use table::{Field, Row};
pub use taup::is_taup_model;
pub use volume::{Placing, Volume};

/// The outcome of reading a user's file.
type Result<T> = std::result::Result<T, model::InputError>;
