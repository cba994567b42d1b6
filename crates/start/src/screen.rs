//! Sets aside the picks and the events that no 3-D model could fit.

use artifact::{Note, Role};
use model::SurveyKind;

use crate::Task;
use crate::locate::{ENOUGH_PICKS, Locator, Shift};
use crate::survey::Pick;

/// A residual is wild beyond this many scales of the noise, on top of what structure could explain.
const WILD_SCALES: f64 = 6.0;

/// Above this fraction of the used picks, the note is a warning.
const MANY: f64 = 0.05;

/// The reason to set a row aside if its residual is far beyond what 3-D structure could explain.
const WILD_RESIDUAL: &str = "wild_residual";
/// The reason if no hypocentre fits most picks of its event.
const UNLOCATABLE_EVENT: &str = "unlocatable_event";

/// The used and held-out rows to set aside, in rising order. The shifts of the events that are set aside become 0.
pub(crate) fn screen(
    task: &Task,
    locator: &Locator,
    shifts: &mut [Shift],
    residuals: &[Vec<f64>],
    notes: &mut Vec<Note>,
) -> Vec<(u32, String)> {
    let (survey, roles) = (locator.survey, &task.observations.roles);
    let contrast = if survey.kind == SurveyKind::Earthquakes { 0.3 } else { 0.5 };
    let mut reasons = vec![None; roles.len()];
    let mut is_lost = vec![false; survey.events.len()];
    for (index, (event, residuals)) in survey.events.iter().zip(residuals).enumerate() {
        let is_wild = |&(pick, residual): &(&Pick, &f64)| {
            // Anomalies add up along a ray as a random walk does.
            let (typical, time) =
                (survey.times[pick.phase], pick.time - residual - shifts[index][3]);
            let structure = contrast * (typical * time.max(typical)).sqrt();
            residual.abs() > structure + WILD_SCALES * locator.noise.of(pick)
        };
        let wild: Vec<_> = event.picks.iter().zip(residuals).filter(is_wild).collect();
        wild.iter().for_each(|(pick, _)| reasons[pick.row] = Some(WILD_RESIDUAL));
        // Any four picks can be fitted, so those left must be more than that to vouch for a place.
        let (count, left) = (event.picks.len(), event.picks.len() - wild.len());
        let is_unproven = count >= ENOUGH_PICKS && left <= 4;
        let is_scattered =
            count >= ENOUGH_PICKS && locator.misfit(event, residuals) > 2.0 * WILD_SCALES;
        is_lost[index] = event.is_free && (2 * left < count || is_unproven || is_scattered);
    }
    for (row, pair) in task.geometry.pairs.iter().enumerate() {
        if is_lost[pair.event as usize] && roles[row] != Role::Rejected {
            reasons[row] = Some(UNLOCATABLE_EVENT);
        }
    }
    let count = |reason| {
        task.observations.rows_with(Role::Used).filter(|&row| reasons[row] == Some(reason)).count()
    };
    let (wild, lost) = (count(WILD_RESIDUAL), count(UNLOCATABLE_EVENT));
    let used = survey.picks().count();
    if 2 * (wild + lost) > used {
        notes.push(Note::warning(format!(
            "No 1-D model fits {} of the {used} picks, which is too many to set aside. Check the units, the coordinates and the origin times.",
            wild + lost
        )));
        return Vec::new();
    }
    if wild + lost > 0 {
        let events = is_lost.iter().filter(|&&is_lost| is_lost).count();
        let text = format!(
            "Set aside {} of {used} picks: {wild} for a residual that no 3-D structure explains, and {lost} with the events that no hypocentre fits ({events}).",
            wild + lost
        );
        notes.push(Note { warning: (wild + lost) as f64 > MANY * used as f64, text });
    }
    shifts.iter_mut().zip(is_lost).filter(|pair| pair.1).for_each(|pair| pair.0.fill(0.0));
    (0..).zip(reasons).filter_map(|(row, reason)| Some((row, reason?.into()))).collect()
}
