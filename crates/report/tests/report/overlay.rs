//! The readers of a user's overlays.

use lithoray_report::overlay::{Feature, Target, read};

const GLOBE: Target = Target { has_degrees: true, has_y: true, metres: 1000.0 };
const LINE: Target = Target { has_degrees: false, has_y: false, metres: 1.0 };

/// The features as text, since NaN equals nothing, or else the error.
fn outcome(text: &[u8], target: Target) -> String {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("overlay");
    std::fs::write(&path, text).unwrap();
    let shown = |feature: &Feature| format!("{}{:?}", feature.name, feature.vertices);
    match read(&path, target) {
        Ok((features, _)) => features.iter().map(shown).collect(),
        Err(error) => error.to_string().replace(path.to_str().unwrap(), ""),
    }
}

#[test]
fn geojson_gives_its_names_and_its_elevations_as_depths() {
    let text = br#"{"type": "FeatureCollection", "features": [
        {"type": "Feature", "properties": {"Name": "HE-1"},
         "geometry": {"type": "LineString", "coordinates": [[1, 2, 500], [1, 2, -1500]]}},
        {"type": "Feature", "properties": null, "geometry": null},
        {"type": "Feature", "geometry": {"type": "MultiPolygon", "coordinates": [[[[3, 4, 0], [5, 6, 0]]]]}}]}"#;
    let expected = "HE-1[[1.0, 2.0, -0.5], [1.0, 2.0, 1.5]][[3.0, 4.0, NaN], [5.0, 6.0, NaN]]";
    assert_eq!(outcome(text, GLOBE), expected);
}

#[test]
fn rows_of_one_name_make_a_line() {
    let text = b"# Wells\nname,x,elevation\n\"B, 1\",5,2\n\"B, 1\",5,-8\nroad,9,\n";
    assert_eq!(outcome(text, LINE), "B, 1[[5.0, 0.0, -2.0], [5.0, 0.0, 8.0]]road[[9.0, 0.0, NaN]]");
}

#[test]
fn every_sample_gives_the_features_of_the_plain_one() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/faults/overlay-ordinary-forms");
    let expected = "Well one[[8.01, 46.02, -0.3005], [8.01, 46.02, 2.2]]\
        Power plant[[7.97, 45.98, -1.2]]Quarry[[8.05, 45.97, -0.9]]";
    let samples = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let found = samples.map(|path| outcome(&std::fs::read(path).unwrap(), GLOBE));
    assert_eq!(Vec::from_iter(found), [expected; 8]);
}

#[test]
fn an_overlay_is_read_as_people_save_it() {
    let table = "name,lon,lat,elevation\nHú 1,-21.5,64.25,300\nplant,-21.4,64,\n";
    let json = format!(
        r#"{{"type": "Feature", "properties": {{"name": "Hú 1"}}, {} "geometry":
        {{"type": "Point", "coordinates": [-21.5, 64.25, 300]}}}}"#,
        " ".repeat(2 << 20)
    );
    let (well, plant) = ("Hú 1[[-21.5, 64.25, -0.3]]", "plant[[-21.4, 64.0, NaN]]");
    for (text, more) in [
        (table.into(), plant),
        (table.replace(',', ";").replace('.', ","), plant),
        (table.replace(',', "\t").replace('\n', "\r\n"), plant),
        (table.replace("64,", "64"), plant),
        (table.replace("-21.5,64.25", "21°30'W,64°15'N").replace("64,", "64,-999"), plant),
        (table.replace("elevation", "Depth (m)").replace("300", "-300"), plant),
        (format!("Wells of the field\n\n{table}"), plant),
        (json, ""),
    ] {
        let utf16 = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        let windows_1252 = text.chars().map(|letter| letter as u8).collect();
        for bytes in [format!("\u{feff}{text}").into(), utf16, windows_1252, text.into_bytes()] {
            assert_eq!(outcome(&bytes, GLOBE), format!("{well}{more}"));
        }
    }
}

#[test]
fn a_fault_is_told_with_its_line() {
    let in_metres = b"{\"features\": [\n{\"type\": \"Feature\", \"geometry\": {\"type\": \"Point\", \"coordinates\": [5e5, 7e6]}}]}";
    let cases: [(&[u8], _, _, _); 8] = [
        (b"lon lat\n1 2\n\n3 north", GLOBE, "4", "`lat` holds `north`"),
        (b"lon,lat\n1,2,3", GLOBE, "2", "has 3 cells"),
        (b"lon,lat\n1,2", LINE, "1", "this survey has none"),
        (b"1,2\n3,4", GLOBE, "1", "needs a header"),
        (b"x\n\xff", LINE, "2", "`x` holds `ÿ`"),
        (b"{\n\"type\": }", GLOBE, "2", "is not valid JSON"),
        (in_metres, GLOBE, "2", "export it in WGS 84"),
        (b"x,y\n", GLOBE, "", "holds no point"),
    ];
    for (text, target, line, cause) in cases {
        let message = outcome(text, target);
        let place = &message[..message.find(cause).unwrap_or_else(|| panic!("{message}"))];
        assert!(place.contains(line), "{message}");
    }
}
