//! The memory that this process may take.

use std::fs::read_to_string;

/// The least of the machine's memory with its swap, the limits of the process, and those of its
/// control groups, in bytes. None where the system does not say, which is anywhere but on Linux.
pub fn available_memory() -> Option<u64> {
    let read = |path: &str| read_to_string(path).unwrap_or_default();
    let (machine, limits) = (read("/proc/meminfo"), read("/proc/self/limits"));
    let swap = number_after(&machine, "SwapTotal:").unwrap_or(0);
    let whole = number_after(&machine, "MemTotal:").map(|memory| 1024 * (memory + swap));
    let of_process = ["Max address space", "Max data size"].map(|name| number_after(&limits, name));
    let groups = read("/proc/self/cgroup");
    let own = groups.lines().find_map(|line| line.strip_prefix("0::")).unwrap_or("/");
    let of_groups = std::path::Path::new(own).ancestors().map(|group| {
        number_after(&read(&format!("/sys/fs/cgroup{}/memory.max", group.display())), "")
    });
    of_process.into_iter().chain([whole]).chain(of_groups).flatten().min()
}

/// The number that follows `name` at the start of a line; none for `unlimited` or `max`.
fn number_after(text: &str, name: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(name))?.split_whitespace().next()?.parse().ok()
}

/// A count of bytes, to about two digits.
pub fn bytes_in_words(bytes: f64) -> String {
    match bytes / 1e9 {
        gigabytes @ 10.0.. => format!("{gigabytes:.0} GB"),
        gigabytes @ 1.0.. => format!("{gigabytes:.1} GB"),
        _ => format!("{:.0} MB", 10.0 * (bytes / 1e7).ceil()),
    }
}
