//! The prior of the scales, and the step that makes the data more probable.
//!
//! With `P = T S` and `S` diagonal, the derivative of the log evidence by `ln S_j` is `x_j² - R_jj`,
//! for the minimiser `x` and the resolution matrix `R` (MacKay 1992). Its Fisher information is at most
//! `2 R_jj`, so scoring with that bound takes safe steps.

use std::array::from_fn;

use artifact::{ChangeScales, Scales};
use model::{ModelSpace, Point};
use nalgebra::{SMatrix, SVector};

use crate::delays::{DelayEstimator, Probed};
use crate::matern::Domain;
use crate::settings::{Scale, Settings};
use crate::usual::{Trust, Usual};

const COUNT: usize = 11;
const AMPLITUDE: usize = 0;
const LENGTHS: [usize; 2] = [1, 2];
const VP_VS: usize = 4;
const STATIONS: usize = 5;
/// The first of the four scales of the change between epochs.
const CHANGE: usize = 7;

type Logs = SVector<f64, COUNT>;

/// One step changes no scale by more than this factor.
const MAX_STEP: f64 = 1.7;
/// The deviations that chance hardly exceeds among a thousand terms.
const BEYOND_CHANCE: f64 = 4.0;

/// A log-normal prior on each scale.
#[derive(Debug, Clone)]
pub struct Hyperprior {
    centre: Logs,
    /// The deviation of each logarithm; 0 for a scale that is fixed.
    widths: Logs,
    /// The least and the greatest logarithm that a step may reach.
    limits: [Logs; 2],
    /// The usual scales, for all that has no logarithm here.
    usual: Scales,
    /// None unless defects have unknowns.
    delays: Option<DelayEstimator>,
}

fn to_array(scales: &Scales) -> Logs {
    let Scales {
        amplitude,
        horizontal,
        vertical,
        profile,
        vp_vs,
        stations,
        hypocentres,
        change,
        ..
    } = *scales;
    let change = change
        .map_or([1.0; 4], |own| [own.amplitude, own.horizontal, own.vertical, own.steadiness]);
    Logs::from_iterator(
        [amplitude, horizontal, vertical, profile, vp_vs, stations, hypocentres]
            .into_iter()
            .chain(change),
    )
}

impl Hyperprior {
    /// Centres on the scales that are usual for a survey, and fixes those that are given.
    pub fn new(survey: &Usual, given: &Settings, space: &ModelSpace, stations: &[Point]) -> Self {
        let usual = survey.scales(!space.change_columns().is_empty());
        let change = usual.change.map(|usual| ChangeScales { speed: given.speed, ..usual });
        let (of_change, Trust { field: trust, stations: of_terms, events }) =
            (f64::from(change.is_some()), survey.trust());
        let percent = |scale: Scale| scale.0.map(|percent| percent / 100.0);
        let (lengths, usual) = (given.lengths, Scales { change, ..usual });
        let are_free = given.stations.0.is_none() && of_terms > 0.0;
        let delays = space
            .has_defects()
            .then(|| DelayEstimator::new(usual.clone(), are_free.then_some(stations)));
        let of_terms = if delays.is_some() { 0.0 } else { of_terms };
        let scales = [
            (percent(given.amplitude), 0.7 * trust),
            (lengths.horizontal.0, 0.25 * trust),
            (lengths.vertical.0, 0.25 * trust),
            // A few modes say little of their own scale.
            (percent(given.profile), 0.0),
            (percent(given.vp_vs), 0.5),
            // Station terms can mimic the shallow structure, and the evidence favours them. So unless
            // the estimator of delays takes them, their prior must outweigh the data, whose information is 2 for each station.
            (
                given.stations.0,
                of_terms * (8.0 * space.stations_with_delays().max(4) as f64).sqrt().recip(),
            ),
            (given.hypocentres.0, events),
            (given.change.and_then(percent), of_change),
            (given.change_lengths.and_then(|own| own.horizontal.0), 0.5 * of_change),
            (given.change_lengths.and_then(|own| own.vertical.0), 0.5 * of_change),
            (None, if given.speed.is_some() { 0.0 } else { 0.7 * of_change }),
        ];
        let centre = Logs::from_fn(|i, _| scales[i].0.unwrap_or(to_array(&usual)[i]).ln());
        let [mut least, mut most] = [f64::NEG_INFINITY, f64::INFINITY].map(Logs::repeat);
        let reach = survey.max_roughening().ln();
        [AMPLITUDE, VP_VS].into_iter().for_each(|i| most[i] = centre[i] + reach);
        LENGTHS.into_iter().for_each(|i| least[i] = centre[i] - reach);
        let widths = Logs::from_fn(|i, _| scales[i].0.map_or(scales[i].1, |_| 0.0));
        Self { centre, widths, limits: [least, most], usual, delays }
    }

