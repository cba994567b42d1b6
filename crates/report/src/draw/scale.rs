//! An axis: its range, its label and its ticks.

use super::Font;
use super::number::{alike, power_of_ten};

/// Maps values to shares of an axis.
#[derive(Debug, Clone)]
pub(crate) struct Scale {
    /// What is measured, and its unit.
    pub(crate) label: String,
    /// The values at the start and at the end. They differ, and may fall.
    pub(crate) ends: [f64; 2],
    pub(crate) kind: Kind,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Kind {
    Linear,
    /// Linear, with ticks at whole numbers alone.
    Whole,
    /// Linear, with the sign of its labels turned: a depth that reads as elevation.
    Negated,
    Logarithmic,
    /// A name for each whole number from 0 on.
    Names(Vec<String>),
}

/// A labelled value.
pub(crate) type Tick = (f64, String);

/// The least and the greatest of the finite values.
pub(crate) fn extent(values: impl IntoIterator<Item = f64>) -> Option<[f64; 2]> {
    let finite = values.into_iter().filter(|value| value.is_finite());
    finite.map(|value| [value; 2]).reduce(|[low, high], [v, _]| [low.min(v), high.max(v)])
}

/// The multiples, within a range, of the least round step that is not below `least_step`.
pub(crate) fn round_values([a, b]: [f64; 2], least_step: f64) -> Vec<f64> {
    let decade = 10f64.powf(least_step.log10().floor());
    let steps = [1.0, 2.0, 5.0, 10.0].map(|factor| factor * decade);
    let step = steps.into_iter().find(|&step| step >= least_step * (1.0 - 1e-9)).unwrap_or(decade);
    let (first, last) = ((a.min(b) / step - 1e-6).ceil(), (a.max(b) / step + 1e-6).floor());
    (0..100).map(|i| first + f64::from(i)).take_while(|&n| n <= last).map(|n| n * step).collect()
}

impl Scale {
    /// An axis with just these ends, moved apart if rounding alone tells them apart.
    pub(crate) fn between(label: impl Into<String>, [start, end]: [f64; 2]) -> Self {
        let size = start.abs().max(end.abs());
        let ends = match (end - start).abs() > 1e-9 * size && size > 1e-200 {
            true => [start, end],
            false if size > 1e-200 => [start - 0.05 * size, start + 0.05 * size],
            false => [-1.0, 1.0],
        };
        Self { label: label.into(), ends, kind: Kind::Linear }
    }

    /// An axis that holds these values with a margin. One that starts at 0 has none there.
    pub(crate) fn around(label: impl Into<String>, values: impl IntoIterator<Item = f64>) -> Self {
        let [low, high] = extent(values).unwrap_or([0.0, 1.0]);
        let margin = 0.04 * (high - low);
        Self::between(label, [if low == 0.0 { low } else { low - margin }, high + margin])
    }

    /// An axis for whole numbers from `first` to `last`.
    pub(crate) fn counting(label: impl Into<String>, first: usize, last: usize) -> Self {
        let [low, high] = [first, last.max(first + 1)].map(|count| count as f64);
        let margin = 0.03 * (high - low);
        Self { kind: Kind::Whole, ..Self::between(label, [low - margin, high + margin]) }
    }

    /// A logarithmic axis that holds the positive values, if they span more than a factor of 5.
    /// Otherwise a linear one serves better.
    pub(crate) fn logarithmic(
        label: impl Into<String>,
        values: impl IntoIterator<Item = f64> + Clone,
    ) -> Self {
        match extent(values.clone().into_iter().filter(|&value| value > 1e-200)) {
            Some([low, high]) if high > 5.0 * low => {
                let margin = (0.04 * (high.ln() - low.ln())).exp();
                let ends = [low / margin, high * margin];
                Self { label: label.into(), ends, kind: Kind::Logarithmic }
            }
            _ => Self::around(label, values),
        }
    }

