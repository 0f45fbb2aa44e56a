//! Each thread's note of where its record is in the container that it has used last.
//!
//! The index takes three loads, each of which waits for the one before. The shortcut is at a fixed
//! place, so the processor goes on with it while the names are compared.

use core::cell::Cell;
use core::ptr::NonNull;

use crate::atomic::{AtomicUsize, Ordering::Relaxed};
use crate::{const_fn, global};

/// No shortcut has this name.
const NAMELESS: usize = usize::MAX;

#[derive(Clone, Copy)]
struct Shortcut {
    /// No container has the name 0.
    name: usize,
    record: NonNull<()>,
}

const BLANK: Shortcut = Shortcut { name: 0, record: NonNull::dangling() };

crate::thread_local! {
    /// It has no destructor, so reading it takes no check.
    static SHORTCUT: Cell<Shortcut> = Cell::new(BLANK);
}

global! {
    static NEXT_NAME: AtomicUsize = AtomicUsize::new(1);
}

/// A number that no other container ever has, so the shortcuts into one that has been dropped are
/// never taken again. An address would not do. Once the numbers run out, containers go without.
///
/// It is `Relaxed`: it changes once, and leads only to what the same thread has noted.
pub(super) struct Name(AtomicUsize);

impl Name {
    const_fn! {
        pub(super) const fn new() -> Self {
            Self(AtomicUsize::new(NAMELESS))
        }
    }

    /// Takes a number. One thread does this, and the others go without shortcuts until it has.
    pub(super) fn claim(&self) {
        self.claim_from(&NEXT_NAME);
    }

    fn claim_from(&self, next: &AtomicUsize) {
        let mut name = next.load(Relaxed);
        loop {
            // Mutant: every container gets the same name.
            let Some(after) = name.checked_add(1) else { return };
            match next.compare_exchange(name, after, Relaxed, Relaxed) {
                Ok(_) => return self.0.store(name, Relaxed),
                Err(newer) => name = newer,
            }
        }
    }

    /// What this thread has noted for the container, if it still remembers.
    #[inline(always)]
    pub(super) fn recall(&self) -> Option<NonNull<()>> {
        let Shortcut { name, record } = SHORTCUT.try_with(Cell::get).ok()?;
        (name == self.0.load(Relaxed)).then_some(record)
    }

    #[inline]
    pub(super) fn note(&self, record: NonNull<()>) {
        let name = self.0.load(Relaxed);
        if name != NAMELESS {
            set(Shortcut { name, record });
        }
    }
}

/// Makes this thread forget what it has noted.
pub(super) fn forget() {
    set(BLANK);
}

#[inline]
fn set(shortcut: Shortcut) {
    // This fails only where `SHORTCUT` is gone, and `recall` then finds nothing.
    let _ = SHORTCUT.try_with(|cell| cell.set(shortcut));
}

#[cfg(all(test, not(any(elimstack_loom, elimstack_sim))))]
mod tests {
    use super::*;

    #[test]
    fn once_the_numbers_run_out_nothing_is_recalled() {
        let (next, record) = (AtomicUsize::new(usize::MAX - 1), NonNull::from(&()));
        let names = [(); 3].map(|()| Name::new());
        for name in &names {
            name.claim_from(&next);
            name.note(record);
        }
        assert_eq!(names.map(|name| name.recall()), [Some(record), None, None]);
    }
}
