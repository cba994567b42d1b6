//! Stations, layers and matrices.

use model::{LengthUnit, Units};

use crate::support::*;

#[test]
fn every_format_gives_the_same_stations() {
    for name in [
        "stations.csv",
        "hypodd.sta",
        "velest.sta",
        "fdsn.txt",
        "stations.xml",
        "lotos.sta",
        "simulps.sta",
        "simulps-decimal.sta",
        "simulps-network.sta",
        "hypoinverse.sta",
    ] {
        let list = stations(sample(name)).unwrap();
        let sites = list.stations.iter().filter(|station| station.stream.channel.is_empty());
        let places: Vec<_> = sites.map(|station| (&*station.name, station.position)).collect();
        let expected = [
            ("AAA", [-21.2, 64.0, -0.25]),
            ("BBB", [-21.3, 64.125, -1.0]),
            ("CCC", [-21.625, 64.2, 0.04]),
        ];
        assert_eq!(places, expected, "{name}");
    }
    assert_eq!(stations(sample("velest.sta")).unwrap().stations[1].delays, [Some(0.1), Some(0.2)]);
    let epoch = stations(sample("fdsn.txt")).unwrap().stations[0].epoch;
    assert_eq!(epoch, ["2019-01-01T00:00Z".parse().ok(), None]);
}

#[test]
fn the_depth_of_a_channel_is_not_taken_off_twice() {
    let text =
        "#Network|Station|Location|Channel|Latitude|Longitude|Elevation|Depth|StartTime|EndTime
        XX|BBB|--|HHZ|64.125|-21.3|800|200|2019-01-01T00:00:00|";
    for content in [text.into(), sample("stations.xml")] {
        let list = stations(content).unwrap();
        let channel = list.stations.iter().find(|station| station.stream.channel == "HHZ").unwrap();
        assert_eq!((channel.position[2], &*channel.stream.location), (-0.8, ""));
    }
    let at_ground = stations(edited("stations.xml", &[(">800<", ">1000<")])).unwrap();
    assert!(says(&at_ground.notes, "have the elevation of the ground"));
}

#[test]
fn the_format_line_of_velest_is_interpreted() {
    let list = stations("(a6,f7.4,a1,1x,f8.4,a1,1x,i4)\nABCDE112.3456S 123.4567E 1500\n").unwrap();
    assert_eq!(
        (&*list.stations[0].name, list.stations[0].position),
        ("ABCDE1", [123.4567, -12.3456, -1.5])
    );
}

fn layers(content: &str, units: Units) -> Result<LayerTable> {
    read_layers(file(content).path(), units)
}

#[test]
fn every_layout_gives_the_same_layers() {
    for text in [
        &sample("velest.mod"),
        &sample("layers.csv"),
        "-1 3.5 2\n1.5 5.25 3\n8 7 4",
        "-1 3.5 1.75\n1.5 5.25 1.75\n8 7 1.75",
        "Depth (m);Vp (m/s);Vp/Vs\n-1000;3500;1,75\n1500;5250;1,75\n8000;7000;1,75",
        "# P, then S\n-1 3.5 .1 -1 2 .1\n1.5 5.25 .1 1.5 3 .1\n8 7 .1 8 4 .1",
        "-1 3.5 2 2.3 200 100\n1.5 5.25 3 2.6 600 300\n8 7 4 3 900 400",
    ] {
        let LayerTable { p, s, .. } = layers(text, Units::default()).unwrap();
        assert_eq!(
            (p.tops(), p.velocities()),
            (&[-1.0, 1.5, 8.0][..], &[3.5, 5.25, 7.0][..]),
            "{text}"
        );
        assert_eq!(s.unwrap().velocities(), [2.0, 3.0, 4.0], "{text}");
    }
    let metres = Units { length: LengthUnit::Metre, ..Units::default() };
    assert_eq!(layers(&sample("velest.mod"), metres).unwrap().p.velocities()[0], 3500.0);
    assert_eq!(layers("thickness,vp\n2,3\n3,4\n,5", metres).unwrap().p.tops(), [0.0, 2.0, 5.0]);
}

