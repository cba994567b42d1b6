//! The picks that are predicted but not fitted.

use std::collections::{HashMap, HashSet};

use artifact::{Geometry, Measure, Observations, Role};
use model::InputError;
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

/// Keeps the choice of held-out picks apart from all else that is drawn from the same seed.
const HOLD_OUT_STREAM: u64 = u64::from_be_bytes(*b"hold-out");

/// How picks are held out.
#[derive(Debug, Clone, Copy)]
pub struct HoldOut<'a> {
    /// The seed of the draw.
    pub seed: u64,
    /// The ends of the rays, if the picks of one ray are held out together: its repeats, its reciprocal,
    /// and those in other epochs and data sets. A fitted twin would flatter the score.
    pub twins: Option<&'a Geometry>,
}

impl HoldOut<'_> {
    /// Holds out a fraction of the rays of one data set.
    pub(crate) fn draw(
        self,
        observations: &mut Observations,
        set: u16,
        fraction: f64,
    ) -> Result<(), InputError> {
        let rays = self.rays(observations);
        let mut seen = HashSet::new();
        let of_set = rays.iter().filter(|(row, _)| observations.set_of_row[*row] == set);
        let mut distinct = Vec::from_iter(of_set.map(|own| own.1).filter(|&ray| seen.insert(ray)));
        let count = (fraction * distinct.len() as f64).round() as usize;
        if count == 0 || count == distinct.len() {
            let cause = format!(
                "would hold out {count} of the {} usable picks; some must be held out and some fitted",
                distinct.len()
            );
            return Err(InputError::setting("data.hold_out", cause));
        }
        // The rays that went with their twins in an earlier set count towards this one's share.
        distinct.retain(|&ray| observations.roles[ray] == Role::Used);
        let count = count.saturating_sub(seen.len() - distinct.len());
        let mut random = ChaCha8Rng::seed_from_u64(self.seed);
        random.set_stream(HOLD_OUT_STREAM + u64::from(set));
        for &ray in &*distinct.partial_shuffle(&mut random, count).0 {
            observations.roles[ray] = Role::HeldOut;
        }
        for (row, ray) in rays {
            observations.roles[row] = observations.roles[ray];
        }
        Ok(())
    }

    /// Each usable row, with the first that has the same ray.
    fn rays(self, observations: &Observations) -> Vec<(usize, usize)> {
        let (mut firsts, is_along_surface) =
            (HashMap::new(), observations.measure() == Measure::SurfaceWaves);
        let mut first = |geometry: &Geometry, row: usize| {
            let pair = geometry.pairs[row];
            let [a, b] = geometry.ends(row).map(|end| end.map(f64::to_bits));
            // Earthquakes that a catalogue puts at one place need not be there.
            let is_placed =
                is_along_surface || geometry.shots.get(pair.event as usize) == Some(&true);
            let event = (!is_placed).then_some(pair.event);
            *firsts.entry(([a.min(b), a.max(b)], pair.phase, event)).or_insert(row)
        };
        let ray = |row| (row, self.twins.map_or(row, |geometry| first(geometry, row)));
        observations.usable_rows().map(ray).collect()
    }
}
