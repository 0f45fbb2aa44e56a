//! The stacks as a user's program meets them, on real threads.

#![cfg(all(feature = "std", not(any(elimstack_loom, elimstack_sim))))]

#[macro_use]
#[path = "../support/mod.rs"]
mod support;

mod batches;
mod capacity;
mod elements;
mod elimination;
mod panics;
mod reentrancy;
mod sequential;
mod threads;
mod traits;
