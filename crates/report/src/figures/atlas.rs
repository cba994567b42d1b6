//! The planes in which a run is shown.

use std::sync::Arc;

use artifact::Geometry;
use model::SurveyKind;
use model::{Axis, Basis, Grid, InputError, Point};
use plot::{FULL, HALF, NARROW};

use super::cut::{Cut, Plane, range};
use super::geography::Geography;
use super::map::short;
use super::sections;
use super::smooth::Trusts;
use super::style::Style;
use super::window::{Window, usual_width};
use crate::overlay::Feature;
use crate::projected::Sheet;
use crate::tables::final_events;
use crate::{MapPoint, Run, Settings};

const DEFAULT_MAPS: usize = 6;

/// A run with a grid, and where to cut it.
pub(crate) struct Atlas<'a> {
    pub(crate) run: &'a Run,
    pub(crate) grid: &'a Grid,
    pub(crate) geometry: &'a Geometry,
    pub(crate) window: Window,
    /// The sources, where the inversion has left them.
    pub(crate) events: Vec<Point>,
    /// The maps of a 3-D grid, or the one plane of a 2-D grid.
    pub(crate) views: Vec<View>,
    pub(crate) sections: Vec<View>,
    /// The view that shows most: for figures that have room for one alone.
    pub(crate) key_view: View,
    /// How far from a section its stations and events may lie.
    pub(crate) reach: f64,
    /// The projection, if the run stands for one in degrees.
    pub(crate) sheet: Option<Sheet>,
    pub(crate) style: Style,
    /// None unless the survey is tied to the globe.
    pub(crate) geography: Option<Arc<Geography>>,
    /// The user's overlays.
    pub(crate) features: Arc<[Feature]>,
    pub(super) trusts: Trusts,
}

/// A plane with a title.
#[derive(Debug, Clone)]
pub(crate) struct View {
    pub(crate) plane: Plane,
    pub(crate) title: String,
}

/// What a panel shows on top of the cells.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Overlay {
    Stations,
    StationsAndEvents,
    /// Those, the lines of the sections and a scale bar.
    Everything,
    /// All that, and an inset that shows where on Earth the map is.
    Located,
}

impl<'a> Atlas<'a> {
    /// None for a bare matrix. Settings that do not fit the grid are refused.
    /// The figures have room for what `beside` resolve, too.
    pub(crate) fn new(
        run: &'a Run,
        beside: &[&Run],
        settings: &Settings,
    ) -> Result<Option<Self>, InputError> {
        let solid = run.layout().grid.as_ref().is_some_and(|grid| grid.dimensions() == 3);
        let cuts = [
            ("depths", settings.depths.is_some()),
            ("sections", settings.sections.is_some()),
            ("section_reach", settings.section_reach.is_some()),
        ];
        if let Some((key, _)) = cuts.iter().find(|(_, given)| *given && !solid) {
            return Err(InputError::setting(
                format!("report.{key}"),
                "needs a grid with x, y and z",
            ));
        }
        let Some(mut atlas) = Self::uncut(run) else { return Ok(None) };
        atlas.window = Window::choose(atlas.grid, &[&[run], beside].concat(), settings)?;
        atlas.style = Style::of(&atlas, settings)?;
        if solid {
            atlas.choose_views(settings)?;
        }
        Ok(Some(atlas))
    }

    /// The atlas of another run, in this window. It draws in this one's planes, unless its grid is
    /// itself a plane.
    pub(crate) fn of(&self, run: &'a Run) -> Option<Self> {
        Some(Self {
            window: self.window,
            reach: self.reach,
            sheet: self.sheet,
            style: self.style.clone(),
            geography: self.geography.clone(),
            features: self.features.clone(),
            ..Self::uncut(run)?
        })
    }

    fn uncut(run: &'a Run) -> Option<Self> {
        let (grid, geometry) = (run.layout().grid.as_ref()?, &**run.geometry.as_ref()?);
        let cell_width = |axis: Axis| {
            usual_width(grid.edges(axis)) * (grid.shape()[axis as usize] as f64 / 25.0).max(1.0)
        };
        let plane = Plane::of_flat(grid).unwrap_or(Plane::Level { depth: grid.centre(0)[2] });
        let key_view = View { plane, title: String::new() };
        let reach = plot::round_up(cell_width(Axis::X).max(cell_width(Axis::Y)));
        let views = vec![key_view.clone()];
        let (window, events) = (Window::whole(grid), final_events(run, geometry));
        Some(Self {
            run,
            grid,
            geometry,
            window,
            events,
            views,
            sections: vec![],
            key_view,
            reach,
            sheet: None,
            style: Style::default(),
            geography: None,
            features: Arc::default(),
            trusts: Trusts::default(),
        })
    }

