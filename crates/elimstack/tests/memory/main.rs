//! What the stacks ask of the allocator, on real threads.

#![cfg(all(feature = "std", not(any(elimstack_loom, elimstack_sim))))]

#[macro_use]
#[path = "../support/mod.rs"]
mod support;

mod contract;
mod footprint;

use elimstack_testkit::allocator::{Counting, Meter};
use support::panic_of;

#[global_allocator]
static ALLOCATOR: Counting = Counting::new();

const KIB: usize = 1024;

/// The counters cover the whole process, so the checks take turns within one test.
#[test]
#[cfg_attr(miri, ignore = "the bounds need large counts")]
fn memory() {
    let checks = footprint::CHECKS.iter().chain(contract::CHECKS);
    let failures: Vec<_> = checks.filter_map(panic_of).collect();
    assert!(failures.is_empty(), "{failures:#?}");
}

/// What `Epoch`'s collector may gain for itself between two readings: a handle for each of a few
/// threads, and the bags that it frees in later pops.
fn collector_slack(subject: &str) -> usize {
    if subject.ends_with("epoch") { 32 * KIB } else { 0 }
}

fn meter() -> Meter<'static> {
    ALLOCATOR.meter()
}

#[track_caller]
fn at_most(limit: usize, figure: usize, subject: &str, what: &str) {
    assert!(figure <= limit, "{subject}: {what}: {figure}, but the limit is {limit}");
}
