//! netCDF, classic or 4, as EarthScope's Earth Model Collaboration and the CF conventions lay it out.

use std::io::Read;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use model::{InputError, Note, Units};
use netcdf_reader::{NcFile, NcVariable};

use super::nodes::{MAX_NODES, Placing, Volume};
use crate::read::file::max_unpacked;
use crate::read::open_file;
use crate::read::table::names::{Unit, plain, survey};
use crate::read::text::quote;

type Result<T> = std::result::Result<T, String>;

/// The names of each quantity, the most fitting first.
const VP: &[&str] = &["vp", "velocity", "vpfinal", "pvelocity", "vpv"];
const VS: &[&str] = &["vs", "vsfinal", "svelocity", "vsv"];
const RATIO: &[&str] = &["vpvs", "vpvsratio"];

pub(in crate::read) fn is_netcdf(path: &Path) -> bool {
    let mut start = [0; 4];
    let is_read = open_file(path).is_ok_and(|mut file| file.read_exact(&mut start).is_ok());
    is_read && matches!(start, [0x89, b'H', b'D', b'F'] | [b'C', b'D', b'F', 1 | 2 | 5])
}

pub(in crate::read) fn read(path: &Path, units: Units) -> crate::read::Result<Volume> {
    let refuse = |cause: String| InputError::in_file(path, cause);
    let mut bytes = Vec::new();
    let size = open_file(path)?.read_to_end(&mut bytes);
    let size = size.map_err(|error| refuse(format!("cannot be read: {error}")))?;
    let most = MAX_NODES.min(max_unpacked(size as u64) as usize / 32);
    let read = || Model { file: NcFile::from_vec(bytes).map_err(damaged)?, most }.volume(units);
    catch_unwind(AssertUnwindSafe(read))
        .unwrap_or(Err(damaged("it cannot be decoded")))
        .map_err(refuse)
}

fn damaged(cause: impl std::fmt::Display) -> String {
    format!("is no sound netCDF file: {cause}")
}

fn attribute(variable: &NcVariable, name: &str) -> Option<String> {
    variable.attribute(name)?.value.as_string()
}

struct Model {
    file: NcFile,
    /// The most values of a variable.
    most: usize,
}

impl Model {
    fn find(&self, names: &[&str]) -> Result<Option<&NcVariable>> {
        let all = self.file.variables().map_err(damaged)?;
        Ok(names.iter().find_map(|name| all.iter().find(|variable| plain(&variable.name) == *name)))
    }

    /// In `wanted`, and NaN where there is none. A variable that names no unit is in `usual`.
    fn values(&self, variable: &NcVariable, units: Option<[Unit; 2]>) -> Result<Vec<f64>> {
        let name = quote(&variable.name);
        if variable.num_elements().map_err(damaged)? > self.most as u64 {
            return Err(format!("has more values of {name} than its limit of {}", self.most));
        }
        let [times, over] = match units {
            Some([usual, wanted]) => {
                let given = attribute(variable, "units").filter(|text| !text.trim().is_empty());
                // `km.s-1`, `km/s` and `km s-1` are all `kms`.
                let named = |text: &str| Unit::named(plain(text).trim_end_matches('1'));
                let ratio = given
                    .as_deref()
                    .map_or(Some(usual), named)
                    .and_then(|unit| unit.ratio_to(wanted));
                ratio.ok_or(format!(
                    "gives {name} in {}, which is no unit of it",
                    quote(&given.unwrap_or_default())
                ))?
            }
            None => [1.0; 2],
        };
        let values = self.file.read_variable_unpacked_masked(&variable.name).map_err(damaged)?;
        Ok(values.iter().map(|value| value * times / over).collect())
    }

    fn volume(&self, units: Units) -> Result<Volume> {
        let Some(vp) = self.find(VP)? else {
            let all = self.file.variables().map_err(damaged)?.iter().take(20);
            let names = Vec::from_iter(all.map(|variable| quote(&variable.name))).join(", ");
            return Err(format!("has no variable `vp` of P velocities, only {names}"));
        };
        let length = [Unit::of_length(Units::default().length), Unit::of_length(units.length)];
        let (mut axes, mut strides) = ([const { Vec::new() }; 3], [0; 3]);
        let (mut stride, mut in_degrees) = (1_usize, [false; 3]);
        for dimension in vp.dimensions.iter().rev() {
            let (axis, is_angle, sign) = match survey(&plain(&dimension.name)).as_deref() {
                Some("lon") => (0, true, 1.0),
                Some("lat") => (1, true, 1.0),
                Some("x") => (0, false, 1.0),
                Some("y") => (1, false, 1.0),
                Some("z") => (2, false, 1.0),
                Some("elevation") => (2, false, -1.0),
                _ if dimension.size == 1 => continue,
                _ => {
                    return Err(format!(
                        "has the dimension {}, which is no longitude, latitude, x, y or depth",
                        quote(&dimension.name)
                    ));
                }
            };
            let nodes = self.file.variable(&dimension.name).map_err(damaged)?;
            let is_up =
                axis == 2 && attribute(nodes, "positive").is_some_and(|way| plain(&way) == "up");
            let values = self.values(nodes, (!is_angle).then_some(length))?;
            axes[axis] =
                values.iter().map(|at| at * if is_up { -1.0 } else { sign } + 0.0).collect();
            (strides[axis], in_degrees[axis]) = (stride, is_angle);
            stride = stride.saturating_mul(values.len());
        }
        let placing = match (in_degrees, axes[1].is_empty()) {
            ([true, true, _], _) => Placing::Globe,
            ([false, false, _], false) => Placing::Map,
            ([false, ..], true) => Placing::Grid,
            _ => return Err("needs both longitude and latitude, or neither".into()),
        };
        let [nx, ny, nz] = axes.each_ref().map(|nodes| nodes.len().max(1));
        let names = |variable: &NcVariable| {
            Vec::from_iter(variable.dimensions.iter().map(|d| d.name.clone()))
        };
        let field = |variable: &NcVariable, units| {
            let values = self.values(variable, units)?;
            if names(variable) != names(vp) || values.len() != stride || stride != nx * ny * nz {
                return Err(format!(
                    "has a {} that does not match its axes",
                    quote(&variable.name)
                ));
            }
            let place = |n: usize| {
                n % nx * strides[0] + n / nx % ny * strides[1] + n / nx / ny * strides[2]
            };
            Ok(Vec::from_iter((0..stride).map(|node| values[place(node)])))
        };
        let speed = Some([Unit::of_speed(Units::default()), Unit::of_speed(units)]);
        let (of_p, vs, ratio) = (field(vp, speed)?, self.find(VS)?, self.find(RATIO)?);
        let of_s = match (vs, ratio) {
            (Some(vs), _) => Some(field(vs, speed)?),
            (None, Some(ratio)) => {
                Some(of_p.iter().zip(field(ratio, None)?).map(|(vp, ratio)| vp / ratio).collect())
            }
            (None, None) => None,
        };
        let read = Vec::from_iter(
            [vp].into_iter().chain(vs.or(ratio)).map(|variable| quote(&variable.name)),
        );
        let text = format!(
            "Of the netCDF file, {} was read. Its depths are taken to count from sea level.",
            read.join(" with ")
        );
        Ok(Volume { placing, axes, vp: of_p, vs: of_s, notes: vec![Note::info(text)] })
    }
}
