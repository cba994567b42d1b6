//! A figure's SVG as a PNG file.

use std::sync::{Arc, LazyLock};

use anyhow::{Context, Result};
use resvg::usvg::fontdb::Database;
use resvg::{tiny_skia, usvg};

use super::text::FONT_FILE;

/// The built-in font alone, so that a PNG is the same on every machine.
static FONTS: LazyLock<Arc<Database>> = LazyLock::new(|| {
    let mut fonts = Database::new();
    fonts.load_font_data(FONT_FILE.into());
    Arc::new(fonts)
});

pub(super) fn parse(svg: &str, dpi: u32) -> Result<usvg::Tree> {
    let options = usvg::Options { dpi: dpi as f32, fontdb: FONTS.clone(), ..Default::default() };
    Ok(usvg::Tree::from_str(svg, &options)?)
}

pub(super) fn rasterise(tree: &usvg::Tree, dpi: u32) -> Result<Vec<u8>> {
    let size = tree.size().to_int_size();
    let mut pixmap =
        tiny_skia::Pixmap::new(size.width(), size.height()).context("it is too large")?;
    pixmap.data_mut().fill(255);
    resvg::render(tree, tiny_skia::Transform::identity(), &mut pixmap.as_mut());

    // The sheet is opaque, and publishers refuse an alpha channel.
    let opaque = |&[red, green, blue, _]: &[u8; 4]| [red, green, blue];
    let pixels: Vec<[u8; 3]> = pixmap.take().as_chunks().0.iter().map(opaque).collect();
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, size.width(), size.height());
    let per_metre = (f64::from(dpi) / 0.0254).round() as u32;
    let unit = png::Unit::Meter;
    encoder.set_pixel_dims(Some(png::PixelDimensions { xppu: per_metre, yppu: per_metre, unit }));
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_deflate_compression(png::DeflateCompression::FdeflateUltraFast);
    encoder.set_filter(png::Filter::Up);
    encoder.write_header()?.write_image_data(pixels.as_flattened())?;
    Ok(bytes)
}
