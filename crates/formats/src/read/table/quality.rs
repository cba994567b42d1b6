//! The columns that say how good a pick is, and whether it is to be used.

use model::Note;

use super::names::Unit;
use super::{Field, Row, TableReader};
use crate::read::missing::{is_infinite, is_placeholder};
use crate::read::text::quote;
use crate::read::{Options, Quality, Result};

pub(super) struct Marks {
    sigma: Option<Field>,
    /// The errors on either side of a time.
    sides: [Option<Field>; 2],
    /// The earliest and the latest time.
    bounds: Option<(Field, Field)>,
    weight: Option<Field>,
    class: Option<Field>,
    /// Columns of yes and no, each with the answer that rejects a pick.
    flags: Vec<(Field, bool)>,
    statuses: Vec<Field>,
}

pub(super) fn answer(cell: &str) -> Option<bool> {
    let is_any = |words: [&str; 6]| words.iter().any(|word| cell.eq_ignore_ascii_case(word));
    let yes = is_any(["1", "1.0", "true", "t", "yes", "y"]);
    (yes || is_any(["0", "0.0", "false", "f", "no", "n"])).then_some(yes)
}

impl Marks {
    /// Errors are converted from `usual`, if they name no unit, to `wanted`.
    pub(super) fn find(
        table: &mut TableReader,
        options: &Options,
        usual: Unit,
        wanted: Unit,
    ) -> Result<Self> {
        let used = table.fields("used").map(|field| (field, false));
        let flags = used.chain(table.fields("rejected").map(|field| (field, true)));
        let (flags, others): (Vec<_>, Vec<_>) =
            flags.partition(|(field, _)| table.sample(*field).any(|cell| answer(cell).is_some()));
        let error = |name| table.measure(&[name], usual, wanted);
        let (weight, class) =
            (table.column(&["weight", "time_weight"])?, table.column(&["class"])?);
        let is_class = options.weight_is_class == Some(true);
        let marks = Self {
            sigma: error("sigma")?,
            sides: [error("lower_sigma")?, error("upper_sigma")?],
            bounds: error("earliest")?.zip(error("latest")?),
            weight: weight.filter(|_| !is_class),
            class: class.or(weight.filter(|_| is_class)),
            statuses: table.fields("status").collect(),
            flags,
        };
        // So they are listed among the columns that are not used.
        others.iter().for_each(|(field, _)| table.meanings[field.index] = None);
        let unstated = marks.weight.filter(|_| options.weight_is_class.is_none());
        table.notes.extend(unstated.and_then(|field| warning_on_weights(table, field)));
        Ok(marks)
    }

    /// The error that the two sides of a `time` give, or NaN.
    fn error_by_sides(&self, row: &Row, time: f64) -> Result<f64> {
        let sides = match self.bounds {
            Some((earliest, latest)) if self.sides[0].or(self.sides[1]).is_none() => {
                // Bounds on another clock, such as those of a window, say nothing of the error.
                let bounds = [earliest, latest].map(|field| row.value(field).unwrap_or(f64::NAN));
                let is_enclosed = (bounds[0]..=bounds[1]).contains(&time);
                [if is_enclosed { 0.5 * (bounds[1] - bounds[0]) } else { f64::NAN }; 2]
            }
            _ => [row.optional(self.sides[0])?, row.optional(self.sides[1])?],
        };
        Ok(Quality::error_of_sides(sides.map(Some)).unwrap_or(f64::NAN))
    }

    #[inline]
    pub(super) fn quality(&self, row: &Row, time: f64) -> Result<Quality> {
        let says =
            |&(field, rejects): &(Field, bool)| answer(row.text(Some(field))) == Some(rejects);
        if self.flags.iter().any(says)
            || self
                .statuses
                .iter()
                .any(|field| row.text(Some(*field)).eq_ignore_ascii_case("rejected"))
        {
            return Ok(Quality::Rejected);
        }
        let (weight, class) = (row.optional(self.weight)?, row.optional(self.class)?);
        let by_rank = match self.class {
            Some(field) if class < 0.0 => return Err(row.holds(field, "a class below 0")),
            _ if class >= 4.0 => Quality::of_class(class),
            _ if !weight.is_nan() => Quality::of_weight(weight),
            _ if !class.is_nan() => Quality::of_class(class),
            _ => Quality::BEST,
        };
        if by_rank == Quality::Weight(0.0) {
            return Ok(by_rank);
        }
        match (self.sigma, row.optional(self.sigma)?) {
            (Some(_), sigma) if sigma.is_nan() && is_infinite(row.text(self.sigma)) => {
                Ok(Quality::Weight(0.0))
            }
            (_, sigma) if sigma.is_nan() => match self.error_by_sides(row, time)? {
                sigma if sigma > 0.0 => Ok(Quality::Sigma(sigma)),
                _ => Ok(by_rank),
            },
            (Some(_), ..0.0) if matches!(row.text(self.sigma), "-1" | "-1.0") => Ok(by_rank),
            (Some(field), sigma) if sigma <= 0.0 => {
                Err(row.holds(field, &format!("{sigma}, but an error must be above 0, or empty")))
            }
            (_, sigma) => Ok(Quality::Sigma(sigma)),
        }
    }
}

/// Many catalogues call HYPO71's classes weights, though in them 0 is the best.
fn warning_on_weights(table: &TableReader, field: Field) -> Option<Note> {
    let mut weights = table.first_numbers(field.index);
    weights.retain(|weight| !weight.is_nan() && !is_placeholder(*weight));
    let title = quote(&table.title(field.index));
    if Quality::are_classes(weights.iter().copied()) {
        return Some(Note::warning(format!(
            "The column {title} was read as weights, of which 0 is not used. If it holds classes, of which 0 is the best, call it `class` or set data.weight_is_class = true."
        )));
    }
    let text = format!(
        "The column {title} has negative weights, which count by their size, as in hypoDD. To leave a pick out, give it 0."
    );
    weights.iter().any(|weight| *weight < 0.0).then(|| Note::warning(text))
}
