//! Data weights that are not diagonal: correlated errors, and rows summed into one.

use crate::lanes::{ratio, scale_rows};
use crate::{Correlation, RowVisitor};

/// Visits rows, as [`RowMatrix::visit_rows`](crate::RowMatrix::visit_rows) does.
type Rows<'a> = dyn Fn(&mut dyn Iterator<Item = usize>, &mut RowVisitor) + 'a;

/// What follows the diagonal of the weights.
pub(crate) enum Mixing<'a> {
    Groups(Grouped<'a>),
    /// With a factor for each row and lane, which is 0 where a row is left out.
    Whitening {
        correlation: &'a Correlation,
        live: Vec<bool>,
        factors: Vec<f64>,
    },
}

impl Mixing<'_> {
    pub(crate) fn scale_rows(&mut self, by: &[f64]) {
        match self {
            Self::Groups(groups) => groups.scale_rows(by),
            Self::Whitening { factors, .. } => {
                factors.iter_mut().zip(by).for_each(|(factor, by)| *factor *= by)
            }
        }
    }

    pub(crate) fn live_rows(&self) -> Vec<bool> {
        match self {
            Self::Groups(groups) => groups.live_rows(),
            Self::Whitening { factors, .. } => {
                factors.iter().map(|&factor| factor != 0.0).collect()
            }
        }
    }

    pub(crate) fn apply(&self, width: usize, y: &mut [f64]) {
        match self {
            Self::Groups(groups) => groups.mix(&groups.gather, &groups.spread, width, y),
            Self::Whitening { correlation, live, factors } => {
                correlation.whiten(width, &widened(live, y.len()), y);
                scale_rows(factors, y.len() / factors.len(), y);
            }
        }
    }

    pub(crate) fn apply_adjoint(&self, width: usize, y: &mut [f64]) {
        match self {
            Self::Groups(groups) => groups.mix(&groups.spread, &groups.gather, width, y),
            Self::Whitening { correlation, live, factors } => {
                scale_rows(factors, y.len() / factors.len(), y);
                correlation.whiten(width, &widened(live, y.len()), y);
            }
        }
    }
}

fn widened(live: &[bool], length: usize) -> Vec<f64> {
    live.iter().flat_map(|&is| std::iter::repeat_n(f64::from(is), length / live.len())).collect()
}

/// `diag(own) + spread · gatherᵀ` on each group of rows. The groups hold every row once, rising.
///
/// The three vectors are blocks of `lanes`, since a row that is left out changes its whole group.
pub(crate) struct Grouped<'a> {
    groups: &'a [Vec<u32>],
    lanes: usize,
    own: Vec<f64>,
    spread: Vec<f64>,
    gather: Vec<f64>,
}

impl<'a> Grouped<'a> {
    /// `C^(-1/2)` for `C = (1 - ρ) I + ρ 1 1ᵀ`, whose eigenvalue is `1 - ρ + n ρ` along the mean of
    /// its `n` weighted rows and `1 - ρ` across it.
    pub(crate) fn whitening(
        groups: &'a [Vec<u32>],
        lanes: usize,
        weights: &[f64],
        rho: f64,
    ) -> Self {
        Self::build(groups, lanes, weights, |mixing, members| {
            let count = members.len() as f64;
            let (across, along) = ((1.0 - rho).powf(-0.5), (1.0 - rho + count * rho).powf(-0.5));
            for &i in members {
                (mixing.own[i], mixing.gather[i]) = (across, 1.0);
                mixing.spread[i] = (along - across) / count;
            }
        })
    }

    /// `Σ w_i y_i / |w|` in the first weighted row.
    pub(crate) fn summing(groups: &'a [Vec<u32>], lanes: usize, weights: &[f64]) -> Self {
        Self::build(groups, lanes, weights, |mixing, members| {
            let length = members.iter().map(|&i| weights[i].powi(2)).sum::<f64>().sqrt();
            members.iter().for_each(|&i| mixing.gather[i] = ratio(weights[i], length));
            members.iter().take(1).for_each(|&i| mixing.spread[i] = 1.0);
        })
    }

