//! The samples of each format in tests/released. The release 322fcba printed each `.content` beside them.

use std::fs;
use std::path::{Path, PathBuf};

use model::{Axis, Background, Perturbation, Surface};

use crate::envelope::{MODEL_FORMAT, MODEL_KIND, Reader};
use crate::*;

const SAMPLES: [(u32, &str); 5] =
    [(1, "velocity"), (2, "velocity"), (3, "velocity"), (3, "every-field"), (4, "every-field")];

fn sample(format: u32, name: &str) -> PathBuf {
    let folder = format!("../../tests/released/format-{format}");
    Path::new(env!("CARGO_MANIFEST_DIR")).join(folder).join(name).with_extension("bin")
}

/// Every value of a model, each number to its last bit.
fn content(Velocity { frame, phases, models }: &Velocity) -> String {
    let (length, time) = (frame.units.length.symbol(), frame.units.time.symbol());
    let mut lines = vec![
        format!("units {length} {time}"),
        format!("origin {:?}", frame.origin.map(|at| [at.lat, at.lon])),
        format!("section {:?}", frame.section.map(|line| [line.start, line.direction])),
    ];
    for (phase, model) in phases.iter().zip(models) {
        lines.push(format!("phase {}", phase.name()));
        lines.push(match &model.background {
            Background::Layers(layers) => {
                format!("layers {:?} {:?}", layers.tops(), layers.velocities())
            }
            Background::Gradient { velocity, gradient } => {
                format!("gradient {velocity:?} {gradient:?}")
            }
        });
        lines.push(format!("surface {:?}", model.surface.as_ref().map(Surface::nodes)));
        for Perturbation { grid, slowness } in &model.perturbations {
            let epochs = grid.epochs().map(|epochs| (epochs.times(), epochs.are_dates()));
            lines.extend([
                format!("grid {:?} {:?}, epochs {epochs:?}", grid.basis(), grid.earth()),
                format!("edges {:?}", Axis::ALL.map(|axis| grid.edges(axis))),
                format!("nodes {:?}", Axis::ALL.map(|axis| grid.nodes(axis))),
                format!("slowness {slowness:?}"),
            ]);
        }
    }
    lines.join("\n") + "\n"
}

#[test]
fn the_sample_of_each_format_opens_whole_and_survives_being_written_again() {
    let folder = tempfile::tempdir().unwrap();
    for (format, name) in SAMPLES {
        let (path, copy) = (sample(format, name), folder.path().join("model.bin"));
        let velocity = read_model(&path).unwrap();
        assert_eq!(describe(&path).unwrap().header.format, format);
        assert_eq!(content(&velocity), fs::read_to_string(path.with_extension("content")).unwrap());
        write_model(&copy, &Recipe::new("model", 1), &velocity).unwrap();
        assert_eq!(read_model(&copy).unwrap(), velocity);
    }
}

#[test]
fn the_newest_format_is_written_byte_for_byte_as_in_its_sample() {
    let folder = tempfile::tempdir().unwrap();
    let (path, copy) = (sample(MODEL_FORMAT, "every-field"), folder.path().join("model.bin"));
    write_model(&copy, &Recipe::new("model", 1), &read_model(&path).unwrap()).unwrap();
    let body = |path| Reader::open(path).unwrap().body_bytes(MODEL_KIND).unwrap();
    assert_eq!(body(&copy), body(&path));
}

#[test]
fn a_body_with_any_byte_changed_is_read_or_refused_without_a_panic() {
    let folder = tempfile::tempdir().unwrap();
    for format in [3, 4] {
        let sound = fs::read(sample(format, "every-field")).unwrap();
        let reader = Reader::open(&sample(format, "every-field")).unwrap();
        let start = sound.len() - reader.body_bytes(MODEL_KIND).unwrap().len();
        for (at, byte) in (start..sound.len()).flat_map(|at| [(at, 1), (at, 0xff)]) {
            let (mut bytes, path) = (sound.clone(), folder.path().join("model.bin"));
            bytes[at] = byte;
            let frame = (start as u64 - 41).to_le_bytes();
            let checksum = blake3::hash(&[&frame[..], b"B", &bytes[start..]].concat());
            bytes[start - 32..start].copy_from_slice(checksum.as_bytes());
            fs::write(&path, bytes).unwrap();
            assert!(
                read_model(&path).err().is_none_or(|error| !error.to_string().contains("checksum"))
            );
        }
    }
}
