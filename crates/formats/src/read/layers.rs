//! Layered velocity models.

use std::path::Path;

use model::{InputError, Layers, Note, Units};

use super::input::Input;
use super::line::Line;
use super::open::open;
use super::stack::{MAX_LAYERS, Stack, too_many};
use super::table::names::{Unit, layers};
use super::table::{Row, TableReader};
use super::volume::GeoCsvHeader;
use super::{Content, Options, Result, foreign, lotos, velest};

/// The relative change of velocity between the layers that stand for a gradient.
const MAX_STEP: f64 = 0.01;

/// A layered model.
#[derive(Debug, Clone, PartialEq)]
pub struct LayerTable {
    /// The layers of P.
    pub p: Layers,
    /// The layers of S, if the file gives Vs or Vp/Vs.
    pub s: Option<Layers>,
    /// What the reader assumed, and its warnings.
    pub notes: Vec<Note>,
}

/// Reads the model of VELEST or LOTOS, or a table of layers, in `units`. A table that names no units has those.
pub fn read_layers(path: &Path, units: Units) -> Result<LayerTable> {
    let (mut input, mut notes) =
        (open(path, &Options::default(), Some(Content::Layers))?, Vec::new());
    notes.extend(input.remark.clone().filter(|_| input.is_sheet));
    let from_km = |mut stacks: [Stack; 2]| {
        stacks.iter_mut().for_each(|stack| stack.convert(Units::default(), units));
        stacks
    };
    let [p, s] = match (lotos::ratio_of_model(input.head()), foreign::of_text(input.head())) {
        _ if input.frame.is_some() => read_table(&mut input, units, &mut notes)?,
        _ if super::volume::is_node_model(input.head()) => {
            return Err(input.fault("is a 3-D model of SIMULPS or tomoDD, not layers"));
        }
        _ if velest::is_model(input.head()) => from_km(velest::read_model(&mut input)?),
        (Some(ratio), _) => from_km(read_lotos(&mut input, ratio, &mut notes)?),
        (None, Some(cause)) => return Err(input.fault(cause)),
        (None, None) => read_table(&mut input, units, &mut notes)?,
    };
    let layers = |stack: Stack| {
        Layers::new(stack.tops, stack.velocities)
            .map_err(|error| InputError::in_file(path, error.cause))
    };
    let s = (!s.tops.is_empty()).then(|| layers(s)).transpose()?;
    Ok(LayerTable { p: layers(p)?, s, notes })
}

/// A row of a table of layers.
struct Node {
    line: usize,
    top: f64,
    vp: f64,
    s_top: f64,
    /// 0 in a fluid, and NaN if the row gives none.
    vs: f64,
}

