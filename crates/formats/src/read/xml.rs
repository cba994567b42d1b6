//! XML as a stream of small trees, one for each event or station.

use std::io::{self, BufRead, Read};
use std::path::Path;

use jiff::Timestamp;
use model::InputError;
use quick_xml::NsReader;
use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesRef, BytesStart, Event};
use quick_xml::name::ResolveResult;

use super::input::{Input, MAX_LINE_BYTES, count_lines};
use super::line::Line;
use super::missing::{is_no_date, is_void};
use super::text::quote;
use super::{Result, parse_date};

const MAX_DEPTH: usize = 64;
/// The most elements that are kept of one event or station.
const MAX_ELEMENTS: usize = 1_000_000;

/// What to keep of a document.
pub(super) struct Schema {
    /// The start of its namespaces. Elements of any other are extensions.
    pub(super) namespace: &'static str,
    /// The elements that are handed over, unless they lie within another.
    pub(super) records: &'static [&'static str],
    /// The elements around it and within it that matter.
    pub(super) kept: &'static [&'static str],
}

pub(super) struct Element<'a> {
    pub(super) name: &'static str,
    attributes: Vec<(String, String)>,
    text: String,
    children: Vec<Element<'a>>,
    line: usize,
    path: &'a Path,
}

impl Element<'_> {
    pub(super) fn line(&self) -> Line<'_> {
        Line { text: self.text.trim(), number: self.line, path: self.path }
    }

    pub(super) fn attribute(&self, name: &str) -> &str {
        self.attributes.iter().find(|(key, _)| key == name).map_or("", |(_, value)| value.trim())
    }

    pub(super) fn all(&self, name: &'static str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.name == name)
    }

    /// The line of the element at this path, if it holds any text.
    fn filled(&self, path: &[&'static str]) -> Option<Line<'_>> {
        let element = path.iter().try_fold(self, |element, name| element.all(name).next())?;
        Some(element.line()).filter(|line| !line.is_blank())
    }

    pub(super) fn text(&self, path: &[&'static str]) -> &str {
        self.filled(path).map_or("", |line| line.text)
    }

    pub(super) fn number(&self, path: &[&'static str]) -> Result<Option<f64>> {
        let line = self.filled(path).filter(|line| !is_void(line.text));
        line.map(|line| line.number(line.text, &path.join(" "))).transpose()
    }

    pub(super) fn moment(&self, text: &str) -> Result<Option<Timestamp>> {
        let moment = (!is_no_date(text)).then(|| parse_date(text, None));
        moment.transpose().map_err(|cause| self.line().fault(cause))
    }
}

/// Feeds the parser, and counts the lines and the bytes that it has taken.
struct Feed<'a> {
    input: &'a mut Input,
    block: String,
    taken: usize,
    line: usize,
    since_token: usize,
    fault: Option<InputError>,
}

impl BufRead for Feed<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.taken == self.block.len() {
            if self.since_token > MAX_LINE_BYTES {
                return Err(io::Error::other("a tag or a text is longer than the limit of 1 MiB"));
            }
            let block = self.input.take_block().map_err(|fault| {
                self.fault = Some(fault);
                io::Error::other("unreadable")
            })?;
            (self.block, self.taken) = (block.unwrap_or_default().1, 0);
        }
        Ok(&self.block.as_bytes()[self.taken..])
    }

    fn consume(&mut self, count: usize) {
        self.line += count_lines(&self.block.as_bytes()[self.taken..][..count]);
        self.taken += count;
        self.since_token += count;
    }
}

impl Read for Feed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

