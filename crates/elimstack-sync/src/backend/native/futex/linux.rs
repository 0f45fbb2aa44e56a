//! The system call itself.

use core::ffi::{c_int, c_long};
use core::ptr;
use core::time::Duration;

use crate::atomic::AtomicU32;

const FUTEX: c_long = if cfg!(target_arch = "x86_64") {
    202
} else if cfg!(target_pointer_width = "32") {
    240
} else {
    98
};

/// The operations on a word that no other process shares.
const WAIT: c_int = 128;
const WAKE: c_int = 129;

unsafe extern "C" {
    fn syscall(number: c_long, ...) -> c_long;
}

pub(super) fn wait(word: &AtomicU32, expected: u32, limit: Option<Duration>) {
    let timespec = limit.map(|limit| {
        [limit.as_secs().min(i32::MAX as u64) as c_long, limit.subsec_nanos() as c_long]
    });
    let timespec = timespec.as_ref().map_or(ptr::null(), ptr::from_ref);
    // SAFETY: the kernel only reads the word and the time, which outlive the call. Every error is
    // an early return.
    unsafe { syscall(FUTEX, word.as_ptr(), WAIT, expected, timespec) };
}

pub(super) fn wake(word: *const AtomicU32) {
    // SAFETY: the kernel uses the address only as a key, and every sleeper expects to wake early.
    unsafe { syscall(FUTEX, word, WAKE, c_int::MAX) };
}
