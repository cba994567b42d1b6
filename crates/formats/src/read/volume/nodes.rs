//! A 3-D model as its velocities at nodes, with its gaps filled.

use model::statistics::range;
use model::{LatLon, Note, Units};

pub(super) const MAX_NODES: usize = 50_000_000;
/// No mountain is higher, in metres.
const HIGHEST_GROUND: f64 = 9e3;
/// No seismic wave is faster, in m/s.
const FASTEST_ROCK: f64 = 20e3;

/// What the first two axes of a model are.
#[derive(Debug, Clone, PartialEq)]
pub enum Placing {
    /// Longitude and latitude.
    Globe,
    /// East and north, like the x and y of a table of picks.
    Map,
    /// The x and y of the experiment's grid, which may be rotated or lie along a line.
    Grid,
    /// The x and y of the grid, or degrees that were converted as if they were km. The versions of
    /// tomoDD write both alike, so only the survey can tell.
    GridOrGlobe,
    /// The file's own, with the place of each column of nodes, the first axis fastest.
    ColumnsOnGlobe(Vec<LatLon>),
    /// The file's own, with the east and north of each column of nodes, the first axis fastest.
    ColumnsOnMap(Vec<[f64; 2]>),
}

/// Velocities at nodes. It has Vp or Vs, or both.
#[derive(Debug, Clone, PartialEq)]
pub struct Volume {
    /// What its first two axes are.
    pub placing: Placing,
    /// The rising nodes of those and of depth. It does not change along an axis of one node or none.
    pub axes: [Vec<f64>; 3],
    /// The edges along each axis, if the nodes are the centres of blocks.
    pub edges: Option<[Vec<f64>; 3]>,
    /// Vp at each node, with the first axis fastest.
    pub vp: Option<Vec<f64>>,
    /// Vs at each node, with the first axis fastest.
    pub vs: Option<Vec<f64>>,
    /// What the reader assumed, and its warnings.
    pub notes: Vec<Note>,
}

impl Volume {
    /// Whether it is a vertical section, which does not change along its second axis.
    pub fn is_section(&self) -> bool {
        self.axes[1].len() < 2
    }

    /// Turns each axis to rise, fills the nodes that have no velocity, and refuses what no ground is like.
    pub(super) fn completed(mut self, units: Units) -> Result<Self, String> {
        self.sort_axes()?;
        let is_sound = match &self.placing {
            Placing::Globe => self.axes[1].iter().all(|lat| lat.abs() <= 90.0),
            Placing::ColumnsOnGlobe(places) => {
                places.iter().all(|place| place.lat.abs() <= 90.0 && place.lon.abs() <= 720.0)
            }
            Placing::ColumnsOnMap(places) => places.iter().flatten().all(|at| at.abs() < 1e15),
            _ => true,
        };
        if !is_sound {
            return Err("has a node whose place is missing, or whose latitude is beyond ±90".into());
        }
        for field in [&mut self.vp, &mut self.vs] {
            field.take_if(|values| values.iter().all(|value| value.is_nan()));
        }
        let per_level = self.axes[0].len().max(1) * self.axes[1].len().max(1);
        let fields = [("Vp", &mut self.vp), ("Vs", &mut self.vs)].into_iter();
        for (name, values) in fields.filter_map(|(name, field)| Some((name, field.as_mut()?))) {
            check_velocities(name, values, units)?;
            match fill(values, per_level) {
                None => return Err(format!("holds no value of {name}")),
                Some(0) => {}
                Some(gaps) => self.notes.push(Note::info(format!(
                    "{gaps} of the model's {} nodes have no {name}. Above the highest value of a column they take that, and elsewhere the mean of their level.",
                    values.len()
                ))),
            }
        }
        let first = self.vp.as_ref().or(self.vs.as_ref()).ok_or("holds no value of Vp")?;
        let both = self.vp.iter().flatten().zip(self.vs.iter().flatten());
        if 2 * both.filter(|(vp, vs)| vs >= vp).count() > first.len() {
            return Err("has a Vs that is not below its Vp".into());
        }
        let [top, bottom] = range(self.axes[2].iter().map(|z| z * units.length.metres()));
        let [above, below] = [&first[..per_level], &first[first.len() - per_level..]]
            .map(|level| level.iter().sum::<f64>());
        if top < -HIGHEST_GROUND && bottom < -top && above > below {
            return Err(format!(
                "reaches {} km above sea level and is fastest there, so its vertical axis points the \
                 other way: call it `elevation` if it points up, or mend its attribute `positive`",
                -top / 1e3
            ));
        }
        Ok(self)
    }

