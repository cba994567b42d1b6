//! What makes a figure fit for a journal or a client.

use std::fs;

use lithoray_report::{MapPoint, Run, SectionLine, Settings, write_page};
use model::{Axis, Grid, LengthUnit, Phase, Silent, TimeUnit};
use roxmltree::Document;

use crate::fixtures::{appraised, edges, edited, hillside, run_on, volcano};
use crate::page::{Report, draft, map_run};

/// A run with its values on nodes, which lie at the centres of the blocks.
fn on_nodes(mut run: Run) -> Run {
    let grid = run.space().grid.as_ref().unwrap();
    let centres =
        |axis| grid.edges(axis).windows(2).map(|ends| ends[0].midpoint(ends[1])).collect();
    let mut info = run.matrix.info.clone();
    info.space.grid = Some(Grid::of_nodes(Axis::ALL.map(centres)).unwrap());
    let a = solvers::SparseMatrix::from_blocks(solvers::Permutation::identity(0), Vec::new());
    run.matrix = artifact::Stored::in_memory(
        run.matrix.key,
        artifact::Matrix { info, a: Box::new(a.unwrap()) },
    );
    run
}

/// The texts that are set along contours.
fn contour_labels(report: &Report, figure: &str) -> Vec<String> {
    let svg = report.text(&format!("figures/{figure}.svg"));
    let document = Document::parse(&svg).unwrap();
    let slanted = document
        .descendants()
        .filter(|node| node.has_tag_name("text") && node.has_attribute("fill"));
    slanted.map(|node| node.text().unwrap().into()).collect()
}

#[test]
fn nodes_have_labelled_contours_and_blocks_have_none() {
    let settings = Settings { percent_limit: Some(6.0), ..draft() };
    let [blocks, nodes] = [map_run(), on_nodes(map_run())]
        .map(|run| contour_labels(&Report::of(&run, &[], &settings), "model"));
    assert!(blocks.is_empty(), "{blocks:?}");
    assert!(["−4", "4"].iter().all(|level| nodes.iter().any(|label| label == level)), "{nodes:?}");
}

#[test]
fn a_refraction_line_has_elevations_its_refractor_and_its_own_words() {
    let mut run = appraised(on_nodes(hillside()));
    let units = model::Units { length: LengthUnit::Metre, time: TimeUnit::Millisecond };
    run.geometry =
        run.geometry.map(|geometry| edited(&geometry, |geometry| geometry.frame.units = units));
    let settings = Settings { refractor: Some(90.0), exaggeration: Some(3.0), ..draft() };
    run.kind = Some(model::SurveyKind::Refraction);
    let report = Report(tempfile::tempdir().unwrap());
    write_page(&run, &[], &settings, report.0.path(), &Silent).unwrap();
    let words = report.words("summary");
    for line in [
        "Elevation (m)",
        "Velocity (vertical exaggeration 3×)",
        "Velocity (m/s)",
        "refractor, 90000 m/s",
        "depth of investigation",
        "Position of the geophone (m)",
    ] {
        assert!(words.iter().any(|own| own == line), "{line}: {words:?}");
    }
    let page = report.text("report.html");
    assert!(page.contains("No refractor is drawn") && page.contains(" shots at "));
}

#[test]
fn an_overlay_is_on_the_maps_and_on_the_sections_that_it_is_near() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("wells.csv");
    fs::write(&file, "name,x,y,z\n<b>&,8,20,0\n<b>&,9,20,20\n").unwrap();
    let run =
        run_on([edges(0.0, 40.0, 8), edges(0.0, 40.0, 8), edges(0.0, 30.0, 6)], &[Phase::P], 5, 5);
    let along = |y| SectionLine { from: MapPoint::Local([0.0, y]), to: MapPoint::Local([40.0, y]) };
    let sections = Some(vec![along(21.0), along(35.0)]);
    let settings = Settings {
        overlays: vec![file],
        depths: Some(vec![5.0]),
        sections,
        crop: false,
        ..draft()
    };
    let report = Report::of(&run, &[], &settings);
    assert_eq!(report.words("perturbation").iter().filter(|line| *line == "<b>&").count(), 2);
    assert!(!report.text("report.html").contains("<b>&"));
}

#[test]
fn the_verdict_gives_the_length_that_the_diagonal_of_r_implies() {
    let mut run = appraised(map_run());
    let verdict = |run: &Run| Report::of(run, &[], &draft()).text("report.html");
    let resolve = |run: &mut Run, is_resolved| {
        run.resolution = Some(edited(run.resolution.as_ref().unwrap(), |found| {
            found.resolved.fill(is_resolved);
            found.fields.iter_mut().for_each(|field| field.values.fill(0.25));
        }));
    };
    // A quarter of the weight on a cell of 2 km is a kernel of 4 km a side.
    resolve(&mut run, true);
    assert!(verdict(&run).contains("an average over about 4 km;"));
    resolve(&mut run, false);
    assert!(verdict(&run).contains("should not be interpreted"));
}

