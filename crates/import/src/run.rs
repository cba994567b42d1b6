//! The stage itself: from the store if it can be, from the files if it must.

use std::time::Instant;

use anyhow::Result;
use artifact::{Geometry, Key, Matrix, Observations, Recipe, Store, Stored};
use formats::SourceKind;
use model::Progress;

use crate::frame::origin_among_stations;
use crate::select::{for_each_set, select};
use crate::survey::LocatedPicks;
use crate::{DataSets, Placement, Settings, bare_matrix, join, physics};

const REVISION: u32 = 4;

/// What the files hold.
pub struct Imported {
    /// The ends of the rays; none with a bare matrix.
    pub geometry: Option<Stored<Geometry>>,
    /// What was observed along them.
    pub observations: Stored<Observations>,
    /// The bare matrix, if one was given.
    pub matrix: Option<Stored<Matrix>>,
}

/// Reads the files that valid `data` name, unless the store holds their result. `inputs` has the
/// key of each of [`DataSets::named_files`]. If `dated`, the origin times are read too.
pub fn run(
    store: &Store,
    data: &DataSets,
    inputs: &[(String, Key)],
    placement: Placement,
    dated: bool,
    progress: &dyn Progress,
) -> Result<Imported> {
    let started = Instant::now();
    if let (Some(matrix), Some(rhs)) = (&data[0].matrix, &data[0].rhs) {
        let (matrix, observations) =
            bare_matrix::import(store, (matrix, inputs[0].1), (rhs, inputs[1].1))?;
        return Ok(Imported { geometry: None, observations, matrix: Some(matrix) });
    }

    // The files enter by their content, and what `screen` reads not at all.
    let read = Vec::from_iter(data.iter().map(|settings| Settings {
        picks: Vec::new(),
        events: None,
        stations: None,
        max_residual: None,
        hold_out: 0.0,
        differential: Vec::new(),
        reversed: None,
        neighbours: None,
        max_separation: None,
        ..settings.clone()
    }));
    // What the names of some files say is no part of their content.
    let files = data.iter().flat_map(Settings::files);
    let by_names =
        files.map(|file| (SourceKind::of_file(file), formats::contents_of_geo(file).is_empty()));
    let recipe = Recipe::new("import", REVISION)
        .setting("names", &Vec::from_iter(by_names))
        .setting("data", &read)
        .setting("grid", &placement)
        .setting("dated", &dated)
        // JSON has one spelling for both infinities, which a region may hold.
        .input("region", Key::of_value(&Vec::from_iter(data.iter().map(|set| set.region))));
    let recipe = inputs.iter().fold(recipe, |recipe, (name, key)| recipe.input(name, *key));
    let stored: Option<Stored<Observations>> = store.get(recipe.key())?;
    let geometry =
        stored.as_ref().and_then(|stored| stored.geometry).map(|key| store.get(key)).transpose()?;
    let (geometry, mut observations) = match geometry.flatten().zip(stored) {
        Some(both) => both,
        None => {
            progress.start("reading picks", 1);
            // Origin times also tell whether two sets mean the same event.
            let read = |(index, settings)| {
                LocatedPicks::read(settings, dated || data.len() > 1)
                    .map_err(|fault| data.fault_of(index, fault))
            };
            let import = |placement| {
                let mut surveys =
                    data.iter().enumerate().map(read).collect::<Result<Vec<_>, _>>()?;
                // Sets that differ in their units are told so before either is judged by its own.
                join::require_compatible(data, &surveys, placement)?;
                for_each_set(data, &mut surveys, physics::check)?;
                select(data, surveys, placement)
            };
            let (mut geometry, mut observations) = import(placement)?;
            // The origin has come from all stations, and those that were dropped may outnumber the rest.
            let mut regions = data.iter().filter_map(|set| set.region);
            let is_free = placement.origin.is_none() && regions.all(|at| at.x.or(at.y).is_none());
            if let Some(origin) = is_free.then(|| origin_among_stations(&geometry)).flatten() {
                (geometry, observations) = import(Placement { origin: Some(origin), ..placement })?;
            }
            let geometry = store.put_by_content(geometry)?;
            observations.geometry = Some(geometry.key);
            if !dated {
                observations.origin_times = Vec::new();
            }
            let observations = store.put(&recipe, observations)?;
            progress.advance(1);
            (geometry, observations)
        }
    };
    observations.seconds = started.elapsed().as_secs_f64();
    Ok(Imported { geometry: Some(geometry), observations, matrix: None })
}
