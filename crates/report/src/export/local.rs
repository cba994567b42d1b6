//! model.nc: the cells as they are, with the longitude and latitude of each where known.

use formats::write::{Attributes, Dataset, Dimension, Variable};
use model::{Axis, Earth, Epochs, Frame, Grid, LatLon};

use super::geographic::region;
use super::metadata::{self, Coverage, shown_first};
use crate::Run;
use crate::fields::CellField;
use crate::places::Places;

/// The variable that names the projection.
const MAPPING: &str = "crs";
const EPOCH: &str = "epoch";

/// The model on its own grid; none for a bare matrix.
pub(crate) fn local_dataset<'a>(
    run: &Run,
    fields: &'a [CellField],
    places: Option<&Places>,
) -> Option<Dataset<'a>> {
    let (grid, frame) = (run.grid()?, &run.geometry.as_ref()?.frame);
    let centre = frame
        .origin
        .filter(|_| grid.has(Axis::Y) && frame.section.is_none() && grid.earth() != Earth::Globe);
    let axes = || Axis::ALL.into_iter().rev().filter(|&axis| grid.has(axis));

    let on_map = run.cells_on_map();
    let coordinates = places.map(|_| "latitude longitude").into_iter();
    let coordinates = Vec::from_iter(coordinates.chain(on_map.as_ref().map(|_| "east north")));
    let of_columns = || axes().filter(|&axis| axis != Axis::Z).map(Axis::name).collect();

    let mut variables = Vec::new();
    for field in shown_first(fields) {
        let attributes = metadata::of_field(field, frame.units)
            .text("coordinates", coordinates.join(" "))
            .text("grid_mapping", centre.map_or("", |_| MAPPING));
        let epoch = grid.epochs().map(|_| EPOCH).into_iter();
        let (name, dimensions) =
            (field.name.clone(), epoch.chain(axes().map(Axis::name)).collect());
        variables.push(Variable { name, dimensions, attributes, values: (&field.values).into() });
    }
    if let Some(Places(places)) = places {
        let degrees = [|place: &LatLon| place.lat, |place: &LatLon| place.lon];
        let names = ["latitude", "longitude"].into_iter().zip(metadata::of_degrees());
        variables.extend(names.zip(degrees).map(|((name, attributes), degrees)| Variable {
            name: name.into(),
            dimensions: of_columns(),
            attributes,
            values: places.iter().map(degrees).collect(),
        }));
    }
    for (axis, (name, label)) in [("east", "East"), ("north", "North")].into_iter().enumerate() {
        let unit = frame.units.length.symbol();
        variables.extend(on_map.as_ref().map(|places| Variable {
            name: name.into(),
            dimensions: of_columns(),
            attributes: Attributes::default().text("long_name", label).text("units", unit),
            values: places.iter().map(|place| place[axis]).collect(),
        }));
    }
    variables.extend(centre.map(projection));
    let coordinates = |name: &'static str, values: &[f64]| Variable {
        name: name.into(),
        dimensions: vec![name],
        attributes: Attributes::default(),
        values: values.to_vec().into(),
    };
    let with_nodes = axes().filter(|&axis| !grid.nodes(axis).is_empty());
    variables.extend(with_nodes.map(|axis| coordinates(axis.name(), grid.nodes(axis))));
    variables.extend(grid.epochs().map(|epochs| coordinates(EPOCH, epochs.times())));
    let plain = if grid.earth() == Earth::Globe { "latitude_longitude" } else { "local_cartesian" };

    let depth = |cell: usize| grid.centre(cell)[2] * metadata::kilometres(frame.units);
    let depths = grid.has(Axis::Z).then(|| [0, grid.cells() - 1].map(depth));
    let coverage = Coverage { conventions: "CF-1.8", region: region(grid, frame), depths };
    let attributes = metadata::of_model(run, grid, frame, coverage)
        .text("grid_ref", centre.map_or(plain, |_| "azimuthal_equidistant"));
    let in_space = axes().map(|axis| dimension(grid, axis, frame, centre.is_some()));
    let dimensions = grid.epochs().map(time).into_iter().chain(in_space).collect();
    Some(Dataset { attributes, dimensions, variables })
}

fn dimension(grid: &Grid, axis: Axis, frame: &Frame, is_projected: bool) -> Dimension {
    let (name, unit) = (axis.name(), frame.units.length.symbol());
    let level = |label: &str| {
        let standard =
            if is_projected { format!("projection_{name}_coordinate") } else { String::new() };
        let attributes = Attributes::default().text("long_name", label).text("units", unit);
        attributes.text("standard_name", standard).text("axis", name.to_uppercase())
    };
    let [north, east] = metadata::of_degrees();
    let attributes = match axis {
        Axis::X if grid.earth() == Earth::Globe => east.text("axis", "X"),
        Axis::Y if grid.earth() == Earth::Globe => north.text("axis", "Y"),
        Axis::X | Axis::Y if frame.section.is_some() && grid.has(Axis::Y) => {
            level(&format!("Distance along the rotated {name} axis"))
        }
        Axis::X if frame.section.is_some() => level("Distance along the section"),
        Axis::X => level("East"),
        Axis::Y => level("North"),
        Axis::Z => metadata::of_depth(unit),
    };
    Dimension { name, edges: grid.edges(axis).to_vec(), attributes }
}

fn time(epochs: &Epochs) -> Dimension {
    let times = epochs.times();
    let halfway = times.windows(2).map(|pair| pair[0].midpoint(pair[1]));
    let edges = [times[0]].into_iter().chain(halfway).chain([times[times.len() - 1]]).collect();
    let attributes = Attributes::default()
        .text("long_name", "Epoch")
        .text("units", if epochs.are_dates() { "days since 1970-01-01" } else { "1" });
    Dimension { name: EPOCH, edges, attributes }
}

fn projection(centre: LatLon) -> Variable<'static> {
    let attributes = Attributes::default()
        .text("grid_mapping_name", "azimuthal_equidistant")
        .number("latitude_of_projection_origin", centre.lat)
        .number("longitude_of_projection_origin", centre.lon)
        .number("false_easting", 0.0)
        .number("false_northing", 0.0)
        // WGS84
        .number("semi_major_axis", 6_378_137.0)
        .number("inverse_flattening", 298.257_223_563);
    Variable { name: MAPPING.into(), dimensions: Vec::new(), attributes, values: vec![0.0].into() }
}