fn read_table(input: &mut Input, units: Units, notes: &mut Vec<Note>) -> Result<[Stack; 2]> {
    let mut table =
        TableReader::new(input, &layers, &Options { units, ..Options::default() }, None)?;
    let bare = table.is_bare();
    // The Pacific Northwest network's layout: top, velocity and error, for P and then for S. In a
    // table with density, Qp and Qs, the fifth column is no Vs.
    let [vp, fifth] = [1, 4].map(|index| table.first_numbers(index));
    let two_blocks = bare
        && table.width() == 6
        && fifth.iter().zip(&vp).all(|(vs, vp)| vs < vp)
        && fifth.iter().any(|vs| *vs > 0.0);
    if bare {
        table.assume(
            if two_blocks { &["top", "vp", "-", "thickness", "vs"] } else { &["top", "vp", "vs"] },
            &layers,
        );
    }
    let (length, speed) = (Unit::of_length(units.length), Unit::of_speed(units));
    let header = GeoCsvHeader::of(input.head());
    let [of_p, of_s] = [["vp", "vpv"], ["vs", "vsv"]]
        .map(|[plain, vertical]| if table.has(plain) { plain } else { vertical });
    let measure = |name: &str, meaning: &str, wanted: Unit| {
        let usual = header.column(meaning).unit(wanted).map_err(|cause| input.fault(cause))?;
        table.measure(&[name], usual, wanted)
    };
    let (top, thickness) =
        (measure("top", "z", length)?, measure("thickness", "thickness", length)?);
    let is_up = header.column("z").points_up().map_err(|cause| input.fault(cause))?;
    let (Some(depth), Some(vp)) = (top.or(thickness), measure(of_p, of_p, speed)?) else {
        return Err(table.fault("a layered model needs the columns `top` and `vp`"));
    };
    let (vs, ratio) = (measure(of_s, of_s, speed)?, table.column(&["vp_vs"])?);
    let gap_in = |name: &str| -> Result<_> {
        let (stored, decode) = (table.column(&[name])?, header.column(name).decoder());
        Ok(move |row: &Row| {
            row.optional(stored).is_ok_and(|number| !number.is_nan() && decode(number).is_nan())
        })
    };
    let (lacks_vp, lacks_vs) = (gap_in(of_p)?, gap_in(of_s)?);
    let (mut nodes, mut bottom) = (Vec::new(), 0.0);
    table.rows(input, |row| {
        if lacks_vp(row) && top.is_some() {
            return Ok(());
        }
        let top = if top.is_some() { row.required(depth)? } else { bottom };
        let top = if is_up { 0.0 - top } else { top };
        bottom += row.number(depth)?;
        if !top.is_finite() {
            return Err(row.fault("only the last layer may have no thickness"));
        } else if nodes.len() == MAX_LAYERS {
            return Err(too_many(row.line));
        }
        let vp = row.required(vp)?;
        let s_top =
            thickness.filter(|_| two_blocks).map_or(Ok(top), |field| row.required(field))?;
        let vs = match (vs, ratio) {
            _ if lacks_vs(row) => f64::NAN,
            (Some(vs), _) => row.number(vs)?,
            (None, Some(ratio)) => by_ratio(vp, row.number(ratio)?),
            (None, None) => f64::NAN,
        };
        nodes.push(Node { line: row.line.number, top, vp, s_top, vs });
        Ok(())
    })?;
    if nodes.is_empty() {
        return Err(input.fault("holds no layer"));
    }
    notes.append(&mut table.notes);
    if bare && !two_blocks && vs.is_some() {
        let Some(is_ratio) = third_is_ratio(&nodes) else {
            return Err(table.fault(
                "the third column is neither Vs nor Vp/Vs: give a header such as `top vp vs`",
            ));
        };
        if is_ratio {
            nodes.iter_mut().for_each(|node| node.vs = by_ratio(node.vp, node.vs));
        }
        let name = if is_ratio { "Vp/Vs" } else { "Vs" };
        notes.push(Note::info(format!(
            "The layered model has no header; its third column was read as {name}."
        )));
    }
    // Only a model that is linear between its depths needs one twice, for a discontinuity.
    let mut linear = top.is_some() && nodes.windows(2).any(|pair| pair[0].top == pair[1].top);
    if nodes.iter().all(|node| node.vs == 0.0) {
        // GrowClust's model, which is linear, gives no Vs so.
        nodes.iter_mut().for_each(|node| node.vs = f64::NAN);
        linear |= bare && table.width() == 3;
    }
    stacks(&nodes, linear, &input.path, notes)
}

/// LOTOS' model is linear between its depths. Its column of Vs counts only if `ratio` is 0.
fn read_lotos(input: &mut Input, ratio: f64, notes: &mut Vec<Note>) -> Result<[Stack; 2]> {
    let (mut nodes, mut is_first) = (Vec::new(), true);
    while let Some(line) = input.line()? {
        let words = line.words();
        if words.is_empty() || std::mem::take(&mut is_first) {
            continue;
        } else if nodes.len() == MAX_LAYERS {
            return Err(too_many(line));
        }
        let number = |index: usize, what| line.number(words.get(index).unwrap_or(&""), what);
        let (top, vp) = (number(0, "depth")?, number(1, "Vp")?);
        let vs = if ratio == 0.0 && words.len() > 2 { number(2, "Vs")? } else { vp / ratio };
        nodes.push(Node {
            line: line.number,
            top,
            vp,
            s_top: top,
            vs: if vs.is_finite() { vs } else { f64::NAN },
        });
    }
    let text = format!("Vs is Vp over {ratio}, the ratio in the first line of LOTOS' model.");
    notes.extend((ratio != 0.0).then(|| Note::info(text)));
    stacks(&nodes, true, &input.path, notes)
}

