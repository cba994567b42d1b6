//! Many λ on one problem, each with its model, misfit, roughness and error of validation.

use anyhow::Result;
use artifact::{LambdaPoint, Note, Role, Stop, Store, Stored, Sweep};
use model::statistics::rounded;
use model::{InputError, Progress};
use serde::{Deserialize, Serialize};
use solvers::{BLOCK, Limits};

use crate::fit::{Minimiser, SolveJob};
use crate::inversion::weighed;
use crate::scan::{Scan, Shifted};
use crate::{Inversion, Lambda, Problem, Settings, Solver, rules};

const DEFAULT_COUNT: usize = 16;
const MAX_VALUES: usize = 1000;
/// The default range, in multiples of the λ that "auto" chooses.
const REACH: [f64; 2] = [0.1, 100.0];

/// The `[sweep]` section.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SweepSettings {
    /// The least λ.
    pub from: Option<f64>,
    /// The greatest λ.
    pub to: Option<f64>,
    /// The number of λ, which are evenly spaced in their logarithm.
    pub count: Option<usize>,
    /// The λ themselves, in place of a range.
    pub values: Option<Vec<f64>>,
    /// How each model is tested.
    pub validation: Option<Validation>,
}

/// How a sweep measures the error of prediction.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Validation {
    /// On the picks that `data.hold_out` keeps from the fit.
    HeldOut,
    /// By generalised cross-validation.
    Gcv,
    /// On each fold of the picks, with the solver run on the others.
    CrossValidation,
    /// Not at all.
    None,
}

fn refuse<T>(key: &str, cause: impl Into<String>) -> Result<T, InputError> {
    Err(InputError::setting(format!("sweep.{key}"), cause))
}

impl SweepSettings {
    /// Refuses values that are out of range or at odds.
    pub fn validate(&self) -> Result<(), InputError> {
        let ends = [("from", self.from), ("to", self.to)];
        let ends = ends.into_iter().filter_map(|(key, value)| Some((key, value?)));
        let listed = self.values.iter().flatten().map(|&value| ("values", value));
        if let Some((key, value)) = ends.chain(listed).find(|(_, v)| !(1e-30..=1e30).contains(v)) {
            return refuse(key, format!("must lie between 1e-30 and 1e30, not {value}"));
        }
        if self.from.zip(self.to).is_some_and(|(from, to)| from >= to) {
            return refuse("to", "must be greater than `from`");
        }
        if self.count.is_some_and(|count| !(2..=MAX_VALUES).contains(&count)) {
            return refuse("count", format!("must be from 2 to {MAX_VALUES}"));
        }
        match &self.values {
            Some(values) if !(1..=MAX_VALUES).contains(&values.len()) => {
                refuse("values", format!("must hold from 1 to {MAX_VALUES} numbers"))
            }
            Some(_) if self.from.or(self.to).is_some() || self.count.is_some() => {
                refuse("values", "replaces `from`, `to` and `count`: give one or the other")
            }
            _ => Ok(()),
        }
    }

    fn lambdas(&self, inversion: &Inversion, progress: &dyn Progress) -> Result<Vec<f64>> {
        if let Some(mut values) = self.values.clone() {
            values.sort_by(f64::total_cmp);
            values.dedup();
            return Ok(values);
        }
        let has_dense_prior = inversion.prior.root().is_some();
        let (from, to) = match self.from.zip(self.to) {
            Some(ends) => ends,
            None if has_dense_prior => {
                let from = self.from.unwrap_or(self.to.unwrap_or(4.0).min(4.0) / 16.0);
                (from, self.to.unwrap_or(16.0 * from.max(0.25)))
            }
            None => {
                let auto = rules::choose(inversion, Lambda::Auto, progress)?.lambda;
                let from = self.from.unwrap_or(REACH[0] * auto.min(self.to.unwrap_or(auto)));
                (from, self.to.unwrap_or(REACH[1] * auto.max(from)))
            }
        };
        let last = self.count.unwrap_or(if has_dense_prior { 5 } else { DEFAULT_COUNT }) - 1;
        let spaced = (0..=last).map(|i| from * (to / from).powf(i as f64 / last as f64));
        // Fourteen digits make round values come out round.
        Ok(spaced.map(|lambda| rounded(lambda, 14)).collect())
    }

    fn validation(&self, inversion: &Inversion) -> Result<Validation, InputError> {
        let held_out = inversion.problem.count(Role::HeldOut) > 0;
        let plan = &inversion.plan;
        let linear = plan.norm.is_none() && plan.schedule.filter.is_none() && plan.rank.is_none();
        match self.validation {
            Some(Validation::HeldOut) if !held_out => {
                refuse("validation", "finds no held-out pick: set `data.hold_out`")
            }
            Some(Validation::Gcv) if !linear => {
                refuse("validation", "gcv does not hold with a robust norm, a filter or a rank")
            }
            Some(validation) => Ok(validation),
            None if held_out => Ok(Validation::HeldOut),
            None if linear => Ok(Validation::Gcv),
            None => Ok(Validation::CrossValidation),
        }
    }
}

