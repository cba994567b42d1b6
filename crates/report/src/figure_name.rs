//! The name of every figure. No figure is named elsewhere, so [`is_figure_name`] knows all.

use std::fmt;

use artifact::Recovery;

/// Kernels at further points are in the viewer alone.
pub(crate) const MAX_KERNEL_POINTS: usize = 12;
/// The one figure that outlives a run, since a sweep is a job of its own.
pub(crate) const SWEEP: &str = RunFigure::Sweep.stem();

/// Whether a report may write figures/`stem`.svg, .png and .pdf, for any run and settings.
pub fn is_figure_name(stem: &str) -> bool {
    let mut names = Vec::new();
    for slot in 0..2 {
        names.extend(PhaseFigure::ALL.iter().map(|&figure| FigureName::OfPhase(figure, slot)));
    }
    // Variants and tests have no greatest number, so only those in the stem are tried.
    let numbers = stem.split('-').filter_map(|part| part.parse().ok()).filter(|&number| number > 0);
    for number in numbers {
        names.extend([0, 1].map(|slot| FigureName::OtherTest { number, slot }));
        for point in 1..=MAX_KERNEL_POINTS {
            names
                .extend([None, Some(number)].map(|variant| FigureName::Kernels { point, variant }));
        }
    }
    RunFigure::ALL.iter().any(|figure| figure.stem() == stem)
        || names.iter().any(|name| name.to_string() == stem)
}

/// The stem of the files of a figure that is drawn several times. `slot` is a phase's place in the
/// layout; numbers count from 1.
#[derive(Debug, Clone, Copy)]
pub enum FigureName {
    /// A figure of the phase in this slot.
    OfPhase(PhaseFigure, usize),
    /// A recovery test of an unknown pattern.
    OtherTest {
        /// Its number among the tests.
        number: usize,
        /// The slot of its phase.
        slot: usize,
    },
    /// The kernels at one point, of the run or of one beside it.
    Kernels {
        /// The number of the point.
        point: usize,
        /// The number of the other run, if they are not those of this one.
        variant: Option<usize>,
    },
}

/// Declares an enum together with the list of its variants, so that none can be left out of it.
macro_rules! stems {
    ($(#[$doc:meta])* $name:ident { $($variant:ident = $stem:literal,)* }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy)]
        pub enum $name {
            $(#[doc = concat!("The figure `", $stem, "`.")] $variant,)*
        }

        impl $name {
            const ALL: &[Self] = &[$(Self::$variant,)*];

            pub(crate) const fn stem(self) -> &'static str {
                match self {
                    $(Self::$variant => $stem,)*
                }
            }
        }
    };
}

stems! {
    /// A figure that is drawn once.
    RunFigure {
        Solution = "solution",
        Summary = "summary",
        Rays = "rays",
        Sources = "sources",
        Relocations = "relocations",
        Planes = "fault-planes",
        StationTerms = "station-terms",
        Lambda = "lambda",
        Sweep = "sweep",
        Convergence = "convergence",
        Passes = "passes",
        Spectrum = "spectrum",
        VariantsConvergence = "variants-convergence",
        VariantsSpectrum = "variants-spectrum",
    }
}

stems! {
    /// A figure that is drawn for each phase, or for a field of both under the name of the first.
    PhaseFigure {
        Model = "model",
        Perturbation = "perturbation",
        VpVs = "vp-vs",
        Truth = "truth",
        Change = "change",
        VelocityMaps = "velocity-maps",
        VelocitySections = "velocity-sections",
        Variants = "variants",
        VariantsSection = "variants-section",
        VariantsDifferences = "variants-differences",
        VariantsErrors = "variants-errors",
        Resolution = "resolution",
        Errors = "errors",
        Checkerboard = "checkerboard",
        Spikes = "spikes",
        Appraisal = "appraisal",
        Residuals = "residuals",
        Stations = "stations",
        TravelTimes = "travel-times",
        Coverage = "coverage",
    }
}

impl FigureName {
    /// The name of the figure of the recovery test with this number.
    pub fn of_test(test: &Recovery, number: usize, slot: usize) -> Self {
        let mut patterns = [PhaseFigure::Checkerboard, PhaseFigure::Spikes].into_iter();
        let known = patterns.find(|pattern| pattern.stem() == test.name);
        known.map_or(Self::OtherTest { number, slot }, |figure| Self::OfPhase(figure, slot))
    }
}

impl fmt::Display for RunFigure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.stem())
    }
}

impl fmt::Display for FigureName {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let prefix = |slot| if slot == 0 { "" } else { "s-" };
        match *self {
            Self::OfPhase(figure, slot) => write!(f, "{}{}", prefix(slot), figure.stem()),
            Self::OtherTest { number, slot } => write!(f, "{}recovery-{number}", prefix(slot)),
            Self::Kernels { point, variant: None } => write!(f, "kernels-{point}"),
            Self::Kernels { point, variant: Some(variant) } => {
                write!(f, "kernels-{point}-variant-{variant}")
            }
        }
    }
}
