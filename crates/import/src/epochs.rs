//! Sorts the picks by epoch, and makes an event of each route and epoch of a source.

use std::collections::HashMap;

use artifact::Note;
use formats::Pick;
use model::{Epochs, InputError, Phase, Route};

use crate::survey::LocatedPicks;
use crate::{DataSets, EpochSplit, Result, Settings};

const DAY: f64 = 86_400.0;

impl Settings {
    /// The days since 1970 at which a new epoch begins.
    pub(crate) fn cuts(&self) -> Result<Vec<f64>> {
        let Some(EpochSplit::Dates(dates)) = &self.epochs else { return Ok(Vec::new()) };
        let refuse = |cause: String| InputError::setting("data.epochs", cause);
        let days =
            dates.iter().map(|date| formats::parse_date(&date.0, self.date_order).map_err(refuse));
        let days =
            days.map(|date| Ok(date?.as_second() as f64 / DAY)).collect::<Result<Vec<_>>>()?;
        if !(1..Epochs::MAX).contains(&days.len()) || !days.is_sorted_by(|a, b| a < b) {
            return Err(refuse(format!("must list from 1 to {} dates, in order", Epochs::MAX - 1)));
        }
        Ok(days)
    }
}

impl LocatedPicks {
    /// Makes an event of each source's picks of one route and epoch, and of one wave if times are
    /// relative. Returns the route and the epoch of each event, or none where all are alike.
    pub(crate) fn split_events(&mut self, epoch_of_pick: &[u32]) -> (Vec<Route>, Vec<u32>) {
        let has_routes = self.picks.iter().any(|pick| pick.route != Route::FIRST);
        let (is_relative, mut routes, mut epochs) =
            (self.measure.is_relative(), Vec::new(), Vec::new());
        if !has_routes && epoch_of_pick.is_empty() && !is_relative {
            return (routes, epochs);
        }
        let (mut events, mut places) = (Vec::new(), HashMap::new());
        for (row, pick) in self.picks.iter_mut().enumerate() {
            let (epoch, source) =
                (epoch_of_pick.get(row).copied(), &self.events[pick.event as usize]);
            let key = (pick.event, pick.route, epoch, is_relative && pick.phase == Some(Phase::S));
            pick.event = *places.entry(key).or_insert_with(|| {
                let mut event = source.clone();
                event.name = crate::survey::name_or_number(&source.name, key.0).into();
                events.push(event);
                routes.extend(has_routes.then_some(key.1));
                epochs.extend(epoch);
                events.len() as u32 - 1
            });
        }
        self.events = events;
        (routes, epochs)
    }

    /// The origin time of a pick's event, in days since 1970.
    fn day(&self, pick: &Pick) -> Option<f64> {
        self.events[pick.event as usize].time.map(|time| time.as_second() as f64 / DAY)
    }
}

/// The epochs that have picks, if there are several, and for each data set the epoch of each pick.
pub(crate) fn assign_epochs(
    data: &DataSets,
    surveys: &mut [LocatedPicks],
    notes: &mut Vec<Note>,
) -> Result<(Option<Epochs>, Vec<Vec<u32>>)> {
    let (cuts, none) = (data[0].cuts()?, (None, vec![Vec::new(); surveys.len()]));
    for survey in surveys.iter_mut().filter(|_| !cuts.is_empty()) {
        survey.drop_where(|survey, pick| survey.day(pick).is_none().then_some("no_origin_time"));
    }
    let picks =
        || surveys.iter().flat_map(|survey| survey.picks.iter().map(move |pick| (survey, pick)));
    let of_picks: Vec<(f64, bool)> = if cuts.is_empty() {
        picks().filter_map(|(survey, pick)| survey.sets.get(usize::from(pick.set))?.epoch).collect()
    } else {
        // An epoch is known by the mean of its origin times.
        let days = Vec::from_iter(picks().filter_map(|(survey, pick)| survey.day(pick)));
        let mut sums = vec![[0.0; 2]; cuts.len() + 1];
        let span = |day: f64| cuts.partition_point(|&cut| cut <= day);
        for &day in &days {
            sums[span(day)] = [sums[span(day)][0] + day, sums[span(day)][1] + 1.0];
        }
        if let Some(empty) = sums.iter().position(|sum| sum[1] == 0.0) {
            let cause =
                format!("leaves epoch {} without an event that has an origin time", empty + 1);
            return Err(InputError::setting("data.epochs", cause));
        }
        let mean = |[sum, count]: [f64; 2]| (DAY * sum / count).floor() / DAY;
        days.iter().map(|&day| (mean(sums[span(day)]), true)).collect()
    };
    let Some(&(_, are_dates)) = of_picks.first() else { return Ok(none) };
    if of_picks.len() < picks().count() || of_picks.iter().any(|epoch| epoch.1 != are_dates) {
        let cause = "needs an epoch for every pick, and all of them numbers or all dates";
        return Err(InputError::setting("data.picks", cause));
    }
    let mut times: Vec<f64> = of_picks.iter().map(|epoch| epoch.0).collect();
    times.sort_by(f64::total_cmp);
    times.dedup();
    if times.len() > Epochs::MAX {
        let cause = format!("the data sets have more than {} epochs together", Epochs::MAX);
        return Err(InputError::setting("data.epochs", cause));
    }
    let mut indices =
        of_picks.iter().map(|epoch| times.partition_point(|&time| time < epoch.0) as u32);
    let of_set = |survey: &LocatedPicks| indices.by_ref().take(survey.picks.len()).collect();
    let of_sets = surveys.iter().map(of_set).collect();
    let Some(epochs) = Epochs::new(times, are_dates) else {
        notes.push(Note::info("All picks are of one epoch, so there is no change to find."));
        return Ok(none);
    };
    Ok((Some(epochs), of_sets))
}
