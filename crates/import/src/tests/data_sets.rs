//! Several data sets as one survey.

use artifact::Role;

use super::*;

const HEADER: &str =
    "event,source_x,source_y,source_z,station,receiver_x,receiver_y,receiver_z,time";
const FIRST: &str = "a,0,0,5,X,3,4,0,1.4\na,0,0,5,Y,9,0,0,2.1\nb,1,7,4,X,3,4,0,1.1";
const GEOGRAPHIC: &str = "event,event_lat,event_lon,event_depth,station,station_lat,station_lon";

/// Imports tables as data sets, each with the lines of its `[[data]]`. A table without a header gets the usual one.
fn try_sets(sets: &[(&str, &str)]) -> anyhow::Result<Read> {
    let (folder, mut text) = (TempDir::new()?, String::new());
    for (index, (table, lines)) in sets.iter().enumerate() {
        let path = folder.path().join(format!("set-{}.csv", index + 1));
        let header =
            if table.starts_with("event") || table.starts_with("source") { "" } else { HEADER };
        std::fs::write(&path, format!("{header}\n{table}\n").trim_start())?;
        text += &format!("[[data]]\npicks = {path:?}\n{lines}\n");
    }
    let data: DataSets = text.parse::<toml::Table>()?["data"].clone().try_into()?;
    import(data, Placement::default())
}

fn ends(read: &Read) -> Vec<String> {
    let Observations { event_names, station_names, .. } = &*read.observations;
    let name = |pair: &artifact::Pair| {
        format!("{} {}", event_names[pair.event as usize], station_names[pair.station as usize])
    };
    read.geometry.pairs.iter().map(name).collect()
}

#[test]
fn ends_of_one_name_and_place_are_shared_and_each_set_keeps_its_noise() {
    let second = "b,1,7,4,Y,9,0,0,2.3\nc,8,8,6,X,3,4,0,0\nc,8,8,6,Z,0,9,0,2.0";
    let read = try_sets(&[(FIRST, "sigma = 0.1"), (second, "name = 'old'")]).unwrap();
    assert_eq!(ends(&read), ["a X", "a Y", "b X", "b Y", "c X", "c Z"]);
    assert_eq!((read.geometry.events.len(), read.geometry.stations.len()), (3, 3));
    assert_eq!(read.geometry.ends(3), [[1.0, 7.0, 4.0], [9.0, 0.0, 0.0]]);
    let Observations { sets, set_of_row, sigmas, lines, dropped, .. } = &*read.observations;
    let sets = Vec::from_iter(sets.iter().map(|set| (&*set.name, set.noise_known)));
    assert_eq!(sets, [("1", true), ("old", false)]);
    assert_eq!((&set_of_row[..], &lines[..]), (&[0, 0, 0, 1, 1, 1][..], &[2, 3, 4, 2, 3, 4][..]));
    assert_eq!(sigmas[2..4], [0.1, 0.02]);
    assert_eq!((read.dropped(), dropped[0].set), (vec![(3, "time_not_positive")], 1));
    assert!(read.says("Data set old: The picks state no errors") && read.warnings().is_empty());
}

#[test]
fn a_name_at_another_place_or_time_is_another_end() {
    let read = try_sets(&[(FIRST, ""), ("a,0,0,6,X,3,4,0,1.6\nb,1,7,4,Y,9,2,0,2", "")]).unwrap();
    assert_eq!(ends(&read)[3..], ["2:a X", "b 2:Y"]);
    assert_eq!(read.geometry.ends(3)[0], [0.0, 0.0, 6.0]);
    assert!(read.says("a lies 1.0000 km from") && read.warnings().contains("Y lies 2.0000 km"));

    let dated = |second| {
        format!("{HEADER},origin_time\na,0,0,5,X,3,4,0,1.4{second},2020-01-01T00:00:0{second}")
    };
    let read = try_sets(&[(&dated(0), ""), (&dated(1), ""), (&dated(0), "")]).unwrap();
    assert_eq!(ends(&read), ["a X", "2:a X", "a X"]);
    assert!(
        read.warnings().contains("Data set 3: 1 picks have the event, station, phase and time")
    );
}

