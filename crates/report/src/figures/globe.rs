//! Degrees on the sides of a map.

use model::{LatLon, Projection};
use plot::{Font, Plot, Tick, plain, round_values};

/// Ticks of longitude along the top of a map, and of latitude along its right side.
pub fn degree_ticks(projection: &Projection, plot: &Plot) -> [Vec<Tick>; 2] {
    let ([width, height], right, top) = (plot.frame_size(), plot.x.ends[1], plot.y.ends[1]);
    [
        along(plot.x.ends, width, longitude, |x| projection.to_globe([x, top]).lon),
        along(plot.y.ends, height, latitude, |y| projection.to_globe([right, y]).lat),
    ]
}

pub(super) fn name(place: LatLon) -> String {
    let [lat, lon] = [place.lat, place.lon].map(|degrees| (1e4 * degrees).round() / 1e4);
    format!("{} {}", latitude(lat), longitude(lon))
}

fn along(
    ends: [f64; 2],
    length: f64,
    label: fn(f64) -> String,
    degrees: impl Fn(f64) -> f64,
) -> Vec<Tick> {
    let range = ends.map(&degrees);
    let per_unit = (range[1] - range[0]) / length;
    // Around a pole the degrees do not rise along a side, and ticks would mislead.
    if per_unit <= 0.0 || !(range[0]..range[1]).contains(&degrees(0.5 * (ends[0] + ends[1]))) {
        return Vec::new();
    }
    let position = |value: f64| {
        let halve = |[low, high]: [f64; 2], _| {
            let middle = 0.5 * (low + high);
            if degrees(middle) < value { [middle, high] } else { [low, middle] }
        };
        (0..14).fold(ends, halve)[0]
    };
    let has_room = |values: &Vec<f64>| {
        let needs = |value: f64| Font::TICK.width(&label(value)) + 8.0;
        values
            .windows(2)
            .all(|pair| (pair[1] - pair[0]) / per_unit > needs(pair[0]).max(needs(pair[1])))
    };
    let tries = [48.0, 64.0, 90.0].map(|gap| round_values(range, gap * per_unit));
    let values = tries.into_iter().find(has_room).unwrap_or_default();
    values.into_iter().map(|value| (position(value), label(value))).collect()
}

fn longitude(degrees: f64) -> String {
    let wrapped = degrees - 360.0 * (degrees / 360.0).round();
    with_side(wrapped, if (wrapped.abs() - 180.0).abs() < 1e-9 { ["", ""] } else { ["W", "E"] })
}

fn latitude(degrees: f64) -> String {
    with_side(degrees, ["S", "N"])
}

fn with_side(degrees: f64, [negative, positive]: [&str; 2]) -> String {
    match degrees {
        _ if degrees.abs() < 1e-9 => "0°".into(),
        ..0.0 => format!("{}°{negative}", plain(-degrees)),
        _ => format!("{}°{positive}", plain(degrees)),
    }
}
