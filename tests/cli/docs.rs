//! What the README and the manual show runs, and gives what they say.

use std::fs;

use crate::hengill::correlation_with_simulps;
use crate::manual::{follow, read};
use crate::support::{Results, Sandbox, checkout, median, rms};

/// The pages whose runs a test of their own judges: here, in `differential.rs` or in `epochs.rs`.
const JUDGED: [&str; 5] = [
    "README.md",
    "docs/guides/earthquakes.md",
    "docs/tutorial.md",
    "docs/differential.md",
    "docs/guides/time-lapse.md",
];

/// The paths in the checkout of a folder's files with this ending.
fn files(folder: &str, ending: &str) -> Vec<String> {
    let entries = fs::read_dir(checkout().join(folder)).unwrap();
    let paths = entries.map(|entry| format!("{folder}/{}", entry.unwrap().file_name().display()));
    paths.filter(|path| path.ends_with(ending)).collect()
}

fn unjudged_pages(folder: &str) -> impl Iterator<Item = String> {
    files(folder, ".md").into_iter().filter(|page| !JUDGED.contains(&page.as_str()))
}

/// The run of `lithoray auto`, which must improve the fit and leave the files that the guides name.
#[track_caller]
fn run_of_auto(sandbox: &Sandbox) -> Results {
    let run = sandbox.results("out/experiment");
    assert!(run.number("fit.median_after") < run.number("fit.median_before"));
    for file in ["report.html", "model.csv", "model.nc", "figures/summary.png"] {
        assert!(run.folder.join(file).exists(), "{file}");
    }
    run
}

#[test]
fn the_readme_and_the_earthquake_guide_run() {
    let sandbox = Sandbox::new();
    for file in files("pipelines", ".toml").iter().map(String::as_str).chain(["justfile"]) {
        sandbox.write(file, read(file));
    }
    let has_data = follow(&sandbox, "README.md").is_some();

    let volcano = sandbox.results("out/volcano");
    assert_eq!(volcano.at("warnings").to_string(), "[]");
    assert!(volcano.folder.join("figures/truth.png").exists());
    let [truth, resolved] = ["true_velocity", "resolved"].map(|name| volcano.model(name));
    let [start, found] = ["reference_velocity", "velocity"].map(|name| {
        let speeds = volcano.model(name);
        rms((0..truth.len()).filter(|&j| resolved[j] == 1.0).map(|j| (speeds[j] / truth[j]).ln()))
    });
    // A resolved node regains most of its anomaly. S picks good to 20 ms place an event to about 0.1 km.
    assert!(found < 0.5 * start, "Vp is off by {found}, from {start}");
    assert!(median(volcano.table("events.csv").numbers("mislocation")) < 0.15);

    if has_data {
        // The guide has the README's survey, and finds it in the cache.
        follow(&sandbox, "docs/guides/earthquakes.md").unwrap();
        let run = run_of_auto(&sandbox);
        // No setting of this run was chosen with the SIMULPS model in view. Two unrelated maps of some
        // thirty independent patches would correlate at 0 ± 0.18.
        let agreement = [2, 4].map(|depth| correlation_with_simulps(&run, depth));
        assert!(agreement.iter().all(|&value| value > 3.0 * 0.18), "{agreement:?}");
    }
}

#[test]
#[ignore = "inverts Hengill five times under its preset"]
fn the_tutorial_continues_the_earthquake_guide() {
    let sandbox = Sandbox::new();
    if follow(&sandbox, "docs/guides/earthquakes.md").is_some() {
        follow(&sandbox, "docs/tutorial.md").unwrap();
    }
}

#[test]
fn the_other_guides_run() {
    for page in unjudged_pages("docs/guides") {
        println!("{page}");
        let sandbox = Sandbox::new();
        if follow(&sandbox, &page).is_some() {
            run_of_auto(&sandbox);
        }
    }
}

#[test]
fn the_commands_and_experiments_of_the_manual_run() {
    for page in unjudged_pages("docs") {
        follow(&Sandbox::new(), &page);
    }
}

#[test]
fn the_links_of_the_manual_lead_to_files_and_headings() {
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.replace(|letter: char| !letter.is_alphanumeric() && !"-_".contains(letter), "")
    };
    for page in [".", "docs", "docs/guides", "tests/peers"].map(|to| files(to, ".md")).concat() {
        let (text, path) = (read(&page), checkout().join(&page));
        let links = text.split("](").skip(1).filter_map(|rest| rest.split(')').next());
        for link in links.filter(|link| !link.contains("://")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            assert!(target.exists(), "{page}: {link}");
            if !heading.is_empty() {
                let target = fs::read_to_string(target).unwrap();
                let mut headings = target.lines().filter(|line| line.starts_with('#'));
                assert!(headings.any(|line| anchor(line) == heading), "{page}: {link}");
            }
        }
    }
}
