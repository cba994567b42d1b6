//! The stored twins of `model`'s types, so that those may change while files stay readable.
//!
//! A field is stored through its twin with `#[serde(with = "crate::twins")]`, and is checked as it is read.

use model::radial::{RadialModel, RadialRay};
use model::*;
use model::{Earth, Epochs, Route};
use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub(crate) trait Twinned: Sized {
    type Twin: Serialize + DeserializeOwned;

    fn to_twin(&self) -> Self::Twin;
    fn from_twin(twin: Self::Twin) -> Option<Self>;
}

pub(crate) fn serialize<T: Twinned, S: Serializer>(
    value: &T,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    value.to_twin().serialize(serializer)
}

pub(crate) fn deserialize<'de, T: Twinned, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<T, D::Error> {
    T::from_twin(T::Twin::deserialize(deserializer)?)
        .ok_or_else(|| Error::custom(format!("an unsound {}", std::any::type_name::<T>())))
}

impl<T: Twinned> Twinned for Option<T> {
    type Twin = Option<T::Twin>;

    fn to_twin(&self) -> Self::Twin {
        self.as_ref().map(T::to_twin)
    }

    fn from_twin(twin: Self::Twin) -> Option<Self> {
        twin.map_or(Some(None), |twin| T::from_twin(twin).map(Some))
    }
}

impl<T: Twinned> Twinned for Vec<T> {
    type Twin = Vec<T::Twin>;

    fn to_twin(&self) -> Self::Twin {
        self.iter().map(T::to_twin).collect()
    }

    fn from_twin(twin: Self::Twin) -> Option<Self> {
        twin.into_iter().map(T::from_twin).collect()
    }
}

impl Twinned for Phase {
    type Twin = u8;

    fn to_twin(&self) -> u8 {
        self.name().as_bytes()[0]
    }

    fn from_twin(letter: u8) -> Option<Self> {
        [Self::P, Self::S].into_iter().find(|phase| phase.to_twin() == letter)
    }
}

/// Blocks are their edges. Nodes, which format 1 lacks, follow this mark on the x axis: an edge is
/// always finite.
const NODES: f64 = f64::INFINITY;

/// Before all that, format 3 has this mark, the Earth, whether epochs are dates, their count and times.
const EXTENDED: f64 = f64::NEG_INFINITY;
const EARTHS: [Earth; 3] = [Earth::Flat, Earth::Curved, Earth::Globe];

/// The oldest format that holds a grid.
pub(crate) fn format_of(grid: &Grid) -> u32 {
    if grid.earth() != Earth::Flat || grid.epochs().is_some() {
        3
    } else {
        1 + u32::from(grid.basis() != Basis::Blocks)
    }
}

impl Twinned for Grid {
    type Twin = [Vec<f64>; 3];

    fn to_twin(&self) -> Self::Twin {
        let has_nodes = self.basis() != Basis::Blocks;
        let mut axes = Axis::ALL
            .map(|axis| if has_nodes { self.nodes(axis) } else { self.edges(axis) }.to_vec());
        let mut marks = Vec::new();
        if format_of(self) > 2 {
            let (are_dates, times) = self
                .epochs()
                .map_or((false, &[][..]), |epochs| (epochs.are_dates(), epochs.times()));
            let earth = EARTHS.iter().take_while(|&&earth| earth != self.earth()).count();
            marks = [&[EXTENDED, earth as f64, f64::from(are_dates), times.len() as f64], times]
                .concat();
        }
        axes[0].splice(..0, marks.into_iter().chain(has_nodes.then_some(NODES)));
        axes
    }

    fn from_twin(mut axes: Self::Twin) -> Option<Self> {
        let (mut earth, mut epochs) = (Earth::Flat, None);
        if let [EXTENDED, code, are_dates, count, ref rest @ ..] = axes[0][..] {
            let (times, rest) = rest.split_at_checked(count as usize)?;
            earth = *EARTHS.get(code as usize)?;
            if !times.is_empty() {
                epochs = Some(Epochs::new(times.into(), are_dates != 0.0)?);
            }
            axes[0] = rest.into();
        }
        let grid = match axes[0].first() == Some(&NODES) {
            true => {
                axes[0].remove(0);
                Self::of_nodes(axes)
            }
            false => Self::new(axes),
        };
        Some(grid.ok()?.on(earth).ok()?.at(epochs))
    }
}

impl Twinned for Epochs {
    type Twin = (Vec<f64>, bool);

    fn to_twin(&self) -> Self::Twin {
        (self.times().into(), self.are_dates())
    }

    fn from_twin((times, are_dates): Self::Twin) -> Option<Self> {
        Self::new(times, are_dates)
    }
}

impl Twinned for Route {
    type Twin = u8;

