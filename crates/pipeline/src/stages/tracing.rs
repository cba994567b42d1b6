//! The stages raytrace and matrix-build, for one survey in any model.

use anyhow::Result;
use artifact::{Geometry, Matrix, Ranks, Rays, RowShare, Store, Stored, Times, Velocity};
use invert::Traced;
use matrix_build::Unknowns;
use model::{BlockId, Grid, InputError, Support};
use raytrace::PairSubset;

use super::earth::World;
use super::session::Session;
use crate::context::Context;
use crate::log::Stage;
use crate::settings::Settings;

/// The memory limit for a matrix that is only described or exported.
const IDLE_BYTES: u64 = 64 << 20;

/// Where the rays of a survey are traced, and by which ranks.
#[derive(Clone)]
pub(super) struct Tracing {
    pub(super) world: World,
    pub(super) grid: Grid,
    /// The blocks of unknowns for its defects.
    pub(super) defects: Vec<(BlockId, Support)>,
    /// The rays that this rank traces, among all.
    pub(super) all: RowShare,
    /// The picks that it holds, among all.
    pub(super) picks: RowShare,
    /// The rays that it traces, among those of the picks that it holds.
    rays: RowShare,
}

impl Tracing {
    /// All `ranks` divide so many rays. The `holders` divide their picks: those ranks, or each for itself.
    pub(super) fn new(
        world: World,
        grid: Grid,
        [ranks, holders]: [&Ranks; 2],
        rows: usize,
    ) -> Result<Self, InputError> {
        let (all, picks) = (RowShare::new(ranks, rows)?, RowShare::new(holders, rows)?);
        let tracers = if picks.is_whole() { ranks.clone() } else { Ranks::default() };
        Ok(Self {
            world,
            grid,
            defects: Vec::new(),
            rays: RowShare::new(&tracers, picks.own().len())?,
            all,
            picks,
        })
    }

    /// Tracing in the box of another grid.
    pub(super) fn on(&self, grid: &Grid) -> Self {
        Self { grid: grid.clone(), ..self.clone() }
    }

    /// The rays of the picks that this rank holds, which are the pairs of `geometry`.
    pub(super) fn trace(
        &self,
        session: &Session,
        geometry: &Stored<Geometry>,
        velocity: &Stored<Velocity>,
        settings: &raytrace::Settings,
    ) -> Result<Traced> {
        let (Context { store, progress, .. }, own) = (session.context, self.own_pairs(geometry));
        let mut origins = raytrace::origins_of_fields(&own, velocity);
        self.all.ranks.sum(origins.as_flattened_mut());
        let (part, grid) =
            (PairSubset { geometry: &own, origins: Some(&origins) }, Some(&self.grid));
        let rays =
            raytrace::run(self.world.sphere(), store, part, velocity, grid, settings, progress)?;
        session.log().record(Stage::Raytrace, &rays);
        let times = self.times(session, (geometry, &rays), velocity)?;
        Ok(Traced { geometry: geometry.clone(), velocity: velocity.clone(), rays, times })
    }

    /// The time along each of these rays in `velocity`.
    pub(super) fn times(
        &self,
        session: &Session,
        (geometry, rays): (&Stored<Geometry>, &Stored<Rays>),
        velocity: &Stored<Velocity>,
    ) -> Result<Stored<Times>> {
        let mut own =
            raytrace::times(session.context.store, &self.own_pairs(geometry), rays, velocity)?;
        session.log().charge(Stage::Raytrace, &own);
        own.key = self.all.ranks.common_key(own.key)?;
        self.rays.all_times(&own, true)
    }

    /// Logs what the tracer has said of these rays.
    pub(super) fn note(&self, session: &Session, traced: &Traced) -> Result<()> {
        session.note(&self.all.ranks.join_notes(&traced.rays.notes)?);
        Ok(())
    }

    /// The Jacobian of these rays, for a solver.
    pub(super) fn matrix(
        &self,
        session: &Session,
        settings: &Settings,
        traced: &Traced,
    ) -> Result<Stored<Matrix>> {
        let has_cells = !settings.invert.holds_velocities();
        self.build(session, session.context.store, settings, traced, has_cells)
    }

    /// A Jacobian with all its entries, which no solver reads. A large one stays on disk.
    pub(super) fn idle_matrix(
        &self,
        session: &Session,
        settings: &Settings,
        traced: &Traced,
    ) -> Result<Stored<Matrix>> {
        let store = session.context.store;
        let limit = store.memory_limit().map_or(IDLE_BYTES, |limit| limit.min(IDLE_BYTES));
        self.build(session, &store.clone().with_memory_limit(Some(limit)), settings, traced, true)
    }

    fn build(
        &self,
        session: &Session,
        store: &Store,
        settings: &Settings,
        Traced { geometry, velocity, rays, .. }: &Traced,
        has_cells: bool,
    ) -> Result<Stored<Matrix>> {
        let invert::Settings { hypocentres, station_terms, .. } = settings.invert;
        let task = matrix_build::Task {
            geometry: &self.own_pairs(geometry),
            rays,
            grid: &self.grid,
            velocity,
            unknowns: Unknowns { hypocentres, station_terms, defects: &self.defects },
            measure: self.world.measure,
            has_cells,
        };
        let own = match settings.raytrace.store_matrix {
            Some(false) => task.walked(session.context.progress)?,
            _ => task.stored(store, session.context.progress)?,
        };
        session.log().record(Stage::MatrixBuild, &own);
        matrix_build::joined(&self.rays, matrix_build::divided(&self.all, own)?)
    }

    /// The pairs that this rank traces, under a key of their own.
    fn own_pairs(&self, held: &Stored<Geometry>) -> Stored<Geometry> {
        self.all.apart(self.rays.pairs_of(self.rays.ranks.rank(), held))
    }
}
