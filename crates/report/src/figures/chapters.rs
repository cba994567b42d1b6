//! Which figures a run has, in the chapters of the page.

use plot::Figure;
use rayon::prelude::*;

use super::scene::Scene;
use super::{bare, change, compare, fit, model, solver, summary, survey, trust};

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

    /// The chapter's anchor and its heading.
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

/// The figures of each chapter. Each appears if its stage has run.
pub(crate) fn chapters(scene: &Scene) -> Vec<(Chapter, Vec<Figure>)> {
    let figures = |chapter| match (chapter, &scene.atlas) {
        (Chapter::Model, Some(atlas)) if scene.only_relocates() => {
            Vec::from_iter(summary::figure(scene, atlas))
        }
        (Chapter::Trust, _) if scene.only_relocates() => Vec::new(),
        (Chapter::Model, Some(atlas)) => {
            let summary = Vec::from_iter(summary::figure(scene, atlas));
            [summary, change::figures(scene, atlas), model::figures(scene, atlas)].concat()
        }
        (Chapter::Model, None) => vec![bare::solution(scene.run)],
        (Chapter::Comparison, _) => compare::figures(scene),
        (Chapter::Trust, Some(atlas)) => trust::figures(scene, atlas),
        (Chapter::Trust, None) => bare::appraisal(scene.run).into_iter().collect(),
        (Chapter::Fit, _) => fit::figures(scene.exact, scene.kind()),
        (Chapter::Survey, Some(atlas)) => survey::figures(scene, atlas),
        (Chapter::Survey, None) => Vec::new(),
        (Chapter::Inversion, _) => solver::figures(scene.run),
    };
    let lettered = |chapter| figures(chapter).into_iter().map(Figure::lettered).collect();
    Chapter::ALL.into_par_iter().map(|chapter| (chapter, lettered(chapter))).collect()
}
