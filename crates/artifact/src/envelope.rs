//! The file around every artifact.
//!
//! ```text
//! "LITHORAY"  header frame  part frames (a matrix's blocks; otherwise none)  body frame
//! frame = role (1 byte) | length (u64 LE) | BLAKE3 of offset, role and bytes | bytes (bincode)
//! ```

use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::codec::{damaged, decode, encode};
use crate::{Artifact, CACHE_VERSION, Key, Provenance, ReadError, Recipe, write_atomically};

/// The kind that the header of a model.bin names.
pub(crate) const MODEL_KIND: &str = "velocity";
/// The format in which model.bin is written.
pub(crate) const MODEL_FORMAT: u32 = 4;

const MAGIC: &[u8; 8] = b"LITHORAY";
const FRAME_HEAD: usize = 1 + 8 + 32;
const HEADER: u8 = b'H';
const PART: u8 = b'P';
const BODY: u8 = b'B';

/// What a file says of itself. Every model.bin has one, so its layout is frozen.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Header {
    /// [`Artifact::KIND`]. This and the format come first in every version.
    pub kind: String,
    /// The format of a model.bin, or the cache version of any other file.
    pub format: u32,
    /// The key of its recipe.
    pub key: Key,
    /// Its recipe.
    pub provenance: Provenance,
}

/// Writes a file that has a body and no parts, atomically.
pub(crate) fn write_file(
    path: &Path,
    kind: &str,
    recipe: &Recipe,
    body: &impl Serialize,
) -> anyhow::Result<()> {
    write_atomically(path, true, |file| Writer::begin(file, kind, recipe)?.finish(body))
}

/// The format in which a kind is written, which is also the newest that can be read.
fn current_format(kind: &str) -> u32 {
    if kind == MODEL_KIND { MODEL_FORMAT } else { CACHE_VERSION }
}

/// The checksum of a frame, before its bytes.
fn checksum(offset: u64, role: u8) -> blake3::Hasher {
    let mut hasher = blake3::Hasher::new();
    hasher.update(&offset.to_le_bytes()).update(&[role]);
    hasher
}

fn frame_head(role: u8, length: usize, checksum: &blake3::Hasher) -> Vec<u8> {
    [&[role][..], &(length as u64).to_le_bytes(), checksum.finalize().as_bytes()].concat()
}

/// Hashes what it passes on to a file.
struct Hashing<'a>(&'a mut File, &'a mut blake3::Hasher);

impl Write for Hashing<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.0.write(bytes)?;
        self.1.update(&bytes[..count]);
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

pub(crate) struct Writer<'a> {
    file: &'a mut File,
    offset: u64,
}

impl<'a> Writer<'a> {
    pub(crate) fn begin(file: &'a mut File, kind: &str, recipe: &Recipe) -> anyhow::Result<Self> {
        file.write_all(MAGIC)?;
        let provenance = recipe.0.clone();
        let header = Header {
            kind: kind.into(),
            format: current_format(kind),
            key: recipe.key(),
            provenance,
        };
        let (bytes, offset) = (encode(&header)?, MAGIC.len() as u64);
        let mut writer = Self { file, offset };
        writer.frame(HEADER, &bytes)?;
        Ok(writer)
    }

    pub(crate) fn part(&mut self, bytes: &[u8]) -> anyhow::Result<()> {
        self.frame(PART, bytes)
    }

    /// Streams the body, which may be as large as all else in memory, and then fills in its head.
    pub(crate) fn finish(self, body: &impl Serialize) -> anyhow::Result<()> {
        let mut checksum = checksum(self.offset, BODY);
        self.file.write_all(&[0; FRAME_HEAD])?;
        let mut out = BufWriter::with_capacity(1 << 18, Hashing(self.file, &mut checksum));
        let length =
            bincode::serde::encode_into_std_write(body, &mut out, bincode::config::legacy())?;
        out.into_inner().map_err(io::IntoInnerError::into_error)?;
        self.file.seek(SeekFrom::Start(self.offset))?;
        Ok(self.file.write_all(&frame_head(BODY, length, &checksum))?)
    }

