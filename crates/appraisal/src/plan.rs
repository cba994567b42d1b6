//! Chooses a method from its estimated time and memory.

use artifact::{Solution, Stop};
use dense::Symmetric;
use invert::Solver;

use crate::AppraisalTask;

/// The most unknowns whose normal matrix is inverted unasked: about 10¹² operations.
const UNASKED_UNKNOWNS: usize = 10_000;
/// The most products of entries that are spent unasked on forming that matrix.
const UNASKED_PRODUCTS: f64 = 2e10;
/// The memory that the inverse may take when the user sets no limit.
const DENSE_BYTES: u64 = 4_000_000_000;
/// The memory that the blocks of iterative solutions may take together, unless the user's limit is lower.
const BLOCK_BYTES: u64 = 800_000_000;
/// The kernels gain nothing from a wider block, and narrow ones can be dealt out and kept one by one.
const WIDEST: u64 = 8;
/// A solver that converges to a looser tolerance than this has in effect stopped early.
const LOOSEST_TOLERANCE: f64 = 1e-5;
/// The entries that the right-hand sides of one stage may visit unasked, in all their iterations.
const UNASKED_VISITS: f64 = 4e10;
/// What an entry costs a solver that takes one vector at a time, beside one that takes a block.
const LONE_VISIT: f64 = 10.0;
/// A warm start has saved iterations that a cold one must be expected to take: at least these.
const COLD_ITERATIONS: usize = 200;

/// Under a Matérn prior the exact posterior costs three products for each datum, and a draw some
/// hundreds. So it is the default up to the first number of rows, and offered up to the second.
const EXACT_ROWS: [usize; 2] = [3000, 12_000];
/// The draws of a Matérn posterior.
const DRAWS: usize = 32;

/// The size and the kind of an inversion, as far as they decide how to appraise it.
#[derive(Debug, Clone, Copy)]
pub struct AppraisalPlan {
    /// Whether the model is the minimiser of the quadratic objective, which the formulas describe.
    pub least_squares: bool,
    /// Whether inversions run on a thread each, since the solver would leave threads idle.
    pub(crate) side_by_side: bool,
    /// The relative residual to which a resampled model's shift is solved, if that can be done.
    pub(crate) shift_tolerance: Option<f64>,
    /// Whether the prior ties all cells together, so that the exact inverse is taken in the space of the data.
    has_dense_prior: bool,
    /// Whether there are differential times, whose relative errors come from draws alone.
    has_differences: bool,
    /// Whether the weights tie all picks together.
    has_dense_weights: bool,
    /// Whether the matrix is in this process's memory, so that any number of products may run at once.
    is_resident: bool,
    /// The entries that one more inversion visits.
    visits: f64,
    unknowns: usize,
    /// The rows that a process holds, and those that a solver of the normal equations holds for each vector.
    own_rows: usize,
    held_rows: usize,
    rows: usize,
    columns: usize,
    nonzeros: usize,
    /// What the user's limit leaves beside the matrix.
    spare: Option<u64>,
}

impl AppraisalPlan {
    /// Sizes up an inversion without a pass over its matrix.
    pub fn new(
        AppraisalTask { store, problem, inversion: settings, solution }: AppraisalTask,
    ) -> Self {
        let (info, a) = (&problem.matrix.info, &problem.matrix.a);
        let space = &info.space;
        let covered = info.hits.iter().filter(|&&hits| hits > 0).count();
        let resolved = settings.resolved(space);
        let smoothed = resolved.smoothing.is_some_and(|weight| weight > 0.0);
        let converged = solution.stop == Stop::Converged
            && (settings.is_matern()
                || resolved.tolerance.is_none_or(|tolerance| tolerance <= LOOSEST_TOLERANCE));
        // Without smoothing, a cell that no ray meets is tied to nothing and stays out of the matrix.
        let cells = if smoothed && solution.lambda > 0.0 {
            space.slowness_columns().filter(|&column| !space.is_air(column)).count()
        } else {
            covered
        };
        let resident = if a.is_resident() { 8 * a.nonzeros() as u64 } else { 0 };
        let least_squares = settings.is_least_squares(space)
            && (converged || has_settled(solution, info.rows, covered));
        let penalised = smoothed || resolved.damping.is_some_and(|weight| weight > 0.0);
        let is_sole_minimiser = least_squares && converged && penalised && solution.lambda > 0.0;
        let in_blocks = least_squares || matches!(settings.solver, Solver::Lsqr | Solver::Cgls);
        let cold = if converged && problem.start.is_some() { COLD_ITERATIONS } else { 1 };
        // All processes must come to one plan.
        let own_rows = info.rows.div_ceil(a.division().map_or(1, |division| division.place().1));
        let entries = a.nonzeros() + 10 * (info.rows + 2 * space.columns());
        let visits = entries as f64 * solution.iterations.max(cold) as f64;
        Self {
            least_squares,
            has_dense_prior: settings.has_dense_prior(),
            has_differences: a.differences().is_some(),
            has_dense_weights: settings.covariance.as_ref().is_some_and(|given| given.is_dense()),
            is_resident: a.is_resident(),
            shift_tolerance: resolved.tolerance.filter(|_| is_sole_minimiser).map(of_shift),
            side_by_side: matches!(settings.solver, Solver::Art | Solver::Sirt) && a.is_resident(),
            visits: if in_blocks { visits } else { LONE_VISIT * visits },
            unknowns: cells + space.columns() - space.slowness_columns().end,
            own_rows,
            held_rows: a.differences().map_or(own_rows, |(rays, _)| 4 * rays.rows()),
            rows: info.rows,
            columns: space.columns(),
            nonzeros: a.nonzeros(),
            spare: store.memory_limit().map(|limit| limit.saturating_sub(resident) / 4 * 3),
        }
    }

