//! The nodes that hold no value, and belong to no call.

use elimstack_sync::atomic::AtomicU64;
use elimstack_sync::atomic::Ordering::{Relaxed, SeqCst};
use elimstack_sync::{const_fn, label};

use super::head::Head;
use super::node::{END, Node, Slab};
use crate::Contended;

/// A push takes the spare node, or else one from the free list, or else makes the next of the slab.
///
/// The spare is for the push that follows a pop, as in a pool. It changes hands by a CAS that
/// depends on no link, and so does not wait for one to be read or written.
pub(super) struct Vacancies {
    unlisted: AtomicU64,
    free: Head,
}

/// The vacancies that are on no list. They share a word, so that one load shows that there is none.
///
/// It needs no tag: whenever it has these values, the spare and the nodes beyond `made` are vacant.
#[derive(Clone, Copy)]
struct Unlisted(u64);

impl Unlisted {
    const ONE_MADE: u64 = 1 << 32;

    #[inline(always)]
    fn spare(self) -> u32 {
        self.0 as u32
    }

    /// The number of nodes that have ever been used.
    #[inline(always)]
    fn made(self) -> u32 {
        (self.0 / Self::ONE_MADE) as u32
    }

    #[inline(always)]
    fn with_spare(self, index: u32) -> Self {
        Self(self.0 & !u64::from(u32::MAX) | u64::from(index))
    }

    #[inline(always)]
    fn with_one_more_made(self) -> Self {
        Self(self.0 + Self::ONE_MADE)
    }
}

impl Vacancies {
    const_fn! {
        pub(super) const fn new() -> Self {
            Self { unlisted: AtomicU64::new(0), free: Head::new() }
        }
    }

    /// Makes one attempt to take a node. `Ok(None)` means that at one moment there was none, but
    /// for those that pushes then in progress went on to take.
    ///
    /// That moment is the last without a spare before the list was seen empty. A push that starts
    /// later finds the spare, and leaves the list alone.
    ///
    /// # Safety
    ///
    /// Every call passes the same slab, and only nodes of that slab have been released.
    #[inline(always)]
    pub(super) unsafe fn try_claim<'a, T>(
        &self,
        slab: &'a Slab<T>,
    ) -> Result<Option<Node<'a, T>>, Contended> {
        let unlisted = self.unlisted();
        // SAFETY: the node was made before the CAS that made it the spare, which we have acquired.
        if let Some(spare) = unsafe { Node::at(slab, unlisted.spare()) } {
            // Mutant: a push takes the spare after a lost CAS.
            let claimed = self.replace(unlisted, unlisted.with_spare(END));
            return claimed.map(|()| Some(spare));
        }
        // SAFETY: the list has only nodes that were released.
        if let (seen, Some(first)) = unsafe { self.free.first(slab) } {
            return self.free.swing(seen, first.next()).map(|()| Some(first));
        }
        if unlisted.made() as usize == slab.len() {
            return Ok(None);
        }
        // Mutant: a push makes a node after a lost CAS.
        self.replace(unlisted, unlisted.with_one_more_made())?;
        // SAFETY: `made` only rises, so no other CAS has moved it to this index.
        Ok(Some(unsafe { Node::make(slab, unlisted.made() + 1) }))
    }

    /// Gives up a node without a value.
    ///
    /// # Safety
    ///
    /// The caller owns the node.
    #[inline(always)]
    pub(super) unsafe fn release<T>(&self, node: Node<'_, T>, capacity: usize) {
        let unlisted = self.unlisted();
        // Mutant: a freed node displaces the spare.
        if unlisted.spare() == END
            && self.replace(unlisted, unlisted.with_spare(node.index)).is_ok()
        {
            return;
        }
        // No backing off here: until the node is free, the stack has one place fewer.
        loop {
            let seen = self.free.load(capacity);
            node.set_next(seen.index());
            if self.free.swing(seen, node.index).is_ok() {
                return;
            }
        }
    }

    #[inline(always)]
    fn unlisted(&self) -> Unlisted {
        label!("spare");
        // Pairs with the CAS in `replace`: no push is refused a node that a finished pop has freed.
        Unlisted(self.unlisted.load(SeqCst))
    }

    #[inline(always)]
    fn replace(&self, old: Unlisted, new: Unlisted) -> Result<(), Contended> {
        label!("spare");
        // Pairs with itself: the pop has read the spare's last value before the push writes one.
        match self.unlisted.compare_exchange(old.0, new.0, SeqCst, Relaxed) {
            Ok(_) => Ok(()),
            Err(_) => Err(Contended(())),
        }
    }
}
