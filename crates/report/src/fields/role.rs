//! What a field is, and what follows from that: its columns, its quantity and how it is drawn.

use artifact::{Field, Quantity};
use plot::Palette;

use crate::figure_name::PhaseFigure;

/// What a field is. [`FieldRole::spec`] describes each.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum FieldRole {
    /// The velocity of the reference model.
    ReferenceVelocity,
    /// The velocity of the final model.
    Velocity,
    /// The perturbation of slowness.
    Ds,
    /// The perturbation of velocity, in per cent.
    Dv,
    /// The ratio of the velocities of P and S.
    VpVs,
    /// The number of rays in the cell.
    Hits,
    /// The summed length of the rays in the cell.
    RayLength,
    /// How evenly the rays in the cell cover all directions.
    DirectionSpread,
    /// 1 where the cell counts as resolved, and else 0.
    Resolved,
    /// The standard error of slowness.
    DsError,
    /// The standard error of velocity.
    VelocityError,
    /// The standard error of the perturbation of velocity, in per cent.
    DvError,
    /// A synthetic survey's true perturbation of slowness.
    TrueDs,
    /// A synthetic survey's true velocity.
    TrueVelocity,
    /// A synthetic survey's true perturbation of velocity, in per cent.
    TrueDv,
    /// The diagonal of the resolution matrix.
    Resolution,
    /// The standard error of a diagonal that was estimated by probing.
    ResolutionError,
    /// A further estimate of the diagonal, by name.
    OtherResolution(String),
    /// How well a test's pattern is recovered, by name.
    RecoveryScore(String),
    /// The posterior standard deviation of slowness.
    PosteriorDsError,
    /// The posterior standard deviation of velocity.
    PosteriorVelocityError,
    /// The posterior standard deviation of Vp/Vs. It is stored for each phase, and belongs to both.
    VpVsError,
    /// Any other stored field, by name. Its quantity decides how it is drawn.
    Measure(String, Quantity),
    /// One side of the recovery test of this name, as slowness.
    TestDs(String, Side),
    /// One side of the recovery test of this name, in per cent of velocity.
    TestDv(String, Side),
    /// A resolving kernel or a point-spread function, by name.
    Kernel(String),
    /// Another run's velocity less this one's, in per cent.
    Difference,
    /// The change of velocity since the first epoch, in per cent.
    Change,
    /// The standard error of the change of velocity, in per cent.
    ChangeError,
}

/// A side of a recovery test.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    /// The known pattern.
    Input,
    /// What the inversion makes of the pattern.
    Output,
}

/// A field's columns, title, quantity and colours, which follow from its role.
pub struct FieldSpec {
    /// The column of the first phase, which is P unless S is alone, and that of S beside P.
    pub columns: [String; 2],
    /// The title of its maps; empty where the stored field or kernel brings its own.
    pub(crate) label: String,
    pub(crate) quantity: Quantity,
    /// Its colours.
    pub palette: Palette,
    /// How the ends of its colour scale are found.
    pub range: ColourRange,
    /// How its maps show which cells may be read.
    pub mask: Mask,
    /// The figure of the chapter Model that shows this field alone, in every map and section.
    pub figure: Option<PhaseFigure>,
}

/// How the ends of a colour scale are found.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ColourRange {
    /// From zero, without the outliers.
    Positive,
    /// From zero, over the bulk of the values at least.
    Fraction,
    /// About zero, without the outliers.
    Symmetric,
    /// About zero, over all values: for a truth, none of which is noise.
    Whole,
    /// About zero, to the greatest magnitude.
    Peak,
    /// Over all but the extremes.
    Bulk,
    /// Logarithmic, with zero left blank.
    Decades,
}

/// How a map shows which cells may be read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mask {
    /// Not at all, since the field holds wherever it has a value.
    Absent,
    /// A line encloses them.
    Outline,
    /// A line encloses them, and the others fade.
    Fade,
}

impl FieldRole {
    /// The role of a field of [`artifact::Resolution`] or [`artifact::Errors`]. These store no
    /// role, so this is the one place where the name of a field is read.
    pub fn of_stored(field: &Field) -> Self {
        let name = field.name.clone();
        match field.name.as_str() {
            "resolution" => Self::Resolution,
            "resolution_error" => Self::ResolutionError,
            "stochastic_resolution" | "svd_resolution" | "truncated_resolution" => {
                Self::OtherResolution(name)
            }
            "checkerboard_score" | "spikes_score" => Self::RecoveryScore(name),
            "posterior_error" => Self::PosteriorDsError,
            "vp_vs_error" => Self::VpVsError,
            _ => Self::Measure(name, field.quantity),
        }
    }

