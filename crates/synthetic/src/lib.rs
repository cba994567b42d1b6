//! Internal to lithoray: experiments whose answer is known: a phantom, a survey through it, and noisy times.
//!
//! The three steps have separate keys and separate streams of random numbers, so new noise keeps
//! the survey, and a new phantom keeps both the survey and the draws of the noise.

mod epochs;
mod layout;
mod noise;
mod phantom;
mod settings;
mod shape;
mod space;
mod survey;

pub use noise::observe;
pub use phantom::{Truth, truth};
pub use settings::Settings;
pub use survey::{SyntheticSurvey, survey};

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

/// What random numbers are drawn for. The numbers lie apart from those of other stages' streams.
#[derive(Clone, Copy)]
enum Stream {
    Stations = 0x5e00,
    Sources,
    Displacements,
    Noise,
    Outliers,
    OriginTimes,
}

impl Stream {
    fn of(self, seed: u64) -> ChaCha8Rng {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        random.set_stream(self as u64);
        random
    }
}

#[cfg(test)]
mod tests;
