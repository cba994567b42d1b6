//! The codes of a station, however a file spells them.

use formats::{Sensor, Station, Stream, plain_code};

/// The codes that a name and its columns hold. Any but that of the station may be empty.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Code {
    pub(crate) network: String,
    /// In capitals, as is the network.
    pub(crate) station: String,
    pub(crate) location: String,
    pub(crate) channel: String,
}

impl Code {
    pub(crate) fn of_sensor(sensor: &Sensor) -> Self {
        Self::new(&sensor.name, sensor.stream.as_deref())
    }

    pub(crate) fn of_station(station: &Station) -> Self {
        Self::new(&station.name, Some(&station.stream))
    }

    /// A code that has a column of its own overrides that in the name.
    pub(crate) fn new(name: &str, stream: Option<&Stream>) -> Self {
        let [network, station, location, channel] = split(name);
        let either = |in_name: &str, code: fn(&Stream) -> &String| {
            stream.map(code).filter(|own| !own.is_empty()).map_or(in_name.into(), String::clone)
        };
        Self {
            network: either(network, |stream| &stream.network).to_uppercase(),
            station: plain_code(station),
            location: either(if location == "--" { "" } else { location }, |stream| {
                &stream.location
            }),
            channel: either(&channel.replace('_', ""), |stream| &stream.channel),
        }
    }

    /// Whether both may be of one network.
    pub(crate) fn agrees(&self, other: &Self) -> bool {
        self.network.is_empty() || other.network.is_empty() || self.network == other.network
    }

    /// Whether every code that this one gives is the other's too.
    pub(crate) fn covers(&self, other: &Self) -> bool {
        let pairs = [
            (&self.network, &other.network),
            (&self.location, &other.location),
            (&self.channel, &other.channel),
        ];
        self.station == other.station
            && pairs.iter().all(|(own, other)| own.is_empty() || own == other)
    }

    /// The network and the station, if a name that has no network may be both run together.
    pub(crate) fn unglued(&self) -> Option<(&str, &str)> {
        let (network, station) = self.station.split_at_checked(2)?;
        (self.network.is_empty() && is_network(network) && station.len() >= 2)
            .then_some((network, station))
    }
}

fn is_network(code: &str) -> bool {
    code.len() <= 2 && code.contains(char::is_alphabetic)
}

/// A band, an instrument and an orientation, as in HHZ and EH1, or a wildcard for the last.
fn is_channel(code: &str) -> bool {
    matches!(code.as_bytes(), [band, instrument, last]
        if b"BCDEFGHLMS".contains(band) && b"HLNP".contains(instrument) && b"ZNE123?*".contains(last))
}

/// Network, station, location and channel. A name that fits no usual spelling is all station.
fn split(name: &str) -> [&str; 4] {
    let name = name.strip_prefix("FDSN:").unwrap_or(name);
    let separator = ['.', '_', '-', ' '].into_iter().find(|mark| name.contains(*mark));
    let parts: Vec<&str> = separator.map_or(vec![name], |mark| name.splitn(4, mark).collect());
    let is_short = |code: &str| code.len() <= 2;
    let codes = match parts[..] {
        // Earthworm's order.
        [station, channel, network]
            if is_channel(channel) && !is_short(station) && is_short(network) =>
        {
            [network, station, "", channel]
        }
        [station, channel, network, location]
            if is_channel(channel) && !is_short(station) && is_short(network) =>
        {
            [network, station, location, channel]
        }
        [station, channel] if is_channel(channel) && !is_short(station) => {
            ["", station, "", channel]
        }
        [station, location, channel]
            if is_channel(channel) && !is_short(station) && is_short(location) =>
        {
            ["", station, location, channel]
        }
        // Writers of fixed columns pad short names with underscores.
        [station, ref rest @ ..] if rest.iter().all(|part| part.is_empty()) => {
            ["", station, "", ""]
        }
        [network, station] if network.is_empty() || (is_network(network) && station.len() >= 2) => {
            [network, station, "", ""]
        }
        [network, station, location] if is_short(network) && is_short(location) => {
            [network, station, location, ""]
        }
        [network, station, channel] if is_short(network) && channel.len() == 3 => {
            [network, station, "", channel]
        }
        [network, station, location, channel] if is_short(network) || separator == Some('.') => {
            [network, station, location, channel]
        }
        _ => [""; 4],
    };
    // 12.0 and 1-20-3 are numbers of geophones.
    if codes[1].is_empty() || !name.contains(char::is_alphabetic) {
        ["", name, "", ""]
    } else {
        codes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_usual_spelling_is_understood() {
        for (names, expected) in [
            ("XX.STA.00.HHZ XX_STA_00_HHZ FDSN:XX_STA_00_H_H_Z STA.HHZ.XX.00", "XX STA 00 HHZ"),
            (
                "XX.STA..HHZ XX.STA.--.HHZ XX_STA__HHZ XX_STA_--_HHZ XX.STA.HHZ STA.HHZ.XX",
                "XX STA  HHZ",
            ),
            ("XX.STA XX.STA. XX.STA.. xx_sta XX-STA XX.STA.--", "XX STA  "),
            ("STA .STA .STA.. STA_ sta", " STA  "),
            ("STA.HHZ .STA..HHZ STA..HHZ", " STA  HHZ"),
            ("G.SSB.10", "G SSB 10 "),
            ("12.0", " 12  "),
            ("LINE_1", " LINE_1  "),
        ] {
            for name in names.split(' ') {
                let Code { network, station, location, channel } = Code::new(name, None);
                assert_eq!([network, station, location, channel].join(" "), expected, "{name}");
            }
        }
    }
}
