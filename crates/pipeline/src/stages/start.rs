//! The start of a preset: a 1-D model on the grid, and the events located in it.
//!
//! The passes then see a survey whose events lie there, and whose times count from their new origins.
//! [`Catalogue`] turns their result back into changes of what the user gave.

use anyhow::Result;
use artifact::{
    Geometry, Observations, Paths, Rays, Recipe, Solution, Start, Stored, Times, Velocity,
};
use model::sphere;
use model::{Axis, Background, Basis, Grid, Layers, Perturbation, VelocityModel};
use raytrace::Method;

use super::Driver;
use super::rays::level;
use super::survey::Survey;
use crate::Stage;
use crate::settings::{Preset, Settings};

const REVISION: u32 = 1;

/// The survey as the user gave it, and how the start differs from it.
#[derive(Clone)]
pub(super) struct Catalogue {
    pub(super) start: Stored<Start>,
    pub(super) geometry: Stored<Geometry>,
    /// With their final roles.
    pub(super) observations: Stored<Observations>,
}

impl Driver<'_> {
    /// The survey from which a preset's passes start, with its grid given. If it has a catalogue, its
    /// picks are screened.
    pub(super) fn start(
        &self,
        survey: Survey,
        preset: Preset,
    ) -> Result<(Survey, Option<Catalogue>)> {
        let Survey { settings, geometry, velocity, .. } = &survey;
        if let Some(grid) = settings.grid.explicit()? {
            self.admit(geometry, &grid)?;
        }
        if settings.invert.holds_velocities() && settings.reference.gives_model() {
            return Ok((survey, None));
        }
        // A 3-D model, as of an earlier run, is a better start than any in 1-D.
        if velocity.models.iter().any(|model| !model.perturbations.is_empty()) {
            let grid = matrix_build::automatic_grid(&settings.grid, geometry, velocity, None)?;
            self.admit(geometry, &grid)?;
            return Ok((on_grid(survey, &grid, None)?, None));
        }
        // Picks are held out before anything is fitted. Their residuals are judged only afterwards.
        let (mut before, mut after) = (settings.clone(), settings.clone());
        before.data.iter_mut().for_each(|set| (set.max_residual, set.sigma_share) = (None, None));
        after.data.iter_mut().for_each(|set| set.hold_out = 0.0);
        // Straight rays show a wrong unit of a given model, unless all rays dive.
        let is_judged = settings.reference.gives_model() && preset != Preset::Refraction;
        let straight =
            |row: usize| velocity.of(geometry.pairs[row].phase).time_along(&geometry.ends(row));
        let straight =
            Stored::by_content(Times { times: (0..geometry.pairs.len()).map(straight).collect() });
        let observations =
            self.screen(&before, &survey.observations, is_judged.then_some(geometry), &straight)?;
        let start = self.fit_start(&survey, preset, &observations)?;
        let observations = import::set_aside(&observations, geometry, &start.rejected)?;
        let times = Stored::by_content(Times { times: start.catalogue_times.clone() });
        let observations = self.screen(&after, &observations, Some(geometry), &times)?;

        let mut moved = Geometry::clone(geometry);
        for (event, shift) in moved.events.iter_mut().zip(&start.shifts) {
            event.iter_mut().zip(shift).for_each(|(at, shift)| *at += shift);
        }
        let mut delayed = Observations::clone(&observations);
        for (time, pair) in delayed.times.iter_mut().zip(&geometry.pairs) {
            *time -= start.shifts[pair.event as usize][3];
        }
        let grid = matrix_build::automatic_grid(
            &settings.grid,
            &moved,
            velocity,
            Some(&arcs(&moved, &start)),
        )?;
        self.admit(geometry, &grid)?;
        let catalogue = Catalogue { start, geometry: geometry.clone(), observations };
        let (geometry, observations) = (Stored::by_content(moved), Stored::by_content(delayed));
        let mut survey = Survey { geometry, observations, ..survey };
        if preset == Preset::Refraction {
            survey.settings.invert.bounds.get_or_insert_with(|| bounds_of_ground(&catalogue));
        }
        let is_layered = survey.settings.invert.holds_velocities()
            && survey.settings.raytrace.method == Some(Method::Layered);
        let survey = match is_layered {
            true => in_layers(survey, &grid, &catalogue.start)?,
            false => on_grid(survey, &grid, Some(&catalogue.start))?,
        };
        Ok((survey, Some(catalogue)))
    }

    fn fit_start(
        &self,
        Survey { settings, geometry, velocity, world, .. }: &Survey,
        preset: Preset,
        observations: &Stored<Observations>,
    ) -> Result<Stored<Start>> {
        let (is_given, relocate) = (settings.reference.gives_model(), settings.invert.hypocentres);
        let recipe = Recipe::new("start", REVISION)
            .setting("task", &(preset, is_given, relocate, settings.reference.vp_vs()))
            .input("geometry", geometry.key)
            .input("observations", observations.key)
            .input("velocity", velocity.key);
        let is_round = world.sphere().is_some();
        let recipe = if is_round { recipe.setting("sphere", &true) } else { recipe };
        let start = self.context.store.get_or_build(&recipe, || {
            let task = start::Task {
                geometry,
                observations,
                given: is_given.then_some(velocity),
                surface: velocity.models[0].surface.as_ref(),
                relocate,
                kind: match preset {
                    Preset::Refraction => start::Kind::Refraction,
                    Preset::Crosshole => start::Kind::Crosshole,
                    _ => start::Kind::Earthquakes,
                },
            };
            let mut found = start::run(&task, self.context.progress)?;
            if let (Some(ratio), false, [vp, vs]) =
                (settings.reference.vp_vs(), is_given, &mut found.velocities[..])
            {
                *vs = vp.iter().map(|vp| vp / ratio).collect();
            }
            if is_round {
                // What fits on a flat Earth is the sphere's model, flattened.
                found
                    .depths
                    .iter_mut()
                    .chain(&mut found.turning_depths)
                    .for_each(|depth| *depth = sphere::unflattened(*depth));
                for speeds in &mut found.velocities {
                    speeds
                        .iter_mut()
                        .zip(&found.depths)
                        .for_each(|(speed, &depth)| *speed *= sphere::shrinkage(depth));
                }
            }
            Ok(found)
        })?;
        self.log().charge(Stage::Import, &start);
        self.note(&start.notes);
        Ok(start)
    }
}

