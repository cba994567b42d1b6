//! Places a 3-D starting model on the axes of a survey.

use artifact::{Geometry, Note};
use formats::{Placing, Volume};
use model::sphere::wrapped;
use model::statistics::range;
use model::{Background, Earth, Grid, InputError, Layers, Perturbation, Point, VelocityModel};

use crate::columns::Columns;
use crate::topography::extent;

/// The most nodes along x and y of a model that is resampled.
const MAX_NODES: usize = 97;
/// It reaches this fraction of the survey's width beyond it.
const MARGIN: f64 = 0.25;

/// How a point of the survey finds its x and y in a model.
enum Lookup<'a> {
    /// They are its own.
    Axes,
    /// They are its east and north.
    Map,
    /// They are its longitude and latitude.
    Globe,
    Columns(Columns<'a>),
}

/// A model of a file, and how a survey's points lie in it.
pub(crate) struct PlacedVolume<'a> {
    volume: &'a Volume,
    geometry: &'a Geometry,
    lookup: Lookup<'a>,
    /// The file's nodes, in the terms of `lookup`.
    axes: [Vec<f64>; 3],
    /// The edges of its blocks, if it has blocks.
    edges: Option<[Vec<f64>; 3]>,
}

impl<'a> PlacedVolume<'a> {
    /// Refuses a model that misses the survey, and warns of one that holds only a part.
    pub(crate) fn new(
        volume: &'a Volume,
        geometry: &'a Geometry,
        notes: &mut Vec<Note>,
    ) -> Result<Self, InputError> {
        let frame = geometry.frame;
        let with = |lookup| Self {
            volume,
            geometry,
            lookup,
            axes: volume.axes.clone(),
            edges: volume.edges.clone(),
        };
        let by_columns = |on_map: &mut dyn Iterator<Item = [f64; 2]>| {
            let centre = [0, 1].map(|axis| extent(geometry, axis)).map(|[a, b]| a.midpoint(b));
            let places = on_map.map(|place| frame.on_axes(place)).collect();
            let columns = Columns::new([&volume.axes[0], &volume.axes[1]], places, centre);
            match columns.shift() {
                Some(shift) => with(Lookup::Axes).moved(|axis, at| at + shift[axis]),
                None => with(Lookup::Columns(columns)),
            }
        };
        let on_grid = || {
            with(if volume.is_section() || !geometry.is_section() {
                Lookup::Axes
            } else {
                Lookup::Map
            })
        };
        let placed = match (&volume.placing, frame.projection()) {
            (Placing::Globe | Placing::ColumnsOnGlobe(_), None) => {
                let cause = "lies on the globe, and the survey does not: set grid.origin to the place of x = y = 0";
                return Err(InputError::in_data(cause));
            }
            (Placing::Globe, _) => with(Lookup::Globe),
            (Placing::ColumnsOnGlobe(places), Some(projection)) => {
                by_columns(&mut places.iter().map(|&place| projection.to_map(place)))
            }
            (Placing::ColumnsOnMap(places), _) => by_columns(&mut places.iter().copied()),
            (Placing::Map, _) => with(Lookup::Map),
            (Placing::Grid, _) | (Placing::GridOrGlobe, None) => on_grid(),
            (Placing::GridOrGlobe, Some(_)) => {
                let to_km = frame.units.length.metres() / 1e3;
                let (in_km, in_degrees) =
                    (on_grid(), with(Lookup::Globe).moved(|_, at| at * to_km));
                // Nodes in km lie about their origin, and then often hold the survey's degrees too.
                let holds_origin = volume.axes[..2]
                    .iter()
                    .all(|nodes| nodes.first() < Some(&0.0) && nodes.last() > Some(&0.0));
                let is_in_degrees = in_degrees.ends_inside()
                    > in_km.ends_inside() * if holds_origin { 2 } else { 1 };
                let text = "Its x and y were read as longitude and latitude, for they hold the survey as such.";
                notes.extend(is_in_degrees.then(|| Note::info(text)));
                if is_in_degrees { in_degrees } else { in_km }
            }
        };
        match (placed.ends_inside(), geometry.events.len() + geometry.stations.len()) {
            (0, _) => {
                let [x, y] = [0, 1].map(|axis| range(placed.axes[axis].iter().copied()));
                let reach = format!("x from {} to {}", x[0], x[1])
                    + &if y[0] < y[1] { format!(", y from {} to {}", y[0], y[1]) } else { String::new() };
                return Err(InputError::in_data(format!(
                    "holds no source and no receiver of the survey: check its place and its units ({reach})"
                )));
            }
            (inside, all) if inside < all => notes.push(Note::warning(format!(
                "{} of {all} sources and receivers lie beside the 3-D reference, which is continued from its edge.",
                all - inside
            ))),
            _ => {}
        }
        Ok(placed)
    }

