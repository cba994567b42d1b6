//! The matrix artifact, whose blocks of rows are written, checked and read one at a time.
//!
//! Each block is a part of the file, and the order of the columns is the last part.

use std::borrow::Cow;
use std::cell::RefCell;
use std::path::PathBuf;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use anyhow::{Context, Result};
use rayon::prelude::*;
use serde::{Deserialize, Serialize, Serializer};
use solvers::{BlockSource, Entries, Operator, Permutation, RowBlock, RowMatrix, SparseMatrix};

use crate::codec::{damaged, decode, encode};
use crate::envelope::{Reader, Writer};
use crate::{Artifact, MatrixInfo, ReadError, Recipe, Status, Store, Stored, write_atomically};

/// A matrix stays in memory while it takes no more than this fraction of the limit.
const RESIDENT_FRACTION: f64 = 0.5;
/// The rows of a streamed matrix that wait for their visit take this fraction.
const WAITING_FRACTION: f64 = 0.2;

/// The unweighted matrix `A`, with a row for each pair of the geometry.
pub struct Matrix {
    /// What its columns mean, and how the rays cover them.
    pub info: MatrixInfo,
    /// Its entries.
    pub a: Box<dyn RowMatrix + Send>,
}

/// Takes the blocks of a matrix, in order, as they are built.
pub struct BlockWriter<'a> {
    writer: Writer<'a>,
    /// The blocks so far, unless memory is limited.
    kept: Option<Vec<RowBlock>>,
    /// Asks that what has been written go to the disk, while the next blocks are built.
    flush: SyncSender<()>,
}

impl BlockWriter<'_> {
    /// Appends a block. All but the last must have [`RowBlock::ROWS`] rows.
    pub fn push(&mut self, block: RowBlock) -> Result<()> {
        let (packing, columns, values) = match block.entries() {
            Entries::Narrow(j, a) => (Packing::Narrow, little_endian(j), little_endian(a)),
            Entries::Wide(j, a) => (Packing::Wide, little_endian(j), little_endian(a)),
            Entries::Exact(j, a) => (Packing::Exact, little_endian(j), little_endian(a)),
        };
        let (rows, lengths) = (&little_endian(block.rows()), &little_endian(block.lengths()));
        let stored = StoredBlock { packing, rows, lengths, columns: &columns, values: &values };
        self.writer.part(&encode(&stored)?)?;

        // A short block is the last. A request that is still waiting serves for this one too.
        if block.rows().len() == RowBlock::ROWS {
            let _ = self.flush.try_send(());
        }
        if let Some(kept) = &mut self.kept {
            kept.push(block);
        }
        Ok(())
    }
}

impl Store {
    /// The matrix of `recipe`. If it must be built, `build` hands over its blocks one by one, so
    /// that a matrix larger than memory can be made, and returns the order of columns that they are packed for.
    pub fn matrix(
        &self,
        recipe: &Recipe,
        build: impl FnOnce(&mut BlockWriter) -> Result<(MatrixInfo, Permutation)>,
    ) -> Result<Stored<Matrix>> {
        let path = self.path(MatrixInfo::KIND, recipe.key());
        let open =
            || self.open(MatrixInfo::KIND, recipe.key(), |reader| self.read_matrix(reader, &path));
        if let Some(stored) = open()? {
            return Ok(stored);
        }
        let started = Instant::now();
        let mut built = None;
        write_atomically(&path, true, |file| {
            let ((flush, requests), twin) = (sync_channel(1), file.try_clone()?);
            std::thread::scope(|scope| {
                let flusher =
                    scope.spawn(move || requests.iter().try_for_each(|()| twin.sync_data()));
                let writer = Writer::begin(file, MatrixInfo::KIND, recipe)?;
                let mut blocks =
                    BlockWriter { writer, kept: self.memory_limit.is_none().then(Vec::new), flush };
                let (info, columns) = build(&mut blocks)?;
                let BlockWriter { mut writer, kept, flush } = blocks;
                drop(flush);
                writer.part(&encode(&columns.items())?)?;
                writer.finish(&info)?;
                let a = kept.and_then(|kept| SparseMatrix::from_blocks(columns, kept));
                built =
                    a.filter(|a| a.rows() == info.rows).map(|a| Matrix { info, a: Box::new(a) });
                Ok(flusher.join().expect("syncing does not panic")?)
            })
        })
        .map_err(|error| self.unwritable(error))?;
        let mut stored = match built {
            Some(matrix) => Stored::in_memory(recipe.key(), matrix),
            None => open()?.with_context(|| format!("{} cannot be read back", path.display()))?,
        };
        stored.path = Some(path);
        (stored.status, stored.seconds) = (Status::Built, started.elapsed().as_secs_f64());
        Ok(stored)
    }

    fn read_matrix(&self, reader: Reader, path: &std::path::Path) -> Result<Matrix, ReadError> {
        let info: MatrixInfo = reader.body()?;
        let bytes: usize = reader.parts.iter().map(|part| part.length).sum();
        let limit = self.memory_limit.map_or(f64::INFINITY, |limit| limit as f64);
        let a = if bytes as f64 > RESIDENT_FRACTION * limit {
            let Outline { rows, columns, sizes } = check_blocks(&reader, &info)?;
            let (fault, room) = (self.stream_fault.clone(), (WAITING_FRACTION * limit) as usize);
            let source = Streamed { reader, path: path.into(), rows: info.rows, room, fault };
            SparseMatrix::streamed(rows, columns, sizes, Box::new(source))
        } else {
            let blocks = map_blocks(&reader, &info, |block| block)?;
            SparseMatrix::from_blocks(read_column_order(&reader, &info)?, blocks)
                .ok_or(damaged("its blocks do not fit"))?
        };
        Ok(Matrix { info, a: Box::new(a) })
    }
}

