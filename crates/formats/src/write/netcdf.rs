//! netCDF-3 (64-bit offsets) in the manner of the CF conventions, as xarray, GMT and ParaView read it.
//!
//! The netcdf3 crate cannot write a variable whose `_FillValue` is NaN, so it only checks this writer.

use std::io::{self, BufWriter, Write};

use super::Attributes;
use super::dataset::{Dataset, Value, Variable};

/// The dimension of the two edges of a cell.
const SIDES: &str = "side";

const CHAR: u32 = 2;
const INT: u32 = 4;
const DOUBLE: u32 = 6;
const DIMENSIONS: u32 = 10;
const VARIABLES: u32 = 11;
const ATTRIBUTES: u32 = 12;

/// Writes a dataset. Each dimension gets its edges as bounds, and as coordinates its centres or the
/// variable of its name.
pub fn netcdf(out: &mut impl Write, dataset: &Dataset) -> io::Result<()> {
    let (mut coordinates, mut bounds, mut sizes) = (Vec::new(), Vec::new(), Vec::new());
    for (index, dimension) in dataset.dimensions.iter().enumerate() {
        let (name, edges) = (dimension.name, &dimension.edges);
        let bounds_name = format!("{name}_bounds");
        let mut attributes = dimension.attributes.clone().text("bounds", &bounds_name);
        let given = dataset.variables.iter().find(|variable| variable.name == name);
        let centres = given.map_or_else(|| dimension.centres(), |given| given.values.to_vec());
        // GMT would find the wrong level by it, so only the last two axes have it.
        if index + 2 >= dataset.dimensions.len() {
            let range = Value::Range([centres[0], centres[centres.len() - 1]]);
            attributes.0.push(("actual_range".into(), range));
        }
        let values = centres.into();
        coordinates.push(Variable {
            name: name.into(),
            dimensions: vec![name],
            attributes,
            values,
        });
        bounds.push(Variable {
            name: bounds_name,
            dimensions: vec![name, SIDES],
            attributes: Attributes::default(),
            values: edges.windows(2).flatten().copied().collect(),
        });
        sizes.push((name, edges.len() - 1));
    }
    sizes.push((SIDES, 2));
    // GMT opens the first 2-D variable unless told otherwise, so the bounds come last.
    let others =
        dataset.variables.iter().filter(|own| coordinates.iter().all(|axis| axis.name != own.name));
    let variables: Vec<_> = coordinates.iter().chain(others).chain(&bounds).collect();
    let mut attributes = dataset.attributes.clone();
    // GMT's mark of values that stand for cells, and not for nodes.
    attributes.0.push(("node_offset".into(), Value::Integer(1)));

    // The header holds the places of the arrays, which follow it.
    let length = Header::new(&sizes, &attributes, &variables, 0)?.0.len();
    let mut out = BufWriter::with_capacity(1 << 16, out);
    out.write_all(&Header::new(&sizes, &attributes, &variables, length as u64)?.0)?;
    for variable in variables {
        variable.values.iter().try_for_each(|value| out.write_all(&value.to_be_bytes()))?;
    }
    out.flush()
}

struct Header(Vec<u8>);

impl Header {
    fn new(
        sizes: &[(&str, usize)],
        attributes: &Attributes,
        variables: &[&Variable],
        mut place: u64,
    ) -> io::Result<Self> {
        // The magic number, and a count of no records.
        let mut header = Self(b"CDF\x02\0\0\0\0".into());
        header.list(DIMENSIONS, sizes.len());
        for &(name, size) in sizes {
            header.text(name);
            header.word(size as u32);
        }
        header.attributes(attributes);
        header.list(VARIABLES, variables.len());
        for Variable { name, dimensions, attributes, values } in variables {
            let refuse = |cause| io::Error::other(format!("the variable {name} {cause}"));
            header.text(name);
            header.word(dimensions.len() as u32);
            let mut count = 1;
            for dimension in dimensions {
                let index = sizes.iter().position(|(name, _)| name == dimension);
                let index = index.ok_or_else(|| refuse("has an unknown dimension"))?;
                header.word(index as u32);
                count *= sizes[index].1;
            }
            if count != values.len() {
                return Err(refuse("does not fill its dimensions"));
            }
            let bytes = u32::try_from(8 * count).map_err(|_| refuse("is over netCDF-3's 4 GiB"))?;
            header.attributes(attributes);
            header.word(DOUBLE);
            header.word(bytes);
            header.0.extend(place.to_be_bytes());
            place += u64::from(bytes);
        }
        Ok(header)
    }

    fn attributes(&mut self, Attributes(attributes): &Attributes) {
        self.list(ATTRIBUTES, attributes.len());
        for (name, value) in attributes {
            self.text(name);
            match value {
                Value::Text(text) => {
                    self.word(CHAR);
                    self.text(text);
                }
                Value::Integer(number) => {
                    [INT, 1, *number].into_iter().for_each(|word| self.word(word))
                }
                Value::Number(number) => self.doubles(&[*number]),
                Value::Range(range) => self.doubles(range),
            }
        }
    }

    /// An empty list has no tag.
    fn list(&mut self, tag: u32, length: usize) {
        self.word(if length == 0 { 0 } else { tag });
        self.word(length as u32);
    }

    fn doubles(&mut self, numbers: &[f64]) {
        self.list(DOUBLE, numbers.len());
        self.0.extend(numbers.iter().flat_map(|number| number.to_be_bytes()));
    }

    fn text(&mut self, text: &str) {
        self.word(text.len() as u32);
        self.0.extend(text.as_bytes());
        self.0.resize(self.0.len().next_multiple_of(4), 0);
    }

    fn word(&mut self, word: u32) {
        self.0.extend(word.to_be_bytes());
    }
}
