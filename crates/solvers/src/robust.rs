//! The weights of iteratively reweighted least squares.

use crate::RowPartition;

/// The median of `|r|` over this is the standard deviation of normal residuals.
const NORMAL_MEDIAN: f64 = 0.674_489_750_196_081_7;
/// Huber's threshold in standard deviations, for 95 % efficiency on normal residuals.
const HUBER: f64 = 1.345;
/// The distribution of [`Norm::Student`].
const STUDENT: Student = Student { freedom: 6.0 };
/// L1 is rounded to a parabola within this fraction of the scale.
const L1_CORNER: f64 = 0.02;
/// The scale does not fall below this fraction of its first value, or it would follow vanishing
/// residuals to 0 and take the weight from all others.
const FLOOR: f64 = 1e-3;
/// Steiner's scale does not fall below this fraction of the median of `|r|`. It is 1.37 times that for
/// normal residuals and equal to it for Cauchy's, but where a flexible model can fit a part of the
/// rows exactly, it would close in on those round by round and give up the rest.
const MIN_STEINER: f64 = 0.75;

/// A norm that grows more slowly than the square.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Norm {
    /// `w = ε² / (ε² + r²)` with Steiner's `ε`: (2) to (4) of Dobróka and Szegedi (2014).
    CauchySteiner,
    /// `w = min(1, 1.345 s / |r|)`, where `s` is the standard deviation by the median.
    Huber,
    /// `w = s / |r|`, up to a limit.
    L1,
    /// Student's t with six degrees of freedom: nearly as efficient as least squares, and deaf to outliers.
    Student,
}

impl Norm {
    /// Student's weight of a residual of so many standard deviations.
    pub fn student_weight(deviate: f64) -> f64 {
        STUDENT.weight(deviate * deviate, 0.0)
    }

    /// The loss that [`Norm::student_weight`] minimises. Near 0 it is the square.
    pub fn student_loss(deviate: f64) -> f64 {
        2.0 * STUDENT.cost(deviate * deviate, 0.0)
    }

    /// The weight of a residual of 0. That of L1 is above 1, so that a typical residual has a weight
    /// near 1 and a regulariser keeps its strength.
    pub fn peak(self) -> f64 {
        if self == Self::L1 { 1.0 / L1_CORNER } else { 1.0 }
    }
}

/// Student's t distribution, as a function of a squared and scaled distance in some `dimensions`. With 0 of
/// those, a distance of 0 has the weight 1.
#[derive(Debug, Clone, Copy)]
pub struct Student {
    /// The degrees of freedom.
    pub freedom: f64,
}

impl Student {
    /// The negative logarithm of the density, less a constant.
    #[inline]
    pub fn cost(self, square: f64, dimensions: f64) -> f64 {
        0.5 * (self.freedom + dimensions) * (square / self.freedom).ln_1p()
    }

    /// The weight with which IRLS minimises [`Student::cost`].
    #[inline]
    pub fn weight(self, square: f64, dimensions: f64) -> f64 {
        (1.0 + dimensions / self.freedom) / (1.0 + square / self.freedom)
    }
}

/// A norm with the scale that it has found in the residuals.
#[derive(Debug, Clone, Copy)]
pub struct Reweighting {
    norm: Norm,
    scale: f64,
    floor: f64,
}

impl Reweighting {
    /// One that has seen no residuals, and gives all the same weight.
    pub fn new(norm: Norm) -> Self {
        Self { norm, scale: 0.0, floor: 0.0 }
    }

    /// The norm.
    pub fn norm(&self) -> Norm {
        self.norm
    }

    /// The scale of the residuals.
    pub fn scale(&self) -> f64 {
        self.scale
    }

    /// Finds the scale of the residuals of all processes.
    pub fn fit_among(&mut self, parts: RowPartition, residuals: &[f64]) {
        let sizes = || residuals.iter().map(|r| r.abs());
        let [sum, count] = parts.sums([sizes().sum(), residuals.len() as f64]);
        if sum == 0.0 {
            return;
        }
        let (mean, median) = (sum / count, parts.median(sizes()));
        let scale = match self.norm {
            Norm::CauchySteiner => {
                let least = (MIN_STEINER * median).max(self.floor).max(1e-12 * mean);
                steiner(parts, residuals, self.scale, least)
            }
            Norm::Huber | Norm::L1 | Norm::Student => median / NORMAL_MEDIAN,
        };
        if self.floor == 0.0 {
            // Most residuals may be 0 from the first, and the scale with them.
            self.floor = FLOOR * scale.max(FLOOR * mean);
        }
        self.scale = scale.max(self.floor);
    }

    /// The weight of the square of a residual.
    pub fn weight(&self, residual: f64) -> f64 {
        if self.scale == 0.0 {
            return 1.0;
        }
        let size = residual.abs() / self.scale;
        match self.norm {
            Norm::CauchySteiner => 1.0 / (1.0 + size * size),
            Norm::Student => Norm::student_weight(size),
            Norm::Huber => HUBER / size.max(HUBER),
            Norm::L1 => 1.0 / size.max(L1_CORNER),
        }
    }
}

/// Iterates `ε² ← 3 Σ r² / (ε² + r²)² / Σ 1 / (ε² + r²)²`, from the last `ε` if there is one.
fn steiner(parts: RowPartition, residuals: &[f64], last: f64, floor: f64) -> f64 {
    let largest = residuals.iter().fold(0.0, |largest: f64, r| largest.max(r.abs()));
    let largest = parts.of_each([largest]).concat().into_iter().fold(0.0, f64::max);
    let mut square = if last > 0.0 { last * last } else { 3.0 * largest * largest };
    for _ in 0..200 {
        let (mut above, mut below) = ([0.0; 4], [0.0; 4]);
        for group in residuals.chunks(4) {
            for (i, r) in group.iter().enumerate() {
                let weight = (square / (square + r * r)).powi(2);
                above[i] += weight * r * r;
                below[i] += weight;
            }
        }
        let [above, below] = parts.sums([above, below].map(|sums| sums.iter().sum()));
        let next = 3.0 * above / below;
        let before = std::mem::replace(&mut square, next.max(floor * floor));
        if (square - before).abs() <= 1e-6 * square {
            break;
        }
    }
    square.sqrt()
}
