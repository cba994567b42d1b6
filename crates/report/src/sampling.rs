//! A few of many items, for what cannot show or use them all.

/// All indices below `count`, or one from each of `most` equal stretches. Its place in the stretch
/// is irregular, since even steps would fall in with the period of a regular survey.
pub(crate) fn sample(count: usize, most: usize) -> impl Iterator<Item = usize> + Clone {
    let scattered = move |i: usize| {
        let [first, end] = [i, i + 1].map(|stretch| stretch * count / most);
        first + (((i * i) as f64 * 0.618_033_988_749_895).fract() * (end - first) as f64) as usize
    };
    (0..count.min(most)).map(move |i| if count <= most { i } else { scattered(i) })
}

/// All of a list, or `most` that are evenly spread over it.
pub(crate) fn spread_over<T>(list: &[T], most: usize) -> impl Iterator<Item = &T> {
    let count = list.len().min(most);
    (0..count).map(move |i| &list[(2 * i + 1) * list.len() / (2 * count)])
}

/// The ends of so many equal steps along a straight line.
pub(crate) fn along(
    from: [f64; 2],
    to: [f64; 2],
    steps: u32,
) -> impl Iterator<Item = [f64; 2]> + Clone {
    let at = move |step, i: usize| from[i] + (to[i] - from[i]) * f64::from(step) / f64::from(steps);
    (0..=steps).map(move |step| [at(step, 0), at(step, 1)])
}
