//! Real files as they stand, from the folder that `LITHORAY_DATA_MIRROR` names.

use std::io::Write;
use std::path::Path;

use super::*;

/// What `init` makes of some files. Without a mirror, says past the capture that the test is skipped.
fn suggested(files: &[&str]) -> Option<Read> {
    let Some(mirror) = std::env::var_os("LITHORAY_DATA_MIRROR") else {
        writeln!(std::io::stderr(), "skipped {files:?}: LITHORAY_DATA_MIRROR is not set").unwrap();
        return None;
    };
    let mirror = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(mirror);
    let suggestion = crate::suggest(&Vec::from_iter(files.iter().map(|file| mirror.join(file))));
    Some(import(suggestion.unwrap().data, Placement::default()).unwrap())
}

#[test]
fn the_files_of_other_codes_give_their_picks_at_usual_speeds() {
    for (files, picks, speeds) in [
        (&["colima/ref_start.dat", "colima/stat_ft.dat", "colima/rays.dat"][..], 2068, 4.0..8.0),
        (&["tomoatt/src_rec_file_eg"], 19_885, 5.0..6.5),
        (&["refrapy/pick_comp.vs"], 120, 400.0..2000.0),
        (&["soda-lakes/picks.pck"], 10_935, 300.0..2500.0),
        (&["bhtomo/t0102_tt.dat"], 915, 0.05..0.2),
        (&["vietnam/00_evt", "vietnam/00_sta", "vietnam/00_tt"], 16_479, 5.5..7.5),
        (&["pyrefra/picks.dat", "pyrefra/receivers.geo", "pyrefra/shots.geo"], 1858, 300.0..2500.0),
    ] {
        let Some(read) = suggested(files) else { return };
        let speed =
            model::statistics::interpolated::median(read.observations.usable_rows().map(|row| {
                let [source, receiver] = read.geometry.ends(row);
                model::distance(source, receiver) / read.observations.times[row]
            }));
        assert_eq!(read.dropped().len() + read.observations.usable_rows().count(), picks);
        assert!(speeds.contains(&speed), "{files:?}: {speed}");
    }
}

#[test]
fn what_these_files_leave_open_is_settled_or_warned_of() {
    let Some(colima) = suggested(&["colima/rays.dat", "colima/stat_ft.dat"]) else { return };
    assert_eq!(
        (&*colima.observations.station_names[1], colima.heights()[1].round()),
        ("ALPI", 1554.0)
    );
    let flat = suggested(&["soda-lakes/picks.pck"]).unwrap();
    assert!(flat.geometry.frame.section.is_none() && flat.heights().iter().all(|z| *z == 0.0));
    assert!(
        suggested(&["bhtomo/t0102_tt.dat"]).unwrap().warnings().contains("All depths are negative")
    );
}
