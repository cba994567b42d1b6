//! Real files, from the folder that `LITHORAY_DATA_MIRROR` names.

use std::collections::{BTreeMap, HashMap};

use crate::support::*;

/// Without a mirror, says past the test harness's capture that the calling test is skipped.
#[expect(clippy::explicit_write, reason = "the test harness would capture eprintln!")]
fn mirror() -> Option<PathBuf> {
    let folder = std::env::var_os("LITHORAY_DATA_MIRROR");
    if folder.is_none() {
        let test = std::thread::current().name().unwrap_or_default().to_owned();
        writeln!(std::io::stderr(), "skipped {test}: LITHORAY_DATA_MIRROR is not set").unwrap();
    }
    Some(Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(folder?))
}

fn near<const N: usize>(a: [f64; N], b: [f64; N], within: f64) -> bool {
    a.iter().zip(b).all(|(a, b)| (a - b).abs() <= within)
}

/// The figures are ObsPy's: events, direct P and S picks, the sum of their travel times, and the first
/// hypocentre. tests/peers/check_obspy.py compares pick by pick.
#[test]
fn obspys_catalogues_read_as_in_obspy() {
    let Some(mirror) = mirror() else { return };
    for (name, counts, sum, time, position) in [
        (
            "hypodd/60s_nan.pha",
            [2, 3],
            11.847998,
            "2025-05-14T14:36:00Z",
            [10.4496, 40.2254, 9.408],
        ),
        (
            "hypodd/example.pha",
            [2, 3],
            11.848,
            "2025-05-14T14:35:35.51Z",
            [10.4496, 40.2254, 9.408],
        ),
        (
            "nonlinloc/nlloc.hyp",
            [1, 5],
            2.25165,
            "2006-07-15T17:21:20.19567Z",
            [7.736781, 51.657659, 1.43359],
        ),
        (
            "nonlinloc/nlloc_v7.hyp",
            [1, 3],
            62.799844,
            "2022-10-31T05:02:28.960252Z",
            [116.492222, -32.726757, -0.5625],
        ),
        (
            "nordic/01-0411-15L.S201309",
            [1, 10],
            34.16,
            "2013-09-01T04:11:15.7Z",
            [170.376, -43.34, 8.5],
        ),
        (
            "nordic/03-0345-23L.S202101",
            [1, 33],
            571.1,
            "2021-01-03T03:45:23.9Z",
            [5.402, 60.109, 13.9],
        ),
        ("nordic/select.out", [50, 443], 1489.81, "2013-09-01T04:11:15.7Z", [170.376, -43.34, 8.5]),
        (
            "nordic/sfile_high_precision_picks",
            [1, 4],
            12.326,
            "2010-11-26T01:28:45.148Z",
            [-32.29291, 37.3239, 2.0],
        ),
        ("nordic/sfile_long_phase", [1, 0], 0.0, "2010-11-26T01:28:45.1Z", [-32.293, 37.324, 2.0]),
        (
            "nordic/sfile_over_day",
            [1, 3],
            37.17,
            "2016-09-11T23:59:54.9Z",
            [178.756, -37.345, 25.0],
        ),
        (
            "quakeml/nlloc.qml",
            [1, 5],
            2.25165,
            "2006-07-15T17:21:20.19567Z",
            [7.736781, 51.657659, 1.43359],
        ),
        ("quakeml/preferred.xml", [1, 0], 0.0, "2012-12-12T05:46:24.12Z", [142.373, 38.297, 0.029]),
    ] {
        let mut read =
            read_picks(&mirror.join("format-samples").join(name), &beside_stations(), None)
                .unwrap();
        read.picks.retain(|pick| !pick.route.is_later_phase());
        assert_eq!(
            ([read.events.len(), read.picks.len()], &*origin(&read, 0)),
            (counts, time),
            "{name}"
        );
        assert!(near([read.picks.iter().map(|pick| pick.time).sum()], [sum], 1e-6), "{name}");
        assert!(near(read.events[0].position.unwrap(), position, 1e-9), "{name}");
    }
    // ObsPy marks this origin as rejected.
    let path = mirror.join("format-samples/nonlinloc/nlloc_rejected.hyp");
    let rejected = read_picks(&path, &beside_stations(), None).unwrap();
    assert_eq!((rejected.events[0].position, rejected.picks.len()), (None, 4));
}

