//! What places a map on the Earth: coastlines, a graticule and an inset.

use model::sphere::{self, DEGREE, wrapped};
use model::{Axis, Frame, Grid, LatLon, Projection};
use plot::{Pen, Plot, extent, round_values, simplified};

use super::window::Window;
use crate::edges::range;
use crate::projected::Sheet;
use crate::sampling::along;
use crate::{Run, coast};

/// On a narrower map, in degrees, the error of Natural Earth's coast would show.
const MIN_WIDTH_WITH_COAST: f64 = 0.4;
/// The least radius of the inset, in degrees. No place is farther from the sea.
const INSET: f64 = 25.0;

type Line = Vec<[f64; 2]>;

/// Lines on the axes of the maps.
pub(crate) struct Geography {
    pub(crate) coast: Vec<Line>,
    graticule: Vec<Line>,
    /// The edge of a grid in degrees; empty for any other.
    rim: Line,
    /// The land, and the edge of the maps, in the unit disc of the inset.
    inset: (Vec<Line>, Line),
}

/// The way from degrees to the axes of the maps.
pub(super) enum Placer {
    Sheet(Sheet),
    Map(Frame, Projection),
}

impl Placer {
    pub(super) fn of(sheet: Option<Sheet>, frame: Frame) -> Option<Self> {
        sheet.map(Self::Sheet).or_else(|| Some(Self::Map(frame, frame.projection()?)))
    }

    pub(super) fn place(&self, place: LatLon) -> [f64; 2] {
        match self {
            Self::Sheet(sheet) => {
                let [x, y, _] = sheet.project([place.lon, place.lat, 0.0]);
                [x, y]
            }
            Self::Map(frame, projection) => frame.on_axes(projection.to_map(place)),
        }
    }

    /// Whether a step between two places crosses the edge of a map of the world.
    pub(super) fn is_torn(&self, a: LatLon, b: LatLon) -> bool {
        let Self::Sheet(Sheet { world: Some(meridian), .. }) = self else { return false };
        (wrapped(a.lon - meridian) - wrapped(b.lon - meridian)).abs() > 180.0
    }

    /// A line between two pairs of longitude and latitude.
    fn line(&self, from: [f64; 2], to: [f64; 2]) -> Line {
        along(from, to, 72).map(|[lon, lat]| self.place(LatLon { lat, lon })).collect()
    }
}

impl Geography {
    /// The lines for a window on a grid; none unless the grid has x and y.
    pub(super) fn of(
        placer: &Placer,
        frame: Frame,
        grid: &Grid,
        window: Window,
        exact: &Run,
    ) -> Option<Self> {
        if !grid.has(Axis::X) || !grid.has(Axis::Y) {
            return None;
        }
        let degree = 1e3 * DEGREE / frame.units.length.metres();
        let ([west, east], [south, north]) = (window.0[0], window.0[1]);
        let width = (east - west).max(north - south) / degree;
        let corners = [[west, south], [east, south], [east, north], [west, north], [west, south]];
        let on_globe =
            |[x, y]: [f64; 2]| Some(frame.projection()?.to_globe(frame.on_map([x, y, 0.0])));
        // None on a map of the world.
        let centre = on_globe([west.midpoint(east), south.midpoint(north)]);

        let [x, y] = [Axis::X, Axis::Y].map(|axis| range(grid.edges(axis)));
        let reach = ((x[1] - x[0]).hypot(y[1] - y[0]) / degree + 0.5).min(150.0).to_radians();
        let middle = centre.map(sphere::direction);
        let is_near = |place| {
            middle.is_none_or(|middle| sphere::angle(middle, sphere::direction(place)) < reach)
        };
        let mut coast = Vec::new();
        for ring in coast::rings(width / 1500.0).take_while(|_| width > MIN_WIDTH_WITH_COAST) {
            let runs = ring.chunk_by(|&a, &b| is_near(a) && is_near(b) && !placer.is_torn(a, b));
            coast.extend(runs.filter(|run| run.len() > 1).map(|run| {
                let line = Vec::from_iter(run.iter().map(|&place| placer.place(place)));
                simplified(&line, width * degree / 3000.0)
            }));
        }
        let site = Vec::from_iter(corners.into_iter().filter_map(on_globe));
        let inset = centre.map(|centre| inset(centre, INSET.max(1.3 * width).min(80.0), &site));
        let (graticule, rim) = graticule(placer, exact).unwrap_or_default();
        Some(Self { coast, graticule, rim, inset: inset.unwrap_or_default() })
    }

