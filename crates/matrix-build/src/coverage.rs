//! How well the rays cover each cell.

use model::Point;

/// The xx, yy, xy, xz and yz of `d dᵀ` for a unit direction `d`; its trace gives zz.
pub(crate) type Dyad = [f32; 5];

/// The dyad of the direction from `a` to `b`, seen along the axes that the grid has.
pub(crate) fn dyad(a: Point, b: Point, present: [bool; 3]) -> Dyad {
    let [x, y, z] = [0, 1, 2].map(|i| if present[i] { b[i] - a[i] } else { 0.0 });
    let scale = 1.0 / (x * x + y * y + z * z).max(f64::MIN_POSITIVE);
    [x * x, y * y, x * y, x * z, y * z].map(|product| (product * scale) as f32)
}

/// The sums over the rays in one cell. They share a cache line.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub(crate) struct Coverage {
    directions: Dyad,
    pub(crate) hits: u32,
    pub(crate) length: f64,
}

impl Coverage {
    #[inline]
    pub(crate) fn add(&mut self, length: f32, direction: &Dyad) {
        self.hits += 1;
        self.length += f64::from(length);
        for (sum, part) in self.directions.iter_mut().zip(direction) {
            *sum += length * part;
        }
    }

    /// `(1 - |M|²) / (1 - 1/dimensions)`, where `M` is the mean of `d dᵀ` weighted by length:
    /// 0 for parallel rays, and 1 for rays that favour no direction.
    pub(crate) fn spread(&self, dimensions: usize) -> f32 {
        if self.hits < 2 {
            return 0.0;
        }
        let [xx, yy, xy, xz, yz] = self.directions.map(|sum| f64::from(sum) / self.length);
        let zz = 1.0 - xx - yy;
        let norm = xx * xx + yy * yy + zz * zz + 2.0 * (xy * xy + xz * xz + yz * yz);
        ((1.0 - norm) / (1.0 - 1.0 / dimensions as f64)).clamp(0.0, 1.0) as f32
    }
}
