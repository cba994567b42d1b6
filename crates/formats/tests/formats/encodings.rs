//! Text that is not UTF-8.

use encoding_rs::{Encoding, GBK, ISO_8859_2, WINDOWS_1251, WINDOWS_1252};

use crate::support::*;

/// A table with one pick at each of these stations.
fn table(stations: &[&str]) -> String {
    let rows = stations.iter().map(|station| format!("0.5,{station},10.25,1.75\n"));
    format!("sx,station,rx,time\n{}", String::from_iter(rows))
}

fn names(catalogue: &Catalogue) -> Vec<&str> {
    catalogue.sensors.iter().map(|sensor| &*sensor.name).collect()
}

fn stating(encoding: &'static Encoding) -> Options {
    Options { encoding: CodePage::try_from(encoding.name().to_owned()).ok(), ..Options::default() }
}

#[test]
fn western_names_are_read_as_windows_1252() {
    for name in ["Hú1", "Þingvellir", "Krýsuvík", "Tromsø", "Ñuble", "Forlì", "Zürich", "São João"]
    {
        let text = table(&[name]);
        let read = picks(WINDOWS_1252.encode(&text).0).unwrap();
        let clean = picks(&text).unwrap();
        assert_eq!((rows(&read), &read.sensors), (rows(&clean), &clean.sensors));
        assert!(says(&read.notes, "windows-1252") && !read.notes[0].warning, "{name}");
    }
}

#[test]
fn another_code_page_is_guessed_with_a_warning_until_it_is_named() {
    for (encoding, name) in [(WINDOWS_1251, "Ключи"), (GBK, "北京")] {
        let bytes = encoding.encode(&table(&[name])).0.into_owned();
        let guessed = picks(&bytes).unwrap();
        assert!(names(&guessed) == [name] && guessed.notes[0].warning, "{name}");
        let named = picks_with(&bytes, &stating(encoding)).unwrap();
        assert_eq!((names(&named), named.notes.len()), (vec![name], 0));
    }
}

#[test]
fn a_named_code_page_leaves_unicode_alone() {
    let text = table(&["Ключи"]);
    for bytes in [utf16(&text, u16::to_le_bytes), text.into_bytes()] {
        assert_eq!(names(&picks_with(bytes, &stating(WINDOWS_1251)).unwrap()), ["Ключи"]);
    }
}

#[test]
fn the_first_accent_may_come_after_many_blocks() {
    let text = table(&[vec!["AAA"; 50_000], vec!["Hú1"]].concat());
    assert_eq!(names(&picks(WINDOWS_1252.encode(&text).0).unwrap()), ["AAA", "Hú1"]);
}

#[test]
fn xml_is_read_in_the_encoding_that_it_declares() {
    let text = sample("quakeml.xml").replace("AAA", "Łódź");
    let text =
        format!("<?xml version='1.0' encoding='ISO-8859-2'?>{}", text.split_once("?>").unwrap().1);
    assert_eq!(names(&picks(ISO_8859_2.encode(&text).0).unwrap())[0], "Łódź");
}

#[test]
fn utf_16_needs_its_byte_order_mark() {
    let bytes = utf16(&table(&["AAA"]), u16::to_le_bytes);
    assert_refused(picks(&bytes[2..]), "UTF-16 without a byte order mark");
}
