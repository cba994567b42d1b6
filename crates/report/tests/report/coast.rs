//! The built-in coastlines.

use lithoray_report::coast::{RINGS, rings};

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
