//! The choice of a preconditioner, from the structure of a linear problem.

use std::sync::{Arc, OnceLock};

use model::{Earth, Progress};
use prior::Prior;
use solvers::{CoarseGrids, LineBlocks, Operator, Weighted};

use crate::elimination::{Elimination, Factors};
use crate::plan::SolverPlan;
use crate::problem::Problem;
use crate::regularise::column_squares;
use crate::sketch::{Nystrom, Sketch};

/// A grid with fewer cells along x or y gains nothing from coarser ones.
const MIN_SIDE: usize = 12;

/// What speeds the solves of `H = BᵀB + LᵀL`.
pub enum Preconditioner<'a> {
    /// The hypocentres are eliminated, and a sketch of what remains may precondition that.
    Elimination(Elimination<'a>),
    /// The columns are scaled by the diagonal of `H`. A smoothed volume has coarse grids as well.
    Diagonal(Option<CoarseGrids>),
    /// Nothing but the prior, which has whitened the unknowns.
    None,
}

/// A linear problem without its data.
#[derive(Clone, Copy)]
pub struct LinearSystem<'a> {
    pub(crate) problem: &'a Problem,
    pub(crate) plan: &'a SolverPlan,
    pub(crate) prior: &'a dyn Prior,
    /// The weight of each row, before any mixing, resampling or robust weights.
    pub(crate) weights: &'a [f64],
    pub(crate) kept: &'a Kept,
}

/// The costly parts of preconditioners, which all solves of one [`LinearSystem`] share.
#[derive(Default)]
pub(crate) struct Kept {
    coverage: OnceLock<Vec<f64>>,
    line_blocks: OnceLock<LineBlocks>,
    /// Those of the system's own weights.
    factors: OnceLock<Arc<Factors>>,
    pub(crate) sketch: OnceLock<Arc<Nystrom>>,
}

impl<'a> LinearSystem<'a> {
    /// The preconditioner of a block of solves with `b` at these λ. A solver whose iterates matter may not
    /// have its columns scaled, which changes them.
    pub fn preconditioner(
        &self,
        b: &Weighted,
        lambdas: &[f64],
        may_scale: bool,
    ) -> Preconditioner<'a> {
        if b.root().is_some() {
            return self.elimination(b).map_or(Preconditioner::None, Preconditioner::Elimination);
        }
        if !may_scale {
            return Preconditioner::None;
        }
        let is_shared = lambdas.iter().all(|&lambda| lambda == lambdas[0]);
        Preconditioner::Diagonal(is_shared.then(|| self.coarse_grids(lambdas[0])).flatten())
    }

    /// Finds the sketch for solves with `b`, or rescales that of an earlier system. It takes long, so it is
    /// done before them and not by the first.
    pub(crate) fn prepare(&self, b: &Weighted, earlier: &Sketch, progress: &dyn Progress) {
        let sketch = |own: Elimination| own.sketch(self.problem, self.weights, earlier, progress);
        if let Some(sketch) = self.elimination(b).and_then(sketch) {
            self.kept.sketch.get_or_init(|| sketch);
        }
    }

    /// The diagonal of `BᵀB`, without the mixing of rows or the robust weights.
    pub(crate) fn coverage(&self) -> &'a [f64] {
        get_or_make::<Vec<f64>>(&self.kept.coverage, || {
            let squares = column_squares(self.problem, self.weights).into_iter();
            squares.zip(self.prior.scales()).map(|(square, scale)| square * scale.powi(2)).collect()
        })
    }

    /// None unless all lanes have the same independent errors, and the prior sets free events apart.
    fn elimination(&self, b: &Weighted) -> Option<Elimination<'a>> {
        let weights = b.diagonal().filter(|weights| weights.len() == b.rows())?;
        let differing = self.problem.partition().count(usize::from(weights != self.weights));
        let kept = (differing == 0).then_some(&self.kept.factors);
        let factors = match kept.and_then(OnceLock::get) {
            Some(factors) => factors.clone(),
            None => Arc::new(Factors::new(self.problem, self.prior, weights)?),
        };
        kept.map(|kept| kept.get_or_init(|| factors.clone()));
        Elimination::new(self.problem, self.prior, factors, self.kept.sketch.get().map(Arc::as_ref))
    }

    /// None unless the cells form a volume that is smoothed and damped.
    fn coarse_grids(&self, lambda: f64) -> Option<CoarseGrids> {
        let SolverPlan { damping, smoothing, vertical, .. } = self.plan;
        let (space, a) = (self.problem.space(), &*self.problem.matrix.a);
        // On the globe the Laplacian has other weights than the grids allow for.
        let shape = space.grid.as_ref().filter(|grid| grid.earth() != Earth::Globe)?.shape();
        let is_volume = shape[0].min(shape[1]) >= MIN_SIDE && shape[2] > 1;
        // The grids keep the inverse of the damping in single precision.
        if !is_volume || lambda * damping < 1e-30 || self.prior.penalty().smoothing() == 0.0 {
            return None;
        }
        let blocks = get_or_make(&self.kept.line_blocks, || {
            LineBlocks::new(a, [self.weights, self.prior.scales()], shape, space.phases.len())
        });
        blocks.factored([lambda * damping, lambda * smoothing, *vertical])
    }
}

/// Holds no lock while `make` runs, whose parallel work could come back to this cell.
fn get_or_make<T>(cell: &OnceLock<T>, make: impl FnOnce() -> T) -> &T {
    cell.get().unwrap_or_else(|| {
        let value = make();
        cell.get_or_init(|| value)
    })
}
