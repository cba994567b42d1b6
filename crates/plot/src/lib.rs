//! Internal to lithoray: a small plotting library. It knows no seismology.
//!
//! A [`Plot`] becomes a [`Drawing`], which is a list of shapes, text and images. A [`Figure`] sets
//! drawings in rows, and writes that list as SVG and, with the feature `png`, as PNG and PDF.
//!
//! Lengths are in units of 3/16 mm, so that [`FULL`] is the 180 mm of a journal's page.

#[cfg(feature = "png")]
mod bitmap;
mod colour;
mod contour;
mod drawing;
mod element;
mod figure;
mod gather;
#[cfg(feature = "png")]
mod geometry;
mod lattice;
mod legend;
mod lettering;
mod number;
mod palette;
#[cfg(feature = "png")]
mod pdf;
mod pen;
mod plot;
mod raster;
mod scale;
mod svg;
mod text;

pub use colour::Colours;
pub use drawing::{Drawing, FULL, HALF, NARROW};
pub use element::At;
pub use figure::{Figure, WRITES_PNG, signature};
pub use gather::extent;
pub use lattice::{Lattice, gap, length, simplified};
pub use legend::Legend;
pub use number::{alike, grouped, plain, round_up, significant};
pub use palette::{LEVELS, Palette};
pub use pen::{Mark, Pen, Rgb};
pub use plot::Plot;
pub use raster::cells_of_pixels;
pub use scale::{Scale, Tick, round_values};
pub use text::{Font, can_set, font_face};