    /// The columns, the title and the colours of a field in this role.
    pub fn spec(&self) -> FieldSpec {
        use Mask::*;
        use Quantity::*;
        let new = FieldSpec::new;
        match self {
            Self::ReferenceVelocity => new("reference_velocity", "Reference velocity", Velocity)
                .for_s("reference_vs")
                .mask(Absent),
            Self::Velocity => new("velocity", "Velocity", Velocity).for_s("vs"),
            Self::Ds => new("ds", "Slowness perturbation", Slowness),
            Self::Dv => new("dv_percent", "Velocity perturbation", Percent).for_s("dvs_percent"),
            Self::VpVs => new("vp_vs", "Vp/Vs", Ratio)
                .figure(PhaseFigure::VpVs)
                .palette(Palette::ReversedSpectral)
                .range(ColourRange::Bulk),

            Self::Hits => {
                new("hits", "Rays in the cell", Count).range(ColourRange::Decades).mask(Absent)
            }
            Self::RayLength => {
                new("ray_length", "Ray length", Length).range(ColourRange::Decades).mask(Absent)
            }
            Self::DirectionSpread => {
                new("direction_spread", "Spread of ray directions", Ratio).mask(Absent)
            }
            Self::Resolved => new("resolved", "Resolved", Count).mask(Absent),

            Self::DsError => new("std_error", "Standard error of slowness", SlownessError),
            Self::VelocityError => new("velocity_error", "Standard error of velocity", Velocity)
                .for_s("vs_error")
                .error(),
            Self::DvError => new("dv_error_percent", "Standard error of the perturbation", Percent)
                .for_s("dvs_error_percent")
                .error(),

            Self::TrueDs => new("true_ds", "True slowness perturbation", Slowness)
                .range(ColourRange::Whole)
                .mask(Absent),
            Self::TrueVelocity => {
                new("true_velocity", "True velocity", Velocity).for_s("true_vs").mask(Absent)
            }
            Self::TrueDv => new("true_dv_percent", "True velocity perturbation", Percent)
                .for_s("true_dvs_percent")
                .range(ColourRange::Whole)
                .mask(Absent),

            Self::Resolution => new("resolution", "", Ratio).mask(Outline),
            Self::ResolutionError => new("resolution_error", "", Ratio).error().mask(Outline),
            Self::OtherResolution(name) => new(name, "", Ratio).mask(Outline),
            Self::RecoveryScore(name) => new(name, "", Ratio).mask(Absent),
            Self::PosteriorDsError => new("posterior_error", "", SlownessError),
            Self::PosteriorVelocityError => {
                new("posterior_velocity_error", "Posterior error of velocity", Velocity)
                    .for_s("posterior_vs_error")
                    .error()
            }
            Self::VpVsError => new("vp_vs_error", "Posterior error of Vp/Vs", Ratio).error(),
            Self::Measure(name, quantity) => new(name, "", *quantity),

            Self::TestDs(test, side) => side.spec(test, "", Slowness),
            Self::TestDv(test, side) => side.spec(test, "_percent", Percent),
            Self::Kernel(name) => new(name, "", Ratio)
                .palette(Palette::BlueToRed)
                .range(ColourRange::Peak)
                .mask(Absent),
            Self::Change => new("change_percent", "Change of velocity", Percent),
            Self::ChangeError => {
                new("change_error_percent", "Standard error of the change", Percent).error()
            }
            Self::Difference => new("difference", "Difference in velocity", Percent),
        }
    }

    /// The column of the phase in this place of the list of phases.
    pub(crate) fn column(&self, slot: usize) -> String {
        let [first, second] = self.spec().columns;
        if slot == 0 { first } else { second }
    }
}

impl Side {
    fn spec(self, test: &str, suffix: &str, quantity: Quantity) -> FieldSpec {
        let (side, mask) = match self {
            Self::Input => ("input", Mask::Absent),
            Self::Output => ("output", Mask::Outline),
        };
        let (column, label) = (format!("{test}_{side}{suffix}"), format!("Test of {test}: {side}"));
        FieldSpec::new(&column, &label, quantity).range(ColourRange::Peak).mask(mask)
    }
}

impl FieldSpec {
    /// A field that fades, in the colours that suit its quantity. The column of S ends in `_s`.
    fn new(column: &str, label: &str, quantity: Quantity) -> Self {
        let (palette, range) = match quantity {
            Quantity::Percent => (Palette::RedToBlue, ColourRange::Symmetric),
            Quantity::Slowness => (Palette::BlueToRed, ColourRange::Symmetric),
            Quantity::SlownessError => (Palette::Purple, ColourRange::Positive),
            Quantity::Velocity => (Palette::Spectral, ColourRange::Bulk),
            Quantity::Ratio => (Palette::BlueGreen, ColourRange::Fraction),
            _ => (Palette::BlueGreen, ColourRange::Positive),
        };
        let columns = [column.into(), format!("{column}_s")];
        Self {
            columns,
            label: label.into(),
            quantity,
            palette,
            range,
            mask: Mask::Fade,
            figure: None,
        }
    }

    fn for_s(mut self, column: &str) -> Self {
        self.columns[1] = column.into();
        self
    }

    /// A standard deviation of its quantity.
    fn error(self) -> Self {
        self.palette(Palette::Purple).range(ColourRange::Positive)
    }

    fn figure(self, figure: PhaseFigure) -> Self {
        Self { figure: Some(figure), ..self }
    }

    fn palette(self, palette: Palette) -> Self {
        Self { palette, ..self }
    }

    fn range(self, range: ColourRange) -> Self {
        Self { range, ..self }
    }

    fn mask(self, mask: Mask) -> Self {
        Self { mask, ..self }
    }
}
