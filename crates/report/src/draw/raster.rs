//! Cells as an image, whose size depends on the figure and not on their number.

use base64::Engine;

use super::colour::BLANK;
use super::{Lattice, Palette};

/// Places in a palette's table, row by row from the top.
pub(crate) struct Raster {
    pub(super) palette: Palette,
    pub(super) width: usize,
    pub(super) pixels: Vec<u8>,
}

impl Raster {
    /// An image of cells whose edges lie at these rising positions, across and down.
    pub(super) fn of_cells(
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
        Self { palette, width, pixels }
    }

    /// As a PNG in base 64.
    pub(super) fn encoded(&self) -> String {
        let table = self.palette.table();
        let opacity = |index| if index == usize::from(BLANK) { 0 } else { 255 };
        indexed(self.width, &self.pixels, table, (0..table.len()).map(opacity).collect())
    }
}

/// A pale grey PNG in base 64, which is clear where `fading` is 0 or NaN and nearly opaque where it is 1.
pub(super) fn veil(fading: &Lattice) -> String {
    const STEPS: u8 = 46;
    let step = |value: &f64| (value.clamp(0.0, 1.0) * f64::from(STEPS)).round() as u8;
    let opacities = Vec::from_iter((0..=STEPS).map(|step| 5 * step));
    let table = vec![[240; 3]; opacities.len()];
    indexed(fading.width, &Vec::from_iter(fading.values.iter().map(step)), &table, opacities)
}

fn indexed(width: usize, pixels: &[u8], table: &[[u8; 3]], opacities: Vec<u8>) -> String {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width as u32, (pixels.len() / width) as u32);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(table.as_flattened());
    encoder.set_trns(opacities);
    encoder.set_filter(png::Filter::Up);
    let written = encoder.write_header().and_then(|mut png| png.write_image_data(pixels));
    written.expect("a raster is a whole number of rows");
    base64::engine::general_purpose::STANDARD.encode(bytes)
}

/// The cell under each pixel of one axis.
///
/// Even cells get a whole number of pixels each, so their edges are exact, and enough of them to
/// stay sharp in a program that smooths images. Uneven ones are sampled at about 400 dpi.
fn cells_of_pixels(edges: &[f64]) -> Vec<usize> {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn uneven_cells_get_their_share_of_pixels_and_many_cells_get_no_more() {
        let pixels = cells_of_pixels(&[0.0, 1.0, 10.0, 100.0]);
        let shares: Vec<usize> = pixels.chunk_by(|a, b| a == b).map(<[_]>::len).collect();
        assert_eq!(shares, [3, 27, 270]);
        let many: Vec<f64> = (0..=100_000).map(|edge| f64::from(edge) / 1000.0).collect();
        assert_eq!(cells_of_pixels(&many).len(), 300);
    }
}
