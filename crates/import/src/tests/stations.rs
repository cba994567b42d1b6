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
