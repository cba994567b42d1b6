//! Round numbers, samples and correlation.

use model::statistics::rounded;

/// Items spread evenly over a list, few enough for a check that is run several times.
pub(crate) fn sample<T>(items: &[T]) -> impl Iterator<Item = &T> + Clone {
    const SIZE: usize = 4000;
    // The golden ratio keeps the step from locking on to one station of a regular survey.
    let place = |index: usize| {
        (((index as f64 * 0.618_033_988_749_895).fract()) * items.len() as f64) as usize
    };
    (0..items.len().min(SIZE))
        .map(move |index| &items[if items.len() > SIZE { place(index) } else { index }])
}

/// The next of 1, 1.5, 2, 2.5, 3, 4, 5, 6 and 8 times a power of ten.
pub(crate) fn rounded_up(value: f64) -> f64 {
    let decade = 10_f64.powf(value.log10().floor());
    let steps = [1.0, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 6.0, 8.0, 10.0];
    let mut candidates = steps.into_iter().map(|step| rounded(step * decade, 2));
    candidates.find(|candidate| *candidate >= value).unwrap_or(value)
}

/// Pearson's coefficient; NaN if either side is constant.
pub(crate) fn correlation(pairs: &[[f64; 2]]) -> f64 {
    let means =
        [0, 1].map(|side| pairs.iter().map(|pair| pair[side]).sum::<f64>() / pairs.len() as f64);
    let moment = |a: usize, b: usize| {
        pairs.iter().map(|pair| (pair[a] - means[a]) * (pair[b] - means[b])).sum::<f64>()
    };
    moment(0, 1) / (moment(0, 0) * moment(1, 1)).sqrt()
}
