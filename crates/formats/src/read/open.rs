//! Opens a file as text; of a workbook, the sheet that holds what is wanted.

use std::path::Path;

use model::Note;

use super::input::Input;
use super::text::quote;
use super::{Content, Options, Result, table, workbook};

/// Without `wanted`, any sheet with a known header will do.
pub(super) fn open(path: &Path, options: &Options, wanted: Option<Content>) -> Result<Input> {
    if !workbook::is_zip(path) {
        return Input::open_as(path, options.encoding);
    }
    let mut sheets = workbook::sheets(path)?;
    let rank = |sheet: &workbook::Sheet| {
        let (contents, has_header) = table::contents(&sheet.input, options).unwrap_or_default();
        let place =
            contents.iter().position(|content| wanted.is_none_or(|wanted| wanted == *content));
        // A sheet that does not tell comes before one that clearly holds something else.
        (place.map_or(if contents.is_empty() { 1 } else { 3 }, |place| 2 * place), !has_header)
    };
    let ranks = Vec::from_iter(sheets.iter().map(rank));
    let best = (0..ranks.len()).min_by_key(|index| ranks[*index]).unwrap_or(0);
    let workbook::Sheet { name, mut input, hidden_rows } = sheets.swap_remove(best);
    let rivals = ranks.iter().filter(|rank| **rank == ranks[best]).count() - 1;
    let mut text = format!("Of a workbook, the sheet {} was read", quote(&name));
    if hidden_rows > 0 {
        text += &format!(", with its {hidden_rows} hidden rows");
    }
    if rivals > 0 {
        text += &format!("; {rivals} later sheets that may hold the same were not");
    }
    let is_plain = sheets.is_empty() && hidden_rows == 0;
    input.remark =
        (!is_plain).then(|| Note { warning: rivals + hidden_rows > 0, text: text + "." });
    Ok(input)
}

/// What each sheet of a workbook clearly holds, each content once. Empty for any other file.
pub fn contents_of_sheets(path: &Path) -> Result<Vec<Content>> {
    let mut all = Vec::new();
    for sheet in if workbook::is_zip(path) { workbook::sheets(path)? } else { Vec::new() } {
        let (contents, _) = table::contents(&sheet.input, &Options::default()).unwrap_or_default();
        all.extend(contents.first().filter(|content| !all.contains(*content)).copied());
    }
    Ok(all)
}
