//! The zip archive around a workbook's parts, and the limit on what it unpacks to.

use std::io::{Cursor, Read};
use std::path::{Path, PathBuf};

use flate2::bufread::DeflateDecoder;
use model::InputError;
use rawzip::{CompressionMethod, ZipArchive, ZipSliceArchive};

use crate::read::Result;
use crate::read::input::{Input, container, most_unpacked, open_file};
use crate::read::xml::{Element, Schema, records};

const MAGIC: &[u8] = b"PK\x03\x04";
/// A workbook is held in memory, and Excel's largest sheet of picks is smaller.
const LARGEST: u64 = 1 << 30;

pub(in crate::read) fn is_zip(path: &Path) -> bool {
    let mut start = [0; MAGIC.len()];
    open_file(path).is_ok_and(|mut file| file.read_exact(&mut start).is_ok() && start == MAGIC)
}

pub(super) struct Package {
    pub(super) path: PathBuf,
    archive: ZipSliceArchive<Vec<u8>>,
    allowed: u64,
    /// The bytes of all parts and texts so far.
    spent: u64,
}

impl Package {
    pub(super) fn open(path: &Path) -> Result<Self> {
        let (fault, mut bytes) = (|cause| InputError::in_file(path, cause), Vec::new());
        let read = open_file(path)?.take(LARGEST + 1).read_to_end(&mut bytes);
        let size = read.map_err(|error| fault(format!("cannot be read: {error}")))? as u64;
        if size > LARGEST {
            return Err(fault(format!(
                "is larger than the limit of {} GiB for a workbook: save it as CSV",
                LARGEST >> 30
            )));
        }
        let archive = ZipArchive::from_slice(bytes).map_err(|_| fault("is a zip archive or a workbook that is damaged or cut short: get it again, or save it as CSV".into()))?;
        Ok(Self {
            path: path.into(),
            archive,
            allowed: most_unpacked(size).min(2 * LARGEST),
            spent: 0,
        })
    }

    pub(super) fn fault(&self, cause: impl Into<String>) -> InputError {
        InputError::in_file(&self.path, cause)
    }

    /// The bytes that may yet be unpacked.
    pub(super) fn room(&self) -> u64 {
        self.allowed.saturating_sub(self.spent)
    }

    pub(super) fn spend(&mut self, bytes: u64) {
        self.spent += bytes;
    }

    /// Calls `visit` for each record of a part.
    pub(super) fn require(
        &mut self,
        part: &str,
        schema: &Schema,
        mut visit: impl FnMut(&Element) -> Result<()>,
    ) -> Result<()> {
        let bytes = self.unpack(part)?;
        let size = bytes.len() as u64;
        self.spend(size);
        let mut input = Input::of_bytes(&self.path, Box::new(Cursor::new(bytes)), size, None)?;
        records(&mut input, schema, |element, _| visit(element))
    }

    fn unpack(&self, part: &str) -> Result<Vec<u8>> {
        let damaged =
            |error: &dyn std::fmt::Display| self.fault(format!("is damaged or cut short: {error}"));
        let mut entries = self.archive.entries();
        let header = loop {
            match entries.next_entry().map_err(|error| damaged(&error))? {
                Some(header)
                    if header.file_path().as_ref().eq_ignore_ascii_case(part.as_bytes()) =>
                {
                    break header;
                }
                Some(_) => {}
                None => {
                    return Err(self.fault(format!("is {}", container(MAGIC).unwrap_or_default())));
                }
            }
        };
        let size = header.uncompressed_size_hint();
        if size > self.room() {
            return Err(
                self.fault(format!("unpacks to more than its limit of {} MiB", self.allowed >> 20))
            );
        }
        let entry = self.archive.get_entry(header.wayfinder()).map_err(|error| damaged(&error))?;
        let unpacked: Box<dyn Read> = match header.compression_method() {
            CompressionMethod::STORE => Box::new(entry.data()),
            _ => Box::new(DeflateDecoder::new(entry.data())),
        };
        // The size that the archive states may be a lie, which the check of it then finds.
        let mut bytes = Vec::new();
        entry
            .verifying_reader(unpacked.take(size + 1))
            .read_to_end(&mut bytes)
            .map_err(|error| damaged(&error))?;
        Ok(bytes)
    }
}
