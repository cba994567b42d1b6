//! Picks as straight rays, which is all that the checks know of the ground.

use std::f64::consts::TAU;

use formats::{Pick, Quality};
use model::sphere::{RADIUS, angle, direction};
use model::statistics::interpolated::median;
use model::{LatLon, Phase, Point, Route, offset};

use crate::statistics::sample;
use crate::survey::LocatedPicks;

/// So many picks stand for a survey.
const SAMPLE: usize = 6000;

/// The straight line from a source to a receiver, in the survey's units.
#[derive(Clone, Copy)]
pub(super) struct Ray {
    pub(super) pick: Pick,
    /// As the files give them: on the globe or on the map.
    pub(super) ends: [Point; 2],
    /// Along the surface.
    pub(super) offset: f64,
}

impl Ray {
    pub(super) fn new(survey: &LocatedPicks, pick: &Pick) -> Self {
        Self::between(survey, pick, survey.ends(pick))
    }

    /// The ray of a pick, were its ends at these places.
    pub(super) fn between(survey: &LocatedPicks, pick: &Pick, ends: [Point; 2]) -> Self {
        let offset = if survey.geographic {
            let [from, to] = ends.map(|[lon, lat, _]| direction(LatLon { lat, lon }));
            let minor = angle(from, to);
            let arc = if pick.route == Route::MAJOR_ARC { TAU - minor } else { minor };
            arc * RADIUS * 1e3 / survey.units.length.metres()
        } else {
            offset(ends[0], ends[1])
        };
        Self { pick: *pick, ends, offset }
    }

    pub(super) fn length(&self) -> f64 {
        self.length_with([1.0; 2])
    }

    /// Its length with the depths of the source and of the receiver multiplied by these factors.
    pub(super) fn length_with(&self, factors: [f64; 2]) -> f64 {
        self.offset.hypot(self.ends[0][2] * factors[0] - self.ends[1][2] * factors[1])
    }
}

/// Whether a pick has a time that its file stands by.
pub(super) fn is_timed(pick: &Pick) -> bool {
    pick.time.is_finite() && !matches!(pick.quality, Quality::Rejected | Quality::Weight(0.0))
}

/// The rays of a sample of `picks` that have a positive time.
pub(super) fn rays_of(survey: &LocatedPicks, picks: &[Pick]) -> Vec<Ray> {
    let timed = sample(picks).filter(|pick| is_timed(pick) && pick.time > 0.0);
    timed.map(|pick| Ray::new(survey, pick)).collect()
}

/// All first arrivals of the commoner phase from a sample of the events, event by event.
pub(super) fn gathers(survey: &LocatedPicks) -> Vec<Ray> {
    let of_s = sample(&survey.picks).filter(|pick| pick.phase == Some(Phase::S)).count();
    let is_s = 2 * of_s > sample(&survey.picks).count();
    let step = survey.picks.len().div_ceil(SAMPLE).min(survey.events.len()).max(1);
    let is_wanted = |pick: &&Pick| {
        (pick.event as usize).is_multiple_of(step)
            && (pick.phase == Some(Phase::S)) == is_s
            && pick.route == Route::FIRST
            && is_timed(pick)
    };
    let picks = survey.picks.iter().filter(is_wanted).take(4 * SAMPLE);
    let mut rays = Vec::from_iter(picks.map(|pick| Ray::new(survey, pick)));
    rays.sort_by_key(|ray| ray.pick.event);
    rays
}

/// The median of length over time, in m/s; NaN of no rays.
pub(super) fn median_speed(survey: &LocatedPicks, rays: &[Ray]) -> f64 {
    let is_flat = survey.measure == artifact::Measure::SurfaceWaves;
    let length = |ray: &Ray| if is_flat { ray.offset } else { ray.length() };
    survey.units.metres_per_second() * median(rays.iter().map(|ray| length(ray) / ray.pick.time))
}

/// The range of each file's picks, in the order of the files.
pub(super) fn files(survey: &LocatedPicks) -> Vec<(usize, std::ops::Range<usize>)> {
    let file = |pick: &Pick| pick.line.checked_div(survey.stride).unwrap_or(1) as usize;
    let mut start = 0;
    let ranges = survey.picks.chunk_by(|a, b| file(a) == file(b)).map(|picks| {
        start += picks.len();
        (file(&picks[0]), start - picks.len()..start)
    });
    ranges.filter_map(|(number, range)| Some((number.checked_sub(1)?, range))).collect()
}

/// Multiplies the times of these picks, and their errors.
pub(super) fn scale_times(picks: &mut [Pick], factor: f64) {
    for pick in picks {
        pick.time *= factor;
        if let Quality::Sigma(sigma) = &mut pick.quality {
            *sigma *= factor;
        }
    }
}

/// Multiplies the depths of the sources by the first factor, and those of the receivers by the second.
pub(super) fn scale_depths(survey: &mut LocatedPicks, [of_sources, of_receivers]: [f64; 2]) {
    let sources = survey.events.iter_mut().filter_map(|event| event.position.as_mut());
    sources.for_each(|place| place[2] *= of_sources);
    let receivers = survey.sensors.iter_mut().filter_map(|sensor| sensor.position.as_mut());
    receivers.for_each(|place| place[2] *= of_receivers);
}
