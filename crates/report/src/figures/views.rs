//! The choice of the maps and the sections in which a run is shown.

use std::sync::Arc;

use model::{Axis, InputError, SurveyKind};

use super::atlas::{Atlas, View};
use super::cut::Plane;
use super::geography::{Geography, Placer};
use super::sections;
use super::style::Style;
use super::window::Window;
use crate::edges::range;
use crate::projected::Sheet;
use crate::sampling::spread_over;
use crate::{MapPoint, Run, SectionLine, Settings};

const DEFAULT_MAPS: usize = 6;

/// The atlas of a run as it is drawn and as it is; none for a bare matrix. It has room for what the
/// runs `beside` resolve, too. Settings that do not fit the grid are refused.
pub fn atlas<'a>(
    [run, exact]: [&'a Run; 2],
    beside: &[&Run],
    settings: &Settings,
) -> Result<Option<Atlas<'a>>, InputError> {
    let solid = run.grid().is_some_and(|grid| grid.dimensions() == 3);
    let cuts = [
        ("depths", settings.depths.is_some()),
        ("sections", settings.sections.is_some()),
        ("section_reach", settings.section_reach.is_some()),
    ];
    if let Some((key, _)) = cuts.iter().find(|(_, given)| *given && !solid) {
        return Err(InputError::setting(format!("report.{key}"), "needs a grid with x, y and z"));
    }
    let (Some(grid), Some(geometry)) = (run.grid(), &run.geometry) else { return Ok(None) };
    let window = Window::choose(grid, &[&[run], beside].concat(), settings)?;
    let style = Style::of(run, geometry, grid, window, settings)?;
    let mut atlas = Atlas::uncut(run, grid, geometry, window, style);
    if solid {
        atlas.choose_views(settings)?;
    }
    atlas.sheet = Sheet::of(exact);
    let placer = Placer::of(atlas.sheet, geometry.frame);
    let geography = |placer| Geography::of(placer, geometry.frame, grid, window, exact);
    atlas.geography = placer.as_ref().and_then(geography).map(Arc::new);
    atlas.features = atlas.place_overlays(&settings.overlays, placer)?.into();
    Ok(Some(atlas))
}

impl Atlas<'_> {
    fn choose_views(&mut self, settings: &Settings) -> Result<(), InputError> {
        let (grid, run) = (self.grid, self.run);
        let [nx, ny, nz] = grid.shape();
        let mut seen = run.wave(0).trusted();
        if !seen.contains(&true) {
            seen = run.wave(0).crossed();
        }
        let ds = run.truth.as_deref().unwrap_or(&run.solution.model);
        // Along each axis, how much there is to see. Sections should run where many rays do.
        let (mut counts, mut signals) = (vec![0usize; nz], [nx, ny, nz].map(|n| vec![0.0; n]));
        for cell in (0..grid.cells()).filter(|&cell| seen[cell]) {
            if self.window.holds(grid.centre(cell)) {
                let (at, hits) = (grid.indices(cell), f64::from(run.matrix.info.hits[cell]));
                let change = (ds[cell] / run.reference_slowness[cell]).abs();
                counts[at[2]] += 1;
                // Under an array, rays crowd where its stations do, which says nothing of the mantle.
                let is_distant = self.style.kind == SurveyKind::Teleseismic;
                let weight = if is_distant { change } else { hits };
                (0..2).for_each(|i| signals[i][at[i]] += weight * (change + 1e-9));
                signals[2][at[2]] += change;
            }
        }
        let middle_of = |layer: usize| self.round_centre(Axis::Z, layer);
        let most = counts.iter().copied().max().unwrap_or_default();
        let covered: Vec<usize> = (0..nz).filter(|&k| 10 * counts[k] >= most).collect();
        let spread = spread_over(&covered, DEFAULT_MAPS).map(|&layer| middle_of(layer));
        let depths = settings.depths.clone().unwrap_or_else(|| spread.collect());
        self.views = depths.into_iter().map(|depth| self.level(depth)).collect::<Result<_, _>>()?;
        let layers = self.views.iter().filter_map(|view| Some((self.layer_of(view.plane)?, view)));
        if let Some((_, view)) = layers.max_by(|a, b| signals[2][a.0].total_cmp(&signals[2][b.0])) {
            self.key_view = view.clone();
        }

        let [i, j] = [&signals[0], &signals[1]].map(|signal| {
            let strongest = (0..signal.len()).max_by(|&a, &b| signal[a].total_cmp(&signal[b]));
            strongest.filter(|&index| signal[index] > 0.0).unwrap_or(signal.len() / 2)
        });
        let through = [self.round_centre(Axis::X, i), self.round_centre(Axis::Y, j), 0.0];
        let under = |line: &SectionLine| {
            Ok(Plane::Vertical { from: self.on_map(line.from)?, to: self.on_map(line.to)? })
        };
        let planes = match &settings.sections {
            None => sections::through_the_data(self).unwrap_or_else(|| {
                [Axis::X, Axis::Y].map(|axis| self.window.across(axis, through)).into()
            }),
            Some(lines) => lines.iter().map(under).collect::<Result<Vec<_>, InputError>>()?,
        };
        for (plane, letter) in planes.into_iter().zip('A'..) {
            let cut = plane.cut(grid);
            if cut.cells().next().is_none() || !cut.edges[0].is_sorted_by(|a, b| a < b) {
                let [x, y] = [Axis::X, Axis::Y].map(|axis| range(grid.edges(axis)));
                let cause = format!(
                    "line {letter} runs through no cell of the grid, which spans x {} to {} and y {} to {}",
                    x[0], x[1], y[0], y[1]
                );
                return Err(InputError::setting("report.sections", cause));
            }
            let title = format!("{letter}–{letter}′, {}", self.section(plane).title);
            self.sections.push(View { plane, title });
        }
        self.reach = settings.section_reach.unwrap_or(self.reach);
        Ok(())
    }

    /// The centre of a block along an axis, or a round number close to a node.
    fn round_centre(&self, axis: Axis, index: usize) -> f64 {
        let (i, mut indices) = (axis as usize, [0; 3]);
        indices[i] = index;
        let cell = self.grid.cell(indices);
        let (centre, [low, high]) =
            (self.grid.centre(cell)[i], self.grid.corners(cell).map(|at| at[i]));
        let per_unit = 10f64.powf(-(0.5 * (high - low)).log10().floor());
        let round = (centre * per_unit).round() / per_unit;
        if self.is_smooth() && (low..high).contains(&round) { round } else { centre }
    }

    fn on_map(&self, place: MapPoint) -> Result<[f64; 2], InputError> {
        match (place, self.geometry.frame.projection()) {
            (MapPoint::Local(point), _) => Ok(point),
            (MapPoint::Globe(place), Some(projection)) => {
                Ok(self.geometry.frame.on_axes(projection.to_map(place)))
            }
            (MapPoint::Globe(_), None) => {
                let cause = "gives degrees, but this survey has none: write each end as [x, y]";
                Err(InputError::setting("report.sections", cause))
            }
        }
    }
}
