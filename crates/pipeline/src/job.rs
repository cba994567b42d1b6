//! A job: one plan taken to one goal, with its variants and the runs that it is compared with.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context as _, Result};
use artifact::{Note, Status};
use model::InputError;
use report::{ExportSettings, Run};

use crate::folder::{
    self, Destination, Folder, Identity, PortablePaths, Product, SETTINGS_FILES, VARIANTS,
};
use crate::inputs::Inputs;
use crate::log::Log;
use crate::settings::{Settings, Variant};
use crate::stages::{self, Inverted, Linear, Prepared, Session};
use crate::summary::{Hex, Keys, Summary};
use crate::{Context, Goal, Plan, Source, Stage, results};

/// A repeated run counts as the same if its RMS residual differs by no more than this fraction.
const SAME_FIT: f64 = 1e-3;

/// What a job has found.
#[derive(Default)]
pub struct Finished {
    /// Its figures, with those of earlier jobs on the same run.
    pub summary: Summary,
    /// The figures of its own stages alone.
    pub own: Summary,
    /// The model, if the goal was one.
    pub run: Option<Run>,
    /// The name of each variant, with what it has found.
    pub variants: Vec<(String, Finished)>,
    /// The folder, if this process wrote one.
    pub folder: Option<PathBuf>,
    /// The files in other programs' formats.
    pub exported: Vec<PathBuf>,
}

/// Takes a plan to its goal. On several ranks every process calls this, and the first writes the folder.
pub fn run(
    context: Context,
    plan: &Plan,
    goal: Goal,
    destination: &Destination,
) -> Result<Finished> {
    if goal == Goal::Export && context.ranks.size() > 1 {
        let cause = "export needs all rays in one process: run it without mpirun";
        return Err(InputError::in_data(cause).into());
    }
    let work = || {
        let (fingerprint, inputs) =
            (destination.fingerprint(plan)?, Inputs::of(plan.experiments())?);
        let destination = if context.ranks.leads() { destination } else { &Destination::Nowhere };
        let mut folder = Folder::take(destination, plan, &fingerprint, context.progress)?;
        folder.iter_mut().try_for_each(|folder| folder.protect(inputs.paths(), plan.file()))?;
        let job = Job { context, plan, goal, fingerprint, inputs };
        match goal.short_of_model() {
            Some(stage) => job.without_model(stage, folder),
            None => job.with_model(folder),
        }
    };
    work().map_err(|error| plan.blame(error, None))
}

struct Job<'a> {
    context: Context<'a>,
    plan: &'a Plan,
    goal: Goal,
    fingerprint: String,
    inputs: Inputs,
}

/// An experiment that has its model.
struct SolvedExperiment {
    inverted: Inverted,
    log: Log,
    summary: Summary,
}

/// A finished run that the report shows beside this one.
struct Compared<'a> {
    folder: &'a Path,
    plan: Plan,
    summary: Summary,
}

