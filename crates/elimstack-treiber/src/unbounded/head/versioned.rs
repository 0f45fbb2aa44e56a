//! A head of two words.

use elimstack_sync::atomic::AtomicU128;
use elimstack_sync::atomic::Ordering::{Relaxed, SeqCst};

use super::{Head, Link};

/// A link and a tag.
#[derive(Debug)]
pub struct Versioned(AtomicU128);

elimstack_sync::impl_initial!(Versioned = Self(AtomicU128::new(Link::NONE.bits() as u128)));

/// A whole link, and a 64-bit tag that counts the changes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Version {
    link: Link,
    tag: u64,
}

impl Version {
    #[inline(always)]
    fn bits(self) -> u128 {
        u128::from(self.tag) << 64 | self.link.bits() as u128
    }
}

impl Head for Versioned {
    type Word = Version;

    fn is_lock_free() -> bool {
        AtomicU128::is_lock_free()
    }

    #[inline(always)]
    fn link(word: Version) -> Link {
        word.link
    }

    #[inline(always)]
    fn successor(word: Version, link: Link) -> Version {
        Version { link, tag: word.tag.wrapping_add(1) }
    }

    #[inline]
    fn load(&self) -> Version {
        // Pairs with the CAS below, which linked the node that the caller goes on to read.
        let bits = self.0.load(SeqCst);
        Version { link: Link::from_bits(bits as usize), tag: (bits >> 64) as u64 }
    }

    #[inline(always)]
    fn compare_and_set(&self, seen: Version, new: Version) -> bool {
        // Pairs with the load above, and with itself in other threads.
        self.0.compare_exchange(seen.bits(), new.bits(), SeqCst, Relaxed).is_ok()
    }
}

#[cfg(all(test, not(any(elimstack_loom, elimstack_sim))))]
mod tests {
    use elimstack_sync::initial;

    use super::*;

    fn swing(head: &Versioned, seen: Version, link: Link) -> bool {
        head.compare_and_set(seen, Versioned::successor(seen, link))
    }

    #[test]
    fn the_tag_wraps_and_emptying_does_not_reset_it() {
        let start = Version { link: Link::NONE, tag: u64::MAX - 2 };
        let head = Versioned(AtomicU128::new(start.bits()));
        for (address, tag) in [(8, u64::MAX - 1), (0, u64::MAX), (8, 0), (0, 1)] {
            let link = Link::from_bits(address);
            assert!(swing(&head, head.load(), link));
            assert_eq!(head.load(), Version { link, tag });
        }
    }

    #[test]
    fn every_address_bit_and_the_mark_survive() {
        let head: Versioned = initial();
        for address in (1..usize::BITS).flat_map(|bit| [1 << bit, usize::MAX << bit]) {
            for link in [Link::from_bits(address), Link::from_bits(address).shared()] {
                assert!(swing(&head, head.load(), link));
                assert_eq!((head.load().link, link.address()), (link, address));
            }
        }
    }

    #[test]
    fn a_stale_word_loses_although_the_link_is_back() {
        let head: Versioned = initial();
        let stale = head.load();
        assert!(swing(&head, stale, Link::from_bits(8)) && swing(&head, head.load(), Link::NONE));
        assert!(!swing(&head, stale, Link::from_bits(16)));
    }
}