/// ObsPy's count of the channels, or else of the stations, and the sums of their coordinates.
#[test]
fn obspys_inventories_read_as_in_obspy() {
    let Some(mirror) = mirror() else { return };
    for (name, channels, count, sums) in [
        ("channel_level_fdsn.txt", true, 6, [-790.6907, 289.3105, -6.085]),
        ("msh_inventory.xml", true, 7, [-855.377832, 323.474444, -11.4355]),
        ("msh_inventory.xml", false, 7, [-855.378383, 323.474741, -11.44054]),
        ("station_level_fdsn.txt", false, 3, [-307.1016, 107.6212, -0.046]),
        ("unicode_example_fdsn.txt", false, 1, [-67.1303, 18.43718, -0.01]),
    ] {
        let path = mirror.join("format-samples/stations").join(name);
        let mut entries = read_stations(&path, &Options::default()).unwrap().stations;
        entries.retain(|entry| entry.stream.channel.is_empty() != channels);
        let sum = |axis: usize| entries.iter().map(|entry| entry.position[axis]).sum();
        assert!(entries.len() == count && near([0, 1, 2].map(sum), sums, 1e-6), "{name}");
    }
}

#[test]
fn calaveras_has_the_same_picks_in_both_formats() {
    let Some(mirror) = mirror() else { return };
    let [converted, archive] = ["Calaveras.pha", "Calaveras.arc"].map(|name| {
        read_picks(&mirror.join("calaveras").join(name), &beside_stations(), None).unwrap()
    });
    assert_eq!((converted.events.len(), archive.events.len()), (308, 308));
    for (a, b) in converted.events.iter().zip(&archive.events) {
        assert_eq!((&a.name, a.time), (&b.name, b.time));
        assert!(near(a.position.unwrap(), b.position.unwrap(), 0.6e-4), "rounded to four decimals");
    }
    let of_p = converted.picks.iter().filter(|pick| pick.phase == Some(Phase::P)).count();
    assert_eq!((of_p, converted.picks.len() - of_p), (13_568, 201));

    // The converter glues the network to the station, and weighs classes 2 and 3 a fifth less.
    let key = |pick: &Pick, station: String| {
        (pick.event, station, pick.phase.map(Phase::name), (pick.time * 1e3).round() as i64)
    };
    let mut wanted: HashMap<_, _> = (converted.picks.iter())
        .map(|pick| {
            (key(pick, converted.sensors[pick.sensor as usize].name.to_string()), pick.quality)
        })
        .collect();
    let mut left_out = BTreeMap::<&str, usize>::new();
    for pick in &archive.picks {
        let sensor = &archive.sensors[pick.sensor as usize];
        let stream = sensor.stream.as_ref().unwrap();
        let reason = match (pick.quality, pick.phase, stream.channel.ends_with('Z')) {
            (Quality::Weight(0.0), ..) => "class 4 or more",
            (_, Some(Phase::P), false) => "P on a horizontal",
            (_, Some(Phase::S), true) => "S on a vertical",
            (Quality::Weight(weight), ..) => {
                let theirs = Quality::Weight(if weight < 0.5 { 0.8 * weight } else { weight });
                assert_eq!(
                    wanted.remove(&key(pick, format!("{}{}", stream.network, sensor.name))),
                    Some(theirs)
                );
                continue;
            }
            _ => "not a class",
        };
        *left_out.entry(reason).or_default() += 1;
    }
    assert!(wanted.is_empty());
    let expected = [("P on a horizontal", 3), ("S on a vertical", 57), ("class 4 or more", 8601)];
    assert_eq!(left_out, expected.into());
}
