//! Freezes a thread at whatever instruction it has reached, as a page fault or the scheduler would.
//!
//! A signal does it, so every stack is stalled in the same way and none needs a hook.

use std::thread;
use std::time::Duration;

/// How long one freeze lasts.
const FREEZE: Duration = Duration::from_millis(1);

/// The time from one signal to the next, which leaves the victim a moment to move on.
const PERIOD: Duration = Duration::from_micros(1250);

/// Stalls the thread that volunteered. It does nothing on a system without signals.
#[derive(Debug, Default)]
pub struct Staller {
    #[cfg(unix)]
    victim: std::sync::OnceLock<usize>,
}

impl Staller {
    /// Makes the calling thread the victim. It must not be joined before the last [`Self::stall`].
    pub fn volunteer(&self) {
        #[cfg(unix)]
        // SAFETY: `pthread_self` has no preconditions.
        self.victim.get_or_init(|| unsafe { libc::pthread_self() } as usize);
    }

    /// Freezes the victim once, and returns when it has had time to thaw.
    pub fn stall(&self) {
        #[cfg(unix)]
        if let Some(&victim) = self.victim.get() {
            let handler: extern "C" fn(libc::c_int) = freeze;
            // SAFETY: the handler is async-signal-safe, and nothing else here uses this signal.
            unsafe { libc::signal(libc::SIGUSR1, handler as libc::sighandler_t) };
            // SAFETY: the victim has not been joined or detached, so its id is valid.
            unsafe { libc::pthread_kill(victim as libc::pthread_t, libc::SIGUSR1) };
        }
        thread::sleep(PERIOD);
    }
}

#[cfg(unix)]
extern "C" fn freeze(_: libc::c_int) {
    // SAFETY: with no descriptors `poll` only sleeps, and it is async-signal-safe.
    unsafe { libc::poll(std::ptr::null_mut(), 0, FREEZE.as_millis() as libc::c_int) };
}

#[cfg(all(test, unix))]
mod tests {
    use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
    use std::time::Instant;

    use super::*;

    #[test]
    fn the_victim_freezes_and_thaws() {
        let (staller, done) = (Staller::default(), AtomicBool::new(false));
        let interruption = thread::scope(|scope| {
            let victim = scope.spawn(|| {
                staller.volunteer();
                let start = Instant::now();
                // SAFETY: with no descriptors `poll` only sleeps. A handled signal ends it early.
                let result = unsafe { libc::poll(std::ptr::null_mut(), 0, 600_000) };
                done.store(true, Relaxed);
                (result, start.elapsed())
            });
            while !done.load(Relaxed) {
                staller.stall();
            }
            victim.join().unwrap()
        });
        assert!(matches!(interruption, (-1, frozen) if frozen >= FREEZE), "{interruption:?}");
    }
}