    /// `others`, with the scales that have these logarithms.
    fn of_logs(logs: Logs, others: &Scales) -> Scales {
        let [amplitude, horizontal, vertical, profile, vp_vs, stations, hypocentres] =
            from_fn(|i| logs[i].exp());
        let change = others.change.map(|fixed| {
            let [amplitude, horizontal, vertical, steadiness] = from_fn(|i| logs[CHANGE + i].exp());
            ChangeScales { amplitude, horizontal, vertical, steadiness, ..fixed }
        });
        Scales {
            amplitude,
            horizontal,
            vertical,
            profile,
            vp_vs,
            stations,
            hypocentres,
            change,
            ..others.clone()
        }
    }

    /// The scales that are most probable before the data.
    pub fn centre(&self) -> Scales {
        Self::of_logs(self.centre, &self.usual)
    }

    /// More probable scales than `now`, given its solved problem. Also returns the greatest change of
    /// a logarithm.
    pub fn step(&self, domain: &Domain, now: &Scales, probed: Probed) -> (Scales, f64) {
        let (mut next, change) = self.score(domain, now, probed.x, &probed.resolution());
        let of_delays =
            self.delays.as_ref().map(|own| own.update(&domain.space, &mut next, probed));
        (next, change.max(of_delays.unwrap_or(0.0)))
    }

    /// One step of scoring, given the minimiser `x` and an unbiased estimate of each `R_jj`.
    fn score(&self, domain: &Domain, now: &Scales, x: &[f64], resolution: &[f64]) -> (Scales, f64) {
        const NUDGE: f64 = 1e-5;
        let (logs, deviations) = (to_array(now).map(f64::ln), domain.deviations(now));
        let slopes: [Vec<f64>; COUNT] = from_fn(|i| {
            if self.widths[i] == 0.0 {
                return Vec::new();
            }
            let nudged = domain.deviations(&Self::of_logs(logs + Logs::ith(i, NUDGE), now));
            let slope =
                |(after, &s): (&f64, &f64)| if s > 0.0 { (after / s - 1.0) / NUDGE } else { 0.0 };
            nudged.iter().zip(&deviations).map(slope).collect()
        });
        let (mut gradient, mut information) =
            (Logs::zeros(), SMatrix::<f64, COUNT, COUNT>::zeros());
        for (j, (x, r)) in x.iter().zip(resolution).enumerate() {
            let slope = Logs::from_fn(|i, _| if self.widths[i] > 0.0 { slopes[i][j] } else { 0.0 });
            gradient += slope * (x * x - r);
            // x² has the same mean as R_jj near the optimum, and cannot be negative.
            information += slope * slope.transpose() * (2.0 * x * x);
        }
        for i in 0..COUNT {
            let precision = if self.widths[i] > 0.0 { self.widths[i].powi(-2) } else { 1.0 };
            gradient[i] -= f64::from(self.widths[i] > 0.0) * precision * (logs[i] - self.centre[i]);
            information[(i, i)] += precision;
        }
        let [mut least, most] = self.limits;
        if domain.has_sites() && self.widths[STATIONS] > 0.0 {
            // A site with a wrong clock or polarity is an outlier. If the prior held its term back,
            // the velocity around it would take up the rest of its delay.
            let terms = x.iter().zip(&slopes[STATIONS]).filter(|(_, slope)| **slope > 0.5);
            let largest = terms.map(|(x, _)| x.abs()).fold(0.0, f64::max);
            least[STATIONS] = logs[STATIONS] + (largest / BEYOND_CHANCE).ln();
        }
        // A scale that presses against its limit takes no part, so that the others find their best.
        for i in 0..COUNT {
            let room = if gradient[i] > 0.0 { most[i] - logs[i] } else { logs[i] - least[i] };
            if room < NUDGE {
                information.fill_row(i, 0.0);
                information.fill_column(i, 0.0);
                (gradient[i], information[(i, i)]) = (0.0, 1.0);
            }
        }
        let step = information.cholesky().map(|factor| factor.solve(&gradient));
        let step = step.filter(|step| step.iter().all(|part| part.is_finite())).unwrap_or_default();
        let step = step / (step.amax() / MAX_STEP.ln()).max(1.0);
        let next = (logs + step).sup(&least).inf(&most);
        (Self::of_logs(next, now), (next - logs).amax())
    }
}
