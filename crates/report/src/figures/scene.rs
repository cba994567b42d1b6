//! A run with its maps and its atlas, ready to be drawn.

use artifact::Quantity;
use model::{InputError, SurveyKind};

use super::atlas::Atlas;
use super::map::{self, Map};
use super::views;
use crate::fields::{FieldRole, PhaseView};
use crate::{Run, Settings};

/// What the experiment itself is called among the others.
const THIS_RUN: &str = "This run";

/// A run with the maps and the planes from which its figures are drawn.
pub struct Scene<'a> {
    /// The run as it is drawn, and as it is. They differ if its grid is in degrees.
    pub(crate) run: &'a Run,
    pub(crate) exact: &'a Run,
    /// Variants and earlier runs.
    pub(crate) others: &'a [Run],
    pub(crate) settings: &'a Settings,
    /// The planes in which the run is shown; none for a bare matrix.
    pub(crate) atlas: Option<Atlas<'a>>,
    /// A map of each field.
    pub maps: Vec<Map>,
    /// The maps of the change in each epoch, if there are several.
    pub(crate) changes: Vec<Vec<Map>>,
}

impl<'a> Scene<'a> {
    /// The scene of a run as it is drawn and as it is. Settings that do not fit it are refused.
    pub fn new(
        [run, exact]: [&'a Run; 2],
        others: &'a [Run],
        settings: &'a Settings,
    ) -> Result<Self, InputError> {
        let beside: Vec<_> = others.iter().filter(|other| run.is_comparable(other)).collect();
        let atlas = views::atlas([run, exact], &beside, settings)?;
        let of_maps = [
            ("report.region", !settings.region.is_open()),
            ("report.percent_limit", settings.percent_limit.is_some()),
            ("report.velocity_range", settings.velocity_range.is_some()),
            ("report.exaggeration", settings.exaggeration.is_some()),
            ("report.elevation", settings.elevation.is_some()),
            ("report.refractor", settings.refractor.is_some()),
            ("report.overlays", !settings.overlays.is_empty()),
        ];
        if let Some((key, _)) = of_maps.iter().find(|(_, given)| *given && atlas.is_none()) {
            return Err(InputError::setting(*key, "needs a grid, and a bare matrix has none"));
        }
        let mut maps = if atlas.is_some() { map::maps_of(run, settings) } else { Vec::new() };
        if let Some(Atlas { style, .. }) = &atlas {
            let velocities =
                maps.iter_mut().filter(|map| map.role.spec().quantity == Quantity::Velocity);
            velocities.for_each(|map| map.convert(style.velocity_factor, &style.velocity_unit));
        }
        let changes = map::maps_of_changes(run, settings);
        Ok(Self { run, exact, others, settings, atlas, maps, changes })
    }

    /// This run and then the others, each with its name.
    pub(crate) fn runs(&self) -> Vec<(&'a str, &'a Run)> {
        let others = self.others.iter().map(|run| (run.title.as_str(), run));
        [(THIS_RUN, self.run)].into_iter().chain(others).collect()
    }

    /// Whether events moved and no velocity changed sideways, so that there is no image to show.
    pub(crate) fn only_relocates(&self) -> bool {
        let (run, space) = (self.exact, self.exact.space());
        let mut changes = run.solution.model.iter().zip(&run.reference_slowness);
        self.atlas.as_ref().is_some_and(Atlas::is_solid)
            && self.kind() == SurveyKind::Earthquakes
            && space.relocates()
            && (run.scales.iter().any(|scales| !scales.without.is_empty())
                || changes.all(|(ds, slowness)| ds.abs() <= 1e-12 * slowness || ds.is_nan()))
    }

    pub(crate) fn kind(&self) -> SurveyKind {
        self.atlas.as_ref().map_or(SurveyKind::Earthquakes, |atlas| atlas.style.kind)
    }

    /// The map of one phase in a role.
    pub(crate) fn map(&self, wave: PhaseView, role: &FieldRole) -> Option<&Map> {
        self.maps.iter().find(|map| map.slot == Some(wave.slot) && map.role == *role)
    }

    /// The map of both phases in a role.
    pub(super) fn joint_map(&self, role: &FieldRole) -> Option<&Map> {
        self.maps.iter().find(|map| map.slot.is_none() && map.role == *role)
    }

    /// A sentence on which cells are faded.
    pub(crate) fn fading(&self) -> &'static str {
        let smooth = self.atlas.as_ref().filter(|atlas| atlas.is_smooth());
        match (self.settings.fade, self.run.wave(0).resolved()) {
            (true, Some(_)) if smooth.is_some_and(Atlas::has_depth_of_investigation) => {
                "Colours fade below the depth of investigation, the smoothed line of the deepest resolved nodes."
            }
            (true, Some(_)) if smooth.is_some() => {
                "Colours fade outside the grey outline, where the model is not resolved."
            }
            (false, _) => "The thin line encloses the cells that may be read.",
            (true, Some(_)) => "Faded cells are not resolved.",
            (true, None) => {
                "Faded cells hold no ray; the resolution of the others was not computed."
            }
        }
    }
}
