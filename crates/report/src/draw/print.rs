//! Figures as files.

use std::io::Write;
use std::path::Path;

use anyhow::Result;
use artifact::write_atomically;

use super::Figure;

/// Whether figures are written as PNG and PDF beside their SVG.
pub(crate) const WRITES_PNG: bool = cfg!(feature = "png");
/// The endings of a figure's files. The SVG bears the signature, so it is the last to be deleted.
pub(crate) const ENDINGS: [&str; 3] = ["png", "pdf", "svg"];

/// Writes a figure into `folder` as SVG and, with the feature `png`, as PNG and PDF.
/// Returns whether those show all its text.
#[cfg_attr(not(feature = "png"), expect(unused_variables, reason = "only a PNG has a dpi"))]
pub(crate) fn print(figure: &Figure, credit: &str, dpi: u32, folder: &Path) -> Result<bool> {
    let svg = figure.document(credit);
    #[cfg(feature = "png")]
    let [png, pdf] = converted(figure, &svg, dpi)
        .map_err(|error| error.context(format!("cannot draw the figure {}", figure.name)))?;
    let files = [
        ("svg", svg.as_bytes()),
        #[cfg(feature = "png")]
        ("png", &png),
        #[cfg(feature = "png")]
        ("pdf", &pdf),
    ];
    for (extension, bytes) in files {
        let path = folder.join(&figure.name).with_extension(extension);
        write_atomically(&path, false, |file| Ok(file.write_all(bytes)?))?;
    }
    Ok(!WRITES_PNG || super::can_set(&svg))
}

#[cfg(feature = "png")]
fn converted(figure: &Figure, svg: &str, dpi: u32) -> Result<[Vec<u8>; 2]> {
    let tree = super::bitmap::parse(svg, dpi)?;
    Ok([super::bitmap::rasterise(&tree, dpi)?, super::pdf::convert(&tree, dpi, &figure.title)?])
}
