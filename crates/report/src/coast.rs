//! The outlines of the land, from Natural Earth. assets/coast/README.md describes the file.

use std::io::Read;
use std::sync::LazyLock;

use flate2::read::ZlibDecoder;
use model::LatLon;

const PACKED: &[u8] = include_bytes!("../assets/coast/land.bin");
const STEPS_TO_A_DEGREE: f64 = 250.0;

static RINGS: LazyLock<Vec<Vec<LatLon>>> = LazyLock::new(|| {
    let mut bytes = Vec::new();
    ZlibDecoder::new(PACKED).read_to_end(&mut bytes).expect("the built-in coastlines are sound");
    let mut numbers = bytes.split_inclusive(|byte| *byte < 128).map(|number| {
        let folded = number.iter().rfold(0, |high, byte| high << 7 | i32::from(byte & 127));
        (folded >> 1) ^ -(folded & 1)
    });
    let (mut rings, mut at) = (Vec::new(), [0; 2]);
    while let Some(count) = numbers.next() {
        let point = |_| {
            at = at.map(|steps| steps + numbers.next().unwrap_or_default());
            let [lon, lat] = at.map(|steps| f64::from(steps) / STEPS_TO_A_DEGREE);
            LatLon { lat, lon }
        };
        rings.push((0..count).map(point).collect());
    }
    rings
});

/// The closed rings, with their points about `spacing` degrees apart or more. Smaller islands are left out.
pub(crate) fn rings(spacing: f64) -> impl Iterator<Item = Vec<LatLon>> {
    let thinned = move |ring: &Vec<LatLon>| {
        let mut kept = ring.clone();
        kept.dedup_by(|a, b| (a.lat - b.lat).abs().max((a.lon - b.lon).abs()) < spacing);
        kept.extend(ring.first());
        kept
    };
    RINGS.iter().map(thinned).filter(|ring| ring.len() > 3)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reykjavik_and_hobart_are_on_the_coast_and_alice_springs_is_not() {
        let away = |lat: f64, lon: f64| {
            let points = rings(0.0).flatten();
            points.map(|at| (at.lat - lat).hypot(at.lon - lon)).fold(f64::INFINITY, f64::min)
        };
        assert!(away(64.15, -21.94) < 0.05 && away(-42.88, 147.33) < 0.05);
        assert!(away(-23.7, 133.88) > 7.0);
        assert!(RINGS.iter().all(|ring| ring.first() == ring.last()));
    }
}
