//! The settings of the report, tried on a survey before its inversion takes the user's time.

use artifact::{Geometry, Matrix, Observations, Solution, Stop, Stored, Times};
use model::InputError;

use crate::figures::Scene;
use crate::projected::Sheet;
use crate::{Run, Settings, Supplement};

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
        model: vec![0.0; matrix.info.layout.columns()],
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
    let run = Run {
        title: String::new(),
        credit: String::new(),
        settings: String::new(),
        inputs: Vec::new(),
        notes: Vec::new(),
        geometry: geometry.cloned(),
        observations: observations.clone(),
        reference_times: times.clone(),
        reference_slowness: slowness.into(),
        surface: None,
        rays: None,
        matrix: matrix.clone(),
        solution: Stored::in_memory(matrix.key, unchanged),
        truth: None,
        distances: None,
        true_events: None,
        passes: Vec::new(),
        grounded_events: Vec::new(),
        sweep: None,
        resolution: None,
        errors: None,
    };
    let drawn = Sheet::of(&run).and_then(|sheet| sheet.resample(&run));
    Scene::new([drawn.as_ref().unwrap_or(&run), &run], &Supplement::default(), &[], settings)
        .map(drop)
}
