//! The one page of a PDF file.

use std::collections::BTreeSet;

use pdf_writer::types::{LineCapStyle, LineJoinStyle};
use pdf_writer::{Content, Filter, Finish, Name, Pdf, Rect, Ref, Str, TextStr};
use tiny_skia::{PathSegment, Point, Transform};

use super::font;
use super::stream::deflated;
use crate::drawing::{Drawing, MILLIMETRES_PER_UNIT};
use crate::element::{Element, Image, Shape, Text};
use crate::geometry::{image_transform, path_of, text_transform};
use crate::pen::{Pen, Rgb};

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

pub(crate) fn pdf(drawing: &Drawing, title: &str) -> Vec<u8> {
    let mut page = Page {
        pdf: Pdf::new(),
        next: Ref::new(1),
        content: Content::new(),
        letters: BTreeSet::new(),
        opacities: BTreeSet::new(),
        images: Vec::new(),
    };
    let points = (MILLIMETRES_PER_UNIT * 72.0 / 25.4) as f32;
    let [width, height] = [drawing.width, drawing.height].map(|side| side as f32 * points);
    page.content.transform([points, 0.0, 0.0, -points, 0.0, height]);
    for ([x, y], element) in &drawing.elements {
        page.content.save_state().transform([1.0, 0.0, 0.0, 1.0, *x as f32, *y as f32]);
        match &**element {
            Element::Shape(shape) => page.shape(shape),
            Element::Text(text) => page.text(text),
            Element::Image(image) => page.image(image),
        }
        page.content.restore_state();
    }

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
    pdf.finish()
}

impl Page {
    fn shape(&mut self, shape: &Shape) {
        let Some(path) = path_of(shape) else { return };
        let (content, Shape { fill, stroke, .. }) = (&mut self.content, shape);
        let opacities = [fill.map(|(_, opacity)| opacity), stroke.map(|pen| pen.opacity)]
            .map(|opacity| (100.0 * opacity.unwrap_or(1.0)).round() as u8);
        if opacities != [100; 2] {
            content.set_parameters(Name(opacity_name(opacities).as_bytes()));
            self.opacities.insert(opacities);
        }
        if let Some([red, green, blue]) = fill.map(|(colour, _)| fractions(colour)) {
            content.set_fill_rgb(red, green, blue);
        }
        if let Some(pen) = stroke {
            let [red, green, blue] = fractions(pen.colour);
            content.set_stroke_rgb(red, green, blue).set_line_width(pen.width as f32);
            content.set_line_join(LineJoinStyle::RoundJoin);
            if shape.round_caps {
                content.set_line_cap(LineCapStyle::RoundCap);
            }
            if let Some(dashes) = pen.dashes {
                content.set_dash_pattern(dashes, 0.0);
            }
        }
        let mut last = Point::zero();
        for segment in path.segments() {
            match segment {
                PathSegment::MoveTo(to) => content.move_to(to.x, to.y),
                PathSegment::LineTo(to) => content.line_to(to.x, to.y),
                // PDF has only cubic curves.
                PathSegment::QuadTo(via, to) => {
                    let control = |end: Point| [end.x + 2.0 * via.x, end.y + 2.0 * via.y];
                    let [a, b] = [last, to].map(|end| control(end).map(|sum| sum / 3.0));
                    content.cubic_to(a[0], a[1], b[0], b[1], to.x, to.y)
                }
                PathSegment::CubicTo(a, b, to) => content.cubic_to(a.x, a.y, b.x, b.y, to.x, to.y),
                PathSegment::Close => content.close_path(),
            };
            if let PathSegment::MoveTo(to) | PathSegment::QuadTo(_, to) = segment {
                last = to;
            }
        }
        match (fill, stroke) {
            (Some(_), Some(_)) => content.fill_nonzero_and_stroke(),
            (Some(_), None) if shape.even_odd => content.fill_even_odd(),
            (Some(_), None) => content.fill_nonzero(),
            (None, _) => content.stroke(),
        };
    }

    fn text(&mut self, text: &Text) {
        let [red, green, blue] = fractions(text.colour.unwrap_or(Pen::INK.colour));
        self.letters.extend(text.letters.chars());
        self.content.set_fill_rgb(red, green, blue).begin_text().set_font(FONT, text.font.0 as f32);
        self.content.set_text_matrix(matrix(text_transform(text)));
        self.content.show(Str(&font::encoded(&text.letters))).end_text();
    }

    /// The image keeps its palette, and its transparency becomes a soft mask.
    fn image(&mut self, image: &Image) {
        let (raster, [width, height]) = (&image.raster, image.raster.size());
        let opacity = |&index: &u8| raster.opacities[usize::from(index)];
        let alpha = Vec::from_iter(raster.pixels.iter().map(opacity));
        let (id, mask) =
            (self.next.bump(), alpha.iter().any(|&a| a < 255).then(|| self.next.bump()));
        for (own, samples) in [(id, &raster.pixels)].into_iter().chain(mask.zip(Some(&alpha))) {
            let samples = deflated(samples);
            let mut object = self.pdf.image_xobject(own, &samples);
            object.width(width as i32).height(height as i32).bits_per_component(8);
            object.interpolate(image.is_smooth).filter(Filter::FlateDecode);
            if own != id {
                object.color_space().device_gray();
                continue;
            }
            let last = raster.colours.len() as i32 - 1;
            object.color_space().indexed(Name(b"DeviceRGB"), last, raster.colours.as_flattened());
            if let Some(mask) = mask {
                object.s_mask(mask);
            }
        }
        // The unit square of a PDF image has y up.
        let upright = image_transform(image).pre_translate(0.0, 1.0).pre_scale(1.0, -1.0);
        self.content.transform(matrix(upright)).x_object(Name(image_name(id).as_bytes()));
        self.images.push(id);
    }
}

fn matrix(Transform { sx, ky, kx, sy, tx, ty }: Transform) -> [f32; 6] {
    [sx, ky, kx, sy, tx, ty]
}

fn fractions(colour: Rgb) -> [f32; 3] {
    colour.map(|channel| f32::from(channel) / 255.0)
}

fn image_name(image: Ref) -> String {
    format!("I{}", image.get())
}

fn opacity_name([fill, stroke]: [u8; 2]) -> String {
    format!("O{fill}-{stroke}")
}
