//! Cells as an image, whose size depends on the figure and not on their number.

use base64::Engine;

use crate::palette::{BLANK, Palette};
use crate::pen::Rgb;

/// An image of at most 256 colours.
#[derive(Debug)]
pub(crate) struct Raster {
    width: usize,
    /// Places in the two tables, row by row from the top.
    pub(crate) pixels: Vec<u8>,
    pub(crate) colours: Vec<Rgb>,
    pub(crate) opacities: Vec<u8>,
}

impl Raster {
    /// An image of places in a palette's table.
    pub(crate) fn new(palette: Palette, width: usize, pixels: Vec<u8>) -> Self {
        let opacities = (0..=BLANK).map(|index| if index == BLANK { 0 } else { 255 }).collect();
        Self { width, pixels, colours: palette.table().into(), opacities }
    }

    /// An image of cells whose edges lie at these rising positions, across and down.
    pub(crate) fn of_cells(
        palette: Palette,
        edges: [&[f64]; 2],
        colour: impl Fn(usize, usize) -> u8,
    ) -> Self {
        let [columns, rows] = edges.map(cells_of_pixels);
        let width = columns.len();
        let mut pixels = Vec::with_capacity(width * rows.len());
        for same_row in rows.chunk_by(|a, b| a == b) {
            let start = pixels.len();
            for same in columns.chunk_by(|a, b| a == b) {
                pixels.resize(pixels.len() + same.len(), colour(same[0], same_row[0]));
            }
            for _ in 1..same_row.len() {
                pixels.extend_from_within(start..start + width);
            }
        }
        Self::new(palette, width, pixels)
    }

    /// A pale grey image, which is clear where `fading` is 0 or NaN and nearly opaque where it is 1.
    pub(crate) fn veil(width: usize, fading: &[f64]) -> Self {
        const STEPS: u8 = 46;
        let step = |value: &f64| (value.clamp(0.0, 1.0) * f64::from(STEPS)).round() as u8;
        let opacities = Vec::from_iter((0..=STEPS).map(|step| 5 * step));
        let colours = vec![[240; 3]; opacities.len()];
        Self { width, pixels: fading.iter().map(step).collect(), colours, opacities }
    }

    /// The width and the height in pixels.
    pub(crate) fn size(&self) -> [u32; 2] {
        [self.width, self.pixels.len() / self.width].map(|side| side as u32)
    }

    /// As a PNG in base 64.
    pub(crate) fn encoded(&self) -> String {
        let ([width, height], mut bytes) = (self.size(), Vec::new());
        let mut encoder = png::Encoder::new(&mut bytes, width, height);
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_palette(self.colours.as_flattened());
        encoder.set_trns(&self.opacities);
        encoder.set_filter(png::Filter::Up);
        let written = encoder.write_header().and_then(|mut png| png.write_image_data(&self.pixels));
        written.expect("a raster is a whole number of rows");
        base64::engine::general_purpose::STANDARD.encode(bytes)
    }
}

/// The cell under each pixel of one axis.
///
/// Even cells get a whole number of pixels each, so their edges are exact, and enough of them to
/// stay sharp in a program that smooths images. Uneven ones are sampled at about 400 dpi.
pub fn cells_of_pixels(edges: &[f64]) -> Vec<usize> {
    let cells = edges.len() - 1;
    let (first, length) = (edges[0], edges[cells] - edges[0]);
    let step = length / cells as f64;
    let even = (0..cells).all(|i| (edges[i] - first - step * i as f64).abs() < 1e-3 * step);
    let finest = (3.0 * length).ceil().max(1.0) as usize;
    let count =
        if even && cells <= finest { cells * (finest / 4).div_ceil(cells).max(1) } else { finest };
    let cell = |pixel: usize| {
        let at = first + length * (pixel as f64 + 0.5) / count as f64;
        edges[1..cells].partition_point(|&edge| edge <= at)
    };
    (0..count).map(cell).collect()
}
