//! The import stage: the user's files or a synthetic survey, and the reference model.

use anyhow::Result;
use artifact::{Geometry, Matrix, Note, Observations, Stored, Times, Velocity};
use import::Placement;
use model::{Frame, InputError, Point};
use raytrace::Method;

use super::{Driver, Stage};

/// A refraction line is far from linear: rays must follow the model, and slowness varies tenfold.
const REFRACTION_DEFAULTS: &str = "passes = 20\nprior = 'relative'\ntolerance = 1e-4";

pub(super) enum Input {
    Bare { observations: Stored<Observations>, matrix: Stored<Matrix> },
    Survey(Survey),
}

pub(super) struct Survey {
    pub(super) geometry: Stored<Geometry>,
    pub(super) observations: Stored<Observations>,
    pub(super) velocity: Stored<Velocity>,
    pub(super) truth: Option<Stored<Vec<f64>>>,
    /// Where synthetic events truly are, if they are given displaced.
    pub(super) true_events: Option<Vec<Point>>,
}

impl Driver<'_> {
    pub(super) fn import(&mut self) -> Result<Input> {
        let input = match self.settings.synthetic.clone() {
            Some(settings) => Input::Survey(self.synthesise(&settings)?),
            None => self.read_files()?,
        };
        let (Input::Bare { observations, .. } | Input::Survey(Survey { observations, .. })) =
            &input;
        self.ledger.record(Stage::Import, observations);
        self.note_all(&observations.notes);
        self.observations = Some(observations.clone());
        Ok(input)
    }

    /// Gives the picks their final roles, now that their residuals are known.
    pub(super) fn screen(
        &mut self,
        observations: &Stored<Observations>,
        geometry: Option<&Geometry>,
        times: &Stored<Times>,
    ) -> Result<Stored<Observations>> {
        let screened =
            import::screen(observations, geometry, times, &self.settings.data, self.settings.seed)?;
        self.note_all(&screened.notes);
        self.observations = Some(screened.clone());
        Ok(screened)
    }

    fn read_files(&mut self) -> Result<Input> {
        let grid = &self.settings.grid;
        let placement = Placement { origin: grid.origin, section: grid.section() };
        let imported =
            import::run(self.shop.store, &self.settings.data, placement, self.shop.progress)?;
        self.inputs = imported.inputs;
        let observations = imported.observations;
        match (imported.geometry, imported.matrix) {
            (_, Some(matrix)) => Ok(Input::Bare { observations, matrix }),
            (Some(geometry), None) => {
                self.settings.grid.origin = geometry.frame.origin;
                self.settings.data.units = Some(geometry.frame.units);
                let velocity = self.reference(&geometry, Some(&observations))?;
                Ok(Input::Survey(Survey {
                    geometry,
                    observations,
                    velocity,
                    truth: None,
                    true_events: None,
                }))
            }
            (None, None) => anyhow::bail!("import gave neither a survey nor a matrix"),
        }
    }

    fn synthesise(&mut self, settings: &synthetic::Settings) -> Result<Survey> {
        let (store, seed) = (self.shop.store, self.settings.seed);
        let grid = self.settings.grid.explicit()?.ok_or_else(|| {
            InputError::setting(
                "grid",
                "a synthetic survey is laid out in the grid, so give its axes in full",
            )
        })?;

        let frame =
            Frame { units: settings.units, origin: self.settings.grid.origin, section: None };
        let survey = synthetic::survey(store, settings, &grid, frame, seed)?;
        let velocity = self.reference(&survey.given, None)?;
        let truth = synthetic::truth(settings, &grid, &velocity)?;
        let tracing = self.settings.raytrace.clone();
        let reference = self.trace(&survey.given, &velocity, &grid, &tracing)?;
        // A linear experiment gets linear data: the truth's times along the reference's rays.
        let true_times = if tracing.method == Some(Method::Eikonal) || self.passes() > 1 {
            let fine =
                truth.velocity.models[0].perturbations.last().map_or(&grid, |part| &part.grid);
            self.trace(&survey.actual, &truth.velocity, fine, &tracing.bent())?.times
        } else if survey.actual.key == survey.given.key {
            self.times_along(&reference, &truth.velocity)?
        } else {
            let actual = self.trace(&survey.actual, &velocity, &grid, &tracing)?;
            self.times_along(&actual, &truth.velocity)?
        };
        let observations = synthetic::observe(
            store,
            settings,
            &survey.given,
            &true_times,
            &reference.times,
            seed,
        )?;
        let truth = Some(Stored::by_content(truth.perturbation));
        let true_events =
            (survey.actual.key != survey.given.key).then(|| survey.actual.events.clone());
        Ok(Survey { geometry: survey.given, observations, velocity, truth, true_events })
    }

    /// Makes the reference model, and fills in the settings that follow from it.
    fn reference(
        &mut self,
        geometry: &Stored<Geometry>,
        observations: Option<&Observations>,
    ) -> Result<Stored<Velocity>> {
        self.ledger.record(Stage::Import, geometry);
        self.geometry = Some(geometry.clone());
        let may_bend = self.settings.raytrace.method.is_none_or(|method| method == Method::Eikonal);
        let reference =
            import::reference(&self.settings.reference, geometry, observations, may_bend)?;
        self.note_all(&reference.notes);
        self.inputs.extend(reference.inputs);
        self.settings.reference = reference.settings;
        if reference.is_refraction {
            let mut settings: toml::Table = REFRACTION_DEFAULTS.parse()?;
            settings.extend(toml::Table::try_from(&self.settings.invert)?);
            self.settings.invert = settings.try_into()?;
            self.note_all(&[Note::info("Sources and receivers lie along the ground, so this is taken as a refraction line.")]);
        }
        let tracing = self.settings.raytrace.resolved(&reference.velocity);
        if tracing.spacing.is_some()
            && tracing.method != Some(Method::Eikonal)
            && self.passes() == 1
        {
            let cause = "belongs to eikonal rays: set raytrace.method = \"eikonal\", or invert.passes above 1";
            return Err(InputError::setting("raytrace.spacing", cause).into());
        }
        self.settings.raytrace = tracing;
        Ok(reference.velocity)
    }
}
