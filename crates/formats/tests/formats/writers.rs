//! Each writer's output, read back by a reader that shares no code with it.

use base64::Engine;
use lithoray_formats::write::*;
use model::Grid;
use proptest::prelude::*;
use quick_xml::events::Event;

fn written(write: impl FnOnce(&mut Vec<u8>) -> std::io::Result<()>) -> String {
    let mut bytes = Vec::new();
    write(&mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

fn names_table(names: &[&str]) -> String {
    let mut table = CsvTable::new(names.len());
    table.text("name", |row| names[row]);
    table.integer("row", |row| row);
    written(|out| table.write(out))
}

fn records(text: &str) -> Vec<csv::StringRecord> {
    csv::Reader::from_reader(text.as_bytes()).records().map(Result::unwrap).collect()
}

#[test]
fn numbers_come_back_bit_for_bit_and_in_order() {
    let value = |row: usize| match row % 7 {
        0 => f64::NAN,
        1..4 => (row / 7) as f64 * 0.1,
        _ => (row as f64).sin() * 10f64.powi(row as i32 % 600 - 300),
    };
    let mut table = CsvTable::new(50_001);
    table.integer("row", |row| row);
    table.number("value", value);
    let records = records(&written(|out| table.write(out)));
    assert_eq!(records.len(), 50_001);
    for (row, record) in records.iter().enumerate() {
        assert_eq!(record[0], row.to_string());
        let expected = Some(value(row)).filter(|value| !value.is_nan());
        assert_eq!(record[1].parse().ok().map(f64::to_bits), expected.map(f64::to_bits));
    }
}

#[test]
fn codes_are_quoted_and_formulas_made_inert() {
    let names =
        ["OK1", "417", "NA", "0012", "1E5", "-7", "=1+1", " @SUM(A1)", "-2+3", "a;=b", "'t"];
    let text = names_table(&names);
    let fields: Vec<_> =
        text.lines().skip(1).map(|line| line.rsplit_once(',').unwrap().0).collect();
    let expected = r#"OK1|417|"NA"|"0012"|"1E5"|"-7"|"'=1+1"|"' @SUM(A1)"|"'-2+3"|"a;=b"|"''t""#;
    assert_eq!(fields.join("|"), expected);
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_text_comes_back_and_begins_no_formula(name in "[-=+@'\",;\t\r\n aN1é]{0,6}") {
        let records = records(&names_table(&[&name]));
        let field = &records[0][0];
        prop_assert_eq!((records.len(), field.strip_prefix('\'').unwrap_or(field)), (1, &*name));
        let runs = field.trim_start().starts_with(['=', '+', '-', '@']);
        prop_assert!(!runs || field.parse::<i64>().is_ok());
    }
}

#[test]
fn a_full_disk_is_an_error() {
    let mut table = CsvTable::new(100_000);
    table.integer("row", |row| row);
    assert!(table.write(&mut &mut [0u8; 5000][..]).is_err());
}

#[test]
fn sprs_reads_the_matrix_back() {
    let text = written(|out| {
        let mut matrix = MatrixMarket::begin(out, "two\nlines", [3, 4, 3])?;
        matrix.push(&[0, 3], &[0.1, -2e-30])?;
        matrix.push(&[], &[])?;
        matrix.push(&[1], &[7.0])?;
        matrix.finish()
    });
    let read = sprs::io::read_matrix_market_from_bufread::<f64, usize, _>(&mut text.as_bytes());
    let read = read.unwrap();
    let entries: Vec<_> = read.triplet_iter().map(|(&value, at)| (at, value)).collect();
    assert_eq!(
        (read.shape(), entries),
        ((3, 4), vec![((0, 0), 0.1), ((0, 3), -2e-30), ((2, 1), 7.0)])
    );
}

fn dataset() -> Dataset<'static> {
    let dimension = |name, edges: &[f64]| Dimension {
        name,
        edges: edges.to_vec(),
        attributes: Attributes::default().text("units", "km"),
    };
    Dataset {
        attributes: Attributes::default().text("title", "Hengill\n1|2,=3").number("count", 2.0),
        dimensions: vec![dimension("depth", &[0.0, 1.0, 5.0]), dimension("x", &[0.0, 2.0, 4.0])],
        variables: vec![Variable {
            name: "dv_percent".into(),
            dimensions: vec!["depth", "x"],
            attributes: Attributes::default().number("_FillValue", f64::NAN),
            values: vec![1.0, 2.0, f64::NAN, 4.0].into(),
        }],
    }
}

#[test]
fn netcdf_holds_centres_bounds_and_values() {
    let file = tempfile::NamedTempFile::new().unwrap();
    netcdf(&mut file.as_file(), &dataset()).unwrap();
    let mut reader = netcdf3::FileReader::open(file.path()).unwrap();
    assert_eq!(reader.read_var_f64("depth").unwrap(), [0.5, 3.0]);
    assert_eq!(reader.read_var_f64("depth_bounds").unwrap(), [0.0, 1.0, 1.0, 5.0]);
    assert_eq!(reader.read_var_f64("dv_percent").unwrap()[3], 4.0);
}

#[test]
fn geocsv_keeps_a_title_on_its_line() {
    let text = written(|out| geocsv(out, &dataset()));
    assert!(text.contains("# global_title: Hengill 1|2,'=3\n"), "{text}");
    assert!(text.contains("# dv-percent_column: dv_percent\n"));
    let rows = "x|depth|dv_percent\n1.0|0.5|1.0\n3.0|0.5|2.0\n1.0|3.0|NaN\n3.0|3.0|4.0\n";
    assert!(text.ends_with(rows), "{text}");
}

#[test]
fn a_label_cannot_become_an_option_of_gmt() {
    let text = written(|out| {
        gmt_segments(out, "rays", &["x", "z"], 1, |_, segment| {
            segment.label.push_str("a\" -W9p\n> b");
            segment.numbers.extend([0.0, 1.0, 2.5, 0.0]);
        })
    });
    assert_eq!(text, "# rays\n# x z\n> -Z0.0 -L\"a__-W9p_>_b\"\n0.0 1.0\n2.5 0.0\n");
}

#[test]
fn a_vtk_grid_is_sound_xml_with_z_up() {
    let grid = Grid::new([vec![0.0, 1.0], vec![], vec![-1.0, 2.0, 7.0]]).unwrap();
    let arrays = [Array::Numbers("<\"v\">", Box::new(|cell| [4.0, 6.0][cell]))];
    let text = written(|out| vtk_grid(out, &grid, &arrays));
    let (mut reader, mut found) = (quick_xml::Reader::from_str(&text), Vec::new());
    loop {
        match reader.read_event().unwrap() {
            Event::Text(code) if !code.trim_ascii().is_empty() => {
                let bytes = base64::prelude::BASE64_STANDARD.decode(code.trim_ascii()).unwrap();
                let (words, _) = bytes.as_chunks::<8>();
                assert_eq!(u64::from_le_bytes(words[0]), bytes.len() as u64 - 8);
                found.push(
                    words[1..].iter().map(|&word| f64::from_le_bytes(word)).collect::<Vec<_>>(),
                );
            }
            Event::Eof => break,
            _ => {}
        }
    }
    assert_eq!(found, [vec![6.0, 4.0], vec![0.0, 1.0], vec![0.0], vec![-7.0, -2.0, 1.0]]);
}
