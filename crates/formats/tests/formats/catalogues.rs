//! The formats of picks, and the traps of each.

use crate::support::*;

#[test]
fn every_format_gives_the_same_picks() {
    for (name, format) in CATALOGUES {
        let catalogue = picks(sample(name)).unwrap();
        assert_eq!((catalogue.format, rows(&catalogue)), (format, SURVEY.map(String::from).into()));
        if name != "times.csv" {
            assert_eq!(origin(&catalogue, 0), "2020-01-31T23:59:58.5Z", "{name}");
        }
        let halved =
            if format == Format::NonLinLoc { Quality::Sigma(0.1) } else { Quality::Weight(0.5) };
        assert_eq!(catalogue.picks[2].quality, halved, "{name}");
        let line =
            sample(name).lines().nth(catalogue.picks[2].line as usize - 1).unwrap().to_owned();
        assert!(line.contains("BBB") || line.contains("<pick "), "{name}: {line}");
    }
}

#[test]
fn every_format_may_be_packed_or_saved_on_windows() {
    for (name, _) in CATALOGUES {
        let (text, clean) = (sample(name), format!("{:?}", picks(sample(name))));
        let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let little = utf16(&text.replace('\n', "\r\n"), u16::to_le_bytes);
        let big = utf16(&text, u16::to_be_bytes);
        let [mac, unended] =
            [text.replace('\n', "\r"), text.trim_end().into()].map(String::into_bytes);
        for saved in
            [gzipped(&text), gzipped(&little), marked.into_bytes(), little, big, mac, unended]
        {
            assert_eq!(format!("{:?}", picks(saved)), clean, "{name}");
        }
    }
}

#[test]
fn files_that_are_joined_lose_no_event() {
    for (name, _) in CATALOGUES.into_iter().filter(|(name, _)| !name.ends_with(".xml")) {
        let twice = format!("\u{feff}{}", sample(name)).repeat(2);
        assert_eq!(rows(&picks(twice).unwrap()), SURVEY.repeat(2), "{name}");
    }
}

#[test]
fn an_origin_may_spill_into_the_next_year() {
    for (name, from, to) in [
        (
            "hypodd.pha",
            "2020 1 31 23 59 58.50 64.05 -21.25 3.5 1.0",
            "2019 12 31 23 59 60.00 64.05 -21.25 3.5 NaN",
        ),
        ("hypodd.pha", "2020 1 31 23 59 58.50", "2019 12 31 24 0 0.00"),
        ("velest.cnv", "200131 2359 58.50", "191231 2359 60.00"),
        ("velest.cnv", "200131 2359 58.50", "20 1 1  0 0      "),
        ("old.nordic", "2020  131 2359 58.5", "2019 1231 2400     "),
        ("hypoinverse.arc", "2020013123595850", "2019123123596000"),
        ("nonlinloc.hyp", "2020 01 31  23 59 58.500000", "2019 12 31  23 59 60.000000"),
        ("quakeml.xml", "2020-01-31T23:59:58.500", "2019-12-31T23:59:60.00"),
        ("arrivals.csv", "2020-01-31T23:59:58.500", "2019-12-31 24:00"),
    ] {
        let catalogue = picks(edited(name, &[(from, to)])).unwrap();
        assert_eq!(origin(&catalogue, 0), "2020-01-01T00:00:00Z", "{name}: {to}");
    }
}

#[test]
fn letters_give_the_hemisphere() {
    for (name, from, to) in [
        ("velest.cnv", "64.0500N  21.2500W", "64.0500S  21.2500E"),
        ("hypoinverse.arc", "64  300 21 1500", "64S 300 21E1500"),
        ("times.csv", "64.05,-21.25", "64.05°S,21.25 E"),
    ] {
        assert_eq!(
            rows(&picks(edited(name, &[(from, to)])).unwrap())[0],
            "21.25 -64.05 3.5 AAA P 1.25"
        );
    }
}

