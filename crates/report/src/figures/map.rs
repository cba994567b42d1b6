//! A value for each cell, with the colours in which it is shown.

use std::sync::Arc;

use artifact::{Field, Kernel, Quantity};
use model::{Point, Units};

use crate::draw::{Colours, Palette, Scale, extent, plain, quantiles, round_up};
use crate::fields::Wave;
use crate::{Run, Settings};

/// The share of the cells that may lie beyond each end of a scale of velocity.
const CLIPPED: f64 = 0.005;

/// What the figures and the viewer show of one field.
#[derive(Clone)]
pub(crate) struct Map {
    /// Its column in model.csv, if it has one.
    pub(crate) name: String,
    pub(crate) label: String,
    pub(crate) unit: String,
    /// Whether the values are whole numbers.
    pub(crate) counts: bool,
    pub(crate) values: Vec<f64>,
    pub(crate) colours: Colours,
    /// The cells that may be read, which a line encloses.
    pub(crate) trusted: Option<Arc<[bool]>>,
    /// Whether the others are faded.
    pub(crate) fades: bool,
    /// The point that a kernel belongs to.
    pub(crate) point: Option<Point>,
}

impl Run {
    /// A bare matrix has none.
    pub(crate) fn units(&self) -> Option<Units> {
        self.geometry.as_ref().map(|geometry| geometry.frame.units)
    }

    /// The unit of time, if there is one.
    pub(crate) fn time_unit(&self) -> &'static str {
        self.units().map_or("", |units| units.time.symbol())
    }

    pub(crate) fn unit_of(&self, quantity: Quantity) -> String {
        match (quantity, self.units()) {
            (Quantity::Percent, _) => "%".into(),
            (Quantity::Length, Some(units)) => units.length.symbol().into(),
            (Quantity::Velocity, Some(units)) => units.velocity(),
            (Quantity::Slowness | Quantity::SlownessError, Some(units)) => units.slowness(),
            _ => String::new(),
        }
    }
}

/// The label of an axis.
pub(crate) fn with_unit(label: &str, unit: &str) -> String {
    if unit.is_empty() { label.into() } else { format!("{label} ({unit})") }
}

impl Map {
    /// A field in the colours that suit its quantity, which no faded cell has a say in.
    pub(crate) fn new(run: &Run, field: Field, trusted: Option<Arc<[bool]>>, fades: bool) -> Self {
        let Field { name, label, quantity, values } = field;
        let unit = run.unit_of(quantity);
        let mut map = Self {
            colours: Colours::new(
                Palette::Amount,
                Scale::between(with_unit(&label, &unit), [0.0, 1.0]),
            ),
            counts: quantity == Quantity::Count,
            name,
            label,
            unit,
            values,
            trusted,
            fades,
            point: None,
        };
        let cells = 0..map.values.len();
        let is_error = map.name.contains("error") || quantity == Quantity::SlownessError;
        let symmetric = |limit: f64| [-limit, limit];
        let (palette, ends) = match quantity {
            _ if is_error => (Palette::Doubt, [0.0, map.size()]),
            // No velocity can fall by more than 100 %.
            Quantity::Percent => (Palette::RedToBlue, symmetric(map.size().min(100.0))),
            Quantity::Slowness => (Palette::BlueToRed, symmetric(map.size())),
            Quantity::Velocity => (Palette::SlowToFast, map.bulk(cells)),
            _ if map.name == "vp_vs" => (Palette::FastToSlow, map.bulk(cells)),
            Quantity::Ratio => {
                (Palette::Amount, [0.0, map.size().max(round_up(map.bulk(cells)[1]))])
            }
            _ => (Palette::Amount, [0.0, map.size()]),
        };
        map.colours.palette = palette;
        map.set_ends(ends);
        if map.name.starts_with("hits") || map.name.starts_with("ray_length") {
            // Coverage spans decades, and a cell with no ray stays blank.
            let [least, most] =
                extent(map.values.iter().copied().filter(|&v| v > 0.0)).unwrap_or([1.0; 2]);
            let most = if map.counts { most.max(10.0) } else { most };
            let ends = [least.clamp(1e-4 * most, 0.1 * most), most];
            let scale = Scale::decades_between(&map.colours.scale.label, ends);
            map.colours = Colours::new(palette, scale).showing(map.values.iter().copied());
        }
        map
    }

