//! Long work, on a thread of its own. The caller's thread gives up the GIL, and takes it only to
//! show progress and to look for Ctrl-C.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use lithoray::{CancelToken, Error, ErrorKind, Progress, Runner};
use pyo3::prelude::*;

pyo3::import_exception!(lithoray._errors, LithorayError);
pyo3::import_exception!(lithoray._errors, InputError);

const TICK: Duration = Duration::from_millis(100);
/// Cancelled work is awaited for so long. In a longer step, it ends by itself after the caller has gone on.
const PATIENCE: Duration = Duration::from_secs(2);

pub(crate) fn exception(error: Error) -> PyErr {
    match error.kind() {
        ErrorKind::Input => {
            let file = error.file().map(|file| file.as_os_str().to_owned());
            InputError::new_err((error.to_string(), file, error.line()))
        }
        _ => LithorayError::new_err(error.to_string()),
    }
}

/// The attributes of `lithoray._session.Session`.
#[derive(FromPyObject)]
pub(crate) struct Session<'py> {
    cache: Option<PathBuf>,
    threads: usize,
    memory: Option<u64>,
    monitor: Bound<'py, PyAny>,
}

enum Report {
    /// A task's name, its finished steps, and all its steps.
    Task(String, Arc<AtomicU64>, u64),
    Notice(String),
    Announcement(String),
}

struct Reporter {
    reports: Sender<Report>,
    done: Mutex<Arc<AtomicU64>>,
}

impl Progress for Reporter {
    fn start(&self, task: &str, steps: u64) {
        let done = Arc::<AtomicU64>::default();
        *self.done.lock().unwrap_or_else(PoisonError::into_inner) = done.clone();
        _ = self.reports.send(Report::Task(task.into(), done, steps));
    }

    fn advance(&self, steps: u64) {
        self.done
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .fetch_add(steps, Ordering::Relaxed);
    }

    fn notice(&self, text: &str) {
        _ = self.reports.send(Report::Notice(text.into()));
    }

    fn announce(&self, text: &str) {
        _ = self.reports.send(Report::Announcement(text.into()));
    }
}

impl Session<'_> {
    /// The result of `work`. An exception in a signal's handler or in the monitor cancels it.
    pub(crate) fn watch<T: Send + 'static>(
        &self,
        work: impl FnOnce(Runner) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        let (py, token, (reports, mut inbox)) = (self.monitor.py(), CancelToken::new(), channel());
        let runner = Runner::new().threads(self.threads).cancel_token(token.clone());
        let runner = self
            .memory
            .into_iter()
            .fold(self.cache.iter().fold(runner, Runner::cache), Runner::memory);
        let worker = std::thread::Builder::new().spawn(move || {
            let reporter = Reporter { reports, done: Mutex::default() };
            work(runner.progress(&reporter))
        })?;
        if let Err(interruption) = self.follow(&mut inbox) {
            token.cancel();
            let end = Instant::now() + PATIENCE;
            py.detach(move || {
                while inbox.recv_timeout(end.saturating_duration_since(Instant::now())).is_ok() {}
            });
            return Err(interruption);
        }
        // PyO3 turns a panic into an exception.
        py.detach(|| worker.join())
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            .map_err(exception)
    }

    /// Passes reports to the monitor until the work ends.
    fn follow(&self, inbox: &mut Receiver<Report>) -> PyResult<()> {
        let (py, mut task) = (self.monitor.py(), None);
        loop {
            let inbox = &mut *inbox;
            match py.detach(move || inbox.recv_timeout(TICK)) {
                Ok(Report::Task(name, done, steps)) => task = Some((name, done, steps)),
                Ok(Report::Notice(text)) => _ = self.monitor.call_method1("notice", (text,))?,
                Ok(Report::Announcement(text)) => {
                    _ = self.monitor.call_method1("announce", (text,))?
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
            }
            py.check_signals()?;
            if let Some((name, done, steps)) = &task {
                self.monitor.call_method1(
                    "advance",
                    (name, done.load(Ordering::Relaxed).min(*steps), *steps),
                )?;
            }
        }
    }
}

/// The choice of this name.
pub(crate) fn named<T: Copy>(what: &str, name: &str, choices: &[(&str, T)]) -> PyResult<T> {
    choices.iter().find(|choice| choice.0 == name).map(|choice| choice.1).ok_or_else(|| {
        let known = Vec::from_iter(choices.iter().map(|choice| choice.0)).join(", ");
        InputError::new_err(format!("{what}: expected one of {known}, found `{name}`"))
    })
}
