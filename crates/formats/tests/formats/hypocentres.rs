//! The writers of relocated events: QuakeML and hypoDD.reloc.

use lithoray_formats::write::{Differences, Hypocentre, Tally, hypodd_reloc, quakeml};
use model::LatLon;
use quick_xml::events::Event;

fn lines(events: &[Hypocentre]) -> Vec<String> {
    let mut bytes = Vec::new();
    hypodd_reloc(&mut bytes, events).unwrap();
    String::from_utf8(bytes).unwrap().lines().map(String::from).collect()
}

#[test]
fn a_line_has_hypodds_columns_and_differences_take_the_place_of_picks() {
    let first = Hypocentre {
        name: "16484",
        place: Some(LatLon { lat: 37.25, lon: -121.5 }),
        position: [100.0, -50.0, 5800.0],
        time: "1984-12-31T23:59:59.9996Z".parse().unwrap(),
        errors: Some([20.0, 30.0, 40.0, 0.01]),
        picks: Tally { counts: [61, 2], rms: Some(0.043) },
        ..Hypocentre::default()
    };
    let differences = Differences {
        correlated: Tally { counts: [123_456, 137], rms: Some(0.007) },
        catalogue: Some(Tally { counts: [612, 11], rms: Some(0.02) }),
        relative_errors: Some([2.3, 1.5, 4.5]),
    };
    let second =
        Hypocentre { name: "7", position: [300.0, 50.0, 5000.0], differences, ..first.clone() };
    let expected = [
        "    16484  37.250000 -121.500000     5.800     -100.0      -50.0      400.0     20.0     \
             30.0     40.0 1985  1  1  0  0  0.000  0.0     0     0    61     2 -9.000  0.043   1",
        "        7  37.250000 -121.500000     5.000      100.0       50.0     -400.0      2.3      \
             1.5      4.5 1985  1  1  0  0  0.000  0.0 123456   137   612    11  0.007  0.020   1",
    ];
    assert_eq!(lines(&[first, second]), expected);
}

#[test]
fn events_are_numbered_unless_every_name_is_an_identifier_of_its_own() {
    for (other, ids) in [
        ("0013", [12, 13]),
        ("0012", [1, 2]),
        ("+13", [1, 2]),
        ("a b\n3", [1, 2]),
        ("", [1, 2]),
        ("1000000000", [1, 2]),
    ] {
        let events = ["12", other].map(|name| Hypocentre { name, ..Hypocentre::default() });
        let first_column = |line: &String| line[..9].trim().parse::<u32>().unwrap();
        assert!(lines(&events).iter().map(first_column).eq(ids), "{other}");
    }
}

#[test]
fn without_degrees_x_and_y_are_the_surveys_own() {
    let event = Hypocentre { position: [5e5, 7e6, 120.0], ..Hypocentre::default() };
    let line = lines(&[event]).remove(0);
    let columns = Vec::from_iter(line.split_whitespace());
    assert_eq!(columns[1..8], ["NaN", "NaN", "0.120", "500000.0", "7000000.0", "0.0", "-9.0"]);
    assert_eq!(columns.len(), 24);
}

#[test]
fn any_name_stays_text_and_gives_an_identifier_of_its_own() {
    let place = Some(LatLon { lat: 1.0, lon: 2.0 });
    let events = ["a", "a", "a(2)", "</text>&\"é\0\u{ffff}"].map(|name| Hypocentre {
        name,
        place,
        ..Hypocentre::default()
    });
    let mut bytes = Vec::new();
    quakeml(&mut bytes, "<b>", &events).unwrap();
    let (mut reader, mut ids) = (quick_xml::Reader::from_reader(&bytes[..]), Vec::new());
    loop {
        match reader.read_event().unwrap() {
            Event::Start(tag) if tag.name().as_ref() == b"event" => {
                let id = tag.try_get_attribute("publicID").unwrap().unwrap().value;
                ids.push(String::from_utf8_lossy(&id).replace("smi:local/lithoray/event/", ""));
            }
            Event::Eof => break,
            _ => {}
        }
    }
    assert_eq!(ids, ["a", "a(2)", "a~282~29", "~3C~2Ftext~3E~26~22~C3~A9~00~EF~BF~BF"]);
    let text = String::from_utf8(bytes).unwrap();
    assert!(
        text.contains("<text>&lt;/text&gt;&amp;&quot;é \u{fffd}</text>") && !text.contains("<b>")
    );
}
