//! Which picks are kept, and with what errors.

use artifact::Role;

use super::*;

/// Times at 5 km/s, but for the one in line 5. Event b sees both its stations to the west.
const PICKS: &str = "event,origin,sx,sy,sz,station,rx,ry,rz,phase,time
a,2020-01-01T00:00:00,0,0,4,N,0,3,0,P,1
a,2020-01-01T00:00:00,0,0,4,E,3,0,0,P,1
a,2020-01-01T00:00:00,0,0,4,SW,-6,-4.5,0,P,1.7
b,2021-06-01T12:00:00,9,0,8,N,0,3,0,P,4.5
b,2021-06-01T12:00:00,9,0,8,E,3,0,0,P,2
b,2021-06-01T12:00:00,9,0,8,E,3,0,0,S,3.5";

#[test]
fn each_limit_drops_its_picks_and_lists_them() {
    for (limit, lines, reason) in [
        ("", &[][..], ""),
        ("max_distance = 7", &[4, 5], "too_far"),
        ("min_distance = 4", &[2, 3], "too_near"),
        ("max_residual = 0.5", &[5], "large_residual"),
        ("min_picks = 3", &[5, 6], "too_few_picks"),
        ("max_gap = 180", &[5, 6], "gap_too_wide"),
        ("region = { x = [5, inf] }", &[2, 3, 4], "outside_region"),
        ("region = { depth = [0, 5] }", &[5, 6], "outside_region"),
        ("start = 2021-01-01", &[2, 3, 4], "outside_dates"),
        ("end = '2021-06-01 12:00'", &[5, 6], "outside_dates"),
        ("exclude_stations = ['E']", &[3, 6], "excluded_station"),
    ] {
        let expected: Vec<_> = lines.iter().map(|&line| (line, reason)).collect();
        assert_eq!(read(PICKS, "", limit).screened(5.0).dropped(), expected, "{limit}");
    }
    let both = read(PICKS, "", "max_residual = 0.5\nmin_picks = 2").screened(5.0);
    assert_eq!(both.dropped(), [(5, "large_residual"), (6, "too_few_picks")]);
    assert_refused(PICKS, "", "max_distance = 1", "none of the 5 picks is usable: 5 too far");
}

#[test]
fn a_region_may_span_the_antimeridian() {
    let picks = "event_lat,event_lon,depth,station_lat,station_lon,elevation,time
        0,179.9,5,0.1,180,0,3\n0,-179.9,5,0.1,180,0,3\n0,-179.4,5,0.1,180,0,12";
    assert_eq!(
        read(picks, "", "region = { lon = [179.5, -179.5] }").dropped(),
        [(4, "outside_region")]
    );
}

#[test]
fn only_the_chosen_phases_are_read() {
    for (phase, count) in [("P", 5), ("S", 1), ("PS", 6)] {
        assert_eq!(read(PICKS, "", &format!("phase = '{phase}'")).observations.picks_read, count);
    }
    assert_refused(
        &PICKS.replace(",S,", ",P,"),
        "",
        "phase = 'S'",
        "holds no S picks, but 6 of other phases: 6 `P`, which data.phase = \"P\" reads",
    );
    let more = ["Sg", "Sg", "PcP", "IAML"]
        .map(|label| format!("\nb,2021-06-01T12:00:00,9,0,8,N,0,3,0,{label},9"));
    assert!(read(&(PICKS.to_owned() + &more.concat()), "", "").says(
        "5 picks of other phases than direct P are not read: 2 `Sg`, 1 `S`, which data.phase = \"PS\" reads; \
         1 `PcP`, which data.later_phases reads on a sphere; 1 `IAML`, which no setting reads."
    ));
}

#[test]
fn unusable_picks_are_counted_by_reason() {
    let picks = "sx,sz,rx,rz,time,weight\n0,1,5,0,1,1\n5,0,5,0,1,1\n0,2,5,0,-1,1\n0,3,5,0,,1\n0,4,5,0,1,0\n,4,5,0,1,1";
    let reasons = ["zero_distance", "time_not_positive", "no_time", "zero_weight", "no_hypocentre"];
    assert_eq!(read(picks, "", "").dropped(), (3..).zip(reasons).collect::<Vec<_>>());
}

#[test]
fn repeats_follow_their_rule() {
    let picks = "event,sx,station,rx,time,sigma\na,0,A,5,1.0,0.2\na,0,A,5,1.2,0.1\na,0,A,5,1.1,0.1";
    for (rule, lines) in
        [("", &[2, 3][..]), ("repeats = 'first'", &[3, 4]), ("repeats = 'keep'", &[])]
    {
        let (read, expected) =
            (read(picks, "", rule), lines.iter().map(|&line| (line, "repeated")));
        assert!(read.dropped().into_iter().eq(expected) && read.says("2 picks repeat"), "{rule}");
    }
    assert_eq!(read("sx,rx,time\n0,5,1\n0,5,1.1", "", "").dropped(), [], "measured twice");
    let branches = "event,sx,station,rx,phase,time,sigma\na,0,A,150,Pg,25,0.1\na,0,A,150,Pn,24,0.3";
    assert_eq!(read(branches, "", "").dropped(), [(2, "repeated")]);
}

#[test]
fn errors_are_stated_set_or_assumed() {
    let picks = "sx,rx,time,class,sigma\n0,5,1,0,\n0,10,2,2,\n0,15,3,0,0.25";
    assert_eq!(read(picks, "", "sigma = 0.1").observations.sigmas, [0.1, 0.4, 0.25]);
    assert_eq!(
        read(picks, "", "sigma_share = 0.25").screened(5.0).observations.sigmas,
        [0.25, 2.0, 0.75]
    );
    let assumed = read(&picks.replace("0.25", ""), "", "");
    assert_eq!(
        (&assumed.observations.sigmas[..], assumed.observations.noise_known()),
        (&[0.02, 0.08, 0.02][..], false)
    );
    assert!(assumed.says("A noise level of 0.02 s is assumed"));
}

#[test]
fn new_times_and_a_hold_out_leave_the_geometry_alone() {
    let (first, other) =
        (read(PICKS, "", ""), read(&PICKS.replace("1.7", "-1"), "", "hold_out = 0.5"));
    assert_eq!(first.geometry.key, other.geometry.key);
    assert_eq!(other.screened(5.0).observations.rows_with(Role::HeldOut).count(), 2);
}

#[test]
fn a_setting_that_cannot_act_is_refused() {
    let line = "sx,rx,time\n0,5,1";
    for (picks, setting, message) in [
        (line, "start = 2020-01-01", "data.start: cannot be applied"),
        (line, "max_gap = 180", "data.max_gap: has no meaning on a line"),
        (PICKS, "region = { lat = [0, 1] }", "data.region: has lat or lon"),
        (PICKS, "shots = ['c']", "data.shots: no event is called `c`"),
        (PICKS, "station_delays = true", "data.station_delays: needs `stations`"),
        (PICKS, "vertical = 'z'", "data.vertical: applies to .sgt"),
        (PICKS, "sigma = 0", "data.sigma: must be a number above 0"),
    ] {
        assert_refused(picks, "", setting, message);
    }
}

#[test]
fn a_workbook_alone_gives_picks_events_stations_and_layers() {
    let path =
        std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../formats/samples/survey.xlsx");
    let suggestion = crate::suggest(&[path]).unwrap();
    assert!(suggestion.layers.is_some());
    assert_eq!(suggestion.survey.unwrap().1.times, [1.25, 1.75, 2.5, 3.12]);
}
