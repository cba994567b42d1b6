//! The lock that gives a run's folder one owner at a time.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::Duration;

use model::Progress;

const POLL: Duration = Duration::from_millis(50);

/// The system releases it when its process ends, however that comes.
pub(super) struct Lock {
    _file: File,
    path: PathBuf,
    /// The folders that were made for it, the innermost first.
    made: Vec<PathBuf>,
}

impl Lock {
    /// Locks the file `path` for the folder `owned`, and waits if another run holds it.
    pub(super) fn take(path: &Path, owned: &Path, progress: &dyn Progress) -> io::Result<Self> {
        let missing = |folder: &&Path| *folder != Path::new("") && !folder.exists();
        let (mut made, mut waiting) = (Vec::new(), false);
        loop {
            made.extend(path.ancestors().skip(1).take_while(missing).map(PathBuf::from));
            let opened = fs::create_dir_all(path.parent().unwrap_or(owned))
                .and_then(|()| File::options().create(true).append(true).open(path));
            let file = match opened {
                // The last owner has just taken its empty folder away.
                Err(error) if error.kind() == ErrorKind::NotFound && !waiting => {
                    waiting = true;
                    continue;
                }
                opened => opened?,
            };
            match file.try_lock() {
                Ok(()) if is_at(&file, path) => {}
                Ok(()) => continue,
                Err(TryLockError::WouldBlock) => {
                    if !std::mem::replace(&mut waiting, true) {
                        progress.notice(&format!("waiting for another run in {}", owned.display()));
                    }
                    // Lets a caller cancel the wait.
                    progress.advance(0);
                    std::thread::sleep(POLL);
                    continue;
                }
                Err(TryLockError::Error(error)) => progress.notice(&format!(
                    "{} cannot be locked ({error}), so start no other run in it meanwhile",
                    owned.display()
                )),
            }
            return Ok(Self { _file: file, path: path.into(), made });
        }
    }

    /// Removes all that was made for the lock, as far as it is empty.
    pub(super) fn leave_no_trace(&self) {
        if !self.made.is_empty() && fs::remove_file(&self.path).is_ok() {
            self.made.iter().for_each(|folder| _ = fs::remove_dir(folder));
        }
    }
}

/// Whether an open file still has this name.
#[cfg(unix)]
fn is_at(file: &File, path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let identity = |about: io::Result<fs::Metadata>| about.ok().map(|a| (a.dev(), a.ino()));
    identity(file.metadata()) == identity(path.metadata())
}

#[cfg(not(unix))]
fn is_at(_: &File, path: &Path) -> bool {
    path.exists()
}
