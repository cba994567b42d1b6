//! `lithoray cache`

use std::io::ErrorKind;
use std::time::Duration;

use anyhow::{Context, Result};
use artifact::{Entry, Store};

use crate::cli::args::{Cache, Prune};
use crate::cli::terminal::{say, size};

const DAY: Duration = Duration::from_secs(24 * 60 * 60);
const DEFAULT_DAYS: u32 = 30;

/// An unfinished write that is younger than this may belong to a live run.
const ABANDONED_AFTER: Duration = Duration::from_secs(60 * 60);

pub(super) fn run(store: &Store, action: &Cache) -> Result<()> {
    let entries = store.entries()?;
    match action {
        Cache::List => {
            for entry in &entries {
                let kind = if entry.temporary { "unfinished" } else { &entry.kind };
                let used = format!("{:#} ago", indicatif::HumanDuration(age(entry)));
                say(&format!(
                    "{kind:<13}{:>11}  {used:>8}  {}",
                    size(entry.bytes),
                    entry.path.display()
                ));
            }
            say(&format!("{} in {}", total(&entries), store.root().display()));
        }
        Cache::Prune(limits) => {
            let (doomed, kept) = split(entries, limits);
            for Entry { path, .. } in &doomed {
                let deleted = std::fs::remove_file(path);
                deleted
                    .or_else(
                        |error| {
                            if error.kind() == ErrorKind::NotFound { Ok(()) } else { Err(error) }
                        },
                    )
                    .with_context(|| format!("cannot delete {}", path.display()))?;
            }
            say(&format!("Deleted {}; kept {}", total(&doomed), total(&kept)));
        }
    }
    Ok(())
}

/// The entries to delete and those to keep, of a list that begins with the most recently used.
fn split(entries: Vec<Entry>, limits: &Prune) -> (Vec<Entry>, Vec<Entry>) {
    let days = limits.older_than.or(limits.max_size.is_none().then_some(DEFAULT_DAYS));
    let mut bytes = 0;
    entries.into_iter().partition(|entry| {
        if entry.is_irreplaceable() {
            return false;
        } else if entry.temporary {
            return limits.all || age(entry) > ABANDONED_AFTER;
        }
        bytes += entry.bytes;
        limits.all
            || days.is_some_and(|days| age(entry) >= DAY * days)
            || limits.max_size.is_some_and(|most| bytes > most)
    })
}

fn age(entry: &Entry) -> Duration {
    entry.used.elapsed().unwrap_or_default()
}

fn total(entries: &[Entry]) -> String {
    format!("{} artifacts, {}", entries.len(), size(entries.iter().map(|entry| entry.bytes).sum()))
}
