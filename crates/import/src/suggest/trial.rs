//! One way of reading the files, and what it gives.

use artifact::{Geometry, Observations};
use formats::Columns;
use model::{InputError, LatLon};

use crate::select::select;
use crate::survey::LocatedPicks;
use crate::{Placement, Result, Settings, physics};

pub(super) fn columns(names: &str) -> Option<Columns> {
    Some(Columns::InOrder(names.split(' ').map(String::from).collect()))
}

/// Settings, and what they read.
pub(super) struct Trial {
    pub(super) data: Settings,
    pub(super) geometry: Geometry,
    pub(super) observations: Observations,
    pub(super) periods: Vec<f64>,
    /// Whether the check of physics chose the units.
    pub(super) has_new_units: bool,
    /// Why that check refuses this reading. Other units or another kind of data may mend it.
    pub(super) objection: Option<InputError>,
}

impl Trial {
    pub(super) fn new(data: Settings, origin: Option<LatLon>) -> Result<Self> {
        let mut survey = LocatedPicks::read(&data, false)?;
        let periods = std::mem::take(&mut survey.periods);
        let as_read = survey.units;
        let objection = physics::check(&mut survey, &data).err();
        let has_new_units = survey.units != as_read;
        let (geometry, observations) =
            select(&data.clone().into(), vec![survey], Placement { origin, section: None })
                .map_err(|fault| objection.clone().unwrap_or(fault))?;
        Ok(Self { data, geometry, observations, periods, has_new_units, objection })
    }

    /// This reading, unless the check of physics refuses it.
    pub(super) fn accepted(mut self) -> Result<Self> {
        self.objection.take().map_or(Ok(self), Err)
    }

    /// More usable picks are better, and among equals more rays.
    pub(super) fn merit(&self) -> [usize; 2] {
        [self.usable(), if self.usable() == 0 { self.geometry.pairs.len() } else { 0 }]
    }

    pub(super) fn usable(&self) -> usize {
        self.observations.usable_rows().count()
    }
}
