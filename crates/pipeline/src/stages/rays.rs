//! The raytrace and matrix-build stages.

use anyhow::Result;
use artifact::{
    Geometry, Layout, Matrix, Note, Observations, Rays, Store, Stored, Times, Velocity,
};
use invert::Problem;
use matrix_build::Unknowns;
use model::Earth;
use model::{Axis, Basis, Grid, InputError, Perturbation};
use rayon::prelude::*;
use raytrace::{Method, Part};
use solvers::Division;

use super::Driver;
use super::earth::World;
use super::survey::Survey;
use crate::Context;
use crate::settings::Settings;
use crate::{Stage, cluster};

/// The memory limit for a matrix that is only described or exported.
const IDLE_BYTES: u64 = 64 << 20;

/// The rays of a survey in one velocity model.
#[derive(Clone)]
pub(super) struct Traced {
    /// The pairs whose picks this process holds.
    pub(super) geometry: Stored<Geometry>,
    pub(super) velocity: Stored<Velocity>,
    pub(super) grid: Grid,
    pub(super) world: World,
    /// Those that it traces, and their rows among those of all processes.
    part: Stored<Geometry>,
    rows: Option<cluster::Part>,
    /// None while they are left in the cache.
    rays: Option<Stored<Rays>>,
    /// The times of the pairs of `geometry`.
    pub(super) times: Stored<Times>,
}

impl Driver<'_> {
    pub(super) fn first_problem(
        &self,
        settings: &Settings,
        traced: &Traced,
        observations: Stored<Observations>,
        truth: Option<Stored<Vec<f64>>>,
    ) -> Result<Problem> {
        let matrix = match traced.is_idle(settings) {
            true => self.idle_matrix(settings, traced)?,
            false => self.build_columns(self.context.store, settings, traced, true)?,
        };
        if !settings.has_passes() {
            self.note(&matrix.info.notes);
        }
        if settings.preset.is_none()
            && settings.invert.hypocentres
            && matrix.info.layout.free_events.is_empty()
        {
            self.note(&[Note::warning(
                "invert.hypocentres moves nothing, since every source is a shot.",
            )]);
        }
        Ok(Problem {
            geometry: Some(traced.geometry.clone()),
            observations,
            matrix,
            times: traced.times.clone(),
            start: None,
            reference_slowness: Stored::by_content(traced.cell_slowness()),
            truth,
            seed: settings.seed,
        })
    }

    pub(super) fn trace(
        &self,
        world: &World,
        geometry: &Stored<Geometry>,
        velocity: &Stored<Velocity>,
        grid: &Grid,
        settings: &raytrace::Settings,
    ) -> Result<Traced> {
        let (part, rows) = match self.part() {
            Some(rows) => (rows.apart(geometry.clone()), Some(rows)),
            None => match self.context.cluster.part_of(geometry.pairs.len())? {
                Some(rows) => (Stored::by_content(rows.cut(geometry, rows.place().0)), Some(rows)),
                None => (geometry.clone(), None),
            },
        };
        let origins = rows.as_ref().map(|rows| {
            let mut origins = raytrace::origins_of_fields(&part, velocity);
            rows.sum(origins.as_flattened_mut());
            origins
        });
        let rays = raytrace::run(
            world.sphere(),
            self.context.store,
            Part { geometry: &part, origins: origins.as_deref() },
            velocity,
            Some(grid),
            settings,
            self.context.progress,
        )?;
        self.log().record(Stage::Raytrace, &rays);
        let times = self.times((&part, &rows), &rays, velocity)?;
        Ok(Traced {
            geometry: geometry.clone(),
            velocity: velocity.clone(),
            grid: grid.clone(),
            world: world.clone(),
            part,
            rows,
            rays: Some(rays),
            times,
        })
    }

    /// The rays of the reference, from the cache if they were left there.
    pub(super) fn reloaded(&self, settings: &Settings, reference: &Traced) -> Result<Traced> {
        let Traced { world, geometry, velocity, grid, rays, .. } = reference;
        match rays {
            Some(_) => Ok(reference.clone()),
            None => self.trace(world, geometry, velocity, grid, &settings.raytrace),
        }
    }

    /// The times of these rays in another model.
    pub(super) fn times_along(
        &self,
        traced: &Traced,
        velocity: &Stored<Velocity>,
    ) -> Result<Stored<Times>> {
        self.times((&traced.part, &traced.rows), traced.rays(), velocity)
    }

    /// A matrix that no solver reads. A large one stays on disk.
    pub(super) fn idle_matrix(
        &self,
        settings: &Settings,
        traced: &Traced,
    ) -> Result<Stored<Matrix>> {
        let store = self.context.store;
        let limit = store.memory_limit().map_or(IDLE_BYTES, |limit| limit.min(IDLE_BYTES));
        self.build_columns(&store.clone().with_memory_limit(Some(limit)), settings, traced, true)
    }

    /// The matrix of a pass. It has no entries for the cells if the velocities are held.
    pub(super) fn build_jacobian(
        &self,
        settings: &Settings,
        traced: &Traced,
    ) -> Result<Stored<Matrix>> {
        let has_cells = !settings.invert.holds_velocities();
        self.build_columns(self.context.store, settings, traced, has_cells)
    }

    fn build_columns(
        &self,
        store: &Store,
        settings: &Settings,
        traced: &Traced,
        has_cells: bool,
    ) -> Result<Stored<Matrix>> {
        let Traced { part, grid, velocity, world, .. } = traced;
        let invert::Settings { hypocentres, station_terms, .. } = settings.invert;
        let unknowns = Unknowns { hypocentres, station_terms };
        let task = matrix_build::Task {
            geometry: part,
            rays: traced.rays(),
            grid,
            velocity,
            unknowns,
            measure: world.measure,
            has_cells,
        };
        let mine = match settings.raytrace.store_matrix {
            Some(false) => task.walked(self.context.progress)?,
            _ => task.stored(store, self.context.progress)?,
        };
        self.log().record(Stage::MatrixBuild, &mine);
        let Some(rows) = &traced.rows else { return Ok(mine) };
        let divided = rows.divided_matrix(mine)?;
        if self.part().is_some() { Ok(divided) } else { rows.joined_matrix(divided) }
    }

    pub(super) fn note_rays(&self, traced: &Traced) -> Result<()> {
        self.note(&self.context.cluster.join_notes(&traced.rays().notes)?);
        Ok(())
    }

    fn times(
        &self,
        (part, rows): (&Stored<Geometry>, &Option<cluster::Part>),
        rays: &Stored<Rays>,
        velocity: &Stored<Velocity>,
    ) -> Result<Stored<Times>> {
        let mine = raytrace::times(self.context.store, part, rays, velocity)?;
        self.log().charge(Stage::Raytrace, &mine);
        let Some(rows) = rows else { return Ok(mine) };
        let mine = rows.together(mine)?;
        if self.part().is_some() { Ok(mine) } else { rows.joined_times(&mine) }
    }

    pub(super) fn choose_grid(
        &self,
        survey @ Survey { settings, geometry, velocity, world, .. }: &Survey,
    ) -> Result<Grid> {
        if let Some(grid) = settings.grid.explicit()? {
            return Ok(grid);
        }
        // Eikonal rays need the grid first. The others tell it how deep to go.
        let (mut rays, mut tracing) = (None, settings.raytrace.clone());
        let has_radial_rays = world.sphere().is_some_and(|sphere| sphere.earth.is_some());
        if tracing.method == Some(Method::Eikonal)
            && settings.grid.earth() == Earth::Globe
            && has_radial_rays
        {
            tracing.method = Some(Method::Radial);
        }
        if tracing.method != Some(Method::Eikonal) {
            let Context { store, progress, .. } = self.context;
            let traced = raytrace::run(
                world.sphere(),
                store,
                Part::whole(geometry),
                velocity,
                None,
                &tracing,
                progress,
            )?;
            self.log().record(Stage::Raytrace, &traced);
            rays = Some(traced);
        }
        let grid = matrix_build::automatic_grid_for(
            world.measure,
            &settings.grid,
            geometry,
            velocity,
            rays.as_deref(),
        )?;
        Ok(survey.thinned(grid)?)
    }
}

