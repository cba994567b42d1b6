//! Runs what the manual shows.
//!
//! A block whose first line is `# NAME.toml` or `# NAME.csv` is written to that file, any other TOML
//! block must be valid in an experiment, and each `$ lithoray` line of a console block is run.

use std::fs;

use crate::support::{Sandbox, checkout, mirror};

fn pages() -> Vec<(String, String)> {
    let files = |folder| fs::read_dir(checkout().join(folder)).unwrap();
    let docs = ["docs", "docs/guides"].into_iter().flat_map(files);
    docs.map(|file| file.unwrap().path())
        .chain([checkout().join("README.md")])
        .filter(|path| path.extension().is_some_and(|end| end == "md"))
        .map(|path| (path.display().to_string(), fs::read_to_string(path).unwrap()))
        .collect()
}

/// The language and the text of each fenced block.
fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("\n```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'))
}

fn follow(name: &str, page: &str) {
    let sandbox = Sandbox::new();
    for (language, text) in blocks(page) {
        let named = text.lines().next().and_then(|line| line.strip_prefix("# "));
        if let Some(file) = named.filter(|file| file.contains('.') && !file.contains(' ')) {
            sandbox.write(file, format!("{text}\n"));
        } else if language == "toml" {
            // Every key and type is checked before any file is missed.
            sandbox.write("fragment.toml", text);
            let said = sandbox.refused(
                "import fragment.toml --set data.picks=absent.csv --set synthetic=default",
            );
            assert!(said.contains("absent.csv"), "{name}:\n{text}\n{said}");
        } else if language == "console" {
            for line in text.lines().filter_map(|line| line.strip_prefix("$ lithoray ")) {
                let line = line.split(" #").next().unwrap();
                if !line.starts_with("fetch ") {
                    sandbox.ok(line);
                } else if let Some(mirror) = mirror() {
                    sandbox.ok(&format!("{line} --mirror '{}'", mirror.display()));
                } else {
                    return;
                }
            }
        }
    }
}

#[test]
fn the_commands_and_experiments_of_the_manual_run() {
    for (name, page) in pages() {
        println!("{name}");
        follow(&name, &page);
    }
}

#[test]
fn the_links_of_the_manual_lead_to_files() {
    for (name, page) in pages() {
        let targets = page.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next());
        for target in targets.filter(|target| !target.is_empty() && !target.contains("://")) {
            assert!(
                std::path::Path::new(&name).with_file_name(target).exists(),
                "{name}: {target}"
            );
        }
    }
}