#[test]
fn ends_without_names_are_known_by_their_places() {
    let table = |rows| format!("source_x,source_z,receiver_x,receiver_z,time\n{rows}");
    let [first, second] = ["0,1,9,1,2\n0,2,9,1,2.1", "0,2,9,3,2.2\n0,4,9,1,2.3"].map(table);
    let read = try_sets(&[(&first, ""), (&second, "")]).unwrap();
    let pairs = Vec::from_iter(read.geometry.pairs.iter().map(|pair| [pair.event, pair.station]));
    assert_eq!(pairs, [[0, 0], [1, 0], [1, 1], [2, 0]]);
    assert!(!read.says("namesake"));
}

#[test]
fn all_sets_stand_on_one_map_and_share_their_epochs() {
    let table = |rows: &[&str]| format!("{GEOGRAPHIC},time,epoch\n{}", rows.join("\n"));
    let rows = [
        "a,64,-21,5,X,64.1,-21,2.5,1",
        "a,64,-21,5,Y,64,-21.3,3,1",
        "a,64,-21,5,Z,63.9,-20.8,3.2,2",
    ];
    let whole = try_sets(&[(&table(&rows), "epochs = true")]).unwrap();
    let [early, late] = [&rows[..2], &rows[2..]].map(table);
    let parts = try_sets(&[(&early, "epochs = true"), (&late, "epochs = true")]).unwrap();
    assert_eq!(*parts.geometry, *whole.geometry);
    assert_eq!((ends(&parts), parts.geometry.epoch(1)), (ends(&whole), 1));
}

#[test]
fn each_set_is_screened_by_its_own_keys() {
    let second = "a,0,0,5,Z,0,9,0,2.0\nb,1,7,4,Y,9,0,0,3.3\nb,1,7,4,Z,0,9,0,0.9";
    let lines = "max_residual = 0.5\nsigma_share = 0.1\nhold_out = 0.5";
    let read =
        try_sets(&[(&format!("{FIRST}\nb,1,7,4,Y,9,0,0,3.4"), ""), (second, lines)]).unwrap();
    let (before, read) = (read.observations.sigmas.clone(), read.screened(5.0));
    let Observations { roles, sigmas, sets, dropped, .. } = &*read.observations;
    assert_eq!((&roles[..4], &sigmas[..4]), (&[Role::Used; 4][..], &before[..4]));
    assert_eq!((read.dropped(), dropped[0].set), (vec![(3, "large_residual")], 1));
    assert_eq!(read.observations.rows_with(Role::HeldOut).count(), 1);
    assert!((sigmas[4] - 0.1 * 106f64.sqrt() / 5.0).abs() < 1e-12);
    assert_eq!([sets[0].noise_known, sets[1].noise_known], [false, true]);
}

#[test]
fn sets_that_one_model_cannot_explain_are_refused() {
    let on_globe = &*format!("{GEOGRAPHIC},time\na,64,-21,5,X,64.1,-21,2.5");
    let waves = |period| format!("source_x,receiver_x,time,period\n0,90,30,{period}");
    for (sets, words) in [
        (
            [(on_globe, ""), (on_globe, "kind = 'teleseismic'")],
            "data.2.picks: holds teleseismic times, and data set 1 local",
        ),
        ([(FIRST, "kind = 'surface-waves'"), (FIRST, "")], "cannot be inverted together"),
        (
            [(&waves(10), "kind = 'surface-waves'"), (&waves(20), "kind = 'surface-waves'")],
            "another period",
        ),
        ([(FIRST, ""), (on_globe, "")], "set grid.origin"),
        ([(FIRST, ""), (FIRST, "units.length = 'm'")], "data.2.units: are m and s, but km and s"),
        ([(FIRST, ""), (FIRST, "shots = true")], "data.2.shots: makes `a` a shot in one"),
        ([(FIRST, "name = '2'"), (FIRST, "")], "data.2.name"),
        ([(FIRST, "neighbours = 2"), (FIRST, "neighbours = 2")], "data.2.neighbours"),
        ([(FIRST, ""), (FIRST, "sigma = -1")], "data.2.sigma"),
        ([(FIRST, ""), (FIRST, "max_distance = 1")], "data set 2: none of the 3 picks is usable"),
        ([(FIRST, ""), ("a,0,0,5,X,3,4,0,1\na,0,0,5,Y,9,0,0,soon", "")], "set-2.csv:3:"),
    ] {
        let error = try_sets(&sets).err().expect(words);
        assert!(error.is::<model::InputError>() && error.to_string().contains(words), "{error}");
    }
}
