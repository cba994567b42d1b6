//! A first profile from the picks alone.

use model::statistics::{median, quantile, weighted_median};
use model::{Point, SurveyKind};

use crate::forward::Medium;
use crate::nodes::Nodes;
use crate::prior::MIN_RATIO;
use crate::survey::{Pick, UsedPicks};

/// `ln v = deep - rise · exp(-depth / length)`: rock that stiffens as its cracks close, and then levels off.
#[derive(Clone, Copy)]
pub(crate) struct Guess {
    deep: f64,
    pub rise: f64,
    length: f64,
    /// `ln(Vp/Vs)`, if there are both phases.
    ratio: Option<f64>,
}

impl Guess {
    /// The best of a few shapes, each scaled to the catalogue's travel times.
    pub(crate) fn new(survey: &UsedPicks, nodes: &Nodes) -> Self {
        let (rises, lengths): (&[f64], &[f64]) = match survey.kind {
            SurveyKind::Earthquakes => {
                (&[0.0, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9], &[2.0, 3.5, 6.0, 10.0])
            }
            SurveyKind::Refraction => (&[0.2, 0.6, 1.0, 1.5, 2.0, 2.6], &[2.0, 5.0, 12.0, 30.0]),
            _ => (&[0.0], &[1.0]),
        };
        let shapes =
            rises.iter().flat_map(|&rise| lengths.iter().map(move |&length| [rise, length]));
        let scaled = Self::scaled(survey, nodes, shapes).into_iter();
        scaled.min_by(|a, b| a.0.total_cmp(&b.0)).expect("there are shapes").1
    }

    /// Each shape, which is a rise and a length in steps of the nodes, scaled to the catalogue's travel
    /// times, with its mean misfit.
    pub(crate) fn scaled(
        survey: &UsedPicks,
        nodes: &Nodes,
        shapes: impl IntoIterator<Item = [f64; 2]>,
    ) -> Vec<(f64, Self)> {
        let ratio = (survey.phases.len() == 2).then(|| wadati_ratio(survey).ln());
        let has_speed = |pick: &&Pick| pick.time > 0.0 && pick.distance > 0.0;
        let mut rays: Vec<(Point, &Pick)> = Vec::new();
        for event in &survey.events {
            rays.extend(event.picks.iter().filter(has_speed).map(|pick| (event.place, pick)));
        }
        if survey.kind == SurveyKind::Earthquakes {
            // The far picks may be Pn, which says nothing of the crust.
            let near = quantile(rays.iter().map(|ray| ray.1.distance), 0.6).unwrap_or(0.0);
            rays.retain(|ray| ray.1.distance <= near);
        }
        let rays: Vec<_> = rays.iter().step_by(rays.len() / 1000 + 1).collect();
        let step = nodes.depths[1] - nodes.depths[0];
        let scale = |[rise, length]: [f64; 2]| {
            let shape = Self { deep: 0.0, rise, length: length * step, ratio };
            let medium = Medium::new(&nodes.depths, &shape.profile(nodes), 3, survey.surface);
            let speed = |&&(source, pick): &&(Point, &Pick)| {
                let slower = if pick.phase == 1 { ratio.unwrap_or(0.0) } else { 0.0 };
                (medium.arrival(source, pick.receiver).time / pick.time).ln() + slower
            };
            let speeds: Vec<f64> = rays.iter().map(speed).filter(|v| v.is_finite()).collect();
            let deep = median(speeds.iter().copied()).unwrap_or(0.0);
            // Where the picks cannot tell shapes apart, the gentlest wins.
            let misfit =
                speeds.iter().map(|v| (v - deep).abs().min(0.3) + 0.003 * rise).sum::<f64>();
            (misfit / speeds.len().max(1) as f64, Self { deep, ..shape })
        };
        shapes.into_iter().map(scale).collect()
    }

    /// `ln v` at the nodes, and then `ln(Vp/Vs)` if there are both phases.
    pub(crate) fn profile(&self, nodes: &Nodes) -> Vec<f64> {
        let ln_v = |z: &f64| self.deep - self.rise * ((nodes.depths[0] - z) / self.length).exp();
        let ratios = self.ratio.into_iter().flat_map(|ratio| vec![ratio; nodes.len()]);
        nodes.depths.iter().map(ln_v).chain(ratios).collect()
    }
}

/// Vp/Vs as the median slope of S against P times within events, which needs no origin time.
fn wadati_ratio(survey: &UsedPicks) -> f64 {
    let (mut slopes, mut quotients) = (Vec::new(), Vec::new());
    for event in &survey.events {
        let mut picks: Vec<&Pick> = event.picks.iter().collect();
        picks.sort_by_key(|pick| (pick.station, pick.phase));
        let both =
            picks.windows(2).filter(|w| w[0].station == w[1].station && w[0].phase < w[1].phase);
        let mut times: Vec<[f64; 2]> = both.map(|w| [w[0].time, w[1].time]).collect();
        times.sort_by(|a, b| a[0].total_cmp(&b[0]));
        quotients.extend(times.iter().filter(|t| t[0] > 0.0).map(|t| t[1] / t[0]));
        for (near, far) in times.iter().zip(&times[times.len().div_ceil(2)..]) {
            let lever = far[0] - near[0];
            if lever > 0.0 {
                slopes.push(((far[1] - near[1]) / lever, lever.min(survey.times[0])));
            }
        }
    }
    let slowness = |phase: usize| {
        let own = survey.picks().filter(|pick| pick.phase == phase && pick.distance > 0.0);
        median(own.map(|pick| pick.time / pick.distance)).filter(|&u| u > 0.0)
    };
    let slope = if slopes.len() >= 10 { weighted_median(slopes) } else { median(quotients) };
    let ratio = slope.or_else(|| Some(slowness(1)? / slowness(0)?)).unwrap_or(3.0_f64.sqrt());
    // Wet soil has ratios that no rock has.
    ratio.clamp(MIN_RATIO, if survey.kind == SurveyKind::Earthquakes { 3.0 } else { 15.0 })
}