impl Job<'_> {
    /// The stages before invert, and the sweep.
    fn without_model(&self, stage: Stage, mut folder: Option<Folder>) -> Result<Finished> {
        let session = Session::new(self.context, &self.inputs, self.goal);
        let Prepared { settings, geometry, observations, linear } =
            stages::prepare(&session, &self.plan.main, stage)?;
        let matrix = linear.as_ref().map(|linear| &*linear.problem.matrix);
        let mut own = self.summary(&settings).with_data(&observations, geometry.as_deref(), matrix);
        if let (Some(linear), Stage::Sweep) = (&linear, stage) {
            self.require_room(folder.as_ref(), linear)?;
            let (sweep, space) =
                (stages::sweep(&session, linear)?, &linear.problem.matrix.info.space);
            own = own.with_sweep(Some(&sweep), stages::sweep_basis(linear));
            folder.iter_mut().try_for_each(|folder| {
                folder.stage(Product::Sweep, |to| {
                    report::write_sweep_tables(&sweep, space, to)?;
                    report::write_sweep_figure(&sweep, &settings.report, to)
                })
            })?;
        }
        let own = own.with_log(&session.log());
        if let Some(folder) = &mut folder {
            // A job that went further has left fuller versions of both.
            if folder.continued(&self.identity(&own, None)).is_none_or(|old| old.invert.is_none()) {
                self.stage_settings(folder, &settings.to_toml(&self.plan.variants)?)?;
                folder.stage(Product::Tables, |to| report::write_dropped(&observations, to))?;
            }
        }
        self.finish(folder, own, None)
    }

    fn with_model(&self, mut folder: Option<Folder>) -> Result<Finished> {
        let (plan, reports) = (self.plan, self.goal.includes(Stage::Report));
        let compared = plan.main.report.compare.iter().filter(|_| reports);
        let compared = compared.map(|run| Compared::read(run, plan, folder.as_mut()));
        let compared = compared.collect::<Result<Vec<_>>>()?;
        let shown = folder.as_ref().map(Folder::shown).unwrap_or_default();
        let shown = self.context.ranks.scatter(|_| Ok(serde_json::to_string(&shown)?))?;
        let shown: Keys = serde_json::from_str(&shown)?;

        let session = Session::new(self.context, &self.inputs, self.goal);
        let linear = stages::linear(&session, &plan.main)?;
        self.require_room(folder.as_ref(), &linear)?;
        if reports && self.context.ranks.leads() {
            results::rehearse_report(&linear)?;
        }
        let mut wanted = [Stage::Resolution, Stage::Errors].map(|stage| self.goal.includes(stage));
        // An exported catalogue carries its errors.
        wanted[1] |= self.goal == Goal::Export && linear.problem.space().relocates();
        let SolvedExperiment { mut inverted, mut log, summary } =
            self.solve(&session, &linear, wanted, shown)?;
        let (mut resolved, mut variants) = (plan.variants.clone(), Vec::new());
        for variant in resolved.iter_mut().filter(|_| reports) {
            let solved = self.variant(variant).map_err(|e| plan.blame(e, Some(variant.index)))?;
            variant.settings = solved.inverted.settings.clone();
            variants.push((variant.name.clone(), solved));
        }
        let mut others: Vec<Run> =
            variants.iter().map(|(_, one)| one.inverted.run.clone()).collect();
        for run in &compared {
            others.push(self.repeat(run, &mut log)?);
        }
        log.note(if reports { &plan.left_out } else { &[] });
        inverted.run.notes.clone_from(&log.notes);
        inverted.run.settings = inverted.settings.to_toml(&resolved)?;
        if inverted.run.title.is_empty() {
            inverted.run.title = plan.name();
        }

        let mut exported = Vec::new();
        if let Some(folder) = &mut folder {
            self.stage_settings(folder, &inverted.run.settings)?;
            folder.stage(Product::Tables, |to| results::write_model(&inverted, to))?;
            if reports {
                let home = folder.path.clone();
                folder.stage(Product::Variants, |to| write_variants(&variants, plan, &home, to))?;
                let paths = PortablePaths::new(plan, &home, &home).for_readers();
                for run in others.iter_mut().chain([&mut inverted.run]) {
                    run.settings = paths.applied_to(&run.settings)?;
                }
                self.stage_page(folder, &inverted, &others, &mut log)?;
            }
            if self.goal == Goal::Export {
                exported = stage_export(folder, &inverted.run, &plan.main.export)?;
            }
        }
        let listed = variants.iter().map(|(name, one)| (name.clone(), one.summary.as_variant()));
        let own = Summary { variants: listed.collect(), ..summary.with_log(&log) };
        let variants = variants.into_iter().map(|(name, solved)| {
            let (summary, run) = (solved.summary, Some(solved.inverted.run));
            (name, Finished { own: summary.clone(), summary, run, ..Finished::default() })
        });
        let finished = self.finish(folder, own, Some(inverted.run))?;
        Ok(Finished { variants: variants.collect(), exported, ..finished })
    }

    /// Inverts, runs resolution and errors where `wanted`, and keeps what was `shown` and still holds.
    fn solve(
        &self,
        session: &Session,
        linear: &Linear,
        wanted: [bool; 2],
        shown: Keys,
    ) -> Result<SolvedExperiment> {
        let mut inverted = stages::invert(session, linear)?;
        stages::appraise(session, linear, &mut inverted, wanted, shown)?;
        self.context.store.check_streams()?;
        if !self.context.ranks.leads() {
            let (log, summary) = (session.log().clone(), self.summary(&linear.settings));
            return Ok(SolvedExperiment { inverted, log, summary });
        }
        session.log().note(&inverted.run.warnings_of_suspects());
        session.log().note(&inverted.run.physical_warnings());
        let (log, run) = (session.log().clone(), &mut inverted.run);
        run.notes.clone_from(&log.notes);
        let summary = self.summary(&linear.settings).with_run(run).with_log(&log);
        let summary = summary.with_sweep(run.sweep.as_ref(), stages::sweep_basis(linear));
        Ok(SolvedExperiment { inverted, log, summary })
    }

    fn variant(&self, variant: &Variant) -> Result<SolvedExperiment> {
        let session = Session::new(self.context, &self.inputs, self.goal);
        let linear = stages::linear(&session, &variant.settings)?;
        let mut solved = self.solve(&session, &linear, variant.appraises, Keys::default())?;
        let Inverted { run, settings, .. } = &mut solved.inverted;
        (run.title, run.settings) = (variant.name.clone(), settings.to_toml(&[])?);
        Ok(solved)
    }

    /// The run that was left in a folder, from the cache or else repeated.
    fn repeat(&self, Compared { folder, plan, summary }: &Compared, log: &mut Log) -> Result<Run> {
        let solve = || {
            let inputs = Inputs::of(std::iter::once(&plan.main))?;
            let session = Session::new(self.context, &inputs, self.goal);
            let (linear, keys) = (stages::linear(&session, &plan.main)?, summary.keys);
            let solved = self.solve(&session, &linear, [false; 2], keys)?;
            if keys.solution == Some(Hex(solved.inverted.run.solution.key)) {
                return Ok((solved, true));
            }
            // Another version of the cache gives other keys to the same run.
            let then = BTreeSet::from_iter(summary.inputs.iter().map(|input| input.blake3.clone()));
            let now = BTreeSet::from_iter(inputs.keys().iter().map(ToString::to_string));
            let fits = summary.fit.zip(solved.summary.fit);
            if then != now
                || fits.is_none_or(|(then, now)| {
                    (then.rms_after - now.rms_after).abs() > SAME_FIT * then.rms_after
                })
            {
                return Ok((solved, false));
            }
            let wanted = [keys.resolution, keys.errors].map(|key| key.is_some());
            Ok((self.solve(&session, &linear, wanted, keys)?, true))
        };
        let solved = solve().map_err(|error| plan.blame(error, None));
        let failure = || format!("cannot repeat the run in {}", folder.display());
        let (SolvedExperiment { inverted: Inverted { mut run, .. }, .. }, is_same) =
            solved.with_context(failure)?;
        run.title = folder.file_name().unwrap_or(folder.as_os_str()).to_string_lossy().into_owned();
        if !is_same {
            let text = format!(
                "The inputs of {}, or the solver, have changed; it is shown as it comes out now, without its resolution and errors.",
                run.title
            );
            log.note(&[Note::warning(text)]);
        }
        Ok(run)
    }

    fn stage_settings(&self, folder: &mut Folder, toml: &str) -> Result<()> {
        let name = folder.settings_name()?;
        folder::keep_inputs(&self.inputs, &folder.path)?;
        let toml = PortablePaths::new(self.plan, &folder.path, &folder.path).applied_to(toml)?;
        folder.stage(Product::Settings, |to| results::write_settings(&toml, &to.join(name)))
    }

    fn stage_page(
        &self,
        folder: &mut Folder,
        Inverted { run, settings, .. }: &Inverted,
        others: &[Run],
        log: &mut Log,
    ) -> Result<()> {
        let (started, settings) = (Instant::now(), &settings.report);
        folder.stage_many(&[Product::Page], folder::product_of, |to| {
            report::write_page(run, others, settings, to, self.context.progress)
        })?;
        log.add(
            Stage::Report,
            Status::Built,
            started.elapsed().as_secs_f64(),
            Path::new("report.html"),
        );
        Ok(())
    }

    fn require_room(&self, folder: Option<&Folder>, linear: &Linear) -> Result<(), InputError> {
        folder.map_or(Ok(()), |folder| {
            folder.require_room(results::foreseen(self.plan, linear, self.goal, &folder.path))
        })
    }

    fn summary(&self, settings: &Settings) -> Summary {
        Summary::new(&settings.title, &self.fingerprint, &self.inputs.named(settings.files()))
    }

    fn identity(&self, summary: &Summary, run: Option<&Run>) -> Identity {
        Identity {
            fingerprint: self.fingerprint.clone(),
            version: summary.version.clone(),
            inputs: self.inputs.keys().into_iter().map(Hex).collect(),
            keys: summary.keys,
            system: run.map(report::system_mark),
        }
    }

    /// Writes the summary, and publishes all that is staged.
    fn finish(&self, folder: Option<Folder>, own: Summary, run: Option<Run>) -> Result<Finished> {
        let older = folder.as_ref().and_then(|folder| folder.continued(&self.identity(&own, None)));
        let summary = older.map_or(own.clone(), |older| own.clone().continuing(older));
        let publish = |mut folder: Folder| {
            folder.stage(Product::Summary, |to| results::write_summary(&summary, to))?;
            folder.publish(self.identity(&summary, run.as_ref()))
        };
        let folder = folder.map(publish).transpose()?;
        Ok(Finished { summary, own, run, folder, ..Finished::default() })
    }
}

