//! netCDF, classic or 4, as EarthScope's Earth Model Collaboration and the CF conventions lay it out.

use std::io::Read;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use model::{InputError, Note};
use netcdf_reader::{NcAttribute, NcFile, NcType, NcVariable};

use super::description::{Description, FIRST_EPOCH};
use super::nodes::MAX_NODES;
use super::variable::{Attributes, OF_P, OF_S, PLACES, VERTICALS, Variable};
use crate::read::file::{max_unpacked, open_unpacked, unpacks_too_far, unreadable};
use crate::read::table::names::plain;
use crate::read::text::quote;

type Result<T> = std::result::Result<T, String>;

/// The dimension of each axis of a model, with its size.
type Dimensions<'a> = [Option<(&'a str, usize)>; 3];

pub(in crate::read) fn is_netcdf(path: &Path) -> bool {
    let mut start = [0; 4];
    let is_read =
        open_unpacked(path).is_ok_and(|(mut file, _)| file.read_exact(&mut start).is_ok());
    is_read && matches!(start, [0x89, b'H', b'D', b'F'] | [b'C', b'D', b'F', 1 | 2 | 5])
}

pub(in crate::read) fn read(path: &Path) -> crate::read::Result<Description> {
    let (mut bytes, (file, allowed)) = (Vec::new(), open_unpacked(path)?);
    let size = file.take(allowed + 1).read_to_end(&mut bytes).map_err(unreadable(path))? as u64;
    if size > allowed {
        return Err(unpacks_too_far(path, allowed));
    }
    let most = MAX_NODES.min(max_unpacked(size).min(allowed) as usize / 32);
    let read = || Model { file: NcFile::from_vec(bytes).map_err(damaged)?, most }.description();
    catch_unwind(AssertUnwindSafe(read))
        .unwrap_or(Err(damaged("it cannot be decoded")))
        .map_err(|cause| InputError::in_file(path, cause))
}

fn damaged(cause: impl std::fmt::Display) -> String {
    format!("is no sound netCDF file: {cause}")
}

fn attributes(stored: &[NcAttribute]) -> Attributes {
    let text = |NcAttribute { name, value }: &NcAttribute| {
        let numbers = || Some(Vec::from_iter(value.as_f64_vec()?.iter().map(f64::to_string)));
        Some((name.clone(), value.as_string().or_else(|| Some(numbers()?.join(" ")))?))
    };
    Attributes(stored.iter().filter_map(text).collect())
}

/// What a value that was never written holds, unless `_FillValue` says otherwise. Bytes have none.
fn default_fill(kind: &NcType) -> Option<f64> {
    Some(match kind {
        NcType::Short => f64::from(i16::MIN + 1),
        NcType::Int => f64::from(i32::MIN + 1),
        NcType::Int64 => (i64::MIN + 2) as f64,
        NcType::UShort => f64::from(u16::MAX),
        NcType::UInt => f64::from(u32::MAX),
        NcType::UInt64 => (u64::MAX - 1) as f64,
        NcType::Float | NcType::Double => 9.969_209_968_386_869e36,
        _ => return None,
    })
}

/// A variable without its values.
fn described(stored: &NcVariable) -> Variable {
    let mut own = attributes(&stored.attributes);
    own.0.extend(default_fill(&stored.dtype).map(|fill| ("_FillValue".into(), fill.to_string())));
    // The library applies the valid range, for it knows which integers are unsigned.
    own.0.retain(|(name, _)| !name.starts_with("valid_"));
    Variable::new(&stored.name, own)
}

/// The axis of a model along which a coordinate runs.
fn axis_of(coordinate: &Variable) -> Option<usize> {
    let axes: [&[&str]; 3] = [&["lon", "x", "east"], &["lat", "y", "north"], &VERTICALS];
    axes.iter().position(|meanings| meanings.contains(&&*coordinate.meaning))
}

struct Model {
    file: NcFile,
    /// The most values of a variable.
    most: usize,
}

impl Model {
    fn variables(&self) -> &[NcVariable] {
        self.file.variables().unwrap_or_default()
    }

    fn named(&self, name: &str) -> Option<&NcVariable> {
        self.variables().iter().find(|variable| variable.name == name)
    }

    /// The variable with the first of these meanings that the file has, among those that `fit`.
    fn find(&self, meanings: &[&str], fit: impl Fn(&NcVariable) -> bool) -> Option<&NcVariable> {
        meanings.iter().find_map(|meaning| {
            let all = self.variables().iter();
            all.filter(|stored| fit(stored) && described(stored).meaning == *meaning)
                .min_by_key(|stored| plain(&stored.name) != plain(meaning))
        })
    }

    fn read(&self, stored: &NcVariable) -> Result<Variable> {
        if stored.num_elements().map_err(damaged)? > self.most as u64 {
            let name = quote(&stored.name);
            return Err(format!("has more values of {name} than its limit of {}", self.most));
        }
        let (variable, values) = (described(stored), self.file.read_variable_masked(&stored.name));
        let values = values.map_err(damaged)?.iter().copied().map(variable.decoder()).collect();
        Ok(Variable { values, ..variable })
    }

    /// A variable at each node of `axes`, the first fastest. It is repeated along those that it
    /// lacks, and taken at the start of any other dimension.
    fn spread(&self, stored: &NcVariable, axes: Dimensions) -> Result<Variable> {
        let (variable, mut strides, mut stride) = (self.read(stored)?, [0; 3], 1_usize);
        for dimension in stored.dimensions.iter().rev() {
            let own = Some((dimension.name.as_str(), dimension.size as usize));
            axes.iter().position(|axis| *axis == own).inspect(|&axis| strides[axis] = stride);
            stride = stride.saturating_mul(dimension.size as usize);
        }
        if stride != variable.values.len() || stride == 0 {
            return Err(format!("has a {} that does not match its axes", quote(&stored.name)));
        }
        let [nx, ny, nz] = axes.map(|axis| axis.map_or(1, |(_, size)| size));
        let at =
            |n: usize| n % nx * strides[0] + n / nx % ny * strides[1] + n / nx / ny * strides[2];
        let values = (0..nx * ny * nz).map(|node| variable.values[at(node)]).collect();
        Ok(Variable { values, ..variable })
    }

