//! A block of rows in compressed sparse row form.

/// The column and value of each entry, in the smallest types that hold them.
#[derive(Debug, Clone, PartialEq)]
pub enum Entries {
    /// Six bytes an entry, for up to 65,536 columns.
    Narrow(Vec<u16>, Vec<f32>),
    /// Eight bytes an entry.
    Wide(Vec<u32>, Vec<f32>),
    /// Full precision, for a matrix that the user gives.
    Exact(Vec<u32>, Vec<f64>),
}

/// Runs `$body` with the two vectors of `$entries`, whatever their types.
macro_rules! with_entries {
    ($entries:expr, |$columns:ident, $values:ident| $body:expr) => {
        match $entries {
            $crate::Entries::Narrow($columns, $values) => $body,
            $crate::Entries::Wide($columns, $values) => $body,
            $crate::Entries::Exact($columns, $values) => $body,
        }
    };
}
pub(super) use with_entries;

/// Consecutive rows of a sparse matrix.
///
/// The kernels rely on what [`RowBlock::new`] checks: `starts` rises from 0 to the number of
/// entries, and every column is below `span`.
#[derive(Debug, Clone, PartialEq)]
pub struct RowBlock {
    starts: Vec<u32>,
    entries: Entries,
    span: usize,
}

impl RowBlock {
    /// The number of rows in every block of a matrix but the last.
    pub const ROWS: usize = 1024;

    /// A block whose row `i` holds the entries `starts[i]..starts[i + 1]`, if the parts agree.
    pub fn new(starts: Vec<u32>, entries: Entries) -> Option<Self> {
        let (count, span) = with_entries!(&entries, |columns, values| {
            let highest = columns.iter().copied().reduce(Ord::max);
            (
                (columns.len() == values.len()).then_some(columns.len())?,
                highest.map_or(0, |j| j.index() + 1),
            )
        });
        let sound =
            *starts.first()? == 0 && *starts.last()? as usize == count && starts.is_sorted();
        sound.then_some(Self { starts, entries, span })
    }

    /// Like [`RowBlock::new`], with 16-bit columns where a matrix of `matrix_columns` allows them.
    pub fn compact(
        starts: Vec<u32>,
        columns: Vec<u32>,
        values: Vec<f32>,
        matrix_columns: usize,
    ) -> Option<Self> {
        if matrix_columns > 1 << 16 {
            return Self::new(starts, Entries::Wide(columns, values));
        }
        let narrow = columns.iter().map(|&j| j as u16).collect();
        let fits = columns.iter().fold(0, |bits, j| bits | j) < 1 << 16;
        Self::new(starts, Entries::Narrow(narrow, values)).filter(|_| fits)
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of entries.
    pub fn nonzeros(&self) -> usize {
        self.starts[self.rows()] as usize
    }

    /// One more than the highest column.
    pub fn span(&self) -> usize {
        self.span
    }

    /// Where each row begins, and where the last one ends.
    pub fn starts(&self) -> &[u32] {
        &self.starts
    }

    /// The entries of all rows.
    pub fn entries(&self) -> &Entries {
        &self.entries
    }

    /// Calls `visit(column, value)` for each entry of a row.
    #[inline]
    pub fn for_each_in_row(&self, row: usize, mut visit: impl FnMut(usize, f64)) {
        let range = self.starts[row] as usize..self.starts[row + 1] as usize;
        with_entries!(&self.entries, |columns, values| {
            for (&column, &value) in columns[range.clone()].iter().zip(&values[range]) {
                visit(column.index(), value.widen());
            }
        })
    }

    /// Replaces the contents of the two vectors with a row's columns and values.
    pub(super) fn copy_row(&self, row: usize, to_columns: &mut Vec<u32>, to_values: &mut Vec<f64>) {
        let range = self.starts[row] as usize..self.starts[row + 1] as usize;
        to_columns.clear();
        to_values.clear();
        with_entries!(&self.entries, |columns, values| {
            to_columns.extend(columns[range.clone()].iter().map(|&column| column.index() as u32));
            to_values.extend(values[range].iter().map(|&value| value.widen()));
        })
    }
}

/// A stored column number.
pub(super) trait Column: Copy {
    fn index(self) -> usize;
}

impl Column for u16 {
    #[inline(always)]
    fn index(self) -> usize {
        self.into()
    }
}

impl Column for u32 {
    #[inline(always)]
    fn index(self) -> usize {
        self as usize
    }
}

/// A stored value. All sums are taken in f64.
pub(super) trait Value: Copy + Into<f64> {
    #[inline(always)]
    fn widen(self) -> f64 {
        self.into()
    }
}

impl Value for f32 {}
impl Value for f64 {}
