//! The attributes that the CF conventions and EarthScope's Earth Model Collaboration ask for.
//!
//! No attribute holds a date or a path, so that a repeated run writes the same bytes.

use artifact::Quantity;
use formats::write::Attributes;
use model::{Basis, Frame, Grid, Units};

use crate::Run;
use crate::fields::{CellField, FieldRole};
use crate::words::with_unit;

/// The least and the greatest latitude, then longitude.
pub type DegreeBounds = [[f64; 2]; 2];

/// What a file covers.
pub(super) struct Coverage {
    pub(super) conventions: &'static str,
    pub(super) region: Option<DegreeBounds>,
    /// The first and the last level, in km.
    pub(super) depths: Option<[f64; 2]>,
}

pub(super) fn of_model(run: &Run, grid: &Grid, frame: &Frame, coverage: Coverage) -> Attributes {
    let Coverage { conventions, region, depths } = coverage;
    let program = concat!("lithoray ", env!("CARGO_PKG_VERSION"));
    let phases: Vec<_> = run.space().phases.iter().map(|phase| phase.name()).collect();
    let (phases, fit, time) = (phases.join(" and "), run.fit(), frame.units.time.symbol());
    let origin = if run.truth.is_some() { "synthetic" } else { "observed" };
    let basis = if grid.basis() == Basis::Nodes { "at nodes" } else { "in blocks" };
    let summary = format!(
        "Velocity {basis}, from {} {origin} {phases} travel times. The solver {} with lambda {} \
         takes the RMS residual from {:.3e} {time} to {:.3e} {time}.",
        run.observations.rows_with(artifact::Role::Used).count(),
        run.solution.solver,
        run.solution.lambda,
        fit.rms_before,
        fit.rms_after,
    );
    let words = run.title.split(|letter: char| !letter.is_ascii_alphanumeric());
    let name = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("-");
    let name = if name.is_empty() { "model".into() } else { name };
    let mut attributes = Attributes::default()
        .text("Conventions", conventions)
        .text("Metadata_Conventions", "Unidata Dataset Discovery v1.0")
        .text("title", &run.title)
        .text("id", format!("{name}.r0.0"))
        .text("model", name)
        .text("data_revision", "r0.0")
        .text("summary", summary)
        .text("keywords", format!("seismic, tomography, travel time, {phases} velocity"))
        .text("model_type", format!("{}-D tomography", grid.dimensions()))
        .text("model_subtype", format!("{phases} velocity"))
        .text("acknowledgment", &run.credit)
        .text("source", program)
        .text("history", format!("Made by {program} as solution {:.16}", run.solution.key))
        .text("grid_dim", format!("{}D", grid.dimensions()))
        .text("data_layout", if grid.basis() == Basis::Nodes { "vertex" } else { "cell" });
    if let Some([lat, lon]) = region {
        attributes = extent(attributes, "lat", lat, "degrees_north");
        attributes = extent(attributes, "lon", lon, "degrees_east");
    }
    if let Some(range) = depths {
        attributes = extent(attributes, "vertical", range, "km")
            .text("geospatial_vertical_positive", "down");
    }
    attributes
}

fn extent(attributes: Attributes, axis: &str, [min, max]: [f64; 2], unit: &str) -> Attributes {
    attributes
        .number(&format!("geospatial_{axis}_min"), min)
        .number(&format!("geospatial_{axis}_max"), max)
        .text(&format!("geospatial_{axis}_units"), unit)
}

/// Kilometres in one unit of length.
pub(super) fn kilometres(units: Units) -> f64 {
    units.length.metres() / 1000.0
}

pub(super) fn of_field(field: &CellField, units: Units) -> Attributes {
    let (length, time) = (units.length.symbol(), units.time.symbol());
    let (unit, shown) = match field.quantity {
        Quantity::Length => (length.into(), length.into()),
        Quantity::Velocity => (format!("{length}.{time}-1"), units.velocity()),
        Quantity::Slowness | Quantity::SlownessError => {
            (format!("{time}.{length}-1"), units.slowness())
        }
        Quantity::Percent => ("percent".into(), "%".into()),
        _ => ("1".into(), String::new()),
    };
    Attributes::default()
        .text("long_name", &field.label)
        .text("display_name", with_unit(&field.label, &shown))
        .text("units", unit)
        .text("source", "data-derived")
        .number("_FillValue", f64::NAN)
}

pub(super) fn of_depth(unit: &str) -> Attributes {
    Attributes::default()
        .text("long_name", "Depth below sea level")
        .text("units", unit)
        .text("positive", "down")
        .text("axis", "Z")
}

/// The attributes of latitude, then of longitude.
pub(super) fn of_degrees() -> [Attributes; 2] {
    [("latitude", "Latitude", "north"), ("longitude", "Longitude", "east")].map(
        |(name, label, way)| {
            Attributes::default()
                .text("long_name", format!("{label}; positive {way}"))
                .text("standard_name", name)
                .text("units", format!("degrees_{way}"))
        },
    )
}

/// The fields with the velocity first, since GMT and ParaView open the first unless told otherwise.
pub(super) fn shown_first(fields: &[CellField]) -> impl Iterator<Item = &CellField> {
    let is_velocity =
        |field: &&CellField| field.role == FieldRole::Velocity && field.slot == Some(0);
    fields.iter().filter(is_velocity).chain(fields.iter().filter(move |field| !is_velocity(field)))
}
