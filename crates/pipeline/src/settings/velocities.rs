//! Velocities in settings, which may carry their unit, as in `"1500 m/s"`.
//!
//! The survey's own unit is known only once its picks are read. Until then, the numbers stay as given.

use artifact::Note;
use import::ApparentSpeeds;
use model::{InputError, LengthUnit, TimeUnit, Units};
use toml::{Table, Value};

use super::Settings;

const BOUNDS: &str = "invert.bounds";
const VELOCITY: &str = "reference.velocity";
const LAYERS: &str = "reference.layers";
const REFRACTOR: &str = "report.refractor";
const RANGE: &str = "report.velocity_range";
/// The keys that hold velocities.
const KEYS: [&str; 5] = [BOUNDS, VELOCITY, LAYERS, REFRACTOR, RANGE];

/// The keys whose velocities carry a unit, each with that unit.
#[derive(Debug, Clone, Default)]
pub(crate) struct StatedUnits(Vec<(&'static str, Units)>);

impl StatedUnits {
    /// Takes the units off the velocities of an experiment, and leaves their numbers.
    pub(super) fn take(experiment: &mut Table) -> Result<Self, InputError> {
        let mut stated = Vec::new();
        for key in KEYS {
            let mut units = Vec::new();
            for value in values_of(experiment, key) {
                let parsed = value.as_str().map(|text| {
                    let cause = format!(
                        "expected a number, or a velocity such as \"1500 m/s\", found {text:?}"
                    );
                    parse(text).ok_or_else(|| InputError::setting(key, cause))
                });
                let parsed = parsed.transpose()?;
                parsed.iter().for_each(|(number, _)| *value = (*number).into());
                units.push(parsed.map(|(_, unit)| unit));
            }
            units.dedup();
            match units[..] {
                [] | [None] => {}
                [Some(unit)] => stated.push((key, unit)),
                _ => return Err(InputError::setting(key, "give all its velocities the same unit")),
            }
        }
        Ok(Self(stated))
    }

    /// Puts the units back.
    pub(super) fn restore(&self, experiment: &mut Table) {
        for (key, unit) in &self.0 {
            for value in values_of(experiment, key) {
                *value = format!("{value} {}", unit.velocity()).into();
            }
        }
    }
}

fn values_of<'a>(experiment: &'a mut Table, key: &str) -> Vec<&'a mut Value> {
    let (section, name) = key.split_once('.').unwrap_or_default();
    let Some(value) = experiment.get_mut(section).and_then(|section| section.get_mut(name)) else {
        return Vec::new();
    };
    if !value.is_array() {
        return vec![value];
    }
    let items = value.as_array_mut().into_iter().flatten();
    items.filter_map(|item| if key == LAYERS { item.get_mut(1) } else { Some(item) }).collect()
}

fn parse(text: &str) -> Option<(f64, Units)> {
    let text = text.replace(['µ', 'μ'], "u");
    let mut all = LengthUnit::ALL
        .into_iter()
        .flat_map(|length| TimeUnit::ALL.map(|time| Units { length, time }));
    all.find_map(|unit| {
        Some((text.trim().strip_suffix(&unit.velocity())?.trim().parse().ok()?, unit))
    })
}

impl Settings {
    /// Converts each velocity to the survey's `units`: from the unit that it carries, or else from the only one
    /// in which it suits the `speeds` of the picks. Returns a warning for each of the second kind.
    pub(crate) fn settle_velocities(
        &mut self,
        units: Units,
        speeds: Option<ApparentSpeeds>,
    ) -> Result<Vec<Note>, InputError> {
        let (stated, mut notes) = (std::mem::take(&mut self.stated_units), Vec::new());
        let (velocity, mut gradient, layers) = self.reference.velocities_mut();
        let keys: [(&str, Vec<&mut f64>); 5] = [
            (BOUNDS, self.invert.bounds.iter_mut().flatten().collect()),
            (VELOCITY, velocity.into_iter().collect()),
            (LAYERS, layers),
            (REFRACTOR, self.report.refractor.iter_mut().collect()),
            (RANGE, self.report.velocity_range.iter_mut().flatten().collect()),
        ];
        for (key, mut values) in keys.into_iter().filter(|(_, values)| !values.is_empty()) {
            let own = stated.0.iter().find(|(stated, _)| *stated == key);
            let reach = match key {
                BOUNDS => ApparentSpeeds::REACH_OF_BOUNDS,
                _ => ApparentSpeeds::REACH_OF_MODEL,
            };
            let refuse = |cause| {
                InputError::setting(
                    key,
                    format!("{cause}. A velocity may carry its unit, as in \"1500 m/s\""),
                )
            };
            let given = values.iter().map(|value| **value);
            let from = match (own, speeds) {
                (Some((_, unit)), _) => {
                    let factor = unit.metres_per_second() / units.metres_per_second();
                    let ends = model::statistics::range(given.map(|value| value * factor));
                    if let Some(speeds) = speeds.filter(|speeds| !speeds.admit(ends, reach)) {
                        return Err(InputError::setting(key, speeds.contradiction(ends)));
                    }
                    unit.metres_per_second()
                }
                (None, Some(speeds)) => {
                    let (factor, note) = speeds.factor(key, given, reach).map_err(refuse)?;
                    notes.extend(note);
                    factor * units.metres_per_second()
                }
                (None, None) => continue,
            };
            values.extend(gradient.take_if(|_| key == VELOCITY));
            for value in values.into_iter().filter(|_| from != units.metres_per_second()) {
                *value = *value * from / units.metres_per_second();
            }
        }
        Ok(notes)
    }
}
