//! The files of tomoDD, FMTOMO and PyRefra, and what each format says of its shots and blasts.

use SourceKind::{Blast, Earthquake, Shot};

use crate::support::*;

fn kinds(catalogue: &Catalogue) -> Vec<SourceKind> {
    catalogue.events.iter().map(|event| event.kind).collect()
}

/// Reads picks under this name, which some formats go by, with any file of events.
fn named(name: &str, text: &str, events: Option<&Path>) -> Result<Catalogue> {
    let (folder, plain) = (tempfile::tempdir().unwrap(), &Options::default());
    std::fs::write(folder.path().join(name), text).unwrap();
    read_picks(&folder.path().join(name), plain, events.map(|path| (path, plain)))
}

#[test]
fn every_format_marks_its_shots_and_blasts() {
    let events = edited("hypodd.events", &[("11 0", "11 1"), ("12 0", "12 2")]);
    assert_eq!(kinds(&apart(sample("tomodd.abs"), events).unwrap()), [Shot, Blast]);
    let events = "event,lat,lon,depth,event_type\n11,64,-21,0,Quarry blast\n12,64,-21,0,earthquake";
    assert_eq!(
        kinds(&apart("event,station,time\n11,A,1\n12,A,1", events).unwrap()),
        [Blast, Earthquake]
    );
    let nordic = sample("old.nordic").replacen("58.5 L ", "58.5 LE", 1);
    assert_eq!(kinds(&picks(nordic).unwrap()), [Blast, Earthquake]);
    for (name, of, kind) in [
        ("fort.7", "simulps.eqs", Shot),
        ("BLST", "simulps.eqs", Blast),
        ("shots.cnv", "velest.cnv", Shot),
        ("shotover.cnv", "velest.cnv", Earthquake),
    ] {
        assert_eq!(kinds(&named(name, &sample(of), None).unwrap()), [kind; 2], "{name}");
    }
    for (of_event, of_origin, kind) in [
        ("", "", Blast),
        ("", "<timeFixed>true</timeFixed>", Shot),
        ("", "<epicenterFixed>false</epicenterFixed>", Earthquake),
        ("<typeCertainty>suspected</typeCertainty>", "", Earthquake),
    ] {
        let changes = [
            ("</event>", &*format!("<type>explosion</type>{of_event}</event>")),
            ("</origin>", &format!("{of_origin}</origin>")),
        ];
        assert_eq!(kinds(&picks(edited("quakeml.xml", &changes)).unwrap())[0], kind);
    }
}

#[test]
fn tomodd_may_have_classes_for_weights() {
    let classes = edited("tomodd.abs", &[("1.00 P", "0.0 Pg"), ("0.50", "2.0")]);
    let read = apart(classes, sample("hypodd.events")).unwrap();
    assert!(
        read.picks
            .iter()
            .map(|pick| pick.quality)
            .eq([1.0, 0.5, 0.25, 1.0, 1.0].map(Quality::Weight))
    );
    assert!(says(&read.notes, "data.weight_is_class = false"));
}

#[test]
fn times_of_s_minus_p_become_times_of_s_once() {
    let (events, plain) = (samples().join("hypodd.events"), &Options::default());
    let [absolute, of_sp] = ["tomodd.abs", "tomodd-sp.abs"].map(|name| samples().join(name));
    let read = |files: &[&Path]| {
        Joined::read(files, |path| read_picks(path, plain, Some((&events, plain))))
    };
    let both = rows(&read(&[&absolute, &of_sp]).unwrap().catalogue);
    assert_eq!(both[..5], SURVEY);
    assert_eq!(both[5..], ["-21.25 64.05 3.5 BBB S 3.25", "-21.5 64.1 5 CCC S 4.5"]);
    assert_refused(read(&[&of_sp]), "which need those of P");
    assert_eq!(rows(&picks(edited("velest.cnv", &[("S0  2.25", "-0  1.00")])).unwrap()), SURVEY);
}

#[test]
fn fmtomo_gives_a_teleseism_in_one_file() {
    let read = picks(sample("fmtomo.ttr")).unwrap();
    assert_eq!(rows(&read), ["130 -6.5 150  P -0.17", "130 -6.5 150  P 0.17"]);
    assert_eq!((read.reading, read.picks[1].route.name(Phase::P)), (Reading::Residual, "PKiKP"));
    assert_eq!(
        (read.sensors[1].position, read.picks[1].quality),
        (Some([-21.3, 64.125, -1.0]), Quality::Sigma(0.06))
    );
    for (count, cause) in
        [(" 4000000000\n", "is cut short"), (" 1\n", ":5: there are more receivers")]
    {
        assert_refused(picks(edited("fmtomo.ttr", &[(" 2\n", count)])), cause);
    }
}

#[test]
fn fmtomo_finds_a_local_source_by_the_name_of_its_file() {
    let (text, sources) = (sample("fmtomo.p"), samples().join("fmtomo.sources"));
    let read = |name| named(name, &text, Some(&sources)).unwrap();
    assert_eq!(rows(&read("fmtomo.p")), ["-21.25 64.05 3.5  P 1.25", "-21.25 64.05 3.5  P 1.75"]);
    assert_eq!(rows(&read("fmtomo.s"))[0], "-21.25 64.05 3.5  S 1.25");
    assert_eq!([kinds(&read("fmtomo.p")), kinds(&read("other.p"))], [[Earthquake], [Shot]]);
    assert!(read("stray.p").picks.is_empty() && read("stray.p").notes[0].warning);
    let by_number = file(edited("fmtomo.sources", &[("fmtomo.s", "second")]));
    assert_eq!(
        named("second", &text, Some(by_number.path())).unwrap().other_phases,
        [("path 2".into(), 2)].into()
    );
    assert_refused(picks(&text), "give the list of sources");
}

#[test]
fn pyrefra_gives_shots_in_metres_and_errors_by_their_bounds() {
    let folder = tempfile::tempdir().unwrap();
    let shots = folder.path().join("shots.geo");
    std::fs::write(&shots, "11\t250\t0\t500.\n12\t300\t0\t500\n").unwrap();
    let read = named("picks.dat", &sample("pyrefra.dat"), Some(&shots)).unwrap();
    assert_eq!(rows(&read), ["0.25 0 -0.5 AAA  1.25", "0.25 0 -0.5 BBB  1.75"]);
    assert!(read.shots && !read.geographic && says(&read.notes, "was read as a height"));
    assert_eq!(read.picks[1].quality, Quality::Sigma(0.25));
}
