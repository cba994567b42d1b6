//! Lists of stations in degrees and minutes: those of Hypoinverse, HYPO71 and SIMULPS.

use model::Note;

use super::catalogue::{Codes, depth_of_height};
use super::input::Input;
use super::line::{Angle, Line};
use super::text::{columns, filled_lines, leading_numbers};
use super::{Format, Options, Result, Station, StationList};

type Columns = (usize, usize);

pub(super) struct Layout {
    pub(super) format: Format,
    name: Columns,
    /// Network, location and channel.
    codes: Option<[Columns; 3]>,
    /// The column in which 0 or * takes all weight from the station.
    weight: Option<usize>,
    angles: [Angle; 2],
    height: Columns,
    /// The column of the sign of a height that leaves no room for it.
    minus: Option<usize>,
    /// The delay of P, and that of S-P.
    delays: (Columns, Option<Columns>),
}

const SIMULPS: Layout = Layout {
    format: Format::SimulpsStations,
    name: (3, 6),
    codes: None,
    weight: None,
    angles: [Angle::new((7, 8), (10, 14), 9), Angle::new((15, 18), (20, 24), 19)],
    height: (25, 29),
    minus: None,
    delays: ((30, 34), Some((35, 39))),
};

/// Hypoinverse's layouts: that with full codes, the old one, and HYPO71's.
const HYPOINVERSE: [Layout; 3] = [
    Layout {
        format: Format::HypoinverseStations,
        name: (1, 5),
        codes: Some([(7, 8), (81, 82), (11, 13)]),
        weight: Some(15),
        angles: [Angle::new((16, 17), (19, 25), 26), Angle::new((27, 29), (31, 37), 38)],
        height: (39, 42),
        minus: Some(86),
        delays: ((50, 54), None),
    },
    Layout {
        format: Format::HypoinverseStations,
        name: (1, 4),
        codes: None,
        weight: Some(5),
        angles: [Angle::new((6, 7), (9, 13), 14), Angle::new((15, 17), (19, 23), 24)],
        height: (25, 28),
        minus: None,
        delays: ((36, 40), None),
    },
    Layout {
        format: Format::HypoinverseStations,
        name: (3, 6),
        codes: None,
        weight: Some(2),
        angles: [Angle::new((7, 8), (9, 13), 14), Angle::new((15, 17), (18, 22), 23)],
        height: (24, 28),
        minus: None,
        delays: ((29, 33), None),
    },
];

impl Layout {
    /// The layout of a file that begins so. SIMULPS has its origin and a count above the stations.
    pub(super) fn of(head: &str) -> Option<&'static Self> {
        let lines = Vec::from_iter(filled_lines(head));
        let fits = |layout: &&Self, lines: &[&str]| {
            let is_card = |text: &&&str| {
                !columns(text, layout.name.0, layout.name.1).is_empty()
                    && layout.angles.iter().all(|angle| angle.fits(text))
            };
            2 * lines.iter().filter(is_card).count() > lines.len()
        };
        match &lines[..] {
            [origin, count, cards @ ..]
                if leading_numbers(origin).len() >= 4 && leading_numbers(count).len() == 1 =>
            {
                Some(&SIMULPS).filter(|layout| fits(layout, cards))
            }
            cards => HYPOINVERSE.iter().find(|layout| fits(layout, cards)),
        }
    }

    fn entry(&self, line: Line, codes: Codes, options: &Options) -> Result<Station> {
        let [lat, lon] = line.epicentre(&self.angles)?;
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
        let [network, location, channel] = layout.codes.map_or([""; 3], |codes| codes.map(text));
        let codes = Codes { station: text(layout.name), network, location, channel };
        unlettered += usize::from(
            layout.angles.iter().any(|angle| text((angle.letter, angle.letter)).is_empty()),
        );
        list.add(codes, line.number, layout.entry(line, codes, options))?;
    }
    let text = format!(
        "{unlettered} stations name no hemisphere, which in their format means north and west."
    );
    list.notes.extend((unlettered > 0).then(|| Note::info(text)));
    Ok(list)
}
