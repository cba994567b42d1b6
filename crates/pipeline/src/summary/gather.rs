//! Fills a summary from the stages' results.

use std::collections::BTreeMap;

use artifact::{DifferenceKind, Geometry, Key, Matrix, Observations, Role};
use artifact::{Measure, Scales, Stored, Sweep};
use model::statistics::median;
use report::Run;

use super::parts::*;
use crate::Stage;
use crate::log::{Log, Work};

impl Summary {
    pub(crate) fn new(title: &str, fingerprint: &str, inputs: &[(String, Key)]) -> Self {
        let input =
            |(name, key): &(String, Key)| Input { name: name.clone(), blake3: key.to_string() };
        Self {
            title: title.into(),
            version: env!("CARGO_PKG_VERSION").into(),
            fingerprint: fingerprint.into(),
            inputs: inputs.iter().map(input).collect(),
            ..Self::default()
        }
    }

    pub(crate) fn with_log(self, log: &Log) -> Self {
        let invert = self.invert.map(|solve| Solve {
            solve_seconds: log.solve_seconds,
            exchanged_bytes: log.exchanged_bytes,
            ..solve
        });
        let (warnings, notes) = (log.texts(true), log.texts(false));
        Self { stages: log.stages.clone(), warnings, notes, invert, ..self }
    }

    pub(crate) fn with_data(
        self,
        observations: &Observations,
        geometry: Option<&Geometry>,
        matrix: Option<&Matrix>,
    ) -> Self {
        let data = Data {
            events: observations.event_names.len(),
            stations: observations.station_names.len(),
            picks_read: observations.picks_read,
            picks_used: observations.rows_with(Role::Used).count(),
            picks_held_out: observations.rows_with(Role::HeldOut).count(),
            dropped: counts(observations.dropped.iter().map(|pick| &pick.reason)),
        };
        let matrix = matrix.map(|Matrix { info, a }| Shape {
            rows: info.rows,
            columns: info.space.columns(),
            nonzeros: a.nonzeros(),
            tasks: [1, 8].map(|width| a.tasks(width)),
        });
        Self { data, units: geometry.map(|geometry| geometry.frame.units), matrix, ..self }
    }

    pub(crate) fn with_sweep(self, sweep: Option<&Stored<Sweep>>, basis: Key) -> Self {
        let Some(sweep) = sweep else { return self };
        let point = |&artifact::LambdaPoint { lambda, chi2, roughness, score }| SweepPoint {
            lambda,
            chi2,
            roughness,
            validation_error: score,
        };
        let keys = Keys { sweep: Some(Hex(sweep.key)), sweep_basis: Some(Hex(basis)), ..self.keys };
        Self { sweep: sweep.curve.iter().map(point).collect(), keys, ..self }
    }

    pub(crate) fn with_run(self, run: &Run) -> Self {
        let Run { solution, geometry, resolution, errors, .. } = run;
        let invert = Solve {
            solver: solution.solver.clone(),
            lambda: solution.lambda,
            lambda_rule: solution.choice.as_ref().map(|choice| choice.rule.clone()),
            iterations: solution.iterations,
            stop: match solution.stop {
                artifact::Stop::Converged => Stop::Converged,
                _ => Stop::IterationLimit,
            },
            solve_seconds: 0.0,
            exchanged_bytes: 0,
        };
        let distance = |(name, value): (&str, f64)| (name.into(), Some(value));
        Self {
            invert: Some(invert),
            prior: geometry
                .as_ref()
                .zip(run.scales.as_ref())
                .map(|(survey, scales)| prior(run, survey, scales)),
            significant: run.significant(),
            fit: run.observations.has_picks().then(|| run.fit()),
            differential: run.differential.as_deref().map(differential),
            distances: run.distances.map(|distances| distances.map(distance).into()),
            passes: run.passes.clone(),
            resolution: resolution.as_ref().map(|found| Resolution {
                methods: found.methods.clone(),
                resolved_cells: found.resolved.iter().filter(|&&resolved| resolved).count(),
                rule: found.rule.clone(),
            }),
            errors: errors.as_ref().map(|found| Errors {
                method: found.method.clone(),
                meaning: found.meaning.clone(),
            }),
            keys: Keys {
                solution: Some(Hex(solution.key)),
                resolution: resolution.as_ref().map(|stored| Hex(stored.key)),
                errors: errors.as_ref().map(|stored| Hex(stored.key)),
                ..self.keys
            },
            ..self.with_data(&run.observations, geometry.as_deref(), Some(&run.matrix))
        }
    }

