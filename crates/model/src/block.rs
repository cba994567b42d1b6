//! A block of unknowns: what it stands for, where it lives, and in which units.

use std::fmt;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::{Defect, Phase, Support};

/// What the unknowns of a [`Block`] stand for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum BlockId {
    /// The perturbation of the reference's slowness; in a repeated survey, at its first epoch.
    Slowness(Phase),
    /// The change of slowness from the first epoch to the one of this number.
    SlownessChange(Phase, usize),
    /// The shifts of local events in place and origin time.
    Hypocentres,
    /// The tilts and delays that the Earth outside the grid gives the wavefronts of distant events.
    Wavefronts,
    /// The delays of sources that stay in place.
    SourceDelays,
    /// The delays of stations.
    StationDelays(Phase),
    /// The delays that structure too fine for the grid gives all rays from one swarm to one station.
    PathDelays(Phase),
    /// The shifts of the origin times of blasts, which stay in place.
    BlastTimes,
    /// The sizes of one kind of defect.
    Defect(Defect),
}

/// The physical dimension of an unknown. The survey's [`Units`](crate::Units) give its unit.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dimension {
    /// A length.
    Length,
    /// A time.
    Time,
    /// A time over a length.
    Slowness,
    /// A pure number.
    Ratio,
}

/// Unknowns of one kind. Their columns stand side by side, place after place.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Block {
    /// What they stand for.
    pub id: BlockId,
    /// Where they live.
    pub support: Support,
    /// The first of their columns in the Jacobian.
    pub(crate) start: usize,
}

impl BlockId {
    /// The name and the dimension of each unknown that the block has at one place. Where the last
    /// is a time, it is a delay, and is added to the time of every ray that ends there.
    pub fn components(self) -> &'static [(&'static str, Dimension)] {
        use Dimension::{Length, Ratio, Slowness, Time};
        match self {
            Self::Slowness(_) => &[("ds", Slowness)],
            Self::SlownessChange(..) => &[("change", Slowness)],
            Self::Hypocentres => {
                &[("x", Length), ("y", Length), ("z", Length), ("time_shift", Time)]
            }
            Self::Wavefronts => &[("tilt_x", Slowness), ("tilt_y", Slowness), ("time_shift", Time)],
            Self::SourceDelays | Self::BlastTimes => &[("time_shift", Time)],
            Self::Defect(Defect::Position(_)) => &[("x", Length), ("y", Length), ("z", Length)],
            Self::Defect(Defect::StringDepth(_) | Defect::EpochStringDepth(_)) => &[("z", Length)],
            Self::Defect(Defect::Anisotropy) => &[("anisotropy", Ratio)],
            Self::StationDelays(_) | Self::PathDelays(_) | Self::Defect(_) => &[("delay", Time)],
        }
    }

    /// Whether its last component is a delay.
    pub fn has_delay(self) -> bool {
        matches!(self.components(), [.., (_, Dimension::Time)])
    }

    /// The wave whose rays depend on the block; none if those of both waves do.
    pub fn phase(self) -> Option<Phase> {
        match self {
            Self::Slowness(phase)
            | Self::SlownessChange(phase, _)
            | Self::StationDelays(phase)
            | Self::PathDelays(phase) => Some(phase),
            Self::Hypocentres
            | Self::Wavefronts
            | Self::SourceDelays
            | Self::BlastTimes
            | Self::Defect(_) => None,
        }
    }
}

impl fmt::Display for BlockId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Slowness(phase) => write!(f, "slowness of {}", phase.name()),
            Self::SlownessChange(phase, epoch) => {
                write!(f, "change of {} to epoch {}", phase.name(), epoch + 1)
            }
            Self::Hypocentres => f.write_str("hypocentres"),
            Self::Wavefronts => f.write_str("wavefronts"),
            Self::SourceDelays => f.write_str("source delays"),
            Self::BlastTimes => f.write_str("origin times of blasts"),
            Self::StationDelays(phase) => write!(f, "station delays of {}", phase.name()),
            Self::PathDelays(phase) => write!(f, "path delays of {}", phase.name()),
            Self::Defect(defect) => write!(f, "{defect:?}"),
        }
    }
}

impl Block {
    /// The number of unknowns at each place.
    #[inline]
    pub fn width(&self) -> usize {
        self.id.components().len()
    }

    /// The block's columns in the Jacobian.
    #[inline]
    pub fn columns(&self) -> Range<usize> {
        self.start..self.start.saturating_add(self.width().saturating_mul(self.support.places()))
    }

    /// The columns that a ray depends on through one of its ends. None for a block on a volume.
    #[inline]
    pub fn columns_at_ends(&self, event: u32, station: u32, phase: Phase) -> Option<Range<usize>> {
        if self.id.phase().is_some_and(|own| own != phase) {
            return None;
        }
        let place = self.support.place_at_ends(event, station)?;
        let first = self.start + place * self.width();
        Some(first..first + self.width())
    }
}