    /// Whether its x and y say nothing of their place on the globe.
    pub(crate) fn counts_from_origin(&self) -> bool {
        !matches!(self.lookup, Lookup::Globe)
            && !matches!(self.volume.placing, Placing::ColumnsOnGlobe(_))
    }

    /// The model with these velocities at the file's nodes, for a grid on `earth`. Surface waves
    /// take a model of one level as their map.
    pub(crate) fn model(
        &self,
        velocities: &[f64],
        earth: Earth,
        is_of_surface_waves: bool,
    ) -> Result<VelocityModel, InputError> {
        let slowness: Vec<f64> = velocities.iter().map(|velocity| 1.0 / velocity).collect();
        let (is_section, is_map) = (self.volume.is_section(), self.axes[2].len() < 2);
        let stays_in_degrees = earth == Earth::Globe
            && matches!(self.lookup, Lookup::Globe)
            && !is_section
            && (is_map || !is_of_surface_waves);
        let has_same_axes = is_section == self.geometry.is_section()
            && [[0.0; 3], [1.0, 2.0, 0.0]].iter().all(|&at| self.in_file(at) == at);
        let own_earth = if stays_in_degrees { Earth::Globe } else { Earth::Flat };
        if let Some(edges) = self.edges.as_ref().filter(|_| stays_in_degrees || has_same_axes) {
            return of_blocks(Grid::new(edges.clone())?.on(own_earth)?, slowness);
        }
        let given = self.of_nodes(&slowness, own_earth, stays_in_degrees && is_of_surface_waves)?;
        if stays_in_degrees || has_same_axes {
            return Ok(given);
        }
        let grid = self.even_grid()?;
        let sampled = |node: usize| given.slowness_at(self.in_file(grid.centre(node)));
        let slowness: Vec<f64> = (0..grid.cells()).map(sampled).collect();
        VelocityModel::of_nodes(grid, &slowness, None)
    }

    /// This model with `change(axis, x or y)` in place of each x and y.
    fn moved(mut self, change: impl Fn(usize, f64) -> f64) -> Self {
        for lists in [&mut self.axes].into_iter().chain(&mut self.edges) {
            for (axis, list) in lists[..2].iter_mut().enumerate() {
                list.iter_mut().for_each(|at| *at = change(axis, *at));
            }
        }
        self
    }

    /// Whether a point lies in its blocks, or within half a step of its nodes, which may be the
    /// centres of blocks.
    fn holds(&self, point: Point) -> bool {
        let margin = if self.edges.is_some() { 1e-9 } else { 0.5 + 1e-9 };
        let is_within = |(list, at): (&Vec<f64>, f64)| match (&list[..], &list[..]) {
            ([first, second, ..], [.., before, last]) => {
                (first - margin * (second - first)..=last + margin * (last - before)).contains(&at)
            }
            _ => true,
        };
        let lists = &self.edges.as_ref().unwrap_or(&self.axes)[..2];
        lists.iter().zip(self.in_file(point)).all(is_within)
    }

    fn ends_inside(&self) -> usize {
        let ends = self.geometry.events.iter().chain(&self.geometry.stations);
        ends.filter(|&&end| self.holds(end)).count()
    }

