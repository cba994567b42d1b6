//! How a table's line is cut into cells, and what its titles and numbers mean.

use proptest::prelude::*;

use crate::support::*;

/// The cells of `row`, read under a header of `width` titles.
fn cells(row: &str, separator: &str, width: usize) -> Vec<String> {
    let titles = Vec::from_iter((0..width).map(|column| format!("c{column}")));
    let file = file(format!("{}\n{row}", titles.join(separator)));
    let synonyms = Vec::from_iter(titles.iter().map(|title| [title.as_str()]));
    let wanted = Vec::from_iter(synonyms.iter().map(|names| &names[..]));
    let table = ColumnReader::open(file.path(), &wanted).unwrap();
    let fields = Vec::from_iter(wanted.iter().map(|names| table.column(names).unwrap()));
    let mut cells = Vec::new();
    table
        .rows(&mut |row| {
            cells.extend(fields.iter().map(|field| row.text(*field).to_owned()));
            Ok(())
        })
        .unwrap();
    cells
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn cells_and_numbers_agree_with_the_standard_library(
        number in "-?[0-9]{0,9}[.]?[0-9]{0,9}",
        line in "[ ,\t¬à-]{0,40}",
    ) {
        for (decimal, mark) in [(Decimal::Point, "."), (Decimal::Comma, ",")] {
            let options = Options { decimal: Some(decimal), ..Options::default() };
            let table = format!("sx;rx;time\n0;5;1\n0;5;{}", number.replace('.', mark));
            let read = picks_with(table, &options).ok().map(|read| read.picks[1].time);
            let bits = read.filter(|time| !time.is_nan()).map(f64::to_bits);
            prop_assert_eq!(bits, number.parse().ok().map(f64::to_bits));
        }
        let row = format!("a,{line},b");
        let expected = Vec::from_iter(row.split(',').map(str::trim));
        prop_assert_eq!(cells(&row, ",", expected.len()), expected);
        let row = format!("a b {line}");
        let expected = Vec::from_iter(row.split_whitespace());
        prop_assert_eq!(cells(&row, " ", expected.len()), expected);
    }
}

#[test]
fn titles_are_understood_with_their_units() {
    let on_map = "source_x,receiver_x,time\n1,2,3";
    let on_globe = "source,source_lat,source_lon,source_z,origin_time,receiver,receiver_lat,\
        receiver_lon,receiver_elevation,travel_time\ne,64,-21,3000,2020-01-31T12:00,A,63,-22,90,2";
    // Lengths are in metres here, so that a title's km shows.
    let units = model::Units { length: model::LengthUnit::Metre, ..Default::default() };
    let read = |table: &str| picks_with(table, &Options { units, ..beside_stations() }).unwrap();
    let by_phase = on_map.replace("time", "s_time");
    for (table, name, title, (value, in_unit)) in [
        (on_map, "source_x", "Source X", ("", "")),
        (on_map, "source_x", "x_s", ("", "")),
        (on_map, "receiver_x", "rx", ("", "")),
        (on_globe, "source_lat", "evla", ("", "")),
        (on_globe, "receiver_elevation", "stel", ("", "")),
        (on_globe, "source_z", "eventDepth [km]", ("3000", "3")),
        (on_globe, "receiver_lat", "lat_station", ("", "")),
        (on_globe, "receiver", "STATION", ("", "")),
        (on_globe, "source", "event_id", ("", "")),
        (on_globe, "travel_time", "Travel time (ms)", ("90,2", "90,2000")),
        (on_map, "time", "t (s)", ("", "")),
        (&by_phase, "s_time", "ts_ms", ("3", "3000")),
        (on_globe, "origin_time", "origin_utc", ("", "")),
    ] {
        let retitled = table.replacen(name, title, 1).replace(value, in_unit);
        assert_eq!(read(&retitled), read(table), "{title}");
    }
    for title in ["time (min)", "depth_error", "error %", "magnitude", ""] {
        let wider = read(&format!("source_x,{title},receiver_x,time\n1,7,2,3"));
        assert_eq!(wider.picks, read(on_map).picks, "{title}");
        assert!(title.is_empty() || says(&wider.notes, &format!("not used: `{title}`")), "{title}");
    }
}
