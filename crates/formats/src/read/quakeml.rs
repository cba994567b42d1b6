//! QuakeML 1.2, one event at a time.

use std::collections::{HashMap, HashSet};

use model::Point;

use super::builder::Builder;
use super::catalogue::{Codes, first_arrival};
use super::date::seconds_between;
use super::input::Input;
use super::xml::{Element, Schema, records};
use super::{Catalogue, Format, Quality, Remark, Result};

const SCHEMA: Schema = Schema {
    namespace: "http://quakeml.org/xmlns/",
    record: "event",
    kept: &[
        "value",
        "time",
        "pick",
        "arrival",
        "pickID",
        "phase",
        "phaseHint",
        "waveformID",
        "timeWeight",
        "uncertainty",
        "lowerUncertainty",
        "upperUncertainty",
        "evaluationStatus",
        "origin",
        "latitude",
        "longitude",
        "depth",
        "preferredOriginID",
        "type",
    ],
};

pub(super) fn read(input: &mut Input) -> Result<Catalogue> {
    let mut builder = Builder::new(Format::QuakeMl);
    let (mut unassociated, mut orphans) = (0, 0);
    records(input, &SCHEMA, |event, _| {
        let [more_unassociated, more_orphans] = read_event(event, &mut builder)?;
        unassociated += more_unassociated;
        orphans += more_orphans;
        Ok(())
    })?;
    let mut catalogue = builder.catalogue;
    // QuakeML's weights have no scale, but the best picks should have the error that is set.
    let weights = catalogue.picks.iter_mut().filter_map(|pick| match &mut pick.quality {
        Quality::Weight(weight) => Some(weight),
        _ => None,
    });
    let mut weights: Vec<&mut f64> = weights.collect();
    let largest = weights.iter().fold(1.0, |largest, weight| weight.max(largest));
    weights.iter_mut().for_each(|weight| **weight /= largest);
    if unassociated > 0 {
        let text = format!(
            "{unassociated} picks have no arrival in their event's origin, and go by their phase hint."
        );
        catalogue.notes.push(Remark::info(text));
    }
    if orphans > 0 {
        catalogue.notes.push(Remark::warning(format!(
            "{orphans} arrivals name a pick that the file does not hold."
        )));
    }
    Ok(catalogue)
}

fn is_rejected(element: &Element) -> bool {
    element.text(&["evaluationStatus"]) == "rejected"
}

/// Returns the numbers of picks without an arrival, and of arrivals without a pick.
fn read_event(event: &Element, builder: &mut Builder) -> Result<[usize; 2]> {
    let preferred = event.text(&["preferredOriginID"]);
    let origin = event.all("origin").find(|origin| origin.attribute("publicID") == preferred);
    let origin = origin.or_else(|| event.all("origin").find(|origin| !is_rejected(origin)));
    let (mut position, mut start) = (None, None);
    if let Some(origin) = origin {
        start = origin.moment(origin.text(&["time", "value"]))?;
        let stands = !is_rejected(origin) && event.text(&["type"]) != "not existing";
        position = hypocentre(origin)?.filter(|_| stands);
    }
    builder.new_event(
        event.attribute("publicID").rsplit(['/', '=']).next().unwrap_or_default(),
        position,
        start,
    );

    let arrivals = origin.into_iter().flat_map(|origin| origin.all("arrival"));
    let arrivals: HashMap<&str, &Element> =
        arrivals.map(|arrival| (arrival.text(&["pickID"]), arrival)).collect();
    let picks: Vec<_> = event
        .all("pick")
        .map(|pick| {
            let arrival = arrivals.get(pick.attribute("publicID")).copied();
            let phase =
                arrival.map(|arrival| arrival.text(&["phase"])).filter(|phase| !phase.is_empty());
            (pick, arrival, phase.unwrap_or(pick.text(&["phaseHint"])), codes(pick))
        })
        .collect();
    let wave = |phase| first_arrival(phase).map(|(wave, _)| wave);
    let associated = picks.iter().filter(|(_, arrival, ..)| arrival.is_some());
    let mut counts = [0, arrivals.len().saturating_sub(associated.clone().count())];
    let located_with: HashSet<_> = associated
        .map(|(_, _, phase, codes)| (codes.network, codes.station, wave(phase)))
        .collect();

    for &(pick, arrival, phase, codes) in &picks {
        let end = pick.moment(pick.text(&["time", "value"]))?;
        let time = start.zip(end).map_or(f64::NAN, |(start, end)| seconds_between(start, end));
        let replaced = arrival.is_none()
            && located_with.contains(&(codes.network, codes.station, wave(phase)));
        let quality =
            if replaced || is_rejected(pick) { Quality::Rejected } else { quality(pick, arrival)? };
        counts[0] += usize::from(
            arrival.is_none() && !replaced && !arrivals.is_empty() && wave(phase).is_some(),
        );
        builder.arrival(codes, pick.line().number, phase, time, quality);
    }
    Ok(counts)
}

fn hypocentre(origin: &Element) -> Result<Option<Point>> {
    let value = |name| origin.number(&[name, "value"]);
    match (value("latitude")?, value("longitude")?, value("depth")?) {
        (Some(lat), Some(lon), Some(metres)) => {
            origin.line().on_globe(lat, lon, metres / 1e3).map(Some)
        }
        _ => Ok(None),
    }
}

fn codes<'a>(pick: &'a Element) -> Codes<'a> {
    let code = |name| pick.all("waveformID").next().map_or("", |id| id.attribute(name));
    Codes {
        station: code("stationCode"),
        network: code("networkCode"),
        location: code("locationCode"),
        channel: code("channelCode"),
    }
}

fn quality(pick: &Element, arrival: Option<&Element>) -> Result<Quality> {
    let weight = arrival.map_or(Ok(None), |arrival| arrival.number(&["timeWeight"]))?;
    let by_weight = Quality::of_weight(weight.unwrap_or(1.0));
    let error = |name| {
        Ok::<_, model::InputError>(pick.number(&["time", name])?.filter(|error| *error > 0.0))
    };
    let (lower, upper) = (error("lowerUncertainty")?, error("upperUncertainty")?);
    let mean = lower.zip(upper).map(|(lower, upper)| lower.midpoint(upper));
    Ok(match error("uncertainty")?.or(mean).or(lower).or(upper) {
        Some(sigma) if by_weight != Quality::Weight(0.0) => Quality::Sigma(sigma),
        _ => by_weight,
    })
}
