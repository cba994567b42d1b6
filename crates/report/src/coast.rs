//! The outlines of the land, from Natural Earth. assets/coast/README.md describes the file.

use std::io::Read;
use std::sync::LazyLock;

use flate2::read::ZlibDecoder;
use model::LatLon;

const PACKED: &[u8] = include_bytes!("../assets/coast/land.bin");
const STEPS_TO_A_DEGREE: f64 = 250.0;

/// The closed outlines of all land, in full detail.
pub static RINGS: LazyLock<Vec<Vec<LatLon>>> = LazyLock::new(|| {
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
pub fn rings(spacing: f64) -> impl Iterator<Item = Vec<LatLon>> {
    let thinned = move |ring: &Vec<LatLon>| {
        let mut kept = ring.clone();
        kept.dedup_by(|a, b| (a.lat - b.lat).abs().max((a.lon - b.lon).abs()) < spacing);
        kept.extend(ring.first());
        kept
    };
    RINGS.iter().map(thinned).filter(|ring| ring.len() > 3)
}
