//! The stage itself: from the store if it can be, from the files if it must.

use std::time::Instant;

use anyhow::Result;
use artifact::Labels;
use artifact::{Geometry, Key, Matrix, Observations, Origins, Recipe, Store, Stored};
use model::{InputError, Progress};

use crate::settings::DIFFERENTIAL;
use crate::survey::Survey;
use crate::{Placement, Settings, bare_matrix};

const REVISION: u32 = 1;

/// What the files hold.
pub struct Imported {
    /// The ends of the rays; none with a bare matrix.
    pub geometry: Option<Stored<Geometry>>,
    /// What was observed along them.
    pub observations: Stored<Observations>,
    /// The bare matrix, if one was given.
    pub matrix: Option<Stored<Matrix>>,
    /// Each file's setting, and the key of its content.
    pub inputs: Vec<(String, Key)>,
}

/// What they hold beside that.
#[derive(Debug, Clone, Default)]
pub struct Extras {
    /// When the events happened, if that was asked for.
    pub origins: Origins,
    /// What the rays are.
    pub labels: Labels,
}

/// Reads the files that `settings` names. If the store holds their result, they are only hashed.
pub fn run(
    store: &Store,
    settings: &Settings,
    placement: Placement,
    progress: &dyn Progress,
) -> Result<Imported> {
    settings.validate()?;
    let mut inputs = Vec::new();
    for (name, path) in settings.named_files() {
        let key = Key::of_reader(formats::open_file(path)?);
        let key =
            key.map_err(|error| InputError::in_file(path, format!("cannot be read: {error}")))?;
        inputs.push((name, key));
    }
    Ok(run_on(store, settings, inputs, placement, false, progress)?.0)
}

/// The same for sound settings, given the key of each of [`Settings::named_files`]. If `dated`, the
/// origin times are read too.
pub fn run_on(
    store: &Store,
    settings: &Settings,
    inputs: Vec<(String, Key)>,
    placement: Placement,
    dated: bool,
    progress: &dyn Progress,
) -> Result<(Imported, Extras)> {
    let started = Instant::now();
    if let (Some(matrix), Some(rhs)) = (&settings.matrix, &settings.rhs) {
        let (matrix, observations) =
            bare_matrix::import(store, (matrix, inputs[0].1), (rhs, inputs[1].1))?;
        let imported = Imported { geometry: None, observations, matrix: Some(matrix), inputs };
        return Ok((imported, Extras::default()));
    }

    // The files enter by their content, and what `screen` reads not at all.
    let labelled = settings.may_have_labels();
    let read = Settings {
        epochs: settings.epochs.clone().filter(|_| labelled),
        picks: None,
        events: None,
        stations: None,
        max_residual: None,
        hold_out: 0.0,
        differential: Vec::new(),
        reversed: None,
        neighbours: None,
        max_separation: None,
        ..settings.clone()
    };
    let recipe = Recipe::new("import", REVISION).section("data", &read).setting("grid", &placement);
    // JSON has one spelling for both infinities, which a region may hold.
    let recipe = recipe.input("region", Key::of_value(&settings.region));
    let recipe = match settings.reader_revision() {
        1 => recipe,
        revision => recipe.setting("readers", &revision),
    };
    let of_picks = inputs.iter().filter(|(name, _)| !name.starts_with(DIFFERENTIAL));
    let recipe = of_picks.fold(recipe, |recipe, (name, key)| recipe.input(name, *key));
    let recipe = if dated { recipe.setting("dated", &true) } else { recipe };
    let recipe = if labelled { recipe.setting("labelled", &true) } else { recipe };
    let of_origins = Recipe::new("origins", 1).input("import", recipe.key());
    let of_labels = Recipe::new("labels", 1).input("import", recipe.key());
    let stored: Option<Stored<Observations>> = store.get(recipe.key())?;
    let geometry =
        stored.as_ref().and_then(|stored| stored.geometry).map(|key| store.get(key)).transpose()?;
    let origins = match dated {
        true => store.get(of_origins.key())?.as_deref().cloned(),
        false => Some(Origins::default()),
    };
    let labels = match labelled {
        true => store.get(of_labels.key())?.as_deref().cloned(),
        false => Some(Labels::default()),
    };
    let extras = origins.zip(labels).map(|(origins, labels)| Extras { origins, labels });
    let (geometry, mut observations, extras) = match (geometry.flatten(), stored, extras) {
        (Some(geometry), Some(observations), Some(extras)) => (geometry, observations, extras),
        _ => {
            progress.start("reading picks", 1);
            let (geometry, observations, mut extras) =
                Survey::read(settings, dated)?.select(settings, placement)?;
            let geometry = store.put_by_content(geometry)?;
            let observations = store
                .put(&recipe, Observations { geometry: Some(geometry.key), ..observations })?;
            if dated {
                store.put(&of_origins, extras.origins.clone())?;
            } else {
                extras.origins.times.clear();
            }
            if labelled {
                store.put(&of_labels, extras.labels.clone())?;
            }
            progress.advance(1);
            (geometry, observations, extras)
        }
    };
    observations.seconds = started.elapsed().as_secs_f64();
    Ok((Imported { geometry: Some(geometry), observations, matrix: None, inputs }, extras))
}
