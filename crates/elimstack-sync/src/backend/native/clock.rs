//! The monotonic clock as a number, which threads can share in an atomic.

use core::cell::UnsafeCell;
use std::time::Instant;

use super::atomic::AtomicU8;
use super::atomic::Ordering::{Acquire, Relaxed, Release};

const UNSET: u8 = 0;
const SETTING: u8 = 1;
const SET: u8 = 2;

/// The first reading in this process. A `OnceLock` would make a signal handler wait for the thread
/// that it has interrupted.
struct Origin {
    state: AtomicU8,
    instant: UnsafeCell<Option<Instant>>,
}

// SAFETY: `instant` is written once, by the thread that moved `state` to `SETTING`, and is read
// only in `SET`.
unsafe impl Sync for Origin {}

static ORIGIN: Origin = Origin { state: AtomicU8::new(UNSET), instant: UnsafeCell::new(None) };

/// The nanoseconds from the origin to `now`, unless another thread is just setting the origin.
#[inline]
pub(super) fn since_origin(now: Instant) -> Option<u64> {
    // Acquire pairs with the Release below: the origin is written.
    if ORIGIN.state.load(Acquire) != SET {
        ORIGIN.state.compare_exchange(UNSET, SETTING, Relaxed, Relaxed).ok()?;
        // SAFETY: we moved the state to `SETTING`.
        unsafe { *ORIGIN.instant.get() = Some(now) };
        ORIGIN.state.store(SET, Release);
    }
    // SAFETY: the state is `SET`.
    let origin = unsafe { *ORIGIN.instant.get() }?;
    Some(now.saturating_duration_since(origin).as_nanos() as u64)
}
