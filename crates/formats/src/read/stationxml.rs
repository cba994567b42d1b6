//! FDSN StationXML, one station at a time.

use model::{Note, Point};

use super::catalogue::{Codes, SHALLOW_VAULT, depth_of_height};
use super::input::Input;
use super::xml::{Element, Schema, records};
use super::{Result, Station, StationList};

const SCHEMA: Schema = Schema {
    namespace: "http://www.fdsn.org/xml/station/",
    records: &["Station"],
    kept: &["Network", "Channel", "Latitude", "Longitude", "Elevation", "Depth"],
};

pub(super) fn read(input: &mut Input) -> Result<StationList> {
    let mut list = StationList::on_globe();
    let mut ambiguous = Vec::new();
    records(input, &SCHEMA, |station, network| {
        let network = network.map_or("", |network| network.attribute("code"));
        let codes = Codes { network, ..Codes::station(station.attribute("code")) };
        let ground = entry(station, codes, None);
        let site = ground.as_ref().ok().map(|ground| ground.position);
        for channel in station.all("Channel") {
            let codes = Codes {
                location: channel.attribute("locationCode"),
                channel: channel.attribute("code"),
                ..codes
            };
            let sensor = entry(channel, codes, site);
            let is_buried =
                channel.number(&["Depth"]).is_ok_and(|depth| depth > Some(SHALLOW_VAULT));
            if is_buried
                && sensor
                    .as_ref()
                    .is_ok_and(|sensor| site.is_some_and(|at| at[2] == sensor.position[2]))
            {
                ambiguous.push(codes.station.to_owned());
            }
            list.add(codes, channel.line().number, sensor)?;
        }
        list.add(codes, station.line().number, ground)?;
        Ok(())
    })?;
    if let Some(example) = ambiguous.first() {
        list.notes.push(Note::warning(format!(
            "{} buried channels, as at {example}, have the elevation of the ground. It is taken as that of the sensor, as StationXML defines it.",
            ambiguous.len()
        )));
    }
    Ok(list)
}

/// What a channel leaves out is taken from the `ground` at its station.
fn entry(element: &Element, codes: Codes, ground: Option<Point>) -> Result<Station> {
    let line = element.line();
    let needed =
        |name, value: Option<f64>| value.ok_or_else(|| line.fault(format!("{name} is missing")));
    let angle =
        |name, axis: usize| needed(name, element.number(&[name])?.or(ground.map(|at| at[axis])));
    // A channel's elevation is that of its sensor: the depth is already taken off.
    let depth = match element.number(&["Elevation"])? {
        Some(metres) => depth_of_height(metres),
        None => {
            needed("Elevation", ground.map(|at| at[2]))?
                - depth_of_height(element.number(&["Depth"])?.unwrap_or(0.0))
        }
    };
    let position = line.on_globe(angle("Latitude", 1)?, angle("Longitude", 0)?, depth)?;
    let epoch = [
        element.moment(element.attribute("startDate"))?,
        element.moment(element.attribute("endDate"))?,
    ];
    Ok(Station { epoch, ..Station::new(codes, position, line.number) })
}
