//! What is drawn of a run.

mod atlas;
mod bare;
mod change;
mod chapters;
mod compare;
mod cut;
mod features;
mod fit;
mod geography;
mod globe;
mod interpolate;
mod map;
mod model;
mod panel;
mod planes;
mod profile;
mod scene;
mod sections;
mod smooth;
mod solver;
mod sources;
mod style;
mod summary;
mod survey;
mod trust;
mod views;
mod window;

pub(crate) use self::atlas::Atlas;
pub(crate) use self::chapters::{Chapter, chapters};
pub(crate) use self::compare::variant_maps;
pub(crate) use self::cut::Plane;
pub(crate) use self::map::Map;
pub(crate) use self::scene::Scene;
pub(crate) use self::solver::sweep;
#[cfg(test)]
pub(crate) use self::views::atlas;
pub(crate) use self::window::Window;
