//! The scales that a survey has as a rule. All are multiples of its own sizes, so they hold in any units.

use artifact::Scales;
use invert::Problem;
use model::distance;

use super::rays::Traced;
use crate::settings::Preset;

/// The typical sizes of a survey's rays, from which all usual scales follow.
pub(super) struct Sizes {
    pub(super) length: f64,
    pub(super) time: f64,
    /// The range of depth that most rays span.
    depth: f64,
}

impl Sizes {
    pub(super) fn of(first: &Problem, Traced { geometry, grid, velocity, .. }: &Traced) -> Self {
        let (info, phase) = (&first.matrix.info, first.matrix.info.layout.phases[0]);
        let rows = first.observations.usable_rows();
        let rows = rows.filter(|&row| geometry.pairs[row].phase == phase);
        let mut rows: Vec<usize> = rows.collect();
        if rows.is_empty() {
            rows.extend(first.observations.usable_rows());
        }
        let median = |value: &dyn Fn(usize) -> f64| {
            let mut values: Vec<f64> = rows.iter().map(|&row| value(row)).collect();
            *values.select_nth_unstable_by(rows.len() / 2, f64::total_cmp).1
        };
        let length = median(&|row| distance(geometry.ends(row)[0], geometry.ends(row)[1]));
        // An even spread over a range has 1/√12 of it as its deviation.
        let cover = |cell: usize| {
            let point = grid.centre(cell);
            velocity.models[0].surface.as_ref().map_or(point[2], |ground| ground.cover(point))
        };
        let moment = |power: i32| -> f64 {
            (0..grid.cells()).map(|cell| info.ray_length[cell] * cover(cell).powi(power)).sum()
        };
        let variance = moment(2) / moment(0) - (moment(1) / moment(0)).powi(2);
        let length = length.max(f64::MIN_POSITIVE.sqrt());
        let depth = (12.0 * variance).sqrt().max(0.01 * length);
        Self { length, time: median(&|row| first.times.times[row]).max(1e-30), depth }
    }

    /// How far the evidence may move the scales. Refracted rays gather where the model is fast, which
    /// the linearised evidence does not know: it takes sharp layers for a gentle field.
    pub(super) fn trust(preset: Option<Preset>) -> f64 {
        if preset == Some(Preset::Refraction) { 0.05 } else { 1.0 }
    }

    /// How much rougher than usual the field may be found. The crust varies less than what lies
    /// between wells.
    pub(super) fn roughest(preset: Option<Preset>) -> f64 {
        if preset == Some(Preset::Earthquakes) { 2.0 } else { f64::INFINITY }
    }

    /// The correlation length of the 1-D part. Rays from earthquakes rise through the shallow rock and
    /// see only its sum, so there a shorter one would let layers trade with each other.
    pub(super) fn layering(&self, preset: Option<Preset>) -> f64 {
        self.usual(preset).vertical * if preset == Some(Preset::Refraction) { 0.45 } else { 2.0 }
    }

    /// The scales that such a survey has as a rule.
    pub(super) fn usual(&self, preset: Option<Preset>) -> Scales {
        let Self { length, time, depth } = *self;
        let earthquakes = Scales {
            amplitude: 0.05,
            horizontal: 0.4 * length,
            vertical: (0.25 * depth).min(0.4 * length),
            profile: 0.07,
            vp_vs: 0.025,
            stations: 0.006 * time,
            hypocentres: 0.12 * length,
        };
        match preset {
            Some(Preset::Refraction) => Scales {
                amplitude: 0.35,
                horizontal: 0.8 * length,
                vertical: 0.17 * depth,
                profile: 0.25,
                vp_vs: 0.1,
                ..earthquakes
            },
            Some(Preset::Crosshole) => {
                Scales { horizontal: 0.5 * length, vertical: 0.2 * length, ..earthquakes }
            }
            _ => earthquakes,
        }
    }
}
