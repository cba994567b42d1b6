//! The raytrace and matrix-build stages.

use anyhow::Result;
use artifact::{Geometry, Matrix, Note, Observations, Rays, Stored, Times, Velocity};
use invert::Problem;
use matrix_build::Unknowns;
use model::Grid;
use rayon::prelude::*;
use raytrace::Method;

use super::input::Survey;
use super::{Driver, Stage};

/// The rays of a survey in one velocity model.
#[derive(Clone)]
pub(super) struct Traced {
    pub(super) geometry: Stored<Geometry>,
    pub(super) velocity: Stored<Velocity>,
    pub(super) grid: Grid,
    /// The pairs that this process traces, and their rays: all of them, without MPI.
    share: Stored<Geometry>,
    pub(super) rays: Stored<Rays>,
    /// The times of all pairs.
    pub(super) times: Stored<Times>,
}

impl Driver<'_> {
    /// Traces the rays in the reference model, and screens the picks by their residuals.
    pub(super) fn trace_reference(
        &mut self,
        survey: &Survey,
    ) -> Result<(Traced, Stored<Observations>)> {
        let grid = self.choose_grid(survey)?;
        self.settings.grid = self.settings.grid.with_grid(&grid);
        let traced =
            self.trace(&survey.geometry, &survey.velocity, &grid, &self.settings.raytrace.clone())?;
        if self.passes() == 1 {
            self.note_rays(&traced)?;
        }
        let observations =
            self.screen(&survey.observations, Some(&survey.geometry), &traced.times)?;
        Ok((traced, observations))
    }

    pub(super) fn first_problem(
        &mut self,
        survey: &Survey,
        traced: &Traced,
        observations: Stored<Observations>,
    ) -> Result<Problem> {
        let matrix = self.build_matrix(traced)?;
        if self.passes() == 1 {
            self.note_all(&matrix.info.notes);
        }
        if self.settings.invert.hypocentres && matrix.info.layout.free_events.is_empty() {
            self.note_all(&[Note::warning(
                "invert.hypocentres moves nothing, since every source is a shot.",
            )]);
        }
        self.matrix = Some(matrix.clone());
        Ok(Problem {
            geometry: Some(survey.geometry.clone()),
            observations,
            matrix,
            times: traced.times.clone(),
            start: None,
            reference_slowness: Stored::by_content(traced.cell_slowness()),
            truth: survey.truth.clone(),
            seed: self.settings.seed,
        })
    }

    pub(super) fn trace(
        &mut self,
        geometry: &Stored<Geometry>,
        velocity: &Stored<Velocity>,
        grid: &Grid,
        settings: &raytrace::Settings,
    ) -> Result<Traced> {
        let share = self.shop.cluster.share_of(geometry)?;
        let rays = raytrace::run(
            self.shop.store,
            &share,
            velocity,
            Some(grid),
            settings,
            self.shop.progress,
        )?;
        self.ledger.record(Stage::Raytrace, &rays);
        let times = self.times(&share, &rays, velocity)?;
        Ok(Traced {
            geometry: geometry.clone(),
            velocity: velocity.clone(),
            grid: grid.clone(),
            share,
            rays,
            times,
        })
    }

    /// The times of these rays in another model.
    pub(super) fn times_along(
        &mut self,
        traced: &Traced,
        velocity: &Stored<Velocity>,
    ) -> Result<Stored<Times>> {
        self.times(&traced.share, &traced.rays, velocity)
    }

    pub(super) fn build_matrix(&mut self, traced: &Traced) -> Result<Stored<Matrix>> {
        let Traced { share, rays, grid, velocity, .. } = traced;
        let invert::Settings { hypocentres, station_terms, .. } = self.settings.invert;
        let unknowns = Unknowns { hypocentres, station_terms };
        let mine = matrix_build::run(
            self.shop.store,
            share,
            rays,
            grid,
            velocity,
            unknowns,
            self.shop.progress,
        )?;
        self.ledger.record(Stage::MatrixBuild, &mine);
        self.shop.cluster.join_matrix(mine)
    }

    pub(super) fn note_rays(&mut self, traced: &Traced) -> Result<()> {
        self.note_all(&self.shop.cluster.join_notes(&traced.rays.notes)?);
        Ok(())
    }

    fn times(
        &mut self,
        share: &Stored<Geometry>,
        rays: &Stored<Rays>,
        velocity: &Stored<Velocity>,
    ) -> Result<Stored<Times>> {
        let mine = raytrace::times(self.shop.store, share, rays, velocity)?;
        self.ledger.charge(Stage::Raytrace, &mine);
        Ok(self.shop.cluster.join_times(mine))
    }

    fn choose_grid(&mut self, Survey { geometry, velocity, .. }: &Survey) -> Result<Grid> {
        if let Some(grid) = self.settings.grid.explicit()? {
            return Ok(grid);
        }
        // Eikonal rays need the grid first. The others tell it how deep to go.
        let mut rays = None;
        if self.settings.raytrace.method != Some(Method::Eikonal) {
            let traced = raytrace::run(
                self.shop.store,
                geometry,
                velocity,
                None,
                &self.settings.raytrace,
                self.shop.progress,
            )?;
            self.ledger.record(Stage::Raytrace, &traced);
            rays = Some(traced);
        }
        Ok(matrix_build::automatic_grid(&self.settings.grid, geometry, velocity, rays.as_deref())?)
    }
}

impl Traced {
    /// The depth at which a grid without a z axis lies: the mean of the rays' ends.
    pub(super) fn level(&self) -> f64 {
        let Geometry { events, stations, .. } = &*self.geometry;
        events.iter().chain(stations).map(|end| end[2]).sum::<f64>()
            / (events.len() + stations.len()) as f64
    }

    /// The slowness of each cell, phase after phase.
    fn cell_slowness(&self) -> Vec<f64> {
        let (cells, level) = (self.grid.cells(), self.level());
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
