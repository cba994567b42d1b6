//! The bodies of which a phantom is composed.

use std::f64::consts::PI;

use model::{InputError, Point};
use serde::{Deserialize, Serialize};

use crate::space::{Lengths, Space, finite, positive};

/// One `[[synthetic.bodies]]`. The shape refuses unknown keys.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Body {
    #[serde(flatten)]
    pub(crate) shape: Shape,
    /// The change of velocity where the shape has its full strength.
    pub(crate) dv_percent: f64,
    /// That of S, where P is timed too and changes by another fraction.
    pub(crate) dvs_percent: Option<f64>,
    /// The first epoch in which it is there, counted from 1.
    pub(crate) since: Option<usize>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "shape", rename_all = "kebab-case", deny_unknown_fields)]
pub(crate) enum Shape {
    Box {
        from: Vec<f64>,
        to: Vec<f64>,
    },
    Sphere {
        centre: Vec<f64>,
        radius: Lengths,
    },
    /// `exp(-r² / 2 radius²)`
    Gaussian {
        centre: Vec<f64>,
        radius: Lengths,
    },
    /// A torus about the circle of `radius` in the plane of the grid's first two axes.
    Ring {
        centre: Vec<f64>,
        radius: f64,
        thickness: f64,
    },
    /// Two bars along the grid's first two axes.
    Cross {
        centre: Vec<f64>,
        length: f64,
        thickness: f64,
    },
    /// A plate without end, which in 3-D dips toward `azimuth`.
    Slab {
        centre: Vec<f64>,
        thickness: f64,
        dip: f64,
        azimuth: Option<f64>,
    },
    /// From -1 at `from` to 1 at `to`, and level beyond them.
    Trend {
        from: Vec<f64>,
        to: Vec<f64>,
    },
    /// 1 in the square at the grid's first corner, and -1 beside it.
    Checkerboard {
        size: Lengths,
        #[serde(default)]
        smooth: bool,
    },
}

/// The strength of a shape at a point, from -1 to 1.
pub(crate) type Strength = Box<dyn Fn(Point) -> f64 + Sync>;

impl Body {
    pub(crate) fn fault(index: usize, cause: &str) -> InputError {
        InputError::setting("synthetic.bodies", format!("body {}: {cause}", index + 1))
    }

    pub(crate) fn validate(&self, has_both_phases: bool) -> Result<(), String> {
        finite("dv_percent", &[self.dv_percent])?;
        finite("dvs_percent", self.dvs_percent.as_slice())?;
        if self.dvs_percent.is_some() && !has_both_phases {
            return Err("`dvs_percent` needs `phase = \"PS\"`".into());
        }
        match &self.shape {
            Shape::Box { from, to } | Shape::Trend { from, to } => {
                finite("from", from).and(finite("to", to))
            }
            Shape::Sphere { centre, radius } | Shape::Gaussian { centre, radius } => {
                finite("centre", centre).and(positive("radius", radius.values()))
            }
            Shape::Ring { centre, radius, thickness } => finite("centre", centre)
                .and(positive("radius", &[*radius]))
                .and(positive("thickness", &[*thickness])),
            Shape::Cross { centre, length, thickness } => finite("centre", centre)
                .and(positive("length", &[*length]))
                .and(positive("thickness", &[*thickness])),
            Shape::Slab { centre, thickness, dip, azimuth } => finite("centre", centre)
                .and(positive("thickness", &[*thickness]))
                .and(finite("dip", &[*dip]))
                .and(finite("azimuth", azimuth.as_slice())),
            Shape::Checkerboard { size, .. } => positive("size", size.values()),
        }
    }
}

impl Shape {
    /// The shape in a grid's box.
    pub(crate) fn placed(&self, space: &Space) -> Result<Strength, String> {
        let axes = space.axes();
        // A point's offset along the grid's own axes, so that a section is treated as a map is.
        let offset_from = |origin: Point| {
            let order = [axes[0], axes[1], 3 - axes[0] - axes[1]];
            move |point: Point| order.map(|axis| point[axis] - origin[axis])
        };
        let about = |centre: &[f64]| space.point("centre", centre).map(offset_from);
        let lengths = |name, lengths| space.lengths(name, lengths).map(offset_from([0.0; 3]));
        let dimensions = axes.len();
        let dot = |a: Point, b: Point| a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

        Ok(match *self {
            Self::Box { ref from, ref to } => {
                let (a, b) = (space.point("from", from)?, space.point("to", to)?);
                let within = move |p: Point, i: usize| (p[i] - a[i]) * (p[i] - b[i]) <= 0.0;
                Box::new(move |point| f64::from((0..3).all(|axis| within(point, axis))))
            }
            Self::Sphere { ref centre, ref radius } | Self::Gaussian { ref centre, ref radius } => {
                let (offset, radius) = (about(centre)?, lengths("radius", radius)?);
                let is_sharp = matches!(self, Self::Sphere { .. });
                Box::new(move |point| {
                    let offset = offset(point);
                    let r2: f64 = (0..dimensions).map(|i| (offset[i] / radius[i]).powi(2)).sum();
                    if is_sharp { f64::from(r2 <= 1.0) } else { (-0.5 * r2).exp() }
                })
            }
            Self::Ring { ref centre, radius, thickness } => {
                let offset = about(centre)?;
                Box::new(move |point| {
                    let [u, v, w] = offset(point);
                    f64::from((u.hypot(v) - radius).hypot(w) <= 0.5 * thickness)
                })
            }
            Self::Cross { ref centre, length, thickness } => {
                let offset = about(centre)?;
                Box::new(move |point| {
                    let [u, v, w] = offset(point).map(|part| 2.0 * part.abs());
                    f64::from(u.max(v) <= length && u.min(v).max(w) <= thickness)
                })
            }
            Self::Slab { ref centre, thickness, dip, azimuth } => {
                let (offset, (sin, cos)) = (about(centre)?, dip.to_radians().sin_cos());
                let normal = match (dimensions, azimuth) {
                    (2, Some(_)) => return Err("`azimuth` needs a 3-D grid".into()),
                    (2, None) => [-sin, cos, 0.0],
                    _ => {
                        let (east, north) = azimuth.unwrap_or(90.0).to_radians().sin_cos();
                        [-sin * east, -sin * north, cos]
                    }
                };
                Box::new(move |point| {
                    f64::from(dot(offset(point), normal).abs() <= 0.5 * thickness)
                })
            }
            Self::Trend { ref from, ref to } => {
                let offset = offset_from(space.point("from", from)?);
                let span = offset(space.point("to", to)?);
                if span == [0.0; 3] {
                    return Err("`from` and `to` must differ".into());
                }
                Box::new(move |point| {
                    (2.0 * dot(offset(point), span) / dot(span, span) - 1.0).clamp(-1.0, 1.0)
                })
            }
            Self::Checkerboard { ref size, smooth } => {
                let (offset, size) = (offset_from(space.low), lengths("size", size)?);
                let wave = move |squares: f64| match smooth {
                    true => (PI * squares).sin(),
                    false => 1.0 - 2.0 * (squares.floor() % 2.0),
                };
                Box::new(move |point| {
                    let offset = offset(point);
                    (0..dimensions).map(|i| wave(offset[i] / size[i])).product()
                })
            }
        })
    }
}
