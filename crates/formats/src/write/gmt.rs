//! GMT's text tables.

use std::io::{self, Write};

use super::rows::{one_line, push_number, write_chunks};

/// GMT reads at most 4,095 characters of a line.
const MAX_LABEL: usize = 250;
/// About the numbers in a segment.
const SEGMENT_WIDTH: usize = 32;

/// One line through points.
#[derive(Default)]
pub struct Segment {
    /// What `-C` colours it by.
    pub value: f64,
    /// Its name.
    pub label: String,
    /// The columns of each point, point after point.
    pub numbers: Vec<f64>,
}

/// Writes `count` segments, each as `fill` leaves it. It is handed one without label or numbers.
pub fn gmt_segments(
    out: &mut (impl Write + Send),
    comment: &str,
    columns: &[&str],
    count: usize,
    fill: impl Fn(usize, &mut Segment) + Sync,
) -> io::Result<()> {
    writeln!(out, "# {}\n# {}", one_line(comment), columns.join(" "))?;
    write_chunks(out, count, SEGMENT_WIDTH, |indices, text| {
        let mut segment = Segment::default();
        for index in indices {
            segment.label.clear();
            segment.numbers.clear();
            fill(index, &mut segment);
            text.extend_from_slice(b"> -Z");
            push_number(text, segment.value);
            text.extend_from_slice(b" -L\"");
            push_word(text, &segment.label);
            text.extend_from_slice(b"\"\n");
            for point in segment.numbers.chunks(columns.len()) {
                push_numbers(text, point);
                text.pop();
                text.push(b'\n');
            }
        }
    })
}

/// Writes a line for each name: its part of `numbers`, then the name as trailing text.
pub fn gmt_points(
    out: &mut (impl Write + Send),
    comment: &str,
    columns: &[&str],
    numbers: &[f64],
    names: &[String],
) -> io::Result<()> {
    writeln!(out, "# {}\n# {} name", one_line(comment), columns.join(" "))?;
    write_chunks(out, names.len(), columns.len(), |indices, text| {
        for index in indices {
            push_numbers(text, &numbers[index * columns.len()..][..columns.len()]);
            push_word(text, &names[index]);
            text.push(b'\n');
        }
    })
}

fn push_numbers(text: &mut Vec<u8>, numbers: &[f64]) {
    for &number in numbers {
        push_number(text, number);
        text.push(b' ');
    }
}

/// Appends a name as one word, which cannot be taken for an option, a column or an escape.
fn push_word(text: &mut Vec<u8>, name: &str) {
    let is_special = |letter: char| {
        letter.is_whitespace() || letter.is_control() || "\"'`\\@,;#".contains(letter)
    };
    let letters = name.chars().take(MAX_LABEL).map(|one| if is_special(one) { '_' } else { one });
    letters.for_each(|letter| text.extend_from_slice(letter.encode_utf8(&mut [0; 4]).as_bytes()));
}
