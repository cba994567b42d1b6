//! Format 4 of model.bin, frozen: the fields below, in their order, as bincode.
//!
//! The stored types hold no type of `model`, so a change there cannot change the file. It breaks the
//! conversions instead. A model that needs more than these fields needs a new format.

use model::{
    Axis, Background, Basis, Earth, Epochs, Frame, Grid, LatLon, Layers, LengthUnit, Perturbation,
    Phase, Section, Surface, TimeUnit, Units, VelocityModel,
};
use serde::{Deserialize, Serialize};

use crate::Velocity;

/// The body of a model.bin whose grids are stored as `G`.
#[derive(Serialize, Deserialize)]
pub(super) struct StoredVelocity<G> {
    /// `km` or `m`.
    length_unit: String,
    /// `s`, `ms`, `us` or `ns`.
    time_unit: String,
    /// The latitude and the longitude of the map's centre.
    origin: Option<[f64; 2]>,
    /// The map position of x = 0, and the direction of the x axis.
    section: Option<[[f64; 2]; 2]>,
    /// The letter `P` or `S`, for each model.
    phases: Vec<u8>,
    models: Vec<StoredModel<G>>,
}

#[derive(Serialize, Deserialize)]
struct StoredModel<G> {
    background: StoredBackground,
    /// The nodes of the ground along x and y, and its depths with x fastest.
    surface: Option<[Vec<f64>; 3]>,
    /// Grids, each with the slowness that it adds in its cells.
    perturbations: Vec<(G, Vec<f64>)>,
}

#[derive(Serialize, Deserialize)]
enum StoredBackground {
    Layers { tops: Vec<f64>, velocities: Vec<f64> },
    Gradient { velocity: f64, gradient: f64 },
}

#[derive(Serialize, Deserialize)]
pub(super) struct StoredGrid {
    pub(super) basis: StoredBasis,
    pub(super) earth: StoredEarth,
    /// The edges of blocks, or the nodes, along x, y and z.
    pub(super) axes: [Vec<f64>; 3],
    pub(super) epochs: Option<StoredEpochs>,
}

#[derive(Serialize, Deserialize)]
pub(super) enum StoredBasis {
    Blocks,
    Nodes,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) enum StoredEarth {
    Flat,
    Curved,
    Globe,
}

#[derive(Serialize, Deserialize)]
pub(super) struct StoredEpochs {
    pub(super) times: Vec<f64>,
    /// Whether the times are days since 1970.
    pub(super) are_dates: bool,
}

impl From<&Velocity> for StoredVelocity<StoredGrid> {
    fn from(Velocity { frame, phases, models }: &Velocity) -> Self {
        let Frame { units: Units { length, time }, origin, section } = *frame;
        Self {
            length_unit: length.symbol().into(),
            time_unit: time.symbol().into(),
            origin: origin.map(|LatLon { lat, lon }| [lat, lon]),
            section: section.map(|Section { start, direction }| [start, direction]),
            phases: phases.iter().map(|&phase| letter(phase)).collect(),
            models: models.iter().map(StoredModel::from).collect(),
        }
    }
}

impl From<&VelocityModel> for StoredModel<StoredGrid> {
    fn from(VelocityModel { background, surface, perturbations }: &VelocityModel) -> Self {
        let background = match *background {
            Background::Layers(ref layers) => StoredBackground::Layers {
                tops: layers.tops().into(),
                velocities: layers.velocities().into(),
            },
            Background::Gradient { velocity, gradient } => {
                StoredBackground::Gradient { velocity, gradient }
            }
        };
        let stored =
            |Perturbation { grid, slowness }: &Perturbation| (grid.into(), slowness.clone());
        Self {
            background,
            surface: surface.as_ref().map(|surface| surface.nodes().map(Vec::from)),
            perturbations: perturbations.iter().map(stored).collect(),
        }
    }
}

impl From<&Grid> for StoredGrid {
    fn from(grid: &Grid) -> Self {
        let (basis, axes) = match grid.basis() {
            Basis::Blocks => (StoredBasis::Blocks, Axis::ALL.map(|axis| grid.edges(axis).into())),
            Basis::Nodes => (StoredBasis::Nodes, Axis::ALL.map(|axis| grid.nodes(axis).into())),
        };
        let earth = match grid.earth() {
            Earth::Flat => StoredEarth::Flat,
            Earth::Curved => StoredEarth::Curved,
            Earth::Globe => StoredEarth::Globe,
        };
        let epochs = grid.epochs().map(|epochs| StoredEpochs {
            times: epochs.times().into(),
            are_dates: epochs.are_dates(),
        });
        Self { basis, earth, axes, epochs }
    }
}

impl<G> StoredVelocity<G> {
    /// The models, unless any part of them is invalid. `grid_of` brings a grid to format 4.
    pub(super) fn restore(self, grid_of: fn(G) -> Option<StoredGrid>) -> Option<Velocity> {
        let length = LengthUnit::ALL.into_iter().find(|unit| unit.symbol() == self.length_unit)?;
        let time = TimeUnit::ALL.into_iter().find(|unit| unit.symbol() == self.time_unit)?;
        let frame = Frame {
            units: Units { length, time },
            origin: self.origin.map(|[lat, lon]| LatLon { lat, lon }),
            section: self.section.map(|[start, direction]| Section { start, direction }),
        };
        let phase = |stored| [Phase::P, Phase::S].into_iter().find(|&own| letter(own) == stored);
        let phases: Vec<_> = self.phases.into_iter().map(phase).collect::<Option<_>>()?;
        let models: Vec<_> =
            self.models.into_iter().map(|model| model.restore(grid_of)).collect::<Option<_>>()?;
        (phases.len() == models.len()).then_some(Velocity { frame, phases, models })
    }
}

impl<G> StoredModel<G> {
    fn restore(self, grid_of: fn(G) -> Option<StoredGrid>) -> Option<VelocityModel> {
        let background = match self.background {
            StoredBackground::Layers { tops, velocities } => {
                Background::Layers(Layers::new(tops, velocities).ok()?)
            }
            StoredBackground::Gradient { velocity, gradient } => {
                Background::Gradient { velocity, gradient }
            }
        };
        let surface = self.surface.map(|[x, y, depths]| Surface::new(x, y, depths));
        let perturbation = |(grid, slowness): (G, Vec<f64>)| {
            let grid = grid_of(grid)?.restore().filter(|grid| grid.cells() == slowness.len())?;
            Some(Perturbation { grid, slowness })
        };
        let perturbations =
            self.perturbations.into_iter().map(perturbation).collect::<Option<_>>()?;
        Some(VelocityModel { background, surface: surface.transpose().ok()?, perturbations })
    }
}

impl StoredGrid {
    fn restore(self) -> Option<Grid> {
        let grid = match self.basis {
            StoredBasis::Blocks => Grid::new(self.axes),
            StoredBasis::Nodes => Grid::of_nodes(self.axes),
        };
        let earth = match self.earth {
            StoredEarth::Flat => Earth::Flat,
            StoredEarth::Curved => Earth::Curved,
            StoredEarth::Globe => Earth::Globe,
        };
        let epochs = match self.epochs {
            Some(StoredEpochs { times, are_dates }) => Some(Epochs::new(times, are_dates)?),
            None => None,
        };
        Some(grid.ok()?.on(earth).ok()?.at(epochs))
    }
}

fn letter(phase: Phase) -> u8 {
    match phase {
        Phase::P => b'P',
        Phase::S => b'S',
    }
}
