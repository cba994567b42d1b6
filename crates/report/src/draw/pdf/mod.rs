//! A figure as a PDF file: lines stay lines, and text stays text in the embedded font.
//!
//! It knows the little of SVG that [`super::Drawing`] writes: paths in one colour, lines of text and
//! indexed PNG images. A general converter would bring its own decoders and font tools.

mod font;

use std::collections::BTreeSet;
use std::io::{Cursor, Write};

use anyhow::{Context, Result, bail};
use flate2::Compression;
use flate2::write::ZlibEncoder;
use pdf_writer::types::{LineCapStyle, LineJoinStyle};
use pdf_writer::{Content, Filter, Finish, Name, Pdf, Rect, Ref, Str, TextStr};
use resvg::tiny_skia::PathSegment;
use resvg::usvg::{self, FillRule, ImageKind, ImageRendering, LineCap, Node, Paint, TextAnchor};

use super::Font;

const FONT: Name = Name(b"F");

/// A page under construction, and what it refers to.
struct Page {
    pdf: Pdf,
    next: Ref,
    content: Content,
    letters: BTreeSet<char>,
    /// The opacities of fill and stroke that occur, in per cent.
    opacities: BTreeSet<[u8; 2]>,
    images: Vec<Ref>,
}

/// `tree` was parsed at `dpi` pixels to an inch.
pub(super) fn convert(tree: &usvg::Tree, dpi: u32, title: &str) -> Result<Vec<u8>> {
    let mut page = Page {
        pdf: Pdf::new(),
        next: Ref::new(1),
        content: Content::new(),
        letters: BTreeSet::new(),
        opacities: BTreeSet::new(),
        images: Vec::new(),
    };
    let points = 72.0 / dpi as f32;
    let [width, height] = [tree.size().width(), tree.size().height()].map(|side| side * points);
    page.content.transform([points, 0.0, 0.0, -points, 0.0, height]);
    page.group(tree.root())?;

    let Page { mut pdf, mut next, content, letters, opacities, images } = page;
    let [catalogue, pages, sheet, stream, about] = [(); 5].map(|()| next.bump());
    let font = font::embed(&mut pdf, &mut next, &letters);
    pdf.catalog(catalogue).pages(pages);
    pdf.pages(pages).kids([sheet]).count(1);
    pdf.document_info(about).title(TextStr(title)).creator(TextStr("lithoray"));
    pdf.stream(stream, &deflated(&content.finish())).filter(Filter::FlateDecode);
    let mut sheet = pdf.page(sheet);
    sheet.parent(pages).media_box(Rect::new(0.0, 0.0, width, height)).contents(stream);
    let mut resources = sheet.resources();
    resources.fonts().pair(FONT, font);
    let mut objects = resources.x_objects();
    for image in images {
        objects.pair(Name(image_name(image).as_bytes()), image);
    }
    objects.finish();
    let mut states = resources.ext_g_states();
    for both in opacities {
        let [fill, stroke] = both.map(|percent| f32::from(percent) / 100.0);
        let mut state = states.insert(Name(opacity_name(both).as_bytes())).dict();
        state.pair(Name(b"ca"), fill).pair(Name(b"CA"), stroke);
    }
    states.finish();
    resources.finish();
    sheet.finish();
    Ok(pdf.finish())
}

impl Page {
    fn group(&mut self, group: &usvg::Group) -> Result<()> {
        let usvg::Transform { sx, ky, kx, sy, tx, ty } = group.transform();
        self.content.transform([sx, ky, kx, sy, tx, ty]);
        for node in group.children() {
            self.content.save_state();
            match node {
                Node::Group(group) => self.group(group)?,
                Node::Path(path) => self.path(path),
                Node::Text(text) => self.text(text),
                Node::Image(image) => self.image(image)?,
            }
            self.content.restore_state();
        }
        Ok(())
    }