/// Calls `visit(record, its parent)` for each record. No entity is expanded but XML's own five.
pub(super) fn records(
    input: &mut Input,
    schema: &Schema,
    mut visit: impl FnMut(&Element, Option<&Element>) -> Result<()>,
) -> Result<()> {
    let path = &input.path.clone();
    let feed = Feed { input, block: String::new(), taken: 0, line: 1, since_token: 0, fault: None };
    let mut reader = NsReader::from_reader(feed);
    reader.config_mut().expand_empty_elements = true;
    // An element that does not matter is `None`, and so is all within it in a record.
    let mut stack: Vec<Option<Element>> = Vec::new();
    let (mut buffer, mut record_depth, mut elements) = (Vec::new(), None, 0);
    loop {
        buffer.clear();
        reader.get_mut().since_token = 0;
        let token =
            reader.read_resolved_event_into(&mut buffer).map(
                |(namespace, token)| match namespace {
                    ResolveResult::Bound(uri) => {
                        (uri.0.starts_with(schema.namespace.as_bytes()), token)
                    }
                    _ => (true, token),
                },
            );
        let line = reader.get_ref().line;
        let fault = |cause: &dyn std::fmt::Display| {
            InputError::at_line(path, line, format!("unsound XML: {cause}"))
        };
        let (native, token) = token
            .map_err(|error| reader.get_mut().fault.take().unwrap_or_else(|| fault(&error)))?;
        let mut add_text = |text: &str| {
            if let (Some(Some(element)), Some(_)) = (stack.last_mut(), record_depth)
                && element.children.is_empty()
            {
                element.text.push_str(text);
            }
        };
        match token {
            Event::Text(text) => add_text(&String::from_utf8_lossy(&text)),
            Event::CData(text) => add_text(&String::from_utf8_lossy(&text)),
            Event::GeneralRef(name) => add_text(&entity(&name).map_err(|cause| fault(&cause))?),
            Event::Start(tag) => {
                if stack.len() == MAX_DEPTH {
                    return Err(fault(&format!(
                        "it is nested deeper than the limit of {MAX_DEPTH}"
                    )));
                }
                let reachable =
                    native && (record_depth.is_none() || matches!(stack.last(), Some(Some(_))));
                let mut names = schema.kept.iter().chain(schema.records);
                let name =
                    names.find(|name| reachable && name.as_bytes() == tag.local_name().as_ref());
                if record_depth.is_none() && name.is_some_and(|name| schema.records.contains(name))
                {
                    (record_depth, elements) = (Some(stack.len()), 0);
                }
                elements += usize::from(name.is_some() && record_depth.is_some());
                if elements > MAX_ELEMENTS {
                    return Err(fault(&format!(
                        "one {} has over {MAX_ELEMENTS} elements",
                        schema.records[0]
                    )));
                }
                stack.push(match name {
                    Some(name) => {
                        let attributes = attributes(&tag).map_err(|error| fault(&error))?;
                        Some(Element {
                            name,
                            attributes,
                            text: String::new(),
                            children: Vec::new(),
                            line,
                            path,
                        })
                    }
                    None => None,
                });
            }
            Event::End(_) => match (stack.pop().flatten(), record_depth) {
                (Some(record), Some(depth)) if depth == stack.len() => {
                    visit(&record, stack.last().and_then(Option::as_ref))?;
                    record_depth = None;
                }
                (Some(child), Some(_)) => {
                    if let Some(Some(parent)) = stack.last_mut() {
                        parent.children.push(child);
                    }
                }
                _ => {}
            },
            Event::Eof if stack.is_empty() => return Ok(()),
            Event::Eof => return Err(fault(&"the file is cut short")),
            _ => {}
        }
    }
}

fn attributes(tag: &BytesStart) -> quick_xml::Result<Vec<(String, String)>> {
    // The check for repeated names takes quadratic time.
    let mut all = tag.attributes();
    let pairs = all.with_checks(false).map(|attribute| {
        let attribute = attribute?;
        let key = String::from_utf8_lossy(attribute.key.as_ref()).into_owned();
        Ok((
            key,
            quick_xml::escape::unescape(&String::from_utf8_lossy(&attribute.value))?.into_owned(),
        ))
    });
    pairs.collect()
}

fn entity(reference: &BytesRef) -> std::result::Result<String, String> {
    if let Ok(Some(letter)) = reference.resolve_char_ref() {
        return Ok(letter.into());
    }
    let name = String::from_utf8_lossy(reference);
    let unknown = || format!("it uses the entity {}, and entities are not expanded", quote(&name));
    resolve_predefined_entity(&name).map(String::from).ok_or_else(unknown)
}
