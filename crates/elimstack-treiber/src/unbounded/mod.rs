//! The stack that grows, in three layers. Each uses only those below it.
//!
//! | Layer | Knows | Does not know |
//! | --- | --- | --- |
//! | [`stack`] | Treiber's algorithm, batches and values | which strategy it runs on |
//! | [`reclaim`] | how to protect a node, and when a removed one may be reused | slabs, values |
//! | [`slab`] | where nodes come from, and when memory goes back to the allocator | the strategy, values |
//!
//! All three handle the nodes and links of [`node`]. Start reading at `stack/treiber.rs`.
//!
//! The allocator and the values' destructors may use the stack that has called them, so a thread's
//! state is consistent whenever they run.
//!
//! Three things in here serve the tests. `label!` names an access at which a test stops a thread.
//! `MODEL` shrinks the sizes for a model checker. A `Mutant:` comment names a bug that the mutation
//! check plants in the next statement.

#![allow(missing_debug_implementations, reason = "only the re-exports can be named outside")]
#![cfg_attr(elimstack_loom, allow(missing_docs, clippy::len_without_is_empty))] // For `internals`.

mod node;
mod reclaim;
mod slab;
mod stack;

#[cfg(feature = "epoch")]
pub use reclaim::epoch::Epoch;
#[cfg(feature = "hazard")]
pub use reclaim::hazard::Hazard;
#[cfg(feature = "tagged")]
pub use reclaim::tagged::Tagged;
pub use reclaim::{DefaultReclaim, Reclaim};
pub use stack::{Drain, IntoIter, IterMut, TreiberStack, UnpublishedNode};

/// The parts that have loom models of their own.
#[cfg(all(elimstack_loom, feature = "hazard", feature = "epoch"))]
#[doc(hidden)]
pub mod internals {
    pub use super::node::*;
    pub use super::reclaim::{epoch::limbo::*, strategy::*};
    pub use super::slab::{layout::*, partial::*, readers::*, *};
}
