//! The `[resolution]` table of an experiment.

use appraisal::{AppraisalPlan, AppraisalTask};
use artifact::Note;
use model::InputError;
use serde::{Deserialize, Serialize};

const MAX_PROBES: usize = 1 << 20;

/// A way to measure resolution.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    /// All of R, from the dense inverse of the normal matrix.
    Exact,
    /// The diagonal of R, by probing.
    Stochastic,
    /// What the inversion makes of single cells, and of a sparse lattice of them.
    Spike,
    /// What the inversion makes of a checkerboard.
    Checkerboard,
    /// Berryman's and Nolet's resolution of a truncated basis.
    Lanczos,
    /// The narrowest unbiased average at a point.
    BackusGilbert,
    /// Unbiased averages about every covered cell.
    Sola,
}

/// The recurrence that builds a truncated basis.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Basis {
    /// Tridiagonalisation of the normal equations.
    Lanczos,
    /// Bidiagonalisation, as in LSQR.
    #[default]
    Lsqr,
}

/// The sides of a checker, as lengths.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "a length, or a list with a length for each axis")]
pub enum CheckerSize {
    /// The same along every axis.
    Cube(f64),
    /// Along x, y and z, or along the two axes of a 2-D grid.
    Sides(Vec<f64>),
}

impl CheckerSize {
    pub(crate) fn lengths(&self) -> &[f64] {
        match self {
            Self::Cube(side) => std::slice::from_ref(side),
            Self::Sides(sides) => sides,
        }
    }
}

/// What to measure. The manual's page on resolution has the table of keys.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The methods to run; by default one that gives the diagonal of R, chosen by size.
    pub methods: Option<Vec<Method>>,
    /// Where to give kernels and responses: x, y and z, or the two axes of a 2-D grid.
    pub points: Vec<Vec<f64>>,
    /// The least resolution of a cell that counts as resolved.
    pub threshold: Option<f64>,
    /// The number of probes of `stochastic`.
    pub probes: Option<usize>,
    /// Whether `stochastic` also samples the leverage of each pick, which `exact` always gives.
    pub leverage: bool,
    /// The velocity anomaly of spikes and checkers, in percent.
    pub amplitude: f64,
    /// Whether the times of spikes and checkers get noise.
    pub noise: bool,
    /// The sides of a checker.
    pub checker_size: Option<CheckerSize>,
    /// The distance between the spikes of the lattice, in cells.
    pub spike_spacing: usize,
    /// The recurrence of `lanczos`.
    pub basis: Basis,
    /// The number of its vectors.
    pub steps: Option<usize>,
    /// The number of singular vectors in Nolet's `V Vᵀ`.
    pub vectors: Option<usize>,
    /// The weight of error against width in `backus-gilbert`; by default that of the curve's corner.
    pub trade_off: Option<f64>,
    /// The radius of the target of `sola`, as a length.
    pub sola_radius: Option<f64>,
    /// The weight of error against the misfit to that target.
    pub sola_trade_off: f64,
}

impl Method {
    /// Its name in the settings.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Exact => "exact",
            Self::Stochastic => "stochastic",
            Self::Spike => "spike",
            Self::Checkerboard => "checkerboard",
            Self::Lanczos => "lanczos",
            Self::BackusGilbert => "backus-gilbert",
            Self::Sola => "sola",
        }
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            methods: None,
            points: Vec::new(),
            threshold: None,
            probes: None,
            leverage: false,
            amplitude: 5.0,
            noise: false,
            checker_size: None,
            spike_spacing: 6,
            basis: Basis::default(),
            steps: None,
            vectors: None,
            trade_off: None,
            sola_radius: None,
            sola_trade_off: 0.3,
        }
    }
}

impl Settings {
    /// Whether a method of these resolved settings needs all rows in each process.
    pub fn needs_all_rows(&self) -> bool {
        let solves = |method: &Method| {
            matches!(method, Method::Stochastic | Method::Spike | Method::Checkerboard)
        };
        self.leverage || !self.methods().iter().all(solves)
    }

