//! Events that are listed twice, shots that are left out, and the twins of held-out picks.

use std::fmt::Write;

use artifact::Role;

use super::read;

const MERGED: &str = "merge_duplicates = true";

/// An event's name, its origin time or none, its x, its stations, and what is added to the time at each.
type Listed<'a> = (&'a str, &'a str, f64, std::ops::Range<u32>, &'a dyn Fn(f64) -> f64);

fn table(events: &[Listed]) -> String {
    let dates = if events[0].1.is_empty() { "" } else { "origin_time," };
    let mut text = format!(
        "event,{dates}station,source_x,source_y,source_z,receiver_x,receiver_y,receiver_z,time,sigma\n"
    );
    for (name, origin, x, stations, late) in events {
        let origin = if origin.is_empty() { String::new() } else { format!("{origin},") };
        for k in stations.clone() {
            let time = 2.0 + 0.1371 * f64::from(k) + late(f64::from(k));
            writeln!(text, "{name},{origin}S{k},{x},0,5,{k},{},0,{time:.4},0.03", k * k % 7)
                .unwrap();
        }
    }
    text
}

fn repicked(station: f64) -> f64 {
    0.02 * (7.0 * station * station).sin()
}

#[test]
fn undated_copies_count_once_and_a_repeating_earthquake_stays() {
    let picks = table(&[
        ("A", "", 1.0, 0..10, &|_| 0.0),
        ("repeater", "", 1.0, 0..10, &repicked),
        ("same", "", 1.0, 0..10, &|_| 0.0),
        ("moved", "", 1.4, 4..12, &|_| 0.25),
        ("half repicked", "", 0.7, 0..10, &|k| if k < 5.0 { 0.0 } else { repicked(k + 0.5) }),
    ]);
    let merged = read(&picks, "", MERGED);
    assert_eq!(merged.observations.event_names, ["A", "repeater"]);
    assert_eq!(
        merged.observations.duplicate_events,
        [["same", "A"], ["moved", "A"], ["half repicked", "A"]]
    );
    assert_eq!(merged.dropped().iter().filter(|pick| pick.1 == "duplicate_event").count(), 26);
    // The two stations that only the copy had now belong to the original, and count from its origin.
    let last = merged.geometry.pairs.len() - 1;
    assert!(last == 21 && merged.geometry.pairs[last].event == 0);
    assert!((merged.observations.times[last] - (2.0 + 0.1371 * 11.0)).abs() < 1e-9);
    assert_eq!(read(&picks, "", "").geometry.events.len(), 5);
}

#[test]
fn dated_copies_are_known_by_when_their_waves_arrive() {
    let picks = table(&[
        ("A", "2021-03-04T05:06:07.20", 1.0, 0..10, &|_| 0.0),
        ("next day", "2021-03-05T05:06:07.20", 1.0, 0..10, &|_| 0.0),
        ("doublet", "2021-03-04T05:06:08.70", 1.0, 0..10, &|_| 0.0),
        ("other agency", "2021-03-04T05:06:06.60", 2.5, 5..12, &|k| 0.6 + repicked(k)),
    ]);
    let merged = read(&picks, "", MERGED);
    assert_eq!(merged.observations.duplicate_events, [["other agency", "A"]]);
    assert_eq!((merged.geometry.events.len(), merged.dropped().len()), (3, 5));
}

/// Times from cross-correlation come in samples, so those of two events often differ by one shift.
#[test]
fn times_in_whole_samples_agree_by_chance() {
    let in_samples = |shift: f64, odd: f64| {
        move |k: f64| 0.05 * (k * k % 5.0 + f64::from(k % 4.0 == odd)) - 0.1371 * k + shift
    };
    let picks = table(&[
        ("A", "", 1.0, 0..16, &in_samples(0.0, 9.0)),
        ("B", "", 1.2, 0..16, &in_samples(0.0123, 1.0)),
        ("copy", "", 1.3, 0..16, &in_samples(0.0456, 9.0)),
    ]);
    assert_eq!(read(&picks, "", MERGED).observations.event_names, ["A", "B"]);
}

#[test]
fn the_digits_of_station_corrections_make_no_agreement_closer() {
    // Picks to 10 ms, of which those of events 3 apart agree at a third of the stations.
    let late = |event: u32| move |k: f64| 0.01 * f64::from(event * k as u32 % 9);
    let (names, lates) =
        (Vec::from_iter((0..9).map(|event| event.to_string())), Vec::from_iter((0..9).map(late)));
    let events = Vec::from_iter(
        names.iter().zip(&lates).map(|(name, late)| -> Listed { (name, "", 1.0, 0..18, late) }),
    );
    assert_eq!(read(&table(&events), "", MERGED).observations.event_names, names);
}

#[test]
fn a_repeated_shot_stays_and_an_excluded_one_goes() {
    let picks = table(&[
        ("1", "", 1.0, 0..10, &|_| 0.0),
        ("2", "", 1.0, 0..10, &|_| 0.0),
        ("3", "", 3.0, 0..4, &|_| 0.0),
    ]);
    let shots = read(&picks, "", &format!("{MERGED}\nshots = true\nexclude_shots = [3, 'absent']"));
    assert_eq!(shots.observations.event_names, ["1", "2"]);
    assert_eq!(Vec::from_iter(shots.dropped().iter().map(|pick| pick.1)), ["excluded_shot"; 4]);
    assert!(shots.warnings().contains("absent"));
}

#[test]
fn no_held_out_pick_has_a_fitted_repeat_or_reciprocal() {
    let mut picks = "source_x,source_z,receiver_x,receiver_z,time\n".to_owned();
    for (a, b) in (0..6).flat_map(|a| (0..5).map(move |b| (a, b))) {
        write!(picks, "0,{a},5,{b},3\n5,{b},0,{a},3.1\n0,{a},5,{b},3.2\n").unwrap();
    }
    let read = read(&picks, "", "shots = true\nhold_out = 0.2").screened(2.0);
    assert_eq!(read.observations.rows_with(Role::HeldOut).count(), 18);
    assert!(
        read.observations.roles.chunks(3).all(|twins| twins[0] == twins[1] && twins[0] == twins[2])
    );
}

#[test]
fn the_screened_picks_are_counted_for_each_event_and_station() {
    let picks = table(&[
        ("A", "", 1.0, 0..5, &|_| 0.0),
        ("B", "", 2.0, 0..5, &|k| if k == 3.0 { 90.0 } else { 0.0 }),
    ]);
    let read = read(&picks, "", "max_residual = 10").screened(3.0);
    let [events, stations] = read.observations.screened_shares(&read.geometry);
    let counts = [events[0], events[1], stations[3]].map(|share| (share.dropped, share.picks));
    assert_eq!(counts, [(0, 5), (1, 5), (1, 2)]);
}
