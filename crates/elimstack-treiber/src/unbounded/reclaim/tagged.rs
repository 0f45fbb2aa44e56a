//! A top that carries a tag, which every change increments.

use elimstack_sync::atomic::Ordering::{Relaxed, SeqCst};
use elimstack_sync::atomic::{AtomicU64, AtomicU128};
use elimstack_sync::cell::Cell;
use elimstack_sync::label;

use super::Reclaim;
use super::strategy::{Guard, Recycler, Strategy};
use crate::Contended;
use crate::unbounded::node::Link;

/// The top carries a 64-bit tag that every change increments, so nodes are reused at once. At a
/// billion changes a second the tag wraps after 584 years.
///
/// Nodes stay with the stack until it is dropped or shrunk. It allocates more only when every free
/// node is with another thread, and a thread keeps at most 32 KiB of them (or three large ones).
/// So a stack that has once held that much for each thread, beyond what its load needs, never
/// allocates a node again. A thread's first call, and the stack's first contention, allocate too.
///
/// It needs a 128-bit CAS. Where there is none, as on 32-bit targets, a lock stands in for it and
/// `is_lock_free` returns `false`.
#[derive(Clone, Copy, Debug)]
pub enum Tagged {}

impl Reclaim for Tagged {}

/// A whole link, and a tag.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Word {
    link: Link,
    tag: u64,
}

impl Word {
    #[inline(always)]
    fn bits(self) -> u128 {
        u128::from(self.tag) << 64 | self.link.0 as u128
    }
}

#[derive(Debug)]
pub struct Shared {
    /// A [`Word`]. Its accesses are `SeqCst`, so that operations on different stacks fall into one
    /// order.
    top: AtomicU128,
    /// How often a thread has set out to mark the top. It is `Relaxed`, since the top orders it: a
    /// mark is counted before its CAS, and the count is read after a load of the top.
    marks: AtomicU64,
}

elimstack_sync::impl_initial!(Shared = Self { top: AtomicU128::new(0), marks: AtomicU64::new(0) });

impl Shared {
    #[inline]
    fn load(&self) -> Word {
        // Pairs with the CAS in the guard, which published the node that the caller goes on to
        // read.
        let bits = self.top.load(SeqCst);
        Word { link: Link(bits as usize), tag: (bits >> 64) as u64 }
    }
}

pub struct TaggedGuard<'a> {
    shared: &'a Shared,
    /// The top that this thread's latest CAS left, or null if the CAS lost.
    cached: &'a Cell<Word>,
    seen: Word,
    /// The count of marks from before the CAS in `protect_for_long`.
    marks: Option<u64>,
}

impl Guard for TaggedGuard<'_> {
    #[inline(always)]
    fn cached(&mut self) -> Option<Link> {
        self.seen = self.cached.get();
        Some(self.seen.link)
    }

    #[inline]
    fn load(&mut self) -> Link {
        self.seen = self.shared.load();
        self.seen.link
    }

    #[inline]
    fn protect(&mut self) -> Result<Link, Contended> {
        Ok(self.load())
    }

    #[inline(always)]
    fn compare_exchange(&mut self, new: Link) -> Result<(), Contended> {
        // A CAS that changes nothing keeps the tag. Otherwise two walks that check their anchor by
        // turns could make each other fail for ever.
        // Mutant: tag increment removed.
        let tag = self.seen.tag.wrapping_add(u64::from(new != self.seen.link));
        let new = Word { link: new, tag };
        self.cached.set(new);
        label!("top");
        // Pairs with the load in `Shared::load`, and with itself in other threads.
        if self.shared.top.compare_exchange(self.seen.bits(), new.bits(), SeqCst, Relaxed).is_err()
        {
            self.cached.set(Word::default());
            return Err(Contended(()));
        }
        self.seen = new;
        Ok(())
    }

    /// The tag cannot tell a node that was buried from one that was popped and pushed again. But a
    /// node that is pushed again is unmarked. So this marks the top, and `has_never_left` trusts
    /// that mark for as long as no other thread has set out to make one.
    fn protect_for_long(&mut self) -> Result<Link, Contended> {
        let top = self.load();
        let new_marks = u64::from(top != top.shared());
        self.marks = Some(self.shared.marks.fetch_add(new_marks, Relaxed).wrapping_add(new_marks));
        self.compare_exchange(top.shared()).map(|()| top.shared())
    }

    fn has_never_left(&self) -> bool {
        // Mutant: a walk trusts an anchor that was marked again.
        let is_our_mark = self.marks == Some(self.shared.marks.load(Relaxed));
        is_our_mark && self.seen.link.is_shared()
    }
}

// SAFETY: no slab is freed while the stack is shared, and no node leaves it without changing the
// tag.
unsafe impl Strategy for Tagged {
    type Shared = Shared;
    type Local = Cell<Word>;
    type TopGuard<'a> = TaggedGuard<'a>;

    const HOLDS_NODES: bool = false;

    fn is_lock_free() -> bool {
        AtomicU128::is_lock_free()
    }

    #[inline]
    fn top(shared: &Shared) -> Link {
        shared.load().link
    }

    #[inline(always)]
    unsafe fn guard<'a>(shared: &'a Shared, cached: &'a Cell<Word>) -> TaggedGuard<'a> {
        TaggedGuard { shared, cached, seen: Word::default(), marks: None }
    }

    #[inline]
    unsafe fn collect(_: &Shared, thread: impl Recycler<Cell<Word>>) {
        while let Some(node) = thread.retired().pop() {
            // SAFETY: the node was retired, and the tag exposes its return.
            unsafe { thread.free(node) };
        }
    }
}

#[cfg(all(test, not(any(elimstack_loom, elimstack_sim))))]
mod tests {
    use elimstack_sync::initial;

    use super::*;

    fn loaded<'a>(shared: &'a Shared, cached: &'a Cell<Word>) -> TaggedGuard<'a> {
        // SAFETY: no test follows a link.
        let mut guard = unsafe { Tagged::guard(shared, cached) };
        guard.load();
        guard
    }

    fn swing(shared: &Shared, link: Link) {
        loaded(shared, &Cell::default()).compare_exchange(link).unwrap();
    }

    #[test]
    fn the_tag_wraps_and_emptying_does_not_reset_it() {
        let start = Word { link: Link::NULL, tag: u64::MAX - 2 };
        let shared = Shared { top: AtomicU128::new(start.bits()), ..initial() };
        for (address, tag) in [(8, u64::MAX - 1), (0, u64::MAX), (8, 0), (0, 1)] {
            swing(&shared, Link(address));
            assert_eq!(shared.load(), Word { link: Link(address), tag });
        }
    }

    #[test]
    fn every_address_bit_and_the_mark_survive() {
        let shared: Shared = initial();
        for address in (1..usize::BITS).flat_map(|bit| [1 << bit, usize::MAX << bit]) {
            for link in [Link(address), Link(address).shared()] {
                swing(&shared, link);
                assert_eq!(shared.load().link, link);
                assert_eq!(link.unshared(), Link(address));
            }
        }
    }

    #[test]
    fn a_stale_word_loses_although_the_link_is_back() {
        let (shared, cached): (Shared, _) = (initial(), Cell::default());
        let mut stale = loaded(&shared, &cached);
        swing(&shared, Link(8));
        swing(&shared, Link::NULL);
        assert!(stale.compare_exchange(Link(16)).is_err());
    }
}
