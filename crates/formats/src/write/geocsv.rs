//! GeoCSV, from which EarthScope's converter makes the netCDF-4 file that its archive asks for.

use std::io::{self, Write};

use super::dataset::{Attributes, Dataset, Dimension, Value};
use super::rows::{one_line, push_number, write_chunks};

/// Writes a row for each cell, with the variables that span all dimensions.
pub fn geocsv(out: &mut (impl Write + Send), dataset: &Dataset) -> io::Result<()> {
    let rank = dataset.dimensions.len();
    let variables: Vec<_> =
        dataset.variables.iter().filter(|variable| variable.dimensions.len() == rank).collect();
    let fastest_first = || dataset.dimensions.iter().rev();

    let mut header = String::from("# dataset: GeoCSV2.0\n# delimiter: |\n");
    describe(&mut header, "global", &dataset.attributes);
    let column = |name: &str| Attributes::default().text("column", name).text("variable", name);
    for (tag, dimension) in ["x", "y", "z"].into_iter().zip(fastest_first()) {
        describe(&mut header, tag, &column(dimension.name));
        describe(&mut header, tag, &dimension.attributes);
    }
    for variable in &variables {
        // A key is split at its first underscore, so a tag holds none.
        let tag = variable.name.replace('_', "-");
        describe(&mut header, &tag, &column(&variable.name).text("dimensions", rank.to_string()));
        describe(&mut header, &tag, &variable.attributes);
    }
    let names = fastest_first().map(|dimension| dimension.name);
    let names: Vec<_> = names.chain(variables.iter().map(|one| one.name.as_str())).collect();
    writeln!(out, "{header}{}", names.join("|"))?;

    let centres: Vec<_> = fastest_first().map(Dimension::centres).collect();
    write_chunks(out, centres.iter().map(Vec::len).product(), names.len(), |cells, text| {
        for cell in cells {
            let coordinates = centres.iter().scan(cell, |rest, axis| {
                let index = *rest % axis.len();
                *rest /= axis.len();
                Some(axis[index])
            });
            for value in coordinates.chain(variables.iter().map(|one| one.values[cell])) {
                push_number(text, value);
                text.push(b'|');
            }
            text.pop();
            text.push(b'\n');
        }
    })
}

fn describe(header: &mut String, tag: &str, attributes: &Attributes) {
    for (name, value) in &attributes.0 {
        let value = match value {
            Value::Text(text) => inert(&one_line(text)),
            Value::Integer(number) => number.to_string(),
            Value::Number(number) => number.to_string(),
            Value::Range([from, to]) => format!("{from} {to}"),
        };
        *header += &format!("# {tag}_{name}: {value}\n");
    }
}

/// A spreadsheet cuts even a comment at its separators, so a formula after one gets a leading `'`.
fn inert(text: &str) -> String {
    let pieces = text.split_inclusive([',', ';', '|']).enumerate();
    let marked = pieces.flat_map(|(index, piece)| {
        let runs =
            index > 0 && piece.trim_start_matches([' ', '"']).starts_with(['=', '+', '-', '@']);
        [if runs { "'" } else { "" }, piece]
    });
    marked.collect()
}
