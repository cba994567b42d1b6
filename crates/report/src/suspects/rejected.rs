//! The stations and shots most of whose picks no model explains.

use std::collections::BTreeMap;

use artifact::{Geometry, Role};
use model::{Defect, Phase};

use super::suspect::Suspect;
use crate::Run;
use crate::words::{capitalised, name};

/// A pick of less weight is as good as dropped.
const MIN_WEIGHT: f64 = 0.2;
/// Fewer picks can all be wild by chance.
const MIN_PICKS: usize = 6;

pub(super) fn suspects(run: &Run, geometry: &Geometry) -> Vec<Suspect> {
    let (observed, shots) = (&run.observations, run.space().defect(Defect::ShotDelay));
    // For each station or shot and each wave, its picks that are lost and all that it has.
    let mut counts = BTreeMap::<(&str, u32), [[usize; 2]; 2]>::new();
    for row in observed.usable_rows().chain(observed.screened_rows.iter().map(|&row| row as usize))
    {
        let pair = geometry.pairs[row];
        let is_lost =
            observed.roles[row] == Role::Rejected || run.solution.weights[row] < MIN_WEIGHT;
        let shot = shots.and_then(|block| block.support.place_at_ends(pair.event, pair.station));
        for key in [("station", pair.station)].into_iter().chain(shot.map(|_| ("shot", pair.event)))
        {
            let [lost, all] = &mut counts.entry(key).or_default()[pair.phase as usize];
            (*lost, *all) = (*lost + usize::from(is_lost), *all + 1);
        }
    }
    let suspect = |((kind, index), of_waves): ((&'static str, u32), [[usize; 2]; 2])| {
        let is_lost = |&(_, [lost, all]): &(Phase, [usize; 2])| all >= MIN_PICKS && 2 * lost > all;
        let waves = Vec::from_iter([Phase::P, Phase::S].into_iter().zip(of_waves).filter(is_lost));
        let [lost, all] =
            waves.iter().map(|wave| wave.1).reduce(|a, b| [a[0] + b[0], a[1] + b[1]])?;
        let wave = match waves[..] {
            [(phase, _)] if run.space().phases.len() > 1 => format!("{} ", phase.name()),
            _ => String::new(),
        };
        let (names, epoch) = match kind {
            "shot" => (&observed.event_names, run.epoch_name(geometry.epoch(index))),
            _ => (&observed.station_names, String::new()),
        };
        let text = format!(
            "{} {}: {lost} of its {all} {wave}picks fit no model, and hardly count. Check its \
             coordinates, its clock and its phases.",
            capitalised(kind),
            name(names, index as usize)
        );
        let name = names.get(index as usize).cloned().unwrap_or_default();
        Some(Suspect {
            kind,
            name,
            epoch,
            finding: "rejected",
            value: lost as f64,
            error: f64::NAN,
            text,
        })
    };
    counts.into_iter().filter_map(suspect).collect()
}
