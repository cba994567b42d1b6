//! An axis: its range, its label and its ticks.

use crate::gather::extent;
use crate::number::{alike, power_of_ten};
use crate::text::Font;

/// Maps values to fractions of an axis.
#[derive(Debug, Clone)]
pub struct Scale {
    /// What is measured, and its unit.
    pub label: String,
    /// The values at the start and at the end. They differ, and may fall.
    pub ends: [f64; 2],
    pub(crate) kind: ScaleKind,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum ScaleKind {
    Linear,
    /// Linear, with ticks at whole numbers alone.
    Whole,
    /// Linear, with the sign of its labels turned.
    Negated,
    Logarithmic,
    /// A name for each whole number from 0 on.
    Names(Vec<String>),
}

/// A labelled value.
pub type Tick = (f64, String);

/// The multiples, within a range, of the least round step that is not below `min_step`.
pub fn round_values([a, b]: [f64; 2], min_step: f64) -> Vec<f64> {
    let decade = 10f64.powf(min_step.log10().floor());
    let steps = [1.0, 2.0, 5.0, 10.0].map(|factor| factor * decade);
    let step = steps.into_iter().find(|&step| step >= min_step * (1.0 - 1e-9)).unwrap_or(decade);
    let (first, last) = ((a.min(b) / step - 1e-6).ceil(), (a.max(b) / step + 1e-6).floor());
    (0..100).map(|i| first + f64::from(i)).take_while(|&n| n <= last).map(|n| n * step).collect()
}

impl Scale {
    /// An axis with just these ends, moved apart if rounding alone tells them apart.
    pub fn between(label: impl Into<String>, [start, end]: [f64; 2]) -> Self {
        let size = start.abs().max(end.abs());
        let ends = match (end - start).abs() > 1e-9 * size && size > 1e-200 {
            true => [start, end],
            false if size > 1e-200 => [start - 0.05 * size, start + 0.05 * size],
            false => [-1.0, 1.0],
        };
        Self { label: label.into(), ends, kind: ScaleKind::Linear }
    }

    /// An axis that holds these values with a margin. One that starts at 0 has none there.
    pub fn around(label: impl Into<String>, values: impl IntoIterator<Item = f64>) -> Self {
        let [low, high] = extent(values).unwrap_or([0.0, 1.0]);
        let margin = 0.04 * (high - low);
        Self::between(label, [if low == 0.0 { low } else { low - margin }, high + margin])
    }

    /// An axis for whole numbers from `first` to `last`.
    pub fn counting(label: impl Into<String>, first: usize, last: usize) -> Self {
        let [low, high] = [first, last.max(first + 1)].map(|count| count as f64);
        let margin = 0.03 * (high - low);
        Self { kind: ScaleKind::Whole, ..Self::between(label, [low - margin, high + margin]) }
    }

    /// A logarithmic axis that holds the positive values, if they span more than a factor of 5.
    /// Otherwise a linear one serves better.
    pub fn logarithmic(
        label: impl Into<String>,
        values: impl IntoIterator<Item = f64> + Clone,
    ) -> Self {
        match extent(values.clone().into_iter().filter(|&value| value > 1e-200)) {
            Some([low, high]) if high > 5.0 * low => {
                let margin = (0.04 * (high.ln() - low.ln())).exp();
                let ends = [low / margin, high * margin];
                Self { label: label.into(), ends, kind: ScaleKind::Logarithmic }
            }
            _ => Self::around(label, values),
        }
    }

    /// A logarithmic axis between positive ends.
    pub fn decades_between(label: impl Into<String>, ends: [f64; 2]) -> Self {
        Self { label: label.into(), ends, kind: ScaleKind::Logarithmic }
    }

    /// An axis with one name at each whole number from 0 on.
    pub fn names(label: impl Into<String>, names: Vec<String>) -> Self {
        let ends = [-0.7, names.len() as f64 - 0.3];
        Self { label: label.into(), ends, kind: ScaleKind::Names(names) }
    }

    /// This axis with the sign of its labels turned.
    pub fn negated(self) -> Self {
        Self { kind: ScaleKind::Negated, ..self }
    }

