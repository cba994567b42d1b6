//! `lithoray init`: an experiment for the user's files, or a shipped pipeline.

use std::io::Write;
use std::path::Path;

use anyhow::Result;
use lithoray::Runner;
use model::InputError;

use crate::args::Init;
use crate::shipped::PIPELINES;
use crate::terminal::{complain, say};

pub(super) fn run(runner: &Runner, init: &Init) -> Result<()> {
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
        None => {
            let draft = runner.draft(&init.files)?;
            draft.notes.iter().for_each(|note| say(note));
            draft.warnings.iter().for_each(|text| complain(&format!("warning: {text}")));
            draft.text
        }
    };
    artifact::write_atomically(Path::new(&file), false, |out| Ok(out.write_all(text.as_bytes())?))?;
    say(&format!("Wrote {file}. Next:"));
    if let Some((name, _)) = pipeline.filter(|_| text.contains("\"data/")) {
        say(&format!("  lithoray fetch {name}"));
    }
    say(&format!("  lithoray run {file}"));
    Ok(())
}
