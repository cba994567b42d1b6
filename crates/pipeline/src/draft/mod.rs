//! The text of an experiment for the user's files.

mod title;
mod unfinished;

use std::fmt::Write;
use std::path::{Path, PathBuf};

use anyhow::Result;
use artifact::{Geometry, Measure, Observations};
use import::{Phases, Suggestion};
use matrix_build::GridSettings;
use model::InputError;
use model::statistics::{range, rounded};
use serde::Serialize;
use toml::{Table, Value};

pub use unfinished::{is_unfinished, unfinished};

use crate::Preset;

/// Comments begin in this column, where the setting leaves room.
const COMMENT_COLUMN: usize = 28;
const EDGES_IN_LINE: usize = 12;
/// The tops and Vp of ak135 in km and km/s, and the deviation of a real crust from it in percent.
const USUAL_CRUST: [[f64; 2]; 3] = [[0.0, 5.8], [20.0, 6.5], [35.0, 8.04]];
const USUAL_CRUST_ERROR: f64 = 15.0;

/// An experiment that is fitted to some files.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Draft {
    /// The text of its file, with comments.
    pub text: String,
    /// Sentences on what was found, and on what is a guess.
    pub notes: Vec<String>,
    /// Warnings about the files.
    pub warnings: Vec<String>,
}

/// Which defaults an experiment is drafted with.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Defaults {
    /// Blocks, damping and smoothing, and one linear pass.
    Plain,
    /// Those of the preset that fits the survey.
    Fitting,
    /// Those of this preset.
    Of(Preset),
}

/// A commented experiment that runs.
pub fn draft(files: &[PathBuf], defaults: Defaults) -> Result<Draft> {
    if let Some(file) = files.iter().find(|file| file.to_str().is_none()) {
        return Err(InputError::in_file(file, "has a name that is not UTF-8: rename it").into());
    }
    let mut suggestion = import::suggest(files)?;
    let (mut draft, mut notes, mut warnings) = (Writer::default(), Vec::new(), Vec::new());
    draft.comment(
        "Written by `lithoray init`. Paths are relative to this file, and a key behind a # is an",
    );
    draft.comment(
        "option to try. Each run leaves all its settings, defaults included, in its own folder.",
    );
    let preset = match (defaults, &suggestion.survey) {
        (Defaults::Plain | Defaults::Fitting, Some((_, observations)))
            if !observations.has_picks() =>
        {
            Some(Preset::Earthquakes)
        }
        (Defaults::Plain, _) => None,
        (Defaults::Of(preset), Some(_)) => Some(preset),
        (Defaults::Fitting, Some((geometry, observations))) => {
            Some(import::guess_kind(geometry, observations.measure()))
        }
        (_, None) => {
            let cause = "a preset needs picks; for a bare matrix, run `lithoray init` without one";
            return Err(InputError::in_data(cause).into());
        }
    };
    if let Some(preset) = preset {
        let reads_both = matches!(preset, Preset::Earthquakes | Preset::Teleseismic);
        let phases = if reads_both { Phases::Both } else { suggestion.data.phase };
        // A survey of shots takes both waves only if it has both.
        let may_have_both = preset.is_local() && !reads_both;
        if let Some(Ok(both)) = may_have_both.then(|| suggestion.reread(Phases::Both)) {
            (suggestion.data.phase, suggestion.survey) = (Phases::Both, Some(both));
        } else if reads_both || suggestion.data.max_distance.is_some() {
            // A fault of the further picks is the run's to tell, once there is a file to mend.
            suggestion.survey = suggestion.reread(phases).ok().or(suggestion.survey);
        }
    }
    draft.set("title", title::of(&suggestion, preset), "the heading of the report")?;
    draft.offer("credit", "\"\"", "whose data these are; every figure carries it");
    if let Some(preset) = preset {
        let others = Preset::ALL.iter().filter(|&&other| other != preset);
        let others = Vec::from_iter(others.map(|other| other.name()));
        draft.set("preset", preset, &format!("or {}", others.join(", ")))?;
        notes.push(format!("The preset is \"{}\".", preset.name()));
    }
    draft.files(&suggestion)?;
    match &suggestion.survey {
        Some((geometry, observations)) => {
            if !observations.has_picks() {
                draft.without_picks(&suggestion, geometry, &mut notes)?;
            } else if let Some(preset) = preset {
                draft.under_preset(&suggestion, geometry, preset)?;
                if !suggestion.data.differential.is_empty() && import::is_lone_cluster(geometry) {
                    draft.section("invert");
                    draft.set(
                        "velocities",
                        "profile",
                        "a 1-D model; true finds a 3-D one, and false holds it",
                    )?;
                    notes.push("The events form one small cluster, which is no survey for imaging, so they are solved for with a 1-D model (invert.velocities).".into());
                }
            } else if observations.measure() != Measure::Times {
                draft.distant(&suggestion)?;
                draft.inversion(None);
            } else {
                draft.selection(&suggestion, geometry, observations)?;
                draft.model(suggestion.layers.as_deref(), geometry, observations)?;
                draft.inversion(Some(geometry).filter(|_| geometry.epochs.is_none()));
            }
            draft.periods(&suggestion)?;
            let found = match observations.usable_rows().count() {
                0 => "differential times".into(),
                count => format!("{count} usable picks"),
            };
            notes.push(format!(
                "Found {found} of {} sources at {} receivers.",
                geometry.events.len(),
                geometry.stations.len()
            ));
            let of_import = observations.notes.iter().filter(|note| note.warning);
            warnings.extend(of_import.map(|note| note.text.clone()));
        }
        None => draft.inversion(None),
    }
    for key in &draft.guesses {
        notes.push(format!("Check data.{key}: the files do not state it, so it is a guess."));
    }
    Ok(Draft { text: draft.text, notes, warnings })
}

