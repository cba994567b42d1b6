//! What is to be run.

use std::path::{Path, PathBuf};

use artifact::Store;
use model::InputError;
use pipeline::{Override, Plan, Source};
use serde::Serialize;

use crate::input::Copies;
use crate::{Error, Input, Pick};

/// The settings of a run, and its data or their files. They are checked when it is run.
///
/// ```
/// use lithoray::{ErrorKind, Experiment, Runner};
///
/// let experiment = Experiment::from_toml("[data]\npicks = 'picks.csv'").set("invert.lamda", 200);
/// let error = Runner::new().run(&experiment).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Input);
/// assert!(error.to_string().contains("did you mean `lambda`?"));
/// ```
#[derive(Debug, Clone, Default)]
pub struct Experiment {
    source: Source,
    /// The inputs from memory, each with the dotted key of its setting.
    inputs: Vec<(String, Input)>,
    /// The cached copies of inputs that a drafted text names.
    copies: Copies,
    /// The first value that [`Experiment::set`] could not take.
    fault: Option<InputError>,
}

impl Experiment {
    /// An experiment with every setting at its default. Paths are relative to the working folder.
    pub fn new() -> Self {
        Self::default()
    }

    /// The experiment of a file. Paths are relative to its folder.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, Error> {
        Ok(Self { source: Source::read(path.as_ref()).map_err(Error::of)?, ..Self::default() })
    }

    /// The experiment that a file with this text would hold. Paths are relative to the working folder.
    pub fn from_toml(text: impl Into<String>) -> Self {
        Self { source: Source::of_text(text.into()), ..Self::default() }
    }

    /// Changes the setting with a dotted key, such as `invert.lambda`. `"default"` takes it away.
    ///
    /// With several data sets, `data.2.sigma` is a key of the second and `data.sigma` one of each.
    pub fn set(mut self, key: &str, value: impl Serialize) -> Self {
        match Override::of_value(key, value) {
            Ok(change) => self.source.overrides.push(change),
            Err(fault) => _ = self.fault.get_or_insert(fault),
        }
        self.inputs.retain(|(other, _)| other != key);
        self
    }

    /// Changes a setting as `--set` does: the text is a TOML value, or else a word.
    #[doc(hidden)]
    pub fn set_typed(mut self, key: &str, text: &str) -> Self {
        self.source.overrides.push(Override::typed(key, text));
        self
    }

    /// Gives the content of the file that a key such as `data.stations` or `reference.file` would name,
    /// in any format that lithoray reads. Errors call it by `name`.
    ///
    /// The run's folder keeps a copy, so that its experiment.toml repeats the run.
    pub fn input(self, key: &str, name: &str, content: impl Into<Vec<u8>>) -> Self {
        self.with(key, Input::content(name, content))
    }

    /// Gives an [`Input`], such as a [`Table`](crate::Table), in place of the file that `key` would name.
    pub fn with(mut self, key: &str, input: Input) -> Self {
        self.inputs.retain(|(other, _)| other != key);
        self.inputs.push((key.into(), input));
        self
    }

    /// Gives the picks. In errors and tables, the first is line 2 of `picks`.
    pub fn picks(self, picks: &[Pick]) -> Self {
        self.input("data.picks", "picks", crate::pick::table(picks).bytes())
    }

    /// The files that it reads, if its settings are sound and none of its inputs is in memory.
    #[doc(hidden)]
    pub fn files(&self) -> Result<Vec<PathBuf>, Error> {
        Ok(Plan::new(self.source.clone()).map_err(Error::of)?.inputs())
    }

    /// The experiment of a drafted text, which names these copies.
    pub(crate) fn drafted(text: &str, copies: Copies) -> Self {
        // A draft takes its title from the name of a file, and that of a copy is a hash.
        let mut experiment = Self::from_toml(text);
        let is_title = |copy: &Path| {
            text.contains(&format!("title = {:?}", copy.file_stem().unwrap_or_default()))
        };
        if let Some(name) = copies.name_of(is_title) {
            experiment = experiment.set("title", name);
        }
        Self { copies, ..experiment }
    }

    /// Lends the checked settings to `work`, with each input from memory as a file of `store`.
    pub(crate) fn with_plan<T>(
        &self,
        store: &Store,
        work: impl FnOnce(&Plan) -> anyhow::Result<T>,
    ) -> Result<T, Error> {
        self.fault.clone().map_or(Ok(()), Err).map_err(Error::of)?;
        let (mut source, mut copies) = (self.source.clone(), self.copies.clone());
        for (key, input) in &self.inputs {
            let file = copies.file_of(input, store)?;
            source.overrides.push(Override::of_value(key, &file).map_err(Error::of)?);
        }
        let result = Plan::new(source).map_err(Into::into).and_then(|plan| work(&plan));
        result.map_err(|error| copies.renaming(Error::of(error)))
    }
}
