//! Times and rays between given points in the reference model, with no picks and no inversion.

use anyhow::Result;
use artifact::{Geometry, Observations, Pair, Rays, Role, Stored};
use formats::ModelFile;
use matrix_build::Shape;
use model::{Earth, Frame, InputError, LatLon, Phase, Point, Route, Section};

use super::earth;
use super::reference::reference;
use super::session::Session;
use crate::inputs::Inputs;
use crate::settings::Settings;
use crate::{Context, Plan};

/// No coordinate is larger, so that squares stay finite.
const FARTHEST: f64 = 1e15;

/// The ends of the rays that are to be traced.
#[derive(Debug, Clone)]
pub struct Ends {
    sources: Vec<Point>,
    receivers: Vec<Point>,
    pairs: Vec<[u32; 2]>,
    phase: String,
    geographic: bool,
}

/// First arrivals, or those of a later phase, in the order of their pairs.
pub struct Arrivals {
    geometry: Stored<Geometry>,
    rays: Stored<Rays>,
    times: Vec<f64>,
    geographic: bool,
    warnings: Vec<String>,
}

impl Ends {
    /// A P ray for each pair of the index of a source and that of a receiver. A point is x, y and
    /// depth on the axes of the model.
    pub fn new(sources: Vec<Point>, receivers: Vec<Point>, pairs: Vec<[u32; 2]>) -> Self {
        Self { sources, receivers, pairs, phase: "P".into(), geographic: false }
    }

    /// Traces S, or on a sphere a phase such as PcP.
    pub fn phase(self, name: impl Into<String>) -> Self {
        Self { phase: name.into(), ..self }
    }

    /// Takes points, and gives paths, as longitude, latitude and depth.
    pub fn geographic(self, geographic: bool) -> Self {
        Self { geographic, ..self }
    }

    fn validate(&self) -> Result<(), InputError> {
        let refuse = |cause: String| Err(InputError::in_data(cause));
        if self.pairs.is_empty() {
            return refuse("there is no pair of a source and a receiver".into());
        }
        for (side, (what, points)) in
            [("source", &self.sources), ("receiver", &self.receivers)].into_iter().enumerate()
        {
            let is_sound = |point: &Point| {
                point.iter().all(|at| at.abs() < FARTHEST)
                    && (!self.geographic || point[0].abs() <= 360.0 && point[1].abs() <= 90.0)
            };
            if let Some(index) = points.iter().position(|point| !is_sound(point)) {
                let axes = if self.geographic { "longitude, latitude" } else { "x, y" };
                return refuse(format!(
                    "{what} {index} is {:?}, which is no {axes} and depth",
                    points[index]
                ));
            }
            if let Some(pair) = self.pairs.iter().find(|pair| pair[side] as usize >= points.len()) {
                return refuse(format!(
                    "a pair names {what} {}, but there are {}, counted from 0",
                    pair[side],
                    points.len()
                ));
            }
        }
        Ok(())
    }

    fn route(&self) -> Result<(Route, Phase), InputError> {
        let first = [Phase::P, Phase::S].into_iter().find(|phase| phase.name() == self.phase);
        let route = first.map(|phase| (Route::FIRST, phase)).or_else(|| Route::named(&self.phase));
        let cause = format!("the phase {:?} is not P, S, or a later one such as PcP", self.phase);
        route.ok_or(InputError::in_data(cause))
    }

    /// The axes that a model which is no earlier run stands on.
    fn frame(&self, settings: &Settings) -> Result<Frame, InputError> {
        let units = settings.data[0].units.unwrap_or_default();
        let middle = self.geographic.then(|| import::middle(&self.receivers));
        let frame = Frame { units, origin: settings.grid.origin.or(middle), section: None };
        if let Some(degrees) = settings.grid.turn() {
            return Ok(Geometry { frame, ..Geometry::default() }.rotated(degrees).frame);
        } else if self.geographic
            || self.sources.iter().chain(&self.receivers).any(|at| at[1] != 0.0)
        {
            return Ok(frame);
        }
        // Rays along the x axis leave its plane only in a model that changes with y.
        let model =
            settings.reference.model_file().map(|path| formats::read_model(path, units, false));
        let has_y =
            matches!(model.transpose()?, Some(ModelFile::Volume(volume)) if !volume.is_section());
        let section = (!has_y).then_some(Section { start: [0.0; 2], direction: [1.0, 0.0] });
        Ok(Frame { section, ..frame })
    }

