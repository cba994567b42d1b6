//! Runs a page of the manual as its reader would.
//!
//! A block whose first line is `# NAME.toml` or `# NAME.csv` is written to that file, and any other
//! TOML block must be valid in an experiment. The `$` lines of console blocks go to a shell. So do
//! the `sh` blocks of the README, the guides and the tutorial; elsewhere those name the reader's files.

use std::path::Path;
use std::process::Command;
use std::{env, fs};

use crate::support::{Sandbox, checkout, mirror, printed, skipped};

/// The commands that build and start these tests.
const OUTER_COMMANDS: [&str; 2] = ["cargo test --workspace", "cargo install --locked --path ."];

/// The text of a page, by its path in the checkout.
pub(crate) fn read(page: &str) -> String {
    fs::read_to_string(checkout().join(page)).unwrap()
}

/// Runs a page in `sandbox`. None if it stopped at public data that are not at hand.
pub(crate) fn follow(sandbox: &Sandbox, page: &str) -> Option<()> {
    let is_guide = page.starts_with("docs/guides/")
        || ["README.md", "docs/differential.md", "docs/tutorial.md"].contains(&page);
    let text = read(page);
    let blocks = text.split("\n```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'));
    for (language, text) in blocks {
        let named = text.lines().next().and_then(|line| line.strip_prefix("# "));
        if let Some(file) = named.filter(|file| file.contains('.') && !file.contains(' ')) {
            sandbox.write(file, format!("{text}\n"));
        } else if language == "toml" {
            // Every key and type is checked before any file is missed.
            sandbox.write("fragment.toml", text);
            let said = sandbox.refused(
                "import fragment.toml --set data.picks=absent.csv --set synthetic=default",
            );
            assert!(said.contains("absent.csv"), "{page}:\n{text}\n{said}");
        } else if language == "console" {
            let mut lines = text.lines().filter_map(|line| line.strip_prefix("$ "));
            lines.try_for_each(|line| run(sandbox, page, line))?;
        } else if language == "sh" && is_guide {
            text.lines().try_for_each(|line| run(sandbox, page, line))?;
        }
    }
    Some(())
}

/// Runs a line in a shell, where the binary under test stands for an installed or a release one.
fn run(sandbox: &Sandbox, page: &str, line: &str) -> Option<()> {
    let line = line.split(" #").next().unwrap().trim();
    let line = line.replace("cargo run --release --", "lithoray");
    if OUTER_COMMANDS.contains(&line.as_str()) {
        return Some(());
    } else if line.starts_with("just ") && Command::new("just").arg("-V").output().is_err() {
        skipped(&format!("`{line}` needs just"));
        return Some(());
    }
    let binary = Path::new(env!("CARGO_BIN_EXE_lithoray"));
    let path = env::var_os("PATH").unwrap_or_default();
    let path = [binary.parent().unwrap().into()].into_iter().chain(env::split_paths(&path));
    let mut shell = sandbox.launch("sh", "-c");
    shell.arg(&line).env("PATH", env::join_paths(path).unwrap()).env("LITHORAY_BIN", "lithoray");
    if line.starts_with("lithoray fetch ") {
        shell.env("LITHORAY_DATA_MIRROR", mirror()?);
    }
    let output = shell.output().unwrap();
    assert!(output.status.success(), "{page}: {line}\n{}", printed(&output));
    Some(())
}
