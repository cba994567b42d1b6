//! Variants and earlier runs beside this one.

use model::Phase;
use plot::{Figure, extent};

use super::atlas::{Annotation, Atlas, View};
use super::map::Map;
use super::scene::Scene;
use super::{bare, solver, trust};
use crate::Run;
use crate::fields::{FieldRole, PhaseView};
use crate::figure_name::{PhaseFigure, RunFigure};

/// One run's map, under its name.
struct Entry<'a> {
    name: &'a str,
    atlas: Atlas<'a>,
    map: Map,
}

impl<'a> Scene<'a> {
    fn atlas_of(&self, run: &'a Run) -> Option<Atlas<'a>> {
        self.atlas.as_ref().filter(|_| self.run.is_comparable(run))?.of(run)
    }

    /// A map of each run that has this phase, and for which `values` gives some.
    fn entries(
        &self,
        phase: Phase,
        role: FieldRole,
        values: impl Fn(PhaseView) -> Option<Vec<f64>>,
    ) -> Vec<Entry<'a>> {
        let entry = |(title, run): (&'a str, &'a Run)| {
            let wave = run
                .waves()
                .find(|wave| wave.phase() == phase)
                .filter(|_| self.run.is_comparable(run))?;
            // A variant that was not appraised borrows the mask of the run whose rays it shares.
            let borrows = wave.resolved().is_none() && run.matrix.key == self.run.matrix.key;
            let trusted = if borrows { self.run.wave(wave.slot) } else { wave }.trusted();
            let field = wave.field(role.clone(), values(wave)?);
            let map = Map::new(run, field, Some(trusted.into()), self.settings.fade);
            Some(Entry { name: title, atlas: self.atlas_of(run)?, map })
        };
        self.runs().into_iter().filter_map(entry).collect()
    }

    /// The perturbation of each run, after the truth if that is known, on one scale.
    fn perturbations(&self, wave: PhaseView) -> Vec<Entry<'a>> {
        let percent = |wave: PhaseView| Some(wave.percent(&wave.run.solution.model));
        let mut entries = self.entries(wave.phase(), FieldRole::Dv, percent);
        let truth = self.map(wave, &FieldRole::TrueDv);
        // With a truth to go by, a run that has blown up must not wash out the rest.
        let given = self.settings.percent_limit.or(truth.map(Map::limit));
        let least = self.map(wave, &FieldRole::Dv).map_or(0.0, |map| map.least_reach);
        let limit = given.unwrap_or_else(|| widest(&entries).max(least));
        if let Some((map, atlas)) = truth.zip(self.atlas_of(self.run)) {
            entries.insert(0, Entry { name: "Truth", atlas, map: map.clone() });
        }
        entries.iter_mut().for_each(|entry| entry.map.set_limit(limit));
        entries
    }
}

/// The perturbations of the other runs that have this run's grid, for the viewer.
pub(crate) fn variant_maps(scene: &Scene) -> Vec<Map> {
    let waves = scene.run.waves().filter(|_| !scene.others.is_empty());
    let entries = waves.flat_map(|wave| scene.perturbations(wave)).filter(|entry| {
        !std::ptr::eq(entry.atlas.run, scene.run) && Some(entry.atlas.grid) == scene.run.grid()
    });
    let labelled = |Entry { name, map, .. }| Map {
        name: map.role.column(0),
        label: format!("{name}: {}", map.label),
        ..map
    };
    entries.map(labelled).collect()
}

pub(super) fn figures(scene: &Scene) -> Vec<Figure> {
    if scene.others.is_empty() {
        return Vec::new();
    }
    let runs = scene.runs();
    let mut figures = Vec::new();
    match &scene.atlas {
        Some(atlas) => figures.extend(scene.run.waves().flat_map(|wave| maps(scene, atlas, wave))),
        None => figures.push(bare::overlaid(&runs)),
    }
    let title = "Convergence of all runs";
    figures.extend(solver::convergence(RunFigure::VariantsConvergence, title, &runs));
    if scene.others.iter().any(|run| !run.solution.singular_values.is_empty()) {
        figures.extend(solver::spectrum(RunFigure::VariantsSpectrum, &runs));
    }
    for (run, number) in scene.others.iter().zip(1..) {
        let kernels = |atlas| trust::kernels(&atlas, Some(number), &format!(": {}", run.title));
        figures.extend(scene.atlas_of(run).into_iter().flat_map(kernels));
    }
    figures
}

