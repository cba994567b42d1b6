//! Lanczos' method on the normal equations, as in Berryman's "Resolution of iterative inverses".

use crate::basis::{BREAKDOWN, first, orthogonalise, restart, unit};
use crate::iteration::Norms;
use crate::lanes::{add_scaled, norm, ratio};
use crate::operator::in_fused_order;
use crate::{Limits, Observer, Operator, Outcome, RowPartition, Solved, Start, Weights};

/// `Zᵀ AᵀA Z = T`, with orthonormal `Z` and tridiagonal `T`.
#[derive(Debug, Clone, Default)]
pub struct Tridiagonal {
    /// The columns of `Z`. The first lies along `Aᵀ b`.
    pub basis: Vec<Vec<f64>>,
    /// The diagonal of `T`.
    pub diagonal: Vec<f64>,
    /// The entries beside it, one fewer; 0 where the process was restarted.
    pub off_diagonal: Vec<f64>,
    /// Whether `Z` spans the row space of `A`.
    pub complete: bool,
}

impl Tridiagonal {
    /// Up to `steps` steps from `data`, fully reorthogonalised and restarted on breakdown.
    pub fn of(a: &dyn Operator, data: &[f64], steps: usize, seed: u64) -> Self {
        let (_, data) = Start::cold(data).vectors(a.rows(), 0);
        let (mut process, mut image) = (Self::default(), vec![0.0; a.rows()]);
        let mut next = first(a, &data).1.or_else(|| restart(a, &[], seed));
        while let Some(z) = next.take_if(|_| process.basis.len() < steps) {
            next = process.step(a, z, &mut image).or_else(|| restart(a, &process.basis, seed));
        }
        process.off_diagonal.pop();
        Self { complete: next.is_none(), ..process }
    }

    /// Adds `z` to the basis and leaves `A z` in `image`. Returns the next `z`, but for a breakdown.
    fn step(&mut self, a: &dyn Operator, z: Vec<f64>, image: &mut [f64]) -> Option<Vec<f64>> {
        let mut next = vec![0.0; z.len()];
        a.fused(Weights::Unit, &z, &[0.0], image, &mut next);
        let diagonal = RowPartition::of(a).dot(image, image);
        // N z' = AᵀA z - D z - N z_before
        add_scaled(&mut next, -diagonal, &z);
        if let (Some(before), Some(link)) = (self.basis.last(), self.off_diagonal.last()) {
            add_scaled(&mut next, -link, before);
        }
        self.basis.push(z);
        self.diagonal.push(diagonal);
        let length = orthogonalise(&self.basis, &mut next);
        // T holds squares of singular values, so less of it is negligible than of a bidiagonal.
        let negligible = 1e-2 * BREAKDOWN * self.diagonal.iter().copied().fold(0.0, f64::max);
        let sound = length > negligible && self.basis.len() < next.len();
        self.off_diagonal.push(if sound { length } else { 0.0 });
        sound.then(|| unit(&next, length))
    }
}

/// Solves one least-squares problem as `x = Z T⁻¹ Zᵀ Aᵀ b`. It keeps a vector for each iteration.
pub fn lanczos(a: &dyn Operator, start: Start, limits: Limits, observe: &mut Observer) -> Solved {
    assert_eq!(start.width, 1, "Lanczos' method solves one problem at a time");
    let ((model, mut r), parts) = (start.vectors(a.rows(), a.columns()), RowPartition::of(a));
    let mut norms = Norms { data: parts.norm(&r), ..Norms::default() };
    let mut image = vec![0.0; r.len()];
    a.product(1, &model, &mut image);
    add_scaled(&mut r, -1.0, &image);
    let (mut gradient, mut next) = first(a, &r);
    r = in_fused_order(a, 1, &r);
    (norms.residual, norms.gradient) = (parts.norm(&r), gradient);
    let (mut p, mut q) = (vec![0.0; model.len()], vec![0.0; r.len()]);
    let mut solved = Solved { model, outcomes: vec![Outcome::of(0, &norms, limits)] };
    let mut process = Tridiagonal::default();
    let (mut link, mut pivot) = (0.0, 0.0);

    while solved.goes_on(limits, observe) {
        let Some(z) = next.filter(|_| !solved.outcomes[0].converged()) else { break };
        next = process.step(a, z, &mut image);
        let k = process.basis.len() - 1;
        // T = L Δ Lᵀ grows by a row, and with it the directions P = Z L⁻ᵀ and their images A P.
        let l = ratio(link, pivot);
        p.iter_mut().zip(&process.basis[k]).for_each(|(p, z)| *p = z - l * *p);
        q.iter_mut().zip(&image).for_each(|(q, image)| *q = image - l * *q);
        // This is D - l N, without the cancellation.
        pivot = parts.dot(&q, &q);
        let advance = ratio(gradient, pivot);
        add_scaled(&mut solved.model, advance, &p);
        add_scaled(&mut r, -advance, &q);
        link = process.off_diagonal[k];
        gradient = -link * advance;

        norms.matrix = norms.matrix.hypot(process.diagonal[k].sqrt());
        (norms.model, norms.residual) = (norm(&solved.model), parts.norm(&r));
        norms.gradient = gradient.abs();
        solved.outcomes[0] = Outcome::of(k + 1, &norms, limits);
    }
    solved
}
