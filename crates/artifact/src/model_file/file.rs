//! Reads a model.bin of any format, and writes the newest.

use std::path::Path;

use super::before_4;
use super::format_4::{StoredGrid, StoredVelocity};
use crate::codec::{damaged, decode};
use crate::envelope::{MODEL_KIND, Reader, write_file};
use crate::{ReadError, Recipe, Velocity};

/// Reads a model.bin of any release.
pub fn read_model(path: &Path) -> Result<Velocity, ReadError> {
    decode_model(&Reader::open(path)?)
}

/// Writes a model.bin, atomically. `recipe` only records where the model came from.
pub fn write_model(path: &Path, recipe: &Recipe, velocity: &Velocity) -> anyhow::Result<()> {
    write_file(path, MODEL_KIND, recipe, &StoredVelocity::from(velocity))
}

pub(crate) fn decode_model(reader: &Reader) -> Result<Velocity, ReadError> {
    let body = reader.body_bytes(MODEL_KIND)?;
    let velocity = match reader.header.format {
        1..=3 => decode::<StoredVelocity<_>>(&body)?.restore(before_4::grid),
        4 => decode::<StoredVelocity<StoredGrid>>(&body)?.restore(Some),
        _ => None,
    };
    velocity.ok_or_else(|| damaged("it holds no valid velocity model"))
}

/// What `lithoray inspect` says of a model.bin.
pub(crate) fn facts(velocity: &Velocity) -> Vec<(&'static str, String)> {
    let phases = Vec::from_iter(velocity.phases.iter().map(|phase| phase.name()));
    vec![("phases", phases.join(", ")), ("unit", velocity.frame.units.velocity())]
}
