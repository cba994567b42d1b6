//! The settings that suit teleseisms and surface waves.

use artifact::Measure;
use model::offset;
use model::statistics::interpolated::{median, quantile};
use model::statistics::range;

use super::trial::{Trial, columns};
use crate::survey::LocatedPicks;
use crate::survey_kind::in_wells;
use crate::{DataKind, Result, Settings};

/// Earthquakes are distant from this many km on, if that is also thrice the radius of the array.
const DISTANT: f64 = 2000.0;
/// Tables without a header: the least and the greatest width, and the columns of picks and of stations.
const ORDERS: [([usize; 2], &str, Option<&str>); 2] = [
    // RayTomo's paths.
    ([8, 30], "- source_lat source_lon receiver_lat receiver_lon velocity weight orbit", None),
    // Slowness, distance and back azimuth, and after the residual its error and frequency.
    (
        [11, 11],
        "- - - station event event_lat event_lon event_depth residual sigma",
        Some("station lat lon elevation_m"),
    ),
];

/// The speeds in km/s by which five columns without a header are known as surface waves.
const SURFACE_WAVE_SPEEDS: std::ops::Range<f64> = 1.0..5.5;

/// Two stations and a velocity, as in SeisLib, or a time; if all paths then have nearly one such speed.
fn of_five_columns(data: &Settings) -> Option<Trial> {
    let of_measure = |measure| {
        let columns = columns(&format!("lat1 lon1 lat2 lon2 {measure}"));
        Trial::new(Settings { columns, ..data.clone() }, None).and_then(Trial::accepted).ok()
    };
    ["velocity", "time"].into_iter().filter_map(of_measure).find(|trial| {
        let speeds = || trial.distances_and_times().map(|[distance, time]| distance / time);
        let [lower, usual, upper] = [0.25, 0.5, 0.75].map(|fraction| quantile(speeds(), fraction));
        // Shots in x and z stand in wells or along the ground, and so never cover a map.
        let widths = |axis: usize| {
            let [from, to] = range(trial.geometry.stations.iter().map(|at| at[axis]));
            to - from
        };
        let as_section =
            Vec::from_iter(trial.geometry.stations.iter().map(|&[z, x, _]| [x, 0.0, z]));
        SURFACE_WAVE_SPEEDS.contains(&usual)
            && upper - lower < 0.25 * usual
            && widths(0) > 0.1 * widths(1)
            && !in_wells(&as_section)
    })
}

/// A table in one of the known orders, if its numbers make sense so.
pub(super) fn of_bare(data: &Settings, width: usize) -> Option<Trial> {
    if width == 5 && data.stations.is_none() {
        return of_five_columns(data);
    }
    let fitting = ORDERS.into_iter().filter(|([least, most], _, stations)| {
        (*least..=*most).contains(&width) && stations.is_some() == data.stations.is_some()
    });
    let mut trials = fitting.filter_map(|(_, picks, stations)| {
        let (columns, station_columns) = (columns(picks), stations.and_then(columns));
        Trial::new(Settings { columns, station_columns, ..data.clone() }, None).ok()
    });
    trials.find(|trial| {
        let rows = || trial.observations.usable_rows();
        match trial.observations.measure() {
            Measure::Residuals => {
                trial.is_distant()
                    && median(rows().map(|row| trial.observations.times[row].abs())) < 10.0
            }
            _ => 10 * rows().count() > 9 * trial.observations.picks_read,
        }
    })
}

/// Of a file with several periods, the one that has most paths.
pub(super) fn of_fullest_period(data: &Settings) -> Option<Trial> {
    let periods = LocatedPicks::periods_in(data);
    let of_period =
        |&period: &f64| Trial::new(Settings { period: Some(period), ..data.clone() }, None).ok();
    periods.iter().filter(|_| periods.len() > 1).filter_map(of_period).max_by_key(Trial::usable)
}

impl Trial {
    pub(super) fn is_distant(&self) -> bool {
        let geometry = &self.geometry;
        let away = |ends: &[model::Point], fraction| {
            quantile(ends.iter().map(|&end| offset(end, [0.0; 3])), fraction)
        };
        let least = (DISTANT * 1e3 / geometry.frame.units.length.metres())
            .max(3.0 * away(&geometry.stations, 0.5));
        geometry.frame.origin.is_some() && away(&geometry.events, 0.5) > least
    }

    /// Takes the times of distant earthquakes as relative ones.
    pub(super) fn with_kind(mut self) -> Result<Self> {
        self.data.epochs.take_if(|_| self.geometry.epochs.is_none());
        if self.observations.measure() == Measure::Times && self.is_distant() {
            return Self::new(Settings { kind: Some(DataKind::Teleseismic), ..self.data }, None);
        }
        Ok(self)
    }
}
