//! Velocities that the user gives, judged by the speeds of the picks.

use artifact::{Geometry, Note, Observations};
use model::statistics::interpolated::quantile;
use model::statistics::{range, rounded};
use model::{InputError, Units, VelocityModel, between, distance};

use crate::statistics::sample;

/// The units in which people give velocities, with their sizes in m/s.
const VELOCITY_UNITS: [(&str, f64); 3] = [("m/s", 1.0), ("km/s", 1e3), ("m/ns", 1e9)];
/// The speeds of the crust and the upper mantle in m/s, for data that have no travel times.
const CRUST_AND_MANTLE: [f64; 2] = [2e3, 12e3];

/// The range of the picks' lengths over their times, in the survey's units.
#[derive(Debug, Clone, Copy)]
pub struct ApparentSpeeds {
    range: [f64; 2],
    units: Units,
}

impl ApparentSpeeds {
    /// Some velocity of any model lies within this factor of the range, however poor a model it is.
    pub const REACH_OF_MODEL: f64 = 30.0;
    /// Limits on velocity that lie beyond this factor leave no model that fits the picks.
    pub const REACH_OF_BOUNDS: f64 = 2.0;

    /// Those of a survey.
    pub fn of(geometry: &Geometry, observations: &Observations) -> Self {
        let (rows, units) = (Vec::from_iter(observations.usable_rows()), geometry.frame.units);
        let speed = |&row: &usize| {
            let [source, receiver] = geometry.ends(row);
            distance(source, receiver) / observations.times[row]
        };
        let range = match rows.is_empty() || observations.measure().is_relative() {
            true => CRUST_AND_MANTLE.map(|speed| speed / units.metres_per_second()),
            false => [0.05, 0.95].map(|fraction| quantile(sample(&rows).map(speed), fraction)),
        };
        Self { range, units }
    }

    /// The factor that takes some velocities to the survey's unit, with a warning if it is not 1. They
    /// must come within a factor of `reach` of the picks' speeds; if they do in no one unit, the cause.
    pub fn factor(
        &self,
        subject: &str,
        velocities: impl IntoIterator<Item = f64>,
        reach: f64,
    ) -> Result<(f64, Option<Note>), String> {
        let [low, high] = range(velocities);
        if self.admit([low, high], reach) {
            return Ok((1.0, None));
        }
        let factors = VELOCITY_UNITS.map(|(name, si)| (name, si / self.units.metres_per_second()));
        let fits = |(_, factor): &(&str, f64)| self.admit([low * factor, high * factor], reach);
        match Vec::from_iter(factors.into_iter().filter(fits))[..] {
            [(name, factor)] => {
                let text = format!(
                    "{subject} {}. So it is in {name}, and is taken so.",
                    self.contradiction([low, high])
                );
                Ok((factor, Some(Note::warning(text))))
            }
            _ => Err(self.contradiction([low, high])),
        }
    }

    /// Whether a range of velocities comes within a factor of `reach` of the picks' speeds.
    pub fn admit(&self, [low, high]: [f64; 2], reach: f64) -> bool {
        low <= reach * self.range[1] && reach * high >= self.range[0]
    }

    /// Sets a range of velocities against the picks' speeds, in words that follow their subject.
    pub fn contradiction(&self, velocities: [f64; 2]) -> String {
        let [given, own] = [velocities, self.range].map(|ends| match ends.map(|v| rounded(v, 3)) {
            [low, high] if low == high => format!("{low} {}", self.units.velocity()),
            [low, high] => format!("{low} to {high} {}", self.units.velocity()),
        });
        format!("would be {given}, but the waves travel at {own}")
    }
}

/// Refuses a 3-D model whose velocities along the rays cannot be those of the picks.
pub(crate) fn check_volume(
    model: &VelocityModel,
    geometry: &Geometry,
    observations: &Observations,
) -> Result<(), InputError> {
    let ends = sample(&geometry.pairs).map(|pair| {
        [geometry.events[pair.event as usize], geometry.stations[pair.station as usize]]
    });
    let along = range(ends.map(|[from, to]| 1.0 / model.slowness_at(between(from, to, 0.5))));
    let speeds = ApparentSpeeds::of(geometry, observations);
    if speeds.admit(along, ApparentSpeeds::REACH_OF_MODEL) {
        return Ok(());
    }
    let cause = format!("{}. Name the unit of its velocities in it", speeds.contradiction(along));
    Err(InputError::setting("reference.file", cause))
}

/// A warning of observed times that are, in the median, this multiple of the reference model's.
pub(crate) fn warning_of_reference(ratio: f64) -> Option<Note> {
    matches!(ratio, 0.0..0.5 | 2.0..).then(|| {
        Note::warning(format!(
            "The observed times are {} times those of the reference model. It seems that the model does not belong to these picks.",
            rounded(ratio, 3)
        ))
    })
}