#[derive(Default)]
struct Writer {
    text: String,
    /// The keys of `[data]` that the user should check.
    guesses: Vec<&'static str>,
}

impl Writer {
    fn files(&mut self, Suggestion { data, .. }: &Suggestion) -> Result<()> {
        self.section("data");
        match &data.picks[..] {
            [] => {}
            [file] => self.set("picks", file, "")?,
            files => self.set("picks", files, "")?,
        }
        for (key, file) in [
            ("events", &data.events),
            ("stations", &data.stations),
            ("matrix", &data.matrix),
            ("rhs", &data.rhs),
        ] {
            file.iter().try_for_each(|file| self.set(key, file, ""))?;
        }
        if !data.differential.is_empty() {
            self.set("differential", &data.differential, "")?;
        }
        for (key, columns) in
            [("columns", &data.columns), ("station_columns", &data.station_columns)]
        {
            if let Some(columns) = columns {
                self.set(key, columns, "a guess, for no header names them all")?;
                self.guesses.push(key);
            }
        }
        if let Some(period) = &data.period {
            self.set("period", period, "the one with the most paths")?;
        }
        let comment = "finds the change between them; false fits all as one survey";
        data.epochs.iter().try_for_each(|epochs| self.set("epochs", epochs, comment))
    }

    /// The rest of an experiment for teleseisms or surface waves, without a preset.
    fn distant(&mut self, Suggestion { data, layers, .. }: &Suggestion) -> Result<()> {
        data.kind.iter().try_for_each(|kind| {
            self.set("kind", kind, "times count relative to those of their event")
        })?;
        self.set("phase", data.phase, "P, S, or PS for both")?;
        self.offer("hold_out", "0.2", "predicts a fifth of the picks without fitting them");
        layers.iter().try_for_each(|file| {
            self.section("reference");
            self.set("file", file, "the starting model")
        })
    }

    /// A variant for each further period.
    fn periods(&mut self, Suggestion { data, periods, .. }: &Suggestion) -> Result<()> {
        for period in periods.iter().filter(|&&period| data.period.is_some_and(|own| own != period))
        {
            self.section("[variants]");
            self.set("name", format!("period {period}"), "")?;
            self.set("data.period", period, "")?;
        }
        Ok(())
    }

    fn units(&mut self, geometry: &Geometry, is_guess: bool) -> Result<()> {
        let caveat = if is_guess { "a guess from the speeds; " } else { "" };
        self.guesses.extend(is_guess.then_some("units"));
        self.set("units", geometry.frame.units, &format!("{caveat}all below is in these"))
    }

    /// The rest of an experiment whose preset chooses the grid, the start and the prior.
    fn under_preset(
        &mut self,
        suggestion: &Suggestion,
        geometry: &Geometry,
        preset: Preset,
    ) -> Result<()> {
        self.units(geometry, suggestion.units_guessed)?;
        if matches!(preset, Preset::Refraction | Preset::Crosshole) {
            self.set("phase", suggestion.data.phase, "P, S, or PS for both")?;
        }
        self.offer("hold_out", "0.2", "predicts a fifth of the picks without fitting them");
        if let Some(file) = &suggestion.layers {
            self.section("reference");
            let comment = if preset.is_local() { "the first guess of the model" } else { "" };
            self.set("file", file, comment)?;
        }
        self.text.push('\n');
        self.comment("The data choose the scales of the prior, unless [prior] gives them.");
        self.comment("`--lambda 2` makes it twice as tight.");
        Ok(())
    }

    /// The rest of an experiment that has differential times alone. They cannot fit a 1-D model.
    fn without_picks(
        &mut self,
        suggestion: &Suggestion,
        geometry: &Geometry,
        notes: &mut Vec<String>,
    ) -> Result<()> {
        self.units(geometry, geometry.frame.origin.is_none())?;
        self.offer("reversed", "true", "if the times are event 2 less event 1");
        self.offer("hold_out", "0.2", "predicts a fifth of the times without fitting them");
        self.section("reference");
        match &suggestion.layers {
            Some(file) => self.set("file", file, "the velocities")?,
            None => {
                self.set("layers", USUAL_CRUST, "a guess: the crust of ak135")?;
                self.section("prior");
                self.set("profile", USUAL_CRUST_ERROR, "how far off it may be, in percent")?;
                notes.push("Check reference.layers: no model is given, so it is a guess, and each cluster's size scales with it.".into());
            }
        }
        Ok(())
    }

