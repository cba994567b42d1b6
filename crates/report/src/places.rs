//! The latitudes and longitudes of cells, events and stations.

use std::sync::Arc;

use model::{Earth, Frame, LatLon, Point};
use rayon::prelude::*;

use crate::Run;

/// Points on the globe.
#[derive(Clone)]
pub(crate) struct Places(pub(crate) Arc<[LatLon]>);

impl Places {
    /// The places of `count` points, where the frame is tied to the globe.
    pub(crate) fn new(
        frame: &Frame,
        count: usize,
        point: &(dyn Fn(usize) -> Point + Sync),
    ) -> Option<Self> {
        let projection = frame.projection()?;
        let place = |index| projection.to_globe(frame.on_map(point(index)));
        Some(Self((0..count).into_par_iter().with_min_len(256).map(place).collect()))
    }

    /// The centres of the cells of one layer, which all layers share.
    pub(crate) fn of_cells(run: &Run) -> Option<Self> {
        let (grid, frame) = (run.grid()?, &run.geometry.as_ref()?.frame);
        let [nx, ny, _] = grid.shape();
        let in_degrees = |[lon, lat, _]: Point| LatLon { lat, lon };
        match grid.earth() {
            Earth::Globe => {
                Some(Self((0..nx * ny).map(|cell| in_degrees(grid.centre(cell))).collect()))
            }
            _ => Self::new(frame, nx * ny, &|cell| grid.centre(cell)),
        }
    }
}

impl Run {
    /// The east and north of the cells of one layer, if the grid is rotated or lies along a line
    /// that does not run east.
    pub(crate) fn cells_on_map(&self) -> Option<Arc<[[f64; 2]]>> {
        let (grid, frame) = (self.grid()?, &self.geometry.as_ref()?.frame);
        let [nx, ny, _] = grid.shape();
        let is_turned = frame.section.is_some_and(|line| line.direction != [1.0, 0.0]);
        is_turned.then(|| (0..nx * ny).map(|cell| frame.on_map(grid.centre(cell))).collect())
    }
}
