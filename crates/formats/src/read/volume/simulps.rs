//! The nodes of SIMULPS and of tomoDD: their counts, their places along each axis, SIMULPS' lists of
//! fixed and linked nodes, then Vp and perhaps Vp/Vs. SIMULPS' x points west, and tomoDD's east.

use model::{Note, Units};

use super::nodes::{MAX_NODES, Placing, Volume};
use crate::read::Result;
use crate::read::input::Input;
use crate::read::line::Line;
use crate::read::text::{columns, filled_lines, finite, quote};

fn is_comment(text: &str) -> bool {
    text.starts_with(['c', 'C', '#', '*'])
}

/// The counts in the first line, which may fill their columns.
fn counts(text: &str) -> Option<[usize; 3]> {
    let of = |words: &[&str]| {
        let [step, x, y, z, ..] = words else { return None };
        finite(step).filter(|step| [1.0, 0.1, 0.01, 0.001].contains(step))?;
        let count = |word: &str| word.parse().ok().filter(|count| (2..10_000).contains(count));
        Some([count(x)?, count(y)?, count(z)?])
    };
    let fixed = [(1, 4), (5, 7), (8, 10), (11, 13)].map(|(first, last)| columns(text, first, last));
    of(&Vec::from_iter(text.split_whitespace())).or_else(|| of(&fixed))
}

/// The numbers of a line: between blanks, or else in fields of `width` that touch.
fn numbers(text: &str, width: usize) -> Option<Vec<f64>> {
    let free: Option<Vec<f64>> = text.split_whitespace().map(finite).collect();
    free.or_else(|| {
        let starts = (0..text.trim_end().chars().count()).step_by(width);
        starts.map(|start| finite(columns(text, start + 1, start + width))).collect()
    })
}

/// The step of the nodes and their three counts, then the nodes along x.
pub(in crate::read) fn is_node_model(head: &str) -> bool {
    let mut lines = filled_lines(head).filter(|line| !is_comment(line));
    let (sizes, nodes) = (lines.next().and_then(counts), lines.next().and_then(|x| numbers(x, 6)));
    sizes.zip(nodes).is_some_and(|([count, ..], nodes)| {
        (count.min(10)..=count).contains(&nodes.len()) && nodes[0] < 0.0 && nodes.is_sorted()
    })
}

fn numbers_of(line: Line, width: usize) -> Result<Vec<f64>> {
    let fault = || line.fault(format!("should hold only numbers: {}", quote(line.text)));
    numbers(line.text, width).ok_or_else(fault)
}

pub(in crate::read) fn read(input: &mut Input, units: Units) -> Result<Volume> {
    let (mut shape, mut axes, mut values) = (None, [const { Vec::new() }; 3], Vec::new());
    let mut is_simulps = false;
    while let Some(line) = input.line()? {
        if line.is_blank() || is_comment(line.text) {
            continue;
        }
        let Some(shape) = shape else {
            shape = counts(line.text).filter(|[x, y, z]| x * y * z <= MAX_NODES);
            shape.ok_or_else(|| {
                line.fault(format!("gives more than the limit of {MAX_NODES} nodes"))
            })?;
            continue;
        };
        if let Some(axis) = (0..3).find(|&axis| axes[axis].len() < shape[axis]) {
            axes[axis].extend(numbers_of(line, 6)?);
            if axes[axis].len() > shape[axis] {
                return Err(line.fault(format!("holds more than its axis' {} nodes", shape[axis])));
            }
        } else if values.is_empty() && !line.text.contains('.') && line.words().len() <= 3 {
            is_simulps = true;
        } else {
            values.extend(numbers_of(line, 5)?);
            if values.len() > 2 * shape.iter().product::<usize>() {
                return Err(line.fault("lies beyond the values of Vp and of Vp/Vs"));
            }
        }
    }
    let count: usize = shape.unwrap_or_default().iter().product();
    if count == 0 || (values.len() != count && values.len() != 2 * count) {
        let cause =
            format!("holds {} values, but its {count} nodes need one or two each", values.len());
        return Err(input.fault(cause));
    }
    let (way, sign) = if is_simulps {
        ("SIMULPS, whose x points west", -1.0)
    } else {
        ("tomoDD, whose x points east", 1.0)
    };
    let mut notes = vec![Note::info(format!("The 3-D model was read as one of {way}."))];
    let mut ratios = values.split_off(count);
    if ratios.iter().any(|ratio| *ratio > 20.0) {
        notes.push(Note::info("Its second block is Q and not Vp/Vs, and is passed over."));
        ratios.clear();
    }
    let length = 1e3 / units.length.metres();
    axes.iter_mut().flatten().for_each(|at| *at *= length);
    axes[0].iter_mut().for_each(|x| *x = sign * *x + 0.0);
    let vp: Vec<f64> = values.iter().map(|vp| vp * length / units.time.per_second()).collect();
    let vs =
        (!ratios.is_empty()).then(|| vp.iter().zip(ratios).map(|(vp, ratio)| vp / ratio).collect());
    Ok(Volume { placing: Placing::Grid, axes, vp, vs, notes })
}
