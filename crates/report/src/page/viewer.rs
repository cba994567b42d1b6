//! What the page's script is given. Its type `Survey` in assets/cells.js describes the same.

use std::sync::Arc;

use anyhow::Result;
use artifact::Kernel;
use minijinja::{Value, context};
use model::{Axis, Grid};
use plot::{Palette, grouped, simplified};
use rayon::prelude::*;
use serde_json::json;

use super::pack::{Packed, deflated};
use crate::edges::{centres, range};
use crate::fields::FieldRole;
use crate::figures::{Atlas, Map, Plane, Scene, Window, variant_maps};
use crate::kind::source_and_receiver;
use crate::overlay::Feature;
use crate::sampling::sample;
use crate::words::{capitalised, place_name};

/// A larger grid is thinned to this many cells.
const MAX_CELLS: usize = 1_500_000;
/// The fields that do not fit in this many bytes are left out.
const MAX_BYTES: usize = 16_000_000;
const MAX_POINTS: usize = 5000;
const MAX_KERNELS: usize = 48;
const MAX_EPOCHS: usize = 50;
/// Degrees and the ground are interpolated in a mesh of this many nodes a side.
const MESH: u32 = 33;

/// The fields that come first, and are the last to be left out, by role and slot.
static FIRST: [(FieldRole, Option<usize>); 9] = [
    (FieldRole::Dv, Some(0)),
    (FieldRole::Velocity, Some(0)),
    (FieldRole::Dv, Some(1)),
    (FieldRole::Velocity, Some(1)),
    (FieldRole::VpVs, None),
    (FieldRole::Hits, Some(0)),
    (FieldRole::Resolution, Some(0)),
    (FieldRole::DvError, Some(0)),
    (FieldRole::TrueDv, Some(0)),
];

/// A map's place in the viewer: [`FIRST`], then the first phase's recovery tests, then the rest.
fn rank(map: &Map) -> usize {
    let first = FIRST.iter().position(|(role, slot)| *role == map.role && *slot == map.slot);
    let is_test = matches!((&map.role, map.slot), (FieldRole::TestDv(..), Some(0)));
    first.unwrap_or(FIRST.len() + usize::from(!is_test))
}

/// The viewer's data and the words that go with it; none for a bare matrix.
pub(super) fn of(scene: &Scene) -> Result<Option<Value>> {
    let Some(atlas) = &scene.atlas else { return Ok(None) };
    let shown = ThinnedGrid::of(atlas.grid, MAX_CELLS);
    let variants = variant_maps(scene);
    let mut maps: Vec<&Map> =
        scene.maps.iter().filter(|map| map.role != FieldRole::Resolved).collect();
    maps.sort_by_key(|map| rank(map));
    maps.extend(&variants);
    let offered = maps.len() + scene.run.kernels().len();
    let map_of = |kernel: &Kernel| {
        let map = Map::kernel(scene.run, kernel);
        Map { label: format!("{} at {}", map.label, place_name(scene.run, kernel.point)), ..map }
    };
    let kernels = scene.run.kernels().iter().take(MAX_KERNELS.min(MAX_BYTES / atlas.grid.cells()));
    let kernels: Vec<Map> = kernels.map(map_of).collect();
    // Kernels were asked for one by one, so they go before the fields that every run has.
    let after_first = maps.iter().take_while(|map| rank(map) < FIRST.len()).count();
    maps.splice(after_first..after_first, &kernels);

    // The changes of a repeated survey are what it is for. Of many epochs, the viewer has some.
    let names = scene.run.epoch_names();
    let stride =
        names.len().div_ceil((MAX_BYTES / (8 * shown.cells.len())).clamp(2, MAX_EPOCHS)).max(1);
    let epochs = Vec::from_iter(
        (0..names.len()).filter(|epoch| epoch % stride == 0 || epoch + 1 == names.len()),
    );
    let changes = epochs.iter().flat_map(|&epoch| &scene.changes[epoch]);
    let offered = offered + changes.clone().count();
    maps.splice(..0, changes);
    let epoch_of = |map: &Map| {
        let holds = |&epoch: &usize| scene.changes[epoch].iter().any(|own| std::ptr::eq(own, map));
        epochs.iter().position(holds)
    };
    let mut masks: Vec<(&Arc<[bool]>, _)> = Vec::new();
    let mut fields = Vec::new();
    for (map, packed) in shown.pack(&maps) {
        let mask = map.trusted.as_ref().filter(|_| map.fades);
        let mask = mask.and_then(|mask| Some((mask, atlas.trust(map)?))).map(|mask| {
            masks.iter().position(|known| known.0 == mask.0).unwrap_or_else(|| {
                masks.push(mask);
                masks.len() - 1
            })
        });
        let scale = &map.colours.scale;
        fields.push(json!({
            "name": map.name, "label": map.label, "unit": map.unit, "packed": packed, "mask": mask,
            "palette": map.colours.palette as usize, "ends": scale.ends, "reach": map.least_reach,
            "logarithmic": scale.is_logarithmic(), "point": map.point,
            "epoch": epoch_of(map), "contoured": map.is_contoured(), "refractor": atlas.refractor_of(map),
            "smooth": atlas.is_smooth() && !map.counts && !scale.is_logarithmic(),
        }));
    }
    let mut limits = String::new();
    if shown.cells.len() < atlas.grid.cells() {
        let [some, all] = [shown.cells.len(), atlas.grid.cells()].map(grouped);
        limits += &format!(
            " To keep the page small, {some} evenly spread cells stand for all {all} here."
        );
    }
    if fields.len() < offered {
        limits += &format!(
            " {} further fields would make the page too large; the run's tables hold them.",
            offered - fields.len()
        );
    }

    let mut data = survey(atlas, &shown);
    let masks = masks.iter().map(|(mask, trust)| {
        let level = |cell: usize| {
            if trust[cell].is_nan() { 127 } else { (126.0 * trust[cell]).round() as u8 }
        };
        deflated(&Vec::from_iter(
            shown.cells.iter().map(|&cell| 2 * level(cell) + u8::from(mask[cell])),
        ))
    });
    data["masks"] = masks.collect();
    data["fields"] = fields.into();
    data["epochs"] = epochs.iter().map(|&epoch| names[epoch].clone()).collect();
    // Nothing in a script element is markup unless it starts with `<`.
    let data = Value::from_safe_string(serde_json::to_string(&data)?.replace('<', "\\u003c"));
    let cropped = atlas.window != Window::whole(atlas.grid);
    Ok(Some(
        context!(data, limits, elevation => atlas.style.elevation, marks => marks_label(atlas), cropped, repeated => !names.is_empty(), solid => atlas.is_solid(), fades => scene.settings.fade, fading => scene.fading()),
    ))
}

