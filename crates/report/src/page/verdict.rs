//! The verdict with which the page opens: what is resolved, how finely, how well, and what to beware of.

use artifact::{Role, Stop};
use model::statistics::{quantiles, rounded};
use model::{Axis, Grid, SurveyKind};
use plot::{extent, grouped, plain, significant};
use serde::Serialize;

use crate::fields::{FieldRole, PhaseView};
use crate::figures::{Atlas, Scene};

/// The verdict names so many suspects.
const MAX_NAMED: usize = 3;

/// A heading of a word or two, and its sentences.
#[derive(Serialize)]
pub(super) struct Finding(&'static str, String);

/// All is said of the first phase. A bare matrix gets no verdict.
pub(super) fn of(scene: &Scene) -> Vec<Finding> {
    let (Some(atlas), Some(grid)) = (&scene.atlas, &scene.exact.space().grid) else {
        return Vec::new();
    };
    if scene.only_relocates() {
        let beware = cautions(scene, atlas).join(" ");
        let findings = [
            Finding("Relocated", relocated(scene, atlas)),
            suspects(scene),
            Finding("Beware", beware),
        ];
        return findings.into_iter().filter(|finding| !finding.1.is_empty()).collect();
    }
    let wave = scene.exact.wave(0);
    let trusted = wave.trusted();
    let cells = Vec::from_iter((0..grid.cells()).filter(|&cell| trusted[cell]));
    let detail = [length(atlas, grid, wave, &cells), error(wave, &cells)];
    let findings = [
        Finding("Structure", scene.exact.significant().unwrap_or_default().in_words()),
        suspects(scene),
        Finding("Resolved", region(atlas, grid, wave, &cells)),
        Finding("Length and error", Vec::from_iter(detail.into_iter().flatten()).join(" ")),
        Finding("Beware", cautions(scene, atlas).join(" ")),
    ];
    findings.into_iter().filter(|finding| !finding.1.is_empty()).collect()
}

/// The first few suspects. The warnings have them all.
fn suspects(scene: &Scene) -> Finding {
    let all = scene.exact.suspects().unwrap_or_default();
    let others = all.iter().filter(|own| own.finding != "duplicate");
    let named = Vec::from_iter(others.take(MAX_NAMED).map(|own| own.text.clone()));
    let more = (all.len() > named.len())
        .then(|| format!("suspects.csv lists {} in all.", grouped(all.len())));
    Finding("Suspects", Vec::from_iter(named.into_iter().chain(more)).join(" "))
}

/// A value to two digits, with zeros in place of the others.
fn about(value: f64) -> String {
    plain(rounded(value, 2))
}

fn relocated(scene: &Scene, atlas: &Atlas) -> String {
    let (run, unit) = (scene.exact, atlas.unit());
    let medians = |errors: Vec<[f64; 3]>| {
        let [across] = quantiles(errors.iter().map(|[x, y, _]| x.hypot(*y)), [0.5])?.map(about);
        let [down] = quantiles(errors.iter().map(|error| error[2]), [0.5])?.map(about);
        Some(format!("{across} {unit} on the map and {down} {unit} in depth"))
    };
    let absolute = run.errors.iter().flat_map(|errors| run.space().shifts(&errors.std_error));
    let absolute = medians(absolute.map(|(_, [x, y, z, _])| [x, y, z]).collect());
    let relative = medians(scene.exact.relative_errors.clone());
    format!(
        "{} events, with no image of the velocities.{}{}",
        grouped(run.space().free_events().len()),
        absolute.map_or(String::new(), |errors| format!(" Their median error is {errors}.")),
        relative.map_or(String::new(), |errors| format!(
            " Relative to their neighbours, it is {errors}."
        ))
    )
}

fn region(atlas: &Atlas, grid: &Grid, wave: PhaseView, cells: &[usize]) -> String {
    let (unit, run) = (atlas.unit(), wave.run);
    let noun = if atlas.is_smooth() { "nodes" } else { "cells" };
    if cells.is_empty() {
        return format!("None of the {noun} is resolved, so the model should not be interpreted.");
    }
    let all = wave.columns().filter(|&column| !run.space().is_air(column)).count();
    let count = format!("{} of {} {noun}", grouped(cells.len()), grouped(all));
    // A few stray cells must not stretch the claim.
    let span = |value: &dyn Fn(model::Point) -> f64| -> [f64; 2] {
        quantiles(cells.iter().map(|&cell| value(grid.centre(cell))), [0.02, 0.98])
            .unwrap_or_default()
    };
    let depths = match atlas.style.kind {
        _ if !grid.has(Axis::Z) => String::new(),
        SurveyKind::Refraction => {
            let top = extent(atlas.geometry.stations.iter().map(|at| at[2])).unwrap_or_default()[0];
            let cover = |at: model::Point| {
                run.surface.as_ref().map_or(at[2] - top, |ground| ground.cover(at))
            };
            format!(", down to about {} {unit} below the ground", about(span(&cover)[1]))
        }
        _ if atlas.style.elevation => {
            let [low, high] = span(&|at| -at[2]).map(|z| significant(z, 3));
            format!(", at elevations from {low} to {high} {unit}")
        }
        _ => {
            let [top, bottom] = span(&|at| at[2]).map(about);
            format!(", at depths from {top} to {bottom} {unit}")
        }
    };
    let what = if run.space().phases.len() > 1 { "P velocity" } else { "velocity" };
    let rest = if cells.len() < all {
        " Elsewhere the model owes more to its start than to the data."
    } else {
        ""
    };
    match wave.resolved() {
        Some(_) => format!("The data resolve the {what} at {count}{depths}.{rest}"),
        None => format!("Rays cross {count}{depths}. Their resolution was not computed."),
    }
}

/// An averaging kernel whose peak is R spreads over about 1/R cells. The length is the side of a
/// cube of that volume, or of a square in 2-D.
fn length(atlas: &Atlas, grid: &Grid, wave: PhaseView, cells: &[usize]) -> Option<String> {
    let mut fields = wave.run.resolution.as_ref()?.fields.iter();
    let diagonal =
        &fields.find(|field| FieldRole::of_stored(field) == FieldRole::Resolution)?.values;
    let length = |&cell: &usize| {
        let sides = Axis::ALL.into_iter().zip(grid.sides(cell)).filter(|(axis, _)| grid.has(*axis));
        let volume: f64 = sides.map(|(_, side)| side).product();
        (volume / diagonal[cell].clamp(0.0, 1.0)).powf(1.0 / grid.dimensions() as f64)
    };
    let [best, usual] = quantiles(cells.iter().map(length), [0.1, 0.5])?.map(about);
    let unit = atlas.unit();
    let at_best = if best == usual {
        String::new()
    } else {
        format!(", and over {best} {unit} in the best tenth")
    };
    Some(format!(
        "A resolved value is an average over about {usual} {unit}{at_best}; smaller bodies come out wider and weaker."
    ))
}

fn error(wave: PhaseView, cells: &[usize]) -> Option<String> {
    let errors = wave.run.errors.as_ref()?;
    let mut fields = errors.fields.iter();
    let posterior = fields.find(|field| FieldRole::of_stored(field) == FieldRole::PosteriorDsError);
    let (kind, deviations) = match posterior {
        Some(field) => ("posterior error", &field.values),
        None => ("error from noise alone", &errors.std_error),
    };
    let size = |values: Vec<f64>, fraction: f64| {
        quantiles(cells.iter().map(|&cell| values[cell].abs()), [fraction])
    };
    let [error] = size(wave.percent_error(deviations), 0.5)?;
    let [anomaly] = size(wave.percent(&wave.run.solution.model), 0.95)?;
    let typical = format!("The median {kind} is {} % of the velocity.", about(error));
    if wave.run.significant().is_some_and(|found| found.velocity == Some(false)) {
        return Some(typical);
    }
    let judged = if anomaly > 2.0 * error {
        "stand out from it"
    } else {
        "are within twice that, and so are uncertain"
    };
    Some(format!("{typical} The strongest anomalies, of {} % or more, {judged}.", about(anomaly)))
}

fn cautions(scene: &Scene, atlas: &Atlas) -> Vec<String> {
    let (run, mut cautions) = (scene.exact, Vec::new());
    if run.notes.iter().any(|note| note.warning) {
        cautions.push("The run has warnings, which are listed below.".into());
    }
    if run.solution.stop != Stop::Converged {
        cautions.push("The solver stopped at its limit of iterations.".into());
    }
    let velocity = scene.map(scene.run.wave(0), &FieldRole::Velocity);
    if let Some((refractor, map)) = atlas.style.refractor.zip(velocity) {
        let [low, high] = extent(map.readable(0..map.values.len())).unwrap_or_default();
        if !(low..=high).contains(&refractor) {
            let ([low, high], unit) = ([low, high].map(about), &map.unit);
            cautions.push(format!(
                "No refractor is drawn: `report.refractor` is {} {unit}, and the model runs from {low} to {high} {unit}.",
                plain(refractor)
            ));
        }
    }
    cautions.push(String::from(match atlas.style.kind {
        SurveyKind::Earthquakes if !run.space().relocates() => {
            "The events were not relocated, so errors of their positions pass into the velocities."
        }
        SurveyKind::Earthquakes if scene.only_relocates() => {
            "Errors of the velocities shift and stretch a cluster as a whole."
        }
        SurveyKind::Earthquakes => "Depths of events trade off with velocity, most at the edge of the network.",
        SurveyKind::Refraction => {
            "First arrivals miss a slow layer under a fast one, and a sharp boundary comes out as a gradient."
        }
        SurveyKind::Crosshole => "Anomalies are smeared along the rays, most where those have few directions.",
        SurveyKind::Teleseismic => {
            "Anomalies are relative to the mean of each depth, and are smeared along the steep rays."
        }
        _ => {
            "The map is of one period, which averages over a range of depths, and paths are taken as great circles."
        }
    }));
    let fit = run.fit();
    let rival =
        if fit.median_held_out_1d.is_some() { "the 1-D model with all terms" } else { "its start" };
    cautions.push(match fit.median_held_out.zip(fit.median_held_out_1d.or(fit.median_held_out_before)) {
        Some((after, before)) => {
            let count = grouped(run.observations.rows_with(Role::HeldOut).count());
            match 100.0 * (1.0 - after / before) {
                gain @ 1.0.. => format!("On {count} picks that it never saw, the model lowers the median residual of {rival} by {gain:.0} %."),
                _ => format!("On {count} picks that it never saw, the model does no better than {rival}."),
            }
        }
        None => "No picks were held out to test the model; `data.hold_out` does that.".into(),
    });
    cautions
}
