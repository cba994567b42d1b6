//! The reference model: the user's, or the simplest that fits the picks.

use std::path::{Path, PathBuf};

use anyhow::Result;
use artifact::{Geometry, Key, Measure, Note, Observations, Stored, Velocity};
use formats::{ModelFile, Volume};
use model::radial::{RadialModel, Standard};
use model::statistics::rounded;
use model::{Background, Earth, InputError, Layers, Phase, VelocityModel};
use serde::{Deserialize, Serialize};

use crate::reference_fit::{fit_gradient, fit_uniform, rays_dive};
use crate::round_earth::require_size_of_earth;
use crate::volume::PlacedVolume;
use crate::{guess_kind, physics, topography};

/// The artifact in which a run leaves its velocities.
const MODEL_FILE: &str = "model.bin";

/// Vp/Vs of a Poisson solid, for synthetic data that give none.
const POISSON_RATIO: f64 = 1.732_050_807_568_877_2;

/// The `[reference]` section.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ReferenceSettings {
    /// Layers, a 3-D model, or that of an earlier run.
    file: Option<PathBuf>,
    /// Layers in place, each as its top and its velocity.
    layers: Option<Vec<[f64; 2]>>,
    /// At depth 0, or at the ground.
    velocity: Option<f64>,
    /// The rise of that velocity for each unit of depth.
    gradient: Option<f64>,
    /// Gives Vs where the model has Vp alone.
    vp_vs: Option<f64>,
    /// `none`, `sensors`, or a table of elevations.
    topography: Option<PathBuf>,
    /// A model of the whole Earth that is built in.
    model: Option<Standard>,
    /// Whether a 1-D model and the events in it are fitted first, to start from.
    fit: Option<bool>,
}

/// A reference model, and how it was arrived at.
#[derive(Debug)]
pub struct Reference {
    /// A model for each phase of the geometry.
    pub velocity: Stored<Velocity>,
    /// Settings that give this model again.
    pub settings: ReferenceSettings,
    /// Whether the survey lies along the ground and is to be inverted with diving rays.
    pub is_refraction: bool,
    /// The name and the hash of each file that was read.
    pub inputs: Vec<(String, Key)>,
    /// Choices made, and warnings.
    pub notes: Vec<Note>,
    /// Whether it is a 3-D model whose x and y say nothing of their place on the globe.
    pub counts_from_origin: bool,
    /// Whether it is uniform, though the rays dive from the ground of a map.
    pub lacks_depth: bool,
    /// The whole Earth, if the reference is given as such.
    pub radial: Option<RadialModel>,
}

impl ReferenceSettings {
    /// Refuses values that are out of range or contradict each other.
    pub fn validate(&self) -> Result<(), InputError> {
        for (key, value) in [("reference.velocity", self.velocity), ("reference.vp_vs", self.vp_vs)]
        {
            value.map_or(Ok(()), |value| InputError::require_positive(key, value))?;
        }
        let refuse =
            |key: &str, cause: &str| Err(InputError::setting(format!("reference.{key}"), cause));
        if self.model.is_some() && (Self { model: None, ..self.clone() }).gives_model() {
            return refuse("model", "cannot stand beside a file, layers or a velocity: choose one");
        }
        if self.is_radial() && self.vp_vs.is_some() {
            return refuse("vp_vs", "has no use, for a model of the whole Earth has its own Vs");
        }
        if self.listed_layers()?.is_some() && (self.file.is_some() || self.velocity.is_some()) {
            return refuse("layers", "cannot stand beside a file or a velocity: choose one");
        }
        match (&self.file, self.velocity, self.gradient) {
            (Some(_), Some(_), _) => {
                refuse("velocity", "cannot stand beside reference.file: choose one")
            }
            (_, None, Some(_)) => refuse("gradient", "needs reference.velocity"),
            (_, _, Some(gradient)) if !gradient.is_finite() => {
                refuse("gradient", "must be a finite number")
            }
            _ => Ok(()),
        }
    }

