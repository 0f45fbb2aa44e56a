//! The atomic word at the start of a list of indices.

use elimstack_sync::atomic::AtomicU64;
use elimstack_sync::atomic::Ordering::{Relaxed, SeqCst};
use elimstack_sync::const_fn;

/// An index in the low bits, and in all the others a tag that counts the changes.
///
/// The index equal to the capacity ends a list. Its orderings are `SeqCst`, where acquire and
/// release would do, so that operations on different stacks fall into one order too.
pub(super) struct Head(AtomicU64);

/// What a head held.
#[derive(Clone, Copy)]
pub(super) struct Seen {
    word: u64,
    index_mask: u64,
}

impl Seen {
    #[inline]
    pub(super) fn index(self) -> usize {
        (self.word & self.index_mask) as usize
    }
}

impl Head {
    const_fn! {
        pub(super) const fn new(index: usize) -> Self {
            Self(AtomicU64::new(index as u64))
        }
    }

    #[inline]
    pub(super) fn load(&self, capacity: usize) -> Seen {
        let index_mask = u64::MAX >> (capacity as u64 | 1).leading_zeros();
        // Pairs with the CAS in `swing`, which linked the node that the caller goes on to read.
        Seen { word: self.0.load(SeqCst), index_mask }
    }

    /// Points the head at `index`, if it has not changed since it was `seen`.
    #[inline]
    pub(super) fn swing(&self, seen: Seen, index: usize) -> bool {
        let tag = (seen.word | seen.index_mask).wrapping_add(1);
        // Pairs with `load`: it hands a node, full or empty, to whoever removes it next.
        self.0.compare_exchange(seen.word, tag | index as u64, SeqCst, Relaxed).is_ok()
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
                assert!(head.swing(head.load(capacity), index));
                let seen = head.load(capacity);
                assert_eq!((seen.index(), seen.word >> index_bits), (index, tag));
            }
        }
    }
}
