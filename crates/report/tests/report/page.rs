//! Whole reports of made-up runs. tests/browser drives the page's script.

use std::fs;
use std::path::PathBuf;

use lithoray_report::figure_name::is_figure_name;
use lithoray_report::{
    MapPoint, Region, Run, SectionLine, Settings, figures, write_page, write_sweep_figure,
};
use model::{InputError, Phase, Silent};
use plot::WRITES_PNG;
use roxmltree::Document;
use tempfile::TempDir;

use crate::fixtures::{appraised, bare, edges, edited, hillside, run_on, variant, volcano};

/// The folder of a report.
pub(crate) struct Report(pub(crate) TempDir);

/// Coarse PNG files keep the tests quick.
pub(crate) fn draft() -> Settings {
    Settings { dpi: 50, ..Settings::default() }
}

pub(crate) fn map_run() -> Run {
    run_on([edges(0.0, 40.0, 20), edges(0.0, 40.0, 20), vec![]], &[Phase::P], 12, 8)
}

impl Report {
    pub(crate) fn of(run: &Run, others: &[Run], settings: &Settings) -> Self {
        let folder = tempfile::tempdir().unwrap();
        write_page(run, others, settings, folder.path(), &Silent).unwrap();
        let report = Self(folder);
        for stem in report.figures() {
            assert!(is_figure_name(&stem), "{stem}");
        }
        report
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn text(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub(crate) fn figures(&self) -> Vec<String> {
        let files = fs::read_dir(self.path("figures")).unwrap();
        let names = files.map(|file| file.unwrap().file_name().into_string().unwrap());
        let mut stems: Vec<_> =
            names.filter_map(|name| Some(name.strip_suffix(".svg")?.to_owned())).collect();
        stems.sort();
        stems
    }

    /// Every line of text in a figure, which must be well-formed XML.
    pub(crate) fn words(&self, figure: &str) -> Vec<String> {
        let svg = self.text(&format!("figures/{figure}.svg"));
        assert!(
            !svg.contains("NaN ") && !svg.contains("\"NaN") && !svg.contains("inf "),
            "{figure}"
        );
        let document = Document::parse(&svg).unwrap();
        document
            .descendants()
            .filter(|node| node.is_text())
            .map(|node| node.text().unwrap().into())
            .collect()
    }

    /// The pixels of a figure, each with its column and row.
    #[cfg(feature = "png")]
    fn pixels(&self, figure: &str) -> Vec<([f64; 2], [i32; 3])> {
        let file = fs::read(self.path(&format!("figures/{figure}.png"))).unwrap();
        let mut reader = png::Decoder::new(std::io::Cursor::new(file)).read_info().unwrap();
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        let width = reader.next_frame(&mut bytes).unwrap().width as usize;
        let pixel = |(i, rgb): (usize, &[u8; 3])| {
            ([i % width, i / width].map(|at| at as f64), rgb.map(i32::from))
        };
        bytes.as_chunks().0.iter().enumerate().map(pixel).collect()
    }

    /// From the middle of a figure's blue to that of its red: to the right, and down.
    #[cfg(feature = "png")]
    fn blue_to_red(&self, figure: &str) -> [f64; 2] {
        let pixels = self.pixels(figure);
        let [blue, red] = [-1, 1].map(|sign| {
            let strong: Vec<_> =
                pixels.iter().filter(|(_, [r, _, b])| sign * (r - b) > 60).collect();
            [0, 1].map(|i| {
                model::statistics::quantiles(strong.iter().map(|(at, _)| at[i]), [0.5]).unwrap()[0]
            })
        });
        [red[0] - blue[0], red[1] - blue[1]]
    }
}

#[test]
fn each_stage_that_has_run_has_its_figure_in_each_format_and_on_the_page() {
    let report = Report::of(&volcano(), &[], &draft());
    let each_phase = "appraisal checkerboard coverage errors perturbation residuals \
                      resolution stations velocity-maps velocity-sections";
    let once = "convergence fault-planes kernels-1 lambda passes rays relocations spectrum station-terms summary sweep vp-vs";
    let of_s = each_phase.split(' ').map(|name| format!("s-{name}"));
    let mut expected: Vec<_> =
        each_phase.split(' ').chain(once.split(' ')).map(String::from).chain(of_s).collect();
    expected.sort();
    assert_eq!(report.figures(), expected);
    let page = report.text("report.html");
    for name in expected {
        assert!(
            page.contains(&format!(r#"id="figure-{name}""#)) && !report.words(&name).is_empty()
        );
        for file in ["png", "pdf"].map(|ending| format!("figures/{name}.{ending}")) {
            assert_eq!([report.path(&file).exists(), page.contains(&file)], [WRITES_PNG; 2]);
        }
    }
    let opening = &page[..page.find("<nav").unwrap()];
    assert!(
        opening.contains("Some rays leave the grid.")
            && opening.contains("It predicts unseen picks best.")
    );
    let words = report.words("perturbation");
    for label in ["x, east (km)", "64°N", "Velocity perturbation, P (%)", "Made up for a test."] {
        assert!(words.iter().any(|line| line == label), "{label}");
    }
}

#[test]
#[cfg(feature = "png")]
fn north_is_up_and_depth_is_down_and_slow_is_red() {
    let mut run = run_on(
        [edges(0.0, 40.0, 12), edges(0.0, 40.0, 12), edges(0.0, 30.0, 9)],
        &[Phase::P],
        9,
        5,
    );
    let section =
        |from, to| Some(vec![SectionLine { from: MapPoint::Local(from), to: MapPoint::Local(to) }]);
    let map = Settings { depths: Some(vec![15.0]), sections: Some(vec![]), ..draft() };
    let [right, down] = Report::of(&run, &[], &map).blue_to_red("perturbation");
    assert!(right > 20.0 && down < -20.0, "{right} {down}");

    // With one reference velocity, the sections of velocity are those of its perturbation.
    run.reference_slowness.fill(0.2);
    let [forth, back] = [[0.0, 40.0], [40.0, 0.0]].map(|[from, to]| {
        let settings = Settings { sections: section([from; 2], [to; 2]), ..draft() };
        Report::of(&run, &[], &settings).blue_to_red("velocity-sections")
    });
    assert!(forth[0] > 20.0 && forth[1] > 10.0 && back[0] < -20.0, "{forth:?} {back:?}");
}

#[test]
fn the_figures_show_the_resolved_part_or_the_region_that_is_asked_for() {
    let mut run = appraised(map_run());
    let is_resolved = |cell: usize| (6..9).contains(&(cell % 20));
    let resolve = |found: &mut artifact::Resolution| {
        found.kernels.clear();
        found.resolved = (0..400).map(is_resolved).collect();
    };
    run.resolution = run.resolution.map(|found| edited(&found, resolve));
    let shown = |settings: Settings| {
        let atlas = figures::atlas([&run; 2], &[], &settings).unwrap().unwrap();
        atlas.cut(atlas.key_view.plane).edges.map(|edges| lithoray_report::edges::range(&edges))
    };
    assert_eq!(shown(draft()), [[10.0, 20.0], [0.0, 40.0]]);
    assert_eq!(shown(Settings { crop: false, ..draft() }), [[0.0, 40.0]; 2]);
    let region = Region { y: Some([5.0, 99.0]), ..Region::default() };
    assert_eq!(shown(Settings { region, ..draft() }), [[10.0, 20.0], [5.0, 40.0]]);
}

#[test]
#[cfg(feature = "png")]
fn unresolved_cells_are_faded_unless_the_user_says_otherwise() {
    let mut run = appraised(map_run());
    run.resolution = run
        .resolution
        .map(|resolution| edited(&resolution, |resolution| resolution.resolved.fill(false)));
    let [faded, full] = [true, false].map(|fade| {
        let pixels = Report::of(&run, &[], &Settings { fade, ..draft() }).pixels("model");
        pixels.iter().filter(|(_, [r, _, b])| (r - b).abs() > 60).count()
    });
    // What is left are the colour bars.
    assert!(5 * faded < full, "{faded} {full}");
}

#[test]
fn air_has_no_values_and_a_refraction_line_has_its_curves() {
    let run = hillside();
    let fields = run.fields();
    let velocity = fields.iter().find(|field| field.name == "velocity").unwrap();
    assert!(velocity.values[59].is_nan() && velocity.values[60 * 10].is_finite());
    assert!(Report::of(&run, &[], &draft()).figures().contains(&"travel-times".into()));
}

#[test]
fn variants_stand_beside_the_truth_with_their_curves_errors_and_distances() {
    let run = variant(&map_run(), "base", 0.8);
    let finer = run_on([edges(0.0, 40.0, 25), edges(0.0, 40.0, 25), vec![]], &[Phase::P], 12, 8);
    let others = [
        variant(&run, "ART1", 0.75),
        appraised(variant(&run, "LSQR3", 0.5)),
        finer,
        hillside(),
        bare(5, 9),
    ];
    let report = Report::of(&run, &others, &draft());
    let named = |figure: &str| {
        let words = report.words(figure);
        ["Truth", "This run", "ART1", "LSQR3", "A made-up run"]
            .map(|name| words.iter().filter(|line| *line == name).count())
    };
    assert_eq!(named("variants"), [1, 1, 1, 1, 1]);
    assert_eq!(named("variants-differences"), [0, 0, 1, 1, 1]);
    assert_eq!(named("variants-errors"), [0, 0, 0, 1, 0]);
    assert_eq!(named("variants-convergence")[1..4], [1, 1, 1]);
    assert!(report.words("kernels-1-variant-2").contains(&"Width of the kernel (km)".into()));
    let page = report.text("report.html");
    assert!(page.contains(r#">ART1</td><td data-head="d1" class="number">0.250</td>"#));
    assert_eq!(page.matches("is not drawn beside this run").count(), 2);
}

#[test]
fn markup_in_any_name_stays_text() {
    const MARKUP: &str = "</script><b>&\"";
    let mut run = variant(&map_run(), MARKUP, 0.8);
    (run.credit, run.settings) = (format!("{MARKUP}\u{1}"), MARKUP.into());
    run.inputs[0].0 = MARKUP.into();
    run.notes.push(artifact::Note::warning(MARKUP));
    run.observations = edited(&run.observations, |observed| {
        observed.station_names.fill(MARKUP.into());
        observed.event_names.fill(MARKUP.into());
    });
    let report = Report::of(&run, &[appraised(variant(&run, MARKUP, 0.5))], &draft());
    let page = report.text("report.html");
    assert_eq!((page.matches("</script>").count(), page.matches("<b>&").count()), (2, 0));
    for figure in report.figures() {
        assert!(report.words(&figure).contains(&format!("{MARKUP}\u{fffd}")), "{figure}");
    }
    for figure in ["stations", "variants"] {
        assert!(report.words(figure).contains(&MARKUP.into()), "{figure}");
    }
}

#[test]
fn odd_runs_still_get_a_report() {
    let mut still = appraised(map_run());
    still.reference_times =
        edited(&still.reference_times, |times| times.times.clone_from(&still.observations.times));
    still.solution = edited(&still.solution, |solution| {
        solution.model.fill(0.0);
        solution.predicted.clone_from(&still.observations.times);
        solution
            .history
            .iter_mut()
            .for_each(|iterate| (iterate.chi2, iterate.misfit) = (0.0, f64::NAN));
    });
    let mut wild = map_run();
    wild.solution = edited(&wild.solution, |solution| {
        solution.model[..3].copy_from_slice(&[f64::NAN, -wild.reference_slowness[1], 1e300]);
        solution.predicted[..2].copy_from_slice(&[f64::INFINITY, 1e300]);
    });
    let one_cell =
        run_on([edges(0.0, 1.0, 1), edges(0.0, 1.0, 1), edges(0.0, 1.0, 1)], &[Phase::S], 1, 1);
    let sliver =
        run_on([vec![], edges(5e6, 5.001e6, 300), edges(0.0, 2.0, 2)], &[Phase::P], 2, 300);
    for run in [still, wild, one_cell, sliver, appraised(bare(1, 1)), appraised(bare(3000, 4000))] {
        let report = Report::of(&run, &[], &draft());
        assert!(report.figures().iter().all(|figure| report.words(figure).len() > 3));
    }
}

#[test]
fn the_page_and_the_figures_are_written_only_if_asked_for() {
    let report = Report::of(&map_run(), &[], &Settings { page: false, ..draft() });
    assert!(!report.path("report.html").exists());
    assert_eq!(report.path("figures/model.png").exists(), WRITES_PNG);
    let report = Report(tempfile::tempdir().unwrap());
    write_page(&map_run(), &[], &Settings { figures: false, ..draft() }, report.0.path(), &Silent)
        .unwrap();
    assert!(!report.path("figures").exists());
    assert!(!report.text("report.html").contains("href=\"figures"));
    write_sweep_figure(&volcano().sweep.unwrap(), &draft(), report.0.path()).unwrap();
    assert_eq!(report.figures(), ["sweep"]);
}

#[test]
fn settings_that_do_not_fit_the_run_are_refused() {
    let line = |from, to| Some(vec![SectionLine { from, to }]);
    let (here, far) = (MapPoint::Local([90.0, 0.0]), MapPoint::Local([99.0, 0.0]));
    let degrees = MapPoint::Globe(model::LatLon { lat: 64.0, lon: -21.0 });
    let solid =
        run_on([edges(0.0, 4.0, 2), edges(0.0, 4.0, 2), edges(0.0, 3.0, 2)], &[Phase::P], 2, 2);
    let cases = [
        (
            &solid,
            Settings { depths: Some(vec![40.0]), ..draft() },
            "report.depths: 40 is outside the grid",
        ),
        (
            &solid,
            Settings { sections: line(here, far), ..draft() },
            "report.sections: line A runs through no cell",
        ),
        (
            &solid,
            Settings { sections: line(here, here), ..draft() },
            "report.sections: has a line whose two ends",
        ),
        (
            &solid,
            Settings { sections: line(here, degrees), ..draft() },
            "report.sections: gives degrees",
        ),
        (
            &solid,
            Settings { velocity_range: Some([6.0, 4.0]), ..draft() },
            "report.velocity_range: must be",
        ),
        (
            &map_run(),
            Settings { depths: Some(vec![1.0]), ..draft() },
            "report.depths: needs a grid with x, y and z",
        ),
        (
            &solid,
            Settings { region: Region { x: Some([5.0, 9.0]), ..Region::default() }, ..draft() },
            "report.region.x: is outside the grid",
        ),
        (
            &bare(2, 2),
            Settings { percent_limit: Some(5.0), ..draft() },
            "report.percent_limit: needs a grid",
        ),
    ];
    let folder = tempfile::tempdir().unwrap();
    for (run, settings, message) in cases {
        let error = write_page(run, &[], &settings, folder.path(), &Silent).unwrap_err();
        assert!(error.is::<InputError>() && error.to_string().starts_with(message), "{error}");
    }
    assert!(serde_json::from_str::<MapPoint>("[1, 2, 3]").is_err());
}

#[test]
fn the_same_run_gives_the_same_bytes_with_any_number_of_threads() {
    let run = appraised(map_run());
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let report = pool.install(|| Report::of(&run, &[], &draft()));
        let figure = if WRITES_PNG { "figures/model.png" } else { "figures/model.svg" };
        ["report.html", figure].map(|name| fs::read(report.path(name)).unwrap())
    });
    assert!(one == three);
}

#[test]
#[ignore = "a million cells and 1.7 million rays take several seconds"]
fn the_page_of_a_million_cells_stays_small() {
    let run = appraised(run_on(
        [edges(0.0, 200.0, 200), edges(0.0, 100.0, 100), edges(0.0, 50.0, 50)],
        &[Phase::P],
        17_000,
        100,
    ));
    let report = Report::of(&run, &[], &Settings::default());
    assert!(fs::metadata(report.path("report.html")).unwrap().len() < 22_000_000);
}
