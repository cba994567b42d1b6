//! A 3-D model as its velocities at nodes, with its gaps filled.

use model::Note;

pub(super) const MAX_NODES: usize = 50_000_000;

/// What the first two axes of a model are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Placing {
    /// Longitude and latitude.
    Globe,
    /// East and north, like the x and y of a table of picks.
    Map,
    /// The x and y of the experiment's grid, which may be rotated or lie along a line.
    Grid,
}

/// Velocities at nodes.
#[derive(Debug, Clone, PartialEq)]
pub struct Volume {
    /// What its first two axes are.
    pub placing: Placing,
    /// The rising nodes of those and of depth. A section has none on the second.
    pub axes: [Vec<f64>; 3],
    /// Vp at each node, with the first axis fastest.
    pub vp: Vec<f64>,
    /// Vs, if the file gives it or Vp/Vs.
    pub vs: Option<Vec<f64>>,
    /// What the reader assumed, and its warnings.
    pub notes: Vec<Note>,
}

impl Volume {
    /// Turns each axis to rise, and fills the nodes that have no velocity.
    pub(in crate::read) fn completed(mut self) -> Result<Self, String> {
        let shape = self.axes.each_ref().map(|nodes| nodes.len().max(1));
        for (axis, stride) in [1, shape[0], shape[0] * shape[1]].into_iter().enumerate() {
            let nodes = &mut self.axes[axis];
            if nodes.first() > nodes.last() {
                nodes.reverse();
                for values in [&mut self.vp].into_iter().chain(&mut self.vs) {
                    for block in values.chunks_mut(stride * shape[axis]) {
                        block.reverse();
                        block.chunks_mut(stride).for_each(<[f64]>::reverse);
                    }
                }
            }
            let is_sound =
                nodes.iter().all(|at| at.abs() < 1e15) && nodes.is_sorted_by(|a, b| a < b);
            if !is_sound || nodes.len() < 2 && axis != 1 {
                let name = ["first", "second", "vertical"][axis];
                return Err(format!("needs two or more nodes in order along its {name} axis"));
            } else if nodes.len() == 1 {
                nodes.clear();
            }
        }
        self.vs.take_if(|vs| vs.iter().all(|vs| vs.is_nan()));
        let fields =
            [("Vp", &mut self.vp)].into_iter().chain(self.vs.as_mut().map(|vs| ("Vs", vs)));
        for (name, values) in fields {
            if let Some(value) = values.iter().find(|v| **v != 0.0 && (**v < 1e-15 || **v > 1e15)) {
                return Err(format!(
                    "has a {name} of {value:?}; it must be a velocity, not a change"
                ));
            }
            match fill(values, shape[0] * shape[1]) {
                None => return Err(format!("holds no value of {name}")),
                Some(0) => {}
                Some(gaps) => self.notes.push(Note::info(format!(
                    "{gaps} of the model's {} nodes have no {name}. Above the highest value of a column they take that, and elsewhere the mean of their level.",
                    values.len()
                ))),
            }
        }
        let count =
            self.vp.iter().zip(self.vs.iter().flatten()).filter(|(vp, vs)| vs >= vp).count();
        if 2 * count > self.vp.len() {
            return Err("has a Vs that is not below its Vp".into());
        }
        Ok(self)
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
