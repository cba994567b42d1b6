//! Keeps the picks of the phases that `data.phase` chooses, and tells the labels of the others.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::path::Path;

use artifact::{Measure, Note};
use formats::{Catalogue, Pick};
use model::{InputError, Phase, Route};

use crate::{Phases, Result};

/// A message lists this many labels of each kind, the commonest first.
const MAX_LABELS: usize = 8;

/// Adds each pick to the count of its label, such as `Sg` or `PcP`.
pub(crate) fn count_labels(
    picks: impl Iterator<Item = Pick>,
    counts: &mut BTreeMap<String, usize>,
) {
    for pick in picks {
        let mut label = String::from(pick.route.name(pick.phase.unwrap_or(Phase::P)));
        label.extend((pick.branch != 0).then_some(char::from(pick.branch)));
        *counts.entry(label).or_default() += 1;
    }
}

/// Leaves the picks of the `chosen` waves in the catalogue, and returns a note on any others.
pub(crate) fn keep_chosen(
    catalogue: &mut Catalogue,
    chosen: Phases,
    measure: Measure,
    path: &Path,
) -> Result<Option<Note>> {
    let unstated = if chosen == Phases::S { Phase::S } else { Phase::P };
    let (picks, mut other_wave) = (&mut catalogue.picks, BTreeMap::new());
    let is_other = |pick: &mut Pick| !chosen.holds(*pick.phase.get_or_insert(unstated));
    count_labels(picks.extract_if(.., is_other), &mut other_wave);
    let (later, unknown): (BTreeMap<_, _>, _) = std::mem::take(&mut catalogue.other_phases)
        .into_iter()
        .partition(|(label, _)| Route::named(label).is_some());
    // To leave out one of the two waves is a choice, and no loss.
    let lost: usize = later.values().chain(unknown.values()).sum();
    let other = if chosen == Phases::S { "P" } else { "S" };
    let by_phase =
        format!("which data.phase = \"{}\" reads", if picks.is_empty() { other } else { "PS" });
    let kinds = [
        (other_wave, by_phase.as_str()),
        (later, "which data.later_phases reads on a sphere"),
        (unknown, "which no setting reads"),
    ];
    let others: usize = kinds.iter().flat_map(|(counts, _)| counts.values()).sum();
    let told = kinds.iter().filter(|(counts, _)| !counts.is_empty());
    let labels =
        Vec::from_iter(told.map(|(counts, advice)| format!("{}, {advice}", listed(counts))))
            .join("; ");
    if picks.is_empty() {
        let rest = if others > 0 {
            format!(", but {others} of other phases: {labels}")
        } else {
            String::new()
        };
        return Err(InputError::in_file(path, format!("holds no {} picks{rest}", chosen.name())));
    } else if chosen == Phases::Both && picks.iter().all(|pick| pick.phase == picks[0].phase) {
        let cause = "asks for P and S, but the picks are all of one phase";
        return Err(InputError::setting("data.phase", cause));
    }
    let read = if measure.is_relative() { "teleseismic" } else { "direct" };
    let text = format!(
        "{others} picks of other phases than {read} {} are not read: {labels}.",
        chosen.name()
    );
    let warning = formats::is_large_loss(lost, picks.len() + others);
    Ok((others > 0).then_some(Note { warning, text }))
}

/// Counts and labels, as in "12 `S`, 3 `Sg`".
fn listed(counts: &BTreeMap<String, usize>) -> String {
    let mut counts = Vec::from_iter(counts);
    counts.sort_by_key(|(_, count)| Reverse(**count));
    let shown = |(label, count): &(&String, &usize)| match label.as_str() {
        "" => format!("{count} that name no phase"),
        _ => format!("{count} `{:.20}`", label.replace(char::is_control, " ")),
    };
    let more = if counts.len() > MAX_LABELS { " and more" } else { "" };
    Vec::from_iter(counts.iter().take(MAX_LABELS).map(shown)).join(", ") + more
}
