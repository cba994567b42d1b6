//! A model's own x and y at any point, from where its columns of nodes stand.

/// Newton's method needs a few steps in any projection of a region.
const MAX_STEPS: usize = 30;
/// Columns count as standing at their own x and y within this fraction of their least spacing.
const SAME_PLACE: f64 = 1e-3;

/// The columns of a rectilinear grid in another projection, on the axes of a survey.
pub(crate) struct Columns<'a> {
    /// The model's own nodes along x and y; none on an axis that it lacks.
    axes: [&'a [f64]; 2],
    /// With x fastest.
    places: Vec<[f64; 2]>,
    /// The indices of the column from which every search starts.
    start: [f64; 2],
}

impl<'a> Columns<'a> {
    /// Columns at `places`, in which points near `centre` will be sought.
    pub(crate) fn new(axes: [&'a [f64]; 2], places: Vec<[f64; 2]>, centre: [f64; 2]) -> Self {
        let away = |&at: &usize| (places[at][0] - centre[0]).hypot(places[at][1] - centre[1]);
        let nearest = (0..places.len()).min_by(|a, b| away(a).total_cmp(&away(b))).unwrap_or(0);
        let nx = axes[0].len().max(1);
        Self { axes, start: [nearest % nx, nearest / nx].map(|index| index as f64), places }
    }

    /// What takes the model's x and y to the survey's, if a shift is all that it takes. For a
    /// vertical section only x counts.
    pub(crate) fn shift(&self) -> Option<[f64; 2]> {
        let [nx, ny] = self.shape();
        let steps =
            self.axes.iter().flat_map(|nodes| nodes.windows(2).map(|ends| ends[1] - ends[0]));
        let tolerance = SAME_PLACE * steps.fold(f64::INFINITY, f64::min);
        let shift_of = |at: usize| {
            let own =
                |axis: usize, index: usize| self.axes[axis].get(index).copied().unwrap_or(0.0);
            let [x, y] = self.places[at];
            [x - own(0, at % nx), if ny > 1 { y - own(1, at / nx) } else { 0.0 }]
        };
        let is_common = |shift: &[f64; 2]| {
            let is_near = |own: [f64; 2]| (own[0] - shift[0]).hypot(own[1] - shift[1]) <= tolerance;
            (0..self.places.len()).map(shift_of).all(is_near)
        };
        [[0.0; 2], shift_of(0)].into_iter().find(is_common)
    }

    /// The model's own x and y at a point. The outermost cells go on beyond the model.
    pub(crate) fn in_model(&self, point: [f64; 2]) -> [f64; 2] {
        let mut indices = self.start;
        for _ in 0..MAX_STEPS {
            let (place, [along_x, along_y]) = self.at(indices);
            let miss = [point[0] - place[0], point[1] - place[1]];
            let cross = |a: [f64; 2], b: [f64; 2]| a[0] * b[1] - a[1] * b[0];
            let step = [cross(miss, along_y), cross(along_x, miss)];
            let step = step.map(|part| part / cross(along_x, along_y));
            if !(1e-10..1e12).contains(&step[0].hypot(step[1])) {
                break;
            }
            indices = [indices[0] + step[0], indices[1] + step[1]];
        }
        [0, 1].map(|axis| {
            let ([before, after], fraction) = self.cell(axis, indices[axis]);
            let node = |index: usize| self.axes[axis].get(index).copied().unwrap_or(0.0);
            node(before) + fraction * (node(after) - node(before))
        })
    }

    fn shape(&self) -> [usize; 2] {
        self.axes.map(|nodes| nodes.len().max(1))
    }

    /// The two nodes nearest to a fractional index, and how far it lies from the one to the other.
    fn cell(&self, axis: usize, index: f64) -> ([usize; 2], f64) {
        let last = self.shape()[axis] - 1;
        let before = (index as usize).min(last.saturating_sub(1));
        ([before, (before + 1).min(last)], index - before as f64)
    }

    /// The place at fractional indices, and its derivative by each. A line of columns gets a second
    /// axis at right angles.
    fn at(&self, indices: [f64; 2]) -> ([f64; 2], [[f64; 2]; 2]) {
        let [nx, ny] = self.shape();
        let [([i0, i1], u), ([j0, j1], v)] = [0, 1].map(|axis| self.cell(axis, indices[axis]));
        let [a, b, c, d] =
            [(i0, j0), (i1, j0), (i0, j1), (i1, j1)].map(|(i, j)| self.places[i + nx * j]);
        let twist = |i: usize| a[i] - b[i] - c[i] + d[i];
        let mut along_x = [0, 1].map(|i| b[i] - a[i] + v * twist(i));
        let mut along_y = [0, 1].map(|i| c[i] - a[i] + u * twist(i));
        if ny == 1 {
            along_y = [-along_x[1], along_x[0]];
        } else if nx == 1 {
            along_x = [along_y[1], -along_y[0]];
        }
        let place = [0, 1].map(|i| a[i] + u * along_x[i] + v * (along_y[i] - u * twist(i)));
        (place, [along_x, along_y])
    }
}
