//! Phases, angles, split times and placeholders mean the same in every reader.

use model::Route;
use proptest::prelude::*;

use crate::support::*;

#[test]
fn onsets_and_remarks_leave_the_phase_as_it_is() {
    for label in ["IP", "eP", "iPg", "EPn", "e(P)", "PB", "IPU0", "iPc", "P+", "P-wave"] {
        for (name, from) in [
            ("hypodd.pha", " P\n"),
            ("tomoatt.txt", " P "),
            ("quakeml.xml", ">P<"),
            ("times.csv", ",P,"),
        ] {
            let read = picks(edited(name, &[(from, &from.replace('P', label))])).unwrap();
            assert_eq!(rows(&read), SURVEY, "{label} in {name}");
        }
    }
    let labelled = |label| picks(format!("sx,rx,time,phase\n0,5,1,{label}")).unwrap();
    for (label, weight) in [("EPD2", 0.25), ("ES 4", 0.0), ("P1", 1.0)] {
        assert_eq!(labelled(label).picks[0].quality, Quality::Weight(weight), "{label}");
    }
    for (label, name) in [("PKPcd", "PKiKP"), ("ePKPcd", "PKiKP"), ("iPcP", "PcP"), ("epP", "pP")] {
        assert_eq!(labelled(label).picks[0].route, Route::named(name).unwrap().0, "{label}");
    }
    for label in ["PmP", "ePmP", "IAML", "END", "Lg", "P2", "Pc", "SP", "ePKPbc"] {
        assert_eq!(labelled(label).other_phases, [(label.into(), 1)].into());
    }
}

fn place(titles: &str, cells: &str) -> Result<[f64; 2]> {
    let list = stations(format!("station;elevation;{titles}\nA;0;{cells}"))?;
    Ok([1, 0].map(|axis| (list.stations[0].position[axis] * 1e9).round() / 1e9))
}

#[test]
fn an_angle_may_have_minutes_and_seconds() {
    for (titles, cells) in [
        ("lat;lon", "45°30.6'S;7°15'W"),
        ("lat;lon", "S 45° 30′ 36″;W7º15,0’"),
        ("lat;lon", "45°30'36\"S;7 15 00 West"),
        ("lat;lon", "-45:30:36;-7:15"),
        ("lat;lon", "45d30m36sS;7W15.0"),
        ("lat;lon", "45 30 36 s;−7.25°"),
        ("Latitude (°S);Longitude (W)", "45.51°S;7.25"),
        ("Latitude (deg S);Longitude (°E)", "45.51;-7.25"),
        ("lat_deg;lat_min;lat_sec;lon_deg;lon_min", "-45;30;36;-7;15"),
        ("latd;latm;N/S;lon;lon_hemisphere", "45;30.6;S;7.25;W"),
    ] {
        assert_eq!(place(titles, cells).unwrap(), [-45.51, -7.25], "{cells}");
    }
    assert_eq!(place("lat;lon", "-0°30';0 30 E").unwrap(), [-0.5, 0.5]);
    for cell in ["45°61'N", "45.5°30'", "-45°30'S", "45°30'E", "30'", "45°30\""] {
        assert_refused(place("lat;lon", &format!("{cell};7")), ":2: the column `lat` holds");
    }
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn an_angle_reads_back_from_its_seconds(seconds in 0..324_000_u32, is_south: bool) {
        let (letter, sign) = if is_south { ('S', -1.0) } else { ('N', 1.0) };
        let cells = format!("{}°{}'{}\"{letter};0", seconds / 3600, seconds / 60 % 60, seconds % 60);
        let [lat, _] = place("lat;lon", &cells).unwrap();
        prop_assert!((lat - sign * f64::from(seconds) / 3600.0).abs() < 1e-9);
    }
}

#[test]
fn times_may_be_split_over_columns() {
    let read = picks(sample("split.csv")).unwrap();
    assert_eq!(rows(&read), SURVEY);
    assert_eq!((&*read.events[0].name, &*origin(&read, 0)), ("#11", "2020-01-31T23:59:58.5Z"));

    let events = "event,lat,lon,depth,year,jday,hhmm,sec\n1,64,-21,3,2020,31,2359,58.5";
    for (titles, cells) in [
        ("year,month,day,hour,minute,second", "2020,2,1,0,0,0.25"),
        ("date,hour,min,sec,msec", "31.01.2020,24,0,0,250"),
        ("date,hhmm,second", "20200131,2359,60.25"),
        ("arr_min,arr_sec", "0,0.25"),
        ("year,month,day,arrival_time", "2020,2,1,00:00:00.25"),
        ("hour_p,minute_p,p_arrival_sec", "0,0,0.25"),
        ("travel_time", "00:00:01.75"),
        ("time", "0 days 00:00:01.750000"),
    ] {
        let read = apart(format!("event,station,{titles}\n1,A,{cells}"), events).unwrap();
        assert_eq!(read.picks[0].time, 1.75, "{titles}");
    }
    let shared = "lat,lon,depth,station,hour,minute,second,p_sec\n64,-21,3,A,1,2,20.5,";
    assert_eq!(picks(format!("{shared}22.25")).unwrap().picks[0].time, 1.75);
    assert_refused(picks(format!("{shared}1.75")), "do not follow those of their origins");
}

