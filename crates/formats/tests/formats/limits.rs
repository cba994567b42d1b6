//! Files beyond the stated limits are refused.

use crate::support::*;

#[test]
fn a_file_may_be_too_large_or_no_file_at_all() {
    let hollow = file("");
    hollow.as_file().set_len((8 << 30) + 1).unwrap();
    assert_refused(open_file(hollow.path()), "larger than the limit of 8 GiB");
    assert_refused(open_file(&samples()), "is a folder");
}

#[test]
fn a_line_may_be_too_long_or_too_wide() {
    assert_refused(
        picks(sample("hypodd.pha") + &"x".repeat(2 << 20)),
        ":8: is longer than the limit of 1 MiB",
    );
    assert_refused(picks("1,".repeat(1001)), "the limit of 1000 columns");
    let layers: String = (0..=10_000).map(|top| format!("{top} 5\n")).collect();
    assert_refused(
        read_layers(file(layers).path(), Default::default()),
        "the limit of 10000 layers",
    );
}

#[test]
fn a_file_may_unpack_to_too_much() {
    let filler = gzipped(format!("{:1023}\n", "$").repeat(1024)).repeat(65);
    assert_refused(
        picks([gzipped(sample("hypoinverse.arc")), filler].concat()),
        "unpacks to more than its limit of 64 MiB",
    );
}

#[test]
fn xml_is_bounded_and_expands_no_entity() {
    let within_event =
        |text: &str| edited("quakeml.xml", &[("</event>", &format!("{text}</event>"))]);
    assert_refused(picks(within_event(&"<a>".repeat(70))), "nested deeper than the limit of 64");
    assert_refused(
        picks(within_event(&"text\n".repeat(400_000))),
        "longer than the limit of 1 MiB",
    );
    let outside = file("7000");
    for definition in [format!("SYSTEM \"{}\"", outside.path().display()), "\"7000\"".into()] {
        let doctype = format!("?><!DOCTYPE quakeml [<!ENTITY depth {definition}>]>");
        let text = edited("quakeml.xml", &[("?>", &doctype), ("3500", "&depth;")]);
        assert_refused(picks(text), "the entity `depth`, and entities are not expanded");
    }
    assert_eq!(rows(&picks(edited("quakeml.xml", &[("3500", "&#51;500")])).unwrap()), SURVEY);
}
