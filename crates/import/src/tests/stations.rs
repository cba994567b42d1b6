//! Finding each pick's station.

use super::*;

/// A pick at each of these codes, on this day.
fn picks(titles: &str, codes: &[&str], day: &str) -> String {
    let rows = codes
        .iter()
        .enumerate()
        .map(|(event, codes)| format!("{event},{day}T12:00,64.1,-21.1,5,2.5,{codes}\n"));
    format!("event,origin,lat,lon,depth,time,{titles}\n{}", rows.collect::<String>())
}

fn at(stations: &[&str]) -> String {
    picks("station", stations, "2020-01-01")
}

const CHANNELS: &str =
    "#Network|Station|Location|Channel|Latitude|Longitude|Elevation|Depth|StartTime|EndTime
XX|AAA|--|HHZ|64|-21|800|200|2019-01-01T00:00:00|2020-06-01T00:00:00
XX|AAA||HHZ|64|-21|500|0|2020-07-01T00:00:00|
XX|AAA|10|HHZ|64|-21|1000|0|2019-01-01T00:00:00|";

#[test]
fn location_codes_absent_empty_and_dashed_match() {
    let codes = ["XX,AAA,,HHZ", "XX,AAA,--,HHZ", "XX,AAA,10,HHZ"];
    let coded = picks("network,station,location,channel", &codes, "2020-01-01");
    assert_eq!(read(&coded, CHANNELS, "").heights(), [800.0, 800.0, 1000.0]);
    assert_eq!(
        read(&picks("station,channel", &["AAA,HHZ"], "2020-01-01"), CHANNELS, "").heights(),
        [800.0]
    );
}

#[test]
fn a_buried_channel_is_where_its_station_is_picked() {
    let place = "<Latitude>64</Latitude><Longitude>-21</Longitude>";
    let list = format!(
        "<FDSNStationXML><Network code='XX'><Station code='AAA'>{place}<Elevation>1000</Elevation>
        <Channel code='HHZ'>{place}<Elevation>800</Elevation><Depth>200</Depth></Channel>
        </Station></Network></FDSNStationXML>"
    );
    assert_eq!(read(&at(&["AAA"]), &list, "").heights(), [800.0]);
}

#[test]
fn a_pick_takes_the_epoch_of_its_date() {
    let days = ["2020-01-01", "2020-06-15", "2021-01-01"]
        .map(|day| picks("station,channel", &["AAA,HHZ"], day));
    let read = read(&days.concat(), CHANNELS.rsplit_once('\n').unwrap().0, "");
    assert_eq!(
        (read.heights(), read.dropped()),
        (vec![800.0, 500.0], vec![(4, "outside_station_epoch")])
    );
}

#[test]
fn a_glued_network_code_is_matched_where_that_is_unambiguous() {
    let list = "RSO 64 -21 100\nREF 64 -21.2 200\nRED 64.2 -21 300";
    let glued = read(&at(&["AVRSO", "AVREF", "AVRED", "AKRED", "AVXYZ"]), list, "");
    assert!(glued.heights() == [100.0, 200.0] && glued.says("AVREF is REF in the list"));
    assert_eq!(
        glued.dropped(),
        [(4, "ambiguous_station"), (5, "ambiguous_station"), (6, "unknown_station")]
    );
    // Among plain names, SURED is a station of its own.
    assert_eq!(read(&at(&["RSO", "REF", "SURED"]), list, "").dropped(), [(4, "unknown_station")]);
    assert_eq!(read(&at(&["rso", "AV.REF"]), list, "").heights(), [100.0, 200.0]);
}

#[test]
fn a_number_matches_with_decimals_but_not_with_zeros_before_it() {
    let read = read(&at(&["12.0", "0012", "1E5"]), "12 64 -21 100\n100000 64 -21.2 200", "");
    assert_eq!((read.heights(), read.dropped().len()), (vec![100.0], 2));
}

#[test]
fn networks_tell_stations_of_one_name_apart() {
    let list = "network,station,lat,lon,elevation\nXX,AAA,64,-21,100\nYY,AAA,64.2,-21,200";
    let read =
        read(&picks("network,station", &["YY,AAA", "XX,AAA", ",AAA"], "2020-01-01"), list, "");
    assert_eq!(
        (read.heights(), read.dropped()),
        (vec![200.0, 100.0], vec![(4, "ambiguous_station")])
    );
    assert_eq!(read.observations.station_names, ["YY.AAA", "XX.AAA"]);
}

#[test]
fn no_match_at_all_gives_counts_and_examples() {
    let message = "3 picks name 2 stations, such as `AAA`, and the list has 1, such as `ZZZ`";
    assert_refused(&at(&["AAA", "BBB", "AAA"]), "ZZZ 64 -21 0", "", message);
}

#[test]
fn heights_are_kept_and_delays_subtracted() {
    let list = "station,lat,lon,elevation,delay_ms\nTOP,64,-21,1500,250\nSEA,64.2,-21,-4523,";
    let read = read(&at(&["TOP", "SEA"]), list, "station_delays = true");
    assert_eq!(
        (read.heights(), &read.observations.times[..]),
        (vec![1500.0, -4523.0], &[2.25, 2.5][..])
    );
}

#[test]
fn codes_match_in_any_spelling_on_either_side() {
    let names = ["XX.AAA..HH", "XX_AAA_10_HHZ", "XX.AAA.", "YY.AAA..HHZ"];
    let coded = read(&at(&names), CHANNELS, "");
    assert_eq!(
        (coded.heights(), coded.dropped()),
        (vec![800.0, 1000.0, 800.0], vec![(5, "unknown_station")])
    );
    let list = "id,lat,lon,elevation\nXX.AAA..HH,64,-21,100\nXX.BBB.00.BH,64.2,-21,200";
    assert_eq!(read(&at(&["AAA", "XX_BBB", "XXAAA"]), list, "").heights(), [100.0, 200.0, 100.0]);
    let without = read(&at(&["XX.AAA..HH", "XX.BBB.00.BH"]), list, "exclude_stations = ['BBB']");
    assert_eq!(without.dropped(), [(3, "excluded_station")]);
}

#[test]
fn a_row_or_a_date_stops_only_a_run_that_needs_it() {
    let list = "station,lat,lon,elevation,start,delay
        AAA,64,-21,100,01/02/2019,small\nBAD,north,-21,0,,\nMOVED,64,-21,0,01/02/2019,\nMOVED,65,-21,0,2019-03-01,";
    let sound = read(&at(&["AAA"]), list, "");
    assert!(sound.heights() == [100.0] && sound.says("no pick needs them. In line 3"));
    assert_refused(&at(&["AAA", "BAD"]), list, "", ":3: the column `lat` holds `north`");
    assert_refused(&at(&["MOVED"]), list, "", "set data.date_order");
    assert_refused(&at(&["AAA"]), list, "station_delays = true", ":2: the column `delay`");
    let undated = read(&picks("station,location,channel", &["AAA,10,HHZ"], "day 7"), CHANNELS, "");
    assert!(undated.heights() == [1000.0] && undated.warnings().contains("epochs are not applied"));
}

#[test]
fn a_negative_burial_is_refused() {
    let list = "station,lat,lon,elevation,z\nAAA,64,-21,100,-30";
    assert_refused(&at(&["AAA"]), list, "", "`z` is mostly negative, so it is no burial");
}
