//! `run`, `export` and the command of each stage: which stages run, and what is written.

use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result};
use artifact::{Key, Note, Recipe, Sweep};
use model::InputError;
use report::Run;
use serde_json::{Map, Value, json};

use crate::args::{Args, Job};
use crate::cluster::Cluster;
use crate::driver::{Driver, Earlier, Inverted, Stage, Workshop};
use crate::experiment::{Experiment, Plan, Variant};
use crate::output::{self, Folder, MODEL_FILE, SETTINGS_FILE, Summary, VARIANTS};
use crate::terminal::{self, Meter};

/// How far a command takes an experiment.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Goal {
    All,
    Only(Stage),
    Export,
}

impl Goal {
    fn includes(self, stage: Stage) -> bool {
        self == Self::All || self == Self::Only(stage)
    }
}

pub(super) fn run(args: &Args, cluster: &Cluster, job: &Job, goal: Goal) -> Result<()> {
    let plan = Plan::load(job)?;
    super::fetch::require_files(&plan)?;
    if goal == Goal::Export && cluster.size() > 1 {
        return Err(InputError::in_data(
            "export needs all rays in one process: run it without mpirun",
        )
        .into());
    }
    let fingerprint = plan.fingerprint()?;
    let folder = Folder::choose(&plan, job.out.as_deref(), &fingerprint)?;
    let store = super::cache::open(args)?.with_memory_limit(job.memory);
    let quiet = args.quiet || !cluster.leads();
    let meter = Meter::new(quiet);
    let shop = Workshop { store: &store, cluster, progress: &meter };
    let command = Command {
        plan: &plan,
        goal,
        shop,
        meter: &meter,
        folder,
        fingerprint,
        quiet,
        brief: job.brief,
    };
    let result = match goal {
        Goal::Only(
            stage @ (Stage::Import | Stage::Raytrace | Stage::MatrixBuild | Stage::Sweep),
        ) => command.without_model(stage),
        _ => command.with_model(),
    };
    meter.clear();
    for notice in store.take_notices() {
        terminal::complain(&format!("{}warning: {notice}", cluster.label()));
    }
    result.map_err(|error| plan.blame(error, None))
}

struct Command<'a> {
    plan: &'a Plan,
    goal: Goal,
    shop: Workshop<'a>,
    meter: &'a Meter,
    folder: Folder,
    fingerprint: String,
    quiet: bool,
    brief: bool,
}

/// An experiment that has its model.
struct Solved<'a> {
    driver: Driver<'a>,
    inverted: Inverted,
    sweep_basis: Key,
}

impl<'a> Command<'a> {
    /// The stages before invert, and the sweep.
    fn without_model(&self, stage: Stage) -> Result<()> {
        let mut driver = Driver::new(self.shop, self.plan.main.clone());
        let mut swept = None;
        if let (Some(linear), Stage::Sweep) = (driver.prepare(stage)?, stage) {
            let basis = driver.sweep_basis(&linear);
            swept = Some((driver.sweep(&linear)?, basis, linear.problem.matrix));
        }
        if !self.shop.cluster.leads() {
            return Ok(());
        }
        let mut summary = Summary::new(&driver, None, &self.fingerprint);
        if let Some((sweep, basis, _)) = &swept {
            summary.set("sweep", sweep_table(sweep));
            summary.remember(Earlier { sweep: Some([sweep.key, *basis]), ..Earlier::default() });
        }
        self.folder.reconcile(&mut summary, None)?;
        // A run that went further has left fuller versions of both.
        if summary.at("invert").is_null() {
            self.folder.write_settings(&driver.settings.to_toml(&self.plan.variants)?)?;
            driver
                .observations
                .iter()
                .try_for_each(|picks| report::write_dropped(picks, &self.folder.path))?;
        }
        if let Some((sweep, _, matrix)) = &swept {
            report::write_sweep_tables(sweep, &matrix.info.layout, &self.folder.path)?;
            report::write_sweep_figure(sweep, &self.plan.main.report, &self.folder.path)?;
        }
        self.close(&driver, &summary)
    }

    fn with_model(&self) -> Result<()> {
        let [resolution, errors] =
            [Stage::Resolution, Stage::Errors].map(|stage| self.goal.includes(stage));
        let mut main =
            self.solve(self.plan.main.clone(), [resolution, errors], &self.folder.older.earlier())?;
        let reports = self.goal.includes(Stage::Report);
        if reports {
            main.driver.notes.extend_from_slice(&self.plan.left_out);
            main.inverted.run.notes.extend_from_slice(&self.plan.left_out);
        }
        let mut variants = self.plan.variants.clone();
        let (mut others, mut listed) = (Vec::new(), Map::new());
        for variant in variants.iter_mut().filter(|_| reports) {
            let index = variant.index;
            let (run, summary) =
                self.variant(variant).map_err(|error| self.plan.blame(error, Some(index)))?;
            let figures =
                ["invert", "fit", "distances"].map(|key| (key.into(), summary.at(key).clone()));
            listed.insert(variant.name.clone(), Map::from_iter(figures).into());
            others.push(run);
        }
        for folder in self.plan.main.report.compare.iter().filter(|_| reports) {
            others.push(self.earlier_run(folder)?);
        }
        if !self.shop.cluster.leads() {
            return Ok(());
        }
        let run = &mut main.inverted.run;
        run.settings = main.driver.settings.to_toml(&variants)?;
        if run.title.is_empty() {
            run.title = self.plan.name.clone();
        }
        let mut summary = main.write(&self.folder, &self.fingerprint)?;
        let (run, path) = (&main.inverted.run, &self.folder.path);
        if !listed.is_empty() {
            summary.set("variants", listed);
        }
        if reports {
            let started = Instant::now();
            report::write_page(run, &others, &self.plan.main.report, path, self.shop.progress)?;
            let (seconds, page) =
                (started.elapsed().as_secs_f64(), std::path::absolute(path.join("report.html"))?);
            summary.0["stages"]["report"] = json!({ "status": "built", "seconds": seconds, "artifact": page.to_string_lossy() });
            main.driver.ledger.add(Stage::Report, true, seconds, page);
        }
        if self.goal == Goal::Export {
            let files = report::export(run, path)?;
            self.meter.clear();
            files
                .iter()
                .filter(|_| !self.quiet)
                .for_each(|file| terminal::say(&format!("wrote {}", file.display())));
        }
        self.close(&main.driver, &summary)
    }

