//! Changes to an experiment's table, from the command line or from a variant.

use model::InputError;
use toml::{Table, Value};

use crate::args::Job;

/// The value that removes a key, so that its default holds again.
const DEFAULT: &str = "default";

/// One setting given on the command line.
#[derive(Debug, Clone)]
pub(crate) struct Override {
    pub(crate) key: String,
    /// The value as it was typed.
    pub(crate) text: String,
}

impl Override {
    /// Those of `--set`, then of `--solver` and `--lambda`.
    pub(super) fn all(job: &Job) -> Result<Vec<Self>, InputError> {
        let new = |key: &str, text: &str| Self { key: key.trim().into(), text: text.trim().into() };
        let mut overrides = Vec::new();
        for setting in &job.set {
            let (key, text) = setting.split_once('=').ok_or_else(|| {
                InputError::in_data(format!(
                    "--set {setting}: expected KEY=VALUE, such as invert.smoothing=2"
                ))
            })?;
            overrides.push(new(key, text));
        }
        overrides.extend(job.solver.iter().map(|name| new("invert.solver", name)));
        overrides.extend(job.lambda.iter().map(|value| new("invert.lambda", value)));
        Ok(overrides)
    }

    /// The change as a table. What is no TOML value is a string, so words need no quotes.
    pub(super) fn to_table(&self) -> Table {
        let value = self.text.parse::<Value>().unwrap_or_else(|_| match self.text.parse::<f64>() {
            Ok(number) => number.into(),
            Err(_) => self.text.clone().into(),
        });
        let mut keys = self.key.rsplit('.').map(String::from);
        let innermost = Table::from_iter([(keys.next().unwrap_or_default(), value)]);
        keys.fold(innermost, |inner, key| Table::from_iter([(key, inner.into())]))
    }
}

/// Lays `changes` over `table`, key by key.
pub(super) fn merge(table: &mut Table, changes: &Table) {
    for (key, change) in changes {
        match (table.get_mut(key), change) {
            (Some(Value::Table(inner)), Value::Table(changes)) => merge(inner, changes),
            (_, Value::Table(changes)) => {
                let mut inner = Table::new();
                merge(&mut inner, changes);
                table.insert(key.clone(), inner.into());
            }
            (_, Value::String(word)) if word == DEFAULT => drop(table.remove(key)),
            _ => drop(table.insert(key.clone(), change.clone())),
        }
    }
}

/// The changes that [`merge`] needs to turn `from` into `to`.
pub(super) fn difference(from: &Table, to: &Table) -> Table {
    let changed =
        to.iter().filter(|&(key, new)| from.get(key) != Some(new)).map(|(key, new)| {
            match (from.get(key), new) {
                (Some(Value::Table(old)), Value::Table(new)) => {
                    (key.clone(), difference(old, new).into())
                }
                _ => (key.clone(), new.clone()),
            }
        });
    let removed = from.keys().filter(|key| !to.contains_key(*key));
    changed.chain(removed.map(|key| (key.clone(), DEFAULT.into()))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn merging_a_difference_gives_the_other_table() {
        let mut from: Table = "a = 1\nb = { c = 2, d = [3] }\ne = { f = 4 }".parse().unwrap();
        let to: Table = "b = { c = 5, d = [3] }\ne = [6]\ng = { h = 7 }".parse().unwrap();
        let changes = difference(&from, &to);
        assert!(!changes["b"].as_table().unwrap().contains_key("d"));
        merge(&mut from, &changes);
        assert_eq!(from, to);
    }

    #[test]
    fn a_value_is_toml_where_it_can_be_and_else_text() {
        for (text, toml) in
            [("2", "2"), (".5", "0.5"), ("l-curve", "'l-curve'"), ("[1, 2]", "[1, 2]")]
        {
            let change = Override { key: "a.b".into(), text: text.into() };
            assert_eq!(change.to_table(), format!("a.b = {toml}").parse().unwrap());
        }
    }
}
