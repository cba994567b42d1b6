//! The command line, as clap reads it.

use std::path::PathBuf;

use crate::{Defaults, Preset};
use clap::{Parser, Subcommand};

const EXAMPLES: &str = "\
Examples:
  lithoray auto picks.csv                     from picks to a model, with its errors and a report
  lithoray init --preset auto picks.csv       only write its experiment.toml
  lithoray run experiment.toml                model, resolution, errors and report
  lithoray invert experiment.toml --lambda 200    a new λ on the cached matrix
  lithoray init --pipeline volcano            an example that needs no data

Exit status: 0 done, 2 bad input or usage, 1 anything else.";

const RUN_EXAMPLES: &str = "\
Examples:
  lithoray run experiment.toml
  lithoray run experiment.toml --lambda gcv --set invert.robust=huber
  lithoray run experiment.toml --set 'resolution.methods=[\"checkerboard\"]' --out board";

/// Seismic travel-time tomography, with the resolution and the error of every cell
#[derive(Debug, Parser)]
#[command(name = "lithoray", version, after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(subcommand)]
    pub(crate) command: Command,

    /// The folder of artifacts that all experiments share [default: LITHORAY_CACHE, or your cache folder]
    #[arg(long, global = true, value_name = "DIR")]
    pub(crate) cache: Option<PathBuf>,

    /// The number of threads; it does not change the result [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    pub(crate) threads: Option<u16>,

    /// Print warnings and errors only
    #[arg(long, short, global = true)]
    pub(crate) quiet: bool,
}

#[derive(Debug, Subcommand)]
pub(crate) enum Command {
    /// Write experiment.toml with the preset that fits your files, and run it
    #[command(
        after_help = "Examples:\n  lithoray auto picks.pha stations.xml\n  lithoray auto line.sgt --set data.hold_out=0.2"
    )]
    Auto {
        /// Files of picks, events, stations and layers, in any order
        #[arg(required = true, value_name = "FILES")]
        files: Vec<PathBuf>,
        #[command(flatten)]
        flags: Flags,
    },
    /// Run every stage that the experiment asks for
    #[command(after_help = RUN_EXAMPLES)]
    Run(ExperimentArgs),
    /// Read the picks, or make the synthetic ones
    #[command(after_help = "Example:\n  lithoray import experiment.toml --set data.phase=S")]
    Import(ExperimentArgs),
    /// Trace the rays in the reference model
    #[command(
        after_help = "Example:\n  lithoray raytrace experiment.toml --set raytrace.method=eikonal"
    )]
    Raytrace(ExperimentArgs),
    /// Cut the rays into cells
    #[command(after_help = "Example:\n  lithoray matrix-build experiment.toml --memory 2G")]
    MatrixBuild(ExperimentArgs),
    /// Solve for the model
    #[command(after_help = "Example:\n  lithoray invert experiment.toml --lambda 200 --solver art")]
    Invert(ExperimentArgs),
    /// Find how well each cell is resolved
    #[command(
        after_help = "Example:\n  lithoray resolution experiment.toml --set 'resolution.methods=[\"sola\"]'"
    )]
    Resolution(ExperimentArgs),
    /// Find the standard error of each cell
    #[command(
        after_help = "Example:\n  lithoray errors experiment.toml --set errors.method=jackknife"
    )]
    Errors(ExperimentArgs),
    /// Write the page and the figures of the stages that have run
    #[command(after_help = "Example:\n  lithoray report experiment.toml --lambda 200")]
    Report(ExperimentArgs),
    /// Solve for many values of λ at once
    #[command(after_help = "Example:\n  lithoray sweep experiment.toml")]
    Sweep(ExperimentArgs),
    /// Write the matrix, the rays and the model in other programs' formats
    #[command(
        after_help = "Example:\n  lithoray export experiment.toml --out exported\n  lithoray export experiment.toml --set export.formats=netcdf,gmt --set export.fields=velocity"
    )]
    Export(ExperimentArgs),
    /// Write an experiment that is fitted to your files, or a shipped pipeline
    #[command(
        after_help = "Examples:\n  lithoray init picks.pha stations.xml model.txt\n  lithoray init --pipeline hengill"
    )]
    Init(Init),
    /// Download a public data set and check it
    #[command(
        after_help = "Examples:\n  lithoray fetch            list the sets\n  lithoray fetch hengill    into data/hengill"
    )]
    Fetch(Fetch),
    /// Check artifacts, and say what they hold and how they were made
    #[command(after_help = "Example:\n  lithoray inspect out/experiment/model.bin")]
    Inspect {
        /// Artifacts, as summary.json and `cache list` name them
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
    },
    /// List or prune the cache
    #[command(
        subcommand,
        after_help = "Examples:\n  lithoray cache list\n  lithoray cache prune --max-size 2G"
    )]
    Cache(Cache),
    /// Print the script that completes commands in a shell
    #[command(after_help = "Example:\n  source <(lithoray completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// An experiment, and what this command changes in it.
#[derive(Debug, clap::Args)]
pub(crate) struct ExperimentArgs {
    /// The experiment file
    #[arg(value_name = "EXPERIMENT.toml")]
    pub(crate) experiment: PathBuf,

    #[command(flatten)]
    pub(crate) flags: Flags,
}

