//! The files of a job: which there will be, and their writing.

use std::fs;
use std::io::Write;
use std::path::Path;

use anyhow::Result;
use artifact::{Recipe, write_atomically};
use invert::{Lambda, Problem, Solver};

use crate::folder::{MODEL_FILE, SETTINGS_FILES, SETTINGS_MARK, SUMMARY_FILE, VARIANTS};
use crate::stages::{Inverted, Linear, ShownPicks};
use crate::summary::Summary;
use crate::{Goal, Plan, Stage};

/// The files that a job may write in `folder`, as far as can be told before it solves.
pub(crate) fn foreseen(plan: &Plan, linear: &Linear, goal: Goal, folder: &Path) -> Vec<String> {
    use report::FileKind::{Export, Sweep, System};
    let (settings, space) = (&linear.settings, &linear.problem.matrix.info.space);
    let (solves, reports) = (goal.short_of_model().is_none(), goal.includes(Stage::Report));
    let appraises = goal.includes(Stage::Resolution) && settings.resolution.is_enabled();
    let tables: [(bool, &[&str]); 13] = [
        (true, &["model.csv", "residuals.csv", "history.csv"]),
        (space.grid.is_some(), &["model.nc", MODEL_FILE]),
        (!space.event_columns().is_empty(), &["events.csv"]),
        (!space.station_columns().is_empty(), &["station_terms.csv"]),
        (space.defect(model::Defect::ShotDelay).is_some(), &["shot_terms.csv"]),
        (space.has_defects(), &["suspects.csv"]),
        (settings.data.has_differences(), &["differential.csv", "differential_dropped.csv"]),
        (settings.has_passes(), &["passes.csv"]),
        (settings.reference.is_fitted(), &["profile.csv"]),
        (!matches!(settings.invert.lambda, Some(Lambda::Fixed(_))), &["lambda.csv"]),
        (settings.invert.solver == Solver::Svd, &["spectrum.csv"]),
        (appraises, &["kernels.csv", "kernel_values.csv", "trade_off.csv"]),
        (reports && settings.report.page, &["report.html"]),
    ];
    let mut names = vec![SUMMARY_FILE];
    names.extend(tables.into_iter().filter(|table| solves && table.0).flat_map(|table| table.1));
    names.extend((!linear.picks.observations.dropped.is_empty()).then_some("dropped.csv"));
    let kinds: &[_] = match goal {
        Goal::Export => &[Export, System],
        Goal::Only(Stage::Sweep) => &[Sweep],
        _ => &[],
    };
    names.extend(
        kinds
            .iter()
            .flat_map(|&kind| report::names_of(kind))
            .filter(|name| goal != Goal::Export || settings.export.wants_file(name)),
    );
    let mut names: Vec<String> = names.into_iter().map(String::from).collect();
    if settings.report.figures && (reports || goal.includes(Stage::Sweep)) {
        for file in fs::read_dir(folder.join("figures")).into_iter().flatten().flatten() {
            let name = format!("figures/{}", file.file_name().to_string_lossy());
            names.extend(
                report::kind_of(&name).filter(|kind| reports || *kind == Sweep).map(|_| name),
            );
        }
    }
    for variant in plan.variants.iter().filter(|_| reports) {
        let own = report::names_of(report::FileKind::Table);
        let own = own.chain([MODEL_FILE, SUMMARY_FILE, SETTINGS_FILES[0]]);
        names.extend(own.map(|name| format!("{VARIANTS}/{}/{name}", variant.name)));
    }
    names
}

/// Finds the faults of `[report]` and its overlays, before the inversion.
pub(crate) fn rehearse_report(linear: &Linear) -> Result<()> {
    let ShownPicks { geometry, observations, times } = &linear.picks;
    let Problem { matrix, reference_slowness, .. } = &linear.problem;
    Ok(report::rehearse(
        &linear.settings.report,
        geometry.as_ref(),
        (observations, times),
        (matrix, reference_slowness),
    )?)
}

/// Writes the tables, model.nc and model.bin.
pub(crate) fn write_model(
    Inverted { run, velocity, profile, .. }: &Inverted,
    folder: &Path,
) -> Result<()> {
    let phases = &run.matrix.info.space.phases;
    if let Some(mut profile) = profile.clone() {
        if let Some(errors) = run.slowness_errors() {
            let slowness =
                |column: usize| run.reference_slowness[column] + run.solution.model[column];
            profile = profile.with_errors(|column| errors[column] / slowness(column));
        }
        report::write_profile(
            &profile.depths,
            phases,
            &profile.velocities,
            &profile.errors,
            folder,
        )?;
    }
    let recipe = Recipe::new("model", 1).input("solution", run.solution.key);
    let write = |velocity| artifact::write_model(&folder.join(MODEL_FILE), &recipe, velocity);
    let (tables, velocity) =
        rayon::join(|| report::write_tables(run, folder), || velocity.iter().try_for_each(write));
    tables.and(velocity)
}

pub(crate) fn write_settings(toml: &str, file: &Path) -> Result<()> {
    write_atomically(file, false, |file| Ok(write!(file, "{SETTINGS_MARK}{toml}")?))
}

pub(crate) fn write_summary(summary: &Summary, folder: &Path) -> Result<()> {
    let json = serde_json::to_string_pretty(summary)?;
    write_atomically(&folder.join(SUMMARY_FILE), false, |file| Ok(writeln!(file, "{json}")?))
}
