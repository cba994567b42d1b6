//! An Earth whose velocities change with radius alone, and the shape of a ray in it.

mod route;
mod shells;
mod standard;

use serde::{Deserialize, Serialize};

pub use self::route::{Bottom, Legs, Route};
pub use self::shells::{Shell, crossings};
use crate::sphere::RADIUS;
use crate::{InputError, Layers, Phase};

/// The uppermost velocity reaches up to this depth.
pub const TOP: f64 = -100.0;
/// A path has a vertex at least every so many radians.
const PATH_STEP: f64 = 0.002;
/// As layers, a model changes by no more than this fraction in one.
const LAYER_STEP: f64 = 5e-4;
const MAX_LEVELS: usize = 5000;

/// A model that is built in.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Standard {
    /// Kennett, Engdahl and Buland (1995).
    Ak135,
    /// Kennett and Engdahl (1991).
    Iasp91,
}

/// Velocities that are linear between some depths.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct RadialModel {
    levels: Vec<[f64; 3]>,
    /// Of P, and of S. In the core both are those of P.
    shells: [Vec<Shell>; 2],
    /// The depths of the outer and of the inner core; the radius where there is none.
    cores: [f64; 2],
}

/// A ray, from which [`RadialModel::path`] gives its vertices.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct RadialRay {
    /// The ray parameter, in s per radian.
    pub p: f64,
    /// It goes no deeper than this, and may turn above.
    pub floor: f64,
    /// The angle along which it is diffracted at that depth.
    pub creep: f64,
    /// Its time.
    pub time: f64,
}

impl From<Standard> for RadialModel {
    fn from(model: Standard) -> Self {
        let levels = if model == Standard::Ak135 { standard::AK135 } else { standard::IASP91 };
        Self::new(levels.into()).expect("the standard models are sound")
    }
}

impl RadialModel {
    /// From the depth, Vp and Vs of each level. The core begins where Vs is first 0, and the last
    /// velocities hold to the centre.
    pub fn new(levels: Vec<[f64; 3]>) -> Result<Self, InputError> {
        let is_sound = |&[depth, vp, vs]: &[f64; 3]| {
            (TOP..=RADIUS).contains(&depth)
                && (1e-3..1e3).contains(&vp)
                && (vs == 0.0 || (1e-3..1e3).contains(&vs))
        };
        let (Some(&[_, vp, vs]), Some(&[_, last_vp, last_vs])) = (levels.first(), levels.last())
        else {
            return Err(InputError::in_data("a radial model needs a level"));
        };
        if vs == 0.0
            || levels.len() > MAX_LEVELS
            || !levels.iter().all(is_sound)
            || !levels.is_sorted_by(|a, b| a[0] <= b[0])
        {
            return Err(InputError::in_data(format!(
                "a radial model needs a solid top, and at most {MAX_LEVELS} levels in km and km/s, \
                 whose depths rise from {TOP} to {RADIUS}"
            )));
        }
        let fluid = levels.iter().position(|level| level[2] == 0.0);
        let solid = fluid.and_then(|fluid| levels[fluid..].iter().find(|level| level[2] > 0.0));
        let cores =
            [fluid.map(|fluid| &levels[fluid]), solid].map(|at| at.map_or(RADIUS, |at| at[0]));
        let whole = [&[[TOP, vp, vs]], &levels[..], &[[RADIUS, last_vp, last_vs]]].concat();
        let shells = [1, 2].map(|wave| {
            let layers = whole.windows(2).filter(|ends| ends[0][0] < ends[1][0]);
            let of_layer = |ends: &[[f64; 3]]| {
                let wave = if ends[0][0] >= cores[0] { 1 } else { wave };
                let lower = if ends[1][wave] > 0.0 { ends[1][wave] } else { ends[0][wave] };
                Shell::of_layer([ends[0][0], ends[1][0]], [ends[0][wave], lower])
            };
            layers.flat_map(of_layer).collect()
        });
        Ok(Self { levels, shells, cores })
    }

    /// The depth, Vp and Vs of each level.
    pub fn levels(&self) -> &[[f64; 3]] {
        &self.levels
    }

    /// The shells of a wave, from the top down.
    pub fn shells(&self, wave: Phase) -> &[Shell] {
        &self.shells[usize::from(wave == Phase::S)]
    }

