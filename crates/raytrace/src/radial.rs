//! Body waves in a radial Earth.
//!
//! The distance of a route is tabulated against the ray parameter. Each pair of samples on either side
//! of a station's distance holds one ray, so all branches of a triplication are found, and the
//! earliest is kept.

use artifact::{Geometry, Note, Paths, Rays, Recipe};
use model::radial::{Bottom, Legs, RadialModel, RadialRay, Shell, TOP};
use model::{InputError, Phase, Progress};
use rayon::prelude::*;

use crate::tracer::Tracer;

/// A ray is found when it lands within so many radians: 6 mm.
const TOLERANCE: f64 = 1e-9;
const MAX_STEPS: usize = 60;
/// The search has met the edge of a shadow, and no ray, if it ends farther off than this.
const MISS: f64 = 1e-6;
/// No wave is diffracted farther than 60°.
const LONGEST_CREEP: f64 = std::f64::consts::FRAC_PI_3;
/// The most ray parameters that are tabulated.
const MAX_SAMPLES: usize = 1500;

pub(crate) struct Radial<'a> {
    pub(crate) earth: &'a RadialModel,
}

impl Tracer for Radial<'_> {
    fn recipe(&self, recipe: Recipe) -> Recipe {
        recipe.input("earth", artifact::Key::of_value(self.earth.levels()))
    }

    fn trace(&self, geometry: &Geometry, progress: &dyn Progress) -> Result<Rays, InputError> {
        let (chart, tables) = (crate::round::chart_of(geometry)?, Tables::new(self.earth));
        let mut rays = vec![None; geometry.pairs.len()];
        progress.start("tracing rays in a radial Earth", rays.len() as u64);
        rays.par_chunks_mut(256).enumerate().for_each(|(chunk, rays)| {
            for (row, ray) in (256 * chunk..).zip(rays.iter_mut()) {
                let (pair, ends) = (geometry.pairs[row], geometry.ends(row));
                let route = geometry.route(pair.event);
                *ray = tables.earliest(
                    route.legs(pair.phase),
                    ends.map(|end| end[2]),
                    chart.arc(ends).angle,
                );
            }
            progress.advance(rays.len() as u64);
        });
        let creeping = rays.iter().flatten().filter(|ray| ray.creep > 0.0).count();
        let text = format!("{creeping} of {} rays are diffracted round a shadow.", rays.len());
        let paths = Paths::Radial { earth: self.earth.clone(), rays };
        Ok(Rays { paths, notes: Vec::from_iter((creeping > 0).then(|| Note::info(text))) })
    }
}

/// The angles that rays cover from the top of the model down.
struct Tables<'a> {
    earth: &'a RadialModel,
    /// Rising ray parameters: those that graze a shell's boundary, and one between each two.
    samples: Vec<f64>,
    /// For P and S, for each boundary of a shell, for each sample.
    angles: [Vec<Vec<f64>>; 2],
}

impl<'a> Tables<'a> {
    fn new(earth: &'a RadialModel) -> Self {
        let waves = [Phase::P, Phase::S].map(|wave| earth.shells(wave));
        let mut grazing: Vec<f64> =
            waves.iter().flat_map(|shells| shells.iter().flat_map(|shell| shell.etas)).collect();
        grazing.sort_by(f64::total_cmp);
        grazing.dedup();
        let samples = grazing.windows(2).flat_map(|ends| [ends[0], ends[0].midpoint(ends[1])]);
        let samples: Vec<f64> =
            samples.step_by((2 * grazing.len()).div_ceil(MAX_SAMPLES)).collect();
        let angles = waves.map(|shells| {
            let (mut rows, mut least) = (vec![vec![0.0; samples.len()]], f64::INFINITY);
            for shell in shells {
                least = least.min(shell.etas[0]);
                let below = |(&p, above): (&f64, &f64)| {
                    above + if p <= least { shell.cross(p, shell.etas)[0] } else { 0.0 }
                };
                rows.push(samples.iter().zip(&rows[rows.len() - 1]).map(below).collect());
                least = least.min(shell.etas[1]);
            }
            rows
        });
        Self { earth, samples, angles }
    }

    /// The first ray of a route between two depths that lie `distance` radians apart.
    fn earliest(&self, legs: Legs, ends: [f64; 2], distance: f64) -> Option<RadialRay> {
        let [ceiling, floor] = self.earth.depths_of(legs.bottom)?;
        let (upper, deeper) = (ends[0].min(ends[1]), ends[0].max(ends[1]));
        if upper < TOP || deeper > self.earth.depths_of(Bottom::Mantle)?[1] {
            return None;
        }
        // The ray must get from each end to the ceiling, and through it if it turns beneath.
        let passes = |(wave, [from, to]): (Phase, [f64; 2])| {
            let reach = if from.max(to) == floor {
                ceiling + if ceiling < floor { 1e-9 } else { 0.0 }
            } else {
                TOP
            };
            let end = if from.max(to) == floor { from.min(to) } else { from.max(to) };
            least_eta(self.earth.shells(wave), [TOP, reach.max(end)])
        };
        let most = legs.between(ends, floor).map(passes).fold(f64::INFINITY, f64::min);
        let shells = self.earth.shells(legs.waves[1]);
        let least = if ceiling < floor { least_eta(shells, [TOP, floor]) } else { 0.0 };

        let mut rays = Vec::new();
        let mut seek = |floor: f64, samples: &mut dyn Iterator<Item = [f64; 2]>| {
            let mut last = samples.next();
            for next in samples {
                if let Some(last) = last
                    .replace(next)
                    .filter(|last| (last[1] - distance) * (next[1] - distance) <= 0.0)
                {
                    rays.extend(self.refine(legs, ends, floor, distance, [last, next]));
                }
            }
        };
        let exact = |p: f64, floor: f64| [p, self.earth.reach(legs, ends, p, floor)[0]];
        if least < most {
            let inner = self.curve(legs, ends, floor, [least, most]);
            seek(
                floor,
                &mut [exact(least, floor)].into_iter().chain(inner).chain([exact(most, floor)]),
            );
        }
        if legs.is_first() {
            let level = least_eta(shells, [upper, deeper]);
            seek(deeper, &mut [0.0, level].map(|p| exact(p, deeper)).into_iter());
            rays.extend(self.diffracted(legs, ends, floor, distance));
        }
        rays.into_iter().min_by(|a, b| a.time.total_cmp(&b.time))
    }

