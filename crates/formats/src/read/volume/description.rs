//! What a file says of a 3-D model, in any format, and the velocities and places that follow from it.

use model::sphere::RADIUS;
use model::statistics::median;
use model::{LatLon, Note, Projection, Units};

use super::nodes::{Placing, Volume};
use super::projection;
use super::variable::{Attributes, OF_P, OF_S, Variable};
use crate::read::table::names::{Unit, plain};
use crate::read::text::quote;

type Result<T> = std::result::Result<T, String>;

/// The note on a model of a repeated survey.
pub(super) const FIRST_EPOCH: &str =
    "The 3-D model has several epochs, of which the first was read.";
/// No ground is slower, in m/s.
const SLOWEST: f64 = 20.0;
/// As km/s, these would be too fast for rock and too slow for radar.
const ONLY_SI: std::ops::Range<f64> = 100.0..15_000.0;
/// No projected coordinate in km is greater.
const FARTHEST_KM: f64 = 20_000.0;

/// A model as its file has it.
#[derive(Default)]
pub(in crate::read) struct Description {
    /// Those of the whole file.
    pub(super) attributes: Attributes,
    /// The nodes along x or longitude, y or latitude, and the vertical.
    pub(super) axes: [Option<Variable>; 3],
    /// The two sides of the cell about each node of an axis; empty where the file gives none.
    pub(super) bounds: [Vec<f64>; 3],
    /// The longitude, latitude, east or north of each column of nodes, with the first axis fastest.
    pub(super) places: Vec<Variable>,
    /// The grid mapping of x and y.
    pub(super) projection: Option<Attributes>,
    /// What x and y are by the rules of the format, if it has any.
    pub(super) placing: Option<Placing>,
    /// The velocities or their ratio at each node, with the first axis fastest.
    pub(super) fields: Vec<Variable>,
    /// The units of what names none, if the format has a rule for that.
    pub(super) usual_units: Option<Units>,
    pub(super) notes: Vec<Note>,
}

impl Description {
    /// The model in `units`. Its places on the globe count only for a survey that is `on_globe`.
    pub(in crate::read) fn into_volume(mut self, units: Units, on_globe: bool) -> Result<Volume> {
        if let Some(vertical) = &mut self.axes[2] {
            // EarthScope's files say this of the whole, and not always of the axis.
            for name in ["units", "positive"] {
                let stated = self.attributes.text(&format!("geospatial_vertical_{name}"));
                let is_open = name == "positive" || !vertical.has_unit();
                let stated = stated.filter(|_| is_open && vertical.meaning == "z");
                vertical.attributes.0.extend(stated.map(|text| (name.into(), text.into())));
            }
        }
        let in_degrees = self.is_in_degrees()?;
        let usual = self.usual_units.unwrap_or_else(|| self.likely_units(units, in_degrees));
        self.name_evident_units(usual, in_degrees)?;
        let lengths = [usual, units].map(|units| Unit::of_length(units.length));
        let (mut axes, mut bounds) = ([const { Vec::new() }; 3], [const { Vec::new() }; 3]);
        let stated = if in_degrees { None } else { self.stated_places(lengths, on_globe)? };
        for (axis, variable) in self.axes.iter().enumerate() {
            let Some(variable) = variable else { continue };
            let convert: Box<dyn Fn(f64) -> f64> = match variable.conversion(lengths) {
                _ if in_degrees && axis < 2 => {
                    let degrees = variable.degrees_in_unit()?;
                    Box::new(move |at| at * degrees)
                }
                Ok(length) if axis == 2 => {
                    let sign = if variable.points_up()? { -1.0 } else { 1.0 };
                    let datum = if variable.meaning == "radius" { RADIUS } else { 0.0 };
                    Box::new(move |at| datum * 1e3 / units.length.metres() + sign * length(at))
                }
                Ok(length) => Box::new(length),
                // Axes whose columns have places only need to count them.
                Err(_) if axis < 2 && stated.is_some() => Box::new(|at| at),
                Err(cause) => return Err(cause),
            };
            let all = |values: &[f64]| values.iter().map(|&at| convert(at) + 0.0).collect();
            (axes[axis], bounds[axis]) = (all(&variable.values), all(&self.bounds[axis]));
        }
        let placing = match stated {
            _ if in_degrees => Placing::Globe,
            Some(placing) => placing,
            None => self.unstated_placing(axes[1].len() > 1)?,
        };
        let [vp, vs] = self.velocities([usual, units].map(Unit::of_speed))?;
        let is_of_blocks = self.attributes.word("data_layout") == "cell";
        let edges = edges(&axes, &bounds).filter(|_| is_of_blocks);
        Volume { placing, axes, edges, vp, vs, notes: self.notes }.completed(units)
    }

