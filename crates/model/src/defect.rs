//! The ordinary defects of a survey, each of which has unknowns so that velocity need not explain it.

use serde::{Deserialize, Serialize};

/// An end of a ray.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum End {
    /// The shot.
    Source,
    /// The station.
    Receiver,
}

/// What may be wrong with a group of picks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Defect {
    /// All shots are late alike.
    TimeZero,
    /// All shots of one epoch are late alike.
    EpochTimeZero,
    /// The trigger of one shot is late.
    ShotDelay,
    /// One station is late, where it has no term of its own that could be freed. For surface waves,
    /// stations are sources too.
    StationDelay(End),
    /// One station is late in one epoch.
    EpochDelay,
    /// One station is late from one event to another.
    ClockStep,
    /// A shot or a station is not where it is listed.
    Position(End),
    /// The shots or the receivers of one well all hang deeper than they are listed.
    StringDepth(End),
    /// The shots or the receivers of one well all hang deeper in one epoch.
    EpochStringDepth(End),
    /// The ground is faster along the horizontal than along the vertical, by this fraction of its
    /// mean velocity.
    Anisotropy,
}