    fn selection(
        &mut self,
        Suggestion { data, units_guessed, .. }: &Suggestion,
        geometry: &Geometry,
        observations: &Observations,
    ) -> Result<()> {
        self.units(geometry, *units_guessed)?;
        self.set("phase", data.phase, "P, S, or PS for both")?;
        if let Some(limit) = data.max_distance {
            let beyond =
                observations.dropped.iter().filter(|pick| pick.reason == "too_far").count();
            let effect = match beyond {
                0 => "no pick lies beyond it".into(),
                _ => format!("leaves out {beyond} far picks, which would stretch the grid"),
            };
            self.set("max_distance", limit, &format!("on the map; {effect}"))?;
        }
        let sigmas = observations.usable_rows().map(|row| observations.sigmas[row]);
        let [sigma, _] = range(sigmas);
        if !observations.noise_known() {
            let comment = "the error of the best picks; until it is set, it is assumed";
            self.offer("sigma", &format!("{:?}", rounded(sigma, 2)), comment);
        }
        self.offer(
            "max_residual",
            &format!("{:?}", rounded(50.0 * sigma, 2)),
            "leaves out picks this far from the reference",
        );
        self.offer("hold_out", "0.2", "predicts a fifth of the picks without fitting them");
        Ok(())
    }

    /// The reference and the grid, which follows the rays in it.
    fn model(
        &mut self,
        layers: Option<&Path>,
        geometry: &Geometry,
        observations: &Observations,
    ) -> Result<()> {
        let mut given = Table::new();
        self.section("reference");
        match layers {
            Some(file) => {
                self.set("file", file, "the starting model")?;
                given.insert("file".into(), Value::try_from(file)?);
            }
            None => {
                self.comment("The starting model is fitted to the picks, unless one is given.");
                self.offer("file", "\"layers.txt\"", "a top depth and a velocity on each line");
            }
        }
        let made = |given: &Table| {
            import::reference(
                &given.clone().try_into()?,
                geometry,
                Some(observations),
                true,
                model::Earth::Flat,
            )
        };
        let mut reference = made(&given)?;
        if reference.lacks_depth {
            self.set(
                "topography",
                "sensors",
                "3-D refraction; `lithoray auto` also bends the rays anew",
            )?;
            given.insert("topography".into(), "sensors".into());
            reference = made(&given)?;
        }
        if reference.counts_from_origin && geometry.frame.origin.is_some() {
            self.section("grid");
            self.offer(
                "origin",
                "{ lat = 0.0, lon = 0.0 }",
                "needed: where the model's x and y are 0",
            );
            return Ok(());
        }
        let velocity = reference.velocity;
        let mut settings = GridSettings::default();
        settings.origin = geometry.frame.origin;
        let grid =
            matrix_build::automatic_grid(Measure::Times, &settings, geometry, &velocity, None)?;
        self.section("grid");
        self.comment(&format!(
            "{} cells that hold every ray: x east or along the line, y north, z depth below sea level.",
            grid.cells()
        ));
        self.comment("An axis is a list of edges, or { from, to, step }.");
        let axes = Table::try_from(settings.with_grid(&grid))?;
        axes.iter().try_for_each(|(key, value)| self.set(key, value, ""))
    }

    fn inversion(&mut self, geometry: Option<&Geometry>) {
        self.section("invert");
        self.offer("lambda", "100", "more is smoother; without it, the data choose");
        self.offer("robust", "\"cauchy-steiner\"", "gives bad picks little weight");
        if let Some(geometry) = geometry {
            self.offer("passes", "4", "traces the rays again in each new model");
            if geometry.frame.origin.is_some() && geometry.shots.contains(&false) {
                self.offer("hypocentres", "true", "relocates the events as well");
                self.offer("station_terms", "true", "solves for a delay at each station");
            }
        }
    }

    fn section(&mut self, name: &str) {
        let _ = writeln!(self.text, "\n[{name}]");
    }

    fn comment(&mut self, text: &str) {
        let _ = writeln!(self.text, "# {text}");
    }

    fn set(&mut self, key: &str, value: impl Serialize, comment: &str) -> Result<()> {
        let text = match Value::try_from(value)? {
            Value::Array(edges) if edges.len() > EDGES_IN_LINE => {
                let line = |edges: &[Value]| {
                    edges.iter().map(|edge| format!(" {edge},")).collect::<String>()
                };
                format!(
                    "[\n   {}\n]",
                    edges.chunks(EDGES_IN_LINE).map(line).collect::<Vec<_>>().join("\n   ")
                )
            }
            value => value.to_string(),
        };
        self.line(&format!("{key} = {text}"), comment);
        Ok(())
    }

    /// A setting that is commented out.
    fn offer(&mut self, key: &str, value: &str, comment: &str) {
        self.line(&format!("# {key} = {value}"), comment);
    }

    fn line(&mut self, setting: &str, comment: &str) {
        let _ = match comment {
            "" => writeln!(self.text, "{setting}"),
            _ => writeln!(self.text, "{setting:COMMENT_COLUMN$}  # {comment}"),
        };
    }
}