/// The label of the switch for the survey's marks.
fn marks_label(atlas: &Atlas) -> String {
    let [source, receiver] = source_and_receiver(atlas.style.kind);
    match atlas.style.kind.is_local() {
        true => capitalised(&format!("{receiver}s and {source}s")),
        false => capitalised(&format!("{receiver}s")),
    }
}

/// The cells that the viewer gets: all, or every n-th along each axis.
pub struct ThinnedGrid {
    /// The edges of the blocks that the kept cells stand for.
    pub edges: [Vec<f64>; 3],
    /// The centre along each axis of the cells that are kept.
    centres: [Vec<f64>; 3],
    /// The cells that are kept, with x fastest.
    pub cells: Vec<usize>,
}

impl ThinnedGrid {
    /// The cells of a grid, thinned to `most` or fewer.
    pub fn of(grid: &Grid, most: usize) -> Self {
        let (shape, mut strides) = (grid.shape(), [1; 3]);
        let counts = |strides: [usize; 3]| [0, 1, 2].map(|i| shape[i].div_ceil(strides[i]));
        while counts(strides).iter().product::<usize>() > most {
            strides[(0..3).max_by_key(|&i| counts(strides)[i]).unwrap_or_default()] += 1;
        }
        let kept = [0, 1, 2].map(|i| {
            let middle = |first: usize| (first + shape[i].min(first + strides[i]) - 1) / 2;
            (0..shape[i]).step_by(strides[i]).map(middle).collect::<Vec<_>>()
        });
        let edges = Axis::ALL.map(|axis| match grid.edges(axis) {
            [starts @ .., last] => {
                starts.iter().step_by(strides[axis as usize]).chain([last]).copied().collect()
            }
            [] => Vec::new(),
        });
        let centres = Axis::ALL.map(|axis| {
            let all = centres(grid, axis);
            kept[axis as usize].iter().map(|&i| all[i]).collect()
        });
        let [xs, ys, zs] = &kept;
        let rows = zs.iter().flat_map(|&k| ys.iter().map(move |&j| (j, k)));
        let cells = rows.flat_map(|(j, k)| xs.iter().map(move |&i| grid.cell([i, j, k]))).collect();
        Self { edges, centres, cells }
    }

