//! The stage that says what the rays can resolve.
//!
//! An estimate is `R` times the truth, plus the effect of noise. Row `j` of `R` is the kernel of
//! cell `j`: what its estimate is an average of. Column `j` is its response, or
//! point-spread function: where it leaks to.

mod backus_gilbert;
mod cells;
mod exact;
#[cfg(test)]
#[path = "../../appraisal/src/fixture.rs"]
mod fixture;
mod mask;
mod pooling;
mod recovery;
mod settings;
mod sola;
mod stochastic;
#[cfg(test)]
mod tests;
mod truncated;

use anyhow::Result;
use appraisal::SolvedInversion;
use artifact::{Kernel, Note, Quantity, Recipe, Resolution, Solution, Store, Stored};
use invert::Problem;
use model::Progress;

use cells::Target;
pub use settings::{Basis, Method, Settings};

const REVISION: u32 = 2;

/// The resolution of `solution`, which `inversion` made from `problem`.
pub fn run(
    store: &Store,
    problem: &Problem,
    inversion: &invert::Settings,
    solution: &Stored<Solution>,
    settings: &Settings,
    progress: &dyn Progress,
) -> Result<Stored<Resolution>> {
    settings.validate()?;
    let settings = settings.resolved(problem, inversion, solution, store);
    store.get_or_build(&recipe(store, problem, inversion, solution, &settings), || {
        appraisal::appraise(store, problem, inversion, solution, progress, |subject| {
            Study::new(subject, &settings)?.finish(no_room(&subject.plan, &settings))
        })
    })
}

/// All that the result of [`run`] depends on.
#[doc(hidden)]
pub fn recipe(
    store: &Store,
    problem: &Problem,
    inversion: &invert::Settings,
    solution: &Stored<Solution>,
    settings: &Settings,
) -> Recipe {
    let settings = settings.resolved(problem, inversion, solution, store);
    let plan = appraisal::AppraisalPlan::new(problem, inversion, solution, store);
    appraisal::recipe("resolution", REVISION, problem, inversion, solution)
        .setting("resolution", &settings)
        .setting("no room", &no_room(&plan, &settings))
}

/// Why the exact method, if it is asked for, does not fit in memory.
fn no_room(plan: &appraisal::AppraisalPlan, settings: &Settings) -> Option<String> {
    plan.no_room_for_inverse().filter(|_| settings.asks_for_exact())
}

/// A result in the making, with all that the methods read.
struct Study<'a> {
    subject: &'a SolvedInversion<'a>,
    settings: &'a Settings,
    /// Where kernels and responses are wanted.
    targets: Vec<Target>,
    /// The trace of R, once a method has found it.
    freedom: f64,
    result: Resolution,
}

impl<'a> Study<'a> {
    fn new(subject: &'a SolvedInversion<'a>, settings: &'a Settings) -> Result<Self> {
        let targets = cells::targets(subject, &settings.points)?;
        Ok(Self { subject, settings, targets, freedom: 0.0, result: Resolution::default() })
    }

    fn finish(mut self, no_room: Option<String>) -> Result<Resolution> {
        let mut methods = self.settings.methods().to_vec();
        if let Some(why) = no_room {
            self.note(Note::warning(format!("exact resolution gives way to stochastic: {why}.")));
            methods.retain(|method| !matches!(method, Method::Exact | Method::Stochastic));
            methods.push(Method::Stochastic);
        }
        // The diagonal comes first, since its trace serves the others. What must fail, fails before it.
        methods.sort_by_key(|&method| (method != Method::Exact, method != Method::Stochastic));
        for &method in &methods {
            match method {
                Method::Lanczos | Method::Sola if self.subject.normal.root().is_some() => {
                    self.subject.require_rows("resolution.methods", method.name())?
                }
                Method::Exact | Method::Stochastic | Method::Lanczos => {}
                Method::Sola => sola::check(self.subject)?,
                _ => _ = cells::grid(self.subject, method)?,
            }
        }
        for &method in &methods {
            match method {
                Method::Exact if self.subject.normal.root().is_some() => {
                    exact::of_posterior(&mut self)
                }
                Method::Exact => exact::run(&mut self),
                Method::Stochastic => stochastic::run(&mut self),
                Method::Spike => recovery::spikes(&mut self),
                Method::Checkerboard => recovery::checkerboard(&mut self),
                Method::Lanczos => truncated::run(&mut self),
                Method::BackusGilbert => backus_gilbert::run(&mut self),
                Method::Sola => sola::run(&mut self),
            }?;
            let what = format!("{} test", method.name());
            self.result.notes.extend(self.subject.convergence_note(&what));
            self.result.methods.push(method.name().into());
        }
        self.result.notes.extend(self.settings.idle_keys(&methods));
        let SolvedInversion { problem, normal, .. } = self.subject;
        mask::apply(&mut self.result, problem, self.settings.threshold, normal.prior);
        Ok(self.result)
    }

    /// Adds a note, unless an earlier method has.
    fn note(&mut self, note: Note) {
        if !self.result.notes.contains(&note) {
            self.result.notes.push(note);
        }
    }

    fn add_field(
        &mut self,
        name: &str,
        label: &str,
        quantity: Quantity,
        values: impl IntoIterator<Item = f64>,
    ) {
        self.result.fields.push(self.subject.field(name, label, quantity, values));
    }

    fn field(&self, name: &str) -> Option<&[f64]> {
        self.result.fields.iter().find(|field| field.name == name).map(|field| &field.values[..])
    }

    /// Adds the shares that the unknowns have in a kernel or a response, and lends it for more.
    fn add_kernel(
        &mut self,
        name: &str,
        label: &str,
        target: Target,
        shares: &[f64],
    ) -> &mut Kernel {
        let layout = self.subject.layout();
        let values = shares[layout.slowness_columns()].to_vec();
        let label = match layout.phases[..] {
            [_] => label.into(),
            _ => format!("{label}, {}", layout.phase_of(target.column).name()),
        };
        let kernels = &mut self.result.kernels;
        let (width, index) = (cells::width(layout, target, &values), kernels.len());
        kernels.push(Kernel {
            name: name.into(),
            label,
            point: target.point,
            values,
            width,
            average: None,
            deviation: None,
            trade_off: Vec::new(),
        });
        &mut kernels[index]
    }

    /// The factor by which σ must be multiplied to be the standard deviation of the noise.
    fn noise_level(&mut self) -> f64 {
        let mut notes = Vec::new();
        let level = self.subject.noise_level(self.freedom, &mut notes);
        // The stage errors gives the same warnings, and with more right.
        notes.into_iter().filter(|note| !note.warning).for_each(|note| self.note(note));
        level
    }
}
