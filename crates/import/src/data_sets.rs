//! `[data]` or `[[data]]`: the data sets of an experiment.

use std::fmt;
use std::ops::{Deref, DerefMut};
use std::path::Path;

use artifact::Note;
use model::{InputError, Place};
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{self, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::Settings;

/// The settings of each data set that is inverted for one model. There is at least one.
#[derive(Debug, Clone, PartialEq)]
pub struct DataSets(Vec<Settings>);

impl DataSets {
    /// The most data sets that an experiment may have.
    pub const MAX: usize = 1000;

    /// Refuses invalid settings, and sets that contradict each other.
    pub fn validate(&self) -> Result<(), InputError> {
        for (index, set) in self.iter().enumerate() {
            let checked = set.validate().and_then(|()| self.validate_against_earlier(index));
            checked.map_err(|fault| self.fault_of(index, fault))?;
        }
        Ok(())
    }

    fn validate_against_earlier(&self, index: usize) -> Result<(), InputError> {
        let (set, earlier) = (&self[index], &self[..index]);
        let (key, cause) = if self.len() > 1 && set.matrix.is_some() {
            ("matrix", "cannot be inverted together with other data")
        } else if (0..index).any(|other| self.name(other) == self.name(index)) {
            ("name", "is the name of another data set")
        } else if set.has_differences() && earlier.iter().any(Settings::has_differences) {
            let key = if set.differential.is_empty() { "neighbours" } else { "differential" };
            (key, "differential times tie the events of all data sets: give them in one set only")
        } else if set.epochs != self[0].epochs {
            ("epochs", "must be the same in all data sets")
        } else if set.elevation_corrected.unwrap_or(false)
            != self[0].elevation_corrected.unwrap_or(false)
        {
            ("elevation_corrected", "must be the same in all data sets")
        } else {
            return Ok(());
        };
        Err(InputError::setting(format!("data.{key}"), cause))
    }

    /// What results call a set: its `name`, or else its number from 1.
    pub fn name(&self, index: usize) -> String {
        self[index].name.clone().unwrap_or_else(|| (index + 1).to_string())
    }

    /// The full name of a key of one set: `data.sigma`, or `data.2.sigma` if there are several.
    pub fn key(&self, index: usize, key: &str) -> String {
        if self.len() > 1 { format!("data.{}.{key}", index + 1) } else { format!("data.{key}") }
    }

    /// The files of all sets, each with its name among the inputs of a run.
    pub fn named_files(&self) -> impl Iterator<Item = (String, &Path)> {
        self.iter().enumerate().flat_map(move |(index, set)| {
            set.named_files().map(move |(name, path)| {
                (if self.len() > 1 { self.key(index, &name) } else { name }, path)
            })
        })
    }

    /// Whether they are a bare matrix, which has no rays.
    pub fn is_matrix(&self) -> bool {
        self[0].matrix.is_some()
    }

    /// Whether differential times are read or formed.
    pub fn has_differences(&self) -> bool {
        self.iter().any(Settings::has_differences)
    }

    /// The one set that asks for differential times; the first if none does.
    pub fn of_differences(&self) -> &Settings {
        self.iter().find(|set| set.has_differences()).unwrap_or(&self[0])
    }

    /// Makes an error say which of several sets it is about, unless it names a file.
    pub(crate) fn fault_of(&self, index: usize, mut fault: InputError) -> InputError {
        match &mut fault.place {
            Place::Setting(key) => {
                if let Some(own) = key.strip_prefix("data.") {
                    *key = self.key(index, own);
                }
            }
            Place::Data if self.len() > 1 => {
                fault.cause = format!("data set {}: {}", self.name(index), fault.cause);
            }
            _ => {}
        }
        fault
    }

    /// Makes a note say which of several sets it is about.
    pub(crate) fn note_of(&self, index: usize, note: Note) -> Note {
        match self.len() {
            1 => note,
            _ => Note { text: format!("Data set {}: {}", self.name(index), note.text), ..note },
        }
    }
}

impl From<Settings> for DataSets {
    fn from(only: Settings) -> Self {
        Self(vec![only])
    }
}

impl Default for DataSets {
    fn default() -> Self {
        Settings::default().into()
    }
}

impl Deref for DataSets {
    type Target = [Settings];

    fn deref(&self) -> &[Settings] {
        &self.0
    }
}

impl DerefMut for DataSets {
    fn deref_mut(&mut self) -> &mut [Settings] {
        &mut self.0
    }
}

impl Serialize for DataSets {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        crate::settings::as_one_or_many(self, serializer)
    }
}

impl<'de> Deserialize<'de> for DataSets {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct OneOrMany;
        impl<'de> Visitor<'de> for OneOrMany {
            type Value = DataSets;

            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("a table, or a list of tables")
            }

            fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<DataSets, A::Error> {
                Settings::deserialize(MapAccessDeserializer::new(map)).map(DataSets::from)
            }

            fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<DataSets, A::Error> {
                let sets = Vec::deserialize(SeqAccessDeserializer::new(list))?;
                if !(1..=DataSets::MAX).contains(&sets.len()) {
                    let cause = format!("must list from 1 to {} data sets", DataSets::MAX);
                    return Err(de::Error::custom(cause));
                }
                Ok(DataSets(sets))
            }
        }
        deserializer.deserialize_any(OneOrMany)
    }
}
