//! An experiment fitted to the files.

/// The text of a commented experiment.
pub fn suggest(_files: &[std::path::PathBuf]) -> anyhow::Result<String> {
    anyhow::bail!("no experiment can be suggested yet")
}