    fn solve(
        &self,
        settings: Experiment,
        [resolution, errors]: [bool; 2],
        earlier: &Earlier,
    ) -> Result<Solved<'a>> {
        let mut driver = Driver::new(self.shop, settings);
        let linear = driver.linear()?;
        let sweep_basis = driver.sweep_basis(&linear);
        let mut inverted = driver.invert(linear)?;
        if resolution {
            driver.resolution(&mut inverted)?;
        }
        if errors {
            driver.errors(&mut inverted)?;
        }
        driver.keep(&mut inverted, earlier, sweep_basis)?;
        self.shop.store.check_streams()?;
        inverted.run.notes = driver.notes.clone();
        Ok(Solved { driver, inverted, sweep_basis })
    }

    /// Runs a variant into its own folder, and replaces its settings with the resolved ones.
    fn variant(&self, variant: &mut Variant) -> Result<(Run, Summary)> {
        let appraisal = [variant.with_resolution, variant.with_errors];
        let mut solved = self.solve(variant.experiment.clone(), appraisal, &Earlier::default())?;
        variant.experiment = solved.driver.settings.clone();
        solved.inverted.run.title = variant.name.clone();
        solved.inverted.run.settings = variant.experiment.to_toml(&[])?;
        let mut summary = Summary::default();
        if self.shop.cluster.leads() {
            let folder = Folder::at(self.folder.path.join(VARIANTS).join(&variant.name));
            summary = solved.write(&folder, &self.fingerprint)?;
            folder.write_summary(&summary)?;
            self.meter.clear();
            let doubts = solved.driver.notes.iter().filter(|note| note.warning);
            let doubts: Vec<Note> = doubts
                .map(|note| Note::warning(format!("variant {}: {}", variant.name, note.text)))
                .collect();
            output::warn(&doubts, true);
        }
        if !self.quiet {
            output::announce_variant(&variant.name, &summary);
        }
        Ok((solved.inverted.run, summary))
    }

    /// The run that was left in a folder, from the cache or else repeated.
    fn earlier_run(&self, path: &Path) -> Result<Run> {
        let folder = Folder::at(path.into());
        if folder.older.at("invert").is_null() {
            let cause =
                format!("{} holds no inverted run with its {SETTINGS_FILE}", path.display());
            return Err(InputError::setting("report.compare", cause).into());
        }
        let (plan, earlier) =
            (Plan::read(&folder.settings_file(), Vec::new())?, folder.older.earlier());
        let solved = self
            .solve(plan.main.clone(), [false; 2], &earlier)
            .map_err(|error| plan.blame(error, None));
        let mut run = solved
            .with_context(|| format!("cannot repeat the run in {}", path.display()))?
            .inverted
            .run;
        run.title = path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned();
        if earlier.solution != Some(run.solution.key) {
            output::warn(
                &[Note::warning(format!(
                    "The inputs of {} have changed; it is shown as they are now.",
                    run.title
                ))],
                true,
            );
        }
        Ok(run)
    }

    fn close(&self, driver: &Driver, summary: &Summary) -> Result<()> {
        self.folder.remove_other_variants(summary)?;
        self.folder.write_summary(summary)?;
        self.meter.clear();
        if let (true, Goal::Only(stage)) = (self.brief, self.goal) {
            output::announce_stage(&driver.ledger, stage, summary);
            return Ok(());
        }
        output::warn(&driver.notes, self.quiet);
        if !self.quiet {
            output::announce(&driver.ledger, summary, &self.folder.path);
        }
        Ok(())
    }
}

impl Solved<'_> {
    /// Writes the settings and the tables, and returns the summary that is to follow them.
    fn write(&self, folder: &Folder, fingerprint: &str) -> Result<Summary> {
        let Inverted { run, velocity, .. } = &self.inverted;
        let mut summary = Summary::new(&self.driver, Some(run), fingerprint);
        if let Some(sweep) = &run.sweep {
            summary.set("sweep", sweep_table(sweep));
        }
        summary.remember(Earlier {
            solution: Some(run.solution.key),
            resolution: run.resolution.as_ref().map(|stored| stored.key),
            errors: run.errors.as_ref().map(|stored| stored.key),
            sweep: run.sweep.as_ref().map(|stored| [stored.key, self.sweep_basis]),
        });
        folder.reconcile(&mut summary, Some(run))?;
        folder.write_settings(&run.settings)?;
        let recipe = Recipe::new("model", 1).input("solution", run.solution.key);
        let write_velocity =
            |velocity| artifact::write_file(&folder.path.join(MODEL_FILE), &recipe, velocity);
        let (tables, velocity) = rayon::join(
            || report::write_tables(run, &folder.path),
            || velocity.iter().try_for_each(write_velocity),
        );
        tables.and(velocity).map(|_| summary)
    }
}

fn sweep_table(sweep: &Sweep) -> Value {
    let point = |point: &artifact::LambdaPoint| json!({ "lambda": point.lambda, "chi2": point.chi2, "roughness": point.roughness, "validation_error": point.score });
    sweep.curve.iter().map(point).collect()
}
