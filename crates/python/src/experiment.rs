//! Inputs, experiments and their outcomes.

use std::collections::BTreeMap;
use std::path::PathBuf;

use lithoray::{Defaults, Ends, Goal, Preset, Stage, Table};
use pyo3::prelude::*;

use crate::arrays::{Buffer, buffer, elements, rows};
use crate::numerics::Arrivals;
use crate::session::{Session, exception, named};

#[pyclass(frozen, module = "lithoray._native")]
pub(crate) struct Input(lithoray::Input);

#[pymethods]
impl Input {
    #[staticmethod]
    fn file(path: PathBuf) -> Self {
        Self(lithoray::Input::file(path))
    }

    #[staticmethod]
    fn content(name: &str, content: &[u8]) -> Self {
        Self(lithoray::Input::content(name, content))
    }

    /// Each column has a title, a kind, an array, and the texts that the array of a kind `texts` counts.
    #[staticmethod]
    fn table(
        py: Python,
        name: &str,
        columns: Vec<(String, String, Bound<PyAny>, Vec<String>)>,
    ) -> PyResult<Self> {
        let mut table = Table::new();
        for (title, kind, array, texts) in columns {
            table = match kind.as_str() {
                "numbers" => table.numbers(&title, &elements(&array)?),
                "integers" => table.integers(&title, &elements(&array)?),
                "moments" => table.moments(&title, &elements(&array)?),
                _ => table.texts(&title, &texts, &elements(&array)?),
            };
        }
        py.detach(|| table.named(name)).map(Self).map_err(exception)
    }
}

/// A value of an experiment file.
#[derive(FromPyObject)]
enum Setting {
    Flag(bool),
    Whole(i64),
    Number(f64),
    Text(String),
    Table(BTreeMap<String, Setting>),
    List(Vec<Setting>),
}

impl From<Setting> for toml::Value {
    fn from(setting: Setting) -> Self {
        match setting {
            Setting::Flag(flag) => flag.into(),
            Setting::Whole(whole) => whole.into(),
            Setting::Number(number) => number.into(),
            Setting::Text(text) => text.into(),
            Setting::Table(table) => table.into(),
            Setting::List(list) => list.into(),
        }
    }
}

#[pyclass(frozen, module = "lithoray._native")]
pub(crate) struct Experiment(lithoray::Experiment);

#[pymethods]
impl Experiment {
    #[staticmethod]
    fn from_toml(text: String) -> Self {
        Self(lithoray::Experiment::from_toml(text))
    }

    #[staticmethod]
    fn from_file(path: PathBuf) -> PyResult<Self> {
        lithoray::Experiment::from_file(path).map(Self).map_err(exception)
    }

    /// The experiment that fits the inputs, with sentences on what was found and guessed.
    #[staticmethod]
    fn auto(
        session: Session,
        inputs: Vec<PyRef<Input>>,
        preset: &str,
    ) -> PyResult<(Self, Vec<String>)> {
        let presets = Preset::ALL.iter().map(|&preset| (preset.name(), Defaults::Of(preset)));
        let presets = Vec::from_iter([("auto", Defaults::Fitting)].into_iter().chain(presets));
        let defaults = named("preset", preset, &presets)?;
        let inputs = Vec::from_iter(inputs.iter().map(|input| input.0.clone()));
        let (experiment, draft) = session.watch(move |runner| runner.auto(&inputs, defaults))?;
        Ok((Self(experiment), draft.notes))
    }

    fn with_setting(&self, key: &str, value: Setting) -> Self {
        Self(self.0.clone().set(key, toml::Value::from(value)))
    }

    fn with_input(&self, key: &str, input: &Input) -> Self {
        Self(self.0.clone().with(key, input.0.clone()))
    }

    fn run(&self, session: Session, command: &str, out: PathBuf) -> PyResult<Outcome> {
        use Stage::{Errors, Import, Invert, MatrixBuild, Raytrace, Report, Resolution, Sweep};
        let stages = [Import, Raytrace, MatrixBuild, Invert, Sweep, Resolution, Errors, Report];
        let goals = stages.map(|stage| (stage.name(), Goal::Only(stage)));
        let goals = [&[("all", Goal::All)], &goals[..], &[("export", Goal::Export)]].concat();
        let (goal, experiment) = (named("stage", command, &goals)?, self.0.clone());
        session.watch(move |runner| runner.goal(goal).out(out).run(&experiment)).map(Outcome)
    }

    fn trace(
        &self,
        session: Session,
        ends: [Bound<PyAny>; 2],
        pairs: &Bound<PyAny>,
        phase: &str,
        geographic: bool,
    ) -> PyResult<Arrivals> {
        let ends = Ends::new(rows(&ends[0])?, rows(&ends[1])?, rows(pairs)?);
        let (ends, experiment) = (ends.phase(phase).geographic(geographic), self.0.clone());
        session.watch(move |runner| runner.trace(&experiment, &ends)).map(Arrivals)
    }
}

#[pyclass(frozen, module = "lithoray._native")]
pub(crate) struct Outcome(lithoray::Outcome);

/// The shape, the starts of the rows, the indices and the values.
type Csr<'py> = ([usize; 2], Buffer<'py>, Buffer<'py>, Buffer<'py>);

#[pymethods]
impl Outcome {
    /// The Jacobian of the run or of a variant, if this process has solved it.
    fn matrix<'py>(&self, py: Python<'py>, variant: Option<&str>) -> PyResult<Option<Csr<'py>>> {
        let of_name = |name| self.0.variants().iter().find(|one| one.0 == name).map(|one| &one.1);
        let outcome = variant.map_or(Some(&self.0), of_name);
        let matrix = py.detach(|| outcome.map_or(Ok(None), lithoray::Outcome::matrix));
        let Some(matrix) = matrix.map_err(exception)? else { return Ok(None) };
        let (starts, indices, values) = matrix.parts();
        Ok(Some((
            matrix.shape(),
            buffer(py, starts, usize::to_ne_bytes)?,
            buffer(py, indices, u32::to_ne_bytes)?,
            buffer(py, values, f64::to_ne_bytes)?,
        )))
    }
}
