//! QuakeML 1.2, one event at a time; and QuakeML-RT and SeisComP's XML, whose picks and origins stand
//! beside their events.

use std::collections::{HashMap, HashSet};

use jiff::Timestamp;
use model::{Note, Point};

use super::builder::Builder;
use super::catalogue::Codes;
use super::date::seconds_between;
use super::input::Input;
use super::missing::{is_large_placeholder, is_placeholder};
use super::phase::first_arrival;
use super::xml::{Element, Schema, records};
use super::{Catalogue, Format, Options, Quality, Result, SourceKind};

const QUAKEML: Schema = Schema {
    namespace: "http://quakeml.org/xmlns/",
    records: &["event", "origin", "pick"],
    kept: &[
        "value",
        "time",
        "arrival",
        "pickID",
        "phase",
        "phaseHint",
        "waveformID",
        "timeWeight",
        "timeUsed",
        "weight",
        "uncertainty",
        "lowerUncertainty",
        "upperUncertainty",
        "evaluationStatus",
        "latitude",
        "longitude",
        "depth",
        "preferredOriginID",
        "originReference",
        "type",
        "typeCertainty",
        "timeFixed",
        "epicenterFixed",
    ],
};
const SEISCOMP: Schema = Schema { namespace: "http://geofon.gfz", ..QUAKEML };
/// The types by which an event is withdrawn.
const WITHDRAWN: [&str; 3] = ["not existing", "not locatable", "duplicate"];

struct Event {
    name: String,
    preferred: String,
    references: Vec<String>,
    stands: bool,
    /// What its type makes it, and whether that is only suspected.
    kind: SourceKind,
    is_suspected: bool,
}

struct Origin {
    id: String,
    rejected: bool,
    /// Whether its time and its epicentre were given to the locator, if it says.
    is_fixed: [Option<bool>; 2],
    /// Faults wait until the origin is chosen, and so do those of picks.
    solution: Result<Solution>,
}

#[derive(Default)]
struct Solution {
    time: Option<Timestamp>,
    position: Option<Point>,
    /// By the id of the pick.
    arrivals: HashMap<String, Arrival>,
}

struct Arrival {
    phase: String,
    weight: Option<f64>,
}

struct Pick {
    id: String,
    line: usize,
    /// Station, network, location and channel.
    codes: [String; 4],
    hint: String,
    rejected: bool,
    time_and_error: Result<(Option<Timestamp>, Option<f64>)>,
}

/// The catalogue, and the counts that it will remark on.
struct Reader<'a> {
    builder: Builder,
    options: &'a Options,
    unassociated: usize,
    orphans: usize,
    unweighted: usize,
    undecided: usize,
    located_blasts: usize,
}

pub(super) fn read(input: &mut Input, format: Format, options: &Options) -> Result<Catalogue> {
    let (schema, per_km) =
        if format == Format::SeisComp { (&SEISCOMP, 1.0) } else { (&QUAKEML, 1e3) };
    let builder = Builder::new(format);
    let mut reader = Reader {
        builder,
        options,
        unassociated: 0,
        orphans: 0,
        unweighted: 0,
        undecided: 0,
        located_blasts: 0,
    };
    let (mut events, mut origins, mut picks) = (Vec::new(), HashMap::new(), HashMap::new());
    let is_flat = format == Format::SeisComp || input.head().contains("/bed-rt/");
    records(input, schema, |element, _| {
        let id = || element.attribute("publicID").to_owned();
        match element.name {
            "pick" => _ = picks.insert(id(), Pick::of(element)),
            "origin" => _ = origins.insert(id(), Origin::of(element, per_km)),
            _ if is_flat => events.push(Event::of(element)),
            _ => {
                let origins =
                    Vec::from_iter(element.all("origin").map(|origin| Origin::of(origin, per_km)));
                let picks = Vec::from_iter(element.all("pick").map(Pick::of));
                reader.add(&Event::of(element), origins.iter().collect(), |_| {
                    picks.iter().collect()
                })?;
            }
        }
        Ok(())
    })?;
    if is_flat && events.is_empty() && !origins.is_empty() {
        return Err(input.fault("has origins but no events, so several may be of one earthquake: group them with scevent"));
    }
    for event in &events {
        let ids = event
            .references
            .iter()
            .chain((!event.references.contains(&event.preferred)).then_some(&event.preferred));
        reader.add(event, ids.filter_map(|id| origins.get(id)).collect(), |ids| {
            let mut named = Vec::from_iter(ids.into_iter().filter_map(|id| picks.get(id)));
            named.sort_by_key(|pick: &&Pick| (pick.line, pick.id.clone()));
            named
        })?;
    }
    let mut catalogue = reader.builder.catalogue;
    catalogue.scale_weights();
    catalogue.tell(reader.undecided, Note::info, "events have several origins and prefer none of them, so the first that is not rejected is taken.");
    catalogue.tell(
        reader.unassociated,
        Note::info,
        "picks have no arrival in their event's origin, and go by their phase hint.",
    );
    catalogue.tell(reader.located_blasts, Note::info, "explosions are only suspected, or have an epicentre that a locator found, and count as earthquakes. data.blasts keeps them in place.");
    catalogue.tell(reader.unweighted, Note::warning, "arrivals have no timeWeight where others of their origin have one, which is how SeisComP exports unused picks. They are dropped.");
    catalogue.tell(
        reader.orphans,
        Note::warning,
        "arrivals name a pick that the file does not hold.",
    );
    Ok(catalogue)
}