fn maps(scene: &Scene, atlas: &Atlas, wave: PhaseView) -> Vec<Figure> {
    let fading = match (scene.settings.fade, wave.resolved()) {
        (true, Some(_)) => {
            "Faded cells are not resolved. A run whose resolution was not computed is faded as this run is if it has the same rays, and otherwise where it has no ray."
        }
        _ => scene.fading(),
    };
    let mut figures = Vec::new();
    let mut add = |stem, title: &str, caption: &str, entries: &[Entry], view: &View| {
        if entries.iter().any(|entry| !std::ptr::eq(entry.atlas.run, scene.run)) {
            let title = view.titled(&wave.label(title)).title;
            let figure = Figure::new(wave.stem(stem), title, format!("{caption} {fading}"));
            figures.push(side_by_side(atlas, figure, entries, view));
        }
    };

    let (models, view) = (scene.perturbations(wave), &atlas.key_view);
    let stems = [PhaseFigure::Variants, PhaseFigure::VariantsSection];
    for (stem, view) in stems.into_iter().zip([view].into_iter().chain(&atlas.sections)) {
        add(stem, "Side by side", "All are on one colour scale.", &models, view);
    }
    drop(models);

    let ours = wave.velocity(&scene.run.solution.model);
    let mut differences = scene.entries(wave.phase(), FieldRole::Difference, |other| {
        let grid = other.run.grid().filter(|_| !std::ptr::eq(other.run, scene.run))?;
        let theirs = other.velocity(&other.run.solution.model).into_iter().enumerate();
        let difference = |(cell, velocity): (usize, f64)| {
            let our_cell = atlas.grid.locate(grid.centre(cell));
            our_cell.map_or(f64::NAN, |cell| 100.0 * (velocity / ours[cell] - 1.0))
        };
        Some(theirs.map(difference).collect())
    });
    let limits = differences.iter().map(|entry| entry.map.limit());
    let ceiling = scene.map(wave, &FieldRole::Dv).map_or(f64::INFINITY, Map::limit);
    let limit = extent(limits).map_or(1.0, |[_, widest]| widest.min(ceiling));
    differences.iter_mut().for_each(|entry| entry.map.set_limit(limit));
    let caption = "The velocity of each less that of this run, in per cent of the latter.";
    add(PhaseFigure::VariantsDifferences, "Differences from this run", caption, &differences, view);
    drop(differences);

    let mut errors = scene.entries(wave.phase(), FieldRole::DvError, |wave| {
        Some(wave.percent_error(&wave.run.errors.as_ref()?.std_error))
    });
    let limit = widest(&errors);
    errors.iter_mut().for_each(|entry| entry.map.set_ends([0.0, limit]));
    let methods = errors.iter().filter_map(|entry| {
        Some(format!("{}: {}.", entry.name, entry.atlas.run.errors.as_ref()?.method))
    });
    let caption = methods.collect::<Vec<_>>().join(" ");
    add(PhaseFigure::VariantsErrors, "Standard errors", &caption, &errors, view);
    figures
}

fn widest(entries: &[Entry]) -> f64 {
    entries.iter().map(|entry| entry.map.limit()).fold(0.0, f64::max)
}

/// The entries in one view, on the one scale that they share.
fn side_by_side(atlas: &Atlas, figure: Figure, entries: &[Entry], view: &View) -> Figure {
    let Some(mut colours) = entries.last().map(|entry| entry.map.colours.clone()) else {
        return figure;
    };
    colours.exceeded =
        [0, 1].map(|side| entries.iter().any(|entry| entry.map.colours.exceeded[side]));
    let figure = figure.panels(entries, atlas.width(view.plane, entries.len()), |entry, width| {
        let view = if atlas.is_solid() { view } else { &entry.atlas.key_view };
        entry.atlas.panel(&entry.map, entry.name, view, Annotation::Stations, width)
    });
    figure.bar(&colours)
}
