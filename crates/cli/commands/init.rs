//! `lithoray init`: an experiment for the user's files, or a shipped pipeline.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::Result;
use artifact::Ranks;
use model::InputError;

use crate::cli::args::Init;
use crate::cli::launcher::Launch;
use crate::cli::shipped::PIPELINES;
use crate::cli::terminal::{complain, say};
use crate::{Defaults, Runner};

const EXPERIMENT: &str = "experiment.toml";

pub(super) fn run(runner: &Runner, init: &Init) -> Result<()> {
    // `init synthetic` can only mean the pipeline, unless a file has that name.
    let named = match &init.files[..] {
        [only] if !only.exists() => only.to_str(),
        _ => init.pipeline.as_deref(),
    };
    let pipeline = PIPELINES.iter().find(|(name, _)| Some(*name) == named);
    let file = format!("{}.toml", pipeline.map_or("experiment", |(name, _)| name));
    if !is_free(Path::new(&file)) && !init.force {
        return Err(InputError::in_file(
            &file,
            "exists already; move it, or replace it with --force",
        )
        .into());
    }
    let text = match pipeline {
        Some((_, text)) => text.replace("\"../data/", "\"data/"),
        None => draft(runner, &init.files, init.preset.unwrap_or(Defaults::Plain), false)?,
    };
    write(Path::new(&file), &text)?;
    say(&format!("Wrote {file}. Next:"));
    if let Some((name, _)) = pipeline.filter(|_| text.contains("\"data/")) {
        say(&format!("  lithoray fetch {name}"));
    }
    say(&format!("  lithoray run {file}"));
    Ok(())
}

/// Writes the experiment of `lithoray auto`, unless that very text is there already.
pub(super) fn auto(
    runner: &Runner,
    launch: &Launch,
    files: &[PathBuf],
    quiet: bool,
) -> Result<&'static Path> {
    // Only the leader reads the picks.
    let text =
        launch.leads().then(|| draft(runner, files, Defaults::Fitting, quiet)).transpose()?;
    let ranks = launch.team.clone().map(Ranks::of).unwrap_or_default();
    let (file, text) =
        (Path::new(EXPERIMENT), ranks.scatter(|_| Ok(text.clone().unwrap_or_default()))?);
    if is_free(file) {
        write(file, &text)?;
    } else if !std::fs::read(file).is_ok_and(|there| there == text.as_bytes()) {
        let cause = "exists already: run it with `lithoray run experiment.toml`, or move it";
        return Err(InputError::in_file(file, cause).into());
    }
    Ok(file)
}

fn draft(runner: &Runner, files: &[PathBuf], defaults: Defaults, quiet: bool) -> Result<String> {
    let file = Path::new(EXPERIMENT);
    let draft = runner.draft(files, defaults).inspect_err(|_| {
        let text = pipeline::unfinished(files, defaults).filter(|_| is_free(file));
        if text.is_some_and(|text| write(file, &text).is_ok()) {
            complain(&format!(
                "Wrote an unfinished {EXPERIMENT}. Mend the error below there or in the files, and then \
                 `lithoray run {EXPERIMENT}`."
            ));
        }
    })?;
    draft.notes.iter().filter(|_| !quiet).for_each(|note| say(note));
    draft.warnings.iter().for_each(|text| complain(&format!("warning: {text}")));
    Ok(draft.text)
}

/// Whether writing there would lose nothing of the user's.
fn is_free(file: &Path) -> bool {
    file.symlink_metadata().is_err()
        || std::fs::read_to_string(file).is_ok_and(|text| pipeline::is_unfinished(&text))
}

fn write(file: &Path, text: &str) -> Result<()> {
    artifact::write_atomically(file, false, |out| Ok(out.write_all(text.as_bytes())?))
}
