//! The list of all kinds of cache entry.

use crate::codec::decode;
use crate::*;

type Facts = Vec<(&'static str, String)>;

/// A kind of cache entry.
pub(crate) struct EntryKind {
    /// Its [`Artifact::KIND`].
    pub(crate) name: &'static str,
    /// Decodes a body, and gives its [`Artifact::facts`].
    pub(crate) facts: fn(&[u8]) -> Result<Facts, ReadError>,
}

const fn kind<T: Artifact>() -> EntryKind {
    EntryKind { name: T::KIND, facts: |body| Ok(decode::<T>(body)?.facts()) }
}

pub(crate) const KINDS: &[EntryKind] = &[
    kind::<Geometry>(),
    kind::<Observations>(),
    kind::<Differences>(),
    kind::<RelativeVariances>(),
    kind::<Rays>(),
    kind::<Times>(),
    kind::<MatrixInfo>(),
    kind::<Solution>(),
    kind::<Start>(),
    kind::<Passes>(),
    kind::<Significance>(),
    kind::<Posterior>(),
    kind::<Sweep>(),
    kind::<Resolution>(),
    kind::<Errors>(),
    kind::<Variances>(),
    kind::<Checkpoint>(),
];

/// The folders that only earlier versions fill. Pruning still empties them.
pub(crate) const RETIRED_KINDS: [&str; 2] = ["labels", "origins"];
