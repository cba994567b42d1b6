//! Panels gathered into a figure: a fixed sheet in a file, and loose on the page, where they flow
//! to fit the screen.

use anyhow::Result;
use rayon::prelude::*;

use crate::colour::Colours;
use crate::drawing::{Drawing, FULL, MILLIMETRES_PER_UNIT, NARROW};
use crate::legend::Legend;
use crate::svg::{self, escape};
use crate::text::{Anchor, Font};

/// Whether figures come as PNG and PDF beside their SVG.
pub const WRITES_PNG: bool = cfg!(feature = "png");

/// A figure, with the words that go with it.
#[derive(Debug, Clone, Default)]
pub struct Figure {
    /// The stem of its files: letters, digits and hyphens.
    pub name: String,
    /// A few words that name it.
    pub title: String,
    /// The sentences that explain it.
    pub caption: String,
    panels: Vec<Panel>,
    /// Colour bars and legends, which hold for all panels.
    keys: Vec<Panel>,
}

#[derive(Debug, Clone)]
struct Panel {
    drawing: Drawing,
    /// A wide panel drawn again for phones, on which its text would shrink too far.
    narrow: Option<Drawing>,
}

impl Figure {
    /// A figure without panels.
    pub fn new(name: impl ToString, title: impl Into<String>, caption: impl Into<String>) -> Self {
        let name = name.to_string();
        Self { name, title: title.into(), caption: caption.into(), ..Self::default() }
    }

    /// Adds a panel. `draw` is given the width that it must fill.
    pub fn panel(self, width: f64, draw: impl Fn(f64) -> Drawing + Sync) -> Self {
        self.panels(&[()], width, |(), width| draw(width))
    }

    /// Adds a panel for each item.
    pub fn panels<T: Sync>(
        self,
        items: &[T],
        width: f64,
        draw: impl Fn(&T, f64) -> Drawing + Sync,
    ) -> Self {
        self.panels_by_index(items.len(), width, &|index, width| draw(&items[index], width))
    }

    /// Not generic, so that rayon's machinery is compiled once and not for every caller.
    fn panels_by_index(
        mut self,
        count: usize,
        width: f64,
        draw: &(dyn Fn(usize, f64) -> Drawing + Sync),
    ) -> Self {
        self.panels.par_extend((0..count).into_par_iter().map(|index| Panel {
            drawing: draw(index, width),
            narrow: (width > NARROW).then(|| draw(index, NARROW)),
        }));
        self
    }

    /// Adds the panels and the caption of another figure.
    pub fn with(mut self, other: Self) -> Self {
        self.panels.extend(other.panels);
        self.caption = format!("{} {}", self.caption, other.caption);
        self
    }

    /// Adds a colour bar below all panels.
    pub fn bar(mut self, colours: &Colours) -> Self {
        self.keys.push(Panel { drawing: colours.bar(NARROW), narrow: None });
        self
    }

    /// Adds a legend below all panels.
    pub fn legend(mut self, legend: &Legend) -> Self {
        let [drawing, narrow] = [FULL, NARROW].map(|width| {
            let rows = legend.drawn(width - 48.0);
            let mut sheet = Drawing::new(width, rows.height + 8.0);
            sheet.place(&rows, [48.0, 0.0]);
            sheet
        });
        self.keys.push(Panel { drawing, narrow: Some(narrow) });
        self
    }

    /// Letters the panels, if there are several, so that a paper can refer to them.
    pub fn lettered(mut self) -> Self {
        if (2..=26).contains(&self.panels.len()) {
            for (Panel { drawing, narrow }, letter) in self.panels.iter_mut().zip('a'..) {
                for drawing in narrow.iter_mut().chain([drawing]) {
                    let at = [drawing.indent + 2.0, 17.0];
                    drawing.text(at, &format!("({letter})"), Font::TITLE, Anchor::Start);
                }
            }
        }
        self
    }

    /// The panels and the keys as elements of the page.
    pub fn inline(&self) -> [String; 2] {
        let element = |drawing: &Drawing, class: &str| {
            let (label, width) = (escape(&self.title), drawing.width);
            let attributes = format!(
                r#"class="{class}" role="img" aria-label="{label}" style="--width:{width}""#
            );
            svg::element(drawing, &attributes, "")
        };
        let elements = |panel: &Panel| match &panel.narrow {
            Some(narrow) => element(&panel.drawing, "wide") + &element(narrow, "narrow"),
            None => element(&panel.drawing, "any"),
        };
        [&self.panels, &self.keys].map(|panels| panels.iter().map(elements).collect())
    }

    /// The ending and the content of each file of the figure, which carries this credit. The SVG is
    /// the first, and the only one without the feature `png`.
    #[cfg_attr(not(feature = "png"), expect(unused_variables, reason = "only a PNG has a dpi"))]
    pub fn files(&self, credit: &str, dpi: u32) -> Result<Vec<(&'static str, Vec<u8>)>> {
        let sheet = self.sheet(credit);
        Ok(vec![
            ("svg", self.document(&sheet).into()),
            #[cfg(feature = "png")]
            ("png", crate::bitmap::png(&sheet, dpi)?),
            #[cfg(feature = "png")]
            ("pdf", crate::pdf::pdf(&sheet, &self.title)),
        ])
    }

    /// The panels, the keys and the credit, set in rows.
    fn sheet(&self, credit: &str) -> Drawing {
        let rows = [rows_of(&self.panels), rows_of(&self.keys)].concat();
        let width = rows.iter().map(|row| row.width).fold(NARROW, f64::max);
        let mut sheet = Drawing::new(width, 4.0);
        for row in &rows {
            sheet.place(row, [0.5 * (width - row.width), sheet.height]);
            sheet.height += row.height;
        }
        let small = Font::SMALL;
        for line in small.wrap(credit, width - 16.0) {
            sheet.text([8.0, sheet.height + 8.0], &line, small, Anchor::Start);
            sheet.height += 13.0;
        }
        sheet
    }

    fn document(&self, sheet: &Drawing) -> String {
        let [width, height] = [sheet.width, sheet.height].map(|side| side * MILLIMETRES_PER_UNIT);
        let attributes = format!(
            r#"{} xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="{width:.2}mm" height="{height:.2}mm""#,
            signature(&self.name)
        );
        let head =
            format!("<title>{}</title><desc>{}</desc>", escape(&self.title), escape(&self.caption));
        svg::element(sheet, &attributes, &head) + "\n"
    }
}

/// The first attribute of a figure's file, by which a later run knows it for its own.
pub fn signature(name: &str) -> String {
    format!(r#"id="lithoray-{name}""#)
}

/// Panels set side by side in rows no wider than the page.
fn rows_of(panels: &[Panel]) -> Vec<Drawing> {
    let mut rows: Vec<Drawing> = Vec::new();
    for Panel { drawing, .. } in panels {
        if rows.last().is_none_or(|row| row.width + drawing.width > FULL) {
            rows.push(Drawing::default());
        }
        if let Some(row) = rows.last_mut() {
            row.place(drawing, [row.width, 0.0]);
            (row.width, row.height) = (row.width + drawing.width, row.height.max(drawing.height));
        }
    }
    rows
}
