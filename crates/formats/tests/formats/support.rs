//! Samples, temporary files and assertions for the tests of the readers.

pub(crate) use std::io::Write;
pub(crate) use std::path::{Path, PathBuf};

pub(crate) use lithoray_formats::*;
pub(crate) use model::Phase;
use proptest::test_runner::{Config, RngSeed};
use tempfile::NamedTempFile;

pub(crate) type Result<T> = std::result::Result<T, model::InputError>;

pub(crate) fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

pub(crate) fn samples() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("samples")
}

pub(crate) fn sample(name: &str) -> String {
    std::fs::read_to_string(samples().join(name)).unwrap()
}

/// A sample with each `from` replaced by its `to`.
#[track_caller]
pub(crate) fn edited(name: &str, changes: &[(&str, &str)]) -> String {
    let mut text = sample(name);
    for (from, to) in changes {
        assert!(text.contains(from), "{name} has no {from}");
        text = text.replace(from, to);
    }
    text
}

pub(crate) fn file(content: impl AsRef<[u8]>) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(content.as_ref()).unwrap();
    file
}

pub(crate) fn gzipped(content: impl AsRef<[u8]>) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    packer.write_all(content.as_ref()).unwrap();
    packer.finish().unwrap()
}

/// A text as Windows saves it under "Unicode": UTF-16 after a byte order mark.
pub(crate) fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    [0xfeff].into_iter().chain(text.encode_utf16()).flat_map(order).collect()
}

/// As when a list of stations with epochs comes with the picks.
pub(crate) fn beside_stations() -> Options {
    Options { dates: true, station_list: true, ..Options::default() }
}

pub(crate) fn picks_with(content: impl AsRef<[u8]>, options: &Options) -> Result<Catalogue> {
    read_picks(file(content).path(), options, None)
}

pub(crate) fn picks(content: impl AsRef<[u8]>) -> Result<Catalogue> {
    picks_with(content, &beside_stations())
}

/// Picks whose events stand in another file.
pub(crate) fn apart(picks: impl AsRef<[u8]>, events: impl AsRef<[u8]>) -> Result<Catalogue> {
    let plain = &Options::default();
    read_picks(file(picks).path(), plain, Some((file(events).path(), plain)))
}

pub(crate) fn stations(content: impl AsRef<[u8]>) -> Result<StationList> {
    read_stations(file(content).path(), &Options::default())
}

/// The hypocentre, the station, the phase and the time of each pick, to nine decimals.
pub(crate) fn rows(catalogue: &Catalogue) -> Vec<String> {
    let short = |value: f64| (value * 1e9).round() / 1e9;
    let located = catalogue.picks.iter().filter_map(|pick| {
        let [x, y, z] = catalogue.events[pick.event as usize].position?.map(short);
        let station = &catalogue.sensors[pick.sensor as usize].name;
        let phase = pick.phase.map_or("", Phase::name);
        Some(format!("{x} {y} {z} {station} {phase} {}", short(pick.time)))
    });
    located.collect()
}

/// The [`rows`] of the samples.
pub(crate) const SURVEY: [&str; 5] = [
    "-21.25 64.05 3.5 AAA P 1.25",
    "-21.25 64.05 3.5 AAA S 2.25",
    "-21.25 64.05 3.5 BBB P 1.75",
    "-21.5 64.1 5 CCC P 2.5",
    "-21.5 64.1 5 BBB P 3.12",
];

/// The samples that hold that survey, each in one file.
pub(crate) const CATALOGUES: [(&str, Format); 14] = [
    ("hypodd.pha", Format::HypoDd),
    ("velest.cnv", Format::Velest),
    ("wide.cnv", Format::Velest),
    ("old.nordic", Format::Nordic),
    ("new.nordic", Format::Nordic),
    ("hypoinverse.arc", Format::Hypoinverse),
    ("nonlinloc.hyp", Format::NonLinLoc),
    ("quakeml.xml", Format::QuakeMl),
    ("seiscomp.xml", Format::SeisComp),
    ("tomoatt.txt", Format::TomoAtt),
    ("tomoatt-distances.txt", Format::TomoAtt),
    ("simulps.eqs", Format::Simulps),
    ("times.csv", Format::Table),
    ("arrivals.csv", Format::Table),
];

pub(crate) fn origin(catalogue: &Catalogue, event: usize) -> String {
    catalogue.events[event].time.unwrap().to_string()
}

pub(crate) fn says(notes: &[model::Note], words: &str) -> bool {
    notes.iter().any(|note| note.text.contains(words))
}

/// `words` may begin with `:LINE:`.
#[track_caller]
pub(crate) fn assert_refused<T: std::fmt::Debug>(outcome: Result<T>, words: &str) {
    let message = outcome.expect_err(words).to_string();
    assert!(message.contains(words), "{message}");
}
