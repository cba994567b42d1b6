//! The layers of a 1-D model, checked as they are read.

use model::{InputError, Units};

use super::Result;
use super::line::Line;
use super::table::names::Unit;

pub(super) const MAX_LAYERS: usize = 10_000;

/// Layers as they are read, from the top down.
#[derive(Debug, Clone, Default)]
pub(super) struct Stack {
    pub(super) tops: Vec<f64>,
    pub(super) velocities: Vec<f64>,
}

/// The error for a layer beyond [`MAX_LAYERS`].
pub(super) fn too_many(line: Line) -> InputError {
    line.fault(format!("there are more than the limit of {MAX_LAYERS} layers"))
}

impl Stack {
    pub(super) fn push(&mut self, line: Line, top: f64, velocity: f64) -> Result<()> {
        if let Some(above) = self.tops.last().filter(|above| **above >= top) {
            return Err(line.fault(format!(
                "the top at {top} is not below that at {above}: depth must rise from layer to layer"
            )));
        } else if velocity <= 0.0 {
            return Err(line.fault(format!("the velocity is {velocity}, but must be above 0")));
        } else if self.tops.len() == MAX_LAYERS {
            return Err(too_many(line));
        }
        self.tops.push(top);
        self.velocities.push(velocity);
        Ok(())
    }

    /// Converts its depths and velocities.
    pub(super) fn convert(&mut self, from: Units, to: Units) {
        let scale = |values: &mut [f64], unit: fn(Units) -> Unit| {
            let [times, over] = unit(from).ratio_to(unit(to)).unwrap_or([1.0; 2]);
            values.iter_mut().for_each(|value| *value = *value * times / over);
        };
        scale(&mut self.tops, |units| Unit::of_length(units.length));
        scale(&mut self.velocities, Unit::of_speed);
    }
}
