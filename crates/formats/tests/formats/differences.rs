//! Differential times.

use crate::support::*;

fn differences(content: impl AsRef<[u8]>) -> Result<Vec<String>> {
    let (file, mut rows) = (file(content), Vec::new());
    let beside = Options { differential: vec![samples().join("dt.cc")], ..Options::default() };
    read_differences(file.path(), &beside, &mut |one| {
        let (phase, [a, b]) = (one.phase.map_or("-", |phase| phase.name()), one.events);
        let kind = if one.is_catalogue { "ct" } else { "cc" };
        rows.push(format!(
            "{a} {b} {} {phase} {:.4} {:?} {kind}",
            one.station, one.time, one.quality
        ));
    })?;
    assert!(holds_differences(file.path()));
    Ok(rows)
}

const CORRELATED: [&str; 3] = [
    "101 102 ALFA P 0.0125 Weight(0.9) cc",
    "101 102 BRAV S -0.0300 Weight(0.5) cc",
    "101 103 ALFA P 0.2000 Weight(1.0) cc",
];

#[test]
fn the_origin_time_correction_is_taken_off_or_voids_its_pair() {
    assert_eq!(differences(sample("dt.cc")).unwrap(), CORRELATED);
    let void = differences(edited("dt.cc", &[("103 0.0", "103 -999")])).unwrap();
    assert_eq!(void[2], "101 103 ALFA P NaN Weight(1.0) cc");
}

#[test]
fn every_usual_spelling_gives_the_same() {
    let text = sample("dt.cc");
    for spelling in [
        text.replace('\n', "\r\n"),
        text.replace(' ', "\t"),
        text.replace("# ", "#").replace('\n', "\n\n"),
        text.replace("103 0.0", "103"),
        text.replace(" P", " Pg").replace(" S", " s"),
        format!("\u{feff}# made by our own correlator\n{}", text.trim_end()),
        text.replace(" P", " P 12.5").replace(" S", " S 3 x").replace("103 0.0", "103 0.0 4.5"),
        sample("rows.cc"),
        sample("differences.csv"),
        sample("differences.csv").replace(',', ";").replace('.', ","),
    ] {
        assert_eq!(differences(&spelling).unwrap(), CORRELATED, "{spelling}");
    }
    assert_eq!(differences(gzipped(text)).unwrap(), CORRELATED);
}

#[test]
fn a_catalogue_difference_is_that_of_its_two_times() {
    assert_eq!(
        differences(sample("dt.ct")).unwrap(),
        ["101 102 ALFA P 0.0400 Weight(1.0) ct", "101 102 BRAV S -0.1100 Weight(0.25) ct"]
    );
    let table = "id1 id2 sta phase dt_ms sigma_ms kind\n007 NA 1 PmP 40 2 CT\n";
    assert_eq!(differences(table).unwrap(), ["007 NA 1 - 0.0400 Sigma(0.002) ct"]);
}

#[test]
fn a_negative_coefficient_is_no_match_but_a_negative_weight_of_picks_counts() {
    for name in ["dt.cc", "rows.cc", "differences.csv"] {
        let rows = differences(edited(name, &[("0.9", "-0.9")])).unwrap();
        assert_eq!(rows[0], "101 102 ALFA P 0.0125 Rejected cc", "{name}");
    }
    assert!(
        differences(edited("dt.ct", &[("0.25", "-0.25")])).unwrap()[1].contains("Weight(0.25)")
    );
}

#[test]
fn a_difference_of_s_minus_p_is_added_to_that_of_p_unless_it_repeats_one_of_s() {
    let of_s = ["101 102 ALFA S 0.0225 Weight(0.8) cc", "101 103 ALFA S 0.3500 Weight(1.0) cc"];
    assert_eq!(differences(sample("dt_sp.cc")).unwrap(), of_s);
    assert_eq!(differences("101 102 ALFA 0.01 0.8\n101 103 ALFA 0.15 1").unwrap(), of_s);
    assert_refused(differences("# 7 8 0.0\nALFA 0.01 0.8"), "which need those of P");
}

#[test]
fn a_fault_names_its_line() {
    for (name, from, to, cause) in [
        ("dt.cc", "# 101 103 0.0", "# 101", ":4: a pair needs two events"),
        ("dt.cc", "103 0.0", "103 O.0", ":4: the origin-time correction is `O.0`"),
        ("dt.cc", "0.50 S", "S", ":3: needs a station"),
        ("dt.cc", "0.50 S", "0.50 2", ":3: `2` stands where the phase belongs"),
        ("dt.cc", "0.0200", "0.02OO", ":3: the time is `0.02OO`"),
        ("dt.ct", "5.120", "x", ":3: the travel time is `x`"),
        ("differences.csv", "BRAV", "", ":3: `station` is empty"),
        ("differences.csv", "phase", "mode", "no column `phase`"),
    ] {
        assert_refused(differences(edited(name, &[(from, to)])), cause);
    }
    assert_refused(differences("event_1,event_2,station,phase,dt\n"), "holds no differential time");
}

#[test]
fn no_other_sample_is_taken_for_them() {
    for entry in samples().read_dir().unwrap() {
        let path = entry.unwrap().path();
        let is_one = ["dt.cc", "dt.ct", "dt_sp.cc", "rows.cc", "differences.csv"]
            .iter()
            .any(|name| path.ends_with(name));
        assert_eq!(holds_differences(&path), is_one, "{}", path.display());
    }
}