    /// The change of velocity that a perturbation of slowness makes.
    fn percent(wave: Wave, name: &str, label: &str, ds: &[f64]) -> Self {
        let (name, label) = (wave.column(name), wave.label(label));
        let field = Field { name, label, quantity: Quantity::Percent, values: wave.percent(ds) };
        Self::new(wave.run, field, None, false)
    }

    /// A kernel, in the phase that holds most of it.
    pub(crate) fn kernel(run: &Run, kernel: &Kernel) -> Self {
        let weight =
            |wave: &Wave| kernel.values[wave.columns()].iter().map(|v| v.abs()).sum::<f64>();
        let waves = run.waves().map(|wave| (weight(&wave), wave));
        let wave = waves.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(run.wave(0), |(_, wave)| wave);
        let label = wave.label(&kernel.label);
        let values = wave.of(&kernel.values);
        let field = Field { name: kernel.name.clone(), label, quantity: Quantity::Ratio, values };
        let mut map = Self { point: Some(kernel.point), ..Self::new(run, field, None, false) };
        map.colours =
            Colours::new(Palette::BlueToRed, Scale::between("Share of each cell", [0.0; 2]));
        map.set_limit(map.peak());
        map
    }

    pub(crate) fn is_faded(&self, cell: usize) -> bool {
        self.fades && self.trusted.as_ref().is_some_and(|trusted| !trusted[cell])
    }

    /// The greatest magnitude, rounded up.
    pub(crate) fn peak(&self) -> f64 {
        extent(self.values.iter().map(|value| value.abs())).map_or(1.0, |[_, peak]| round_up(peak))
    }

    /// The end of a scale that is centred on zero.
    pub(crate) fn limit(&self) -> f64 {
        self.colours.scale.ends[1]
    }

    pub(crate) fn set_limit(&mut self, limit: f64) {
        self.set_ends([-limit, limit]);
    }

    pub(crate) fn set_ends(&mut self, ends: [f64; 2]) {
        self.colours = self.colours_between(ends, 0..self.values.len());
    }

    /// Colours stretched over these cells alone.
    pub(crate) fn colours_for(&self, cells: impl Iterator<Item = usize> + Clone) -> Colours {
        self.colours_between(self.bulk(cells.clone()), cells)
    }

    fn colours_between(&self, ends: [f64; 2], cells: impl Iterator<Item = usize>) -> Colours {
        let scale = Scale::between(&self.colours.scale.label, ends);
        Colours::new(self.colours.palette, scale).showing(self.readable(cells))
    }

    pub(crate) fn readable(&self, cells: impl Iterator<Item = usize>) -> impl Iterator<Item = f64> {
        cells.filter(|&cell| !self.is_faded(cell)).map(|cell| self.values[cell])
    }

    /// The end of a scale from zero. It leaves out the largest 2 % of the magnitudes, so that a few
    /// cells do not wash out the rest, but reaches half way to the peak of a compact anomaly.
    fn size(&self) -> f64 {
        let shares = [0.98, 0.999, 1.0];
        let found = quantiles(self.readable(0..self.values.len()).map(f64::abs), shares)
            .or_else(|| quantiles(self.values.iter().map(|value| value.abs()), shares));
        let [most, peak, all] = found.unwrap_or_default();
        // The truth is known in every cell, so none of it is noise.
        round_up(if peak == 0.0 || self.name.starts_with("true_") {
            all
        } else {
            most.max(0.5 * peak)
        })
    }

