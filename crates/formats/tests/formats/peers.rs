//! The files of the other tomography codes, and those that are known but not read.

use crate::support::*;

#[test]
fn tomodd_takes_its_hypocentres_from_the_event_file() {
    let (absolute, events) = (samples().join("tomodd.abs"), samples().join("hypodd.events"));
    let read =
        read_picks(&absolute, &beside_stations(), Some((&events, &Options::default()))).unwrap();
    assert_eq!(rows(&read), SURVEY);
    assert_eq!(
        [origin(&read, 0), origin(&read, 1)],
        ["2020-01-31T23:59:58.5Z", "2020-02-02T04:05:06.7Z"]
    );
    assert_eq!(rows(&apart(sample("tomodd.abs"), sample("events.csv")).unwrap()), SURVEY);
    assert_eq!(rows(&apart(sample("picks.csv"), sample("hypodd.events")).unwrap()), SURVEY);
    assert_refused(picks(sample("tomodd.abs")), "give its event file as data.events");
}

#[test]
fn lotos_numbers_its_stations_and_has_gradients() {
    let read = picks(sample("lotos.rays")).unwrap();
    let numbered =
        SURVEY.map(|row| row.replace("AAA", "1").replace("BBB", "2").replace("CCC", "3"));
    assert_eq!((rows(&read), read.other_phases), (numbered.into(), [("other".into(), 1)].into()));
    assert_eq!(stations("-21.2 64.0 -0.25\n-21.3 64.1 -1").unwrap().stations[1].name, "2");

    let model = |text: String| read_layers(file(text).path(), Default::default()).unwrap();
    let LayerTable { p, s, .. } = model(sample("lotos.mod"));
    assert_eq!(
        (p.tops(), p.velocities()),
        (&[-1.0, 1.0, 3.0][..], &[4.015625, 4.046875, 4.0625][..])
    );
    assert_eq!(s.unwrap().velocities(), [2.0, 2.0]);
    assert_eq!(
        model(edited("lotos.mod", &[("0 Ratio", "1.625 Ratio")])).s.unwrap().velocities()[2],
        2.5
    );
}

#[test]
fn tomoatt_places_its_stations_and_counts_its_differences() {
    let read = picks(sample("tomoatt.txt")).unwrap();
    assert_eq!(read.sensors[2].position, Some([-21.625, 64.2, 0.04]));
    assert!(says(&read.notes, "1 differential times"));
}

#[test]
fn simulps_has_s_or_s_minus_p_in_any_of_its_layouts() {
    for lines in [
        "AAA IPU0  1.25AAA ES 0  2.25",
        "AAA IPU0  1.25AAA ES 0  1.00",
        "AAA P0  1.25AAA S0  1.00",
        "AAA IPU0 1.2500AAA ESp0 1.0000",
        "AAA  IPU0    1.2500\nAAA  ES 0    2.2500",
        "AAA    IPU0    1.2500\nAAA    ES 0    2.2500",
        "AAA   HHZ XX IPU0    1.2500\nAAA   HHN XX ESp0    1.0000",
    ] {
        let header = sample("simulps.eqs").lines().next().unwrap().to_owned();
        assert_eq!(rows(&picks(format!("{header}\n{lines}\n\n")).unwrap()), SURVEY[..2], "{lines}");
    }
    assert_eq!(
        stations(sample("simulps.sta")).unwrap().stations[1].delays,
        [Some(0.25), Some(0.75)]
    );
}

#[test]
fn hypoinverse_has_three_layouts_of_stations() {
    let deep = format!("{:80}10   -", "OBS   XX  HHZ *12 30.0000S123 15.0000E4500");
    for (card, position, unused) in [
        (&*deep, [123.25, -12.5, 4.5], true),
        ("OBS  12 30.00 123 15.00 1500", [-123.25, 12.5, -1.5], false),
        ("  OBS 1230.00S12315.00E1500", [123.25, -12.5, -1.5], false),
    ] {
        let station = &stations(card).unwrap().stations[0];
        assert_eq!((&*station.name, station.position, station.unused), ("OBS", position, unused));
    }
}

#[test]
fn seisimager_gives_a_line_in_metres_and_seconds() {
    let read = picks(sample("line.vs")).unwrap();
    assert_eq!(
        rows(&read),
        ["0 0 0 4  0.0075", "0 0 0 8  0.0125", "8 0 0 4  0.008", "8 0 0 0  0.03"]
    );
    assert!(read.shots && read.picks[3].quality == Quality::Rejected);
}

#[test]
fn a_fault_is_named_with_its_line() {
    for (name, from, to, message) in [
        ("lotos.rays", "3.5 3", "3.5 4", ":5: should be a phase"),
        ("lotos.rays", "3.5 3", "3.5 2", ":4: an event should begin here"),
        ("lotos.rays", "5.0 3", "5.0 4", "lacks 1 of its picks"),
        ("tomoatt.txt", " P 2.5", " P", ":6: is neither a source"),
        ("tomoatt.txt", " 0.25", " -0.25", ":4: the weight is"),
        ("simulps.eqs", "EP 1  1.75", "EP 1 1.75", ":2: is not a row of picks"),
        ("line.vs", "0 2 4.0", "0 1 4.0", ":6: there are more shots"),
    ] {
        assert_refused(picks(edited(name, &[(from, to)])), message);
    }
}

#[test]
fn a_known_format_that_is_not_read_is_named() {
    for (text, name) in [
        ("# 11 12\nAAA 1.25 1.30 1.0 P", "hypoDD's differential times"),
        ("# 11 12 0.0\nAAA 0.05 0.9 P", "hypoDD's differential times"),
        ("GTSRCE AAA LATLON 64.0 -21.2 0 0.25", "NonLinLoc's control statements"),
        ("RESET TEST(02)=500.0\n\n  OBS 1230.00S12315.00E1500", "control file of SEISAN"),
        ("DATA_TYPE BULLETIN IMS1.0:short", "ISF or IMS bulletin"),
        ("8404242120234837 1712121 3977  630", "from before 2000"),
        ("{\"type\": \"FeatureCollection\"}", "is JSON"),
    ] {
        assert_refused(outline_of(file(text).path(), None), name);
    }
}

#[test]
fn a_file_whose_columns_are_named_is_a_table() {
    let names = ["-", "-", "lat", "lon", "depth", "-", "-", "-", "-", "event"].map(String::from);
    let named = Options { columns: Some(Columns::InOrder(names.into())), ..Options::default() };
    let [picks, events] = [file("11 AAA 1.25 P"), file(sample("hypodd.events"))];
    let read = read_picks(picks.path(), &Options::default(), Some((events.path(), &named)));
    assert_eq!(rows(&read.unwrap()), SURVEY[..1]);
}