impl Catalogue {
    /// Turns a run of the started survey into one of the catalogue's.
    pub(super) fn restate(&self, run: &mut report::Run) {
        let (mut solution, shifts) = (Solution::clone(&run.solution), &self.start.shifts);
        for (event, shift) in run.matrix.info.layout.space().shifts_mut(&mut solution.model) {
            shift.iter_mut().zip(shifts[event as usize]).for_each(|(shift, first)| *shift += first);
        }
        // The catalogue's hypocentres have seen the held-out picks, so the start's are those before.
        let mut before = Times::clone(&run.reference_times);
        for times in [&mut solution.predicted, &mut before.times] {
            for (time, pair) in times.iter_mut().zip(&self.geometry.pairs) {
                *time += shifts[pair.event as usize][3];
            }
        }
        run.solution = Stored::in_memory(run.solution.key, solution);
        run.geometry = Some(self.geometry.clone());
        run.observations = self.observations.clone();
        run.reference_times = Stored::by_content(before);
    }
}

/// From loose soil to the fastest rock, or wider if the start needs it. Without bounds, the late
/// trigger of one shot would be fitted by a single node at the ground that is slower than any soil.
fn bounds_of_ground(Catalogue { start, geometry, .. }: &Catalogue) -> [f64; 2] {
    let units = geometry.frame.units;
    let usual = [100.0, 8000.0].map(|si| si / (units.length.metres() * units.time.per_second()));
    let widened = |[slowest, fastest]: [f64; 2], speed: &f64| {
        [slowest.min(speed / 1.4), fastest.max(speed * 1.4)]
    };
    start.velocities.iter().flatten().fold(usual, widened)
}

/// Each ray as two straight legs through its deepest point, which is all that a grid is fitted to.
fn arcs(geometry: &Geometry, start: &Start) -> Rays {
    let vertex = |(row, &depth): (usize, &f64)| {
        let [a, b] = geometry.ends(row);
        let [x, y, _] = model::between(a, b, 0.5);
        [x, y, depth]
    };
    let vertices: Vec<_> = start.turning_depths.iter().enumerate().map(vertex).collect();
    Rays {
        paths: Paths::Bent { starts: (0..=vertices.len() as u64).collect(), vertices },
        notes: Vec::new(),
    }
}

