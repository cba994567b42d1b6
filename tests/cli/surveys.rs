//! Public surveys, read from their unchanged files.

use crate::support::{Results, Sandbox, mirror, rms};

fn inverted(pipeline: &str) -> Option<Results> {
    Some(Sandbox::with_pipeline(pipeline)?.run(&format!("invert {pipeline}.toml"), "out"))
}

#[track_caller]
fn assert_counts(results: &Results, counts: &[(&str, u32)]) {
    for &(key, count) in counts {
        assert_eq!(results.number(&format!("data.{key}")), f64::from(count), "{key}");
    }
}

#[test]
fn hengill_auto() {
    let Some(results) = inverted("hengill-auto") else { return };
    assert_counts(
        &results,
        &[("picks_read", 113_937), ("events", 8307), ("dropped.time_not_positive", 1)],
    );
    assert!((results.number("fit.rms_before") - 0.113).abs() < 0.001);
    // SciPy gives 0.043 s on another fifth. With its outliers, the figure moves by 0.001 s between draws.
    assert!(results.number("fit.rms_held_out") < 0.045);
}

#[test]
fn arrenaes() {
    let Some(results) = inverted("arrenaes") else { return };
    assert_counts(&results, &[("picks_read", 702), ("picks_used", 562), ("picks_held_out", 140)]);
    assert!(results.at("notes").to_string().contains("91 picks repeat"));
    assert!((results.number("fit.rms_before") - 2.52).abs() < 0.05);
    assert!(results.number("fit.rms_held_out") < 0.405);
}

#[test]
fn redoubt() {
    let Some(results) = inverted("redoubt") else { return };
    let dropped = [("dropped.time_not_positive", 34), ("dropped.unknown_station", 42)];
    assert_counts(&results, &[&dropped[..], &[("picks_read", 25_021), ("events", 4348)]].concat());
    assert!((100.0..130.0).contains(&results.number("data.dropped.large_residual")));
    assert!(results.number("fit.rms_held_out") < 0.95 * results.number("fit.rms_before"));
    assert!(results.at("notes").to_string().contains("AVANCK is ANCK in the list"));

    let sandbox = Sandbox::with_pipeline("redoubt").unwrap();
    let all = sandbox.run("import redoubt.toml --set data.phase=PS", "out");
    assert_counts(&all, &[("picks_read", 25_021 + 18_201)]);
    assert!(all.at("warnings").to_string().contains("their 13 stations are not in the list"));
}

#[test]
fn st_helens() {
    let Some(mirror) = mirror() else { return };
    let sandbox = Sandbox::new();
    let [picks, layers] =
        ["picks.csv", "StHelens4.vel.txt.gz"].map(|name| mirror.join("st-helens").join(name));
    sandbox.ok(&format!("init '{}' '{}'", picks.display(), layers.display()));
    let results = sandbox.run("invert experiment.toml --lambda 70", "out");
    assert_counts(&results, &[("picks_used", 380), ("events", 53), ("stations", 14)]);
    let table = results.table("residuals.csv");
    let residuals: Vec<f64> = table
        .numbers("observed")
        .iter()
        .zip(table.numbers("reference"))
        .map(|(a, b)| a - b)
        .collect();
    assert!((residuals.iter().sum::<f64>() / 380.0 + 0.118).abs() < 0.001);
    assert!((rms(residuals) - 0.165).abs() < 0.001);
    assert!(results.number("fit.rms_after") < 0.1);
}
