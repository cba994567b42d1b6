//! All that is printed: progress and warnings on stderr, results on stdout.

use std::io::{IsTerminal, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use model::Progress;

/// A task that ends sooner than this shows no bar.
const BAR_DELAY: Duration = Duration::from_millis(150);
/// Off a terminal, as in a batch job, a running task prints a line this often.
const LINE_PERIOD: Duration = Duration::from_secs(10);

/// Prints a line of results. A closed pipe is the reader's choice, so it is no error.
pub(crate) fn say(line: &str) {
    let _ = writeln!(std::io::stdout(), "{}", printable(line));
}

/// Prints a warning or an error.
pub(crate) fn complain(line: &str) {
    let _ = writeln!(std::io::stderr(), "{}", printable(line));
}

/// Names from users' files must not act as commands to the terminal.
fn printable(text: &str) -> String {
    text.replace(|letter: char| letter.is_control() && letter != '\n', "\u{fffd}")
}

/// A count of bytes for people.
pub(crate) fn size(bytes: u64) -> String {
    indicatif::HumanBytes(bytes).to_string()
}

/// A number with four significant digits.
pub(crate) fn rounded(value: f64) -> String {
    let digits = value.abs().log10().floor();
    if value == 0.0 || !value.is_finite() {
        value.to_string()
    } else if (-4.0..7.0).contains(&digits) {
        format!("{value:.*}", (3.0 - digits).max(0.0) as usize)
    } else {
        format!("{value:.3e}")
    }
}

/// Shows the progress of long work: a bar on a terminal, and plain lines elsewhere.
pub(crate) struct Meter {
    quiet: bool,
    interactive: bool,
    /// What a notice begins with.
    speaker: String,
    task: Mutex<Option<Task>>,
}

struct Task {
    bar: ProgressBar,
    last_line: Instant,
}

impl Meter {
    pub(crate) fn new(quiet: bool) -> Self {
        let (speaker, task) = Default::default();
        Self { quiet, interactive: std::io::stderr().is_terminal(), speaker, task }
    }

    pub(crate) fn speaking_as(mut self, speaker: String) -> Self {
        self.speaker = speaker;
        self
    }

    /// Ends the task, so that other lines can be printed.
    pub(crate) fn clear(&self) {
        if let Some(task) = self.task().take() {
            task.bar.finish_and_clear();
        }
    }

    fn task(&self) -> MutexGuard<'_, Option<Task>> {
        self.task.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Progress for Meter {
    fn start(&self, task: &str, steps: u64) {
        self.clear();
        if self.quiet {
            return;
        }
        let style = ProgressStyle::with_template("{msg:32!} {wide_bar} {pos}/{len} {elapsed}")
            .expect("the template is sound");
        let bar = ProgressBar::with_draw_target(Some(steps), ProgressDrawTarget::hidden())
            .with_style(style)
            .with_message(printable(task));
        *self.task() = Some(Task { bar, last_line: Instant::now() });
    }

    fn advance(&self, steps: u64) {
        let Some(Task { bar, last_line }) = &mut *self.task() else { return };
        bar.inc(steps);
        if self.interactive && bar.is_hidden() && bar.elapsed() > BAR_DELAY {
            bar.set_draw_target(ProgressDrawTarget::stderr());
        } else if !self.interactive && last_line.elapsed() > LINE_PERIOD {
            *last_line = Instant::now();
            let total = bar.length().unwrap_or_default();
            complain(&format!("{}: {} of {total}", bar.message(), bar.position()));
        }
    }

    fn notice(&self, text: &str) {
        self.clear();
        complain(&format!("{}warning: {text}", self.speaker));
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        self.clear();
    }
}
