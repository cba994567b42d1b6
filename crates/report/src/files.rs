//! The files that this crate leaves in a run's folder, and how they are told from a user's.

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use plot::signature;

use crate::figure_name::{SWEEP, is_figure_name};

/// The name of a file and how it begins, by which it is told from a user's own of that name.
type Known = (&'static str, &'static str);

/// The endings of a figure's files. The SVG bears the signature.
const ENDINGS: [&str; 3] = ["png", "pdf", "svg"];

const XML: &str = "<?xml version=\"1.0\"?>\n<!-- Made by lithoray. -->";
/// For a format that has no room for a mark. Only the folder's manifest knows such a file as ours.
const UNSIGNED: &str = "";

const TABLES: [Known; 18] = [
    ("model.csv", "cell,"),
    ("residuals.csv", "event,station,phase,observed,"),
    ("dropped.csv", "line,event,station,reason"),
    ("events.csv", "event,x,y,z,time_shift,"),
    ("station_terms.csv", "station,phase,delay,"),
    ("shot_terms.csv", "shot,epoch,x,y,z,delay,"),
    ("suspects.csv", "kind,name,epoch,finding,"),
    ("differential.csv", "event_1,event_2,station,phase,kind,observed,predicted,"),
    ("differential_dropped.csv", "file,line,event_1,"),
    ("profile.csv", "z,v"),
    ("history.csv", "iteration,chi2,"),
    ("passes.csv", "pass,rms,objective,"),
    ("lambda.csv", "lambda,chi2,roughness,score,"),
    ("spectrum.csv", "index,singular_value,"),
    ("kernels.csv", "kernel,method,"),
    ("kernel_values.csv", "cell,"),
    ("trade_off.csv", "kernel,width,deviation"),
    ("model.nc", "CDF\x02"),
];

const PAGE: [Known; 1] = [("report.html", "<!doctype html>\n<!-- Made by lithoray. -->")];

const EXPORTS: [Known; 11] = [
    ("model_lonlat.nc", "CDF\x02"),
    ("model.geocsv", "# dataset: GeoCSV2.0"),
    ("model.vtr", XML),
    ("rays.vtp", XML),
    ("events.vtp", XML),
    ("stations.vtp", XML),
    ("rays.gmt.txt", "# Rays as in residuals.csv"),
    ("events.gmt.txt", "# The events;"),
    ("stations.gmt.txt", "# The stations;"),
    ("relocated.xml", XML),
    ("relocated.reloc", UNSIGNED),
];

const OF_SYSTEM: [Known; 2] = [
    ("matrix.mtx", "%%MatrixMarket matrix coordinate real general\n% Made by lithoray"),
    ("rhs.mtx", "%%MatrixMarket matrix array real general\n% Made by lithoray"),
];

const OF_SWEEP: [Known; 2] =
    [("sweep.csv", "lambda,chi2,roughness,validation_error,"), ("sweep_models.csv", "cell,")];

/// Files that are written together.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FileKind {
    /// The tables of a model, and model.nc.
    Table,
    /// The page and its figures.
    Page,
    /// The model, the rays and the survey in other programs' formats.
    Export,
    /// The Matrix Market files.
    System,
    /// The tables and the figure of a sweep.
    Sweep,
}

const KINDS: [(FileKind, &[Known]); 5] = [
    (FileKind::Table, &TABLES),
    (FileKind::Page, &PAGE),
    (FileKind::Export, &EXPORTS),
    (FileKind::System, &OF_SYSTEM),
    (FileKind::Sweep, &OF_SWEEP),
];

/// The name of every file that may be written into a run's folder, apart from those in figures/.
pub fn file_names() -> impl Iterator<Item = &'static str> {
    known().map(|(name, _)| name)
}

/// The names of the files of one kind.
pub fn names_of(kind: FileKind) -> impl Iterator<Item = &'static str> {
    KINDS.into_iter().filter(move |known| known.0 == kind).flat_map(|(_, files)| files).map(|f| f.0)
}

/// The kind of the file that may be written at this path within a run's folder.
pub fn kind_of(name: &str) -> Option<FileKind> {
    let Some(figure) = name.strip_prefix("figures/") else {
        let mut kinds = KINDS.into_iter().map(|(kind, _)| kind);
        return kinds.find(|&kind| names_of(kind).any(|known| known == name));
    };
    let stem =
        figure.rsplit_once('.').filter(|(_, end)| ENDINGS.contains(end)).map(|(stem, _)| stem);
    stem.filter(|stem| is_figure_name(stem))
        .map(|stem| if stem == SWEEP { FileKind::Sweep } else { FileKind::Page })
}

/// The files in a folder that begin as this crate's do.
pub fn recognise(folder: &Path) -> Vec<String> {
    let tables = known().filter(|(name, start)| begins(&folder.join(name), start));
    let figures = own_figures(&folder.join("figures")).into_iter();
    let figures = figures.flat_map(|stem| ENDINGS.map(|end| format!("figures/{stem}.{end}")));
    tables
        .map(|(name, _)| name.into())
        .chain(figures.filter(|name| folder.join(name).exists()))
        .collect()
}

/// The [`system_mark`](crate::system_mark) of the Matrix Market files in a folder.
pub fn system_in(folder: &Path) -> Option<String> {
    let head = head(&folder.join(OF_SYSTEM[0].0));
    Some(head.lines().nth(1)?.strip_prefix("% ")?.split_inclusive('.').next()?.into())
}

/// The stems of the figures that bear their own signature, which copies under other names do not.
fn own_figures(folder: &Path) -> Vec<String> {
    let own = |entry: fs::DirEntry| {
        let stem = entry.file_name().to_str()?.strip_suffix(".svg")?.to_owned();
        head(&entry.path()).starts_with(&format!("<svg {}", signature(&stem))).then_some(stem)
    };
    fs::read_dir(folder).into_iter().flatten().flatten().filter_map(own).collect()
}

fn known() -> impl Iterator<Item = Known> {
    KINDS.into_iter().flat_map(|(_, files)| files).copied()
}

fn begins(path: &Path, start: &str) -> bool {
    start != UNSIGNED && head(path).starts_with(start)
}

/// The first lines of a file; empty if it cannot be read.
fn head(path: &Path) -> String {
    let mut bytes = Vec::new();
    File::open(path).and_then(|file| file.take(256).read_to_end(&mut bytes)).ok();
    String::from_utf8_lossy(&bytes).into_owned()
}
