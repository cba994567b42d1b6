//! The settings of the report, tried on a survey before its inversion takes the user's time.

use artifact::{Geometry, Matrix, Observations, Solution, Stop, Stored, Times};
use model::InputError;

use crate::figures::Scene;
use crate::projected::Sheet;
use crate::{Run, Settings};

/// Refuses what the report of this survey would: an overlay that cannot be read, or a depth, a
/// section or a region outside the grid.
pub fn rehearse(
    settings: &Settings,
    geometry: Option<&Stored<Geometry>>,
    (observations, times): (&Stored<Observations>, &Stored<Times>),
    (matrix, slowness): (&Stored<Matrix>, &[f64]),
) -> Result<(), InputError> {
    let names_places = !settings.overlays.is_empty()
        || settings.depths.is_some()
        || settings.sections.is_some()
        || !settings.region.is_open();
    let shapes_sections = settings.exaggeration.is_some()
        || settings.elevation.is_some()
        || settings.section_reach.is_some();
    if !(settings.page || settings.figures) || !(names_places || shapes_sections) {
        return Ok(());
    }
    settings.validate()?;
    let unchanged = Solution {
        model: vec![0.0; matrix.info.space.columns()],
        predicted: times.times.clone(),
        weights: vec![1.0; times.times.len()],
        solver: String::new(),
        lambda: 0.0,
        choice: None,
        iterations: 0,
        stop: Stop::Converged,
        penalty: 0.0,
        history: Vec::new(),
        singular_values: Vec::new(),
        notes: Vec::new(),
    };
    let unchanged = Stored::in_memory(matrix.key, unchanged);
    let run = Run {
        geometry: geometry.cloned(),
        reference_slowness: slowness.into(),
        ..Run::new(observations.clone(), times.clone(), matrix.clone(), unchanged)
    };
    let drawn = Sheet::of(&run).and_then(|sheet| sheet.resample(&run));
    Scene::new([drawn.as_ref().unwrap_or(&run), &run], &[], settings).map(drop)
}
