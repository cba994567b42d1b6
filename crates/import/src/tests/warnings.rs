//! A wrong unit or sign gets a warning that names it, and sound data get none.

use super::*;

/// Events under a mountain at 5 km/s, with each column multiplied by its factor.
fn survey(titles: &str, factors: [f64; 7], offsets: [f64; 7]) -> String {
    let mut text = format!("{titles}\n");
    for (event, station) in (0..12).flat_map(|event| (0..9).map(move |station| (event, station))) {
        let source = [event % 4 * 2, event / 4 * 3, 2 + event * 5 % 7].map(f64::from);
        let receiver = [
            f64::from(station % 3 * 4),
            f64::from(station / 3 * 4),
            -0.237 * f64::from(1 + station * 4 % 9),
        ];
        let values = [&source[..], &receiver, &[model::distance(source, receiver) / 5.0]].concat();
        let cells: Vec<_> =
            (0..7).map(|at| (offsets[at] + values[at] * factors[at]).to_string()).collect();
        text += &(cells.join(",") + "\n");
    }
    text
}

#[track_caller]
fn assert_warns(read: &Read, cause: &str) {
    let warnings = read.warnings();
    assert!(
        warnings.contains(cause) && cause.is_empty() == warnings.is_empty(),
        "{cause}: {warnings}"
    );
}

#[test]
fn on_the_map() {
    let picks = |factors| survey("sx,sy,sz,rx,ry,rz,time", factors, [0.0; 7]);
    for (factors, cause) in [
        ([1.0; 7], ""),
        ([1e3, 1e3, 1e3, 1e3, 1e3, 1e3, 1.0], "lengths are in metres, but were read as kilometres"),
        (
            [1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1e3],
            "times are in milliseconds, but were read as seconds",
        ),
        ([1.0, 1.0, 1e3, 1.0, 1.0, 1.0, 1.0], "their depths are in metres"),
        ([1.0, 1.0, 1.0, 1.0, 1.0, 1e3, 1.0], "their elevations are in metres"),
        ([1.0, 1.0, -1.0, 1.0, 1.0, 1.0, 1.0], "the sign of their depth is flipped"),
        ([1.0, 1.0, 1.0, 1.0, 1.0, -1.0, 1.0], "elevations were read as depths"),
    ] {
        assert_warns(&read(&picks(factors), "", ""), cause);
    }
    assert_refused(&picks([1.0, 1.0, 1.0, 1.0, 1.0, 1.0, -1.0]), "", "", "their sign is flipped");
}

#[test]
fn on_the_globe() {
    let degrees = 1.0 / 111.0;
    for (depth, height, lon, cause) in [
        (1.0, -1e3, 20.0, ""),
        (1e3, -1e3, 20.0, "their depths are in metres"),
        (1e-3, -1e3, 20.0, "their depths are in kilometres"),
        (1.0, -1.0, 20.0, "their elevations are in kilometres"),
        (1.0, -1e3, -20.0, "the sign of longitude is flipped"),
    ] {
        let factors = [degrees, degrees, depth, degrees, degrees, height, 1.0];
        let picks = survey(
            "evlo,evla,evdp,stlo,stla,stel,time",
            factors,
            [20.0, 0.0, 0.0, lon, 0.0, 0.0, 0.0],
        );
        assert_warns(&read(&picks, "", ""), cause);
    }
}

#[test]
fn against_the_reference() {
    let picks = survey("sx,sy,sz,rx,ry,rz,time", [1.0; 7], [0.0; 7]);
    for (velocity, cause) in
        [(4.0, ""), (5000.0, "velocities are in m/s"), (15.0, "does not belong")]
    {
        assert_warns(&read(&picks, "", "").screened(velocity), cause);
    }
}

#[test]
fn boreholes_that_rise_from_the_datum() {
    for (sign, cause) in [("", ""), ("-", "All depths are negative")] {
        let rays = (0..25).map(|ray| (1 + ray / 5, 1 + ray % 5));
        let rows = rays.map(|(a, b): (i32, i32)| {
            format!("0,{sign}{a},4,{sign}{b},{}\n", f64::from(a - b).hypot(4.0) / 2.5)
        });
        let warnings =
            read(&format!("sx,sz,rx,rz,t\n{}", String::from_iter(rows)), "", "").warnings();
        assert!(warnings.contains(cause) && cause.is_empty() == warnings.is_empty(), "{warnings}");
    }
}
