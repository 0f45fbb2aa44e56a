//! The atomic word at the start of a shared list: the stack's top, its pool or its chunks.
//!
//! Every write to a head is a CAS, so each one continues the release sequence of all before it.
//! That CAS pairs with the loads and CASes that follow on the same head: it publishes the nodes
//! that it links, and the hazard pointers announced before it. Acquire and release would do for
//! that. They are `SeqCst` so that operations on different stacks fall into one order too.

mod plain;
#[cfg(feature = "tagged")]
mod versioned;

pub use plain::Plain;
#[cfg(feature = "tagged")]
pub use versioned::Versioned;

use super::link::Link;
use super::node::{Chain, Node};

/// An atomic [`Link`], with or without a version.
pub trait Head: Default + Sync {
    /// What a load returns and a CAS expects.
    type Word: Copy;

    /// Whether a CAS fails after the link has changed and changed back.
    const VERSIONED: bool;

    fn is_lock_free() -> bool;

    fn link(word: Self::Word) -> Link;

    /// The word that takes the place of `word` to lead to `link`.
    fn successor(word: Self::Word, link: Link) -> Self::Word;

    fn load(&self) -> Self::Word;

    fn compare_and_set(&self, seen: Self::Word, new: Self::Word) -> bool;

    /// Points the head at `link`, if it still holds `seen`.
    #[inline]
    fn swing(&self, seen: Self::Word, link: Link) -> bool {
        self.compare_and_set(seen, Self::successor(seen, link))
    }
}

/// Puts the chain from `first` to `last` on the front of a list.
///
/// # Safety
///
/// The caller owns the chain, and gives it up.
pub(super) unsafe fn prepend<H: Head>(head: &H, first: Node, last: Node) {
    loop {
        let seen = head.load();
        // SAFETY: the chain is ours until the CAS succeeds.
        unsafe { last.set_next(H::link(seen)) };
        if head.swing(seen, first.link()) {
            return;
        }
    }
}

/// Empties a list. This reads no node before it owns it, so ABA cannot harm it.
///
/// # Safety
///
/// Whoever removes nodes from this list owns them.
pub(super) unsafe fn take_all<H: Head>(head: &H) -> Chain {
    loop {
        let seen = head.load();
        if H::link(seen) == Link::NONE || head.swing(seen, Link::NONE) {
            // SAFETY: the chain is empty, or the CAS has made it ours.
            return unsafe { Chain::new(H::link(seen)) };
        }
    }
}
