//! A head of two words.

use elimstack_sync::atomic::AtomicU128;
use elimstack_sync::atomic::Ordering::{Relaxed, SeqCst};

use super::{Head, Link};

/// A whole address in the low half, and in the high half a 64-bit tag that counts the changes.
#[derive(Debug)]
pub struct Versioned(AtomicU128);

const TAG_UNIT: u128 = 1 << 64;

impl Versioned {
    elimstack_sync::const_fn! {
        pub(crate) const fn new() -> Self {
            Self(AtomicU128::new(0))
        }
    }
}

impl Default for Versioned {
    fn default() -> Self {
        Self::new()
    }
}

impl Head for Versioned {
    type Word = u128;

    const VERSIONED: bool = true;

    fn is_lock_free() -> bool {
        AtomicU128::is_lock_free()
    }

    #[inline]
    fn link(word: u128) -> Link {
        Link::to(word as usize)
    }

    #[inline]
    fn successor(word: u128, link: Link) -> u128 {
        (word & !(TAG_UNIT - 1)).wrapping_add(TAG_UNIT) | link.address() as u128
    }

    #[inline]
    fn load(&self) -> u128 {
        // Pairs with the CAS below, which linked the node that the caller goes on to read.
        self.0.load(SeqCst)
    }

    #[inline]
    fn compare_and_set(&self, seen: u128, new: u128) -> bool {
        // Pairs with the load above, and with itself in other threads.
        self.0.compare_exchange(seen, new, SeqCst, Relaxed).is_ok()
    }
}

#[cfg(all(test, not(any(elimstack_loom, elimstack_sim))))]
mod tests {
    use super::*;

    #[test]
    fn the_tag_wraps_and_emptying_does_not_reset_it() {
        let head = Versioned(AtomicU128::new(u128::from(u64::MAX - 2) << 64));
        let steps = [(8, u64::MAX - 1), (0, u64::MAX), (8, 0), (0, 1)];
        for (address, tag) in steps {
            assert!(head.swing(head.load(), Link::to(address)));
            assert_eq!(Versioned::link(head.load()), Link::to(address));
            assert_eq!((head.load() >> 64) as u64, tag);
        }
    }

    #[test]
    fn every_address_bit_survives() {
        let head = Versioned::new();
        for bit in 1..usize::BITS {
            for address in [1 << bit, usize::MAX << bit] {
                assert!(head.swing(head.load(), Link::to(address)));
                assert_eq!(Versioned::link(head.load()).address(), address);
                assert_eq!(Link::to(address).shared().address(), address);
            }
        }
    }

    #[test]
    fn a_stale_word_loses_although_the_link_is_back() {
        let head = Versioned::new();
        let stale = head.load();
        assert!(head.swing(stale, Link::to(8)) && head.swing(head.load(), Link::NONE));
        assert!(!head.swing(stale, Link::to(16)));
    }
}
