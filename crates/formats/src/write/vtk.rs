//! VTK's XML files. They take depths, and hold heights: z points up, as a 3-D viewer expects.

use std::io::{self, BufWriter, Write};

use base64::engine::general_purpose::STANDARD;
use base64::write::EncoderWriter;
use model::{Axis, Basis, Grid, Point};
use quick_xml::escape::escape;

use super::rows::one_line;

/// A named value for each cell, line or point.
pub enum Array<'a> {
    /// Numbers; NaN marks a gap.
    Numbers(&'a str, Box<dyn Fn(usize) -> f64 + 'a>),
    /// Text.
    Text(&'a str, Box<dyn Fn(usize) -> &'a str + 'a>),
}

/// Writes a grid (.vtr): blocks as its cells, and nodes as its points, between which a viewer
/// interpolates. The first array is the one that a viewer shows.
pub fn vtk_grid(out: impl Write, grid: &Grid, arrays: &[Array]) -> io::Result<()> {
    let (element, planes) = match grid.basis() {
        Basis::Blocks => ("CellData", Axis::ALL.map(|axis| grid.edges(axis))),
        Basis::Nodes => ("PointData", Axis::ALL.map(|axis| grid.nodes(axis))),
    };
    let [nx, ny, nz] = planes.map(|list| list.len().saturating_sub(1));
    let extent = format!("Extent=\"0 {nx} 0 {ny} 0 {nz}\"");
    let mut file = Vtk::begin(out, "RectilinearGrid", &format!(" Whole{extent}"), &extent)?;
    let from_below = |cell: usize| {
        let [i, j, k] = grid.indices(cell);
        grid.cell([i, j, grid.shape()[2] - 1 - k])
    };
    file.data(element, arrays, grid.cells(), from_below)?;
    file.line("<Coordinates>")?;
    for axis in Axis::ALL {
        let mut edges = if grid.has(axis) { planes[axis as usize].to_vec() } else { vec![0.0] };
        if axis == Axis::Z {
            edges = edges.iter().rev().map(|depth| 0.0 - depth).collect();
        }
        file.numbers(axis.name(), edges.len(), |index| edges[index])?;
    }
    file.line("</Coordinates>")?;
    file.end()
}

/// Writes points (.vtp).
pub fn vtk_points(out: impl Write, points: &[Point], arrays: &[Array]) -> io::Result<()> {
    let path = |index: usize, path: &mut Vec<Point>| *path = vec![points[index]];
    poly_data(out, ["Verts", "PointData"], points.len(), &path, arrays)
}

/// Writes lines (.vtp). `path` replaces its list with the vertices of a line; none is kept.
pub fn vtk_lines(
    out: impl Write,
    count: usize,
    path: &dyn Fn(usize, &mut Vec<Point>),
    arrays: &[Array],
) -> io::Result<()> {
    poly_data(out, ["Lines", "CellData"], count, path, arrays)
}

fn poly_data(
    out: impl Write,
    [cells, data]: [&str; 2],
    count: usize,
    path: &dyn Fn(usize, &mut Vec<Point>),
    arrays: &[Array],
) -> io::Result<()> {
    let (mut vertices, mut points) = (Vec::new(), 0);
    let ends = (0..count).map(|index| {
        path(index, &mut vertices);
        points += vertices.len();
        points
    });
    let ends: Vec<usize> = ends.collect();

    let piece = format!("NumberOfPoints=\"{points}\" NumberOf{cells}=\"{count}\"");
    let mut file = Vtk::begin(out, "PolyData", "", &piece)?;
    file.data(data, arrays, count, |index| index)?;
    file.line("<Points>")?;
    file.binary("type=\"Float64\" NumberOfComponents=\"3\"", 3 * points, |out| {
        (0..count).try_for_each(|index| {
            path(index, &mut vertices);
            let mut numbers = vertices.iter().flat_map(|&[x, y, depth]| [x, y, 0.0 - depth]);
            numbers.try_for_each(|number| out.write_all(&number.to_le_bytes()))
        })
    })?;
    file.line(&format!("</Points>\n<{cells}>"))?;
    file.indices("connectivity", points, |point| point)?;
    file.indices("offsets", count, |index| ends[index])?;
    file.line(&format!("</{cells}>"))?;
    file.end()
}