    /// Whether the dense inverse is right for this model, and quick enough to be the default.
    pub fn prefers_inverse(&self) -> bool {
        if self.has_dense_prior {
            return self.rows <= EXACT_ROWS[0]
                && !self.has_differences
                && self.no_room_for_inverse().is_none();
        }
        let products = (self.nonzeros as f64).powi(2) / (2 * self.rows.max(1)) as f64;
        self.least_squares
            && !(self.has_dense_weights && self.rows.max(self.unknowns) > EXACT_ROWS[0])
            && self.unknowns <= UNASKED_UNKNOWNS
            && products <= UNASKED_PRODUCTS
            && self.no_room_for_inverse().is_none()
    }

    /// Why the dense inverse does not fit in memory, as a clause, if it does not.
    pub fn no_room_for_inverse(&self) -> Option<String> {
        if self.has_dense_prior && self.rows > EXACT_ROWS[1] {
            return Some(format!("there are more than {} picks", EXACT_ROWS[1]));
        }
        let (size, copies) = if self.has_dense_prior { (self.rows, 4) } else { (self.unknowns, 1) };
        let (needed, allowed) =
            (copies * Symmetric::bytes(size), self.spare.unwrap_or(DENSE_BYTES));
        let megabytes = |bytes: u64| bytes.div_ceil(1_000_000);
        (needed > allowed).then(|| {
            format!(
                "the inverse for {} unknowns needs {} MB, and {} MB are at hand (--memory sets the limit)",
                size,
                megabytes(needed),
                megabytes(allowed)
            )
        })
    }

    /// The draws that a Matérn posterior takes unasked; none if it is exact.
    pub fn posterior_samples(&self) -> Option<usize> {
        (!self.prefers_inverse()).then_some(DRAWS)
    }

    /// How many solutions of the normal equations advance as one block.
    pub fn normal_width(&self) -> usize {
        self.width(self.held_rows.max(self.columns) + 10 * self.columns)
    }

    /// How many inversions advance as one block.
    pub fn inversion_width(&self) -> usize {
        self.width(self.numbers_of_inversion())
    }

    /// How many resampled models advance as one block.
    pub fn resampling_width(&self) -> usize {
        let of_shifts = |_| self.width(4 * self.own_rows + 11 * self.columns);
        self.shift_tolerance.map_or(self.inversion_width(), of_shifts)
    }

    /// How many blocks advance side by side. A small one leaves threads idle between its products.
    pub(crate) fn blocks_at_once(&self) -> usize {
        let fitting = self.fitting(self.numbers_of_inversion()) / WIDEST;
        if self.is_resident { (fitting as usize).clamp(1, rayon::current_num_threads()) } else { 1 }
    }

    /// How many vectors as long as the model may be kept.
    pub fn model_vectors(&self) -> usize {
        (self.spare.unwrap_or(DENSE_BYTES) / (8 * self.columns.max(1) as u64)) as usize
    }

    /// The number of right-hand sides to solve unasked: a power of two.
    pub fn affordable(&self) -> usize {
        if self.has_dense_prior {
            return DRAWS / 2;
        }
        // A solution of the normal equations needs few digits, and is cheaper than an inversion.
        let least = if self.least_squares { 16.0 } else { 8.0 };
        1 << ((UNASKED_VISITS / self.visits).clamp(least, 128.0) as usize).ilog2()
    }

    /// The numbers that an inversion holds.
    fn numbers_of_inversion(&self) -> usize {
        9 * self.own_rows + 15 * self.columns
    }

    /// The widest block that fits, if each of its vectors needs this many numbers.
    fn width(&self, numbers: usize) -> usize {
        1 << self.fitting(numbers).clamp(1, WIDEST).ilog2()
    }

    /// How many such vectors fit.
    fn fitting(&self, numbers: usize) -> u64 {
        self.spare.map_or(BLOCK_BYTES, |spare| spare.min(BLOCK_BYTES)) / (8 * numbers.max(1) as u64)
    }
}

/// An error bar needs two or three digits. A tolerance tighter than the default asks for more.
fn of_shift(tolerance: f64) -> f64 {
    (1e5 * tolerance).clamp(1e-10, 1e-3)
}

/// Whether further iterations would leave the model as it is.
///
/// A solver that hits its cap may still have arrived. Fitting one more degree of freedom lowers χ²
/// by about χ²/rows, so the last third of the iterations must have fitted next to none.
fn has_settled(solution: &Solution, rows: usize, covered: usize) -> bool {
    let [_, .., last] = solution.history[..] else { return false };
    let steps = solution.history.len() - 1;
    let change = (solution.history[2 * steps / 3].chi2 - last.chi2).abs();
    let freedom = (1e-3 * rows.min(covered) as f64).max(0.1);
    change <= freedom * last.chi2 / rows.max(1) as f64
}