    fn is_in_degrees(&self) -> Result<bool> {
        let [x, y, _] = self.axes.each_ref().map(|axis| axis.as_ref().map(|axis| &*axis.meaning));
        match (x == Some("lon"), y == Some("lat")) {
            _ if x.or(y).is_none() => {
                Err("has no axis x or lon; give a 1-D model as layers".into())
            }
            (of_x, of_y) if of_x == of_y => Ok(of_x),
            _ => Err("needs both longitude and latitude, or neither".into()),
        }
    }

    fn field(&self, meanings: &[&str]) -> Option<&Variable> {
        self.fields.iter().find(|field| meanings.contains(&&*field.meaning))
    }

    /// Velocities without a unit are in the experiment's, and lengths with them, unless only km/s
    /// makes sense. Beside velocities with a unit, depths on the globe are in km, as EarthScope's are.
    fn likely_units(&self, units: Units, in_degrees: bool) -> Units {
        let is_in_km = match self.fields.first() {
            Some(field) if !field.has_unit() => {
                let in_si = units.length.metres() * units.time.per_second();
                typical(field).is_some_and(|speed| speed * in_si < SLOWEST)
            }
            _ => in_degrees,
        };
        if is_in_km { Units::default() } else { units }
    }

    /// Gives metres to depths and m/s to velocities that name no unit, and cannot be in km or km/s.
    fn name_evident_units(&mut self, usual: Units, in_degrees: bool) -> Result<()> {
        if usual != Units::default() || self.placing.is_some() {
            return Ok(());
        }
        let is_beyond_earth = |depths: &&mut Variable| {
            let mut values = depths.values.iter();
            depths.meaning != "radius" && values.any(|depth| depth.abs() > RADIUS)
        };
        let mut bare = self.axes[2].iter_mut().filter(|depths| !depths.has_unit());
        let depths = bare.find(is_beyond_earth);
        let speeds = self.fields.iter_mut().filter(|field| {
            !field.has_unit() && typical(field).is_some_and(|speed| ONLY_SI.contains(&speed))
        });
        if let Some(depths) = depths.as_ref().filter(|_| !in_degrees) {
            return Err(format!(
                "its {} cannot be in km, for it goes beyond the Earth: give the units of all its axes",
                quote(&depths.name)
            ));
        }
        let evident = depths.map(|depths| (depths, "m")).into_iter();
        for (variable, unit) in evident.chain(speeds.map(|field| (field, "m/s"))) {
            variable.attributes.0.push(("units".into(), unit.into()));
            let name = quote(&variable.name);
            self.notes.push(Note::info(format!(
                "The model's {name} can only be in {unit}, and was read so."
            )));
        }
        Ok(())
    }

    /// Where the file puts each column: by its degrees, by its projection, or by its east and north.
    fn stated_places(&self, lengths: [Unit; 2], on_globe: bool) -> Result<Option<Placing>> {
        let place = |meaning: &str| self.places.iter().find(|place| place.meaning == meaning);
        if on_globe && let (Some(lon), Some(lat)) = (place("lon"), place("lat")) {
            let (east, north) = (lon.degrees_in_unit()?, lat.degrees_in_unit()?);
            let places = lon.values.iter().zip(&lat.values);
            let places = places.map(|(lon, lat)| LatLon { lat: north * lat, lon: east * lon });
            let places = Vec::from_iter(places);
            self.check_scale(&places)?;
            return Ok(Some(Placing::ColumnsOnGlobe(places)));
        }
        if on_globe && let (Some(mapping), [Some(x), Some(y), _]) = (&self.projection, &self.axes) {
            let is_far = x.values.iter().chain(&y.values).any(|at| at.abs() > FARTHEST_KM);
            let to_metres = [if is_far { Unit::METRE } else { lengths[0] }, Unit::METRE];
            let (metres, east, north) =
                (x.conversion(to_metres)?(1.0), x.converted(to_metres)?, y.converted(to_metres)?);
            let points = north.iter().flat_map(|&y| east.iter().map(move |&x| [x, y]));
            let places = projection::to_globe(mapping, points, metres)?;
            return Ok(Some(Placing::ColumnsOnGlobe(places)));
        }
        let (Some(east), Some(north)) = (place("east"), place("north")) else { return Ok(None) };
        let places = east.converted(lengths)?.into_iter().zip(north.converted(lengths)?);
        Ok(Some(Placing::ColumnsOnMap(places.map(Into::into).collect())))
    }