#[test]
#[cfg(feature = "png")]
fn a_pdf_holds_its_text_as_glyphs_that_map_back_to_letters() {
    use std::io::Read;

    let report = Report::of(&on_nodes(map_run()), &[], &draft());
    let file = fs::read(report.path("figures/model.pdf")).unwrap();
    let starts = (0..file.len()).filter(|&at| file[at..].starts_with(b"\nstream\n"));
    let inflated = |at: usize| {
        let mut bytes = Vec::new();
        flate2::read::ZlibDecoder::new(&file[at + 8..]).read_to_end(&mut bytes).ok()?;
        String::from_utf8(bytes).ok().filter(|content| content.contains(" Tf"))
    };
    let content = starts.filter_map(inflated).next().unwrap();
    // The title and the description of the SVG are not drawn.
    assert_eq!(content.matches(" Tj").count(), report.words("model").len() - 2);
    let plain = String::from_utf8_lossy(&file);
    assert!(plain.contains("/FontFile2") && plain.contains("> <2212>"));
}

#[test]
fn odd_runs_on_nodes_still_get_a_report() {
    let mut wild = on_nodes(map_run());
    wild.solution = edited(&wild.solution, |solution| {
        solution.model[..3].copy_from_slice(&[f64::NAN, -wild.reference_slowness[1], 1e300]);
    });
    let tiny =
        run_on([edges(0.0, 1.0, 2), edges(0.0, 1.0, 2), edges(0.0, 1.0, 2)], &[Phase::S], 1, 1);
    let sliver =
        run_on([vec![], edges(5e6, 5.001e6, 300), edges(0.0, 2.0, 2)], &[Phase::P], 2, 300);
    for run in [wild, on_nodes(tiny), on_nodes(sliver)] {
        let report = Report::of(&run, &[], &Settings { refractor: Some(5.0), ..draft() });
        assert!(report.figures().iter().all(|figure| report.words(figure).len() > 3));
    }
}

#[test]
fn each_cluster_has_its_own_plane_before_and_after() {
    // Two vertical faults, 30 km apart, on which the events are 200 m off before and 10 m after.
    let place = |event: usize, off: f64| {
        let (along, z) = (0.3 * (event % 8 / 2) as f64, 4.0 + 0.6 * (event % 16 / 8) as f64);
        let off = if event.is_multiple_of(2) { off } else { -off };
        if event < 16 { [off - 15.0, along, z] } else { [15.0 + along, off, z] }
    };
    let mut run = volcano();
    run.geometry = run.geometry.map(|geometry| {
        edited(&geometry, |geometry| {
            geometry.events = (0..30).map(|event| place(event, 0.2)).collect();
            geometry.frame.origin = None;
        })
    });
    run.solution = edited(&run.solution, |solution| {
        for (event, shift) in run.space().shifts_mut(&mut solution.model) {
            let [from, to] = [0.2, 0.01].map(|off| place(event as usize, off));
            *shift = [to[0] - from[0], to[1] - from[1], 0.0, 0.0];
        }
    });
    let words = Report::of(&run, &[], &draft()).words("fault-planes");
    let under = |title: &str| &words[1 + words.iter().position(|line| line == title).expect(title)];
    let before = under("Cluster 1 of 2: 16 events before relocation");
    assert!(before.starts_with("200 m RMS;") && before.ends_with("not planar"), "{before}");
    for (cluster, strikes) in [("1 of 2: 16", [0, 180]), ("2 of 2: 14", [90, 270])] {
        let titles =
            strikes.map(|strike| format!("10 m RMS from the plane; strike {strike}°, dip 90°"));
        assert!(
            titles.contains(under(&format!("Cluster {cluster} events after relocation"))),
            "{words:?}"
        );
    }
}

#[test]
fn a_run_that_only_relocates_shows_its_events_and_no_empty_image() {
    let mut run = volcano();
    run.solution =
        edited(&run.solution, |solution| solution.model[run.space().slowness_columns()].fill(0.0));
    let report = Report::of(&run, &[], &draft());
    assert!(
        !report
            .figures()
            .iter()
            .any(|name| name.contains("perturbation") || name.contains("errors"))
    );
    assert!(report.words("summary").iter().any(|line| line.ends_with("after relocation")));
    assert!(report.text("report.html").contains("30 events, with no image of the velocities."));
}