    fn sort_axes(&mut self) -> Result<(), String> {
        let [nx, ny, _] = self.axes.each_ref().map(|nodes| nodes.len().max(1));
        let mut orders = [const { Vec::new() }; 3];
        for (axis, order) in orders.iter_mut().enumerate() {
            let mut nodes = Vec::from_iter(self.axes[axis].iter().copied().zip(0_usize..));
            nodes.sort_by(|a, b| a.0.total_cmp(&b.0));
            if !(nodes.iter().all(|at| at.0.abs() < 1e15) && nodes.is_sorted_by(|a, b| a.0 < b.0)) {
                let name = ["first", "second", "vertical"][axis];
                return Err(format!("has a node twice, or without a place, along its {name} axis"));
            } else if axis == 0 && self.placing == Placing::Globe && self.edges.is_none() {
                join_longitudes(&mut nodes);
            }
            (self.axes[axis], *order) = nodes.into_iter().unzip();
            order.resize(order.len().max(1), 0);
        }
        let [along_x, along_y, levels] = &orders;
        let columns = along_y.iter().flat_map(|j| along_x.iter().map(move |i| i + nx * j));
        for values in self.vp.iter_mut().chain(&mut self.vs) {
            let nodes = levels.iter().flat_map(|k| columns.clone().map(move |at| at + nx * ny * k));
            *values = nodes.map(|node| values[node]).collect();
        }
        match &mut self.placing {
            Placing::ColumnsOnGlobe(places) => *places = columns.map(|at| places[at]).collect(),
            Placing::ColumnsOnMap(places) => *places = columns.map(|at| places[at]).collect(),
            _ => {}
        }
        Ok(())
    }
}

/// Makes sorted longitudes run on across the meridian at which their numbers jump, and closes
/// those that go round the globe.
fn join_longitudes(nodes: &mut Vec<(f64, usize)>) {
    let [first, .., last] = nodes[..] else { return };
    let behind = first.0 + 360.0 - last.0;
    let mut gaps = Vec::from_iter(nodes.windows(2).map(|pair| pair[1].0 - pair[0].0).zip(1..));
    gaps.sort_by(|a, b| b.0.total_cmp(&a.0));
    let ((widest, after), next) = (gaps[0], gaps.get(1).map_or(0.0, |gap| gap.0));
    if behind > 0.0 && widest > 2.0 * behind.max(next) {
        nodes[..after].iter_mut().for_each(|node| node.0 += 360.0);
        nodes.rotate_left(after);
    } else if behind > 1e-9 && behind < 1.01 * widest {
        nodes.push((first.0 + 360.0, first.1));
    }
}

/// Refuses perturbations, and markers of gaps that the file does not declare.
fn check_velocities(name: &str, values: &[f64], units: Units) -> Result<(), String> {
    let [least, most] = range(values.iter().copied().filter(|v| *v != 0.0 && !v.is_nan()));
    let fastest = FASTEST_ROCK / units.length.metres() / units.time.per_second();
    if least < 1e-15 || (least <= most && most > 1e15) {
        let value = if least < 1e-15 { least } else { most };
        Err(format!(
            "has a {name} of {value:?}; it must be a velocity, not a change, or be declared as missing_value"
        ))
    } else if least < fastest && most > (2.0 * fastest).max(10.0 * least) {
        Err(format!(
            "has a {name} of {most:?} beside {least:?}; if that marks a gap, leave it empty or declare it as missing_value"
        ))
    } else {
        Ok(())
    }
}

/// Fills air, water (0) and gaps, and counts them; none if there is nothing to fill them from.
fn fill(values: &mut [f64], per_level: usize) -> Option<usize> {
    let is_known = |value: &f64| *value > 0.0;
    let gaps = values.iter().filter(|value| !is_known(value)).count();
    let mean = |level: &[f64]| {
        let known = || level.iter().copied().filter(is_known);
        known().sum::<f64>() / known().count() as f64
    };
    let means: Vec<f64> = values.chunks(per_level).map(mean).collect();
    let mut usual = means.iter().copied().find(is_known)?;
    for column in 0..per_level {
        let nodes = || (column..values.len()).step_by(per_level);
        if let Some(highest) = nodes().find(|&node| is_known(&values[node])) {
            (column..highest).step_by(per_level).for_each(|node| values[node] = values[highest]);
        }
    }
    for (level, mean) in values.chunks_mut(per_level).zip(means) {
        usual = if is_known(&mean) { mean } else { usual };
        level.iter_mut().filter(|value| !is_known(value)).for_each(|value| *value = usual);
    }
    Some(gaps)
}
