//! Figures as files.

use std::io::Write;
use std::path::Path;

use anyhow::Result;
use artifact::write_atomically;

use super::Figure;

/// Whether figures are written as PNG beside their SVG.
pub(crate) const WRITES_PNG: bool = cfg!(feature = "png");

/// Writes a figure into `folder` as SVG and, with the feature `png`, as PNG.
/// Returns whether the PNG shows all its text.
#[cfg_attr(not(feature = "png"), expect(unused_variables, reason = "only a PNG has a dpi"))]
pub(crate) fn print(figure: &Figure, credit: &str, dpi: u32, folder: &Path) -> Result<bool> {
    let svg = figure.document(credit);
    let files = [
        ("svg", svg.as_bytes()),
        #[cfg(feature = "png")]
        ("png", &png(figure, &svg, dpi)?),
    ];
    for (extension, bytes) in files {
        let path = folder.join(&figure.name).with_extension(extension);
        write_atomically(&path, false, |file| Ok(file.write_all(bytes)?))?;
    }
    Ok(!WRITES_PNG || super::can_set(&svg))
}

#[cfg(feature = "png")]
fn png(figure: &Figure, svg: &str, dpi: u32) -> Result<Vec<u8>> {
    let drawn = super::bitmap::rasterise(svg, dpi);
    drawn.map_err(|error| error.context(format!("cannot draw {}.png", figure.name)))
}
