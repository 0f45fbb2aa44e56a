//! The atomic word at the start of a list of nodes.

use elimstack_sync::atomic::AtomicU64;
use elimstack_sync::atomic::Ordering::{Relaxed, SeqCst};
use elimstack_sync::{const_fn, label};

use super::node::{END, Node, Slab};
use crate::Contended;

/// An index in the low bits, and in all the others a tag that counts the changes.
///
/// Its orderings are `SeqCst`, where acquire and release would do, so that operations on different
/// stacks fall into one order too.
pub(super) struct Head(AtomicU64);

/// What a head held.
#[derive(Clone, Copy)]
pub(super) struct Seen {
    word: u64,
    index_mask: u64,
}

impl Seen {
    #[inline(always)]
    pub(super) fn index(self) -> u32 {
        (self.word & self.index_mask) as u32
    }
}

impl Head {
    const_fn! {
        pub(super) const fn new() -> Self {
            Self(AtomicU64::new(END as u64))
        }
    }

    #[inline(always)]
    pub(super) fn load(&self, capacity: usize) -> Seen {
        let index_mask = u64::MAX >> (capacity as u64 | 1).leading_zeros();
        // Pairs with the CAS in `replace`, which linked the node that the caller goes on to read.
        Seen { word: self.0.load(SeqCst), index_mask }
    }

    /// Points the head at `index`, if it has not changed since it was `seen`.
    #[inline(always)]
    pub(super) fn swing(&self, seen: Seen, index: u32) -> Result<(), Contended> {
        // Mutant: tag increment removed from the fixed head.
        let tag = (seen.word | seen.index_mask).wrapping_add(1);
        self.replace(seen, tag | u64::from(index))
    }

    /// Whether the head has not changed since it was `seen`. If so, what the caller has read of
    /// the first node in between was not stale.
    #[inline]
    pub(super) fn confirm(&self, seen: Seen) -> bool {
        self.replace(seen, seen.word).is_ok()
    }

    #[inline(always)]
    fn replace(&self, seen: Seen, word: u64) -> Result<(), Contended> {
        label!("top");
        // Pairs with `load`: it hands a node, full or empty, to whoever removes it next.
        match self.0.compare_exchange(seen.word, word, SeqCst, Relaxed) {
            Ok(_) => Ok(()),
            Err(_) => Err(Contended(())),
        }
    }

    /// Loads the head, and finds the first node of its list.
    ///
    /// # Safety
    ///
    /// The head has only ever pointed at nodes of `slab`.
    #[inline(always)]
    pub(super) unsafe fn first<'a, T>(&self, slab: &'a Slab<T>) -> (Seen, Option<Node<'a, T>>) {
        let seen = self.load(slab.len());
        // SAFETY: the node was made before the CAS that first linked it, which `load` acquires.
        (seen, unsafe { Node::at(slab, seen.index()) })
    }
}

#[cfg(all(test, not(any(elimstack_loom, elimstack_sim))))]
mod tests {
    use super::*;

    #[test]
    fn the_tag_takes_every_spare_bit_and_wraps() {
        for (capacity, index_bits) in [(1, 1), (3, 2), (4, 3), ((1 << 24) - 1, 24)] {
            let last_tag = u64::MAX >> index_bits;
            let head = Head(AtomicU64::new((last_tag - 2) << index_bits));
            for (index, tag) in [(0, last_tag - 1), (capacity, last_tag), (0, 0), (capacity, 1)] {
                assert_eq!(head.swing(head.load(capacity as usize), index), Ok(()));
                let seen = head.load(capacity as usize);
                assert_eq!((seen.index(), seen.word >> index_bits), (index, tag));
            }
        }
    }
}