    /// The ray parameter and the distance of each sample that lies between two ray parameters.
    fn curve(
        &self,
        legs: Legs,
        ends: [f64; 2],
        floor: f64,
        [least, most]: [f64; 2],
    ) -> impl Iterator<Item = [f64; 2]> {
        let range = self.samples.partition_point(|&p| p <= least)
            ..self.samples.partition_point(|&p| p < most);
        let range = range.start..range.end.max(range.start);
        let (samples, mut distances) = (&self.samples[range.clone()], vec![0.0; range.len()]);
        for (wave, [from, to]) in legs.between(ends, floor) {
            let (shells, angles) =
                (self.earth.shells(wave), &self.angles[usize::from(wave == Phase::S)]);
            for (sign, depth) in [(1.0, from.max(to)), (-1.0, from.min(to))] {
                let above = shells.partition_point(|shell| shell.depths[1] <= depth);
                let within = shells.get(above).filter(|shell| shell.depths[0] < depth);
                let within = within.map(|shell| (shell, [shell.etas[0], shell.eta(depth)]));
                for ((sum, &p), whole) in
                    distances.iter_mut().zip(samples).zip(&angles[above][range.clone()])
                {
                    *sum += sign
                        * (whole + within.map_or(0.0, |(shell, etas)| shell.cross(p, etas)[0]));
                }
            }
        }
        samples.iter().zip(distances).map(|(&p, distance)| [p, distance])
    }

    /// The ray between two samples, by the Illinois rule. Below a grazing ray the distance goes as
    /// `√(high - p)`, so that root is the variable.
    fn refine(
        &self,
        legs: Legs,
        ends: [f64; 2],
        floor: f64,
        distance: f64,
        [low, high]: [[f64; 2]; 2],
    ) -> Option<RadialRay> {
        let (mut a, mut b) = ([1.0, low[1] - distance], [0.0, high[1] - distance]);
        for step in 1..=MAX_STEPS {
            let u = if a[1] == b[1] { a[0] } else { (a[0] * b[1] - b[0] * a[1]) / (b[1] - a[1]) };
            let p = (high[0] - u * u * (high[0] - low[0])).max(low[0]);
            let [angle, time] = self.earth.reach(legs, ends, p, floor);
            let miss = angle - distance;
            if miss.abs() < if step == MAX_STEPS { MISS } else { TOLERANCE } {
                return Some(RadialRay { p, floor, creep: 0.0, time: time - p * miss });
            }
            a = if miss * b[1] < 0.0 { b } else { [a[0], 0.5 * a[1]] };
            b = [u, miss];
        }
        None
    }

    /// The waves that creep along the top of a zone of low velocity, or along the core.
    fn diffracted(
        &self,
        legs: Legs,
        ends: [f64; 2],
        core: f64,
        distance: f64,
    ) -> impl Iterator<Item = RadialRay> {
        let shells = self.earth.shells(legs.waves[1]);
        let (deeper, mut least) = (ends[0].max(ends[1]), f64::INFINITY);
        shells.windows(2).take_while(move |pair| pair[0].depths[1] <= core).filter_map(
            move |pair| {
                let (floor, p, beneath) = (pair[0].depths[1], pair[0].etas[1], pair[1].etas);
                least = least.min(pair[0].etas[0]).min(p);
                let casts_shadow = floor == core || beneath[0].max(beneath[1]) > p;
                let [angle, time] = (casts_shadow && p <= least && floor >= deeper)
                    .then(|| self.earth.reach(legs, ends, p, floor))?;
                let creep = distance - angle;
                (0.0..=LONGEST_CREEP).contains(&creep).then_some(RadialRay {
                    p,
                    floor,
                    creep,
                    time: time + p * creep,
                })
            },
        )
    }
}

/// The least η between two depths: the greatest parameter of a ray that gets through.
fn least_eta(shells: &[Shell], [upper, lower]: [f64; 2]) -> f64 {
    let first = shells.partition_point(|shell| shell.depths[1] <= upper).min(shells.len() - 1);
    let crossed = shells[first..].iter().take_while(|shell| shell.depths[0] < lower);
    let of_shell = |shell: &Shell| {
        shell.eta(shell.depths[0].max(upper)).min(shell.eta(shell.depths[1].min(lower)))
    };
    crossed.map(of_shell).fold(shells[first].eta(upper), f64::min)
}