    /// The range of all but the extremes of these cells: of the trusted ones, if there are any.
    fn bulk(&self, cells: impl Iterator<Item = usize> + Clone) -> [f64; 2] {
        let shares = [0.0, CLIPPED, 1.0 - CLIPPED, 1.0];
        let found = quantiles(self.readable(cells.clone()), shares)
            .or_else(|| quantiles(cells.map(|cell| self.values[cell]), shares));
        match found.unwrap_or_default() {
            [_, low, high, _] if low < high => [low, high],
            [least, _, _, most] => [least, most],
        }
    }
}

/// Every map of a run: its columns, then its recovery tests in per cent.
pub(crate) fn maps_of(run: &Run, settings: &Settings) -> Vec<Map> {
    /// These hold wherever they have a value.
    const NEVER_FADED: [&str; 8] = [
        "reference_",
        "true_",
        "hits",
        "ray_length",
        "direction_spread",
        "resol",
        "_resolution",
        "_score",
    ];
    let tests = run.resolution.iter().flat_map(|resolution| &resolution.recoveries);
    let mut maps = Vec::new();
    let mut masks: Vec<Arc<[bool]>> = Vec::new();
    for wave in run.waves() {
        masks.push(wave.trusted().into());
        let mask = masks.last();
        let first = maps.len();
        for field in wave.fields() {
            if !(field.name.contains("_input") || field.name.contains("_output")) {
                let fades = !NEVER_FADED.iter().any(|part| field.name.contains(part));
                let outlined = fades || field.name.contains("resolution");
                let trusted = mask.filter(|_| outlined).cloned();
                maps.push(Map::new(run, field, trusted, fades && settings.fade));
            }
        }
        share_scales(&mut maps[first..], wave, settings);
        for test in tests.clone() {
            let [mut input, mut output] =
                [("input", &test.input), ("output", &test.output)].map(|(side, ds)| {
                    let name = &test.name;
                    Map::percent(
                        wave,
                        &format!("{name}_{side}_percent"),
                        &format!("Test of {name}: {side}"),
                        ds,
                    )
                });
            let limit = input.peak();
            input.set_limit(limit);
            // A spike comes back wide and weak, and would not show on the scale of the input.
            output.set_limit(if output.peak() < 0.4 * limit { output.peak() } else { limit });
            output.trusted = mask.cloned();
            maps.extend([input, output]);
        }
    }
    if let (Some(field), [p, s]) = (run.vp_vs(), &masks[..]) {
        let both = p.iter().zip(s.iter()).map(|(p, s)| p & s).collect();
        maps.push(Map::new(run, field, Some(both), settings.fade));
    }
    maps
}

/// Puts the result and the truth of one phase on one scale, which the settings may fix.
fn share_scales(maps: &mut [Map], wave: Wave, settings: &Settings) {
    let velocity_range = settings.velocity_range.filter(|_| wave.slot == 0);
    let percent_range = settings.percent_limit.map(|limit| [-limit, limit]);
    for (names, given) in [
        (["dv_percent", "true_dv_percent"], percent_range),
        (["velocity", "true_velocity"], velocity_range),
    ] {
        let names = names.map(|name| wave.column(name));
        let mut pair: Vec<_> = maps.iter_mut().filter(|map| names.contains(&map.name)).collect();
        let ends = given.or_else(|| extent(pair.iter().flat_map(|map| map.colours.scale.ends)));
        for (map, ends) in pair.iter_mut().zip(std::iter::repeat(ends).map_while(|ends| ends)) {
            map.set_ends(ends);
        }
    }
}

/// A point, in the axes that the run's grid has.
pub(crate) fn place_name(run: &Run, point: Point) -> String {
    let has = |axis| run.layout().grid.as_ref().is_some_and(|grid| grid.has(axis));
    let axes = model::Axis::ALL.into_iter().filter(|&axis| has(axis));
    let parts: Vec<_> =
        axes.map(|axis| format!("{} {}", axis.name(), short(point[axis as usize]))).collect();
    format!("{} {}", parts.join(", "), run.unit_of(Quantity::Length))
}

/// A coordinate, without more than three decimals.
pub(crate) fn short(coordinate: f64) -> String {
    plain((1e3 * coordinate).round() / 1e3)
}
