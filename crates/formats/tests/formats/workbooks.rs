//! Workbooks, from a spreadsheet library and built here part by part.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use zip::write::{SimpleFileOptions, ZipWriter};

use crate::damage::{TOKENS, survives};
use crate::support::*;

const ROWS: &str = r#"<row r="2"><c r="B2" t="s"><v>0</v></c><c t="s"><v>1</v></c>
    <c t="inlineStr"><is><t>station</t></is></c><c t="str"><v>time</v></c><c t="str"><v>valid</v></c></row>
    <row r="4"><c r="B4"><v>0.5</v></c><c><v>2E1</v></c><c s="1"><v>12</v></c>
    <c s="2"><f>1+0.25</f><v>1.25</v></c><c t="b"><v>0</v></c></row>"#;

fn parts(rows: &str) -> [(&'static str, String); 6] {
    let link = |kind: &str, part: &str| {
        format!(
            "<Relationships><Relationship Id='1' Type='x/relationships/{kind}' Target='{part}'/></Relationships>"
        )
    };
    let formats =
        "<numFmt numFmtId='164' formatCode='0000'/><numFmt numFmtId='165' formatCode='0.0 \"s\"'/>";
    let styles = "<xf numFmtId='0'/><xf numFmtId='164'/><xf numFmtId='165'/><xf numFmtId='47'/>";
    [
        ("xl/workbook.xml", "<workbook><sheet name='A' r:id='1'/></workbook>".into()),
        ("xl/_rels/workbook.xml.rels", link("worksheet", "/xl/worksheets/sheet1.xml")),
        (
            "xl/worksheets/sheet1.xml",
            format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"),
        ),
        (
            "xl/sharedStrings.xml",
            "<sst><si><t>sx</t></si><si><r><t>receiver </t></r><r><t>x</t></r></si></sst>".into(),
        ),
        (
            "xl/styles.xml",
            format!(
                "<styleSheet><numFmts>{formats}</numFmts><cellXfs>{styles}</cellXfs></styleSheet>"
            ),
        ),
        ("_rels/.rels", link("officeDocument", "xl/workbook.xml")),
    ]
}

fn zipped(parts: &[(&str, impl AsRef<[u8]>)]) -> Vec<u8> {
    let mut archive = ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, content) in parts {
        archive.start_file(*name, SimpleFileOptions::default().compression_level(Some(1))).unwrap();
        archive.write_all(content.as_ref()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn each_part_of_a_survey_is_found_on_its_sheet() {
    let (path, plain) = (&samples().join("survey.xlsx"), &Options::default());
    let read = read_picks(path, plain, Some((path, plain))).unwrap();
    assert!(rows(&read) == SURVEY && says(&read.notes, "the sheet `Picks` was read."));
    assert_eq!(origin(&read, 0), "2020-01-31T23:59:58.5Z");
    assert_eq!(read_stations(path, plain).unwrap().stations[2].position, [-21.625, 64.2, 0.04]);
    assert_eq!(read_layers(path, plain.units).unwrap().p.velocities(), [3.5, 5.25, 7.0]);
}

#[test]
fn cells_of_every_kind_are_read_in_their_rows() {
    let read = picks(zipped(&parts(ROWS))).unwrap();
    assert_eq!((&*rows(&read)[0], read.picks[0].line), ("0.5 0 0 0012  1.25", 4));
    assert_eq!(
        (read.sensors[0].position, read.picks[0].quality),
        (Some([20.0, 0.0, 0.0]), Quality::Rejected)
    );
    let unsaved = ROWS.replace("<v>1.25</v>", "");
    assert_refused(
        picks(zipped(&parts(&unsaved))),
        ":4: the column `time` holds `(a formula with no saved value)`",
    );
}

#[test]
fn hidden_rows_are_read_with_a_warning() {
    let read = picks(zipped(&parts(&ROWS.replace("r=\"4\"", "r=\"4\" hidden=\"1\"")))).unwrap();
    assert!(read.picks.len() == 1 && says(&read.notes, "with its 1 hidden rows"));
    assert!(read.notes[0].warning);
}

#[test]
fn days_may_count_from_1904() {
    let dated = ROWS
        .replace(">valid<", ">origin<")
        .replace("<c t=\"b\"><v>0<", "<c s='3'><v>43861.9999826389<");
    let mut parts = parts(&dated);
    assert_eq!(origin(&picks(zipped(&parts)).unwrap(), 0), "2020-01-31T23:59:58.5Z");
    parts[0].1 = parts[0].1.replace("<sheet", "<workbookPr date1904='1'/><sheet");
    assert_eq!(origin(&picks(zipped(&parts)).unwrap(), 0), "2024-02-01T23:59:58.5Z");
}

#[test]
fn a_workbook_is_bounded() {
    assert_refused(picks(zipped(&[("content.xml", "<a/>")])), "no .xlsx workbook");
    assert_refused(picks(&zipped(&parts(ROWS))[..300]), "cut short");
    assert_refused(
        picks(zipped(&parts(&ROWS.replace("r=\"4\"", "r=\"4000000000\"")))),
        "the limit of 1048576",
    );
    assert_refused(picks(zipped(&parts(&ROWS.replace("B4", "XFD4")))), "the limit of 1000 columns");
    let mut repeated = parts(&"<row><c t='s'><v>0</v></c></row>".repeat(200));
    repeated[3].1 = format!("<sst><si><t>{}</t></si></sst>", "x".repeat(500_000));
    assert_refused(picks(zipped(&repeated)), "unpacks to more than its limit");
    let mut lying = zipped(&parts(ROWS));
    let entry = lying.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap();
    for (size, message) in
        [(1_u32 << 30, "unpacks to more than its limit of 64 MiB"), (9, "damaged")]
    {
        lying[entry + 24..entry + 28].copy_from_slice(&size.to_le_bytes());
        assert_refused(picks(&lying), message);
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    /// Damage to the archive itself seldom gets past its checksums.
    #[test]
    fn a_damaged_part_is_read_or_refused(
        edits in prop::collection::vec((0..6_usize, any::<Index>(), 0..3_usize, select(&TOKENS[..])), 1..3),
    ) {
        let mut parts = parts(ROWS).map(|(name, text)| (name, text.into_bytes()));
        for (part, at, length, token) in edits {
            let bytes = &mut parts[part].1;
            let start = at.index(bytes.len());
            bytes.splice(start..bytes.len().min(start + length), token.bytes());
        }
        survives(&zipped(&parts));
    }
}
