//! First arrivals in any model.
//!
//! The time field of each source tells which way its rays go; bending then makes each path's own
//! integral least in the exact model.

mod bend;
mod field;
mod lattice;
mod medium;
mod site;
mod sweep;
mod trilinear;

use artifact::{Geometry, Key, Note, Pair, Paths, Rays, Recipe, Stored, Velocity};
use model::statistics::range;
use model::{Axis, Background, Grid, InputError, Point, Progress, VelocityModel};
use rayon::prelude::*;

use crate::tracer::Tracer;
use bend::Bender;
pub use field::{Field, Fields, Sampled};
use lattice::Extent;
pub use lattice::Lattice;
pub use medium::Medium;
pub use sweep::{LANES, Sweeps};

/// The fields that are held at one time take no more than this, unless the user sets a limit.
const FIELD_MEMORY: u64 = 2 << 30;
/// More than any default spacing gives.
const MANY_NODES: usize = 2_000_000;

/// The tracer of first arrivals in any model.
pub struct Eikonal<'a> {
    /// The [`origins_of_fields`] of the whole survey, if only some of its pairs are traced. Fields
    /// settle together, so these decide which make a batch.
    pub origins: Option<&'a [[f64; 2]]>,
    /// A model for each phase.
    pub velocity: &'a Stored<Velocity>,
    /// Rays stay within the box that holds this grid and all their ends.
    pub grid: Option<&'a Grid>,
    /// The spacing of the solver's nodes; by default fitted to the model.
    pub spacing: Option<f64>,
    /// The fields take at most half of so many bytes.
    pub memory_limit: Option<u64>,
}

impl Tracer for Eikonal<'_> {
    fn recipe(&self, recipe: Recipe) -> Recipe {
        let edges = self.grid.map(|grid| Axis::ALL.map(|axis| grid.edges(axis)));
        self.origins
            .iter()
            .fold(recipe, |recipe, origins| recipe.input("origins", Key::of_value(origins)))
            .setting("spacing", &self.spacing)
            .input("velocity", self.velocity.key)
            .input("grid", Key::of_value(&edges))
    }

    fn trace(&self, geometry: &Geometry, progress: &dyn Progress) -> Result<Rays, InputError> {
        crate::tracer::require_positive_velocity(geometry, self.velocity)?;
        self.first_arrivals(geometry, progress)
    }
}

/// For each end that time fields start from, its rays in each model of `velocity`.
pub fn origins_of_fields(geometry: &Geometry, velocity: &Velocity) -> Vec<[f64; 2]> {
    let mut counts = vec![[0.0; 2]; geometry.stations.len().min(geometry.events.len())];
    for pair in &geometry.pairs {
        counts[origin(geometry, pair)][velocity.slot(pair.phase)] += 1.0;
    }
    counts
}

/// Whether the fields start from the stations, since those are fewer.
fn from_stations(geometry: &Geometry) -> bool {
    geometry.stations.len() < geometry.events.len()
}

/// The end of a pair that its field starts from.
fn origin(geometry: &Geometry, pair: &Pair) -> usize {
    (if from_stations(geometry) { pair.station } else { pair.event }) as usize
}

/// Sources of one phase, whose fields are solved together.
struct Batch {
    slot: usize,
    sources: Vec<Point>,
    /// The rows that end at these sources, each with its lane.
    rows: Vec<(usize, usize)>,
}

/// One bent ray.
#[derive(Clone, Default)]
pub struct Ray {
    /// The vertices between the ends.
    pub vertices: Vec<Point>,
    fell_back: bool,
    touches_floor: bool,
}