#[test]
fn a_negative_weight_of_hypodd_counts_by_its_size() {
    let changes = [("0.50 P", "-0.20 P"), ("1.00 S", "0.0 S"), ("2.500 1.00 P", "2.5 1 PmP")];
    let catalogue = picks(edited("hypodd.pha", &changes)).unwrap();
    let qualities: Vec<_> = catalogue.picks.iter().map(|pick| pick.quality).collect();
    assert_eq!(qualities, [1.0, 0.0, 0.2, 1.0].map(Quality::Weight));
    assert_eq!(catalogue.other_phases, [("PmP".into(), 1)].into());
}

#[test]
fn nordic_seconds_may_fill_their_field() {
    for (seconds, time) in [("12.345", 13.845), ("100.24", 101.74), (" 100.24", 101.74), ("", 1.5)]
    {
        let text = edited("old.nordic", &[("24 0  0.25", &format!("24 0{seconds}"))]);
        assert_eq!(picks(text).unwrap().picks[2].time, time, "{seconds}");
    }
}

#[test]
fn a_nordic_line_of_type_h_refines_the_origin() {
    let refined = format!("{:79}H", " 2020  131 2359 58.512  64.05012  -21.25034    3.456");
    let catalogue = picks(sample("old.nordic").replacen("1\n", &format!("1\n{refined}\n"), 1));
    assert_eq!(rows(&catalogue.unwrap())[0], "-21.25034 64.05012 3.456 AAA P 1.238");
}

#[test]
fn nonlinloc_gives_its_located_events_with_or_without_prior_weights() {
    let catalogue = picks(sample("nonlinloc.hyp")).unwrap();
    let located: Vec<_> = catalogue.events.iter().map(|event| event.position.is_some()).collect();
    assert_eq!(located, [true, false, true]);
    let older = picks(edited("nonlinloc.hyp", &[(" 1.0 > ", " > "), (" PriorWt", "")])).unwrap();
    let qualities = |of: &Catalogue| of.picks.iter().map(|pick| pick.quality).collect::<Vec<_>>();
    assert_eq!((rows(&older), qualities(&older)), (rows(&catalogue), qualities(&catalogue)));

    let alone = picks_with(sample("nonlinloc.hyp"), &Options::default()).unwrap();
    assert_eq!((alone.geographic, &*rows(&alone)[0]), (false, "2.4 0 3.5 AAA P 1.25"));
    assert_eq!(alone.sensors[0].position, Some([4.9, -5.6, -0.25]));
}

#[test]
fn quakeml_gives_the_preferred_origin_in_kilometres() {
    let deep = edited("quakeml.xml", &[("<value>3500<", "<value>14400<")]);
    assert_eq!(rows(&picks(deep).unwrap())[0], "-21.25 64.05 14.4 AAA P 1.25");
}

#[test]
fn quakeml_goes_by_namespace_and_passes_over_extensions() {
    let extension = "<x:depth xmlns:x=\"urn:other\"><x:value>1</x:value></x:depth><latitude>";
    let prefixed = edited("quakeml.xml", &[("<latitude>", extension), ("xmlns=", "xmlns:b=")]);
    let prefixed = prefixed.replace("<event ", "<b:event ").replace("</event>", "</b:event>");
    assert_eq!(rows(&picks(prefixed).unwrap()), SURVEY);
}

#[test]
fn quakeml_gives_errors_and_rejections() {
    let errors = "59.750Z</value><lowerUncertainty>0.25</lowerUncertainty><upperUncertainty>0.75</upperUncertainty>";
    let rejected = "<evaluationStatus>rejected</evaluationStatus><waveformID networkCode=\"XX\" stationCode=\"CCC\"";
    let changes = [
        ("59.750Z</value>", errors),
        ("<waveformID networkCode=\"XX\" stationCode=\"CCC\"", rejected),
    ];
    let catalogue = picks(edited("quakeml.xml", &changes)).unwrap();
    assert_eq!(
        [0, 3].map(|pick| catalogue.picks[pick].quality),
        [Quality::Sigma(0.5), Quality::Rejected]
    );
}

