//! Lists of stations in fixed columns: those of Hypoinverse, HYPO71 and SIMULPS.

use model::Note;

use super::catalogue::{Codes, depth_of_height};
use super::input::Input;
use super::line::{Angle, Line};
use super::text::{columns, filled_lines, finite, leading_numbers};
use super::{Format, Options, Result, Station, StationList};

type Columns = (usize, usize);

/// The columns of a latitude and a longitude.
enum Angles {
    Minutes([Angle; 2]),
    /// Decimal degrees, positive to the north and to the west.
    Decimal([Columns; 2]),
}

pub(super) struct Layout {
    pub(super) format: Format,
    name: Columns,
    /// Network, location and channel.
    codes: [Option<Columns>; 3],
    /// The column in which 0 or * takes all weight from the station.
    weight: Option<usize>,
    angles: Angles,
    height: Columns,
    /// The column of the sign of a height that leaves no room for it.
    minus: Option<usize>,
    /// The delay of P, and that of S-P.
    delays: (Columns, Option<Columns>),
}

const IN_MINUTES: Layout = Layout {
    format: Format::SimulpsStations,
    name: (3, 6),
    codes: [None; 3],
    weight: None,
    angles: Angles::Minutes([Angle::new((7, 8), (10, 14), 9), Angle::new((15, 18), (20, 24), 19)]),
    height: (25, 29),
    minus: None,
    delays: ((30, 34), Some((35, 39))),
};

/// The layout of SIMULPS, and those that its heirs have for six-letter names and for networks.
const SIMULPS: [Layout; 3] = [
    IN_MINUTES,
    Layout {
        name: (1, 6),
        angles: Angles::Decimal([(7, 15), (16, 25)]),
        height: (26, 33),
        delays: ((34, 38), Some((39, 43))),
        ..IN_MINUTES
    },
    Layout {
        name: (1, 5),
        codes: [Some((9, 10)), None, None],
        angles: Angles::Decimal([(12, 21), (23, 32)]),
        height: (34, 38),
        delays: ((39, 43), Some((44, 48))),
        ..IN_MINUTES
    },
];

/// Hypoinverse's layouts: that with full codes, the old one, and HYPO71's.
const HYPOINVERSE: [Layout; 3] = [
    Layout {
        format: Format::HypoinverseStations,
        name: (1, 5),
        codes: [Some((7, 8)), Some((81, 82)), Some((11, 13))],
        weight: Some(15),
        angles: Angles::Minutes([
            Angle::new((16, 17), (19, 25), 26),
            Angle::new((27, 29), (31, 37), 38),
        ]),
        height: (39, 42),
        minus: Some(86),
        delays: ((50, 54), None),
    },
    Layout {
        format: Format::HypoinverseStations,
        name: (1, 4),
        codes: [None; 3],
        weight: Some(5),
        angles: Angles::Minutes([
            Angle::new((6, 7), (9, 13), 14),
            Angle::new((15, 17), (19, 23), 24),
        ]),
        height: (25, 28),
        minus: None,
        delays: ((36, 40), None),
    },
    Layout {
        format: Format::HypoinverseStations,
        name: (3, 6),
        codes: [None; 3],
        weight: Some(2),
        angles: Angles::Minutes([
            Angle::new((7, 8), (9, 13), 14),
            Angle::new((15, 17), (18, 22), 23),
        ]),
        height: (24, 28),
        minus: None,
        delays: ((29, 33), None),
    },
];

/// Whether a text begins with an origin and a count, as SIMULPS' stations do.
pub(super) fn has_simulps_header(head: &str) -> bool {
    matches!(Vec::from_iter(filled_lines(head).take(3))[..], [origin, count, first]
        if leading_numbers(origin).len() >= 4 && leading_numbers(count).len() == 1 && first.split_whitespace().count() > 2)
}