    /// Makes the paths relative to `base`. A run's folder, or its model.csv or model.nc, stands for its model.bin.
    pub fn resolve_paths(&mut self, base: &Path) {
        if let Some(file) = &mut self.file {
            *file = base.join(&file);
            let is_result = ["model.csv", "model.nc"].iter().any(|name| file.ends_with(name))
                && file.with_file_name(MODEL_FILE).is_file();
            if file.is_dir() {
                file.push(MODEL_FILE);
            } else if is_result {
                file.set_file_name(MODEL_FILE);
            }
        }
        if let Some(file) = self.ground_file() {
            self.topography = Some(base.join(file));
        }
    }

    /// The files that are read.
    pub fn files(&self) -> Vec<&Path> {
        self.file.as_deref().into_iter().chain(self.ground_file()).collect()
    }

    /// Whether it names a model, so that none need be fitted.
    pub fn gives_model(&self) -> bool {
        self.file.is_some()
            || self.layers.is_some()
            || self.velocity.is_some()
            || self.model.is_some()
    }

    /// Whether the inversion starts from a fitted 1-D model.
    pub fn is_fitted(&self) -> bool {
        self.fit == Some(true)
    }

    /// Whether the given model is one of the whole Earth.
    pub fn is_radial(&self) -> bool {
        self.model.is_some() || self.file.as_deref().is_some_and(formats::is_taup_model)
    }

    /// These settings with ak135, unless they name a model.
    pub fn or_standard(&self) -> Self {
        Self {
            model: self.model.or((!self.gives_model()).then_some(Standard::Ak135)),
            ..self.clone()
        }
    }

    /// These settings with one velocity, unless they name a model.
    pub fn or_uniform(&self, velocity: f64) -> Self {
        Self {
            velocity: self.velocity.or((!self.gives_model()).then_some(velocity)),
            ..self.clone()
        }
    }

    /// Its velocity and its gradient, and the velocities of its layers.
    pub fn velocities_mut(&mut self) -> (Option<&mut f64>, Option<&mut f64>, Vec<&mut f64>) {
        let layers = self.layers.iter_mut().flatten().map(|[_, velocity]| velocity);
        (self.velocity.as_mut(), self.gradient.as_mut(), layers.collect())
    }

    /// The Vp/Vs that is given.
    pub fn vp_vs(&self) -> Option<f64> {
        self.vp_vs
    }

    /// These settings with the sensors as the ground, unless they or an earlier run give another.
    pub fn with_ground(&self) -> Self {
        let usual = self.earlier_run().is_none().then(|| "sensors".into());
        Self { topography: self.topography.clone().or(usual), ..self.clone() }
    }

    /// The file of the model.
    pub fn model_file(&self) -> Option<&Path> {
        self.file.as_deref()
    }

    /// That file, if it is the model.bin of a run.
    pub fn earlier_run(&self) -> Option<&Path> {
        self.file.as_deref().filter(|path| path.extension().is_some_and(|end| end == "bin"))
    }

    fn listed_layers(&self) -> Result<Option<Layers>, InputError> {
        let Some(listed) = &self.layers else { return Ok(None) };
        let (tops, velocities) = listed.iter().map(|&[top, velocity]| (top, velocity)).unzip();
        let layers = Layers::new(tops, velocities);
        layers.map(Some).map_err(|error| InputError::setting("reference.layers", error.to_string()))
    }

    fn ground_file(&self) -> Option<&Path> {
        self.topography.as_deref().filter(|word| !["none", "sensors"].map(Path::new).contains(word))
    }
}

