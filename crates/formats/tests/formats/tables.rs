//! Tables as people save them.

use std::collections::BTreeMap;

use crate::support::*;

const CLEAN: &str = "event,source_x,source_y,source_z,station,receiver_x,receiver_y,receiver_z,time
e1,0.5,1200,3,Hú1,10.25,-2,-0.125,1.75
e2,1.5,1210.5,4,B 2,11,-3.5,0,2.5
";

/// The rows with the receivers' positions.
fn content(catalogue: &Catalogue) -> (Vec<String>, Vec<Sensor>) {
    (rows(catalogue), catalogue.sensors.clone())
}

fn each_line(change: impl Fn(&str) -> String) -> String {
    CLEAN.lines().map(|line| change(line) + "\n").collect()
}

#[test]
fn a_table_as_people_save_it_reads_like_a_clean_one() {
    let (header, body) = CLEAN.split_once('\n').unwrap();
    let quoted = each_line(|line| format!("\"{}\"", line.replace(',', "\",\"")));
    let clean = content(&picks(CLEAN).unwrap());
    assert_eq!(clean.0, ["0.5 1200 3 Hú1  1.75", "1.5 1210.5 4 B 2  2.5"]);
    for text in [
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', " | "),
        CLEAN.replace(',', ", ").replace("B 2", "\"B 2\""),
        CLEAN.replace(',', ";").replace('.', ","),
        CLEAN.replace(',', "\t").replace('.', ","),
        CLEAN.replace(',', ";").replace('.', ",").replace("1210,5", "1.210,5"),
        CLEAN.replace("B 2", "\"B 2\"").replace(',', "   "),
        CLEAN.replace("1210.5", "\"1,210.5\"").replace('-', "−").replace("1.75", "+1.75E+00"),
        quoted.replace('.', ","),
        quoted,
        format!("{CLEAN}Total,2,2410.5,7,,21.25,-5.5,-0.125,4.25\n"),
        format!("```csv\n{CLEAN}```\n"),
        CLEAN.replace("1.75", "１．７５"),
        format!("sep=;\n{}", CLEAN.replace(',', ";")),
        format!("Survey of 2020, source and time,,,\n\n{header}\n,,,,,,,,\n{body}\n\n,,,\n"),
        format!("# made by hand\n# {header}\n{body}# the end\n"),
        format!("{}\n-----,-----\n{body}", header.to_uppercase().replace('_', " ")),
        format!("{header}\n,km,km,km,,km,km,km,s\n{body}"),
        format!("EvID,src_x,ys,Source Depth (km),sta,xr,rec_y,rz,Travel time [s]\n{body}"),
        each_line(|line| format!("{line},,")),
        each_line(|line| format!(",{line}")),
        each_line(|line| line.split(',').rev().collect::<Vec<_>>().join(", ")),
        each_line(|line| {
            format!("{line},\"a remark, on\ntwo lines\"")
                .replace("time,\"a remark, on\ntwo lines\"", "time,remark")
        }),
    ] {
        assert_eq!(
            picks(&text).map(|read| content(&read)).ok().as_ref(),
            Some(&clean),
            "{text}\n{:?}",
            picks(&text).err()
        );
    }
}

#[test]
fn what_is_ambiguous_is_refused_with_its_cause() {
    for (from, to, message) in [
        ("1200", "\"1,200\"", ":2: the column `source_y` holds `1,200`, which may be 1200 or 1.2"),
        (
            "2.5\n",
            "2,5\n",
            ":3: has 10 cells, but the table has 9 columns; a number with a decimal",
        ),
        (
            "2.5\n",
            "\"2,5\"\n",
            ":3: the column `time` holds `2,5`, but the table is read with a decimal point",
        ),
        ("1.75", "1.75 s", ":2: the column `time` holds `1.75 s`"),
        ("1.75", "soon", ":2: the column `time` holds `soon`"),
        (",0,2.5", "", ":3: has 7 cells"),
        ("e2", "\"e2", ":3: a quote opens here"),
        ("receiver_y", "source_y", ":1: the columns `source_y` and `source_y` mean the same"),
        ("receiver_z", "reciever_z", ":1: sources and receivers need the same coordinates"),
        ("time", "time_km", "names a unit of the wrong kind"),
        ("time", "zeit", "there is no column `time`"),
    ] {
        assert_refused(picks(CLEAN.replace(from, to)), message);
    }
    let stated = Options { decimal: Some(Decimal::Point), ..Options::default() };
    assert_eq!(
        rows(&picks_with(CLEAN.replace("1200", "\"1,200\""), &stated).unwrap())[0],
        "0.5 1200 3 Hú1  1.75"
    );
}

