//! A wrong unit, sign or clock gives the times and places of sound data, or is refused with its cause.

use model::{LengthUnit, distance};
use rand::{Rng, SeedableRng};

use super::*;

const ON_MAP: &str = "sx,sy,sz,rx,ry,rz,time";
const ON_GLOBE: &str = "evlo,evla,evdp,stlo,stla,stel,time";

/// Events under a mountain at 5 km/s, with each row of km and s changed so.
fn survey(titles: &str, mut change: impl FnMut(&mut [f64; 7])) -> String {
    let mut text = format!("{titles}\n");
    for (event, station) in (0..12).flat_map(|event| (0..12).map(move |station| (event, station))) {
        let source @ [a, b, c] = [event % 4 * 2, event / 4 * 3, 2 + event * 5 % 7].map(f64::from);
        let [x, y] = [station % 3 * 4, station / 3 * 3].map(f64::from);
        let z = -0.237 * f64::from(1 + station * 4 % 9);
        let mut row = [a, b, c, x, y, z, distance(source, [x, y, z]) / 5.0];
        if titles == ON_GLOBE {
            let per_km = 1.0 / model::sphere::DEGREE;
            row = [
                20.0 + a * per_km,
                9.0 + b * per_km,
                c,
                20.0 + x * per_km,
                9.0 + y * per_km,
                -1e3 * z,
                row[6],
            ];
        }
        change(&mut row);
        text += &(row.map(|cell| cell.to_string()).join(",") + "\n");
    }
    text
}

fn scaled(titles: &str, factors: [f64; 7]) -> String {
    survey(titles, |row| row.iter_mut().zip(factors).for_each(|(cell, factor)| *cell *= factor))
}

#[track_caller]
fn assert_warns(read: &Read, cause: &str) {
    let warnings = read.warnings();
    assert!(
        warnings.contains(cause) && cause.is_empty() == warnings.is_empty(),
        "{cause}: {warnings}"
    );
}

/// Asserts that a table is read as the sound one, and that a warning says why.
#[track_caller]
fn assert_mended(titles: &str, picks: &str, cause: &str) {
    let (found, sound) = (read(picks, "", ""), read(&survey(titles, |_| {}), "", ""));
    assert_warns(&found, cause);
    for row in 0..sound.geometry.pairs.len() {
        let (own, right) = (found.geometry.ends(row), sound.geometry.ends(row));
        let miss = distance(own[0], right[0]) + distance(own[1], right[1]);
        let delay = found.observations.times[row] - sound.observations.times[row];
        assert!(
            miss < 1e-9 && delay.abs() < 1e-9,
            "{cause}: {own:?} for {right:?}, {delay} s late"
        );
    }
}

#[test]
fn depths_on_the_map() {
    for (source, receiver, cause) in [
        (1.0, 1.0, ""),
        (1e3, 1.0, "their depths are in metres"),
        (1.0, 1e3, "their elevations are in metres"),
        (1e3, 1e3, "their elevations are in metres"),
        (1.0, -1e3, "its z as a height"),
        (-1.0, 1.0, "the sign of their depth is flipped"),
        (1.0, -1.0, "its z as a height"),
        (-1.0, -1.0, "z is a height"),
    ] {
        assert_mended(ON_MAP, &scaled(ON_MAP, [1.0, 1.0, source, 1.0, 1.0, receiver, 1.0]), cause);
    }
}

#[test]
fn units_on_the_map() {
    let in_metres = scaled(ON_MAP, [1e3, 1e3, 1e3, 1e3, 1e3, 1e3, 1.0]);
    let found = read(&in_metres, "", "");
    assert_warns(&found, "lengths are in metres and times are in seconds");
    assert_eq!(found.geometry.frame.units.length, LengthUnit::Metre);
    assert_eq!(found.geometry.events[0][2], 2000.0);
    assert_refused(&in_metres, "", "units.length = 'km'", "say so in data.units");
    for (time, words) in [
        (1e3, "kilometres and times are in milliseconds, or that lengths are in metres"),
        (-1.0, "their sign is flipped"),
    ] {
        assert_refused(&scaled(ON_MAP, [1.0, 1.0, 1.0, 1.0, 1.0, 1.0, time]), "", "", words);
    }
}

