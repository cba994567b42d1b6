//! Where settings come from, and so where a bad one was written and what may have been meant.

use std::io::Read;
use std::path::{Path, PathBuf};

use model::{InputError, Place};
use toml::de::{DeTable, DeValue};

use super::Override;
use super::data::unnumbered_key;

/// Far above any real experiment, and a quick refusal of a data file that was named by mistake.
const LARGEST_FILE: u64 = 16 << 20;

/// The text of an experiment, and the changes that are laid over it.
#[derive(Debug, Clone, Default)]
pub struct Source {
    /// None for a text that is in no file.
    pub(super) file: Option<PathBuf>,
    pub(super) text: String,
    /// In the order in which they apply.
    pub overrides: Vec<Override>,
}

impl Source {
    /// An experiment file. Its paths are relative to its folder.
    pub fn read(path: &Path) -> Result<Self, InputError> {
        Ok(Self { file: Some(path.into()), text: read_text(path)?, overrides: Vec::new() })
    }

    /// The text of such a file. Its paths are relative to the working folder.
    pub fn of_text(text: String) -> Self {
        Self { text, ..Self::default() }
    }

    /// What an error calls it.
    pub(super) fn path(&self) -> &Path {
        self.file.as_deref().unwrap_or(Path::new("experiment"))
    }

    /// The absolute folder from which its relative paths count.
    pub(super) fn base(&self) -> PathBuf {
        let file = std::path::absolute(self.path()).unwrap_or_default();
        file.parent().map(PathBuf::from).unwrap_or_default()
    }

    /// Names the flag or the line that holds a setting's fault, within a variant if one is given.
    pub(super) fn blame(&self, error: &InputError, variant: Option<usize>) -> InputError {
        let Place::Setting(key) = &error.place else { return error.clone() };
        let is_given =
            || self.find(key).is_some() || self.overrides.iter().any(|flag| flag.key == *key);
        if key == "survey" && !is_given() {
            return self.blame(&InputError::setting("preset", error.cause.clone()), variant);
        }
        let cause = error.to_string();
        let in_variant = variant.and_then(|index| self.find(&format!("variants[{index}].{key}")));
        if let Some((line, true)) = in_variant {
            return InputError::at_line(self.path(), line, cause);
        }
        let nested = |outer: &str, inner: &str| {
            inner
                .strip_prefix(outer)
                .is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '[']))
        };
        let overlap = |a: &str, b: &str| nested(a, b) || nested(b, a);
        let in_any_set = |a: &str, b: &str| unnumbered_key(a).is_some_and(|a| overlap(&a, b));
        let mut flags = self.overrides.iter().rev();
        if let Some(flag) = flags.find(|flag| {
            overlap(&flag.key, key) || in_any_set(&flag.key, key) || in_any_set(key, &flag.key)
        }) {
            return InputError::in_data(format!("{flag}: {cause}"));
        }
        let in_file = self.find(key);
        match in_file.filter(|(_, whole)| *whole).or(in_variant).or(in_file) {
            Some((line, _)) => InputError::at_line(self.path(), line, cause),
            None => InputError::in_file(self.path(), cause),
        }
    }

    pub(super) fn line_at(&self, offset: usize) -> usize {
        1 + self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
    }

    /// The line of a dotted key or else of the nearest table around it, and whether it is the key's own.
    fn find(&self, key: &str) -> Option<(usize, bool)> {
        let root = DeValue::Table(DeTable::parse(&self.text).ok()?.into_inner());
        let (mut value, mut line) = (&root, None);
        for step in key.split(['.', '[']) {
            let next = match (step.strip_suffix(']'), value.as_array()) {
                (Some(index), _) => index.parse::<usize>().ok().and_then(|index| value.get(index)),
                // Data sets count from 1, and a key without a number is that of any set.
                (None, Some(sets)) => match step.parse::<usize>() {
                    Ok(number) => sets.get(number.wrapping_sub(1)),
                    Err(_) => sets.iter().find_map(|set| set.get_ref().get(step)),
                },
                (None, None) => value.get(step),
            };
            let Some(next) = next else { return Some((line?, false)) };
            (value, line) = (next.get_ref(), Some(self.line_at(next.span().start)));
        }
        Some((line?, true))
    }
}

/// Says serde's message in the words of an experiment file, with the nearest known name.
pub(super) fn reword(message: &str) -> String {
    let what = match message.split(" `").next() {
        Some("unknown field") => "key",
        Some("unknown variant") => "value",
        _ => return plain_types(message),
    };
    let mut names = message.split('`').skip(1).step_by(2);
    let (given, known): (&str, Vec<&str>) = (names.next().unwrap_or_default(), names.collect());
    let likeness = |name: &str| strsim::jaro_winkler(&given.to_lowercase(), &name.to_lowercase());
    match known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(nearest) => {
            format!(
                "unknown {what} `{given}`; did you mean `{nearest}`? (known: {})",
                known.join(", ")
            )
        }
        None => format!("unknown {what} `{given}`"),
    }
}

fn plain_types(message: &str) -> String {
    let Some((found, expected)) = message.rsplit_once(", expected ") else { return message.into() };
    let expected = match expected {
        "f32" | "f64" => "a number",
        "u8" | "u16" | "u32" | "u64" | "usize" => "a whole number of 0 or more",
        "a boolean" => "true or false",
        "a sequence" => "a list in brackets",
        "path string" => "a path in quotes",
        table if table.starts_with("struct ") => "a table",
        other => other,
    };
    let found = found.trim_start_matches("invalid type: ").trim_start_matches("invalid value: ");
    format!("expected {expected}, found {found}")
}

/// Reads UTF-8, or the UTF-16 that Windows' editors and shells write.
fn read_text(path: &Path) -> Result<String, InputError> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(LARGEST_FILE + 1).read_to_end(&mut bytes))
        .map_err(|error| {
            InputError::in_file(path, format!("cannot read the experiment: {error}"))
        })?;
    if bytes.len() as u64 > LARGEST_FILE {
        return Err(InputError::in_file(
            path,
            "is too large for an experiment file; `lithoray init` writes one for your picks",
        ));
    }
    let (text, _, malformed) = encoding_rs::UTF_8.decode(&bytes);
    if malformed {
        let line = 1 + text.split('\u{fffd}').next().unwrap_or_default().matches('\n').count();
        return Err(InputError::at_line(path, line, "is not UTF-8 text, which TOML must be"));
    }
    Ok(text.into_owned())
}
