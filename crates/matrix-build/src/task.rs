//! Lays out the blocks of unknowns, and builds their matrix block of rows by block.

use anyhow::Result;
use artifact::{
    Geometry, Key, Matrix, MatrixInfo, Measure, Note, Rays, Recipe, Store, Stored, Velocity,
};
use model::{
    Axis, Basis, BlockId, Grid, Grouping, ModelSpace, NodeField, Progress, Support, Surface,
};
use rayon::prelude::*;
use solvers::RowBlock;

use crate::coverage::Coverage;
use crate::order::{self, column_order};
use crate::rows::{Builder, Rows, Tally};

const REVISION: u32 = 2;
/// More than this fraction of all ray length outside the grid is worth a warning.
const MUCH_OUTSIDE: f64 = 0.1;

/// The unknowns beside the slowness of the cells.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Unknowns<'a> {
    /// The position and origin time of each event that is not a shot.
    pub hypocentres: bool,
    /// A delay for each station and phase.
    pub station_terms: bool,
    /// The blocks for the survey's defects.
    pub defects: &'a [(BlockId, Support)],
}

/// All that a matrix is made from.
///
/// An entry is the derivative of a ray's time by the slowness of a cell: its length in a block, or
/// `∫ s w_j dl / s_j` for a node. So the velocity's values matter only to nodes and to hypocentres.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    /// The ends of the rays.
    pub geometry: &'a Stored<Geometry>,
    /// Their paths.
    pub rays: &'a Stored<Rays>,
    /// The cells.
    pub grid: &'a Grid,
    /// The model in which they were traced.
    pub velocity: &'a Stored<Velocity>,
    /// The blocks beside slowness.
    pub unknowns: Unknowns<'a>,
    /// What their times measure.
    pub measure: Measure,
    /// False leaves the columns of the cells empty, for a solve that holds the velocities.
    pub has_cells: bool,
}

impl Task<'_> {
    /// The matrix, from the store or written to it.
    pub fn stored(self, store: &Store, progress: &dyn Progress) -> Result<Stored<Matrix>> {
        let space = self.space();
        store.matrix(&self.recipe(&space), |writer| {
            let (builder, order) = self.builder(space.clone());
            let info = build(&builder, &order, &mut |block| writer.push(block), progress)?;
            Ok((info, builder.columns))
        })
    }

    pub(crate) fn recipe(self, space: &ModelSpace) -> Recipe {
        let Self { geometry, rays, velocity, measure, .. } = self;
        let mut recipe = Recipe::new("matrix-build", REVISION)
            .input("geometry", geometry.key)
            .input("rays", rays.key)
            .input("space", Key::of_value(space));
        if space.relocates() || space.has_defects() || self.weighs_nodes() {
            recipe = recipe.input("velocity", velocity.key);
        }
        if !self.has_cells {
            recipe = recipe.setting("cells", &false);
        }
        if measure != Measure::Times {
            recipe = recipe.setting("measure", &measure);
        }
        recipe
    }

    /// Whether the entries of the cells depend on the velocity.
    fn weighs_nodes(self) -> bool {
        self.has_cells && self.grid.basis() == Basis::Nodes && !self.rays.paths.are_fixed()
    }

    /// What makes the rows, and the order in which they are stored.
    pub(crate) fn builder(self, space: ModelSpace) -> (Builder, Vec<u32>) {
        let Self { geometry, rays, grid, velocity, measure, has_cells, .. } = self;
        let (order, columns) =
            rayon::join(|| order::row_order(geometry, grid), || column_order(&space));
        let models = velocity.models.par_iter().filter(|_| self.weighs_nodes());
        let nodes = models.map(|model| NodeField::new(model, grid).table()).collect();
        let (geometry, rays, velocity) = (geometry.clone(), rays.clone(), velocity.clone());
        let grid = grid.clone();
        let builder =
            Builder { geometry, rays, grid, velocity, nodes, has_cells, measure, space, columns };
        (builder, order)
    }

    pub(crate) fn space(self) -> ModelSpace {
        let Self { geometry, grid, velocity, unknowns, measure, .. } = self;
        let surface = velocity.models.first().and_then(|model| model.surface.as_ref());
        let is_shot = |event: u32| geometry.shots.get(event as usize) == Some(&true);
        let of_events = match measure {
            Measure::Times => unknowns.hypocentres.then_some(BlockId::Hypocentres),
            Measure::SurfaceWaves => unknowns.station_terms.then_some(BlockId::SourceDelays),
            _ if unknowns.hypocentres => Some(BlockId::Wavefronts),
            _ => Some(BlockId::SourceDelays),
        };
        let air = surface.map_or_else(Vec::new, |surface| air(grid, surface));
        let mut space =
            ModelSpace::new(grid.clone().at(geometry.epochs.clone()), &velocity.phases, air);
        if let Some(id) = of_events {
            let is_free = |&event: &u32| id != BlockId::Hypocentres || !is_shot(event);
            let free = (0..geometry.events.len() as u32).filter(is_free).collect();
            space = space.with(id, Support::Events(free));
        }
        let stations = if unknowns.station_terms { geometry.stations.len() } else { 0 };
        space = space.with_each_phase(BlockId::StationDelays, Support::Stations(stations));
        let frees_sources = unknowns.hypocentres || !unknowns.defects.is_empty();
        if measure == Measure::Times && frees_sources && !geometry.blasts.is_empty() {
            let all = 0..geometry.events.len() as u32;
            let events = Grouping::by(all.map(|event| geometry.is_blast(event).then_some(event)));
            let stations = Grouping::together(geometry.stations.len());
            space = space.with(BlockId::BlastTimes, Support::Groups { events, stations });
        }
        let defects = unknowns.defects.iter().cloned();
        defects.fold(space, |space, (id, support)| space.with(id, support)).with_changes()
    }
}