/// The survey with its reference on `grid`: the profile of the start, or else the model that it has.
fn on_grid(survey: Survey, grid: &Grid, start: Option<&Start>) -> Result<Survey> {
    /// A reference keeps this factor away from a bound, where the transform would hold it fast.
    const MARGIN: f64 = 1.02;
    let Survey { settings, geometry, velocity, truth, .. } = &survey;
    let [slowest, fastest] = settings.invert.bounds.unwrap_or([0.0, f64::INFINITY]);
    let (margin, level) = (MARGIN.min((fastest / slowest).powf(0.25)), level(geometry));
    let (mut truth, mut models) = (truth.as_deref().cloned(), Vec::new());
    for (slot, given) in velocity.models.iter().enumerate() {
        let slowness = |cell: usize| {
            let [x, y, z] = grid.centre(cell);
            let point = [x, y, if grid.has(Axis::Z) { z } else { level }];
            let depth = given.surface.as_ref().map_or(point[2], |ground| ground.cover(point));
            let speed = match start {
                Some(start) => interpolate(&start.depths, &start.velocities[slot], depth),
                None => 1.0 / given.slowness_at(point),
            };
            1.0 / speed.max(slowest * margin).min(fastest / margin)
        };
        let slowness: Vec<f64> = (0..grid.cells()).map(slowness).collect();
        let own = truth.iter_mut().flat_map(|truth| &mut truth[slot * grid.cells()..]);
        for ((cell, s), ds) in slowness.iter().enumerate().zip(own) {
            *ds += given.cell_slowness(grid, cell, level) - s;
        }
        let surface = given.surface.clone();
        models.push(if grid.basis() == Basis::Nodes {
            VelocityModel::of_nodes(grid.clone(), &slowness, surface)?
        } else {
            let outside = slowness.iter().copied().fold(0.0, f64::max);
            let slowness = slowness.iter().map(|s| s - outside).collect();
            let perturbations = vec![Perturbation { grid: grid.clone(), slowness }];
            VelocityModel { surface, perturbations, ..VelocityModel::uniform(1.0 / outside) }
        });
    }
    Ok(Survey {
        settings: Settings { grid: settings.grid.with_grid(grid), ..settings.clone() },
        velocity: Stored::by_content(Velocity { models, ..Velocity::clone(velocity) }),
        truth: truth.map(Stored::by_content),
        ..survey
    })
}

/// The survey with the profile of the start as its reference, in thin layers.
fn in_layers(
    survey: Survey,
    grid: &Grid,
    Start { depths, velocities, .. }: &Start,
) -> Result<Survey> {
    const CUTS: usize = 3;
    let cut = |ends: &[f64]| -> [f64; CUTS] {
        std::array::from_fn(|k| ends[0] + (ends[1] - ends[0]) * k as f64 / CUTS as f64)
    };
    let tops = Vec::from_iter(depths.windows(2).flat_map(cut).chain(depths.last().copied()));
    let middle = |layer: usize| 0.5 * (tops[layer] + tops.get(layer + 1).unwrap_or(&tops[layer]));
    let model = |speeds: &Vec<f64>| {
        let speeds = (0..tops.len()).map(|layer| interpolate(depths, speeds, middle(layer)));
        let background = Background::Layers(Layers::new(tops.clone(), speeds.collect())?);
        Ok(VelocityModel { background, ..VelocityModel::uniform(1.0) })
    };
    let models = velocities.iter().map(model).collect::<Result<_>>()?;
    Ok(Survey {
        settings: Settings {
            grid: survey.settings.grid.with_grid(&survey.thinned(grid.clone())?),
            ..survey.settings
        },
        velocity: Stored::by_content(Velocity { models, ..Velocity::clone(&survey.velocity) }),
        ..survey
    })
}

/// Linear in the logarithm, and level beyond the ends.
fn interpolate(depths: &[f64], values: &[f64], depth: f64) -> f64 {
    let next = depths.partition_point(|&above| above <= depth);
    if next == 0 || next == depths.len() {
        return values[next.saturating_sub(1)];
    }
    let part = (depth - depths[next - 1]) / (depths[next] - depths[next - 1]);
    values[next - 1] * (values[next] / values[next - 1]).powf(part)
}
