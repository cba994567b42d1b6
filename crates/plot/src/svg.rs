//! A drawing as SVG.

use std::fmt::{self, Display, Formatter};

use crate::drawing::Drawing;
use crate::element::{Element, Image, Shape, Step, Text};
use crate::pen::{Pen, Rgb};
use crate::text::{Anchor, FAMILIES, printable};

/// An `svg` element that begins with `head`. It has no ids, so any number of them can share a page.
pub(crate) fn element(drawing: &Drawing, attributes: &str, head: &str) -> String {
    let (Drawing { width, height, .. }, ink) = (drawing, css(Pen::INK.colour));
    let body = Body(drawing);
    format!(
        r#"<svg {attributes} viewBox="0 0 {width:.1} {height:.1}" font-family="{FAMILIES}" fill="{ink}">{head}{body}</svg>"#
    )
}

/// Text as the content of an element or attribute. All text enters an SVG through this.
pub(crate) fn escape(text: &str) -> String {
    let text = printable(text).replace('&', "&amp;");
    text.replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

struct Body<'a>(&'a Drawing);

impl Display for Body<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        for group in self.0.elements.chunk_by(|a, b| a.0 == b.0) {
            let [x, y] = group[0].0;
            write!(f, r#"<g transform="translate({x} {y})">"#)?;
            group.iter().try_for_each(|(_, element)| match &**element {
                Element::Shape(shape) => write_shape(f, shape),
                Element::Text(text) => write_text(f, text),
                Element::Image(image) => write_image(f, image),
            })?;
            f.write_str("</g>")?;
        }
        Ok(())
    }
}

fn write_shape(f: &mut Formatter, shape: &Shape) -> fmt::Result {
    let short = |length: f64| (100.0 * length).round() / 100.0;
    f.write_str(r#"<path d=""#)?;
    shape.steps.iter().try_for_each(|step| match *step {
        Step::Move([x, y]) => write!(f, "M{} {}", short(x), short(y)),
        Step::Line([x, y]) => write!(f, "L{} {}", short(x), short(y)),
        Step::Close => f.write_str("z"),
        Step::Dot([x, y]) => write!(f, "M{x} {y}h.01"),
        Step::Circle([x, y], radius) => {
            let (r, d) = (short(radius), 2.0 * short(radius));
            write!(f, "M{} {y}a{r} {r} 0 0 0 {d} 0a{r} {r} 0 0 0 -{d} 0z", short(x - r))
        }
    })?;
    match shape.fill {
        Some((colour, 1.0)) => write!(f, r#"" fill="{}""#, css(colour))?,
        Some((colour, opacity)) => {
            write!(f, r#"" fill="{}" fill-opacity="{opacity}""#, css(colour))?
        }
        None => f.write_str(r#"" fill="none""#)?,
    }
    if let Some(Pen { colour, width, opacity, dashes }) = shape.stroke {
        write!(f, r#" stroke="{}" stroke-width="{width:.2}""#, css(colour))?;
        if opacity < 1.0 {
            write!(f, r#" stroke-opacity="{opacity:.2}""#)?;
        }
        if let Some([dash, gap]) = dashes {
            write!(f, r#" stroke-dasharray="{dash} {gap}""#)?;
        }
    }
    let options = [
        (shape.even_odd, r#" fill-rule="evenodd""#),
        (shape.round_joins, r#" stroke-linejoin="round""#),
        (shape.round_caps, r#" stroke-linecap="round""#),
    ];
    options.iter().filter(|option| option.0).try_for_each(|option| f.write_str(option.1))?;
    f.write_str("/>")
}

fn write_text(f: &mut Formatter, text: &Text) -> fmt::Result {
    let Text { at: [x, y], degrees, drop, .. } = *text;
    if degrees == 0.0 && drop == 0.0 {
        write!(f, r#"<text x="{x}" y="{y}""#)?;
    } else {
        write!(f, r#"<text transform="translate({x} {y}) rotate({degrees})" y="{drop}""#)?;
    }
    if let Some(colour) = text.colour {
        write!(f, r#" fill="{}""#, css(colour))?;
    }
    let anchor = match text.anchor {
        Anchor::Start => "",
        Anchor::Middle => r#" text-anchor="middle""#,
        Anchor::End => r#" text-anchor="end""#,
    };
    write!(f, r#" font-size="{}"{anchor}>{}</text>"#, text.font.0, escape(&text.letters))
}

fn write_image(f: &mut Formatter, image: &Image) -> fmt::Result {
    let Image { at: [x, y], size: [width, height], encoded, .. } = image;
    let rendering = match image.is_smooth {
        true => r#"style="image-rendering:smooth""#,
        false => r#"image-rendering="optimizeSpeed""#,
    };
    write!(
        f,
        r#"<image x="{x:.2}" y="{y:.2}" width="{width:.2}" height="{height:.2}" preserveAspectRatio="none" {rendering} xlink:href="data:image/png;base64,{encoded}"/>"#
    )
}

fn css([red, green, blue]: Rgb) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}
