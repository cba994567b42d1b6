//! The list of all kinds, and a full check of a file of any of them.

use std::path::Path;

use crate::envelope::Reader;
use crate::matrix_file::check_blocks;
use crate::*;

/// A checked artifact, in words.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Description {
    /// Its kind, key and recipe.
    pub header: Header,
    /// What it holds.
    pub facts: Vec<(&'static str, String)>,
}

macro_rules! kinds {
    ($($kind:ty),*) => {
        pub(crate) const KINDS: &[&str] = &[$(<$kind>::KIND),*];

        pub(crate) fn newest_format(kind: &str) -> Option<u32> {
            [$((<$kind>::KIND, <$kind>::FORMAT)),*].iter().find(|known| known.0 == kind).map(|known| known.1)
        }

        fn facts(reader: &Reader) -> Result<Vec<(&'static str, String)>, ReadError> {
            $(if reader.header.kind == <$kind>::KIND {
                return Ok(reader.body::<$kind>()?.facts());
            })*
            Ok(Vec::new())
        }
    };
}

kinds!(
    Geometry,
    Observations,
    Velocity,
    Rays,
    Times,
    MatrixInfo,
    Solution,
    Sweep,
    Resolution,
    Errors,
    Variances,
    Folds
);

/// Reads a whole artifact, checks every checksum, and says what it holds.
pub fn describe(path: &Path) -> Result<Description, ReadError> {
    let reader = Reader::open(path)?;
    let mut facts = facts(&reader)?;
    if reader.header.kind == MatrixInfo::KIND {
        let nonzeros: usize = check_blocks(&reader, &reader.body()?)?.sizes.iter().sum();
        facts.push(("nonzeros", nonzeros.to_string()));
    }
    Ok(Description { header: reader.header, facts })
}