#[test]
fn units_in_titles_are_converted() {
    let catalogue = picks("sx_m,sz (ft),rx_km,rz,t [ms],err\n500,1000,2,0,250,5").unwrap();
    assert_eq!(
        (&*rows(&catalogue)[0], catalogue.picks[0].quality),
        ("0.5 0 0.3048   0.25", Quality::Sigma(0.005))
    );
}

#[test]
fn columns_can_be_mapped_by_place_or_by_title() {
    let names =
        |names: &[&str]| Columns::InOrder(names.iter().map(|name| name.to_string()).collect());
    let with = |text: &str, columns| {
        picks_with(text, &Options { columns: Some(columns), ..Options::default() })
    };
    let order = names(&["-", "time_ms", "source_x", "receiver_x"]);
    assert_eq!(
        rows(&with("a title\n7 250 1 2\n8 500 1 3", order).unwrap()),
        ["1 0 0   0.25", "1 0 0   0.5"]
    );
    let map = [("time", Column::Title("Laufzeit (ms)".into())), ("source_x", Column::Number(1))];
    let map = Columns::Mapped(BTreeMap::from(map.map(|(name, column)| (name.into(), column))));
    assert_eq!(rows(&with("Schuss;rx;Laufzeit (ms)\n1;2;250", map).unwrap()), ["1 0 0   0.25"]);
    assert_refused(
        with("1 2 3", names(&["source_x", "tiem"])),
        "data.columns: `tiem` is not a column's name",
    );
    assert_refused(with("1 2", names(&["source_x", "receiver_x", "time"])), "count from 1 to 2");
}

#[test]
fn seven_columns_need_no_header() {
    let catalogue = picks("0 0 3 10 0 0 2.5\n1 2 3 10 5 0 2.25").unwrap();
    assert_eq!(rows(&catalogue), ["0 0 3   2.5", "1 2 3   2.25"]);
    assert!(says(&catalogue.notes, "were read as source_x, source_y"));
    assert_refused(picks("0 3 10 0 2.5"), "it has 5 columns and no header");
}

#[test]
fn events_may_stand_apart() {
    assert_eq!(rows(&apart(sample("picks.csv"), sample("events.csv")).unwrap()), SURVEY);
    let bare = apart("11 AAA 1.25 P\n13 AAA 2 P", "11 64.05 -21.25 3.5").unwrap();
    assert_eq!((rows(&bare), bare.events[1].position), (vec![SURVEY[0].into()], None));
    for (of_picks, of_events) in [("11.0,", "11,"), ("11,", "1.1e+01,")] {
        let [picks, events] = [("picks.csv", of_picks), ("events.csv", of_events)]
            .map(|(name, id)| edited(name, &[("11,", id)]));
        assert_eq!(rows(&apart(picks, events).unwrap()), SURVEY);
    }
    let twice = edited("events.csv", &[("\n12,", "\n11,")]);
    assert_refused(apart(sample("picks.csv"), twice), ":3: the event `11` has another place");
}

#[test]
fn times_may_be_dates_in_several_layouts() {
    let place = "lat,lon,depth,station";
    for (titles, cells) in [
        ("origin,arrival", "31/01/2020 23:59:58.5,01/02/2020 00:00:00.25"),
        ("date,origin_time,arrival_time", "2020-01-31,23:59:58.5,00:00:00.25"),
        (
            "year,month,day,hour,minute,second,pick_time",
            "2020,1,31,23,59,58.5,2020-02-01T01:00:00.25+01:00",
        ),
        ("origin_time,arrival_time", "1580515198.5,1580515200.25"),
        ("origin_time,tp,ts", "2020-01-31T23:59:58.5,1.75,"),
    ] {
        let catalogue = picks(format!("{place},{titles}\n64.05,-21.25,3.5,BBB,{cells}")).unwrap();
        assert_eq!((catalogue.picks.len(), catalogue.picks[0].time), (1, 1.75), "{titles}");
        assert_eq!(origin(&catalogue, 0), "2020-01-31T23:59:58.5Z", "{titles}");
    }
    let dated = |cells| picks(format!("{place},origin,arrival\n64,-21,3,BBB,{cells}"));
    assert_refused(dated("01/02/2020 10:00:00,01/02/2020 10:00:02"), "set data.date_order");
    assert_refused(dated("43861.99998264,43862.00000289"), "a spreadsheet's count of days");
}

#[test]
fn a_station_may_be_called_total() {
    let list = stations("station,lat,lon,elevation\nA,64,-21,100\nTotal,64.1,-21.2,900").unwrap();
    assert_eq!(list.stations[1].name, "Total");
}

