//! The part of a grid that the figures show.

use model::{Axis, Grid, InputError, Point};

use super::cut::{Cut, Plane};
use crate::edges::{range, usual_width};
use crate::fields::PhaseView;
use crate::{Run, Settings};

/// An axis is left whole unless a smaller fraction of it is worth showing.
const WORTH_CROPPING: f64 = 0.85;

/// A range on each axis.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Window(pub [[f64; 2]; 3]);

impl Window {
    pub(crate) fn whole(grid: &Grid) -> Self {
        Self(Axis::ALL.map(|axis| range(grid.edges(axis))))
    }

    /// What the settings name, or else the part that any of these runs resolves, with a margin.
    /// If they resolve nothing, it is the part that their rays cross.
    pub(crate) fn choose(
        grid: &Grid,
        runs: &[&Run],
        settings: &Settings,
    ) -> Result<Self, InputError> {
        let mut window = Self::whole(grid);
        let crossed = || worth_showing(runs, |wave| wave.crossed());
        let worthy = || worth_showing(runs, |wave| wave.trusted()).or_else(crossed);
        let worthy = settings.crop.then(worthy).flatten();
        for axis in Axis::ALL {
            let (i, edges) = (axis as usize, grid.edges(axis));
            let [first, last] = window.0[i];
            if let Some([low, high]) = settings.region.along(axis) {
                if !grid.has(axis) || high <= first || last <= low {
                    let cause = match grid.has(axis) {
                        true => format!("is outside the grid, which spans {first} to {last}"),
                        false => "is not an axis of the grid".into(),
                    };
                    let key = format!("report.region.{}", axis.name());
                    return Err(InputError::setting(key, cause));
                }
                window.0[i] = [low.max(first), high.min(last)];
            } else if let Some(Self(worthy)) = worthy.filter(|_| grid.has(axis)) {
                let [low, high] = worthy[i];
                let margin = 0.03 * (high - low);
                // The margin ends at an edge, unless that lies far out in coarse padding.
                let most = (margin + 1.5 * usual_width(edges)).max(0.1 * (high - low));
                let below = edges.iter().rfind(|&&edge| edge < low - margin).unwrap_or(&first);
                let above = edges.iter().find(|&&edge| edge > high + margin).unwrap_or(&last);
                let [low, high] = [below.max(low - most), above.min(high + most)];
                if low < high && high - low < WORTH_CROPPING * (last - first) {
                    window.0[i] = [low, high];
                }
            }
        }
        Ok(window)
    }

    pub(crate) fn spans(self, axis: Axis, coordinate: f64) -> bool {
        let [low, high] = self.0[axis as usize];
        (low..=high).contains(&coordinate)
    }

    pub(crate) fn holds(self, point: Point) -> bool {
        Axis::ALL.into_iter().zip(point).all(|(axis, coordinate)| self.spans(axis, coordinate))
    }

    /// The vertical plane through a point, along x or y, from side to side.
    pub(crate) fn across(self, axis: Axis, through: Point) -> Plane {
        Plane::along(axis, through, self.0[axis as usize])
    }

    /// The cells of a plane that lie in the window. A section of a 3-D grid keeps its own ends.
    pub(crate) fn cut(self, plane: Plane, grid: &Grid) -> Cut {
        let [x, y, z] = self.0.map(Some);
        let ranges = match plane {
            Plane::Level { .. } => [x, y],
            Plane::Vertical { .. } if grid.dimensions() == 3 => [None, z],
            Plane::Vertical { .. } => [plane.across().map(|axis| self.0[axis as usize]), z],
        };
        plane.cut(grid).within(ranges)
    }
}

/// The box of the chosen cells and of the kernels' points; none if no cell is chosen.
fn worth_showing(runs: &[&Run], choose: fn(PhaseView) -> Vec<bool>) -> Option<Window> {
    let mut corners: Vec<Point> = Vec::new();
    for run in runs {
        let Some(grid) = &run.space().grid else { continue };
        for wave in run.waves() {
            let chosen = choose(wave);
            let indices =
                (0..grid.cells()).filter(|&cell| chosen[cell]).map(|cell| grid.indices(cell));
            let ends = indices.map(|at| [at; 2]).reduce(|[low, high], [at, _]| {
                [[0, 1, 2].map(|i| low[i].min(at[i])), [0, 1, 2].map(|i| high[i].max(at[i]))]
            });
            corners.extend(ends.into_iter().flatten().flat_map(|at| grid.corners(grid.cell(at))));
        }
    }
    corners.first()?;
    corners.extend(runs.iter().flat_map(|run| run.kernels()).map(|kernel| kernel.point));
    let [x, y, z] = [0, 1, 2].map(|i| plot::extent(corners.iter().map(|corner| corner[i])));
    Some(Window([x?, y?, z?]))
}
