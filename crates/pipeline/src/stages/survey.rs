//! The stage import: the user's files or a synthetic survey, and the reference model.

use anyhow::Result;
use artifact::Measure;
use artifact::{Geometry, Matrix, Note, Observations, Stored, Times, Velocity};
use import::{DataSets, Imported, Phases, Placement};
use model::Earth;
use model::{Frame, InputError, Place, Point};
use raytrace::Method;

use super::Driver;
use super::earth::{self, World};
use super::rays::Traced;
use crate::Stage;
use crate::settings::{Preset, Settings};

/// What is inverted.
#[expect(clippy::large_enum_variant, reason = "a job has one")]
pub(super) enum Source {
    Bare { observations: Stored<Observations>, matrix: Stored<Matrix> },
    Survey(Survey),
}

pub(super) struct Survey {
    /// With the defaults that follow from the survey and its reference.
    pub(super) settings: Settings,
    pub(super) geometry: Stored<Geometry>,
    pub(super) observations: Stored<Observations>,
    pub(super) world: World,
    pub(super) velocity: Stored<Velocity>,
    pub(super) truth: Option<Stored<Vec<f64>>>,
    /// Where synthetic events truly are, if they are given displaced.
    pub(super) true_events: Option<Vec<Point>>,
}

impl Driver<'_> {
    pub(super) fn import(&self, given: &Settings) -> Result<Source> {
        let source = match &given.synthetic {
            Some(synthetic) => Source::Survey(self.synthesise(given, synthetic)?),
            None => self.read_files(given)?,
        };
        let (Source::Bare { observations, .. } | Source::Survey(Survey { observations, .. })) =
            &source;
        self.record(Stage::Import, observations, &observations.notes);
        Ok(source)
    }

    /// Gives the picks their final roles, now that their residuals are known.
    pub(super) fn screen(
        &self,
        Settings { data, seed, invert, .. }: &Settings,
        observations: &Stored<Observations>,
        geometry: Option<&Geometry>,
        times: &Stored<Times>,
    ) -> Result<Stored<Observations>> {
        let mut screened = import::screen(observations, geometry, times, data, *seed)?;
        if let Some(geometry) = geometry.filter(|_| observations.measure().is_relative()) {
            screened = import::relative(&screened, geometry, times, false)?;
        }
        self.note(&screened.notes);
        Ok(invert::with_given_errors(screened, invert)?)
    }

    /// The times from which residuals were counted, unless they are those of these rays.
    pub(super) fn counted_from(
        &self,
        settings: &Settings,
        Traced { geometry, velocity, grid, world, .. }: &Traced,
    ) -> Result<Option<Stored<Times>>> {
        if world.measure != Measure::Residuals || settings.data[0].elevation_corrected == Some(true)
        {
            return Ok(None);
        }
        let stations = geometry.stations.iter().map(|&[x, y, _]| [x, y, 0.0]).collect();
        let at_sea_level = self.by_rows(Geometry { stations, ..Geometry::clone(geometry) })?;
        let times = self.trace(world, &at_sea_level, velocity, grid, &settings.raytrace)?.times;
        self.note(&[Note::info("The residuals are corrected for the heights and depths of their stations, in the top of the reference. If they have been already, set data.elevation_corrected = true.")]);
        self.collected_times(&times).map(Some)
    }

    /// Screens the picks of any survey. Residuals become times, and those of teleseisms relative ones.
    pub(super) fn screen_survey(
        &self,
        settings: &Settings,
        world: &World,
        geometry: &Geometry,
        mut observations: Stored<Observations>,
        [times, counted_from]: [&Stored<Times>; 2],
    ) -> Result<Stored<Observations>> {
        let measure = world.measure;
        let is_missing = |&row: &usize| {
            world.sphere().is_some() && times.times[row].min(counted_from.times[row]) == 0.0
        };
        let missing = Vec::from_iter(
            observations
                .usable_rows()
                .filter(is_missing)
                .map(|row| (row as u32, "no_such_ray".into())),
        );
        if !missing.is_empty() {
            observations = import::set_aside(&observations, geometry, &missing)?;
        }
        if measure == Measure::Residuals {
            observations = import::with_reference_times(&observations, counted_from);
        }
        if measure.is_relative() {
            observations = import::relative(&observations, geometry, times, true)?;
        }
        self.screen(settings, &observations, Some(geometry), times)
    }

    fn read_files(&self, given: &Settings) -> Result<Source> {
        let is_round = earth::asks_for_sphere(given);
        let section = given.grid.section().or(is_round.then_some(false));
        let placement = Placement { origin: given.grid.origin, section };
        let bends = given.has_passes() || given.raytrace.method == Some(Method::Eikonal);
        let dated = given.preset.is_some() && given.invert.hypocentres;
        let inputs = self.inputs.named(given.data.named_files());
        let read = |data: &DataSets| {
            let mut data = data.clone();
            for set in data.iter_mut().filter(|_| is_round && !bends) {
                set.later_phases.get_or_insert(true);
            }
            let (store, progress) = (self.context.store, self.context.progress);
            import::run(store, &data, &inputs, placement, dated, progress)
        };
        let (Imported { geometry, observations, matrix }, data) = match given.preset {
            Some(_) => with_phases_at_hand(given.data.clone(), &read)?,
            None => (read(&given.data)?, given.data.clone()),
        };
        match (geometry, matrix) {
            (_, Some(matrix)) => Ok(Source::Bare { observations, matrix }),
            (Some(geometry), None) => {
                let rotated =
                    given.grid.turn().map(|degrees| Stored::by_content(geometry.rotated(degrees)));
                let (geometry, mut placed) = (rotated.unwrap_or(geometry), given.clone());
                placed.data = data;
                placed.data.iter_mut().for_each(|set| set.units = Some(geometry.frame.units));
                let mut notes = Vec::new();
                let placed = earth::placed(placed, &geometry, &observations, &mut notes)?;
                self.note(&notes);
                let (settings, velocity, world) =
                    self.reference(placed, &geometry, Some(&observations))?;
                let (truth, true_events) = (None, None);
                let survey = Survey {
                    settings,
                    geometry,
                    observations,
                    world,
                    velocity,
                    truth,
                    true_events,
                };
                Ok(Source::Survey(survey))
            }
            (None, None) => anyhow::bail!("import gave neither a survey nor a matrix"),
        }
    }

    fn synthesise(&self, given: &Settings, synthetic: &synthetic::Settings) -> Result<Survey> {
        let (store, seed) = (self.context.store, given.seed);
        let grid = given.grid.explicit()?.ok_or_else(|| {
            InputError::setting(
                "grid",
                "a synthetic survey is laid out in the grid, so give its axes in full",
            )
        })?;

        if given.grid.turn().is_some() {
            let cause = "has no meaning for a synthetic survey, which is laid out in the grid";
            return Err(InputError::setting("grid.rotation", cause).into());
        }
        if grid.earth() != Earth::Flat || given.preset.is_some_and(|preset| !preset.is_local()) {
            return Err(InputError::setting(
                "synthetic",
                "lays out a local survey on a flat Earth",
            )
            .into());
        }
        let frame = Frame { units: synthetic.units, origin: given.grid.origin, section: None };
        let survey = synthetic::survey(store, synthetic, &grid, frame, seed)?;
        self.admit(&survey.given, &grid)?;
        let (settings, velocity, world) = self.reference(given.clone(), &survey.given, None)?;
        let tracing = &settings.raytrace;
        let reference = self.trace(&world, &survey.given, &velocity, &grid, tracing)?;
        let (mut first_truth, mut true_times) = (None, Vec::new());
        let keeps_method = synthetic.of_each_epoch().count() > 1;
        for epoch in synthetic.of_each_epoch() {
            let truth = synthetic::truth(&epoch, &grid, &velocity)?;
            // A linear experiment gets linear data: the truth's times along the reference's rays.
            true_times.push(
                if tracing.method == Some(Method::Eikonal) || settings.has_passes() && !keeps_method
                {
                    let fine = truth.velocity.models[0]
                        .perturbations
                        .last()
                        .map_or(&grid, |part| &part.grid);
                    self.trace(&world, &survey.actual, &truth.velocity, fine, &tracing.bent())?
                        .times
                } else if survey.actual.key == survey.given.key {
                    self.times_along(&reference, &truth.velocity)?
                } else {
                    let actual = self.trace(&world, &survey.actual, &velocity, &grid, tracing)?;
                    self.times_along(&actual, &truth.velocity)?
                },
            );
            first_truth.get_or_insert(truth.perturbation);
        }
        let joined = |epochs: &[Stored<Times>]| match epochs {
            [only] => only.clone(),
            _ => Stored::by_content(Times {
                times: epochs.iter().flat_map(|epoch| epoch.times.clone()).collect(),
            }),
        };
        let (true_times, reference_times) =
            (joined(&true_times), joined(&vec![reference.times; true_times.len()]));
        let survey = survey.repeated(synthetic);
        let observations = synthetic::observe(
            store,
            synthetic,
            &survey.given,
            &true_times,
            &reference_times,
            seed,
        )?;
        let truth = first_truth.map(Stored::by_content);
        let true_events =
            (survey.actual.key != survey.given.key).then(|| survey.actual.events.clone());
        Ok(Survey {
            settings,
            geometry: survey.given,
            observations,
            world,
            velocity,
            truth,
            true_events,
        })
    }

    /// The reference model, and the settings that follow from it.
    pub(super) fn reference(
        &self,
        mut given: Settings,
        geometry: &Stored<Geometry>,
        observations: Option<&Observations>,
    ) -> Result<(Settings, Stored<Velocity>, World)> {
        let measure = observations.map_or(Measure::Times, Observations::measure);
        let may_bend = given.raytrace.method.is_none_or(|method| method == Method::Eikonal)
            && measure == Measure::Times;
        let (asked, may_dive) = match given.preset {
            Some(Preset::Refraction) => (given.reference.with_ground(), may_bend),
            preset => (given.reference.clone(), may_bend && preset.is_none()),
        };
        let mut found = import::reference(&asked, geometry, observations, may_dive)?;
        if found.counts_from_origin && given.grid.origin != geometry.frame.origin {
            let cause = "is missing: give the place from which the x and y of reference.file count, \
                         as { lat = .., lon = .. }, and grid.rotation if its y is not north";
            return Err(InputError::setting("grid.origin", cause).into());
        }
        given.grid.origin = geometry.frame.origin;
        let mut invert = given.invert.clone();
        if given.preset.is_some() {
            // A preset fits a model of its own, so one that was fitted here is only a placeholder.
            found.notes.retain(|note| note.warning || asked.gives_model());
            found.settings = asked;
        } else if found.is_refraction {
            // Such a line is far from linear: rays must follow the model, and slowness varies tenfold.
            invert.passes.get_or_insert(20);
            invert.prior.get_or_insert(invert::Prior::Relative);
            invert.tolerance.get_or_insert(1e-4);
            found.notes.push(Note::info(
                "Sources and receivers lie along the ground, so this is taken as a refraction line.",
            ));
        }
        self.record(Stage::Import, geometry, &found.notes);
        let world = World::new(&mut given, measure, geometry, &found.velocity, found.radial)?;
        let is_flat = world.sphere().is_none() && found.velocity.models[0].surface.is_none();
        if given.preset.is_some() && invert.holds_velocities() && !found.settings.gives_model() {
            // The model that the start will fit takes the placeholder's place.
            given.raytrace.method.get_or_insert(if is_flat {
                Method::Layered
            } else {
                Method::Eikonal
            });
        }
        let raytrace = given.raytrace.resolved(&found.velocity);
        let settings = Settings { reference: found.settings, raytrace, invert, ..given };
        let bends = settings.raytrace.method == Some(Method::Eikonal) || settings.has_passes();
        if settings.raytrace.spacing.is_some() && !bends {
            let cause = "belongs to eikonal rays: set raytrace.method = \"eikonal\", or invert.passes above 1";
            return Err(InputError::setting("raytrace.spacing", cause).into());
        }
        Ok((settings, found.velocity, world))
    }
}

/// Reads the data, with P alone or S alone in each set that asks for both and has only one.
fn with_phases_at_hand(
    data: DataSets,
    read: &dyn Fn(&DataSets) -> Result<Imported>,
) -> Result<(Imported, DataSets)> {
    let error = match read(&data) {
        Ok(imported) => return Ok((imported, data)),
        Err(error) => error,
    };
    let place = error.downcast_ref().map(|fault: &InputError| &fault.place);
    let has_one_phase = |&index: &usize| {
        data[index].phase == Phases::Both
            && place == Some(&Place::Setting(data.key(index, "phase")))
    };
    let Some(index) = (0..data.len()).find(has_one_phase) else { return Err(error) };
    let only = |phase| {
        let mut data = data.clone();
        data[index].phase = phase;
        with_phases_at_hand(data, read)
    };
    // The set has P or S, so only an error that the wrong guess cannot cause is worth showing.
    let is_of_picks = |error: &anyhow::Error| {
        let place = error.downcast_ref().map(|fault: &InputError| &fault.place);
        place == Some(&Place::File(data[index].picks[0].clone()))
    };
    only(Phases::P).or_else(|of_p| {
        only(Phases::S).map_err(|of_s| if is_of_picks(&of_s) { of_p } else { of_s })
    })
}
