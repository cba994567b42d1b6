//! A table with a row for each node, in any order. EarthScope's GeoCSV is one, and so is model.csv.

use model::{InputError, Note, Units};

use super::description::{Description, FIRST_EPOCH};
use super::geocsv::GeoCsvHeader;
use super::nodes::MAX_NODES;
use super::variable::{OF_P, OF_S, VERTICALS, Variable, vocabulary};
use crate::read::input::Input;
use crate::read::table::TableReader;
use crate::read::table::names::plain;
use crate::read::{Options, Result};

/// A grid of which the rows fill less than one part in so many is no grid.
const SPARSEST: usize = 20;
/// The pairs of columns that may be the axes of the map.
const MAPS: [[&str; 2]; 3] = [["lon", "lat"], ["x", "y"], ["east", "north"]];

/// Reads a 3-D model; none if the table names no place but depth, or only one.
pub(in crate::read) fn read(
    input: &mut Input,
    units: Units,
    on_globe: bool,
) -> Result<Option<Description>> {
    let header = GeoCsvHeader::of(input.head());
    let known = |word: &str| {
        let described = header.columns.iter().find(|column| plain(&column.name) == word);
        let meaning = described.map(|column| column.meaning.clone());
        meaning.filter(|meaning| !meaning.is_empty()).or_else(|| vocabulary(word))
    };
    let mut table =
        TableReader::new(input, &known, &Options { units, ..Options::default() }, None)?;
    let first_of =
        |meanings: &[&'static str]| meanings.iter().copied().find(|name| table.has(name));
    let (of_p, of_s) = (first_of(&OF_P), first_of(&OF_S));
    let is_map = |[x, y]: &[&str; 2]| table.has(x) && (table.has(y) || *x != "lon");
    let mut maps = Vec::from_iter(MAPS.into_iter().filter(is_map));
    if of_p.or(first_of(&OF_S[..2])).is_none() || maps.is_empty() {
        return Ok(None);
    }
    let Some(vertical) = first_of(&VERTICALS) else {
        return Err(table.fault("a 3-D model needs a column `depth`, positive down"));
    };
    let (mut columns, mut readers) = (Vec::new(), Vec::new());
    for meaning in maps.concat().into_iter().chain([vertical]).chain(of_p).chain(of_s) {
        let Some(field) = table.column(&[meaning])? else { continue };
        let column = Variable { unit_in_name: table.unit(meaning), ..header.column(meaning) };
        readers.push((field, column.decoder(), [of_p, of_s].contains(&Some(meaning))));
        columns.push(column);
    }
    let (epoch, mut first_epoch, mut has_epochs) = (table.column(&["epoch"])?, None, false);
    let mut lines = Vec::new();
    table.rows(input, |row| {
        if first_epoch.get_or_insert_with(|| row.text(epoch).to_owned()) != row.text(epoch) {
            has_epochs = true;
            return Ok(());
        }
        for ((field, decode, is_velocity), column) in readers.iter().zip(&mut columns) {
            let value =
                decode(if *is_velocity { row.number(*field) } else { row.required(*field) }?);
            if *is_velocity && value < 0.0 {
                return Err(
                    row.fault("a velocity is below 0; leave the cell empty where there is none")
                );
            }
            column.values.push(value + 0.0);
        }
        lines.push(row.line.number);
        Ok(())
    })?;

    let column = |meaning: &str| columns.iter().find(|column| column.meaning == meaning);
    let axes_of = |[x, y]: [&str; 2]| [x, y, vertical].map(|name| column(name).map(distinct));
    let shape = |axes: &[Option<Variable>; 3]| {
        axes.each_ref().map(|axis| axis.as_ref().map_or(1, |nodes| nodes.values.len()))
    };
    // The axes are those on which the rows leave the fewest gaps.
    maps.sort_by_key(|map| !on_globe && map[0] == "lon");
    let candidates = maps.iter().map(|&map| (map, axes_of(map)));
    let count = |axes: &_| shape(axes).into_iter().fold(1, usize::saturating_mul);
    let Some((map, axes)) = candidates.min_by_key(|(_, axes)| count(axes)) else { return Ok(None) };
    let ([nx, ny, _], count) = (shape(&axes), count(&axes));
    if nx.saturating_mul(ny) <= 1 {
        return Ok(None);
    } else if count > MAX_NODES.min(SPARSEST * lines.len()) {
        return Err(
            input.fault("has nodes that lie on no rectilinear grid: interpolate them to one")
        );
    }
    let (mut nodes, mut seen) = (vec![0; lines.len()], vec![0; count]);
    for (axis, stride) in axes.iter().zip([1, nx, nx * ny]) {
        let Some((axis, of_rows)) =
            axis.as_ref().and_then(|axis| Some((axis, column(&axis.meaning)?)))
        else {
            continue;
        };
        for (node, at) in nodes.iter_mut().zip(&of_rows.values) {
            *node += stride * axis.values.partition_point(|other| other.total_cmp(at).is_lt());
        }
    }
    for (&node, &line) in nodes.iter().zip(&lines) {
        if let first @ 1.. = std::mem::replace(&mut seen[node], line) {
            let cause = format!("repeats the node of line {first}");
            return Err(InputError::at_line(&input.path, line, cause));
        }
    }
    // With as many values as there are columns of nodes, each stands for all depths.
    let gathered = |meaning: &str, count: usize| {
        let (of_rows, mut values) = (column(meaning)?, vec![f64::NAN; count]);
        nodes.iter().zip(&of_rows.values).for_each(|(node, value)| values[node % count] = *value);
        Some(Variable { values, ..of_rows.clone() })
    };
    let others = maps.iter().filter(|other| **other != map).flatten();
    let mut notes: Vec<Note> = table.notes;
    notes.extend(input.remark.take());
    notes.extend(has_epochs.then(|| Note::info(FIRST_EPOCH)));
    Ok(Some(Description {
        places: others.filter_map(|meaning| gathered(meaning, nx * ny)).collect(),
        fields: of_p.into_iter().chain(of_s).filter_map(|name| gathered(name, count)).collect(),
        axes,
        attributes: header.global.clone(),
        projection: header.projection.clone(),
        usual_units: header.columns.is_empty().then_some(units),
        notes,
        ..Description::default()
    }))
}

/// A column with each of its values once, rising.
fn distinct(column: &Variable) -> Variable {
    let mut nodes = column.clone();
    nodes.values.sort_by(f64::total_cmp);
    nodes.values.dedup_by(|a, b| a.total_cmp(b).is_eq());
    nodes
}
