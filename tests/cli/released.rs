//! What a release stored must open in every later one. Never change a file in tests/released; add to them.

use std::fs;

use crate::support::{Sandbox, checkout, relative_difference};

fn samples(folder: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    for file in fs::read_dir(checkout().join("tests/released").join(folder)).unwrap() {
        let file = file.unwrap();
        sandbox.write(file.file_name().to_str().unwrap(), fs::read(file.path()).unwrap());
    }
    sandbox
}

#[test]
fn resolved_settings_give_their_model_again_and_that_serves_as_a_reference() {
    // The passes of a preset stop at a looser tolerance, and its defects had no unknowns.
    for (sandbox, tolerance) in ["format-1", "format-2"].map(samples).into_iter().zip([1e-6, 1e-3])
    {
        let stored: Vec<f64> =
            sandbox.read("velocity.txt").lines().map(|v| v.parse().unwrap()).collect();
        let again = sandbox.run("run resolved.toml --set invert.defects=false", "again");
        assert!(relative_difference(&again.model("velocity"), &stored) < tolerance);
        let changes = "--set reference=default --set reference.file=velocity.bin";
        let later = sandbox.run(&format!("invert resolved.toml {changes}"), "later");
        assert!(relative_difference(&later.model("reference_velocity"), &stored) < 1e-6);
    }
}

/// The first left a folder without a manifest, and its cache. The second left one with manifest 1, whose
/// picks are a table from memory in its cache's inputs/.
const RELEASES: [&str; 2] = ["5d690ca", "322fcba"];

/// What a release left in /survey, exactly as it was.
fn unpacked(release: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let archive = checkout().join("tests/released").join(release).join("run.tar.gz");
    let archive = flate2::read::GzDecoder::new(fs::File::open(archive).unwrap());
    tar::Archive::new(archive).unpack(sandbox.path("")).unwrap();
    sandbox
}

fn move_here(sandbox: &Sandbox, settings: &str) {
    let here = format!("\"{}", sandbox.path("").display());
    sandbox.write(settings, sandbox.read(settings).replace("\"/survey/", &here));
}

/// What a release left, with the paths in its settings pointing at the sandbox.
fn released_run(release: &str) -> Sandbox {
    let sandbox = unpacked(release);
    for settings in ["survey.toml", "run/experiment.toml", "run/variants/linear/experiment.toml"] {
        move_here(&sandbox, settings);
    }
    sandbox
}

#[test]
fn an_entry_of_a_released_cache_shows_its_header_and_is_built_again() {
    let sandbox = released_run(RELEASES[0]);
    let entry =
        format!("cache/matrix/{}", sandbox.names("cache/matrix").split(' ').next().unwrap());
    let said = sandbox.ok(&format!("inspect {entry}"));
    assert!(said.contains("matrix-build revision") && said.contains("another version"), "{said}");
    let again = sandbox.run("invert survey.toml", "again");
    assert_eq!(again.built(), ["import", "raytrace", "matrix-build", "invert"]);
    assert!(!again.at("warnings").to_string().contains("damaged"));
    sandbox.ok("cache prune --all");
    assert!(!sandbox.path(&entry).exists());
}

#[test]
fn a_released_folder_repeats_its_run_after_the_cache_is_pruned() {
    for sandbox in RELEASES.map(released_run) {
        sandbox.ok("cache prune --all");
        sandbox.ok("run run/experiment.toml --out again");
        for run in ["", "/variants/linear"] {
            let [then, now] = ["run", "again"].map(|home| sandbox.results(&format!("{home}{run}")));
            assert_eq!(now.at("data"), then.at("data"));
            for (file, names, numbers) in [
                ("model.csv", "", "x y z velocity"),
                ("residuals.csv", "event station role line", "observed predicted sigma"),
                ("events.csv", "event", "x y z time_shift"),
                ("station_terms.csv", "station", "delay"),
            ] {
                let (then, now) = (then.table(file), now.table(file));
                names
                    .split_whitespace()
                    .for_each(|name| assert_eq!(now.text(name), then.text(name)));
                for name in numbers.split(' ') {
                    let difference = relative_difference(&now.numbers(name), &then.numbers(name));
                    assert!(difference < 1e-3, "{file} {name}: {difference}");
                }
            }
        }
    }
}

#[test]
fn a_released_table_from_memory_holds_every_value_of_its_source() {
    let (sandbox, source) = (released_run(RELEASES[1]), samples("format-1").read("picks.csv"));
    // Its events are an hour apart, and its columns are texts, numbers, integers and dates.
    let dated = |(row, line): (usize, &str)| match row {
        0 => format!("{line},origin_time\n"),
        _ => format!("{line},2020-09-13T{}:26:40\n", 12 + line[1..2].parse::<u32>().unwrap()),
    };
    sandbox.write("picks.csv", String::from_iter(source.lines().enumerate().map(dated)));
    for changes in ["", "--set data.start=2020-09-13T13:26:40 --set data.end=2020-09-13T15:26:40"] {
        let line = format!("invert survey.toml --lambda 30 --set invert.passes=1 {changes}");
        let stored = sandbox.run(&line, "stored");
        let text = sandbox.run(&format!("{line} --set data.picks=picks.csv"), "text");
        for table in ["residuals.csv", "events.csv", "station_terms.csv", "model.csv"] {
            assert!(stored.bytes(table) == text.bytes(table), "{table} differs");
        }
    }
}

#[test]
fn a_released_folder_serves_as_a_reference_and_for_comparison() {
    for sandbox in RELEASES.map(released_run) {
        let changes = "--set reference=default --set reference.file=run --set variants=default";
        let later =
            sandbox.run(&format!("invert survey.toml {changes} --set invert.passes=1"), "later");
        let released = sandbox.results("run").model("velocity");
        assert!(relative_difference(&later.model("reference_velocity"), &released) < 1e-12);

        let changes = "--lambda 50 --set report.page=true --set 'report.compare=[\"run\"]'";
        let compare = format!("report survey.toml {changes} --out beside");
        let said = sandbox.ok(&compare);
        assert!(!said.contains("have changed") && !said.contains("not shown"), "{said}");
        let lambda = sandbox.results("run").number("invert.lambda");
        assert!(sandbox.read("beside/report.html").contains(&format!(">{lambda}</td>")));

        let settings = sandbox.read("run/experiment.toml");
        sandbox.write("run/experiment.toml", settings.replace("hold_out = 0.1", "hold_out = 0.4"));
        assert!(sandbox.ok(&compare).contains("have changed"));
    }
}

#[test]
fn a_released_folder_is_known_as_lithorays_own() {
    let names = "dropped.csv events.csv experiment.toml history.csv inputs model.bin model.csv \
                 model.nc notes.txt passes.csv residuals.csv station_terms.csv summary.json";
    for (release, names) in RELEASES.into_iter().zip([&*names.replace("inputs ", ""), names]) {
        let sandbox = unpacked(release);
        move_here(&sandbox, "survey.toml");
        sandbox.write("run/notes.txt", "mine");
        sandbox.ok("invert survey.toml --lambda 50 --out run");
        assert_eq!(sandbox.names("run"), names);
        assert!(sandbox.read("run/experiment.toml").contains("lambda = 50"));
    }
}
