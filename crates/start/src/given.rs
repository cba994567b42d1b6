//! The user's model as the mean of the prior.

use artifact::Velocity;
use model::{Background, InputError, SurveyKind, VelocityModel};

use crate::nodes::Nodes;
use crate::survey::UsedPicks;

/// The least rise of `ln v` that counts as a Moho.
const MOHO_STEP: f64 = 0.1;

/// The most by which `ln v` is lowered at the top of a uniform layer.
const MAX_SLOWING: f64 = 0.25;

/// The least Vp of the mantle, in m/s.
const MANTLE_VP: f64 = 7600.0;

/// The nodes, with a Moho if the model has one, and the profile on them.
pub(crate) fn profile(
    survey: &UsedPicks,
    given: &Velocity,
    nodes: Nodes,
) -> Result<(Nodes, Vec<f64>), InputError> {
    let mut columns = Vec::new();
    for phase in &survey.phases {
        let index = given.phases.iter().position(|other| other == phase);
        let model = index.and_then(|index| given.models.get(index)).ok_or_else(|| {
            InputError::in_data(format!("the reference model has no velocity of {}", phase.name()))
        })?;
        columns.push(Column::new(survey, model));
    }
    let units = given.frame.units;
    let mantle = MANTLE_VP / units.length.metres() / units.time.per_second();
    let moho =
        (survey.kind == SurveyKind::Earthquakes).then(|| columns[0].moho(&nodes, mantle)).flatten();
    let nodes = moho.map_or(nodes.clone(), |depth| nodes.with_moho(depth));
    let mut profile = columns[0].smoothed(&nodes, moho);
    if let Some(shear) = columns.get(1) {
        let mut ratios: Vec<f64> =
            shear.smoothed(&nodes, moho).iter().zip(&profile).map(|(s, p)| p - s).collect();
        // Where the steps of Vp and Vs are not alike, their ratio swings from layer to layer.
        for _ in 0..3 {
            let at = |k: usize| ratios[k.min(ratios.len() - 1)];
            let smooth = |k: usize| 0.25 * (at(k.saturating_sub(1)) + 2.0 * at(k) + at(k + 1));
            ratios = (0..ratios.len()).map(smooth).collect();
        }
        profile.extend(ratios);
    }
    if !profile.iter().all(|value| value.is_finite()) {
        return Err(InputError::in_data(
            "the reference model's velocity is not above 0 at every depth of the survey",
        ));
    }
    let is_layered =
        given.models.iter().all(|model| matches!(model.background, Background::Layers(_)));
    if survey.kind == SurveyKind::Earthquakes && is_layered {
        let shallow = nodes.depths.partition_point(|&depth| depth <= survey.event_depth(0.5));
        let shallow = shallow.min(nodes.moho.unwrap_or(usize::MAX));
        continue_upwards(&nodes.depths[..shallow], &mut profile[..shallow]);
    }
    Ok((nodes, profile))
}

/// A uniform top layer stands for rock whose velocity rises fastest at the surface. So the steepest gradient of
/// `ln v` goes on up to the top.
fn continue_upwards(depths: &[f64], ln_v: &mut [f64]) {
    let gradient = |k: usize| (ln_v[k] - ln_v[k - 1]) / (depths[k] - depths[k - 1]);
    let Some(steepest) = (1..depths.len()).max_by(|&a, &b| gradient(a).total_cmp(&gradient(b)))
    else {
        return;
    };
    let (rise, anchor) = (gradient(steepest).max(0.0), ln_v[steepest]);
    for (value, depth) in ln_v.iter_mut().zip(&depths[..steepest]) {
        *value = (anchor - rise * (depths[steepest] - depth)).clamp(*value - MAX_SLOWING, *value);
    }
}

/// A model's mean under some receivers, since that of an earlier run varies sideways.
struct Column<'a> {
    survey: &'a UsedPicks<'a>,
    model: &'a VelocityModel,
    places: Vec<[f64; 2]>,
}

impl<'a> Column<'a> {
    fn new(survey: &'a UsedPicks, model: &'a VelocityModel) -> Self {
        let picks = survey.picks().step_by(survey.picks().count() / 12 + 1);
        let mut places: Vec<_> = picks.map(|pick| [pick.receiver[0], pick.receiver[1]]).collect();
        if places.is_empty() {
            places.push([0.0; 2]);
        }
        Self { survey, model, places }
    }

    fn slowness(&self, depth: f64) -> f64 {
        let at = |&[x, y]: &[f64; 2]| {
            let ground = self.survey.surface.map_or(0.0, |surface| surface.depth_at(x, y));
            self.model.slowness_at([x, y, ground + depth])
        };
        self.places.iter().map(at).sum::<f64>() / self.places.len() as f64
    }

    /// The deepest large step, if it lies below most events or reaches the speed of the `mantle`. Other steps are
    /// taken for artefacts of layering.
    fn moho(&self, nodes: &Nodes, mantle: f64) -> Option<f64> {
        let (top, bottom) = (nodes.depths[1], nodes.depths[nodes.len() - 1]);
        let depth = |k: usize| top + (bottom - top) * k as f64 / 400.0;
        let step = |upper, lower| (self.slowness(upper) / self.slowness(lower)).ln();
        let k = (0..400).rev().find(|&k| step(depth(k), depth(k + 1)) > MOHO_STEP)?;
        let (mut upper, mut lower) = (depth(k), depth(k + 1));
        for _ in 0..20 {
            let middle = 0.5 * (upper + lower);
            if step(upper, middle) > step(middle, lower) {
                lower = middle;
            } else {
                upper = middle;
            }
        }
        (lower > self.survey.event_depth(0.9) || self.slowness(lower) * mantle < 1.0)
            .then_some(lower)
    }

    /// `ln v` at the nodes, from the mean slowness under a triangle, which keeps vertical times. It is symmetric, to
    /// keep gradients, and reaches across neither the top nor the Moho.
    fn smoothed(&self, nodes: &Nodes, moho: Option<f64>) -> Vec<f64> {
        const SAMPLES: usize = 40;
        let depths = &nodes.depths;
        let at = |k: usize| {
            let z = depths[k];
            let spacing = z - depths[k.saturating_sub(1)];
            let reach = (2.0 * spacing).min(z - depths[0]);
            let reach = moho.map_or(reach, |moho| reach.min((moho - z).abs()));
            let sample = |i: usize| {
                let s = (2 * i + 1) as f64 / SAMPLES as f64 - 1.0;
                (1.0 - s.abs()) * self.slowness(z + s * reach)
            };
            -((0..SAMPLES).map(sample).sum::<f64>() * 2.0 / SAMPLES as f64).ln()
        };
        (0..nodes.len()).map(at).collect()
    }
}
