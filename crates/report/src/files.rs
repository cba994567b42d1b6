//! The files that this crate leaves in a run's folder, and their removal once they no longer hold.

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result};

use crate::Run;
use crate::draw::signature;
use crate::export::system_mark;
use crate::figures::SWEEP;

/// The name of a file and how it begins, by which it is told from a user's own of that name.
type Known = (&'static str, &'static str);

const VTK: &str = "<?xml version=\"1.0\"?>\n<!-- Made by lithoray. -->";

const OF_MODEL: [Known; 23] = [
    ("model.csv", "cell,"),
    ("residuals.csv", "event,station,phase,observed,"),
    ("dropped.csv", "line,event,station,reason"),
    ("events.csv", "event,x,y,z,time_shift,"),
    ("station_terms.csv", "station,phase,delay,"),
    ("history.csv", "iteration,chi2,"),
    ("passes.csv", "pass,rms,objective,"),
    ("lambda.csv", "lambda,chi2,roughness,score,"),
    ("spectrum.csv", "index,singular_value,"),
    ("kernels.csv", "kernel,method,"),
    ("kernel_values.csv", "cell,"),
    ("trade_off.csv", "kernel,width,deviation"),
    ("report.html", "<!doctype html>\n<!-- Made by lithoray. -->"),
    ("model.nc", "CDF\x02"),
    ("model_lonlat.nc", "CDF\x02"),
    ("model.geocsv", "# dataset: GeoCSV2.0"),
    ("model.vtr", VTK),
    ("rays.vtp", VTK),
    ("events.vtp", VTK),
    ("stations.vtp", VTK),
    ("rays.gmt.txt", "# Rays as in residuals.csv"),
    ("events.gmt.txt", "# The events;"),
    ("stations.gmt.txt", "# The stations;"),
];

const OF_SYSTEM: [Known; 2] = [
    ("matrix.mtx", "%%MatrixMarket matrix coordinate real general\n% Made by lithoray"),
    ("rhs.mtx", "%%MatrixMarket matrix array real general\n% Made by lithoray"),
];

const OF_SWEEP: [Known; 2] =
    [("sweep.csv", "lambda,chi2,roughness,validation_error,"), ("sweep_models.csv", "cell,")];

/// The name of every file that may be written into a run's folder, apart from those in figures/.
pub fn file_names() -> impl Iterator<Item = &'static str> {
    known().map(|(name, _)| name)
}

/// Deletes the tables, exports, page and figures that a run with other settings left in `folder`.
/// The sweep and the linear system stay if they are those of `run` too, and so do the user's files.
pub fn remove_outdated(folder: &Path, run: Option<&Run>) -> Result<()> {
    let keeps_sweep = run.is_some_and(|run| run.sweep.is_some());
    let is_same_system = |(name, _): &&Known| {
        run.is_some_and(|run| head(&folder.join(name)).contains(&system_mark(run)))
    };
    let outdated = (OF_MODEL.iter())
        .chain(OF_SYSTEM.iter().filter(|file| !is_same_system(file)))
        .chain(OF_SWEEP.iter().filter(|_| !keeps_sweep));
    for (name, _) in outdated {
        remove(folder, name)?;
    }
    remove_figures(&folder.join("figures"), |name| name == SWEEP && keeps_sweep)
}

/// Deletes the file of this name, if it is ours.
pub(crate) fn remove(folder: &Path, name: &str) -> Result<()> {
    let path = folder.join(name);
    let is_ours = known().any(|(known, start)| known == name && head(&path).starts_with(start));
    if is_ours { delete(&path) } else { Ok(()) }
}

/// Deletes our figures, but for those that `keep` names. Copies under other names stay.
pub(crate) fn remove_figures(folder: &Path, keep: impl Fn(&str) -> bool) -> Result<()> {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let path = entry.path();
        let name = path.file_name().and_then(|name| name.to_str()?.strip_suffix(".svg"));
        let Some(name) = name.filter(|name| !keep(name)) else { continue };
        if head(&path).starts_with(&format!("<svg {}", signature(name))) {
            let files = [path.with_extension("png"), path];
            files.iter().filter(|file| file.exists()).try_for_each(|file| delete(file))?;
        }
    }
    // This fails unless the folder is empty.
    fs::remove_dir(folder).ok();
    Ok(())
}

fn known() -> impl Iterator<Item = Known> {
    OF_MODEL.into_iter().chain(OF_SYSTEM).chain(OF_SWEEP)
}

/// The first lines of a file; empty if it cannot be read.
fn head(path: &Path) -> String {
    let mut bytes = Vec::new();
    File::open(path).and_then(|file| file.take(256).read_to_end(&mut bytes)).ok();
    String::from_utf8_lossy(&bytes).into_owned()
}

fn delete(path: &Path) -> Result<()> {
    fs::remove_file(path).with_context(|| format!("cannot delete {}", path.display()))
}