    /// Calls `fill` for each group and lane with the places of the rows that have a weight.
    fn build(
        groups: &'a [Vec<u32>],
        lanes: usize,
        weights: &[f64],
        fill: impl Fn(&mut Self, &[usize]),
    ) -> Self {
        let zeros = || vec![0.0; weights.len()];
        let mut mixing = Self { groups, lanes, own: zeros(), spread: zeros(), gather: zeros() };
        let mut members = Vec::new();
        for (group, lane) in groups.iter().flat_map(|group| (0..lanes).map(move |k| (group, k))) {
            let places = group.iter().map(|&row| row as usize * lanes + lane);
            members.clear();
            members.extend(places.filter(|&i| weights[i] != 0.0));
            fill(&mut mixing, &members);
        }
        mixing
    }

    pub(crate) fn scale_rows(&mut self, factors: &[f64]) {
        for ((own, spread), factor) in self.own.iter_mut().zip(&mut self.spread).zip(factors) {
            (*own, *spread) = (*own * factor, *spread * factor);
        }
    }

    pub(crate) fn live_rows(&self) -> Vec<bool> {
        self.own
            .iter()
            .zip(&self.spread)
            .map(|(&own, &spread)| own != 0.0 || spread != 0.0)
            .collect()
    }

    fn mix(&self, from: &[f64], to: &[f64], width: usize, y: &mut [f64]) {
        for (group, k) in self.groups.iter().flat_map(|group| (0..width).map(move |k| (group, k))) {
            let lane = k % self.lanes;
            let rows = group.iter().map(|&row| row as usize);
            let places = rows.map(|row| (row * self.lanes + lane, row * width + k));
            let sum: f64 = places.clone().map(|(i, at)| from[i] * y[at]).sum();
            places.for_each(|(i, at)| y[at] = self.own[i] * y[at] + to[i] * sum);
        }
    }

    /// Forms and visits mixed rows. A group's sum is kept while its rows follow one another.
    pub(crate) fn visit_rows(
        &self,
        unmixed: &Rows,
        rows: &mut dyn Iterator<Item = usize>,
        visit: &mut RowVisitor,
    ) {
        let mut group_of = vec![0; self.own.len()];
        for (index, group) in self.groups.iter().enumerate() {
            group.iter().for_each(|&row| group_of[row as usize] = index);
        }
        let is_live = |row: usize| self.own[row] != 0.0 || self.spread[row] != 0.0;
        let rows: Vec<usize> = rows.collect();
        let mut needed: Vec<usize> =
            rows.iter().filter(|&&row| is_live(row)).map(|&row| group_of[row]).collect();
        needed.dedup();

        // All members are asked for at once: a streamed matrix would be read anew for each request.
        let members = needed.iter().flat_map(|&group| &self.groups[group]);
        let (mut rows, mut entries, mut values) = (rows.into_iter().peekable(), vec![], vec![]);
        unmixed(&mut members.map(|&row| row as usize), &mut |member, columns, unmixed| {
            entries.extend(columns.iter().zip(unmixed).map(|(&j, &b)| (j, member, b)));
            let group = group_of[member];
            if self.groups[group].last() != Some(&(member as u32)) {
                return;
            }
            entries.sort_by_key(|&(j, ..)| j);
            let by_column = || entries.chunk_by(|a, b| a.0 == b.0);
            let (columns, sums): (Vec<u32>, Vec<f64>) = by_column()
                .map(|run| (run[0].0, run.iter().map(|e| self.gather[e.1] * e.2).sum::<f64>()))
                .unzip();
            while let Some(row) = rows.next_if(|&row| !is_live(row) || group_of[row] == group) {
                if !is_live(row) {
                    visit(row, &[], &[]);
                    continue;
                }
                values.clear();
                values.extend(by_column().zip(&sums).map(|(run, sum)| {
                    let own: f64 = run.iter().filter(|e| e.1 == row).map(|e| e.2).sum();
                    self.own[row] * own + self.spread[row] * sum
                }));
                visit(row, &columns, &values);
            }
            entries.clear();
        });
        rows.for_each(|dead| visit(dead, &[], &[]));
    }
}