    /// The depths between which rays with this bottom have it; none without such a core.
    pub fn depths_of(&self, bottom: Bottom) -> Option<[f64; 2]> {
        let [outer, inner] = self.cores;
        let depths = match bottom {
            Bottom::Mantle => [TOP, outer],
            Bottom::CoreBoundary => [outer; 2],
            Bottom::OuterCore => [outer, inner],
            Bottom::InnerBoundary => [inner; 2],
            Bottom::InnerCore => [inner, RADIUS],
        };
        (depths[0] < RADIUS).then_some(depths)
    }

    /// A wave's velocities as thin layers, down to a depth or to the core.
    pub fn layers(&self, wave: Phase, bottom: f64) -> Result<Layers, InputError> {
        let column = 1 + usize::from(wave == Phase::S);
        let (mut tops, mut speeds) = (Vec::new(), Vec::new());
        for ends in self.levels.windows(2).filter(|ends| ends[0][0] < ends[1][0]) {
            let ([top, upper], [base, lower]) =
                ([ends[0][0], ends[0][column]], [ends[1][0], ends[1][column]]);
            if top >= bottom.min(self.cores[0]) || lower == 0.0 {
                break;
            }
            let parts = ((lower / upper).ln().abs() / LAYER_STEP).ceil().clamp(1.0, 100.0);
            for part in (0..parts as u32).map(f64::from) {
                tops.push(top + (base - top) * part / parts);
                speeds.push(upper + (lower - upper) * (part + 0.5) / parts);
            }
        }
        if tops.is_empty() {
            (tops, speeds) = (vec![self.levels[0][0]], vec![self.levels[0][column]]);
        }
        Layers::new(tops, speeds)
    }

    /// The angle and the time of a ray between sources and receivers at these depths, creep aside.
    pub fn reach(&self, legs: Legs, ends: [f64; 2], p: f64, floor: f64) -> [f64; 2] {
        let (mut sums, mut common) = ([0.0; 2], None::<(Phase, [f64; 2])>);
        let descend = |wave: Phase, depths: [f64; 2]| {
            let parts =
                crossings(self.shells(wave), p, depths).map(|part| part.shell.cross(p, part.etas));
            parts.fold([0.0; 2], |sum, part| [sum[0] + part[0], sum[1] + part[1]])
        };
        // Below both ends, all legs of one wave are alike.
        let deeper = ends[0].max(ends[1]).max(0.0).min(floor);
        for (wave, [from, to]) in legs.between(ends, floor) {
            let upper = descend(wave, [from.min(to), from.max(to).min(deeper)]);
            let mut lower = [0.0; 2];
            if from.max(to) > deeper {
                let known = common.filter(|known| known.0 == wave).map(|known| known.1);
                lower = known.unwrap_or_else(|| descend(wave, [deeper, floor]));
                common = Some((wave, lower));
            }
            sums = [0, 1].map(|i| sums[i] + upper[i] + lower[i]);
        }
        sums
    }

    /// Calls `visit(wave, angle from the source, depth)` for the vertices of a ray. Each leg begins
    /// with one of its own. Below the depth `detail`, there are only those between the shells.
    pub fn path(
        &self,
        legs: Legs,
        ends: [f64; 2],
        ray: &RadialRay,
        detail: f64,
        mut visit: impl FnMut(Phase, f64, f64),
    ) {
        let (mut done, mut vertices) = (0.0, Vec::new());
        for (wave, [from, to]) in legs.between(ends, ray.floor) {
            let mut angle = 0.0;
            vertices.clear();
            vertices.push([angle, from.min(to)]);
            for part in crossings(self.shells(wave), ray.p, [from.min(to), from.max(to)]) {
                let [turn, _] = part.shell.cross(ray.p, part.etas);
                let is_fine = part.depths[0] < detail && ray.p > 0.0;
                let steps = if is_fine { (turn / PATH_STEP).ceil() } else { 1.0 };
                for step in (1..steps as u32).map(|step| turn * f64::from(step) / steps) {
                    vertices
                        .push([angle + step, part.shell.depth_after(ray.p, part.etas[0], step)]);
                }
                angle += turn;
                vertices.push([angle, part.depths[1]]);
            }
            if to <= from {
                vertices.reverse();
                vertices.iter_mut().for_each(|vertex| vertex[0] = angle - vertex[0]);
            }
            vertices.iter().for_each(|&[angle, depth]| visit(wave, done + angle, depth));
            done += angle + if to == ray.floor { ray.creep } else { 0.0 };
        }
    }
}