    /// The maps, then the sections.
    pub(crate) fn all_views(&self) -> [&[View]; 2] {
        [&self.views, &self.sections]
    }

    pub(crate) fn is_solid(&self) -> bool {
        self.grid.dimensions() == 3
    }

    /// Whether the model is on nodes, and so is drawn smooth.
    pub(crate) fn is_smooth(&self) -> bool {
        self.grid.basis() == Basis::Nodes
    }

    pub(crate) fn unit(&self) -> &'static str {
        self.geometry.frame.units.length.symbol()
    }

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
                let is_distant = self.style.audience == SurveyKind::Teleseismic;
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
        let planes = match &settings.sections {
            None => sections::through_the_data(self).unwrap_or_else(|| {
                [Axis::X, Axis::Y].map(|axis| self.window.across(axis, through)).into()
            }),
            Some(lines) => lines
                .iter()
                .map(|line| {
                    Ok(Plane::Vertical { from: self.on_map(line.from)?, to: self.on_map(line.to)? })
                })
                .collect::<Result<Vec<_>, InputError>>()?,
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

    pub(crate) fn layer_of(&self, plane: Plane) -> Option<usize> {
        let Plane::Level { depth } = plane else { return None };
        self.grid.index_along(Axis::Z, depth).filter(|_| self.is_solid())
    }

    /// The map of the layer at a depth.
    pub(crate) fn level(&self, depth: f64) -> Result<View, InputError> {
        let (plane, edges) = (Plane::Level { depth }, self.grid.edges(Axis::Z));
        let layer = self.layer_of(plane).ok_or_else(|| {
            let [top, bottom] = range(edges);
            let cause = format!("{depth} is outside the grid, which spans {top} to {bottom}");
            InputError::setting("report.depths", cause)
        })?;
        let (name, sign) = if self.style.elevation { ("elevation", -1.0) } else { ("depth", 1.0) };
        let [at, top, bottom] = [depth, edges[layer], edges[layer + 1]].map(|z| short(sign * z));
        let at = if self.is_smooth() { at } else { format!("{top} to {bottom}") };
        Ok(View { plane, title: format!("{name} {at} {}", self.unit()) })
    }

    pub(crate) fn section(&self, plane: Plane) -> View {
        let unit = self.unit();
        let title = match (plane, plane.across()) {
            (Plane::Level { .. }, _) => String::new(),
            (Plane::Vertical { from, .. }, Some(Axis::X)) => {
                format!("y = {} {unit}", short(from[1]))
            }
            (Plane::Vertical { from, .. }, Some(_)) => format!("x = {} {unit}", short(from[0])),
            (Plane::Vertical { from, to }, None) => {
                let [from, to] = [from, to].map(|end| end.map(short).join(", "));
                format!("({from}) to ({to}) {unit}")
            }
        };
        View { plane, title }
    }

    /// The cells that a panel in this plane shows.
    pub(crate) fn cut(&self, plane: Plane) -> Cut {
        self.window.cut(plane, self.grid)
    }

    /// The width that suits the panels of a plane, if there are to be so many.
    pub(crate) fn width(&self, plane: Plane, panels: usize) -> f64 {
        let [across, down] = self.cut(plane).edges.map(|edges| range(&edges));
        match (across[1] - across[0]) / (down[1] - down[0]) / self.exaggeration(plane) {
            _ if self.is_world() && panels <= 2 => FULL,
            shape if shape > 2.6 && panels <= 4 => FULL,
            shape if shape > 1.6 && panels <= 8 => HALF,
            shape if shape > 2.6 || panels <= 2 || panels == 4 => HALF,
            _ => NARROW,
        }
    }
}

impl View {
    /// The view with `title` before its own.
    pub(crate) fn titled(&self, title: &str) -> Self {
        let parts: Vec<_> =
            [title, &self.title].into_iter().filter(|part| !part.is_empty()).collect();
        let own = || super::capitalised(&self.title);
        Self { plane: self.plane, title: if title.is_empty() { own() } else { parts.join(", ") } }
    }
}

/// All of a list, or `most` that are evenly spread over it.
pub(super) fn spread_over<T>(list: &[T], most: usize) -> impl Iterator<Item = &T> {
    let count = list.len().min(most);
    (0..count).map(move |i| &list[(2 * i + 1) * list.len() / (2 * count)])
}
