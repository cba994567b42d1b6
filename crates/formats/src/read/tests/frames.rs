//! Data frames, whole and damaged. The Python package's tests compare them with CSV files.

use super::*;
use crate::frame::{MAGIC, Series, encode};

/// A shot for each hundred rows, heard at 300 receivers.
fn frame(rows: usize) -> Vec<u8> {
    let numbers = |value: fn(usize) -> f64| Series::Numbers((0..rows).map(value).collect());
    let names = Vec::from_iter((0..300).map(|station| format!("{station:03}")));
    let columns = [
        ("event", Series::Integers((0..rows).map(|row| (row / 100) as i64).collect())),
        ("source_x", numbers(|row| (row / 100) as f64)),
        ("station", Series::Texts((0..rows).map(|row| (row % 300) as u32).collect(), names)),
        ("receiver_x", numbers(|row| (row % 300) as f64 / 7.0)),
        ("origin_time", Series::Moments(vec![1 << 60; rows])),
        ("arrival_time", Series::Moments((1..=rows as i64).map(|row| (1 << 60) + row).collect())),
    ];
    encode(&columns.map(|(title, series)| (title.to_owned(), series)))
}

fn picks_of(bytes: &[u8]) -> Result<Catalogue> {
    read_picks(file(bytes).path(), &Options::default(), None)
}

#[test]
fn every_row_of_a_frame_comes_back_whatever_its_group() {
    for rows in [1, 399, 400, 399 + (1 << 14), 40_000] {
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