impl Eikonal<'_> {
    /// The rays of all pairs.
    pub fn first_arrivals(
        &self,
        geometry: &Geometry,
        progress: &dyn Progress,
    ) -> Result<Rays, InputError> {
        let velocity: &Velocity = self.velocity;
        let mut rays = vec![Ray::default(); geometry.pairs.len()];
        if rays.is_empty() {
            return Ok(Rays { paths: pack(&rays), notes: Vec::new() });
        }
        let lattice =
            Lattice::fitted(&self.extent(geometry), &velocity.models, self.grid, self.spacing)?;
        let memory = self.memory_for_fields(&lattice, progress)?;
        let media: Vec<_> = velocity.models.iter().map(Medium::new).collect();
        let sampled: Vec<_> = media.iter().map(|medium| Sampled::new(&lattice, medium)).collect();
        let from_stations = from_stations(geometry);
        let batches = self.batches(geometry);

        let fitting = memory as usize / (lattice.len * Fields::BYTES_PER_NODE);
        let at_once = fitting.clamp(1, rayon::current_num_threads());
        let mut fields: Vec<_> = (0..at_once).map(|_| Fields::default()).collect();
        progress.start("tracing bent rays", rays.len() as u64);
        for wave in batches.chunks(at_once) {
            let solve = |(batch, fields): (&Batch, &mut Fields)| -> Vec<(usize, Ray)> {
                let sampled = &sampled[batch.slot];
                fields.prepare(sampled, &batch.sources).run();
                let model = &velocity.models[batch.slot];
                let worker = || RayFinder::new(model, sampled);
                let rows = batch.rows.par_iter().with_max_len(32);
                let traced = rows.map_init(worker, |worker, &(row, lane)| {
                    let field = fields.of(sampled, lane);
                    progress.advance(1);
                    (row, worker.ray(&field, geometry.ends(row), from_stations))
                });
                traced.collect()
            };
            let traced: Vec<_> = wave.par_iter().zip(&mut fields).map(solve).collect();
            traced.into_iter().flatten().for_each(|(row, ray)| rays[row] = ray);
        }
        Ok(Rays { paths: pack(&rays), notes: self.notes(geometry, &lattice, &rays) })
    }

    /// What the fields may take together. Refuses a lattice on which not even one fits.
    fn memory_for_fields(
        &self,
        lattice: &Lattice,
        progress: &dyn Progress,
    ) -> Result<u64, InputError> {
        let per_node = Fields::BYTES_PER_NODE + self.velocity.models.len() * size_of::<f32>();
        let (needed, available) = ((lattice.len * per_node) as u64, artifact::available_memory());
        let [least, most] =
            [needed, available.unwrap_or(0)].map(|bytes| artifact::bytes_in_words(bytes as f64));
        let size = format!("{:.1} million nodes, which need {least}", lattice.len as f64 / 1e6);
        if available.is_some_and(|available| needed > available) {
            let cause = format!("gives {size}, and this run may take {most}: choose a wider one");
            return Err(InputError::setting("raytrace.spacing", cause));
        } else if lattice.len > MANY_NODES {
            progress.announce(&format!("raytrace.spacing gives {size} for each thread."));
        }
        let allowed = self.memory_limit.map_or(FIELD_MEMORY, |limit| limit / 2);
        Ok(allowed.min(available.unwrap_or(u64::MAX) / 2))
    }

    /// It goes by the ends alone, not by the pairs, so that every subset of the pairs gets one lattice.
    fn extent(&self, geometry: &Geometry) -> Extent {
        let points = geometry.events.iter().chain(&geometry.stations);
        let ranges = [0, 1, 2].map(|axis| range(points.clone().map(|point| point[axis])));
        let ends = [0, 1].map(|side| ranges.map(|range| range[side]));
        let [[x, y, _], corner] = ends;
        let profiles = self.velocity.models.iter().map(|model| model.mean_profile(ends));
        let depths = profiles.map(|profile| profile.turning_depth([x, y, corner[2]], corner));
        Extent { ends, deepest: depths.fold(corner[2], f64::max) }
    }

    fn batches(&self, geometry: &Geometry) -> Vec<Batch> {
        let Self { origins, velocity, .. } = *self;
        let points = if from_stations(geometry) { &geometry.stations } else { &geometry.events };
        let mut batches = Vec::new();
        for (slot, model) in velocity.models.iter().enumerate() {
            let mut rows_of = vec![Vec::new(); points.len()];
            for (row, pair) in geometry.pairs.iter().enumerate() {
                if velocity.slot(pair.phase) == slot {
                    rows_of[origin(geometry, pair)].push(row);
                }
            }
            let is_used =
                |&i: &usize| origins.map_or(!rows_of[i].is_empty(), |all| all[i][slot] > 0.0);
            let mut used = Vec::from_iter((0..points.len()).filter(is_used));
            cluster(&mut used, points);
            for members in used.chunks(LANES) {
                let lanes = members.iter().enumerate();
                let rows =
                    lanes.flat_map(|(lane, &i)| rows_of[i].iter().map(move |&row| (row, lane)));
                let sources = members.iter().map(|&i| foot(model, points[i])).collect();
                batches.push(Batch { slot, sources, rows: rows.collect() });
            }
        }
        batches.retain(|batch| !batch.rows.is_empty());
        batches
    }

    /// Describes the lattice, and warns of rays that lost their way or reached its floor.
    pub fn notes(&self, geometry: &Geometry, lattice: &Lattice, rays: &[Ray]) -> Vec<Note> {
        let unit = geometry.frame.units.length.symbol();
        let list = |item: &dyn Fn(usize) -> String| {
            let axes = (0..3).filter(|&axis| lattice.counts[axis] > 1);
            axes.map(item).collect::<Vec<_>>().join(" x ")
        };
        let decimals = (2.0 - lattice.step().log10()).max(0.0) as usize + 1;
        let mut notes = vec![Note::info(format!(
            "The eikonal solver has {} nodes, {} {unit} apart.",
            list(&|axis| lattice.counts[axis].to_string()),
            list(&|axis| format!("{:.decimals$}", lattice.spacing[axis])),
        ))];
        let (all, fell_back) = (rays.len(), rays.iter().filter(|ray| ray.fell_back).count());
        if fell_back > 0 {
            notes.push(Note::warning(format!(
                "{fell_back} of {all} rays lost their way in the time field and fell back on bending \
                 a straight line. They arrive, but perhaps not first; a smaller raytrace.spacing helps."
            )));
        }
        let on_floor = rays.iter().filter(|ray| ray.touches_floor).count();
        if on_floor > 0 && self.grid.is_some_and(|grid| grid.has(Axis::Z)) {
            notes.push(Note::warning(format!(
                "The grid is too shallow: {on_floor} of {all} rays run along the bottom, at depth \
                 {:.decimals$} {unit}, and would dive deeper. Extend grid.z.",
                lattice.limits[1][2]
            )));
        }
        notes
    }
}

