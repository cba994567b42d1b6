//! The stage on small tables.

mod data_sets;
mod duplicates;
mod faults;
mod physics;
mod public;
mod readers;
mod selection;
mod stations;

use artifact::{Geometry, Observations, Store, Stored, Times};
use tempfile::TempDir;

use crate::{DataSets, Placement, Settings};

/// What the stage made of some files.
struct Read {
    data: DataSets,
    geometry: Stored<Geometry>,
    observations: Stored<Observations>,
}

/// Imports `picks` and, unless that is empty, `stations`, with these lines of `[data]`.
fn try_read(picks: &str, stations: &str, lines: &str) -> anyhow::Result<Read> {
    let folder = TempDir::new()?;
    let mut settings: Settings = toml::from_str(lines)?;
    let write = |name: &str, text: &str| {
        let path = folder.path().join(name);
        (!text.is_empty()).then(|| std::fs::write(&path, text).map(|()| path)).transpose()
    };
    settings.picks.extend(write("picks", picks)?);
    settings.stations = write("stations", stations)?.or(settings.stations);
    import(settings, Placement::default())
}

fn import(data: impl Into<DataSets>, placement: Placement) -> anyhow::Result<Read> {
    let cache = TempDir::new()?;
    let data = data.into();
    data.validate()?;
    let imported =
        crate::run(&Store::new(cache.path()), &data, &[], placement, true, &model::Silent)?;
    Ok(Read { data, geometry: imported.geometry.unwrap(), observations: imported.observations })
}

#[track_caller]
fn read(picks: &str, stations: &str, lines: &str) -> Read {
    try_read(picks, stations, lines).unwrap()
}

#[track_caller]
fn assert_refused(picks: &str, stations: &str, lines: &str, words: &str) {
    let error = try_read(picks, stations, lines).err().expect(words);
    assert!(error.is::<model::InputError>() && error.to_string().contains(words), "{error}");
}

impl Read {
    /// After the selection by residuals, about a uniform velocity.
    fn screened(mut self, velocity: f64) -> Self {
        let time = |row| {
            let [source, receiver] = self.geometry.ends(row);
            model::distance(source, receiver) / velocity
        };
        let times =
            Stored::by_content(Times { times: (0..self.geometry.pairs.len()).map(time).collect() });
        let draw = crate::HoldOut { seed: 1, twins: Some(&self.geometry) };
        self.observations =
            crate::screen(&self.observations, Some(&self.geometry), &times, &self.data, draw)
                .unwrap();
        self
    }

    /// Each dropped pick's line and reason. With the usable ones, they must be all that were read.
    fn dropped(&self) -> Vec<(u32, &str)> {
        let Observations { dropped, picks_read, .. } = &*self.observations;
        assert_eq!(dropped.len() + self.observations.usable_rows().count(), *picks_read);
        dropped.iter().map(|pick| (pick.line, &*pick.reason)).collect()
    }

    fn says(&self, words: &str) -> bool {
        self.observations.notes.iter().any(|note| note.text.contains(words))
    }

    fn warnings(&self) -> String {
        let notes = self.observations.notes.iter();
        notes.filter(|note| note.warning).map(|note| &*note.text).collect()
    }

    /// The height of each row's receiver, in metres.
    fn heights(&self) -> Vec<f64> {
        (0..self.geometry.pairs.len()).map(|row| -1e3 * self.geometry.ends(row)[1][2]).collect()
    }
}