#[test]
fn one_line_saved_in_three_ways_is_one_survey() {
    let read = |text| picks_with(text, &Options::default()).unwrap();
    let spread = |titles, zero: &str| {
        edited(
            "line.sgt",
            &[("#x y", titles), (" 10.", &format!("{zero} 10.")), (" 9.5", &format!("{zero} 9.5"))],
        )
    };
    let flat_z =
        edited("line.sgt", &[("#x y", "#x y z"), (".5\n", ".5 0\n"), (".25\n", ".25 0\n")]);
    for (text, vertical) in [
        (sample("line.sgt"), "y"),
        (spread("# x z", ""), "z"),
        (spread("#x y z", " 0"), "z"),
        (flat_z, "y"),
    ] {
        let catalogue = read(text);
        assert_eq!(
            rows(&catalogue),
            ["0 0 -10.5 2  0.0075", "0 0 -10.5 3  0.0125", "8 0 -9.5 2  0.008"]
        );
        assert_eq!(catalogue.sensors[0].position, Some([4.0, 0.0, -10.25]));
        assert!(says(&catalogue.notes, &format!("vertical of the .sgt file is {vertical}")));
    }
    let in_ms = read(edited("line.sgt", &[("#s g t err", "#g s t/ms err/ms")]));
    assert_eq!(
        (&*rows(&in_ms)[0], in_ms.picks[0].quality),
        ("4 0 -10.25 1  0.0000075", Quality::Sigma(1e-6))
    );
}

#[test]
fn a_fault_is_named_with_its_line() {
    for (name, from, to, message) in [
        ("line.sgt", "#x y", "#x depth", ":3: the points have a column `depth`"),
        ("line.sgt", "1 3 0.0", "0 3 0.0", ":9: `s` is 0, but indices count the points from 1"),
        ("line.sgt", "3 # data", "4 # data", "ends after 3 of its 4 data"),
        ("line.sgt", "3 # data", "2 # data", ":10: there are more data"),
        ("hypodd.pha", "2.250", "2.2S0", ":3: the travel time is `2.2S0`"),
        ("hypodd.pha", "2020 2 2", "2020 2 30", ":5: year 2020, month 2, day 30 is not a date"),
        ("hypodd.pha", "64.1 -21.5", "164.1 -21.5", ":5: 164.1 is not a latitude"),
        ("velest.cnv", "BBB P1  1.75", "BBB P1 1.75", ":2: is not a row of picks"),
        ("old.nordic", "59.75", "59.7x", ":3: the second is `59.7x`"),
        (
            "nonlinloc.hyp",
            "END_PHASE\nEND_NLLOC\n\nNLLOC \"loc/12\"",
            "",
            ":18: a pick needs 14 fields",
        ),
        ("quakeml.xml", "</q:quakeml>", "", "cut short"),
        ("quakeml.xml", ">64.1<", ">north<", "the latitude value is `north`"),
    ] {
        assert_refused(picks(edited(name, &[(from, to)])), message);
    }
    assert_refused(picks(sample("stations.xml")), "is StationXML, which holds no picks");
    assert_refused(picks("AAA ? ? ? P ? 20200131 2359 59.75 GAU 0.05 -1 -1 -1"), "no hypocentres");
    assert_refused(picks(" \n"), "is empty");
    assert_refused(picks(b"PK\x03\x04...."), "save it as CSV");
    assert_refused(picks(&gzipped(sample("hypodd.pha"))[..60]), "cut short");
}

