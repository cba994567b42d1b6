//! Tables that a program holds in memory.

use formats::frame::{Packed, Series, encode};
use model::InputError;

use crate::{Error, Input};

/// Titled columns, which are read as a CSV file with that header would be, but never become text.
///
/// In errors and results its first row is line 2.
///
/// ```
/// use lithoray::{Experiment, Goal, Runner, Stage, Table};
///
/// let picks = Table::new()
///     .texts("station", &["001".into(), "NA".into()], &[0, 1])
///     .numbers("source_x", &[0.0, 0.0])
///     .integers("receiver_x", &[4, 8])
///     .numbers("time_ms", &[2000.0, 4000.0]);
/// let experiment = Experiment::new().with("data.picks", picks.named("picks")?);
/// # let cache = tempfile::tempdir()?;
/// let outcome = Runner::new().cache(cache.path()).goal(Goal::Only(Stage::Import)).run(&experiment)?;
/// assert_eq!(outcome.summary().data.stations, 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Table {
    columns: Vec<Packed>,
}

impl Table {
    /// A table without columns.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a column of numbers. NaN is an empty cell.
    pub fn numbers(self, title: &str, values: &[f64]) -> Self {
        self.with(title, Series::Numbers(values))
    }

    /// Adds a column of whole numbers, which may also be names.
    pub fn integers(self, title: &str, values: &[i64]) -> Self {
        self.with(title, Series::Integers(values))
    }

    /// Adds a column of nanoseconds since 1970 in UTC. `i64::MIN` is an empty cell.
    pub fn moments(self, title: &str, values: &[i64]) -> Self {
        self.with(title, Series::Moments(values))
    }

    /// Adds a column of texts, with the index of each row's. An index beyond them is an empty cell.
    pub fn texts(self, title: &str, texts: &[String], indices: &[u32]) -> Self {
        self.with(title, Series::Texts(indices, texts))
    }

    /// The table as an input that errors call by `name`. Its columns must be equally long.
    pub fn named(&self, name: &str) -> Result<Input, Error> {
        match self.columns.windows(2).find(|pair| pair[0].rows != pair[1].rows) {
            Some([a, b]) => {
                let cause = format!(
                    "the column `{}` has {} rows, but `{}` has {}",
                    a.title, a.rows, b.title, b.rows
                );
                Err(Error::of(InputError::in_file(name, cause)))
            }
            _ => Ok(Input::content(name, self.bytes())),
        }
    }

    pub(crate) fn bytes(&self) -> Vec<u8> {
        encode(&self.columns)
    }

    fn with(mut self, title: &str, series: Series) -> Self {
        self.columns.push(series.titled(title));
        self
    }
}
