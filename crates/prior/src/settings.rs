//! The `[prior]` section.

use std::fmt;

use model::InputError;
use serde::de::{self, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// The scales of the Matérn prior. docs/auto.md gives the meaning of each.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The deviation of velocity, in percent.
    pub amplitude: Scale,
    /// The deviation of the 1-D model, in percent.
    pub profile: Scale,
    /// The deviation of Vp/Vs, in percent.
    pub vp_vs: Scale,
    /// The deviation of a station's term.
    pub stations: Scale,
    /// The deviation of a hypocentre.
    pub hypocentres: Scale,
    /// The factor on the stated errors of the picks.
    pub noise: Scale,
    /// The correlation lengths.
    pub lengths: Lengths,
    /// The deviation of the change of velocity from one epoch to the next, in percent.
    pub change: Option<Scale>,
    /// The correlation lengths of the change between epochs.
    pub change_lengths: Option<Lengths>,
    /// The length that a unit of time counts as, if time is a fourth axis like the others.
    pub speed: Option<f64>,
}

/// The correlation lengths.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "LengthsOrWord")]
pub struct Lengths {
    /// The correlation length on the map.
    pub horizontal: Scale,
    /// The correlation length in depth.
    pub vertical: Scale,
}

#[derive(Deserialize)]
#[serde(
    untagged,
    deny_unknown_fields,
    expecting = "\"auto\", a length, or { horizontal, vertical }"
)]
enum LengthsOrWord {
    Both(Scale),
    Each {
        #[serde(default)]
        horizontal: Scale,
        #[serde(default)]
        vertical: Scale,
    },
}

impl From<LengthsOrWord> for Lengths {
    fn from(given: LengthsOrWord) -> Self {
        match given {
            LengthsOrWord::Both(length) => Self { horizontal: length, vertical: length },
            LengthsOrWord::Each { horizontal, vertical } => Self { horizontal, vertical },
        }
    }
}

/// A number, or `None` for "auto".
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Scale(pub Option<f64>);

impl Settings {
    /// The first key that is given and needs epochs.
    pub fn key_of_change(&self) -> Option<&'static str> {
        let given = [
            ("change", self.change.is_some()),
            ("change_lengths", self.change_lengths.is_some()),
            ("speed", self.speed.is_some()),
        ];
        given.into_iter().find(|key| key.1).map(|key| key.0)
    }

    /// Refuses what is out of range.
    pub fn validate(&self) -> Result<(), InputError> {
        let of_change = self.change_lengths.unwrap_or_default();
        for (key, Scale(value), most) in [
            ("amplitude", self.amplitude, 200.0),
            ("profile", self.profile, 200.0),
            ("vp_vs", self.vp_vs, 200.0),
            ("stations", self.stations, 1e15),
            ("hypocentres", self.hypocentres, 1e15),
            ("noise", self.noise, 1e15),
            ("lengths.horizontal", self.lengths.horizontal, 1e15),
            ("lengths.vertical", self.lengths.vertical, 1e15),
            ("change", self.change.unwrap_or_default(), 200.0),
            ("change_lengths.horizontal", of_change.horizontal, 1e15),
            ("change_lengths.vertical", of_change.vertical, 1e15),
            ("speed", Scale(self.speed), 1e15),
        ] {
            if let Some(value) = value.filter(|value| !(1e-15..=most).contains(value)) {
                let cause =
                    format!("must be \"auto\", or above 0 and at most {most:?}, not {value}");
                return Err(InputError::setting(format!("prior.{key}"), cause));
            }
        }
        Ok(())
    }
}

impl Serialize for Scale {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Some(value) => serializer.serialize_f64(value),
            None => serializer.serialize_str("auto"),
        }
    }
}

impl<'de> Deserialize<'de> for Scale {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(NumberOrWord {
            number: |value| Self(Some(value)),
            words: &[(Self(None), "auto")],
            expected: "a number or \"auto\"",
        })
    }
}

/// Reads a setting that is a number or one of some words.
pub struct NumberOrWord<'a, T> {
    /// Makes the setting of a number.
    pub number: fn(f64) -> T,
    /// Each other setting, with its word.
    pub words: &'a [(T, &'a str)],
    /// What an error says was expected.
    pub expected: &'a str,
}

impl<T: Copy> Visitor<'_> for NumberOrWord<'_, T> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.expected)
    }

    fn visit_f64<E>(self, value: f64) -> Result<T, E> {
        Ok((self.number)(value))
    }

    fn visit_i64<E>(self, value: i64) -> Result<T, E> {
        Ok((self.number)(value as f64))
    }

    fn visit_u64<E>(self, value: u64) -> Result<T, E> {
        Ok((self.number)(value as f64))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<T, E> {
        let setting = self.words.iter().find(|(_, word)| *word == text).map(|found| found.0);
        setting.ok_or_else(|| E::invalid_value(de::Unexpected::Str(text), &self))
    }
}
