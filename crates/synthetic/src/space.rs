//! The box of a grid, and coordinates as the user writes them.

use model::{Axis, Grid, Point};
use serde::{Deserialize, Serialize};

/// The box that a grid fills. Both corners are 0 on an axis that it lacks.
#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct Space {
    pub(crate) low: Point,
    pub(crate) high: Point,
}

/// One length for all axes, or one for each.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "a length, or a list of one length for each axis")]
pub(crate) enum Lengths {
    Same(f64),
    Each(Vec<f64>),
}

impl Lengths {
    pub(crate) fn values(&self) -> &[f64] {
        match self {
            Self::Same(length) => std::slice::from_ref(length),
            Self::Each(lengths) => lengths,
        }
    }
}

impl Space {
    pub(crate) fn of(grid: &Grid) -> Self {
        Self { low: grid.corners(0)[0], high: grid.corners(grid.cells() - 1)[1] }
    }

    pub(crate) fn has(&self, axis: Axis) -> bool {
        self.high[axis as usize] > self.low[axis as usize]
    }

    /// The two or three axes that the grid has, as indices of a point.
    pub(crate) fn axes(&self) -> Vec<usize> {
        Axis::ALL.into_iter().filter(|&axis| self.has(axis)).map(|axis| axis as usize).collect()
    }

    pub(crate) fn holds(&self, point: Point) -> bool {
        (0..3).all(|axis| (self.low[axis]..=self.high[axis]).contains(&point[axis]))
    }

    /// The coordinate that lies `fraction` of the way along an axis.
    pub(crate) fn along(&self, axis: usize, fraction: f64) -> f64 {
        self.low[axis] + fraction * (self.high[axis] - self.low[axis])
    }

    /// The point given by one number for each axis of the grid, or by x, y and z.
    pub(crate) fn point(&self, name: &str, numbers: &[f64]) -> Result<Point, String> {
        let axes = self.axes();
        if numbers.len() != axes.len() && numbers.len() != 3 {
            let names: Vec<_> = axes.iter().map(|&axis| Axis::ALL[axis].name()).collect();
            return Err(format!("`{name}` must be [{}] on this grid", names.join(", ")));
        }
        let mut point = [0.0; 3];
        for (place, &axis) in axes.iter().enumerate() {
            point[axis] = numbers[if numbers.len() == 3 { axis } else { place }];
        }
        Ok(point)
    }

    /// A length for each axis; 0 on one that the grid lacks.
    pub(crate) fn lengths(&self, name: &str, lengths: &Lengths) -> Result<Point, String> {
        match lengths {
            Lengths::Same(length) => self.point(name, &[*length; 3]),
            Lengths::Each(lengths) => self.point(name, lengths),
        }
    }

    /// The centres of the equal patches of a face, `counts[axis]` of them along each axis.
    pub(crate) fn face(&self, normal: usize, level: f64, counts: [usize; 3]) -> Vec<Point> {
        let mut points = vec![[0.0; 3]];
        points[0][normal] = level;
        for axis in self.axes().into_iter().filter(|&axis| axis != normal) {
            let copies = (0..counts[axis]).flat_map(|index| {
                let at = self.along(axis, (index as f64 + 0.5) / counts[axis] as f64);
                points.iter().map(move |&(mut point)| {
                    point[axis] = at;
                    point
                })
            });
            points = copies.collect();
        }
        points
    }
}

/// Refuses numbers that are not finite.
pub(crate) fn finite(name: &str, numbers: &[f64]) -> Result<(), String> {
    match numbers.iter().find(|number| !number.is_finite()) {
        Some(number) => Err(format!("`{name}` must be finite, not {number}")),
        None => Ok(()),
    }
}

/// Refuses numbers that are not finite and above 0.
pub(crate) fn positive(name: &str, numbers: &[f64]) -> Result<(), String> {
    match numbers.iter().find(|number| !(number.is_finite() && **number > 0.0)) {
        Some(number) => Err(format!("`{name}` must be above 0, not {number}")),
        None => Ok(()),
    }
}