/// Runs the inversion of `settings` at each λ of the sweep.
pub fn sweep(
    store: &Store,
    problem: &Problem,
    settings: &Settings,
    sweep: &SweepSettings,
    progress: &dyn Progress,
) -> Result<Stored<Sweep>> {
    sweep.validate()?;
    store.get_or_build(&sweep_recipe(problem, settings, sweep)?, || {
        let inversion =
            &Inversion::new(problem, &settings.with_lambda(Lambda::Auto))?.preconditioned(progress);
        inversion.check(Lambda::Auto)?;
        let validation = sweep.validation(inversion)?;
        let lambdas = sweep.lambdas(inversion, progress)?;
        let run = SweepRun { inversion, scan: Scan::new(inversion), lambdas, progress };
        run.sweep(validation)
    })
}

/// All that a sweep depends on, which is not `invert.lambda`.
pub fn sweep_recipe(
    problem: &Problem,
    settings: &Settings,
    sweep: &SweepSettings,
) -> Result<artifact::Recipe> {
    Ok(crate::stage::recipe("sweep", problem, &settings.with_lambda(Lambda::Auto))?
        .setting("sweep", sweep))
}

struct SweepRun<'a> {
    inversion: &'a Inversion<'a>,
    scan: Scan<'a>,
    lambdas: Vec<f64>,
    progress: &'a dyn Progress,
}

