//! A drawing as a PDF file, written by pdf-writer: lines stay lines, and text stays text in the
//! embedded font.

mod font;
mod page;
mod stream;

pub(crate) use page::pdf;
