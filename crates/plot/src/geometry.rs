//! The paths and transforms of elements, which the PNG and the PDF share.

use tiny_skia::{Path, PathBuilder, Transform};

use crate::element::{Image, Shape, Step, Text};
use crate::text::Anchor;

/// None if the shape has no extent.
pub(crate) fn path_of(shape: &Shape) -> Option<Path> {
    let mut path = PathBuilder::new();
    for step in &shape.steps {
        match *step {
            Step::Move([x, y]) => path.move_to(x as f32, y as f32),
            Step::Line([x, y]) => path.line_to(x as f32, y as f32),
            Step::Close => path.close(),
            Step::Dot([x, y]) => {
                path.move_to(x as f32, y as f32);
                path.line_to(x as f32 + 0.01, y as f32);
            }
            Step::Circle([x, y], radius) => path.push_circle(x as f32, y as f32, radius as f32),
        }
    }
    path.finish()
}

/// To the drawing, from axes that begin on the baseline at the first letter, with y up.
pub(crate) fn text_transform(text: &Text) -> Transform {
    let width = text.font.width(&text.letters);
    let before = match text.anchor {
        Anchor::Start => 0.0,
        Anchor::Middle => 0.5 * width,
        Anchor::End => width,
    };
    Transform::from_translate(text.at[0] as f32, text.at[1] as f32)
        .pre_rotate(text.degrees as f32)
        .pre_translate(-before as f32, text.drop as f32)
        .pre_scale(1.0, -1.0)
}

/// To the drawing, from the unit square with y down.
pub(crate) fn image_transform(Image { at, size, .. }: &Image) -> Transform {
    Transform::from_row(size[0] as f32, 0.0, 0.0, size[1] as f32, at[0] as f32, at[1] as f32)
}
