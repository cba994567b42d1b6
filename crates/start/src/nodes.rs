//! The depths of the profile's nodes, which follow the survey's scale.

use model::SurveyKind;

use crate::survey::UsedPicks;

const MAX_NODES: usize = 32;

/// Half the thickness of a Moho, as a fraction of the crust's.
const MOHO_HALF_WIDTH: f64 = 0.015;

#[derive(Clone)]
pub(crate) struct Nodes {
    /// Two or more, rising.
    pub depths: Vec<f64>,
    /// The node at the top of the Moho.
    pub moho: Option<usize>,
}

impl Nodes {
    pub(crate) fn new(survey: &UsedPicks) -> Self {
        let (highest, length) = (survey.receiver_depth(0.0), survey.length);
        let depths = match survey.kind {
            SurveyKind::Earthquakes => {
                let top = survey.event_depth(0.05).clamp(highest - length, highest);
                let ground = survey.receiver_depth(0.5);
                let near = survey.distance(0.1);
                let step = ((survey.event_depth(0.5) - top) / 8.0).clamp(near / 25.0, near / 6.0);
                let deepest = survey.event_depth(0.98).max(ground);
                let bottom = (deepest + 0.3 * length).max(ground + survey.distance(0.99) / 3.5);
                graded([top, ground, bottom], step.max((ground - top) / 8.0), 0.15)
            }
            SurveyKind::Refraction => {
                let top = survey.surface.map_or(highest.min(survey.event_depth(0.0)), |_| 0.0);
                let ground = survey.receiver_depth(0.5).max(top);
                let bottom = ground.max(survey.event_depth(1.0)) + survey.distance(0.995) / 3.0;
                let step = (survey.distance(0.02) / 4.0).min(length / 30.0);
                graded([top, ground, bottom], step.max((ground - top) / 8.0), 0.18)
            }
            _ => {
                let top = highest.min(survey.event_depth(0.0));
                let bottom = survey.receiver_depth(1.0).max(survey.event_depth(1.0));
                let height = (bottom - top).max(0.1 * length);
                let count = (5.0 * height / length).round().clamp(1.0, 24.0) as usize;
                let step = (height / count as f64).max(1e-9 * top.abs());
                (0..=count).map(|k| top + k as f64 * step).collect()
            }
        };
        Self { depths, moho: None }
    }

    /// These nodes with a close pair about `depth`, which must lie below the first.
    pub(crate) fn with_moho(&self, depth: f64) -> Self {
        let crust = depth - self.depths[0];
        let (half, clear) = (MOHO_HALF_WIDTH * crust, 0.1 * crust);
        let mut depths: Vec<f64> =
            self.depths.iter().copied().filter(|&z| z < depth - clear).collect();
        let moho = Some(depths.len());
        depths.extend([depth - half, depth + half]);
        depths.extend(self.depths.iter().filter(|&&z| z > depth + clear));
        Self { depths, moho }
    }

    pub(crate) fn len(&self) -> usize {
        self.depths.len()
    }
}

/// Even steps down to the ground of the typical receiver, and below it steps that grow with depth.
fn graded([top, ground, bottom]: [f64; 3], step: f64, mut growth: f64) -> Vec<f64> {
    let step = step.max(1e-5 * (bottom - top)).max(1e-9 * top.abs().max(bottom.abs()));
    loop {
        let (mut depths, mut z) = (vec![top], top);
        while depths.len() < 2 || (z < bottom && depths.len() <= MAX_NODES) {
            z += step + growth * (z - ground).max(0.0);
            depths.push(z);
        }
        if depths.len() <= MAX_NODES || growth > 10.0 {
            return depths;
        }
        growth *= 1.2;
    }
}
