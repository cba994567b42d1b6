//! Internal to lithoray: the vocabulary of every other crate, which is grids, frames, velocity models and units.
//!
//! Nothing here reads or writes a file. Axes are x east, y north and z depth below sea level.

mod basis;
mod block;
mod defect;
mod epochs;
mod error;
mod frame;
mod grid;
mod layers;
mod note;
mod progress;
pub mod radial;
mod sampling;
mod smooth;
mod space;
pub mod sphere;
pub mod statistics;
mod support;
mod surface;
mod survey_kind;
mod track;
mod transform;
mod trilinear;
mod units;
mod velocity;
mod walk;

pub use block::{Block, BlockId, Dimension};
pub use defect::{Defect, End};
pub use epochs::Epochs;
pub use error::{InputError, Place};
pub use frame::{Frame, LatLon, Projection, Section};
pub use grid::{Axis, Basis, Earth, Grid};
pub use layers::{LayeredRay, Layers};
pub use note::Note;
pub use progress::{Progress, Silent};
pub use radial::Route;
pub use smooth::{NodeField, NodeTable};
pub use space::{ModelSpace, Shift};
pub use sphere::Chart;
pub use support::{Grouping, Support};
pub use surface::Surface;
pub use survey_kind::SurveyKind;
pub use track::Track;
pub use transform::Transform;
pub use units::{LengthUnit, TimeUnit, Units};
pub use velocity::{Background, Perturbation, Phase, VelocityModel};

/// A position: east, north, depth.
pub type Point = [f64; 3];

/// The straight-line distance between two points.
#[inline]
pub fn distance(a: Point, b: Point) -> f64 {
    ((a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2) + (a[2] - b[2]).powi(2)).sqrt()
}

/// The distance between two points on the map, depth aside.
#[inline]
pub fn offset(a: Point, b: Point) -> f64 {
    ((a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)).sqrt()
}

/// The point that lies `fraction` of the way from `a` to `b`.
#[inline]
pub fn between(a: Point, b: Point, fraction: f64) -> Point {
    std::array::from_fn(|axis| a[axis] + fraction * (b[axis] - a[axis]))
}
