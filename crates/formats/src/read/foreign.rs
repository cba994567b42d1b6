//! Text formats that are known but not read. Each is named, with what to give in its place.

use super::text::{columns, filled_lines};
use super::{nonlinloc, tomodd};

/// What a text is, by its first lines.
pub(super) fn of_text(head: &str) -> Option<&'static str> {
    let any = |is_it: fn(&str) -> bool| filled_lines(head).any(is_it);
    let first = filled_lines(head).next().unwrap_or_default();
    Some(match () {
        () if any(nonlinloc::is_observation) => {
            "holds NonLinLoc's observations, which have no hypocentres: give its .hyp output"
        }
        () if any(|line| line.starts_with("GTSRCE ") || line.starts_with("LOCSRCE ")) => {
            "holds NonLinLoc's control statements, which are not read: a .hyp file places its own stations, or give a table of them"
        }
        () if matches!(tomodd::shape(head), Some((2 | 3, _))) => {
            "holds hypoDD's differential times, which are no travel times: name them in data.differential, beside the phase file"
        }
        () if any(|line| line.starts_with("RESET TEST(")) => {
            "is a control file of SEISAN or HYPO71, which is not read: copy its lines of stations to a file of their own"
        }
        () if any(|line| line.to_ascii_uppercase().starts_with("DATA_TYPE BULLETIN")) => {
            "is an ISF or IMS bulletin, which is not read: ask for QuakeML, or convert it with ObsPy"
        }
        () if is_old_archive(first) => {
            "is a Hypoinverse archive in the layout from before 2000, which is not read: write it with `200 T`"
        }
        () if first.trim_start().starts_with(['{', '[']) && head.contains("\":") => {
            "is JSON, which is not read: save it as CSV or QuakeML"
        }
        () => return None,
    })
}

/// yymmddhhmm, then the seconds, latitude, longitude and depth without points.
fn is_old_archive(text: &str) -> bool {
    let digits = |first, last| columns(text, first, last).parse::<u64>().is_ok();
    columns(text, 1, 10).len() == 10
        && [(1, 10), (11, 14), (15, 16), (18, 21), (22, 24), (26, 29), (30, 34)]
            .iter()
            .all(|&(first, last)| digits(first, last))
        && matches!(columns(text, 17, 17), "" | "N" | "S")
        && matches!(columns(text, 25, 25), "" | "E" | "W")
}