    /// Refuses values that no problem could honour.
    pub fn validate(&self) -> Result<(), InputError> {
        let require = |holds: bool, key: &str, cause: &str| {
            holds
                .then_some(())
                .ok_or_else(|| InputError::setting(format!("resolution.{key}"), cause))
        };
        let methods = self.methods();
        let distinct = (0..methods.len()).all(|k| !methods[..k].contains(&methods[k]));
        require(distinct, "methods", "names a method twice")?;
        let is_point = |p: &Vec<f64>| matches!(p.len(), 2 | 3) && p.iter().all(|x| x.is_finite());
        require(
            self.points.iter().all(is_point),
            "points",
            "each must be three finite numbers, [x, y, z], or two on a 2-D grid",
        )?;
        let is_fraction = self.threshold.is_none_or(|value| (0.0..=1.0).contains(&value));
        require(is_fraction, "threshold", "must lie between 0 and 1")?;
        let probes = self.probes.is_none_or(|n| n % 2 == 0 && (2..=MAX_PROBES).contains(&n));
        require(probes, "probes", &format!("must be an even number from 2 to {MAX_PROBES}"))?;
        let amplitude = (1e-6..100.0).contains(&self.amplitude.abs());
        require(amplitude, "amplitude", "must be a percentage between -100 and 100, and not 0")?;
        require(self.spike_spacing >= 2, "spike_spacing", "must be 2 cells or more")?;
        require(self.steps != Some(0), "steps", "must be 1 or more")?;
        require(self.vectors != Some(0), "vectors", "must be 1 or more")?;
        let within = self.vectors.zip(self.steps).is_none_or(|(vectors, steps)| vectors <= steps);
        require(within, "vectors", "cannot be more than resolution.steps")?;
        if let Some(sides) = self.checker_size.as_ref().map(CheckerSize::lengths) {
            require(
                (1..=3).contains(&sides.len()),
                "checker_size",
                "takes one length, or one for each axis",
            )?;
            sides.iter().try_for_each(|&side| {
                InputError::require_positive("resolution.checker_size", side)
            })?;
        }
        for (key, value) in [
            ("resolution.trade_off", self.trade_off),
            ("resolution.sola_radius", self.sola_radius),
            ("resolution.sola_trade_off", Some(self.sola_trade_off)),
        ] {
            value.map_or(Ok(()), |value| InputError::require_positive(key, value))?;
        }
        Ok(())
    }

    /// Whether the stage has anything to do.
    pub fn is_enabled(&self) -> bool {
        self.methods.as_ref().is_none_or(|methods| !methods.is_empty())
    }

    /// Whether `exact` is asked for, whose inverse holds the exact errors too.
    pub fn asks_for_exact(&self) -> bool {
        self.methods().contains(&Method::Exact)
    }

    /// These settings, with the methods and the number of probes that suit the inversion.
    pub fn resolved(&self, task: AppraisalTask) -> Self {
        let plan = AppraisalPlan::new(task);
        let exact = plan.prefers_inverse() && self.probes.is_none();
        let default = if exact { Method::Exact } else { Method::Stochastic };
        let mut resolved = self.clone();
        let methods = resolved.methods.get_or_insert(vec![default]);
        // The mask and the verdict rest on the diagonal of R, which no other test may displace.
        let has_diagonal =
            methods.iter().any(|own| matches!(own, Method::Exact | Method::Stochastic));
        if task.inversion.is_matern() && !methods.is_empty() && !has_diagonal {
            methods.insert(0, default);
        }
        if methods.contains(&Method::Stochastic) {
            resolved.probes = Some(self.probes_for(&plan));
        }
        resolved
    }

    pub(crate) fn methods(&self) -> &[Method] {
        self.methods.as_deref().unwrap_or_default()
    }

    pub(crate) fn probes_for(&self, plan: &AppraisalPlan) -> usize {
        self.probes.unwrap_or_else(|| plan.affordable())
    }

    /// A warning for each key that is set, but that none of the methods which ran reads.
    pub(crate) fn idle_keys(&self, ran: &[Method]) -> Vec<Note> {
        use Method::*;
        let default = Self::default();
        let keys: [(&str, bool, &[Method]); 14] = [
            (
                "points",
                !self.points.is_empty(),
                &[Exact, Stochastic, Spike, Lanczos, BackusGilbert, Sola],
            ),
            ("threshold", self.threshold.is_some(), &[Exact, Stochastic]),
            ("probes", self.probes.is_some(), &[Stochastic]),
            ("leverage", self.leverage, &[Exact, Stochastic]),
            ("amplitude", self.amplitude != default.amplitude, &[Spike, Checkerboard]),
            ("noise", self.noise, &[Spike, Checkerboard]),
            ("checker_size", self.checker_size.is_some(), &[Checkerboard]),
            ("spike_spacing", self.spike_spacing != default.spike_spacing, &[Spike]),
            ("basis", self.basis != default.basis, &[Lanczos]),
            ("steps", self.steps.is_some(), &[Lanczos]),
            ("vectors", self.vectors.is_some(), &[Lanczos]),
            ("trade_off", self.trade_off.is_some(), &[BackusGilbert]),
            ("sola_radius", self.sola_radius.is_some(), &[Sola]),
            ("sola_trade_off", self.sola_trade_off != default.sola_trade_off, &[Sola]),
        ];
        let idle = keys.iter().filter(|(_, set, by)| *set && !by.iter().any(|m| ran.contains(m)));
        idle.map(|(key, _, readers)| {
            let names: Vec<_> = readers.iter().map(|method| method.name()).collect();
            Note::warning(format!(
                "resolution.{key} has no effect: it belongs to {}, which did not run.",
                names.join(" or ")
            ))
        })
        .collect()
    }
}