impl Reader<'_> {
    fn add<'p>(
        &mut self,
        event: &Event,
        origins: Vec<&Origin>,
        picks: impl FnOnce(Vec<&str>) -> Vec<&'p Pick>,
    ) -> Result<()> {
        let preferred = origins.iter().find(|origin| origin.id == event.preferred);
        self.undecided += usize::from(preferred.is_none() && origins.len() > 1);
        let origin = preferred.or_else(|| origins.iter().find(|origin| !origin.rejected));
        let unlocated = Ok(Solution::default());
        let solution =
            origin.map_or(&unlocated, |origin| &origin.solution).as_ref().map_err(Clone::clone)?;
        let stands = event.stands && origin.is_some_and(|origin| !origin.rejected);
        self.builder.new_event(&event.name, solution.position.filter(|_| stands), solution.time);
        let [has_time, has_place] = origin.map_or([None; 2], |origin| origin.is_fixed);
        match event.kind {
            SourceKind::Earthquake => {}
            _ if event.is_suspected || has_place == Some(false) => self.located_blasts += 1,
            _ if has_time == Some(true) => self.builder.mark_last(SourceKind::Shot),
            kind => self.builder.mark_last(kind),
        }

        let arrivals = &solution.arrivals;
        // A relocation often lists no arrivals, and then an earlier origin names the picks and their phases.
        let others = origins.iter().rev().filter_map(|origin| origin.solution.as_ref().ok());
        let elsewhere: HashMap<&str, &str> = others
            .flat_map(|other| &other.arrivals)
            .filter(|(_, arrival)| !arrival.phase.is_empty())
            .map(|(id, arrival)| (id.as_str(), arrival.phase.as_str()))
            .collect();
        let ids = match arrivals.is_empty() {
            true => elsewhere.keys().copied().collect(),
            false => arrivals.keys().map(String::as_str).collect(),
        };
        let picks = Vec::from_iter(picks(ids).into_iter().map(|pick| {
            let arrival = arrivals.get(&pick.id);
            let own = arrival.map_or("", |arrival| &arrival.phase);
            let labels = [own, &pick.hint, elsewhere.get(pick.id.as_str()).unwrap_or(&"")];
            (pick, arrival, labels.into_iter().find(|label| !label.is_empty()).unwrap_or_default())
        }));
        let wave = first_arrival;
        let associated = picks.iter().filter(|(_, arrival, _)| arrival.is_some());
        self.orphans += arrivals.len().saturating_sub(associated.clone().count());
        let located_with: HashSet<_> =
            associated.map(|(pick, _, phase)| (&pick.codes[..2], wave(phase))).collect();
        let has_weights = arrivals.values().any(|arrival| arrival.weight > Some(0.0));

        for &(pick, arrival, phase) in &picks {
            let replaced =
                arrival.is_none() && located_with.contains(&(&pick.codes[..2], wave(phase)));
            let unweighted = has_weights && arrival.is_some_and(|arrival| arrival.weight.is_none());
            if wave(phase).is_some() {
                self.unassociated +=
                    usize::from(arrival.is_none() && !replaced && !arrivals.is_empty());
                self.unweighted += usize::from(unweighted);
            }
            let weight = arrival.and_then(|arrival| arrival.weight).unwrap_or(if unweighted {
                0.0
            } else {
                1.0
            });
            let reading = pick.time_and_error.clone().map(|(end, sigma)| {
                let time = solution
                    .time
                    .zip(end)
                    .map_or(f64::NAN, |(start, end)| seconds_between(start, end));
                let quality = match (Quality::of_weight(weight), sigma) {
                    _ if replaced || pick.rejected => Quality::Rejected,
                    (by_weight @ Quality::Weight(0.0), _) | (by_weight, None) => by_weight,
                    (_, Some(sigma)) => Quality::Sigma(sigma),
                };
                (time, quality)
            });
            let [station, network, location, channel] = &pick.codes;
            let codes = Codes { station, network, location, channel };
            self.builder.arrival(codes, pick.line, phase, self.options.if_needed(phase, reading)?);
        }
        Ok(())
    }
}

