//! The `[invert]` section, as the user writes it.

use std::path::{Path, PathBuf};

use artifact::Observations;
use model::{InputError, Transform};
use serde::{Deserialize, Serialize};
use solvers::Norm;

use crate::choices::{DataCovariance, Velocities, refuse};
use crate::{Filter, Lambda, Order, PriorKind, Robust, Solver};

/// The settings of the inversion. docs/methods.md gives the default of each.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The solver.
    pub solver: Solver,
    /// The strength of the regulariser.
    pub lambda: Option<Lambda>,
    /// The factor of the model's norm in the regulariser.
    pub damping: Option<f64>,
    /// The factor of the model's roughness in the regulariser.
    pub smoothing: Option<f64>,
    /// The weight of the vertical second difference in the roughness.
    pub vertical: Option<f64>,
    /// The most iterations of one solve.
    pub iterations: Option<usize>,
    /// The relative accuracy at which a solve ends; 0 runs every iteration.
    pub tolerance: Option<f64>,
    /// The norm of the residuals.
    pub robust: Option<Robust>,
    /// The most reweighted solves that follow the plain one.
    pub rounds: Option<usize>,
    /// The change of variables.
    pub prior: Option<PriorKind>,
    /// Whether each unknown is also scaled by the root of its cell's volume.
    pub cell_volumes: bool,
    /// The correlation of the errors of one event's picks.
    pub correlation: Option<f64>,
    /// Rays to one station from sources in one cube of this size are summed into one row.
    pub cluster: Option<f64>,
    /// The number of folds in cross-validation.
    pub folds: Option<usize>,
    /// The most times that rays are traced and the model solved for.
    pub passes: Option<usize>,
    /// The least and the greatest velocity.
    pub bounds: Option<[f64; 2]>,
    /// False holds the velocities as they are at the start, for relocation alone, and "profile" keeps them 1-D.
    pub velocities: Option<Velocities>,
    /// Whether the events' places and origin times are unknowns.
    pub hypocentres: bool,
    /// Whether each station has an unknown delay.
    pub station_terms: bool,
    /// Whether clocks, triggers, places and other defects have unknowns. It needs the Matérn prior.
    pub defects: Option<bool>,
    /// The weight, beside that of a typical pick, of the belief that an event has not moved.
    pub hypocentre_damping: Option<f64>,
    /// The weight, beside that of a typical pick, of the belief that a station has no delay.
    pub station_damping: Option<f64>,
    /// ρ of ART and SIRT, or κ₁ if it decays.
    pub relaxation: Option<f64>,
    /// κ₂ in ρ = κ₁ / (κ₂ + k).
    pub relaxation_decay: Option<f64>,
    /// The smoothing between sweeps.
    pub filter: Option<Filter>,
    /// ψ, the fraction of the filtered model that is taken.
    pub blend: Option<f64>,
    /// κ₃ in ψ = κ₃ ρ.
    pub tied_blend: Option<f64>,
    /// The fraction that the alpha-trimmed mean leaves out at either end.
    pub trim: Option<f64>,
    /// The order of the picks in ART.
    pub order: Option<Order>,
    /// The number of singular values that the SVD keeps.
    pub rank: Option<usize>,
    /// The covariance of the errors of the picks.
    pub covariance: Option<DataCovariance>,
}

impl Settings {
    /// Whether the solver or the errors of the data tie rows together, so that no process can take a part alone.
    pub fn ties_rows(&self) -> bool {
        self.solver == Solver::Art || self.cluster.is_some() || self.correlates_errors()
    }

    /// Whether the errors of the picks are not independent.
    pub fn correlates_errors(&self) -> bool {
        self.covariance.is_some() || self.correlation.is_some_and(|correlation| correlation > 0.0)
    }

    /// Whether the model comes from Gauss-Newton passes, and not from one linear solve.
    pub fn has_passes(&self) -> bool {
        self.passes.is_some_and(|passes| passes > 1) || self.is_matern()
    }

