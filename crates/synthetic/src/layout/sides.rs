//! Points on the sides of the grid, each joined to those of the other sides.

use model::{Axis, InputError};
use serde::{Deserialize, Serialize};

use super::pairs::{PlacedEnds, fault, limit_rays, require_count};
use crate::space::Space;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Sides {
    /// The points along each axis of a side.
    points: usize,
    /// All that the grid has by default.
    sides: Option<Vec<Side>>,
    /// Whether a side is joined only to the one that faces it.
    opposite_only: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Side {
    West,
    East,
    South,
    North,
    Top,
    Bottom,
}

impl Side {
    const ALL: [Self; 6] =
        [Self::West, Self::East, Self::South, Self::North, Self::Top, Self::Bottom];

    fn normal(self) -> Axis {
        Axis::ALL[self as usize / 2]
    }
}

impl Default for Sides {
    fn default() -> Self {
        Self { points: 20, sides: None, opposite_only: false }
    }
}

impl Sides {
    pub(super) fn validate(&self) -> Result<(), InputError> {
        require_count("points", self.points)
    }

    pub(super) fn plan(&self, space: &Space) -> Result<PlacedEnds, InputError> {
        let sides = self.chosen(space)?;
        let joined: Vec<[usize; 2]> = (0..sides.len())
            .flat_map(|a| (a + 1..sides.len()).map(move |b| [a, b]))
            .filter(|&[a, b]| !self.opposite_only || sides[a].normal() == sides[b].normal())
            .collect();
        if joined.is_empty() {
            return Err(fault("sides", "holds no two sides that can be joined"));
        }
        let each = (self.points as f64).powi(space.axes().len() as i32 - 1);
        limit_rays("points", joined.len() as f64 * each * each)?;

        let faces = sides.iter().flat_map(|&side| {
            let normal = side.normal() as usize;
            let level = [space.low, space.high][side as usize % 2][normal];
            space.face(normal, level, [self.points; 3])
        });
        let points: Vec<_> = faces.collect();
        let on = |side: usize| side as u32 * each as u32..(side as u32 + 1) * each as u32;
        let pairs = joined.iter().flat_map(|&[a, b]| {
            on(a).flat_map(move |source| on(b).map(move |receiver| [source, receiver]))
        });
        Ok(PlacedEnds { sources: points.clone(), receivers: points, pairs: pairs.collect() })
    }

    fn chosen(&self, space: &Space) -> Result<Vec<Side>, InputError> {
        let Some(sides) = &self.sides else {
            return Ok(Side::ALL.into_iter().filter(|side| space.has(side.normal())).collect());
        };
        if let Some(side) = sides.iter().find(|side| !space.has(side.normal())) {
            let axis = side.normal().name();
            return Err(fault("sides", format!("names an end of {axis}, which the grid lacks")));
        }
        if (1..sides.len()).any(|index| sides[..index].contains(&sides[index])) {
            return Err(fault("sides", "names a side twice"));
        }
        Ok(sides.clone())
    }
}
