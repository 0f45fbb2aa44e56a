//! Counts the CPUs on which this process's threads can run at once.

use std::fs;
use std::path::Path;
use std::vec::Vec;

/// The standard library answers for the calling thread alone. A thread that is pinned to one CPU
/// may have partners on others, so on Linux it counts theirs too.
pub(super) fn count() -> Option<usize> {
    match std::thread::available_parallelism().ok()?.get() {
        1 if cfg!(all(target_os = "linux", not(miri))) => Some(of_all_threads().unwrap_or(1)),
        own => Some(own),
    }
}

/// Returns `None` unless this thread is pinned: otherwise its limit is the process's quota.
fn of_all_threads() -> Option<usize> {
    let size = |mask: &[u32]| mask.iter().map(|digit| digit.count_ones() as usize).sum();
    let mut union = affinity(Path::new("/proc/thread-self")).filter(|own| size(own) == 1)?;
    for thread in fs::read_dir("/proc/self/task").ok()?.flatten() {
        // A thread that has just ended has no mask.
        let mask = affinity(&thread.path()).unwrap_or_default();
        union.iter_mut().zip(mask).for_each(|(all, one)| *all |= one);
    }
    Some(size(&union))
}

/// The hexadecimal digits of a thread's affinity mask. Every thread has equally many.
fn affinity(thread: &Path) -> Option<Vec<u32>> {
    let status = fs::read_to_string(thread.join("status")).ok()?;
    let mask = status.lines().find_map(|line| line.strip_prefix("Cpus_allowed:"))?;
    Some(mask.chars().filter_map(|digit| digit.to_digit(16)).collect())
}

#[cfg(all(test, target_os = "linux", not(miri)))]
mod tests {
    use std::thread::{self, available_parallelism};

    #[test]
    fn a_pinned_thread_counts_the_cpus_of_the_others() {
        let allowed = core_affinity::get_core_ids().unwrap();
        assert_eq!(super::count(), Some(available_parallelism().unwrap().get()));
        let pinned = thread::spawn(move || {
            assert!(core_affinity::set_for_current(allowed[0]));
            assert_eq!(available_parallelism().unwrap().get(), 1);
            assert_eq!(super::count(), Some(allowed.len()));
        });
        pinned.join().unwrap();
    }
}
