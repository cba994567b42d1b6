//! Whether the data call for each kind of structure.

use artifact::Structure;
use model::{BlockId, Defect};
use serde::{Deserialize, Serialize};

use crate::Run;

/// Whether the data call for a structure, beside the model that lacks it and has all terms of
/// stations, shots and events. One that the model cannot have is left out.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Significant {
    /// The lateral variation of velocity: of P, if there are both waves.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub velocity: Option<bool>,
    /// The lateral variation of Vp/Vs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub vp_vs: Option<bool>,
    /// The change between epochs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub change: Option<bool>,
    /// The anisotropy between wells.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub anisotropy: Option<bool>,
}

impl Significant {
    /// What the data call for and what they do not, in a sentence or two; empty if nothing was tested.
    pub fn in_words(self) -> String {
        let tested = [
            (self.velocity, "lateral variation of velocity"),
            (self.vp_vs, "lateral variation of Vp/Vs"),
            (self.change, "change between the epochs"),
            // Few surveys have any.
            (self.anisotropy.filter(|&found| found), "anisotropy"),
        ];
        let sentence = |wanted: bool, [start, joint, end]: [&str; 3]| {
            let names =
                Vec::from_iter(tested.iter().filter(|own| own.0 == Some(wanted)).map(|own| own.1));
            let names =
                names.join(joint).replace(&format!("{joint}lateral variation"), joint.trim_end());
            (!names.is_empty()).then(|| format!("{start}{names}{end}"))
        };
        let called = sentence(true, ["The data call for ", " and ", "."]);
        let refused =
            sentence(false, ["The data do not call for ", " or ", ", so interpret none."]);
        Vec::from_iter(called.into_iter().chain(refused)).join(" ")
    }
}

impl Run {
    /// Whether the data call for each structure; none unless the prior is Matérn's and the velocities are free.
    pub fn significant(&self) -> Option<Significant> {
        let found = self.significance.as_ref().filter(|found| !found.comparisons.is_empty())?;
        let is_anisotropic = || {
            let mut faults = self.scales.iter().flat_map(|scales| &scales.faults);
            faults.any(|fault| {
                fault.block == BlockId::Defect(Defect::Anisotropy) && fault.is_likely()
            })
        };
        Some(Significant {
            velocity: found.of(Structure::Velocity),
            vp_vs: found.of(Structure::Ratio),
            change: found.of(Structure::Change),
            anisotropy: self.space().defect(Defect::Anisotropy).map(|_| is_anisotropic()),
        })
    }
}
