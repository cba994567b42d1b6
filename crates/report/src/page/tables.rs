//! The tables of the page.

use artifact::{Quantity, Role, Stop};
use plot::{grouped, plain, significant};
use serde::Serialize;

use crate::Run;
use crate::figures::{Chapter, Scene};
use crate::words::with_unit;

const WORST_PICKS: usize = 15;

#[derive(Serialize)]
pub(super) struct PageTable {
    title: &'static str,
    caption: String,
    heads: Vec<String>,
    /// How many of the first columns hold words. The rest are aligned as numbers.
    words: usize,
    rows: Vec<Vec<String>>,
}

/// The tables of a chapter.
pub(super) fn of(scene: &Scene, chapter: Chapter) -> Vec<PageTable> {
    let compared = !scene.others.is_empty();
    match chapter {
        Chapter::Model if !compared => distances(scene).into_iter().collect(),
        Chapter::Comparison if compared => {
            distances(scene).into_iter().chain([runs(scene)]).collect()
        }
        Chapter::Fit => vec![worst_picks(scene)],
        _ => Vec::new(),
    }
}

fn runs(scene: &Scene) -> PageTable {
    let row = |(name, run): (&str, &Run)| {
        let (fit, solution) = (run.fit(), &run.solution);
        let time = |value| run.time_text(value);
        let lambda = if solution.choice.is_some() {
            significant(solution.lambda, 3)
        } else {
            plain(solution.lambda)
        };
        let removed = 100.0 * (1.0 - fit.chi2_after / fit.chi2_before);
        vec![
            name.into(),
            solution.solver.clone(),
            lambda,
            grouped(solution.iterations) + if solution.stop == Stop::Converged { "" } else { "*" },
            time(fit.rms_before),
            time(fit.rms_after),
            fit.rms_held_out.map(time).unwrap_or_default(),
            significant(removed, 3),
        ]
    };
    let heads = [
        "Run",
        "Solver",
        "λ",
        "Iterations",
        "RMS before",
        "RMS after",
        "RMS held out",
        "χ² reduction (%)",
    ];
    let mut caption =
        String::from("An asterisk marks a solver that stopped at its limit of iterations.");
    for run in scene.others {
        let own = run.notes.iter().filter(|note| note.warning && !scene.run.notes.contains(note));
        caption.extend(own.map(|note| format!(" {}: {}", run.title, note.text)));
    }
    let rows = scene.runs().into_iter().map(row).collect();
    PageTable { title: "The runs", caption, heads: heads.map(String::from).into(), words: 2, rows }
        .without_empty_columns()
}

fn distances(scene: &Scene) -> Option<PageTable> {
    let runs: Vec<_> =
        scene.runs().into_iter().filter_map(|(name, run)| Some((name, run.distances?))).collect();
    let slowness = scene.run.unit(Quantity::Slowness);
    // Only the third, the greatest error of slowness, is not relative.
    let units = ["", "", &slowness, "", ""];
    let heads =
        runs.first()?.1.into_iter().zip(units).map(|((name, _), unit)| with_unit(name, unit));
    let heads = ["Run".into()].into_iter().chain(heads).collect();
    let row = |(name, distances): (&str, [(&str, f64); 5])| {
        let numbers = distances.map(|(_, distance)| significant(distance, 3));
        [name.into()].into_iter().chain(numbers).collect()
    };
    let caption = "Less is better. d1 and d2 are the RMS and the mean error of the slowness over the size \
                   of the result, and d3 the greatest (Lees and Crosson 1991). d_mod and d_dat are the \
                   relative RMS errors of slowness and time (Dobróka and Szegedi 2014).";
    let rows = runs.into_iter().map(row).collect();
    let title = "Distances from the truth";
    Some(PageTable { title, caption: caption.into(), heads, words: 1, rows })
}

fn worst_picks(Scene { run, .. }: &Scene) -> PageTable {
    let (observed, solution) = (&run.observations, &run.solution);
    let badness = |row: usize| (run.residual(row) / observed.sigmas[row]).abs();
    let worse = |a: &usize, b: &usize| badness(*b).total_cmp(&badness(*a)).then(a.cmp(b));
    let mut worst: Vec<usize> = observed.usable_rows().collect();
    if worst.len() > WORST_PICKS {
        worst.select_nth_unstable_by(WORST_PICKS, worse);
        worst.truncate(WORST_PICKS);
    }
    worst.sort_by(worse);

    let robust = run.is_robust();
    let holds_out = observed.roles.contains(&Role::HeldOut);
    let only = |shown: bool, text: String| if shown { text } else { String::new() };
    let row = |row: usize| {
        let pair = run.geometry.as_ref().map(|geometry| geometry.pairs[row]);
        let role = if observed.roles[row] == Role::Used { "used" } else { "held out" };
        vec![
            pair.map_or("", |pair| &observed.event_names[pair.event as usize]).into(),
            pair.map_or("", |pair| &observed.station_names[pair.station as usize]).into(),
            pair.map_or("", |pair| run.phase_name(&pair)).into(),
            only(holds_out, role.into()),
            only(pair.is_none(), (row + 1).to_string()),
            pair.and(observed.lines.get(row)).map(u32::to_string).unwrap_or_default(),
            significant(observed.times[row], 5),
            significant(run.residual(row), 3),
            significant(run.residual(row) / observed.sigmas[row], 3),
            only(robust, significant(solution.weights[row], 2)),
        ]
    };
    let [time, misfit] = ["Observed", "Residual"].map(|head| with_unit(head, run.time_unit()));
    let heads = [
        "Event",
        "Station",
        "Phase",
        "Role",
        "Row",
        "Input line",
        &time,
        &misfit,
        "Residual / σ",
        "Robust weight",
    ];
    PageTable {
        title: if run.geometry.is_some() { "The worst picks" } else { "The worst rows" },
        caption: "By residual over σ in the final model. residuals.csv has them all.".into(),
        heads: heads.map(String::from).into(),
        words: 4,
        rows: worst.into_iter().map(row).collect(),
    }
    .without_empty_columns()
}

/// The name and the BLAKE3 hash of each input file, then the key of each artifact.
pub(super) fn provenance(run: &Run) -> [Vec<(String, String)>; 2] {
    let artifacts = [
        ("geometry", run.geometry.as_ref().map(|geometry| geometry.key)),
        ("observations", Some(run.observations.key)),
        ("rays", run.rays.as_ref().map(|(_, rays)| rays.key)),
        ("matrix", Some(run.matrix.key)),
        ("solution", Some(run.solution.key)),
        ("sweep", run.sweep.as_ref().map(|sweep| sweep.key)),
        ("resolution", run.resolution.as_ref().map(|resolution| resolution.key)),
        ("errors", run.errors.as_ref().map(|errors| errors.key)),
    ];
    let inputs = run.inputs.iter().map(|(name, key)| (name.clone(), key.to_string()));
    let made =
        artifacts.into_iter().filter_map(|(name, key)| Some((name.into(), key?.to_string())));
    [inputs.collect(), made.collect()]
}

impl PageTable {
    fn without_empty_columns(mut self) -> Self {
        for column in (0..self.heads.len()).rev() {
            if self.rows.iter().all(|row| row[column].is_empty()) {
                for row in self.rows.iter_mut().chain([&mut self.heads]) {
                    row.remove(column);
                }
                self.words -= usize::from(column < self.words);
            }
        }
        self
    }
}
