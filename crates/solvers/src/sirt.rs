//! SIRT and W-SIRT: (25) and (26) of Dobróka and Szegedi (2014), which are also Dines and Lytle's
//! method, (14) and (15) of Nolet (1985).

use crate::lanes::{add_scaled, ratio};
use crate::{
    EntryMap, Limits, Observer, Operator, Reweigh, RowMatrix, RowProblem, Schedule, Solved,
};

/// Moves each unknown by a weighted mean of the corrections `b r / |b|²` of the rows that hold it.
///
/// With no penalty each row has the weight `votes` (1 if there are none) times its robust weight, and
/// its scale has no effect. With one, the rows of `L` join those of `B`, and each row has the weight
/// `|b|²` times its robust weight: that restores its scale, so the limit is the true minimiser.
pub fn sirt(
    problem: RowProblem,
    schedule: &Schedule,
    votes: Option<&[f64]>,
    limits: Limits,
    reweigh: Option<&mut Reweigh>,
    observe: &mut Observer,
) -> Solved {
    let RowProblem { b, penalty, lambda, .. } = problem;
    let row_squares = |matrix: &dyn RowMatrix| {
        let mut squares = vec![0.0; matrix.rows()];
        matrix.mapped_product(EntryMap::Square, &vec![1.0; matrix.columns()], &mut squares);
        squares
    };
    let l = penalty.rows(&penalty.diagonal(lambda), lambda);
    let (squares, mut l_x) = (row_squares(b), row_squares(&l));
    let columns = || vec![0.0; b.columns()];
    let (mut l_totals, mut totals, mut step, mut pull) =
        (columns(), columns(), columns(), columns());
    l.mapped_adjoint(EntryMap::Pattern, &l_x, &mut l_totals);
    let vote =
        |i: usize| if l.rows() > 0 { squares[i] } else { votes.map_or(1.0, |votes| votes[i]) };
    let mut factors = vec![0.0; b.rows()];
    let (reweighs, mut counted) = (reweigh.is_some(), false);

    schedule.run(problem, limits, reweigh, observe, |rho, residuals, weights, x| {
        factors.iter_mut().enumerate().for_each(|(i, factor)| *factor = vote(i) * weights[i]);
        if reweighs || !std::mem::replace(&mut counted, true) {
            b.mapped_adjoint(EntryMap::Pattern, &factors, &mut totals);
            add_scaled(&mut totals, 1.0, &l_totals);
        }
        for ((factor, r), &square) in factors.iter_mut().zip(residuals).zip(&squares) {
            *factor *= ratio(*r, square);
        }
        b.adjoint(1, &factors, &mut step);
        l.product(1, x, &mut l_x);
        l.adjoint(1, &l_x, &mut pull);
        for (j, x) in x.iter_mut().enumerate() {
            *x += rho * ratio(step[j] - pull[j], totals[j]);
        }
    })
}