    /// The coordinate of a dimension: the variable of its name, or else one that runs along it alone.
    fn coordinate(&self, dimension: &str) -> Option<&NcVariable> {
        let runs_along = |stored: &&NcVariable| {
            matches!(&stored.dimensions[..], [only] if only.name == dimension)
                && axis_of(&described(stored)).is_some()
        };
        let along = self.variables().iter().filter(runs_along);
        along.min_by_key(|stored| stored.name != dimension)
    }

    fn description(&self) -> Result<Description> {
        self.file.variables().map_err(damaged)?;
        let is_array = |stored: &NcVariable| !stored.dimensions.is_empty();
        let of_p = self.find(&OF_P, is_array);
        let of_s = self.find(&OF_S[..if of_p.is_some() { 3 } else { 2 }], is_array);
        let Some(first) = of_p.or(of_s) else {
            let names = self.variables().iter().take(20).map(|variable| quote(&variable.name));
            let names = Vec::from_iter(names).join(", ");
            return Err(format!("has no variable `vp` or `vs` of velocities, only {names}"));
        };
        let global = attributes(self.file.global_attributes().map_err(damaged)?);
        let mut model = Description { attributes: global, ..Description::default() };
        let dimensions = self.read_axes(first, &mut model)?;

        let names = |stored: &NcVariable| {
            let mut names = Vec::from_iter(stored.dimensions.iter().map(|own| own.name.clone()));
            names.sort();
            names
        };
        for stored in of_p.into_iter().chain(of_s) {
            if !names(stored).iter().all(|name| names(first).contains(name)) {
                return Err(format!("has a {} that does not match its axes", quote(&stored.name)));
            }
            model.fields.push(self.spread(stored, dimensions)?);
        }
        let of_columns = [dimensions[0], dimensions[1], None];
        let is_of_columns = |stored: &NcVariable| {
            let own = names(stored);
            own.iter().all(|name| names(first).contains(name))
                && of_columns.iter().flatten().any(|(name, _)| own.iter().any(|own| own == name))
                && !own.contains(&stored.name)
        };
        for stored in PLACES.iter().filter_map(|place| self.find(&[place], is_of_columns)) {
            model.places.push(self.spread(stored, of_columns)?);
        }
        // The attribute may also list the coordinates, after a colon.
        let mapping = model.fields[0].attributes.text("grid_mapping");
        let mapping = mapping.and_then(|name| self.named(name.split(':').next()?)).or_else(|| {
            self.variables().iter().find(|stored| stored.attribute("grid_mapping_name").is_some())
        });
        model.projection = mapping.map(|stored| attributes(&stored.attributes));

        let read = Vec::from_iter(model.fields.iter().map(|field| quote(&field.name)));
        model.notes.push(Note::info(format!(
            "Of the 3-D model, {} was read. Its depths are taken to count from sea level.",
            read.join(" with ")
        )));
        Ok(model)
    }

    /// Gives `model` the axes of a field, and returns their dimensions.
    fn read_axes<'a>(
        &self,
        field: &'a NcVariable,
        model: &mut Description,
    ) -> Result<Dimensions<'a>> {
        let (mut dimensions, mut unknown): (Dimensions, _) = ([None; 3], Vec::new());
        if field.num_elements().map_err(damaged)? > self.most as u64 {
            return Err(format!("has more nodes than its limit of {}", self.most));
        }
        for dimension in field.dimensions.iter().rev() {
            let (name, size) = (dimension.name.as_str(), dimension.size as usize);
            let nodes = self.coordinate(name).map(|stored| self.read(stored)).transpose()?;
            match nodes.and_then(|nodes| Some((axis_of(&nodes)?, nodes))) {
                _ if size == 0 => return Err(format!("has no node along {}", quote(name))),
                Some((axis, nodes)) if dimensions[axis].is_none() && nodes.values.len() == size => {
                    let bounds = nodes.attributes.text("bounds").and_then(|name| self.named(name));
                    let bounds = bounds.map(|stored| self.read(stored)).transpose()?;
                    model.bounds[axis] = bounds.unwrap_or_default().values;
                    (dimensions[axis], model.axes[axis]) = (Some((name, size)), Some(nodes));
                }
                _ if size == 1 => {}
                _ if name == "epoch" => model.notes.push(Note::info(FIRST_EPOCH)),
                _ => unknown.push((name, size)),
            }
        }
        // Where each column has its longitude, the dimensions of the map need no coordinates.
        let lon = self.find(&["lon"], |stored| stored.dimensions.len() == 2);
        for (name, size) in unknown {
            let is_of_map =
                lon.is_some_and(|lon| lon.dimensions.iter().any(|own| own.name == name));
            let Some(axis) = (0..2).find(|&axis| is_of_map && dimensions[axis].is_none()) else {
                return Err(format!(
                    "its dimension {} must have coordinates, and be longitude, latitude, x, y or depth",
                    quote(name)
                ));
            };
            let values = (0..size).map(|index| index as f64).collect();
            let counted = Attributes::default().with("units", "index");
            let nodes = Variable { name: name.into(), attributes: counted, ..Variable::default() };
            (dimensions[axis], model.axes[axis]) =
                (Some((name, size)), Some(Variable { values, ..nodes }));
        }
        Ok(dimensions)
    }
}