    pub(super) fn draw(&self, plot: &mut Plot) {
        plot.detailed_lines(&self.graticule, Pen::SLATE.wide(0.4).faint(0.35));
        plot.detailed_lines(&self.coast, Pen::INK.wide(0.85));
        plot.line(self.rim.iter().copied(), Pen::SLATE.wide(0.6));
    }

    /// Blanks what lies outside a grid in degrees, whose edge would else be a staircase.
    pub(super) fn trim(&self, plot: &mut Plot) {
        if !self.rim.is_empty() {
            plot.blank_outside(&self.rim);
        }
    }

    pub(super) fn draw_inset(&self, plot: &mut Plot, marks: &[[f64; 2]]) {
        plot.inset(&self.inset.0, &self.inset.1, marks);
    }
}

/// The meridians and parallels over a grid in degrees, and its edge.
fn graticule(placer: &Placer, exact: &Run) -> Option<(Vec<Line>, Line)> {
    let Placer::Sheet(sheet) = placer else { return None };
    let grid = exact.grid()?;
    let [lons @ [west, east], lats @ [south, north]] =
        [Axis::X, Axis::Y].map(|axis| range(grid.edges(axis)));
    let corners = [[west, south], [east, south], [east, north], [west, north], [west, south]];
    let rim = corners.windows(2).flat_map(|ends| placer.line(ends[0], ends[1])).collect();
    let values = |ends @ [low, high]: [f64; 2]| match sheet.world {
        Some(_) => {
            (-24..=24).map(|k| 30.0 * f64::from(k)).filter(|at| (low..high).contains(at)).collect()
        }
        None => round_values(ends, (high - low) / 7.0),
    };
    let meridians = values(lons).into_iter().map(|lon| placer.line([lon, south], [lon, north]));
    let parallels = values(lats).into_iter().map(|lat| placer.line([west, lat], [east, lat]));
    Some((meridians.chain(parallels).collect(), rim))
}

/// The land within `radius` degrees of a place, and a ring about it, in the azimuthal equidistant
/// projection. Land beyond the radius is drawn in to the edge, so that its rings stay closed.
fn inset(centre: LatLon, radius: f64, site: &[LatLon]) -> (Vec<Line>, Line) {
    let (sin_centre, cos_centre) = centre.lat.to_radians().sin_cos();
    let in_disc = |place: &LatLon| {
        let [(sin, cos), (east, along)] =
            [place.lat, place.lon - centre.lon].map(|degrees| degrees.to_radians().sin_cos());
        let away = (sin_centre * sin + cos_centre * cos * along).clamp(-1.0, 1.0).acos();
        let azimuth = (cos * east).atan2(cos_centre * sin - sin_centre * cos * along);
        let fraction = (away.to_degrees() / radius).min(1.0);
        [fraction * azimuth.sin(), fraction * azimuth.cos()]
    };
    let is_seen = |ring: &Line| {
        extent(ring.iter().map(|[x, y]| x.hypot(*y))).is_some_and(|[nearest, _]| nearest < 0.999)
    };
    let land = coast::rings(radius / 150.0).map(|ring| ring.iter().map(in_disc).collect());
    (land.filter(is_seen).collect(), site.iter().map(in_disc).collect())
}
