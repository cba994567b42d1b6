//! The page, which is one file that works offline, and the files of its figures.

mod pack;
mod summary;
mod tables;
mod verdict;
mod viewer;

use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result};
use artifact::{Sweep, write_atomically};
use minijinja::{Environment, UndefinedBehavior, Value, context};
use model::Progress;
use plot::{Figure, WRITES_PNG, can_set, font_face};
use rayon::prelude::*;

use self::summary::PageHeader;
pub use self::viewer::ThinnedGrid;
use crate::figures::{self, Chapter, Scene};
use crate::projected::Sheet;
use crate::{Run, Settings};

const TEMPLATE: &str = include_str!("../../assets/page.html");
const STYLE: &str = include_str!("../../assets/page.css");
/// Plain scripts that share one scope, in the order in which they run.
const SCRIPTS: [&str; 4] = [
    include_str!("../../assets/cells.js"),
    include_str!("../../assets/smooth.js"),
    include_str!("../../assets/paint.js"),
    include_str!("../../assets/viewer.js"),
];

/// Writes report.html and figures/ into `folder`, as far as the settings ask for them.
/// `others` are variants or earlier runs.
pub fn write_page(
    run: &Run,
    others: &[Run],
    settings: &Settings,
    folder: &Path,
    progress: &dyn Progress,
) -> Result<()> {
    settings.validate()?;
    let (page, files) = (folder.join("report.html"), folder.join("figures"));
    let is_drawn = settings.page || settings.figures;
    let sheet = Sheet::of(run).filter(|_| is_drawn);
    let flat =
        |run: &Run| sheet.and_then(|sheet| sheet.resample(run)).unwrap_or_else(|| run.clone());
    let (drawn, others) = (flat(run), Vec::from_iter(others.iter().map(flat)));
    let scene = is_drawn.then(|| Scene::new([&drawn, run], &others, settings)).transpose()?;
    let chapters = scene.as_ref().map(figures::chapters).unwrap_or_default();
    let printed: Vec<&Figure> =
        chapters.iter().flat_map(|(_, figures)| figures).filter(|_| settings.figures).collect();

    progress.start("drawing the report", printed.len() as u64 + 1);
    let (written, drawn) = rayon::join(
        || match scene.as_ref().filter(|_| settings.page) {
            Some(scene) => write_html(scene, &chapters, &page),
            None => Ok(()),
        },
        || {
            let drawn = printed.par_iter().with_max_len(1).map(|figure| {
                print(figure, &run.credit, settings.dpi, &files).inspect(|_| progress.advance(1))
            });
            drawn.collect::<Result<Vec<bool>>>()
        },
    );
    progress.advance(1);
    if written.and(drawn)?.contains(&false) {
        progress.notice(
            "Some names have letters that the font of the PNG files lacks, and are boxes there. \
             So they are in the PDF files. The SVG files and the page show them.",
        );
    }
    Ok(())
}

/// Writes figures/sweep.svg, .png and .pdf into `folder`, if the settings ask for figures.
pub fn write_sweep_figure(sweep: &Sweep, settings: &Settings, folder: &Path) -> Result<()> {
    if !settings.figures {
        return Ok(());
    }
    let files = folder.join("figures");
    print(&figures::sweep(sweep).lettered(), "", settings.dpi, &files).map(drop)
}

/// Writes the files of a figure into `folder`. Returns whether they all show all its text.
fn print(figure: &Figure, credit: &str, dpi: u32, folder: &Path) -> Result<bool> {
    let files = figure.files(credit, dpi);
    let files = files.with_context(|| format!("cannot draw the figure {}", figure.name))?;
    for (ending, bytes) in &files {
        let path = folder.join(&figure.name).with_extension(ending);
        write_atomically(&path, false, |file| Ok(file.write_all(bytes)?))?;
    }
    Ok(!WRITES_PNG || can_set(&String::from_utf8_lossy(&files[0].1)))
}

fn write_html(scene: &Scene, chapters: &[(Chapter, Vec<Figure>)], path: &Path) -> Result<()> {
    let figure = |figure: &Figure| {
        let [panels, keys] = figure.inline().map(Value::from_safe_string);
        context!(name => figure.name, title => figure.title, caption => figure.caption, panels, keys)
    };
    let chapter = |(chapter, figures): &(Chapter, Vec<Figure>)| {
        let [anchor, heading] = chapter.names();
        let (figures, tables) =
            (figures.iter().map(figure).collect::<Vec<_>>(), tables::of(scene, *chapter));
        (figures.len() + tables.len() > 0).then(|| context!(anchor, heading, figures, tables))
    };
    let run = scene.exact;
    let page = context! {
        title => run.title,
        credit => run.credit,
        summary => PageHeader::of(scene),
        verdict => verdict::of(scene),
        viewer => viewer::of(scene)?,
        chapters => chapters.iter().filter_map(chapter).collect::<Vec<_>>(),
        files => scene.settings.figures,
        png => WRITES_PNG,
        provenance => tables::provenance(run),
        settings => run.settings,
        others => scene.others.iter().map(|run| [&run.title, &run.settings]).collect::<Vec<_>>(),
        version => env!("CARGO_PKG_VERSION"),
        style => Value::from_safe_string(font_face() + STYLE),
        script => Value::from_safe_string(SCRIPTS.concat()),
    };
    // The template's name makes the engine escape every value that is not marked as safe.
    let mut engine = Environment::new();
    engine.set_undefined_behavior(UndefinedBehavior::Strict);
    let html = engine.render_named_str("page.html", TEMPLATE, page)?;
    write_atomically(path, false, |file| Ok(file.write_all(html.as_bytes())?))
}