#[test]
fn unsound_layers_are_refused() {
    for (text, message) in [
        ("0 3\n2 4\n1 5", ":3: the top at 1 is not below that at 2"),
        ("top,vp\n#REF!,3\n2,4", ":2: the column `top` holds `#REF!`"),
        ("0 3\n2 0", ":2: the velocity is 0"),
        ("top vp vs\n0 3 4", "Vs is not below Vp"),
        ("0 3 40\n1 4 50", "neither Vs nor Vp/Vs"),
        ("title\n3\n3.5 0 1\n4.5 1 1", "ends 1 layers before"),
    ] {
        assert_refused(layers(text, Units::default()), message);
    }
}

fn matrix(kind: &str, body: &str) -> Result<Vec<f64>> {
    let matrix = read_matrix(file(format!("%%MatrixMarket matrix {kind}\n{body}")).path())?;
    Ok(matrix.to_dense().iter().copied().collect())
}

#[test]
fn every_kind_of_real_matrix_is_read() {
    for (kind, body, by_rows) in [
        ("coordinate real general", "2 2 4\n1 2 1\n2 1 3D0\n1 2 1\n2 2 0", [0.0, 2.0, 3.0, 0.0]),
        ("coordinate pattern symmetric", "2 2 2\n1 1\n2 1", [1.0, 1.0, 1.0, 0.0]),
        ("coordinate integer skew-symmetric", "2 2 1\n2 1 5", [0.0, -5.0, 5.0, 0.0]),
        ("coordinate unsigned-integer general", "2 2 1\n2 1 5", [0.0, 0.0, 5.0, 0.0]),
        ("array real general", "2 2\n1\n2\n3\n4", [1.0, 3.0, 2.0, 4.0]),
        ("array real symmetric", "2 2\n1\n2\n3", [1.0, 2.0, 2.0, 3.0]),
    ] {
        assert_eq!(matrix(kind, body).unwrap(), by_rows, "{kind}");
    }
    for text in ["%%MatrixMarket matrix array real general\n2 1\n0\n-3", "# b\n0\n-3"] {
        assert_eq!(read_vector(file(text).path()).unwrap(), [0.0, -3.0]);
    }
}

#[test]
fn an_unsound_matrix_is_refused() {
    for (body, message) in [
        ("2 2 1\n0 1 1", ":3: the row is `0`"),
        ("2 2 1\n1 1 nan", ":3: the entry is `nan`"),
        ("2 2 2\n1 1 1", "ends after 1 of its 2 entries"),
        ("2 2 1\n1 1 1\n2 2 1", ":4: there are more entries"),
        ("4000000000 2 1\n1 1 1", "the limit of"),
    ] {
        assert_refused(matrix("coordinate real general", body), message);
    }
    assert_refused(matrix("coordinate complex general", "1 1 0"), "must be real");
    assert_refused(read_vector(&samples().join("matrix.mtx")), "is 3 x 2");
}

#[test]
fn a_repeated_depth_is_a_discontinuity_between_gradients() {
    let model = layers("0 4 2\n2 4 2\n2 5 3\n5 5.125 3", Units::default()).unwrap();
    assert_eq!(model.p.tops(), [0.0, 2.0, 3.0, 4.0, 5.0]);
    assert_eq!((model.p.velocities()[2], model.s.unwrap().tops()), (5.0625, &[0.0, 2.0, 5.0][..]));
}

#[test]
fn a_channel_without_coordinates_stands_under_its_station() {
    let list = stations(
        "<FDSNStationXML><Station code='A'><Latitude>64</Latitude><Longitude>-21</Longitude>
        <Elevation>750</Elevation><Channel code='HHZ'><Depth>250</Depth></Channel></Station></FDSNStationXML>",
    );
    assert_eq!(list.unwrap().stations[0].position, [-21.0, 64.0, -0.5]);
}