#[test]
fn on_the_globe() {
    for (depth, height, time, cause) in [
        (1.0, 1.0, 1.0, ""),
        (1e3, 1.0, 1.0, "their depths are in metres"),
        (1e-3, 1.0, 1.0, "their depths are in kilometres"),
        (-1.0, 1.0, 1.0, "the sign of their depth is flipped"),
        (1.0, 1e-3, 1.0, "their elevations are in kilometres"),
        (1.0, 1e3, 1.0, "their elevations are in metres"),
        (1.0, -1.0, 1.0, "the sign of the receivers' z flipped"),
        (1.0, 1.0, 1e3, "the times are in milliseconds"),
    ] {
        assert_mended(
            ON_GLOBE,
            &scaled(ON_GLOBE, [1.0, 1.0, depth, 1.0, 1.0, height, time]),
            cause,
        );
    }
    let mirrored = |lon, lat| scaled(ON_GLOBE, [1.0, 1.0, 1.0, lon, lat, 1.0, 1.0]);
    assert_refused(&mirrored(-1.0, 1.0), "", "", "the sign of longitude is flipped");
    assert_refused(&mirrored(1.0, -1.0), "", "", "the sign of latitude is flipped");
    assert_refused(&survey(ON_GLOBE, |row| row.swap(0, 1)), "", "", "are swapped");
}

#[test]
fn time_zones_are_taken_off_each_pick() {
    for (early, late) in [(3600.0, 7200.0), (-8.0 * 3600.0, -8.0 * 3600.0), (0.0, 5.75 * 3600.0)] {
        let picks = survey(ON_GLOBE, |row| row[6] += if row[2] < 5.0 { early } else { late });
        assert_mended(ON_GLOBE, &picks, "time zones");
    }
}

#[test]
fn stations_that_truly_lie_below_sea_level_stay_there() {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let mut sunken = |row: &mut [f64; 7]| {
        row[5] *= -0.5;
        let time = distance([row[0], row[1], row[2]], [row[3], row[4], row[5]]) / 5.0;
        row[6] = time + random.random_range(-0.03..0.03);
    };
    for (titles, cause) in
        [(ON_MAP, "its z may be a height"), ("sx,sy,source_depth,rx,ry,receiver_depth,time", "")]
    {
        let found = read(&survey(titles, &mut sunken), "", "");
        assert_warns(&found, cause);
        assert!(found.heights().iter().all(|&height| height < 0.0));
    }
}

#[test]
fn teleseisms_may_count_from_any_moment_but_must_move_out() {
    let picks = |column: &str, time: fn(f64, f64) -> f64| {
        let rows = (0..48).map(|ray| {
            let (lon, own) = (60.0 + 5.0 * f64::from(ray / 12), 0.3 * f64::from(ray % 12));
            format!("{lon},0,30,{own},0,0,{}\n", time(lon - own, f64::from(ray * 5 % 12) / 20.0))
        });
        format!("evlo,evla,evdp,stlo,stla,stel,{column}\n{}", String::from_iter(rows))
    };
    let kind = "kind = 'teleseismic'";
    assert_warns(&read(&picks("time", |arc, delay| 6.5 * (arc - 55.0) + delay), "", kind), "");
    assert_refused(
        &picks("time", |_, delay| 1.0 + delay),
        "",
        kind,
        "call their column `residual`",
    );
    let absolute = picks("residual", |arc, _| 220.0 + 6.5 * arc);
    assert_refused(&absolute, "", kind, "call their column `time`");
    let found = read(&picks("residual", |_, delay| 1e3 * (delay - 0.25)), "", kind);
    assert_warns(&found, "in milliseconds");
    assert!((found.observations.times[0] + 0.25).abs() < 1e-12);
}

#[test]
fn against_the_reference() {
    for (velocity, cause) in [(4.0, ""), (15.0, "does not belong")] {
        assert_warns(&read(&survey(ON_MAP, |_| {}), "", "").screened(velocity), cause);
    }
}

#[test]
fn boreholes_that_rise_from_the_datum() {
    for (sign, cause) in [("", ""), ("-", "All depths are negative")] {
        let rays = (0..25).map(|ray| (1 + ray / 5, 1 + ray % 5));
        let rows = rays.map(|(a, b): (i32, i32)| {
            format!("0,{sign}{a},4,{sign}{b},{}\n", f64::from(a - b).hypot(4.0) / 2.5)
        });
        assert_warns(&read(&format!("sx,sz,rx,rz,t\n{}", String::from_iter(rows)), "", ""), cause);
    }
}
