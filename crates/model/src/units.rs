//! The units of an experiment. Every length, time and velocity in it is in these.

use serde::{Deserialize, Serialize};

/// The units of length and time.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Units {
    /// Of coordinates, cells and rays.
    pub length: LengthUnit,
    /// Of travel times and their errors.
    pub time: TimeUnit,
}

/// A unit of length.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum LengthUnit {
    /// `km`
    #[default]
    #[serde(rename = "km")]
    Kilometre,
    /// `m`
    #[serde(rename = "m")]
    Metre,
}

/// A unit of time.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum TimeUnit {
    /// `s`
    #[default]
    #[serde(rename = "s")]
    Second,
    /// `ms`
    #[serde(rename = "ms")]
    Millisecond,
    /// `us`
    #[serde(rename = "us")]
    Microsecond,
    /// `ns`
    #[serde(rename = "ns")]
    Nanosecond,
}

impl Units {
    /// The symbol of velocity, such as `km/s`.
    pub fn velocity(self) -> String {
        format!("{}/{}", self.length.symbol(), self.time.symbol())
    }

    /// The unit of velocity in m/s.
    pub fn metres_per_second(self) -> f64 {
        self.length.metres() * self.time.per_second()
    }

    /// The symbol of slowness, such as `s/km`.
    pub fn slowness(self) -> String {
        format!("{}/{}", self.time.symbol(), self.length.symbol())
    }
}

impl LengthUnit {
    /// Every unit of length.
    pub const ALL: [Self; 2] = [Self::Kilometre, Self::Metre];

    /// The unit as it is written.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Kilometre => "km",
            Self::Metre => "m",
        }
    }

    /// The unit in a sentence.
    pub fn name(self) -> &'static str {
        match self {
            Self::Kilometre => "kilometres",
            Self::Metre => "metres",
        }
    }

    /// Metres in one unit.
    pub fn metres(self) -> f64 {
        match self {
            Self::Kilometre => 1000.0,
            Self::Metre => 1.0,
        }
    }
}

impl TimeUnit {
    /// Every unit of time.
    pub const ALL: [Self; 4] =
        [Self::Second, Self::Millisecond, Self::Microsecond, Self::Nanosecond];

    /// The unit as it is written.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Second => "s",
            Self::Millisecond => "ms",
            Self::Microsecond => "us",
            Self::Nanosecond => "ns",
        }
    }

    /// The unit in a sentence.
    pub fn name(self) -> &'static str {
        match self {
            Self::Second => "seconds",
            Self::Millisecond => "milliseconds",
            Self::Microsecond => "microseconds",
            Self::Nanosecond => "nanoseconds",
        }
    }

    /// Units in one second.
    pub fn per_second(self) -> f64 {
        match self {
            Self::Second => 1.0,
            Self::Millisecond => 1e3,
            Self::Microsecond => 1e6,
            Self::Nanosecond => 1e9,
        }
    }
}
