//! The lines that close a run.

use crate::summary::{Prior, Status, Stop};
use crate::{Outcome, Stage, Summary};

use crate::cli::terminal::{complain, rounded, say};

/// Prints the warnings and, unless `quiet`, what each stage did and where the results are.
pub(crate) fn announce(outcome: &Outcome, quiet: bool) {
    let (own, say) = (outcome.own_summary(), |line: &str| (!quiet).then(|| say(line)));
    for (name, variant) in outcome.variants() {
        let summary = variant.summary();
        summary
            .warnings
            .iter()
            .for_each(|text| complain(&format!("warning: variant {name}: {text}")));
        let [solve, fit] =
            [detail(Stage::Invert, variant), fit(summary)].map(Option::unwrap_or_default);
        say(&format!("variant {name}: {solve}; {fit}"));
    }
    outcome.exported().iter().for_each(|file| _ = say(&format!("wrote {}", file.display())));
    own.notes.iter().for_each(|text| _ = say(&format!("note: {text}")));
    own.warnings.iter().for_each(|text| complain(&format!("warning: {text}")));
    own.stages.keys().filter(|_| !quiet).for_each(|&stage| announce_stage(outcome, stage));
    let verdict = own.significant.map(|found| found.in_words());
    verdict.and_then(|line| say(&line));
    fit(own).and_then(|line| say(&line));
    differential(own).and_then(|line| say(&line));
    let Some(folder) = outcome.folder() else { return };
    let page = folder.join("report.html");
    if own.stages.contains_key(&Stage::Report) && page.exists() {
        say(&format!("Report: {}", page.display()));
    } else {
        say(&format!("Results: {}", folder.display()));
    }
}

pub(crate) fn announce_stage(outcome: &Outcome, stage: Stage) {
    if let Some(work) = outcome.own_summary().stages.get(&stage) {
        let status = if work.status == Status::Built { "built" } else { "cached" };
        let detail = detail(stage, outcome).unwrap_or_default();
        say(format!("{:<13}{status:<7}{:>8.2} s  {detail}", stage.name(), work.seconds).trim_end());
    }
}

fn detail(stage: Stage, outcome: &Outcome) -> Option<String> {
    let summary = outcome.summary();
    Some(match stage {
        Stage::Import => {
            let data = &summary.data;
            let picks = match (data.picks_used, data.picks_read) {
                (0, 0) => "no picks".into(),
                (used, read) => format!("{used} of {read} picks used"),
            };
            match data.events {
                0 => picks,
                events => format!("{picks}, {events} events, {} stations", data.stations),
            }
        }
        Stage::MatrixBuild => {
            let matrix = summary.matrix?;
            format!("{} x {}, {} entries", matrix.rows, matrix.columns, matrix.nonzeros)
        }
        Stage::Invert => {
            let solve = summary.invert.as_ref()?;
            let rule =
                solve.lambda_rule.as_ref().map_or(String::new(), |rule| format!(" ({rule})"));
            let ending =
                if solve.stop == Stop::Converged { "converged in" } else { "stopped after" };
            let (solver, lambda, count) = (&solve.solver, rounded(solve.lambda), solve.iterations);
            match &summary.prior {
                Some(Prior { amplitude, lengths, .. }) => {
                    let unit = summary.units?.length.symbol();
                    let [amplitude, across, down] =
                        [*amplitude, lengths.horizontal, lengths.vertical].map(rounded);
                    let passes = summary.passes.len().saturating_sub(1);
                    if outcome
                        .field("ds")
                        .is_some_and(|ds| !ds.values.iter().any(|ds| ds.abs() > 0.0))
                    {
                        return Some(format!("{passes} passes, in the reference velocities"));
                    }
                    let points = outcome.points();
                    let is_map = points.iter().all(|point| point[2] == points[0][2]);
                    let lengths = if is_map { across } else { format!("{across} x {down}") };
                    format!(
                        "{passes} passes, λ {lambda}, prior of {amplitude} % over {lengths} {unit}"
                    )
                }
                None => format!("{solver}, λ {lambda}{rule}, {ending} {count} iterations"),
            }
        }
        Stage::Sweep => format!("{} values of λ", summary.sweep.len()),
        Stage::Resolution => {
            let found = summary.resolution.as_ref()?;
            format!("{}; {} cells resolved", found.methods.join(", "), found.resolved_cells)
        }
        Stage::Errors => summary.errors.as_ref()?.method.clone(),
        _ => return None,
    })
}

fn fit(summary: &Summary) -> Option<String> {
    let unit = summary.units.map_or(String::new(), |units| format!(" {}", units.time.symbol()));
    let fit = summary.fit?;
    let parts = [
        (Some(fit.rms_before), "before"),
        (Some(fit.rms_after), "after"),
        (fit.rms_held_out, "held out"),
    ];
    let known =
        parts.iter().filter_map(|(rms, when)| Some(format!("{}{unit} {when}", rounded((*rms)?))));
    let held_out = [fit.rms_held_out_before, fit.median_held_out_before, fit.median_held_out];
    let more = match held_out.map(|value| value.map(rounded)) {
        [Some(before), Some(from), Some(to)] => {
            let layered =
                fit.median_held_out_1d.map(|median| format!(", and {} in 1-D", rounded(median)));
            format!(" (from {before}; median from {from} to {to}{})", layered.unwrap_or_default())
        }
        _ => String::new(),
    };
    Some(format!("RMS {}{more}", known.collect::<Vec<_>>().join(", ")))
}

fn differential(summary: &Summary) -> Option<String> {
    let (found, unit) = (summary.differential.as_ref()?, summary.units?.time.symbol());
    let kinds = [("cc", &found.cc), ("ct", &found.ct)].into_iter().filter_map(|(name, fit)| {
        let fit = fit.as_ref()?;
        let [before, after] = [fit.median_before, fit.median_after].map(rounded);
        Some(format!("{name} {before} {unit} before, {after} {unit} after"))
    });
    let skips = found.cc.iter().map(|_| format!("cycle skips: {}", found.cycle_skips));
    Some(format!("Median differential residual: {}", Vec::from_iter(kinds.chain(skips)).join("; ")))
}
