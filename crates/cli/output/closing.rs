//! The lines that close a run.

use std::path::Path;

use artifact::Note;

use super::Summary;
use crate::driver::{Ledger, Stage};
use crate::terminal::{complain, rounded, say};

/// Prints the warnings, and unless `quiet` the other notes too.
pub(crate) fn warn(notes: &[Note], quiet: bool) {
    for note in notes.iter().filter(|note| !note.warning && !quiet) {
        say(&format!("note: {}", note.text));
    }
    for note in notes.iter().filter(|note| note.warning) {
        complain(&format!("warning: {}", note.text));
    }
}

/// Says what each stage did, what it reused, and where the results are.
pub(crate) fn announce(ledger: &Ledger, summary: &Summary, folder: &Path) {
    ledger.0.keys().for_each(|&stage| announce_stage(ledger, stage, summary));
    if ledger.0.contains_key(&Stage::Invert) {
        say(&fit(summary));
    }
    let page = folder.join("report.html");
    if ledger.0.contains_key(&Stage::Report) && page.exists() {
        say(&format!("Report: {}", page.display()));
    } else {
        say(&format!("Results: {}", folder.display()));
    }
}

pub(crate) fn announce_stage(ledger: &Ledger, stage: Stage, summary: &Summary) {
    if let Some(line) = ledger.0.get(&stage) {
        let text = format!(
            "{:<13}{:<7}{:>8.2} s  {}",
            stage.name(),
            line.status(),
            line.seconds,
            detail(stage, summary)
        );
        say(text.trim_end());
    }
}

pub(crate) fn announce_variant(name: &str, summary: &Summary) {
    say(&format!("variant {name}: {}; {}", detail(Stage::Invert, summary), fit(summary)));
}

fn detail(stage: Stage, summary: &Summary) -> String {
    let text = |key: &str| {
        summary.at(key).as_str().map_or_else(|| summary.at(key).to_string(), String::from)
    };
    match stage {
        Stage::Import => {
            let picks =
                format!("{} of {} picks used", text("data.picks_used"), text("data.picks_read"));
            match summary.at("data.events").as_u64() {
                Some(0) | None => picks,
                Some(events) => {
                    format!("{picks}, {events} events, {} stations", text("data.stations"))
                }
            }
        }
        Stage::MatrixBuild => {
            format!(
                "{} x {}, {} entries",
                text("matrix.rows"),
                text("matrix.columns"),
                text("matrix.nonzeros")
            )
        }
        Stage::Invert => {
            let lambda = rounded(summary.at("invert.lambda").as_f64().unwrap_or(f64::NAN));
            let rule = summary
                .at("invert.lambda_rule")
                .as_str()
                .map_or(String::new(), |rule| format!(" ({rule})"));
            let ending =
                if text("invert.stop") == "converged" { "converged in" } else { "stopped after" };
            format!(
                "{}, λ {lambda}{rule}, {ending} {} iterations",
                text("invert.solver"),
                text("invert.iterations")
            )
        }
        Stage::Sweep => {
            format!("{} values of λ", summary.at("sweep").as_array().map_or(0, Vec::len))
        }
        Stage::Resolution => {
            let methods = summary.at("resolution.methods").as_array().into_iter().flatten();
            let methods: Vec<&str> = methods.filter_map(|method| method.as_str()).collect();
            format!("{}; {} cells resolved", methods.join(", "), text("resolution.resolved_cells"))
        }
        Stage::Errors => text("errors.method"),
        Stage::Raytrace | Stage::Report => String::new(),
    }
}

fn fit(summary: &Summary) -> String {
    let unit = summary.at("units.time").as_str().map_or(String::new(), |unit| format!(" {unit}"));
    let parts = [
        ("fit.rms_before", "before"),
        ("fit.rms_after", "after"),
        ("fit.rms_held_out", "held out"),
    ];
    let known = parts.iter().filter_map(|(key, when)| {
        Some(format!("{}{unit} {when}", rounded(summary.at(key).as_f64()?)))
    });
    format!("RMS {}", known.collect::<Vec<_>>().join(", "))
}