    /// A point of the survey, on the axes of the file.
    fn in_file(&self, point: Point) -> Point {
        let frame = self.geometry.frame;
        let [x, y] = match (&self.lookup, frame.projection()) {
            (Lookup::Globe, Some(projection)) => {
                let place = projection.to_globe(frame.on_map(point));
                let [west, east] = range(self.axes[0].iter().copied());
                [west.midpoint(east) + wrapped(place.lon - west.midpoint(east)), place.lat]
            }
            (Lookup::Axes, _) => [point[0], point[1]],
            (Lookup::Columns(columns), _) => columns.in_model([point[0], point[1]]),
            _ => frame.on_map(point),
        };
        [x, y, point[2]]
    }

    /// The model on the file's own nodes. A map of the `whole_globe` has no depth, and its outermost
    /// nodes are repeated at the poles and half way round, since arcs see nothing beyond a grid.
    fn of_nodes(
        &self,
        slowness: &[f64],
        earth: Earth,
        whole_globe: bool,
    ) -> Result<VelocityModel, InputError> {
        // Each node, with the index of the file's node whose value it has.
        let [x, y, z] = [0, 1, 2].map(|axis| match self.axes[axis][..] {
            [first, .., last] if whole_globe && axis < 2 => {
                let own = self.axes[axis].iter().copied().zip(0..);
                let [low, high] = match axis {
                    0 => [-180.0, 180.0].map(|turn| first.midpoint(last) + turn),
                    _ => [-90.0, 90.0],
                };
                let before = (low < first - 1e-9).then_some((low, 0));
                let after = (high > last + 1e-9).then_some((high, self.axes[axis].len() - 1));
                before.into_iter().chain(own).chain(after).collect()
            }
            [_, _, ..] => self.axes[axis].iter().copied().zip(0..).collect(),
            _ if axis == 1 || whole_globe && axis == 2 => Vec::new(),
            _ => Vec::from(level_span(&self.axes[axis]).map(|at| (at, 0))),
        });
        let grid = Grid::of_nodes([&x, &y, &z].map(|nodes| nodes.iter().map(|at| at.0).collect()))?;
        let [nx, ny, _] = self.axes.each_ref().map(|nodes| nodes.len().max(1));
        let of_node = |node: usize| {
            let [i, j, k] = grid.indices(node);
            let [i, j, k] = [x.get(i), y.get(j), z.get(k)].map(|at| at.map_or(0, |at| at.1));
            slowness[i + nx * (j + ny * k)]
        };
        let slowness = Vec::from_iter((0..grid.cells()).map(of_node));
        VelocityModel::of_nodes(grid.on(earth)?, &slowness, None)
    }

    /// Even nodes about the survey, at the file's own depths.
    fn even_grid(&self) -> Result<Grid, InputError> {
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
        let mut depths = self.axes[2].clone();
        depths.truncate((depths.partition_point(|&depth| depth < floor) + 1).max(2));
        Grid::of_nodes([
            even(x),
            if self.geometry.is_section() { Vec::new() } else { even(y) },
            if depths.len() < 2 { level_span(&depths).into() } else { depths },
        ])
    }
}

/// Two nodes for an axis of one or none, along which a model does not change.
fn level_span(nodes: &[f64]) -> [f64; 2] {
    let first = nodes.first().copied().unwrap_or(0.0);
    [first, first + 1.0]
}

/// Blocks of this slowness, in layers that have the mean of each level.
fn of_blocks(grid: Grid, mut slowness: Vec<f64>) -> Result<VelocityModel, InputError> {
    let [nx, ny, nz] = grid.shape();
    let mut velocities = Vec::new();
    for level in slowness.chunks_mut(nx * ny) {
        let mean = level.iter().sum::<f64>() / level.len() as f64;
        level.iter_mut().for_each(|slowness| *slowness -= mean);
        velocities.push(1.0 / mean);
    }
    let background = match grid.edges(model::Axis::Z) {
        [] => Background::Gradient { velocity: velocities[0], gradient: 0.0 },
        edges => Background::Layers(Layers::new(edges[..nz].to_vec(), velocities)?),
    };
    Ok(VelocityModel { perturbations: vec![Perturbation { grid, slowness }], ..background.into() })
}
