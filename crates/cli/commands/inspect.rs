//! `lithoray inspect`

use std::path::Path;

use anyhow::Result;
use artifact::Store;
use model::InputError;

use crate::cli::terminal::say;

/// Describes a file, or else the entry of this name in the cache, as summary.json gives it.
pub(super) fn run(store: &Store, name: &Path) -> Result<()> {
    let in_cache = store.root().join(name);
    let file = if !name.exists() && in_cache.is_file() { &in_cache } else { name };
    let description =
        artifact::describe(file).map_err(|error| InputError::in_file(file, error.to_string()))?;
    let (header, made) = (&description.header, &description.header.provenance);
    let line = |label: &str, value: &str| say(&format!("  {label:<22} {value}"));
    say(&file.display().to_string());
    line("kind", &header.kind);
    line("format", &header.format.to_string());
    line("key", &header.key.to_string());
    line("checksums", "sound");
    line(
        "made by",
        &format!("lithoray {}, {} revision {}", made.version, made.stage, made.revision),
    );
    description.facts.iter().for_each(|(label, value)| line(label, value));
    made.settings.iter().for_each(|(name, json)| line(&format!("setting {name}"), json));
    made.inputs.iter().for_each(|(name, key)| line(&format!("input {name}"), &key.to_string()));
    Ok(())
}
