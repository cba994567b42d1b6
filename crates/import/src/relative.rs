//! Times that count only relative to the others of their event.

use artifact::{Geometry, Key, Observations, Role, Stored, Times};
use model::InputError;
use model::statistics::interpolated::median;

use crate::events::for_each_event;
use crate::observe::{conclude, reject_row};

/// Turns residuals into times, by adding those from which they were counted.
pub fn with_reference_times(
    residuals: &Stored<Observations>,
    reference: &Stored<Times>,
) -> Stored<Observations> {
    let mut absolute = Observations::clone(residuals);
    for (time, reference) in absolute.times.iter_mut().zip(&reference.times) {
        *time += reference;
    }
    Stored::in_memory(Key::of_value(&("absolute", residuals.key, reference.key)), absolute)
}

/// Takes from each event's times the mean residual of its fitted picks, or the median if `robust`. A
/// held-out pick has no say. An event with one fitted pick says nothing, and is dropped.
pub fn relative(
    observations: &Stored<Observations>,
    geometry: &Geometry,
    reference: &Stored<Times>,
    robust: bool,
) -> Result<Stored<Observations>, InputError> {
    let mut shifted = Observations::clone(observations);
    for_each_event(geometry, |rows| {
        let rows = || {
            rows.iter()
                .map(|&row| row as usize)
                .filter(|&row| observations.roles[row] != Role::Rejected)
        };
        let fitted = rows().filter(|&row| observations.roles[row] == Role::Used);
        let residuals: Vec<f64> =
            fitted.map(|row| observations.times[row] - reference.times[row]).collect();
        if residuals.len() < 2 {
            return rows()
                .for_each(|row| reject_row(&mut shifted, Some(geometry), row, "alone_in_event"));
        }
        let mean = residuals.iter().sum::<f64>() / residuals.len() as f64;
        let delay = if robust { median(residuals) } else { mean };
        rows().for_each(|row| shifted.times[row] -= delay);
    });
    conclude(&mut shifted)?;
    Ok(Stored::in_memory(
        Key::of_value(&("relative", observations.key, reference.key, robust)),
        shifted,
    ))
}
