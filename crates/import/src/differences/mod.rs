//! Differential times, as pairs of the survey's rays.

mod ends;
mod formed;
mod order;

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::Result;
use artifact::{
    DifferenceKind, Differences, DroppedDifference, Geometry, Key, Note, Observations, Recipe,
    Role, Store, Stored,
};
use formats::{Difference, Quality};
use model::InputError;
use model::statistics::interpolated::quantile;

use crate::Settings;
use ends::Ends;
pub use formed::formed_differences;

const REVISION: u32 = 3;
/// The error of a cross-correlation time of weight 1, over that of the best picks. The passes estimate
/// the true level, so this only relates weights to errors that a table states.
const CORRELATION_ERROR: f64 = 0.1;
/// Beyond this size, or its inverse, a time or an error is a fault of its file.
const LARGEST: f64 = 1e15;

/// The differences in `data.differential`. `inputs` holds the keys of [`Settings::named_files`].
pub fn read_differences(
    store: &Store,
    settings: &Settings,
    inputs: &[(String, Key)],
    geometry: &Stored<Geometry>,
    observations: &Stored<Observations>,
) -> Result<Stored<Differences>> {
    let recipe = Recipe::new("differences", REVISION)
        .setting("reversed", &settings.reversed)
        .input("geometry", geometry.key)
        .input("observations", observations.key);
    let recipe = inputs.iter().fold(recipe, |recipe, (name, key)| recipe.input(name, *key));
    store.get_or_build(&recipe, || {
        let ends = Ends::new(settings, geometry, observations)?;
        let best = quantile(observations.typical_rows().map(|row| observations.sigmas[row]), 0.1);
        let found = Differences::default();
        let mut reader = Reader { settings, survey: (geometry, observations), ends, best, found };
        for (file, path) in (1..).zip(&settings.differential) {
            reader.read(file, path)?;
        }
        Ok(reader.finish()?)
    })
}

/// The survey with the rays that only a difference names. Their rows have no pick, and so are rejected.
pub fn with_added_rays(
    geometry: &Geometry,
    observations: &Observations,
    differences: &Differences,
) -> (Stored<Geometry>, Stored<Observations>) {
    let (mut geometry, mut observations) = (geometry.clone(), observations.clone());
    geometry.pairs.extend(&differences.added_rays);
    for (name, place) in &differences.added_stations {
        observations.station_names.push(name.clone());
        geometry.stations.push(*place);
    }
    let (rows, sigma) = (geometry.pairs.len(), observations.sigmas[0]);
    observations.times.resize(rows, 0.0);
    observations.sigmas.resize(rows, sigma);
    observations.roles.resize(rows, Role::Rejected);
    observations.lines.resize(rows, 0);
    observations.set_of_row.resize(rows, 0);
    let geometry = Stored::by_content(geometry);
    observations.geometry = Some(geometry.key);
    (geometry, Stored::by_content(observations))
}

struct Reader<'a> {
    settings: &'a Settings,
    survey: (&'a Geometry, &'a Observations),
    ends: Ends<'a>,
    /// The error of the best picks.
    best: f64,
    found: Differences,
}

impl Reader<'_> {
    fn read(&mut self, file: u32, path: &Path) -> Result<(), InputError> {
        let (first, mut extreme) = (self.found.rays.len(), None);
        let notes = formats::read_differences(path, &self.settings.options(&None), &mut |one| {
            let (kind, usual) = match one.is_catalogue {
                true => (DifferenceKind::Catalogue, 2f64.sqrt() * self.best),
                false => (DifferenceKind::Correlation, CORRELATION_ERROR * self.best),
            };
            let sigma = match one.quality {
                Quality::Sigma(sigma) => sigma,
                Quality::Weight(weight) if weight > 0.0 => usual / weight,
                Quality::Rejected => return self.leave_out(file, &one, "negative_coefficient"),
                _ => return self.leave_out(file, &one, "zero_weight"),
            };
            if one.time.abs() > LARGEST || !(1.0 / LARGEST..LARGEST).contains(&sigma) {
                extreme.get_or_insert(one.line);
            }
            match self.ends.rays(&one) {
                Ok(rays) => {
                    self.found.rays.push(rays);
                    self.found.times.push(one.time);
                    self.found.sigmas.push(sigma as f32);
                    self.found.kinds.push(kind);
                }
                Err(reason) => self.leave_out(file, &one, reason),
            }
        })?;
        if let Some(line) = extreme {
            return Err(InputError::at_line(path, line, "its time or weight is beyond all reason"));
        }
        self.found.notes.extend(notes);
        order::settle(&mut self.found, (file, first), self.survey, self.settings.reversed)
    }

    fn leave_out(&mut self, file: u32, one: &Difference, reason: &str) {
        self.found.dropped.push(DroppedDifference {
            reason: reason.into(),
            file,
            line: one.line as u32,
            events: one.events.map(String::from),
            station: one.station.into(),
        });
    }

    fn finish(self) -> Result<Differences, InputError> {
        let (added_rays, added_stations) = self.ends.into_added();
        let mut found = Differences { added_rays, added_stations, ..self.found };
        let mut counts = BTreeMap::<&str, (usize, &DroppedDifference)>::new();
        found.dropped.iter().for_each(|one| counts.entry(&one.reason).or_insert((0, one)).0 += 1);
        let in_words = |(reason, (count, first)): (&&str, &(usize, &DroppedDifference))| {
            let [a, b] = first.events.each_ref().map(|name| name.escape_debug());
            let (reason, station) = (reason.replace('_', " "), first.station.escape_debug());
            format!("{count} for {reason} (first {a} and {b} at {station})")
        };
        let reasons = Vec::from_iter(counts.iter().map(in_words)).join(", ");
        let (usable, dropped) = (found.rays.len(), found.dropped.len());
        if usable == 0 {
            let cause = format!("none of its {dropped} times is usable: {reasons}");
            return Err(InputError::setting("data.differential", cause));
        }
        let warning = counts.keys().any(|reason| reason.starts_with("unknown"));
        let text = format!(
            "Differential times that are left out: {reasons}. differential_dropped.csv lists them."
        );
        found.notes.extend((dropped > 0).then_some(Note { warning, text }));
        found.notes.push(Note::info(format!(
            "{usable} differential times are read. They add {} rays that no pick has.",
            found.added_rays.len()
        )));
        Ok(found)
    }
}
