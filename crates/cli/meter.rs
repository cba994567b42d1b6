//! The progress of long work: a bar on a terminal, and plain lines elsewhere.

use std::io::IsTerminal;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressDrawTarget, ProgressStyle};
use model::Progress;

use crate::cli::terminal::{complain, printable};

/// A bar is drawn this often, and a task that ends sooner shows none.
const TICK: Duration = Duration::from_millis(150);
/// Off a terminal, as in a batch job, a line is printed this often.
const LINE_PERIOD: Duration = Duration::from_secs(10);

/// Shows the task under way. It keeps its own time, so it also speaks during one long step, and
/// through many short tasks.
pub(crate) struct Meter {
    quiet: bool,
    /// What a notice begins with.
    prefix: String,
    task: Arc<Mutex<Option<ProgressBar>>>,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A line of progress. The time left is an upper bound, as a solver may stop before its last step.
fn line(task: &str, [done, steps]: [u64; 2], elapsed: Duration) -> String {
    let text = format!("{task}: {done} of {steps} in {}", HumanDuration(elapsed));
    let left = elapsed.as_secs_f64() * (steps as f64 / done as f64 - 1.0);
    match Duration::try_from_secs_f64(left) {
        Ok(left) if done < steps => format!("{text}; up to about {} left", HumanDuration(left)),
        _ => text,
    }
}

impl Meter {
    pub(crate) fn new(quiet: bool) -> Self {
        let meter = Self { quiet, prefix: String::new(), task: Arc::default() };
        let (task, interactive) = (Arc::downgrade(&meter.task), std::io::stderr().is_terminal());
        let mut last_line = Instant::now();
        let watch = move || {
            while let Some(task) = task.upgrade() {
                match &*locked(&task) {
                    Some(bar) if interactive && bar.elapsed() > TICK => {
                        if bar.is_hidden() {
                            bar.set_draw_target(ProgressDrawTarget::stderr());
                        }
                        bar.tick();
                    }
                    Some(bar) if !interactive && last_line.elapsed() > LINE_PERIOD => {
                        last_line = Instant::now();
                        let steps = [bar.position(), bar.length().unwrap_or_default()];
                        complain(&line(&bar.message(), steps, bar.elapsed()));
                    }
                    _ => {}
                }
                drop(task);
                std::thread::sleep(TICK);
            }
        };
        if !quiet {
            // A run that gets no thread for it goes on without progress.
            let _ = std::thread::Builder::new().spawn(watch);
        }
        meter
    }

    pub(crate) fn with_prefix(mut self, prefix: String) -> Self {
        self.prefix = prefix;
        self
    }

    /// Ends the task, so that other lines can be printed.
    pub(crate) fn clear(&self) {
        if let Some(bar) = locked(&self.task).take() {
            bar.finish_and_clear();
        }
    }

    fn interject(&self, text: &str) {
        match &*locked(&self.task) {
            Some(bar) => bar.suspend(|| complain(text)),
            None => complain(text),
        }
    }
}

impl Progress for Meter {
    fn start(&self, task: &str, steps: u64) {
        self.clear();
        if self.quiet {
            return;
        }
        let style =
            ProgressStyle::with_template("{msg:32!} {wide_bar} {pos}/{len} {elapsed}, {eta} left")
                .expect("the template is sound");
        let bar = ProgressBar::with_draw_target(Some(steps), ProgressDrawTarget::hidden());
        *locked(&self.task) = Some(bar.with_style(style).with_message(printable(task)));
    }

    fn advance(&self, steps: u64) {
        locked(&self.task).iter().for_each(|bar| bar.inc(steps));
    }

    fn notice(&self, text: &str) {
        self.interject(&format!("{}warning: {text}", self.prefix));
    }

    fn announce(&self, text: &str) {
        if !self.quiet {
            self.interject(text);
        }
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        self.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_gives_the_time_left_once_a_step_is_done() {
        let after = |done| line("solving", [done, 8], Duration::from_secs(10));
        assert_eq!(after(2), "solving: 2 of 8 in 10 seconds; up to about 30 seconds left");
        assert_eq!(after(0), "solving: 0 of 8 in 10 seconds");
    }
}