/// The reference model of a survey. Without `observations` nothing can be fitted; without
/// `may_bend`, the user has asked for rays that cannot dive or follow the ground. `earth` is that of the grid.
pub fn reference(
    given: &ReferenceSettings,
    geometry: &Geometry,
    observations: Option<&Observations>,
    may_bend: bool,
    earth: Earth,
) -> Result<Reference> {
    let mut maker = Maker {
        settings: given.clone(),
        geometry,
        observations,
        earth,
        notes: Vec::new(),
        counts_from_origin: false,
        lacks_depth: false,
        radial: None,
    };
    let is_line = may_bend && observations.is_some() && topography::is_refraction_line(geometry);
    let mut inputs = Vec::new();
    for path in given.files() {
        let key = std::fs::File::open(path).and_then(Key::of_reader);
        let key =
            key.map_err(|error| InputError::in_file(path, format!("cannot be read: {error}")))?;
        inputs.push((path.file_name().unwrap_or_default().to_string_lossy().into_owned(), key));
    }
    let models = match given.earlier_run() {
        Some(path) => maker.earlier_models(path)?,
        None => maker.new_models(is_line)?,
    };
    if let Some(observations) = observations.filter(|_| !models[0].perturbations.is_empty()) {
        physics::check_volume(&models[0], geometry, observations)?;
    }
    let is_refraction = is_line && models.iter().all(|model| model.surface.is_some());
    let velocity =
        Stored::by_content(Velocity { frame: geometry.frame, phases: geometry.phases(), models });
    let Maker { settings, notes, counts_from_origin, lacks_depth, radial, .. } = maker;
    Ok(Reference {
        velocity,
        settings,
        is_refraction,
        inputs,
        notes,
        counts_from_origin,
        lacks_depth,
        radial,
    })
}

struct Maker<'a> {
    settings: ReferenceSettings,
    geometry: &'a Geometry,
    observations: Option<&'a Observations>,
    earth: Earth,
    notes: Vec<Note>,
    counts_from_origin: bool,
    lacks_depth: bool,
    radial: Option<RadialModel>,
}

