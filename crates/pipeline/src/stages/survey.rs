//! The stage import, for the user's files.

use anyhow::Result;
use artifact::{Geometry, Matrix, Note, Observations, Stored, Velocity};
use import::{DataSets, Imported, Phases, Placement};
use model::{InputError, Place, Point};
use raytrace::Method;

use super::earth::{self, World};
use super::reference::reference;
use super::session::Session;
use crate::log::Stage;
use crate::settings::Settings;

/// What is inverted.
#[expect(clippy::large_enum_variant, reason = "a job has one")]
pub(super) enum ImportedData {
    Bare { observations: Stored<Observations>, matrix: Stored<Matrix> },
    Survey(Survey),
}

/// A survey with its reference model.
pub(super) struct Survey {
    /// With the defaults that follow from the survey and its reference.
    pub(super) settings: Settings,
    pub(super) geometry: Stored<Geometry>,
    pub(super) observations: Stored<Observations>,
    pub(super) world: World,
    pub(super) velocity: Stored<Velocity>,
    pub(super) truth: Option<Stored<Vec<f64>>>,
    /// Where synthetic events truly are, if they are given displaced.
    pub(super) true_events: Option<Vec<Point>>,
}

/// Reads the files of `[data]`, and finds the reference model.
pub(super) fn read_files(session: &Session, given: &Settings) -> Result<ImportedData> {
    let is_round = earth::asks_for_sphere(given);
    let section = given.grid.section().or(is_round.then_some(false));
    let placement = Placement { origin: given.grid.origin, section };
    let bends = given.has_passes() || given.raytrace.method == Some(Method::Eikonal);
    let inputs = session.inputs.named(given.data.named_files());
    let read = |data: &DataSets| {
        let mut data = data.clone();
        for set in data.iter_mut().filter(|_| is_round && !bends) {
            set.later_phases.get_or_insert(true);
        }
        let (store, progress) = (session.context.store, session.context.progress);
        import::run(store, &data, &inputs, placement, given.invert.hypocentres, progress)
    };
    let (Imported { geometry, observations, matrix }, data) =
        with_phases_at_hand(given.data.clone(), &read)?;
    for (index, set) in
        data.iter().enumerate().filter(|(index, set)| set.phase != given.data[*index].phase)
    {
        let (key, phase) =
            (data.key(index, "phase"), if set.phase == Phases::P { "P" } else { "S" });
        session.note(&[Note::info(format!(
            "{key} asks for P and S, and the picks hold only {phase}."
        ))]);
    }
    session.record(Stage::Import, &observations, &observations.notes);
    match (geometry, matrix) {
        (_, Some(matrix)) => Ok(ImportedData::Bare { observations, matrix }),
        (Some(geometry), None) => {
            let rotated =
                given.grid.turn().map(|degrees| Stored::by_content(geometry.rotated(degrees)));
            let (geometry, mut placed) = (rotated.unwrap_or(geometry), given.clone());
            placed.data = data;
            placed.data.iter_mut().for_each(|set| set.units = Some(geometry.frame.units));
            let mut notes = Vec::new();
            let placed = earth::placed(placed, &geometry, &observations, &mut notes)?;
            session.note(&notes);
            let (settings, velocity, world) =
                reference(session, placed, &geometry, Some(&observations))?;
            let (truth, true_events) = (None, None);
            let survey =
                Survey { settings, geometry, observations, world, velocity, truth, true_events };
            Ok(ImportedData::Survey(survey))
        }
        (None, None) => anyhow::bail!("import gave neither a survey nor a matrix"),
    }
}

/// Reads the data, with P alone or S alone in each set that asks for both and has only one.
fn with_phases_at_hand(
    data: DataSets,
    read: &dyn Fn(&DataSets) -> Result<Imported>,
) -> Result<(Imported, DataSets)> {
    let error = match read(&data) {
        Ok(imported) => return Ok((imported, data)),
        Err(error) => error,
    };
    let place = error.downcast_ref().map(|fault: &InputError| &fault.place);
    let has_one_phase = |&index: &usize| {
        data[index].phase == Phases::Both
            && place == Some(&Place::Setting(data.key(index, "phase")))
    };
    let Some(index) = (0..data.len()).find(has_one_phase) else { return Err(error) };
    let only = |phase| {
        let mut data = data.clone();
        data[index].phase = phase;
        with_phases_at_hand(data, read)
    };
    // The set has P or S, so only an error that the wrong guess cannot cause is worth showing.
    let is_of_picks = |error: &anyhow::Error| {
        let place = error.downcast_ref().map(|fault: &InputError| &fault.place);
        let file = data[index].picks.first().or(data[index].differential.first());
        place == file.cloned().map(Place::File).as_ref()
    };
    only(Phases::P).or_else(|of_p| {
        only(Phases::S).map_err(|of_s| if is_of_picks(&of_s) { of_p } else { of_s })
    })
}