    fn to_twin(&self) -> u8 {
        self.code()
    }

    fn from_twin(code: u8) -> Option<Self> {
        Self::of_code(code)
    }
}

impl Twinned for RadialModel {
    type Twin = Vec<[f64; 3]>;

    fn to_twin(&self) -> Self::Twin {
        self.levels().into()
    }

    fn from_twin(levels: Self::Twin) -> Option<Self> {
        Self::new(levels).ok()
    }
}

impl Twinned for RadialRay {
    type Twin = [f64; 4];

    fn to_twin(&self) -> Self::Twin {
        [self.p, self.floor, self.creep, self.time]
    }

    fn from_twin([p, floor, creep, time]: Self::Twin) -> Option<Self> {
        Some(Self { p, floor, creep, time })
    }
}

impl Twinned for Layers {
    type Twin = [Vec<f64>; 2];

    fn to_twin(&self) -> Self::Twin {
        [self.tops().to_vec(), self.velocities().to_vec()]
    }

    fn from_twin([tops, velocities]: Self::Twin) -> Option<Self> {
        Self::new(tops, velocities).ok()
    }
}

impl Twinned for Surface {
    type Twin = [Vec<f64>; 3];

    fn to_twin(&self) -> Self::Twin {
        self.nodes().map(<[f64]>::to_vec)
    }

    fn from_twin([x, y, depths]: Self::Twin) -> Option<Self> {
        Self::new(x, y, depths).ok()
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) enum StoredRay {
    Direct(f64),
    Head(u32),
}

impl Twinned for LayeredRay {
    type Twin = StoredRay;

    fn to_twin(&self) -> StoredRay {
        match *self {
            Self::Direct { tangent } => StoredRay::Direct(tangent),
            Self::Head { layer } => StoredRay::Head(layer),
        }
    }

    fn from_twin(twin: StoredRay) -> Option<Self> {
        Some(match twin {
            StoredRay::Direct(tangent) => Self::Direct { tangent },
            StoredRay::Head(layer) => Self::Head { layer },
        })
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct StoredFrame {
    length: String,
    time: String,
    origin: Option<[f64; 2]>,
    section: Option<[[f64; 2]; 2]>,
}

impl Twinned for Frame {
    type Twin = StoredFrame;

    fn to_twin(&self) -> StoredFrame {
        StoredFrame {
            length: self.units.length.symbol().into(),
            time: self.units.time.symbol().into(),
            origin: self.origin.map(|origin| [origin.lat, origin.lon]),
            section: self.section.map(|section| [section.start, section.direction]),
        }
    }

    fn from_twin(twin: StoredFrame) -> Option<Self> {
        let length = LengthUnit::ALL.into_iter().find(|unit| unit.symbol() == twin.length)?;
        let time = TimeUnit::ALL.into_iter().find(|unit| unit.symbol() == twin.time)?;
        Some(Self {
            units: Units { length, time },
            origin: twin.origin.map(|[lat, lon]| LatLon { lat, lon }),
            section: twin.section.map(|[start, direction]| Section { start, direction }),
        })
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct StoredModel {
    background: StoredBackground,
    surface: Option<[Vec<f64>; 3]>,
    perturbations: Vec<([Vec<f64>; 3], Vec<f64>)>,
}

#[derive(Serialize, Deserialize)]
enum StoredBackground {
    Layers([Vec<f64>; 2]),
    Gradient { velocity: f64, gradient: f64 },
}

impl Twinned for VelocityModel {
    type Twin = StoredModel;

    fn to_twin(&self) -> StoredModel {
        let background = match self.background {
            Background::Layers(ref layers) => StoredBackground::Layers(layers.to_twin()),
            Background::Gradient { velocity, gradient } => {
                StoredBackground::Gradient { velocity, gradient }
            }
        };
        let perturbations =
            self.perturbations.iter().map(|part| (part.grid.to_twin(), part.slowness.clone()));
        StoredModel {
            background,
            surface: self.surface.to_twin(),
            perturbations: perturbations.collect(),
        }
    }

    fn from_twin(twin: StoredModel) -> Option<Self> {
        let background = match twin.background {
            StoredBackground::Layers(layers) => Background::Layers(Layers::from_twin(layers)?),
            StoredBackground::Gradient { velocity, gradient } => {
                Background::Gradient { velocity, gradient }
            }
        };
        let perturbation = |(edges, slowness): (_, Vec<f64>)| {
            let grid = Grid::from_twin(edges).filter(|grid| grid.cells() == slowness.len())?;
            Some(Perturbation { grid, slowness })
        };
        let perturbations =
            twin.perturbations.into_iter().map(perturbation).collect::<Option<_>>()?;
        Some(Self { background, surface: Twinned::from_twin(twin.surface)?, perturbations })
    }
}
