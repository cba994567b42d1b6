//! Gives a file to every reader that may take it, and to the import stage beside sound files.
#![no_main]

use std::path::Path;
use std::sync::LazyLock;

use formats::{Content, Format, Options};
use tempfile::TempDir;

static FOLDER: LazyLock<TempDir> = LazyLock::new(|| TempDir::new().unwrap());
/// Some formats go by the name of their file, so the length of an input chooses one.
const NAMES: [&str; 7] =
    ["input", "input", "input", "fmtomo.p", "input.geo", "input.nd", "input.tvel"];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let path: &Path = &FOLDER.path().join(NAMES[bytes.len() % NAMES.len()]);
    std::fs::write(path, bytes).unwrap();
    let samples = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../crates/formats/samples");
    if formats::holds_differences(path) {
        let beside = Options { differential: vec![samples.join("dt.cc")], ..Options::default() };
        return drop(formats::read_differences(path, &beside, &mut |_| {}));
    }
    let Ok(outline) = formats::outline_of(path, None) else { return };
    let (mut options, plain) = (Options::default(), &Options::default());
    (options.dates, options.station_list) = (true, bytes.len() % 2 == 0);
    options.epochs = true;
    let names = match outline.format {
        Format::Fmtomo | Format::FmtomoSources => ["fmtomo.p", "fmtomo.sources"],
        _ => ["picks.csv", "events.csv"],
    };
    let [picks, events] = names.map(|name| samples.join(name));
    for content in outline.contents {
        let (is_read, partners): (bool, &[&str]) = match content {
            Content::Picks => match formats::read_picks(path, &options, None) {
                Ok(catalogue) if catalogue.geographic => (true, &["velest.sta"]),
                Ok(_) => (true, &[]),
                Err(_) => (
                    formats::read_picks(path, plain, Some((&events, plain))).is_ok(),
                    &["events.csv", "fdsn.txt"],
                ),
            },
            Content::Events => (
                formats::read_picks(&picks, plain, Some((path, plain))).is_ok(),
                &["picks.csv", "velest.sta"],
            ),
            Content::Stations => {
                (formats::read_stations(path, plain).is_ok(), &["hypoinverse.arc"])
            }
            Content::Layers => (
                formats::read_model(path, plain.units, true).is_ok(),
                &["velest.cnv", "velest.sta"],
            ),
            Content::Matrix => return drop(formats::read_matrix(path)),
            _ => return drop(formats::read_vector(path)),
        };
        // The stage reads each file several times, so only some get that far.
        if is_read && bytes.iter().fold(0, |sum, byte| sum ^ byte) % 8 == 0 {
            let files = partners.iter().map(|name| samples.join(name)).chain([path.into()]);
            let _ = import::suggest(&Vec::from_iter(files));
        }
    }
});
