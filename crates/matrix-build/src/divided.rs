//! A matrix whose rows are divided among ranks. Its data vectors hold a rank's own rows, so the ranks
//! exchange only model vectors.

use anyhow::Result;
use artifact::{Matrix, MatrixInfo, Note, RowShare, Stored};
use solvers::{Division, EntryMap, Operator, RowMatrix, RowVisitor, Weights};

/// All ranks make each call that gives a model vector together.
struct Divided {
    share: RowShare,
    mine: Stored<Matrix>,
    /// The number of the entries of all ranks.
    nonzeros: usize,
}

/// The whole matrix and its coverage, from each rank's own rows.
pub fn divided(share: &RowShare, mine: Stored<Matrix>) -> Result<Stored<Matrix>> {
    if share.is_whole() {
        return Ok(mine);
    }
    let mut hits: Vec<f64> = mine.info.hits.iter().map(|&hits| hits.into()).collect();
    let (mut ray_length, mut nonzeros) = (mine.info.ray_length.clone(), [mine.a.nonzeros() as f64]);
    [&mut hits[..], &mut ray_length, &mut nonzeros].into_iter().for_each(|own| share.sum(own));
    let mut notes = share.ranks.join_notes(&mine.info.notes)?;
    notes.push(Note::info(
        "On several ranks, rays are not drawn and the spread of their directions is left out.",
    ));
    let info = MatrixInfo {
        rows: share.rows,
        space: mine.info.space.clone(),
        hits: hits.into_iter().map(|hits| hits as u32).collect(),
        ray_length,
        // The spread of directions is no sum, so the ranks' own cannot be joined.
        direction_spread: Vec::new(),
        notes,
    };
    let key = share.ranks.common_key(mine.key)?;
    let a = Box::new(Divided { share: share.clone(), mine, nonzeros: nonzeros[0] as usize });
    Ok(Stored::in_memory(key, Matrix { info, a }))
}

impl Operator for Divided {
    fn rows(&self) -> usize {
        self.mine.a.rows()
    }

    fn columns(&self) -> usize {
        self.mine.a.columns()
    }

    fn product(&self, width: usize, x: &[f64], y: &mut [f64]) {
        self.mine.a.product(width, x, y);
    }

    fn adjoint(&self, width: usize, y: &[f64], x: &mut [f64]) {
        self.mine.a.adjoint(width, y, x);
        self.share.sum(x);
    }

    fn fused_order(&self) -> &[u32] {
        self.mine.a.fused_order()
    }

    fn division(&self) -> Option<&dyn Division> {
        Some(&self.share)
    }

    fn fused(&self, weights: Weights, x: &[f64], keep: &[f64], u: &mut [f64], z: &mut [f64]) {
        self.mine.a.fused(weights, x, keep, u, z);
        self.share.sum(z);
    }

    fn rough_gram(&self, weights: Weights, width: usize, x: &[f64], z: &mut [f64]) -> bool {
        self.mine.a.rough_gram(weights, width, x, z).then(|| self.share.sum(z)).is_some()
    }
}

impl RowMatrix for Divided {
    fn nonzeros(&self) -> usize {
        self.nonzeros
    }

    fn visit_rows(&self, rows: &mut dyn Iterator<Item = usize>, visit: &mut RowVisitor) {
        self.mine.a.visit_rows(rows, visit);
    }

    fn mapped_product(&self, f: EntryMap, x: &[f64], y: &mut [f64]) {
        self.mine.a.mapped_product(f, x, y);
    }

    fn mapped_adjoint(&self, f: EntryMap, y: &[f64], x: &mut [f64]) {
        self.mine.a.mapped_adjoint(f, y, x);
        self.share.sum(x);
    }

    fn tasks(&self, width: usize) -> usize {
        self.mine.a.tasks(width)
    }

    fn is_resident(&self) -> bool {
        false
    }
}
