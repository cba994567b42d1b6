//! The store against damage, other versions and other writers.

use std::fs;

use model::{Grid, ModelSpace, Phase};
use proptest::prelude::*;
use solvers::{Permutation, RowBlock, RowList};
use tempfile::TempDir;

use crate::*;

fn recipe() -> Recipe {
    Recipe::new("test", 1).setting("lambda", &2.5).input("other", Key::of_value("other"))
}

fn times() -> Times {
    Times { times: vec![1.5, 2.5, -0.0] }
}

/// Row `i` holds `i + 1` in column `i % 4`.
fn matrix(store: &Store, rows: usize) -> Stored<Matrix> {
    let build = |blocks: &mut BlockWriter| {
        let order = Permutation::new(vec![2, 0, 3, 1]).unwrap();
        for numbers in (0..rows).rev().collect::<Vec<_>>().chunks(RowBlock::ROWS) {
            let mut list = RowList::<f32>::default();
            for &row in numbers {
                list.columns.push(row as u32 % 4);
                list.values.push(row as f32 + 1.0);
                list.end_row(row);
            }
            blocks.push(list.compact(&order))?;
        }
        let grid = Grid::new([vec![0.0, 1.0, 2.0], vec![0.0, 1.0, 2.0], vec![]]).unwrap();
        let space = ModelSpace::new(grid, &[Phase::P], vec![]);
        let info = MatrixInfo {
            rows,
            space,
            hits: vec![1; 4],
            ray_length: vec![1.0; 4],
            direction_spread: vec![],
            notes: vec![],
        };
        Ok((info, order))
    };
    store.matrix(&recipe(), build).unwrap()
}

fn row_sums(matrix: &Matrix) -> Vec<f64> {
    let mut sums = vec![0.0; matrix.info.rows];
    matrix.a.product(1, &[1.0; 4], &mut sums);
    sums
}

#[test]
fn a_key_follows_every_part_of_its_recipe() {
    let others = [
        Recipe::new("test", 2).setting("lambda", &2.5).input("other", Key::of_value("other")),
        Recipe::new("test", 1).setting("lambda", &2.6).input("other", Key::of_value("other")),
        Recipe::new("test", 1).setting("lambda", &2.5).input("other", Key::of_value("another")),
    ];
    assert!(others.iter().all(|other| other.key() != recipe().key()));
    assert_eq!(recipe().key().to_string().parse(), Ok(recipe().key()));
}

#[test]
fn every_flipped_byte_and_every_cut_is_named_and_rebuilt() {
    let folder = TempDir::new().unwrap();
    let store = Store::new(folder.path());
    let path = matrix(&store, 3).path.unwrap();
    let sound = fs::read(&path).unwrap();
    for at in 0..sound.len() {
        let mut flipped = sound.clone();
        flipped[at] ^= 1 << (at % 8);
        for damaged in [&flipped[..], &sound[..at]] {
            fs::write(&path, damaged).unwrap();
            assert!(matches!(describe(&path), Err(ReadError::Damaged(_))), "byte {at}");
        }
    }
    let rebuilt = matrix(&store, 3);
    assert_eq!((rebuilt.status, row_sums(&rebuilt)), (Status::Built, vec![1.0, 2.0, 3.0]));
    assert!(store.take_notices()[0].contains(path.to_str().unwrap()));
    assert_eq!(matrix(&store, 3).status, Status::Cached);
}

/// Stores [`times`], and then gives the entry's header another cache version.
fn stored_in_version(store: &Store, version: u32) -> std::path::PathBuf {
    const FRAME: usize = 8;
    const HEADER: usize = FRAME + 1 + 8 + 32;
    let path = store.put(&recipe(), times()).unwrap().path.unwrap();
    let mut bytes = fs::read(&path).unwrap();
    let header =
        codec::encode(&Header { format: version, ..describe(&path).unwrap().header }).unwrap();
    let checksum = blake3::hash(&[&(FRAME as u64).to_le_bytes()[..], b"H", &header].concat());
    bytes[HEADER - 32..][..32 + header.len()]
        .copy_from_slice(&[checksum.as_bytes(), &header[..]].concat());
    fs::write(&path, bytes).unwrap();
    path
}

#[test]
fn an_older_entry_shows_its_header_and_is_built_again() {
    let folder = TempDir::new().unwrap();
    let store = Store::new(folder.path());
    let Description { header, facts } = describe(&stored_in_version(&store, 1)).unwrap();
    assert_eq!((&*header.kind, header.format, header.key), ("times", 1, recipe().key()));
    assert!(facts[0].1.contains("another version"));
    assert_eq!(store.get_or_build(&recipe(), || Ok(times())).unwrap().status, Status::Built);
}

#[test]
fn a_newer_format_is_refused_and_left_alone() {
    let folder = TempDir::new().unwrap();
    let store = Store::new(folder.path());
    let path = stored_in_version(&store, CACHE_VERSION + 1);
    let before = fs::read(&path).unwrap();
    let error = store.get_or_build(&recipe(), || Ok(times())).unwrap_err();
    assert!(error.is::<model::InputError>() && error.to_string().contains("newer lithoray"));
    assert_eq!(fs::read(&path).unwrap(), before);
}

#[test]
fn writers_at_once_leave_one_sound_file() {
    let folder = TempDir::new().unwrap();
    let store = Store::new(folder.path());
    std::thread::scope(|scope| {
        for _ in 0..8 {
            scope.spawn(|| {
                assert_eq!(*store.get_or_build(&recipe(), || Ok(times())).unwrap(), times())
            });
        }
    });
    assert_eq!((store.entries().unwrap().len(), store.take_notices().len()), (1, 0));
}

#[test]
fn a_streamed_matrix_that_goes_bad_voids_later_results() {
    let folder = TempDir::new().unwrap();
    let store = Store::new(folder.path()).with_memory_limit(Some(1000));
    let streamed = matrix(&store, 2500);
    assert!(!streamed.a.is_resident());
    assert_eq!(row_sums(&streamed), (1..=2500).map(f64::from).collect::<Vec<_>>());
    fs::write(streamed.path.as_ref().unwrap(), b"gone").unwrap();
    row_sums(&streamed);
    assert!(
        store.put(&recipe(), times()).unwrap_err().to_string().contains("while it was streamed")
    );
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    /// Behind the checksum, no length that a body claims makes a decoder panic or allocate it.
    #[test]
    fn bodies_of_any_bytes_decode_or_fail(words in prop::collection::vec(prop_oneof![0..4_u32, any::<u32>(), Just(0)], 0..60)) {
        let bytes: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
        macro_rules! fits {
            ($($kind:ty),*) => {$(
                if let Ok(value) = codec::decode::<$kind>(&bytes) {
                    value.facts();
                    prop_assert!(codec::encode(&value).unwrap().len() <= bytes.len());
                }
            )*};
        }
        fits!(Geometry, Observations, Rays, Times, MatrixInfo, Solution, Sweep, Resolution, Errors, Checkpoint, Passes);
    }
}
