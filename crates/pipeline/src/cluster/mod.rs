//! A run on one process or on the ranks of an MPI job, behind one face.
//!
//! Every rank runs the whole program in step. It traces and holds its own part of the rays; the
//! survey is whole in each.

mod counted;
mod spread;

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use anyhow::Result;
use artifact::{Geometry, Key, Matrix, MatrixInfo, Note, Store, Stored, Team, Times};
use model::InputError;
use serde::Serialize;
use serde::de::DeserializeOwned;

use counted::Counted;
use spread::Spread;

/// Without `--memory`, a matrix of up to this many bytes counts as fitting one rank.
const FITS_ONE_RANK: u64 = 1 << 30;

/// The processes of this run.
#[derive(Debug, Clone, Default)]
pub struct Cluster {
    /// None when there is only this one.
    team: Option<Arc<dyn Team>>,
    bytes: Arc<AtomicU64>,
}

impl Cluster {
    /// The processes of a team.
    pub fn of(team: Arc<dyn Team>) -> Self {
        let bytes = Arc::<AtomicU64>::default();
        Self { team: Some(Arc::new(Counted { team, bytes: bytes.clone() })), bytes }
    }

    /// The bytes of all vectors that the ranks have summed or copied so far.
    pub(crate) fn exchanged(&self) -> u64 {
        self.bytes.load(Relaxed)
    }

    pub(crate) fn size(&self) -> usize {
        self.team.as_ref().map_or(1, |team| team.size())
    }

    /// Whether this is the process that prints and writes the results.
    pub(crate) fn leads(&self) -> bool {
        self.team.as_ref().is_none_or(|team| team.rank() == 0)
    }

    /// The store for results that all ranks compute together.
    pub(crate) fn shared(&self, store: &Store) -> Store {
        self.team.as_ref().map_or(store.clone(), |team| store.shared_by(team.clone(), false))
    }

    /// The store and the matrix for independent jobs: scattered if the matrix fits one rank.
    pub(crate) fn for_jobs(
        &self,
        store: &Store,
        matrix: &Stored<Matrix>,
    ) -> (Store, Stored<Matrix>) {
        let bytes = 8 * matrix.a.nonzeros() as u64;
        let fits = bytes <= store.memory_limit().map_or(FITS_ONE_RANK, |limit| limit / 4);
        // A copy would spell out the row of every difference.
        let Some(team) = self.team.as_ref().filter(|_| fits && matrix.a.differences().is_none())
        else {
            return (self.shared(store), matrix.clone());
        };
        let whole = Matrix { info: matrix.info.clone(), a: Box::new(spread::gather(matrix)) };
        (store.shared_by(team.clone(), true), Stored::in_memory(matrix.key, whole))
    }

    /// The rays that this rank traces.
    pub(crate) fn part_of(&self, geometry: &Stored<Geometry>) -> Result<Stored<Geometry>> {
        let Some(team) = &self.team else { return Ok(geometry.clone()) };
        let rows = geometry.pairs.len();
        if rows < team.size() {
            return Err(InputError::in_data(format!(
                "{rows} rays are too few for {} ranks",
                team.size()
            ))
            .into());
        }
        let Geometry { frame, events, shots, stations, pairs } = &**geometry;
        Ok(Stored::by_content(Geometry {
            frame: *frame,
            events: events.clone(),
            shots: shots.clone(),
            stations: stations.clone(),
            pairs: pairs[rows_of(rows, team.rank(), team.size())].to_vec(),
        }))
    }

    /// The times of all rays, from each rank's own.
    pub(crate) fn join_times(&self, mine: Stored<Times>) -> Stored<Times> {
        let Some(team) = &self.team else { return mine };
        let parts = (0..team.size()).flat_map(|owner| team.broadcast(owner, mine.times.clone()));
        Stored::by_content(Times { times: parts.collect() })
    }

    /// The whole matrix as an operator, from each rank's own rows.
    pub(crate) fn join_matrix(&self, mine: Stored<Matrix>) -> Result<Stored<Matrix>> {
        let Some(team) = &self.team else { return Ok(mine) };
        let mut hits: Vec<f64> = mine.info.hits.iter().map(|&hits| hits.into()).collect();
        let mut ray_length = mine.info.ray_length.clone();
        team.sum(&mut hits);
        team.sum(&mut ray_length);
        let (key, mut notes) =
            (Key::of_value(&self.of_each_rank(&mine.key)?), self.join_notes(&mine.info.notes)?);
        let layout = mine.info.layout.clone();
        let a = Spread::new(team.clone(), mine);
        let hits = hits.into_iter().map(|hits| hits as u32).collect();
        // The spread of directions is no sum, so the ranks' own cannot be joined.
        let direction_spread = Vec::new();
        notes.push(Note::info(
            "On several ranks, rays are not drawn and the spread of their directions is left out.",
        ));
        let info = MatrixInfo {
            rows: solvers::Operator::rows(&a),
            layout,
            hits,
            ray_length,
            direction_spread,
            notes,
        };
        Ok(Stored::in_memory(key, Matrix { info, a: Box::new(a) }))
    }

    /// The notes that the ranks have on their own rays.
    pub(crate) fn join_notes(&self, mine: &[Note]) -> Result<Vec<Note>> {
        let all = self.of_each_rank(&mine.to_vec())?;
        let mut notes: Vec<Note> = mine
            .iter()
            .filter(|note| all.iter().all(|list| list.contains(note)))
            .cloned()
            .collect();
        let common = notes.len();
        for (rank, list) in all.iter().enumerate() {
            for note in list {
                if !notes[..common].contains(note) {
                    notes.push(Note { text: format!("Rank {rank}: {}", note.text), ..*note });
                }
            }
        }
        Ok(notes)
    }

    /// A small value of each rank, in order.
    pub(crate) fn of_each_rank<T: Clone + Serialize + DeserializeOwned>(
        &self,
        mine: &T,
    ) -> Result<Vec<T>> {
        let Some(team) = &self.team else { return Ok(vec![mine.clone()]) };
        let json: Vec<f64> = serde_json::to_vec(mine)?.into_iter().map(f64::from).collect();
        let receive = |owner| {
            let bytes: Vec<u8> =
                team.broadcast(owner, json.clone()).iter().map(|&byte| byte as u8).collect();
            Ok(serde_json::from_slice(&bytes)?)
        };
        (0..team.size()).map(receive).collect()
    }
}

/// The rows of one rank.
fn rows_of(rows: usize, rank: usize, ranks: usize) -> Range<usize> {
    rows * rank / ranks..rows * (rank + 1) / ranks
}
