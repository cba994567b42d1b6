//! summary.json: the figures of a run, for scripts.

use std::collections::BTreeMap;

use artifact::Role;
use report::Run;
use serde_json::{Map, Value, json};

use crate::driver::{Driver, Earlier};

/// The keys of summary.json, in order.
#[derive(Debug, Clone, Default)]
pub(crate) struct Summary(pub(crate) Map<String, Value>);

impl Summary {
    /// What the stages have found so far.
    pub(crate) fn new(driver: &Driver, run: Option<&Run>, fingerprint: &str) -> Self {
        let mut summary = Self::default();
        summary.set("title", driver.settings.title.as_str());
        summary.set("version", env!("CARGO_PKG_VERSION"));
        summary.set("fingerprint", fingerprint);
        let stages = driver.ledger.0.iter().map(|(stage, line)| {
            let artifact = line.artifact.as_ref().map(|path| path.to_string_lossy());
            (
                stage.name().into(),
                json!({ "status": line.status(), "seconds": line.seconds, "artifact": artifact }),
            )
        });
        summary.set("stages", Map::from_iter(stages));
        let inputs = driver
            .inputs
            .iter()
            .map(|(name, key)| json!({ "name": name, "blake3": key.to_string() }));
        summary.set("inputs", Value::from_iter(inputs));
        summary.add_data(driver);
        if let Some(matrix) = &driver.matrix {
            let (rows, columns, nonzeros) =
                (matrix.info.rows, matrix.info.layout.columns(), matrix.a.nonzeros());
            summary
                .set("matrix", json!({ "rows": rows, "columns": columns, "nonzeros": nonzeros }));
        }
        if let Some(run) = run {
            summary.add_run(run, driver.solve_seconds);
        }
        for (key, warning) in [("warnings", true), ("notes", false)] {
            let notes = driver.notes.iter().filter(|note| note.warning == warning);
            summary.set(key, Value::from_iter(notes.map(|note| note.text.as_str())));
        }
        summary
    }

    pub(crate) fn set(&mut self, key: &str, value: impl Into<Value>) {
        self.0.insert(key.into(), value.into());
    }

    /// The value at a dotted key; null if there is none.
    pub(crate) fn at(&self, key: &str) -> &Value {
        let mut steps = key.split('.');
        let first = steps.next().and_then(|step| self.0.get(step)).unwrap_or(&Value::Null);
        steps.fold(first, |value, step| &value[step])
    }

    /// The results that a later command may keep.
    pub(crate) fn earlier(&self) -> Earlier {
        let key = |name: &str| self.at("keys").get(name)?.as_str()?.parse().ok();
        Earlier {
            solution: key("solution"),
            resolution: key("resolution"),
            errors: key("errors"),
            sweep: key("sweep").zip(key("sweep_basis")).map(Into::into),
        }
    }

    pub(crate) fn remember(&mut self, Earlier { solution, resolution, errors, sweep }: Earlier) {
        let [sweep, basis] = [0, 1].map(|part| sweep.map(|keys| keys[part]));
        let keys = [
            ("solution", solution),
            ("resolution", resolution),
            ("errors", errors),
            ("sweep", sweep),
            ("sweep_basis", basis),
        ];
        let known =
            keys.into_iter().filter_map(|(name, key)| Some((name.into(), key?.to_string().into())));
        self.set("keys", Map::from_iter(known));
    }

    /// Whether the settings and the files are those of `older`, so that its later stages still hold.
    pub(super) fn continues(&self, older: &Self) -> bool {
        ["fingerprint", "version", "inputs"].iter().all(|key| self.at(key) == older.at(key))
    }

    /// Takes over what `older` knows of the stages that this command did not reach.
    pub(super) fn inherit(&mut self, older: &Self) {
        let mut stages = Map::new();
        for (name, line) in older.at("stages").as_object().into_iter().flatten() {
            stages.insert(
                name.clone(),
                json!({ "status": "cached", "seconds": 0.0, "artifact": line["artifact"] }),
            );
        }
        stages.extend(self.at("stages").as_object().cloned().unwrap_or_default());
        // The older run has seen more: its picks are screened and its notes complete.
        let went_further = older.0.contains_key("matrix") && !self.0.contains_key("invert");
        for (key, value) in &older.0 {
            if !self.0.contains_key(key)
                || went_further && !["keys", "sweep", "title"].contains(&key.as_str())
            {
                self.set(key, value.clone());
            }
        }
        self.set("stages", stages);
    }

    fn add_data(&mut self, driver: &Driver) {
        let Some(observations) = &driver.observations else { return };
        let mut dropped = BTreeMap::<&str, usize>::new();
        for pick in &observations.dropped {
            *dropped.entry(&pick.reason).or_default() += 1;
        }
        let data = json!({
            "events": observations.event_names.len(),
            "stations": observations.station_names.len(),
            "picks_read": observations.picks_read,
            "picks_used": observations.rows_with(Role::Used).count(),
            "picks_held_out": observations.rows_with(Role::HeldOut).count(),
            "dropped": dropped,
        });
        self.set("data", data);
        if let Some(geometry) = &driver.geometry {
            self.set("units", json!(geometry.frame.units));
        }
    }

    fn add_run(&mut self, run: &Run, solve_seconds: f64) {
        let solution = &run.solution;
        let invert = json!({
            "solver": solution.solver,
            "lambda": solution.lambda,
            "lambda_rule": solution.choice.as_ref().map(|choice| &choice.rule),
            "iterations": solution.iterations,
            "stop": solution.stop.name(),
            "solve_seconds": solve_seconds,
        });
        self.set("invert", invert);
        let fit = run.fit();
        let fit = json!({
            "rms_before": fit.rms_before,
            "rms_after": fit.rms_after,
            "rms_held_out": fit.rms_held_out,
            "chi2_before": fit.chi2_before,
            "chi2_after": fit.chi2_after,
        });
        self.set("fit", fit);
        if let Some(distances) = run.distances {
            self.set(
                "distances",
                Map::from_iter(distances.map(|(name, value)| (name.into(), value.into()))),
            );
        }
        if !run.passes.is_empty() {
            let passes = run.passes.iter().map(
                |pass| json!({ "rms": pass.rms, "objective": pass.objective, "step": pass.step }),
            );
            self.set("passes", Value::from_iter(passes));
        }
        if let Some(resolution) = &run.resolution {
            let resolved = resolution.resolved.iter().filter(|&&resolved| resolved).count();
            self.set("resolution", json!({ "methods": resolution.methods, "resolved_cells": resolved, "rule": resolution.rule }));
        }
        if let Some(errors) = &run.errors {
            self.set("errors", json!({ "method": errors.method, "meaning": errors.meaning }));
        }
    }
}
