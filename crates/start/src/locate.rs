//! The robust location of one event: Geiger's method with Student's weights, and a grid search behind it.

use model::statistics::median;
use model::{Point, distance, offset};
use nalgebra::{Matrix4, Vector3, Vector4};

use crate::forward::{Arrival, Medium};
use crate::noise::{Noise, student};
use crate::survey::{Event, Pick, Shift, UsedPicks, shifted};

/// The deviation of a catalogue's place, as a fraction of the median ray. Its origin time has the same fraction of
/// the median time.
const CATALOGUE_DEVIATION: f64 = 0.15;

/// The deviation of a depth and of an origin time that the catalogue does not know, in the same fractions.
const UNKNOWN_DEVIATION: f64 = 1.0;

/// The scale of a shot's delay, as a fraction of the median time.
const SHOT_DELAY_SCALE: f64 = 0.01;

/// The depths at which a search begins, as fractions of the distance to the stations.
const SEARCHED_DEPTHS: [f64; 3] = [0.1, 0.4, 1.2];

/// With fewer picks, a far place that fits them is no proof that the catalogue is wrong.
pub(crate) const ENOUGH_PICKS: usize = 6;

/// A model in which to locate.
pub(crate) struct Locator<'a> {
    pub survey: &'a UsedPicks<'a>,
    pub media: Vec<Medium<'a>>,
    pub terms: &'a [f64],
    pub noise: &'a Noise,
}

/// An event's negative log-posterior at one shift, and the normal equations of the step from there.
pub(crate) struct EventEquations {
    pub cost: f64,
    pub matrix: Matrix4<f64>,
    pub right: Vector4<f64>,
}

/// One pick, linearised.
pub(crate) struct Row<'a> {
    pub pick: &'a Pick,
    pub arrival: Arrival,
    pub residual: f64,
    pub weight: f64,
    pub by_shift: Vector4<f64>,
}

