//! Earth models in TauP's formats, with depth, Vp, Vs and perhaps more on each line. A .tvel file has
//! two lines of titles, and an .nd file has the names of discontinuities between its levels.

use std::path::Path;

use model::radial::RadialModel;

use super::Result;
use super::input::Input;
use super::text::before_comment;

/// Nothing but its name tells such a file from a table of layers.
pub fn is_taup_model(path: &Path) -> bool {
    has_ending(path, ".tvel") || has_ending(path, ".nd")
}

fn has_ending(path: &Path, ending: &str) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    name.trim_end_matches(".gz").ends_with(ending)
}

pub(super) fn read(input: &mut Input) -> Result<RadialModel> {
    let mut levels: Vec<[f64; 3]> = Vec::new();
    let has_titles = has_ending(&input.path, ".tvel");
    while let Some(line) = input.line()? {
        let text = before_comment(line.text).split("//").next().unwrap_or_default();
        let words: Vec<&str> = text.split_whitespace().collect();
        // A file without its titles must not lose its first levels.
        let is_row = words.len() >= 3 && words.iter().all(|word| word.parse::<f64>().is_ok());
        let is_name = matches!(words[..], [word] if word.starts_with(char::is_alphabetic));
        if words.is_empty() || if has_titles { line.number <= 2 && !is_row } else { is_name } {
            continue;
        }
        let ([depth, vp, vs] | [depth, vp, vs, _, ..]) = words[..] else {
            return Err(line.fault("needs a depth, Vp and Vs"));
        };
        let level @ [depth, vp, vs] =
            [line.number(depth, "depth")?, line.number(vp, "Vp")?, line.number(vs, "Vs")?];
        if levels.last().is_some_and(|above| above[0] > depth) {
            return Err(line.fault("has a depth above that of the line before"));
        } else if !(0.0 <= vs && vs < vp && vp < 100.0) {
            return Err(line.fault("needs velocities in km/s, with Vs from 0 to below Vp"));
        }
        levels.push(level);
    }
    // Stations stand on rock, so the rock beneath an ocean reaches up through it.
    levels.drain(..levels.iter().take_while(|level| level[2] == 0.0).count());
    RadialModel::new(levels).map_err(|fault| input.fault(fault.cause))
}
