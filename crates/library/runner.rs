//! How and where an experiment is run.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Context as _;
use artifact::{Communicator, Ranks, Store};
use model::{InputError, Progress, Silent};
use pipeline::{Context, Destination, Plan};

use crate::input::Copies;
use crate::{
    Arrivals, CancelToken, Defaults, Draft, Ends, Error, Experiment, Goal, Input, LeastSquares,
    Outcome, Solution,
};

const STACK_BYTES: usize = 16 << 20;

/// Runs experiments. Nothing that it is told changes a result, and it never prints.
///
/// ```
/// use lithoray::{Experiment, Goal, Runner, Stage, summary::Status};
///
/// let experiment = Experiment::from_toml(
///     "synthetic = { noise = 0.01, survey = { layout = 'sides', points = 6 } }
///      reference.velocity = 5
///      grid = { x = [0, 2, 4], y = [0, 2, 4] }",
/// );
/// # let cache = tempfile::tempdir()?;
/// let runner = Runner::new().cache(cache.path()).goal(Goal::Only(Stage::Invert));
/// runner.run(&experiment.clone().set("invert.lambda", 10))?;
///
/// // A new λ finds the matrix in the cache.
/// let again = runner.run(&experiment.set("invert.lambda", 200))?;
/// assert_eq!(again.summary().stages[&Stage::MatrixBuild].status, Status::Cached);
/// assert_eq!(again.summary().stages[&Stage::Invert].status, Status::Built);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Runner<'a> {
    goal: Goal,
    cache: Option<PathBuf>,
    destination: Destination,
    threads: usize,
    memory: Option<u64>,
    progress: &'a dyn Progress,
    token: CancelToken,
    ranks: Ranks,
}

impl Default for Runner<'_> {
    fn default() -> Self {
        Self {
            goal: Goal::All,
            cache: None,
            destination: Destination::Nowhere,
            threads: 0,
            memory: None,
            progress: &Silent,
            token: CancelToken::new(),
            ranks: Ranks::default(),
        }
    }
}

impl<'a> Runner<'a> {
    /// Runs all stages on all cores, with the user's cache, and writes no folder of results.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes experiments only this far.
    pub fn goal(self, goal: Goal) -> Self {
        Self { goal, ..self }
    }

    /// Keeps the artifacts in this folder, in place of `LITHORAY_CACHE` or the user's cache folder.
    pub fn cache(self, folder: impl Into<PathBuf>) -> Self {
        Self { cache: Some(folder.into()), ..self }
    }

    /// Writes the tables, the report and summary.json in this folder.
    pub fn out(self, folder: impl Into<PathBuf>) -> Self {
        Self { destination: Destination::Folder(folder.into()), ..self }
    }

    /// Writes each run in a folder of its own under `home`, as the command does under `out`.
    pub fn out_under(self, home: impl Into<PathBuf>) -> Self {
        Self { destination: Destination::Under(home.into()), ..self }
    }

    /// Uses this many threads; 0 is one for each core.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Streams from disk a matrix that needs more than half of so many bytes.
    pub fn memory(self, bytes: u64) -> Self {
        Self { memory: Some(bytes), ..self }
    }

    /// Reports the progress of long work to `sink`.
    pub fn progress(self, sink: &'a dyn Progress) -> Self {
        Self { progress: sink, ..self }
    }

    /// Stops when `token` is cancelled.
    pub fn cancel_token(self, token: CancelToken) -> Self {
        Self { token, ..self }
    }

    /// Runs in step with the other processes of a team.
    #[doc(hidden)]
    pub fn team(self, team: Arc<dyn Communicator>) -> Self {
        Self { ranks: Ranks::of(team), ..self }
    }

    /// Runs the stages that the cache does not hold.
    pub fn run(&self, experiment: &Experiment) -> Result<Outcome, Error> {
        self.with_plan(experiment, |context, plan| {
            let finished = pipeline::run(context, plan, self.goal, &self.destination)?;
            Ok(Outcome::new(finished, context.store))
        })
    }

