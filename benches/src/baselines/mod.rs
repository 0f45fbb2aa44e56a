//! The stacks that the paper compares with, and a spin lock.
//!
//! They reach memory through `elimstack-sync`, so the same code runs on the host and in the
//! simulator. Each keeps a record for each thread, and relies on [`Rival`](crate::Rival)'s rule
//! that no two threads use one index at once.

mod combining;
mod hand_over;
mod mcs;
mod serial;
mod spin;
mod tree;

pub use combining::FlatCombining;
pub use hand_over::HandOver;
pub use mcs::McsStack;
pub use spin::SpinStack;
pub use tree::EliminationTree;

use elimstack_sync::CachePadded;

/// Makes `count` default values, each on a cache line of its own.
fn padded<T: Default>(count: usize) -> Box<[CachePadded<T>]> {
    (0..count).map(|_| CachePadded::default()).collect()
}