#[derive(Debug, clap::Args)]
pub(crate) struct Flags {
    /// Change a setting, such as invert.smoothing=2; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    pub(crate) set: Vec<String>,

    /// Short for --set invert.lambda=X
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    pub(crate) lambda: Option<String>,

    /// Short for --set invert.solver=NAME
    #[arg(long, value_name = "NAME")]
    pub(crate) solver: Option<String>,

    /// The folder for the results [default: under out/<experiment>/]
    #[arg(long, value_name = "DIR")]
    pub(crate) out: Option<PathBuf>,

    /// Stream a matrix that needs more than half of this, such as 512M or 8G, from disk
    #[arg(long, value_name = "LIMIT", value_parser = bytes)]
    pub(crate) memory: Option<u64>,

    /// Print one line for this stage, and leave notes and warnings to summary.json
    #[arg(long)]
    pub(crate) brief: bool,
}

#[derive(Debug, clap::Args)]
pub(crate) struct Init {
    /// Files of picks, events, stations and layers, in any order
    #[arg(value_name = "FILES", required_unless_present = "pipeline")]
    pub(crate) files: Vec<PathBuf>,

    /// Write this shipped pipeline instead
    #[arg(long, value_name = "NAME", conflicts_with = "files", value_parser = crate::cli::shipped::pipeline_names())]
    pub(crate) pipeline: Option<String>,

    /// Use this preset: auto, earthquakes, refraction, crosshole, teleseismic or surface-waves
    #[arg(long, value_name = "NAME", conflicts_with = "pipeline", value_parser = preset)]
    pub(crate) preset: Option<Defaults>,

    /// Replace the file if it exists
    #[arg(long)]
    pub(crate) force: bool,
}

#[derive(Debug, clap::Args)]
pub(crate) struct Fetch {
    /// Sets, or pipelines whose sets are wanted
    #[arg(value_name = "NAME")]
    pub(crate) names: Vec<String>,

    /// The folder that holds the sets
    #[arg(long, value_name = "DIR", default_value = "data")]
    pub(crate) into: PathBuf,

    /// A list of sets to use instead of the shipped data/sources.toml
    #[arg(long, value_name = "FILE")]
    pub(crate) sources: Option<PathBuf>,

    /// Copy from this folder instead of downloading
    #[arg(long, value_name = "DIR", env = "LITHORAY_DATA_MIRROR")]
    pub(crate) mirror: Option<PathBuf>,

    /// Try again so often after a busy server, a lost connection or a timeout
    #[arg(long, value_name = "N", default_value_t = 4)]
    pub(crate) retries: u8,

    /// Give up a try when nothing has come for so long
    #[arg(long, value_name = "SECONDS", default_value_t = 30, value_parser = clap::value_parser!(u64).range(1..=86_400))]
    pub(crate) timeout: u64,
}

#[derive(Debug, Subcommand)]
pub(crate) enum Cache {
    /// List the artifacts, the most recently used first
    List,
    /// Delete artifacts; with no option, those unused for 30 days
    Prune(Prune),
}

#[derive(Debug, clap::Args)]
pub(crate) struct Prune {
    /// Delete those that no run has used for this many days
    #[arg(long, value_name = "DAYS")]
    pub(crate) older_than: Option<u32>,

    /// Delete the least recently used until the rest fit in this, such as 2G
    #[arg(long, value_name = "SIZE", value_parser = bytes)]
    pub(crate) max_size: Option<u64>,

    /// Delete all
    #[arg(long, conflicts_with_all = ["older_than", "max_size"])]
    pub(crate) all: bool,
}

fn preset(name: &str) -> Result<Defaults, String> {
    let known = Preset::ALL.iter().map(|&preset| (preset.name(), Defaults::Of(preset)));
    let known: Vec<_> = [("auto", Defaults::Fitting)].into_iter().chain(known).collect();
    let names = || known.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(", ");
    let found = known.iter().find(|(known, _)| *known == name);
    found.map(|&(_, defaults)| defaults).ok_or_else(|| format!("expected one of {}", names()))
}

/// A size such as `512M`, `1.5GB` or `2GiB`. All prefixes count in powers of 1024, as Slurm's do.
fn bytes(text: &str) -> Result<u64, String> {
    let digits = text.trim_end_matches(|letter: char| letter.is_ascii_alphabetic());
    let prefix = text[digits.len()..].to_ascii_lowercase();
    let prefix = prefix.strip_suffix("ib").or(prefix.strip_suffix('b')).unwrap_or(&prefix);
    let power = ["", "k", "m", "g", "t"].iter().position(|known| *known == prefix);
    match (digits.trim().parse::<f64>(), power) {
        (Ok(number), Some(power)) if number >= 0.0 => {
            Ok((number * 1024_f64.powi(power as i32)) as u64)
        }
        _ => Err("expected a size such as 512M or 8G".into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_read_in_their_usual_spellings() {
        for text in ["1536M", "1.5G", "1.5gb", "1.5 GiB", "1610612736"] {
            assert_eq!(bytes(text), Ok(3 << 29), "{text}");
        }
        for text in ["", "G", "-1G", "3 parsecs", "nan"] {
            assert!(bytes(text).is_err(), "{text}");
        }
    }
}