#[test]
fn codes_stay_text() {
    let codes = ["NA", "NAN", "0012", "1E5", "12", "100000"];
    let lines = |row: fn(&str) -> String| codes.map(row).join("\n");
    let catalogue =
        picks(format!("event,sx,station,time\n{}", lines(|code| format!("{code},1,{code},2"))))
            .unwrap();
    assert!(catalogue.sensors.iter().map(|sensor| &*sensor.name).eq(codes));
    assert!(catalogue.events.iter().map(|event| &*event.name).eq(codes));
    let list = stations(lines(|code| format!("{code} 64 -21 100"))).unwrap();
    assert!(list.stations.iter().map(|station| &station.name).eq(codes));
}

#[test]
fn a_long_table_is_read_across_its_blocks() {
    let body: String =
        (0..30_000).map(|row| format!("é{},{},{row}.5,{row}\r\n", row % 7, row % 7)).collect();
    let text = format!("event,sx,rx,time\r\n{body}");
    let catalogue = picks(utf16(&text, u16::to_le_bytes)).unwrap();
    assert_eq!((catalogue.events.len(), catalogue.picks.len()), (7, 30_000));
    assert!(catalogue.picks.iter().all(|pick| pick.time == f64::from(pick.line - 2)));
    assert_refused(picks(text.replace("29000.5", "x")), ":29002: the column `rx` holds `x`");
}

#[test]
fn quotes_may_run_on_from_one_block_to_the_next() {
    let remark = format!("\"{}\"", "not, a, row, at all\n".repeat(99));
    let body: String = (0..1500).map(|row| format!("0,{row},1,{remark}\n")).collect();
    let catalogue = picks(format!("sx,rx,time,remark\n{body}")).unwrap();
    assert!(catalogue.picks.iter().map(|pick| pick.line).eq((0..1500).map(|row| 2 + 100 * row)));
}

#[test]
fn every_mark_of_an_unused_pick_is_honoured() {
    for (titles, used, unused) in [
        ("valid", "1", "0"),
        ("time_used", "True", "False"),
        ("rejected", "no", "yes"),
        ("evaluation_status", "reviewed", "rejected"),
        ("time_weight", "1", "0"),
        ("weight,class", "1,0", "1,4"),
    ] {
        let read = picks(format!("sx,rx,time,{titles}\n0,5,1,{used}\n0,6,1,{unused}")).unwrap();
        let is_unused = matches!(read.picks[1].quality, Quality::Rejected | Quality::Weight(0.0));
        assert!(read.picks[0].quality == Quality::Weight(1.0) && is_unused, "{titles}");
    }
    assert!(says(&picks("sx,rx,time,weight\n0,5,1,0\n0,6,1,2").unwrap().notes, "call it `class`"));
}

#[test]
fn an_event_that_no_pick_names_may_be_unsound() {
    let events = sample("events.csv") + "13,soon,north,0,0\n,,,,8.5\nthree events\n";
    let read = apart(sample("picks.csv"), &events).unwrap();
    assert!(rows(&read) == SURVEY && says(&read.notes, "3 rows of the events are unsound"));
    assert_refused(
        apart(edited("picks.csv", &[("\n12,", "\n13,")]), events),
        ":4: the column `latitude`",
    );
}

#[test]
fn large_times_are_arrivals_only_if_they_follow_their_origins() {
    let events = "event,time,lat,lon,depth\n1,37230.5,64,-21,3";
    for (cell, time) in [("37234.25", 3.75), ("3750", 3750.0)] {
        assert_eq!(
            apart(format!("event,station,time\n1,A,{cell}"), events).unwrap().picks[0].time,
            time
        );
    }
    assert_refused(picks("sx,rx,time\n0,5,1614853234.077"), "no column gives the origin times");
}

#[test]
fn shots_and_geophones_may_have_positions_along_a_line() {
    let read = picks("Shot position (km),Geophone position (km),Time (ms)\n2,6,250").unwrap();
    assert_eq!(
        (&*rows(&read)[0], read.sensors[0].position, read.shots),
        ("2 0 0   0.25", Some([6.0, 0.0, 0.0]), true)
    );
}

#[test]
fn a_placeholder_is_no_coordinate_and_no_error() {
    let list =
        stations("station,lat,lon,elevation\nA,64,-21,-12345.0\nB,-9999,-9999,0\nC,64,-21,-99")
            .unwrap();
    assert!(
        list.stations.len() == 1 && says(&list.notes, "2 stations of the list lack a coordinate")
    );
    assert_eq!(picks("sx,rx,time,error\n0,5,1,-1").unwrap().picks[0].quality, Quality::Weight(1.0));
}
