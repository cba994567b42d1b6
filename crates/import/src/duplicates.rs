//! Events that are listed more than once, as after joining catalogues.
//!
//! A copy is known by its picks, and not by its hypocentre, which another agency will have placed elsewhere.
//! With dates, its waves arrive when the original's do. Without, its times are the original's to the last
//! digit, but for one shift, which the picks of a repeating earthquake are not.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use artifact::{Geometry, Measure, Note, Observations, Role};
use model::statistics::{median, quantile};
use model::{Phase, distance};
use rayon::prelude::*;

use crate::DataSets;
use crate::events::for_each_event;
use crate::observe::reject_row;

/// The origin times of two copies differ by no more microseconds than this.
const MAX_ORIGIN_GAP: i64 = 20_000_000;
/// Origin times that are whole hours may be dates alone, and do not say when an event was.
const HOUR: i64 = 3_600_000_000;
/// Two picks of one arrival differ by no more than so many times the greater of their errors.
const REPICKING: f64 = 3.0;
/// Two copies of a teleseism lie within this fraction of its distance. Residuals may agree from anywhere.
const NEAR: f64 = 0.03;
/// The fewest picks that two dated events, and two others, must have in common.
const MIN_COMMON: [usize; 2] = [2, 4];
/// Without dates, the picks of two events must be less likely than this to agree so well by chance.
const MAX_CHANCE: f64 = 1e-7;
/// An origin time, or a difference of two picks, that more events share than this tells nothing.
const MAX_SHARING: usize = 12;
/// Fewer changes of a station's time from event to event do not tell their last digit.
const MIN_CHANGES: usize = 100;

/// Gives the picks of each copy to the event that was listed first, drops those that it has already,
/// and removes the copy. It acts on the earthquakes of the data sets that ask for it.
pub(crate) fn merge(data: &DataSets, geometry: &mut Geometry, observations: &mut Observations) {
    if observations.measure() == Measure::SurfaceWaves
        || data.iter().all(|set| set.merge_duplicates != Some(true))
    {
        return;
    }
    let catalogue = Catalogue::new(data, geometry, observations);
    // For each copy, its original, and what turns its travel times into the original's.
    let mut originals: Vec<Option<(usize, f64)>> = vec![None; geometry.events.len()];
    let candidates = catalogue.candidates().into_par_iter();
    let copies: Vec<_> =
        candidates.filter_map(|[copy, of]| Some((copy, of, catalogue.shift(copy, of)?))).collect();
    for (copy, of, shift) in copies {
        let (first, further) = originals[of].unwrap_or((of, 0.0));
        originals[copy].get_or_insert((first, shift + further));
    }
    let rows = catalogue.rows;

    let mut is_gone = vec![false; geometry.pairs.len()];
    let mut known: HashMap<usize, HashSet<Ray>> = HashMap::new();
    for (event, own) in rows.iter().enumerate() {
        // Two data sets may give one event the same pick.
        let is_again = |two: &&[usize]| {
            ray(geometry, two[0]) == ray(geometry, two[1])
                && observations.times[two[0]] == observations.times[two[1]]
                && observations.set_of_row[two[0]] != observations.set_of_row[two[1]]
        };
        let mut again =
            Vec::from_iter(own.windows(2).filter(is_again).map(|two| (two[1], "repeated")));
        if let Some((first, shift)) = originals[event] {
            let picked = known
                .entry(first)
                .or_insert_with(|| rows[first].iter().map(|&row| ray(geometry, row)).collect());
            again = own
                .iter()
                .filter(|&&row| !picked.insert(ray(geometry, row)))
                .map(|&row| (row, "duplicate_event"))
                .collect();
            own.iter().for_each(|&row| observations.times[row] += shift);
            let names = [event, first].map(|event| observations.event_names[event].clone());
            observations.duplicate_events.push(names);
        }
        for (row, reason) in again {
            reject_row(observations, Some(geometry), row, reason);
            is_gone[row] = true;
        }
    }
    observations.dropped.sort_by_key(|dropped| (dropped.set, dropped.line));
    if let Some([copy, original]) = observations.duplicate_events.first() {
        observations.notes.push(Note::info(format!(
            "{} events repeat the picks of another, as {} does those of {}. Each counts once (data.merge_duplicates).",
            observations.duplicate_events.len(),
            copy.escape_debug(),
            original.escape_debug()
        )));
    }
    remove(geometry, observations, &originals, &is_gone);
}

/// A station, and a phase.
type Ray = (u32, Phase);

fn ray(geometry: &Geometry, row: usize) -> Ray {
    (geometry.pairs[row].station, geometry.pairs[row].phase)
}

