//! Presets: sets of defaults for a kind of survey, which any key overrides.

use serde::{Deserialize, Serialize};
use toml::{Table, Value};

use super::overrides::merge;

/// A kind of survey, with the defaults that suit it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Preset {
    /// Local or regional earthquakes, which are relocated.
    Earthquakes,
    /// Shots and receivers along the ground, on a line or on a map.
    Refraction,
    /// Shots and receivers in wells.
    Crosshole,
    /// Distant earthquakes under an array, whose times count only relative to each other.
    Teleseismic,
    /// Times or velocities of surface waves, from a region to the globe.
    SurfaceWaves,
}

const MATERN: &str = "invert = { prior = 'matern', passes = 20 }";
const OF_ALL: &str = "grid.basis = 'nodes'\ninvert.robust = 'student'";

impl Preset {
    /// Whose words and figures its report has.
    pub(crate) fn audience(self) -> report::Audience {
        match self {
            Self::Earthquakes => report::Audience::Earthquakes,
            Self::Refraction => report::Audience::Refraction,
            Self::Crosshole => report::Audience::Crosshole,
            Self::Teleseismic => report::Audience::Teleseismic,
            Self::SurfaceWaves => report::Audience::SurfaceWaves,
        }
    }

    /// All of them.
    pub const ALL: &[Self] = &[
        Self::Earthquakes,
        Self::Refraction,
        Self::Crosshole,
        Self::Teleseismic,
        Self::SurfaceWaves,
    ];

    /// Its name in an experiment.
    pub fn name(self) -> &'static str {
        match self {
            Self::Earthquakes => "earthquakes",
            Self::Refraction => "refraction",
            Self::Crosshole => "crosshole",
            Self::Teleseismic => "teleseismic",
            Self::SurfaceWaves => "surface-waves",
        }
    }

    /// Whether its rays bend in the model, from a start that is fitted first.
    pub(crate) fn is_local(self) -> bool {
        !matches!(self, Self::Teleseismic | Self::SurfaceWaves)
    }

    /// `given`, laid over the defaults of the preset that it names.
    pub(super) fn beneath(given: Table) -> Table {
        let named = given.get("preset").cloned().map(Value::try_into::<Self>);
        let at = |section: &str, key: &str| given.get(section)?.get(key);
        let has_files = !given.contains_key("synthetic");
        let holds_velocities = at("invert", "velocities").and_then(Value::as_bool) == Some(false);
        let mut defaults = Vec::from_iter(holds_velocities.then_some("resolution.methods = []"));
        if let Some(Ok(preset)) = named {
            defaults.extend([MATERN, OF_ALL]);
            // Velocities that are held take the quickest tracer that is exact for them.
            defaults.extend(
                (preset.is_local() && !holds_velocities).then_some("raytrace.method = 'eikonal'"),
            );
            let [of_all, of_files] = match preset {
                Self::Earthquakes => {
                    ["invert = { hypocentres = true, station_terms = true }", "data.phase = 'PS'"]
                }
                Self::Refraction | Self::Crosshole => ["", "data.shots = true"],
                Self::Teleseismic => [
                    "invert = { hypocentres = true, station_terms = true }",
                    "data = { kind = 'teleseismic', phase = 'PS' }",
                ],
                Self::SurfaceWaves => {
                    ["invert.station_terms = true", "data.kind = 'surface-waves'"]
                }
            };
            defaults.push(of_all);
            defaults.extend([of_files, "data.epochs = true"].into_iter().filter(|_| has_files));
            // Without it, x and y alone would ask for a map, in which no ray can dive.
            let has_map = at("grid", "y").or(at("grid", "lat")).is_some();
            defaults.extend((has_map && preset != Self::SurfaceWaves).then_some("grid.z = 'auto'"));
        } else if [("data", "epochs"), ("synthetic", "epochs"), ("prior", "change")]
            .into_iter()
            .any(|(section, key)| {
                at(section, key).is_some_and(|value| value.as_bool() != Some(false))
            })
        {
            // Only this prior knows of time.
            defaults.push(MATERN);
            defaults.extend(has_files.then_some("data.epochs = true"));
        }
        if named.is_none() && at("data", "differential").or(at("data", "neighbours")).is_some() {
            // Only its passes estimate the noise of each kind of data.
            defaults.extend([MATERN, "invert = { robust = 'student', hypocentres = true }"]);
        }
        let mut table = Table::new();
        defaults.iter().for_each(|text| merge(&mut table, &text.parse().expect("it is TOML")));
        merge(&mut table, &given);
        table
    }
}
