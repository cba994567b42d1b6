//! One way of reading the files, and what it gives.

use artifact::{Geometry, Observations};
use formats::Columns;
use model::LatLon;

use crate::select::select;
use crate::survey::LocatedPicks;
use crate::{Placement, Result, Settings};

pub(super) fn columns(names: &str) -> Option<Columns> {
    Some(Columns::InOrder(names.split(' ').map(String::from).collect()))
}

/// Settings, and what they read.
pub(super) struct Trial {
    pub(super) data: Settings,
    pub(super) geometry: Geometry,
    pub(super) observations: Observations,
    pub(super) periods: Vec<f64>,
}

impl Trial {
    pub(super) fn new(data: Settings, origin: Option<LatLon>) -> Result<Self> {
        let mut survey = LocatedPicks::read(&data, false)?;
        let periods = std::mem::take(&mut survey.periods);
        let (geometry, observations) =
            select(&data.clone().into(), vec![survey], Placement { origin, section: None })?;
        Ok(Self { data, geometry, observations, periods })
    }

    pub(super) fn usable(&self) -> usize {
        self.observations.usable_rows().count()
    }
}
