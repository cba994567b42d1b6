//! Judges the picks station by station. Those of a late clock or a misplaced station are kept, for the
//! inversion has unknowns for these faults. A station that nothing near it explains is left out whole.

use model::statistics::median;
use model::{Point, SurveyKind};

use crate::locate::{ENOUGH_PICKS, Locator};
use crate::survey::{Event, Pick, Shift, shifted};

/// A residual is wild beyond this many scales of the noise, on top of what structure could explain.
pub(crate) const WILD_SCALES: f64 = 6.0;

/// A station with a greater fraction of wild picks may be misplaced.
const MANY_WILD: f64 = 0.1;

/// The inversion can move a station by this fraction of the median ray.
const NEAR: f64 = 0.35;

/// So many wild picks in a row with one delay are a clock's.
const CLOCK_RUN: usize = 4;

/// A used or held-out pick in the fitted model.
#[derive(Clone)]
pub(crate) struct Residual<'a> {
    pub pick: &'a Pick,
    pub event: usize,
    pub is_used: bool,
    /// Where its event was found.
    source: Point,
    /// Its time since the origin that was found, and that of its ray.
    observed: f64,
    predicted: f64,
    value: f64,
    /// The scale of its noise.
    scale: f64,
    /// The most that 3-D structure could add to most picks of one station or shot, and to any one.
    structure: [f64; 2],
}

/// Why the picks of a station are left out.
pub(crate) enum Unfitted {
    /// They fit a place that is this far from the listed one, along each axis.
    Elsewhere(Point),
    /// Those of these phases fit no place and no delay.
    Phases(Vec<usize>),
}

impl<'a> Residual<'a> {
    /// Those of one event, the used ones first.
    pub(crate) fn of_event(locator: &Locator<'a>, index: usize, shift: &Shift) -> Vec<Self> {
        let (survey, event) = (locator.survey, &locator.survey.events[index]);
        let contrast =
            if survey.kind == SurveyKind::Earthquakes { [0.05, 0.3] } else { [0.15, 0.5] };
        let residual = |(place, pick): (usize, &'a Pick)| {
            let (arrival, value) = locator.predict(event, shift, pick);
            let (typical, observed) = (survey.times[pick.phase], pick.time - shift[3]);
            Self {
                pick,
                event: index,
                is_used: place < event.picks.len(),
                source: shifted(event.place, shift),
                observed,
                predicted: arrival.time,
                value,
                scale: locator.noise.of(pick),
                // Anomalies add up along a ray as a random walk does.
                structure: contrast
                    .map(|part| part * (typical * arrival.time.min(observed).max(typical)).sqrt()),
            }
        };
        event.all_picks().enumerate().map(residual).collect()
    }

    pub(crate) fn is_wild(&self) -> bool {
        self.value.abs() > self.structure[1] + WILD_SCALES * self.scale
    }

    /// Whether it exceeds so many scales of its noise.
    pub(crate) fn is_beyond(&self, scales: f64) -> bool {
        self.value.abs() > scales * self.scale
    }

    /// Whether, less a delay, it is as small as the residuals of a sound station mostly are.
    fn is_usual(&self, delay: f64) -> bool {
        (self.value - delay).abs() <= self.structure[0] + WILD_SCALES * self.scale
    }
}

/// Whether there are enough used picks to tell, and most of them have unusual residuals.
pub(crate) fn is_unfitted<'a>(residuals: impl Iterator<Item = &'a Residual<'a>> + Clone) -> bool {
    let used = residuals.filter(|own| own.is_used);
    let count = used.clone().count();
    count >= ENOUGH_PICKS && 2 * used.filter(|own| own.is_usual(0.0)).count() < count
}

