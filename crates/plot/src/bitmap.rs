//! A drawing as a PNG file, rendered by tiny-skia. Text is set in the built-in font alone, so a
//! PNG is the same on every machine.

use anyhow::{Context, Result};
use tiny_skia::{
    ColorU8, FillRule, FilterQuality, LineCap, LineJoin, Paint, PathBuilder, Pattern, Pixmap, Rect,
    SpreadMode, Stroke, StrokeDash, Transform,
};

use crate::drawing::{Drawing, MILLIMETRES_PER_UNIT};
use crate::element::{Element, Image, Shape, Text};
use crate::geometry::{image_transform, path_of, text_transform};
use crate::pen::{Pen, Rgb};
use crate::text::{FACE, advance};

pub(crate) fn png(sheet: &Drawing, dpi: u32) -> Result<Vec<u8>> {
    let scale = MILLIMETRES_PER_UNIT * f64::from(dpi) / 25.4;
    let [width, height] = [sheet.width, sheet.height].map(|side| (scale * side).round() as u32);
    let mut pixmap = Pixmap::new(width, height).context("it is too large")?;
    pixmap.data_mut().fill(255);
    let to_pixels = Transform::from_scale(scale as f32, scale as f32);
    for ([x, y], element) in &sheet.elements {
        let transform = to_pixels.pre_translate(*x as f32, *y as f32);
        // An element without extent has nothing to draw.
        _ = match &**element {
            Element::Shape(shape) => draw_shape(&mut pixmap, shape, transform),
            Element::Text(text) => draw_text(&mut pixmap, text, transform),
            Element::Image(image) => draw_image(&mut pixmap, image, transform),
        };
    }

    // The sheet is opaque, and publishers refuse an alpha channel.
    let opaque = |&[red, green, blue, _]: &[u8; 4]| [red, green, blue];
    let pixels: Vec<[u8; 3]> = pixmap.take().as_chunks().0.iter().map(opaque).collect();
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width, height);
    let per_metre = (f64::from(dpi) / 0.0254).round() as u32;
    let unit = png::Unit::Meter;
    encoder.set_pixel_dims(Some(png::PixelDimensions { xppu: per_metre, yppu: per_metre, unit }));
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_deflate_compression(png::DeflateCompression::FdeflateUltraFast);
    encoder.set_filter(png::Filter::Up);
    encoder.write_header()?.write_image_data(pixels.as_flattened())?;
    Ok(bytes)
}

fn draw_shape(pixmap: &mut Pixmap, shape: &Shape, transform: Transform) -> Option<()> {
    let path = path_of(shape)?;
    if let Some((colour, opacity)) = shape.fill {
        let rule = if shape.even_odd { FillRule::EvenOdd } else { FillRule::Winding };
        pixmap.fill_path(&path, &paint(colour, opacity), rule, transform, None);
    }
    let pen = shape.stroke?;
    let stroke = Stroke {
        width: pen.width as f32,
        line_cap: if shape.round_caps { LineCap::Round } else { LineCap::Butt },
        line_join: if shape.round_joins { LineJoin::Round } else { LineJoin::Miter },
        dash: pen.dashes.and_then(|dashes| StrokeDash::new(dashes.into(), 0.0)),
        ..Stroke::default()
    };
    pixmap.stroke_path(&path, &paint(pen.colour, pen.opacity), &stroke, transform, None);
    Some(())
}

fn draw_text(pixmap: &mut Pixmap, text: &Text, transform: Transform) -> Option<()> {
    let mut glyphs = Glyphs { path: PathBuilder::new(), x: 0.0 };
    for letter in text.letters.chars() {
        FACE.outline_glyph(FACE.glyph_index(letter).unwrap_or_default(), &mut glyphs);
        glyphs.x += f32::from(advance(letter));
    }
    let size = text.font.0 as f32 / f32::from(FACE.units_per_em());
    let transform = transform.pre_concat(text_transform(text)).pre_scale(size, size);
    let paint = paint(text.colour.unwrap_or(Pen::INK.colour), 1.0);
    pixmap.fill_path(&glyphs.path.finish()?, &paint, FillRule::Winding, transform, None);
    Some(())
}

fn draw_image(pixmap: &mut Pixmap, image: &Image, transform: Transform) -> Option<()> {
    let (raster, [width, height]) = (&image.raster, image.raster.size());
    let premultiplied =
        |(&[r, g, b], &a): (&Rgb, &u8)| ColorU8::from_rgba(r, g, b, a).premultiply();
    let table = Vec::from_iter(raster.colours.iter().zip(&raster.opacities).map(premultiplied));
    let mut source = Pixmap::new(width, height)?;
    for (pixel, &index) in source.pixels_mut().iter_mut().zip(&raster.pixels) {
        *pixel = table[usize::from(index)];
    }
    let quality = if image.is_smooth { FilterQuality::Bilinear } else { FilterQuality::Nearest };
    let shader =
        Pattern::new(source.as_ref(), SpreadMode::Pad, quality, 1.0, Transform::identity());
    let whole = Rect::from_xywh(0.0, 0.0, width as f32, height as f32)?;
    let transform = transform.pre_concat(image_transform(image));
    let transform = transform.pre_scale(1.0 / whole.width(), 1.0 / whole.height());
    pixmap.fill_rect(whole, &Paint { shader, ..Paint::default() }, transform, None);
    Some(())
}

fn paint([red, green, blue]: Rgb, opacity: f64) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, (255.0 * opacity).round() as u8);
    paint
}

/// The outlines of a line of text, in the font's units.
struct Glyphs {
    path: PathBuilder,
    /// Where the present letter begins.
    x: f32,
}

impl ttf_parser::OutlineBuilder for Glyphs {
    fn move_to(&mut self, x: f32, y: f32) {
        self.path.move_to(self.x + x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.path.line_to(self.x + x, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.path.quad_to(self.x + x1, y1, self.x + x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.path.cubic_to(self.x + x1, y1, self.x + x2, y2, self.x + x, y);
    }

    fn close(&mut self) {
        self.path.close();
    }
}
