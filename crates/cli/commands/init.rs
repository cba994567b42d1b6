//! `lithoray init`: an experiment for the user's files, or a shipped pipeline.

mod draft;

use std::io::Write;
use std::path::Path;

use anyhow::Result;
use clap::builder::PossibleValuesParser;
use model::InputError;

use crate::args::Init;
use crate::terminal::say;

macro_rules! pipelines {
    ($($name:literal),*) => {
        /// The name and the text of each file in pipelines/.
        pub(super) const PIPELINES: &[(&str, &str)] =
            &[$(($name, include_str!(concat!("../../../pipelines/", $name, ".toml")))),*];
    };
}

pipelines!(
    "arrenaes",
    "dobroka",
    "hengill",
    "hengill-auto",
    "hengill-joint",
    "koenigsee",
    "nolet",
    "redoubt",
    "st-helens-synthetic",
    "synthetic"
);

pub(crate) fn pipeline_names() -> PossibleValuesParser {
    PossibleValuesParser::new(PIPELINES.iter().map(|(name, _)| *name))
}

pub(super) fn run(init: &Init) -> Result<()> {
    // `init synthetic` can only mean the pipeline, unless a file has that name.
    let named = match &init.files[..] {
        [only] if !only.exists() => only.to_str(),
        _ => init.pipeline.as_deref(),
    };
    let pipeline = PIPELINES.iter().find(|(name, _)| Some(*name) == named);
    let file = format!("{}.toml", pipeline.map_or("experiment", |(name, _)| name));
    if Path::new(&file).exists() && !init.force {
        return Err(InputError::in_file(
            &file,
            "exists already; move it, or replace it with --force",
        )
        .into());
    }
    let text = match pipeline {
        Some((_, text)) => text.replace("\"../data/", "\"data/"),
        None => draft::experiment(&init.files)?,
    };
    artifact::write_atomically(Path::new(&file), false, |out| Ok(out.write_all(text.as_bytes())?))?;
    say(&format!("Wrote {file}. Next:"));
    if let Some((name, _)) = pipeline.filter(|_| text.contains("\"data/")) {
        say(&format!("  lithoray fetch {name}"));
    }
    say(&format!("  lithoray run {file}"));
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_pipeline_is_shipped() {
        for file in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/pipelines")).unwrap() {
            let path = file.unwrap().path();
            let shipped = PIPELINES.iter().any(|(name, _)| path.file_stem().unwrap() == *name);
            assert!(shipped || path.is_dir(), "{}", path.display());
        }
    }
}
