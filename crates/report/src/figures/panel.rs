//! The panel that shows a map in a plane, with the survey on top of it.

use std::collections::HashSet;

use model::{Axis, Point, SurveyKind};
use plot::{Colours, Drawing, Figure, Mark, NARROW, Pen, Plot, Scale, extent, plain};

use super::atlas::{Annotation, Atlas, View};
use super::cut::{Cut, Plane};
use super::globe;
use super::map::Map;
use crate::edges::range;
use crate::sampling::{along, sample};
use crate::words::with_unit;

const MAX_EVENTS_IN_A_PANEL: usize = 1200;

impl Atlas<'_> {
    /// The labels of a plane's axes.
    pub(crate) fn axis_labels(&self, plane: Plane) -> [String; 2] {
        let frame = &self.geometry.frame;
        let compass = frame.origin.is_some() && frame.section.is_none();
        let is_line = self.style.kind == SurveyKind::Refraction && !self.is_solid();
        let across = match plane.across() {
            Some(Axis::X) if compass => "x, east",
            Some(Axis::X) if is_line => "Distance",
            Some(Axis::X) => "x",
            Some(_) if compass => "y, north",
            Some(_) => "y",
            None => "Distance along the line",
        };
        let down = match plane {
            Plane::Level { .. } if compass => "y, north",
            Plane::Level { .. } => "y",
            Plane::Vertical { .. } if self.style.elevation => "Elevation",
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
        let level = plane.is_level();
        let y = Scale::between(down, if level { [low, high] } else { [high, low] });
        let y = if self.style.elevation && !level { y.negated() } else { y };
        let (x, factor) = (Scale::between(across, x), self.exaggeration(plane));
        let mut plot = Plot::exaggerated(title.into(), x, y, width, factor);
        let frame = &self.geometry.frame;
        if let Some(projection) = frame.projection().filter(|_| level && frame.section.is_none()) {
            plot.set_outer_ticks(globe::degree_ticks(&projection, &plot));
        }
        if level && self.is_world() { plot.without_axes() } else { plot }
    }

    pub(crate) fn is_world(&self) -> bool {
        self.sheet.is_some_and(|sheet| sheet.world.is_some())
    }

    pub(super) fn exaggeration(&self, plane: Plane) -> f64 {
        if plane.is_level() { 1.0 } else { self.style.exaggeration }
    }

    /// The sentence on the scale of the panels.
    pub(super) fn about_scale(&self) -> String {
        match self.style.exaggeration {
            1.0 if self.is_world() => "In Hammer's equal-area projection.".into(),
            1.0 => "At true scale.".into(),
            factor => format!("Sections have a vertical exaggeration of {}.", plain(factor)),
        }
    }

    /// What places a map on the globe.
    pub(crate) fn draw_geography(&self, plot: &mut Plot, plane: Plane) {
        if let (Some(geography), Plane::Level { .. }) = (&self.geography, plane) {
            geography.draw(plot);
        }
    }

    /// What goes on top of a map of the model, or of its events. It comes before the contours, whose
    /// labels give way to it.
    pub(super) fn draw_context(&self, plot: &mut Plot, plane: Plane, annotation: Annotation) {
        self.draw_geography(plot, plane);
        let is_regional = plane.is_level() && !self.is_world();
        if let Some(geography) = self.geography.as_ref().filter(|_| is_regional) {
            if annotation == Annotation::Located {
                let survey = self.events.iter().chain(&self.geometry.stations).copied();
                let lines = self.sections.iter().flat_map(|view| points_along(view.plane));
                let marks = Vec::from_iter(shown(plot, plane, survey).into_iter().chain(lines));
                geography.draw_inset(plot, &marks);
            }
            if annotation > Annotation::Stations {
                plot.scale_bar(self.unit());
            }
        }
        if annotation >= Annotation::Everything && self.layer_of(plane).is_some() {
            self.draw_section_lines(plot);
        }
        self.draw_features(plot, plane);
    }

    /// A map in a plane, in these colours.
    fn plot(
        &self,
        map: &Map,
        colours: &Colours,
        view: &View,
        annotation: Annotation,
        width: f64,
    ) -> Plot {
        let (plane, cut) = (view.plane, self.cut(view.plane));
        let mut plot = self.frame(plane, &view.title, cut.ranges(), width);
        // A count belongs to its cell, and means nothing between two.
        let is_smooth = self.is_smooth() && !map.counts && !colours.scale.is_logarithmic();
        let has_refractor = self.refractor_of(map).is_some();
        let sampled = (is_smooth || has_refractor).then(|| self.sample(map, plane, &plot));
        match sampled.as_ref().filter(|_| is_smooth) {
            Some(sampled) => sampled.shade(&mut plot, map, colours),
            None => self.draw_blocks(&mut plot, map, colours, &cut),
        }
        self.draw_ground(&mut plot, plane);
        let on_a_map = plane.is_level();
        if let Some(geography) = self.geography.as_ref().filter(|_| on_a_map) {
            geography.trim(&mut plot);
        }
        self.draw_context(&mut plot, plane, annotation);
        let stations = self.stations_in(&plot, plane, |at| on_a_map || self.is_near(plane, at));
        let has_events = annotation != Annotation::Stations;
        if let Some(sampled) = &sampled {
            let events =
                self.events.iter().copied().filter(|&at| has_events && self.is_near(plane, at));
            for (marks, size) in [(&shown(&plot, plane, events), 2.0), (&stations, 6.0)] {
                // Among many marks, labels would find no room at all.
                plot.reserve(if marks.len() < 150 { marks } else { &[] }, size);
            }
            self.draw_refractor(&mut plot, map, sampled);
            if is_smooth {
                self.draw_contours(&mut plot, map, colours, sampled, plane);
            }
        }
        self.mark_stations(&mut plot, stations);
        if has_events {
            // A spot under a lone shot is its trigger delay, so every map shows where the shots are.
            let shows_all = on_a_map && self.style.kind == SurveyKind::Refraction;
            self.draw_events(&mut plot, plane, |point| shows_all || self.is_near(plane, point));
        }
        plot.marks(map.point.map(|point| plane.project(point).0), Mark::Ring, Pen::INK.wide(8.0));
        plot
    }

    fn draw_blocks(&self, plot: &mut Plot, map: &Map, colours: &Colours, cut: &Cut) {
        let [across, down] = &cut.edges;
        plot.cells(colours.palette, [across, down], &|column, row| match cut.cell(column, row) {
            Some(cell) => colours.index(map.values[cell], map.is_faded(cell)),
            None => colours.index(f64::NAN, false),
        });
        if let Some(trusted) = &map.trusted {
            let is_air = |cell| self.run.space().is_air(cell);
            let borders = cut.borders(|cell| (!is_air(cell)).then(|| trusted[cell]));
            let pen = Pen::SLATE.wide(if plot.frame_size()[0] > NARROW { 0.7 } else { 0.55 });
            // A ragged border would hide the cells that it encloses.
            match (borders.len(), map.fades) {
                (..250, _) => plot.lines(borders, pen),
                (..2000, false) => plot.lines(borders, pen.faint(0.4)),
                _ => {}
            }
        }
    }

    /// A map in its own colours, under a title that may name the view too.
    pub(crate) fn panel(
        &self,
        map: &Map,
        title: &str,
        view: &View,
        annotation: Annotation,
        width: f64,
    ) -> Drawing {
        self.plot(map, &map.colours, &view.titled(title), annotation, width).finish()
    }

    /// A panel of a map above its own colour bar.
    pub(super) fn panel_with_bar(
        &self,
        map: &Map,
        title: &str,
        view: &View,
        annotation: Annotation,
        width: f64,
    ) -> Drawing {
        self.panel(map, title, view, annotation, width).above(&map.colours.bar(width))
    }

    /// A map of one layer in colours of its own, above their bar. Velocity needs that, since it rises
    /// with depth by more than it varies in a layer.
    pub(super) fn layer_panel(
        &self,
        map: &Map,
        view: &View,
        annotation: Annotation,
        width: f64,
    ) -> Drawing {
        let colours = map.colours_for(self.cut(view.plane).cells());
        let plot = self.plot(map, &colours, &view.titled(""), annotation, width);
        plot.finish().above(&colours.bar(width))
    }

    /// Adds a panel of one map for each view of these lists, and one colour bar.
    pub(super) fn series(
        &self,
        figure: Figure,
        map: &Map,
        lists: &[&[View]],
        annotation: Annotation,
    ) -> Figure {
        let add = |figure: Figure, views: &&[View]| {
            let widths = views.iter().map(|view| self.width(view.plane, views.len()));
            let draw = |view: &View, width| self.panel(map, "", view, annotation, width);
            figure.panels(views, widths.fold(0.0, f64::max), draw)
        };
        lists.iter().fold(figure, add).bar(&map.colours)
    }

    pub(super) fn is_near(&self, plane: Plane, point: Point) -> bool {
        match self.layer_of(plane) {
            Some(layer) => self.grid.index_along(Axis::Z, point[2]) == Some(layer),
            None => !self.is_solid() || plane.project(point).1 <= self.reach,
        }
    }

    /// Blanks the air above the ground of a section.
    pub(crate) fn draw_ground(&self, plot: &mut Plot, plane: Plane) {
        let (Some(surface), Plane::Vertical { from, to }) = (&self.run.surface, plane) else {
            return;
        };
        let ground =
            along(from, to, 400).map(|[x, y]| plane.project([x, y, surface.depth_at(x, y)]).0);
        let ([left, right], top) = (plot.x.ends, plot.y.ends[1]);
        plot.fill(ground.clone().chain([[right, top], [left, top]]), Pen::WHITE.colour, 1.0);
        plot.line(ground, Pen::INK.wide(0.9));
    }

    fn draw_section_lines(&self, plot: &mut Plot) {
        for (view, letter) in self.sections.iter().zip('A'..) {
            let Plane::Vertical { from, to } = view.plane else { continue };
            plot.line([from, to], Pen::INK.wide(0.7).dashed());
            let points = points_along(view.plane).into_iter();
            let inside: Vec<_> = points.filter(|&point| plot.holds(point)).collect();
            plot.annotate(inside.iter().copied(), &letter.to_string());
            plot.annotate(inside.into_iter().rev(), &format!("{letter}′"));
        }
    }

    pub(crate) fn draw_stations(&self, plot: &mut Plot, plane: Plane) {
        self.mark_stations(plot, self.stations_in(plot, plane, |_| true));
    }

    fn stations_in(
        &self,
        plot: &Plot,
        plane: Plane,
        near: impl Fn(Point) -> bool,
    ) -> Vec<[f64; 2]> {
        // A grid under an array begins at sea level, and the stations on the hills are drawn at its top.
        let is_under_array = self.style.kind == SurveyKind::Teleseismic;
        let top =
            if is_under_array { range(self.grid.edges(Axis::Z))[0] } else { f64::NEG_INFINITY };
        let stations = self.geometry.stations.iter().filter(|&&at| near(at));
        shown(plot, plane, stations.map(|&[x, y, z]| [x, y, z.max(top)]))
    }

    fn mark_stations(&self, plot: &mut Plot, stations: Vec<[f64; 2]>) {
        // Hundreds of triangles would hide the map that they stand on.
        let largest = if self.geography.is_some() && stations.len() > 150 { 3.5 } else { 8.5 };
        let size = mark_size(plot, &stations, largest);
        plot.marks(stations, Mark::Triangle, Pen::INK.wide(size));
    }

    pub(crate) fn draw_events(&self, plot: &mut Plot, plane: Plane, near: impl Fn(Point) -> bool) {
        for shots in [false, true].into_iter().filter(|_| self.style.kind.is_local()) {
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

/// Close points on the line of a section; none for a map.
fn points_along(plane: Plane) -> Vec<[f64; 2]> {
    let Plane::Vertical { from, to } = plane else { return Vec::new() };
    along(from, to, 200).collect()
}

/// Where points appear in a plot, or a sample of them if they are many.
fn shown(plot: &Plot, plane: Plane, points: impl Iterator<Item = Point>) -> Vec<[f64; 2]> {
    let mut seen = HashSet::new();
    let mut inside: Vec<_> =
        points.map(|point| plane.project(point).0).filter(|&at| plot.holds(at)).collect();
    // A repeated survey has its sources once for each epoch.
    inside.retain(|at| seen.insert(at.map(f64::to_bits)));
    sample(inside.len(), MAX_EVENTS_IN_A_PANEL).map(|index| inside[index]).collect()
}

/// Marks shrink in a small frame, and as they crowd it or a line in it, so that they hide little.
fn mark_size(plot: &Plot, points: &[[f64; 2]], largest: f64) -> f64 {
    let ([width, height], scales) = (plot.frame_size(), [&plot.x, &plot.y]);
    let [across, down] = [0, 1].map(|i| {
        let fractions = points.iter().map(|point| scales[i].fraction(point[i]));
        extent(fractions).map_or(0.0, |[low, high]| high - low)
    });
    let (spread, count) = (across * width + down * height, points.len().max(1) as f64);
    let room = 0.85 * spread.max(0.5 * width.max(height)) / count;
    let size = room.min(4.0 + 0.01 * width.max(height)).clamp(3.0, largest);
    (2.0 * size).round() / 2.0
}
