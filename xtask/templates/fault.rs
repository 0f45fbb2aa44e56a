//! The switch for planted faults. The mutation check adds it to a scratch copy of the shim.

extern crate std;

use std::io::Write;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering};

/// Whether fault `id` is the one that `ELIMSTACK_FAULT` names. If that names none, each fault
/// reports the first time that its site is reached.
pub fn on(id: usize) -> bool {
    static CHOSEN: LazyLock<Option<usize>> =
        LazyLock::new(|| std::env::var("ELIMSTACK_FAULT").ok().map(|id| id.parse().unwrap()));
    static REACHED: [AtomicBool; 4096] = [const { AtomicBool::new(false) }; 4096];

    if CHOSEN.is_none() && !REACHED[id].swap(true, Ordering::Relaxed) {
        std::io::stderr().write_all(std::format!("\nreached fault {id}\n").as_bytes()).unwrap();
    }
    *CHOSEN == Some(id)
}