    /// Refuses a plain table whose own degrees show that its lengths are not in the experiment's unit.
    fn check_scale(&self, places: &[LatLon]) -> Result<()> {
        let x = self.axes[0].as_ref().filter(|x| !x.has_unit());
        let (Some(units), Some(x)) = (self.usual_units, x) else { return Ok(()) };
        let [first, .., last] = x.values[..] else { return Ok(()) };
        let [east, north] =
            Projection::new(places[0], units.length).to_map(places[x.values.len() - 1]);
        if ((east.hypot(north) / (last - first)).log10().abs() - 3.0).abs() < 0.05 {
            return Err(format!(
                "has an x that is not in {}, as its own degrees show: name the units of its lengths \
                 and velocities in their titles, as in `z_m`, or give its run's model.nc",
                units.length.symbol()
            ));
        }
        Ok(())
    }

    fn unstated_placing(&self, has_y: bool) -> Result<Placing> {
        let is_rotated = |axis: &&Variable| axis.attributes.word("long_name").contains("rotated");
        if let Some(axis) = self.axes[..2].iter().flatten().find(is_rotated) {
            return Err(format!(
                "its {} is a rotated axis, and it does not say how that lies on the survey's map: \
                 add the east and north of its nodes, or give the folder of its run",
                quote(&axis.name)
            ));
        }
        Ok(self.placing.clone().unwrap_or(if has_y { Placing::Map } else { Placing::Grid }))
    }

    /// Vp and Vs.
    fn velocities(&mut self, speeds: [Unit; 2]) -> Result<[Option<Vec<f64>>; 2]> {
        let (of_p, of_s) = (self.field(&OF_P), self.field(&OF_S));
        let vp = of_p.map(|field| field.converted(speeds)).transpose()?;
        let vs = match of_s {
            Some(ratio) if ratio.meaning == "vp_vs" => vp.as_ref().map(|vp| {
                // A ratio of 0 marks a fluid.
                let vs = |(vp, &ratio): (&f64, &f64)| if ratio == 0.0 { 0.0 } else { vp / ratio };
                vp.iter().zip(&ratio.values).map(vs).collect()
            }),
            _ => of_s.map(|field| field.converted(speeds)).transpose()?,
        };
        // A run of S alone calls its field `velocity` too.
        let is_of_s = self.attributes.word("model_subtype") == "svelocity"
            && of_s.is_none()
            && of_p.is_some_and(|field| plain(&field.name) == "velocity");
        let polarised = self.field(&["vpv", "vsv"]).map(|field| {
            Note::info(format!("The model's {} is taken for all directions.", quote(&field.name)))
        });
        self.notes.extend(polarised);
        Ok(if is_of_s { [None, vp] } else { [vp, vs] })
    }
}

/// The median of a field, without its gaps.
fn typical(field: &Variable) -> Option<f64> {
    median(field.values.iter().copied().filter(|speed| *speed > 0.0))
}

/// The rising edges of blocks, if the bounds touch and each node is the centre of its own.
fn edges(axes: &[Vec<f64>; 3], bounds: &[Vec<f64>; 3]) -> Option<[Vec<f64>; 3]> {
    let of_axis = |axis: usize| {
        let (nodes, mut edges) = (&axes[axis], bounds[axis].clone());
        let is_centred = |(node, sides): (&f64, &[f64])| {
            (sides[0].midpoint(sides[1]) - node).abs() <= 1e-6 * (sides[1] - sides[0]).abs()
        };
        if edges.len() != 2 * nodes.len() || !nodes.iter().zip(edges.chunks(2)).all(is_centred) {
            return None;
        }
        edges.sort_by(f64::total_cmp);
        edges.dedup();
        (nodes.is_empty() || edges.len() == nodes.len() + 1).then_some(edges)
    };
    Some([of_axis(0)?, of_axis(1)?, of_axis(2)?])
}