    /// Whether equal ratios take equal lengths.
    pub fn is_logarithmic(&self) -> bool {
        self.kind == ScaleKind::Logarithmic
    }

    /// The distance between its ends, in its own unit.
    pub fn span(&self) -> f64 {
        (self.ends[1] - self.ends[0]).abs()
    }

    /// 0 at the start of the axis and 1 at its end.
    pub fn fraction(&self, value: f64) -> f64 {
        let [start, end] = self.ends;
        match self.kind {
            ScaleKind::Logarithmic => (value / start).ln() / (end / start).ln(),
            _ => (value - start) / (end - start),
        }
    }

    /// Ticks for a horizontal axis, as many as leave room between their labels.
    pub fn ticks_across(&self, length: f64) -> Vec<Tick> {
        let crowded = |ticks: &[Tick]| {
            ticks.windows(2).any(|pair| {
                let room = length * (self.fraction(pair[1].0) - self.fraction(pair[0].0)).abs();
                room < 8.0 + 0.5 * (Font::TICK.width(&pair[0].1) + Font::TICK.width(&pair[1].1))
            })
        };
        let mut tries =
            [36.0, 50.0, 70.0, 100.0, 140.0].into_iter().map(|gap| self.ticks(length / gap));
        let ticks = tries.find(|ticks| !crowded(ticks)).unwrap_or_else(|| self.ticks(1.0));
        // One tick gives no scale.
        let closer = [28.0, 22.0].into_iter().filter(|_| ticks.len() < 2);
        let mut closer = closer.map(|gap| self.ticks(length / gap));
        closer.find(|ticks| ticks.len() > 1 && !crowded(ticks)).unwrap_or(ticks)
    }

    /// Ticks for a vertical axis: two at least, if there is room.
    pub fn ticks_up(&self, length: f64) -> Vec<Tick> {
        let mut tries = [26.0, 18.0, 13.0].into_iter().map(|gap| self.ticks(length / gap));
        tries.find(|ticks| ticks.len() > 1).unwrap_or_else(|| self.ticks(length / 13.0))
    }

    /// Ticks that cut the axis into at most about so many parts.
    fn ticks(&self, parts: f64) -> Vec<Tick> {
        let step = self.span() / parts.clamp(1.0, 14.0);
        match &self.kind {
            ScaleKind::Linear => labelled(round_values(self.ends, step)),
            ScaleKind::Negated => {
                let ticks = labelled(round_values(self.ends.map(|end| -end), step));
                ticks.into_iter().map(|(value, label)| (-value, label)).collect()
            }
            ScaleKind::Whole => labelled(round_values(self.ends, step.max(1.0))),
            ScaleKind::Names(names) => (0..).map(f64::from).zip(names.iter().cloned()).collect(),
            ScaleKind::Logarithmic => self.decades(parts),
        }
    }

    fn decades(&self, parts: f64) -> Vec<Tick> {
        let [low, high] = self.ends.map(f64::log10);
        let for_each = (high - low) / parts;
        let factors: &[f64] = match for_each {
            _ if for_each < 0.3 || high - low < 1.3 => &[1.0, 2.0, 5.0],
            _ if for_each < 0.47 || high - low < 2.0 => &[1.0, 3.0],
            _ => &[1.0],
        };
        let stride = for_each.ceil().max(1.0) as i32;
        let values = (low.floor() as i32..=high.ceil() as i32)
            .filter(|exponent| exponent % stride == 0)
            .flat_map(|exponent| factors.iter().map(move |factor| factor * 10f64.powi(exponent)))
            .filter(|&value| (-1e-9..=1.0 + 1e-9).contains(&self.fraction(value)));
        if factors.len() == 1 && (low < -4.0 || high >= 5.0) {
            return values
                .map(|value| (value, power_of_ten(value.log10().round() as i32)))
                .collect();
        }
        labelled(values.collect())
    }
}

fn labelled(values: Vec<f64>) -> Vec<Tick> {
    let labels = alike(&values);
    values.into_iter().zip(labels).collect()
}
