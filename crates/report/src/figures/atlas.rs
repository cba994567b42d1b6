//! The planes in which a run is shown.

use std::sync::{Arc, Mutex};

use artifact::Geometry;
use model::{Axis, Basis, Grid, InputError, Point};
use plot::{FULL, HALF, NARROW};

use super::cut::{Cut, Plane};
use super::geography::Geography;
use super::style::Style;
use super::window::Window;
use crate::Run;
use crate::edges::{range, usual_width};
use crate::events::final_events;
use crate::overlay::Feature;
use crate::projected::Sheet;
use crate::words::{capitalised, short};

/// A run with a grid, and where to cut it.
pub struct Atlas<'a> {
    pub(crate) run: &'a Run,
    pub(crate) grid: &'a Grid,
    pub(crate) geometry: &'a Geometry,
    /// The part of the grid that is shown.
    pub window: Window,
    /// The sources, where the inversion has left them.
    pub(crate) events: Vec<Point>,
    /// The maps of a 3-D grid, or the one plane of a 2-D grid.
    pub(crate) views: Vec<View>,
    /// The vertical sections of a 3-D grid.
    pub sections: Vec<View>,
    /// The view that shows most: for figures that have room for one alone.
    pub key_view: View,
    /// How far from a section its stations and events may lie.
    pub reach: f64,
    /// The projection, if the run stands for one in degrees.
    pub(crate) sheet: Option<Sheet>,
    pub(crate) style: Style,
    /// The coasts and the graticule; none unless the survey is tied to the globe.
    pub(crate) geography: Option<Arc<Geography>>,
    /// The user's overlays.
    pub(crate) features: Arc<[Feature]>,
    pub(super) smoothed_masks: Mutex<SmoothedMasks>,
}

/// The smoothed masks that have been asked for, by the sharp mask and whether it was filled to the ground.
pub(super) type SmoothedMasks = Vec<((Arc<[bool]>, bool), Arc<[f64]>)>;

/// A plane with a title.
#[derive(Debug, Clone)]
pub struct View {
    /// Where it cuts the grid.
    pub plane: Plane,
    pub(crate) title: String,
}

/// What a panel shows on top of the cells.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Annotation {
    Stations,
    StationsAndEvents,
    /// Stations, events, the lines of the sections and a scale bar.
    Everything,
    /// Stations, events, sections, a scale bar, and an inset that shows where on Earth the map is.
    Located,
}

impl<'a> Atlas<'a> {
    /// The atlas of another run, in this window. It draws in this one's planes, unless its grid is
    /// itself a plane.
    pub(crate) fn of(&self, run: &'a Run) -> Option<Self> {
        let (grid, geometry) = (run.grid()?, run.geometry.as_deref()?);
        Some(Self {
            reach: self.reach,
            sheet: self.sheet,
            geography: self.geography.clone(),
            features: self.features.clone(),
            ..Self::uncut(run, grid, geometry, self.window, self.style.clone())
        })
    }

    /// The atlas of a run with one view, and nothing laid over it.
    pub(super) fn uncut(
        run: &'a Run,
        grid: &'a Grid,
        geometry: &'a Geometry,
        window: Window,
        style: Style,
    ) -> Self {
        let cell_width = |axis: Axis| {
            usual_width(grid.edges(axis)) * (grid.shape()[axis as usize] as f64 / 25.0).max(1.0)
        };
        let plane = Plane::of_flat(grid).unwrap_or(Plane::Level { depth: grid.centre(0)[2] });
        let key_view = View { plane, title: String::new() };
        Self {
            run,
            grid,
            geometry,
            window,
            events: final_events(run, geometry),
            views: vec![key_view.clone()],
            sections: vec![],
            key_view,
            reach: plot::round_up(cell_width(Axis::X).max(cell_width(Axis::Y))),
            sheet: None,
            style,
            geography: None,
            features: Arc::default(),
            smoothed_masks: Mutex::default(),
        }
    }

    /// The maps, then the sections.
    pub fn all_views(&self) -> [&[View]; 2] {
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
    pub fn cut(&self, plane: Plane) -> Cut {
        self.window.cut(plane, self.grid)
    }

    /// The width of a plane's panels over their height.
    pub(super) fn aspect(&self, plane: Plane) -> f64 {
        let [across, down] = self.cut(plane).ranges().map(|[low, high]| high - low);
        across / down / self.exaggeration(plane)
    }

    /// The width that suits the panels of a plane, if there are to be so many.
    pub(crate) fn width(&self, plane: Plane, panels: usize) -> f64 {
        match self.aspect(plane) {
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
        let title = match (title, self.title.as_str()) {
            ("", own) => capitalised(own),
            (_, "") => title.into(),
            (_, own) => format!("{title}, {own}"),
        };
        Self { plane: self.plane, title }
    }
}