    pub(crate) fn as_variant(&self) -> Variant {
        Variant { invert: self.invert.clone(), fit: self.fit, distances: self.distances.clone() }
    }

    /// Adds what an `older` summary of the same model knows of the stages that this job did not reach.
    pub(crate) fn continuing(self, older: &Self) -> Self {
        let cached = |(&stage, work): (&Stage, &Work)| {
            (stage, Work { artifact: work.artifact.clone(), ..Work::default() })
        };
        let stages = older.stages.iter().map(cached).chain(self.stages.clone()).collect();
        if self.invert.is_some() {
            let variants = if self.variants.is_empty() { &older.variants } else { &self.variants };
            return Self { stages, variants: variants.clone(), ..self };
        }
        let with_sweep = if self.keys.sweep.is_some() { &self } else { older };
        let keys = Keys {
            sweep: with_sweep.keys.sweep,
            sweep_basis: with_sweep.keys.sweep_basis,
            ..older.keys
        };
        // An older job that got further has screened the picks, and its notes are complete.
        let fuller = if older.matrix.is_some() { older } else { &self };
        Self {
            title: self.title.clone(),
            stages,
            sweep: with_sweep.sweep.clone(),
            keys,
            ..fuller.clone()
        }
    }
}

/// The scales of a Matérn prior in the units of `[prior]`, with the noise of each phase.
fn prior(run: &Run, geometry: &Geometry, scales: &Scales) -> Prior {
    let space = &run.matrix.info.space;
    let noise = |&phase: &model::Phase| {
        let used = run.observations.rows_with(Role::Used);
        let rows = used.filter(|&row| geometry.pairs[row].phase == phase);
        Some((phase.name().into(), median(rows.map(|row| run.observations.sigmas[row]))?))
    };
    Prior {
        amplitude: 100.0 * scales.amplitude,
        lengths: Lengths { horizontal: scales.horizontal, vertical: scales.vertical },
        profile: 100.0 * scales.profile,
        vp_vs: (space.phases.len() > 1).then_some(100.0 * scales.vp_vs),
        stations: (space.stations_with_delays() > 0).then_some(scales.stations),
        hypocentres: (!space.free_events().is_empty()
            && run.observations.measure() != Measure::SurfaceWaves)
            .then_some(scales.hypocentres),
        shots: space.defect(model::Defect::ShotDelay).map(|_| scales.delays.shots),
        change: scales.change.map(|change| 100.0 * change.amplitude),
        change_lengths: scales
            .change
            .map(|own| Lengths { horizontal: own.horizontal, vertical: own.vertical }),
        noise: space.phases.iter().filter_map(noise).collect(),
    }
}

fn differential(fit: &datasets::DifferenceFit) -> Differential {
    let [cc, ct] = DifferenceKind::ALL.map(|kind| {
        let with = |role| fit.rows(kind, role);
        let median_of =
            |role, value: &dyn Fn(usize) -> f64| median(with(role).map(|row| value(row).abs()));
        Some(DifferentialFit {
            used: with(Role::Used).count(),
            held_out: with(Role::HeldOut).count(),
            median_before: median_of(Role::Used, &|row| fit.before[row].into())?,
            median_after: median_of(Role::Used, &|row| fit.residuals[row])?,
            median_held_out: median_of(Role::HeldOut, &|row| fit.residuals[row]),
            noise: median_of(Role::Used, &|row| fit.sigmas[row].into())?,
        })
    });
    let dropped = counts(fit.differences.dropped.iter().map(|one| &one.reason));
    let cycle_skips = (0..fit.roles.len()).filter(|&row| fit.is_cycle_skip(row)).count();
    Differential { cc, ct, cycle_skips, dropped }
}

/// How often each reason occurs.
fn counts<'a>(reasons: impl Iterator<Item = &'a String>) -> BTreeMap<String, usize> {
    let mut counts = BTreeMap::new();
    reasons.for_each(|reason| *counts.entry(reason.clone()).or_default() += 1);
    counts
}
