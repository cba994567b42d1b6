//! The SVD of a small upper bidiagonal matrix, by Golub and Kahan's implicitly shifted QR steps.
//!
//! nalgebra would take it for a full matrix and form all left vectors, which takes five times as long.

/// Rotates the matrix with diagonal `d` and superdiagonal `e` until `d` holds its singular values.
/// Each rotation of two rows is applied to those of `left`, and of two columns to those of `right`.
pub fn diagonalise(d: &mut [f64], e: &mut [f64], left: &mut [Vec<f64>], right: &mut [Vec<f64>]) {
    let largest = d.iter().chain(&*e).fold(0.0, |largest: f64, x| largest.max(x.abs()));
    let negligible = |x: f64| x.abs() <= f64::EPSILON * largest;
    let mut last = d.len().saturating_sub(1);
    // Two or three steps find a value; the bound only guards against input that is not finite.
    for _ in 0..40 * d.len() {
        while last > 0 && negligible(e[last - 1]) {
            last -= 1;
        }
        if last == 0 {
            break;
        }
        let first = (0..last).rev().find(|&i| negligible(e[i])).map_or(0, |i| i + 1);
        if let Some(zero) = (first..last).find(|&i| negligible(d[i])) {
            // A row with no diagonal is cleared against the rows below, which splits the matrix.
            let mut bulge = std::mem::take(&mut e[zero]);
            for i in zero + 1..=last {
                let (c, s, length) = rotation(d[i], bulge);
                d[i] = length;
                rotate(left, i, zero, c, s);
                if i < last {
                    (bulge, e[i]) = (-s * e[i], c * e[i]);
                }
            }
            continue;
        }

        // Wilkinson's shift: the eigenvalue of the last 2 x 2 block of RᵀR nearer to its corner.
        let before = if last - 1 > first { e[last - 2] } else { 0.0 };
        let upper = d[last - 1].powi(2) + before.powi(2);
        let corner = d[last].powi(2) + e[last - 1].powi(2);
        let (gap, link) = (0.5 * (upper - corner), d[last - 1] * e[last - 1]);
        let shift = corner - link * link / (gap + gap.hypot(link).copysign(gap));

        let (mut y, mut bulge) = (d[first].powi(2) - shift, d[first] * e[first]);
        for i in first..last {
            let (c, s, length) = rotation(y, bulge);
            if i > first {
                e[i - 1] = length;
            }
            (y, e[i]) = (c * d[i] + s * e[i], c * e[i] - s * d[i]);
            (bulge, d[i + 1]) = (s * d[i + 1], c * d[i + 1]);
            rotate(right, i, i + 1, c, s);

            let (c, s, length) = rotation(y, bulge);
            d[i] = length;
            (e[i], d[i + 1]) = (c * e[i] + s * d[i + 1], c * d[i + 1] - s * e[i]);
            rotate(left, i, i + 1, c, s);
            if i + 1 < last {
                (y, bulge, e[i + 1]) = (e[i], s * e[i + 1], c * e[i + 1]);
            }
        }
    }
    for (value, vector) in d.iter_mut().zip(right).filter(|(value, _)| **value < 0.0) {
        *value = -*value;
        vector.iter_mut().for_each(|x| *x = -*x);
    }
}

/// The cosine and sine that turn `(x, y)` onto the first axis, and its length.
fn rotation(x: f64, y: f64) -> (f64, f64, f64) {
    let length = x.hypot(y);
    if length == 0.0 { (1.0, 0.0, 0.0) } else { (x / length, y / length, length) }
}

fn rotate(vectors: &mut [Vec<f64>], i: usize, j: usize, c: f64, s: f64) {
    let [x, y] = vectors.get_disjoint_mut([i, j]).expect("two rows of the matrix");
    for (x, y) in x.iter_mut().zip(y) {
        (*x, *y) = (c * *x + s * *y, c * *y - s * *x);
    }
}