/// Orders points so that each run of [`LANES`] lies close together, and so settles in the same sweeps.
fn cluster(members: &mut [usize], points: &[Point]) {
    if members.len() <= LANES {
        return;
    }
    let width = |axis: usize| {
        let [low, high] = range(members.iter().map(|&i| points[i][axis]));
        high - low
    };
    let widest = (0..3).max_by(|&a, &b| width(a).total_cmp(&width(b))).unwrap_or(0);
    members.sort_by(|&a, &b| points[a][widest].total_cmp(&points[b][widest]));
    let (first, second) = members.split_at_mut(members.len().div_ceil(2 * LANES) * LANES);
    cluster(first, points);
    cluster(second, points);
}

/// The point itself, or the ground below it if it is in the air.
fn foot(model: &VelocityModel, [x, y, z]: Point) -> Point {
    [x, y, model.surface.as_ref().map_or(z, |surface| surface.depth_at(x, y).max(z))]
}

/// Turns fields into rays, on one thread.
pub struct RayFinder<'a> {
    model: &'a VelocityModel,
    lattice: &'a Lattice,
    bender: Bender<'a>,
}

impl<'a> RayFinder<'a> {
    /// A finder of rays in `model`, of which `sampled` holds the slowness at the nodes.
    pub fn new(model: &'a VelocityModel, sampled: &Sampled<'a>) -> Self {
        let Sampled { lattice, medium, .. } = *sampled;
        Self { model, lattice, bender: Bender::new(lattice, medium) }
    }

    /// The ray between `ends`, of which the receiver or else the source is that of `field`.
    pub fn ray(&mut self, field: &Field, ends: [Point; 2], from_stations: bool) -> Ray {
        let [source, receiver] = ends.map(|end| foot(self.model, end));
        let start = if from_stations { source } else { receiver };
        let mut bend_from = |first: Point| {
            let mut path = Vec::with_capacity(128);
            let arrived = field.descend(first, &mut path);
            path[0] = start;
            if !from_stations {
                path.reverse();
            }
            (self.bender.bend(&mut path), path, !arrived)
        };
        let (time, mut path, fell_back) = bend_from(start);
        if field.is_smooth()
            && let Some((rival_time, rival, _)) = field.beyond_a_crest(start).map(bend_from)
            && rival_time < time
        {
            path = rival;
        }
        // Head waves on different interfaces may differ by less than the field's error.
        if let (None, Background::Layers(layers)) = (self.model.parts().0, &self.model.background) {
            let mut rival = Vec::new();
            layers.path(source, receiver, layers.first_arrival(source, receiver).0, &mut rival);
            if self.model.time_along(&rival) < time && self.bender.bend(&mut rival) < time {
                path = rival;
            }
        }

        let vertices = path
            [usize::from(source == ends[0])..path.len() - usize::from(receiver == ends[1])]
            .to_vec();
        let floor = self.lattice.limits[1][2] - 1e-4 * self.lattice.spacing[2];
        let touches_floor =
            source[2].max(receiver[2]) < floor && vertices.iter().any(|v| v[2] > floor);
        Ray { vertices, fell_back, touches_floor }
    }
}

fn pack(rays: &[Ray]) -> Paths {
    let (mut starts, mut vertices) = (vec![0], Vec::new());
    vertices.reserve_exact(rays.iter().map(|ray| ray.vertices.len()).sum());
    for ray in rays {
        vertices.extend_from_slice(&ray.vertices);
        starts.push(vertices.len() as u64);
    }
    Paths::Bent { starts, vertices }
}