/// A ratio of 0 marks a fluid.
fn by_ratio(vp: f64, ratio: f64) -> f64 {
    if ratio == 0.0 { 0.0 } else { vp / ratio }
}

/// The layers of P and S. Those of S leave out water above the solid, and end at a fluid below it.
fn stacks(nodes: &[Node], linear: bool, path: &Path, notes: &mut Vec<Note>) -> Result<[Stack; 2]> {
    let line = |node: &Node| Line { text: "", number: node.line, path };
    if let Some(node) = nodes.iter().find(|node| node.vs >= node.vp && node.vp > 0.0) {
        return Err(
            line(node).fault(format!("Vs is not below Vp: {} against {}", node.vs, node.vp))
        );
    }
    let solid = nodes.iter().skip_while(|node| node.vs == 0.0).take_while(|node| node.vs != 0.0);
    let mut solid = Vec::from_iter(solid.map(|node| (line(node), node.s_top, node.vs)));
    let missing = solid.iter().filter(|node| node.2.is_nan()).count();
    if missing > 0 {
        let text = format!("{missing} layers of the model have no Vs, so none of its Vs is used.");
        notes.extend((missing < solid.len()).then(|| Note::warning(text)));
        solid.clear();
    } else if solid.len() < nodes.len() {
        let text = "The model has layers with a Vs of 0. For S, the first solid layers reach through them.";
        notes.push(Note::info(text));
    }
    if linear {
        notes.push(Note::info(format!(
            "The model is linear between its depths, and was cut into layers that differ by {} % at most.",
            100.0 * MAX_STEP
        )));
    }
    let stack = |nodes: &[(Line, f64, f64)]| {
        let mut stack = Stack::default();
        for (index, &(line, top, velocity)) in nodes.iter().enumerate() {
            match nodes.get(index + 1).filter(|_| linear) {
                Some(&(_, bottom, _)) if bottom == top => {}
                Some(&(_, bottom, below)) if bottom > top && velocity.min(below) > 0.0 => {
                    let steps =
                        ((below - velocity).abs() / velocity.min(below) / MAX_STEP).ceil().max(1.0);
                    for step in (0..steps as u32).map(f64::from) {
                        let middle = velocity + (below - velocity) * (step + 0.5) / steps;
                        stack.push(line, top + (bottom - top) * step / steps, middle)?;
                    }
                }
                _ => stack.push(line, top, velocity)?,
            }
        }
        Ok(stack)
    };
    Ok([
        stack(&Vec::from_iter(nodes.iter().map(|node| (line(node), node.top, node.vp))))?,
        stack(&solid)?,
    ])
}

/// Of the two readings, the one whose Vp/Vs lies nearer to that of rock, if either is possible.
fn third_is_ratio(nodes: &[Node]) -> Option<bool> {
    let misfit = |ratio: fn(&Node) -> f64| {
        let ratios = nodes.iter().filter(|node| node.vs != 0.0 && !node.vs.is_nan()).map(ratio);
        let misfit = |ratio: f64| {
            if (1.2..20.0).contains(&ratio) { (ratio / 1.75).ln().abs() } else { f64::INFINITY }
        };
        ratios.map(misfit).sum::<f64>()
    };
    let (as_ratio, as_vs) = (misfit(|node| node.vs), misfit(|node| node.vp / node.vs));
    as_ratio.min(as_vs).is_finite().then_some(as_ratio < as_vs)
}
