//! The ways that a wave can take through or round the Earth.

use serde::{Deserialize, Serialize};

use crate::Phase::{self, P, S};

/// Where a ray comes nearest to the centre.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Bottom {
    /// It turns above the core.
    Mantle,
    /// It is reflected by the core.
    CoreBoundary,
    /// It turns in the outer core.
    OuterCore,
    /// It is reflected by the inner core.
    InnerBoundary,
    /// It turns in the inner core.
    InnerCore,
}

/// The legs of a body wave. In the core every leg is P.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Legs {
    /// The wave that first goes up from the source to the surface.
    pub lead: Option<Phase>,
    /// The wave on the way down, and on the way up.
    pub waves: [Phase; 2],
    /// How many times it goes down and up.
    pub dives: u8,
    /// How deep.
    pub bottom: Bottom,
}

/// A seismic phase by its name, or an arc of a surface wave.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Route(u8);

const fn legs(lead: Option<Phase>, waves: [Phase; 2], dives: u8, bottom: Bottom) -> Option<Legs> {
    Some(Legs { lead, waves, dives, bottom })
}

/// The cache stores places in this list, so a change of their order needs a new cache version.
const ROUTES: [(&str, Option<Legs>); 19] = [
    ("", None),
    ("minor-arc", None),
    ("major-arc", None),
    ("Pdiff", legs(None, [P, P], 1, Bottom::Mantle)),
    ("Sdiff", legs(None, [S, S], 1, Bottom::Mantle)),
    ("pP", legs(Some(P), [P, P], 1, Bottom::Mantle)),
    ("sP", legs(Some(S), [P, P], 1, Bottom::Mantle)),
    ("sS", legs(Some(S), [S, S], 1, Bottom::Mantle)),
    ("PP", legs(None, [P, P], 2, Bottom::Mantle)),
    ("SS", legs(None, [S, S], 2, Bottom::Mantle)),
    ("PcP", legs(None, [P, P], 1, Bottom::CoreBoundary)),
    ("ScS", legs(None, [S, S], 1, Bottom::CoreBoundary)),
    ("ScP", legs(None, [S, P], 1, Bottom::CoreBoundary)),
    ("PcS", legs(None, [P, S], 1, Bottom::CoreBoundary)),
    ("SKS", legs(None, [S, S], 1, Bottom::OuterCore)),
    ("PKiKP", legs(None, [P, P], 1, Bottom::InnerBoundary)),
    ("PKIKP", legs(None, [P, P], 1, Bottom::InnerCore)),
    ("PKPdf", legs(None, [P, P], 1, Bottom::InnerCore)),
    ("Pdif", legs(None, [P, P], 1, Bottom::Mantle)),
];

/// Other names of some routes, among them those of bulletins in capitals.
const ALIASES: [(&str, &str); 9] = [
    ("PKPcd", "PKiKP"),
    ("SKSac", "SKS"),
    ("Sdif", "Sdiff"),
    ("PDIFF", "Pdiff"),
    ("PKPDF", "PKPdf"),
    ("PCP", "PcP"),
    ("SCS", "ScS"),
    ("SCP", "ScP"),
    ("PCS", "PcS"),
];

impl Route {
    /// The first arrival of P or S.
    pub const FIRST: Self = Self(0);
    /// Along the surface, the short way.
    pub const MINOR_ARC: Self = Self(1);
    /// Along the surface, the long way.
    pub const MAJOR_ARC: Self = Self(2);

    /// The later body wave of this name, with the wave that arrives. Case matters.
    pub fn named(name: &str) -> Option<(Self, Phase)> {
        let name = ALIASES.iter().find(|alias| alias.0 == name).map_or(name, |alias| alias.1);
        let place = ROUTES.iter().position(|route| route.0 == name)?;
        Some((Self(place as u8), ROUTES[place].1?.waves[1]))
    }

    /// Whether it is a body wave other than the first arrival.
    pub fn is_later_phase(self) -> bool {
        ROUTES[usize::from(self.0)].1.is_some()
    }

    /// Its name, for a pick of `phase`.
    pub fn name(self, phase: Phase) -> &'static str {
        if self == Self::FIRST { phase.name() } else { ROUTES[usize::from(self.0)].0 }
    }

    /// Its legs, for a pick of `phase`.
    pub fn legs(self, phase: Phase) -> Legs {
        let first = Legs { lead: None, waves: [phase; 2], dives: 1, bottom: Bottom::Mantle };
        ROUTES[usize::from(self.0)].1.unwrap_or(first)
    }
}

impl Legs {
    /// Whether it is a first arrival, which may also run straight up, or creep round a shadow.
    pub fn is_first(self) -> bool {
        self.lead.is_none() && self.dives == 1 && self.bottom == Bottom::Mantle
    }

    /// Each leg from the source on, as its wave and the depths at which it begins and ends, for a
    /// ray that goes down to `deepest`.
    pub fn between(
        self,
        [source, receiver]: [f64; 2],
        deepest: f64,
    ) -> impl Iterator<Item = (Phase, [f64; 2])> {
        let dive = move |dive: u8| {
            let from = if dive == 1 && self.lead.is_none() { source } else { 0.0 };
            let to = if dive == self.dives { receiver } else { 0.0 };
            [(self.waves[0], [from, deepest]), (self.waves[1], [deepest, to])]
        };
        self.lead
            .map(|wave| (wave, [source, 0.0]))
            .into_iter()
            .chain((1..=self.dives).flat_map(dive))
    }
}
