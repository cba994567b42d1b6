//! What is drawn of a run: its figures, in the chapters of the page.

mod atlas;
mod bare;
mod change;
mod compare;
mod cut;
mod features;
mod fit;
mod geography;
mod globe;
mod interpolate;
mod map;
mod model;
mod panel;
mod planes;
mod profile;
mod sections;
mod smooth;
mod solver;
mod sources;
mod style;
mod summary;
mod survey;
mod trust;
mod window;

use ::model::SurveyKind;

use std::sync::Arc;

use ::model::InputError;
use artifact::Quantity;
use plot::Figure;
use rayon::prelude::*;

pub(crate) use self::atlas::Atlas;
use self::atlas::{Overlay, View};
pub(crate) use self::compare::variant_maps;
pub(crate) use self::cut::{Plane, range};
use self::geography::Geography;
pub(crate) use self::map::{Map, place_name, with_unit};
pub(crate) use self::solver::sweep;
pub(crate) use self::sources::bearings;
pub(crate) use self::window::{Window, usual_width};
use crate::fields::{FieldRole, Wave};
use crate::projected::Sheet;
use crate::{Run, Settings};

/// All that the figures are drawn from.
pub(crate) struct Scene<'a> {
    /// The run as it is drawn, and as it is. They differ if its grid is in degrees.
    pub(crate) run: &'a Run,
    pub(crate) exact: &'a Run,
    /// Variants and earlier runs.
    pub(crate) others: &'a [Run],
    pub(crate) settings: &'a Settings,
    /// None for a bare matrix.
    pub(crate) atlas: Option<Atlas<'a>>,
    pub(crate) maps: Vec<Map>,
    /// Those of each epoch, if there are several.
    pub(crate) changes: Vec<Vec<Map>>,
}

/// A part of the page.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Chapter {
    Model,
    Comparison,
    Trust,
    Fit,
    Survey,
    Inversion,
}

impl Chapter {
    const ALL: [Self; 6] =
        [Self::Model, Self::Comparison, Self::Trust, Self::Fit, Self::Survey, Self::Inversion];

    /// Its anchor and its heading.
    pub(crate) fn names(self) -> [&'static str; 2] {
        match self {
            Self::Model => ["model", "Model"],
            Self::Comparison => ["comparison", "Comparison"],
            Self::Trust => ["trust", "Resolution and errors"],
            Self::Fit => ["fit", "Fit to the data"],
            Self::Survey => ["survey", "Rays and sources"],
            Self::Inversion => ["inversion", "Inversion"],
        }
    }
}

