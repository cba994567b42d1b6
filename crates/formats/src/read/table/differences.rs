//! A table of differential times, such as differential.csv.

use model::Note;

use super::TableReader;
use super::names::{Synonyms, Unit, look_up, plain};
use crate::read::input::Input;
use crate::read::phase::first_arrival;
use crate::read::text::quote;
use crate::read::{Difference, Options, Quality, Result};

/// Each column's name, and its spellings without blanks or signs.
const TITLES: Synonyms = &[
    ("event_1", "event1 eventid1 evid1 id1 ev1 qid1 source1 eventa"),
    ("event_2", "event2 eventid2 evid2 id2 ev2 qid2 source2 eventb"),
    ("station", "station sta stationid stationcode receiver"),
    ("phase", "phase pha phasetype wave"),
    ("dt", "dt observed tdif differentialtime difference time"),
    ("sigma", "sigma error uncertainty std"),
    ("weight", "weight wght cc coefficient coherence correlation rxcor"),
    ("kind", "kind"),
];

fn vocabulary(word: &str) -> Option<String> {
    look_up(TITLES, word).map(String::from)
}

pub(in crate::read) fn has_differences(input: &Input) -> bool {
    let table = TableReader::new(input, &vocabulary, &Options::default(), None);
    table.is_ok_and(|table| table.has("event_1") && table.has("event_2"))
}

pub(in crate::read) fn read_differences(
    input: &mut Input,
    options: &Options,
    visit: &mut dyn FnMut(Difference),
) -> Result<Vec<Note>> {
    let mut table = TableReader::new(input, &vocabulary, options, None)?;
    let unit = Unit::of_time(options.units.time);
    let required = |name: &str, field: Option<_>| {
        let cause = format!(
            "is not laid out like dt.cc or dt.ct, and as a table it has no column `{name}`"
        );
        field.ok_or_else(|| table.fault(cause))
    };
    let [first, second, station, phase] = ["event_1", "event_2", "station", "phase"]
        .map(|name| required(name, table.column(&[name])?));
    let names = [first?, second?, station?, phase?];
    let time = required("dt", table.measure(&["dt"], unit, unit)?)?;
    let (sigma, kind) = (table.measure(&["sigma"], unit, unit)?, table.column(&["kind"])?);
    let weight = if sigma.is_some() { None } else { table.column(&["weight"])? };
    table.rows(input, |row| {
        let texts = names.map(|field| row.text(Some(field)));
        if let Some(empty) = texts.iter().position(|text| text.is_empty()) {
            return Err(row.fault(format!("`{}` is empty", TITLES[empty].0)));
        }
        let is_catalogue = match plain(row.text(kind)).as_str() {
            "cc" => false,
            "" if kind.is_none() => false,
            "ct" => true,
            _ => {
                let found = quote(row.text(kind));
                return Err(row.fault(format!("the kind is {found}, but must be cc or ct")));
            }
        };
        let quality = match (row.optional(sigma)?, row.optional(weight)?) {
            (sigma, _) if sigma > 0.0 => Quality::Sigma(sigma),
            _ if sigma.is_some() => return Err(row.fault("`sigma` must be above 0")),
            _ if weight.is_none() => Quality::BEST,
            _ if row.text(weight).is_empty() => return Err(row.fault("`weight` is empty")),
            (_, weight) => Quality::of_difference(weight, is_catalogue),
        };
        let [first, second, station, phase] = texts;
        visit(Difference {
            events: [first, second],
            station,
            phase: first_arrival(phase),
            time: row.measured(time)?,
            quality,
            is_catalogue,
            line: row.line.number,
        });
        Ok(())
    })?;
    Ok(table.notes)
}