impl Maker<'_> {
    fn earlier_models(&mut self, path: &Path) -> Result<Vec<VelocityModel>, InputError> {
        let refuse =
            |key| Err(InputError::setting(key, "cannot change the model of an earlier run"));
        if self.settings.vp_vs.is_some() {
            return refuse("reference.vp_vs");
        } else if self.settings.topography.is_some() {
            return refuse("reference.topography");
        }
        self.notes.push(Note::warning(
            "The reference is an earlier run, so dv_percent is what this inversion adds to it. That \
             is no measure of a change in the ground: the very same picks would add something too. \
             To find a change, give the picks of both surveys a column `epoch`.",
        ));
        crate::earlier::models(path, self.geometry)
    }

    fn of_volume(&mut self, volume: &Volume) -> Result<Vec<VelocityModel>, InputError> {
        self.notes.extend(volume.notes.clone());
        let placed = PlacedVolume::new(volume, self.geometry, &mut self.notes)?;
        self.counts_from_origin = placed.counts_from_origin();
        let (phases, earth) = (self.geometry.phases(), self.earth);
        let on_surface =
            self.observations.is_some_and(|all| all.measure() == Measure::SurfaceWaves);
        let model = |phase: Phase| {
            let (velocities, divisor) = match (phase, &volume.vp, &volume.vs, self.settings.vp_vs) {
                (Phase::P, Some(vp), ..) => (vp, 1.0),
                (Phase::P, None, Some(vs), Some(ratio)) => (vs, 1.0 / ratio),
                (Phase::S, None, Some(vs), _) | (Phase::S, _, Some(vs), None) => (vs, 1.0),
                (Phase::S, Some(vp), ..) => (vp, self.vp_vs()),
                _ => return Err(InputError::in_data("holds Vs and no Vp: set reference.vp_vs")),
            };
            placed.model(&Vec::from_iter(velocities.iter().map(|v| v / divisor)), earth, on_surface)
        };
        phases.into_iter().map(model).collect()
    }

    /// The crust and the mantle of a whole Earth, as thin layers.
    fn of_earth(
        &mut self,
        earth: RadialModel,
        surface: Option<model::Surface>,
    ) -> Result<Vec<VelocityModel>> {
        let Geometry { frame, events, stations, .. } = self.geometry;
        if frame.units != model::Units::default() {
            let cause = "must be km and s in a model of the whole Earth";
            return Err(InputError::setting("data.units", cause).into());
        }
        // No ray dives deeper than half its offset.
        let reach = events
            .iter()
            .chain(stations)
            .map(|&end| model::distance(end, stations[0]))
            .fold(0.0, f64::max);
        let model = |phase| {
            Ok(VelocityModel {
                surface: surface.clone(),
                ..Background::Layers(earth.layers(phase, reach)?).into()
            })
        };
        let models = self.geometry.phases().into_iter().map(model).collect();
        self.radial = Some(earth);
        models
    }

    fn new_models(&mut self, is_line: bool) -> Result<Vec<VelocityModel>> {
        let ReferenceSettings { file, layers, model, .. } = &self.settings;
        let is_gradient = file.is_none() && layers.is_none() && model.is_none();
        let usual = if is_line && is_gradient { "sensors" } else { "none" };
        let word = self.settings.topography.get_or_insert(usual.into()).clone();
        let surface = match self.settings.ground_file() {
            Some(path) => Some(topography::from_file(path, self.geometry, &mut self.notes)?),
            None if word == Path::new("sensors") => {
                Some(topography::from_sensors(self.geometry, &mut self.notes)?)
            }
            None => None,
        };
        if let Some(standard) = self.settings.model {
            return self.of_earth(standard.into(), surface);
        }
        let (first, shear) = match (&self.settings.file, self.settings.listed_layers()?) {
            (Some(path), _) => {
                let (path, frame) = (path.clone(), self.geometry.frame);
                let table = match formats::read_model(&path, frame.units, frame.origin.is_some())? {
                    ModelFile::Layers(table) => table,
                    ModelFile::Radial(earth) => {
                        if self.earth != Earth::Flat {
                            require_size_of_earth(&earth, &path)?;
                        }
                        return self.of_earth(earth, surface);
                    }
                    ModelFile::Volume(volume) => {
                        let placed = |error: InputError| InputError::in_file(path, error.cause);
                        let mut models = self.of_volume(&volume).map_err(placed)?;
                        models.iter_mut().for_each(|model| model.surface.clone_from(&surface));
                        return Ok(models);
                    }
                };
                self.notes.extend(table.notes);
                self.of_layers("reference.file", (table.p, table.s))?
            }
            (None, Some(layers)) => self.of_layers("reference.layers", (layers, None))?,
            (None, None) => (self.gradient(surface.as_ref())?, None),
        };
        let mut models = Vec::new();
        for phase in self.geometry.phases() {
            let background = match (phase, &shear, self.settings.vp_vs) {
                (Phase::P, ..) => first.clone(),
                (Phase::S, Some(shear), None) => shear.clone(),
                (Phase::S, ..) => slowed(&first, self.vp_vs())?,
            };
            models.push(VelocityModel { surface: surface.clone(), ..background.into() });
        }
        Ok(models)
    }

    /// The layers of P and S that the setting `key` gives.
    fn of_layers(
        &mut self,
        key: &str,
        given: (Layers, Option<Layers>),
    ) -> Result<(Background, Option<Background>), InputError> {
        let (p, s) = match self.observations {
            Some(picks) => {
                physics::checked_layers(key, given, (self.geometry, picks), &mut self.notes)?
            }
            None => given,
        };
        Ok((Background::Layers(p), s.map(Background::Layers)))
    }

    /// The user's velocity and gradient, or else those that fit the first phase best.
    fn gradient(&mut self, surface: Option<&model::Surface>) -> Result<Background, InputError> {
        let geometry = self.geometry;
        let (velocity, gradient) = match self.settings.velocity {
            Some(velocity) => (velocity, self.settings.gradient.unwrap_or(0.0)),
            None => self.fit(
                surface.is_some_and(|surface| topography::sources_lie_on(surface, geometry)),
            )?,
        };
        let depth =
            |&end: &model::Point| surface.map_or(end[2], |ground| ground.cover(end).max(0.0));
        let mut ends = geometry.events.iter().chain(&geometry.stations);
        if let Some(end) = ends.find(|end| velocity + gradient * depth(end) <= 0.0) {
            let cause =
                format!("gives a velocity of 0 or less at z = {}, where a ray ends", end[2]);
            return Err(InputError::setting("reference.gradient", cause));
        }
        Ok(Background::Gradient { velocity, gradient })
    }

    fn fit(&mut self, dives: bool) -> Result<(f64, f64), InputError> {
        let cause = "needs a velocity or a file, since no picks can be fitted";
        let missing = || InputError::setting("reference", cause);
        let (observations, phases) =
            (self.observations.ok_or_else(missing)?, self.geometry.phases());
        let phase = *phases.first().ok_or_else(missing)?;
        let fitted = if dives {
            fit_gradient(self.geometry, observations, phase)
        } else {
            fit_uniform(self.geometry, observations, phase).map(|velocity| (velocity, 0.0))
        };
        let (velocity, gradient) = fitted.ok_or_else(missing)?;
        let units = self.geometry.frame.units;
        let (unit, length) = (units.velocity(), units.length.symbol());
        let [speed, rise] = [velocity, gradient].map(|value| rounded(value, 4));
        self.notes.push(Note::info(if dives {
            format!(
                "The reference is fitted to the picks: {speed} {unit} at the ground, rising by \
                 {rise} {unit} for each {length}."
            )
        } else {
            format!("The reference is the uniform velocity that fits best: {speed} {unit}.")
        }));
        if !dives
            && !self.settings.is_fitted()
            && guess_kind(self.geometry, observations.measure()) == model::SurveyKind::Refraction
            && topography::is_surface_map(self.geometry)
            && rays_dive(self.geometry, observations, phase)
        {
            self.lacks_depth = true;
            self.notes.push(Note::warning(
                "The sources lie on the ground, and the apparent velocity rises with offset, so the \
                 rays dive. A uniform reference cannot show that: give the picks to `lithoray auto`, \
                 which inverts them as 3-D refraction.",
            ));
        }
        // Settings hold Vp wherever they hold Vp/Vs.
        let ratio = self.settings.vp_vs.filter(|_| phase == Phase::S).unwrap_or(1.0);
        (self.settings.velocity, self.settings.gradient) =
            (Some(velocity * ratio), dives.then_some(gradient * ratio));
        Ok((velocity * ratio, gradient * ratio))
    }

    /// What the model's one velocity is divided by to give Vs.
    fn vp_vs(&mut self) -> f64 {
        if let Some(ratio) = self.settings.vp_vs {
            return ratio;
        }
        if self.geometry.phases() == [Phase::S] {
            self.notes.push(Note::info(
                "The reference's one velocity is taken as Vs. If it is Vp, set reference.vp_vs.",
            ));
            return 1.0;
        }
        let fit = |phase| fit_uniform(self.geometry, self.observations?, phase);
        let fitted = fit(Phase::P).zip(fit(Phase::S)).map(|(vp, vs)| vp / vs);
        let (ratio, how) = fitted.map_or((POISSON_RATIO, "that of a Poisson solid"), |ratio| {
            (ratio, "fitted to the picks")
        });
        self.notes.push(Note::info(format!("The reference's Vp/Vs is {ratio:.3}, {how}.")));
        *self.settings.vp_vs.insert(ratio)
    }
}

fn slowed(background: &Background, ratio: f64) -> Result<Background, InputError> {
    Ok(match background {
        Background::Layers(layers) => Background::Layers(Layers::new(
            layers.tops().to_vec(),
            layers.velocities().iter().map(|v| v / ratio).collect(),
        )?),
        Background::Gradient { velocity, gradient } => {
            Background::Gradient { velocity: velocity / ratio, gradient: gradient / ratio }
        }
    })
}
