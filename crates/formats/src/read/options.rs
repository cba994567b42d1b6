//! What the user can say about a file, where its content is ambiguous.

use std::collections::BTreeMap;
use std::path::PathBuf;

use encoding_rs::Encoding;
use model::{Phase, Units};
use serde::{Deserialize, Serialize};

use super::Quality;
use super::phase::Label;

/// How to read one file. The default decides everything from its content.
#[derive(Debug, Clone, Default)]
pub struct Options {
    /// The meaning of a table's columns.
    pub columns: Option<Columns>,
    /// The units of a table's columns that name none.
    pub units: Units,
    /// The encoding of what is not UTF-8.
    pub encoding: Option<CodePage>,
    /// The decimal mark of a table.
    pub decimal: Option<Decimal>,
    /// The order of day and month in a table's dates.
    pub date_order: Option<DateOrder>,
    /// The vertical coordinate of an .sgt file.
    pub vertical: Option<Vertical>,
    /// Whether the weights of picks are classes, of which 0 is the best.
    pub weight_is_class: Option<bool>,
    /// All files of differential times, among which one of S-P finds the differences of P.
    pub differential: Vec<PathBuf>,
    /// Whether origin times are wanted even where travel times can be had without them.
    pub dates: bool,
    /// Whether a list of stations comes with the picks.
    pub station_list: bool,
    /// The only phase that is needed. A reading of another may be unreadable.
    pub phase: Option<Phase>,
    /// Whether unreadable stations go to [`super::StationList::faulty`], and do not stop the reading.
    pub defer_faults: bool,
    /// Whether a table's station delays are passed over.
    pub without_delays: bool,
    /// Whether stations that have both kinds of coordinates are read by x and y.
    pub on_map: bool,
    /// Whether a column `epoch` is read.
    pub epochs: bool,
    /// Whether phases such as PcP are needed.
    pub later_phases: bool,
    /// Whether a column `residual` is read even beside one of times.
    pub residuals: bool,
    /// Whether the picks are surface waves, whatever depths their ends have.
    pub surface_waves: bool,
    /// The period whose column is read, of a table that has several.
    pub period: Option<f64>,
}

impl Options {
    /// The time and the quality of a pick, or no time if they are unreadable and not needed.
    #[inline]
    pub(super) fn if_needed(
        &self,
        label: &str,
        reading: super::Result<(f64, Quality)>,
    ) -> super::Result<(f64, Quality)> {
        let is_needed = |label: Label| match label.route.is_later_phase() {
            true => self.later_phases,
            false => self.phase.is_none_or(|needed| needed == label.phase),
        };
        reading.or_else(|fault| match Label::parse(label).is_some_and(is_needed) {
            true => Err(fault),
            false => Ok((f64::NAN, Quality::BEST)),
        })
    }
}

/// The meaning of a table's columns, in the names that a header would use.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "a list of column names, or a table such as { time = 7 }")]
pub enum Columns {
    /// A name for each column from the first on; `-` passes over one.
    InOrder(Vec<String>),
    /// The column that holds each name.
    Mapped(BTreeMap<String, Column>),
}

/// One column of a table.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Column {
    /// Counted from 1.
    Number(usize),
    /// As the file's header calls it.
    Title(String),
}

/// The mark between the whole part of a number and its fraction.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Decimal {
    /// 1.5
    #[serde(rename = ".")]
    Point,
    /// 1,5
    #[serde(rename = ",")]
    Comma,
}

impl Decimal {
    pub(super) fn mark(self) -> char {
        if self == Self::Point { '.' } else { ',' }
    }

    pub(super) fn other(self) -> Self {
        if self == Self::Point { Self::Comma } else { Self::Point }
    }
}

/// The encoding of text that is not UTF-8, by a label such as `windows-1251` or `gbk`.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct CodePage(pub(super) &'static Encoding);

impl TryFrom<String> for CodePage {
    type Error = &'static str;

    fn try_from(label: String) -> Result<Self, Self::Error> {
        let known = Encoding::for_label(label.as_bytes()).filter(|page| page.is_ascii_compatible());
        known
            .map(Self)
            .ok_or("is not a code page such as windows-1251, iso-8859-2, gbk or shift_jis")
    }
}

impl From<CodePage> for String {
    fn from(page: CodePage) -> Self {
        page.0.name().to_lowercase()
    }
}

/// How to read a date such as 01/02/2024.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum DateOrder {
    /// 1 February.
    DayFirst,
    /// 2 January.
    MonthFirst,
}

/// The coordinate of an .sgt file that points up.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Vertical {
    /// As in pyGIMLi's 2-D files.
    Y,
    /// As in its 3-D files.
    Z,
}
