//! The factored eikonal equation, solved to second order for many sources at once.
//!
//! With `T = r τ`, where `r` is the distance from the source, `τ` is smooth at the source (Fomel,
//! Luo and Zhao 2009). Gauss-Seidel sweeps visit the nodes in an order that does not depend on the
//! source, so each source takes one lane of a vector. No operation is fused or reordered, so all
//! instruction sets give the same bits.

/// The sources that are solved together.
pub const LANES: usize = 16;
/// The nodes of padding on each side, as far as the stencil reaches.
pub(super) const PADDING: usize = 2;
/// `τ` where no front has come. Slowness is scaled to about 1, and squares of this stay finite.
pub(super) const UNREACHED: f32 = 1e9;
/// A `τ` above this comes from unreached neighbours.
pub(super) const REACHED_BELOW: f32 = 1e6;
/// Nodes nearer to a source than this many of the widest spacings keep their starting value.
pub(super) const SOURCE_RADIUS: f32 = 1.75;

/// The rounds after which the tolerance doubles each time, which ends any flicker between stencils.
const STRICT_ROUNDS: usize = 3;
const LOOSEST_TOLERANCE: f32 = 0.05;
const MAX_ROUNDS: usize = 200;
/// Each node waits for the one before it in its row, so this many rows advance side by side.
const BAND: usize = 4;

/// One value for each source.
#[derive(Debug, Clone, Copy, PartialEq)]
#[repr(align(64))]
pub(super) struct Lanes(pub(super) [f32; LANES]);

/// A problem on a lattice. Lengths are in units of the widest spacing; a 2-D lattice has one node,
/// and no padding, on its last axis.
pub struct Sweeps<'a> {
    pub(super) counts: [usize; 3],
    pub(super) strides: [usize; 3],
    pub(super) spacing: [f32; 3],
    /// For each node; 0 where no wave may go.
    pub(super) slowness: &'a [f32],
    /// The coordinates of the sources, from the first node.
    pub(super) sources: [Lanes; 3],
    /// A node has settled when no `τ` changes by more than this fraction.
    pub tolerance: f32,
    pub(super) tau: &'a mut [Lanes],
    /// For each node, whether a neighbour has changed since it was last solved.
    pub(super) pending: &'a mut [bool],
}

impl Sweeps<'_> {
    /// Sweeps until all nodes have settled.
    pub fn run(&mut self) {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx512f") {
            // SAFETY: the processor has the one feature that the function enables.
            return unsafe { self.run_avx512() };
        } else if is_x86_feature_detected!("avx2") {
            // SAFETY: as above.
            return unsafe { self.run_avx2() };
        }
        self.run_plain();
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx512f")]
    fn run_avx512(&mut self) {
        self.run_plain();
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
    fn run_avx2(&mut self) {
        self.run_plain();
    }

    /// Sweeps until all nodes have settled, with the instructions that the caller is compiled for.
    #[inline(always)]
    pub fn run_plain(&mut self) {
        if self.counts[2] == 1 { self.settle::<2>() } else { self.settle::<3>() }
    }

    #[inline(always)]
    fn settle<const D: usize>(&mut self) {
        for round in 0..MAX_ROUNDS {
            for order in 0..1_usize << D {
                // A Gray code turns one axis at a time.
                let turned = order ^ (order >> 1);
                if !self.sweep::<D>([turned & 1 != 0, turned & 2 != 0, turned & 4 != 0]) {
                    return;
                }
            }
            if round + 1 >= STRICT_ROUNDS {
                self.tolerance = (2.0 * self.tolerance).min(LOOSEST_TOLERANCE);
            }
        }
    }

    /// Solves every pending node once. Returns whether any changed.
    #[inline(always)]
    fn sweep<const D: usize>(&mut self, backwards: [bool; 3]) -> bool {
        let (counts, strides) = (self.counts, self.strides);
        let along = |axis: usize, n: usize| if backwards[axis] { counts[axis] - 1 - n } else { n };
        let first = PADDING * strides[..D].iter().sum::<usize>();
        let mut changed = false;
        for plane in 0..counts[2] {
            let k = along(2, plane);
            for band in (0..counts[1]).step_by(BAND) {
                let rows = BAND.min(counts[1] - band);
                let lowest = along(1, band).min(along(1, band + rows - 1));
                let start = first + k * strides[2] + lowest * strides[1];
                let flags = &self.pending[start..start + (rows - 1) * strides[1] + counts[0]];
                if !flags.iter().fold(false, |any, &flag| any | flag) {
                    continue;
                }
                for front in 0..counts[0] + rows - 1 {
                    for lag in (front + 1).saturating_sub(counts[0])..rows.min(front + 1) {
                        let (i, j) = (along(0, front - lag), along(1, band + lag));
                        let node = first + i + j * strides[1] + k * strides[2];
                        if self.pending[node] {
                            changed |= self.update::<D>(node, [i, j, k]);
                        }
                    }
                }
            }
        }
        changed
    }

    #[inline(always)]
    fn update<const D: usize>(&mut self, node: usize, index: [usize; 3]) -> bool {
        self.pending[node] = false;
        let slowness = self.slowness[node];
        if slowness == 0.0 {
            return false;
        }
        let old = self.tau[node];
        let mut around = [[&old; 4]; D];
        for (axis, stride) in around.iter_mut().zip(self.strides) {
            let tau = &*self.tau;
            *axis = [
                &tau[node - 2 * stride],
                &tau[node - stride],
                &tau[node + stride],
                &tau[node + 2 * stride],
            ];
        }
        let mut new = old;
        let mut moved = 0;
        for lane in 0..LANES {
            let (mut away, mut neighbours) = ([0.0; D], [[0.0; 4]; D]);
            for axis in 0..D {
                away[axis] = index[axis] as f32 * self.spacing[axis] - self.sources[axis].0[lane];
                let [a, b, c, d] = around[axis];
                neighbours[axis] = [a.0[lane], b.0[lane], c.0[lane], d.0[lane]];
            }
            let tau = solve_node(away, neighbours, self.spacing, slowness, old.0[lane]);
            moved |= u32::from((tau - old.0[lane]).abs() > self.tolerance * tau);
            new.0[lane] = tau;
        }
        self.tau[node] = new;
        if moved != 0 {
            for &stride in &self.strides[..D] {
                self.pending[node - stride] = true;
                self.pending[node + stride] = true;
            }
        }
        moved != 0
    }
}

