//! The stage import: the user's files or a synthetic survey, and the reference model.

use anyhow::Result;
use artifact::{Geometry, Matrix, Note, Observations, Origins, Stored, Times, Velocity};
use import::{Phases, Placement};
use model::{Frame, InputError, Place, Point};
use raytrace::Method;

use super::Driver;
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
    pub(super) origins: Origins,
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
        settings: &Settings,
        observations: &Stored<Observations>,
        geometry: Option<&Geometry>,
        times: &Stored<Times>,
    ) -> Result<Stored<Observations>> {
        let screened =
            import::screen(observations, geometry, times, &settings.data, settings.seed)?;
        self.note(&screened.notes);
        Ok(screened)
    }

    fn read_files(&self, given: &Settings) -> Result<Source> {
        let placement = Placement { origin: given.grid.origin, section: given.grid.section() };
        let dated = given.preset.is_some() && given.invert.hypocentres;
        let read = |phase: Phases| {
            let (mut data, inputs) =
                (given.data.clone(), self.inputs.named(given.data.named_files()));
            data.phase = phase;
            let imported = import::run_on(
                self.context.store,
                &data,
                inputs,
                placement,
                dated,
                self.context.progress,
            );
            imported.map(|imported| (imported, phase))
        };
        // A preset asks for both phases, and takes whichever there is.
        let is_of_phase = |error: &anyhow::Error| {
            let place = error.downcast_ref().map(|fault: &InputError| &fault.place);
            given.preset.is_some() && place == Some(&Place::Setting("data.phase".into()))
        };
        let ((import::Imported { geometry, observations, matrix, .. }, origins), phase) =
            match read(given.data.phase) {
                Err(error) if given.data.phase == Phases::Both && is_of_phase(&error) => {
                    read(Phases::P).or_else(|_| read(Phases::S)).map_err(|_| error)?
                }
                imported => imported?,
            };
        match (geometry, matrix) {
            (_, Some(matrix)) => Ok(Source::Bare { observations, matrix }),
            (Some(geometry), None) => {
                let rotated =
                    given.grid.turn().map(|degrees| Stored::by_content(geometry.rotated(degrees)));
                let (geometry, mut placed) = (rotated.unwrap_or(geometry), given.clone());
                placed.data.phase = phase;
                placed.data.units = Some(geometry.frame.units);
                let (settings, velocity) =
                    self.reference(placed, &geometry, Some(&observations))?;
                let (truth, true_events) = (None, None);
                let survey = Survey {
                    settings,
                    geometry,
                    observations,
                    origins,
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
        let frame = Frame { units: synthetic.units, origin: given.grid.origin, section: None };
        let survey = synthetic::survey(store, synthetic, &grid, frame, seed)?;
        self.admit(&survey.given, &grid)?;
        let (settings, velocity) = self.reference(given.clone(), &survey.given, None)?;
        let (truth, tracing) = (synthetic::truth(synthetic, &grid, &velocity)?, &settings.raytrace);
        let reference = self.trace(&survey.given, &velocity, &grid, tracing)?;
        // A linear experiment gets linear data: the truth's times along the reference's rays.
        let true_times = if tracing.method == Some(Method::Eikonal) || settings.has_passes() {
            let fine =
                truth.velocity.models[0].perturbations.last().map_or(&grid, |part| &part.grid);
            self.trace(&survey.actual, &truth.velocity, fine, &tracing.bent())?.times
        } else if survey.actual.key == survey.given.key {
            self.times_along(&reference, &truth.velocity)?
        } else {
            let actual = self.trace(&survey.actual, &velocity, &grid, tracing)?;
            self.times_along(&actual, &truth.velocity)?
        };
        let observations = synthetic::observe(
            store,
            synthetic,
            &survey.given,
            &true_times,
            &reference.times,
            seed,
        )?;
        let truth = Some(Stored::by_content(truth.perturbation));
        let true_events =
            (survey.actual.key != survey.given.key).then(|| survey.actual.events.clone());
        let origins = Origins::default();
        Ok(Survey {
            settings,
            geometry: survey.given,
            observations,
            origins,
            velocity,
            truth,
            true_events,
        })
    }

    /// The reference model, and the settings that follow from it.
    fn reference(
        &self,
        mut given: Settings,
        geometry: &Stored<Geometry>,
        observations: Option<&Observations>,
    ) -> Result<(Settings, Stored<Velocity>)> {
        let may_bend = given.raytrace.method.is_none_or(|method| method == Method::Eikonal);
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
        let raytrace = given.raytrace.resolved(&found.velocity);
        let settings = Settings { reference: found.settings, raytrace, invert, ..given };
        let bends = settings.raytrace.method == Some(Method::Eikonal) || settings.has_passes();
        if settings.raytrace.spacing.is_some() && !bends {
            let cause = "belongs to eikonal rays: set raytrace.method = \"eikonal\", or invert.passes above 1";
            return Err(InputError::setting("raytrace.spacing", cause).into());
        }
        Ok((settings, found.velocity))
    }
}
