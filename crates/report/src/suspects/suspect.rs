//! One row of suspects.csv.

/// Something that a run finds wrong with its data.
#[derive(Debug, Clone)]
pub(crate) struct Suspect {
    /// `station`, `shot`, `event` or `survey`.
    pub(crate) kind: &'static str,
    pub(crate) name: String,
    /// The epoch that it concerns, or the first event or date after a step; empty if it holds throughout.
    pub(crate) epoch: String,
    /// `delay`, `step`, `position`, `anisotropy`, `rejected` or `duplicate`.
    pub(crate) finding: &'static str,
    /// A time, a distance, a percentage of anisotropy, or a number of picks; NaN for a duplicate.
    pub(crate) value: f64,
    /// The standard error of the value; NaN for a count.
    pub(crate) error: f64,
    /// The finding as a sentence, or for a duplicate as a clause.
    pub(crate) text: String,
}
