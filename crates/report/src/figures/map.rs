//! A value for each cell, with the colours in which it is shown.

use std::sync::Arc;

use artifact::{Kernel, Quantity};
use model::Point;
use model::statistics::quantiles;
use plot::{Colours, Scale, extent, round_up};

use crate::fields::{CellField, ColourRange, FieldRole, Mask, PhaseView, Side};
use crate::words::with_unit;
use crate::{Run, Settings};

/// The fraction of the cells that may lie beyond each end of a scale of velocity.
const CLIPPED: f64 = 0.005;
/// A colour scale spans at least so many errors on each side.
const LEAST_ERRORS: f64 = 2.0;
/// A change is significant beyond so many errors, which chance passes once in twenty times.
pub(super) const SIGNIFICANT: f64 = 1.96;

/// What the figures and the viewer show of one field.
#[derive(Clone)]
pub struct Map {
    pub(crate) role: FieldRole,
    /// The place of its phase in the list of phases; none for a field of both phases.
    pub(crate) slot: Option<usize>,
    /// The field's column in model.csv, if it has one.
    pub name: String,
    pub(crate) label: String,
    pub(crate) unit: String,
    /// Whether the values are whole numbers.
    pub(crate) counts: bool,
    pub(crate) values: Vec<f64>,
    pub(crate) colours: Colours,
    /// The cells that may be read, which a line encloses.
    pub(crate) trusted: Option<Arc<[bool]>>,
    /// Whether the cells outside `trusted` are faded.
    pub(crate) fades: bool,
    /// The point that a kernel belongs to.
    pub(crate) point: Option<Point>,
    /// The least that a scale chosen for it spans on each side of its middle, lest noise fill the colours.
    pub(crate) least_reach: f64,
}

impl Map {
    /// A field in the colours of its role, which no faded cell has a say in. The role decides
    /// whether `trusted` is outlined, and whether the other cells fade if `fade` allows it.
    pub(crate) fn new(
        run: &Run,
        field: CellField,
        trusted: Option<Arc<[bool]>>,
        fade: bool,
    ) -> Self {
        let CellField { role, slot, name, label, quantity, values } = field;
        let (spec, unit) = (role.spec(), run.unit(quantity));
        let scale = Scale::between(with_unit(&label, &unit), [0.0, 1.0]);
        let mut map = Self {
            colours: Colours::new(spec.palette, scale),
            counts: quantity == Quantity::Count,
            role,
            slot,
            name,
            label,
            unit,
            values,
            trusted: trusted.filter(|_| spec.mask != Mask::Absent),
            fades: fade && spec.mask == Mask::Fade,
            point: None,
            least_reach: 0.0,
        };
        let cells = 0..map.values.len();
        // No velocity can fall by more than 100 %.
        let ceiling = if quantity == Quantity::Percent { 100.0 } else { f64::INFINITY };
        match spec.range {
            ColourRange::Positive => map.set_ends([0.0, map.size()]),
            ColourRange::Fraction => {
                map.set_ends([0.0, map.size().max(round_up(map.bulk(cells)[1]))])
            }
            ColourRange::Symmetric => map.set_limit(map.size().min(ceiling)),
            ColourRange::Whole => map.set_limit(round_up(map.magnitudes()[2]).min(ceiling)),
            ColourRange::Peak => map.set_limit(map.peak()),
            ColourRange::Bulk => map.set_ends(map.bulk(cells)),
            ColourRange::Decades => map.set_decades(),
        }
        map
    }

    /// A kernel, in the phase that holds most of it.
    pub(crate) fn kernel(run: &Run, kernel: &Kernel) -> Self {
        let weight =
            |wave: &PhaseView| kernel.values[wave.columns()].iter().map(|v| v.abs()).sum::<f64>();
        let waves = run.waves().map(|wave| (weight(&wave), wave));
        let wave = waves.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(run.wave(0), |(_, wave)| wave);
        let field = wave.field(FieldRole::Kernel(kernel.name.clone()), wave.of(&kernel.values));
        let field =
            CellField { name: kernel.name.clone(), label: wave.label(&kernel.label), ..field };
        let mut map = Self { point: Some(kernel.point), ..Self::new(run, field, None, false) };
        map.colours.scale.label = "Share of each cell".into();
        map
    }

