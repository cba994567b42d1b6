//! The colours, widths and signs of lines and marks.

/// A colour in sRGB.
pub type Rgb = [u8; 3];

/// How a line or a mark is drawn.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pen {
    /// The colour of the line, or of a mark's outline.
    pub colour: Rgb,
    /// The width of a line, or the size of a mark.
    pub width: f64,
    /// From 0, which is clear, to 1.
    pub opacity: f64,
    /// The lengths of a dash and of a gap.
    pub dashes: Option<[f32; 2]>,
}

/// A sign for a point. The pen's width is its size.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mark {
    /// A filled circle.
    Dot,
    /// An open circle.
    Ring,
    /// A white triangle with an outline.
    Triangle,
    /// A filled diamond with a white outline.
    Diamond,
}

impl Pen {
    /// The near black of text and axes.
    pub const INK: Self = Self::of(0x1c2127);
    /// A light grey.
    pub const GREY: Self = Self::of(0x8b929a);
    /// A dark grey.
    pub const SLATE: Self = Self::of(0x59626c);
    /// A dark blue.
    pub const BLUE: Self = Self::of(0x0b62a4);
    /// A brick red.
    pub const RED: Self = Self::of(0xc8431c);
    /// The white of the sheet.
    pub const WHITE: Self = Self::of(0xffffff);
    /// A purple that neither the diverging nor the spectral palettes hold.
    pub const PURPLE: Self = Self::of(0x7a1fa2);
    pub(crate) const RULE: Self = Self::of(0xe7e9ec).wide(0.7);

    const fn of(hex: u32) -> Self {
        let [_, colour @ ..] = hex.to_be_bytes();
        Self { colour, width: 1.5, opacity: 1.0, dashes: None }
    }

    /// The pen of one of many curves. Its hues stay apart for colour-blind readers, and its
    /// dashes let a curve show through another that lies on it.
    pub fn series(index: usize) -> Self {
        const COLOURS: [u32; 7] =
            [0x0b62a4, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x1c2127];
        const DASHES: [Option<[f32; 2]>; 3] = [None, Some([6.0, 3.0]), Some([2.0, 2.5])];
        Self { dashes: DASHES[index % 3], ..Self::of(COLOURS[index % 7]) }
    }

    /// This pen with another width.
    pub const fn wide(self, width: f64) -> Self {
        Self { width, ..self }
    }

    /// This pen with another opacity.
    pub const fn faint(self, opacity: f64) -> Self {
        Self { opacity, ..self }
    }

    /// This pen without dashes.
    pub const fn solid(self) -> Self {
        Self { dashes: None, ..self }
    }

    /// This pen with short dashes.
    pub const fn dashed(self) -> Self {
        Self { dashes: Some([4.0, 3.0]), ..self }
    }
}
