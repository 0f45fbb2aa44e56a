//! The number that a thread keeps from its first use of one until it ends.

use core::cell::Cell;

use super::number::Lease;

/// The thread has not asked for a number yet.
const UNSETTLED: usize = usize::MAX;
/// It has given its number back, or cannot keep one.
const HOMELESS: usize = usize::MAX - 1;

crate::thread_local! {
    /// It has no destructor, so reading it is one load.
    static NUMBER: Cell<usize> = Cell::new(UNSETTLED);
    /// The function that [`at_thread_exit`] was given.
    static EXIT_HOOK: Cell<Option<fn()>> = Cell::new(None);
}

/// This thread's number if it has one, or else a number that no thread has.
#[inline(always)]
pub(super) fn peek() -> usize {
    NUMBER.try_with(Cell::get).unwrap_or(HOMELESS)
}

/// This thread's number, which it takes now if it has not yet and can keep one.
pub(super) fn settle() -> Option<usize> {
    if peek() == UNSETTLED {
        // What follows may allocate, and an allocator that comes back here has to borrow.
        set(HOMELESS);
        let (number, lease) = Lease::take();
        if until_exit::keep(lease) {
            set(number);
        }
    }
    Some(peek()).filter(|&number| number < HOMELESS)
}

fn set(number: usize) {
    // This fails only where `NUMBER` is gone, and `peek` then reports no number.
    let _ = NUMBER.try_with(|cell| cell.set(number));
}

/// Has this thread call `hook` as it ends, and tells whether it will.
///
/// With glibc this works even for a thread that the standard library has cleaned up already, where
/// the destructor of a new thread-local would never run. It fails if the thread has given its ID
/// back or cannot keep one. A thread has room for one hook, so it also fails the second time.
pub fn at_thread_exit(hook: fn()) -> bool {
    let set =
        |slot: &Cell<Option<fn()>>| slot.get().is_none() && slot.replace(Some(hook)).is_none();
    settle().is_some() && EXIT_HOOK.try_with(set).unwrap_or(false)
}

/// Runs as the thread ends.
fn leave(lease: Lease) {
    set(HOMELESS);
    // Mutant: a thread keeps its shortcut after it has given its number back.
    super::shortcut::forget();
    drop(lease);
    if let Ok(Some(hook)) = EXIT_HOOK.try_with(Cell::take) {
        hook();
    }
}

#[cfg(not(all(
    target_os = "linux",
    target_env = "gnu",
    not(any(miri, elimstack_loom, elimstack_sim))
)))]
mod until_exit {
    use super::{Cell, Lease};

    struct Kept(Cell<Option<Lease>>);

    impl Drop for Kept {
        fn drop(&mut self) {
            self.0.take().into_iter().for_each(super::leave);
        }
    }

    crate::thread_local! {
        static KEPT: Kept = Kept(Cell::new(None));
    }

    /// Has the thread `leave` when it ends, or drops the lease and returns `false`.
    ///
    /// Where thread-locals are the system's keys, `NUMBER` can be destroyed first and then start
    /// afresh. The lease that is kept by then may still be in use, so it stays.
    pub(super) fn keep(lease: Lease) -> bool {
        let keep = |Kept(kept): &Kept| {
            let earlier = kept.take();
            let is_first = earlier.is_none();
            kept.set(earlier.or(Some(lease)));
            is_first
        };
        KEPT.try_with(keep).unwrap_or(false)
    }
}

#[cfg(all(target_os = "linux", target_env = "gnu", not(any(miri, elimstack_loom, elimstack_sim))))]
mod until_exit {
    use core::ffi::c_void;
    use core::{mem, ptr};

    use super::Lease;
    use crate::backend::exit::Key;

    static KEPT: Key = Key::new(destroy);

    unsafe extern "C" fn destroy(flag: *mut c_void) {
        // SAFETY: `keep` stored this static flag, and gave up its lease.
        super::leave(Lease(unsafe { &*flag.cast() }));
    }

    /// As above, and also for a thread that first comes here after its thread-locals have ended.
    pub(super) fn keep(lease: Lease) -> bool {
        // SAFETY: the lease passes to `destroy`.
        let kept = unsafe { KEPT.set(ptr::from_ref(lease.0).cast()) };
        if kept {
            mem::forget(lease);
        }
        kept
    }
}
