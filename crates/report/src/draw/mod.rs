//! A small plotting library that writes SVG. It knows nothing of seismology.
//!
//! Lengths are in units of 3/16 mm, so that [`FULL`] is the 180 mm of a journal's page.

#[cfg(feature = "png")]
mod bitmap;
mod colour;
mod contour;
mod drawing;
mod figure;
mod lattice;
mod legend;
mod lettering;
mod number;
#[cfg(feature = "png")]
mod pdf;
mod plot;
mod print;
mod raster;
mod scale;
mod text;

pub(crate) use colour::{Colours, Palette};
pub(crate) use drawing::{Drawing, Mark, Pen};
pub(crate) use figure::{FULL, Figure, HALF, NARROW, signature};
pub(crate) use lattice::{Lattice, simplified};
pub(crate) use legend::Legend;
pub(crate) use model::statistics::quantiles;
pub(crate) use number::{grouped, plain, round_up, significant};
pub(crate) use plot::Plot;
pub(crate) use print::{ENDINGS, WRITES_PNG, print};
pub(crate) use raster::Raster;
pub(crate) use scale::{Scale, Tick, extent, round_values};
pub(crate) use text::{Anchor, Font, can_set, font_face};
