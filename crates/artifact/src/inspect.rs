//! A full check of a file of any kind.

use std::path::Path;

use crate::envelope::{MODEL_KIND, Reader};
use crate::kinds::KINDS;
use crate::matrix_file::check_blocks;
use crate::{Artifact, CACHE_VERSION, Header, MatrixInfo, ReadError, model_file};

/// A checked artifact, in words.
#[derive(Debug, Clone)]
pub struct Description {
    /// Its kind, key and recipe.
    pub header: Header,
    /// What it holds.
    pub facts: Vec<(&'static str, String)>,
}

/// Reads a whole file, checks every checksum, and says what it holds. Of a cache entry that an earlier
/// version wrote, only the header is known.
pub fn describe(path: &Path) -> Result<Description, ReadError> {
    let reader = Reader::open(path)?;
    let Header { kind, format, .. } = &reader.header;
    let known = KINDS.iter().find(|known| known.name == kind && *format == CACHE_VERSION);
    let mut facts = if kind == MODEL_KIND {
        model_file::facts(&model_file::decode_model(&reader)?)
    } else if let Some(known) = known {
        (known.facts)(&reader.body_bytes(kind)?)?
    } else {
        let mut buffer = reader.body_bytes(kind)?;
        reader.parts.iter().try_for_each(|part| part.read(&reader.file, &mut buffer).map(drop))?;
        vec![("content", "of another version of the cache; a run builds it again".into())]
    };
    if known.is_some() && kind == MatrixInfo::KIND {
        let nonzeros: usize = check_blocks(&reader, &reader.body()?)?.sizes.iter().sum();
        facts.push(("nonzeros", nonzeros.to_string()));
    }
    Ok(Description { header: reader.header, facts })
}
