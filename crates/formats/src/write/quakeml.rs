//! A catalogue in QuakeML 1.2: an origin for each event.

use std::collections::HashMap;
use std::io::{self, Write};

use model::LatLon;
use quick_xml::escape::escape;

use super::Hypocentre;
use super::rows::one_line;

const HEAD: &str = r#"<?xml version="1.0"?>
<!-- Made by lithoray. -->
<q:quakeml xmlns:q="http://quakeml.org/xmlns/quakeml/1.2" xmlns="http://quakeml.org/xmlns/bed/1.2">
<eventParameters publicID="smi:local/lithoray/catalogue">"#;
/// The percentage of a normal distribution within one standard error.
const ONE_SIGMA: f64 = 68.3;

/// Writes the events that have a latitude and a longitude, as the schema demands of an origin.
pub fn quakeml(out: &mut impl Write, description: &str, events: &[Hypocentre]) -> io::Result<()> {
    let mut out = io::BufWriter::new(out);
    writeln!(out, "{HEAD}\n<description>{}</description>", text(description))?;
    let mut namesakes = HashMap::new();
    for (event, place) in events.iter().filter_map(|event| Some((event, event.place?))) {
        let id = match namesakes.entry(event.name).and_modify(|count| *count += 1).or_insert(1) {
            1 => identifier(event.name),
            count => format!("{}({count})", identifier(event.name)),
        };
        writeln!(
            out,
            "<event publicID=\"smi:local/lithoray/event/{id}\">\n  \
             <preferredOriginID>smi:local/lithoray/origin/{id}</preferredOriginID>\n  \
             <description><text>{}</text><type>earthquake name</type></description>\n  \
             <origin publicID=\"smi:local/lithoray/origin/{id}\">",
            text(event.name)
        )?;
        write_origin(&mut out, event, place)?;
        writeln!(out, "  </origin>\n</event>")?;
    }
    writeln!(out, "</eventParameters>\n</q:quakeml>")?;
    out.flush()
}

fn write_origin(out: &mut impl Write, event: &Hypocentre, place: LatLon) -> io::Result<()> {
    let error = |part: usize| event.errors.map(|all| all[part]).filter(|error| error.is_finite());
    let in_degrees = |part: usize| error(part).map(|metres| metres / event.degree[part]);
    for (name, value, error) in [
        ("time", format!("{:.6}", event.time), error(3)),
        ("latitude", place.lat.to_string(), in_degrees(1)),
        ("longitude", place.lon.to_string(), in_degrees(0)),
        ("depth", event.position[2].to_string(), error(2)),
    ] {
        let error = error.filter(|error| error.is_finite()).map_or(String::new(), |error| {
            format!(
                "<uncertainty>{error}</uncertainty><confidenceLevel>{ONE_SIGMA}</confidenceLevel>"
            )
        });
        writeln!(out, "    <{name}><value>{value}</value>{error}</{name}>")?;
    }
    let depth_type = if event.is_held_at_ground { "other" } else { "from location" };
    writeln!(out, "    <depthType>{depth_type}</depthType>")?;
    let rms = event.picks.rms.map(|rms| format!("<standardError>{rms}</standardError>"));
    writeln!(
        out,
        "    <quality><usedPhaseCount>{}</usedPhaseCount><usedStationCount>{}</usedStationCount>{}</quality>",
        event.picks.counts.iter().sum::<usize>(),
        event.stations,
        rms.unwrap_or_default()
    )?;
    if let Some((east, north)) = error(0).zip(error(1)) {
        writeln!(
            out,
            "    <originUncertainty><horizontalUncertainty>{}</horizontalUncertainty>\
             <preferredDescription>horizontal uncertainty</preferredDescription></originUncertainty>",
            east.hypot(north)
        )?;
    }
    let remarks = [
        (!event.is_dated, "The picks have no date. The time is its shift, counted from 1970."),
        (event.is_held_at_ground, "The depth is held at the ground."),
    ];
    let mut remarks = remarks.iter().filter(|(holds, _)| *holds);
    remarks
        .try_for_each(|(_, remark)| writeln!(out, "    <comment><text>{remark}</text></comment>"))
}

/// A name as the end of a resource identifier. Those may not hold `%`, so `~` escapes a byte.
pub fn identifier(name: &str) -> String {
    let spelled = |byte: u8| match byte.is_ascii_alphanumeric() || b"-._".contains(&byte) {
        true => char::from(byte).into(),
        false => format!("~{byte:02X}"),
    };
    name.bytes().map(spelled).collect()
}

/// XML cannot hold control characters or these two, even escaped.
fn text(text: &str) -> String {
    escape(one_line(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")).into()
}
