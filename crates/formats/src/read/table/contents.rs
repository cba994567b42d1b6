//! What a table holds, as far as its header tells.

use super::TableReader;
use super::names::{layers, survey};
use crate::read::input::Input;
use crate::read::{Content, Options, Result};

/// The likeliest first, or none if the header does not tell; and whether there is a header.
pub(in crate::read) fn contents(input: &Input, options: &Options) -> Result<(Vec<Content>, bool)> {
    use Content::{Events, Layers, Picks, Stations};
    let table = TableReader::new(input, &survey, options, None)?;
    let names = |end: &str| {
        ["", "_x", "_lat", "_index", "_position"]
            .iter()
            .any(|part| table.has(&format!("{end}{part}")))
    };
    // Older versions of GaMMA call the station `id` and the phase `type`.
    let of_gamma = ["source_index", "id", "type"].iter().all(|name| table.has(name));
    let contents = match (names("source"), names("receiver") || of_gamma) {
        (true, true) => vec![Picks],
        _ if is_model(input)? => vec![Layers],
        (true, false) => vec![Events, Picks],
        (false, true) if table.has("phase") => vec![Picks, Stations],
        (false, true) => vec![Stations, Picks],
        (false, false) => Vec::new(),
    };
    Ok((contents, table.meanings.iter().flatten().count() > 1))
}

fn is_model(input: &Input) -> Result<bool> {
    let table = TableReader::new(input, &layers, &Options::default(), None)?;
    Ok(table.has("vp") || table.has("vpv"))
}