    /// As many of the maps, in order, as fit in the budget.
    fn pack<'a>(&self, maps: &[&'a Map]) -> Vec<(&'a Map, Packed)> {
        let digits = if self.cells.len() > 100_000 { 4 } else { 5 };
        let pack = |&map: &&'a Map| {
            let values: Vec<f64> = self.cells.iter().map(|&cell| map.values[cell]).collect();
            (
                map,
                if map.counts { Packed::whole(&values) } else { Packed::rounded(&values, digits) },
            )
        };
        let mut bytes = 0;
        let packed =
            maps.chunks(4).flat_map(|batch| batch.par_iter().map(pack).collect::<Vec<_>>());
        let fits = |(_, packed): &(_, Packed)| {
            bytes += packed.bytes();
            bytes <= MAX_BYTES
        };
        packed.take_while(fits).collect()
    }
}

/// All but the fields.
fn survey(atlas: &Atlas, shown: &ThinnedGrid) -> serde_json::Value {
    let (geometry, names) = (atlas.geometry, &atlas.run.observations);
    let rounded = |point: model::Point| point.map(|value| (1e4 * value).round() / 1e4);
    let stations = sample(geometry.stations.len(), MAX_POINTS)
        .map(|i| json!({ "at": rounded(geometry.stations[i]), "name": names.station_names[i] }));
    let sources = |shots: bool| {
        let events = sample(atlas.events.len(), MAX_POINTS)
            .filter(|&i| geometry.shots[i] == shots && atlas.style.kind.is_local());
        events.map(|i| rounded(atlas.events[i])).collect::<Vec<_>>()
    };
    let mesh = |nodes: [u32; 2], value: &dyn Fn(f64, f64) -> f64| {
        let [xs, ys] = [0, 1].map(|i| {
            let [low, high] = range(&shown.edges[i]);
            (0..nodes[i])
                .map(move |node| low + (high - low) * f64::from(node) / f64::from(nodes[i] - 1))
        });
        let rows = ys.map(|y| xs.clone().map(|x| (1e6 * value(x, y)).round() / 1e6).collect());
        rows.collect::<Vec<Vec<f64>>>()
    };
    let nodes = if atlas.grid.has(Axis::Y) { [MESH; 2] } else { [8 * MESH, 2] };
    let of_world = atlas.sheet.filter(|_| atlas.is_world()).map(|sheet| {
        [1, 0].map(|axis| mesh([4 * MESH, 2 * MESH], &|x, y| sheet.unproject([x, y, 0.0]).0[axis]))
    });
    let globe = of_world.or(geometry.frame.projection().map(|projection| {
        let place = |x, y| projection.to_globe(geometry.frame.on_map([x, y, 0.0]));
        [mesh(nodes, &|x, y| place(x, y).lat), mesh(nodes, &|x, y| place(x, y).lon)]
    }));
    let line = match atlas.sections.first().unwrap_or(&atlas.key_view).plane {
        Plane::Vertical { from, to } => Some([from, to]),
        Plane::Level { .. } => None,
    };
    let depth = match atlas.key_view.plane {
        Plane::Level { depth } => depth,
        Plane::Vertical { .. } => 0.0,
    };
    let (style, [west, east]) = (&atlas.style, atlas.window.0[0]);
    let per_unit = 10f64.powf(3.0 - (east - west).log10().floor());
    let coast = |line: &Vec<[f64; 2]>| {
        let points = simplified(line, (east - west) / 1500.0).into_iter();
        Vec::from_iter(points.map(|at| at.map(|value| (per_unit * value).round() / per_unit)))
    };
    let feature = |Feature { name, vertices }: &Feature| json!({ "name": name, "vertices": Vec::from_iter(vertices.iter().copied().map(rounded)) });
    json!({
        "window": atlas.window.0, "edges": shown.edges, "centres": shown.centres, "unit": atlas.unit(),
        "labels": atlas.axis_labels(atlas.key_view.plane), "line": line, "depth": depth, "reach": atlas.reach,
        "stations": stations.collect::<Vec<_>>(), "events": sources(false), "shots": sources(true),
        "globe": globe, "world": atlas.is_world(), "receiver": source_and_receiver(style.kind)[1],
        "elevation": style.elevation, "exaggeration": style.exaggeration,
        "coast": Vec::from_iter(atlas.geography.iter().flat_map(|geography| &geography.coast).map(coast)),
        "features": Vec::from_iter(atlas.features.iter().map(feature)),
        "ground": atlas.run.surface.as_ref().map(|surface| mesh(nodes, &|x, y| surface.depth_at(x, y))),
        "palettes": Palette::ALL.map(|palette| palette.table().as_flattened()),
    })
}