    fn geometry(&self, frame: Frame, phase: Phase) -> Result<Geometry, InputError> {
        let projection = frame.projection().filter(|_| self.geographic);
        if self.geographic && projection.is_none() {
            return Err(InputError::in_data("the model has no place on the globe: give x and y"));
        }
        let placed = |&point: &Point| {
            projection.map_or(point, |projection| {
                let [x, y] =
                    frame.on_axes(projection.to_map(LatLon { lat: point[1], lon: point[0] }));
                [x, y, point[2]]
            })
        };
        Ok(Geometry {
            frame,
            events: self.sources.iter().map(placed).collect(),
            shots: vec![false; self.sources.len()],
            stations: self.receivers.iter().map(placed).collect(),
            pairs: self
                .pairs
                .iter()
                .map(|&[event, station]| Pair { event, station, phase })
                .collect(),
            ..Geometry::default()
        })
    }
}

impl Arrivals {
    /// The travel times; NaN where the phase does not reach the receiver.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The vertices of a ray, from its source to its receiver; none if there is no such ray.
    pub fn path(&self, pair: usize) -> Vec<Point> {
        let (mut path, frame) = (Vec::new(), self.geometry.frame);
        if self.times.get(pair).is_some_and(|time| !time.is_nan()) {
            self.rays.path(&self.geometry, pair, &mut path);
        }
        if let Some(projection) = frame.projection().filter(|_| self.geographic) {
            for vertex in &mut path {
                let LatLon { lat, lon } = projection.to_globe(frame.on_map(*vertex));
                *vertex = [lon, lat, vertex[2]];
            }
        }
        path
    }

    /// What the tracer warns of.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

/// Traces in the `[reference]` of a plan, as its `[raytrace]` says. Its `[data]` gives only the units.
pub fn trace(context: Context, plan: &Plan, ends: &Ends) -> Result<Arrivals> {
    let found = arrivals(
        &Session::new(context, &Inputs::default(), crate::Goal::Only(crate::Stage::Raytrace)),
        plan.main.clone(),
        ends,
    );
    found.map_err(|error| plan.blame(error, None))
}

fn arrivals(session: &Session, mut given: Settings, ends: &Ends) -> Result<Arrivals> {
    ends.validate()?;
    let (route, phase) = ends.route()?;
    let earlier = given.reference.earlier_run().map(|path| {
        artifact::read_model(path).map_err(|error| InputError::in_file(path, error.to_string()))
    });
    let earlier = earlier.transpose()?;
    let mut parts =
        earlier.iter().flat_map(|run| &run.models).flat_map(|model| &model.perturbations);
    if parts.any(|part| part.grid.earth() != Earth::Flat) {
        given.grid.earth.get_or_insert(Shape::Sphere);
    }
    let frame = earlier.as_ref().map_or_else(|| ends.frame(&given), |run| Ok(run.frame))?;
    let routes = if route == Route::FIRST { Vec::new() } else { vec![route; ends.sources.len()] };
    let geometry = Stored::by_content(Geometry { routes, ..ends.geometry(frame, phase)? });
    let all = Observations { roles: vec![Role::Used; ends.pairs.len()], ..Observations::default() };
    let mut notes = Vec::new();
    let given = earth::placed(given, &geometry, &all, &mut notes)?;
    let (settings, velocity, world) = reference(session, given, &geometry, None)?;
    if earlier.is_some() {
        // All that has been said is about inverting from an earlier run.
        session.log().notes.clear();
    }
    session.note(&notes);

    let explicit = settings.grid.explicit()?;
    let grid = explicit.as_ref().or(velocity.models[0].perturbations.last().map(|part| &part.grid));
    let Context { store, progress, .. } = session.context;
    let rays = raytrace::run(
        world.sphere(),
        store,
        raytrace::PairSubset::whole(&geometry),
        &velocity,
        grid,
        &settings.raytrace,
        progress,
    )?;
    session.note(&rays.notes);
    let mut times = raytrace::times(store, &geometry, &rays, &velocity)?.times.clone();
    for (row, time) in times.iter_mut().enumerate() {
        let [source, receiver] = geometry.ends(row);
        // The sphere's tracer gives a ray that does not exist the time 0.
        if *time == 0.0 && (source != receiver || route != Route::FIRST) {
            *time = f64::NAN;
        }
    }
    let warnings = session.log().texts(true);
    Ok(Arrivals { geometry, rays, times, geographic: ends.geographic, warnings })
}