    fn path(&mut self, path: &usvg::Path) {
        let (content, fill, stroke) = (&mut self.content, path.fill(), path.stroke());
        let opacities = [fill.map(|fill| fill.opacity()), stroke.map(|stroke| stroke.opacity())]
            .map(|opacity| opacity.map_or(100, |opacity| (100.0 * opacity.get()).round() as u8));
        if opacities != [100; 2] {
            content.set_parameters(Name(opacity_name(opacities).as_bytes()));
            self.opacities.insert(opacities);
        }
        if let Some([red, green, blue]) = fill.map(|fill| rgb(fill.paint())) {
            content.set_fill_rgb(red, green, blue);
        }
        if let Some(stroke) = stroke {
            let [red, green, blue] = rgb(stroke.paint());
            content.set_stroke_rgb(red, green, blue).set_line_width(stroke.width().get());
            content.set_line_join(LineJoinStyle::RoundJoin);
            if stroke.linecap() == LineCap::Round {
                content.set_line_cap(LineCapStyle::RoundCap);
            }
            if let Some(dashes) = stroke.dasharray() {
                content.set_dash_pattern(dashes.iter().copied(), 0.0);
            }
        }
        for segment in path.data().segments() {
            match segment {
                PathSegment::MoveTo(to) => content.move_to(to.x, to.y),
                // Arcs come as cubic curves, so no quadratic one occurs.
                PathSegment::LineTo(to) | PathSegment::QuadTo(_, to) => content.line_to(to.x, to.y),
                PathSegment::CubicTo(a, b, to) => content.cubic_to(a.x, a.y, b.x, b.y, to.x, to.y),
                PathSegment::Close => content.close_path(),
            };
        }
        match (fill.map(|fill| fill.rule()), stroke) {
            (Some(_), Some(_)) => content.fill_nonzero_and_stroke(),
            (Some(FillRule::EvenOdd), None) => content.fill_even_odd(),
            (Some(FillRule::NonZero), None) => content.fill_nonzero(),
            (None, Some(_)) => content.stroke(),
            (None, None) => content.end_path(),
        };
    }

    fn text(&mut self, text: &usvg::Text) {
        for chunk in text.chunks() {
            let Some(span) = chunk.spans().first() else { continue };
            let size = span.font_size().get();
            let width = Font(size.into()).width(chunk.text()) as f32;
            let before = match chunk.anchor() {
                TextAnchor::Start => 0.0,
                TextAnchor::Middle => 0.5 * width,
                TextAnchor::End => width,
            };
            let [x, y] = [chunk.x(), chunk.y()].map(Option::unwrap_or_default);
            let [red, green, blue] = span.fill().map_or([0.0; 3], |fill| rgb(fill.paint()));
            self.letters.extend(chunk.text().chars());
            self.content.set_fill_rgb(red, green, blue).begin_text().set_font(FONT, size);
            self.content.set_text_matrix([1.0, 0.0, 0.0, -1.0, x - before, y]);
            self.content.show(Str(&font::encoded(chunk.text()))).end_text();
        }
    }

    /// The image keeps its palette, and its transparency becomes a soft mask.
    fn image(&mut self, image: &usvg::Image) -> Result<()> {
        let ImageKind::PNG(file) = image.kind() else { bail!("an image is not a PNG") };
        let mut reader = png::Decoder::new(Cursor::new(&file[..])).read_info()?;
        let mut pixels = vec![0; reader.output_buffer_size().context("an image is too large")?];
        reader.next_frame(&mut pixels)?;
        let png::Info { width, height, palette, trns, .. } = reader.info();
        let (palette, opacities) =
            palette.as_ref().zip(trns.as_ref()).context("an image has no palette")?;
        let alpha = Vec::from_iter(pixels.iter().map(|&index| opacities[usize::from(index)]));
        let (id, mask) =
            (self.next.bump(), alpha.iter().any(|&a| a < 255).then(|| self.next.bump()));
        let is_smooth = image.rendering_mode() != ImageRendering::OptimizeSpeed;
        for (own, samples) in [(id, &pixels)].into_iter().chain(mask.map(|mask| (mask, &alpha))) {
            let samples = deflated(samples);
            let mut object = self.pdf.image_xobject(own, &samples);
            object.width(*width as i32).height(*height as i32).bits_per_component(8);
            object.interpolate(is_smooth).filter(Filter::FlateDecode);
            if own != id {
                object.color_space().device_gray();
                continue;
            }
            object.color_space().indexed(Name(b"DeviceRGB"), palette.len() as i32 / 3 - 1, palette);
            if let Some(mask) = mask {
                object.s_mask(mask);
            }
        }
        let [width, height] = [image.size().width(), image.size().height()];
        self.content.transform([width, 0.0, 0.0, -height, 0.0, height]);
        self.content.x_object(Name(image_name(id).as_bytes()));
        self.images.push(id);
        Ok(())
    }
}

fn rgb(paint: &Paint) -> [f32; 3] {
    let Paint::Color(colour) = paint else { return [0.0; 3] };
    [colour.red, colour.green, colour.blue].map(|channel| f32::from(channel) / 255.0)
}

fn image_name(image: Ref) -> String {
    format!("I{}", image.get())
}

fn opacity_name([fill, stroke]: [u8; 2]) -> String {
    format!("O{fill}-{stroke}")
}

fn deflated(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::new(3));
    encoder.write_all(bytes).and_then(|()| encoder.finish()).expect("a vector takes every byte")
}
