//! Layered velocity models.

use std::path::Path;

use model::{InputError, Layers, Units};

use super::input::{Input, Line};
use super::table::Table;
use super::table::names::{Unit, layers};
use super::{Options, Remark, Result, velest};

const MOST_LAYERS: usize = 10_000;

/// A layered model.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct LayerTable {
    /// The layers of P.
    pub p: Layers,
    /// The layers of S, if the file gives Vs or Vp/Vs.
    pub s: Option<Layers>,
    /// Choices and doubts.
    pub notes: Vec<Remark>,
}

/// Layers as they are read, from the top down.
#[derive(Debug, Clone, Default)]
pub(super) struct Stack {
    tops: Vec<f64>,
    velocities: Vec<f64>,
}

impl Stack {
    pub(super) fn push(&mut self, line: Line, top: f64, velocity: f64) -> Result<()> {
        if let Some(above) = self.tops.last().filter(|above| **above >= top) {
            return Err(line.fault(format!(
                "the top at {top} is not below that at {above}: depth must rise from layer to layer"
            )));
        } else if velocity <= 0.0 {
            return Err(line.fault(format!("the velocity is {velocity}, but must be above 0")));
        } else if self.tops.len() == MOST_LAYERS {
            return Err(
                line.fault(format!("there are more than the limit of {MOST_LAYERS} layers"))
            );
        }
        self.tops.push(top);
        self.velocities.push(velocity);
        Ok(())
    }

    fn convert(&mut self, from: Units, to: Units) {
        let scale = |values: &mut [f64], unit: fn(Units) -> Unit| {
            let [times, over] = unit(from).ratio_to(unit(to)).unwrap_or([1.0; 2]);
            values.iter_mut().for_each(|value| *value = *value * times / over);
        };
        scale(&mut self.tops, |units| Unit::of_length(units.length));
        scale(&mut self.velocities, Unit::of_speed);
    }
}

/// Reads VELEST's model or a table of layers, in `units`. A table that names no units has those.
pub fn read_layers(path: &Path, units: Units) -> Result<LayerTable> {
    let (mut input, mut notes) = (Input::open(path)?, Vec::new());
    let [p, s] = if velest::is_model(input.head()) {
        let mut stacks = velest::read_model(&mut input)?;
        stacks.iter_mut().for_each(|stack| stack.convert(Units::default(), units));
        stacks
    } else {
        read_table(&mut input, units, &mut notes)?
    };
    let layers = |stack: Stack| {
        Layers::new(stack.tops, stack.velocities)
            .map_err(|error| InputError::in_file(path, error.cause))
    };
    let s = (!s.tops.is_empty()).then(|| layers(s)).transpose()?;
    Ok(LayerTable { p: layers(p)?, s, notes })
}

fn read_table(input: &mut Input, units: Units, notes: &mut Vec<Remark>) -> Result<[Stack; 2]> {
    let mut table = Table::new(input, &layers, &Options { units, ..Options::default() }, None)?;
    let bare = table.is_bare();
    // The Pacific Northwest network's layout: top, velocity and error, for P and then for S.
    let two_blocks = bare && table.width() == 6;
    if bare {
        table.assume(
            if two_blocks { &["top", "vp", "-", "thickness", "vs"] } else { &["top", "vp", "vs"] },
            &layers,
        );
    }
    let (length, speed) = (Unit::of_length(units.length), Unit::of_speed(units));
    let (top, thickness) =
        (table.measure(&["top"], length, length)?, table.measure(&["thickness"], length, length)?);
    let (Some(depth), Some(vp)) = (top.or(thickness), table.measure(&["vp"], speed, speed)?) else {
        return Err(table.fault("a layered model needs the columns `top` and `vp`"));
    };
    let (vs, ratio) = (table.measure(&["vs"], speed, speed)?, table.column(&["vp_vs"])?);
    let (mut p, mut s, mut bottom) = (Stack::default(), Stack::default(), 0.0);
    table.rows(input, |row| {
        let top = if top.is_some() { row.required(depth)? } else { bottom };
        bottom += row.number(depth)?;
        if !top.is_finite() {
            return Err(row.line.fault("only the last layer may have no thickness"));
        }
        let vp = row.required(vp)?;
        p.push(row.line, top, vp)?;
        let s_top =
            thickness.filter(|_| two_blocks).map_or(Ok(top), |field| row.required(field))?;
        match (vs, ratio) {
            (Some(vs), _) => s.push(row.line, s_top, row.required(vs)?),
            (None, Some(ratio)) => s.push(row.line, top, vp / row.required(ratio)?),
            (None, None) => Ok(()),
        }
    })?;
    if p.tops.is_empty() {
        return Err(input.fault("holds no layer"));
    }
    notes.append(&mut table.notes);
    if bare && !two_blocks && vs.is_some() {
        let Some(is_ratio) = third_is_ratio(&p.velocities, &s.velocities) else {
            return Err(table.fault(
                "the third column is neither Vs nor Vp/Vs: give a header such as `top vp vs`",
            ));
        };
        if is_ratio {
            s.velocities.iter_mut().zip(&p.velocities).for_each(|(third, vp)| *third = vp / *third);
        }
        let name = if is_ratio { "Vp/Vs" } else { "Vs" };
        notes.push(Remark::info(format!(
            "The layered model has no header; its third column was read as {name}."
        )));
    } else if s.velocities.iter().zip(&p.velocities).any(|(vs, vp)| vs >= vp) {
        return Err(table.fault("Vs is not below Vp in every layer"));
    }
    Ok([p, s])
}

/// Of the two readings, the one whose Vp/Vs lies nearer to that of rock, if either is possible.
fn third_is_ratio(vp: &[f64], third: &[f64]) -> Option<bool> {
    let misfit = |ratios: Vec<f64>| {
        let possible = ratios.iter().all(|ratio| (1.2..20.0).contains(ratio));
        if possible {
            ratios.iter().map(|ratio| (ratio / 1.75).ln().abs()).sum()
        } else {
            f64::INFINITY
        }
    };
    let (as_ratio, as_vs) =
        (misfit(third.to_vec()), misfit(vp.iter().zip(third).map(|(vp, vs)| vp / vs).collect()));
    as_ratio.min(as_vs).is_finite().then_some(as_ratio < as_vs)
}