#[test]
fn any_date_of_a_table_shows_the_order_of_all() {
    let options = Options { epochs: true, ..Options::default() };
    let table =
        |last| format!("epoch,sx,rx,time\n{}{last},0,5,1", "01/03/2024,0,5,1\n".repeat(1000));
    for (last, first_day) in [("25/09/2024", 19_783.0), ("09/25/2024", 19_725.0)] {
        assert_eq!(
            picks_with(table(last), &options).unwrap().sets[0].epoch,
            Some((first_day, true))
        );
    }
    assert_refused(picks_with(table("05/09/2024"), &options), "set data.date_order");
}

#[test]
fn an_epoch_may_end_in_any_far_year() {
    let now = "2030-01-01T00:00Z".parse().unwrap();
    for end in [
        "9999-12-31T23:59:59Z",
        "9999-12-31T23:59:59-05:00",
        "31.12.9999",
        "25991231",
        "2286324",
        "-1",
    ] {
        let list =
            stations(format!("station,lat,lon,elevation,ondate,offdate\nA,64,-21,0,2019001,{end}"))
                .unwrap();
        let [start, end] = list.stations[0].epoch;
        assert!(
            start == "2019-01-01T00:00Z".parse().ok() && end.is_none_or(|end| end > now),
            "{end:?}"
        );
    }
}

#[test]
fn a_placeholder_is_no_height_in_any_list() {
    for (name, from, to) in [
        ("stations.csv", "250", "-999"),
        ("stations.csv", "250", "99999"),
        ("hypodd.sta", "250", "-999.0"),
        ("fdsn.txt", "250", "-999.9"),
        ("stations.xml", ">250<", ">-999<"),
        ("velest.sta", " 250", "-999"),
        ("simulps.sta", " 250", "-999"),
    ] {
        let list = stations(edited(name, &[(from, to)])).unwrap();
        assert!(list.stations.iter().all(|station| station.name != "AAA"), "{name}");
        assert!(says(&list.notes, "lack a coordinate"), "{name}");
    }
    let at_sea = stations("A 64 -21 -999\nB 64 -22 -1500\nC 64 -23 999").unwrap();
    assert_eq!(
        Vec::from_iter(at_sea.stations.iter().map(|at| at.position[2])),
        [0.999, 1.5, -0.999]
    );
    assert_eq!(
        picks(edited("tomoatt.txt", &[("250.0", "-999")])).unwrap().sensors[0].position,
        None
    );
}

#[test]
fn a_placeholder_or_an_infinity_is_no_measurement() {
    let ends = "event_lat,event_lon,station_lat,station_lon";
    for cell in ["inf", "-Inf", "#DIV/0!", "-999", "9999", "-999.25", "NaN"] {
        for (titles, depth) in [("velocity", ""), ("time", ""), ("event_depth,residual", "10,")] {
            let read = picks(format!("{ends},{titles}\n0,0,1,1,{depth}3.5\n0,0,2,2,{depth}{cell}"))
                .unwrap();
            assert!(read.picks[0].time > 0.0 && read.picks[1].time.is_nan(), "{titles}: {cell}");
        }
        assert!(picks(edited("hypodd.pha", &[("2.250", cell)])).unwrap().picks[1].time.is_nan());
    }
    for (name, from, to) in [("hypodd.pha", " 3.5 ", " -999 "), ("times.csv", ",3.5,", ",-999,")] {
        assert_eq!(rows(&picks(edited(name, &[(from, to)])).unwrap()), SURVEY[3..], "{name}");
    }
    let read =
        picks("sx,rx,time,weight,sigma\n0,5,999,-999,\n-999,6,500,1,inf\n-500,7,1,1,-999").unwrap();
    assert_eq!(rows(&read), ["0 0 0   999", "-999 0 0   500", "-500 0 0   1"]);
    assert!(read.picks.iter().map(|pick| pick.quality).eq([1.0, 0.0, 1.0].map(Quality::Weight)));
}

#[test]
fn a_hash_among_numbered_events_is_a_comment() {
    let read = picks("event,sx,rx,time\n#1,0,5,1\n#1,0,6,1\n2,1,5,1\n").unwrap();
    assert!(read.picks.len() == 1 && read.notes[0].warning && says(&read.notes, "needs quotes"));
    assert_refused(picks("event,sx,rx,time\n#a,0,5,1\n#a,0,6,1"), "all its 2 rows commented out");
}