impl<'a> Scene<'a> {
    pub(crate) fn new(
        [run, exact]: [&'a Run; 2],
        others: &'a [Run],
        settings: &'a Settings,
    ) -> Result<Self, InputError> {
        let beside: Vec<_> = others.iter().filter(|other| run.is_comparable(other)).collect();
        let mut atlas = Atlas::new(run, &beside, settings)?;
        if let Some(atlas) = &mut atlas {
            atlas.sheet = Sheet::of(exact);
            atlas.geography = Geography::of(atlas, exact).map(Arc::new);
            atlas.features = atlas.place_overlays(&settings.overlays)?.into();
        }
        let of_maps = [
            ("report.region", !settings.region.is_open()),
            ("report.percent_limit", settings.percent_limit.is_some()),
            ("report.velocity_range", settings.velocity_range.is_some()),
            ("report.exaggeration", settings.exaggeration.is_some()),
            ("report.elevation", settings.elevation.is_some()),
            ("report.refractor", settings.refractor.is_some()),
            ("report.overlays", !settings.overlays.is_empty()),
        ];
        if let Some((key, _)) = of_maps.iter().find(|(_, given)| *given && atlas.is_none()) {
            return Err(InputError::setting(*key, "needs a grid, and a bare matrix has none"));
        }
        let mut maps = if atlas.is_some() { map::maps_of(run, settings) } else { Vec::new() };
        if let Some(Atlas { style, .. }) = &atlas {
            let velocities =
                maps.iter_mut().filter(|map| map.role.spec().quantity == Quantity::Velocity);
            velocities.for_each(|map| map.convert(style.velocity_factor, &style.velocity_unit));
        }
        Ok(Self {
            run,
            exact,
            others,
            settings,
            atlas,
            maps,
            changes: change::maps_of(run, settings),
        })
    }

    /// The figures of each chapter. Each appears if its stage has run.
    pub(crate) fn chapters(&self) -> Vec<(Chapter, Vec<Figure>)> {
        let figures = |chapter| match (chapter, &self.atlas) {
            (Chapter::Model, Some(atlas)) if self.only_relocates() => {
                Vec::from_iter(summary::figure(self, atlas))
            }
            (Chapter::Trust, _) if self.only_relocates() => Vec::new(),
            (Chapter::Model, Some(atlas)) => {
                let summary = Vec::from_iter(summary::figure(self, atlas));
                [summary, change::figures(self, atlas), model::figures(self, atlas)].concat()
            }
            (Chapter::Model, None) => vec![bare::solution(self.run)],
            (Chapter::Comparison, _) => compare::figures(self),
            (Chapter::Trust, Some(atlas)) => trust::figures(self, atlas),
            (Chapter::Trust, None) => bare::appraisal(self.run).into_iter().collect(),
            (Chapter::Fit, _) => fit::figures(self.exact, self.audience()),
            (Chapter::Survey, Some(atlas)) => survey::figures(self, atlas),
            (Chapter::Survey, None) => Vec::new(),
            (Chapter::Inversion, _) => solver::figures(self.run),
        };
        let lettered = |chapter| figures(chapter).into_iter().map(Figure::lettered).collect();
        Chapter::ALL.into_par_iter().map(|chapter| (chapter, lettered(chapter))).collect()
    }

    /// Whether events moved and no velocity did, so that there is no image to show.
    pub(crate) fn only_relocates(&self) -> bool {
        let (run, layout) = (self.exact, self.exact.layout());
        let mut changes = run.solution.model.iter().zip(&run.reference_slowness);
        self.atlas.as_ref().is_some_and(Atlas::is_solid)
            && self.audience() == SurveyKind::Earthquakes
            && !layout.free_events.is_empty()
            && changes.all(|(ds, slowness)| ds.abs() <= 1e-12 * slowness || ds.is_nan())
    }

    pub(crate) fn audience(&self) -> SurveyKind {
        self.atlas.as_ref().map_or(SurveyKind::Earthquakes, |atlas| atlas.style.audience)
    }

    /// The map of one phase in a role.
    pub(crate) fn map(&self, wave: Wave, role: &FieldRole) -> Option<&Map> {
        self.maps.iter().find(|map| map.slot == Some(wave.slot) && map.role == *role)
    }

    /// The map of both phases in a role.
    fn joint_map(&self, role: &FieldRole) -> Option<&Map> {
        self.maps.iter().find(|map| map.slot.is_none() && map.role == *role)
    }

    /// A sentence on which cells are faded.
    pub(crate) fn fading(&self) -> &'static str {
        let smooth = self.atlas.as_ref().filter(|atlas| atlas.is_smooth());
        match (self.settings.fade, self.run.wave(0).resolved()) {
            (true, Some(_)) if smooth.is_some_and(Atlas::has_depth_of_investigation) => {
                "Colours fade below the depth of investigation, the smoothed line of the deepest resolved nodes."
            }
            (true, Some(_)) if smooth.is_some() => {
                "Colours fade outside the grey outline, where the model is not resolved."
            }
            (false, _) => "The thin line encloses the cells that may be read.",
            (true, Some(_)) => "Faded cells are not resolved.",
            (true, None) => {
                "Faded cells hold no ray; the resolution of the others was not computed."
            }
        }
    }

    /// A figure of one map in each of these lists of views, on one colour bar.
    fn series(
        &self,
        atlas: &Atlas,
        figure: Figure,
        map: &Map,
        lists: &[&[View]],
        overlay: Overlay,
    ) -> Figure {
        let add = |figure: Figure, views: &&[View]| {
            let widths = views.iter().map(|view| atlas.width(view.plane, views.len()));
            let draw = |view: &View, width| atlas.panel(map, "", view, overlay, width);
            figure.panels(views, widths.fold(0.0, f64::max), draw)
        };
        lists.iter().fold(figure, add).bar(&map.colours)
    }
}

/// All indices below `count`, or one from each of `most` equal stretches. Its place in the stretch
/// is irregular, since even steps would fall in with the period of a regular survey.
pub(crate) fn sample(count: usize, most: usize) -> impl Iterator<Item = usize> + Clone {
    let scattered = move |i: usize| {
        let [first, end] = [i, i + 1].map(|stretch| stretch * count / most);
        first + (((i * i) as f64 * 0.618_033_988_749_895).fract() * (end - first) as f64) as usize
    };
    (0..count.min(most)).map(move |i| if count <= most { i } else { scattered(i) })
}

/// The text with a capital for its first word. A symbol, such as that in "x = 3", stays as it is.
pub(crate) fn capitalised(text: &str) -> String {
    let word = text.split(' ').next().unwrap_or_default();
    let is_word = word.len() > 1 && word.bytes().all(|letter| letter.is_ascii_lowercase());
    if is_word { text[..1].to_ascii_uppercase() + &text[1..] } else { text.into() }
}
