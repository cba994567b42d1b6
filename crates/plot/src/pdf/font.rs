//! The built-in font inside a PDF, with the table by which its text can be searched and copied.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use pdf_writer::types::{CidFontType, FontFlags, SystemInfo, UnicodeCmap};
use pdf_writer::{Filter, Finish, Name, Pdf, Rect, Ref, Str};

use super::stream::deflated;
use crate::text::{FACE, FONT_FILE, Font};

const NAME: Name = Name(b"Arimo-Regular");
const SYSTEM: SystemInfo =
    SystemInfo { registry: Str(b"Adobe"), ordering: Str(b"Identity"), supplement: 0 };

/// The whole font, so that an editor can change the text.
static PROGRAM: LazyLock<Vec<u8>> = LazyLock::new(|| deflated(FONT_FILE));

/// The glyphs of a text, two bytes each.
pub(crate) fn encoded(text: &str) -> Vec<u8> {
    text.chars().flat_map(|letter| glyph(letter).to_be_bytes()).collect()
}

/// Adds the font, for a page with these letters.
pub(crate) fn embed(pdf: &mut Pdf, next: &mut Ref, letters: &BTreeSet<char>) -> Ref {
    let [font, glyphs, descriptor, program, meanings] = [(); 5].map(|()| next.bump());
    let mut outer = pdf.type0_font(font);
    outer.base_font(NAME).encoding_predefined(Name(b"Identity-H"));
    outer.descendant_font(glyphs).to_unicode(meanings);
    outer.finish();

    let mut inner = pdf.cid_font(glyphs);
    inner.subtype(CidFontType::Type2).base_font(NAME).system_info(SYSTEM);
    inner.font_descriptor(descriptor).cid_to_gid_map_predefined(Name(b"Identity"));
    let (mut widths, mut table) = (inner.widths(), UnicodeCmap::new(Name(b"Arimo"), SYSTEM));
    for &letter in letters.iter().filter(|&&letter| glyph(letter) != 0) {
        widths.consecutive(glyph(letter), [Font(1000.0).width(&letter.to_string()) as f32]);
        table.pair(glyph(letter), letter);
    }
    widths.finish();
    inner.finish();
    pdf.cmap(meanings, &table.finish());

    let scaled = |length: i16| 1000.0 * f32::from(length) / f32::from(FACE.units_per_em());
    let ttf_parser::Rect { x_min, y_min, x_max, y_max } = FACE.global_bounding_box();
    pdf.font_descriptor(descriptor)
        .name(NAME)
        .flags(FontFlags::SYMBOLIC)
        .bbox(Rect::new(scaled(x_min), scaled(y_min), scaled(x_max), scaled(y_max)))
        .italic_angle(0.0)
        .ascent(scaled(FACE.ascender()))
        .descent(scaled(FACE.descender()))
        .cap_height(scaled(FACE.capital_height().unwrap_or(FACE.ascender())))
        .stem_v(80.0)
        .font_file2(program);
    let length = FONT_FILE.len() as i32;
    pdf.stream(program, &PROGRAM).filter(Filter::FlateDecode).pair(Name(b"Length1"), length);
    font
}

/// A letter that the font lacks is its box, glyph 0.
fn glyph(letter: char) -> u16 {
    FACE.glyph_index(letter).map_or(0, |glyph| glyph.0)
}
