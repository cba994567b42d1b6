//! Lays a 3-D starting model on the axes of a survey.

use artifact::{Geometry, Note};
use formats::{Placing, Volume};
use model::{Grid, InputError, Point, VelocityModel};

use crate::topography::extent;
use model::sphere::wrapped;

/// The most nodes along x and y of a model that is resampled.
const MAX_NODES: usize = 97;
/// It reaches this fraction of the survey's width beyond it.
const MARGIN: f64 = 0.25;

/// A model of the file, and how a survey's points lie in it.
pub(crate) struct Laid<'a> {
    volume: &'a Volume,
    geometry: &'a Geometry,
    /// The file's nodes.
    given: Grid,
}

impl<'a> Laid<'a> {
    /// Refuses a model that misses the survey, and warns of one that holds only a part.
    pub(crate) fn new(
        volume: &'a Volume,
        geometry: &'a Geometry,
        notes: &mut Vec<Note>,
    ) -> Result<Self, InputError> {
        if volume.placing == Placing::Globe && geometry.frame.origin.is_none() {
            let cause = "lies on the globe, and the survey does not: set grid.origin to the place of x = y = 0";
            return Err(InputError::in_data(cause));
        }
        let laid = Self { volume, geometry, given: Grid::of_nodes(volume.axes.clone())? };
        let ends = || geometry.events.iter().chain(&geometry.stations);
        let is_inside = |&&end: &&Point| {
            let within = |(nodes, at): (&Vec<f64>, f64)| {
                nodes.is_empty() || (nodes[0]..=nodes[nodes.len() - 1]).contains(&at)
            };
            volume.axes[..2].iter().zip(laid.in_file(end)).all(within)
        };
        match (ends().filter(is_inside).count(), ends().count()) {
            (0, _) => {
                let cause = "holds no source and no receiver of the survey: check its place and its units";
                return Err(InputError::in_data(cause));
            }
            (inside, all) if inside < all => notes.push(Note::warning(format!(
                "{} of {all} sources and receivers lie beside the 3-D reference, which is continued from its edge.",
                all - inside
            ))),
            _ => {}
        }
        Ok(laid)
    }

    /// A point of the survey, on the axes of the file.
    fn in_file(&self, point: Point) -> Point {
        let (frame, first) = (self.geometry.frame, &self.volume.axes[0]);
        let [x, y] = match (self.volume.placing, frame.projection()) {
            (Placing::Globe, Some(projection)) => {
                let place = projection.to_globe(frame.on_map(point));
                let middle = 0.5 * (first[0] + first[first.len() - 1]);
                [middle + wrapped(place.lon - middle), place.lat]
            }
            (Placing::Grid, _) if self.volume.axes[1].is_empty() || !self.geometry.is_section() => {
                [point[0], point[1]]
            }
            _ => frame.on_map(point),
        };
        [x, y, point[2]]
    }

    /// The model with these velocities at the file's nodes.
    pub(crate) fn model(&self, velocities: &[f64]) -> Result<VelocityModel, InputError> {
        let slowness: Vec<f64> = velocities.iter().map(|velocity| 1.0 / velocity).collect();
        let given = VelocityModel::of_nodes(self.given.clone(), &slowness, None)?;
        let is_flat = self.volume.axes[1].is_empty();
        let probes = [[0.0; 3], [1.0, 2.0, 0.0]];
        if is_flat == self.geometry.is_section() && probes.iter().all(|&at| self.in_file(at) == at)
        {
            return Ok(given);
        }
        let grid = self.grid()?;
        let sampled = |node: usize| given.slowness_at(self.in_file(grid.centre(node)));
        let slowness: Vec<f64> = (0..grid.cells()).map(sampled).collect();
        VelocityModel::of_nodes(grid, &slowness, None)
    }

    /// Even nodes about the survey, at the file's own depths.
    fn grid(&self) -> Result<Grid, InputError> {
        let [x, y, z] = [0, 1, 2].map(|axis| extent(self.geometry, axis));
        let width = (x[1] - x[0]).max(y[1] - y[0]).max(1e-9);
        let even = |[low, high]: [f64; 2]| -> Vec<f64> {
            let reach = high - low + 2.0 * MARGIN * width;
            let count = (reach / ((1.0 + 2.0 * MARGIN) * width) * MAX_NODES as f64) as usize;
            (0..count)
                .map(|i| low - MARGIN * width + reach * i as f64 / (count - 1) as f64)
                .collect()
        };
        // No ray dives farther below its ends than the survey is wide.
        let floor = z[1] + width;
        let mut depths = self.volume.axes[2].clone();
        depths.truncate((depths.partition_point(|&depth| depth < floor) + 1).max(2));
        Grid::of_nodes([
            even(x),
            if self.geometry.is_section() { Vec::new() } else { even(y) },
            depths,
        ])
    }
}