    /// Whether the defects of a survey have unknowns.
    pub fn finds_defects(&self) -> bool {
        self.defects == Some(true) && self.is_matern()
    }

    /// Whether the noise of any of these data comes from their residuals. Tikhonov's λ makes up for
    /// a wrong level of the noise, but not for one that differs between data sets.
    pub fn estimates_noise(&self, observations: &Observations) -> bool {
        self.is_matern() || observations.sets.len() > 1 && !observations.noise_known()
    }

    /// The parameter of slowness that the prior regularises.
    pub(crate) fn transform(&self) -> Transform {
        match (&self.prior, self.bounds) {
            _ if !self.has_passes() => Transform::Slowness,
            (Some(PriorKind::Matern), Some([slowest, fastest])) => {
                Transform::Bounded([1.0 / fastest, 1.0 / slowest])
            }
            (Some(PriorKind::Matern | PriorKind::Relative), _) => Transform::LogSlowness,
            _ => Transform::Slowness,
        }
    }

    /// These settings for relocation alone.
    pub fn with_velocities_held(&self) -> Self {
        Self { velocities: Some(Velocities::Free(false)), ..self.clone() }
    }

    /// Refuses values that are out of range, and keys that the solver cannot honour.
    pub fn validate(&self) -> Result<(), InputError> {
        self.check_ranges()?;
        self.check_solver()?;
        self.check_matern()?;
        self.check_covariances()?;
        self.check_schedule()
    }

    /// Makes the paths of its files relative to the experiment's folder.
    pub fn resolve_paths(&mut self, base: &Path) {
        self.paths().for_each(|(_, path)| *path = base.join(&*path));
    }

    /// Its files, each with its name in keys.
    pub(crate) fn paths(&mut self) -> impl Iterator<Item = (&'static str, &mut PathBuf)> {
        let of_prior = match &mut self.prior {
            Some(PriorKind::File(path) | PriorKind::Covariance(path)) => Some(("prior", path)),
            _ => None,
        };
        of_prior.into_iter().chain(
            self.covariance.as_mut().and_then(|given| Some(("covariance", given.file.as_mut()?))),
        )
    }

