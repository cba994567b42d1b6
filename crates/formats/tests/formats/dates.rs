//! Dates as catalogues and spreadsheets spell them.

use jiff::Timestamp;
use lithoray_formats::{DateOrder, parse_date};

#[test]
fn every_usual_spelling_gives_one_moment() {
    let moment: Timestamp = "2000-01-28T14:57:22.61Z".parse().unwrap();
    for text in [
        "2000-01-28T14:57:22.610",
        "2000-01-28 14:57:22.61Z",
        "2000/1/28 14:57:22,61 UTC",
        "2000-01-28T20:27:22.61+05:30",
        "2000-01-28T06:57:22.61-0800",
        "28.01.2000 14:57:22,61",
        "28/01/2000 14:57:22.61",
        "1/28/00 2:57:22.61 PM",
        "Friday, January 28th, 2000 14:57:22.61",
        "28-JAN-2000 14:57:22.61",
        "20000128T145722.61",
        "20000128145722.61",
        "2000-028 14:57:22.61",
        "2000-01-27 38:56:82.61",
    ] {
        assert_eq!(parse_date(text, None), Ok(moment), "{text}");
    }
}

#[test]
fn an_ambiguous_date_is_never_guessed() {
    assert!(parse_date("01/02/2024", None).unwrap_err().contains("date_order"));
    assert_eq!(parse_date("01/02/2024", Some(DateOrder::DayFirst)), parse_date("2024-02-01", None));
    assert_eq!(
        parse_date("01/02/2024", Some(DateOrder::MonthFirst)),
        parse_date("2024-01-02", None)
    );
    for text in ["57:22.6", "2024-02-30", "2024-01-01 10:00 CET", "36533.62", "10-11-12", ""] {
        assert!(parse_date(text, None).is_err(), "{text}");
    }
}
