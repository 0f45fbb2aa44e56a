//! The stack that grows.
//!
//! `stack` is the safe surface and `raw` the algorithm. Beneath them, `reclaim` decides when a
//! removed node may be reused, and `memory` keeps the nodes that may.

mod head;
mod iter;
mod link;
mod list;
mod memory;
mod node;
mod per_thread;
mod raw;
mod reclaim;
mod stack;
mod thread_id;

pub use iter::{Drain, IntoIter, IterMut};
pub use reclaim::*;
pub use stack::TreiberStack;