/// Removes the copies, and the rows that are gone.
fn remove(
    geometry: &mut Geometry,
    observations: &mut Observations,
    originals: &[Option<(usize, f64)>],
    is_gone: &[bool],
) {
    fn without<T>(items: &mut Vec<T>, is_gone: &[bool]) {
        let mut is_gone = is_gone.iter();
        items.retain(|_| is_gone.next() != Some(&true));
    }
    let (mut numbers, mut kept) = (Vec::with_capacity(originals.len()), 0);
    for original in originals {
        numbers.push(original.map_or(kept, |(first, _)| numbers[first]));
        kept += u32::from(original.is_none());
    }
    geometry.pairs.iter_mut().for_each(|pair| pair.event = numbers[pair.event as usize]);
    geometry.blasts.iter_mut().for_each(|blast| *blast = numbers[*blast as usize]);
    let is_copy = &Vec::from_iter(originals.iter().map(Option::is_some));
    without(&mut geometry.events, is_copy);
    without(&mut geometry.shots, is_copy);
    without(&mut geometry.routes, is_copy);
    without(&mut geometry.epoch_of_event, is_copy);
    without(&mut observations.event_names, is_copy);
    without(&mut observations.origin_times, is_copy);
    without(&mut geometry.pairs, is_gone);
    without(&mut observations.times, is_gone);
    without(&mut observations.sigmas, is_gone);
    without(&mut observations.roles, is_gone);
    without(&mut observations.lines, is_gone);
    without(&mut observations.set_of_row, is_gone);
}

/// The last decimal place of nine in ten of some times.
fn last_digit(all: &[f64]) -> f64 {
    let times = || crate::statistics::sample(all);
    let is_whole = |digit: &f64| {
        let whole = times().filter(|&time| (time / digit - (time / digit).round()).abs() < 1e-3);
        10 * whole.count() >= 9 * times().count()
    };
    (0..6).map(|power| 0.1_f64.powi(power)).find(is_whole).unwrap_or(1e-6)
}

/// The step between the times of an event, if all come in one that is far coarser than their last `digit`.
fn step_within_events(rows: &[Vec<usize>], times: &[f64], digit: f64) -> Option<f64> {
    let mut gaps = Vec::new();
    for own in rows {
        let mut own = Vec::from_iter(own.iter().map(|&row| times[row]));
        own.sort_by(f64::total_cmp);
        gaps.extend(own.windows(2).map(|two| two[1] - two[0]).filter(|&gap| gap > 2.5 * digit));
    }
    let step = quantile(gaps.iter().copied(), 0.05).filter(|&step| step > 4.5 * digit)?;
    let whole = gaps.iter().filter(|&gap| (gap / step - (gap / step).round()).abs() < 0.1);
    (10 * whole.count() >= 9 * gaps.len()).then_some(step)
}

/// The events among which copies are looked for.
struct Catalogue<'a> {
    geometry: &'a Geometry,
    observations: &'a Observations,
    /// The usable rows of each event, by station and phase; none for a shot.
    rows: Vec<Vec<usize>>,
    /// The origin time of each event, if it is exact enough to tell the event from others.
    origins: Vec<Option<i64>>,
    /// The step in which the times of one event come: their last decimal place, or a sample of the records.
    digit: f64,
}

impl<'a> Catalogue<'a> {
    fn new(data: &DataSets, geometry: &'a Geometry, observations: &'a Observations) -> Self {
        let is_sought = |&row: &usize| {
            observations.roles[row] == Role::Used
                && !geometry.shots[geometry.pairs[row].event as usize]
                && data[usize::from(observations.set_of_row[row])].merge_duplicates == Some(true)
        };
        let mut rows = Vec::with_capacity(geometry.events.len());
        for_each_event(geometry, |own| {
            let mut own = Vec::from_iter(own.iter().map(|&row| row as usize).filter(is_sought));
            own.sort_by_key(|&row| ray(geometry, row));
            rows.push(own);
        });
        let origin = |event: usize| observations.origin_times.get(event).copied().flatten();
        let mut sharing: HashMap<i64, usize> = HashMap::new();
        (0..rows.len()).filter_map(origin).for_each(|time| *sharing.entry(time).or_default() += 1);
        // Relative times and residuals do not count from the origin.
        let is_exact = |time: &i64| {
            time % HOUR != 0
                && sharing[time] <= MAX_SHARING
                && observations.measure() == Measure::Times
        };
        let origins = (0..rows.len()).map(|event| origin(event).filter(is_exact)).collect();
        // A station's correction may have more digits than its picks, and cancels between two of them.
        let mut last = HashMap::new();
        let change = |&row: &usize| {
            let time = observations.times[row];
            Some(time - last.insert(ray(geometry, row), time)?)
        };
        let changes = Vec::from_iter(
            rows.iter().flatten().filter_map(change).filter(|&change| change != 0.0),
        );
        let digit = last_digit(&observations.times).max(if changes.len() < MIN_CHANGES {
            0.0
        } else {
            last_digit(&changes)
        });
        let digit = step_within_events(&rows, &observations.times, digit).unwrap_or(digit);
        Self { geometry, observations, rows, origins, digit }
    }

