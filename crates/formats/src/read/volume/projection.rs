//! The places on the globe of x and y in a CF grid mapping, for a file that gives no latitudes.

use model::{LatLon, LengthUnit, Projection};

use super::variable::Attributes;
use crate::read::text::quote;

/// The semi-major axis of WGS84 and GRS80, in metres.
const EQUATORIAL_RADIUS: f64 = 6_378_137.0;
/// The third flattening of WGS84.
const N: f64 = 1.0 / (2.0 * 298.257_223_563 - 1.0);

/// The place of each of `points`, which are in metres. `metres` is the length of the unit in which
/// the mapping gives its false easting and northing.
pub(super) fn to_globe(
    mapping: &Attributes,
    points: impl Iterator<Item = [f64; 2]>,
    metres: f64,
) -> Result<Vec<LatLon>, String> {
    let name = mapping.text("grid_mapping_name").unwrap_or("unnamed");
    let refusal = |what: &str| {
        format!(
            "has x and y in the projection {}{what}: add the longitude and latitude of its nodes",
            quote(name)
        )
    };
    let radius = mapping.number("semi_major_axis").or(mapping.number("earth_radius"));
    let is_sphere = mapping.number("inverse_flattening") == Some(0.0);
    if is_sphere || radius.is_some_and(|radius| (radius - EQUATORIAL_RADIUS).abs() > 1.0) {
        return Err(refusal(", on another ellipsoid than WGS84"));
    }
    let needed =
        |key: &str| mapping.number(key).ok_or_else(|| refusal(&format!(", without {key}")));
    let [east, north] =
        ["false_easting", "false_northing"].map(|key| metres * mapping.number(key).unwrap_or(0.0));
    let points = points.map(|[x, y]| [x - east, y - north]);
    match name {
        "azimuthal_equidistant" => {
            let lat = needed("latitude_of_projection_origin")?;
            let lon = needed("longitude_of_projection_origin")?;
            let projection = Projection::new(LatLon { lat, lon }, LengthUnit::Metre);
            Ok(points.map(|point| projection.to_globe(point)).collect())
        }
        "transverse_mercator" => {
            let lat = needed("latitude_of_projection_origin")?;
            let lon = needed("longitude_of_central_meridian")?;
            let scale = needed("scale_factor_at_central_meridian")?;
            let on_equator = Projection::new(LatLon { lat: 0.0, lon }, LengthUnit::Metre);
            let [_, arc] = on_equator.to_map(LatLon { lat, lon });
            Ok(points.map(|[x, y]| transverse_mercator(x / scale, y / scale + arc, lon)).collect())
        }
        _ => Err(refusal(", which lithoray does not know")),
    }
}

/// The inverse projection by Krüger's series of the third order, good to a millimetre in a UTM zone.
fn transverse_mercator(east: f64, north: f64, meridian: f64) -> LatLon {
    let (n2, n3) = (N * N, N * N * N);
    let radius = EQUATORIAL_RADIUS / (1.0 + N) * (1.0 + n2 / 4.0 + n2 * n2 / 64.0);
    let beta =
        [N / 2.0 - n2 * 2.0 / 3.0 + n3 * 37.0 / 96.0, n2 / 48.0 + n3 / 15.0, n3 * 17.0 / 480.0];
    let delta = [2.0 * N - n2 * 2.0 / 3.0 - 2.0 * n3, n2 * 7.0 / 3.0 - n3 * 1.6, n3 * 56.0 / 15.0];
    let series = |terms: [f64; 3], term: &dyn Fn(f64) -> f64| -> f64 {
        terms.iter().zip([2.0, 4.0, 6.0]).map(|(factor, k)| factor * term(k)).sum()
    };
    let (xi, eta) = (north / radius, east / radius);
    let along = xi - series(beta, &|k| (k * xi).sin() * (k * eta).cosh());
    let across = eta - series(beta, &|k| (k * xi).cos() * (k * eta).sinh());
    let conformal = (along.sin() / across.cosh()).asin();
    LatLon {
        lat: (conformal + series(delta, &|k| (k * conformal).sin())).to_degrees(),
        lon: meridian + across.sinh().atan2(along.cos()).to_degrees(),
    }
}
