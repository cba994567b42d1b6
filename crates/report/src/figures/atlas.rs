//! The planes in which a run is shown, and the panel that shows a map in one of them.

use artifact::Geometry;
use model::{Axis, Grid, InputError, Point};

use super::cut::{Cut, Plane, range};
use super::map::{Map, short, with_unit};
use super::window::{Window, usual_width};
use super::{globe, sample};
use crate::draw::{Colours, Drawing, FULL, HALF, Mark, NARROW, Pen, Plot, Scale, extent};
use crate::projected::Sheet;
use crate::tables::final_events;
use crate::{MapPoint, Run, Settings};

const DEFAULT_MAPS: usize = 6;
const MOST_EVENTS_IN_A_PANEL: usize = 1200;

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
}

/// A plane with a title.
#[derive(Debug, Clone)]
pub(crate) struct View {
    pub(crate) plane: Plane,
    pub(crate) title: String,
}

/// What a panel shows on top of the cells.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Overlay {
    Stations,
    StationsAndEvents,
    /// Those, and the lines of the sections.
    Everything,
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
        let reach = crate::draw::round_up(cell_width(Axis::X).max(cell_width(Axis::Y)));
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
        })
    }

    /// The maps, then the sections.
    pub(crate) fn all_views(&self) -> [&[View]; 2] {
        [&self.views, &self.sections]
    }

    pub(crate) fn is_solid(&self) -> bool {
        self.grid.dimensions() == 3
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
                (0..2).for_each(|i| signals[i][at[i]] += hits * (change + 1e-9));
                signals[2][at[2]] += change;
            }
        }
        let middle_of = |layer: usize| grid.centre(layer * nx * ny)[2];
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
        let through = grid.centre(grid.cell([i, j, 0]));
        let planes = match &settings.sections {
            None => [Axis::X, Axis::Y].map(|axis| self.window.across(axis, through)).into(),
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
        let [top, bottom] = [edges[layer], edges[layer + 1]].map(short);
        Ok(View { plane, title: format!("depth {top} to {bottom} {}", self.unit()) })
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
        match (across[1] - across[0]) / (down[1] - down[0]) {
            _ if self.is_world() && panels <= 2 => FULL,
            shape if shape > 2.6 && panels <= 4 => FULL,
            shape if shape > 1.6 && panels <= 8 => HALF,
            shape if shape > 2.6 || panels <= 2 || panels == 4 => HALF,
            _ => NARROW,
        }
    }

    /// The labels of a plane's axes.
    pub(crate) fn axis_labels(&self, plane: Plane) -> [String; 2] {
        let frame = &self.geometry.frame;
        let compass = frame.origin.is_some() && frame.section.is_none();
        let across = match plane.across() {
            Some(Axis::X) if compass => "x, east",
            Some(Axis::X) => "x",
            Some(_) if compass => "y, north",
            Some(_) => "y",
            None => "Distance along the line",
        };
        let down = match plane {
            Plane::Level { .. } if compass => "y, north",
            Plane::Level { .. } => "y",
            Plane::Vertical { .. } => "Depth",
        };
        [across, down].map(|label| with_unit(label, self.unit()))
    }

    /// An empty frame in a plane: north is up on a map, and depth runs down in a section.
    pub(crate) fn frame(
        &self,
        plane: Plane,
        title: &str,
        ranges: [[f64; 2]; 2],
        width: f64,
    ) -> Plot {
        let ([across, down], [x, [low, high]]) = (self.axis_labels(plane), ranges);
        let level = matches!(plane, Plane::Level { .. });
        let y = Scale::between(down, if level { [low, high] } else { [high, low] });
        let mut plot = Plot::true_scale(title, Scale::between(across, x), y, width);
        let frame = &self.geometry.frame;
        if let Some(projection) = frame.projection().filter(|_| level && frame.section.is_none()) {
            plot.set_outer_ticks(globe::ticks(&projection, &plot));
        }
        if level && self.is_world() { plot.without_axes() } else { plot }
    }

    pub(crate) fn is_world(&self) -> bool {
        self.sheet.is_some_and(|sheet| sheet.world.is_some())
    }

    /// What places a map on the globe.
    pub(crate) fn draw_geography(&self, plot: &mut Plot, plane: Plane) {
        if let (Some(sheet), Plane::Level { .. }) = (&self.sheet, plane) {
            globe::graticule(sheet, plot);
        }
    }

    /// A map in a plane, in these colours.
    pub(crate) fn plot(
        &self,
        map: &Map,
        colours: &Colours,
        view: &View,
        overlay: Overlay,
        width: f64,
    ) -> Plot {
        let (plane, cut) = (view.plane, self.cut(view.plane));
        let [across, down] = &cut.edges;
        let mut plot = self.frame(plane, &view.title, [range(across), range(down)], width);
        plot.cells(colours.palette, [across, down], |column, row| match cut.cell(column, row) {
            Some(cell) => colours.index(map.values[cell], map.is_faded(cell)),
            None => colours.index(f64::NAN, false),
        });
        if let Some(trusted) = &map.trusted {
            let is_air = |cell| self.run.layout().is_air(cell);
            let borders = cut.borders(|cell| (!is_air(cell)).then(|| trusted[cell]));
            let pen = Pen::SLATE.wide(if width > NARROW { 0.7 } else { 0.55 });
            // A ragged border would hide the cells that it encloses.
            match (borders.len(), map.fades) {
                (..250, _) => plot.lines(borders, pen),
                (..2000, false) => plot.lines(borders, pen.faint(0.4)),
                _ => {}
            }
        }
        self.draw_ground(&mut plot, plane);
        self.draw_geography(&mut plot, plane);
        if overlay == Overlay::Everything && self.layer_of(plane).is_some() {
            self.draw_section_lines(&mut plot);
        }
        let on_a_map = matches!(plane, Plane::Level { .. });
        self.draw_stations(&mut plot, plane, |point| on_a_map || self.is_near(plane, point));
        if overlay != Overlay::Stations {
            self.draw_events(&mut plot, plane, |point| self.is_near(plane, point));
        }
        plot.marks(map.point.map(|point| plane.project(point).0), Mark::Ring, Pen::INK.wide(8.0));
        plot
    }

    /// A map in its own colours, under a title that may name the view too.
    pub(crate) fn panel(
        &self,
        map: &Map,
        title: &str,
        view: &View,
        overlay: Overlay,
        width: f64,
    ) -> Drawing {
        self.plot(map, &map.colours, &view.titled(title), overlay, width).finish()
    }

    fn is_near(&self, plane: Plane, point: Point) -> bool {
        match self.layer_of(plane) {
            Some(layer) => self.grid.index_along(Axis::Z, point[2]) == Some(layer),
            None => !self.is_solid() || plane.project(point).1 <= self.reach,
        }
    }

    /// Blanks the air above the ground of a section.
    pub(crate) fn draw_ground(&self, plot: &mut Plot, plane: Plane) {
        const STEPS: u32 = 400;
        let (Some(surface), Plane::Vertical { from, to }) = (&self.run.surface, plane) else {
            return;
        };
        let ground = (0..=STEPS).map(|step| {
            let [x, y] =
                [0, 1].map(|i| from[i] + (to[i] - from[i]) * f64::from(step) / f64::from(STEPS));
            plane.project([x, y, surface.depth_at(x, y)]).0
        });
        let ([left, right], top) = (plot.x.ends, plot.y.ends[1]);
        plot.fill(ground.clone().chain([[right, top], [left, top]]), "white", 1.0);
        plot.line(ground, Pen::INK.wide(0.9));
    }

    fn draw_section_lines(&self, plot: &mut Plot) {
        for (view, letter) in self.sections.iter().zip('A'..) {
            let Plane::Vertical { from, to } = view.plane else { continue };
            plot.line([from, to], Pen::INK.wide(0.7).dashed());
            let along = (0..=200)
                .map(|step| [0, 1].map(|i| from[i] + (to[i] - from[i]) * f64::from(step) / 200.0));
            let inside: Vec<_> = along.filter(|&point| plot.holds(point)).collect();
            if let [first, .., last] = inside[..] {
                plot.annotate(first, &letter.to_string());
                plot.annotate(last, &format!("{letter}′"));
            }
        }
    }

    pub(crate) fn draw_stations(
        &self,
        plot: &mut Plot,
        plane: Plane,
        near: impl Fn(Point) -> bool,
    ) {
        let stations =
            shown(plot, plane, self.geometry.stations.iter().copied().filter(|&at| near(at)));
        let size = mark_size(plot, &stations, 8.5);
        plot.marks(stations, Mark::Triangle, Pen::INK.wide(size));
    }

    pub(crate) fn draw_events(&self, plot: &mut Plot, plane: Plane, near: impl Fn(Point) -> bool) {
        for shots in [false, true] {
            let of_kind =
                self.events.iter().zip(&self.geometry.shots).filter(|(_, shot)| **shot == shots);
            let events = shown(plot, plane, of_kind.map(|(&at, _)| at).filter(|&at| near(at)));
            let small = if plot.frame_size()[0] > NARROW { 1.0 } else { 0.75 };
            let (mark, pen) = match (shots, events.len()) {
                (true, _) => (Mark::Diamond, Pen::INK.wide(mark_size(plot, &events, 7.5))),
                (false, 0..100) => (Mark::Dot, Pen::INK.wide(2.8 * small).faint(0.85)),
                (false, 100..400) => (Mark::Dot, Pen::INK.wide(1.9 * small).faint(0.65)),
                (false, _) => (Mark::Dot, Pen::INK.wide(1.4 * small).faint(0.55)),
            };
            plot.marks(events, mark, pen);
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

/// Where points appear in a plot, or a sample of them if they are many.
fn shown(plot: &Plot, plane: Plane, points: impl Iterator<Item = Point>) -> Vec<[f64; 2]> {
    let inside: Vec<_> =
        points.map(|point| plane.project(point).0).filter(|&at| plot.holds(at)).collect();
    sample(inside.len(), MOST_EVENTS_IN_A_PANEL).map(|index| inside[index]).collect()
}

/// Marks shrink in a small frame, and as they crowd it or a line in it, so that they hide little.
fn mark_size(plot: &Plot, points: &[[f64; 2]], largest: f64) -> f64 {
    let ([width, height], scales) = (plot.frame_size(), [&plot.x, &plot.y]);
    let [across, down] = [0, 1].map(|i| {
        let shares = points.iter().map(|point| scales[i].share(point[i]));
        extent(shares).map_or(0.0, |[low, high]| high - low)
    });
    let (spread, count) = (across * width + down * height, points.len().max(1) as f64);
    let room = 0.85 * spread.max(0.5 * width.max(height)) / count;
    let size = room.min(4.0 + 0.01 * width.max(height)).clamp(3.0, largest);
    (2.0 * size).round() / 2.0
}
