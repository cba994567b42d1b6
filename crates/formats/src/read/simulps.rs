//! The travel times of SIMULPS and its heirs, simul2000 to simul2014.

use model::Phase;

use super::builder::Builder;
use super::catalogue::Codes;
use super::input::Input;
use super::line::{Angle, Line};
use super::missing::is_void;
use super::phase::{AFTER_P, S_MINUS_P};
use super::s_minus_p::{direct_picks, site};
use super::text::{columns, finite};
use super::{Catalogue, Format, Pick, Quality, Result};

const EPICENTRE: [Angle; 2] =
    [Angle::new((18, 20), (22, 26), 21), Angle::new((28, 30), (32, 36), 31)];

/// No rock has a Vp/Vs below this, and few have one above this plus 1.
const MIN_RATIO: f64 = 1.3;

/// The columns of a pick, counted from its start.
struct Layout {
    station: usize,
    /// With a channel before it.
    network: bool,
    phase: usize,
    class: usize,
    time: (usize, usize),
    decimals: i32,
}

/// Six or five picks to a line, and then the layouts of one to a line.
const LAYOUTS: [Layout; 6] = [
    Layout { station: 4, network: false, phase: 6, class: 8, time: (9, 14), decimals: 2 },
    Layout { station: 4, network: false, phase: 5, class: 6, time: (7, 12), decimals: 2 },
    Layout { station: 4, network: false, phase: 6, class: 8, time: (9, 15), decimals: 4 },
    Layout { station: 4, network: false, phase: 7, class: 9, time: (11, 19), decimals: 4 },
    Layout { station: 6, network: false, phase: 9, class: 11, time: (13, 21), decimals: 4 },
    Layout { station: 5, network: true, phase: 15, class: 17, time: (19, 27), decimals: 4 },
];

pub(super) fn is_event_line(text: &str) -> bool {
    [(1, 2), (3, 4), (5, 6)]
        .iter()
        .all(|&(first, last)| columns(text, first, last).parse::<u8>().is_ok())
        && columns(text, 7, 7).is_empty()
        && EPICENTRE.iter().all(|angle| angle.fits(text))
}

pub(super) fn read(input: &mut Input) -> Result<Catalogue> {
    let mut builder = Builder::new(Format::Simulps);
    let mut in_event = false;
    while let Some(line) = input.line()? {
        if is_event_line(line.text) {
            let time =
                line.moment_in_columns([(1, 2), (3, 4), (5, 6), (8, 9), (10, 11), (13, 17)], 2)?;
            let [lat, lon] = line.epicentre(&EPICENTRE)?;
            builder.new_event(
                "",
                Some(line.on_globe(lat, lon, line.fixed(37, 43, 2, "depth")?)?),
                Some(time),
            );
            in_event = true;
        } else if matches!(line.text.trim(), "" | "0") {
            in_event = false;
        } else if in_event {
            read_pick_line(line, &mut builder)?;
        } else {
            return Err(line.fault("an event should begin here, with its date and its epicentre in degrees and minutes"));
        }
    }
    mark_differences(&mut builder.catalogue);
    Ok(builder.catalogue)
}

fn read_pick_line(line: Line, builder: &mut Builder) -> Result<()> {
    let length = line.text.trim_end().chars().count();
    let starts = |layout: &Layout| {
        // Writers fill the last line of an event with picks that have no station.
        let has_station = |start: &usize| !matches!(line.columns(start + 1, start + 4), "" | "0");
        Vec::from_iter((0..length).step_by(layout.time.1).filter(has_station))
    };
    let fits = |layout: &&Layout| {
        let is_sound = |start: usize| {
            let time = line.columns(start + layout.time.0, start + layout.time.1);
            line.columns(start + layout.phase, start + layout.phase)
                .starts_with(char::is_alphabetic)
                && line
                    .columns(start + layout.class, start + layout.class)
                    .bytes()
                    .all(|digit| digit.is_ascii_digit())
                && (finite(time).is_some() || is_void(time))
        };
        length.is_multiple_of(layout.time.1)
            && length <= 10 * layout.time.1
            && starts(layout).into_iter().all(is_sound)
    };
    let layout = LAYOUTS.iter().find(fits).ok_or_else(|| {
        line.fault("is not a row of picks, each a station, a remark such as IPU0, and a time, in SIMULPS' columns")
    })?;
    for start in starts(layout) {
        let at = |first, last| line.columns(start + first, start + last);
        let mut codes = Codes::station(at(1, layout.station));
        if layout.network {
            (codes.channel, codes.network) = (at(7, 9), at(11, 12));
        }
        let (first, last) = layout.time;
        let time = if is_void(at(first, last)) {
            f64::NAN
        } else {
            line.fixed(start + first, start + last, layout.decimals, "travel time")?
        };
        let quality = Quality::of_class(line.fixed(
            start + layout.class,
            start + layout.class,
            0,
            "class",
        )?);
        let is_difference = at(layout.phase, layout.phase + 1) == "Sp";
        let label = if is_difference { S_MINUS_P } else { at(layout.phase, layout.phase) };
        builder.arrival(codes, line.number, label, (time, quality));
    }
    Ok(())
}

/// SIMULPS takes every S as S-P, and its heirs only those with the remark `Sp`. The others show
/// which they are by their ratio to P.
fn mark_differences(Catalogue { picks, sensors, .. }: &mut Catalogue) {
    let of_p = direct_picks(picks, sensors, Phase::P);
    let is_unmarked = |pick: &Pick| pick.phase == Some(Phase::S) && pick.branch != AFTER_P;
    let ratio = |pick: &Pick| Some(pick.time / of_p.get(&site(pick, sensors))?.time);
    let ratios = || picks.iter().filter(|pick| is_unmarked(pick)).filter_map(ratio);
    if ratios().filter(|ratio| *ratio < MIN_RATIO).count()
        > ratios().filter(|ratio| *ratio >= MIN_RATIO).count()
    {
        picks.iter_mut().filter(|pick| is_unmarked(pick)).for_each(|pick| pick.branch = AFTER_P);
    }
}
