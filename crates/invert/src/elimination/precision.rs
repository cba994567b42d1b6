//! `Dᵀ W² D`: the precision that picks and differences together give the times of the rays.
//!
//! It is a diagonal plus the Laplacian of a graph, whose vertices are rays and whose edges are differences.

use std::array::from_fn;

use solvers::{for_each_chunk, with_width};

pub(super) struct Precision {
    /// The squared weight of each ray's own pick.
    own: Vec<f64>,
    /// Where the edges of each ray begin in the two lists that follow.
    starts: Vec<usize>,
    others: Vec<u32>,
    squares: Vec<f64>,
}

impl Precision {
    /// `weights` holds that of each ray's pick, and then that of each of `pairs`.
    pub(super) fn new(weights: &[f64], pairs: &[[u32; 2]]) -> Self {
        let (own, of_pairs) = weights.split_at(weights.len() - pairs.len());
        let edges = || pairs.iter().zip(of_pairs).filter(|edge| *edge.1 > 0.0);
        let mut starts = vec![0; own.len() + 1];
        edges().flat_map(|edge| edge.0).for_each(|&ray| starts[ray as usize + 1] += 1);
        (0..own.len()).for_each(|ray| starts[ray + 1] += starts[ray]);
        let (mut next, count) = (starts.clone(), starts[own.len()]);
        let (mut others, mut squares) = (vec![0; count], vec![0.0; count]);
        for (&[i, j], weight) in edges() {
            for (ray, other) in [(i, j), (j, i)] {
                let at = &mut next[ray as usize];
                (others[*at], squares[*at]) = (other, weight * weight);
                *at += 1;
            }
        }
        Self { own: own.iter().map(|weight| weight * weight).collect(), starts, others, squares }
    }

    /// The rays that a difference ties this one to, each with its squared weight.
    #[inline]
    pub(super) fn edges(&self, ray: usize) -> impl Iterator<Item = (usize, f64)> {
        let span = self.starts[ray]..self.starts[ray + 1];
        let edges = self.others[span.clone()].iter().zip(&self.squares[span]);
        edges.map(|(&other, &square)| (other as usize, square))
    }

    pub(super) fn edge_count(&self) -> usize {
        self.others.len() / 2
    }

    pub(super) fn diagonal(&self, ray: usize) -> f64 {
        self.own[ray] + self.edges(ray).map(|edge| edge.1).sum::<f64>()
    }

    /// `Dᵀ W² D t` for a block of times.
    pub(super) fn times(&self, width: usize, t: &[f64]) -> Vec<f64> {
        let rays = if self.others.is_empty() { (1 << 16) / width } else { 2048 };
        let mut s = vec![0.0; t.len()];
        for_each_chunk(&mut s, [rays * width, 1], &|piece, s| {
            with_width!(width, W => self.times_from::<W>(piece * rays, t.as_chunks().0, s.as_chunks_mut().0));
        });
        s
    }

    /// Sets `s` to the part of that product which begins with the ray `first`.
    fn times_from<const W: usize>(&self, first: usize, t: &[[f64; W]], s: &mut [[f64; W]]) {
        let rays = s.iter_mut().zip(&t[first..]).zip(&self.own[first..]);
        if self.others.is_empty() {
            return rays.for_each(|((s, t), own)| *s = from_fn(|k| own * t[k]));
        }
        for (ray, ((s, here), own)) in (first..).zip(rays) {
            *s = self.edges(ray).fold(here.map(|t| own * t), |sum, (other, square)| {
                let there = &t[other];
                from_fn(|k| sum[k] + square * (here[k] - there[k]))
            });
        }
    }
}
