//! A draft for files that cannot be read as they are, in which the user can set what is missing.

use std::path::PathBuf;

use artifact::Key;

use super::{Defaults, Writer};
use crate::Preset;

/// It holds the key of the rest, so a draft that has been edited is known as the user's.
fn first_line(rest: &str) -> String {
    format!(
        "# Unfinished draft {:.8}. Until it is edited, `lithoray init` may replace it.",
        Key::of_value(rest)
    )
}

/// Whether `text` is an [`unfinished`] draft that nobody has edited.
pub fn is_unfinished(text: &str) -> bool {
    text.split_once('\n').is_some_and(|(first, rest)| first == first_line(rest))
}

/// The files in their likeliest parts, and the keys that may mend them. None if none can be the picks.
pub fn unfinished(files: &[PathBuf], defaults: Defaults) -> Option<String> {
    let ((suggestion, width), mut draft) = (import::guess_parts(files)?, Writer::default());
    let guess = "a guess; or refraction, or crosshole";
    match defaults {
        Defaults::Plain => {}
        Defaults::Of(preset) => draft.set("preset", preset, "").ok()?,
        Defaults::Fitting => draft.set("preset", Preset::Earthquakes, guess).ok()?,
    }
    draft.files(&suggestion).ok()?;
    match width {
        Some(width) => {
            let names = format!("{:?}", vec!["-"; width]);
            draft.offer("columns", &names, "in order, as source_x, receiver_z, station, time_ms");
        }
        None => {
            draft.offer("columns", "{ time = \"its title\" }", "where a title is not understood")
        }
    }
    draft.offer("units", "{ length = \"m\", time = \"ms\" }", "km and s unless given");
    draft.offer("decimal", "\",\"", "");
    draft.offer("date_order", "\"day-first\"", "");
    if suggestion.data.stations.is_none() {
        draft.offer("stations", "\"stations.csv\"", "where the picks hold no coordinates");
    }
    if let Some(file) = &suggestion.layers {
        draft.section("reference");
        draft.set("file", file, "the starting model").ok()?;
    }
    Some(format!("{}\n{}", first_line(&draft.text), draft.text))
}