/// The `τ` of one node, from two neighbours on either side along each axis. It has no branch.
///
/// On the side that the front reaches first, the derivative of `T` is `a (τ - b)`. The equation is
/// `Σ a² max(τ - b, 0)² = s²`.
#[inline(always)]
fn solve_node<const D: usize>(
    away: [f32; D],
    neighbours: [[f32; 4]; D],
    spacing: [f32; 3],
    slowness: f32,
    old: f32,
) -> f32 {
    let pick = |first: bool, a: f32, b: f32| if first { a } else { b };
    let mut r2 = 0.0;
    for d in away {
        r2 += d * d;
    }
    let r = r2.sqrt();
    let over_r = 1.0 / r;
    let (mut a2, mut b, mut least) = ([0.0; D], [0.0; D], f32::MAX);
    for axis in 0..D {
        let ([far_below, below, above, far_above], h) = (neighbours[axis], spacing[axis]);
        let time2_below = (r2 + h * (h - 2.0 * away[axis])) * (below * below);
        let time2_above = (r2 + h * (h + 2.0 * away[axis])) * (above * above);
        let from_below = time2_below < time2_above;
        let (near, far) = (pick(from_below, below, above), pick(from_below, far_below, far_above));
        let d = pick(from_below, away[axis], -away[axis]);
        let time2_far = (r2 + 4.0 * h * (h - d)) * (far * far);
        let second_order = time2_far < pick(from_below, time2_below, time2_above);
        let (cosine, steps) = (d * over_r, r * (1.0 / h));
        let a = cosine + steps * pick(second_order, 1.5, 1.0);
        b[axis] = near + (pick(second_order, 0.5 * steps * (near - far), 0.0) - cosine * near) / a;
        a2[axis] = a * a;
        least = pick(b[axis] < least, b[axis], least);
    }
    // An axis takes part if the sum is still below s² at τ = b. Counting τ from the least b keeps
    // the quadratic from cancelling.
    let s2 = slowness * slowness;
    let (mut square, mut linear, mut constant) = (0.0, 0.0, -s2);
    for axis in 0..D {
        let mut sum = 0.0;
        for other in 1..D {
            let other = (axis + other) % D;
            let lead = pick(b[axis] > b[other], b[axis] - b[other], 0.0);
            sum += a2[other] * lead * lead;
        }
        let (weight, excess) = (pick(sum < s2, a2[axis], 0.0), b[axis] - least);
        square += weight;
        linear += weight * excess;
        constant += weight * excess * excess;
    }
    let tau = least + (linear + (linear * linear - square * constant).abs().sqrt()) / square;
    pick(r < SOURCE_RADIUS, old, pick(tau < REACHED_BELOW, tau, UNREACHED))
}
