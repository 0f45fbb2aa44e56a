//! The stacks, one shared-memory step at a time: frozen threads, ABA and random schedules.
//!
//! Every schedule here is sequentially consistent. Weaker orderings are the loom models' business.

#![cfg(all(elimstack_sim, feature = "hazard", feature = "tagged", feature = "epoch"))]

#[macro_use]
#[path = "../support/mod.rs"]
mod support;

/// Repeats tests for `TreiberStack` under each strategy.
macro_rules! test_strategies {
    ($($item:item)*) => {
        in_module!(treiber_hazard, { $($item)* });
        in_module!(treiber_tagged, { $($item)* });
        in_module!(treiber_epoch, { $($item)* });
    };
}

mod aba;
mod actor;
#[path = "../linearizability/calls.rs"]
mod calls;
mod contract;
mod explore;
mod fixed;
mod freeze;
mod heap;
mod lock_freedom;
mod memory;
mod unwinding;
mod walks;

use crate::calls::Padded;

/// Two nodes make a slab, and both arrays can still carry it.
type Paired = Padded<{ 3 << 10 }>;
/// Each node is a slab and a batch, so that a few calls reach the depot and the hazard scan.
type Single = Padded<{ 8 << 10 }>;
/// The same, and the twenty-first slab to get its node back is freed.
type Huge = Padded<{ heap::WATCHED }>;
