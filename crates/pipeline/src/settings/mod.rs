//! The experiment file: its sections, and how overrides and variants change them.

mod data;
mod overrides;
mod plan;
mod preset;
mod source;
mod velocities;

use std::path::Path;

use model::InputError;
use serde::{Deserialize, Serialize};

pub use model::SurveyKind as Preset;
pub use overrides::Override;
pub use plan::Plan;
pub(crate) use plan::Variant;
pub use source::Source;

/// All settings of one run. Each stage owns its section.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Settings {
    #[serde(skip_serializing_if = "String::is_empty")]
    pub(crate) title: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub(crate) credit: String,
    /// It has filled other keys by now, and no stage reads it.
    pub(crate) preset: Option<Preset>,
    /// The kind of survey: whose usual scales the prior has, and whose words the report uses.
    pub(crate) survey: Option<Preset>,
    #[serde(default = "usual_seed")]
    pub(crate) seed: u64,
    pub(crate) data: import::DataSets,
    pub(crate) synthetic: Option<synthetic::Settings>,
    pub(crate) reference: import::ReferenceSettings,
    pub(crate) grid: matrix_build::GridSettings,
    pub(crate) raytrace: raytrace::Settings,
    pub(crate) invert: invert::Settings,
    pub(crate) prior: Option<prior::Settings>,
    pub(crate) sweep: invert::SweepSettings,
    pub(crate) resolution: resolution::Settings,
    pub(crate) errors: errors::Settings,
    pub(crate) report: report::Settings,
    pub(crate) export: report::ExportSettings,
    /// Taken out before the rest is read, and listed here so that a misspelling can suggest it.
    #[serde(skip_serializing)]
    pub(crate) variants: Vec<toml::Table>,
    /// The units that velocities carry, until those are converted to the survey's.
    #[serde(skip)]
    pub(crate) stated_units: velocities::StatedUnits,
}

/// The seed of an experiment that gives none.
fn usual_seed() -> u64 {
    1
}

impl Settings {
    /// The files that a run reads, each with its name in summary.json.
    pub(crate) fn files(&self) -> Vec<(String, &Path)> {
        let by_name = |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().into();
        let others = self.reference.files().into_iter().chain(self.invert.files());
        let others = others.chain(self.report.overlays.iter().map(|path| path.as_path()));
        let data = self.data.named_files();
        data.chain(others.map(|path| (by_name(path), path))).collect()
    }

    /// Whether the model comes from Gauss-Newton passes, and not from one linear solve.
    pub(crate) fn has_passes(&self) -> bool {
        self.invert.has_passes()
    }

    pub(crate) fn to_table(&self) -> Result<toml::Table, InputError> {
        let unwritable =
            |error| InputError::in_data(format!("the settings cannot be written as TOML: {error}"));
        let mut table = toml::Table::try_from(self).map_err(unwritable)?;
        self.stated_units.restore(&mut table);
        Ok(table)
    }

    fn resolve_paths(&mut self, base: &Path) {
        self.data.iter_mut().for_each(|set| set.resolve_paths(base));
        self.reference.resolve_paths(base);
        self.invert.resolve_paths(base);
        self.report.resolve_paths(base);
    }

    fn validate(&self) -> Result<(), InputError> {
        let import::Settings { picks, differential, .. } = &self.data[0];
        let has_times = !picks.is_empty() || self.synthetic.is_none() && !differential.is_empty();
        let has_files = self.data.len() > 1 || has_times || self.data.is_matrix();
        match (&self.synthetic, has_files) {
            (Some(synthetic), false) => synthetic.validate().and(self.validate_screening())?,
            (None, true) => self.data.validate()?,
            (Some(_), true) => {
                let cause = "cannot stand beside data.picks or data.matrix: choose one";
                return Err(InputError::setting("synthetic", cause));
            }
            (None, false) => {
                let cause = "is missing: give data.picks, data.matrix or a [synthetic] section";
                return Err(InputError::setting("data.picks", cause));
            }
        }
        self.reference.validate()?;
        self.grid.validate()?;
        self.raytrace.validate()?;
        self.invert.validate()?;
        if self.prior.is_some() && !self.invert.is_matern() {
            let cause = "holds the scales of invert.prior = \"matern\", which a preset chooses";
            return Err(InputError::setting("prior", cause));
        }
        self.prior.map_or(Ok(()), |prior| prior.validate())?;
        self.sweep.validate()?;
        self.resolution.validate()?;
        self.errors.validate()?;
        self.report.validate()?;
        self.export.validate()?;
        if self.data.is_matrix() { self.refuse_geometric_settings() } else { Ok(()) }
    }

    /// Synthetic picks are screened like real ones, but the rest of `[data]` is about files.
    fn validate_screening(&self) -> Result<(), InputError> {
        const SCREENING: [&str; 3] = ["hold_out", "max_residual", "sigma_share"];
        let changes = overrides::difference(&Self::default().to_table()?, &self.to_table()?);
        let mut given = changes.get("data").and_then(toml::Value::as_table).into_iter().flatten();
        if let Some((key, _)) = given.find(|(key, _)| !SCREENING.contains(&key.as_str())) {
            let cause =
                format!("applies to files; [synthetic] takes only {}", SCREENING.join(", "));
            return Err(InputError::setting(format!("data.{key}"), cause));
        }
        let mut data = self.data.clone();
        data[0].picks = vec!["synthetic".into()];
        data.validate()
    }

    fn refuse_geometric_settings(&self) -> Result<(), InputError> {
        let default = Self::default();
        let given = [
            ("preset", self.preset.is_some()),
            ("survey", self.survey.is_some()),
            ("reference", self.reference != default.reference),
            ("grid", self.grid != default.grid),
            ("raytrace", self.raytrace != default.raytrace),
            ("invert.passes", self.invert.passes.is_some_and(|passes| passes > 1)),
            ("invert.hypocentres", self.invert.hypocentres),
            ("invert.station_terms", self.invert.station_terms),
            ("invert.bounds", self.invert.bounds.is_some()),
        ];
        match given.into_iter().find(|(_, given)| *given) {
            Some((key, _)) => Err(InputError::setting(key, "needs rays, and data.matrix has none")),
            None => Ok(()),
        }
    }
}
