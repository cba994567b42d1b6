//! Bytes to text. A byte order mark tells UTF-16; other text is UTF-8, or else in a code page.

use std::io::{BufRead, Read};
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::WINDOWS_1252;
use encoding_rs_io::DecodeReaderBytesBuilder;
use model::Note;
use quick_xml::events::Event;

use super::file::{open_unpacked, unpacks_too_far, unreadable};
use super::{CodePage, Result};

/// A code page is guessed from this many bytes of the lines that are not ASCII.
const SAMPLE_BYTES: usize = 1 << 14;
/// The detector favours the code page of a country's web domain. Without a Western one it takes
/// short names such as Tromsø and Krýsuvík for Baltic and Turkish.
const WESTERN_DOMAIN: &[u8] = b"fr";

/// Turns UTF-16 into UTF-8, and passes all else on without its byte order mark.
pub(super) fn transcoded(bytes: Box<dyn BufRead>) -> impl Read {
    DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(bytes)
}

/// The text of whole lines. If they are not UTF-8 and `code_page` is empty, a guess fills it, and
/// the remark says so.
pub(super) fn decode(lines: Vec<u8>, code_page: &mut Option<CodePage>) -> (String, Option<Note>) {
    let bytes = match String::from_utf8(lines) {
        Ok(text) => return (text, None),
        Err(error) => error.into_bytes(),
    };
    let is_guess = code_page.is_none();
    let CodePage(encoding) = *code_page.get_or_insert_with(|| guess(&bytes));
    let remark = is_guess.then(|| Note {
        warning: encoding != WINDOWS_1252,
        text: format!(
            "A file is not UTF-8 and was read as {}. If names are misspelt, set data.encoding.",
            encoding.name()
        ),
    });
    (encoding.decode_without_bom_handling(&bytes).0.into_owned(), remark)
}

fn guess(bytes: &[u8]) -> CodePage {
    let lines = bytes.split_inclusive(|byte| *byte == b'\n').filter(|line| !line.is_ascii());
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&Vec::from_iter(lines.flatten().copied().take(SAMPLE_BYTES)), false);
    CodePage(detector.guess(Some(WESTERN_DOMAIN), Utf8Detection::Deny))
}

/// The code page that the declaration at the `start` of an XML file names.
pub(super) fn declared_in_xml(start: &[u8]) -> Option<CodePage> {
    let Ok(Event::Decl(declaration)) = quick_xml::Reader::from_reader(start).read_event() else {
        return None;
    };
    let label = String::from_utf8(declaration.encoding()?.ok()?.into()).ok()?;
    CodePage::try_from(label).ok().filter(|page| page.0 != encoding_rs::UTF_8)
}

/// Whether the first visible ASCII character at the `start` of a file, in any encoding, is `letter`.
pub(super) fn begins_with(start: &[u8], letter: u8) -> bool {
    start.iter().find(|byte| byte.is_ascii_graphic()) == Some(&letter)
}

/// The whole text of a file that begins like a JSON object, whose lines may have any length. None
/// for any other file.
pub fn read_json(path: &Path, max_bytes: u64) -> Result<Option<String>> {
    let (mut bytes, _) = open_unpacked(path)?;
    if !begins_with(bytes.fill_buf().map_err(unreadable(path))?, b'{') {
        return Ok(None);
    }
    let mut all = Vec::new();
    transcoded(bytes).take(max_bytes + 1).read_to_end(&mut all).map_err(unreadable(path))?;
    if all.len() as u64 > max_bytes {
        return Err(unpacks_too_far(path, max_bytes));
    }
    Ok(Some(decode(all, &mut None).0))
}
