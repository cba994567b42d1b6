//! An experiment file with the command line's changes, read and checked.

use std::path::{Path, PathBuf};

use anyhow::Result;
use artifact::Note;
use model::InputError;
use toml::{Table, Value};

use super::data::{apply, numbered_key};
use super::overrides::difference;
use super::preset::over_defaults;
use super::source::reword;
use super::velocities::StatedUnits;
use super::{Override, Settings, Source};

/// The stages that a variant runs only if it names their sections itself.
const APPRAISALS: [&str; 2] = ["resolution", "errors"];

/// What a job is to run.
#[derive(Debug)]
pub struct Plan {
    pub(crate) main: Settings,
    pub(crate) variants: Vec<Variant>,
    /// Of each variant that cannot take the command line's changes.
    pub(crate) left_out: Vec<Note>,
    source: Source,
}

/// The experiment with some settings changed.
#[derive(Debug, Clone)]
pub(crate) struct Variant {
    pub(crate) name: String,
    /// Its place among the file's variants.
    pub(crate) index: usize,
    pub(crate) settings: Settings,
    /// Whether it runs each of the [`APPRAISALS`].
    pub(crate) appraises: [bool; 2],
}

impl Plan {
    /// Reads and checks the settings.
    pub fn new(source: Source) -> Result<Self, InputError> {
        let path = source.path();
        let mut table: Table = source.text.parse().map_err(|error: toml::de::Error| {
            let line = source.line_at(error.span().map_or(0, |span| span.start));
            InputError::at_line(path, line, format!("not valid TOML: {}", error.message()))
        })?;
        let mut unchanged = table.clone();
        unchanged.remove("variants");
        for change in &source.overrides {
            apply(&mut table, &change.to_table());
        }
        let base = source.base();
        let listed = take_variants(&mut table).map_err(|error| source.blame(&error, None))?;
        let main = interpret(table.clone(), &base).map_err(|error| source.blame(&error, None))?;
        let (mut variants, mut left_out) = (Vec::new(), Vec::new());
        for (index, changes) in listed.into_iter().enumerate() {
            let over = |main| Variant::new(main, index, changes.clone(), &base, &variants);
            match over(&table) {
                Ok(variant) => variants.push(variant),
                Err(error) => {
                    let name =
                        over(&unchanged).map_err(|_| source.blame(&error, Some(index)))?.name;
                    left_out.push(Note::warning(format!(
                        "Variant {name} is left out, for it cannot take the command line's changes: {error}"
                    )));
                }
            }
        }
        Ok(Self { main, variants, left_out, source })
    }

    /// The experiment's file, if it has one.
    pub fn file(&self) -> Option<&Path> {
        self.source.file.as_deref()
    }

    /// The files that the experiment reads, its variants aside.
    pub fn inputs(&self) -> Vec<PathBuf> {
        self.main.files().into_iter().map(|(_, path)| path.into()).collect()
    }

    /// The folder from which its relative paths count.
    pub(crate) fn base(&self) -> PathBuf {
        self.source.base()
    }

    /// The file's name without its ending.
    pub(crate) fn name(&self) -> String {
        self.source.path().file_stem().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// The main experiment, and then each variant.
    pub(crate) fn experiments(&self) -> impl Iterator<Item = &Settings> {
        std::iter::once(&self.main).chain(self.variants.iter().map(|variant| &variant.settings))
    }

    pub(crate) fn overrides(&self) -> &[Override] {
        &self.source.overrides
    }

    /// Points a stage's complaint about a setting at the line or the flag that gave it.
    pub(crate) fn blame(&self, error: anyhow::Error, variant: Option<usize>) -> anyhow::Error {
        match error.downcast_ref::<InputError>() {
            Some(fault) if matches!(fault.place, model::Place::Setting(_)) => {
                self.source.blame(fault, variant).into()
            }
            _ => error,
        }
    }

    /// All settings that bear on a result, as TOML.
    pub(crate) fn deciding_settings(&self) -> Result<String> {
        let untitled = |experiment: &Settings| Settings {
            title: String::new(),
            credit: String::new(),
            export: Default::default(),
            ..experiment.clone()
        };
        let variant = |variant: &Variant| Variant {
            settings: untitled(&variant.settings),
            ..variant.clone()
        };
        let variants: Vec<Variant> = self.variants.iter().map(variant).collect();
        untitled(&self.main).to_toml(&variants)
    }
}

impl Variant {
    fn new(
        main: &Table,
        index: usize,
        mut changes: Table,
        base: &Path,
        earlier: &[Self],
    ) -> Result<Self, InputError> {
        let Some(Value::String(name)) = changes.remove("name") else {
            return Err(InputError::setting("name", "each variant needs a name, in quotes"));
        };
        let fits = |letter: char| letter.is_alphanumeric() || " -_.+%=(),".contains(letter);
        if !name.starts_with(char::is_alphanumeric) || !name.chars().all(fits) || name.len() > 100 {
            let cause = "names the variant's folder, so it must be short, begin with a letter or a \
                         digit, and hold only those, spaces and -_.+%=(),";
            return Err(InputError::setting("name", cause));
        }
        if earlier.iter().any(|other| other.name.to_lowercase() == name.to_lowercase()) {
            return Err(InputError::setting("name", format!("two variants are named {name}")));
        }
        if changes.contains_key("variants") {
            return Err(InputError::setting("variants", "a variant cannot have variants"));
        }
        let mut table = main.clone();
        apply(&mut table, &changes);
        let appraises = APPRAISALS.map(|stage| changes.contains_key(stage));
        Ok(Self { name, index, settings: interpret(table, base)?, appraises })
    }
}

impl Settings {
    /// The text of a file that gives this experiment and these variants of it.
    pub(crate) fn to_toml(&self, variants: &[Variant]) -> Result<String> {
        let mut table = self.to_table()?;
        let mut listed = Vec::new();
        for variant in variants {
            let mut changes = Table::from_iter([("name".into(), variant.name.clone().into())]);
            changes.extend(difference(&table, &variant.settings.to_table()?));
            for (stage, runs) in APPRAISALS.into_iter().zip(variant.appraises) {
                if runs {
                    changes.entry(stage).or_insert(Table::new().into());
                } else {
                    changes.remove(stage);
                }
            }
            listed.push(Value::Table(changes));
        }
        if !listed.is_empty() {
            table.insert("variants".into(), listed.into());
        }
        table.retain(|key, value| {
            key == "synthetic" || value.as_table().is_none_or(|section| !section.is_empty())
        });
        Ok(toml::to_string(&table)?)
    }
}

fn take_variants(table: &mut Table) -> Result<Vec<Table>, InputError> {
    let listed = table.remove("variants").map_or(Ok(Vec::new()), Value::try_into);
    listed.map_err(|_| InputError::setting("variants", "write each as a [[variants]] table"))
}

fn interpret(mut table: Table, base: &Path) -> Result<Settings, InputError> {
    let stated_units = StatedUnits::take(&mut table)?;
    let read = serde_path_to_error::deserialize(over_defaults(table));
    let mut experiment: Settings = read.map_err(|error| {
        InputError::setting(numbered_key(error.path().to_string()), reword(error.inner().message()))
    })?;
    experiment.stated_units = stated_units;
    experiment.validate()?;
    if experiment.invert.is_matern() {
        experiment.prior.get_or_insert_default();
    }
    experiment.resolve_paths(base);
    Ok(experiment)
}