/// For each cell, whether its basis function is 0 everywhere below the ground.
pub(crate) fn air(grid: &Grid, surface: &Surface) -> Vec<bool> {
    let support = |axis: Axis, index: usize| match (grid.nodes(axis), grid.edges(axis)) {
        (_, []) => [0.0; 2],
        ([], edges) => [edges[index], edges[index + 1]],
        (nodes, _) => [
            index.checked_sub(1).map_or(f64::MIN, |before| nodes[before]),
            nodes.get(index + 1).copied().unwrap_or(f64::MAX),
        ],
    };
    let [nx, ny, _] = grid.shape();
    let highest_ground = |column| {
        let (x, y) = (support(Axis::X, column % nx), support(Axis::Y, column / nx));
        surface.depth_range([x[0], y[0]], [x[1], y[1]])[0]
    };
    let ground: Vec<f64> = (0..nx * ny).map(highest_ground).collect();
    let floors = (1..grid.edges(Axis::Z).len()).map(|level| support(Axis::Z, level - 1)[1]);
    floors.flat_map(|floor| ground.iter().map(move |&ground| floor <= ground)).collect()
}

/// Builds one wave of blocks while the wave before is written and added to the coverage. Those two
/// take the blocks in order, so the result does not depend on the number of threads.
pub(crate) fn build(
    builder: &Builder,
    order: &[u32],
    take: &mut dyn FnMut(RowBlock) -> Result<()>,
    progress: &dyn Progress,
) -> Result<MatrixInfo> {
    let wave = (2 * rayon::current_num_threads()).min(32);
    let buffers = || (0..wave).map(|_| Rows::default()).collect::<Vec<_>>();
    let (mut filling, mut filled, mut blocks) = (buffers(), buffers(), Vec::new());
    let mut coverage = vec![Coverage::default(); builder.space.slowness_columns().len()];
    let mut tally = Tally::default();
    progress.start("measuring rays in cells", order.len() as u64);
    for rows in order.chunks(wave * RowBlock::ROWS).chain([&[][..]]) {
        let (mut built, ready) = (Vec::new(), &filled[..blocks.len()]);
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| ready.iter().for_each(|rows| rows.add_to(&mut coverage, &mut tally)));
            scope.spawn(|_| {
                let work = rows.par_chunks(RowBlock::ROWS).zip(&mut filling).with_max_len(1);
                built = work.map(|(rows, buffer)| builder.fill(rows, buffer)).collect();
            });
            blocks.into_iter().try_for_each(|block: RowBlock| {
                progress.advance(block.rows().len() as u64);
                take(block)
            })
        })?;
        blocks = built;
        std::mem::swap(&mut filling, &mut filled);
    }
    let Builder { space, grid, rays, .. } = builder;
    let basis = if rays.paths.are_fixed() { Basis::Blocks } else { grid.basis() };
    Ok(MatrixInfo {
        rows: order.len(),
        space: space.clone(),
        hits: coverage.iter().map(|cell| cell.hits).collect(),
        ray_length: coverage.iter().map(|cell| cell.length).collect(),
        direction_spread: coverage.iter().map(|cell| cell.spread(grid.dimensions())).collect(),
        notes: notes(tally, order.len(), basis),
    })
}

fn notes(tally: Tally, rows: usize, basis: Basis) -> Vec<Note> {
    let Tally { length, outside, in_air, leaving, missing } = tally;
    let percent = |part: f64| match 100.0 * part / length {
        percent if percent < 0.1 => "less than 0.1 %".to_string(),
        percent => format!("{percent:.1} %"),
    };
    let mut notes = Vec::new();
    if leaving > 0 {
        let missed = if missing > 0 { format!(", and {missing} miss it") } else { String::new() };
        let fate = match basis {
            Basis::Nodes => "counts for the outermost nodes",
            _ => "keeps its reference time",
        };
        let text = format!(
            "{leaving} of {rows} rays run outside the grid{missed}: {} of all ray length is there, \
             and {fate}.",
            percent(outside)
        );
        notes.push(Note { warning: missing > 0 || outside > MUCH_OUTSIDE * length, text });
    }
    if in_air > 1e-6 * length {
        notes.push(Note::warning(format!(
            "Of all ray length, {} lies in cells above the ground and keeps its reference time. \
             Only eikonal rays keep out of the air, and only between ends that are not in it.",
            percent(in_air)
        )));
    }
    notes
}
