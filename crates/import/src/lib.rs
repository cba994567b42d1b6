//! The stage that turns users' files into a geometry and its observed times.

mod bare_matrix;
mod cast;
mod code;
mod data_sets;
mod datum;
mod differences;
mod doubts;
mod earlier;
mod events;
mod frame;
mod join;
mod labels;
mod matching;
mod observe;
mod phases;
mod pick_files;
mod reference;
mod reference_fit;
mod relative;
mod round_earth;
mod run;
mod screen;
mod select;
mod settings;
mod stations;
mod statistics;
mod suggest;
mod survey;
#[cfg(test)]
mod tests;
mod topography;
mod volume;

pub use data_sets::DataSets;
pub use reference::{Reference, ReferenceSettings, reference};
pub use round_earth::{REGIONAL, is_regional, median_surface_velocity, radial_model};
pub use run::{Imported, run};
pub use screen::screen;
#[doc(hidden)]
pub use screen::set_aside;
pub use settings::{Date, Phases, Placement, Region, Repeats, Settings, Shots};
#[doc(hidden)]
pub use suggest::guess_parts;
pub use suggest::{Suggestion, suggest};
#[doc(hidden)]
pub use {
    differences::{formed_differences, read_differences, with_added_rays},
    frame::middle,
    relative::{relative, with_reference_times},
    settings::{Cuts, Kind},
};

type Result<T> = std::result::Result<T, model::InputError>;