    /// The files that it names.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        let of_prior = match &self.prior {
            Some(PriorKind::File(path) | PriorKind::Covariance(path)) => Some(&**path),
            _ => None,
        };
        of_prior.into_iter().chain(self.covariance.as_ref().and_then(|given| given.file.as_deref()))
    }

    /// Whether the prior ties all cells together, so that `B` has no sparse rows.
    pub fn has_dense_prior(&self) -> bool {
        matches!(self.prior, Some(PriorKind::Matern | PriorKind::Covariance(_)))
    }

    /// Whether the velocities are no unknowns.
    pub fn holds_velocities(&self) -> bool {
        self.velocities == Some(Velocities::Free(false))
    }

    /// Whether the velocities may come to vary sideways.
    pub fn finds_lateral_structure(&self) -> bool {
        matches!(self.velocities, None | Some(Velocities::Free(true)))
    }

    /// Whether the prior is a Matérn field.
    pub fn is_matern(&self) -> bool {
        self.prior == Some(PriorKind::Matern)
    }

    /// The norm of the residuals, unless that is least squares.
    pub fn norm(&self) -> Option<Norm> {
        match self.robust? {
            Robust::None => None,
            Robust::CauchySteiner => Some(Norm::CauchySteiner),
            Robust::Huber => Some(Norm::Huber),
            Robust::L1 => Some(Norm::L1),
            Robust::Student => Some(Norm::Student),
        }
    }

    /// These settings with another λ.
    pub fn with_lambda(&self, lambda: Lambda) -> Self {
        Self { lambda: Some(lambda), ..self.clone() }
    }

    pub(crate) fn filters(&self) -> bool {
        self.filter.is_some_and(|filter| filter != Filter::None)
    }

    fn check_ranges(&self) -> Result<(), InputError> {
        let lambda = match self.lambda {
            Some(Lambda::Fixed(lambda)) => Some(lambda),
            _ => None,
        };
        for (key, value) in [
            ("lambda", lambda),
            ("damping", self.damping),
            ("smoothing", self.smoothing),
            ("vertical", self.vertical),
            ("hypocentre_damping", self.hypocentre_damping),
            ("station_damping", self.station_damping),
            ("relaxation_decay", self.relaxation_decay),
        ] {
            let Some(value) = value else { continue };
            InputError::require_not_negative(&format!("invert.{key}"), value)?;
            // Sums of fourth powers of products of these must neither overflow nor vanish.
            if value != 0.0 && !(1e-30..=1e30).contains(&value) {
                return refuse(key, format!("must be 0 or from 1e-30 to 1e30, not {value:e}"));
            }
        }
        for (key, value) in [
            ("cluster", self.cluster),
            ("relaxation", self.relaxation),
            ("blend", self.blend),
            ("tied_blend", self.tied_blend),
        ] {
            value.map_or(Ok(()), |v| InputError::require_positive(&format!("invert.{key}"), v))?;
        }
        for (key, value, end) in [
            ("tolerance", self.tolerance, 1.0),
            ("correlation", self.correlation, 1.0),
            ("trim", self.trim, 0.5),
        ] {
            if let Some(value) = value.filter(|value| !(0.0..end).contains(value)) {
                return refuse(key, format!("must be at least 0 and less than {end}, not {value}"));
            }
        }
        for (key, value, least) in [
            ("iterations", self.iterations, 1),
            ("rounds", self.rounds, 1),
            ("passes", self.passes, 1),
            ("rank", self.rank, 1),
            ("folds", self.folds, 2),
        ] {
            if value.is_some_and(|value| value < least) {
                return refuse(key, format!("must be at least {least}"));
            }
        }
        match self.bounds {
            Some([low, high]) if !(0.0 < low && low < high && high.is_finite()) => {
                refuse("bounds", "must be two velocities above 0, the lower one first")
            }
            _ => Ok(()),
        }
    }

    fn check_solver(&self) -> Result<(), InputError> {
        use Solver::{Art, Cgls, Lanczos, Lsqr, Sirt, Svd};
        let owners: [(&str, bool, &[Solver]); 6] = [
            ("relaxation", self.relaxation.is_some(), &[Art, Sirt]),
            ("relaxation_decay", self.relaxation_decay.is_some(), &[Art, Sirt]),
            ("filter", self.filters(), &[Art, Sirt]),
            ("order", self.order.is_some(), &[Art]),
            ("rank", self.rank.is_some(), &[Svd]),
            ("rounds", self.rounds.is_some(), &[Lsqr, Cgls, Lanczos, Svd]),
        ];
        for (key, given, solvers) in owners {
            if given && !solvers.contains(&self.solver) {
                let names: Vec<_> = solvers.iter().map(|solver| solver.name()).collect();
                let (solver, names) = (self.solver.name(), names.join(", "));
                return refuse(key, format!("{solver} cannot honour it; it belongs to {names}"));
            }
        }
        if self.rounds.is_some() && self.robust.is_none_or(|robust| robust == Robust::None) {
            return refuse("rounds", "counts the rounds of a robust fit, so it needs `robust`");
        }
        if self.cluster.is_some() && self.correlation.is_some_and(|rho| rho > 0.0) {
            return refuse("cluster", "sums picks of several events, so it excludes `correlation`");
        }
        Ok(())
    }

    fn check_matern(&self) -> Result<(), InputError> {
        if !(self.finds_lateral_structure() || self.is_matern() && self.hypocentres) {
            return refuse(
                "velocities",
                "other than true is for relocating events, which needs preset = \"earthquakes\", or hypocentres = true with prior = \"matern\"",
            );
        }
        let is_zero = |damping: Option<f64>| damping == Some(0.0);
        // Each key, whether it is given, and whether even a covariance from a file refuses it.
        let tikhonov = [
            ("solver", !matches!(self.solver, Solver::Lsqr | Solver::Cgls), true),
            ("damping", self.damping.is_some(), true),
            ("smoothing", self.smoothing.is_some(), true),
            ("vertical", self.vertical.is_some(), true),
            (
                "hypocentre_damping",
                self.hypocentre_damping.is_some(),
                is_zero(self.hypocentre_damping),
            ),
            ("station_damping", self.station_damping.is_some(), is_zero(self.station_damping)),
            ("cell_volumes", self.cell_volumes, true),
            ("cluster", self.cluster.is_some(), false),
            ("rounds", self.rounds.is_some(), false),
        ];
        let is_factor =
            |lambda| lambda == Lambda::Auto || matches!(lambda, Lambda::Fixed(1e-6..=1e6));
        let prior = if self.is_matern() { "the Matérn prior" } else { "the prior's covariance" };
        let scales = if self.is_matern() { ", whose scales are in [prior]" } else { "" };
        match tikhonov.into_iter().find(|&(_, given, always)| given && (always || self.is_matern()))
        {
            _ if !self.has_dense_prior() => Ok(()),
            Some((key, ..)) => refuse(
                key,
                format!(
                    "does not go with {prior}{scales}. For damping and smoothing, set invert.prior = \"relative\""
                ),
            ),
            None if self.lambda.is_none_or(is_factor) => Ok(()),
            None => refuse("lambda", format!("tightens {prior} by its factor, from 1e-6 to 1e6")),
        }
    }

    fn check_covariances(&self) -> Result<(), InputError> {
        let Some(covariance) = &self.covariance else { return Ok(()) };
        if self.correlation.is_some() || self.cluster.is_some() {
            return refuse(
                "covariance",
                "excludes `cluster`, and replaces `correlation` with its `event`",
            );
        } else if covariance.is_dense() && matches!(self.solver, Solver::Art | Solver::Sirt) {
            return refuse(
                "solver",
                "needs sparse rows, which this `covariance` does not leave: take lsqr",
            );
        }
        covariance.validate()
    }

    fn check_schedule(&self) -> Result<(), InputError> {
        let first = self.relaxation.unwrap_or(1.0) / self.relaxation_decay.map_or(1.0, |k| k + 1.0);
        if first >= 2.0 {
            return refuse(
                "relaxation",
                format!("is {first} in the first sweep; 2 or more diverges"),
            );
        }
        if self.blend.is_some() && self.tied_blend.is_some() {
            return refuse("tied_blend", "replaces `blend`: give one of them");
        }
        let blends = [("blend", self.blend), ("tied_blend", self.tied_blend.map(|k| k * first))];
        for (key, blend) in blends.into_iter().filter_map(|(key, blend)| Some((key, blend?))) {
            if !self.filters() {
                return refuse(key, "is the fraction of a filter, so it needs `filter`");
            }
            if blend > 1.0 + 1e-12 {
                return refuse(key, format!("takes {blend} of the filter, and the most is 1"));
            }
        }
        if self.trim.is_some() && self.filter != Some(Filter::AlphaTrimmed) {
            return refuse("trim", "needs filter = \"alpha-trimmed\"");
        }
        Ok(())
    }

    /// Refuses keys that need cells or rays, which a bare matrix does not have.
    pub(crate) fn check_bare(&self) -> Result<(), InputError> {
        let positive = |value: Option<f64>| value.is_some_and(|value| value > 0.0);
        let spatial = [
            ("smoothing", positive(self.smoothing)),
            ("vertical", positive(self.vertical)),
            ("filter", self.filters()),
            (
                "prior",
                matches!(
                    self.prior,
                    Some(PriorKind::Relative | PriorKind::Coverage | PriorKind::Matern)
                ),
            ),
            ("cell_volumes", self.cell_volumes),
            ("correlation", positive(self.correlation)),
            ("cluster", self.cluster.is_some()),
            ("covariance", self.covariance.as_ref().is_some_and(|given| given.file.is_none())),
        ];
        match spatial.into_iter().find(|&(_, given)| given) {
            Some((key, _)) => refuse(key, "needs a grid and rays, and `data.matrix` has neither"),
            None => Ok(()),
        }
    }
}
