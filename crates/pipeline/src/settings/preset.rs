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
}

const OF_ALL: &str = "
grid.basis = 'nodes'
raytrace.method = 'eikonal'
invert = { prior = 'matern', robust = 'student', passes = 20 }";

impl Preset {
    /// All of them.
    pub const ALL: &[Self] = &[Self::Earthquakes, Self::Refraction, Self::Crosshole];

    /// Its name in an experiment.
    pub fn name(self) -> &'static str {
        match self {
            Self::Earthquakes => "earthquakes",
            Self::Refraction => "refraction",
            Self::Crosshole => "crosshole",
        }
    }

    /// `given`, laid over the defaults of the preset that it names.
    pub(super) fn beneath(given: Table) -> Table {
        let named = given.get("preset").cloned().map(Value::try_into::<Self>);
        let Some(Ok(preset)) = named else { return given };
        let own = match preset {
            Self::Earthquakes => "invert = { hypocentres = true, station_terms = true }",
            Self::Refraction | Self::Crosshole => "",
        };
        let mut defaults = vec![OF_ALL, own];
        if !given.contains_key("synthetic") {
            defaults.push(match preset {
                Self::Earthquakes => "data.phase = 'PS'",
                Self::Refraction | Self::Crosshole => "data.shots = true",
            });
        }
        // Without it, x and y alone would ask for a map, in which no ray can dive.
        if given.get("grid").is_some_and(|grid| grid.get("y").is_some()) {
            defaults.push("grid.z = 'auto'");
        }
        let mut table = Table::new();
        defaults.iter().for_each(|text| merge(&mut table, &text.parse().expect("it is TOML")));
        merge(&mut table, &given);
        table
    }
}
