//! The atomic word at the top of a stack.
//!
//! Every write to a head is a CAS, so each one continues the release sequence of all before it.
//! That CAS pairs with the loads and CASes that follow on the same head: it publishes the nodes
//! that it links, and the hazard pointers announced before it. Acquire and release would do for
//! that. They are `SeqCst` so that operations on different stacks fall into one order too.

#[cfg(any(feature = "hazard", feature = "epoch"))]
mod plain;
#[cfg(feature = "tagged")]
mod versioned;

use elimstack_sync::Initial;
#[cfg(any(feature = "hazard", feature = "epoch"))]
pub use plain::Plain;
#[cfg(feature = "tagged")]
pub use versioned::{Version, Versioned};

use super::link::Link;

/// An atomic [`Link`], with or without a version. It starts as none.
pub trait Head: Initial + Sync {
    /// What a load returns and a CAS expects.
    type Word: Copy + Eq;

    fn is_lock_free() -> bool;

    fn link(word: Self::Word) -> Link;

    /// The word that takes the place of `word` to lead to `link`.
    fn successor(word: Self::Word, link: Link) -> Self::Word;

    fn load(&self) -> Self::Word;

    fn compare_and_set(&self, seen: Self::Word, new: Self::Word) -> bool;
}