impl Event {
    fn of(element: &Element) -> Self {
        Self {
            name: short_name(element.attribute("publicID")).into(),
            preferred: element.text(&["preferredOriginID"]).into(),
            references: element.all("originReference").map(|id| id.text(&[]).into()).collect(),
            stands: !WITHDRAWN.contains(&element.text(&["type"])),
            kind: SourceKind::of_type(element.text(&["type"])),
            is_suspected: element.text(&["typeCertainty"]) == "suspected",
        }
    }
}

/// The id in a query such as `?eventid=ID&format=quakeml`, or else the last part of the address.
pub fn short_name(address: &str) -> &str {
    let query = address.split_once('?').map_or("", |(_, query)| query);
    let mut pairs = query.split('&').filter_map(|pair| pair.split_once('='));
    match pairs.find(|(key, _)| key.to_ascii_lowercase().ends_with("id")) {
        Some((_, id)) => id,
        None => address.rsplit(['/', '=']).next().unwrap_or_default(),
    }
}

fn is_rejected(element: &Element) -> bool {
    element.text(&["evaluationStatus"]) == "rejected"
}

impl Origin {
    fn of(element: &Element, per_km: f64) -> Self {
        let solution = || {
            let value = |name| element.number(&[name, "value"]);
            // -999 m is the depth of an event in a mountain.
            let is_unknown = |lat, lon, depth: f64| {
                [lat, lon, depth / per_km].into_iter().any(is_placeholder)
                    || (depth < 0.0 && is_large_placeholder(depth))
            };
            let position = match (value("latitude")?, value("longitude")?, value("depth")?) {
                (Some(lat), Some(lon), Some(depth)) if !is_unknown(lat, lon, depth) => {
                    Some(element.line().on_globe(lat, lon, depth / per_km)?)
                }
                _ => None,
            };
            let arrivals = element
                .all("arrival")
                .map(|arrival| Ok((arrival.text(&["pickID"]).into(), Arrival::of(arrival)?)));
            let time = element.moment(element.text(&["time", "value"]))?;
            Ok(Solution { time, position, arrivals: arrivals.collect::<Result<_>>()? })
        };
        Self {
            id: element.attribute("publicID").into(),
            rejected: is_rejected(element),
            is_fixed: ["timeFixed", "epicenterFixed"].map(|name| {
                let text = element.text(&[name]);
                (!text.is_empty()).then_some(matches!(text, "true" | "1"))
            }),
            solution: solution(),
        }
    }
}

impl Arrival {
    fn of(element: &Element) -> Result<Self> {
        let weight = element.number(&["timeWeight"])?.or(element.number(&["weight"])?);
        let weight = match element.text(&["timeUsed"]) {
            "" => weight,
            "false" | "0" => Some(0.0),
            _ => weight.or(Some(1.0)),
        };
        Ok(Self { phase: element.text(&["phase"]).into(), weight })
    }
}

impl Pick {
    fn of(element: &Element) -> Self {
        let code =
            |name| element.all("waveformID").next().map_or("", |id| id.attribute(name)).into();
        let time_and_error = || {
            let error = |name| {
                element.number(&["time", name]).map(|error| error.filter(|error| *error > 0.0))
            };
            let sides = [error("lowerUncertainty")?, error("upperUncertainty")?];
            let sigma = error("uncertainty")?.or(Quality::error_of_sides(sides));
            Ok((element.moment(element.text(&["time", "value"]))?, sigma))
        };
        Self {
            id: element.attribute("publicID").into(),
            line: element.line().number,
            codes: ["stationCode", "networkCode", "locationCode", "channelCode"].map(code),
            hint: element.text(&["phaseHint"]).into(),
            rejected: is_rejected(element),
            time_and_error: time_and_error(),
        }
    }
}