impl SweepRun<'_> {
    fn sweep(&self, validation: Validation) -> Result<Sweep> {
        let (inversion, observations) = (self.inversion, &self.inversion.problem.observations);
        let held_out: Vec<usize> = observations.rows_with(Role::HeldOut).collect();
        let folds = match validation {
            Validation::CrossValidation => {
                self.scan.folds(&Vec::from_iter(observations.rows_with(Role::Used)))
            }
            _ => Vec::new(),
        };
        self.progress.start("sweeping λ", (self.lambdas.len() * (1 + folds.len())) as u64);
        let fits = self.fits(None)?;
        let models: Vec<Vec<f64>> = fits.iter().map(|fit| inversion.prior.colour(&fit.x)).collect();
        models.iter().try_for_each(|model| inversion.require_finite(model))?;

        // Outliers would drown the differences between robust fits in a sum of squares.
        let (power, mean) =
            if inversion.plan.norm.is_some() { (1, "mean absolute") } else { (2, "RMS") };
        let parts = self.scan.partition();
        let root = |sum: f64, count: usize| {
            let [sum, count] = parts.sums([sum, count as f64]);
            (sum / count).powf(1.0 / f64::from(power))
        };
        let mut curve = Vec::new();
        inversion.for_each_residual(&models, |k, r| {
            let (weighted, lambda) = (weighed(&self.scan.b, r), self.lambdas[k]);
            let roughness = inversion.penalty().terms(&fits[k].x).0.sqrt();
            let score =
                root(held_out.iter().map(|&row| r[row].abs().powi(power)).sum(), held_out.len());
            curve.push(LambdaPoint {
                lambda,
                chi2: parts.dot(&weighted, &weighted),
                roughness,
                score,
            });
        });
        let score_label = match validation {
            Validation::HeldOut => format!("{mean} residual of the held-out picks"),
            Validation::Gcv => {
                for (point, influence) in curve.iter_mut().zip(self.scan.influence(&self.lambdas)) {
                    point.score = influence.gcv(point.chi2, self.scan.count());
                }
                "error of prediction by GCV, in σ".into()
            }
            Validation::CrossValidation => {
                let (sums, count) =
                    (self.fold_errors(&folds, power)?, folds.iter().map(Vec::len).sum());
                curve.iter_mut().zip(sums).for_each(|(point, sum)| point.score = root(sum, count));
                format!("{mean} error in {}-fold cross-validation, in σ", folds.len())
            }
            Validation::None => {
                curve.iter_mut().for_each(|point| point.score = f64::NAN);
                "not validated".into()
            }
        };
        let (iterations, stops): (_, Vec<Stop>) =
            fits.iter().map(|fit| (fit.iterations, fit.stop)).unzip();
        let notes = self.notes(&curve, &stops);
        Ok(Sweep { notes, curve, score_label, models, iterations, stops })
    }

    /// For each λ, the sum of this power of the errors in predicting each fold from the others.
    fn fold_errors(&self, folds: &[Vec<usize>], power: i32) -> Result<Vec<f64>> {
        let (inversion, mut sums) = (self.inversion, vec![0.0; self.lambdas.len()]);
        for fold in folds {
            let mut counts = vec![1.0; inversion.data.len()];
            fold.iter().for_each(|&row| counts[row] = 0.0);
            let fits = self.fits(Some(&counts))?;
            let models: Vec<Vec<f64>> =
                fits.iter().map(|fit| inversion.prior.colour(&fit.x)).collect();
            inversion.for_each_residual(&models, |k, r| {
                let errors =
                    fold.iter().map(|&row| (r[row] * inversion.data_map.weights[row]).abs());
                sums[k] += errors.map(|error| error.powi(power)).sum::<f64>();
            });
        }
        Ok(sums)
    }

    /// The fit at each λ, with rows counted so.
    fn fits(&self, counts: Option<&[f64]>) -> Result<Vec<Minimiser>> {
        let (inversion, shifted) = (self.inversion, self.shifted(counts).unwrap_or_default());
        let is_open = |&k: &usize| shifted.get(k).is_none_or(|found| found.handed_over);
        let open: Vec<usize> = (0..self.lambdas.len()).filter(is_open).collect();
        self.progress.advance((self.lambdas.len() - open.len()) as u64);
        let job = |&k: &usize| {
            let job = SolveJob { counts, ..inversion.job(self.lambdas[k]) };
            shifted.get(k).map_or(job, |found| SolveJob { start: Some(&found.solved.model), ..job })
        };
        // Neighbouring λ take about as many iterations, so they share a block.
        let blocks: Vec<&[usize]> = open.chunks(BLOCK).collect();
        let packed = inversion.problem.replicas.run_jobs(blocks.len(), |index| {
            let jobs: Vec<SolveJob> = blocks[index].iter().map(job).collect();
            let fits = inversion.fit(&jobs, &mut |_| {});
            self.progress.advance(fits.len() as u64);
            Ok(fits.into_iter().flat_map(Minimiser::pack).collect())
        })?;

        let mut fits: Vec<Minimiser> =
            shifted.iter().map(|one| Minimiser::of_lane(&one.solved, 0)).collect();
        fits.resize_with(self.lambdas.len(), || Minimiser::new(Vec::new(), 0, false));
        let finished = packed
            .iter()
            .flat_map(|block| Minimiser::unpack(block, inversion.prior.scales().len()));
        for (&k, fit) in open.iter().zip(finished) {
            fits[k] = Minimiser { iterations: fits[k].iterations + fit.iterations, ..fit };
        }
        Ok(fits)
    }

    /// All λ from one bidiagonalisation, where that gives the models of their own inversions.
    fn shifted(&self, counts: Option<&[f64]>) -> Option<Vec<Shifted>> {
        let (inversion, plan) = (self.inversion, &self.inversion.plan);
        // With smoothing, the standard form has the minimisers of LSQR but not its iterates, and
        // needs a tenth of the tolerance to be as accurate.
        let smooths = inversion.penalty().smoothing() > 0.0;
        let stops_early = smooths && plan.limits.tolerance == 0.0;
        if plan.solver != Solver::Lsqr || plan.norm.is_some() || stops_early {
            return None;
        }
        let tolerance = plan.limits.tolerance * if smooths { 0.1 } else { 1.0 };
        let b = inversion.matrix_with(&[counts]);
        let data = weighed(&b, &inversion.data);
        self.scan.shifted(&b, &data, &self.lambdas, Limits { tolerance, ..plan.limits })
    }

    fn notes(&self, curve: &[LambdaPoint], stops: &[Stop]) -> Vec<Note> {
        let mut notes = Vec::new();
        let scored = curve.iter().enumerate().filter(|(_, point)| point.score.is_finite());
        if let Some((place, best)) = scored.min_by(|a, b| a.1.score.total_cmp(&b.1.score)) {
            let lambda = rounded(best.lambda, rules::DIGITS);
            let text = format!("The error of validation is least at λ = {lambda}");
            notes.push(if place == 0 || place + 1 == curve.len() {
                Note::warning(format!("{text}, at the end of the range: widen `[sweep]`."))
            } else {
                Note::info(format!("{text}."))
            });
        }
        let limits = self.inversion.plan.limits;
        let unfinished = stops.iter().filter(|&&stop| stop != Stop::Converged).count();
        if unfinished > 0 && limits.tolerance > 0.0 {
            notes.push(Note::warning(format!(
                "{unfinished} of the {} solves have not converged in {} iterations: raise \
                 `invert.iterations`.",
                stops.len(),
                limits.iterations
            )));
        }
        notes
    }
}

impl Minimiser {
    /// The model and its verdict as numbers, which is how processes exchange them.
    fn pack(self) -> impl Iterator<Item = f64> {
        [self.iterations as f64, f64::from(self.stop == Stop::Converged)].into_iter().chain(self.x)
    }

    fn unpack(numbers: &[f64], columns: usize) -> impl Iterator<Item = Self> {
        let fit =
            |packed: &[f64]| Self::new(packed[2..].to_vec(), packed[0] as usize, packed[1] > 0.0);
        numbers.chunks(2 + columns).map(fit)
    }
}