/// A file of one piece.
struct Vtk<W: Write> {
    out: BufWriter<W>,
    kind: &'static str,
}

impl<W: Write> Vtk<W> {
    fn begin(out: W, kind: &'static str, whole: &str, piece: &str) -> io::Result<Self> {
        let mut file = Self { out: BufWriter::with_capacity(1 << 16, out), kind };
        file.line(&format!(
            "<?xml version=\"1.0\"?>\n<!-- Made by lithoray. -->\n<VTKFile type=\"{kind}\" version=\"1.0\" \
             byte_order=\"LittleEndian\" header_type=\"UInt64\">\n<{kind}{whole}>\n<Piece {piece}>"
        ))?;
        Ok(file)
    }

    fn end(mut self) -> io::Result<()> {
        self.line(&format!("</Piece>\n</{}>\n</VTKFile>", self.kind))?;
        self.out.flush()
    }

    fn line(&mut self, line: &str) -> io::Result<()> {
        writeln!(self.out, "{line}")
    }

    /// Writes the arrays, each with its value `source(i)` in place `i`.
    fn data(
        &mut self,
        element: &str,
        arrays: &[Array],
        count: usize,
        source: impl Fn(usize) -> usize,
    ) -> io::Result<()> {
        match arrays.first() {
            Some(Array::Numbers(name, _)) => {
                writeln!(self.out, "<{element} Scalars={}>", quoted(name))?
            }
            _ => writeln!(self.out, "<{element}>")?,
        }
        for array in arrays {
            match array {
                Array::Numbers(name, at) => self.numbers(name, count, |index| at(source(index)))?,
                Array::Text(name, at) => self.texts(name, count, |index| at(source(index)))?,
            }
        }
        writeln!(self.out, "</{element}>")
    }

    fn numbers(&mut self, name: &str, count: usize, at: impl Fn(usize) -> f64) -> io::Result<()> {
        self.binary(&format!("type=\"Float64\" Name={}", quoted(name)), count, |out| {
            (0..count).try_for_each(|index| out.write_all(&at(index).to_le_bytes()))
        })
    }

    fn indices(&mut self, name: &str, count: usize, at: impl Fn(usize) -> usize) -> io::Result<()> {
        self.binary(&format!("type=\"Int64\" Name=\"{name}\""), count, |out| {
            (0..count).try_for_each(|index| out.write_all(&(at(index) as u64).to_le_bytes()))
        })
    }

    /// Text is a list of its bytes as numbers, each string ended by 0, so it is never markup.
    fn texts<'a>(
        &mut self,
        name: &str,
        count: usize,
        at: impl Fn(usize) -> &'a str,
    ) -> io::Result<()> {
        writeln!(self.out, "<Array type=\"String\" Name={} format=\"ascii\">", quoted(name))?;
        for index in 0..count {
            let mut bytes = at(index).bytes().filter(|&byte| byte != 0);
            bytes.try_for_each(|byte| write!(self.out, "{} ", byte as i8))?;
            self.line("0")?;
        }
        self.line("</Array>")
    }

    /// An array of `count` values of eight bytes: in base 64, its size and then what `fill` writes.
    fn binary(
        &mut self,
        attributes: &str,
        count: usize,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        writeln!(self.out, "<DataArray {attributes} format=\"binary\">")?;
        let mut encoder = BufWriter::new(EncoderWriter::new(&mut self.out, &STANDARD));
        encoder.write_all(&(8 * count as u64).to_le_bytes())?;
        fill(&mut encoder)?;
        encoder.into_inner().map_err(io::IntoInnerError::into_error)?.finish()?;
        self.line("\n</DataArray>")
    }
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", escape(one_line(text)))
}
