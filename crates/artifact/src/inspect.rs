//! A full check of a file of any kind.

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

macro_rules! facts_of_any {
    ($($kind:ty),*) => {
        fn facts(reader: &Reader) -> Result<Vec<(&'static str, String)>, ReadError> {
            $(if reader.header.kind == <$kind>::KIND {
                return Ok(reader.body::<$kind>()?.facts());
            })*
            Ok(Vec::new())
        }
    };
}

crate::kinds::with_all_kinds!(facts_of_any);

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
