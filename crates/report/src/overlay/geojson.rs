//! GeoJSON (RFC 7946). For a survey without degrees, its positions are x, y and elevation in the survey's unit.

use std::path::Path;

use model::InputError;
use serde_json::Value;

use super::feature::{Feature, Target, require_degrees};

const NAME_KEYS: [&str; 3] = ["label", "name", "title"];

pub(super) fn read(path: &Path, text: &str, target: Target) -> Result<Vec<Feature>, InputError> {
    let root: Value = serde_json::from_str(text).map_err(|error| {
        let cause = error.to_string();
        let cause = cause.split(" at line ").next().unwrap_or_default();
        InputError::at_line(path, error.line(), format!("is not valid JSON: {cause}"))
    })?;
    let objects = root["features"].as_array().map_or(std::slice::from_ref(&root), Vec::as_slice);
    let mut features = Vec::new();
    for (index, object) in objects.iter().enumerate() {
        add(object, "", target, &mut features).map_err(|cause| {
            let cause = format!("feature {}: {cause}", index + 1);
            // The parsed tree knows no lines, but the features come in the order of the text.
            match text.match_indices("\"Feature\"").nth(index) {
                Some((at, _)) => InputError::at_line(path, text[..=at].lines().count(), cause),
                None => InputError::in_file(path, cause),
            }
        })?;
    }
    Ok(features)
}

fn add(
    object: &Value,
    name: &str,
    target: Target,
    features: &mut Vec<Feature>,
) -> Result<(), String> {
    // How deep in the coordinates its lines or points lie.
    let (depth, is_line) = match object["type"].as_str() {
        Some("Feature") if object["geometry"].is_null() => return Ok(()),
        Some("Feature") => return add(&object["geometry"], &name_of(object), target, features),
        Some("GeometryCollection") => {
            return list(&object["geometries"])?
                .iter()
                .try_for_each(|part| add(part, name, target, features));
        }
        Some("Point") => (0, false),
        Some("MultiPoint") => (1, false),
        Some("LineString") => (0, true),
        Some("MultiLineString" | "Polygon") => (1, true),
        Some("MultiPolygon") => (2, true),
        Some(other) => return Err(format!("\"{other}\" is not a type of geometry")),
        None => return Err("has no \"type\"".into()),
    };
    let mut parts = vec![&object["coordinates"]];
    for _ in 0..depth {
        let lists = parts.into_iter().map(list).collect::<Result<Vec<_>, _>>()?;
        parts = lists.into_iter().flatten().collect();
    }
    for part in parts {
        let positions = if is_line { list(part)? } else { std::slice::from_ref(part) };
        let mut vertices =
            positions.iter().map(|at| vertex(at, target)).collect::<Result<Vec<_>, _>>()?;
        // A GIS writes an elevation of 0 where it has none.
        if vertices.iter().all(|vertex| vertex[2] == 0.0) {
            vertices.iter_mut().for_each(|vertex| vertex[2] = f64::NAN);
        }
        features.extend((!vertices.is_empty()).then(|| Feature { name: name.into(), vertices }));
    }
    Ok(())
}

fn list(value: &Value) -> Result<&[Value], String> {
    value
        .as_array()
        .map(Vec::as_slice)
        .ok_or_else(|| "its coordinates are not the lists that its type needs".into())
}

fn vertex(position: &Value, target: Target) -> Result<[f64; 3], String> {
    let numbers: Option<Vec<f64>> = list(position)?.iter().map(Value::as_f64).collect();
    let Some([x, y, rest @ ..]) = numbers.as_deref() else {
        return Err("a position must be two or three numbers".into());
    };
    let elevation = rest.first().copied().unwrap_or(f64::NAN);
    if !target.has_degrees {
        return Ok([*x, *y, -elevation]);
    }
    require_degrees([*x, *y]).map_err(|cause| format!("{cause}: export it in WGS 84"))?;
    Ok([*x, *y, -elevation / target.metres])
}

fn name_of(feature: &Value) -> String {
    let properties = || feature["properties"].as_object().into_iter().flatten();
    let text = |key: &&str| match properties().find(|(own, _)| own.eq_ignore_ascii_case(key))?.1 {
        Value::String(text) => Some(text.clone()),
        Value::Number(number) => Some(number.to_string()),
        _ => None,
    };
    NAME_KEYS.iter().find_map(text).unwrap_or_default()
}