    /// Times and rays in the `[reference]` of an experiment, as its `[raytrace]` says. It needs no picks.
    ///
    /// ```
    /// use lithoray::{Ends, Experiment, Runner};
    ///
    /// let model = Experiment::new().set("reference.layers", [[0.0, 3.0], [2.0, 5.0]]);
    /// let ends = Ends::new(vec![[0.0; 3]], vec![[30.0, 0.0, 0.0]], vec![[0, 0]]);
    /// # let cache = tempfile::tempdir()?;
    /// let head_wave = Runner::new().cache(cache.path()).trace(&model, &ends)?;
    /// assert!((head_wave.times()[0] - (30.0 / 5.0 + 4.0 * 0.8 / 3.0)).abs() < 1e-9);
    /// assert!((head_wave.path(0)[1][2] - 2.0).abs() < 1e-9);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn trace(&self, experiment: &Experiment, ends: &Ends) -> Result<Arrivals, Error> {
        // The ends stand in for the picks, which a plan must name.
        let experiment = experiment.clone().set("data.picks", "ends").set("synthetic", "default");
        self.with_plan(&experiment, |context, plan| pipeline::trace(context, plan, ends))
    }

    /// Solves each of the problems.
    pub fn solve(&self, problems: &LeastSquares) -> Result<Vec<Solution>, Error> {
        self.in_pool(|progress| problems.solve(progress).map_err(Error::of))
    }

    /// The experiment of [`Runner::draft`] for inputs that may be in memory, and that draft.
    pub fn auto(&self, inputs: &[Input], defaults: Defaults) -> Result<(Experiment, Draft), Error> {
        let (store, mut copies) = (self.store()?, Copies::default());
        let files = inputs.iter().map(|input| copies.file_of(input, &store));
        let files = files.collect::<Result<Vec<_>, _>>()?;
        let draft = self.draft(&files, defaults).map_err(|error| copies.renaming(error))?;
        Ok((Experiment::drafted(&draft.text, copies), draft))
    }

    /// An experiment that is fitted to files of picks, events, stations and layers, in any order.
    pub fn draft(&self, files: &[PathBuf], defaults: Defaults) -> Result<Draft, Error> {
        self.in_pool(|_| pipeline::draft(files, defaults).map_err(Error::of))
    }

    /// The cache.
    #[doc(hidden)]
    pub fn store(&self) -> Result<Store, Error> {
        let folder =
            |name| std::env::var_os(name).filter(|path| !path.is_empty()).map(PathBuf::from);
        let users = || {
            let home = || folder("HOME").unwrap_or_default().join(".cache");
            folder("XDG_CACHE_HOME")
                .or(folder("LOCALAPPDATA"))
                .unwrap_or_else(home)
                .join("lithoray")
        };
        let root = self.cache.clone().or(folder("LITHORAY_CACHE")).unwrap_or_else(users);
        if root.is_file() {
            return Err(Error::of(InputError::in_file(
                root,
                "is a file, and the cache needs a folder",
            )));
        }
        let root =
            std::path::absolute(&root).with_context(|| format!("cannot find {}", root.display()));
        Ok(Store::new(root.map_err(Error::of)?).with_memory_limit(self.memory))
    }

    fn with_plan<T: Send>(
        &self,
        experiment: &Experiment,
        work: impl FnOnce(Context, &Plan) -> anyhow::Result<T> + Send,
    ) -> Result<T, Error> {
        let store = self.store()?;
        let result = self.in_pool(|progress| {
            let context = Context { store: &store, ranks: &self.ranks, progress };
            experiment.with_plan(&store, |plan| work(context, plan))
        });
        store.take_notices().iter().for_each(|notice| self.progress.notice(notice));
        result
    }

    /// All work runs on a thread of the pool, so that handing out work wakes no further thread.
    fn in_pool<T: Send>(
        &self,
        work: impl FnOnce(&dyn Progress) -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(self.threads).stack_size(STACK_BYTES);
        let pool = pool.build().context("cannot start the threads").map_err(Error::of)?;
        pool.install(|| self.token.watch(self.progress, work)).unwrap_or(Err(Error::cancelled()))
    }
}
