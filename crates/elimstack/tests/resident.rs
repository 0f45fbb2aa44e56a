//! How much physical memory a stack costs under glibc's allocator.
//!
//! The other tests of memory count the bytes that a stack asks for. An allocator can need far more
//! than that: it pads a block to align it, and it cannot give a page back while anything on that
//! page is in use. So this test asks the kernel how much of the process is resident.
//!
//! A case fills a stack and empties it, three times over. A node is a value and one word, padded.
//!
//! - No fill may raise the resident size by more than 1.15 times the size of its nodes.
//! - The second and third fills may reach at most 3% more than the first.
//! - Under `Hazard` and `Epoch`, an emptied stack may leave at most a tenth of the size of its
//!   nodes resident, once the allocator has been asked to give memory back. That is 16 MiB of 160.
//!
//! Each case runs in a new process, so that it inherits no other case's heap. To run one by hand,
//! set `ELIMSTACK_RESIDENT_CASE` to its name and the MiB of nodes, such as `hazard/56 160`.
//! `cargo xtask verify resident` does that under other allocators.
//!
//! This program does without the test harness, because a test in the harness cannot decide at run
//! time to be ignored. Where there is nothing to measure, it would have to count as passed.

#[cfg(all(target_os = "linux", target_env = "gnu", not(any(miri, elimstack_loom, elimstack_sim))))]
mod resident {
    mod allocator;
    mod cases;
    #[allow(dead_code, reason = "the bounds on requested bytes are for other tests")]
    #[path = "../support/contract.rs"]
    mod contract;
    mod measure;
    pub mod run;
}

#[cfg(all(
    target_os = "linux",
    target_env = "gnu",
    not(any(miri, elimstack_loom, elimstack_sim))
))]
use resident::run::main;

#[cfg(not(all(
    target_os = "linux",
    target_env = "gnu",
    not(any(miri, elimstack_loom, elimstack_sim))
)))]
fn main() {
    eprintln!("resident memory is not measured: that needs a native build for Linux with glibc");
}
