//! What a run has found.

use std::fmt;
use std::path::{Path, PathBuf};

use artifact::{Role, Store};
use model::{Phase, Point};
use pipeline::Finished;
use report::Run;

use crate::{Error, Matrix, Summary};

/// The summary of a run and, if its goal was a model, that model. Without one, its lists are empty.
pub struct Outcome {
    /// Its variants have moved to `variants`.
    job: Finished,
    variants: Vec<(String, Outcome)>,
    /// The cache, from which a large matrix is streamed.
    store: Store,
}

/// A column of model.csv.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Field {
    /// The name of the column, such as `velocity` or `std_error`.
    pub name: String,
    /// A short title for people.
    pub label: String,
    /// The unit, such as `km/s` or `%`; empty if it has none.
    pub unit: String,
    /// One for each of [`Outcome::points`]; NaN where there is none, as in the air.
    pub values: Vec<f64>,
}

/// A row of residuals.csv.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Residual {
    /// The names of its event and its station, and its phase; none for a row of a bare matrix.
    pub ray: Option<(String, String, Phase)>,
    /// The index of its data set, in the order of `[[data]]`.
    pub set: usize,
    /// The time that was picked.
    pub observed: f64,
    /// The time in the reference model.
    pub reference: f64,
    /// The time in the final model.
    pub predicted: f64,
    /// The standard deviation of the pick.
    pub sigma: f64,
    /// Its final robust weight, which is small for a bad pick.
    pub weight: f64,
    /// Whether it was only predicted, and not fitted.
    pub held_out: bool,
}

/// A relocated event.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Event {
    /// The event's name.
    pub name: String,
    /// The relocated hypocentre.
    pub hypocentre: Point,
    /// The correction to add to the catalogue's origin time.
    pub time_shift: f64,
    /// The standard errors of x, y, z and the time, once the stage errors has run.
    pub errors: Option<[f64; 4]>,
}

impl Outcome {
    pub(crate) fn new(mut job: Finished, store: &Store) -> Self {
        let variants = job.variants.drain(..).map(|(name, job)| (name, Self::new(job, store)));
        Self { variants: variants.collect(), job, store: store.clone() }
    }

    /// The fit, the counts and the messages, as in summary.json.
    pub fn summary(&self) -> &Summary {
        &self.job.summary
    }

    /// The summary of this run's stages alone, without what earlier runs left in its folder.
    #[doc(hidden)]
    pub fn own_summary(&self) -> &Summary {
        &self.job.own
    }

    /// The folder that was written.
    pub fn folder(&self) -> Option<&Path> {
        self.job.folder.as_deref()
    }

    /// The files that [`Goal::Export`](crate::Goal::Export) has written.
    pub fn exported(&self) -> &[PathBuf] {
        &self.job.exported
    }

    /// The name and the outcome of each variant.
    pub fn variants(&self) -> &[(String, Outcome)] {
        &self.variants
    }

    /// The centre of each cell, with x fastest, then y, then z, then the epoch; none for a bare
    /// matrix. On a grid in degrees, x and y are longitude and latitude.
    pub fn points(&self) -> Vec<Point> {
        let grid = self.job.run.as_ref().and_then(|run| run.matrix.info.space.grid.as_ref());
        let epochs = self.epochs().len().max(1);
        grid.map_or(Vec::new(), |grid| {
            (0..epochs * grid.cells()).map(|row| grid.centre(row % grid.cells())).collect()
        })
    }

    /// The epochs of a repeated survey, as numbers or as days since 1970; else none.
    pub fn epochs(&self) -> &[f64] {
        let grid = self.job.run.as_ref().and_then(|run| run.matrix.info.space.grid.as_ref());
        grid.and_then(|grid| grid.epochs()).map_or(&[], |epochs| epochs.times())
    }

    /// The columns of model.csv: velocities, coverage, resolution and errors.
    pub fn fields(&self) -> Vec<Field> {
        let Some(run) = &self.job.run else { return Vec::new() };
        let with_unit = |field: artifact::Field| Field {
            unit: run.unit_of(&field),
            name: field.name,
            label: field.label,
            values: field.values,
        };
        run.fields().into_iter().map(with_unit).collect()
    }

    /// One of [`Outcome::fields`], by its name.
    pub fn field(&self, name: &str) -> Option<Field> {
        self.fields().into_iter().find(|field| field.name == name)
    }

    /// The picks that were fitted or held out, in the order of the input.
    pub fn residuals(&self) -> Vec<Residual> {
        let Some(Run { geometry, observations, reference_times, solution, .. }) = &self.job.run
        else {
            return Vec::new();
        };
        let ray = |pair: artifact::Pair| {
            let event = observations.event_names[pair.event as usize].clone();
            (event, observations.station_names[pair.station as usize].clone(), pair.phase)
        };
        let residual = |row: usize| Residual {
            ray: geometry.as_ref().map(|geometry| ray(geometry.pairs[row])),
            set: observations.set_of_row[row].into(),
            observed: observations.times[row],
            reference: reference_times.times[row],
            predicted: solution.predicted[row],
            sigma: observations.sigmas[row],
            weight: solution.weights[row],
            held_out: observations.roles[row] == Role::HeldOut,
        };
        observations.usable_rows().map(residual).collect()
    }

    /// The unweighted Jacobian of the last pass, with the rows of [`Outcome::residuals`] and the
    /// columns of matrix.mtx; none without a model. It fails if a streamed matrix has left the cache.
    pub fn matrix(&self) -> Result<Option<Matrix>, Error> {
        let matrix = self.job.run.as_ref().map(Matrix::of_run);
        self.store.check_streams().map(|()| matrix).map_err(Error::of)
    }

    /// The events whose hypocentres were unknowns.
    pub fn events(&self) -> Vec<Event> {
        let Some(run @ Run { geometry: Some(geometry), solution, .. }) = &self.job.run else {
            return Vec::new();
        };
        let space = &run.matrix.info.space;
        let places = space.relocated(&geometry.events, &solution.model);
        let mut errors = run.errors.iter().flat_map(|errors| space.shifts(&errors.std_error));
        let event = |(event, [.., time_shift]): (u32, [f64; 4])| Event {
            name: run.observations.event_names[event as usize].clone(),
            hypocentre: places[event as usize],
            time_shift,
            errors: errors.next().map(|(_, errors)| errors),
        };
        space.shifts(&solution.model).map(event).collect()
    }
}

impl fmt::Debug for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Outcome").field("summary", self.summary()).finish_non_exhaustive()
    }
}
