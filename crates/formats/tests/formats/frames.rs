//! Data frames, whole and damaged. The Python package's tests compare them with CSV files.

use crate::support::*;
use lithoray_formats::frame::{Series, encode};

const MAGIC: &[u8] = b"lithoray frame\0";

/// A shot for each hundred rows, heard at 300 receivers.
fn frame(rows: usize) -> Vec<u8> {
    let each = |value: fn(i64) -> i64| Vec::from_iter((0..rows as i64).map(value));
    let (shots, stations) = (each(|row| row / 100), each(|row| row % 300));
    let over = |values: &[i64], by: f64| Vec::from_iter(values.iter().map(|&at| at as f64 / by));
    let names = Vec::from_iter((0..300).map(|station| format!("{station:03}")));
    let places = Vec::from_iter(stations.iter().map(|&station| station as u32));
    encode(&[
        Series::Integers(&shots).titled("event"),
        Series::Numbers(&over(&shots, 1.0)).titled("source_x"),
        Series::Texts(&places, &names).titled("station"),
        Series::Numbers(&over(&stations, 7.0)).titled("receiver_x"),
        Series::Moments(&each(|_| 1 << 60)).titled("origin_time"),
        Series::Moments(&each(|row| (1 << 60) + row + 1)).titled("arrival_time"),
    ])
}

fn picks_of(bytes: &[u8]) -> Result<Catalogue> {
    read_picks(file(bytes).path(), &Options::default(), None)
}

#[test]
fn every_row_of_a_frame_comes_back_whatever_its_group() {
    for rows in [1, 399, 400, 399 + (1 << 13), 150_000] {
        let Catalogue { events, sensors, picks, .. } = picks_of(&frame(rows)).unwrap();
        assert_eq!(
            [picks.len(), events.len(), sensors.len()],
            [rows, rows.div_ceil(100), rows.min(300)]
        );
        for (row, pick) in picks.iter().enumerate() {
            let (event, sensor) = (&events[pick.event as usize], &sensors[pick.sensor as usize]);
            assert_eq!((pick.line as usize, pick.time), (row + 2, (row + 1) as f64 / 1e9));
            assert_eq!(*event.name, (row / 100).to_string());
            assert_eq!(*sensor.name, format!("{:03}", row % 300));
            assert_eq!(sensor.position, Some([(row % 300) as f64 / 7.0, 0.0, 0.0]));
        }
    }
}

#[test]
fn a_frame_that_is_cut_short_or_newer_is_refused_and_no_damage_panics() {
    let whole = frame(3);
    for at in MAGIC.len()..whole.len() {
        let fault = picks_of(&whole[..at]).unwrap_err();
        assert!(fault.cause.contains("data frame that cannot be read"), "{at}: {fault}");
        for bits in [1, 0x80] {
            let mut damaged = whole.clone();
            damaged[at] ^= bits;
            let outcome = picks_of(&damaged);
            assert!(at > MAGIC.len() || outcome.unwrap_err().cause.contains("newer lithoray"));
        }
    }
}