    fn frame(&mut self, role: u8, bytes: &[u8]) -> anyhow::Result<()> {
        self.file.write_all(&frame_head(
            role,
            bytes.len(),
            checksum(self.offset, role).update(bytes),
        ))?;
        self.file.write_all(bytes)?;
        self.offset += (FRAME_HEAD + bytes.len()) as u64;
        Ok(())
    }
}

/// Where a frame's bytes lie, and what they must hash to.
pub(crate) struct Frame {
    offset: u64,
    role: u8,
    pub(crate) length: usize,
    checksum: [u8; 32],
}

impl Frame {
    fn at(file: &File, offset: u64, file_length: u64) -> Result<Self, ReadError> {
        let room = file_length
            .checked_sub(offset + FRAME_HEAD as u64)
            .ok_or(damaged("it is cut short"))?;
        let mut head = [0; FRAME_HEAD];
        read_at(file, &mut head, offset)?;
        let length = u64::from_le_bytes(std::array::from_fn(|i| head[1 + i]));
        if length > room {
            return Err(damaged("it is cut short"));
        }
        let checksum = std::array::from_fn(|i| head[9 + i]);
        Ok(Self { offset, role: head[0], length: length as usize, checksum })
    }

    fn end(&self) -> u64 {
        self.offset + (FRAME_HEAD + self.length) as u64
    }

    /// Reads the frame's bytes into the start of `buffer`, and checks them.
    pub(crate) fn read<'a>(
        &self,
        file: &File,
        buffer: &'a mut Vec<u8>,
    ) -> Result<&'a [u8], ReadError> {
        if buffer.len() < self.length {
            *buffer = vec![0; self.length];
        }
        let bytes = &mut buffer[..self.length];
        read_at(file, bytes, self.offset + FRAME_HEAD as u64)?;
        if checksum(self.offset, self.role).update(bytes).finalize() != self.checksum {
            return Err(damaged("a checksum does not match"));
        }
        Ok(bytes)
    }
}

/// An open artifact whose header is checked.
pub(crate) struct Reader {
    pub(crate) file: File,
    pub(crate) header: Header,
    pub(crate) parts: Vec<Frame>,
    body: Frame,
}

impl Reader {
    pub(crate) fn open(path: &Path) -> Result<Self, ReadError> {
        let file = File::open(path)?;
        let length = file.metadata()?.len();
        let mut magic = [0; MAGIC.len()];
        if length >= MAGIC.len() as u64 {
            read_at(&file, &mut magic, 0)?;
        }
        if magic != *MAGIC {
            return Err(damaged("it does not begin with LITHORAY"));
        }
        let first = Frame::at(&file, MAGIC.len() as u64, length)?;
        let mut buffer = Vec::new();
        let bytes = first.read(&file, &mut buffer)?;
        let (kind, format): (String, u32) = decode(bytes)?;
        if format > current_format(&kind) {
            return Err(ReadError::Newer { kind, format });
        }
        let header = decode(bytes)?;
        let mut parts = Vec::new();
        let mut body = Frame::at(&file, first.end(), length)?;
        while body.role == PART {
            let next = Frame::at(&file, body.end(), length)?;
            parts.push(std::mem::replace(&mut body, next));
        }
        if body.role != BODY || body.end() != length {
            return Err(damaged("it does not end with its body"));
        }
        Ok(Self { file, header, parts, body })
    }

    /// The checked bytes of the body of a file of this kind.
    pub(crate) fn body_bytes(&self, kind: &str) -> Result<Vec<u8>, ReadError> {
        if self.header.kind != kind {
            return Err(damaged(format!("it holds {}, not {kind}", self.header.kind)));
        }
        let mut bytes = Vec::new();
        self.body.read(&self.file, &mut bytes)?;
        Ok(bytes)
    }

    /// The value of a cache entry.
    pub(crate) fn body<T: Artifact>(&self) -> Result<T, ReadError> {
        if self.header.format != CACHE_VERSION {
            return Err(damaged("it is of an earlier version of the cache"));
        }
        decode(&self.body_bytes(T::KIND)?)
    }
}

#[cfg(unix)]
fn read_at(file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, bytes, offset)
}

#[cfg(not(unix))]
fn read_at(mut file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
    use std::io::Read;
    // Threads share the file's cursor here.
    static CURSOR: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let _turn = CURSOR.lock();
    file.seek(SeekFrom::Start(offset))?;
    file.read_exact(bytes)
}
