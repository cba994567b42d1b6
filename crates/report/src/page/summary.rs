//! The answer with which the page opens: the fit, the λ and why, and every warning.

use std::collections::{BTreeMap, HashSet};

use artifact::{DifferenceKind, Measure, Role, Stop};
use model::statistics::quantiles;
use model::{Axis, Basis};
use plot::{grouped, significant};
use serde::Serialize;

use crate::Run;
use crate::figures::Scene;
use crate::kind::source_and_receiver;
use crate::words::counted;

#[derive(Serialize)]
pub(super) struct PageHeader {
    /// What was inverted for what.
    scope: String,
    facts: Vec<Fact>,
    /// Why λ has its value.
    reason: String,
    warnings: Vec<String>,
    /// The choices that the run made.
    notes: Vec<String>,
}

#[derive(Serialize)]
struct Fact {
    label: &'static str,
    value: String,
    detail: String,
}

impl PageHeader {
    pub(super) fn of(scene: &Scene) -> Self {
        let run = scene.exact;
        let texts = |warning: bool| {
            let mut seen = HashSet::new();
            let notes = run.notes.iter().filter(move |note| note.warning == warning);
            notes.filter(move |note| seen.insert(&note.text)).map(|note| note.text.clone())
        };
        let mut warnings: Vec<String> = texts(true).chain(dropped(run)).collect();
        for other in scene.others.iter().filter(|other| !scene.run.is_comparable(other)) {
            warnings.push(format!(
                "“{}” is not drawn beside this run, because its axes, units or origin differ.",
                other.title
            ));
        }
        let reason = run.solution.choice.as_ref().map_or("", |choice| &choice.reason).to_owned();
        let notes = texts(false).filter(|text| *text != reason).collect();
        let mut facts = facts(run);
        facts.extend((!scene.only_relocates()).then(|| coverage(run)));
        facts.extend(differential(run));
        Self { scope: scope(scene), facts, reason, warnings, notes }
    }
}

/// How well each kind of differential times is fitted.
fn differential(run: &Run) -> Vec<Fact> {
    let Some(fit) = run.differential.as_ref().filter(|_| run.geometry.is_some()) else {
        return Vec::new();
    };
    let unit = run.time_unit();
    let of_kind = |(kind, label)| {
        let rows = || fit.rows(kind, Role::Used);
        let [before] = quantiles(rows().map(|row| fit.before[row].abs().into()), [0.5])?;
        let [after] = quantiles(rows().map(|row| fit.residuals[row].abs()), [0.5])?;
        let [before, after] = [before, after].map(|median| significant(median, 2));
        let mut detail =
            format!("median residual of {}, from {before} {unit}", grouped(rows().count()));
        if kind == DifferenceKind::Correlation {
            let skips = rows().filter(|&row| fit.is_cycle_skip(row)).count();
            detail += &format!("; cycle skips: {}", grouped(skips));
        }
        Some(Fact { label, value: format!("{after} {unit}"), detail })
    };
    let labels = ["Cross-correlation times", "Catalogue differences"];
    DifferenceKind::ALL.into_iter().zip(labels).filter_map(of_kind).collect()
}

fn scope(scene: &Scene) -> String {
    let (run, kind) = (scene.exact, scene.kind());
    let (space, used) = (run.space(), grouped(run.observations.rows_with(Role::Used).count()));
    let (Some(geometry), Some(grid)) = (&run.geometry, &space.grid) else {
        return format!("{used} equations in {} unknowns", grouped(space.columns()));
    };
    let phases: Vec<_> = space.phases.iter().map(|phase| phase.name()).collect();
    let used = if run.observations.has_picks() { used } else { "Differential".into() };
    let axes = Axis::ALL.into_iter().filter(|&axis| grid.has(axis));
    let shape: Vec<_> = axes.map(|axis| grid.shape()[axis as usize].to_string()).collect();
    let [sources, receivers] = source_and_receiver(kind);
    let cells = if grid.basis() == Basis::Nodes { "nodes" } else { "cells" };
    let (data, caveat) = match run.observations.measure() {
        Measure::Times => (phases.join(" and "), ""),
        Measure::SurfaceWaves => ("surface-wave".into(), ""),
        _ => (
            format!("relative {}", phases.join(" and ")),
            ". Only lateral changes are found: the mean of each depth is that of the reference",
        ),
    };
    let epochs =
        run.epochs().map_or(String::new(), |epochs| format!(" in {} epochs", epochs.times().len()));
    let inverted = match scene.only_relocates() {
        true => String::new(),
        false => format!(", inverted on {} {cells}", shape.join(" × ")),
    };
    format!(
        "{used} {}{data} times from {} at {}{epochs}{inverted}{caveat}",
        if run.truth.is_some() { "synthetic " } else { "" },
        counted(geometry.events.len(), sources),
        counted(geometry.stations.len(), receivers),
    )
}