    /// The pairs `[later, earlier]` in the list that are near in time, or that share the difference of two picks; in order.
    fn candidates(&self) -> Vec<[usize; 2]> {
        let events = || (0..self.rows.len()).filter(|&event| !self.rows[event].is_empty());
        let mut dated =
            Vec::from_iter(events().filter_map(|event| Some((self.origins[event]?, event))));
        dated.sort_unstable();
        let mut pairs = Vec::new();
        for (k, &(time, event)) in dated.iter().enumerate() {
            let next = dated[k + 1..]
                .iter()
                .take(MAX_SHARING)
                .take_while(|next| next.0 - time <= MAX_ORIGIN_GAP);
            pairs.extend(next.map(|next| [event.max(next.1), event.min(next.1)]));
        }
        if dated.len() < events().count() {
            let of_event =
                |event| self.fingerprints(event).into_iter().map(move |print| (print, event));
            let mut prints: Vec<_> =
                (0..self.rows.len()).into_par_iter().flat_map_iter(of_event).collect();
            prints.par_sort_unstable();
            prints.dedup();
            for same in prints.chunk_by(|a, b| a.0 == b.0).filter(|same| same.len() <= MAX_SHARING)
            {
                for (k, later) in same.iter().enumerate() {
                    pairs.extend(same[..k].iter().map(|earlier| [later.1, earlier.1]));
                }
            }
        }
        pairs.par_sort_unstable();
        pairs.dedup();
        pairs
    }

    /// A hash of the difference of each pick from the next, and one of all those differences together.
    fn fingerprints(&self, event: usize) -> Vec<u64> {
        let (hasher, times) =
            (BuildHasherDefault::<DefaultHasher>::default(), &self.observations.times);
        let of_two = |two: &[usize]| {
            let digits = ((times[two[1]] - times[two[0]]) / self.digit).round() as i64;
            hasher.hash_one((ray(self.geometry, two[0]), ray(self.geometry, two[1]), digits))
        };
        let mut prints = Vec::from_iter(self.rows[event].windows(2).map(of_two));
        prints.extend((!prints.is_empty()).then(|| hasher.hash_one(&prints)));
        prints
    }

    /// What turns the travel times of `copy` into those of `original`, if the two are one event.
    fn shift(&self, copy: usize, original: usize) -> Option<f64> {
        let (Self { geometry, .. }, Observations { times, sigmas, origin_times, .. }) =
            (self, self.observations);
        let kind = |event: usize| (geometry.route(event as u32), geometry.epoch(event as u32));
        let known = |event: usize| origin_times.get(event).copied().flatten();
        let gap = known(copy).zip(known(original)).map(|(a, b)| a.saturating_sub(b));
        if kind(copy) != kind(original)
            || gap.is_some_and(|gap| gap.saturating_abs() > MAX_ORIGIN_GAP)
        {
            return None;
        }
        let theirs = &self.rows[original];
        let [source, receiver] = geometry.ends(theirs[0]);
        if self.observations.measure().is_relative()
            && distance(geometry.events[copy], source) > NEAR * distance(source, receiver)
        {
            return None;
        }
        let common = self.rows[copy].iter().filter_map(|&row| {
            let twin = theirs[theirs
                .binary_search_by_key(&ray(geometry, row), |&own| ray(geometry, own))
                .ok()?];
            Some([times[twin] - times[row], sigmas[row].max(sigmas[twin])])
        });
        let common = Vec::from_iter(common);
        let agreeing = |shift: f64, tolerance: &dyn Fn(f64) -> f64| {
            common
                .iter()
                .filter(|&&[apart, sigma]| (apart - shift).abs() <= tolerance(sigma))
                .count()
        };
        if let Some((a, b)) = self.origins[copy].zip(self.origins[original]) {
            let shift = 1e-6 * (a - b) as f64 * geometry.frame.units.time.per_second();
            let count = agreeing(shift, &|sigma| REPICKING * sigma);
            return (count >= MIN_COMMON[0] && 2 * count > common.len()).then_some(shift);
        }
        let sigma = median(common.iter().map(|own| own[1]))?;
        // The most picks that agree within so many of the last digit, with the shift that they share.
        let best = |digits: f64| {
            let equal = |own: &[f64; 2]| (agreeing(own[0], &|_| digits * self.digit), own[0]);
            common.iter().map(equal).max_by_key(|own| own.0).unwrap_or_default()
        };
        // The picks of a repeating earthquake may agree four times better than their stated errors say.
        let chance = |count: usize, digits: f64| -> f64 {
            let each = (digits * self.digit / sigma).min(1.0);
            (1..count).map(|k| each * (common.len() - k + 1) as f64 / k as f64).product()
        };
        // Times that were rounded after the shift may differ by one in the last digit.
        let ((exact, shift), (close, _)) = (best(0.5), best(1.5));
        let is_same_place = geometry.events[copy] == source && shift == 0.0;
        let is_whole = exact == common.len() && (is_same_place || exact >= 2 * MIN_COMMON[1]);
        let is_copy = is_whole || chance(exact, 1.0).min(chance(close, 3.0)) < MAX_CHANCE;
        (close >= MIN_COMMON[1] && is_copy).then_some(shift)
    }
}
