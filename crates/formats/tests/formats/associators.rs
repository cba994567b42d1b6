//! The tables of GaMMA, PyOcto and QuakeMigrate.

use crate::support::*;

const PICK: &str = "-21.25 64.05 3.5 XX.AAA. S 2.25";

#[test]
fn gamma_old_and_new() {
    let events = "time,magnitude,sigma_time,gamma_score,event_index,x(km),y(km),z(km),longitude,latitude,depth_km
        2020-01-31T23:59:58.500,1,0.1,9,7,2.4,0,3.5,-21.25,64.05,3.5";
    for titles in [
        "station_id,phase_time,phase_score,phase_type,event_index",
        "id,timestamp,prob,type,event_idx",
    ] {
        let text = format!(
            "{titles}\nXX.AAA.,2020-02-01T00:00:00.750,0.9,s,7\nXX.AAA.,2020-02-01T00:09:00,0.4,p,-1"
        );
        let read = apart(&text, events).unwrap();
        assert_eq!((rows(&read), read.picks.len()), (vec![PICK.into()], 2), "{titles}");
        assert_eq!(outline_of(file(text).path(), None).unwrap().contents, [Content::Picks]);
    }
}

#[test]
fn pyocto_apart_and_merged() {
    let (of_events, event) = (
        "idx,time,x,y,z,picks,latitude,longitude,depth",
        "0,1580515198.5,2.4,0,3.5,8,64.05,-21.25,3.5",
    );
    let (of_picks, pick) =
        ("event_idx,pick_idx,residual,station,phase,time", "0,4,0.1,XX.AAA.,S,1580515200.75");
    assert_eq!(
        rows(&apart(format!("{of_picks}\n{pick}"), format!("{of_events}\n{event}")).unwrap()),
        [PICK]
    );
    assert_eq!(
        rows(&picks(format!("{of_events},{of_picks}_pick\n{event},{pick}")).unwrap()),
        [PICK]
    );

    let list = file("id,longitude,latitude,elevation,x,y,z\nXX.AAA.,-21.2,64,250,4.9,-5.6,-0.25");
    for (on_map, position) in [(false, [-21.2, 64.0, -0.25]), (true, [4.9, -5.6, -0.25])] {
        let read = read_stations(list.path(), &Options { on_map, ..Options::default() }).unwrap();
        assert_eq!(read.stations[0].position, position);
    }
}

#[test]
fn quakemigrate_joined_end_to_end() {
    let event = |id, time| {
        format!("EventID,DT,X,Y,Z,COA,GAU_X\n{id},2020-01-31T{time}Z,-21.25,64.05,3.5,2,-21\n")
    };
    let of_event = |minute| {
        format!(
            "Station,Phase,ModelledTime,PickTime,PickError,SNR
            XX.AAA.,P,2020-01-31T12:{minute}:01.2Z,-1,-1,-1
            XX.AAA.,S,2020-01-31T12:{minute}:02.2Z,2020-01-31T12:{minute}:02.25Z,0.05,9\n"
        )
    };
    let (first, second) = (event(1, "12:10:00"), event(2, "12:20:00"));
    let read = apart(of_event(10) + &of_event(20), first.clone() + &second).unwrap();
    assert_eq!((&*rows(&read)[1], &*rows(&read)[3], read.events.len()), (PICK, PICK, 2));
    assert!(read.picks[0].time.is_nan());
    assert_refused(
        apart(of_event(10) + &of_event(20), first),
        ":5: the event of this pick cannot be told",
    );
}
