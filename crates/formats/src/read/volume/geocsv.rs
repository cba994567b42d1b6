//! The comments above a GeoCSV table, which hold the attributes of the file and of its columns.

use super::variable::{Attributes, Variable};
use crate::read::table::names::plain;

const SEPARATORS: [char; 4] = ['|', ',', ';', '\t'];
/// The keys of the GeoCSV standard that list a value for each column, with the attribute that each stands for.
const LISTS: [(&str, &str); 4] = [
    ("field_unit", "units"),
    ("field_missing", "missing_value"),
    ("field_standard_name", "standard_name"),
    ("field_long_name", "long_name"),
];
/// No model has more columns, and the bound keeps a damaged header from taking long.
const MAX_COLUMNS: usize = 200;

/// What the lines `# KEY: VALUE` above a table say. It is empty for a plain table.
#[derive(Default)]
pub(in crate::read) struct GeoCsvHeader {
    /// The attributes of the whole.
    pub(super) global: Attributes,
    pub(super) projection: Option<Attributes>,
    /// The columns of which it says anything.
    pub(super) columns: Vec<Variable>,
}

impl GeoCsvHeader {
    /// The header at the start of a file.
    pub(in crate::read) fn of(head: &str) -> Self {
        // A spreadsheet pads each line to the width of the table.
        let lines = head.lines().map(|line| line.trim().trim_end_matches(SEPARATORS));
        let mut lines = lines.filter(|line| !line.is_empty()).peekable();
        let mut all = Attributes::default();
        while let Some(line) = lines.next_if(|line| line.starts_with('#')) {
            let entry = line.trim_start_matches('#').split_once(':');
            all.0.extend(entry.map(|(key, value)| (key.trim().into(), value.trim().into())));
        }
        let of_tag = |tag: &str| {
            let own = all.0.iter().filter_map(|(key, value)| {
                let (start, name) = key.split_at_checked(tag.len())?;
                let name = name.strip_prefix('_').filter(|_| start.eq_ignore_ascii_case(tag))?;
                Some((name.into(), value.clone()))
            });
            Attributes(own.collect())
        };
        let mut columns = Vec::new();
        let titles = cells(lines.next().unwrap_or_default()).into_iter().take(MAX_COLUMNS);
        for (index, title) in titles.enumerate() {
            let tags = all.0.iter().filter(|(_, value)| plain(value) == plain(title));
            let tag = tags.filter_map(|(key, _)| key.strip_suffix("_column")).next();
            let mut attributes = of_tag(tag.unwrap_or(title));
            attributes.0.extend(of_tag(title).0);
            for (key, name) in LISTS {
                let listed = cells(all.text(key).unwrap_or_default()).get(index).copied();
                attributes.0.extend(listed.map(|value| (name.into(), value.into())));
            }
            if !attributes.0.is_empty() {
                let mut column = Variable::new(title, attributes.clone());
                if column.meaning.is_empty() {
                    column.meaning = Variable::new(tag.unwrap_or_default(), attributes).meaning;
                }
                columns.push(column);
            }
        }
        let mapping = all.0.iter().find_map(|(key, _)| key.strip_suffix("_grid_mapping_name"));
        Self { global: of_tag("global"), projection: mapping.map(of_tag), columns }
    }

    /// The column with this standard name; one without attributes if the header says nothing of it.
    pub(in crate::read) fn column(&self, meaning: &str) -> Variable {
        let described = self.columns.iter().find(|column| column.meaning == meaning);
        described.cloned().unwrap_or_else(|| Variable {
            name: meaning.into(),
            meaning: meaning.into(),
            ..Variable::default()
        })
    }
}

fn cells(line: &str) -> Vec<&str> {
    match SEPARATORS.into_iter().find(|&separator| line.contains(separator)) {
        Some(separator) => {
            line.split(separator).map(|cell| cell.trim_matches([' ', '"'])).collect()
        }
        None => line.split_whitespace().collect(),
    }
}