impl Angles {
    fn fit(&self, text: &str) -> bool {
        // No digit of a number may stand beyond its field.
        let is_whole_field = |&(first, last): &Columns| {
            let field = columns(text, first, last);
            finite(field).is_some()
                && field.contains('.')
                && !columns(text, last, last).is_empty()
                && columns(text, last + 1, last + 1).parse::<u8>().is_err()
        };
        match self {
            Self::Minutes(angles) => angles.iter().all(|angle| angle.fits(text)),
            Self::Decimal(fields) => fields.iter().all(is_whole_field),
        }
    }

    /// Degrees north and east.
    fn read(&self, line: Line) -> Result<[f64; 2]> {
        match self {
            Self::Minutes(angles) => line.epicentre(angles),
            Self::Decimal([lat, lon]) => Ok([
                line.fixed(lat.0, lat.1, 4, "latitude")?,
                0.0 - line.fixed(lon.0, lon.1, 4, "longitude")?,
            ]),
        }
    }

    fn lack_a_hemisphere(&self, line: Line) -> bool {
        let Self::Minutes(angles) = self else { return true };
        angles.iter().any(|angle| line.columns(angle.letter, angle.letter).is_empty())
    }
}

impl Layout {
    /// The layout of a file that begins so.
    pub(super) fn of(head: &str) -> Option<&'static Self> {
        let lines = Vec::from_iter(filled_lines(head));
        let fits = |layout: &&Self, lines: &[&str]| {
            let is_card = |text: &&&str| {
                !columns(text, layout.name.0, layout.name.1).is_empty() && layout.angles.fit(text)
            };
            2 * lines.iter().filter(is_card).count() > lines.len()
        };
        match has_simulps_header(head) {
            true => SIMULPS.iter().find(|layout| fits(layout, &lines[2..])),
            false => HYPOINVERSE.iter().find(|layout| fits(layout, &lines)),
        }
    }

    fn entry(&self, line: Line, codes: Codes, options: &Options) -> Result<Station> {
        let [lat, lon] = self.angles.read(line)?;
        if lat == 0.0 && lon == 0.0 {
            return Err(line.fault("the station has no coordinates"));
        }
        let letter =
            |column: Option<usize>| column.map_or("", |column| line.columns(column, column));
        let height = line.fixed(self.height.0, self.height.1, 0, "height")?;
        let height = if letter(self.minus) == "-" { -height.abs() } else { height };
        let mut station =
            Station::new(codes, line.on_globe(lat, lon, depth_of_height(height))?, line.number);
        station.unused = matches!(letter(self.weight), "0" | "*");
        let ((first, last), of_difference) = self.delays;
        if !options.without_delays && !line.columns(first, last).is_empty() {
            let of_p = line.fixed(first, last, 2, "delay")?;
            let difference = of_difference.map(|(first, last)| line.fixed(first, last, 2, "delay"));
            station.delays =
                [Some(of_p), difference.transpose()?.map(|difference| of_p + difference)];
        }
        Ok(station)
    }
}

pub(super) fn read(input: &mut Input, options: &Options) -> Result<StationList> {
    let layout = Layout::of(input.head()).ok_or_else(|| input.fault("holds no station"))?;
    let mut list = StationList::on_globe();
    let (mut above, mut unlettered) =
        (if layout.format == Format::SimulpsStations { 2 } else { 0 }, 0);
    while let Some(line) = input.line()? {
        if line.is_blank() {
            continue;
        } else if above > 0 {
            above -= 1;
            continue;
        }
        let text = |(first, last): Columns| line.columns(first, last);
        let [network, location, channel] = layout.codes.map(|code| code.map_or("", text));
        let codes = Codes { station: text(layout.name), network, location, channel };
        unlettered += usize::from(layout.angles.lack_a_hemisphere(line));
        list.add(codes, line.number, layout.entry(line, codes, options))?;
    }
    let text = format!(
        "{unlettered} stations name no hemisphere, and in their format north and west are positive."
    );
    list.notes.extend((unlettered > 0).then(|| Note::info(text)));
    Ok(list)
}