/// All of a matrix but its entries.
pub(crate) struct Outline {
    rows: Permutation,
    columns: Permutation,
    /// The number of entries in each block.
    pub(crate) sizes: Vec<usize>,
}

/// Reads and checks every block without keeping any.
pub(crate) fn check_blocks(reader: &Reader, info: &MatrixInfo) -> Result<Outline, ReadError> {
    let blocks = map_blocks(reader, info, |block| (block.rows().to_vec(), block.nonzeros()))?;
    let (rows, sizes): (Vec<Vec<u32>>, _) = blocks.into_iter().unzip();
    let rows = Permutation::new(rows.concat()).ok_or(damaged("its blocks do not fit"))?;
    Ok(Outline { rows, columns: read_column_order(reader, info)?, sizes })
}

fn read_column_order(reader: &Reader, info: &MatrixInfo) -> Result<Permutation, ReadError> {
    let unsound = || damaged("its order of columns is unsound");
    let part = reader.parts.last().ok_or_else(unsound)?;
    let order = Permutation::new(decode(part.read(&reader.file, &mut Vec::new())?)?);
    order.filter(|order| order.items().len() == info.space.columns()).ok_or_else(unsound)
}

fn map_blocks<T: Send>(
    reader: &Reader,
    info: &MatrixInfo,
    keep: impl Fn(RowBlock) -> T + Sync,
) -> Result<Vec<T>, ReadError> {
    let blocks = info.rows.div_ceil(RowBlock::ROWS);
    if reader.parts.len() != blocks + 1 {
        return Err(damaged("blocks of rows are missing"));
    }
    let read = |index| {
        let block = read_block(reader, index)?;
        let fits = block.rows().len() == rows_in_block(info.rows, index)
            && block.span() <= info.space.columns();
        fits.then(|| keep(block)).ok_or(damaged("its blocks do not fit"))
    };
    (0..blocks).into_par_iter().map(read).collect()
}

fn rows_in_block(rows: usize, index: usize) -> usize {
    (rows - index * RowBlock::ROWS).min(RowBlock::ROWS)
}

fn read_block(reader: &Reader, index: usize) -> Result<RowBlock, ReadError> {
    fn items<T, const N: usize>(bytes: &[u8], convert: impl Fn([u8; N]) -> T) -> Vec<T> {
        bytes.as_chunks().0.iter().map(|&item| convert(item)).collect()
    }
    thread_local!(static BUFFER: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) });
    BUFFER.with_borrow_mut(|buffer| {
        let StoredBlock { packing, rows, lengths, columns: j, values: a } =
            decode(reader.parts[index].read(&reader.file, buffer)?)?;
        let entries = match packing {
            Packing::Narrow => {
                Entries::Narrow(items(j, u16::from_le_bytes), items(a, f32::from_le_bytes))
            }
            Packing::Wide => {
                Entries::Wide(items(j, u32::from_le_bytes), items(a, f32::from_le_bytes))
            }
            Packing::Exact => {
                Entries::Exact(items(j, u32::from_le_bytes), items(a, f64::from_le_bytes))
            }
        };
        RowBlock::new(items(rows, u32::from_le_bytes), items(lengths, u32::from_le_bytes), entries)
            .ok_or(damaged("a block of rows is unsound"))
    })
}

/// Little-endian arrays as raw bytes, which decode at the speed of a copy.
#[derive(Serialize, Deserialize)]
struct StoredBlock<'a> {
    packing: Packing,
    #[serde(serialize_with = "raw")]
    rows: &'a [u8],
    #[serde(serialize_with = "raw")]
    lengths: &'a [u8],
    #[serde(serialize_with = "raw")]
    columns: &'a [u8],
    #[serde(serialize_with = "raw")]
    values: &'a [u8],
}

#[derive(Serialize, Deserialize)]
enum Packing {
    Narrow,
    Wide,
    Exact,
}

fn little_endian<T: bytemuck::Pod>(numbers: &[T]) -> Cow<'_, [u8]> {
    let mut bytes = Cow::Borrowed(bytemuck::cast_slice(numbers));
    if cfg!(target_endian = "big") {
        bytes.to_mut().chunks_mut(size_of::<T>()).for_each(<[u8]>::reverse);
    }
    bytes
}

fn raw<S: Serializer>(bytes: &&[u8], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_bytes(bytes)
}

struct Streamed {
    reader: Reader,
    path: PathBuf,
    rows: usize,
    room: usize,
    fault: Arc<Mutex<Option<String>>>,
}

impl BlockSource for Streamed {
    /// A product cannot fail, so a fault gives empty rows, and the store then refuses all results.
    fn block(&self, index: usize) -> RowBlock {
        read_block(&self.reader, index).unwrap_or_else(|error| {
            let fault = format!("{} failed while it was streamed: {error}", self.path.display());
            *self.fault.lock().unwrap_or_else(PoisonError::into_inner) = Some(fault);
            let zeros = vec![0; rows_in_block(self.rows, index)];
            RowBlock::new(zeros.clone(), zeros, Entries::Wide(vec![], vec![]))
                .expect("empty rows are sound")
        })
    }

    fn room(&self) -> usize {
        self.room
    }
}
