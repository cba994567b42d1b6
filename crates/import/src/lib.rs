//! Internal to lithoray: the stage that turns users' files into a geometry and its observed times.

mod bare_matrix;
mod cast;
mod code;
mod columns;
mod data_sets;
mod differences;
mod duplicates;
mod earlier;
mod epochs;
mod events;
mod frame;
mod hold_out;
mod join;
mod matching;
mod measure;
mod observe;
mod phases;
mod physics;
mod pick_files;
mod reference;
mod reference_fit;
mod relative;
mod round_earth;
mod run;
mod screen;
mod select;
mod settings;
mod shots;
mod stations;
mod statistics;
mod suggest;
mod survey;
mod survey_kind;
#[cfg(test)]
mod tests;
mod topography;
mod unpicked;
mod volume;
mod warnings;

pub use data_sets::DataSets;
pub use differences::{formed_differences, read_differences, with_added_rays};
pub use frame::middle;
pub use hold_out::HoldOut;
pub use physics::ApparentSpeeds;
pub use reference::{Reference, ReferenceSettings, reference};
pub use relative::{relative, with_reference_times};
pub use round_earth::{REGIONAL, is_regional, median_surface_velocity, radial_model};
pub use run::{Imported, run};
pub use screen::{screen, set_aside};
pub use settings::{
    DataKind, Date, EpochSplit, Phases, Placement, Region, Repeats, Settings, Shots,
};
pub use suggest::{Suggestion, guess_parts, suggest};
pub use survey_kind::{guess_kind, is_lone_cluster};

type Result<T> = std::result::Result<T, model::InputError>;