fn facts(run: &Run) -> Vec<Fact> {
    let (fit, solution) = (run.fit(), &run.solution);
    let time = |value| run.time_text(value).trim_end().to_owned();
    let used = run.observations.rows_with(Role::Used).count().max(1) as f64;
    let mut facts = Vec::new();
    let mut add = |label, value, detail| facts.push(Fact { label, value, detail });

    add("RMS residual", time(fit.rms_after), format!("from {}", time(fit.rms_before)));
    // Outliers rule an RMS, however well the other picks are explained.
    let robust = if run.is_robust() { "; a robust fit" } else { "" };
    let before = time(fit.median_before);
    add("Median residual", time(fit.median_after), format!("from {before}{robust}"));
    if let Some((after, before)) = fit.rms_held_out.zip(fit.rms_held_out_before) {
        let count = grouped(run.observations.rows_with(Role::HeldOut).count());
        let detail = format!("from {}; {count} picks, not fitted", time(before));
        add("RMS held out", time(after), detail);
    }
    if let Some((after, before)) = fit.median_held_out.zip(fit.median_held_out_before) {
        add("Median held out", time(after), format!("from {}", time(before)));
    }
    let assumed = if run.observations.noise_known() { "" } else { "; σ assumed" };
    let before = significant(fit.chi2_before / used, 3);
    let label = if run.geometry.is_some() { "χ² per pick" } else { "χ² per row" };
    add(label, significant(fit.chi2_after / used, 3), format!("from {before}{assumed}"));
    if !run.observations.has_picks() {
        facts.clear();
    }
    let mut add = |label, value, detail| facts.push(Fact { label, value, detail });
    match &solution.choice {
        Some(choice) => {
            let rule = if choice.rule == "auto" { "the default rule" } else { &choice.rule };
            add("λ", significant(solution.lambda, 3), format!("chosen by {rule}"))
        }
        None => add("λ", plot::plain(solution.lambda), "as set".into()),
    }
    let iterations = grouped(solution.iterations);
    let stop = match solution.stop {
        Stop::Converged => format!("converged in {iterations} iterations"),
        _ => format!("stopped at its limit, after {iterations} iterations"),
    };
    add("Solver", solution.solver.to_uppercase(), stop);
    facts
}

fn coverage(run: &Run) -> Fact {
    let (space, wave) = (run.space(), run.wave(0));
    let cells = wave.columns().filter(|&column| !space.is_air(column)).count();
    let trusted =
        run.waves().map(|wave| grouped(wave.trusted().iter().filter(|&&trusted| trusted).count()));
    let label = match (wave.resolved(), &space.grid) {
        (Some(_), Some(grid)) if grid.basis() == Basis::Nodes => "Resolved nodes",
        (Some(_), Some(_)) => "Resolved cells",
        (None, Some(_)) => "Cells with rays",
        (Some(_), None) => "Resolved unknowns",
        (None, None) => "Unknowns in use",
    };
    let phases = if space.phases.len() > 1 { ", for P and S" } else { "" };
    let value = trusted.collect::<Vec<_>>().join(", ");
    Fact { label, value, detail: format!("of {}{phases}", grouped(cells)) }
}

/// A count of the dropped picks, by reason.
fn dropped(run: &Run) -> Option<String> {
    let mut reasons = BTreeMap::new();
    for pick in &run.observations.dropped {
        *reasons.entry(&pick.reason).or_insert(0) += 1;
    }
    let counts: Vec<_> = reasons
        .iter()
        .map(|(reason, &count)| format!("{} {}", reason.replace('_', " "), grouped(count)))
        .collect();
    let [dropped, read] =
        [run.observations.dropped.len(), run.observations.picks_read].map(grouped);
    (!counts.is_empty()).then(|| {
        format!(
            "Dropped {dropped} of the {read} picks that were read: {}. dropped.csv lists them.",
            counts.join(", ")
        )
    })
}