impl Locator<'_> {
    pub(crate) fn residuals(&self, event: &Event, shift: &Shift) -> Vec<f64> {
        event.picks.iter().map(|pick| self.predict(event, shift, pick).1).collect()
    }

    /// Linearises an event, and shows each of its rows to `visit`.
    pub(crate) fn linearise(
        &self,
        event: &Event,
        shift: &Shift,
        mut visit: impl FnMut(Row),
    ) -> EventEquations {
        let mut normal = self.prior(event, shift);
        for pick in &event.picks {
            let (arrival, residual) = self.predict(event, shift, pick);
            let scale = self.noise.of(pick);
            let (cost, weight) = student((residual / scale).powi(2), 1.0);
            let weight = weight / (scale * scale);
            let [x, y, z] = if event.is_free { arrival.gradient } else { [0.0; 3] };
            let by_shift = Vector4::new(x, y, z, 1.0);
            normal.cost += cost;
            normal.matrix += weight * by_shift * by_shift.transpose();
            normal.right += weight * residual * by_shift;
            visit(Row { pick, arrival, residual, weight, by_shift });
        }
        // An event that presses on its ceiling has lost its freedom in z.
        if shift[2] <= self.least_shift(event, shift) && normal.right[2] < 0.0 {
            normal.matrix[(2, 2)] *= 1e9;
        }
        normal
    }

    /// Descends from `shift` by at most `trials` Levenberg-Marquardt steps. Returns the shift and its cost.
    pub(crate) fn descend(&self, event: &Event, mut shift: Shift, trials: usize) -> (Shift, f64) {
        let mut normal = self.linearise(event, &shift, |_| {});
        let mut damping = 0.0;
        for _ in (0..trials).filter(|_| event.is_free || event.has_delay) {
            let mut matrix = normal.matrix;
            let stiffness = 0.5 * (matrix[(0, 0)] + matrix[(1, 1)]);
            (0..3).for_each(|axis| matrix[(axis, axis)] += damping * stiffness);
            let Some(step) = matrix.cholesky().map(|factor| factor.solve(&normal.right)) else {
                break;
            };
            if step.dot(&normal.right) < 0.01 {
                break;
            }
            let mut next = shift + step;
            next[2] = next[2].max(self.least_shift(event, &next));
            let trial = self.linearise(event, &next, |_| {});
            if trial.cost < normal.cost {
                (shift, normal, damping) = (next, trial, 0.3 * damping);
            } else {
                damping = (8.0 * damping).max(0.03);
            }
        }
        (shift, normal.cost)
    }

    /// Locates an event from the catalogue's place, and by a coarse search if that leaves it ill fitted.
    /// Of a shot it finds the delay.
    pub(crate) fn locate(&self, event: &Event) -> Shift {
        if !(event.is_free || event.has_delay) || event.picks.is_empty() {
            return Shift::zeros();
        }
        let mut start =
            if event.picks.len() < 3 { Shift::zeros() } else { self.timed(event, event.place).0 };
        start[2] = start[2].max(self.least_shift(event, &start));
        let mut best = self.descend(event, start, 25);
        if event.lacks_depth && event.picks.len() > 4 {
            let [x, y, _] = event.place;
            let place = |depth: f64| [x, y, self.survey.ceiling + depth * self.survey.length];
            best = self.best_from(event, best, SEARCHED_DEPTHS.map(place));
        }
        // Residuals of 1.5 scales cost this much.
        let is_ill_fitted = best.1 > 1.2 * event.picks.len() as f64;
        if event.is_free && event.picks.len() >= ENOUGH_PICKS && is_ill_fitted {
            best = self.best_from(event, best, self.search(event));
        }
        best.0
    }

    /// The shift and the cost of the best descent from some places, unless `best` is better.
    pub(crate) fn best_from(
        &self,
        event: &Event,
        best: (Shift, f64),
        places: impl IntoIterator<Item = Point>,
    ) -> (Shift, f64) {
        let found = places.into_iter().map(|at| self.descend(event, self.timed(event, at).0, 25));
        found.fold(best, |best, other| if other.1 < best.1 { other } else { best })
    }

    /// The two best points of rings about the station that was reached first, at three depths.
    fn search(&self, event: &Event) -> Vec<Point> {
        let mut picks: Vec<&Pick> = event.picks.iter().collect();
        picks.sort_by(|a, b| a.phase.cmp(&b.phase).then(a.time.total_cmp(&b.time)));
        // The most central of the first three, since one of them may be wild.
        let first = &picks[..3];
        let remoteness =
            |pick: &Pick| first.iter().map(|to| distance(pick.receiver, to.receiver)).sum::<f64>();
        let nearer = |a, b| if remoteness(b) < remoteness(a) * (1.0 - 1e-9) { b } else { a };
        let centre = first.iter().copied().fold(first[0], nearer).receiver;
        let radius = median(picks.iter().map(|pick| offset(centre, pick.receiver))).unwrap_or(0.0);
        let radius = radius.max(0.3 * self.survey.length);
        let mut starts = Vec::new();
        for depth in SEARCHED_DEPTHS {
            for (ring, count) in [(0.0, 1), (0.6, 5), (1.8, 7)] {
                for k in 0..count {
                    let (sin, cos) = (std::f64::consts::TAU * k as f64 / count as f64).sin_cos();
                    let way = Shift::new(ring * cos, ring * sin, depth, 0.0) * radius;
                    starts.push(self.timed(event, shifted(centre, &way)));
                }
            }
        }
        starts.sort_by(|a, b| a.1.total_cmp(&b.1));
        starts.iter().take(2).map(|start| shifted(event.place, &start.0)).collect()
    }

    /// The shift to a place, with the median residual as its origin time, and the L1 misfit there.
    fn timed(&self, event: &Event, place: Point) -> (Shift, f64) {
        let mut shift = Shift::from_fn(|i, _| if i < 3 { place[i] - event.place[i] } else { 0.0 });
        let residuals = self.residuals(event, &shift);
        shift[3] = median(residuals.iter().copied()).unwrap_or(0.0);
        let size = |(pick, r): (&Pick, &f64)| (r - shift[3]).abs() / self.noise.of(pick);
        (shift, event.picks.iter().zip(&residuals).map(size).sum())
    }

    /// The arrival of a pick, and its residual.
    pub(crate) fn predict(&self, event: &Event, shift: &Shift, pick: &Pick) -> (Arrival, f64) {
        let arrival = self.media[pick.phase].arrival(shifted(event.place, shift), pick.receiver);
        let delay = shift[3] + pick.term.map_or(0.0, |term| self.terms[term]);
        let residual = pick.time - arrival.time * pick.stretch(self.terms) - delay;
        (arrival, residual)
    }

    /// The least shift in z at the epicentre of `shift`. No event rises above the ground, nor above both
    /// the highest station and its place in the catalogue.
    fn least_shift(&self, event: &Event, shift: &Shift) -> f64 {
        let [x, y, _] = shifted(event.place, shift);
        let ground = self.survey.ground.filter(|_| event.is_free).map(|own| own.depth_at(x, y));
        let highest = self.survey.ceiling.min(event.place[2]);
        ground.map_or(highest, |ground| ground.max(highest)) - event.place[2]
    }

    /// The catalogue's prior. Its tails are heavy, so that enough picks can overrule it at any distance.
    fn prior(&self, event: &Event, shift: &Shift) -> EventEquations {
        let count = event.picks.len();
        let fraction = CATALOGUE_DEVIATION * (count.max(2) as f64 / 8.0).min(1.0).powi(2);
        let vague = if event.lacks_depth { UNKNOWN_DEVIATION } else { fraction };
        let place =
            Vector3::new(fraction, fraction, vague).map(|f| (f * self.survey.length).powi(-2));
        let time = if event.is_free || event.is_blast { vague } else { SHOT_DELAY_SCALE }
            * self.survey.times[0];
        let time = time.powi(-2);
        let law = |square: f64, dimensions, least| {
            if count >= least { student(square, dimensions) } else { (0.5 * square, 1.0) }
        };
        let moved = law(place.component_mul(&shift.xyz()).dot(&shift.xyz()), 3.0, ENOUGH_PICKS);
        let delayed = law(time * shift[3] * shift[3], 1.0, 3);
        let diagonal = (place * moved.1).push(time * delayed.1);
        EventEquations {
            cost: moved.0 + delayed.0,
            matrix: Matrix4::from_diagonal(&diagonal),
            right: -diagonal.component_mul(shift),
        }
    }
}
