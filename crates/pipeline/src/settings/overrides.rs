//! Changes to an experiment's table, from the command line or from a variant.

use std::fmt;

use model::InputError;
use serde::Serialize;
use toml::{Table, Value};

/// The value that removes a key, so that its default holds again.
const DEFAULT: &str = "default";

/// One setting that is given beside the experiment's text.
#[derive(Debug, Clone)]
pub struct Override {
    pub(crate) key: String,
    /// The value as it was typed.
    pub(crate) text: String,
    is_typed: bool,
}

impl fmt::Display for Override {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}={}", if self.is_typed { "--set " } else { "" }, self.key, self.text)
    }
}

impl Override {
    /// One that was typed on a command line.
    pub fn typed(key: &str, text: &str) -> Self {
        Self { key: key.trim().into(), text: text.trim().into(), is_typed: true }
    }

    /// One that a program gives.
    pub fn of_value(key: &str, value: impl Serialize) -> Result<Self, InputError> {
        let value = Value::try_from(value).map_err(|error| {
            InputError::setting(key, format!("cannot hold this value: {error}"))
        })?;
        Ok(Self { key: key.into(), text: value.to_string(), is_typed: false })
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

/// Whether a value asks for its key to be removed.
pub(super) fn is_default(value: &Value) -> bool {
    value.as_str() == Some(DEFAULT)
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
            _ if is_default(change) => drop(table.remove(key)),
            _ => drop(table.insert(key.clone(), change.clone())),
        }
    }
}

/// The changes that [`merge`] needs to turn `from` into `to`.
pub(super) fn difference(from: &Table, to: &Table) -> Table {
    let changed = to.iter().filter(|&(key, new)| from.get(key) != Some(new)).map(|(key, new)| {
        match (from.get(key), new) {
            (Some(Value::Table(old)), Value::Table(new)) => {
                (key.clone(), difference(old, new).into())
            }
            // A table would change each of the data sets, and a list replaces them.
            (Some(Value::Array(_)), Value::Table(_)) if key == "data" => {
                (key.clone(), vec![new.clone()].into())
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
            let change = Override::typed("a.b", text);
            assert_eq!(change.to_table(), format!("a.b = {toml}").parse().unwrap());
        }
    }
}
