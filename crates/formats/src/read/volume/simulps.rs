//! The nodes of SIMULPS and of tomoDD: their counts, their places along each axis, SIMULPS' lists of
//! fixed and linked nodes, then Vp and perhaps Vp/Vs. SIMULPS' x points west, and tomoDD's east.
//! The spherical versions of tomoDD have longitudes and latitudes for x and y.

use model::{Note, Units};

use super::description::Description;
use super::nodes::{MAX_NODES, Placing};
use super::variable::{Attributes, Variable};
use crate::read::Result;
use crate::read::input::Input;
use crate::read::line::Line;
use crate::read::text::{columns, filled_lines, finite, quote};

fn is_comment(text: &str) -> bool {
    text.starts_with(['c', 'C', '#', '*'])
}

/// Fortran's free format takes commas for blanks.
fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split([' ', '\t', ',']).filter(|word| !word.is_empty())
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
    of(&Vec::from_iter(words(text))).or_else(|| of(&fixed))
}

/// The numbers of a line: between blanks, or else in fields of `width` that touch.
fn numbers(text: &str, width: usize) -> Option<Vec<f64>> {
    let free: Option<Vec<f64>> = words(text).map(finite).collect();
    free.or_else(|| {
        let starts = (0..text.trim_end().chars().count()).step_by(width);
        starts.map(|start| finite(columns(text, start + 1, start + width))).collect()
    })
}

/// The step of the nodes and their three counts, then nodes along x that begin below 0, or else just
/// so many rising nodes along each axis.
pub(in crate::read) fn is_node_model(head: &str) -> bool {
    let mut lines = filled_lines(head).filter(|line| !is_comment(line));
    let Some(shape @ [count, ..]) = lines.next().and_then(counts) else { return false };
    let mut lines = lines.map_while(|line| numbers(line, 6)).peekable();
    let begins_below_zero = lines.peek().is_some_and(|nodes| {
        (count.min(10)..=count).contains(&nodes.len()) && nodes[0] < 0.0 && nodes.is_sorted()
    });
    let is_axis = |count: usize| {
        let mut nodes = Vec::new();
        while let Some(more) = lines.next_if(|_| nodes.len() < count) {
            nodes.extend(more);
        }
        nodes.len() == count && nodes.is_sorted_by(|a, b| a < b)
    };
    begins_below_zero || shape.into_iter().all(is_axis)
}

fn numbers_of(line: Line, width: usize) -> Result<Vec<f64>> {
    let fault = || line.fault(format!("should hold only numbers: {}", quote(line.text)));
    numbers(line.text, width).ok_or_else(fault)
}

/// What stands between the nodes and the velocities, and between those.
#[derive(Default)]
struct Lists {
    /// Short lines of whole numbers that nothing has closed yet. They may be velocities after all.
    open: Vec<f64>,
    /// Whether a list has had nodes, or a line of zeros.
    is_explicit: bool,
    /// The blank lines before the first velocity.
    blanks_before: usize,
    /// The blank lines since the last line of velocities.
    blanks_since: usize,
    /// The longest run of blank lines between velocities.
    blanks_within: usize,
}

impl Lists {
    /// Whether the file is SIMULPS'; none if it cannot be told. For SIMULPS a blank line closes a
    /// list, also an empty one, and tomoDD passes over it.
    fn are_of_simulps(&self) -> Option<bool> {
        match self.blanks_before {
            _ if self.is_explicit => Some(true),
            blanks if blanks <= self.blanks_within => Some(false),
            blanks => (blanks > 1 && self.blanks_within == 0).then_some(true),
        }
    }
}

pub(in crate::read) fn read(input: &mut Input) -> Result<Description> {
    let (mut shape, mut axes, mut values) = (None, [const { Vec::new() }; 3], Vec::new());
    let mut lists = Lists::default();
    while let Some(line) = input.line()? {
        let axis = shape.and_then(|shape: [usize; 3]| (0..3).find(|&i| axes[i].len() < shape[i]));
        if is_comment(line.text) || line.is_blank() && (shape.is_none() || axis.is_some()) {
            continue;
        }
        let Some(shape) = shape else {
            shape = counts(line.text).filter(|[x, y, z]| x * y * z <= MAX_NODES);
            shape.ok_or_else(|| {
                line.fault(format!("gives more than the limit of {MAX_NODES} nodes"))
            })?;
            continue;
        };
        if let Some(axis) = axis {
            axes[axis].extend(numbers_of(line, 6)?);
            if axes[axis].len() > shape[axis] {
                return Err(line.fault(format!("holds more than its axis' {} nodes", shape[axis])));
            }
        } else if line.is_blank() && values.is_empty() {
            lists.is_explicit |= !std::mem::take(&mut lists.open).is_empty();
            lists.blanks_before += 1;
        } else if line.is_blank() {
            lists.blanks_since += 1;
        } else if values.is_empty() && !line.text.contains('.') && words(line.text).count() <= 3 {
            let indices = numbers_of(line, 3)?;
            lists.open.extend(&indices);
            if indices.contains(&0.0) {
                (lists.is_explicit, lists.open) = (true, Vec::new());
            }
        } else {
            lists.blanks_within = lists.blanks_within.max(std::mem::take(&mut lists.blanks_since));
            values.append(&mut lists.open);
            values.extend(numbers_of(line, 5)?);
            if values.len() > 2 * shape.iter().product::<usize>() {
                return Err(line.fault("lies beyond the values of Vp and of Vp/Vs"));
            }
        }
    }
    values.append(&mut lists.open);
    let count: usize = shape.unwrap_or_default().iter().product();
    if count == 0 || (values.len() != count && values.len() != 2 * count) {
        let cause =
            format!("holds {} values, but its {count} nodes need one or two each", values.len());
        return Err(input.fault(cause));
    }
    let is_level = values.chunks(axes[0].len()).all(|row| row.iter().all(|value| *value == row[0]));
    let Some(is_simulps) = lists.are_of_simulps().or(is_level.then_some(false)) else {
        return Err(input.fault(
            "has a blank line after its nodes, so it may be SIMULPS', whose x points west, or tomoDD's, \
             whose x points east: for SIMULPS write `  0  0  0` there, and for tomoDD delete the line",
        ));
    };
    let way =
        if is_simulps { "SIMULPS, whose x points west" } else { "tomoDD, whose x points east" };
    let mut notes = vec![Note::info(format!("The 3-D model was read as one of {way}."))];
    let mut ratios = values.split_off(count);
    if ratios.iter().any(|ratio| *ratio > 20.0) {
        notes.push(Note::info("Its second block is Q and not Vp/Vs, and is passed over."));
        ratios.clear();
    }
    let [mut x, y, z] = axes;
    x.iter_mut().filter(|_| is_simulps).for_each(|x| *x = -*x);
    let within = |nodes: &[f64], most: f64| nodes.iter().all(|at| at.abs() <= most);
    let may_be_degrees = !is_simulps && within(&x, 360.0) && within(&y, 90.0);
    let variable = |(name, values): (&str, Vec<f64>)| {
        (!values.is_empty())
            .then(|| Variable { values, ..Variable::new(name, Attributes::default()) })
    };
    Ok(Description {
        axes: [("x", x), ("y", y), ("z", z)].map(variable),
        placing: Some(if may_be_degrees { Placing::GridOrGlobe } else { Placing::Grid }),
        fields: [("vp", values), ("vp_vs", ratios)].into_iter().filter_map(variable).collect(),
        usual_units: Some(Units::default()),
        notes,
        ..Description::default()
    })
}
