//! The pipelines that the command carries.

use clap::builder::PossibleValuesParser;

macro_rules! pipelines {
    ($($name:literal),*) => {
        /// The name and the text of each file in pipelines/.
        pub(crate) const PIPELINES: &[(&str, &str)] =
            &[$(($name, include_str!(concat!("../../pipelines/", $name, ".toml")))),*];
    };
}

pipelines!(
    "alps",
    "arrenaes",
    "calaveras",
    "cascadia",
    "dobroka",
    "global-love",
    "hengill",
    "hengill-auto",
    "hengill-joint",
    "koenigsee",
    "nolet",
    "redoubt",
    "st-helens-synthetic",
    "synthetic",
    "time-lapse",
    "volcano"
);

pub(crate) fn pipeline_names() -> PossibleValuesParser {
    PossibleValuesParser::new(PIPELINES.iter().map(|(name, _)| *name))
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
