//! GrowClust's events, stations and model.

use proptest::prelude::*;

use crate::support::*;

fn events(text: &str) -> Result<Catalogue> {
    read_event_list(file(text).path(), &Options { dates: true, ..Options::default() })
}

proptest! {
    #![proptest_config(seeded(50))]

    #[test]
    fn each_layout_of_events_gives_the_same_hypocentre(
        id in 1..99_999_999_u32,
        (year, month, day) in (1970..2050, 1..13, 1..29),
        (hour, minute, second) in (0..24, 0..60, 10..60),
        place in (-8_900_000..8_900_000, -17_900_000..17_900_000, -3000..99_000),
    ) {
        let [lat, lon, depth] = [(place.0, 1e5), (place.1, 1e5), (place.2, 1e3)].map(|(count, per)| f64::from(count) / per);
        let time = format!("{year} {month:2} {day:2} {hour:2} {minute:2} {second}.250");
        let at = format!("{lat:9.5} {lon:10.5} {depth:7.3}");
        for line in [
            format!("{time} {at} 1.10 0.000 0.000 0.000 {id}"),
            format!("{time} {id} {at} 1.10 1 1 16 15 150 150 0.01 0.01 0.02 0.05 0.01 {at}"),
            format!("{id} {time} {at} 0.04 1.00 1.13 0.29"),
            format!("       123{id:9} {time} le  1.10 l {at}"),
        ] {
            let read = events(&format!("{line}\r\n")).unwrap();
            prop_assert_eq!(read.format, Format::GrowClustEvents, "{}", line);
            prop_assert_eq!(&*read.events[0].name, id.to_string());
            prop_assert_eq!(read.events[0].position, Some([lon, lat, depth]));
            let origin_time = format!("{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second}.25Z");
            prop_assert_eq!(origin(&read, 0), origin_time);
        }
    }
}

#[test]
fn a_faulty_event_is_refused_with_its_line() {
    let sound = sample("growclust.events");
    for (line, words) in [
        ("2020 2 1 3 4 5.0 64.1 -21.5 5.0", ":3: an event needs 14 values"),
        ("2020 2 1 3 4 5.0 94.1 -21.5 5.0 1 0 0 0 3", ":3: 94.1 is not a latitude"),
        ("2020 2 1 3 4 5.0 64.2 -21.5 5.0 1 0 0 0 2", ":3: the event `2` has another place"),
        (&"1".repeat(2 << 20), ":3: is longer than the limit of 1 MiB"),
    ] {
        assert_refused(events(&format!("{sound}{line}")), words);
    }
}

#[test]
fn stations_may_begin_with_their_network() {
    for text in [sample("growclust.sta"), edited("growclust.sta", &[("   64", " HHZ 64")])] {
        let list = stations(text).unwrap().stations;
        assert_eq!((&*list[1].name, &*list[1].stream.network), ("BBB", "VI"));
        assert_eq!(list[1].position, [-21.2, 64.1, -0.15]);
    }
}

#[test]
fn a_model_whose_vs_is_all_zero_is_linear_and_has_no_vs() {
    let model = read_layers(file("0 4 0\n10 6 0\n").path(), Default::default()).unwrap();
    let halfway = model.p.velocities()[model.p.layer_at(5.0)];
    assert!(model.s.is_none() && (halfway / 5.0 - 1.0).abs() < 0.01, "{halfway}");
}
