//! Text: its font, its width, and the escaping that keeps it text.

use std::sync::LazyLock;

use base64::Engine;
use ttf_parser::Face;

/// The font of the PNG and PDF files. See assets/font/README.md.
pub(super) const FONT_FILE: &[u8] = include_bytes!("../../assets/font/arimo.ttf");

/// Fonts whose letters are all equally wide.
pub(super) const FAMILIES: &str = "Arimo, Arial, Helvetica, 'Liberation Sans', sans-serif";

pub(super) static FACE: LazyLock<Face> =
    LazyLock::new(|| Face::parse(FONT_FILE, 0).expect("the built-in font is sound"));

/// A rule of CSS that gives a page the font, so that its figures keep their layout on any machine.
pub(crate) fn font_face() -> String {
    let file = base64::engine::general_purpose::STANDARD.encode(FONT_FILE);
    format!("@font-face {{ font-family: Arimo; src: url(data:font/ttf;base64,{file}); }}\n")
}

/// Whether the font has every visible letter of `text`.
pub(crate) fn can_set(text: &str) -> bool {
    let has = |letter: char| FACE.glyph_index(letter).is_some();
    text.chars().all(|letter| letter.is_ascii() || letter.is_whitespace() || has(letter))
}

/// The point of a text that its position names.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Anchor {
    Start,
    Middle,
    End,
}

/// A size of type.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Font(pub(super) f64);

impl Font {
    pub(crate) const SMALL: Self = Self(10.0);
    pub(crate) const TICK: Self = Self(11.5);
    pub(crate) const LABEL: Self = Self(12.5);
    pub(crate) const TITLE: Self = Self(13.5);

    /// A letter that the font lacks counts as a square, as most of those are.
    pub(crate) fn width(self, text: &str) -> f64 {
        let em = FACE.units_per_em();
        let advance = |letter| FACE.glyph_hor_advance(FACE.glyph_index(letter)?);
        let total: f64 = text.chars().map(|letter| f64::from(advance(letter).unwrap_or(em))).sum();
        self.0 * total / f64::from(em)
    }

    /// The text, cut short with an ellipsis if it is wider than `room`.
    pub(crate) fn fit(self, text: &str, room: f64) -> String {
        if self.width(text) <= room {
            return text.into();
        }
        let mut left = room - self.width("…");
        let fits = |letter: &char| {
            left -= self.width(letter.encode_utf8(&mut [0; 4]));
            left >= 0.0
        };
        text.chars().take_while(fits).chain(['…']).collect()
    }

    /// The text broken between words into lines no wider than `room`.
    pub(crate) fn wrap(self, text: &str, room: f64) -> Vec<String> {
        let mut lines: Vec<String> = Vec::new();
        for word in text.split(' ').filter(|word| !word.is_empty()) {
            match lines.last_mut() {
                Some(line) if self.width(line) + self.width(" ") + self.width(word) <= room => {
                    line.extend([" ", word]);
                }
                _ => lines.push(self.fit(word, room)),
            }
        }
        lines
    }
}

/// Text as the content of an element or attribute. What XML cannot hold becomes U+FFFD.
pub(super) fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for letter in text.chars() {
        match letter {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\t' | '\n' | '\r' => escaped.push(' '),
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => escaped.push('\u{fffd}'),
            _ => escaped.push(letter),
        }
    }
    escaped
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_font_has_the_signs_of_the_figures_and_arials_widths() {
        for letter in "λχ²σ−×±°′…⁻⁰⁴⁹ᵀÞóő\u{fffd}".chars() {
            assert!(FACE.glyph_index(letter).is_some(), "{letter}");
        }
        // A digit of Arial is 1139/2048 of the type's size.
        assert_eq!(Font(2048.0).width("07"), 2278.0);
    }

    #[test]
    fn fitted_and_wrapped_text_keeps_to_its_room() {
        let text = "A title of many words, one of them Eyjafjallajökulsvegamót";
        assert!(Font::TITLE.width(&Font::TITLE.fit(text, 90.0)) <= 90.0);
        let lines = Font::TITLE.wrap(text, 90.0);
        assert!(lines.len() > 2 && lines.iter().all(|line| Font::TITLE.width(line) <= 90.0));
    }
}