impl<'a> Compared<'a> {
    /// Reads a run's settings, and makes sure that writing to `out` harms neither it nor its inputs.
    fn read(folder: &'a Path, present: &Plan, out: Option<&mut Folder>) -> Result<Self> {
        out.as_ref().map_or(Ok(()), |out| out.protect_run(folder))?;
        let summary = folder::read_summary(folder).filter(|summary| summary.invert.is_some());
        let Some((summary, file)) = summary.zip(folder::settings_file(folder)) else {
            let cause = format!(
                "{} holds no inverted run with its {}",
                folder.display(),
                SETTINGS_FILES[0]
            );
            return Err(InputError::setting("report.compare", cause).into());
        };
        let plan = folder::with_inputs_found(Plan::new(Source::read(&file)?)?, present)?;
        let files = plan.main.files().into_iter().map(|(_, path)| path);
        out.map_or(Ok(()), |out| out.protect(files, None))?;
        Ok(Self { folder, plan, summary })
    }
}

/// Returns the files, as they will be named.
fn stage_export(folder: &mut Folder, run: &Run, settings: &ExportSettings) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    folder.stage_many(&[Product::Export, Product::System], folder::product_of, |to| {
        report::export(run, settings, to).map(|written| files = written)
    })?;
    Ok(files.iter().filter_map(|file| Some(folder.path.join(file.file_name()?))).collect())
}

/// Writes the variants into `folder`, from which they will go to that of the `run`.
fn write_variants(
    variants: &[(String, SolvedExperiment)],
    plan: &Plan,
    run: &Path,
    folder: &Path,
) -> Result<()> {
    variants.iter().try_for_each(|(name, SolvedExperiment { inverted, summary, .. })| {
        let folder = folder.join(VARIANTS).join(name);
        results::write_model(inverted, &folder)?;
        let toml = PortablePaths::new(plan, run, &run.join(VARIANTS).join(name))
            .applied_to(&inverted.run.settings)?;
        results::write_settings(&toml, &folder.join(SETTINGS_FILES[0]))?;
        results::write_summary(summary, &folder)
    })
}