#[test]
fn a_reading_that_is_not_needed_may_be_unreadable() {
    let of_p = Options { phase: Some(Phase::P), ..beside_stations() };
    for (name, from, to) in [
        ("hypodd.pha", "2.250", "2.2S0"),
        ("old.nordic", " 0.75", " 0.7x"),
        ("hypoinverse.arc", "6075ES", "60x5ES"),
        ("nonlinloc.hyp", " 0.75 ", " 0.7x "),
        ("quakeml.xml", "00:00:00.750Z", "soon"),
    ] {
        let text = edited(name, &[(from, to)]);
        assert!(picks(&text).is_err(), "{name}");
        assert_eq!(rows(&picks_with(text, &of_p).unwrap())[2..], SURVEY[2..], "{name}");
    }
}

#[test]
fn a_time_that_is_blank_or_has_overflowed_is_no_time() {
    for (name, from, to) in [
        ("hypodd.pha", "2.250", "NaN"),
        ("old.nordic", "  0.75", "******"),
        ("hypoinverse.arc", " 6075ES", "     ES"),
        ("hypoinverse.arc", " 6075ES", "*****ES"),
        ("velest.cnv", "  2.25", "******"),
    ] {
        assert!(picks(edited(name, &[(from, to)])).unwrap().picks[1].time.is_nan(), "{name}");
    }
}

#[test]
fn a_year_may_have_two_digits() {
    for (name, from, to) in [("hypodd.pha", "# 2020", "# 20"), ("old.nordic", " 2020 ", "   20 ")] {
        assert_eq!(
            origin(&picks(edited(name, &[(from, to)])).unwrap(), 0),
            "2020-01-31T23:59:58.5Z"
        );
    }
}

#[test]
fn a_nordic_file_may_begin_with_a_comment() {
    for comment in ["# from the archive".into(), format!("{:79}3", " from the archive")] {
        assert_eq!(rows(&picks(format!("{comment}\n{}", sample("old.nordic"))).unwrap()), SURVEY);
    }
}

#[test]
fn a_line_of_type_h_without_an_agency_goes_by_its_values() {
    let other = format!("{:79}H", " 2020  131 2359 57.512  64.15012  -21.25034    3.456");
    let catalogue = picks(sample("old.nordic").replacen("1\n", &format!("1\n{other}\n"), 1));
    assert_eq!(rows(&catalogue.unwrap()), SURVEY);
}

#[test]
fn the_columns_of_an_sgt_file_are_read_or_named() {
    let with = |titles| picks(edited("line.sgt", &[("#s g t err", titles)])).unwrap();
    assert_eq!(with("#s g t e").picks[0].quality, Quality::Sigma(1e-3));
    assert!(says(&with("#s g t snr").notes, "not used: `snr`"));
}

#[test]
fn a_flat_survey_is_not_stood_on_its_edge_in_silence() {
    let grid = |north: u32| {
        let points: String =
            (0..16).map(|at| format!("{} {} 0\n", at % 4, north + at / 4 * 5)).collect();
        picks(format!("16\n# x y z\n{points}1\n# s g t\n1 16 0.02")).unwrap()
    };
    assert_eq!(grid(292_000).sensors[0].position, Some([3.0, 292_015.0, 0.0]));
    assert!(grid(0).notes[0].warning && says(&grid(0).notes, "data.vertical"));
}

#[test]
fn what_a_locator_would_read_otherwise_is_remarked_on() {
    for (name, from, to, words) in [
        (
            "old.nordic",
            "  3.5  TST",
            "   35  TST",
            "1 hypocentres have a second, an angle or a depth without",
        ),
        (
            "old.nordic",
            "2359 59.75",
            &*format!("{:50} 0", "2359 59.75"),
            "1 picks of class 0 to 3 ended with no weight",
        ),
        (
            "hypoinverse.arc",
            "5975       ",
            "5975      0",
            "1 picks of class 0 to 3 ended with no weight",
        ),
        ("hypoinverse.arc", "6075ES", "6075  ", "1 times have a blank remark"),
    ] {
        assert!(says(&picks(edited(name, &[(from, to)])).unwrap().notes, words), "{name}: {to}");
    }
}