impl Survey {
    /// An automatic grid, with only its corners on the map if it has nothing to hold but fixed layers.
    pub(super) fn thinned(&self, grid: Grid) -> Result<Grid, InputError> {
        let Settings { invert, raytrace, grid: given, .. } = &self.settings;
        let is_layered = matches!(raytrace.method, Some(Method::Layered | Method::Straight))
            && self.velocity.models.iter().all(|model| model.perturbations.is_empty());
        let is_plain =
            grid.basis() == Basis::Nodes && grid.dimensions() == 3 && grid.epochs().is_none();
        if !(invert.holds_velocities() && is_layered && is_plain && given.leaves_map_open()) {
            return Ok(grid);
        }
        let ends =
            |axis| grid.nodes(axis).iter().step_by(grid.nodes(axis).len() - 1).copied().collect();
        Grid::of_nodes([ends(Axis::X), ends(Axis::Y), grid.nodes(Axis::Z).into()])
    }
}

impl Traced {
    pub(super) fn rays(&self) -> &Stored<Rays> {
        self.rays.as_ref().expect("rays that were left in the cache are reloaded before use")
    }

    /// Whether these rays of the reference serve the first pass alone, which can load them for itself.
    fn is_idle(&self, settings: &Settings) -> bool {
        settings.invert.is_matern() && !self.world.has_fixed_rays()
    }

    /// Leaves the rays in the cache if they are idle.
    pub(super) fn lightened(self, settings: &Settings) -> Self {
        if self.is_idle(settings) { Self { rays: None, ..self } } else { self }
    }

    /// The slowness of each cell, phase after phase.
    fn cell_slowness(&self) -> Vec<f64> {
        let (cells, level) = (self.grid.cells(), level(&self.geometry));
        (0..cells * self.velocity.models.len())
            .into_par_iter()
            .with_min_len(4096)
            .map(|column| {
                self.velocity.models[column / cells].cell_slowness(
                    &self.grid,
                    column % cells,
                    level,
                )
            })
            .collect()
    }
}

/// The reference with a model's slowness added.
pub(super) fn perturbed(reference: &Velocity, layout: &Layout, model: &[f64]) -> Velocity {
    let mut velocity = reference.clone();
    for (phase, columns) in velocity.models.iter_mut().zip(layout.space().of_each_phase()) {
        let slowness = model[columns].to_vec();
        phase
            .perturbations
            .extend(layout.grid.clone().map(|grid| Perturbation { grid: grid.at(None), slowness }));
    }
    velocity
}

/// The depth at which a grid without a z axis lies: the mean of the rays' ends.
pub(super) fn level(Geometry { events, stations, .. }: &Geometry) -> f64 {
    let depths = events.iter().chain(stations).map(|end| end[2]);
    depths.sum::<f64>() / (events.len() + stations.len()) as f64
}