    /// Changes to another unit, of which `factor` make one of the present unit.
    pub(crate) fn convert(&mut self, factor: f64, unit: &str) {
        let scale = &mut self.colours.scale;
        self.values.iter_mut().chain(&mut scale.ends).for_each(|value| *value *= factor);
        self.least_reach *= factor;
        (scale.label, self.unit) = (with_unit(&self.label, unit), unit.into());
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

    fn set_decades(&mut self) {
        let values = || self.values.iter().copied();
        let [least, most] = extent(values().filter(|&value| value > 0.0)).unwrap_or([1.0; 2]);
        let most = if self.counts { most.max(10.0) } else { most };
        let ends = [least.clamp(1e-4 * most, 0.1 * most), most];
        let scale = Scale::decades_between(&self.colours.scale.label, ends);
        self.colours = Colours::new(self.colours.palette, scale).showing(values());
    }

    /// Colours stretched over these cells alone.
    pub(crate) fn colours_for(&self, cells: impl Iterator<Item = usize> + Clone) -> Colours {
        self.colours_between(self.widened(self.bulk(cells.clone())), cells)
    }

    /// Widens the scale to twice the median of the errors of the cells that may be read.
    fn span_errors(&mut self, errors: &[f64]) {
        let is_read = |&cell: &usize| self.trusted.as_ref().is_none_or(|trusted| trusted[cell]);
        let median = |cells: &mut dyn Iterator<Item = usize>| {
            quantiles(cells.map(|cell| errors[cell]), [0.5])
        };
        let error = median(&mut (0..errors.len()).filter(is_read))
            .or_else(|| median(&mut (0..errors.len())));
        self.least_reach = LEAST_ERRORS * error.unwrap_or_default()[0];
        match self.role.spec().range {
            ColourRange::Symmetric if self.least_reach > self.limit() => {
                self.set_limit(round_up(self.least_reach))
            }
            ColourRange::Symmetric => {}
            _ => self.set_ends(self.widened(self.colours.scale.ends)),
        }
    }

    /// The ends of a scale, moved apart to its least reach. A scale of positive values stays above 0.
    fn widened(&self, [low, high]: [f64; 2]) -> [f64; 2] {
        let lacking = (self.least_reach - 0.5 * (high - low)).max(0.0);
        [(low - lacking).max(low.min(0.0)), high + lacking]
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
        let [most, peak, all] = self.magnitudes();
        round_up(if peak == 0.0 { all } else { most.max(0.5 * peak) })
    }

    /// The 98th and 99.9th percentiles of the magnitudes, and the greatest.
    fn magnitudes(&self) -> [f64; 3] {
        let fractions = [0.98, 0.999, 1.0];
        quantiles(self.readable(0..self.values.len()).map(f64::abs), fractions)
            .or_else(|| quantiles(self.values.iter().map(|value| value.abs()), fractions))
            .unwrap_or_default()
    }

    /// The range of all but the extremes of these cells: of the trusted ones, if there are any.
    fn bulk(&self, cells: impl Iterator<Item = usize> + Clone) -> [f64; 2] {
        let fractions = [0.0, CLIPPED, 1.0 - CLIPPED, 1.0];
        let found = quantiles(self.readable(cells.clone()), fractions)
            .or_else(|| quantiles(cells.map(|cell| self.values[cell]), fractions));
        match found.unwrap_or_default() {
            [_, low, high, _] if low < high => [low, high],
            [least, _, _, most] => [least, most],
        }
    }
}

/// Every map of a run: its columns, then its recovery tests in per cent.
pub(crate) fn maps_of(run: &Run, settings: &Settings) -> Vec<Map> {
    let tests = run.resolution.iter().flat_map(|resolution| &resolution.recoveries);
    let masks: Vec<Arc<[bool]>> = run.waves().map(|wave| wave.trusted().into()).collect();
    let in_all = |cell: usize| masks.iter().all(|mask| mask[cell]);
    let joint: Arc<[bool]> = (0..run.space().cells).map(in_all).collect();
    let map = |field: CellField| {
        let mask = field.slot.map_or(&joint, |slot| &masks[slot]).clone();
        Map::new(run, field, Some(mask), settings.fade)
    };
    let mut fields = run.cell_fields();
    fields.retain(|field| !matches!(field.role, FieldRole::TestDs(..)));
    let mut maps: Vec<Map> = fields.into_iter().map(map).collect();
    span_errors(run, &mut maps);
    for wave in run.waves() {
        share_scales(&mut maps, wave, settings);
        for test in tests.clone() {
            let sides = [(Side::Input, &test.input), (Side::Output, &test.output)];
            let [input, mut output] = sides.map(|(side, ds)| {
                map(wave.field(FieldRole::TestDv(test.name.clone(), side), wave.percent(ds)))
            });
            let limit = input.peak();
            // A spike comes back wide and weak, and would not show on the scale of the input.
            output.set_limit(if output.peak() < 0.4 * limit { output.peak() } else { limit });
            maps.extend([input, output]);
        }
    }
    maps
}

/// Widens the scale of each field of the model to its errors, where those are known.
fn span_errors(run: &Run, maps: &mut [Map]) {
    let Some(errors) = run.slowness_errors() else { return };
    let of_ratio =
        maps.iter().find(|map| map.role == FieldRole::VpVsError).map(|map| map.values.clone());
    for map in maps {
        let wave = run.wave(map.slot.unwrap_or(0));
        let errors = match map.role {
            FieldRole::Ds => wave.of(errors),
            FieldRole::Dv => wave.percent_error(errors),
            FieldRole::Velocity => wave.velocity_errors(errors),
            FieldRole::VpVs => of_ratio.clone().unwrap_or_else(|| {
                let [p, s] = [0, 1].map(|slot| run.wave(slot).percent_error(errors));
                (0..p.len()).map(|cell| 0.01 * map.values[cell] * p[cell].hypot(s[cell])).collect()
            }),
            _ => continue,
        };
        map.span_errors(&errors);
    }
}

/// Puts the result and the truth of one phase on one scale, which the settings may fix.
fn share_scales(maps: &mut [Map], wave: PhaseView, settings: &Settings) {
    let velocity_range = settings.velocity_range.filter(|_| wave.slot == 0);
    let percent_range = settings.percent_limit.map(|limit| [-limit, limit]);
    for (roles, given) in [
        ([FieldRole::Dv, FieldRole::TrueDv], percent_range),
        ([FieldRole::Velocity, FieldRole::TrueVelocity], velocity_range),
    ] {
        let is_of_pair = |map: &&mut Map| map.slot == Some(wave.slot) && roles.contains(&map.role);
        let mut pair: Vec<_> = maps.iter_mut().filter(is_of_pair).collect();
        let ends = given.or_else(|| extent(pair.iter().flat_map(|map| map.colours.scale.ends)));
        if let Some(ends) = ends {
            pair.iter_mut().for_each(|map| map.set_ends(ends));
        }
    }
}

/// For each epoch and each phase, the change where it is significant, and then its error. Each kind
/// has one scale for all epochs.
pub(super) fn maps_of_changes(run: &Run, settings: &Settings) -> Vec<Vec<Map>> {
    let is_unchanged = run.significant().is_some_and(|found| found.change == Some(false));
    let of_epoch = |epoch: usize| {
        let of_wave = |wave: PhaseView| {
            let mut fields = wave.change(epoch);
            if let [CellField { values, label, .. }, errors] = &mut fields[..] {
                for (change, error) in values.iter_mut().zip(&errors.values) {
                    if is_unchanged || change.abs() <= SIGNIFICANT * error {
                        *change = 0.0;
                    }
                }
                *label += ", where significant";
            }
            let trusted: Arc<[bool]> = wave.trusted().into();
            let map = |field| Map::new(run, field, Some(trusted.clone()), settings.fade);
            let mut maps = Vec::from_iter(fields.into_iter().map(map));
            if let [change, errors] = &mut maps[..] {
                change.span_errors(&errors.values);
            }
            maps
        };
        Vec::from_iter(run.waves().flat_map(of_wave))
    };
    let mut maps = Vec::from_iter((0..run.epoch_names().len()).map(of_epoch));
    for kind in 0..maps.first().map_or(0, Vec::len) {
        let of_kind = maps.iter().map(|own| &own[kind]);
        let shown = of_kind.filter(|map| map.values.iter().any(|value| value.abs() > 0.0));
        let least = maps.iter().map(|own| own[kind].least_reach).fold(0.0, f64::max);
        let limit = shown.map(Map::limit).reduce(f64::max).unwrap_or(1.0).max(least);
        for map in maps.iter_mut().map(|own| &mut own[kind]) {
            map.set_ends([if map.role == FieldRole::Change { -limit } else { 0.0 }, limit]);
        }
    }
    maps
}
