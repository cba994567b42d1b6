//! Text: its font, its width, and the letters that a figure can hold.

use std::sync::LazyLock;

use base64::Engine;
use ttf_parser::Face;

/// The font of the PNG and PDF files. See assets/font/README.md.
pub(crate) const FONT_FILE: &[u8] = include_bytes!("../assets/font/arimo.ttf");

/// Fonts that give each letter the width that it has in the built-in one.
pub(crate) const FAMILIES: &str = "Arimo, Arial, Helvetica, 'Liberation Sans', sans-serif";

pub(crate) static FACE: LazyLock<Face> =
    LazyLock::new(|| Face::parse(FONT_FILE, 0).expect("the built-in font is sound"));

/// A rule of CSS that gives a page the font, so that its figures keep their layout on any machine.
pub fn font_face() -> String {
    let file = base64::engine::general_purpose::STANDARD.encode(FONT_FILE);
    format!("@font-face {{ font-family: Arimo; src: url(data:font/ttf;base64,{file}); }}\n")
}

/// Whether the font has every visible letter of `text`.
pub fn can_set(text: &str) -> bool {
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
pub struct Font(pub f64);

impl Font {
    /// For names and contour labels inside a frame.
    pub const SMALL: Self = Self(10.0);
    /// For ticks and legends.
    pub const TICK: Self = Self(11.5);
    /// For the labels of axes.
    pub const LABEL: Self = Self(12.5);
    /// For the titles of panels.
    pub const TITLE: Self = Self(13.5);

    /// The width of one line of text.
    pub fn width(self, text: &str) -> f64 {
        let total: f64 = text.chars().map(|letter| f64::from(advance(letter))).sum();
        self.0 * total / f64::from(FACE.units_per_em())
    }

    /// The text, cut short with an ellipsis if it is wider than `room`.
    pub fn fit(self, text: &str, room: f64) -> String {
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
    pub fn wrap(self, text: &str, room: f64) -> Vec<String> {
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

/// A letter's width in the font's units. One that the font lacks counts as a square, as most of those are.
pub(crate) fn advance(letter: char) -> u16 {
    let own = FACE.glyph_index(letter).and_then(|glyph| FACE.glyph_hor_advance(glyph));
    own.unwrap_or(FACE.units_per_em())
}

/// Text as SVG shows it: single spaces between its words, and U+FFFD for what XML cannot hold.
pub(crate) fn printable(text: &str) -> String {
    let words = Vec::from_iter(text.split([' ', '\t', '\n', '\r']).filter(|word| !word.is_empty()));
    let is_illegal = |letter| matches!(letter, '\0'..' ' | '\u{fffe}' | '\u{ffff}');
    words.join(" ").replace(is_illegal, "\u{fffd}")
}