/// Takes what a clock or a wrong place explains off the residuals of one station, which are in order of time.
pub(crate) fn judge(locator: &Locator, residuals: &mut [Residual]) -> Option<Unfitted> {
    let phases = 0..locator.survey.phases.len();
    let listed = residuals.to_vec();
    phases.clone().for_each(|phase| take_off_clock(residuals, phase));
    let unfitted = |residuals: &[Residual]| {
        let of = |phase| residuals.iter().filter(move |own| own.pick.phase == phase);
        Vec::from_iter(phases.clone().filter(|&phase| is_unfitted(of(phase))))
    };
    let wild = |all: &[Residual]| all.iter().filter(|own| own.is_used && own.is_wild()).count();
    let used = || listed.iter().filter(|own| own.is_used);
    let (count, before) = (used().count(), unfitted(residuals));
    // No clock is so early that times above 0 come long before their waves could.
    let is_early = |own: &&Residual| {
        own.predicted > 2.0 * own.observed.max(0.0) + 2.0 * locator.survey.times[own.pick.phase]
    };
    let is_far = count > 1 && 2 * used().filter(is_early).count() > count;
    let is_doubtful = wild(residuals) as f64 > MANY_WILD * count as f64 || !before.is_empty();
    if count >= 2 * ENOUGH_PICKS && (is_far || is_doubtful) {
        let (way, moved) = relocated(locator, listed.clone());
        let tolerated = (wild(residuals) / 3).max((0.5 * MANY_WILD * count as f64) as usize);
        if unfitted(&moved).is_empty() && wild(&moved) <= tolerated {
            if is_far || model::distance(way, [0.0; 3]) > NEAR * locator.survey.length {
                return Some(Unfitted::Elsewhere(way));
            }
            residuals.iter_mut().zip(moved).for_each(|(own, moved)| own.value = moved.value);
            return None;
        }
    }
    let lost = if is_far { phases.collect() } else { before };
    (!lost.is_empty()).then_some(Unfitted::Phases(lost))
}

/// Finds the delays of the runs of unusual residuals of one phase, and takes them off those that they explain.
fn take_off_clock(residuals: &mut [Residual], phase: usize) {
    let used =
        Vec::from_iter(residuals.iter().filter(|own| own.is_used && own.pick.phase == phase));
    let side = |own: &Residual| (!own.is_usual(0.0)).then_some(own.value > 0.0);
    let delay = |run: &[&Residual]| {
        let delay = median(run.iter().map(|own| own.value))?;
        let scatter = median(run.iter().map(|own| (own.value - delay).abs() / own.scale))?;
        (side(run[0]).is_some() && run.len() >= CLOCK_RUN && scatter < 2.0).then_some(delay)
    };
    let delays = Vec::from_iter(used.chunk_by(|a, b| side(a) == side(b)).filter_map(delay));
    for own in residuals.iter_mut().filter(|own| own.pick.phase == phase && !own.is_usual(0.0)) {
        own.value -= delays.iter().find(|&&delay| own.is_usual(delay)).unwrap_or(&0.0);
    }
}

/// The way to the place that fits a station best, and its residuals there. By reciprocity it is located
/// as an event is, with its sources for receivers and its delay for an origin time.
fn relocated<'a>(
    locator: &Locator,
    mut residuals: Vec<Residual<'a>>,
) -> (Point, Vec<Residual<'a>>) {
    let reversed = |own: &Residual| Pick {
        receiver: own.source,
        time: own.observed,
        term: None,
        ..own.pick.clone()
    };
    let picks = Vec::from_iter(residuals.iter().filter(|own| own.is_used).map(reversed));
    let place = residuals[0].pick.receiver;
    let first = picks.iter().min_by(|a, b| a.time.total_cmp(&b.time));
    let over_first = first.map(|pick| [pick.receiver[0], pick.receiver[1], place[2]]);
    let station = Event { place, is_free: true, picks, ..Event::default() };
    let starts = [place].into_iter().chain(over_first);
    let shift = locator.best_from(&station, (Shift::zeros(), f64::INFINITY), starts).0;
    for own in &mut residuals {
        own.value = locator.predict(&station, &shift, &reversed(own)).1;
    }
    (shift.xyz().into(), residuals)
}