    /// A logarithmic axis between positive ends.
    pub(crate) fn decades_between(label: impl Into<String>, ends: [f64; 2]) -> Self {
        Self { label: label.into(), ends, kind: Kind::Logarithmic }
    }

    pub(crate) fn names(label: impl Into<String>, names: Vec<String>) -> Self {
        let ends = [-0.7, names.len() as f64 - 0.3];
        Self { label: label.into(), ends, kind: Kind::Names(names) }
    }

    /// The same axis, whose labels have the other sign.
    pub(crate) fn negated(self) -> Self {
        Self { kind: Kind::Negated, ..self }
    }

    pub(crate) fn is_logarithmic(&self) -> bool {
        self.kind == Kind::Logarithmic
    }

    pub(crate) fn span(&self) -> f64 {
        (self.ends[1] - self.ends[0]).abs()
    }

    /// 0 at the start of the axis and 1 at its end.
    pub(crate) fn share(&self, value: f64) -> f64 {
        let [start, end] = self.ends;
        match self.kind {
            Kind::Logarithmic => (value / start).ln() / (end / start).ln(),
            _ => (value - start) / (end - start),
        }
    }

    /// Ticks for a horizontal axis, as many as leave room between their labels.
    pub(super) fn ticks_across(&self, length: f64) -> Vec<Tick> {
        let crowded = |ticks: &[Tick]| {
            ticks.windows(2).any(|pair| {
                let room = length * (self.share(pair[1].0) - self.share(pair[0].0)).abs();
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
    pub(super) fn ticks_up(&self, length: f64) -> Vec<Tick> {
        let mut tries = [26.0, 18.0, 13.0].into_iter().map(|gap| self.ticks(length / gap));
        tries.find(|ticks| ticks.len() > 1).unwrap_or_else(|| self.ticks(length / 13.0))
    }

    /// Ticks that cut the axis into at most about so many parts.
    fn ticks(&self, parts: f64) -> Vec<Tick> {
        let step = self.span() / parts.clamp(1.0, 14.0);
        match &self.kind {
            Kind::Linear => labelled(round_values(self.ends, step)),
            Kind::Negated => {
                let ticks = labelled(round_values(self.ends.map(|end| -end), step));
                ticks.into_iter().map(|(value, label)| (-value, label)).collect()
            }
            Kind::Whole => labelled(round_values(self.ends, step.max(1.0))),
            Kind::Names(names) => (0..).map(f64::from).zip(names.iter().cloned()).collect(),
            Kind::Logarithmic => self.decades(parts),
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
            .filter(|&value| (-1e-9..=1.0 + 1e-9).contains(&self.share(value)));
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

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(ticks: Vec<Tick>) -> Vec<String> {
        ticks.into_iter().map(|(_, label)| label).collect()
    }

    #[test]
    fn ticks_are_round_and_thin_out_when_their_labels_are_long() {
        let near = Scale::between("", [-0.3, 0.3]).ticks_across(250.0);
        assert_eq!(labels(near), ["−0.3", "−0.2", "−0.1", "0", "0.1", "0.2", "0.3"]);
        let far = Scale::between("", [5_000_000.0, 5_000_060.0]).ticks_across(250.0);
        assert_eq!(labels(far), ["5000000", "5000020", "5000040", "5000060"]);
        let decades = Scale::logarithmic("", [1e-6, 1.0]).ticks_up(100.0);
        assert_eq!(labels(decades), ["10⁻⁶", "10⁻⁴", "10⁻²", "10⁰"]);
    }

    #[test]
    fn an_axis_of_nothing_or_of_one_value_still_has_a_length() {
        for values in [vec![], vec![0.0], vec![7.0, 7.0], vec![f64::NAN, f64::INFINITY]] {
            for scale in [Scale::around("", values.clone()), Scale::logarithmic("", values)] {
                assert!(scale.share(scale.ends[1]) == 1.0 && scale.ticks_up(200.0).len() > 1);
            }
        }
    }
}
