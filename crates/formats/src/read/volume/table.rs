//! A table with a row for each node, in any order. EarthScope's GeoCSV is one.

use model::{Note, Units};

use super::nodes::{MAX_NODES, Placing, Volume};
use crate::read::input::Input;
use crate::read::table::TableReader;
use crate::read::table::names::{Unit, layers, survey};
use crate::read::{Options, Result};

/// A grid of which the rows fill less than one part in so many is no grid.
const SPARSEST: usize = 20;

fn vocabulary(word: &str) -> Option<String> {
    let place = survey(word).filter(|name| ["x", "y", "z", "lat", "lon"].contains(&name.as_str()));
    place.or_else(|| layers(word))
}

/// Reads a 3-D model; none if the table names no place but depth, or only one.
pub(in crate::read) fn read(
    input: &mut Input,
    units: Units,
    on_globe: bool,
) -> Result<Option<Volume>> {
    let mut table =
        TableReader::new(input, &vocabulary, &Options { units, ..Options::default() }, None)?;
    let has_degrees = table.has("lon") && table.has("lat");
    if !(table.has("vp") && (has_degrees || table.has("x"))) {
        return Ok(None);
    }
    let (length, speed) = (Unit::of_length(units.length), Unit::of_speed(units));
    let measure = |names: &[&str], unit: Unit| table.measure(names, unit, unit);
    let map = measure(&["x"], length)?.map(|x| Ok((x, measure(&["y"], length)?))).transpose()?;
    let globe = measure(&["lon"], Unit::Degree)?.zip(measure(&["lat"], Unit::Degree)?);
    let (Some(z), Some(vp)) = (measure(&["z", "top"], length)?, measure(&["vp"], speed)?) else {
        return Err(table.fault("a 3-D model needs a column `depth`, positive down"));
    };
    let (vs, ratio) = (measure(&["vs"], speed)?, table.column(&["vp_vs"])?);
    let mut places = Vec::new();
    places.extend(globe.map(|(lon, lat)| (Placing::Globe, lon, Some(lat), Vec::new())));
    places.extend(map.map(|(x, y)| (y.map_or(Placing::Grid, |_| Placing::Map), x, y, Vec::new())));
    if !on_globe {
        places.reverse();
    }
    let mut rows = Vec::new();
    table.rows(input, |row| {
        for (_, first, second, points) in &mut places {
            let second = second.map_or(Ok(0.0), |field| row.required(field))?;
            points.push([row.required(*first)?, second, row.required(z)?].map(|at| at + 0.0));
        }
        let vp = row.number(vp)?;
        let vs = match (vs, ratio) {
            (Some(vs), _) => row.number(vs)?,
            (None, Some(ratio)) => vp / row.number(ratio)?,
            (None, None) => f64::NAN,
        };
        if vp < 0.0 || vs < 0.0 {
            return Err(row
                .line
                .fault("a velocity is below 0; leave the cell empty where there is none"));
        }
        rows.push((row.line.number, vp, vs));
        Ok(())
    })?;

    for (placing, .., points) in places {
        let axes = [0, 1, 2].map(|axis| {
            let mut nodes: Vec<f64> = points.iter().map(|point| point[axis]).collect();
            nodes.sort_by(f64::total_cmp);
            nodes.dedup();
            nodes
        });
        let count = axes.iter().fold(1, |count: usize, nodes| count.saturating_mul(nodes.len()));
        if axes[0].len() * axes[1].len() <= 1 {
            return Ok(None);
        } else if count > MAX_NODES.min(SPARSEST * rows.len()) {
            continue;
        }
        let (mut of_p, mut of_s, mut seen) =
            (vec![f64::NAN; count], vec![f64::NAN; count], vec![0; count]);
        for (point, &(line, vp, vs)) in points.iter().zip(&rows) {
            let [i, j, k] =
                [0, 1, 2].map(|axis| axes[axis].partition_point(|&at| at < point[axis]));
            let node = i + axes[0].len() * (j + axes[1].len() * k);
            if let first @ 1.. = std::mem::replace(&mut seen[node], line) {
                let cause = format!("repeats the node of line {first}");
                return Err(model::InputError::at_line(&input.path, line, cause));
            }
            (of_p[node], of_s[node]) = (vp, vs);
        }
        let mut notes: Vec<Note> = table.notes;
        notes.extend(input.remark.take());
        let vs = vs.or(ratio).map(|_| of_s);
        return Ok(Some(Volume { placing, axes, vp: of_p, vs, notes }));
    }
    Err(input.fault("has nodes that lie on no rectilinear grid: interpolate them to one"))
}
